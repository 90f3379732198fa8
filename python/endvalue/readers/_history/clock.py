"""Puts a table's times on the market's clock, and knows when that clock is changed."""

import datetime
from collections.abc import Callable
from typing import Literal, TypeAlias
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from endvalue.errors import InputError
from endvalue.readers._history.dates import HOUR, Ints, Times, to_datetime

Change: TypeAlias = Literal["skipped", "repeated"] | None
ChangeAt: TypeAlias = Callable[[int], Change]
"""What daylight saving does to the hour that holds a time."""

_MINUTE = datetime.timedelta(minutes=1)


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


def to_local(times: Times, zone: datetime.tzinfo | None) -> tuple[Ints, ChangeAt]:
    """The times on the zone's clock, or else as written."""
    if zone is None:
        if times.offsets is None:
            return times.clock, _european_change
        return times.clock, _changes_in(times.clock, times.offsets)

    def change_at(minutes: int) -> Change:
        moment = to_datetime(minutes).replace(tzinfo=zone)
        before, after = _offset_of(moment), _offset_of(moment.replace(fold=1))
        if before == after:
            return None
        return "skipped" if after > before else "repeated"

    if times.offsets is None:
        return times.clock, change_at
    utc = times.clock - times.offsets
    moments = (to_datetime(minutes).replace(tzinfo=datetime.UTC) for minutes in utc.tolist())
    return utc + np.array([_offset_of(moment.astimezone(zone)) for moment in moments]), change_at


def _offset_of(moment: datetime.datetime) -> int:
    return (moment.utcoffset() or datetime.timedelta()) // _MINUTE


def _changes_in(clock: Ints, offsets: Ints) -> ChangeAt:
    """The changes that the times' own offsets show."""
    order = np.argsort(clock - offsets)
    clock, shifts = clock[order], np.diff(offsets[order])
    changes: dict[int, Change] = {}
    for row in np.flatnonzero(np.abs(shifts) == HOUR).tolist():
        first_hour = int(clock[row + 1]) // HOUR
        if shifts[row] > 0:
            changes[first_hour - 1] = "skipped"
        else:
            changes[first_hour] = "repeated"
    return lambda minutes: changes.get(minutes // HOUR)


def _european_change(minutes: int) -> Change:
    """Clocks change at 01:00 UTC on a last Sunday: at 01:00, 02:00 or 03:00, from west to east."""
    moment = to_datetime(minutes)
    next_week = moment + datetime.timedelta(days=7)
    if moment.isoweekday() != 7 or next_week.month == moment.month or not 1 <= moment.hour <= 3:
        return None
    if moment.month == 3:
        return "skipped"
    return "repeated" if moment.month == (10 if moment.year >= 1996 else 9) else None
