"""Reads a column of dates and times, however they are written.

Each cell is cut into its day and its time of day. Thirty years of hours hold only 11,000 days and
24 times, and each of those is read once.
"""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from endvalue._base.headings import means, read_heading
from endvalue._history.clock import DAY, HOUR, Ints, Times, european_offsets, to_datetime
from endvalue._tables.grid import Cells, Mask, Positions, text_of
from endvalue._tables.number_cells import MISSING
from endvalue._tables.problems import Problems
from endvalue._tables.table import Table
from endvalue.errors import InputError

_ENGLISH = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTHS = {name: number for number, name in enumerate(_ENGLISH, start=1)}
_MONTHS |= {"mai": 5, "maj": 5, "okt": 10, "des": 12}
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 60, "CET": 60, "CEST": 120}
_ZONES |= {"EET": 120, "EEST": 180}
_DAY = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d{8}(?!\d)|\d{4}-?W\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}"
    r"|\d\d?\.?[- ]?[a-z]{3,9}\.?[- ]\d{4}|[a-z]{3,9}\.? \d\d?,? \d{4}",
    re.IGNORECASE | re.ASCII,
)
_ISO_DAYS = re.compile(r"(?:(?!0000)\d{4}-\d\d-\d\d )+")
_TIME = re.compile(
    r"(?:(?:T|,? +)(?:kl\.? ?)?(?P<hour>\d\d?)"
    r"(?:[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?)?[ \u202f]?(?P<half>[ap]m)?"
    rf" ?\(?(?P<zone>{'|'.join(_ZONES)}|[+-]\d\d(?::?\d\d)?)?\)?)?"
    r"(?P<remark> [-–] .*| ?\([WCE]ET/[WCE]EST\))?",
    re.IGNORECASE | re.ASCII,
)
# A spreadsheet counts days from 30 December 1899. Five digits begin in 1927, and we stop at 2100.
_SERIAL = re.compile(r"(\d{5})([.,]\d+)?", re.ASCII)
_SERIAL_ZERO, _LAST_SERIAL = datetime.date(1899, 12, 30).toordinal() - 1, 73_050
# The week around a later time would reach past the last year that `datetime` has.
_LATEST = datetime.date(9999, 12, 1).toordinal() * DAY
_FEWEST_HOURS = 12
_EXPECTED = "expected a date with a four-digit year, such as 2026-01-05 or 05.01.2026 13:00"
_SHORT_YEAR = re.compile(r"\d\d?[-/.](?:\d\d?|[A-Za-z]{3})[-/.]\d\d(?!\d)")
_EXPECTED_LONG_YEAR = (
    "two digits leave it open which figure is the year; save the dates with a four-digit year, or "
    "read them with pandas.to_datetime(..., format=...) and give the DataFrame"
)


class _TimeOfDay(NamedTuple):
    minutes: int
    """Since midnight, or −1 for a time that cannot be read."""
    zone: str = ""
    """Such as CET or +0100."""


def starts_with_date(text: str) -> bool:
    """Eight digits count only as a day from 1800 to 2199, since 25000000 is a figure."""
    day = _DAY.match(text)
    if day and day[0].isdecimal():
        exists = "18" <= text < "22" and _read_day(day[0]) >= 0
        return exists and bool(_TIME.fullmatch(text, day.end()))
    return bool(day)


def holds_dates(cells: Cells) -> bool:
    """Whether a column is one of dates, whatever its heading."""
    first = text_of(cells.first(lambda cell: text_of(cell).casefold() not in MISSING))
    # One id or figure may look like a date by chance, but not all in a column.
    others = filter(str.isdecimal, map(text_of, cells[:1000] if first.isdecimal() else ()))
    return starts_with_date(first) and all(map(starts_with_date, others))


def read_moment(text: str) -> datetime.datetime:
    """One date and time, spelt as in a table. With points, as in 05.07.2026, the day is first."""
    text = text_of(text)
    with suppress(ValueError):
        return datetime.datetime.fromisoformat(text)
    day = _DAY.match(text)
    time = _read_time(text[day.end() :]) if day and _TIME.fullmatch(text, day.end()) else None
    if not day or not time or time.minutes < 0:
        raise InputError(f"{_EXPECTED}, found {text[:40]!r}")
    days = {_read_day(day[0]), _read_day(day[0], month_first="." not in day[0])} - {-1}
    if len(days) != 1:
        fault = "can have the day or the month first" if days else "is no day that exists"
        raise InputError(f"{day[0]!r} {fault}; write it as 2026-01-05")
    minutes, offset = days.pop() * DAY + time.minutes, _offset_of(time.zone)
    if minutes >= _LATEST or abs(offset) >= DAY:
        raise InputError(f"{_EXPECTED}, found {text[:40]!r}")
    zone = datetime.timezone(datetime.timedelta(minutes=offset)) if time.zone else None
    return to_datetime(minutes).replace(tzinfo=zone)


