"""Pairs the years of several series by their numbers, and finds the latest weeks of all."""

from collections.abc import Mapping, Sequence

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._history.series import Series
from endvalue.errors import InputError, InputWarning, warn
from endvalue.weeks import YEAR, describe_weeks, describe_years, runs_in, weeks_of

# Wet and dry years differ by a few times and prices by some twenty, but MW and MWh a week by 168.
_OTHER_UNIT = 100


def common_span(tables: Sequence[Series]) -> range:
    return range(max(x.span.start for x in tables), min(x.span.stop for x in tables))


def choose_years(tables: Sequence[Series], given: tuple[int, ...] | None) -> tuple[int, ...]:
    """The given years, or else the whole ones that all tables have, which may be none."""
    covered = ", and ".join(
        f"the {x.quantity} has "
        + (describe_years(x.whole_years) if x.whole_years else describe_weeks(x.span))
        for x in tables
    )
    common = sorted(set.intersection(*(set(series.whole_years) for series in tables)))
    if given is not None:
        if lacking := set(given) - set(common):
            raise InputError(f"cannot use {describe_years(lacking)}: {covered}")
        return given
    if not common_span(tables):
        raise InputError(
            f"found no year in common: {covered}. Years are paired by their numbers, so number "
            "them alike"
        )
    if common and any(len(series.whole_years) > len(common) for series in tables):
        first, last = common[0], common[-1]
        warn(
            InputWarning(
                f"only {describe_years(common)} can be used: {covered}. Confirm that with "
                f"years=range({first}, {last + 1}) (--years {first}-{last})"
            )
        )
    return tuple(common)


def take_years(series: Series, years: Sequence[int]) -> Floats:
    """[year, week, block]."""
    weeks = [week for year in years for week in weeks_of(year)]
    check_gaps(series, weeks)
    table = series.take(weeks).reshape(len(years), YEAR, series.figures.shape[1])
    sizes = np.abs(table).mean(axis=(1, 2))
    if years and series.quantity != "unregulated" and sizes.max() > _OTHER_UNIT * sizes.min():
        low, high = sizes.argmin(), sizes.argmax()
        raise InputError(
            f"{series.source}: mixed units, or zeros for missing figures? The mean "
            f"{series.quantity} is {sizes[low]:.4g} in year {years[low]} and "
            f"{sizes[high]:.4g} in year {years[high]}. Correct the table, or choose years of one "
            "kind with years= (--years)"
        )
    return table


def take_latest(
    tables: Mapping[str, Series], years: Sequence[int], chosen_by_caller: bool
) -> tuple[int, dict[str, Floats]]:
    """The last week that all tables have, and equally many weeks of each that end with it.

    If the caller chose the years and later weeks have faults, the weeks end with the last year.
    """
    last = common_span(list(tables.values()))[-1]
    try:
        recent = {name: _take_recent(found, last, years) for name, found in tables.items()}
    except InputError:
        if not chosen_by_caller:
            raise
        last = weeks_of(years[-1])[-1]
        recent = {name: _take_recent(found, last, years) for name, found in tables.items()}
        remark = f"the latest weeks are those of year {years[-1]}, since later ones have faults"
        next(iter(tables.values())).remark(remark)
    length = min(map(len, recent.values()))
    return last, {name: weeks[-length:] for name, weeks in recent.items()}


def _take_recent(series: Series, last: int, years: Sequence[int]) -> Floats:
    """[week]: the means of the weeks in a row that end with `last`. `years` show their scale."""
    weeks = range(series.first, last + 1)
    check_gaps(series, weeks[-YEAR:])
    if gaps := series.lacking(weeks):
        weeks = range(gaps[-1] + 1, last + 1)
        series.remark(f"today's levels rest on the {len(weeks)} weeks since a gap")
    recent: Floats = series.take(weeks).mean(axis=1)
    fitted = series.take([week for year in years for week in weeks_of(year)])
    latest, usual = np.abs(recent[-YEAR:]), float(np.abs(fitted).max(initial=0))
    if latest.max() > _OTHER_UNIT / 5 * usual > 0:
        week = last - len(latest) + 1 + int(latest.argmax())
        raise InputError(
            f"{series.source}: mixed units? The {series.quantity} is {latest.max():.4g} in "
            f"{describe_weeks([week])}, and at most {usual:.4g} in the years of the fit"
        )
    return recent


def check_gaps(series: Series, weeks: Sequence[int]) -> None:
    problems = []
    for run in runs_in(series.lacking(weeks)):
        time = series.gap_times.get(run.start)
        where = describe_weeks(run, series.has_years)
        problems.append(f"{where}, first at {time}" if time else where)
    if problems:
        advice = "fill them, allow up to 168 hours a week with fill_gaps= (--fill-gaps)"
        if series.has_years:
            advice += ", or choose other years with years= (--years)"
        name = f"{series.source}: the {series.quantity}"
        raise InputError(f"{name} has gaps; {advice}. It lacks figures in", problems)


def remark_on_part_years(series: Series) -> None:
    whole = series.whole_years
    if not whole:
        series.remark(f"too few weeks for a fit: {describe_weeks(series.span)}")
        return
    before = range(series.span.start, whole.start * YEAR)
    after = range(whole.stop * YEAR, series.span.stop)
    for part in filter(None, (before, after)):
        series.remark(f"a part year stays out of the fit: {describe_weeks(part)}")
