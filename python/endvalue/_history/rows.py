"""Chooses the rows of a history table: those of the area, and none that sum up others."""

import difflib
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from endvalue._base.headings import read_heading
from endvalue._base.names import matching_names, name_key
from endvalue._history import areas
from endvalue._history.columns import HistoryColumn, has_column_of_area, is_empty, use_columns
from endvalue._history.dates import starts_with_date
from endvalue._history.request import HistoryRequest
from endvalue._native import group_cells
from endvalue._tables.grid import Cells, Mask, Positions, text_of
from endvalue._tables.headers import rename_advice
from endvalue._tables.number_cells import is_number
from endvalue._tables.table import Table
from endvalue.errors import InputError, InputWarning, listing, quoted, warn

_SUM = re.compile(r"((grand )?total[te]?|sum(ma)?|i alt):?", re.IGNORECASE)
_SUM_OR_MEAN = re.compile(rf"{_SUM.pattern}|(mean|average|middel|medel|\w*snitt):?", re.IGNORECASE)
# Names that differ in one letter of five are this alike, whereas "North" and "South" are not.
_MISTYPED = 0.8
# A name that has this share of the chosen rows' times too is another's, however alike the two are.
_OWN_SERIES = 0.5
# Before a value of `where`, it tells that no other spelling is meant.
_EXACTLY = "="
_DAYS = ("date", "year", "month", "day", "week")
# Areas may have different steps, so only the start of a span of time is compared.
_START, _DAY = len("2026-01-05 13:00"), len("2026-01-05")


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
    # A step may well be called "average".
    pattern = _SUM if quantity == "supply" else _SUM_OR_MEAN
    if quantity != "supply":
        times = ("date", "year", "week")
        columns = [x for x in columns if x.means(*times) or starts_with_date(x.first_cell)]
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


def select_rows(
    whole: Table, columns: Sequence[HistoryColumn], request: HistoryRequest
) -> tuple[Table, str | None]:
    """The rows that `where` and the area choose, and what the table calls the area, if anything."""
    chosen, area, by_area = _select_area(_select_where(whole, columns, request), columns, request)
    if len(chosen) < len(whole):
        _tell_of_left_out(whole, chosen, by_area, columns, request)
    return chosen, area


def _select_where(table: Table, columns: Sequence[HistoryColumn], request: HistoryRequest) -> Table:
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


def _find_areas(
    table: Table, columns: Sequence[HistoryColumn], request: HistoryRequest
) -> list[Labels]:
    """The columns of areas, with those that are headed "area" first."""
    # A country beside a step of supply, or beside a column for each area, is only a note.
    is_note = request.quantity == "supply" or has_column_of_area(columns, request)
    columns = [column for column in columns if column.means("area") or not is_note]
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
    if named or is_note or request.area is None:
        return [labels_in(table, column) for column in named]
    # Any column of names will do, if it holds the area that was asked for.
    candidates = [labels_in(table, column) for column in columns if _holds_names(column)]
    return [labels for labels in candidates if areas.matching_labels(request.area, labels.texts)]


def _select_area(
    table: Table, columns: Sequence[HistoryColumn], request: HistoryRequest
) -> tuple[Table, str | None, list[HistoryColumn]]:
    """The rows of the area, what the table calls it if anything, and the columns that say so."""
    if not (candidates := _find_areas(table, columns, request)):
        return table, None, []
    area, first = request.area, candidates[0]
    for labels in candidates if area else ():
        found = areas.matching_labels(str(area), labels.texts)
        if len(set(map(name_key, found))) == 1:
            use_columns(table, "area", labels.columns)
            if areas.spell_one_name(labels.texts) and _are_one_area(table, labels, columns):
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


def _holds_names(column: HistoryColumn) -> bool:
    first = column.first_cell
    return bool(first) and not is_number(first) and not starts_with_date(first)


def _is_headed_area(column: HistoryColumn) -> bool:
    return column.means("area", "area_type") or "area" in column.heading.word.casefold()


def _join_labels(kinds: Labels, numbers: Labels) -> Labels:
    pairs = kinds.codes.astype(np.int64) * len(numbers.texts) + numbers.codes
    _, firsts, codes = np.unique(pairs, return_index=True, return_inverse=True)
    distinct = zip(kinds.codes[firsts], numbers.codes[firsts], strict=True)
    texts = [areas.numbered_area(kinds.texts[kind], numbers.texts[n]) for kind, n in distinct]
    return Labels([*kinds.columns, *numbers.columns], texts, codes)


def _are_one_area(table: Table, labels: Labels, columns: Sequence[HistoryColumn]) -> bool:
    """Whether several names of a country or a zone, such as NO and Norway, never share a time."""
    if _is_headed_area(labels.columns[0]) or len(set(map(name_key, labels.texts))) == 1:
        return False
    times = _time_cells(table, columns)
    own = [table.cells(column.position) for column in labels.columns]
    if not times or number_rows(times).max() < number_rows([*times, *own]).max():
        return False
    heading = labels.columns[0].written
    text = f"{listing(labels.texts)} in the column {heading!r} are read as one area"
    table.remark(text)
    if not areas.spell_one_name(labels.texts):
        advice = f"Accept that by leaving the column out ({rename_advice(heading, '')})"
        warn(InputWarning(f"{table.header_place}: {text}. {advice}, or choose one (area=, --area)"))
    return True


