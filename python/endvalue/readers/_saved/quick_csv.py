"""Reads a CSV file of layers quickly, if it is spelt as we write it."""

import functools
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from endvalue._base.csv_text import STYLES, Marks, unquote_text
from endvalue._native import read_csv_rows
from endvalue._views import COLUMNS, LEVEL_COLUMNS
from endvalue.errors import FileFormatError
from endvalue.readers._saved.layer_table import LayerRows, encode
from endvalue.size_limits import MAX_POINTS, MAX_RESULT_LAYERS, MAX_WEEK, check_size

# Rust does not notice Ctrl-C within a block, so each must be quick to read.
_BLOCK_BYTES = 2**23


class NotOurSpelling(FileFormatError):
    """The general table reader may still make sense of the file."""


def find_marks(head: bytes) -> Marks | None:
    """The style of a file that starts with these bytes, if that is our header."""
    header = head.partition(b"\n")[0].decode("utf-8-sig", "replace").removesuffix("\r")
    for marks in STYLES.values():
        if tuple(header.split(marks.delimiter)) in (COLUMNS, COLUMNS + LEVEL_COLUMNS):
            return marks
    return None


def read_own_rows(file: BinaryIO, source: str, marks: Marks) -> LayerRows:
    """The rows of a file in which `find_marks` has found our header.

    Raises:
        NotOurSpelling: At the first thing that we would have written otherwise.
    """
    level_count = file.readline().count(marks.delimiter.encode()) + 1 - len(COLUMNS)
    reservoirs: dict[tuple[str, str], int] = {}
    moments: dict[tuple[float, ...], int] = {}
    parts, count = [], 0
    # Every part lists its reservoirs, so the same cells come up many times.
    parse_reservoir = functools.cache(_parse_reservoir)
    for part in _read_parts(file, marks):
        try:
            keys = [parse_reservoir(*cells) for cells in part["reservoirs"]]
            times = [_parse_moment(b"".join(ends), marks, level_count) for ends in part["moments"]]
            if part["layers"].max(initial=0) > MAX_POINTS:
                raise ValueError("too high a layer")
        except ValueError as error:
            raise NotOurSpelling(f"{source}, after line {count + 1}: found {error}") from None
        first, reservoir, moment = part["runs"].astype(np.intp).reshape(-1, 3).T
        part["runs"] = np.column_stack(
            [first + count, encode(keys, reservoirs)[reservoir], encode(times, moments)[moment]]
        )
        parts.append(part)
        count += len(part["layers"])
        check_size(f"{source}: rows", count, MAX_RESULT_LAYERS)
        if part["stopped"]:
            raise NotOurSpelling(f"{source}, line {count + 2}: expected a whole row of layers")
    if not count:
        raise NotOurSpelling(f"{source}: found no rows below the header")
    columns = {
        name: np.concatenate([part.pop(name) for part in parts])
        for name in ("runs", "layers", "sizes", "starts", "values")
    }
    return LayerRows(
        source, lambda row: f"{source}, line {row + 2}", list(reservoirs), list(moments), **columns
    )


def _read_parts(file: BinaryIO, marks: Marks) -> Iterator[dict[str, Any]]:
    while block := file.read(_BLOCK_BYTES):
        yield from read_csv_rows(block + file.readline(_BLOCK_BYTES), marks=marks)


def _parse_reservoir(area_cell: bytes, name_cell: bytes) -> tuple[str, str]:
    area, name = unquote_text(area_cell.decode()), unquote_text(name_cell.decode())
    if area is None or not name:
        raise ValueError(f"the area {area_cell!r} and name {name_cell!r}")
    return area, name


def _parse_moment(spelt: bytes, marks: Marks, level_count: int) -> tuple[float, ...]:
    """The week and any levels, from the week's cell and all that follows the value."""
    text = spelt.decode()
    cells = text.split(marks.delimiter)
    digits = all(cell.replace(marks.decimal, "").replace("e-", "").isdecimal() for cell in cells)
    if digits and len(cells) == 1 + level_count:
        numbers = tuple(float(cell.replace(marks.decimal, ".")) for cell in cells)
        if numbers[0] <= MAX_WEEK:
            return numbers
    raise ValueError(f"the week and levels {text[:80]!r}")
