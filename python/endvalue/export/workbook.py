"""Writes Excel workbooks, a row at a time."""

import datetime
import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from endvalue._base.extras import require
from endvalue._base.files import scratch_folder
from endvalue.size_limits import check_size

Cell: TypeAlias = str | int | float | None

MAX_SHEET_ROWS = 2**20 - 1
"""This counts the rows below the header."""
MAX_CELL_CHARACTERS = 32_767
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

    def append(self, rows: Iterable[Sequence[Cell]]) -> None:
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
        check_size("characters in an Excel cell", len(text), MAX_CELL_CHARACTERS)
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
    if isinstance(facts, Mapping):
        for key, inner in facts.items():
            yield from _flatten(inner, f"{item}.{key}".removeprefix("."))
    elif isinstance(facts, list | tuple) and any(isinstance(fact, Mapping) for fact in facts):
        yield from _flatten(dict(enumerate(facts, start=1)), item)
    elif facts is not None:
        text = facts if isinstance(facts, str) else json.dumps(facts, ensure_ascii=False)
        # A file's name can hold bytes that are no UTF-8.
        for piece in split_for_cells(text.encode(errors="backslashreplace").decode()):
            yield item, piece


def split_for_cells(text: str) -> list[str]:
    """The text in pieces that each fit in a cell."""
    step = MAX_CELL_CHARACTERS
    return [text[start : start + step] for start in range(0, len(text), step)]
