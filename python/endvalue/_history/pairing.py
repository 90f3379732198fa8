"""Turns the series of an area into the arrays of a `History`, pairing years by their numbers."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._history import balance
from endvalue._history.series import Series, check_gaps, check_trailing_zeros, common_span
from endvalue.errors import InputError, InputWarning, warn
from endvalue.history import AsRead, RecentWeeks, sizes_of_years
from endvalue.weeks import (
    WEEK_53_LATER,
    YEAR,
    describe_weeks,
    describe_years,
    serial_week,
    span_of,
    weeks_of,
    year_and_week,
)

_MAY_SERVE_EVERY_YEAR = ("prices", "demand", "unregulated")
_SET_LEVELS = frozenset({"inflow", "prices"})

# Wet and dry years differ by a few times and prices by some twenty, but MW and MWh a week by 168.
_OTHER_UNIT = 100


def pair_series(
    series: Mapping[str, Series], given: tuple[int, ...] | None, may_drop_years: bool
) -> dict[str, Any]:
    """The fields of a `History` that hold years and weeks. `given` are the caller's years."""
    profiles = {name: x for name, x in series.items() if _serves_every_year(name, series, given)}
    by_year = {name: found for name, found in series.items() if name not in profiles}
    for name, found in by_year.items():
        if not found.has_years:
            raise InputError(f"{found.source}: the {found.quantity} needs a column year, or dates")
        if name != "unregulated" and not (name == "filling" and "stored" in series):
            by_year[name] = check_trailing_zeros(found, given)
    years = _choose_years(list(by_year.values()), given, may_drop_years)

    fields: dict[str, Any] = dict.fromkeys(("inflow", "unregulated", "prices", "demand"))
    fields |= {name: _take(found, years) for name, found in by_year.items()}
    fields |= {name: _take_profile(found) for name, found in profiles.items()}
    implied = {}
    if "stored" in by_year:
        implied = _apply_balance(by_year, series.get("unregulated"), years)
        fields |= {name: _take(found, years) for name, found in implied.items()}
        if implied and given is None and "storage" in by_year:
            balance.check_storage_steady(by_year["storage"], years)
        first_weeks = [serial_week(year, 1) for year in years]
        fields["stored_before"] = balance.stored_before(by_year["stored"], first_weeks)

    known = implied | by_year
    watched = {name: found for name, found in known.items() if name in _SET_LEVELS}
    last, recent = _take_latest(watched or by_year, years, given is not None)
    as_read = {}
    for name, found in watched.items():
        own = _up_to_own_end(found.as_known or found, last, years)
        as_read[name] = AsRead(own, last, recent[name].copy(), sizes_of_years(years, fields[name]))
    for found in by_year.values():
        _remark_on_part_years(found)
    last_year, last_week = year_and_week(last)
    return fields | {
        "years": years,
        "last_year": last_year,
        "last_week": last_week,
        "recent_inflow": recent.get("inflow"),
        "recent_prices": recent.get("prices"),
        "_as_read": as_read,
    }


def weeks_in_use(fields: Mapping[str, Any]) -> set[int]:
    """Those of the whole years, the latest 52 of all tables, and any after those."""
    last = serial_week(fields["last_year"], fields["last_week"])
    newest = max((own.weeks.last for own in fields["_as_read"].values()), default=last)
    return {*weeks_of(fields["years"]), *range(newest, last - YEAR, -1)}


def _serves_every_year(
    name: str, series: Mapping[str, Series], given: tuple[int, ...] | None
) -> bool:
    own = series[name]
    water = [found for key, found in series.items() if key not in _MAY_SERVE_EVERY_YEAR]
    if name not in _MAY_SERVE_EVERY_YEAR or not water:
        return False
    if not own.has_years:
        return True
    if name == "unregulated" or len(own.whole_years) != 1:
        return False
    if name == "demand":
        return True
    # Prices follow the weather, so a year of them stays with its own inflow unless told otherwise.
    if given is not None:
        return given != tuple(own.whole_years)
    if common_span([own, *water]) or not water[0].whole_years:
        return False
    found = f"the prices have only {describe_years(own.whole_years)}"
    doubt = f"{found}, which the {water[0].quantity} lacks, so they serve every year"
    _ask_to_confirm(f"{own.source}: {doubt}", water[0].whole_years)
    return True


def _ask_to_confirm(doubt: str, years: Sequence[int]) -> None:
    advice = f"years=range({years[0]}, {years[-1] + 1}) (--years {years[0]}-{years[-1]})"
    warn(InputWarning(f"{doubt}. Confirm that with {advice}"))


