"""One file's table of one quantity, opened at the rows and columns that were asked for."""

from __future__ import annotations

import copy
import dataclasses
import datetime
import re
from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.headings import (
    as_price_unit,
    energy_units_in,
    is_word,
    means,
    price_units_in,
    word_key,
)
from endvalue._base.units import kind_of, states_nothing
from endvalue._history import areas, rows
from endvalue._history.areas import words_in
from endvalue._history.clock import WEEK, Ints, Times
from endvalue._history.columns import (
    ALSO_MISSING,
    WEEK_AND_YEAR,
    HistoryColumn,
    find_named,
    open_table,
    use_columns,
)
from endvalue._history.dates import holds_dates, read_times, starts_with_date
from endvalue._history.request import USE_A_DATAFRAME, HistoryRequest
from endvalue._tables import headers
from endvalue._tables.grid import Cell, Cells, Grid, Mask, text_of
from endvalue._tables.headers import rename_advice
from endvalue._tables.number_cells import currencies_in
from endvalue._tables.problems import Problems
from endvalue._tables.table import Table
from endvalue.errors import InputError, InputWarning, listing, warn
from endvalue.size_limits import MAX_FIGURE
from endvalue.weeks import iso_weeks

_WORD_AND_NUMBER = re.compile(r"([^\W\d_]+)[\s_.]*(\d+)")

_KEYS = ("year", "month", "day", "week", "date", "hour", "block")
_CLOCK_TIME = re.compile(r"\d\d?:\d\d.*")


@dataclasses.dataclass(frozen=True)
class HistoryTable:
    table: Table
    """A view of the chosen rows."""
    request: HistoryRequest
    columns: list[HistoryColumn]
    keys: dict[str, HistoryColumn]
    """The columns that tell the time, the unit and the currency."""
    area: str | None
    """What the table calls its area, if the rows or all the headings name one."""
    _currencies: dict[HistoryColumn, list[str]] = dataclasses.field(default_factory=dict)
    """Those that `read_figures` met in cells such as €75."""

    @property
    def place(self) -> str:
        return self.table.header_place

    @property
    def is_dated(self) -> bool:
        return "date" in self.keys or "day" in self.keys

    @property
    def free_columns(self) -> list[HistoryColumn]:
        """Those that may hold figures."""
        labels = (*_KEYS, "area", "region", "area_type", "area_number", "unit", "currency")
        # A heading such as "time (GWh)" or "Day 3" is no key.
        return [
            column
            for column in self.columns
            if column not in self.keys.values()
            and (column.heading.units or not column.means(*labels))
        ]

    @property
    def unnamed_columns(self) -> set[int]:
        """The positions of those that hold something under no heading, and have not been read."""
        read = {column.position for column in self.table.columns.values()}
        return {x.position for x in self.columns if x.first_cell and not x.written} - read

    def select(self, chosen: Mask) -> HistoryTable:
        return self if chosen.all() else dataclasses.replace(self, table=self.table.select(chosen))

    def remark(self, text: str) -> None:
        self.table.remark(text)

    def find_named(self, quantity: str) -> HistoryColumn | None:
        in_rows = self.area is not None
        return find_named(self.free_columns, quantity, self.request, in_rows, self.place)

    def read_figures(
        self, name: str, columns: Sequence[HistoryColumn], *, signed: bool, unbounded: bool = False
    ) -> Floats:
        """[row, column], with NaN for empty cells."""
        table, problems = self.table, Problems()
        use_columns(table, name, columns)
        figures = np.empty((len(table), len(columns)))
        for n, column in enumerate(columns):
            cells, is_money = table.cells(column.position), name in ("price", "cost")
            self._currencies[column] = currencies_in(cells) if is_money else []
            values, faults = table.reader.read(
                cells,
                unbounded=unbounded,
                missing=ALSO_MISSING,
                money=is_money,
                percent=name == "stored",
            )
            problems += table.describe(column.written, faults.items())
            too_large = (np.abs(values) > MAX_FIGURE) & ~(unbounded & (values > 0))
            problems += _describe_bad(table, column, values, too_large, "a smaller number")
            if not signed:
                problems += _describe_bad(table, column, values, values < 0, "0 or more")
            figures[:, n] = values
        problems.check(f"the {self.request.quantity} table")
        return figures

    def read_times(self) -> Times:
        known, key = self.request.times_read, self._identify_times()
        if key not in known:
            known[key] = read_times(self.table, need_offsets=self.request.zone is not None)
        return known[key]

    def read_counts(self, key: str, first: int, last: int) -> Ints:
        """Whole numbers within bounds, such as years and weeks. "Week 7" is 7."""
        cells, codes = self.table.cells(self.keys[key].position).distinct()
        if key in ("year", "week") and self.keys.get("year") == self.keys.get("week"):
            numbers = Cells.of(_part_of_week_and_year(cell, key) for cell in cells)
        else:
            numbers = Cells.of(_without_word(cell, key) for cell in cells)
        values, _ = self.table.reader.read(numbers)
        sound = (values >= first) & (values <= last) & (values == np.floor(values))

        def describe(row: int) -> str:
            found = text_of(cells[codes[row]])[:40]
            return f"expected a whole number from {first} to {last}, found {found!r}"

        faults = self.table.describe_rows(key, ~sound[codes], describe)
        Problems(faults).check(f"the {self.request.quantity} table")
        return values.astype(np.int64)[codes]

    def find_units(
        self, columns: Sequence[HistoryColumn], *, money: bool, in_rows: bool = True
    ) -> list[str]:
        """The units of money or of energy that the columns state, or failing that the title.

        With `in_rows`, a column `unit` speaks of these columns.
        """
        table, found = self.table, []
        for column in columns:
            found += [*column.heading.units, table.unit_row.get(column.position, "")]
            found += self._currencies.get(column, [])
        for key, applies in (("unit", in_rows), ("currency", money)):
            if applies and key in self.keys:
                found += table.labels(key)[0]
        units = {as_price_unit(x) if money else x for x in found if not states_nothing(x)}
        if all(kind_of(unit) == "money" for unit in units):
            in_title = price_units_in(table.notes) if money else energy_units_in(table.notes)
            if in_title:
                self.remark(f"the unit {min(in_title)} is taken from the title")
            units.update(in_title)
        if not units:
            self._check_title(columns[0], money=money)
        return sorted(units)

    def _check_title(self, column: HistoryColumn, *, money: bool) -> None:
        """Nord Pool's prices and volumes look alike, and only the title tells them apart."""
        notes, quantity = self.table.notes, self.request.quantity
        other = energy_units_in(notes) if money else price_units_in(notes)
        is_named = column.renamed or is_word(column.heading.word)
        if other and not is_named and column.heading.word[:1].isalpha():
            warn(
                InputWarning(
                    f"{self.place}: the title states {other[0]}, which is no unit of {quantity}. "
                    f"Is this the right file? If {column.written!r} is the {quantity}, say so "
                    f"({rename_advice(column.written, quantity)})"
                )
            )

    def _identify_times(self) -> Hashable:
        """What is the same for two tables that take their times from the same cells of one file."""
        positions = {key: column.position for key, column in self.keys.items()}
        cells = self.table.cells(positions["date" if "date" in positions else "day"])
        return id(cells.buffer), cells.starts.tobytes(), *positions.items()


