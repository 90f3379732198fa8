"""Cells in one buffer, so that a rule runs once for each kind of cell and not for each row."""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue._native import STORED_NUMBER, find_column, group_cells
from endvalue.size_limits import check_size

Cell: TypeAlias = str | float
"""Text as it was typed, or a number that the source stores as one. Empty is ""."""
Row: TypeAlias = Sequence[Cell]
Mask: TypeAlias = NDArray[np.bool_]
Positions: TypeAlias = NDArray[np.integer[Any]]

# A stored number is a marker byte and then the float's own eight bytes.
_STORED = struct.Struct("<Bd")


def _encode(cell: Cell) -> bytes:
    if isinstance(cell, str):
        return cell.encode(errors="surrogatepass")
    return _STORED.pack(STORED_NUMBER, cell)


def _decode(content: bytes) -> Cell:
    if content and content[0] == STORED_NUMBER:
        return float(_STORED.unpack(content)[1])
    return content.decode("utf-8", "surrogatepass")


@dataclass(frozen=True, eq=False)
class Cells(Sequence[Cell]):
    """A column. Cell `n` is `buffer[starts[n]:ends[n]]`, which is UTF-8 or a stored number."""

    buffer: bytes
    starts: NDArray[np.uint32]
    ends: NDArray[np.uint32]

    @staticmethod
    def of(cells: Iterable[Cell]) -> Cells:
        if isinstance(cells, Cells):
            return cells
        parts = list(map(_encode, cells))
        bounds = np.cumsum([0, *map(len, parts)])
        check_size("bytes in the table's cells", int(bounds[-1]), np.iinfo(np.uint32).max)
        return Cells(b"".join(parts), bounds[:-1].astype(np.uint32), bounds[1:].astype(np.uint32))

    @staticmethod
    def of_numbers(numbers: Floats) -> Cells:
        """NaN becomes an empty cell."""
        stored = np.empty(len(numbers), dtype="u1,<f8")
        stored["f0"], stored["f1"] = STORED_NUMBER, numbers
        starts = np.arange(0, stored.nbytes, _STORED.size, dtype=np.uint32)
        ends = np.where(np.isnan(numbers), starts, starts + np.uint32(_STORED.size))
        return Cells(stored.tobytes(), starts, ends)

    @staticmethod
    def of_bytes(texts: NDArray[np.bytes_]) -> Cells:
        starts = np.arange(0, texts.nbytes, texts.itemsize, dtype=np.uint32)
        return Cells(texts.tobytes(), starts, starts + np.char.str_len(texts).astype(np.uint32))

    @staticmethod
    def joined(parts: Sequence[Cells]) -> Cells:
        sizes = [len(part.buffer) for part in parts]
        check_size("bytes in the table's cells", sum(sizes), np.iinfo(np.uint32).max)
        shifted = list(zip(parts, np.cumsum([0, *sizes[:-1]], dtype=np.uint32), strict=True))
        return Cells(
            b"".join(part.buffer for part in parts),
            np.concatenate([part.starts + shift for part, shift in shifted]),
            np.concatenate([part.ends + shift for part, shift in shifted]),
        )

    def __len__(self) -> int:
        return len(self.starts)

    @overload
    def __getitem__(self, row: int) -> Cell: ...
    @overload
    def __getitem__(self, row: slice) -> Cells: ...
    def __getitem__(self, row: int | slice) -> Cell | Cells:
        if isinstance(row, slice):
            return Cells(self.buffer, self.starts[row].copy(), self.ends[row].copy())
        return _decode(self.buffer[self.starts[row] : self.ends[row]])

    def __iter__(self) -> Iterator[Cell]:
        spans = map(slice, self.starts.tolist(), self.ends.tolist())
        return map(_decode, map(self.buffer.__getitem__, spans))

    def take(self, rows: Positions | Mask) -> Cells:
        return Cells(self.buffer, self.starts[rows], self.ends[rows])

    def cut(self, start: NDArray[np.uint32] | int, end: NDArray[np.uint32]) -> Cells:
        """The bytes from `start` to `end` of each cell."""
        starts = np.add(self.starts, start, dtype=np.uint32)
        return Cells(self.buffer, starts, self.starts + end)

    def distinct(self) -> tuple[list[Cell], Positions]:
        """The distinct cells in the order in which they appear, and each row's index into them."""
        firsts, codes = group_cells(self, by_shape=False)
        return list(self.take(firsts)), codes

    def shapes(self) -> tuple[list[Cell], Positions]:
        """As `distinct`, but the first cell stands for all that differ from it only in digits.

        A million times or prices have only a few shapes. A first digit of 0 makes a shape of
        its own, and all stored numbers share one.
        """
        return self._shapes

    @cached_property
    def _shapes(self) -> tuple[list[Cell], Positions]:
        firsts, codes = group_cells(self, by_shape=True)
        return list(self.take(firsts)), codes

    def where(self, test: Callable[[Cell], object]) -> Mask:
        """The rows that pass a test."""
        cells, codes = self.distinct()
        return np.array([bool(test(cell)) for cell in cells], dtype=bool)[codes]

    def where_shape(self, test: Callable[[Cell], object]) -> Mask:
        """The rows that pass a test to which all digits are alike."""
        cells, codes = self.shapes()
        return np.array([bool(test(cell)) for cell in cells], dtype=bool)[codes]

    def first(self, test: Callable[[Cell], object]) -> Cell:
        """The first cell that passes a test to which all digits are alike, or else ""."""
        if len(self) and test(self[0]):
            return self[0]
        return next(filter(test, self.shapes()[0]), "")

    def find_start(self, start: bytes) -> Positions:
        """The rows whose cell starts with these bytes."""
        rows = np.flatnonzero(self.ends - self.starts >= len(start))
        for offset, byte in enumerate(start):
            rows = rows[np.frombuffer(self.buffer, np.uint8)[self.starts[rows] + offset] == byte]
        return rows


