"""End values for one week, and for a batch of weeks."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from endvalue import _native
from endvalue._base.arrays import Floats, blend, to_floats
from endvalue._base.html import html_table
from endvalue._inputs.alignment import align, read_some_volumes, read_volumes
from endvalue._inputs.by_area import mixes_levels
from endvalue._layers import Layers
from endvalue._views import as_data_frame, as_dataset
from endvalue.errors import InputError
from endvalue.explanation import Explanation
from endvalue.lp import LPBlock, Sense, build_block
from endvalue.weeks import same_week_in_any_year, to_week

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


class _Result(Layers):
    """Adds the views, which import `Layers` and so cannot be part of it."""

    def to_pandas(self) -> pd.DataFrame:
        """One row for each week, reservoir and layer, with the columns of `write_layers`.

        Raises:
            MissingExtraError: Without pandas.
        """
        return as_data_frame(self)

    def to_xarray(self) -> xr.Dataset:
        """The arrays, labelled by week, reservoir and layer, with their units and provenance.

        Raises:
            MissingExtraError: Without xarray.
        """
        return as_dataset(self)


class EndValues(_Result):
    """Each reservoir's layers at the end of one week, from `disaggregate`. Immutable.

    Money is the currency of the water values. Reservoirs keep their input order, without those
    that follow a predefined volume, and layers run from the bottom.

    Attributes:
        week: An int, or a float between two weeks.
        names, areas, labels: [reservoir]. A label is "area/name" if several areas have the name.
        sizes: [reservoir, layer], Mm³. A reservoir's layers fill it from `lower` to `upper`.
        values: [reservoir, layer], money per Mm³, never rising.
        targets: [reservoir, layer + 1], Mm³: the volumes at the layers' edges.
        lower, upper, max_volume: [reservoir], Mm³: the week's limits, and the physical maximum.
        reservoirs: The input, with the excluded ones too.
        curves: For each of `reservoirs.included.area_names`: [point], money per GWh, as used.
            From a model, it holds the value below the minimum and then each layer's value.
        levels: For each area: its price, snow and inflow level. None if unknown.
        seasons, units: For each area.
        method, smoothing: The options; `provenance` has them all.
        layer_value: The rule that turns `curves` into `values`. It is "upper" where those already
            hold the layers' values, as from a model; `provenance` has the rule that was asked for.
        lacks: What a result that was read from a bare table does not know.
    """

    _fields = (*Layers._fields, "week")
    week: float

    def __init__(self, *, week: float, **fields: Any) -> None:
        """Results come from `disaggregate` and `read_layers`; the keywords are the attributes."""
        super().__init__(**fields)
        self.__dict__["week"] = week

    def __repr__(self) -> str:
        return f"<EndValues: week {self.week:.8g}, {self._summary()}>"

    def _repr_html_(self) -> str:
        columns = {
            "area": self.areas,
            "reservoir": self.names,
            "lower (Mm³)": self.lower,
            "upper (Mm³)": self.upper,
            "target, area half full (Mm³)": self._half_full(),
            f"bottom layer ({self.currency or 'money'}/Mm³)": self.values[:, 0],
            f"top layer ({self.currency or 'money'}/Mm³)": self.values[:, -1],
        }
        return html_table(repr(self)[1:-1], columns)

    def _half_full(self) -> Floats:
        layers = np.array(self._figures.layer_counts)[self._area_index]
        filled = np.clip(layers[:, None] / 2 - np.arange(self.sizes.shape[-1]), 0, 1)
        volumes: Floats = self.lower + (self.sizes * filled).sum(axis=1)
        return volumes

    @property
    def _weeks(self) -> tuple[float, ...]:
        return (self.week,)

    def align(self, given: Any, what: str = "value") -> list[Any]:
        """One item for each of `names`, in that order.

        Args:
            given: A sequence in that order, or a mapping, Series, DataFrame or DataArray whose
                labels are names, "area/name" or (area, name). Other labels are ignored.
            what: What an error calls the items.

        Raises:
            InputError: If a reservoir has no item, or several.
        """
        return align(self.reservoirs, given, what)

    def segments(self, limit_penalty: float = 0.0) -> tuple[Floats, Floats]:
        """Sizes (Mm³) and values (money per Mm³) from 0 to the physical maximum.

        Args:
            limit_penalty: Money per Mm³ that is taken off above a maximum restriction.

        Returns:
            Two arrays of [reservoir, layers + 2], in every week. The first segment lies below the
            hard minimum, and the last above the maximum restriction.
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
        self,
        sense: Sense = "min",
        compact: bool = True,
        *,
        limit_penalty: float = 0.0,
        min_size: float = 0.0,
    ) -> LPBlock:
        """The columns and rows that put these end values into an LP, for any solver.

        Args:
            sense: The objective's, "min" or "max".
            compact: Drop empty layers and merge neighbours of equal value.
            limit_penalty: Money per Mm³ that is taken off above a maximum restriction.
            min_size: Join thinner columns to their neighbours, in Mm³. The adapters use 1e-6,
                since solvers hold bounds no finer.

        Returns:
            An `LPBlock`, with costs in money per Mm³ and bounds in Mm³.
        """
        sizes, values = self.segments(limit_penalty)
        return build_block(
            self.names, sizes, values, sense, compact, labels=self.labels, min_size=min_size
        )

    def value_at(self, volumes: Any, *, limit_penalty: float = 0.0) -> Floats:
        """What each reservoir's water is worth at these end volumes: the LP block's optimum.

        Args:
            volumes: Mm³, as [..., reservoir] in the order of `names`, or labelled as for `align`.
            limit_penalty: Money per Mm³ that is taken off above a maximum restriction.

        Returns:
            Money, as [..., reservoir] in the order of `names`, with the part below the minimum.

        Raises:
            InputError: If a volume is missing, or lies outside 0 to `max_volume`.
        """
        sizes, values = self.segments(limit_penalty)
        held = read_volumes(self.reservoirs, volumes)
        starts, sizes, values = map(np.ascontiguousarray, (self._starts(), sizes, values))
        _native.value_in_place(held, starts=starts, sizes=sizes, values=values)
        return held

    def marginal_value_at(self, volumes: Any, *, limit_penalty: float = 0.0) -> Floats:
        """What the next drop is worth in each reservoir; in a full one, its last drop.

        Args:
            volumes, limit_penalty: As for `value_at`, which also lists the errors.

        Returns:
            Money per Mm³, as [..., reservoir] in the order of `names`.
        """
        sizes, values = self.segments(limit_penalty)
        segment = self._segment_at(read_volumes(self.reservoirs, volumes), sizes)
        marginal: Floats = values[np.arange(len(values)), segment]
        return marginal

    def explain(self, volumes: Any = None, *, fillings: Any = None) -> Explanation:
        """What the water in some reservoirs is worth, with the chain that explains it.

        Args:
            volumes: Mm³ for any of the reservoirs, labelled as for `align`; or for all, in order.
            fillings: The same as shares of the physical maximum, 0 to 1.

        Returns:
            An `Explanation`, with a row for each of them in the order of `names`.

        Raises:
            InputError: For an unknown name, or a volume outside 0 to `max_volume`.

        >>> import endvalue as ev
        >>> lake = ev.Reservoirs(["Lake"], [100], [2], regulation=1)
        >>> end = ev.disaggregate(lake, ev.WaterValues([50, 30, 10], unit="EUR/MWh"), week=30)
        >>> worth = end.explain({"Lake": 60})
        >>> worth["area_filling"], worth["value_per_mwh"], worth["total_value"]
        (array([1.]), array([10.]), array([3200000.]))
        """
        rows, given = read_some_volumes(self.reservoirs, volumes, fillings)
        held = np.zeros(len(self.names))
        held[rows] = given
        sizes, values = self.segments()
        segment = self._segment_at(held, sizes)[rows]
        marginal, max_volume = values[rows, segment], self.max_volume[rows]
        area_filling, per_mwh = self._figures.explain(rows, segment)
        return Explanation(
            area=np.array(self.areas, dtype=object)[rows],
            reservoir=np.array(self.names, dtype=object)[rows],
            volume_mm3=given,
            filling=np.divide(given, max_volume, out=np.zeros(len(rows)), where=max_volume > 0),
            layer=segment - 1,
            area_filling=area_filling,
            value_per_mwh=per_mwh,
            value_per_mm3=marginal,
            total_value=self.value_at(held)[rows],
        )

    def _starts(self) -> Floats:
        return np.column_stack([np.zeros(len(self.names)), self.targets])

    def _segment_at(self, volumes: Floats, sizes: Floats) -> Any:
        """[..., reservoir]: the highest segment that is not empty and starts at or below it."""
        segment = np.zeros(volumes.shape, dtype=np.intp)
        for row, starts in enumerate(self._starts()):
            used = np.flatnonzero(sizes[row])
            if len(used):
                below = np.searchsorted(starts[used], volumes[..., row], side="right") - 1
                segment[..., row] = used[np.maximum(below, 0)]
        return segment


