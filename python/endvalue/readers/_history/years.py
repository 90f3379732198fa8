"""Pairs the years of several series by their labels."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from endvalue._base.arrays import Floats
from endvalue.errors import InputError, InputWarning, warn
from endvalue.readers._history.series import Series
from endvalue.weeks import YEAR, is_whole

# Wet and dry years differ by a few times and prices by some twenty, but MW and MWh a week by 168.
_OTHER_UNIT = 100


def whole_years(series: Series) -> range:
    """Those that lie within the table's span, with or without gaps."""
    return range(-(-series.span.start // YEAR), series.span.stop // YEAR)


def choose_years(tables: Sequence[Series], given: Iterable[int] | None) -> tuple[int, ...]:
    """The given years, or else the whole ones that all tables have."""
    covered = [
        f"the {series.source.quantity} has {describe_years(whole_years(series))}"
        for series in tables
    ]
    for series in tables:
        if not whole_years(series):
            raise InputError(
                f"{series.source.table.source}: too few years; expected at least one from week 1 "
                f"to {YEAR}, found {describe_weeks(series.span)}"
            )
    common = set.intersection(*(set(whole_years(series)) for series in tables))
    if given is not None:
        years = list(given) if isinstance(given, Iterable) else [given]
        if not years or not all(map(is_whole, years)):
            raise InputError(
                f"years is {given!r}; expected whole numbers, such as range(1991, 2021)"
            )
        chosen = set(map(int, years))
        if lacking := chosen - common:
            raise InputError(f"cannot use {describe_years(lacking)}: {', and '.join(covered)}")
        return tuple(sorted(chosen))
    if not common:
        raise InputError(
            f"found no year in common: {', and '.join(covered)}. Years are paired by their "
            "numbers, so number them alike"
        )
    if any(len(whole_years(series)) > len(common) for series in tables):
        first, last = min(common), max(common)
        warn(
            InputWarning(
                f"only {describe_years(common)} can be used: {', and '.join(covered)}. Confirm "
                f"that with years=range({first}, {last + 1}) (--years {first}-{last})"
            )
        )
    return tuple(sorted(common))


def take_years(series: Series, years: Sequence[int]) -> Floats:
    """[year, week, block]."""
    weeks = [YEAR * year + week for year in years for week in range(YEAR)]
    check_gaps(series, weeks)
    table = np.array([series.weeks[week] for week in weeks]).reshape(len(years), YEAR, -1)
    sizes = np.abs(table).mean(axis=(1, 2))
    if series.source.quantity != "unregulated" and sizes.max() > _OTHER_UNIT * sizes.min():
        low, high = sizes.argmin(), sizes.argmax()
        raise InputError(
            f"{series.source.table.source}: mixed units, or zeros for missing figures? The mean "
            f"{series.source.quantity} is {sizes[low]:.4g} in year {years[low]} and "
            f"{sizes[high]:.4g} in year {years[high]}. Correct the table, or choose years of one "
            "kind with years= (--years)"
        )
    return table


def take_latest(
    tables: Mapping[str, Series], fitted: Mapping[str, Floats], chosen_year: int | None
) -> tuple[int, dict[str, Floats]]:
    """The last week that all tables have, and equally many weeks of each that end with it.

    Faults after the last year that the caller chose make the weeks end with that year.
    """
    last = min(series.span[-1] for series in tables.values())
    try:
        recent = {name: _take_recent(found, last, fitted[name]) for name, found in tables.items()}
    except InputError:
        if chosen_year is None:
            raise
        last = YEAR * (chosen_year + 1) - 1
        recent = {name: _take_recent(found, last, fitted[name]) for name, found in tables.items()}
        remark = f"the latest weeks are those of year {chosen_year}, since later ones have faults"
        tables["inflow"].source.remark(remark)
    length = min(map(len, recent.values()))
    return last, {name: weeks[-length:] for name, weeks in recent.items()}


def _take_recent(series: Series, last: int, table: Floats) -> Floats:
    """[week]: the means of the weeks in a row that end with `last`. `table` shows their scale."""
    first = last
    while first - 1 in series.weeks:
        first -= 1
    check_gaps(series, range(max(last - YEAR + 1, series.span.start), last + 1))
    if first > series.span.start:
        series.source.remark(f"today's levels rest on the {last - first + 1} weeks since a gap")
    recent = np.array([series.weeks[week].mean() for week in range(first, last + 1)])
    latest, usual = np.abs(recent[-YEAR:]), float(np.abs(table).max())
    if latest.max() > _OTHER_UNIT / 5 * usual > 0:
        week = last - len(latest) + 1 + int(latest.argmax())
        raise InputError(
            f"{series.source.table.source}: mixed units? The {series.source.quantity} is "
            f"{latest.max():.4g} in {describe_weeks([week])}, and at most {usual:.4g} in the years "
            "of the fit"
        )
    return recent


def check_gaps(series: Series, weeks: Iterable[int]) -> None:
    problems = []
    for run in _runs(week for week in weeks if week not in series.weeks):
        time = series.gaps.get(run.start)
        where = describe_weeks(run, series.has_years)
        problems.append(f"{where}, first at {time}" if time else where)
    if problems:
        advice = (
            "; fill them, or choose other years with years= (--years)" if series.has_years else ""
        )
        name = f"{series.source.table.source}: the {series.source.quantity}"
        raise InputError(f"{name} has gaps{advice}. It lacks figures in", problems)


def describe_years(years: Iterable[int]) -> str:
    """Such as "years 1991 to 2000, 2005"."""
    runs = _runs(sorted(years))
    parts = [str(run[0]) if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs]
    return ("year " if sum(map(len, runs)) == 1 else "years ") + ", ".join(parts)


def describe_weeks(weeks: Sequence[int], with_years: bool = True) -> str:
    """Weeks in a row, by their first and last."""
    if not weeks:
        return "no whole week"
    (first_year, first), (last_year, last) = divmod(weeks[0], YEAR), divmod(weeks[-1], YEAR)
    if first_year != last_year:
        return f"week {first + 1} of year {first_year} to week {last + 1} of year {last_year}"
    text = f"week {first + 1}" if first == last else f"weeks {first + 1} to {last + 1}"
    return f"{text} of year {first_year}" if with_years else text


def _runs(numbers: Iterable[int]) -> list[range]:
    runs: list[range] = []
    for number in numbers:
        if runs and runs[-1].stop == number:
            runs[-1] = range(runs[-1].start, number + 1)
        else:
            runs.append(range(number, number + 1))
    return runs
