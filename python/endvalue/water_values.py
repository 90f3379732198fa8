"""An area's water values, by week, level and filling."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self, TypeAlias

import numpy as np

from endvalue._base.arrays import Floats, blend, read_only, to_floats
from endvalue._base.doubts import keeps_doubts
from endvalue._base.file_records import FileRecord, copy_records, mark_edited
from endvalue._base.html import html_table
from endvalue._base.labels import split_labels
from endvalue._base.units import unit_factor
from endvalue._inputs.curves import (
    check_anchor,
    check_scaling,
    factor_to,
    record_scaling,
    warn_of_extreme_anchor,
)
from endvalue._inputs.fitted_for import FittedFor, LimitLayers, check_fitted_for, limit_layers
from endvalue._inputs.unit_checks import warn_of_value_unit
from endvalue._inputs.week_labels import arrange_values
from endvalue.errors import InputError, UnitWarning
from endvalue.frozen import Frozen
from endvalue.size_limits import MAX_FIGURE, MAX_POINTS, MAX_TABLE_VALUES, MAX_WEEK, check_size
from endvalue.weeks import (
    YEAR,
    Week,
    is_whole,
    name_week,
    nearest_held,
    row_of,
    to_week,
    whole_weeks,
)

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

AXES = ("price", "snow", "inflow")
Level: TypeAlias = "float | Floats"
"""A checked level: one for all weeks, or one for each."""

# The axes to add to a table with so many dimensions.
_MISSING_AXES = {1: (0, 1, 2, 3), 2: (1, 2, 3), 3: (1, 3), 5: ()}
_FOUR_AXES = (
    ". Four axes do not tell which levels they hold, so add the one that is lacking: "
    "table[:, :, :, None] if it is the inflow level's, or table[:, None] if it is the price level's"
)


class WaterValues(Frozen):
    """Water values at evenly spaced fillings of one area. Immutable.

    Args:
        table: [point], [week, point], [week, snow, point] or [week, price, snow, inflow, point].
            A Series, DataFrame or DataArray is read by its labels and the names of its axes.
        order: "empty_to_full" or "full_to_empty".
        first_week: The week of the first row. One row, or exactly 52, repeat.
        unit: Money per GWh or MWh, "øre/kWh" or "cent/kWh". A labelled table that states another
            unit gives a warning.
        interest_rate: Kept from and for VVERD files; the method does not use it.
        source: Where the table came from, for messages.
        files: What the readers note of their files, for a result's `provenance`.
        week_stated: A single curve is meant for `first_week`, so using it for another week warns.
        fitted_for: What fitted curves keep of their fit: the "area", and as [52, 2] GWh the
            "curve_range" and the "limits". Another area is refused, and another range warns.
        scaling: What `scaled_to` notes: its "factor", "price", "week" and "filling".

    Attributes:
        table: Always [week, price, snow, inflow, point], from empty to full, in `unit`. The other
            arguments but `order` are kept as given.

    Raises:
        InputError: For an unknown unit, a shape other than those above, or a value that is not
            finite. Whether a curve falls is checked when it is used.

    >>> WaterValues([5, 20, 60], order="full_to_empty", unit="EUR/MWh").curve(week=1)
    array([60., 20.,  5.])
    """

    _fields = (
        "table",
        "first_week",
        "unit",
        "interest_rate",
        "source",
        "files",
        "week_stated",
        "fitted_for",
        "scaling",
    )
    table: Floats
    first_week: int
    unit: str
    interest_rate: float
    source: str
    files: tuple[FileRecord, ...] = ()
    week_stated: bool = False
    fitted_for: FittedFor | None = None
    scaling: Mapping[str, float] | None = None

    @keeps_doubts
    def __init__(
        self,
        table: ArrayLike,
        order: Literal["empty_to_full", "full_to_empty"] = "empty_to_full",
        first_week: int = 1,
        unit: str = "mu/GWh",
        *,
        interest_rate: float = 0.0,
        source: str = "",
        files: Iterable[FileRecord] = (),
        week_stated: bool = False,
        fitted_for: FittedFor | None = None,
        scaling: Mapping[str, float] | None = None,
    ) -> None:
        problems = []
        if order not in ("empty_to_full", "full_to_empty"):
            problems.append(f"order is {order!r}; expected 'empty_to_full' or 'full_to_empty'")
        if not (is_whole(first_week) and 0 <= first_week <= MAX_WEEK):
            problems.append(f"first_week is {first_week!r}; expected a week from 0 to {MAX_WEEK}")
            first_week = 1
        try:
            unit_factor(unit)
        except InputError as error:
            problems += error.problems
        direction: str = order
        labelled = split_labels(table)
        if labelled is not None:
            if not problems:
                warn_of_value_unit(table, unit)
            table, direction, first_week = arrange_values(labelled, order, int(first_week))
            week_stated |= any(axis.is_week for axis in labelled.axes)
        # A view can be far larger than its memory, so the size is checked before the copy.
        check_size("water values", math.prod(getattr(table, "shape", ())), MAX_TABLE_VALUES)
        array = to_floats(table, "the table of water values")
        if array.ndim not in _MISSING_AXES or array.shape[-1] < 2 or not array.size:
            problems.append(
                f"the table has shape {array.shape}; expected [point], [week, point], [week, snow, "
                "point] or [week, price, snow, inflow, point], with 2 points or more"
                + (_FOUR_AXES if array.ndim == 4 else "")
            )
        else:
            check_size("points on a water value curve", array.shape[-1], MAX_POINTS)
            check_size("water values", array.size, MAX_TABLE_VALUES)
            array = np.expand_dims(read_only(array), _MISSING_AXES[array.ndim])
            if direction == "full_to_empty":
                array = array[..., ::-1].copy()
            problems += _value_problems(array, int(first_week))
        if problems:
            raise InputError(f"{source}: invalid water values".removeprefix(": "), problems)
        self._set(table=array, first_week=int(first_week), unit=unit)
        self._set(interest_rate=float(interest_rate), source=source, files=copy_records(files))
        self._set(week_stated=bool(week_stated))
        self._set(fitted_for=check_fitted_for(fitted_for), scaling=check_scaling(scaling))

    def _arguments(self) -> dict[str, Any]:
        # Plain curves leave out the two newest keywords, so that 0.2.0 can open their pickles.
        return {name: value for name, value in super()._arguments().items() if value is not None}

    @classmethod
    def _adopt(cls, **fields: Any) -> Self:
        """Take over a table that a reader has checked, without a copy."""
        unit_factor(fields["unit"])
        adopted = cls.__new__(cls)
        adopted._set(**fields)
        return adopted

    def __repr__(self) -> str:
        weeks = f"weeks {self.first_week} to {self.last_week}"
        parts = ["one curve for all weeks" if len(self.table) == 1 else weeks]
        counts = zip(AXES, self.table.shape[1:4], strict=True)
        parts += [f"{count} {axis} levels" for axis, count in counts if count > 1]
        parts += [f"{self.points} points", f"{self.table.min():.4g} to {self.table.max():.4g}"]
        return f"<WaterValues: {', '.join(parts)} {self.unit}>"

    def _repr_html_(self) -> str:
        levels = [(count - 1) // 2 for count in self.table.shape[1:4]]
        rows = np.unique(np.linspace(0, len(self.table) - 1, 12).round().astype(int))
        columns = {"week": self.first_week + rows}
        for point in np.unique(np.linspace(0, self.points - 1, 6).round().astype(int)):
            columns[f"{100 * point / (self.points - 1):.4g} %"] = self.table[rows, *levels, point]
        shown = zip(AXES, self.table.shape[1:4], levels, strict=True)
        at_levels = "".join(f"; {axis} level {level}" for axis, count, level in shown if count > 1)
        return html_table(repr(self)[1:-1] + at_levels, columns)

    @property
    def last_week(self) -> int:
        """The week of the last row."""
        return self.first_week + len(self.table) - 1

    @property
    def weeks(self) -> range:
        """The weeks that the table holds."""
        return range(self.first_week, self.last_week + 1)

    @property
    def repeats(self) -> bool:
        """Whether the table serves every week."""
        return len(self.table) in (1, YEAR)

    @property
    def points(self) -> int:
        """The number of fillings on a curve; there is one layer fewer."""
        return int(self.table.shape[4])

    @property
    def price_levels(self) -> int:
        """Their number; they count from 0."""
        return int(self.table.shape[1])

    @property
    def snow_levels(self) -> int:
        """Their number; they count from 0."""
        return int(self.table.shape[2])

    @property
    def inflow_levels(self) -> int:
        """Their number; they count from 0."""
        return int(self.table.shape[3])

    @cached_property
    def factor(self) -> float:
        """What turns the table's numbers into money per GWh."""
        return unit_factor(self.unit)

    @cached_property
    def _common_range(self) -> tuple[float, float]:
        """Every curve passes through the values from the first of these up to the second."""
        return float(self.table[..., -1].max()), float(self.table[..., 0].min())

    @cached_property
    def _limit_layers(self) -> LimitLayers | None:
        return None if self.fitted_for is None else limit_layers(self.fitted_for, self.points - 1)

    def replace(self, **changes: Any) -> WaterValues:
        """A copy with some of the constructor's arguments changed, and checked anew.

        A new `unit` does not convert the numbers. The copy's `files` are marked as edited, unless
        they are among the changes.
        """
        arguments = self._arguments()
        arguments["files"] = mark_edited(self.files)
        changed = WaterValues(**(arguments | changes))
        settled = UnitWarning.__name__ if "unit" in changes else None
        changed._add_doubts(doubt for doubt in self._doubts if doubt["kind"] != settled)
        return changed

    def curve(
        self,
        week: float,
        snow_level: float | None = None,
        price_level: float | None = None,
        inflow_level: float | None = None,
    ) -> Floats:
        """A week's curve, as [point] from empty to full, in the table's unit.

        Args:
            week: A fraction blends two weeks.
            snow_level, price_level, inflow_level: From 0; fractions interpolate. Needed when the
                table has several.

        Raises:
            InputError: If the week or a level lies outside the table, or a level is needed.
        """
        week = to_week(week)
        weeks = whole_weeks([week])
        self.check_weeks(weeks)
        levels = self.checked_levels((price_level, snow_level, inflow_level), weeks=1)
        curves = self.nearest_curves(weeks, levels)
        return blend(curves[0], curves[-1], week % 1)

    @keeps_doubts
    def scaled_to(
        self,
        price: float,
        *,
        week: Week,
        filling: float,
        snow_level: float | None = None,
        price_level: float | None = None,
        inflow_level: float | None = None,
        first_year: int | None = None,
        check_limits: bool = True,
    ) -> WaterValues:
        """A copy in today's money: every curve times the factor that makes one point worth `price`.

        The depletion thresholds still refer to the curves before scaling, so layers keep their
        sizes. The factor is kept in `scaling`, and in the provenance of results. It is the curve
        that gets the price: layers meet it with `layer_value="mean"`, and by default lie below it.

        Args:
            price: What the water is worth today, such as a spot or forward price, in `unit`.
            week: The week in which it is worth that.
            filling: The place on the curve at which it is, from 0 to 1.
            snow_level, price_level, inflow_level: Today's; needed when the table has several.
            first_year: The study's first year, for a date.
            check_limits: Warn if the filling lies on an end of the curve, where spill or shortage
                sets the value.

        Raises:
            InputError: If the week or a level lies outside the table, or the water is worth
                nothing there.

        >>> WaterValues([60, 20, 5]).scaled_to(30, week=1, filling=0.5).curve(week=1)
        array([90. , 30. ,  7.5])
        """
        price, filling = check_anchor(price, filling)
        week = to_week(week, first_year)
        curve = self.curve(week, snow_level, price_level, inflow_level)
        value = self._value_at(curve, week, filling)
        factor = factor_to(price, value, week, filling)
        if check_limits:
            warn_of_extreme_anchor(value, curve, self.table, factor)
        scaling = record_scaling(self.scaling, factor, price, week, filling)
        return self.replace(table=self.table * factor, files=self.files, scaling=scaling)

    def _value_at(self, curve: Floats, week: float, filling: float) -> float:
        """A fitted curve is read above its minimum, since the points below it hold a penalty."""
        places, first = np.linspace(0, 1, self.points), 0
        if (layers := self._limit_layers) is not None:
            rows = [row_of(int(whole)) for whole in whole_weeks([week])]
            penalised = (layers.below_minimum | layers.on_minimum)[rows]
            first = int(penalised.sum(axis=1).max())
        return float(np.interp(filling, places[first:], curve[first:]))

    def check_weeks(self, weeks: Sequence[float]) -> None:
        """Raise `InputError` if the table does not cover all these whole `weeks`."""
        if not self.repeats and (min(weeks) < self.first_week or max(weeks) > self.last_week):
            week = next(week for week in weeks if week not in self.weeks)
            raise self._error(
                f"{name_week(week, weeks)} lies outside the water values, which cover weeks "
                f"{self.first_week} to {self.last_week}; only one curve or exactly {YEAR} weeks "
                "repeat"
            )

    def checked_levels(self, given: Sequence[Any], weeks: int) -> tuple[Level, ...]:
        """The `given` price, snow and inflow levels, each a float or an array of `weeks` numbers.

        Raises:
            InputError: If a level is needed, has another shape, or lies outside the table.
        """
        axes = zip(AXES, self.table.shape[1:4], given, strict=True)
        return tuple([self._level(axis, count, level, weeks) for axis, count, level in axes])

    def _level(self, axis: str, count: int, given: Any, weeks: int) -> Level:
        if given is None and count == 1:
            return 0.0
        if type(given) in (int, float) and 0 <= given <= count - 1:
            return float(given)
        choices = ", ".join(map(str, range(count))) if count <= 12 else f"0 to {count - 1}"
        if given is None:
            raise self._error(
                f"the water values have {count} {axis} levels; choose one of {choices}, or a "
                f"fraction between them ({axis}_level=, --{axis}-level)"
            )
        level = to_floats(given, f"{axis}_level")
        if level.shape not in ((), (weeks,)):
            raise self._error(
                f"{axis}_level has shape {level.shape}; give one level, or one for each of the "
                f"{weeks} weeks"
            )
        outside = level[~((level >= 0) & (level <= count - 1))]
        if outside.size:
            raise self._error(
                f"{axis}_level {outside[0]:g} lies outside the water values, whose {axis} levels "
                f"count from 0: {choices}"
            )
        return level if level.ndim else float(level)

    def nearest_curves(self, weeks: Sequence[float], levels: Sequence[Level]) -> Floats:
        """[week, point] in the table's unit, for whole `weeks` at `levels` from `checked_levels`.

        A week outside the table gets the same week of the nearest year that has it, or else the
        nearest curve.
        """
        held = self.weeks
        rows = [nearest_held(int(week), held) - held.start for week in weeks]
        if all(isinstance(level, float) and level.is_integer() for level in levels):
            price, snow, inflow = map(int, levels)
            return self.table[:, price, snow, inflow][rows]
        return self._interpolate((rows,), levels)

    def _interpolate(self, index: tuple[Any, ...], levels: Sequence[Level]) -> Floats:
        if not levels:
            return self.table[index]  # type: ignore[no-any-return]
        level, rest = np.atleast_1d(levels[0]), levels[1:]
        low = self._interpolate((*index, level.astype(int)), rest)
        weight = level[:, None] % 1
        if not weight.any():
            return low
        high = self._interpolate((*index, np.ceil(level).astype(int)), rest)
        # Exact at whole levels, and where both curves agree.
        blend: Floats = low + weight * (high - low)
        return blend

    def place(self, week: float, levels: Sequence[float]) -> str:
        """A `week` and its price, snow and inflow `levels` in words, for a message."""
        parts = [f"{self.source}: week {week}".removeprefix(": ")]
        for axis, count, level in zip(AXES, self.table.shape[1:4], levels, strict=True):
            if count > 1 or axis == "snow":
                parts.append(f"{axis} level {level:g}")
        return ", ".join(parts)

    def _error(self, message: str) -> InputError:
        return InputError(f"{self.source}: {message}".removeprefix(": "))


def _value_problems(table: Floats, first_week: int) -> list[str]:
    bad = ~(np.abs(table) <= MAX_FIGURE)
    problems = []
    for row, price, snow, inflow in np.argwhere(bad.any(axis=-1))[:1000]:
        point = bad[row, price, snow, inflow].argmax()
        levels = zip(AXES, table.shape[1:4], (price, snow, inflow), strict=True)
        problems.append(
            f"week {first_week + row}, "
            + "".join(f"{axis} level {level}, " for axis, count, level in levels if count > 1)
            + f"{100 * point / (table.shape[-1] - 1):.4g} % filling: "
            + f"found {table[row, price, snow, inflow, point]:g}; expected a finite number"
        )
    return problems
