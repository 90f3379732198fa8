"""A model's levels in any week, from a history that runs up to about today."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.names import matching_names
from endvalue._base.units import money_conflict, money_of, unit_factor
from endvalue._inputs.by_area import for_area, is_by_area
from endvalue._method.sources import AreaLevels, Query
from endvalue.errors import InputError
from endvalue.fitting._levels import LevelAxis, to_levels
from endvalue.history import History, RecentWeeks
from endvalue.weeks import (
    STALE_WEEKS,
    Weeks,
    row_of,
    serial_moments,
    serial_week,
    week_probably_meant,
)

# A new year sets a record now and then, most of all for inflow, whose wet years come in runs.
_MARGINS = {"price": 0.25, "inflow": 0.6}
_SERIES = {"price": "prices", "inflow": "inflow"}
_SETTLE_RECENT = "check_recent=False (--no-check-recent)"
_NAME_THE_YEAR = "the year that the weeks count from (first_year=, --first-year)"


class Today(NamedTuple):
    """What a recent history says of a batch of weeks."""

    levels: dict[str, Floats]
    """[week], for "inflow" and "price"."""
    doubts: list[str]
    price_excess: float = 1.0
    """See `LevelAxis.excess`."""

    def of_first_week(self) -> dict[str, float]:
        return {name: float(levels[0]) for name, levels in self.levels.items()}


class LevelFinder(NamedTuple):
    """What a model needs to know of itself in order to find its levels."""

    counts: Mapping[str, int]
    """The number of "price" and of "inflow" levels."""
    axes: Mapping[str, LevelAxis]
    """The inflow if it has several levels, and the prices of a price taker."""
    blocks: int
    """The number of prices in a week of the fit."""
    unit: str
    area_names: Sequence[str | None]
    """The names that the model's area goes by."""

    def today(
        self,
        recent: History,
        weeks: Weeks,
        first_year: int | None,
        names: Iterable[str],
        area: str = "",
    ) -> Today:
        """The levels on the axes `names`. `area` is that of the reservoirs, if there are any."""
        if message := other_area(recent, [*self.area_names, area]):
            raise InputError(message)
        axes = {name: self.axes[name] for name in names if name in self.axes}
        return _find_levels(axes, recent, self.unit, weeks, first_year)

    def for_run(self, query: Query) -> AreaLevels:
        """The levels that are given, and for the rest those of the recent history."""
        options, recent = query.options, _recent_of(query)
        levels = {axis: self._given_level(query, axis, recent) for axis in self.counts}
        doubts: list[str] = []
        if recent is not None:
            open_axes = [axis for axis, level in levels.items() if level is None]
            today = self.today(recent, query.weeks, options["first_year"], open_axes, query.area)
            levels |= {axis: x if len(x) > 1 else float(x[0]) for axis, x in today.levels.items()}
            if options["check_recent"]:
                doubts = [f"{doubt}; or accept it with {_SETTLE_RECENT}" for doubt in today.doubts]
        for axis, count in self.counts.items():
            if levels[axis] is None and count > 1:
                raise InputError(
                    f"the model has {count} {axis} levels; give the latest history as recent= "
                    f"(--{_SERIES[axis]}), or choose a level from 0 to {count - 1} ({axis}_level=, "
                    f"--{axis}-level)"
                )
        return AreaLevels([levels["price"], None, levels["inflow"]], recent, doubts)

    def _given_level(self, query: Query, axis: str, recent: History | None) -> Any:
        option = f"{axis}_level"
        given = query.options.get(option)
        if given is None or query.leaves_out(given):
            return None
        beside_curves = len(query.areas_taking_recent) < len(query.sources)
        if beside_curves and not is_by_area(query.area, given):
            # One level for all areas may be meant for those with curves alone.
            if self.counts[axis] == 1:
                return None
            if recent is not None:
                raise InputError(
                    f"{option} is given for all areas, but recent= sets this model's levels; "
                    f"give {option} by area"
                )
        return query.level_by_week(given, option)


