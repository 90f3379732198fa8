"""Finds a history table's sheet and header, and describes its columns."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from endvalue._base.headings import Heading, read_heading
from endvalue._base.words import means
from endvalue.errors import InputError
from endvalue.readers._history.dates import starts_with_date
from endvalue.readers._history.request import USE_A_DATAFRAME, HistoryRequest
from endvalue.readers._table import headers
from endvalue.readers._table.cells import Cell, Row
from endvalue.readers._table.grid import LEFT_OUT, Grid, text_of
from endvalue.readers._table.number_cells import MISSING, is_number
from endvalue.readers._table.opening import only_grid
from endvalue.readers._table.table import Table

TIMES = ("year", "week", "date", "hour")
# ENTSO-E writes n/e for a figure that is not expected.
ALSO_MISSING = ("n/e",)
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
    _check_header(grid, header, quantity)
    table = _OpenTable(grid, (), (), request.reading.decimal, header=header)
    top = table.select(np.arange(min(len(table), _FIRST_ROWS)))
    columns = [
        HistoryColumn(
            position,
            read_heading(heading),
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
        if any(starts_with_date(text_of(cell)) for cell in row) and any(map(is_number, row)):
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
