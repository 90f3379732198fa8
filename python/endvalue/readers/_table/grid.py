"""Rows of cells as a text file, a sheet or a DataFrame holds them, before any is interpreted."""

import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

from endvalue.errors import InputError

Cell: TypeAlias = str | float
"""Text as it was typed, or a number that the source stores as one. Empty is ""."""
Row: TypeAlias = Sequence[Cell]

MAX_TITLE_ROWS = 100
"""How far down a header is looked for."""
LEFT_OUT = "<left out>"
"""The heading of a column that the user renamed to nothing."""

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad"))


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything, and the number by which the user finds each."""

    source: str
    rows: Sequence[Row]
    lines: Sequence[Any]
    row_word: str = "row"
    delimiter: str = ""
    """Empty unless the source is text."""
    index_columns: int = 0
    """Leading columns that were a DataFrame's index."""
    labelled: bool = True
    """False for a DataFrame whose columns only count from 0."""
    empty_rows: Sequence[object] = ()
    """The index labels of a DataFrame's rows that hold nothing."""
    sheet: str | None = None
    renamed: Mapping[str, str] = field(default_factory=dict)
    """The entries of the user's `rename` that matched a heading."""
    old_headings: Mapping[int, str] = field(default_factory=dict)
    """What the renamed columns are called in the source, by position."""

    @property
    def is_frame(self) -> bool:
        return self.row_word == "index"

    @property
    def top(self) -> Sequence[Row]:
        """The rows that can be the header."""
        return self.rows[: 1 if self.is_frame else MAX_TITLE_ROWS]

    @cached_property
    def comments(self) -> frozenset[int]:
        """Rows that start with # and hold nothing else; a name may start with # too."""
        marked = [n for n, row in enumerate(self.rows) if row and str(row[0])[:1] == "#"]
        return frozenset(n for n in marked if not holds_anything(self.rows[n][1:]))

    def place(self, row: int) -> str:
        if self.is_frame and row == 0:
            return self.source
        return f"{self.source}, {self.row_word} {self.lines[row]}"


def text_of(cell: Cell) -> str:
    """A cell as trimmed text. A spreadsheet stores the id 418 as 418.0."""
    if not isinstance(cell, str):
        return str(cell).removesuffix(".0")
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFC", cell).translate(_INVISIBLE).replace("\xa0", " ").strip()


def holds_anything(row: Row) -> bool:
    return any(not isinstance(cell, str) or cell.strip() for cell in row)


class Problems(list[str]):
    """Gathers faults, so that the user sees all of them at once."""

    @contextmanager
    def gathering(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.extend(error.problems)

    def check(self, what: str) -> None:
        if self:
            raise InputError(f"cannot read {what}", self)
