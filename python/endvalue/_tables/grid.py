"""Rows of cells as a text file, a sheet or a DataFrame holds them, before any is interpreted."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from endvalue._base.names import visible_text
from endvalue._tables.cells import Cell, Positions, Row, Rows

MAX_TITLE_ROWS = 100
"""How far down a header is looked for."""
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
    """The entries of the user's `rename` that matched a heading."""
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
        return f"{self.source}, {self.row_word} {self.label(int(self.lines[row]))}"


def text_of(cell: Cell) -> str:
    """A cell as trimmed text. A spreadsheet stores the id 418 as 418.0."""
    return visible_text(cell) if isinstance(cell, str) else str(cell).removesuffix(".0")


def holds_anything(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(cell.strip())
