"""Reads a column of dates and times, however they are written."""

import datetime
import re
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from endvalue.errors import InputError
from endvalue.readers._table.grid import Problems
from endvalue.readers._table.table import Table

Ints: TypeAlias = NDArray[np.int64]

HOUR, DAY, WEEK = 60, 24 * 60, 7 * 24 * 60
"""In minutes. Times count minutes from 1 January of year 1, which was a Monday."""

_ENGLISH = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTHS = {name: number for number, name in enumerate(_ENGLISH, start=1)}
_MONTHS |= {"mai": 5, "maj": 5, "okt": 10, "des": 12}
_DAY = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d{8}(?!\d)|\d{4}-?W\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}"
    r"|\d\d?\.?[- ]?[a-z]{3,9}\.?[- ]\d{4}|[a-z]{3,9}\.? \d\d?,? \d{4}",
    re.IGNORECASE | re.ASCII,
)
_CLOCK = re.compile(
    r"(?:(?:T|,? +)(?:kl\.? ?)?(?P<hour>\d\d?)"
    r"(?:[:.](?P<minute>[0-5]\d)(?:[:.](?P<second>[0-5]\d(?:[.,]\d+)?))?)? ?(?P<half>[ap]m)?"
    r" ?(?P<zone>Z|UTC|GMT|[CE]ES?T|[+-]\d\d(?::?\d\d)?)?)?(?: [-–] .*)?",
    re.IGNORECASE | re.ASCII,
)
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "CET": 60, "CEST": 120, "EET": 120, "EEST": 180}
_EXPECTED = "expected a date with a four-digit year, such as 2026-01-05 or 05.01.2026 13:00"


class Times(NamedTuple):
    """One for each row, in minutes."""

    clock: Ints
    """As written."""
    offsets: Ints | None
    """Ahead of UTC, if the times state it."""


def starts_with_date(text: str) -> bool:
    return bool(_DAY.match(text))


def to_datetime(minutes: int) -> datetime.datetime:
    return datetime.datetime.min + datetime.timedelta(minutes=int(minutes))


def read_times(table: Table, rows: Sequence[int]) -> Times:
    """The times in some rows' `date` column, with their `hour` if they have no time."""
    dates = table.texts("date")
    texts = [dates[row] for row in rows]
    # A spreadsheet gives each date a time of its own.
    days_alone = [text.removesuffix(" 00:00:00") for text in texts]
    if table.has("hour") and not any(":" in text for text in days_alone):
        hours = table.texts("hour")
        # "00-01" is the hour from 00.
        texts = [
            f"{text} {re.split('[-–]', hours[row])[0].strip()}"
            for text, row in zip(days_alone, rows, strict=True)
        ]

    def refuse(faults: list[tuple[int, str]]) -> None:
        placed = [(rows[n], f"{fault}, found {texts[n][:40]!r}") for n, fault in faults]
        Problems(table.describe("date", placed)).check("the dates")

    split = [_DAY.match(text) for text in texts]
    read_clock = cache(_read_clock)
    clocks = [read_clock(day.string[day.end() :]) if day else None for day in split]
    refuse([(n, _EXPECTED) for n, clock in enumerate(clocks) if clock is None])
    days = _read_days([day[0] for day in split if day], table.header_place)
    refuse([(n, "expected a day that exists") for n in np.flatnonzero(days < 0).tolist()])

    minutes = np.array([clock[0] for clock in clocks if clock])
    if minutes.max() == DAY and minutes.min() > 0:
        # A day that runs to 24:00 is stamped with the end of each period.
        minutes -= minutes.min()
    offsets = [clock[1] for clock in clocks if clock]
    if any(offset is not None for offset in offsets):
        fault = "expected a UTC offset, as other rows have"
        refuse([(n, fault) for n, offset in enumerate(offsets) if offset is None])
        return Times(days * DAY + minutes, np.array(offsets))
    in_utc = re.search(r"(?i)(utc|gmt)(?! ?[+-])", table.headings[table.columns["date"].position])
    return Times(days * DAY + minutes, np.zeros_like(days) if in_utc else None)