def open_history_table(grids: Sequence[Grid], request: HistoryRequest) -> HistoryTable:
    """Other areas' rows are dropped before any date or figure is read."""
    table, columns = open_table(grids, request)
    totals = rows.find_totals(table, columns, request.quantity)
    if len(totals):
        lines = ", ".join(table.line(row) for row in totals[:8].tolist())
        table.remark(f"left out {len(totals)} row(s) of sums or means: {lines}")
        table = table.select(np.delete(np.arange(len(table)), totals))
    if not len(table):
        raise InputError(f"{table.header_place}: found no rows but sums or means")
    table, area = rows.select_rows(table, columns, request)
    if area is None:
        area = _find_area_of_headings(table, columns, request)

    keys = _find_time_columns(table, columns, request)
    keys |= {key: x for key in ("unit", "currency") if (x := _find_key(table, columns, key))}
    for key, column in keys.items():
        use_columns(table, key, [column])
    return HistoryTable(table, request, columns, keys, area)


def _find_area_of_headings(
    table: Table, columns: Sequence[HistoryColumn], request: HistoryRequest
) -> str | None:
    """The one area that the headings name as the whole table's. It must be the one asked for."""
    stated = list(dict.fromkeys(filter(None, (areas.area_in_heading(x.written) for x in columns))))
    if request.area and stated and not areas.matching_labels(request.area, stated):
        message = rows.describe_other_area(table, stated, request)
        if not any(column.renamed and column.means(request.quantity) for column in columns):
            raise InputError(message)
        warn(InputWarning(message))
    return areas.short_name(stated[0]) if len(stated) == 1 else None


def _without_word(cell: Cell, key: str) -> Cell:
    """The 7 of "Week 7" or "W7"."""
    found = _WORD_AND_NUMBER.fullmatch(text_of(cell))
    return found[2] if found and means(found[1], key, key[0]) else cell


def _part_of_week_and_year(cell: Cell, key: str) -> Cell:
    """The "week" or the "year" of a cell such as "01 - 19", and nothing of any other cell."""
    found = WEEK_AND_YEAR.fullmatch(text_of(cell))
    if not found or key == "week":
        return found["week"] if found else ""
    return str(datetime.datetime.strptime(found["year"], "%y").year)


def _describe_bad(
    table: Table, column: HistoryColumn, values: Floats, bad: Mask, what: str
) -> list[str]:
    return table.describe_rows(
        column.written, bad, lambda n: f"expected {what}, found {values[n]:g}"
    )


def _find_time_columns(
    table: Table, columns: Sequence[HistoryColumn], request: HistoryRequest
) -> dict[str, HistoryColumn]:
    """The columns by their key. A heading that we know goes before cells that look like dates."""
    dated = [column for column in columns if _is_dated(table, column)]
    others = [column for column in columns if column not in dated]
    keys: dict[str, HistoryColumn] = {
        key: found for key in _KEYS if (found := _find_key(table, others, key))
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


def _find_key(table: Table, columns: Sequence[HistoryColumn], key: str) -> HistoryColumn | None:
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
    codes = rows.number_rows([table.cells(column.position) for column in keys.values()])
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
