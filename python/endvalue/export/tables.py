"""Writes any small table as CSV or Excel."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from endvalue._base.csv_text import CSV_SUFFIXES, Marks, Style, format_number, marks_of, quote_text
from endvalue._base.files import FilePath, atomic_path
from endvalue.errors import InputError
from endvalue.export.workbook import MAX_SHEET_ROWS, Cell, Sheet, add_provenance, open_workbook
from endvalue.size_limits import check_size


def write_table(
    path: FilePath,
    columns: Mapping[str, Iterable[Any]],
    style: Style = "standard",
    *,
    provenance: Mapping[str, Any] | None = None,
) -> None:
    """Write a table as CSV or Excel, by the path's suffix. A failure leaves the old file.

    Args:
        path: Ends in .csv or .xlsx.
        columns: Equally long, by heading. Text stays text; None and NaN give empty cells.
        style: For CSV: "nordic" has semicolons, decimal commas and a byte-order mark.
        provenance: For Excel: goes on a sheet of its own.

    Raises:
        InputError: The suffix or style is unknown, or the file cannot be written.
    """
    marks_of(style)
    suffix = Path(path).suffix.lower()
    if suffix in CSV_SUFFIXES:
        text = format_table(columns, style)
        with atomic_path(path) as draft:
            draft.write_bytes(text.encode())
    elif suffix == ".xlsx":
        rows = _rows(columns)
        check_size(f"{path}: rows", len(rows), MAX_SHEET_ROWS, "write CSV instead")
        with atomic_path(path) as draft, open_workbook(draft) as book:
            Sheet(book, "table", list(columns)).append(rows)
            if provenance:
                add_provenance(book, provenance)
    else:
        raise InputError(f"{path}: cannot write a table as {suffix}; use .csv or .xlsx")


def format_table(columns: Mapping[str, Iterable[Any]], style: Style = "standard") -> str:
    """The CSV text that `write_table` writes. Numbers read back bit for bit."""
    marks = marks_of(style)
    header: list[Cell] = list(columns)
    lines = [
        marks.delimiter.join([_format_cell(cell, marks) for cell in row]) + "\n"
        for row in [header, *_rows(columns)]
    ]
    return marks.first + "".join(lines)


def _rows(columns: Mapping[str, Iterable[Any]]) -> list[list[Cell]]:
    return [list(map(_plain_cell, row)) for row in zip(*columns.values(), strict=True)]


def _plain_cell(cell: Any) -> Cell:
    if isinstance(cell, np.generic):
        cell = cell.item()
    return cell if cell is None or isinstance(cell, int | float) else str(cell)


def _format_cell(cell: Cell, marks: Marks) -> str:
    return quote_text(cell) if isinstance(cell, str) else format_number(cell, marks)
