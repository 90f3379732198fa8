"""Collects what the readers did with each table, for a caller who wants to show it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from endvalue.errors import InputError, listing

COMMENT_MARK = "#"
"""As a key of `rename`, it stands for the rows that start with it, if a table has any."""


@dataclass
class TableNotes:
    """How one table was read.

    Attributes:
        source: The file and sheet, as messages name them.
        used: The heading in the file for each column that was read, by the column's name.
        ignored: The headings of the other columns.
        renamed: The entries of `rename` that matched a heading, and that for "#".
        remarks: What else the reader did, such as interpolating fillings.
    """

    source: str
    used: dict[str, str] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)
    renamed: dict[str, str] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)


@dataclass
class ReadingNotes:
    """The notes on each table, in `tables`, in the order that they were read."""

    tables: list[TableNotes] = field(default_factory=list)
    shared_rename: bool = False

    def check_rename(self, rename: Mapping[str, str] | None) -> None:
        """Raise `InputError` for entries of `rename` that matched no heading in any table."""
        applied = {old for table in self.tables for old in table.renamed}
        unmatched = [old for old in rename or {} if old not in applied and old != COMMENT_MARK]
        if not unmatched:
            return
        found = [
            f"{table.source} has {listing([*table.used.values(), *table.ignored], 20)}"
            for table in self.tables
            if table.used or table.ignored
        ]
        raise InputError(
            f"found no heading {listing(unmatched)} to rename (rename=, --rename); "
            + ("; ".join(dict.fromkeys(found)) or "no table with a header was read")
        )


_collecting: ContextVar[tuple[ReadingNotes, ...]] = ContextVar("reading_notes", default=())


@contextmanager
def reading_notes(*, shared_rename: bool = False) -> Iterator[ReadingNotes]:
    """Collect notes on every table that this thread reads inside the block.

    Args:
        shared_rename: True if one `rename` serves several calls. An entry that matches no
            heading is then no error in any of them; call the notes' `check_rename` at the end.

    Yields:
        `ReadingNotes`, whose `tables` gets a `TableNotes` for each table.
    """
    notes = ReadingNotes(shared_rename=shared_rename)
    token = _collecting.set((*_collecting.get(), notes))
    try:
        yield notes
    finally:
        _collecting.reset(token)


def start_notes(source: str) -> TableNotes:
    """Empty notes on a table, which every open `reading_notes` block receives."""
    table = TableNotes(source)
    for notes in _collecting.get():
        notes.tables.append(table)
    return table


@contextmanager
def checking_rename(rename: Mapping[str, str] | None) -> Iterator[ReadingNotes]:
    """Refuse a `rename` of which the tables read in the block leave an entry unused."""
    shared = any(notes.shared_rename for notes in _collecting.get())
    with reading_notes() as notes:
        yield notes
    if not shared:
        notes.check_rename(rename)
