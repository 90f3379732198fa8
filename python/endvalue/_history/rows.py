"""Chooses the rows of a history table: those of the area, and none that sum up others."""

import difflib
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.headings import read_heading
from endvalue._base.names import matching_names, name_key
from endvalue._history import areas
from endvalue._history.columns import HistoryColumn, is_empty, use_columns
from endvalue._history.dates import days_in, starts_with_date
from endvalue._history.request import HistoryRequest
from endvalue._tables.grid import Cells, Mask, Positions, text_of
from endvalue._tables.headers import rename_advice
from endvalue._tables.number_cells import is_number
from endvalue._tables.table import Table
from endvalue.errors import InputError, InputWarning, listing, warn

_SUM = re.compile(r"((grand )?total[te]?|sum(ma)?|i alt):?", re.IGNORECASE)
_SUM_OR_MEAN = re.compile(rf"{_SUM.pattern}|(mean|average|middel|medel|\w*snitt):?", re.IGNORECASE)
# Names that differ in one letter of five are this alike, whereas "North" and "South" are not.
_MISTYPED = 0.8
# A name that has this share of the chosen rows' times too is another's, however alike the two are.
_OWN_SERIES = 0.5
# Before a value of `where`, it tells that no other spelling is meant.
_EXACTLY = "="
_DAYS = ("date", "year", "month", "day", "week")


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
            found = found or matching_names(str(value).removeprefix(_EXACTLY), labels.texts)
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
    table: Table,
    candidates: Sequence[Labels],
    columns: Sequence[HistoryColumn],
    request: HistoryRequest,
) -> tuple[Table, str | None, list[HistoryColumn]]:
    """The rows of the area, what the table calls it if anything, and the columns that say so."""
    if not candidates:
        return table, None, []
    area, first = request.area, candidates[0]
    for labels in candidates if area else ():
        found = areas.matching_labels(str(area), labels.texts)
        if len(set(map(name_key, found))) == 1:
            use_columns(table, "area", labels.columns)
            name = max(labels.texts, key=len)
            is_one = all(areas.abbreviates(text, name) for text in labels.texts)
            if is_one and _are_one_area(table, labels, columns):
                return table, found[0], []
            return table.select(labels.rows_with(found)), found[0], labels.columns

    present = list({name_key(text): text for text in first.texts}.values())
    if _are_one_area(table, first, columns):
        present = [next(filter(None, present))]
    if area is None and len(present) == 1:
        use_columns(table, "area", first.columns)
        return table, areas.short_name(present[0]), []

    shown = listing([areas.short_name(text) for text in present], 20)
    if area is None:
        raise InputError(
            f"{table.header_place}: found several areas; choose with --area (area=): {shown}"
        )
    if len(present) == 1 and not _is_headed_area(first.columns[0]):
        # A country or a zone may well hold the area that was asked for.
        warn(InputWarning(describe_other_area(table, present, request)))
        return table, present[0], []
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


def _are_one_area(table: Table, labels: Labels, columns: Sequence[HistoryColumn]) -> bool:
    """Whether several names of a country or a zone, such as NO and Norway, never share a time."""
    if _is_headed_area(labels.columns[0]) or len(set(map(name_key, labels.texts))) == 1:
        return False
    times = _time_cells(table, columns, by_day=False)
    own = [table.cells(column.position) for column in labels.columns]
    if not times or number_rows(times).max() < number_rows([*times, *own]).max():
        return False
    name, heading = max(labels.texts, key=len), labels.columns[0].written
    text = f"{listing(labels.texts)} in the column {heading!r} are read as one area"
    table.remark(text)
    if not all(areas.abbreviates(x, name) for x in labels.texts):
        advice = f"Accept that by leaving the column out ({rename_advice(heading, '')})"
        warn(InputWarning(f"{table.header_place}: {text}. {advice}, or choose one (area=, --area)"))
    return True


def number_rows(columns: Sequence[Cells]) -> Positions:
    """From 0 on, with the same number for rows that are alike in all these columns."""
    codes = columns[0].distinct()[1]
    for column in columns[1:]:
        cells, own = column.distinct()
        codes = np.unique(codes.astype(np.int64) * len(cells) + own, return_inverse=True)[1]
    return codes


