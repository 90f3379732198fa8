"""Writes the table of layers as CSV, and reads it quickly if it is spelt as we write it."""

from __future__ import annotations

import contextlib
import functools
import itertools
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue._layers import Layers
from endvalue._native import CSV_ROW_BYTES, read_csv_rows, write_csv_rows
from endvalue._saved.background import map_in_background, start_flushing
from endvalue._saved.tables import STYLES, Marks, format_number, quote_text, unquote_text
from endvalue._views import COLUMNS, LEVEL_COLUMNS, ROWS_PER_PART, TableLayout, levels_by_week
from endvalue.errors import FileFormatError
from endvalue.size_limits import MAX_POINTS, MAX_RESULT_LAYERS, MAX_WEEK, check_size

if TYPE_CHECKING:
    from endvalue._saved.rows import LayerRows

# Rust does not notice Ctrl-C within a block, so each must be quick to read.
_BLOCK_BYTES = 2**23


class RowsToWrite(NamedTuple):
    """What Rust formats. A case is one reservoir in one week; arrays are [case, ...].

    Attributes:
        heads: The text before the layer's number.
        tails: The text after the value.
    """

    heads: list[bytes]
    tails: list[bytes]
    targets: Floats
    sizes: Floats
    values: Floats


def write_csv(
    file: BinaryIO, parts: Iterable[Layers], layout: TableLayout, marks: Marks, threads: int | None
) -> None:
    """Write the header and rows. One piece is formatted while the one before is written."""
    buffers = [np.empty(0, dtype=np.uint8), np.empty(0, dtype=np.uint8)]

    def format_piece(numbered: tuple[int, RowsToWrite]) -> list[NDArray[np.uint8]]:
        number, cases = numbered
        key_bytes = sum(map(len, cases.heads)) + sum(map(len, cases.tails))
        room = key_bytes * cases.sizes.shape[1] + CSV_ROW_BYTES * cases.sizes.size
        # Fresh memory would cost about as much as the formatting, so two buffers take turns.
        if len(buffers[number % 2]) < room:
            buffers[number % 2] = np.empty(room + room // 8, dtype=np.uint8)
        out = buffers[number % 2]
        written = write_csv_rows(
            cases, out, marks=marks, skip_empty=layout.skip_empty, threads=threads
        )
        return [out[start:end] for start, end in written]

    file.write((marks.first + marks.delimiter.join(layout.headings) + "\n").encode())
    pieces = enumerate(_split_cases(parts, layout, marks))
    with contextlib.closing(map_in_background(format_piece, pieces, threads)) as formatted:
        for texts in formatted:
            for text in texts:
                file.write(text.data)
            start_flushing(file, sum(map(len, texts)))


def _split_cases(
    parts: Iterable[Layers], layout: TableLayout, marks: Marks
) -> Iterator[RowsToWrite]:
    keys: tuple[tuple[str, ...], ...] = ()
    cells: list[tuple[bytes, bytes]] = []
    for part in parts:
        if keys != (part.areas, part.names):
            keys, cells = (part.areas, part.names), _format_keys(part, marks)
        weeks = [format_number(week, marks).encode() for week in part._weeks]
        heads = [area + week + name for week in weeks for area, name in cells]
        tails = _format_levels(part, marks) if layout.with_levels else [b"\n"] * len(heads)
        arrays = [
            np.ascontiguousarray(array).reshape(len(heads), -1)
            for array in (part.targets, part.sizes, part.values)
        ]
        # A part holds whole weeks, so a very large week is split further here.
        step = max(1, ROWS_PER_PART // part.sizes.shape[-1])
        for first in range(0, len(heads), step):
            own = slice(first, first + step)
            yield RowsToWrite(heads[own], tails[own], *(array[own] for array in arrays))


def _format_keys(part: Layers, marks: Marks) -> list[tuple[bytes, bytes]]:
    """Each reservoir's text before and after the week."""
    mark = marks.delimiter
    return [
        (f"{quote_text(area)}{mark}".encode(), f"{mark}{quote_text(name)}{mark}".encode())
        for area, name in zip(part.areas, part.names, strict=True)
    ]


def _format_levels(part: Layers, marks: Marks) -> list[bytes]:
    by_case = levels_by_week(part).reshape(-1, 3).tolist()
    tails = []
    for levels, alike in itertools.groupby(by_case):
        cells = [marks.delimiter + format_number(level, marks) for level in levels]
        tails += [("".join(cells) + "\n").encode()] * len(list(alike))
    return tails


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
    # This is imported here, so that a run that only writes starts sooner.
    from endvalue._saved.rows import LayerRows, encode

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
