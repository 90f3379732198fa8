"""Finds a history table's sheet and header, and describes its columns."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from endvalue._base.headings import Heading, read_heading, unit_in
from endvalue._base.words import is_word, means
from endvalue._history.dates import starts_with_date
from endvalue._history.request import USE_A_DATAFRAME, HistoryRequest
from endvalue._tables import headers
from endvalue._tables.cells import Cell, Row
from endvalue._tables.grid import LEFT_OUT, Grid, text_of
from endvalue._tables.number_cells import MISSING, is_number
from endvalue._tables.opening import only_grid
from endvalue._tables.table import Table
from endvalue.errors import InputError

TIMES = ("year", "week", "date", "hour")
# ENTSO-E writes n/e for a figure that is not expected.
ALSO_MISSING = ("n/e",)
# Nord Pool writes week 1 of 2019 as "01 - 19".
WEEK_AND_YEAR = re.compile(r"(?P<week>\d\d?)\s+-\s+(?P<year>\d\d)")
# SMARD ends each heading by telling whether it has resampled the figures.
_RESOLUTION = re.compile(r"(?i) (original|berechnete|calculated) ?(auflösungen|resolutions)$")
_FIRST_ROWS = 50


class HistoryColumn(NamedTuple):
    position: int
    heading: Heading
    """Its parts, after any renaming."""
    written: str
    """The heading in the source."""
    renamed: bool
    first_cell: str
    """The first that is not empty."""

    def means(self, *meanings: str) -> bool:
        return means(self.heading.word, *meanings)


class _OpenTable(Table):
    """A table whose columns are chosen after it is opened, since areas' names may head them."""

    def _check_unused(
        self, used: set[int], required: Sequence[str], names: Sequence[str]
    ) -> list[str]:
        return []


def open_table(grids: Sequence[Grid], request: HistoryRequest) -> tuple[Table, list[HistoryColumn]]:
    """The table in the sheet that suits the quantity best, and its columns."""
    quantity = request.quantity
    best = max(1, *(_suitability(grid, quantity) for grid in grids))
    flag = "--history-sheet TABLE=SHEET"
    grid = only_grid(grids, lambda grid: _suitability(grid, quantity), best, flag)
    header = _find_header(grid, quantity)
    if joined := _join_headings(grid, header):
        grid, header = grid.with_row(header + 1, joined), header + 1
    _check_header(grid, header, quantity)
    table = _OpenTable(grid, (), (), request.reading.decimal, header=header)
    top = table.select(np.arange(min(len(table), _FIRST_ROWS)))
    columns = [
        HistoryColumn(
            position,
            _read_heading(heading),
            table.own_headings[position],
            position in grid.old_headings,
            _first_cell(top, position) or _first_cell(table, position),
        )
        for position, heading in enumerate(table.headings)
        if heading != LEFT_OUT
    ]
    return table, columns


def use_columns(table: Table, name: str, columns: Sequence[HistoryColumn]) -> None:
    """Count columns as read, so that they show the decimal mark and are noted as used."""
    positions = [column.position for column in columns]
    table.columns[name] = headers.Column(positions[0], "")
    for position in positions[1:]:
        table.columns[f"{name} {position}"] = headers.Column(position, "")
    table.note_as_used(name, positions)


def is_empty(cell: Cell) -> bool:
    text = text_of(cell).casefold()
    return text in MISSING or text in ALSO_MISSING


def _read_heading(text: str) -> Heading:
    """As in any table, but "Total (grid load)" is the grid load."""
    heading = read_heading(_RESOLUTION.sub("", text))
    if means(heading.word, "total", "gesamt") and is_word(heading.remark):
        return heading._replace(word=heading.remark, remark="")
    return heading


def _join_headings(grid: Grid, header: int) -> Row | None:
    """One row of headings, if areas stand above such words as "Price (EUR)", as at Nord Pool."""
    if grid.is_frame or header + 1 >= len(grid.rows):
        return None
    upper, lower = ([text_of(cell) for cell in grid.rows[n]] for n in (header, header + 1))
    if lower[0] or not all(_is_word_with_unit(text) for text in lower if text):
        return None
    joined: list[Cell] = []
    area = ""
    for position, (above, text) in enumerate(itertools.zip_longest(upper, lower, fillvalue="")):
        # An area's merged cell stands above all its columns.
        area = grid.old_headings.get(position, above) or area
        if not text or above == LEFT_OUT:
            joined.append(above)
        elif position in grid.old_headings:
            joined.append(f"{above} ({read_heading(text).unit})")
        else:
            joined.append(f"{area} {text}")
    return joined


def _is_word_with_unit(text: str) -> bool:
    heading = read_heading(text)
    return heading.word[:1].isalpha() and bool(heading.units) and unit_in(text) is None


def _first_cell(table: Table, position: int) -> str:
    return text_of(table.cells(position).first(lambda cell: not is_empty(cell)))


def _suitability(grid: Grid, quantity: str) -> int:
    """2 for a sheet that the quantity's name heads or names, 1 for another history, else 0."""
    header = grid.rows[headers.header_row(grid, TIMES, [quantity])]
    is_named = means(read_heading(grid.sheet or "").word, quantity)
    if len(header) > 1 and (is_named or headers.names_in(header, [quantity])):
        return 2
    return 1 if headers.names_in(header, TIMES) else 0


def _find_header(grid: Grid, quantity: str) -> int:
    if quantity == "supply":
        return headers.header_row(grid, ["supply"], [*TIMES, "cost"])
    header = headers.header_row(grid, TIMES, [quantity])
    if _count_filled(grid.rows[header]) > 1:
        return header
    # Dates need no heading, so a title such as "Prices" can look more like a header than it does.
    for position, row in enumerate(grid.top):
        has_time = any(starts_with_date(x) or WEEK_AND_YEAR.fullmatch(x) for x in map(text_of, row))
        if has_time and any(map(is_number, row)):
            return max(position - 1, header)
    return header


def _check_header(grid: Grid, header: int, quantity: str) -> None:
    row, place = grid.rows[header], grid.place(header)
    headings = [text_of(cell) for cell in row]
    if any(map(starts_with_date, headings)):
        raise InputError(f"{place}: expected a header, such as date,{quantity}")
    only_times = all(means(read_heading(x).word, *TIMES) for x in headings if x)
    below = grid.rows[header + 1] if 0 < header < len(grid.rows) - 1 else ()
    if only_times and _count_filled(below) > _count_filled(row):
        raise InputError(
            f"{place}: the figures have no headings in this row. A table whose headings run over "
            f"several rows is not read; {USE_A_DATAFRAME}"
        )


def _count_filled(row: Row) -> int:
    return sum(bool(text_of(cell)) for cell in row)