def read_times(table: Table, *, need_offsets: bool = False) -> Times:
    """The times in the column `date`, or in `year`, `month` and `day`, and perhaps `hour`.

    With `need_offsets`, times that are said to follow European summer time get its offsets.
    """
    column = "date" if table.has("date") else "day"
    cells = table.text_cells(column) if table.has("date") else _join_year_month_day(table)

    def refuse(bad: Mask, fault: str, column: str = column) -> None:
        if bad.any():
            found = table.text_cells(column) if column == "hour" else cells
            told = table.describe_rows(column, bad, lambda n: f"{fault}, found {found[n]!r:.60}")
            Problems(told).check("the dates")

    examples, shapes = cells.shapes()
    cuts = np.array([_find_cuts(str(example)) for example in examples], dtype=np.uint32)
    day_ends, time_ends = cuts.T.take(shapes, axis=1)
    refuse(day_ends == 0, _EXPECTED_LONG_YEAR if _SHORT_YEAR.match(str(examples[0])) else _EXPECTED)
    day_texts, day_codes = cells.cut(0, day_ends).distinct()
    days = _read_days(list(map(str, day_texts)), day_codes, table, column)
    refuse(days < 0, "expected a day that exists")

    texts, codes = cells.cut(day_ends, time_ends).distinct()
    time_column, fault = column, _EXPECTED
    # A spreadsheet gives each date a time of its own.
    if table.has("hour") and set(texts) <= {"", " 00:00:00"}:
        time_column, fault = "hour", "expected an hour such as 13, 13:00 or 13 - 14"
        hours, codes = table.labels("hour")
        texts = [" " + re.split("[-–]", hour)[0].strip() for hour in hours]
    times = _drop_ends_of_spans([_read_time(str(text)) for text in texts])
    minutes = np.array([time.minutes for time in times], dtype=np.int64)
    refuse((minutes < 0).take(codes), fault, time_column)
    if minutes.max() == DAY and minutes.min() > 0:
        # A day that runs to 24:00 is stamped with the end of each period.
        minutes -= minutes.min()
    clock = days * DAY + minutes.take(codes)
    refuse(clock >= _LATEST, "expected an earlier day")

    zones = {time.zone for time in times}
    offsets = np.array([_offset_of(time.zone) for time in times], dtype=np.int64)
    if "" not in zones:
        return Times(clock, offsets[codes])
    marked = np.array([bool(time.zone) for time in times])
    # ENTSO-E names the zone only in the hours around a change of the clock.
    if not all(re.fullmatch("|[WCE]ES?T", zone) for zone in zones):
        refuse(~marked[codes], "expected a UTC offset, as other rows have")
    positions = {table.columns[name].position for name in (column, time_column)}
    headings = [own[n] for own in (table.headings, table.own_headings) for n in positions]
    stated = {read_heading(str(text)).zone for text in (*headings, *examples)}
    if stated & {"UTC", "GMT"} and not marked.any():
        return Times(clock, np.zeros_like(clock))
    if need_offsets and (summer_time := re.search("[WCE]EST", " ".join(stated))):
        by_rule = european_offsets(clock, _ZONES[summer_time[0]] - HOUR)
        return Times(clock, np.where(marked[codes], offsets[codes], by_rule))
    return Times(clock, None)


def _join_year_month_day(table: Table) -> Cells:
    """Each row's date as a cell such as 2026-1-5."""
    parts = [table.labels(name) for name in ("year", "month", "day")]
    keys = np.zeros(len(table), dtype=np.int64)
    for texts, codes in parts:
        _, firsts, keys = np.unique(keys * len(texts) + codes, True, True)
    # pandas writes whole numbers as 2026.0, if their column has an empty cell.
    dates = ("-".join(texts[codes[n]].removesuffix(".0") for texts, codes in parts) for n in firsts)
    return Cells.of(dates).take(keys)


def _find_cuts(text: str) -> tuple[int, int]:
    """The bytes at which a cell's day and its time end, or zeros if it holds no date."""
    if serial := _SERIAL.fullmatch(text):
        return serial.end(1), serial.end()
    day = _DAY.match(text)
    time = day and _TIME.fullmatch(text, day.end())
    if not day or not time:
        return 0, 0
    return day.end(), len(text.removesuffix(time["remark"] or "").encode())