def _time_cells(table: Table, columns: Sequence[HistoryColumn], *, by_day: bool) -> list[Cells]:
    """The columns that tell the time. Areas may have different steps, which `by_day` hides."""
    dated = [column for column in columns if starts_with_date(column.first_cell)]
    found = [column for column in columns if column.means(*_DAYS)]
    found = found or dated[:1]
    if not by_day:
        found += [column for column in columns if column.means("hour", "block")]
    cells = {column: table.cells(column.position) for column in found}
    return [days_in(x) if by_day and column in dated else x for column, x in cells.items()]


def tell_of_left_out(
    whole: Table,
    chosen: Table,
    by_area: Sequence[HistoryColumn],
    columns: Sequence[HistoryColumn],
    request: HistoryRequest,
) -> None:
    """Name the rows that `where` and the area leave out, and warn of those that may be meant."""
    where = {find_heading(key, columns): str(value) for key, value in request.where.items()}
    choosers = [column for column in columns if column in where or column in by_area]
    labels = {column: labels_in(whole, column) for column in choosers}
    wanted = {column: labels_in(chosen, column).texts for column in choosers}
    fits = {column: labels[column].rows_with(wanted[column]) for column in choosers}
    what = "supply" if request.quantity == "supply" else "history"
    misses = np.sum([~fit for fit in fits.values()], axis=0)
    for column in (column for column in choosers if not fits[column].all()):
        heading, own = column.written, wanted[column][0]
        others = [x for x in dict.fromkeys(labels[column].texts) if x not in wanted[column]]
        count = np.count_nonzero(~fits[column])
        whole.remark(f"{heading} {own!r} leaves out {count} row(s), of {listing(others, 30)}")
        value = where.get(column, "")
        # To name the area in `where` too says as much.
        if value.startswith(_EXACTLY) or (value and column in by_area):
            continue
        # Only this column keeps these rows out.
        rows = ~fits[column] & (misses == 1)
        is_near = labels[column].rows_with([x for x in others if _is_near(x, own)])
        if what != "supply" and (times := _time_cells(whole, columns, by_day=True)):
            shares = _shared_times(number_rows(times), misses == 0, labels[column].codes, rows)
            # A series of its own is no slip, and an area that never runs beside ours may be ours.
            is_near = (is_near & (shares < _OWN_SERIES)) | ((shares == 0) & (column in by_area))
        if len(stray := _with_figures(whole, np.flatnonzero(rows & is_near), columns, choosers)):
            found = labels_in(whole.select(stray), column).texts
            warn(
                InputWarning(
                    f"{whole.place(stray[0])}: the {what} of the {heading} "
                    f"{listing(found)} is left out, in {len(stray)} row(s). If {own!r} is meant, "
                    f"correct it; if not, say so with where={{{heading!r}: {_EXACTLY + own!r}}} "
                    f'(--where "{heading}={_EXACTLY}{own}")'
                )
            )


def _is_near(text: str, wanted: str) -> bool:
    own, other = (areas.letters_of(areas.short_name(x[:100])) for x in (wanted, text))
    same_digits = re.findall(r"\d", own) == re.findall(r"\d", other)
    is_alike = same_digits and difflib.SequenceMatcher(None, own, other).ratio() >= _MISTYPED
    return is_alike or is_empty(text)


def _shared_times(times: Positions, chosen: Mask, codes: Positions, rows: Mask) -> Floats:
    """For each row, the share of the `chosen` rows' times that its label has among `rows`."""
    is_own = np.bincount(times, chosen) > 0
    shared = rows & is_own[times]
    pairs = np.unique(codes[shared].astype(np.int64) * len(is_own) + times[shared])
    counts = np.bincount(pairs // len(is_own), minlength=codes.max() + 1)
    return np.asarray(counts[codes] / is_own.sum())


def _with_figures(
    table: Table, rows: Positions, columns: Sequence[HistoryColumn], labels: Sequence[HistoryColumn]
) -> Positions:
    """Those of the rows that have a time and a figure, which a footnote or a total has not."""
    view, has_figure = table.select(rows), np.zeros(len(rows), dtype=bool)
    for column in columns:
        if column.written and column not in labels and not column.means(*_DAYS):
            has_figure |= view.cells(column.position).where_shape(is_number)
    for cells in _time_cells(view, columns, by_day=True):
        has_figure &= ~cells.where_shape(is_empty)
    return rows[has_figure]
