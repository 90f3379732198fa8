"""Writes and reads the table of layers as Excel, with the result's record on a hidden sheet."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from endvalue._saved.parts import Progress, Result
from endvalue._saved.record import (
    RECORD_NAME,
    ROWS_SHEET,
    Recorder,
    pack_bytes,
    parse_record,
    reading_record,
    unpack_bytes,
)
from endvalue._saved.rows import LayerRows, encode, rows_of_columns
from endvalue._saved.table_rules import DAMAGED
from endvalue._saved.tables import (
    MAX_SHEET_ROWS,
    Sheet,
    add_provenance,
    open_workbook,
    split_for_cells,
)
from endvalue._tables.grid import text_of
from endvalue._tables.read_options import ReadOptions
from endvalue._tables.sources import Source
from endvalue._views import COLUMNS, LEVEL_COLUMNS, TableLayout, flat_columns, kept_rows
from endvalue.errors import FileFormatError, InputError, SizeLimitError
from endvalue.size_limits import MAX_SHEET_CELLS


def gather_parts(parts: Iterator[Result], layout: TableLayout, target: str) -> list[Result]:
    """All parts, if their rows fit on a sheet that can be read back.

    Solving takes a thousandth of the time of writing, so a refusal comes at once.
    """
    limit = min(MAX_SHEET_ROWS, MAX_SHEET_CELLS // len(layout.headings) - 1)
    gathered, rows = [], 0
    for part in parts:
        gathered.append(part)
        rows += int(kept_rows(part.sizes).sum()) if layout.skip_empty else part.sizes.size
        if rows > limit:
            skip = ", leave out empty layers (skip_empty=True, --skip-empty)"
            fewer = "" if layout.skip_empty else skip
            raise SizeLimitError(
                f"{target}: the layers take more rows than the limit of {limit:,} for an Excel "
                f"sheet; ask for fewer weeks{fewer}, or write .csv or .parquet"
            )
    return gathered


def write_workbook(
    path: Path, parts: list[Result], layout: TableLayout, progress: Progress | None
) -> None:
    """Write the rows, the provenance for people to read, and the record."""
    recorder = Recorder(keep_sizes=True)
    with open_workbook(path) as book:
        sheet = Sheet(book, ROWS_SHEET, layout.headings)
        for part in parts:
            recorder.add(part)
            columns = flat_columns(part, layout)
            columns["area"] = np.array(part.areas, dtype=object)[columns["area"]]
            columns["reservoir"] = np.array(part.names, dtype=object)[columns["reservoir"]]
            sheet.append(zip(*[column.tolist() for column in columns.values()], strict=True))
            if progress:
                progress(len(part._weeks))
        record = recorder.record()
        if record["provenance"]:
            add_provenance(book, record["provenance"])
        pieces = split_for_cells(pack_bytes(json.dumps(record).encode()))
        hidden = Sheet(book, RECORD_NAME, ["For read_layers; do not edit"], hidden=True)
        hidden.append([piece] for piece in pieces)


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
