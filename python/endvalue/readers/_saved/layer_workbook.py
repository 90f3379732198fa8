"""Reads the rows and the record of a workbook that `write_layers` wrote."""

from typing import Any

import numpy as np

from endvalue._base.layer_format import RECORD_NAME, ROWS_SHEET, unpack_bytes
from endvalue._tables.grid import text_of
from endvalue._tables.read_options import ReadOptions
from endvalue._tables.sources import Source
from endvalue._views import COLUMNS, LEVEL_COLUMNS
from endvalue.errors import FileFormatError, InputError
from endvalue.readers._saved.layer_record import parse_record, reading_record
from endvalue.readers._saved.layer_table import LayerRows, encode, rows_of_columns
from endvalue.readers._saved.table_rules import DAMAGED


def read_record(workbook: Source) -> dict[str, Any] | None:
    """The record of a workbook that we wrote."""
    try:
        (grid,) = workbook.grids((), ReadOptions(sheet=RECORD_NAME))
    except FileFormatError:
        raise
    except InputError:
        # It has no such sheet.
        return None
    with reading_record(workbook.name):
        text = unpack_bytes("".join(str(row[0]) for row in grid.rows[1:]))
    return parse_record(text, workbook.name)


def read_own_sheet(workbook: Source) -> LayerRows:
    """The rows of a workbook with a record. The general reader would tidy the names."""
    (grid,) = workbook.grids(COLUMNS, ReadOptions(sheet=ROWS_SHEET))
    # Columns that the user has added to the right of the table are passed over.
    headings: tuple[str, ...] = COLUMNS + LEVEL_COLUMNS
    if tuple(grid.rows[0][: len(headings)]) != headings:
        headings = COLUMNS
    if tuple(grid.rows[0][: len(headings)]) != headings or len(grid.rows) < 2:
        raise FileFormatError(f"{grid.place(0)}: expected our header and rows; {DAMAGED}")
    columns = dict(zip(headings, zip(*grid.rows[1:], strict=False), strict=False))
    texts = [
        [cell if isinstance(cell, str) else text_of(cell) for cell in columns.pop(heading)]
        for heading in ("area", "reservoir")
    ]
    codes: dict[tuple[str, str], int] = {}
    reservoir = encode(zip(*texts, strict=True), codes)
    figures = {
        heading: np.array([np.nan if isinstance(cell, str) else cell for cell in cells], float)
        for heading, cells in columns.items()
    }
    return rows_of_columns(
        grid.source, lambda row: grid.place(row + 1), list(codes), reservoir, figures
    )
