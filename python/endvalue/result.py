"""End values for one week, and for a batch of weeks."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, overload

import numpy as np

from endvalue._base.arrays import Floats, read_only, to_floats
from endvalue._inputs.alignment import align
from endvalue._inputs.curves import layer_values
from endvalue._views import frames
from endvalue.errors import InputError
from endvalue.frozen import Frozen
from endvalue.lp import LPBlock, Sense, build_block
from endvalue.reservoirs import Reservoirs
from endvalue.seasons import Seasons

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

# Solvers hold bounds to about 1e-7, so a volume this far outside its range counts as on the bound.
_SLACK_MM3, _SLACK_SHARE = 1e-6, 1e-9

_FIELDS = ("reservoirs", "sizes", "curves", "seasons", "smoothing", "method", "layer_value")


class _Layers(Frozen):
    """What one week and a batch have in common. A batch has a leading week axis on its arrays."""

    reservoirs: Reservoirs
    """The input, excluded reservoirs too."""
    sizes: Floats
    """[reservoir, layer] in Mm³, bottom layer first."""
    curves: tuple[Floats, ...]
    """For each of `reservoirs.included.area_names`: [point] in money per GWh, as used."""
    seasons: tuple[Seasons, ...]
    """For each area, as `curves`."""
    smoothing: int
    method: str
    layer_value: str

    def __init__(self, **fields: Any) -> None:
        """Results come from `disaggregate` and `disaggregate_weeks`."""
        self.__dict__.update(fields)
        for array in (self.sizes, *self.curves):
            array.setflags(write=False)

    @property
    def _weeks(self) -> tuple[int, ...]:
        raise NotImplementedError

    def _limit_rows(self) -> int | list[int]:
        raise NotImplementedError

    def _summary(self) -> str:
        excluded = f" ({len(self.excluded)} excluded)" if self.excluded else ""
        return (
            f"{len(self.names)} reservoirs{excluded}, {self.sizes.shape[-1]} layers, "
            f"method {self.method!r}"
        )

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
        return self.reservoirs.included.energy_equivalent

    @cached_property
    def lower(self) -> Floats:
        """[reservoir]: the hard minimum, else 0."""
        return read_only(self.reservoirs.included.limit_tables[0][self._limit_rows()])

    @cached_property
    def upper(self) -> Floats:
        """[reservoir]: the maximum restriction, else the physical maximum."""
        return read_only(self.reservoirs.included.limit_tables[1][self._limit_rows()])

    @cached_property
    def values(self) -> Floats:
        """[reservoir, layer] in money per Mm³, never rising."""
        by_area = np.empty((*self.sizes.shape[:-2], len(self.curves), self.sizes.shape[-1]))
        for index, curve in enumerate(self.curves):
            layers = layer_values(curve, self.layer_value)
            by_area[..., index, : layers.shape[-1]] = layers
            # An area with fewer points than the others has empty layers on top.
            by_area[..., index, layers.shape[-1] :] = layers[..., -1:]
        values = by_area.take(self.reservoirs.included.area_index.astype(np.intp), axis=-2)
        values *= self.energy_equivalent[:, None]
        return read_only(values)

    @cached_property
    def below_minimum_value(self) -> Floats:
        """[reservoir]: money per Mm³ below `lower`, from the curve's largest value."""
        largest = np.stack([curve[..., 0] for curve in self.curves], axis=-1)
        return read_only(largest[..., self.reservoirs.included.area_index] * self.energy_equivalent)

    @cached_property
    def targets(self) -> Floats:
        """[reservoir, point]: the volumes at the layers' edges, from `lower` to `upper` exactly."""
        targets = np.concatenate([self.lower[..., None], self.sizes], axis=-1)
        np.cumsum(targets, axis=-1, out=targets)
        np.minimum(targets, self.upper[..., None], out=targets)
        targets[..., -1] = self.upper
        return read_only(targets)

    def with_sizes(self, sizes: Any, method: str = "custom") -> Self:
        """The same values on layers of your own, which must fill each reservoir's range."""
        array = to_floats(sizes, "sizes")
        if array.shape != self.sizes.shape:
            raise InputError(f"sizes has shape {array.shape}; expected {self.sizes.shape}")
        miss = np.abs(array.sum(axis=-1) - (self.upper - self.lower))
        sound = (array >= 0).all(axis=-1) & (miss <= 1e-9 * self.max_volume)
        if not sound.all():
            label = self.labels[np.argwhere(~sound)[0, -1]]
            raise InputError(f"the layers of {label!r} must be 0 or more and sum to upper − lower")
        return type(self)(**(self._arguments() | {"sizes": array, "method": method}))

    def to_pandas(self) -> pd.DataFrame:
        """One row for each layer, with the columns of `endvalue layers`."""
        return frames.to_pandas(self)

    def to_xarray(self) -> xr.Dataset:
        """The arrays, labelled by week, reservoir and layer."""
        return frames.to_xarray(self)