def number_rows(columns: Sequence[Cells]) -> Positions:
    """From 0 on, with the same number for rows that are alike in all these columns."""
    codes, *others = (group_cells(cells, by_shape=False)[1] for cells in columns)
    for own in others:
        codes = np.unique(codes.astype(np.int64) * len(own) + own, return_inverse=True)[1]
    return codes


def _time_cells(table: Table, columns: Sequence[HistoryColumn]) -> list[Cells]:
    """The columns that tell the time. One of dates is enough."""
    dated = [column for column in columns if starts_with_date(column.first_cell)]
    found = [column for column in columns if column.means(*_DAYS)] or dated[:1]
    found += [column for column in columns if column.means("hour", "block")]
    spare = [column for column in found if column in dated][1:]
    return [table.cells(column.position) for column in found if column not in spare]


def _tell_of_left_out(
    whole: Table,
    chosen: Table,
    by_area: Sequence[HistoryColumn],
    columns: Sequence[HistoryColumn],
    request: HistoryRequest,
) -> None:
    """Name the rows that `where` and the area leave out, and warn of those that may be meant."""
    where = {find_heading(key, columns): str(value) for key, value in request.where.items()}
    labels = {x: labels_in(whole, x) for x in columns if x in where or x in by_area}
    wanted = {column: labels_in(chosen, column).texts for column in labels}
    left_out = {column: ~labels[column].rows_with(wanted[column]) for column in labels}
    misses = np.sum(list(left_out.values()), axis=0)
    what = "supply" if request.quantity == "supply" else "history"
    for column in (column for column in labels if left_out[column].any()):
        heading, own, value = column.written, wanted[column][0], where.get(column, "")
        others = [x for x in dict.fromkeys(labels[column].texts) if x not in wanted[column]]
        count = np.count_nonzero(left_out[column])
        whole.remark(f"{heading} {own!r} leaves out {count} row(s), of {listing(others, 30)}")
        # To name the area in `where` too says as much.
        if value.startswith(_EXACTLY) or (value and column in by_area):
            continue
        # Only this column keeps these rows out.
        rows = left_out[column] & (misses == 1)
        is_meant = labels[column].rows_with([x for x in others if _is_near(x, own)])
        if what == "history" and (times := _time_cells(whole, columns)):
            # A row is missed only if no chosen row has its time.
            starts, codes = _number_starts(times, _START), labels[column].codes
            is_beside = np.isin(starts, starts[misses == 0], kind="table")
            shares = np.bincount(codes, rows & is_beside)[codes] / len(chosen)
            rows &= ~is_beside
            # A series of its own is no slip, and an area that never runs beside ours may be ours.
            is_apart = rows & (shares == 0) & (column in by_area)
            if is_apart.any():
                # Other time zones have other hours, while a new name shares one day at most.
                days = _number_starts(times, _DAY)
                shared = is_apart & np.isin(days, days[misses == 0], kind="table")
                owners, _ = np.unique([codes[shared], days[shared]], axis=1)
                is_apart &= np.bincount(owners, minlength=codes.max() + 1)[codes] <= 1
            is_meant = (is_meant & (shares < _OWN_SERIES)) | is_apart
        stray = whole.select(rows & is_meant)
        if len(stray := _with_figures(stray, [x for x in columns if x not in labels])):
            warn(
                InputWarning(
                    f"{stray.place(0)}: the {what} of the {heading} "
                    f"{listing(labels_in(stray, column).texts)} is left out, in {len(stray)} "
                    f"row(s). If {own!r} is meant, correct it; if not, say so with where="
                    f"{{{heading!r}: {_EXACTLY + own!r}}} "
                    f"(--where {quoted(f'{heading}={_EXACTLY}{own}', always=True)})"
                )
            )


def _number_starts(times: Sequence[Cells], width: int) -> Positions:
    """The same number for rows whose times are alike in their first `width` bytes."""
    return number_rows([x.cut(0, np.minimum(x.ends - x.starts, width)) for x in times])


def _is_near(text: str, wanted: str) -> bool:
    own, other = (areas.letters_of(areas.short_name(x[:100])) for x in (wanted, text))
    same_digits = re.findall(r"\d", own) == re.findall(r"\d", other)
    is_alike = same_digits and difflib.SequenceMatcher(None, own, other).ratio() >= _MISTYPED
    return is_alike or is_empty(text)


def _with_figures(table: Table, columns: Sequence[HistoryColumn]) -> Table:
    """The rows that have a time and a figure, which a footnote or a total has not."""
    others = [table.cells(x.position) for x in columns if x.written and not x.means(*_DAYS)]
    has_figure = np.any([cells.where_shape(is_number) for cells in others], axis=0)
    lacks_time = np.any([x.where_shape(is_empty) for x in _time_cells(table, columns)], axis=0)
    return table.select(np.flatnonzero(has_figure & ~lacks_time))
