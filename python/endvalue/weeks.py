"""Study weeks: week w is the end of week w, counted from the start of the first year."""

import datetime
import itertools
import numbers
import re
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np

from endvalue.errors import InputError, SizeLimitError
from endvalue.size_limits import MAX_WEEK, MAX_WEEKS, check_size

YEAR = 52

Week: TypeAlias = int | np.integer[Any] | datetime.date | np.datetime64 | str

_DATE = r"\d{4}-\d\d-\d\d"
_RANGE = re.compile(rf"({_DATE}|\d{{1,18}})(?:\s*(?:-|–|\.\.|:)\s*({_DATE}|\d{{1,18}}))?")


def week_of(date: datetime.date | np.datetime64 | str, first_year: int) -> int:
    """The study week that holds a date. Weeks are ISO weeks, and week 53 counts as 52.

    >>> week_of("2027-01-01", first_year=2026), week_of("2027-01-04", first_year=2026)
    (52, 53)
    """
    if not is_whole(first_year):
        raise InputError(f"first_year must be a year such as 2026, found {first_year!r}")
    try:
        day = date.astype("datetime64[D]").item() if isinstance(date, np.datetime64) else date
        day = datetime.datetime.fromisoformat(day) if isinstance(day, str) else day
        year, week, _ = day.isocalendar()
    except (AttributeError, ValueError) as error:
        raise InputError(f"expected a date such as 2026-12-31, found {date!r}") from error
    number: int = (year - int(first_year)) * YEAR + min(week, YEAR)
    # The first days of January can belong to the last ISO week of the year before: week 0.
    if number < 1 and day.year < first_year:
        raise InputError(f"{date} lies before the study's first year, {first_year}")
    return number


def is_whole(value: Any) -> bool:
    """Whether `value` is a whole number; booleans are not."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return False
    return isinstance(value, numbers.Integral) or float(value).is_integer()


def to_week(week: Any, first_year: int | None = None) -> int:
    """A checked week number, from a number or a date."""
    if type(week) is int or is_whole(week) or (isinstance(week, str) and week.isdecimal()):
        number = int(week)
    elif not isinstance(week, datetime.date | np.datetime64 | str):
        raise InputError(f"a week is a whole number or a date, found {week!r}")
    elif first_year is None:
        raise InputError(
            f"week {week!r} is not a number; for a date, give the study's first year "
            "(first_year=, --first-year)"
        )
    else:
        number = week_of(week, first_year)
    if number < 0:
        raise InputError(f"week {number} lies before the study; weeks count from 1")
    if number > MAX_WEEK:
        raise SizeLimitError(f"week {number} is past the limit of {MAX_WEEK:,}")
    return number


def to_weeks(weeks: Week | Iterable[Week], first_year: int | None = None) -> tuple[int, ...]:
    """Checked week numbers, from numbers, dates, or text such as "1-4,30".

    >>> to_weeks("1-3,30")
    (1, 2, 3, 30)
    """
    given: Iterable[Any]
    if isinstance(weeks, str):
        given = (week for part in weeks.split(",") for week in _parse_range(part, first_year))
    elif isinstance(weeks, np.ndarray):
        given = np.atleast_1d(weeks)
    else:
        given = weeks if isinstance(weeks, Iterable) else [weeks]
    found = tuple(to_week(week, first_year) for week in itertools.islice(given, MAX_WEEKS + 1))
    check_size("weeks in one batch", len(found), MAX_WEEKS)
    if not found:
        raise InputError("found no weeks; give at least one")
    return found


def _parse_range(text: str, first_year: int | None) -> range:
    match = _RANGE.fullmatch(text.strip())
    if not match:
        raise InputError(
            f"cannot read {text!r} as weeks; write them as 30, 1-52, 1-4,30 or "
            "2026-01-05..2026-03-01"
        )
    first, last = (to_week(end, first_year) for end in (match[1], match[2] or match[1]))
    if last < first:
        raise InputError(
            f"the weeks {text!r} run backwards; week 8 of the second year is week {YEAR + 8}"
        )
    return range(first, last + 1)
