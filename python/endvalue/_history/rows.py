"""Chooses the rows of a history table: those of the area, and none that sum up others."""

import difflib
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from endvalue._base.headings import read_heading
from endvalue._base.names import matching_names, name_key
from endvalue._history import areas
from endvalue._history.columns import HistoryColumn, use_columns
from endvalue._history.dates import starts_with_date
from endvalue._history.request import HistoryRequest
from endvalue._tables.grid import Mask, Positions, text_of
from endvalue._tables.number_cells import is_number
from endvalue._tables.table import Table
from endvalue.errors import InputError, InputWarning, listing, warn

_SUM = re.compile(r"((grand )?total[te]?|sum(ma)?|i alt):?", re.IGNORECASE)
_SUM_OR_MEAN = re.compile(rf"{_SUM.pattern}|(mean|average|middel|medel|\w*snitt):?", re.IGNORECASE)
# Names that differ in one letter of five are this alike, whereas "North" and "South" are not.
_MISTYPED = 0.8


class Labels(NamedTuple):
    """The distinct texts in one or two columns, and each row's index into them."""

    columns: list[HistoryColumn]
    texts: list[str]
    codes: Positions

    def rows_with(self, wanted: Sequence[str]) -> Mask:
        chosen = set(wanted)
        return np.array([text in chosen for text in self.texts], dtype=bool)[self.codes]


def labels_in(table: Table, column: HistoryColumn) -> Labels:
    cells, codes = table.cells(column.position).distinct()
    return Labels([column], [text_of(cell) for cell in cells], codes)


def find_totals(table: Table, columns: Sequence[HistoryColumn], quantity: str) -> Positions:
    """The rows that have a word such as "Sum" in place of their time, or of a step's name."""
    if quantity == "supply":
        # A step may well be called "average".
        pattern = _SUM
    else:
        pattern = _SUM_OR_MEAN
        columns = [
            column
            for column in columns
            if column.means("date", "year", "week") or starts_with_date(column.first_cell)
        ]
    is_total = np.zeros(len(table), dtype=bool)
    for column in columns:
        cells = table.cells(column.position)
        # A look at the first byte passes over nearly all of a million dates.
        first_bytes = np.frombuffer(cells.buffer or b" ", np.uint8).take(cells.starts, mode="clip")
        rows = np.flatnonzero((first_bytes < ord("0")) | (first_bytes > ord("9")))
        is_total[rows] |= cells.take(rows).where_shape(lambda x: pattern.fullmatch(text_of(x)))
    return np.flatnonzero(is_total)


def find_heading(heading: str, columns: Sequence[HistoryColumn]) -> HistoryColumn | None:
    """The column that a key of `where` names."""
    by_heading = {column.written: column for column in columns}
    found = matching_names(str(heading), by_heading)
    return by_heading[found[0]] if found else None


def select_where(table: Table, columns: Sequence[HistoryColumn], request: HistoryRequest) -> Table:
    """The rows with the values that the caller named, in those columns that the table has."""
    for heading, value in request.where.items():
        if column := find_heading(heading, columns):
            labels = labels_in(table, column)
            found = matching_names(str(value), labels.texts)
            if not found:
                raise InputError(
                    f"{table.header_place}: no row has {value!r} in the column "
                    f"{column.written!r} (where=, --where); found {listing(labels.texts, 20)}"
                )
            table.note_as_used(column.written, [column.position])
            table = table.select(labels.rows_with(found))
    return table


def find_area_labels(table: Table, columns: Sequence[HistoryColumn]) -> list[Labels]:
    """The columns that name each row's area, with those that are headed "area" first."""
    kinds = [column for column in columns if column.means("area_type")]
    numbers = [column for column in columns if column.means("area_number")]
    if kinds and numbers:
        return [_join_labels(labels_in(table, kinds[0]), labels_in(table, numbers[0]))]
    named = [
        column
        for column in columns
        # A column "zone" may hold the time zone.
        if column.means("area", "region") and read_heading(column.first_cell).word
    ]
    named.sort(key=lambda column: (not column.renamed, not column.means("area")))
    return [labels_in(table, column) for column in named]


def select_area(
    table: Table, candidates: Sequence[Labels], request: HistoryRequest
) -> tuple[Table, str | None]:
    """The rows of the area, and what the table calls it, which is None if it names no areas."""
    if not candidates:
        return table, None
    area, first = request.area, candidates[0]
    present = list({name_key(text): text for text in first.texts}.values())
    if area is None and len(present) == 1:
        use_columns(table, "area", first.columns)
        return table, areas.short_name(present[0])
    for labels in candidates if area else ():
        found = areas.matching_labels(str(area), labels.texts)
        if len(set(map(name_key, found))) == 1:
            use_columns(table, "area", labels.columns)
            if request.quantity == "supply":
                _warn_of_mistyped(table, labels, found[0])
            return table.select(labels.rows_with(found)), found[0]

    shown = listing([areas.short_name(text) for text in present], 20)
    if area is None:
        raise InputError(
            f"{table.header_place}: found several areas; choose with --area (area=): {shown}"
        )
    if len(present) == 1 and not _is_headed_area(first.columns[0]):
        # A country or a zone may well hold the area that was asked for.
        warn(InputWarning(describe_other_area(table, present, request)))
        return table, present[0]
    raise InputError(describe_other_area(table, present, request))


def describe_other_area(table: Table, present: Sequence[str], request: HistoryRequest) -> str:
    names = [areas.short_name(text) for text in present]
    advice = request.area_advice(names[0]) if len(names) == 1 else request.area_advice()
    return (
        f"{table.header_place}: found no area {request.area!r}, but {listing(names, 20)}. If this "
        f"table has another name for it, give that ({advice})"
    )


def holds_names(column: HistoryColumn) -> bool:
    first = column.first_cell
    return bool(first) and not is_number(first) and not starts_with_date(first)


def _is_headed_area(column: HistoryColumn) -> bool:
    return column.means("area", "area_type") or "area" in column.heading.word.casefold()


def _join_labels(kinds: Labels, numbers: Labels) -> Labels:
    count = len(numbers.texts)
    pairs, codes = np.unique(
        kinds.codes.astype(np.int64) * count + numbers.codes, return_inverse=True
    )
    texts = [
        areas.numbered_area(kinds.texts[pair // count], numbers.texts[pair % count])
        for pair in pairs.tolist()
    ]
    return Labels([*kinds.columns, *numbers.columns], texts, codes)


def _warn_of_mistyped(table: Table, labels: Labels, area: str) -> None:
    """A row that is lost from a series leaves a gap, but a lost step of a curve leaves no trace."""

    def is_near(text: str) -> bool:
        own, other = areas.letters_of(area), areas.letters_of(text[:100])
        same_digits = re.findall(r"\d", own) == re.findall(r"\d", other)
        return same_digits and difflib.SequenceMatcher(None, own, other).ratio() >= _MISTYPED

    others = [text for text in labels.texts if name_key(text) != name_key(area)]
    if stray := [text for text in others if not text or is_near(text)]:
        heading, row = labels.columns[0].written, int(labels.rows_with(stray).argmax())
        warn(
            InputWarning(
                f"{table.place(row)}: the supply of the area {listing(stray)} is left out. If "
                f"{area!r} is meant, correct it; if not, say so with "
                f'where={{{heading!r}: {area!r}}} (--where "{heading}={area}")'
            )
        )
