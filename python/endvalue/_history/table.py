"""One file's table of one quantity, opened at the rows and columns that were asked for."""

from __future__ import annotations

import dataclasses
import datetime
import re
from collections.abc import Hashable, Sequence

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.headings import as_price_unit, energy_units_in, price_units_in
from endvalue._base.units import kind_of, states_nothing
from endvalue._base.words import is_word, means
from endvalue._history import areas, rows
from endvalue._history.columns import find_named, has_column_of_area
from endvalue._history.dates import Ints, Times, read_times
from endvalue._history.header import (
    ALSO_MISSING,
    WEEK_AND_YEAR,
    HistoryColumn,
    open_table,
    use_columns,
)
from endvalue._history.request import HistoryRequest
from endvalue._history.time_columns import KEYS, find_key, find_time_columns
from endvalue._tables.cells import Cell, Cells, Mask
from endvalue._tables.grid import Grid, text_of
from endvalue._tables.heading_hints import rename_advice
from endvalue._tables.number_cells import currencies_in
from endvalue._tables.problems import Problems
from endvalue._tables.table import Table
from endvalue.errors import InputError, InputWarning, warn
from endvalue.size_limits import MAX_FIGURE

_WORD_AND_NUMBER = re.compile(r"([^\W\d_]+)[\s_.]*(\d+)")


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
        labels = (*KEYS, "area", "region", "area_type", "area_number", "unit", "currency")
        # A heading such as "time (GWh)" or "Day 3" is no key.
        return [
            column
            for column in self.columns
            if column not in self.keys.values()
            and (column.heading.units or not column.means(*labels))
        ]

    def select(self, chosen: Mask) -> HistoryTable:
        return self if chosen.all() else dataclasses.replace(self, table=self.table.select(chosen))

    def remark(self, text: str) -> None:
        self.table.remark(text)
        self.request.remarks.append(f"{self.table.source}: {text}")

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
    lines = ", ".join(table.line(row) for row in totals[:8].tolist())
    if len(totals):
        table = table.select(np.delete(np.arange(len(table)), totals))
    if not len(table):
        raise InputError(f"{table.header_place}: found no rows but sums or means")
    table = rows.select_where(table, columns, request)
    table, area = rows.select_area(table, _find_areas(table, columns, request), request)
    if area is None:
        area = _find_area_of_headings(table, columns, request)

    keys = find_time_columns(table, columns, request)
    keys |= {key: x for key in ("unit", "currency") if (x := find_key(table, columns, key))}
    for key, column in keys.items():
        use_columns(table, key, [column])
    opened = HistoryTable(table, request, columns, keys, area)
    if len(totals):
        opened.remark(f"left out {len(totals)} row(s) of sums or means: {lines}")
    return opened


def _find_areas(
    table: Table, columns: Sequence[HistoryColumn], request: HistoryRequest
) -> list[rows.Labels]:
    """The columns of areas. Any column of names is one, if it holds the area that was asked for."""
    if request.quantity == "supply" or has_column_of_area(columns, request):
        # A country beside a step of supply, or beside a column for each area, is only a note.
        return rows.find_area_labels(table, [column for column in columns if column.means("area")])
    found = rows.find_area_labels(table, columns)
    if found or request.area is None:
        return found
    candidates = [rows.labels_in(table, column) for column in columns if rows.holds_names(column)]
    return [labels for labels in candidates if areas.matching_labels(request.area, labels.texts)]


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
