"""Weeks and years. No other module turns one into the other, or guesses a year.

A year has 52 weeks, and weeks are numbered in three ways:

- A study week w is the end of week w, counted from the start of the study's first year.
- A row is a week's position in a table of one year, from 0 to 51.
- A serial week is 52 × year + row. It puts a history's weeks from many years on one line.
"""

import datetime
import itertools
import math
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, Self, TypeAlias, TypeGuard, TypeVar

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue.errors import InputError, InputWarning, SizeLimitError, warn
from endvalue.size_limits import MAX_WEEK, MAX_WEEKS, check_size

YEAR = 52
WEEKS_OF_YEAR = range(1, YEAR + 1)
WEEK_53 = YEAR + 1
"""The ISO week that some years have on top of ours."""
STALE_WEEKS = 13
"""A history that ends more weeks than this before the first week asked for is stale."""
_JUST_PASSED = 4
WEEK_53_LATER = 2**-30
"""Time stands still through a week 53, but this keeps its end after that of week 52."""

Date: TypeAlias = datetime.date | np.datetime64 | str
Week: TypeAlias = float | np.integer[Any] | np.floating[Any] | Date

_DATE = r"\d{4}-\d\d-\d\d"
_NUMBER = r"\d{1,18}(?:\.\d{1,18})?"
_RANGE = re.compile(rf"({_DATE}|{_NUMBER})(?:\s*(?:-|–|\.\.|:)\s*({_DATE}|{_NUMBER}))?")
_SECONDS_A_WEEK = 7 * 24 * 3600
_Whole = TypeVar("_Whole", int, NDArray[np.int64])
_Number = TypeVar("_Number", int, float, NDArray[np.int64])


class _EndOfWeek53(int):
    """Its number is that of week 52, which ends seven days earlier."""


class Weeks(tuple[float, ...]):
    """Checked weeks. `origins` says where those came from that were not given as such."""

    origins: Mapping[float, str] = MappingProxyType({})
    after_week_53: frozenset[int] = frozenset()
    """The positions of those that are known to be the end of an ISO week 53."""

    def with_origins(self, origins: Mapping[float, str]) -> Self:
        self.origins = origins
        return self


def week_of(date: Date, first_year: int) -> int:
    """The study week that holds a date. Weeks are ISO weeks, and week 53 counts as 52.

    The end values of that week hold on its Sunday night; `week_at` gives any other moment.

    Args:
        date: A date, a datetime or ISO text. The time of day plays no part.
        first_year: The year that holds week 1.

    Returns:
        The week, from 1. The first days of January can be week 0.

    Raises:
        InputError: If `date` is no date, or lies before `first_year`.

    >>> week_of("2027-01-01", first_year=2026), week_of("2027-01-04", first_year=2026)
    (52, 53)
    """
    moment = _to_datetime(date)
    number = _weeks_before(moment, first_year) + week_in_iso_year(moment)
    # The first days of January can belong to the last ISO week of the year before: week 0.
    if number < 1 and moment.year < first_year:
        raise InputError(f"{date} lies before the study's first year, {first_year}")
    return number


def week_at(moment: Date, first_year: int) -> float:
    """The weeks that have passed at a moment: the `week` for a horizon that ends then.

    Monday 00:00 gives the whole week that has just ended. Time stands still through an ISO week
    53, since the study's years have 52.

    Args:
        moment: A datetime or ISO text, read on its own clock. A date means its 00:00.
        first_year: The year that holds week 1.

    Returns:
        An int for a whole week, else a float.

    Raises:
        InputError: If `moment` is no date, or lies before week 1 of `first_year` starts.

    >>> week_at("2026-07-23 12:00", first_year=2026), week_at("2026-07-27", first_year=2026)
    (29.5, 30)
    """
    time = _to_datetime(moment)
    seconds = ((time.weekday() * 24 + time.hour) * 60 + time.minute) * 60 + time.second
    in_year = time.isocalendar().week - 1 + (seconds + time.microsecond / 1e6) / _SECONDS_A_WEEK
    number = _weeks_before(time, first_year) + min(in_year, YEAR)
    if number < 0:
        start = datetime.date.fromisocalendar(int(first_year), 1, 1)
        raise InputError(f"{moment} lies before the study, whose week 1 starts on {start}")
    return int(number) if is_whole(number) else number


