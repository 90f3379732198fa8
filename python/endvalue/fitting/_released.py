"""Routes that only programs written for 0.2.0 use. They are promised for good, and frozen.

That release had no `recent=`, and its fit always took a `Market`. So programs pass the parts of a
`History` around as bare arrays, which know neither their area, their unit nor their years:

    model.levels(week, inflow, prices)          # Today: model.levels(week, recent=history)
    fit_water_values(history.inflow, market)    # Today: fit_water_values(history)

The code here finds out what such arrays stand for, and warns where they have left something behind.
New work belongs in the present routes, which this module calls.
"""

import dataclasses
import math
from typing import Any

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.units import UNKNOWN_UNIT, same_money_unit
from endvalue._inputs.figures import Figures
from endvalue.errors import InputError, InputWarning, warn
from endvalue.fitting._levels import to_levels
from endvalue.fitting._plausibility import doubts_of_scale, warn_of_doubts, warn_of_units
from endvalue.fitting._today import LevelFinder, doubts_of_today, other_area
from endvalue.fitting._weekly import (
    BY_WEEK,
    BY_YEAR,
    check_figures,
    follows_on,
    read_labelled,
    to_count,
)
from endvalue.fitting.limits import MAX_HISTORY_YEARS
from endvalue.fitting.market import Market
from endvalue.history import History
from endvalue.size_limits import MAX_FIGURE, MAX_WEEK, check_size
from endvalue.weeks import YEAR, Weeks, are_whole_years, row_of, rows_up_to, years_before

_FIRST_CALENDAR_YEAR = 1800
_LAYOUTS = (BY_WEEK, BY_YEAR, ("week", "block"), (*BY_YEAR, "block"))


def levels_without_recent(
    finder: LevelFinder,
    moment: Weeks,
    given: dict[str, Any],
    first_week: int | None,
    first_year: int | None,
    check_units: bool,
) -> dict[str, float]:
    """`FittedModel.levels` for a `given` "inflow" and "price", which are arrays or frames.

    A `History` in the place of the inflow serves as `recent=`, on the axes that it covers.
    """
    found, from_history = {}, []
    if isinstance(history := given["inflow"], History):
        has_own_prices = given["price"] is None or given["price"] is history.prices
        from_history = ["inflow", "price"] if has_own_prices else ["inflow"]
        # This route takes the history of any area, and a model without a unit.
        unit = None if finder.unit == UNKNOWN_UNIT else history.unit
        recent = dataclasses.replace(history, area=None, unit=unit)
        today = finder.today(recent, moment, first_year, from_history)
        doubts = filter(None, [other_area(history, finder.area_names), *today.doubts])
        warn_of_doubts(list(doubts) if check_units else [], "check_units")
        found = today.of_first_week()

    week, first_week = math.floor(moment[0]), check_first_week(first_week)
    of_scale, of_today = [], []
    for name, axis in finder.axes.items():
        what = "prices" if name == "price" else name
        if axis.count == 1 or name in from_history:
            continue
        if given[name] is None:
            raise InputError(
                f"the model has {axis.count} {name} levels; give the weeks so far as {what}=, or "
                "a history as recent="
            )
        if name == "inflow":
            weeks = _recent_inflow(given[name], week, first_week)
        else:
            weeks, stated = _recent_prices(given[name], week, first_week, finder.blocks)
            if stated and not same_money_unit(stated, finder.unit):
                of_scale.append(
                    f"the prices are marked {stated}, and were {finder.unit} in the fit"
                )
        if first_year is not None:
            _warn_of_other_year(given[name], what, week, first_year)
        rows = rows_up_to(week, len(weeks))
        index = axis.index_of(weeks, rows)[-1]
        found[name] = float(to_levels(index, axis.centres[rows[-1]]))
        fitted = axis.history[:, rows[-YEAR:]] / axis.recent_factor
        of_scale += doubts_of_scale(name, weeks[-YEAR:], fitted)
        of_today += doubts_of_today(name, axis, index, weeks)
    if check_units:
        warn_of_units(of_scale)
        warn_of_doubts([] if of_scale else of_today, "check_units")
    return found


def check_first_week(first_week: Any) -> int | None:
    return None if first_week is None else to_count(first_week, "first_week", lowest=-MAX_WEEK)


def takes_any_area(market: Market | None) -> bool:
    """A fit that gets a `Market` only warns of another area's history, since 0.2.0 accepted it."""
    return market is not None


def warn_of_unregulated_left_behind(inflow: Any) -> None:
    """For a fit or simulation that gets `history.inflow`, and no `unregulated`."""
    left, memory = history_of(inflow), (inflow, getattr(inflow, "base", None))
    is_whole = left is not None and not np.any(np.asarray(left.unregulated))
    if not is_whole and any(id(array) in History._beside_unregulated for array in memory):
        warn(
            InputWarning(
                "the history has unregulated inflow too, which history.inflow leaves out. "
                "Give the history whole, as in fit_water_values(history, ...), or confirm it "
                "with unregulated=0"
            )
        )