def _take(series: Series, years: tuple[int, ...]) -> Floats:
    table = _take_years(series, years)
    return table if series.quantity == "price" else table[..., 0]


def _take_profile(series: Series) -> Floats:
    """[week], or [1, week, block] for prices in blocks."""
    years = series.whole_years if series.has_years else range(1)
    if series.has_years:
        series.remark(f"the {series.quantity} of {describe_years(years)} serves every year")
    table = _take_years(series, years)
    return table if table.shape[2] > 1 else table[0, :, 0]


def _apply_balance(
    series: Mapping[str, Series], unregulated: Series | None, years: tuple[int, ...]
) -> dict[str, Series]:
    """The inflow or the production, if the record has the other one alone."""
    stored, inflow, production = series["stored"], series.get("inflow"), series.get("production")
    if inflow and unregulated:
        in_year_0 = [serial_week(0, week) for _, week in map(year_and_week, inflow.span)]
        weeks = inflow.span if unregulated.has_years else in_year_0
        inflow = dataclasses.replace(inflow, figures=inflow.figures + unregulated.take(weeks))
    if inflow and production:
        balance.check_closes(stored, inflow, production, years)
    elif inflow:
        return {"production": balance.implied_by_balance("production", stored, inflow)}
    elif production:
        return {"inflow": balance.implied_by_balance("inflow", stored, production)}
    return {}


def _choose_years(
    tables: Sequence[Series], given: tuple[int, ...] | None, may_drop_years: bool
) -> tuple[int, ...]:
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
    drops_years = any(len(series.whole_years) > len(common) for series in tables)
    if common and drops_years and not may_drop_years:
        _ask_to_confirm(f"only {describe_years(common)} can be used: {covered}", common)
    return tuple(common)


def _take_years(series: Series, years: Sequence[int]) -> Floats:
    """[year, week, block]."""
    weeks = weeks_of(years)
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


def _take_latest(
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
        last = serial_week(years[-1], YEAR)
        recent = {name: _take_recent(found, last, years) for name, found in tables.items()}
        remark = f"the latest weeks are those of year {years[-1]}, since later ones have faults"
        next(iter(tables.values())).remark(remark)
    length = min(map(len, recent.values()))
    return last, {name: weeks[-length:] for name, weeks in recent.items()}


def _up_to_own_end(series: Series, shared_last: int, years: Sequence[int]) -> RecentWeeks:
    """Its weeks with any week 53. If those after `shared_last` have faults, they stay out."""
    last, fault = series.span[-1], ""
    try:
        check_gaps(series, range(shared_last + 1, last + 1))
        figures = _take_recent(series, last, years)
    except InputError as error:
        last, fault = shared_last, f"later weeks have faults: {error}"
        figures = _take_recent(series, last, years)
    by_end = dict(zip(np.arange(last - len(figures), last) + 1.0, figures, strict=True))
    for year, figure in series.whole_weeks_53.items():
        if (week_52 := serial_week(year, YEAR)) in by_end and not np.isnan(figure):
            by_end[week_52 + WEEK_53_LATER] = figure
    ends = sorted(by_end)
    return RecentWeeks(np.array([by_end[end] for end in ends]), np.array(ends), fault)


def _take_recent(series: Series, last: int, years: Sequence[int]) -> Floats:
    """[week]: the means of the weeks in a row that end with `last`. `years` show their scale."""
    weeks = range(series.first, last + 1)
    check_gaps(series, weeks[-YEAR:])
    if gaps := series.lacking(weeks):
        weeks = range(gaps[-1] + 1, last + 1)
        series.remark(f"today's levels rest on the {len(weeks)} weeks since a gap")
    recent: Floats = series.take(weeks).mean(axis=1)
    fitted = series.take(weeks_of(years))
    latest, usual = np.abs(recent[-YEAR:]), float(np.abs(fitted).max(initial=0))
    if latest.max() > _OTHER_UNIT / 5 * usual > 0:
        week = last - len(latest) + 1 + int(latest.argmax())
        raise InputError(
            f"{series.source}: mixed units? The {series.quantity} is {latest.max():.4g} in "
            f"{describe_weeks([week])}, and at most {usual:.4g} in the years of the fit"
        )
    return recent


def _remark_on_part_years(series: Series) -> None:
    whole = series.whole_years
    if not whole:
        series.remark(f"too few weeks for a fit: {describe_weeks(series.span)}")
        return
    before = range(series.span.start, span_of(whole).start)
    after = range(span_of(whole).stop, series.span.stop)
    for part in filter(None, (before, after)):
        series.remark(f"a part year stays out of the fit: {describe_weeks(part)}")
