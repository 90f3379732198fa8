"""Rows of cells as a text file, a sheet or a DataFrame holds them, before any is interpreted.

Cells lie in one buffer, so that a rule runs once for each kind of cell and not for each row.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue._base.names import visible_text
from endvalue._native import STORED_NUMBER, find_column, group_cells
from endvalue.errors import Fault
from endvalue.size_limits import check_size

Cell: TypeAlias = str | float
"""Text as it was typed, or a number that the source stores as one. Empty is ""."""

MAX_TITLE_ROWS = 100
"""How far down a header is looked for."""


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


LEFT_OUT = "<left out>"
"""The heading of a column that the user renamed to nothing."""
LETTER = re.compile(r"[^\W\d_]")


@dataclass(frozen=True, eq=False)
class Grid:
    """The rows that hold anything, and the number by which the user finds each."""

    source: str
    rows: Rows
    lines: Positions
    row_word: str = "row"
    delimiter: str = ""
    """Empty unless the source is delimited text."""
    index: Any = None
    """A pandas DataFrame's index, in which `lines` are positions."""
    index_columns: int = 0
    """Leading columns that were a DataFrame's index."""
    labelled: bool = True
    """False for a DataFrame whose columns only count from 0."""
    empty_lines: Sequence[int] = ()
    """The positions of a DataFrame's rows that hold nothing."""
    sheet: str | None = None
    renamed: Mapping[str, str] = field(default_factory=dict)
    """The entries of the user's `rename` that matched a heading, and that for comments."""
    old_headings: Mapping[int, str] = field(default_factory=dict)
    """What the renamed columns are called in the source, by position."""
    _copies: dict[int, Positions] = field(default_factory=dict, init=False)

    @staticmethod
    def of(source: str, rows: Sequence[Row], sheet: str | None = None) -> Grid:
        """From rows that the user counts from 1, the empty ones included."""
        kept = [n for n, row in enumerate(rows) if any(map(holds_anything, row))]
        lines = np.array(kept, dtype=np.intp) + 1
        return Grid(source, Rows.of([rows[n] for n in kept]), lines, sheet=sheet)

    @property
    def is_frame(self) -> bool:
        return self.row_word == "index"

    @cached_property
    def top(self) -> Sequence[Row]:
        """The rows that can be the header."""
        return self.rows[: 1 if self.is_frame else MAX_TITLE_ROWS]

    @cached_property
    def top_with_letters(self) -> dict[int, Row]:
        """Those of the `top` rows that can name a column, by position."""
        return {n: row for n, row in enumerate(self.top) if LETTER.search("".join(map(str, row)))}

    @cached_property
    def comments(self) -> frozenset[int]:
        """Rows that start with # and hold nothing else; a name may start with # too."""
        if b"#" not in self.rows.cells.buffer:
            return frozenset()
        marked = self.rows.column(0).find_start(b"#")
        return frozenset(marked[~self.rows.take(marked).where_any(holds_anything, 1)].tolist())

    def copies_of(self, row: int) -> Positions:
        """A row and its repeats. Files that were joined repeat their header."""
        if row not in self._copies:
            self._copies[row] = np.array([row]) if self.is_frame else self.rows.find(self.rows[row])
        return self._copies[row]

    def with_row(self, row: int, new: Row) -> Grid:
        """With `new` in the place of a row and its repeats."""
        return replace(self, rows=self.rows.replaced(self.copies_of(row), new))

    def label(self, line: int) -> object:
        """What the user calls one of `lines`."""
        return line if self.index is None else self.index[line : line + 1].tolist()[0]

    def place(self, row: int) -> str:
        if self.is_frame and row == 0:
            return self.source
        return f"{self.source}, {self.line(row)}"

    def line(self, row: int) -> str:
        return f"{self.row_word} {self.label(int(self.lines[row]))}"

    def fault(self, row: int, text: str, column: str = "") -> Fault:
        """What is wrong in a row, after its place."""
        in_column = f", column {column}" if column else ""
        return Fault(f"{self.place(row)}{in_column}: {text}", self.line(row))


def text_of(cell: Cell) -> str:
    """A cell as trimmed text. A spreadsheet stores the id 418 as 418.0."""
    return visible_text(cell) if isinstance(cell, str) else str(cell).removesuffix(".0")


def holds_anything(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(cell.strip())