def _read_time(text: str) -> _TimeOfDay:
    """What follows a day. After a serial number, that is a fraction of the day."""
    if re.fullmatch(r"[.,][0-9]+", text):
        return _TimeOfDay(round(float(text.replace(",", ".")) * DAY))
    match = _TIME.fullmatch(text)
    if not match:
        return _TimeOfDay(-1)
    hour, minute = int(match["hour"] or 0), int(match["minute"] or 0)
    if match["half"]:
        hour = hour % 12 + (12 if match["half"].lower() == "pm" else 0)
    # Spreadsheets store times as fractions of a day, so 01:00 can come back as 00:59:59.997.
    seconds = float((match["second"] or "0").replace(",", "."))
    minutes = hour * HOUR + minute + (1 if seconds > 59 else 0)
    zone = (match["zone"] or "").upper().replace(":", "")
    exists = minutes <= DAY and minute < 60 and seconds < 60 and abs(_offset_of(zone)) <= DAY
    return _TimeOfDay(minutes if exists else -1, zone)


def _offset_of(zone: str) -> int:
    if not zone or zone in _ZONES:
        return _ZONES.get(zone, 0)
    offset = int(zone[1:3]) * HOUR + int(zone[3:] or 0)
    return -offset if zone[0] == "-" else offset


def _drop_ends_of_spans(times: list[_TimeOfDay]) -> list[_TimeOfDay]:
    """In 13:00-14:00 the end looks like a UTC offset, but no clock has four offsets."""
    zones = {time.zone for time in times}
    if len(zones) > 3 and all(zone.startswith("-") for zone in zones):
        return [_TimeOfDay(time.minutes) for time in times]
    return times


def _read_days(texts: Sequence[str], codes: Positions, table: Table, column: str) -> Ints:
    """For each row, the day that `texts[code]` is. Refuses days and months that may be swapped."""
    if (iso_days := _read_iso_days(texts)) is not None:
        day_first = month_first = iso_days
    else:
        day_first = month_first = np.array([_read_day(text) for text in texts])
        if not all(text[:4].isdecimal() for text in texts):
            month_first = np.array([_read_day(text, month_first=True) for text in texts])
    only_day_first = np.flatnonzero((day_first >= 0) & (month_first < 0))
    only_month_first = np.flatnonzero((month_first >= 0) & (day_first < 0))
    place, advice = table.header_place, "write the dates as 2026-01-05"
    if len(only_day_first) and len(only_month_first):
        raise InputError(
            f"{place}: {texts[only_day_first[0]]!r} has the day first, and "
            f"{texts[only_month_first[0]]!r} the month; {advice}"
        )
    differing = np.flatnonzero(day_first != month_first)
    days = month_first if len(only_month_first) else day_first
    if len(differing) and not (len(only_day_first) or len(only_month_first)):
        # With a row for each day, the days of one month could be the months of one year.
        has_hours = len(codes) >= _FEWEST_HOURS * len(texts)
        days = month_first if has_hours and _follow_on(month_first) else day_first
        # ENTSO-E calls its times MTU, and always writes the day first.
        is_mtu = means(read_heading(table.heading(column)).word, "mtu")
        if not (is_mtu or (has_hours and _follow_on(days))):
            raise InputError(
                f"{place}: no date tells whether {texts[differing[0]]!r} has the day or the month "
                f"first; {advice}, with a row for each hour, day or week"
            )
        day = to_datetime(days[differing[0]] * DAY).date()
        table.remark(f"{texts[differing[0]]!r} is read as {day}")
    by_row: Ints = days.take(codes)
    if (days >= 0).all() and not _in_order(by_row):
        swapped = np.array([_swap_day_and_month(day) for day in days.tolist()])
        if _in_order(swapped[codes]):
            raise InputError(
                f"{place}: the rows are in order only if day and month change places in dates "
                f"such as {texts[np.flatnonzero(swapped != days)[0]]!r}. A spreadsheet does that "
                "when it opens dates from another region; import them again as text"
            )
    return by_row


def _follow_on(days: Ints) -> bool:
    """Whether these are days in a row. January's, swapped, are the starts of months."""
    return set(np.diff(np.unique(days))) == {1} and to_datetime(days.max() * DAY).month > 1


def _read_iso_days(texts: Sequence[str]) -> Ints | None:
    """As `_read_day` for each, if all are days that exist and are written as 2026-01-05."""
    if _ISO_DAYS.fullmatch(" ".join(texts) + " "):
        with suppress(ValueError):
            days = np.array(texts, "datetime64[D]") - np.datetime64("0001-01-01")
            return np.array(days, dtype=np.int64)
    return None


def _read_day(text: str, month_first: bool = False) -> int:
    """Days from 1 January of year 1, or −1 for a day that does not exist."""
    if _SERIAL.fullmatch(text):
        return _SERIAL_ZERO + int(text) if 10_000 <= int(text) <= _LAST_SERIAL else -1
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
    return bool((days[1:] >= days[:-1]).all() or (days[1:] <= days[:-1]).all())


def _swap_day_and_month(day: int) -> int:
    date = datetime.date.fromordinal(day + 1)
    if date.day > 12:
        return day
    return date.replace(month=date.day, day=date.month).toordinal() - 1