@dataclass(frozen=True, eq=False)
class Rows(Sequence[Row]):
    """Rows of any lengths. Row `n` is `lengths[n]` of the `cells`, from `firsts[n]` on."""

    cells: Cells
    firsts: NDArray[np.uint32]
    lengths: NDArray[np.uint32]

    @staticmethod
    def of(rows: Sequence[Row]) -> Rows:
        lengths = np.array([len(row) for row in rows], dtype=np.uint32)
        cells = Cells.of(cell for row in rows for cell in row)
        return Rows(cells, np.cumsum(lengths, dtype=np.uint32) - lengths, lengths)

    @staticmethod
    def of_columns(header: Row, columns: Sequence[Cells]) -> Rows:
        width, height = len(header), 1 + (len(columns[0]) if columns else 0)
        by_row = np.arange(width * (height - 1)).reshape(width, height - 1).T.ravel()
        cells = Cells.joined([Cells.of(header), *columns])
        cells = cells.take(np.concatenate([np.arange(width), width + by_row]))
        firsts = (np.arange(height) * width).astype(np.uint32)
        return Rows(cells, firsts, np.full(height, width, dtype=np.uint32))

    def __len__(self) -> int:
        return len(self.firsts)

    @overload
    def __getitem__(self, row: int) -> Row: ...
    @overload
    def __getitem__(self, row: slice) -> list[Row]: ...
    def __getitem__(self, row: int | slice) -> Row | list[Row]:
        if isinstance(row, slice):
            return [self[n] for n in range(len(self))[row]]
        first = int(self.firsts[row])
        return tuple(self.cells[first : first + int(self.lengths[row])])

    def take(self, rows: Positions | Mask) -> Rows:
        return Rows(self.cells, self.firsts[rows], self.lengths[rows])

    def column(self, position: int, rows: Positions | None = None) -> Cells:
        """In some `rows`, or in all. A row that is too short has an empty cell in the column."""
        chosen = np.arange(len(self)) if rows is None else np.ascontiguousarray(rows, np.intp)
        return Cells(self.cells.buffer, *find_column(self, chosen, position))

    def where_any(self, test: Callable[[Cell], object], start: int = 0) -> Mask:
        """The rows with a cell, from column `start` on, that passes a test of its shape."""
        found = np.zeros(len(self), dtype=bool)
        left = np.arange(len(self))
        for position in range(start, int(self.lengths.max(initial=0))):
            left = left[(self.lengths[left] > position) & ~found[left]]
            if not len(left):
                break
            found[left] = self.column(position, left).where_shape(test)
        return found

    def find(self, row: Row) -> Positions:
        """The rows that equal this one."""
        # Comparing the start of the longest cell leaves few rows to compare whole.
        longest = max(range(len(row)), key=lambda n: len(_encode(row[n])))
        alike = self.column(longest).find_start(_encode(row[longest])[:9])
        return alike[[self[n] == tuple(row) for n in alike.tolist()]]

    def replaced(self, rows: Positions, new: Row) -> Rows:
        """With `new` in the place of each of `rows`."""
        firsts, lengths = self.firsts.copy(), self.lengths.copy()
        firsts[rows], lengths[rows] = len(self.cells), len(new)
        return Rows(Cells.joined([self.cells, Cells.of(new)]), firsts, lengths)