class EndValues(_Layers):
    """Each reservoir's layers at the end of `week`."""

    _fields = (*_FIELDS, "week")
    week: int

    def __repr__(self) -> str:
        return f"<EndValues: week {self.week}, {self._summary()}>"

    @property
    def _weeks(self) -> tuple[int, ...]:
        return (self.week,)

    def _limit_rows(self) -> int:
        return self.reservoirs.included.limit_rows([self.week])[0]

    def align(self, given: Any, what: str = "value") -> list[Any]:
        """One item for each of `names`, from a sequence in that order or from a mapping or Series.

        Keys are names, "area/name" or (area, name). Other keys are ignored; a missing one is an
        error, which calls the items `what`.
        """
        return align(self.reservoirs, given, what)

    def segments(self, limit_penalty: float = 0.0) -> tuple[Floats, Floats]:
        """Sizes and values from 0 to the physical maximum, as [reservoir, layers + 2].

        The first lies below the hard minimum, and the last above the maximum restriction, where
        `limit_penalty` (money per Mm³) is taken off. The shape is the same in every week.
        """
        penalty = to_floats(limit_penalty, "limit_penalty")
        if penalty.ndim or not 0 <= penalty < np.inf:
            raise InputError(f"limit_penalty is {limit_penalty!r}; expected a number, 0 or more")
        above = np.minimum(self.values[:, -1], 0.0) - penalty
        return (
            np.column_stack([self.lower, self.sizes, self.max_volume - self.upper]),
            np.column_stack([self.below_minimum_value, self.values, above]),
        )

    def to_lp(
        self, sense: Sense = "min", compact: bool = True, *, limit_penalty: float = 0.0
    ) -> LPBlock:
        """The LP block. `compact` drops empty layers and merges neighbours of equal value."""
        return build_block(self.names, *self.segments(limit_penalty), sense, compact)

    def value_at(self, volumes: Any, *, limit_penalty: float = 0.0) -> Floats:
        """Money for each reservoir at these end volumes: the LP block's optimal value.

        `volumes` are Mm³, as [..., reservoir] or by name (see `align`).
        """
        sizes, values = self.segments(limit_penalty)
        held = np.clip(self._volumes(volumes)[..., None] - self._starts(), 0.0, sizes)
        total: Floats = (held * values).sum(axis=-1)
        return total

    def marginal_value_at(self, volumes: Any, *, limit_penalty: float = 0.0) -> Floats:
        """Money per Mm³ for the next drop in each reservoir; for a full one, for its last drop."""
        sizes, values = self.segments(limit_penalty)
        reached = (self._starts() <= self._volumes(volumes)[..., None]) & (sizes > 0)
        highest = (reached * np.arange(sizes.shape[1])).max(axis=-1)
        marginal: Floats = values[np.arange(len(values)), highest]
        return marginal

    def _starts(self) -> Floats:
        return np.column_stack([np.zeros(len(self.names)), self.targets])

    def _volumes(self, given: Any) -> Floats:
        if hasattr(given, "to_pandas"):
            given = given.to_pandas()
        if hasattr(given, "keys"):
            volumes = np.moveaxis(to_floats(self.align(given, "volume"), "volumes"), 0, -1)
        else:
            volumes = np.atleast_1d(to_floats(given, "volumes"))
        if volumes.shape[-1] != len(self.names):
            raise InputError(
                f"expected one volume for each of the {len(self.names)} reservoirs in names, "
                f"found shape {volumes.shape}"
            )
        inside = np.clip(volumes, 0.0, self.max_volume)
        outside = ~(np.abs(volumes - inside) <= _SLACK_MM3 + _SLACK_SHARE * self.max_volume)
        if outside.any():
            raise InputError(
                "volumes must lie between 0 and max_volume, in Mm³",
                [
                    f"{self.labels[cell[-1]]!r} holds 0 to {self.max_volume[cell[-1]]:.12g}, "
                    f"found {volumes[tuple(cell)]:.12g}"
                    for cell in np.argwhere(outside)[:1000]
                ],
            )
        return inside


class WeeklyEndValues(_Layers):
    """End values for `weeks`. Arrays have a leading week axis; `result[0]` is the first week."""

    _fields = (*_FIELDS, "weeks")
    weeks: tuple[int, ...]

    def __repr__(self) -> str:
        weeks = f"{len(self)} weeks from {min(self.weeks)} to {max(self.weeks)}"
        return f"<WeeklyEndValues: {weeks}, {self._summary()}>"

    @property
    def _weeks(self) -> tuple[int, ...]:
        return self.weeks

    def _limit_rows(self) -> list[int]:
        return self.reservoirs.included.limit_rows(self.weeks)

    def __len__(self) -> int:
        return len(self.weeks)

    def __iter__(self) -> Iterator[EndValues]:
        return (self[position] for position in range(len(self)))

    @overload
    def __getitem__(self, position: int) -> EndValues: ...
    @overload
    def __getitem__(self, position: slice) -> WeeklyEndValues: ...
    def __getitem__(self, position: int | slice) -> EndValues | WeeklyEndValues:
        when = self.weeks[position]
        fields = {name: getattr(self, name) for name in _FIELDS}
        fields.update(sizes=self.sizes[position], curves=tuple(c[position] for c in self.curves))
        if not isinstance(when, tuple):
            return EndValues(**fields, week=when)
        if not when:
            raise IndexError(f"{position} selects none of the {len(self)} weeks")
        return WeeklyEndValues(**fields, weeks=when)

    def at_week(self, week: int) -> EndValues:
        """The result for a week, by its number."""
        if week not in self.weeks:
            raise InputError(f"week {week} is not in {self!r}")
        return self[self.weeks.index(week)]
