"""An area's modules as the arrays that the weekly LP needs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from benchmarks.backtest.data import Floats

if TYPE_CHECKING:
    from endvalue import Reservoirs
    from endvalue.readers.detd import HydroSystem

SEA = -1
MM3_A_WEEK = 7 * 24 * 3600 / 1e6
"""What a flow of 1 m³/s comes to."""


@dataclass(frozen=True)
class Cascade:
    """Figures are [module]. Routes index the modules, or are `SEA`."""

    max_volume: Floats
    """Mm³; 0 for a module that stores nothing."""
    max_discharge: Floats
    """Mm³ a week"""
    local_equivalent: Floats
    """GWh/Mm³"""
    inflow: Floats
    """Mm³ in the mean year, local."""
    discharge_to: NDArray[np.intp]
    spill_to: NDArray[np.intp]

    @classmethod
    def of(cls, system: HydroSystem, reservoirs: Reservoirs) -> Cascade:
        """`reservoirs` come from the same file. Those without an end value store nothing."""
        modules = system.modules
        volume = np.array([m.max_volume for m in modules])
        volume[np.flatnonzero(volume)[reservoirs.follows_target]] = 0.0
        routes = np.array(
            [[SEA if to is None else to for to in (m.discharge_to, m.spill_to)] for m in modules]
        )
        return cls(
            max_volume=volume,
            max_discharge=np.array([m.max_discharge for m in modules]) * MM3_A_WEEK,
            local_equivalent=np.array([m.local_energy_equivalent for m in modules]),
            inflow=np.array([m.regulated_inflow + m.unregulated_inflow for m in modules]),
            discharge_to=routes[:, 0],
            spill_to=routes[:, 1],
        )

    @property
    def stores(self) -> NDArray[np.intp]:
        """The module of each reservoir."""
        return np.flatnonzero(self.max_volume)

    @property
    def equivalent(self) -> Floats:
        """GWh/Mm³ down to the sea."""
        total = self.local_equivalent.copy()
        below = self.discharge_to.copy()
        while (inland := below != SEA).any():
            total[inland] += self.local_equivalent[below[inland]]
            below[inland] = self.discharge_to[below[inland]]
        return total

    @property
    def spill_loss(self) -> Floats:
        """GWh lost for each Mm³ spilled."""
        equivalent = self.equivalent
        return equivalent - np.where(self.spill_to == SEA, 0.0, equivalent[self.spill_to])

    @property
    def storage_gwh(self) -> float:
        return float(self.max_volume @ self.equivalent)

    @property
    def inflow_gwh(self) -> float:
        """The inflow of the mean year."""
        return float(self.inflow @ self.equivalent)

    @property
    def capacity_gwh(self) -> float:
        """The most that the plants produce in a week."""
        return float(self.max_discharge @ self.local_equivalent)

    @property
    def capacity_mw(self) -> float:
        return self.capacity_gwh * 1000 / (7 * 24)

    def as_single_reservoir(self) -> Cascade:
        """All storage, inflow and capacity in one module."""
        sea = np.array([SEA])
        return Cascade(
            max_volume=np.array([self.storage_gwh]),
            max_discharge=np.array([self.capacity_gwh]),
            local_equivalent=np.ones(1),
            inflow=np.array([self.inflow_gwh]),
            discharge_to=sea,
            spill_to=sea,
        )
