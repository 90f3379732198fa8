"""The weeks up to today, from which today's levels are found."""

from typing import Any

import numpy as np

from endvalue._base.arrays import Floats
from endvalue.errors import InputError, InputWarning, warn
from endvalue.fitting._history import BY_WEEK, BY_YEAR, check_figures, check_stated_unit, follows_on
from endvalue.fitting._labels import Labelled, read_labelled
from endvalue.size_limits import MAX_FIGURE
from endvalue.weeks import YEAR


def recent_inflow(given: Any, week: int, first_week: int | None) -> Floats:
    """[week]: the inflow of the weeks in a row that end with `week`."""
    check_stated_unit(given, "inflow")
    figures = read_labelled(given, "inflow", BY_WEEK, BY_YEAR)
    return _up_to(figures, "inflow", week, first_week, lowest=0.0)


def recent_prices(given: Any, week: int, first_week: int | None, blocks: int) -> Floats:
    """[week]: their mean prices. `blocks` is the number that the model was fitted with."""
    layouts = [BY_WEEK, BY_YEAR, ("week", "block"), (*BY_YEAR, "block")]
    figures = read_labelled(given, "prices", *layouts)
    if tuple(figures.labels) == BY_YEAR and figures.labels["week"] is None:
        columns = figures.values.shape[1]
        if columns != YEAR or blocks == YEAR:
            figures = read_labelled(given, "prices", ("week", "block"), BY_YEAR)
    if "block" in figures.labels:
        labels = {name: found for name, found in figures.labels.items() if name != "block"}
        figures = Labelled(figures.values.mean(axis=-1), labels)
    return _up_to(figures, "prices", week, first_week, lowest=-MAX_FIGURE)


def _up_to(
    figures: Labelled, what: str, week: int, first_week: int | None, lowest: float
) -> Floats:
    """Drops what comes after `week`, unread."""
    if "year" in figures.labels:
        values, weeks = _join_years(figures, what)
        week = weeks[-1] - (weeks[-1] - 1) % YEAR + (week - 1) % YEAR
    else:
        values = figures.values
        weeks = list(figures.labels["week"] or _number_weeks(len(values), what, week, first_week))
        if weeks[-1] <= YEAR < week and figures.labels["week"]:
            week = (week - 1) % YEAR + 1
    if week not in weeks:
        raise InputError(
            f"the levels of week {week} need its {what}, but found weeks {weeks[0]} to {weeks[-1]}"
        )
    last = first = weeks.index(week)
    while first and weeks[first - 1] == weeks[first] - 1:
        first -= 1
    if first and week - weeks[first] < YEAR // 2:
        raise InputError(f"{what} lacks week {(weeks[first] - 2) % YEAR + 1}")
    recent = values[first : last + 1]
    names = tuple((number - 1) % YEAR + 1 for number in weeks[first : last + 1])
    check_figures(Labelled(recent, {"week": names}), what, lowest=lowest)
    return recent


def _join_years(figures: Labelled, what: str) -> tuple[Floats, list[int]]:
    """The last years that follow each other, as one series with its week numbers."""
    count, columns = figures.values.shape
    in_year = figures.labels["week"] or range(1, columns + 1)
    if in_year[0] < 1 or in_year[-1] > YEAR or (count > 1 and columns != YEAR):
        raise InputError(f"{what} has shape {(count, columns)}; a year has weeks 1 to {YEAR}")
    follows = follows_on(figures.years, count)
    first = max(year for year in range(count) if not follows[year])
    values = figures.values[first:].ravel()
    weeks = [YEAR * year + week for year in range(count - first) for week in in_year]
    # A table by year and week is empty before its first row.
    start = int(np.isnan(values).argmin())
    return values[start:], weeks[start:]


def _number_weeks(count: int, what: str, week: int, first_week: int | None) -> range:
    if first_week is not None:
        return range(first_week, first_week + count)
    if count % YEAR == 0 and week % YEAR:
        warn(
            InputWarning(
                f"the last of the {count} values of {what} is taken as that of week {week}, but "
                "they look like whole years. Give the week of the first with first_week=: 1, or "
                f"{week - count + 1} if they do end in week {week}"
            )
        )
    return range(week - count + 1, week + 1)