def _read_clock(text: str) -> tuple[int, int | None] | None:
    """The minutes since midnight and ahead of UTC in what follows a date; None if unreadable."""
    match = _CLOCK.fullmatch(text)
    if not match:
        return None
    hour = int(match["hour"] or 0)
    if match["half"]:
        hour = hour % 12 + (12 if match["half"].lower() == "pm" else 0)
    # Spreadsheets store times as fractions of a day, so 01:00 can come back as 00:59:59.997.
    seconds = float((match["second"] or "0").replace(",", "."))
    minutes = hour * HOUR + int(match["minute"] or 0) + (1 if seconds > 59 else 0)
    if minutes > DAY:
        return None
    if not match["zone"]:
        return minutes, None
    zone = match["zone"].upper().replace(":", "")
    if zone in _ZONES:
        return minutes, _ZONES[zone]
    offset = int(zone[1:3]) * HOUR + int(zone[3:] or 0)
    return minutes, -offset if zone[0] == "-" else offset


def _read_days(texts: Sequence[str], place: str) -> Ints:
    """Days from 1 January of year 1, or −1 for one that does not exist."""

    def read_all(month_first: bool) -> Ints:
        known = {text: _read_day(text, month_first) for text in set(texts)}
        return np.array([known[text] for text in texts])

    day_first, month_first = read_all(False), read_all(True)
    only_day_first = np.flatnonzero((day_first >= 0) & (month_first < 0))
    only_month_first = np.flatnonzero((month_first >= 0) & (day_first < 0))
    advice = "write the dates as 2026-01-05"
    if len(only_day_first) and len(only_month_first):
        raise InputError(
            f"{place}: {texts[only_day_first[0]]!r} has the day first, and "
            f"{texts[only_month_first[0]]!r} the month; {advice}"
        )
    differing = np.flatnonzero(day_first != month_first)
    if len(differing) and not (len(only_day_first) or len(only_month_first)):
        raise InputError(
            f"{place}: no date tells whether {texts[differing[0]]!r} has the day or the month "
            f"first; {advice}, with a row for each hour, day or week"
        )
    days = month_first if len(only_month_first) else day_first
    if (days >= 0).all() and not _in_order(days):
        swapped = np.array([_swap_day_and_month(day) for day in days.tolist()])
        if _in_order(swapped):
            raise InputError(
                f"{place}: the rows are in order only if day and month change places in dates "
                f"such as {texts[np.flatnonzero(swapped != days)[0]]!r}. A spreadsheet does that "
                "when it opens dates from another region; import them again as text"
            )
    return days


def _read_day(text: str, month_first: bool) -> int:
    figures = re.findall(r"\d+", text)
    numbers = [int(figure) for figure in figures]
    letters = re.sub(r"[^a-z]", "", text.lower())
    try:
        if letters == "w":
            return datetime.date.fromisocalendar(numbers[0], numbers[1], 1).toordinal() - 1
        if letters:
            year, month, day = numbers[1], _MONTHS.get(letters[:3], 0), numbers[0]
        elif len(figures) == 1:
            year, month, day = int(text[:4]), int(text[4:6]), int(text[6:])
        elif len(figures[0]) == 4:
            year, month, day = numbers
        elif month_first:
            month, day, year = numbers
        else:
            day, month, year = numbers
        return datetime.date(year, month, day).toordinal() - 1
    except ValueError:
        return -1


def _in_order(days: Ints) -> bool:
    steps = np.diff(days)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _swap_day_and_month(day: int) -> int:
    date = datetime.date.fromordinal(day + 1)
    if date.day > 12:
        return day
    return date.replace(month=date.day, day=date.month).toordinal() - 1
