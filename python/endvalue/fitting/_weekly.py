"""Checks figures that are given by week or by year and week, and lines their years up."""

import contextlib
import datetime
import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.headings import as_price_unit
from endvalue._base.labels import meaning_of, split_labels
from endvalue._base.units import WEEK_HOURS, common_money_unit, kind_of, settle_energy_unit
from endvalue._inputs.figures import Figures, read_figures, stated_units
from endvalue.errors import InputError, listing
from endvalue.fitting.limits import MAX_HISTORY_YEARS
from endvalue.size_limits import MAX_FIGURE, check_size
from endvalue.weeks import WEEK_53, WEEKS_OF_YEAR, YEAR, is_whole, span_of, years_touching

Years: TypeAlias = tuple[int, ...] | None
"""Rising year numbers; None where the input has no labels."""

BY_WEEK, BY_YEAR = ("week",), ("year", "week")

# These arguments can be a table of history. Each is listed with its column's name in such a table.
_QUANTITIES = {
    "inflow": "inflow",
    "unregulated": "unregulated",
    "demand": "demand",
    "prices": "price",
}


class Inflows(NamedTuple):
    """Inflow in GWh, [year, week]."""

    inflow: Floats
    unregulated: Floats
    years: Years


def check_history(inflow: Any, unregulated: Any, years: Iterable[int] | None = None) -> Inflows:
    """`years` are those of an inflow without labels."""
    storable = read_energy(inflow, "inflow", BY_YEAR, BY_WEEK)
    table = np.atleast_2d(storable.values)
    found = stated_years(storable.years, years, len(table), "inflow")
    if isinstance(unregulated, numbers.Real) and 0 < float(unregulated) < 1:
        raise InputError(
            f"unregulated is {unregulated!r}, but it is GWh a week on top of inflow, not a share. "
            f"For a share, give inflow * {1 - float(unregulated):g} and unregulated=inflow * "
            f"{unregulated:g}; for so few GWh, give a value for each week"
        )
    given = 0.0 if unregulated is None else unregulated
    rest = read_energy(given, "unregulated", BY_YEAR, BY_WEEK, ())
    if rest.values.ndim == 2:
        found = common_years(len(table), found, len(rest.values), rest.years, "unregulated")
    return Inflows(table, np.broadcast_to(rest.values, table.shape).copy(), found)


def read_energy(given: Any, what: str, *layouts: tuple[str, ...]) -> Figures:
    """Whole years of GWh a week."""
    figures = read_weekly(given, what, *layouts)
    check_figures(figures, what, lowest=0.0)
    return figures


def read_labelled(given: Any, what: str, *layouts: tuple[str, ...], whole: bool = False) -> Figures:
    """The argument `what` in one of the layouts, with any energy converted to GWh a week.

    A frame that is no plain array of figures is read by the reader of `read_history`. So is one
    with week 53, and one with part years if only `whole` years are wanted.
    """
    is_frame = what in _QUANTITIES and (hasattr(given, "iloc") or hasattr(given, "schema"))
    try:
        figures = read_figures(given, what, layouts)
    except InputError as error:
        if not is_frame:
            raise
        try:
            return _read_table(given, what, layouts, whole)
        except InputError:
            if _is_no_array(given):
                raise
            raise error from None
    has_week_53 = WEEK_53 in (figures.labels.get("week") or ())
    if is_frame and (has_week_53 or (whole and np.isnan(figures.values).any())):
        with contextlib.suppress(InputError):
            return _read_table(given, what, layouts, whole)
    return _in_our_units(figures, stated_units(given), what)


def _in_our_units(figures: Figures, stated: Sequence[str], what: str) -> Figures:
    if what in ("prices", "cost"):
        money = [as_price_unit(x) for x in stated if kind_of(x) not in ("energy", "volume")]
        return figures._replace(unit=common_money_unit(money, None, what))
    if stated and what in (*_QUANTITIES, "supply"):
        unit = settle_energy_unit(stated, None, WEEK_HOURS, what)
        assert unit is not None
        return figures._replace(values=figures.values / unit.divisor(WEEK_HOURS))
    return figures


def _is_no_array(frame: Any) -> bool:
    """Whether a frame has dates, text or unregulated inflow, so that the table's faults matter."""
    table = split_labels(frame)
    if table is None or not table.values.size:
        return False
    if any(meaning_of(heading, ["unregulated"]) for heading in table.axes[-1].labels):
        return True
    is_dated = any(isinstance(level.labels[0], datetime.date) for level in table.axes[0].levels)
    return is_dated or any(isinstance(x, datetime.date | str) for x in np.ravel(table.values[0]))


