"""How CSV files and Excel workbooks spell text and numbers, and a writer of any small table."""

import datetime
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from endvalue._base.extras import require
from endvalue._base.files import FilePath, atomic_path, scratch_folder
from endvalue.errors import InputError, as_unicode
from endvalue.size_limits import check_size

Style: TypeAlias = Literal["standard", "nordic"]

CSV_SUFFIXES = ("", ".csv", ".txt")

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NEEDS_QUOTES = re.compile(r'[",;\r\n\t]|^[\s\d.]|\s$')

_Cell: TypeAlias = str | int | float | None

MAX_SHEET_ROWS = 2**20 - 1
"""This counts the rows below the header."""


class Marks(NamedTuple):
    """What sets a style apart. `first` stands before the header."""

    first: str
    delimiter: str
    decimal: str


# Excel takes a file for UTF-8 only if it starts with a byte-order mark.
STYLES = {"standard": Marks("", ",", "."), "nordic": Marks("\ufeff", ";", ",")}


def marks_of(style: str) -> Marks:
    if style not in STYLES:
        raise InputError(f"style is {style!r}; expected 'standard' or 'nordic'")
    return STYLES[style]


def quote_text(text: str) -> str:
    """Text that stays text: an apostrophe stops a spreadsheet from running it as a formula."""
    if _FORMULA.match(text):
        text = "'" + text
    if _NEEDS_QUOTES.search(text):
        return '"' + text.replace('"', '""') + '"'
    return text


def unquote_text(cell: str) -> str | None:
    """The text that `quote_text` spells like this, or None if there is none."""
    text = cell[1:-1].replace('""', '"') if cell.startswith('"') else cell
    if _FORMULA.match(text):
        text = text.removeprefix("'")
    return text if quote_text(text) == cell else None


def format_number(number: float | None, marks: Marks) -> str:
    """The shortest text that reads back bit for bit; empty for None and NaN."""
    if number is None or math.isnan(number):
        return ""
    return repr(number).replace(".", marks.decimal)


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
    header: list[_Cell] = list(columns)
    lines = [
        marks.delimiter.join([_format_cell(cell, marks) for cell in row]) + "\n"
        for row in [header, *_rows(columns)]
    ]
    return marks.first + "".join(lines)


def _rows(columns: Mapping[str, Iterable[Any]]) -> list[list[_Cell]]:
    return [list(map(_plain_cell, row)) for row in zip(*columns.values(), strict=True)]


def _plain_cell(cell: Any) -> _Cell:
    if isinstance(cell, np.generic):
        cell = cell.item()
    return cell if cell is None or isinstance(cell, int | float) else str(cell)


def _format_cell(cell: _Cell, marks: Marks) -> str:
    return quote_text(cell) if isinstance(cell, str) else format_number(cell, marks)


_MAX_CELL_CHARACTERS = 32_767
# The library would stamp the clock's time, and the same input must give the same bytes.
_CREATED = datetime.datetime(2000, 1, 1)


class Sheet:
    """A new sheet with a bold header that stays in view."""

    def __init__(self, book: Any, name: str, header: Sequence[str], hidden: bool = False) -> None:
        self._sheet = book.add_worksheet(name)
        self._rows = 0
        if hidden:
            self._sheet.hide()
        self._sheet.freeze_panes(1, 0)
        self._sheet.set_row(0, None, book.add_format({"bold": True}))
        self._sheet.set_column(0, len(header) - 1, 16)
        self.append([header])

    def append(self, rows: Iterable[Sequence[_Cell]]) -> None:
        for row in rows:
            check_size("rows in an Excel sheet", self._rows, MAX_SHEET_ROWS, "write CSV instead")
            for column, cell in enumerate(row):
                if isinstance(cell, str):
                    self._write_text(column, cell)
                elif cell is not None and math.isinf(cell):
                    self._write_text(column, repr(cell))
                elif cell is not None and not math.isnan(cell):
                    self._sheet.write_number(self._rows, column, cell)
            self._rows += 1

    def _write_text(self, column: int, text: str) -> None:
        check_size("characters in an Excel cell", len(text), _MAX_CELL_CHARACTERS)
        if text.startswith("<r>") and text.endswith("</r>"):
            # The library takes such text for its own markup, unless it comes in pieces.
            self._sheet.write_rich_string(self._rows, column, text[0], text[1], text[2:])
        elif text:
            self._sheet.write_string(self._rows, column, text)


@contextmanager
def open_workbook(path: Path) -> Iterator[Any]:
    """A workbook that keeps its rows on disk, and is saved if the block succeeds."""
    xlsxwriter = require("xlsxwriter", "excel")
    with scratch_folder() as scratch:
        book = xlsxwriter.Workbook(path, {"constant_memory": True, "tmpdir": str(scratch)})
        book.set_properties({"created": _CREATED})
        try:
            yield book
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            # The library wraps the system's error, such as that of a full disk.
            raise error.args[0] from None
        finally:
            for sheet in book.worksheets():
                sheet.row_data_fh.close()


def add_provenance(book: Any, provenance: Mapping[str, Any]) -> None:
    """Add a sheet for people to read, with a row for each fact."""
    Sheet(book, "provenance", ["item", "value"]).append(_flatten(provenance, ""))


def _flatten(facts: Any, item: str) -> Iterator[tuple[str, str]]:
    # A run that writes CSV starts sooner without this module.
    import json

    if isinstance(facts, Mapping):
        for key, inner in facts.items():
            yield from _flatten(inner, f"{item}.{key}".removeprefix("."))
    elif isinstance(facts, list | tuple) and any(isinstance(fact, Mapping) for fact in facts):
        yield from _flatten(dict(enumerate(facts, start=1)), item)
    elif facts is not None:
        text = facts if isinstance(facts, str) else json.dumps(facts, ensure_ascii=False)
        for piece in split_for_cells(as_unicode(text)):
            yield item, piece


def split_for_cells(text: str) -> list[str]:
    """The text in pieces that each fit in a cell."""
    step = _MAX_CELL_CHARACTERS
    return [text[start : start + step] for start in range(0, len(text), step)]