def weeks_at(moments: Iterable[tuple[str, datetime.datetime]], first_year: int) -> Weeks:
    """The checked weeks of moments, each of which comes with the text that it was given as."""
    weeks: list[float] = []
    origins: dict[float, str] = {}
    for text, moment in moments:
        week = _check_week(week_at(moment, first_year), None, origins)
        for needed in (week, math.floor(week), math.ceil(week)):
            origins.setdefault(needed, f"{text} is at week {week:.6g}")
        starts_year = iso_week(moment)[1] == 1 and isinstance(week, int)
        weeks.append(_EndOfWeek53(week) if starts_year else week)
    return _from_dates(weeks, origins)


def _from_dates(weeks: Sequence[float], origins: Mapping[float, str]) -> Weeks:
    late = frozenset(n for n, week in enumerate(weeks) if isinstance(week, _EndOfWeek53))
    found = Weeks(int(week) if n in late else week for n, week in enumerate(weeks))
    found.after_week_53 = late
    return found.with_origins(origins)


def is_whole(value: Any) -> bool:
    """Whether `value` is a whole number; booleans are not."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return False
    return isinstance(value, numbers.Integral) or float(value).is_integer()


def to_week(week: Any, first_year: int | None = None) -> float:
    """A checked week from a number or a date: an int if it is whole, else a float."""
    return to_weeks([week], first_year)[0]


def to_weeks(weeks: Week | Iterable[Week], first_year: int | None = None) -> Weeks:
    """Checked weeks, from numbers, dates, or text such as "1-4,30". Whole weeks are ints.

    >>> to_weeks("1-3,29.5")
    (1, 2, 3, 29.5)
    """
    if isinstance(weeks, Weeks):
        return weeks
    if type(weeks) is int and 0 <= weeks <= MAX_WEEK:
        return Weeks([weeks])
    origins: dict[float, str] = {}
    given: Iterable[Any]
    if isinstance(weeks, str):
        given = (w for part in weeks.split(",") for w in _parse_range(part, first_year, origins))
    elif len(shape := getattr(weeks, "shape", ())) > 1:
        raise InputError(f"weeks must be a list, found a table of shape {shape}")
    elif isinstance(weeks, np.ndarray) or hasattr(weeks, "dims"):
        given = np.atleast_1d(np.asarray(weeks))
    else:
        given = weeks if isinstance(weeks, Iterable) else [weeks]
    items = list(itertools.islice(given, MAX_WEEKS + 1))
    found = Weeks([_check_week(item, first_year, origins) for item in items])
    check_size("weeks in one batch", len(found), MAX_WEEKS)
    if not found:
        raise InputError("found no weeks; give at least one")
    if not origins:
        return found
    _warn_of_mondays(items, found)
    return _from_dates(found, origins)


def are_whole(weeks: Sequence[float]) -> TypeGuard[Sequence[int]]:
    """Whether checked weeks hold no fraction."""
    return float not in map(type, weeks)


def whole_weeks(weeks: Sequence[float]) -> Sequence[float]:
    """The whole weeks that these checked weeks are, or lie between."""
    if are_whole(weeks):
        return weeks
    origins = dict(weeks.origins) if isinstance(weeks, Weeks) else {}
    found: dict[float, None] = {}
    for week in weeks:
        for whole in (math.floor(week), math.ceil(week)):
            found[whole] = None
            if whole != week:
                origins.setdefault(whole, f"needed for week {week:.6g}")
    return Weeks(found).with_origins(origins)


def name_week(week: float, among: Sequence[float]) -> str:
    """A week in words, with the date or fraction that led to it."""
    origin = among.origins.get(week) if isinstance(among, Weeks) else None
    return f"week {week} ({origin})" if origin else f"week {week}"


def _to_datetime(date: Any) -> datetime.datetime:
    try:
        if isinstance(date, np.datetime64):
            moment = date.astype("datetime64[us]").item()
        elif isinstance(date, str):
            moment = datetime.datetime.fromisoformat(date)
        else:
            moment = date
        # This call fails for anything but a date, and also for pandas' NaT.
        moment.isocalendar()
    except (AttributeError, ValueError) as error:
        raise InputError(f"expected a date such as 2026-12-31, found {date!r}") from error
    if isinstance(moment, datetime.datetime):
        return moment
    return datetime.datetime.combine(moment, datetime.time())


def _weeks_before(moment: datetime.datetime, first_year: int) -> int:
    """The study's weeks before the ISO year of a moment."""
    return (iso_year(moment) - _check_first_year(first_year)) * YEAR


