"""Opens a text file, a workbook or a DataFrame as grids, and picks among a workbook's sheets."""

from collections.abc import Callable, Sequence
from typing import Any

from endvalue._tables.cells import Row
from endvalue._tables.decoding import to_utf8
from endvalue._tables.delimited import split_text
from endvalue._tables.excel import sheet_grids
from endvalue._tables.frames import frame_grid
from endvalue._tables.grid import Grid
from endvalue._tables.headers import names_in
from endvalue._tables.read_options import ReadOptions
from endvalue._tables.renaming import rename_headings, rename_row
from endvalue.errors import FileFormatError, InputError, listing


def open_grids(
    form: str,
    name: str,
    content: Any,
    columns: Sequence[str],
    options: ReadOptions,
) -> list[Grid]:
    """`content` is a DataFrame if `form` is "frame", and else the bytes of "text" or "workbook"."""
    rename = options.rename or {}

    def count_columns(row: Row) -> int:
        renamed, applied = rename_row(row, rename)
        return len(names_in(renamed, columns)) + len(applied)

    if form == "frame":
        grids = [frame_grid(content, name)]
    elif form == "workbook":
        grids = sheet_grids(content, name, options.sheet)
    else:
        grids = [split_text(to_utf8(content, name, options.encoding), name, count_columns)]
    if not any(grid.rows for grid in grids):
        raise FileFormatError(f"{name}: expected a table, but it is empty")
    return [rename_headings(grid, rename, columns) for grid in grids if grid.rows]


def only_grid(
    grids: Sequence[Grid], fit: Callable[[Grid], int], enough: int, flag: str = "--sheet"
) -> Grid:
    """The one sheet that fits well enough, or else the nearest, to say what it lacks."""
    if len(grids) == 1:
        return grids[0]
    fitting = [grid for grid in grids if fit(grid) >= enough]
    if len(fitting) > 1:
        workbook = fitting[0].source.removesuffix(f", sheet {fitting[0].sheet!r}")
        raise InputError(
            f"{workbook}: the sheets {listing([grid.sheet for grid in fitting])} all hold such a "
            f"table; choose one (sheet=, {flag})"
        )
    return max(grids, key=fit)
