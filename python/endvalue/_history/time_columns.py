"""Finds the columns that tell the time in a history table."""

import copy
import re
from collections.abc import Mapping, Sequence

import numpy as np

from endvalue._base.units import kind_of
from endvalue._base.words import word_key
from endvalue._history.areas import words_in
from endvalue._history.dates import WEEK, holds_dates, read_times, starts_with_date
from endvalue._history.header import WEEK_AND_YEAR, HistoryColumn
from endvalue._history.request import USE_A_DATAFRAME, HistoryRequest
from endvalue._tables import headers
from endvalue._tables.heading_hints import rename_advice
from endvalue._tables.table import Table
from endvalue.errors import InputError, InputWarning, listing, warn
from endvalue.weeks import iso_weeks

KEYS = ("year", "month", "day", "week", "date", "hour", "block")
_CLOCK_TIME = re.compile(r"\d\d?:\d\d.*")


def find_time_columns(
    table: Table, columns: Sequence[HistoryColumn], request: HistoryRequest
) -> dict[str, HistoryColumn]:
    """The columns by their key. A heading that we know goes before cells that look like dates."""
    dated = [column for column in columns if _is_dated(table, column)]
    others = [column for column in columns if column not in dated]
    keys: dict[str, HistoryColumn] = {
        key: found for key in KEYS if (found := find_key(table, others, key))
    }
    within = _pick(keys, "hour", "block")
    if "hour" not in within:
        # A column such as "Start" may hold the time of day that belongs to the dates beside it.
        starts = [x for x in others if x.means("date") and _CLOCK_TIME.fullmatch(x.first_cell)]
        within |= {"hour": starts[0]} if starts else {}

    if not dated and not keys.keys() & {"year", "day", "hour"}:
        for column in others:
            if column.means("", "week", "date") and WEEK_AND_YEAR.fullmatch(column.first_cell):
                return {"year": column, "week": column} | within

    by_week = _pick(keys, "year", "week")
    by_day = _pick(keys, "year", "month", "day")
    is_named = any(column.means("date") for column in dated)
    if len(by_week) == 2 and not _repeats(table, by_week | within):
        date = _check_against_weeks(table, dated, by_week["week"], request) if dated else None
        return ({"date": date} if date else by_week) | within
    # Where days repeat, the time of day may stand in the dates alone.
    if len(by_day) == 3 and not is_named and not (dated and _repeats(table, by_day | within)):
        return by_day | within
    if not dated and (by_week or request.quantity == "supply"):
        return by_week | within
    if not dated:
        # Only its heading can show that a column holds a spreadsheet's serial numbers.
        return _pick(keys, "date") | within
    return {"date": _choose_dates(table, dated, request)} | within


def find_key(table: Table, columns: Sequence[HistoryColumn], key: str) -> HistoryColumn | None:
    """The one column whose heading means `key`. A renamed one goes first, and then its own name."""
    found = [column for column in columns if column.means(key) and not column.heading.remark]
    own = [column for column in found if word_key(column.heading.word) == word_key(key)]
    found = [column for column in found if column.renamed] or own or found
    if len(found) > 1 and key not in ("month", "day", "date"):
        raise InputError(
            f"{table.header_place}: found {len(found)} columns for {key}; keep one. If they are "
            f"tables side by side, {USE_A_DATAFRAME}"
        )
    return found[0] if found else None


def _pick(keys: Mapping[str, HistoryColumn], *wanted: str) -> dict[str, HistoryColumn]:
    return {key: keys[key] for key in wanted if key in keys}


def _is_dated(table: Table, column: HistoryColumn) -> bool:
    has_figures = any(kind_of(unit) in ("energy", "price") for unit in column.heading.units)
    if has_figures or not starts_with_date(column.first_cell):
        return False
    # Only bare digits, such as 20240101, could be something else.
    return not column.first_cell.isdecimal() or holds_dates(table.cells(column.position))


def _repeats(table: Table, keys: dict[str, HistoryColumn]) -> bool:
    """Whether the table has several rows for most of the times that these columns tell."""
    codes = np.zeros(len(table), dtype=np.int64)
    for column in keys.values():
        cells, own = table.cells(column.position).distinct()
        codes = np.unique(codes * len(cells) + own, return_inverse=True)[1]
    return bool(2 * (codes.max() + 1) <= len(table))


def _check_against_weeks(
    table: Table, dated: Sequence[HistoryColumn], weeks: HistoryColumn, request: HistoryRequest
) -> HistoryColumn | None:
    """The dates of a table with a row for each year and week, or None if those should be used.

    Dates that agree with the weeks are safer, since the year may be the calendar's and not ISO's.
    """
    is_named = any(column.means("date") for column in dated)
    try:
        date = _choose_dates(table, dated, request)
        trial = copy.copy(table)
        trial.columns = {"date": headers.Column(date.position, "")}
        own_weeks = iso_weeks(read_times(trial).clock // WEEK)[1]
    except InputError:
        return _choose_dates(table, dated, request) if is_named else None
    stated, _ = table.reader.read(table.cells(weeks.position))
    differs = np.abs(own_weeks - stated) > 0
    if not is_named:
        return date if (own_weeks == stated).all() else None
    if differs.mean() > 0.5 and request.zone is None:
        warn(
            InputWarning(
                f"{table.header_place}: the dates in {date.written!r} lie in other ISO weeks than "
                f"{weeks.written!r} tells, and the dates are used. Leave out the column that does "
                f"not tell the figures' own week ({rename_advice(date.written, '')})"
            )
        )
    return date


def _choose_dates(
    table: Table, dated: Sequence[HistoryColumn], request: HistoryRequest
) -> HistoryColumn:
    """The column of dates on which each period starts."""
    named = [column for column in dated if column.means("date", "hour")]
    found = (
        [column for column in named if column.renamed]
        or [column for column in named if column.means("date")]
        or named
        or [column for column in dated if "start" in words_in(column.heading.word)]
        or list(dated)
    )
    in_utc = [column for column in found if column.heading.zone in ("UTC", "GMT")]
    local = [column for column in dated if column not in in_utc and _is_twin(column, in_utc)]
    if len(in_utc) == 1 and len(local) == 1 and not in_utc[0].renamed:
        # Weeks and blocks follow the market's clock. UTC serves if the caller names that clock.
        return in_utc[0] if request.zone else local[0]
    if len(found) > 1:
        raise InputError(
            f"{table.header_place}: the columns {listing([x.written for x in found])} all hold "
            "dates; name the one on which each period starts (rename={HEADING: 'date'}, --rename "
            f"HEADING=date). If they belong to tables side by side, {USE_A_DATAFRAME}"
        )
    return found[0]


def _is_twin(column: HistoryColumn, in_utc: Sequence[HistoryColumn]) -> bool:
    """Whether a heading is that of the times in UTC but for its clock, as HourDK is to HourUTC."""
    word = word_key(column.heading.word)
    return any(word.startswith(word_key(other.heading.word)) for other in in_utc)
