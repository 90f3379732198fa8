"""Writes the table of layers as an Excel workbook, with the result's record on a hidden sheet."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from endvalue._base.layer_format import RECORD_NAME, ROWS_SHEET, pack_bytes
from endvalue._views import TableLayout, flat_columns, kept_rows
from endvalue.errors import SizeLimitError
from endvalue.export.layer_record import Recorder
from endvalue.export.result_parts import Progress, Result
from endvalue.export.workbook import (
    MAX_SHEET_ROWS,
    Sheet,
    add_provenance,
    open_workbook,
    split_for_cells,
)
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