class WeeklyEndValues(_Result):
    """End values for several weeks, from `disaggregate_weeks` or `read_layers`. Immutable.

    It is a sequence of `EndValues`: `result[0]` is its first week, and `result.at_week(30)` is
    week 30.

    Attributes:
        weeks: In the order asked for; ints, or floats between two weeks.
        sizes, values: [week, reservoir, layer], in Mm³ and money per Mm³.
        targets, lower, upper, curves, levels: As in `EndValues`, with a leading week axis.
        names, areas, labels, max_volume, reservoirs, seasons, units: As in `EndValues`.
    """

    _fields = (*Layers._fields, "weeks")
    weeks: tuple[float, ...]

    def __init__(self, *, weeks: tuple[float, ...], **fields: Any) -> None:
        """Results come from `disaggregate_weeks` and `read_layers`; the keywords are attributes."""
        super().__init__(**fields)
        self._set(weeks=tuple(weeks))

    def __repr__(self) -> str:
        weeks = f"{len(self)} weeks from {min(self.weeks):.8g} to {max(self.weeks):.8g}"
        return f"<WeeklyEndValues: {weeks}, {self._summary()}>"

    def _repr_html_(self) -> str:
        rows = sorted({round(n * (len(self) - 1) / 11) for n in range(12)})
        shown = [self[row] for row in rows]
        columns = {
            "week": [end.week for end in shown],
            "lower (Mm³)": [end.lower.sum() for end in shown],
            "upper (Mm³)": [end.upper.sum() for end in shown],
            f"worth at upper ({self.currency or 'money'})": [
                end.value_at(end.upper).sum() for end in shown
            ],
        }
        return html_table(repr(self)[1:-1], columns)

    @property
    def _weeks(self) -> tuple[float, ...]:
        return self.weeks

    @property
    def mixes_levels(self) -> bool:
        """Whether a week occurs at different levels; tables then get columns for the levels."""
        return self.levels is not None and mixes_levels(self.weeks, self.levels)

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
        fields = self._with_arrays(lambda array: array[position])
        if not isinstance(when, tuple):
            return EndValues(**fields, week=when)
        if not when:
            raise IndexError(f"{position} selects none of the {len(self)} weeks")
        return WeeklyEndValues(**fields, weeks=when)

    def at_week(self, week: float) -> EndValues:
        """The result for a week, by its number.

        Args:
            week: One of `weeks`, or a fraction between two whole ones, which are then blended,
                each at its own levels. `disaggregate` solves both at the levels of the moment, so
                the two differ where levels change. `week_at` gives the fraction for a moment. If
                every year has the same layers, weeks 1 to 52 also serve week 0, week 53 and so on.

        Raises:
            InputError: If the batch lacks the week, or holds it at different levels.
        """
        week = to_week(week)
        if week in self.weeks:
            return self[self._position(week)]
        around = sorted({math.floor(week), math.ceil(week)})
        stand_ins = [self._same_week(whole) for whole in around]
        held = [own for own in stand_ins if own is not None]
        if len(held) == len(around):
            before, after = self._position(held[0]), self._position(held[-1])
            fields = self._with_arrays(lambda array: blend(array[before], array[after], week % 1))
            return EndValues(**fields, week=week)
        for own in self.weeks:
            # The commands print a moment's week with six digits, and users type it back.
            if f"{own:.6g}" == f"{week:.6g}":
                return self[self._position(own)]
        held_weeks, wanted = list_weeks(self.weeks), list_weeks([*self.weeks, *around])
        raise InputError(
            f"week {week:.6g} is not in these layers, which hold only {held_weeks}; make them anew "
            f"for the weeks {wanted} (weeks=, --week)"
        )

    def _same_week(self, week: int) -> float | None:
        """The week of the batch that has this week's layers, if there is one."""
        if week in self.weeks:
            return week
        same_levels = all((area == area[0]).all() for area in self.levels or ())
        if self._provenance.get("repeats") and same_levels:
            return same_week_in_any_year(week, self.weeks)
        return None

    def _position(self, week: float) -> int:
        positions = [position for position, own in enumerate(self.weeks) if own == week]
        for array in (*(self.levels or ()), *self.curves, *self.table.values()):
            if (array[positions] != array[positions[0]]).any():
                raise InputError(
                    f"week {week} occurs at different levels in this batch; pick one by its "
                    f"position, as in result[{positions[0]}]"
                )
        return positions[0]


def list_weeks(weeks: Iterable[float]) -> str:
    """The weeks as users write them, such as "1-4,29.5"."""
    runs: list[list[float]] = []
    for week in sorted(set(weeks)):
        if runs and week == runs[-1][-1] + 1 and week % 1 == 0:
            runs[-1][1:] = [week]
        else:
            runs.append([week])
    texts = ["-".join(f"{week:.6g}" for week in run) for run in runs]
    return ",".join(texts if len(texts) <= 12 else [*texts[:6], "…", *texts[-6:]])
