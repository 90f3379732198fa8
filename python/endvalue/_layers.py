"""What the result for one week and that for a batch have in common.

A result of the method works them out from its areas' curves. One that was read from a bare table
has no curves, and takes them from the table. The arrays of a batch have a leading week axis.
"""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats, read_only, to_floats
from endvalue._base.labels import split_labels
from endvalue._base.units import MWH_PER_GWH, currency, money_conflict, most_specific
from endvalue._inputs.alignment import align_axis, align_numbers, rows_named
from endvalue._inputs.curves import layer_fillings, layer_values
from endvalue._inputs.week_labels import order_weeks, sort_axis
from endvalue.errors import InputError
from endvalue.frozen import Frozen
from endvalue.reservoirs import Reservoirs
from endvalue.seasons import Seasons

_UNKNOWN: dict[str, Any] = {"version": None, "unit": None, "options": {}, "inputs": []}


class Layers(Frozen):
    """`EndValues` describes the attributes. A batch has a leading week axis on its arrays."""

    _fields: ClassVar[tuple[str, ...]] = (
        "reservoirs",
        "sizes",
        "curves",
        "seasons",
        "smoothing",
        "method",
        "layer_value",
        "levels",
        "units",
        "provenance",
        "table",
        "lacks",
    )
    reservoirs: Reservoirs
    sizes: Floats
    curves: tuple[Floats, ...]
    seasons: tuple[Seasons, ...]
    smoothing: int | tuple[int, ...]
    method: str
    layer_value: str
    levels: tuple[Floats, ...] | None
    units: tuple[str, ...] | None
    table: Mapping[str, Floats]
    """In place of `curves`, from a bare table: "values", "targets" and "below_minimum_value"."""
    lacks: tuple[str, ...]
    _provenance: Mapping[str, Any]

    def __init__(
        self,
        *,
        reservoirs: Reservoirs,
        sizes: Floats,
        curves: tuple[Floats, ...],
        seasons: tuple[Seasons, ...],
        smoothing: int | tuple[int, ...],
        method: str,
        layer_value: str,
        levels: tuple[Floats, ...] | None = None,
        units: tuple[str, ...] | None = None,
        provenance: Mapping[str, Any] | None = None,
        table: Mapping[str, Floats] | None = None,
        lacks: tuple[str, ...] = (),
    ) -> None:
        table = dict(table or {})
        for array in (sizes, *curves, *(levels or ()), *table.values()):
            array.setflags(write=False)
        if provenance and "only" in provenance:
            for each in (reservoirs, reservoirs.included):
                each._set(_is_part=True)
        self.__dict__.update(
            reservoirs=reservoirs,
            sizes=sizes,
            curves=curves,
            seasons=seasons,
            smoothing=smoothing,
            method=method,
            layer_value=layer_value,
            levels=levels,
            units=units,
            _provenance=provenance or _UNKNOWN,
            table=table,
            lacks=lacks,
        )

    @property
    def _weeks(self) -> tuple[float, ...]:
        raise NotImplementedError

    @property
    def _area_index(self) -> NDArray[np.intp]:
        return self.reservoirs.included.area_index.astype(np.intp)

    @cached_property
    def _figures(self) -> _FromCurves | _FromTable:
        included = self.reservoirs.included
        if self.table:
            return _FromTable(included, self.sizes, self.table)
        asked = self._provenance["options"].get("layer_value") or self.layer_value
        rules = [asked[area] if isinstance(asked, dict) else asked for area in included.area_names]
        return _FromCurves(included, self._weeks, self.sizes, self.curves, self.layer_value, rules)

    def _summary(self) -> str:
        excluded = f" ({len(self.excluded)} excluded)" if self.excluded else ""
        return (
            f"{len(self.names)} reservoirs{excluded}, {self.sizes.shape[-1]} layers, "
            f"method {self.method!r}"
        )

    def _with_arrays(self, change: Callable[[Floats], Floats]) -> dict[str, Any]:
        """The constructor's keywords except the weeks, with `change` applied to each array."""
        kept = {name: getattr(self, name) for name in Layers._fields if name != "provenance"}
        return kept | {
            "provenance": self._provenance,
            "sizes": change(self.sizes),
            "curves": tuple(map(change, self.curves)),
            "levels": None if self.levels is None else tuple(map(change, self.levels)),
            "table": {name: change(array) for name, array in self.table.items()},
        }

    @property
    def provenance(self) -> dict[str, Any]:
        """How the result was made, as a new dict that JSON can hold.

        "version" is endvalue's, "unit" that of the water values, and "options" has every option.
        Those that differ between areas are given by area. "inputs" lists each file's "name",
        "sha256", "role" and reading "options". What is unknown is None or empty. "repeats" tells
        whether every year has the same layers. `only` and `pooled` each add a key of their name.
        If it or its inputs were made under warnings, "doubts" lists their "kind" and "message".
        """
        return copy.deepcopy(dict(self._provenance))

    @property
    def currency(self) -> str | None:
        """The money of `values`, such as "EUR"; None unless all areas' units name the same."""
        if not self.units or money_conflict(self.units) or None in map(currency, self.units):
            return None
        return currency(most_specific(self.units))

    @property
    def smoothing_by_area(self) -> tuple[int, ...]:
        """`smoothing` for each of `reservoirs.included.area_names`."""
        if isinstance(self.smoothing, tuple):
            return self.smoothing
        return (self.smoothing,) * len(self.reservoirs.included.area_names)

    @property
    def names(self) -> tuple[str, ...]:
        """The reservoirs in input order, without those in `excluded`."""
        return self.reservoirs.included.names

    @property
    def areas(self) -> tuple[str, ...]:
        """The area of each of `names`."""
        return self.reservoirs.included.area

    @property
    def labels(self) -> tuple[str, ...]:
        """`names`, with "area/name" for those that occur in several areas."""
        return self.reservoirs.included.labels

    @property
    def excluded(self) -> tuple[str, ...]:
        """The reservoirs that follow a predefined volume."""
        return self.reservoirs.excluded

    @property
    def max_volume(self) -> Floats:
        """[reservoir], Mm³, in a batch too."""
        return self.reservoirs.included.max_volume

    @property
    def energy_equivalent(self) -> Floats:
        """[reservoir], GWh/Mm³, in a batch too."""
        if "energy_equivalent" in self.lacks:
            raise InputError(
                "these layers were read from a table that holds no energy_equivalent; give "
                "read_layers the reservoirs (reservoirs=, --reservoirs), or save them as Parquet"
            )
        return self.reservoirs.included.energy_equivalent

    @property
    def lower(self) -> Floats:
        """[reservoir], Mm³: the hard minimum, else 0."""
        return self._figures.limits[0]

    @property
    def upper(self) -> Floats:
        """[reservoir], Mm³: the maximum restriction, else the physical maximum."""
        return self._figures.limits[1]

    @property
    def values(self) -> Floats:
        """[reservoir, layer] in money per Mm³, never rising."""
        return self._figures.values

    @property
    def below_minimum_value(self) -> Floats:
        """[reservoir]: money per Mm³ below `lower`, from the curve's largest value."""
        return self._figures.below_minimum_value

    @property
    def targets(self) -> Floats:
        """[reservoir, point], Mm³: the layers' edges, from `lower` to `upper` exactly."""
        return self._figures.targets

    def select(self, *areas: str) -> Self:
        """The part of the result that lies in the areas with these names.

        Raises:
            InputError: For a name that is no area of the result.
        """
        areas = self.reservoirs.included.select(*areas).area_names
        return self._part(self.reservoirs.select(*areas))

    def only(self, names: Any) -> Self:
        """Some of the reservoirs, each with the layers that it has in its whole area.

        This is the way to value the few that you own. If you gave `disaggregate` just those, it
        would spread the whole area's curve over them, and their values would be wrong.

        Args:
            names: One name or a list, where each may be "area/name". The new result has them in
                this order. One that is excluded stays so.

        Raises:
            InputError: For a name that is unknown, is repeated or fits several reservoirs.

        >>> import endvalue as ev
        >>> pair = ev.Reservoirs(["Small", "Large"], [100, 100], [1, 1], regulation=[0.5, 2])
        >>> ev.disaggregate(pair, ev.WaterValues([50, 30, 10]), 30).only("Large").sizes.round(6)
        array([[80., 20.]])
        """
        chosen = self.reservoirs._subset(rows_named(self.reservoirs, names))
        kept, whole = Counter(chosen.included.area), Counter(self.areas)
        if all(kept[area] == whole[area] for area in kept) and "only" not in self._provenance:
            return self._part(chosen)
        return self._part(chosen, only=list(chosen.labels))

    def _part(self, reservoirs: Reservoirs, **notes: Any) -> Self:
        """The layers of some of the reservoirs. `notes` are added to the provenance."""
        whole, part = self.reservoirs.included, reservoirs.included
        row_of = {key: row for row, key in enumerate(zip(whole.area, whole.names, strict=True))}
        rows = [row_of[key] for key in zip(part.area, part.names, strict=True)]
        areas = [whole.area_names.index(area) for area in part.area_names]
        fields = self._arguments()
        fields.update(reservoirs=reservoirs, provenance={**self._provenance, **notes})
        for name in ("curves", "seasons", "levels", "units", "smoothing"):
            if isinstance(fields[name], tuple) and fields[name]:
                fields[name] = tuple(fields[name][index] for index in areas)
        axis = self.sizes.ndim - 2
        layers = max((c.shape[-1] - 1 for c in fields["curves"]), default=self.sizes.shape[-1])
        fields["sizes"] = self.sizes[..., :layers].take(rows, axis)
        fields["table"] = {name: array.take(rows, axis) for name, array in self.table.items()}
        return type(self)(**fields)

    def pooled(self) -> Self:
        """Each area as one reservoir, with the area's name and its own curve.

        The volume is the area's stored energy, at 1 GWh to the Mm³: the sum of volume ×
        `energy_equivalent` over `names`. Layers value a lake by its own filling alone, and this
        values the area's. Attach both, with weights that sum to 1. An area that has no name is
        called "pooled".

        Raises:
            InputError: For a result of `only` or from a bare table, which may lack some of an
                area's energy.
        """
        if self.table or "only" in self._provenance:
            cause = "a bare table, which may hold" if self.table else "only(), and hold"
            raise InputError(
                f"these layers come from {cause} just a part of an area's energy; pool the whole "
                "result, from disaggregate or from a Parquet or Excel file"
            )
        included = self.reservoirs.included
        gwh_per_mm3 = np.zeros((len(included.area_names), len(included)))
        gwh_per_mm3[self._area_index, np.arange(len(included))] = included.energy_equivalent

        def energy(volumes: Floats) -> Any:
            # Every sum runs in one order, so that rounding takes no limit past the maximum.
            return np.stack([np.cumsum(volumes * row, axis=-1)[..., -1] for row in gwh_per_mm3], -1)

        areas = Reservoirs(
            [area or "pooled" for area in included.area_names],
            energy(included.max_volume),
            energy_equivalent=1,
            regulation=1,
            area=included.area_names,
            min_volume=energy(included.min_volume),
            max_limit=energy(np.minimum(included.max_limit, included.max_volume)),
            files=included.files,
        )
        fields = self._arguments()
        fields.update(reservoirs=areas, sizes=gwh_per_mm3 @ self.sizes)
        fields["provenance"]["pooled"] = True
        return type(self)(**fields)

    def with_sizes(self, sizes: Any, method: str = "custom") -> Self:
        """The same values on layers of your own.

        Args:
            sizes: Mm³, shaped like `sizes`. Labelled data is read by week, reservoir and layer.
            method: What the new result calls its method.

        Raises:
            InputError: Unless each reservoir's layers are 0 or more and fill its range.
        """
        array = self._read_sizes(sizes)
        if array.shape != self.sizes.shape:
            raise InputError(f"sizes has shape {array.shape}; expected {self.sizes.shape}")
        miss = np.abs(array.sum(axis=-1) - (self.upper - self.lower))
        sound = (array >= 0).all(axis=-1) & (miss <= 1e-9 * self.max_volume)
        if not sound.all():
            label = self.labels[np.argwhere(~sound)[0, -1]]
            raise InputError(f"the layers of {label!r} must be 0 or more and sum to upper − lower")
        fields = self._arguments()
        fields.update(sizes=array, method=method)
        fields["provenance"]["options"]["method"] = method
        fields["provenance"].pop("repeats", None)
        if self.table:
            fields["table"] = {**self.table, "targets": _layer_edges(array, *self._figures.limits)}
        return type(self)(**fields)

    def _read_sizes(self, sizes: Any) -> Floats:
        table = split_labels(sizes)
        if table is None or len(table.axes) != self.sizes.ndim:
            return np.ascontiguousarray(align_numbers(self.reservoirs, sizes, "size", axis=-2))
        if len(table.axes) == 3:
            table = order_weeks(table, self._weeks, "sizes")
        table = align_axis(self.reservoirs, table, "size", -2)
        return to_floats(sort_axis(table, -1, "sizes").values, "sizes")