def history_of(inflow: object) -> History | None:
    """The newest history whose `inflow` is this array, or holds it as a slice."""
    if isinstance(inflow, np.ndarray):
        for reference in reversed(History._living.valuerefs()):
            history = reference()
            if history and history.inflow is not None and np.shares_memory(inflow, history.inflow):
                return history
    return None


def _recent_inflow(given: Any, week: int, first_week: int | None) -> Floats:
    """[week]: the inflow of the weeks in a row that end with `week`."""
    figures = read_labelled(given, "inflow", BY_WEEK, BY_YEAR)
    return _up_to(figures, "inflow", week, first_week, lowest=0.0)


def _recent_prices(
    given: Any, week: int, first_week: int | None, blocks: int
) -> tuple[Floats, str | None]:
    """[week]: their mean prices, and their stated unit. The fit had `blocks` blocks a week."""
    figures = read_labelled(given, "prices", *_LAYOUTS)
    if tuple(figures.labels) == BY_YEAR and figures.labels["week"] is None:
        columns = figures.values.shape[1]
        if columns != YEAR or blocks == YEAR:
            figures = read_labelled(given, "prices", ("week", "block"), BY_YEAR)
    if "block" in figures.labels:
        labels = {name: found for name, found in figures.labels.items() if name != "block"}
        figures = Figures(figures.values.mean(axis=-1), labels, figures.unit)
    return _up_to(figures, "prices", week, first_week, lowest=-MAX_FIGURE), figures.unit


def _warn_of_other_year(given: Any, what: str, week: int, first_year: int) -> None:
    """A table's last row is read as this year, which its own year numbers may deny."""
    whole = history_of(given)
    years: tuple[int, ...] | None
    if whole is not None and given is whole.inflow:
        years = whole.years
    else:
        years = read_labelled(given, what, *_LAYOUTS).years
    year = first_year + years_before(week)
    # Weather years are often numbered from 1, and then tell nothing of the calendar.
    if years and years[-1] != year and years[-1] > _FIRST_CALENDAR_YEAR:
        warn(
            InputWarning(
                f"the week lies in {year}, but its level is read from {years[-1]}, the last year "
                f"of the {what}. Give the history whole, as recent=, or confirm it by giving the "
                "week as a number, without first_year"
            )
        )


def _up_to(figures: Figures, what: str, week: int, first_week: int | None, lowest: float) -> Floats:
    """The figures up to `week`. Later ones are not checked, since they may not be known yet."""
    labels = figures.labels["week"]
    in_year = row_of(week) + 1
    if "year" in figures.labels:
        values = _join_years(figures, what, week)
        first, last = 1, len(values) - YEAR + in_year
    elif labels is None:
        values = figures.values
        first, last = _first_week(len(values), what, week, first_week), week
    else:
        check_size(f"weeks of {what}", labels[-1] - labels[0], MAX_HISTORY_YEARS * YEAR)
        first, last = labels[0], in_year if labels[-1] <= YEAR else week
        values = np.full(labels[-1] - first + 1, np.nan)
        values[np.subtract(labels, first)] = figures.values
    if not first <= last < first + len(values):
        raise InputError(
            f"the levels of week {week} need its {what}, but found weeks {first} to "
            f"{first + len(values) - 1}"
        )
    # A table by year and week is empty before its first row.
    values = values[: last - first + 1]
    values = values[np.isnan(values).argmin() :]
    weeks = tuple((rows_up_to(week, len(values)) + 1).tolist())
    check_figures(Figures(values, {"week": weeks}), what, lowest=lowest)
    return values


def _join_years(figures: Figures, what: str, week: int) -> Floats:
    """The last years that follow each other, as one series of whole years."""
    count, columns = figures.values.shape
    labels = figures.labels["week"]
    weeks = labels or range(1, columns + 1)
    if weeks[0] < 1 or weeks[-1] > YEAR or (labels is None and count > 1 and columns != YEAR):
        raise InputError(f"{what} has shape {(count, columns)}; a year has weeks 1 to {YEAR}")
    table = np.full((count, YEAR), np.nan)
    table[:, np.subtract(weeks, 1)] = figures.values
    year, position = years_before(week), row_of(week)
    if 0 < year < count - 1 and not np.isnan(table[-1, position + 1 :]).all():
        raise InputError(
            f"week {week} may lie in row {year + 1} or in the last of the {count} years of {what}; "
            f"end the table with this year, and ask for week {position + 1}"
        )
    follows = follows_on(figures.years, count)
    first = max(year for year in range(count) if not follows[year])
    return table[first:].ravel()


def _first_week(count: int, what: str, week: int, first_week: int | None) -> int:
    if first_week is not None:
        return first_week
    if are_whole_years(count) and not are_whole_years(week):
        warn(
            InputWarning(
                f"the last of the {count} values of {what} is taken as that of week {week}, but "
                "they look like whole years. Give the week of the first with first_week=: 1, or "
                f"{week - count + 1} if they do end in week {week}"
            )
        )
    return week - count + 1
