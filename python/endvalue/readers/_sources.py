"""Tells what form a source has, and opens those that are tables."""

from __future__ import annotations

import os
import re
import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from endvalue._base.files import FilePath, accessing, read_bytes
from endvalue.errors import FileFormatError, InputError, listing
from endvalue.readers._tabular.decoding import decode, marked_encoding
from endvalue.readers._tabular.delimited import split_text
from endvalue.readers._tabular.excel import XLS_MARK, ZIP_MARK, sheet_grids
from endvalue.readers._tabular.frames import frame_grid, is_pandas
from endvalue.readers._tabular.grid import Grid
from endvalue.readers._tabular.headers import names_in
from endvalue.readers._tabular.table import Table, found_columns

if TYPE_CHECKING:
    import pandas as pd

TableSource: TypeAlias = "FilePath | pd.DataFrame"
Form: TypeAlias = Literal["folder", "vverd", "detd", "text", "workbook", "frame", "series"]

DESCRIPTIONS: dict[Form, str] = {
    "folder": "a folder",
    "vverd": "a VVERD file of water values",
    "detd": "a DETD file of reservoirs",
    "text": "a text table",
    "workbook": "an Excel workbook",
    "frame": "a DataFrame",
    "series": "a Series or a list of them",
}
TABLES: tuple[Form, ...] = ("text", "workbook", "frame")
_APPLIES_TO: dict[str, tuple[Form, ...]] = {
    "sheet": ("workbook",),
    "encoding": ("text",),
    "decimal": (*TABLES, "series"),
    "order": (*TABLES, "series"),
    "first_week": (*TABLES, "series"),
}
_DETD_HEADER = re.compile(r"\s*'[^\r\n]*'\s*,\s*'(TOTAL|EGET)\s*'\s*,", re.IGNORECASE)
_VVERD_HEADER = struct.Struct("<7i")


@dataclass(frozen=True)
class Source:
    """A file is read once, since a pipe cannot be read again."""

    form: Form
    name: str
    given: Any
    content: bytes = b""

    def grids(
        self, columns: Sequence[str], sheet: str | int | None, encoding: str | None
    ) -> list[Grid]:
        """One grid, or one for each sheet that holds anything. `columns` may be in its header."""
        if self.form == "frame":
            return [frame_grid(self.given)]
        if self.form == "workbook":
            grids = sheet_grids(self.content, self.name, sheet)
        elif self.form == "text":
            text = decode(self.content, self.name, encoding)
            grids = [split_text(text, self.name, lambda row: len(names_in(row, columns)))]
        else:
            raise InputError(f"{self.name}: expected a table, found {DESCRIPTIONS[self.form]}")
        if not any(grid.rows for grid in grids):
            raise FileFormatError(f"{self.name}: expected a table, but it is empty")
        return [grid for grid in grids if grid.rows]


def read_table(
    source: TableSource,
    *,
    required: Sequence[str],
    optional: Sequence[str] = (),
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Table:
    """The table with these columns, which are named in lower case with underscores."""
    opened = open_source(source)
    check_options([opened], sheet=sheet, decimal=decimal, encoding=encoding)
    grids = opened.grids([*required, *optional], sheet, encoding)
    grid = only_grid(grids, lambda grid: len(found_columns(grid, required)), len(required))
    return Table(grid, required, optional, decimal)


def open_source(given: object) -> Source:
    if is_pandas(given, "DataFrame"):
        return Source("frame", "the DataFrame", given)
    parts = given if isinstance(given, list | tuple) and given else [given]
    if all(is_pandas(part, "Series") for part in parts):
        return Source("series", "the Series", parts)
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            f"expected a path or a pandas object, found {type(given).__name__}; for arrays, use "
            "Reservoirs(...) or WaterValues(...)"
        )
    name = os.fsdecode(given)
    if not name or "\0" in name:
        raise InputError(f"expected a path, found {name!r}")
    path = Path(name)
    with accessing(name):
        if path.is_dir():
            return Source("folder", name, path)
        if path.is_file():
            with path.open("rb") as file:
                head = file.read(4096)
            # A VVERD file may be larger than any text, and has a reader of its own.
            if _form(head, path) == "vverd":
                return Source("vverd", name, name)
    content = read_bytes(name)
    return Source(_form(content[:4096], path), name, name, content)


def _form(head: bytes, path: Path) -> Form:
    suffix = path.suffix.lower()
    if suffix in (".samk", ".eops", ".vverd"):
        return "vverd"
    if head.startswith((ZIP_MARK, XLS_MARK)):
        return "workbook"
    text = head.decode(marked_encoding(head) or "latin-1", errors="replace")
    if suffix == ".detd" or _DETD_HEADER.match(text):
        return "detd"
    if len(head) >= _VVERD_HEADER.size and not marked_encoding(head):
        block, points, prices, *_ = _VVERD_HEADER.unpack_from(head)
        if 0 < points < 2**16 and 0 <= prices < 2**16 and block >= 4 * points:
            return "vverd"
    return "text"


def check_options(sources: Sequence[Source], **options: object) -> None:
    """Refuse options that none of the sources has any use for."""
    problems = [
        f"{option}={value!r} does not apply to "
        + " or ".join(DESCRIPTIONS[source.form] for source in sources)
        for option, value in options.items()
        if value is not None and not any(source.form in _APPLIES_TO[option] for source in sources)
    ]
    if options.get("decimal") not in (None, ".", ","):
        problems.append(f"decimal is {options['decimal']!r}; expected '.' or ','")
    if problems:
        raise InputError(sources[0].name, problems)


def only_grid(
    grids: Sequence[Grid], fit: Callable[[Grid], int], enough: int, flag: str = "--sheet"
) -> Grid:
    """The one sheet that fits well enough, or else the nearest, to say what it lacks."""
    if len(grids) == 1:
        return grids[0]
    fitting = [grid.source for grid in grids if fit(grid) >= enough]
    if len(fitting) > 1:
        sheets = [source.rpartition(", sheet ")[2][1:-1] for source in fitting]
        raise InputError(
            f"{fitting[0].rpartition(', sheet ')[0]}: the sheets {listing(sheets)} all hold such "
            f"a table; choose one (sheet=, {flag})"
        )
    return max(grids, key=fit)