def _check_first_year(first_year: int) -> int:
    if not (is_whole(first_year) and abs(first_year) <= datetime.MAXYEAR):
        raise InputError(f"first_year must be a year such as 2026, found {first_year!r}")
    return int(first_year)


def _check_week(week: Any, first_year: int | None, origins: dict[float, str]) -> float:
    number: float
    if type(week) in (int, _EndOfWeek53):
        number = week
    elif is_whole(week):
        number = int(week)
    elif isinstance(week, str) and re.fullmatch(_NUMBER, week):
        return _check_week(int(week) if week.isdecimal() else float(week), first_year, origins)
    elif isinstance(week, float | np.floating) and math.isfinite(week):
        number = float(week)
    elif not isinstance(week, Date):
        raise InputError(f"a week is a number or a date, found {week!r}")
    elif first_year is None:
        raise InputError(
            f"week {week!r} is not a number; for a date, give the study's first year "
            "(first_year=, --first-year)"
        )
    else:
        number, day = week_of(week, first_year), _to_datetime(week).date()
        year, own_week = iso_week(day)
        origins[number] = f"{day} is in ISO week {own_week} of {year}"
        if own_week == WEEK_53:
            number = _EndOfWeek53(number)
    if number < 0:
        raise InputError(f"week {number} lies before the study; weeks count from 1")
    if number > MAX_WEEK:
        raise SizeLimitError(f"week {number} is past the limit of {MAX_WEEK:,}")
    return number


def _warn_of_mondays(given: Sequence[Any], weeks: Sequence[float]) -> None:
    """Hourly models write the end of Sunday as Monday 00:00, which lies in the next week."""
    for item, week in zip(given, weeks, strict=True):
        if not _has_time_of_day(item):
            continue
        moment = _to_datetime(item)
        if moment.weekday() == 0 and moment.time() == datetime.time():
            warn(
                InputWarning(
                    f"{moment:%Y-%m-%d %H:%M} is a Monday and stands for the end of week {week}, "
                    "seven days later. For a horizon that ends at that moment, give "
                    "week_at(moment, first_year); for the coming week, give a date without a time"
                )
            )
            return


def _has_time_of_day(item: Any) -> bool:
    if isinstance(item, np.datetime64):
        return np.datetime_data(item.dtype)[0] not in ("Y", "M", "W", "D")
    if isinstance(item, str):
        return len(item) > len("2026-12-31") and not re.fullmatch(_NUMBER, item)
    return isinstance(item, datetime.datetime)


def _parse_range(text: str, first_year: int | None, origins: dict[float, str]) -> Iterable[float]:
    match = _RANGE.fullmatch(text.strip())
    if not match:
        raise InputError(
            f"cannot read {text!r} as weeks; write them as 30, 29.5, 1-52, 1-4,30 or "
            "2026-01-05..2026-03-01"
        )
    first = _check_week(match[1], first_year, origins)
    if match[2] is None:
        return [first]
    last = _check_week(match[2], first_year, origins)
    if not (isinstance(first, int) and isinstance(last, int)):
        raise InputError(f"the range {text!r} needs whole weeks; list fractions, as in 29.5,30.5")
    if last < first:
        raise InputError(
            f"the weeks {text!r} run backwards; week 8 of the second year is week {YEAR + 8}"
        )
    if first not in origins:
        return range(first, last + 1)
    # Dates that run on past New Year cover any week 53 whole.
    before_last = (_EndOfWeek53(x) if are_whole_years(x) else x for x in range(first, last))
    return itertools.chain(before_last, [last])