def _recent_of(query: Query) -> Any:
    given = query.options["recent"]
    if isinstance(given, Mapping):
        if not given or query.leaves_out(given):
            return None
        return for_area(query.area, given, "recent history")
    if given is not None and len(query.areas_taking_recent) > 1:
        raise InputError("recent= is one history, but there are several models; give it by area")
    return given


def other_area(recent: Any, areas: Sequence[str | None]) -> str | None:
    """What to say if the history is another area's. The model's area goes by the names `areas`."""
    if not isinstance(recent, History):
        raise InputError(
            f"expected recent= to be a History, found {type(recent).__name__}; see read_history()"
        )
    known = [area for area in areas if area]
    if not (recent.area and known) or matching_names(recent.area, known):
        return None
    return (
        f"the recent history is that of {recent.area!r}, but the model is for {known[0]!r}. If "
        f"those are two names of one area, give dataclasses.replace(recent, area={known[0]!r})"
    )


def _find_levels(
    axes: dict[str, LevelAxis], recent: History, unit: str, weeks: Weeks, first_year: int | None
) -> Today:
    """The levels of a model whose money is in `unit`. No week after the one asked for is read."""
    series = {name: _series_of(name, recent, unit) for name in axes}
    deciding = [own.last for name, own in series.items() if own and axes[name].count > 1]
    shared_end = serial_week(recent.last_year, recent.last_week)
    today = max(deciding, default=shared_end)
    moments = serial_moments(weeks, today, first_year)
    found, doubts, excess = {}, [], 1.0
    for name, axis in axes.items():
        own = series[name]
        if own is None or moments.min() < own.ends[0]:
            if axis.count == 1:
                continue
            raise InputError(_too_short(name, axis, own, recent, moments.min()))
        # Where no year is given, week 52 of a history that ends with week 53 stands for today.
        heard = np.where((moments == own.last) & (first_year is None), own.ends[-1], moments)
        known = np.searchsorted(own.ends, heard, side="right") - 1
        rows = row_of(own.ends.astype(np.int64) + 1)
        index = axis.index_of(own.figures, rows)
        if axis.count > 1:
            found[name] = levels = to_levels(index[known], axis.centres[rows[known]])
            ahead = np.floor(moments).astype(np.int64) - own.last
            if (later := ahead > 0).any():
                expected = axis.expected_levels(levels[later][0], rows[-1], ahead.max())
                levels[later] = expected[ahead[later] - 1]
            doubts += _doubts_of_series(name, own, weeks, heard)
        latest = known.max()
        doubts += doubts_of_today(name, axis, index[latest], own.figures[: latest + 1])
        if name == "price":
            excess = axis.excess(index[latest], rows[: latest + 1])
    if found and first_year is None:
        doubts += _doubts_of_guess(weeks, moments, today, recent)
    elif found:
        # Prices that run years beyond the inflow do not make the inflow's last week a slip.
        doubts += _doubts_of_first_year(weeks, moments, min(today, shared_end), recent)
    return Today(found, list(dict.fromkeys(doubts)), excess)


def _doubts_of_series(name: str, own: RecentWeeks, weeks: Weeks, moments: Floats) -> list[str]:
    """Whether something that the user has given, or would expect, goes unheard."""
    doubts, what = [], _SERIES[name]
    ends_with = f"the recent history ends with {own.describe_end()}"
    if own.is_outdated:
        doubts.append(
            f"history.{what} has been changed, but history.recent_{what}, which sets the levels, "
            "has not. Change that too, or read the changed table"
        )
    if own.cut_short and moments.max() >= own.last + 1:
        doubts.append(f"{ends_with}, since {own.cut_short}")
    if (ahead := int(moments.min()) - own.last) > STALE_WEEKS:
        doubts.append(
            f"{ends_with}, {ahead} weeks before the week asked for, so it says little of the "
            f"levels. Give a newer one, or {_NAME_THE_YEAR}"
        )
    for position in np.flatnonzero((own.last <= moments) & (moments < own.ends[-1])).tolist():
        if weeks[position] not in weeks.origins:
            doubts.append(
                f"{ends_with}, but week {weeks[position]} is taken to end before that week. For "
                "the end of week 53, give a date in it"
            )
    return doubts


