"""The edges and values of layers, for each of the two kinds of result.

A result of the method works them out from its areas' curves. One that was read from a bare table
has no curves, and takes them from the table. The arrays of a batch have a leading week axis.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats, read_only
from endvalue._inputs.curves import layer_fillings, layer_values
from endvalue.reservoirs import Reservoirs

_MWH_PER_GWH = 1000


class FromCurves:
    """Each figure is computed when it is first asked for, since a batch can be large.

    Args:
        layer_value: The rule that turns `curves` into the layers' values.
        area_rules: For each area, the rule that was asked for. It differs from `layer_value` where
            `curves` already hold the layers' values, as they do from a model.
    """

    def __init__(
        self,
        reservoirs: Reservoirs,
        weeks: tuple[float, ...],
        sizes: Floats,
        curves: tuple[Floats, ...],
        layer_value: str,
        area_rules: list[str],
    ) -> None:
        self.reservoirs, self.weeks, self.sizes = reservoirs, weeks, sizes
        self.curves, self.layer_value, self.area_rules = curves, layer_value, area_rules

    @property
    def layer_counts(self) -> list[int]:
        """For each area. One with fewer layers than the others has empty ones on top."""
        return [curve.shape[-1] - 1 for curve in self.curves]

    @cached_property
    def limits(self) -> tuple[Floats, Floats]:
        rows = self.reservoirs.limit_rows(self.weeks)
        lower, upper = (table[rows] for table in self.reservoirs.limit_tables)
        for position, week in enumerate(self.weeks):
            if week % 1:
                lower[position], upper[position] = self.reservoirs.limits(week)
        shape = self.sizes.shape[:-1]
        return read_only(lower).reshape(shape), read_only(upper).reshape(shape)

    @cached_property
    def targets(self) -> Floats:
        return layer_edges(self.sizes, *self.limits)

    @cached_property
    def values(self) -> Floats:
        values = self._area_values().take(self.reservoirs.area_index.astype(np.intp), axis=-2)
        values *= self.reservoirs.energy_equivalent[:, None]
        return read_only(values)

    @cached_property
    def below_minimum_value(self) -> Floats:
        largest = np.stack([curve[..., 0] for curve in self.curves], axis=-1)
        by_reservoir = largest[..., self.reservoirs.area_index]
        return read_only(by_reservoir * self.reservoirs.energy_equivalent)

    def explain(self, rows: NDArray[np.intp], segment: NDArray[np.intp]) -> tuple[Floats, Floats]:
        """The area's filling and the money per MWh behind one segment of each of some reservoirs.

        This is for one week. Segments count as in `EndValues.segments`.
        """
        fillings, values = np.empty((2, len(self.curves), self.sizes.shape[-1] + 2))
        for area, (curve, own) in enumerate(zip(self.curves, self._area_values(), strict=True)):
            places = layer_fillings(len(curve) - 1, self.area_rules[area])
            fillings[area] = [0, *places, *[1] * (len(own) - len(places)), np.nan]
            values[area] = [curve[0], *own, min(own[-1], 0)]
        areas = self.reservoirs.area_index[rows]
        return fillings[areas, segment], values[areas, segment] / _MWH_PER_GWH

    def _area_values(self) -> Floats:
        """[area, layer] in money per GWh. Empty layers on top repeat the last value."""
        by_area = np.empty((*self.sizes.shape[:-2], len(self.curves), self.sizes.shape[-1]))
        for area, curve in enumerate(self.curves):
            own = layer_values(curve, self.layer_value)
            by_area[..., area, : own.shape[-1]] = own
            by_area[..., area, own.shape[-1] :] = own[..., -1:]
        return by_area


class FromTable:
    """The same figures as `FromCurves` gives, as far as the rows of a bare table tell them."""

    def __init__(self, reservoirs: Reservoirs, sizes: Floats, table: Mapping[str, Floats]) -> None:
        self.reservoirs, self.sizes = reservoirs, sizes
        self.targets, self.values = table["targets"], table["values"]
        self.below_minimum_value = table["below_minimum_value"]
        self.limits = self.targets[..., 0], self.targets[..., -1]

    @property
    def layer_counts(self) -> list[int]:
        """For each area, the layers up to the highest one that is not empty."""
        counts = []
        for area in range(len(self.reservoirs.area_names)):
            sizes = self.sizes[..., self.reservoirs.area_index == area, :]
            used = np.flatnonzero(sizes.reshape(-1, sizes.shape[-1]).any(axis=0))
            counts.append(int(used[-1]) + 1 if used.size else sizes.shape[-1])
        return counts

    def explain(self, rows: NDArray[np.intp], segment: NDArray[np.intp]) -> tuple[Floats, Floats]:
        """The filling is unknown. So is the money per MWh, without an energy equivalent."""
        above = np.minimum(self.values[:, -1], 0.0)
        per_mm3 = np.column_stack([self.below_minimum_value, self.values, above])[rows, segment]
        mwh_per_mm3 = _MWH_PER_GWH * self.reservoirs.energy_equivalent[rows]
        filling, per_mwh = np.full((2, len(rows)), np.nan)
        return filling, np.divide(per_mm3, mwh_per_mm3, out=per_mwh, where=mwh_per_mm3 > 0)


def layer_edges(sizes: Floats, lower: Floats, upper: Floats) -> Floats:
    """The volumes at which the layers meet. Rounding never takes them above `upper`."""
    edges = np.concatenate([lower[..., None], sizes], axis=-1)
    np.cumsum(edges, axis=-1, out=edges)
    np.minimum(edges, upper[..., None], out=edges)
    edges[..., -1] = upper
    return read_only(edges)