def row_of(week: _Whole) -> _Whole:
    """A study week's row in a table of one year."""
    return (week - 1) % YEAR


def nearest_held(week: int, held: range) -> int:
    """The week that stands in for one that a table may lack.

    That is the same week of the nearest year that has it, or else the table's nearest week.
    """
    if week in held:
        return week
    candidates = held[weeks_since(held.start, week) :: YEAR] or held
    return min(max(week, candidates[0]), candidates[-1])


def rows_up_to(week: int, count: int) -> NDArray[np.int64]:
    """The rows of the `count` weeks that end with a study week."""
    return np.arange(week - count, week) % YEAR


def years_before(week: int) -> int:
    """The study's whole years before the one that holds a week."""
    return (week - 1) // YEAR


def year_around(week: float) -> range:
    """The study weeks of the year that holds a week. Week 0 counts in the first."""
    first = max(years_before(math.ceil(week)), 0) * YEAR + 1
    return range(first, first + YEAR)


def weeks_since(start: int, week: _Number) -> _Number:
    """The weeks from the latest `start` up to `week`, where both come back every year."""
    return (week - start) % YEAR


def weeks_apart(one: Floats, other: Floats) -> Floats:
    """The distance between two times of the year, the shorter way round."""
    return np.abs((one - other + YEAR / 2) % YEAR - YEAR / 2)


def are_whole_years(weeks: int) -> bool:
    return weeks % YEAR == 0


def serial_week(year: _Whole, week: _Whole) -> _Whole:
    return YEAR * year + week - 1


def year_and_week(serial: int) -> tuple[int, int]:
    return serial // YEAR, serial % YEAR + 1


def weeks_of(years: Iterable[int]) -> list[int]:
    """The serial weeks of whole years."""
    return [YEAR * year + row for year in years for row in range(YEAR)]


def span_of(years: range) -> range:
    """The serial weeks of years in a row."""
    return range(YEAR * years.start, YEAR * years.stop)


