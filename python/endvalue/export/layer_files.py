"""Writes layers as CSV or Parquet, a week at a time."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import TextIO

from endvalue._base.extras import require
from endvalue._base.files import FilePath, atomic_path
from endvalue._views.columns import COLUMNS, layer_columns
from endvalue.errors import InputError
from endvalue.result import EndValues

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NEEDS_QUOTES = re.compile(r'[",;\r\n\t]|^[\s\d.]|\s$')


def write_layers(path: FilePath, results: EndValues | Iterable[EndValues]) -> None:
    """Write one week, a batch or `iter_weeks(...)` as CSV or Parquet, by the path's suffix.

    An existing file is replaced only when all is written.
    """
    weeks = [results] if isinstance(results, EndValues) else results
    suffix = Path(path).suffix.lower()
    if suffix not in ("", ".csv", ".txt", ".parquet", ".pq"):
        raise InputError(f"{path}: cannot write layers as {suffix}; use .csv or .parquet")
    with atomic_path(path) as draft:
        if suffix in (".parquet", ".pq"):
            _write_parquet(draft, weeks)
        else:
            with draft.open("w", encoding="utf-8", newline="") as file:
                write_csv(file, weeks)


def write_csv(file: TextIO, weeks: Iterable[EndValues]) -> None:
    """Numbers are written in full, so they read back bit for bit."""
    header = ",".join(COLUMNS) + "\n"
    for end in weeks:
        file.write(header)
        header = ""
        arrays = end.targets[:, :-1].tolist(), end.sizes.tolist(), end.values.tolist()
        for area, name, *figures in zip(end.areas, end.names, *arrays, strict=True):
            # Quoting once for each reservoir is what makes this faster than csv.writer.
            key = f"{_cell(area)},{end.week},{_cell(name)}"
            layers = enumerate(zip(*figures, strict=True))
            file.write("".join([f"{key},{n},{a!r},{b!r},{c!r}\n" for n, (a, b, c) in layers]))


def _cell(text: str) -> str:
    """Text that stays text: an apostrophe stops a spreadsheet from running it as a formula."""
    if _FORMULA.match(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _write_parquet(path: Path, weeks: Iterable[EndValues]) -> None:
    arrow, parquet = require("pyarrow", "parquet"), require("pyarrow.parquet", "parquet")
    types = ("string", "int64", "string", "int64", "float64", "float64", "float64")
    schema = arrow.schema(zip(COLUMNS, types, strict=True))
    with parquet.ParquetWriter(path, schema) as writer:
        for end in weeks:
            writer.write_table(arrow.table(layer_columns(end), schema=schema))