def _read_table(frame: Any, what: str, layouts: Sequence[tuple[str, ...]], whole: bool) -> Figures:
    # The table readers are imported here, so that a fit on arrays starts without them.
    from endvalue._history.reading import read_frame

    attributes = getattr(frame, "attrs", {})
    if (unit := attributes.get("units") or attributes.get("unit")) not in (None, "GWh"):
        raise InputError(f"{what} states {unit!r} in its attrs; state it in the heading instead")
    series = read_frame(frame, _QUANTITIES[what])
    years = years_touching(series.span)
    if whole and series.whole_years:
        years = series.whole_years
    values = series.take(span_of(years)).reshape(len(years), YEAR, -1)
    labels: dict[str, tuple[int, ...] | None] = {"week": tuple(WEEKS_OF_YEAR)}
    if series.has_years:
        labels = {"year": tuple(years), **labels}
    if values.shape[2] > 1:
        labels["block"] = None
    values = values[0] if not series.has_years else values
    values = values[..., 0] if "block" not in labels else values
    if tuple(labels) not in layouts:
        raise InputError(f"{what} cannot be given by {' and '.join(labels)}")
    return Figures(values, labels, series.unit)


def read_weekly(given: Any, what: str, *layouts: tuple[str, ...]) -> Figures:
    """Figures whose week axis, if they have one, holds weeks 1 to 52."""
    figures = read_labelled(given, what, *layouts, whole=True)
    if "year" in figures.labels:
        check_size(f"years of {what}", len(figures.values), MAX_HISTORY_YEARS)
    if "week" not in figures.labels:
        return figures
    labels, weeks = figures.labels["week"], WEEKS_OF_YEAR
    if labels is not None and labels != tuple(weeks):
        problems = []
        if extra := [week for week in labels if week not in weeks]:
            problems.append(f"it has week {listing(extra)}")
        if missing := [week for week in weeks if week not in labels]:
            problems.append(f"it lacks week {listing(missing)}")
        raise InputError(f"{what} needs weeks 1 to {YEAR}, but {' and '.join(problems)}")
    if figures.values.shape[list(figures.labels).index("week")] != YEAR:
        raise InputError(
            f"{what} has shape {figures.values.shape}; expected [{', '.join(figures.labels)}] "
            f"with {YEAR} weeks. Give a row for each year, or see read_history()"
        )
    return figures


def check_figures(
    figures: Figures, what: str, lowest: float = -MAX_FIGURE, highest: float = MAX_FIGURE
) -> None:
    """Refuse gaps and figures out of range, by their place."""
    values = figures.values
    expected = "a finite number" if lowest < 0 else f"a number from {lowest:g}"
    if highest < MAX_FIGURE:
        expected += f" to {highest:g}"
    problems = []
    for index in np.argwhere(~((values >= lowest) & (values <= highest)))[:1000].tolist():
        axes = zip(figures.labels.items(), index, strict=True)
        place = ", ".join(f"{name} {labels[i] if labels else i + 1}" for (name, labels), i in axes)
        value = values[tuple(index)]
        found = "no value" if math.isnan(value) else f"{value:g}"
        problems.append(f"{place}: found {found}; expected {expected}".removeprefix(": "))
    if problems:
        raise InputError(f"invalid {what}", problems)


def stated_years(labels: Years, given: Iterable[int] | None, count: int, what: str) -> Years:
    """The years of a table, from its labels or the argument `years`."""
    if given is None:
        return labels
    years = tuple(given) if isinstance(given, Iterable) else (given,)
    if not all(map(is_whole, years)) or len(years) != count or list(years) != sorted(set(years)):
        raise InputError(
            f"years are {listing(years)}; expected {count} rising whole numbers, one for each "
            f"year of {what}"
        )
    years = tuple(map(int, years))
    if labels not in (None, years):
        raise InputError(f"years are {listing(years)}, but {what} is labelled otherwise")
    return years


def common_years(count: int, years: Years, other_count: int, other: Years, what: str) -> Years:
    """The years of the inflow and of another table, which must be the same."""
    if years is not None and other is not None and years != other:
        problems = []
        if lacking := sorted(set(years) - set(other)):
            problems.append(f"only the inflow has {listing(lacking)}")
        if extra := sorted(set(other) - set(years)):
            problems.append(f"the inflow lacks {listing(extra)}")
        raise InputError(
            f"inflow and {what} must cover the same years, but {' and '.join(problems)}"
        )
    if count != other_count:
        raise InputError(
            f"inflow and {what} must cover the same years, but have {count} and {other_count}"
        )
    return years or other


def follows_on(years: Years, count: int) -> list[bool]:
    """[year]: whether it comes straight after the one before."""
    numbers = years or range(count)
    return [i > 0 and numbers[i] == numbers[i - 1] + 1 for i in range(count)]


def to_number(
    given: Any, what: str, expected: str, lowest: float = 0.0, highest: float = MAX_FIGURE
) -> float:
    """One number within its range; `expected` describes it."""
    value = given.item() if getattr(given, "shape", None) == () else given
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{what} is {given!r}; expected {expected}")
    if not lowest <= float(value) <= highest:
        raise InputError(f"{what} is {value:g}; expected {expected}")
    return float(value)


def to_count(given: Any, what: str, lowest: int = 1) -> int:
    if not (is_whole(given) and given >= lowest):
        raise InputError(f"{what} is {given!r}; expected a whole number, {lowest} or more")
    return int(given)