def years_within(span: range) -> range:
    """The years that lie whole within some serial weeks."""
    return range(-(-span.start // YEAR), span.stop // YEAR)


def years_touching(span: range) -> range:
    """The years that hold any of some serial weeks."""
    return range(span.start // YEAR, (span.stop - 1) // YEAR + 1)


def iso_year(moment: datetime.date) -> int:
    return int(moment.isocalendar().year)


def iso_week(moment: datetime.date) -> tuple[int, int]:
    """The year and the week, which may be week 53."""
    return moment.isocalendar()[:2]


def weeks_in_iso_year(year: int) -> int:
    """52 or 53, and 0 for a number that is no year."""
    if not datetime.MINYEAR <= year <= datetime.MAXYEAR:
        return 0
    # 28 December always lies in the last week.
    return iso_week(datetime.date(year, 12, 28))[1]


def week_in_iso_year(moment: datetime.date) -> int:
    """Week 53 counts as 52."""
    return min(moment.isocalendar().week, YEAR)


def iso_weeks(weeks: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The ISO year and week of weeks that count from Monday 1 January of year 1."""
    # A week belongs to the year of its Thursday.
    thursdays = np.datetime64("0001-01-04") + weeks * np.timedelta64(7, "D")
    years = thursdays.astype("datetime64[Y]")
    return years.astype(np.int64) + 1970, (thursdays - years).astype(np.int64) // 7 + 1


def serial_moments(weeks: Weeks, today: int, first_year: int | None) -> Floats:
    """Study weeks as serial ones, with their fractions. `today` is a history's last serial week.

    Without `first_year`, each week finds its year by itself; see `_guess_year`.
    """
    if first_year is None:
        years = [_guess_year(math.floor(week), today) for week in weeks]
    else:
        years = [_check_first_year(first_year)] * len(weeks)
    moments = np.array(weeks, dtype=float)
    moments += [serial_week(year, 0) for year in years]
    moments[list(weeks.after_week_53)] += WEEK_53_LATER
    return moments


def _guess_year(week: int, today: int) -> int:
    """The year that a week counts from, which is today's unless the week then lies far off.

    A week that would lie over half a year back is next year's, so week 1 follows week 52. Early in
    a year, the count may also run on from the year before, so that week 55 follows week 2.
    """
    year, last_week = year_and_week(today)
    ahead = week - last_week
    if last_week <= STALE_WEEKS and -_JUST_PASSED <= ahead - YEAR <= STALE_WEEKS:
        return year - 1
    return year + 1 if ahead < -YEAR // 2 else year


def week_probably_meant(week: float, weeks_back: int, today: int) -> float | None:
    """The same week in a later year, if that lies about `today`, whereas `week` lies far back.

    That happens when a study's first year stays as it was, and its user counts from 1 again.
    """
    years = round(weeks_back / YEAR)
    # Several years before the end of a history of whole years, a week is a back-test's.
    if years < 1 or (years > 1 and year_and_week(today)[1] == YEAR):
        return None
    furthest = STALE_WEEKS if years == 1 else _JUST_PASSED
    return week + years * YEAR if -_JUST_PASSED <= years * YEAR - weeks_back <= furthest else None


def weeks_after_in_any_year(week: float, other: float) -> float:
    """How far `week` lies after `other`, where no first year tells week 54 from week 2."""
    return math.remainder(week - other, YEAR)


def same_week_in_any_year(week: int, among: Iterable[float]) -> float | None:
    """The first of the weeks `among` that lies at the same time of the year."""
    return next((own for own in among if weeks_since(week, own) == 0), None)


def check_years(given: Iterable[int]) -> tuple[int, ...]:
    """The years that a caller chose, rising and each once."""
    years = list(given) if isinstance(given, Iterable) else [given]
    if not years or not all(map(is_whole, years)):
        raise InputError(f"years is {given!r}; expected whole numbers, such as range(1991, 2021)")
    return tuple(sorted(set(map(int, years))))


def describe_years(years: Iterable[int]) -> str:
    """Such as "years 1991 to 2000, 2005"."""
    runs = runs_in(sorted(years))
    if not runs:
        return "no whole year"
    parts = [str(run[0]) if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs]
    return ("year " if sum(map(len, runs)) == 1 else "years ") + ", ".join(parts)


def describe_weeks(weeks: Sequence[int], with_years: bool = True) -> str:
    """Serial weeks in a row, by their first and last."""
    if not weeks:
        return "no whole week"
    (first_year, first), (last_year, last) = year_and_week(weeks[0]), year_and_week(weeks[-1])
    if first_year != last_year:
        return f"week {first} of year {first_year} to week {last} of year {last_year}"
    text = f"week {first}" if first == last else f"weeks {first} to {last}"
    return f"{text} of year {first_year}" if with_years else text


def runs_in(numbers: Iterable[int]) -> list[range]:
    """The stretches of rising numbers that follow each other."""
    runs: list[range] = []
    for number in numbers:
        if runs and runs[-1].stop == number:
            runs[-1] = range(runs[-1].start, number + 1)
        else:
            runs.append(range(number, number + 1))
    return runs


def weekly_limit(points: Sequence[tuple[int, float]], cycle_weeks: int) -> Floats:
    """The limit in weeks 1 to `cycle_weeks`, a whole number of years, from points in week order.

    It is linear between the points and constant outside them, and repeats yearly unless a point
    lies past week 52.
    """
    weeks, volumes = zip(*points, strict=True)
    period = cycle_weeks if weeks[-1] > YEAR else YEAR
    limit: Floats = np.interp(np.arange(cycle_weeks) % period + 1, weeks, volumes)
    return limit
