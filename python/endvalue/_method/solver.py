"""What every method is asked, and the arrays that the Rust core takes of it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue._method.areas import AreaInput
from endvalue.options import Options
from endvalue.reservoirs import Reservoirs


class System(NamedTuple):
    """The arrays that all methods share; see `System` in rust/src/solver/system.rs."""

    max_volume: Floats
    energy_equivalent: Floats
    area: NDArray[np.uintp]
    layers: list[int]
    lower: Floats
    upper: Floats
    limit_row: list[int]
    threads: int | None

    def empty_sizes(self) -> Floats:
        """[week, reservoir, layer]. NumPy allocates it, since it asks the system for huge pages."""
        return np.empty((len(self.limit_row), len(self.max_volume), max(self.layers)))


class Request(NamedTuple):
    """What a method gets. It answers with unsmoothed sizes, as [week, reservoir, layer] in Mm³."""

    reservoirs: Reservoirs
    areas: Sequence[AreaInput]
    """One for each of `reservoirs.area_names`."""
    weeks: Sequence[int]
    """Smoothing may ask for weeks outside the tables; the nearest limits then serve."""
    options: Options
    threads: int | None
    curves: Sequence[Floats] | None = None
    """Each area's checked curves for `weeks`, if they are at hand."""

    def system(self) -> System:
        lower, upper = self.reservoirs.limit_tables
        return System(
            max_volume=self.reservoirs.max_volume,
            energy_equivalent=self.reservoirs.energy_equivalent,
            area=self.reservoirs.area_index,
            layers=[area.water_values.points - 1 for area in self.areas],
            lower=lower,
            upper=upper,
            limit_row=self.reservoirs.limit_rows(self.weeks, nearest=True),
            threads=self.threads,
        )
