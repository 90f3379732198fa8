"""Turns the series of an area into the arrays of a `History`, for the same years."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from endvalue._base.arrays import Floats
from endvalue._history import balance
from endvalue._history.gaps import check_trailing_zeros
from endvalue._history.series import Series
from endvalue._history.years import (
    choose_years,
    common_span,
    remark_on_part_years,
    take_latest,
    take_years,
)
from endvalue.errors import InputError, InputWarning, warn
from endvalue.weeks import YEAR, describe_years, weeks_of

_MAY_SERVE_EVERY_YEAR = ("prices", "demand", "unregulated")
_SET_LEVELS = frozenset({"inflow", "prices"})


def pair_series(series: Mapping[str, Series], given: tuple[int, ...] | None) -> dict[str, Any]:
    """The fields of a `History` that hold years and weeks. `given` are the caller's years."""
    profiles = {name: x for name, x in series.items() if _serves_every_year(name, series, given)}
    by_year = {name: found for name, found in series.items() if name not in profiles}
    for name, found in by_year.items():
        if not found.has_years:
            raise InputError(f"{found.source}: the {found.quantity} needs a column year, or dates")
        if name != "unregulated" and not (name == "filling" and "stored" in series):
            by_year[name] = check_trailing_zeros(found, given)
    years = choose_years(list(by_year.values()), given)

    fields: dict[str, Any] = dict.fromkeys(("inflow", "unregulated", "prices", "demand"))
    fields |= {name: _take(found, years) for name, found in by_year.items()}
    fields |= {name: _take_profile(found) for name, found in profiles.items()}
    implied = {}
    if "stored" in by_year:
        implied = _apply_balance(by_year, series.get("unregulated"), years)
        fields |= {name: _take(found, years) for name, found in implied.items()}
        if implied and given is None and "storage" in by_year:
            balance.check_storage_steady(by_year["storage"], years)
        first_weeks = [weeks_of(year).start for year in years]
        fields["stored_before"] = balance.stored_before(by_year["stored"], first_weeks)

    known = implied | by_year
    watched = {name: found for name, found in known.items() if name in _SET_LEVELS}
    last, recent = take_latest(watched or by_year, years, given is not None)
    for found in by_year.values():
        remark_on_part_years(found)
    return fields | {
        "years": years,
        "last_year": last // YEAR,
        "last_week": last % YEAR + 1,
        "recent_inflow": recent.get("inflow"),
        "recent_prices": recent.get("prices"),
    }


def weeks_in_use(fields: Mapping[str, Any]) -> set[int]:
    """Those of the whole years, and the latest 52."""
    last = YEAR * fields["last_year"] + fields["last_week"] - 1
    in_years = {week for year in fields["years"] for week in weeks_of(year)}
    return in_years | set(range(last - YEAR + 1, last + 1))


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
    first, last = water[0].whole_years[0], water[0].whole_years[-1]
    warn(
        InputWarning(
            f"{own.source}: the prices have only {describe_years(own.whole_years)}, which the "
            f"{water[0].quantity} lacks, so they serve every year. Confirm that with "
            f"years=range({first}, {last + 1}) (--years {first}-{last})"
        )
    )
    return True


def _take(series: Series, years: tuple[int, ...]) -> Floats:
    table = take_years(series, years)
    return table if series.quantity == "price" else table[..., 0]


def _take_profile(series: Series) -> Floats:
    """[week], or [1, week, block] for prices in blocks."""
    years = series.whole_years if series.has_years else range(1)
    if series.has_years:
        series.remark(f"the {series.quantity} of {describe_years(years)} serves every year")
    table = take_years(series, years)
    return table if table.shape[2] > 1 else table[0, :, 0]


def _apply_balance(
    series: Mapping[str, Series], unregulated: Series | None, years: tuple[int, ...]
) -> dict[str, Series]:
    """The inflow or the production, if the record has the other one alone."""
    stored, inflow, production = series["stored"], series.get("inflow"), series.get("production")
    if inflow and unregulated:
        weeks = inflow.span if unregulated.has_years else [week % YEAR for week in inflow.span]
        inflow = dataclasses.replace(inflow, figures=inflow.figures + unregulated.take(weeks))
    if inflow and production:
        balance.check_closes(stored, inflow, production, years)
    elif inflow:
        return {"production": balance.implied_by_balance("production", stored, inflow)}
    elif production:
        return {"inflow": balance.implied_by_balance("inflow", stored, production)}
    return {}