def _doubts_of_first_year(weeks: Weeks, moments: Floats, last: int, recent: History) -> list[str]:
    """Whether weeks that all lie in the past were meant for today, a year or more later."""
    first, back = min(weeks), last - int(moments.min())
    # A date names its own year, and a week with many decimals was worked out from one.
    if first in weeks.origins or first != round(first, 2) or moments.max() >= last + 1:
        return []
    if (meant := week_probably_meant(first, back, last)) is None:
        return []
    return [
        f"week {first:g}, counted from the first year, lies {back} weeks before the recent history "
        f"ends, with {recent._describe_end()}. Is week {meant:g} meant? If not, give a date"
    ]


def _doubts_of_guess(weeks: Weeks, moments: Floats, today: int, recent: History) -> list[str]:
    """Whether weeks without a year are put in the wrong one."""
    ahead = [int(moment) - today for moment in moments]
    newest = max(own.last for name in _SERIES.values() if (own := recent._recent_weeks(name)))
    by_week = dict(zip(map(int, weeks), ahead, strict=True))
    breaks = [week for week, n in by_week.items() if by_week.get(week + 1, n + 1) != n + 1]
    if newest > today + STALE_WEEKS and (serial_moments(weeks, newest, None) != moments).any():
        guess = "the weeks are taken to count from the earlier one's year until that table is newer"
    elif (back := -max(ahead)) > STALE_WEEKS:
        guess = (
            f"the week asked for is taken to lie {back} weeks before that, not in the coming year"
        )
    elif breaks:
        guess = f"weeks {breaks[0]} and {breaks[0] + 1} are taken to lie in different years"
    else:
        return []
    return [
        f"the recent history ends with {recent._describe_end()}, and {guess}. Give {_NAME_THE_YEAR}"
    ]


def _series_of(name: str, recent: History, unit: str) -> RecentWeeks | None:
    """The "inflow", or the "price" in `unit`."""
    own = recent._recent_weeks(_SERIES[name])
    if own is None or name == "inflow" or recent.unit is None:
        return own
    ratio = unit_factor(recent.unit) / unit_factor(unit)
    # "mu" stands for any money, so nothing tells how to convert to or from it.
    unnamed = "mu" in (money_of(unit).currency, money_of(recent.unit).currency)
    if money_conflict([recent.unit, unit]) or (unnamed and ratio != 1):
        raise InputError(
            f"the recent prices are in {recent.unit}, but the model is in {unit}; money is not "
            "converted"
        )
    return own._replace(figures=own.figures * ratio)


def _too_short(
    name: str, axis: LevelAxis, own: RecentWeeks | None, recent: History, earliest: float
) -> str:
    what = _SERIES[name]
    if own is None and name == "inflow" and recent.filling is not None:
        return (
            f"the model has {axis.count} inflow levels, but a filling implies no inflow without "
            "the storage; add a column 'storage (GWh)' to its table, or give inflow_level="
        )
    if own is None:
        return (
            f"the model has {axis.count} {name} levels, but the recent history holds no {what}; "
            f"read them too (--{what}), or give {name}_level="
        )
    return (
        f"the recent {what} cover the {len(own.ends)} weeks up to {own.describe_end()}, but a week "
        f"asked for ends {own.last - int(earliest)} weeks before that. Give a longer history, or "
        + _NAME_THE_YEAR
    )


def doubts_of_today(name: str, axis: LevelAxis, index: float, series: Floats) -> list[str]:
    """Whether an index lies beyond all that the fit has seen. `series` ends with its week."""
    if axis.has_seen(index, _MARGINS[name]) and not (name == "price" and axis.is_far_below(series)):
        return []
    usual = axis.history.mean() / axis.recent_factor
    month = f"{series[-4:].mean():,.4g} in the last month, against {usual:,.4g}"
    if name == "price":
        return [
            f"today's prices lie outside the fitted years ({month} on average), and the water "
            "values cannot follow them there. Put the model in today's money with "
            "model.scaled_to(price, ..., recent=) (--scaled-to), or fit it again"
        ]
    return [
        f"today's inflow lies outside the fitted years ({month} GWh a week on average), and the "
        "water values cannot follow it there. Check the latest weeks, or fit the model again"
    ]
