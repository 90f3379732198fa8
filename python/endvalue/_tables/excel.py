"""The sheets of an Excel workbook as grids, and what calamine does not tell of an .xlsx file.

calamine allocates a sheet's whole range at once, so two cells far apart would end the process. It
also gives #REF! and formulas without a result as empty cells, which would read as "no limit".
"""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree import ElementTree

from endvalue._base.extras import require
from endvalue._tables.decoding import ZIP_MARK
from endvalue._tables.frames import cell_of
from endvalue._tables.grid import Grid
from endvalue.errors import EndValueError, FileFormatError, InputError, listing
from endvalue.size_limits import MAX_SHEET_CELLS, MAX_TEXT_BYTES, check_size

_REFERENCE = re.compile(r"([A-Za-z]{1,9})(\d{1,12})")


def sheet_grids(content: bytes, source: str, sheet: str | int | None) -> list[Grid]:
    """The sheet with this name or position from 0, or else every visible one."""
    calamine = require("python_calamine", "excel")
    with _parsing(source):
        survey = _Survey(content, source) if content.startswith(ZIP_MARK) else None
        workbook = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        if sheet is None:
            names = [
                entry.name
                for entry in workbook.sheets_metadata
                if entry.visible == calamine.SheetVisibleEnum.Visible
                and entry.typ == calamine.SheetTypeEnum.WorkSheet
            ]
        else:
            names = [_chosen(workbook.sheet_names, sheet, source)]
        return [_grid(workbook, name, f"{source}, sheet {name!r}", survey) for name in names]


@contextmanager
def _parsing(source: str) -> Iterator[None]:
    try:
        yield
    except (EndValueError, KeyboardInterrupt, SystemExit):
        raise
    # A damaged file can make calamine panic, which is no Exception.
    except BaseException as error:
        raise FileFormatError(
            f"{source}: cannot read it as an Excel workbook ({error}); save it again as .xlsx "
            "without a password, or as CSV"
        ) from error


def _chosen(names: list[str], sheet: str | int, source: str) -> str:
    if isinstance(sheet, str):
        for name in names:
            if name.strip().casefold() == sheet.strip().casefold():
                return name
    elif type(sheet) is int and 0 <= sheet < len(names):
        return names[sheet]
    raise InputError(f"{source}: no sheet {sheet!r}; found {listing(names, 30)}")


def _grid(workbook: Any, name: str, source: str, survey: _Survey | None) -> Grid:
    failed = survey.failed_cells(name, source) if survey else {}
    try:
        sheet = workbook.get_sheet_by_name(name, load_merged_cells=False)
    except TypeError:
        # Older versions of calamine lack the keyword, and newer ones warn unless it is given.
        sheet = workbook.get_sheet_by_name(name)
    height, width = (n + 1 for n in sheet.end or (0, 0))
    check_size(f"{source}: cells", height * width, MAX_SHEET_CELLS)
    rows = [list(map(cell_of, row)) for row in sheet.to_python(skip_empty_area=False)]
    for (row, column), text in failed.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    return Grid.of(source, rows, sheet=name)


def _tag(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]


class _Survey:
    def __init__(self, content: bytes, source: str) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(content))
        unpacked = sum(entry.file_size for entry in self._archive.infolist())
        check_size(f"{source}: unpacked bytes", unpacked, MAX_TEXT_BYTES)
        self._parts = {name.replace("\\", "/").lower(): name for name in self._archive.namelist()}
        if "xl/workbook.xml" not in self._parts:
            raise FileFormatError(
                f"{source} is a zip archive but no .xlsx workbook; unpack it, or save it as .xlsx"
            )
        targets = {e.get("Id"): e.get("Target", "") for e in self._xml("_rels/workbook.xml.rels")}
        self._sheets = {
            element.get("name"): targets[value]
            for element in self._xml("workbook.xml").iter()
            for key, value in element.items()
            if _tag(element) == "sheet" and key.endswith("}id")
        }

    def _part(self, target: str) -> str:
        return self._parts["xl/" + target.lower().removeprefix("/").removeprefix("xl/")]

    def _xml(self, target: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._archive.read(self._part(target)))

    def failed_cells(self, sheet: str, source: str) -> dict[tuple[int, int], str]:
        """Text for each (row, column), from 0, without a result. Refuses too large a range."""
        failed = {}
        row = column = height = width = 0
        content = self._archive.read(self._part(self._sheets[sheet]))
        # Counting the cells takes far less time than parsing those up to the limit.
        check_size(f"{source}: cells", content.count(b"</c>"), MAX_SHEET_CELLS)
        for event, element in ElementTree.iterparse(io.BytesIO(content), ("start", "end")):
            tag = _tag(element)
            if tag == "row" and event == "start":
                row, column = int(element.get("r", row + 1)), 0
            elif tag == "row":
                element.clear()
            elif tag == "c" and event == "end":
                row, column = _position(element.get("r"), row, column + 1)
                if len(element):
                    height, width = max(height, row), max(width, column)
                    advice = "delete stray cells far from the table"
                    check_size(f"{source}: cells", height * width, MAX_SHEET_CELLS, advice)
                    if text := _failure(element):
                        failed[row - 1, column - 1] = text
        return failed


def _position(reference: str | None, row: int, column: int) -> tuple[int, int]:
    if reference is None:
        return row, column
    match = _REFERENCE.fullmatch(reference)
    if not match:
        raise ValueError(f"bad cell reference {reference[:20]!r}")
    column = 0
    for letter in match[1].upper():
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(match[2]), column


def _failure(cell: ElementTree.Element) -> str | None:
    content = {_tag(child): child.text for child in cell}
    if cell.get("t") == "e":
        return content.get("v") or "#ERROR!"
    if "f" in content and not content.get("v") and cell.get("t") not in ("str", "inlineStr"):
        return "#FORMULA! (never calculated)"
    return None