class _FromCurves:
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
        return _layer_edges(self.sizes, *self.limits)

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
        return fillings[areas, segment], values[areas, segment] / MWH_PER_GWH

    def _area_values(self) -> Floats:
        """[area, layer] in money per GWh. Empty layers on top repeat the last value."""
        by_area = np.empty((*self.sizes.shape[:-2], len(self.curves), self.sizes.shape[-1]))
        for area, curve in enumerate(self.curves):
            own = layer_values(curve, self.layer_value)
            by_area[..., area, : own.shape[-1]] = own
            by_area[..., area, own.shape[-1] :] = own[..., -1:]
        return by_area


class _FromTable:
    """The same figures as `_FromCurves` gives, as far as the rows of a bare table tell them."""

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
        mwh_per_mm3 = MWH_PER_GWH * self.reservoirs.energy_equivalent[rows]
        filling, per_mwh = np.full((2, len(rows)), np.nan)
        return filling, np.divide(per_mm3, mwh_per_mm3, out=per_mwh, where=mwh_per_mm3 > 0)


def _layer_edges(sizes: Floats, lower: Floats, upper: Floats) -> Floats:
    """The volumes at which the layers meet. Rounding never takes them above `upper`."""
    edges = np.concatenate([lower[..., None], sizes], axis=-1)
    np.cumsum(edges, axis=-1, out=edges)
    np.minimum(edges, upper[..., None], out=edges)
    edges[..., -1] = upper
    return read_only(edges)
