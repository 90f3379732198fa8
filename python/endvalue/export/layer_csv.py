"""Writes the table of layers as CSV."""

import contextlib
import itertools
from collections.abc import Iterable, Iterator
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue._base.csv_text import Marks, format_number, quote_text
from endvalue._layers import Layers
from endvalue._native import CSV_ROW_BYTES, write_csv_rows
from endvalue._views import ROWS_PER_PART, TableLayout, levels_by_week
from endvalue.export.background import map_in_background, start_flushing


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
