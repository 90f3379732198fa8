"""What the result for one week and that for a batch have in common."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from endvalue._base.arrays import Floats, read_only, to_floats
from endvalue._base.labels import split_labels
from endvalue._base.units import currency, money_conflict, most_telling
from endvalue._inputs.alignment import align_axis, align_numbers
from endvalue._inputs.curves import layer_values
from endvalue._inputs.week_labels import order_weeks, sort_axis
from endvalue._views import frames
from endvalue.errors import InputError
from endvalue.frozen import Frozen
from endvalue.reservoirs import Reservoirs
from endvalue.seasons import Seasons

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from numpy.typing import NDArray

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

    def _summary(self) -> str:
        excluded = f" ({len(self.excluded)} excluded)" if self.excluded else ""
        return (
            f"{len(self.names)} reservoirs{excluded}, {self.sizes.shape[-1]} layers, "
            f"method {self.method!r}"
        )

    def _with_arrays(self, change: Callable[[Floats], Floats]) -> dict[str, Any]:
        """The keywords but the weeks, with each array that has a week axis changed."""
        return {
            "reservoirs": self.reservoirs,
            "sizes": change(self.sizes),
            "curves": tuple(map(change, self.curves)),
            "seasons": self.seasons,
            "smoothing": self.smoothing,
            "method": self.method,
            "layer_value": self.layer_value,
            "levels": None if self.levels is None else tuple(map(change, self.levels)),
            "units": self.units,
            "provenance": self._provenance,
            "table": {name: change(array) for name, array in self.table.items()},
            "lacks": self.lacks,
        }

    def _require(self, name: str) -> None:
        if name in self.lacks:
            raise InputError(
                f"these layers were read from a table that holds no {name}; give read_layers the "
                "reservoirs (reservoirs=, --reservoirs), or save the result as Parquet"
            )

    @property
    def provenance(self) -> dict[str, Any]:
        """How the result was made, as a new dict that JSON can hold.

        "version" is endvalue's, "unit" that of the water values, and "options" has every option.
        Those that differ between areas are given by area. "inputs" lists each file's "name",
        "sha256", "role" and reading "options". What is unknown is None or empty.
        """
        return copy.deepcopy(dict(self._provenance))

    @property
    def currency(self) -> str | None:
        """The money of `values`, such as "EUR"; None unless all areas' units name the same."""
        if not self.units or money_conflict(self.units) or None in map(currency, self.units):
            return None
        return currency(most_telling(self.units))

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
        self._require("max_volume")
        return self.reservoirs.included.max_volume

    @property
    def energy_equivalent(self) -> Floats:
        """[reservoir], GWh/Mm³, in a batch too."""
        self._require("energy_equivalent")
        return self.reservoirs.included.energy_equivalent

    @cached_property
    def _limits(self) -> tuple[Floats, Floats]:
        if self.table:
            return self.table["targets"][..., 0], self.table["targets"][..., -1]
        included, weeks = self.reservoirs.included, self._weeks
        rows = included.limit_rows(weeks)
        lower, upper = (table[rows] for table in included.limit_tables)
        for position, week in enumerate(weeks):
            if week % 1:
                lower[position], upper[position] = included.limits(week)
        shape = self.sizes.shape[:-1]
        return read_only(lower).reshape(shape), read_only(upper).reshape(shape)

    @property
    def lower(self) -> Floats:
        """[reservoir], Mm³: the hard minimum, else 0."""
        return self._limits[0]

    @property
    def upper(self) -> Floats:
        """[reservoir], Mm³: the maximum restriction, else the physical maximum."""
        return self._limits[1]

    @cached_property
    def values(self) -> Floats:
        """[reservoir, layer] in money per Mm³, never rising."""
        if self.table:
            return self.table["values"]
        by_area = np.empty((*self.sizes.shape[:-2], len(self.curves), self.sizes.shape[-1]))
        for index, curve in enumerate(self.curves):
            layers = layer_values(curve, self.layer_value)
            by_area[..., index, : layers.shape[-1]] = layers
            # An area with fewer points than the others has empty layers on top.
            by_area[..., index, layers.shape[-1] :] = layers[..., -1:]
        values = by_area.take(self._area_index, axis=-2)
        values *= self.energy_equivalent[:, None]
        return read_only(values)

    @cached_property
    def below_minimum_value(self) -> Floats:
        """[reservoir]: money per Mm³ below `lower`, from the curve's largest value."""
        self._require("below_minimum_value")
        if self.table:
            return self.table["below_minimum_value"]
        largest = np.stack([curve[..., 0] for curve in self.curves], axis=-1)
        return read_only(largest[..., self._area_index] * self.energy_equivalent)

    @cached_property
    def targets(self) -> Floats:
        """[reservoir, point], Mm³: the layers' edges, from `lower` to `upper` exactly."""
        if self.table:
            return self.table["targets"]
        return _edges(self.lower, self.sizes, self.upper)

    def select(self, *areas: str) -> Self:
        """The part of the result that lies in the areas with these names.

        Raises:
            InputError: For a name that is no area of the result.
        """
        included = self.reservoirs.included
        areas = included.select(*areas).area_names
        rows = [row for row, area in enumerate(included.area) if area in areas]
        kept = [index for index, area in enumerate(included.area_names) if area in areas]
        fields = self._arguments()
        fields["reservoirs"] = self.reservoirs.select(*areas)
        for name in ("curves", "seasons", "levels", "units", "smoothing"):
            if isinstance(fields[name], tuple) and fields[name]:
                fields[name] = tuple(fields[name][index] for index in kept)
        axis = self.sizes.ndim - 2
        layers = max((c.shape[-1] - 1 for c in fields["curves"]), default=self.sizes.shape[-1])
        fields["sizes"] = self.sizes[..., :layers].take(rows, axis)
        fields["table"] = {name: array.take(rows, axis) for name, array in self.table.items()}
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
        if self.table:
            fields["table"] = {**self.table, "targets": _edges(self.lower, array, self.upper)}
        return type(self)(**fields)

    def _read_sizes(self, sizes: Any) -> Floats:
        table = split_labels(sizes)
        if table is None or len(table.axes) != self.sizes.ndim:
            return np.ascontiguousarray(align_numbers(self.reservoirs, sizes, "size", axis=-2))
        if len(table.axes) == 3:
            table = order_weeks(table, self._weeks, "sizes")
        table = align_axis(self.reservoirs, table, "size", -2)
        return to_floats(sort_axis(table, -1, "sizes").values, "sizes")

    def to_pandas(self) -> pd.DataFrame:
        """One row for each week, reservoir and layer, with the columns of `write_layers`.

        Raises:
            MissingExtraError: Without pandas.
        """
        return frames.to_pandas(self)

    def to_xarray(self) -> xr.Dataset:
        """The arrays, labelled by week, reservoir and layer, with their units and provenance.

        Raises:
            MissingExtraError: Without xarray.
        """
        return frames.to_xarray(self)


def _edges(lower: Floats, sizes: Floats, upper: Floats) -> Floats:
    edges = np.concatenate([lower[..., None], sizes], axis=-1)
    np.cumsum(edges, axis=-1, out=edges)
    np.minimum(edges, upper[..., None], out=edges)
    edges[..., -1] = upper
    return read_only(edges)
