"""Looks into an .xlsx file for what calamine does not tell.

calamine allocates a sheet's whole range at once, so two cells far apart would end the process. It
also gives #REF! and formulas without a result as empty cells, which would read as "no limit".
"""

import io
import re
import zipfile
from xml.etree import ElementTree

from endvalue.errors import FileFormatError
from endvalue.size_limits import MAX_SHEET_CELLS, MAX_TEXT_BYTES, check_size

_REFERENCE = re.compile(r"([A-Za-z]{1,9})(\d{1,12})")


def _tag(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]


class Survey:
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
        with self._archive.open(self._part(self._sheets[sheet])) as file:
            for event, element in ElementTree.iterparse(file, ("start", "end")):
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
