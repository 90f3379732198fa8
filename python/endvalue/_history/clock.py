"""Times of day, time zones and summer time. It puts a table's times on the market's clock."""

import datetime
from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal, NamedTuple, TypeAlias
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from numpy.typing import NDArray

from endvalue.errors import InputError

HOUR, DAY, WEEK = 60, 24 * 60, 7 * 24 * 60
"""In minutes. Times count minutes from 1 January of year 1, which was a Monday."""

Ints: TypeAlias = NDArray[np.int64]
Change: TypeAlias = Literal["skipped", "repeated"] | None
ChangeAt: TypeAlias = Callable[[int], Change]
"""What daylight saving does to the hour that holds a time."""

_MINUTE = datetime.timedelta(minutes=1)
_MARCH, _SEPTEMBER, _OCTOBER = 3, 9, 10


class Times(NamedTuple):
    """One for each row, in minutes."""

    clock: Ints
    """As written."""
    offsets: Ints | None
    """Ahead of UTC, if the times state it."""


class Clock(NamedTuple):
    change_at: ChangeAt
    is_known: bool
    """False where the table is only taken to follow European summer time."""
    has_offsets: bool


def to_datetime(minutes: int) -> datetime.datetime:
    return datetime.datetime.min + datetime.timedelta(minutes=int(minutes))


def find_zone(name: str | None) -> datetime.tzinfo | None:
    if name is None:
        return None
    if str(name).upper() == "UTC":
        return datetime.UTC
    try:
        return ZoneInfo(str(name))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"unknown timezone {name!r}; expected a name such as 'Europe/Oslo' or 'UTC'. On "
            "Windows, the names come with `pip install tzdata`"
        ) from None


def to_local(
    files: Sequence[Times], zone: datetime.tzinfo | None, place: str
) -> tuple[Ints, Clock]:
    """The times of one file after another, on the zone's clock, or else as written."""
    offsets = [times.offsets for times in files if times.offsets is not None]
    if zone is not None:
        local = [
            x.clock if x.offsets is None else _from_utc(x.clock - x.offsets, zone) for x in files
        ]
        return np.concatenate(local), Clock(partial(_change_in_zone, zone), True, bool(offsets))
    written = np.concatenate([times.clock for times in files]) if files[1:] else files[0].clock
    if not offsets:
        return written, Clock(_european_change, is_known=False, has_offsets=False)
    if len(offsets) < len(files):
        raise InputError(
            f"{place}: only some of the files are in UTC or state an offset; name the clock of "
            "the others with timezone= (--timezone)"
        )
    return written, Clock(_changes_in(written, np.concatenate(offsets)), True, has_offsets=True)


def _from_utc(utc: Ints, zone: datetime.tzinfo) -> Ints:
    """The zone is asked once for each week, and more often only if its clock changes then."""

    def offset_at(minutes: int) -> int:
        moment = to_datetime(max(minutes, WEEK)).replace(tzinfo=datetime.UTC)
        return _offset_of(moment.astimezone(zone))

    starts, offsets = [], []
    for monday in (np.unique(utc // WEEK) * WEEK).tolist():
        starts.append(monday)
        offsets.append(first := offset_at(monday))
        if (last := offset_at(monday + WEEK)) != first:
            week = range(monday, monday + WEEK)
            starts.append(monday + bisect_left(week, True, key=lambda x: offset_at(x) == last))
            offsets.append(last)
    return utc + np.array(offsets, np.int64).take(np.searchsorted(starts, utc, "right") - 1)


def _change_in_zone(zone: datetime.tzinfo, minutes: int) -> Change:
    moment = to_datetime(minutes).replace(tzinfo=zone)
    before, after = _offset_of(moment), _offset_of(moment.replace(fold=1))
    if before == after:
        return None
    return "skipped" if after > before else "repeated"


def _offset_of(moment: datetime.datetime) -> int:
    return (moment.utcoffset() or datetime.timedelta()) // _MINUTE


def _changes_in(clock: Ints, offsets: Ints) -> ChangeAt:
    """The changes that the times' own offsets show."""
    order = np.argsort(clock - offsets, kind="stable")
    clock, shifts = clock[order], np.diff(offsets[order])
    changes: dict[int, Change] = {}
    for row in np.flatnonzero(np.abs(shifts) == HOUR).tolist():
        if shifts[row] > 0:
            changes[int(clock[row + 1]) // HOUR - 1] = "skipped"
        else:
            # If rows are left out around the change, the one before it holds an hour longer.
            changes[int(clock[row]) // HOUR] = "repeated"
    return lambda minutes: changes.get(minutes // HOUR)


def european_offsets(clock: Ints, winter_offset: int) -> Ints:
    """The offsets of times that are marked as CET/CEST or the like."""
    years = range(to_datetime(clock.min()).year, to_datetime(clock.max()).year + 1)
    sundays = [_change_day(year, month) for year in years for month in _change_months(year)]
    changes = np.array(sundays) * DAY + HOUR + winter_offset
    in_summer = np.searchsorted(changes, clock, side="right") % 2 == 1
    # The autumn's change repeats an hour, and the earlier of the two is summer time.
    repeated = np.flatnonzero(np.isin(clock // HOUR * HOUR, changes[1::2]))
    repeated = repeated if clock[0] <= clock[-1] else repeated[::-1]
    in_summer[repeated[np.unique(clock[repeated], return_index=True)[1]]] = True
    return np.where(in_summer, winter_offset + HOUR, winter_offset)


def _european_change(minutes: int) -> Change:
    """On an unnamed clock, the change comes at 01:00, 02:00 or 03:00, from west to east."""
    moment = to_datetime(minutes)
    if moment.month not in _change_months(moment.year) or not 1 <= moment.hour <= 3:
        return None
    if minutes // DAY != _change_day(moment.year, moment.month):
        return None
    return "skipped" if moment.month == _MARCH else "repeated"


def _change_months(year: int) -> tuple[int, int]:
    return _MARCH, _OCTOBER if year >= 1996 else _SEPTEMBER


def _change_day(year: int, month: int) -> int:
    """European clocks change at 01:00 UTC on the month's last Sunday. Days count from 0."""
    last = datetime.date(year, month + 1, 1) - datetime.timedelta(days=1)
    return last.toordinal() - 1 - last.isoweekday() % 7
