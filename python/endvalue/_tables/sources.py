"""Tells what form a source has, and opens those that are tables."""

from __future__ import annotations

import hashlib
import os
import re
import struct
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, cast

import numpy as np

from endvalue._base.extras import is_instance
from endvalue._base.file_records import FileRecord
from endvalue._base.files import FilePath, accessing, read_bytes
from endvalue._tables.decoding import XLS_MARK, ZIP_MARK, marked_encoding
from endvalue._tables.notes import checking_rename
from endvalue._tables.read_options import ReadOptions
from endvalue.errors import InputError, note_path
from endvalue.size_limits import MAX_VVERD_BYTES

# The table machinery is imported where it is used, so that EMPS's own files are read sooner.
if TYPE_CHECKING:
    import pandas as pd
    import polars as pl
    import xarray as xr

    from endvalue._tables.grid import Grid
    from endvalue._tables.table import Table


MODEL_DESCRIPTION = "model.json"
"""The archive's first member. It holds every field, with the name of a member for each array."""

TableSource: TypeAlias = (
    "FilePath | Source | pd.DataFrame | pl.DataFrame | pl.LazyFrame | xr.Dataset"
)
Form: TypeAlias = Literal["folder", "vverd", "model", "detd", "text", "workbook", "frame", "series"]

DESCRIPTIONS: dict[Form, str] = {
    "folder": "a folder",
    "vverd": "a VVERD file of water values",
    "model": "a model file",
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
    "pumps": ("detd", "folder"),
}
_DETD_HEADER = re.compile(r"\s*'[^\r\n]*'\s*,\s*'(TOTAL|EGET)\s*'\s*,", re.IGNORECASE)
_VVERD_HEADER = struct.Struct("<7i")


@dataclass(frozen=True, eq=False, repr=False)
class Source:
    """A file is read once, since a pipe cannot be read again."""

    form: Form
    name: str
    given: Any
    content: bytes = b""
    """Empty for a folder, a DataFrame, and a VVERD file that can be read again."""

    @property
    def folder(self) -> Path | None:
        """Where the files lie."""
        if self.form in ("frame", "series"):
            return None
        return Path(self.name) if self.form == "folder" else Path(self.name).parent

    def record(self, role: str, **options: Any) -> FileRecord:
        """What a result keeps about this file."""
        return file_record(self.name, sha256_of(self.content), role, self.form, **options)

    def grids(self, columns: Sequence[str], options: ReadOptions) -> list[Grid]:
        """One grid, or one for each sheet that holds anything. `columns` may be in its header."""
        from endvalue._tables.opening import open_grids

        if self.form not in TABLES:
            raise InputError(f"{self.name}: expected a table, found {DESCRIPTIONS[self.form]}")
        content = self.given if self.form == "frame" else self.content
        return open_grids(self.form, self.name, content, columns, options)


def read_table(
    source: TableSource,
    *,
    required: Sequence[str],
    optional: Sequence[str] = (),
    options: ReadOptions | None = None,
) -> Table:
    """The table with these columns, which are named in lower case with underscores."""
    from endvalue._tables.opening import only_grid
    from endvalue._tables.table import Table, found_columns

    opened = open_source(source)
    options = options or ReadOptions()
    check_options([opened], options)
    with checking_rename(options.rename):
        grids = opened.grids([*required, *optional], options)
        grid = only_grid(grids, lambda grid: len(found_columns(grid, required)), len(required))
        return Table(grid, required, optional, options.decimal)


def open_source(given: object) -> Source:
    """A path, a DataFrame or Series with its form. A `Source` is returned as it is."""
    if isinstance(given, Source):
        note_path(given.name)
        return given
    if is_instance(given, "polars", "LazyFrame"):
        given = cast("pl.LazyFrame", given).collect()
    if is_instance(given, "pandas", "DataFrame") or is_instance(given, "polars", "DataFrame"):
        return Source("frame", "the DataFrame", given)
    if is_instance(given, "xarray", "DataArray", "Dataset"):
        return Source("frame", f"the {type(given).__name__}", given)
    parts = given if isinstance(given, list | tuple) and given else [given]
    if all(is_instance(part, "pandas", "Series") for part in parts):
        return Source("series", "the Series", parts)
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            f"expected a path or a DataFrame, found {type(given).__name__}; for arrays, use "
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
    if suffix == ".npz" or (head.startswith(ZIP_MARK) and MODEL_DESCRIPTION.encode() in head[:64]):
        return "model"
    if head.startswith((ZIP_MARK, XLS_MARK)):
        return "workbook"
    text = head.decode(marked_encoding(head) or "latin-1", errors="replace")
    if suffix == ".detd" or _DETD_HEADER.match(text):
        return "detd"
    return "vverd" if has_vverd_header(head) and not marked_encoding(head) else "text"


def has_vverd_header(head: bytes) -> bool:
    if len(head) < _VVERD_HEADER.size:
        return False
    block, points, prices, *_ = _VVERD_HEADER.unpack_from(head)
    return bool(
        0 < points < 2**16 and 0 <= prices < 2**16 and 4 * points <= block <= MAX_VVERD_BYTES
    )


def check_options(
    sources: Sequence[Source], reading: ReadOptions | None = None, **options: object
) -> None:
    """Refuse the options that none of the sources has any use for."""
    if reading is not None:
        options |= {name: getattr(reading, name) for name in ("sheet", "decimal", "encoding")}
    problems = [
        f"{option}={value!r} does not apply to "
        + " or ".join(DESCRIPTIONS[source.form] for source in sources)
        for option, value in options.items()
        if value is not None and not any(source.form in _APPLIES_TO[option] for source in sources)
    ]
    if problems:
        raise InputError(sources[0].name, problems)


def find_beside(folder: Path, name: str) -> Path | None:
    """The file with this name in any letter case. It is only a hint, so never an error."""
    with suppress(OSError):
        for path in folder.iterdir():
            if path.name.casefold() == name.casefold() and path.is_file():
                return path
    return None


def sha256_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def sha256_of_file(path: Path) -> str:
    with accessing(path), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def file_record(path: FilePath, sha256: str, role: str, form: str, **options: Any) -> FileRecord:
    """Options that are None were not given, and are left out."""
    given = {
        name: value.item() if isinstance(value, np.generic) else value
        for name, value in options.items()
        if value is not None
    }
    name = Path(path).name
    return {"name": name, "sha256": sha256, "role": role, "format": form, "options": given}
