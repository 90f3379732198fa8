"""A table with named columns, from a text file, an Excel sheet or a DataFrame."""

from __future__ import annotations

import copy
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray

from endvalue._base import units
from endvalue._base.arrays import Floats
from endvalue._base.headings import other_volume_unit, unit_in
from endvalue._base.names import name_key
from endvalue._base.units import money_conflict
from endvalue._tables import headers
from endvalue._tables.grid import (
    LEFT_OUT,
    Cell,
    Cells,
    Grid,
    Mask,
    Positions,
    Row,
    holds_anything,
    text_of,
)
from endvalue._tables.headers import columns_in, heading_problems, rename_advice, warn_of_ignored
from endvalue._tables.notes import COMMENT_MARK, start_notes
from endvalue._tables.number_cells import NumberReader, is_number
from endvalue._tables.problems import Problems, by_kind, tell_once
from endvalue.errors import Fault, InputError, InputWarning, listing, warn
from endvalue.size_limits import MAX_CELLS, MAX_FIGURE, check_size
from endvalue.weeks import are_whole_years

# Our CSV writer puts an apostrophe before text that a spreadsheet would run as a formula.
_GUARD = re.compile(r"^'(?='*[=+\-@\t\r])")
_AS_FORMULA = re.compile(r'="([^"]*)"')
_FAILED = re.compile(r"#(N/A|NAME\?|[A-Z/0]+!).*")
# A comment has a space after its mark, but "# 1" may be a name as well as "#1" may.
_COMMENTED = re.compile(r"#+(?:$|\s(?!\d{1,3}$))")
# Excel stores 250 % as 2.5, and few reservoirs take under 3 % of a year's inflow.
_LEAST_PERCENT_OF_A_YEAR = 3


def found_columns(grid: Grid, names: Sequence[str]) -> set[str]:
    """Those of `names` that the grid's header holds."""
    return headers.names_in(grid.rows[headers.header_row(grid, names, ())], names)


class Table:
    """The rows below a header, counted from 0. Other columns than those named are ignored.

    Ignored columns that could change a number give a warning, and so do rows that start with #.

    Args:
        header: The header's row in the grid, if it is known.
        index_as: The column that a DataFrame's index stands in for.
    """

    def __init__(
        self,
        grid: Grid,
        required: Sequence[str],
        optional: Sequence[str] = (),
        decimal: str | None = None,
        *,
        header: int | None = None,
        index_as: str | None = None,
    ) -> None:
        if header is None:
            header = headers.header_row(grid, required, optional)
        self.source, self.header_place = grid.source, grid.place(header)
        self.headings = [text_of(cell) for cell in grid.rows[header]]
        self.own_headings = [grid.old_headings.get(n, x) for n, x in enumerate(self.headings)]
        """Before any renaming."""
        self.notes = notes(grid, header)
        self._grid, self._header = grid, header
        self._rows, self.unit_row = body_rows(grid, header)
        check_size(f"{self.source}: cells", len(self._rows) * len(self.headings), MAX_CELLS)
        self.columns: dict[str, headers.Column] = {}
        problems = Problems(self._find_columns(required, optional, index_as))
        problems.check("the table")
        self._take_notes()
        self._leave_out_comments()
        problems += _row_problems(grid, header, self._rows)
        if not len(self):
            problems.append(f"{self.header_place}: found no rows below the header")
        problems.check("the table")
        self.reader = NumberReader(self._evidence, decimal, "." if grid.delimiter == "," else None)

    def __len__(self) -> int:
        return len(self._rows)

    def has(self, column: str) -> bool:
        return column in self.columns

    def stated_unit(self, column: str) -> str:
        """Empty if the table lacks the column, or states no unit for it."""
        unit = self.columns[column].unit if self.has(column) else ""
        return "" if units.states_nothing(unit) else unit

    def heading(self, column: str) -> str:
        """What the source calls a column."""
        return self.own_headings[self.columns[column].position]

    def is_confirmed(self, position: int) -> bool:
        """Whether the user renamed a heading to itself, which says that it has been thought of."""
        return self._grid.old_headings.get(position) == self.headings[position]

    def remark(self, text: str) -> None:
        """Note something that the reader did with the table."""
        if text not in self.reading_notes.remarks:
            self.reading_notes.remarks.append(text)

    def leave_out(self, rows: Iterable[int]) -> None:
        self._rows = np.delete(self._rows, list(rows))

    def select(self, rows: Positions | Mask) -> Self:
        """A view of some rows, counted from 0 again. It shares the columns, notes and reader."""
        view = copy.copy(self)
        view._rows = self._rows[rows]
        return view

    def place(self, row: int) -> str:
        """The file and line of a row, for a message."""
        return self._grid.place(self._rows[row])

    def line(self, row: int) -> str:
        """A row's place without the file."""
        return self._grid.line(self._rows[row])

    def fault(self, row: int, text: str, column: str = "") -> Fault:
        """What is wrong in a row, after its place."""
        return self._grid.fault(self._rows[row], text, column)

    def cells(self, position: int) -> Cells:
        return self._grid.rows.column(position, self._rows)

    def texts(self, column: str) -> list[str]:
        """A column as trimmed text, so 0418 stays 0418."""
        texts, codes = self.labels(column)
        return [texts[code] for code in codes.tolist()]

    def text_cells(self, column: str) -> Cells:
        """The `texts` of a column in which most rows differ, as dates do."""
        cells = self.cells(self.columns[column].position)
        if all(cell == _plain_text(cell) for cell in cells.shapes()[0]):
            return cells
        texts, codes = self.labels(column)
        return Cells.of(texts).take(codes)

    def labels(self, column: str) -> tuple[list[str], Positions]:
        """The distinct `texts` of a column, and each row's index into them."""
        position, unit = self.columns[column]
        if units.is_unit(unit):
            raise InputError(
                f"{self.header_place}, column {column}: expected names, found the unit {unit!r}; "
                "if the column holds something else, leave it out "
                f"({rename_advice(self.heading(column), '')})"
            )
        cells, codes = self.cells(position).distinct()
        known: dict[str, int] = {}
        merged = [known.setdefault(_plain_text(cell), len(known)) for cell in cells]
        texts, codes = list(known), np.array(merged, dtype=np.intp)[codes]
        failed = np.array([bool(_FAILED.fullmatch(text)) for text in texts], dtype=bool)[codes]
        faults = self.describe_rows(column, failed, lambda row: f"found {texts[codes[row]]}")
        Problems(faults).check("the table")
        return texts, codes

    def numbers(
        self,
        column: str,
        unit: str | None = None,
        *,
        unbounded: bool = False,
        percent: bool = False,
    ) -> Floats:
        """A column in `unit`, with NaN for empty cells. `unbounded` allows inf, and `percent` %."""
        position, stated = self.columns[column]
        try:
            factor = units.factor(stated, unit)
            if not stated and (other := other_volume_unit(self.notes, unit)):
                raise InputError(f"the title mentions {other}; state the column's own unit")
        except InputError as error:
            raise InputError(f"{self.header_place}, column {column}: {error}") from None
        values, faults = self.reader.read(
            self.cells(position), unbounded=unbounded, percent=percent
        )
        Problems(self.describe(column, faults.items())).check("the table")
        if doubt := self.doubt_of_percent(column, values):
            warn(InputWarning(doubt))
        with np.errstate(over="ignore"):
            # Dividing by 1000 rounds once, where multiplying by 0.001 rounds twice.
            return values * factor if factor >= 1 else values / float(f"{1 / factor:.12g}")

    def doubt_of_percent(self, column: str, values: Floats) -> str:
        """Why a column's `values` may be a hundredth of the per cent that it states; or nothing."""
        position, unit = self.columns[column]
        is_settled = unit == "percent" and position in self._grid.old_headings
        if is_settled or units.parse_unit(unit) != units.parse_unit("%"):
            return ""
        has_sign = self.cells(position).where_shape(lambda cell: text_of(cell).endswith("%"))
        bare = values[~has_sign & (values > 0)]
        if column == "regulation":
            are_small = 2 * (bare < _LEAST_PERCENT_OF_A_YEAR).sum() > len(bare)
            found, meant = f"most numbers are under {_LEAST_PERCENT_OF_A_YEAR}", "years"
        else:
            are_small = len(bare) > 0 and bare.max() <= 1
            found, meant = "no number is above 1", "fraction"
        if not are_small:
            return ""
        heading = self.heading(column)
        return (
            f"{self.header_place}, column {column}: {found}, and Excel stores a cell that shows "
            "70 % as 0.7. If that is the case, say so "
            f"({rename_advice(heading, f'{column} ({meant})')}); if not, spell out the unit "
            f"({rename_advice(heading, f'{column} (percent)')})"
        )

    def note_as_used(self, what: str, positions: Sequence[int]) -> None:
        """For columns that are read by position, such as one for each filling."""
        headings = [self.own_headings[n] for n in positions]
        taken, used = self.reading_notes, set(headings)
        taken.used[what] = ", ".join(
            headings if len(headings) < 6 else [*headings[:2], "…", headings[-1]]
        )
        taken.ignored = [heading for heading in taken.ignored if heading not in used]
        left_over = self.unused(positions)
        for n in headers.find_strays(self.own_headings, positions):
            if n in left_over and not self.is_confirmed(n) and self.cells(n).first(is_number) != "":
                warn(
                    InputWarning(
                        f"{self.header_place}: the column {self.headings[n]!r} is ignored, though "
                        f"it looks like one of {taken.used[what]}; rename it if it is, or else "
                        f"{headers.ignoring_advice(self.headings[n])}"
                    )
                )

    def unused(self, by_position: Sequence[int] = ()) -> list[int]:
        """The columns that are read neither by name nor `by_position`, and are not left out."""
        used = {*by_position, *(column.position for column in self.columns.values())}
        return [n for n, x in enumerate(self.headings) if n not in used and x != LEFT_OUT]

    def check_consecutive(self) -> None:
        check_consecutive(self._grid, self._rows)

    def describe(self, column: str, faults: Iterable[tuple[int, str]]) -> list[str]:
        """Each (row, fault) with its place. Many faults of one kind are told once."""
        kinds = map(dict, by_kind(faults, lambda fault: fault[1]))
        return [x for kind in kinds for x in self.describe_rows(column, [*kind], kind.__getitem__)]

    def describe_rows(
        self, column: str, rows: Sequence[int] | Positions | Mask, fault: Callable[[int], str]
    ) -> list[str]:
        """As `describe`, for rows with faults of one kind. `column` may be empty."""
        given = np.asarray(rows)
        positions = (np.flatnonzero(given) if given.dtype == bool else given).tolist()
        # The faults may be described after `leave_out` has renumbered the table's rows.
        table = copy.copy(self)
        return tell_once(positions, lambda row: table.fault(row, fault(row), column))

    def _find_columns(
        self, required: Sequence[str], optional: Sequence[str], index_as: str | None
    ) -> Iterator[str]:
        place = self.header_place
        names = [*required, *optional]
        for name, column in headers.columns_in(self._grid.rows[self._header], names):
            if name in self.columns:
                first, second = self.columns[name].position + 1, column.position + 1
                advice = rename_advice(self.own_headings[column.position], "")
                yield f"{place}: columns {first} and {second} are both {name}; keep one ({advice})"
            below = self.unit_row.get(column.position, "")
            # A new heading is the only way to correct a % in the row of units.
            is_corrected = below == "%" and column.position in self._grid.old_headings
            if column.unit and below and not is_corrected and not _agree(column.unit, below):
                yield f"{place}, column {name}: found two units, {column.unit!r} and {below!r}"
            self.columns[name] = column._replace(unit=column.unit or below)
        spare = [n for n in self.unused() if n < self._grid.index_columns]
        if index_as and not self.has(index_as) and len(spare) == 1:
            self.columns[index_as] = headers.Column(spare[0], "")
        yield from (f"{place}: {x}" for x in self._check_unused(required, names))

    def _check_unused(self, required: Sequence[str], names: Sequence[str]) -> list[str]:
        """The problems of the columns that are absent, and of the headings that are left over."""
        problems, ignored = [], {}
        for position in [n for n in self.unused() if n < 1000]:
            heading = self.headings[position]
            # A wide table's numbers are fillings, and pandas leaves its row numbers unheaded.
            is_filling = is_number(heading) and not required
            is_index = not heading and position < max(self._grid.index_columns, 1)
            if is_filling or is_index or self.is_confirmed(position):
                continue
            if position in self._grid.old_headings and not is_number(heading):
                problems.append(
                    f"{self.own_headings[position]!r} is renamed to {heading!r}, which is none of "
                    f"this table's columns: {', '.join(names)}. An empty name leaves it out"
                )
            elif not headers.names_in([heading], names):
                ignored[heading] = self.cells(position)
        absent = [name for name in names if not self.has(name)]
        problems += heading_problems(self.own_headings, list(ignored), absent, required)
        if not problems:
            cells = self.cells(self.columns["week"].position) if self.has("week") else Cells.of([])
            weeks = list(map(text_of, cells.distinct()[0])) if ignored else []
            warn_of_ignored(self.header_place, ignored, names, absent, weeks)
            self._warn_of_rows_above()
        return problems

    def _warn_of_rows_above(self) -> None:
        """Sorting a whole sheet moves its header down among the rows, and titles are not read."""

        def numbers_in(row: int) -> list[int]:
            return [n for n, cell in enumerate(self._grid.rows[row][:1000]) if is_number(cell)]

        above = self._header - 1
        if above < 0 or COMMENT_MARK in self._grid.renamed:
            return
        own = numbers_in(above)
        if len(own) > 1 and any(numbers_in(row) == own for row in self._rows[:20].tolist()):
            warn(
                InputWarning(
                    f"{self._grid.place(above)}: this row looks like data, but all above the "
                    "header is left out. Move the header up, or say that such rows are comments "
                    f"({rename_advice(COMMENT_MARK, '')})"
                )
            )

    def _marked_rows(self) -> dict[int, str]:
        """The rows with # before their first cell or their name, each with that cell."""
        names = [column.position for _, column in columns_in(self.headings[:1000], ["name"])]
        marked: dict[int, str] = {}
        for cells in map(self.cells, {0, *names}):
            rows = cells.find_start(COMMENT_MARK.encode()).tolist()
            # Nobody comments out a whole table.
            if len(rows) < len(self):
                marked |= {row: text_of(cells[row]) for row in rows}
        return {row: text for row, text in marked.items() if not _FAILED.fullmatch(text)}

    def _leave_out_comments(self) -> None:
        """A marked row may be a comment, or have a name like #1. Layers have no comments."""
        comments = marked = {} if self.has("layer") else self._marked_rows()
        if self._grid.renamed.get(COMMENT_MARK):
            return
        if marked and COMMENT_MARK not in self._grid.renamed:
            comments = {row: text for row, text in marked.items() if _COMMENTED.match(text)}
            found = {"left out": comments, "read": marked.keys() - comments}
            done = [f"{how} {listing([marked[n] for n in x])}" for how, x in found.items() if x]
            warn(
                InputWarning(
                    f"{self.place(min(marked))}: {', and '.join(done)}. Say if rows that start "
                    f"with # are comments ({rename_advice(COMMENT_MARK, '')}) or data "
                    f"({rename_advice(COMMENT_MARK, COMMENT_MARK)})"
                )
            )
        if comments:
            self.remark(f"left out as comments: {listing(list(comments.values()), 100)}")
            self.leave_out(comments)

    def _take_notes(self) -> None:
        own = dict(enumerate(self.own_headings))
        self.reading_notes = taken = start_notes(self.source)
        taken.renamed = dict(self._grid.renamed)
        taken.used = {name: own.pop(column.position) for name, column in self.columns.items()}
        taken.ignored = [heading for heading in own.values() if heading]

    def _evidence(self) -> Iterable[Cell]:
        """Names and ignored columns show no decimal mark, even if they look like numbers."""
        heading = self._grid.rows[self._header]
        positions = [n for name, (n, _) in self.columns.items() if name not in headers.TEXT_COLUMNS]
        positions += [n for n, cell in enumerate(heading) if is_number(cell)]
        return [*heading, *(cell for n in positions for cell in self.cells(n).shapes()[0])]


def _agree(in_heading: str, below: str) -> bool:
    """Whether the row of units says what the heading says, or repeats its money, as € does."""
    if units.kind_of(below) == "money" and units.kind_of(in_heading) == "price":
        return not money_conflict([in_heading, f"{below}/{in_heading.rpartition('/')[2]}"])
    return in_heading == below


def _plain_text(cell: Cell) -> str:
    """Without what a writer adds to keep a spreadsheet from changing the text."""
    text = text_of(cell)
    formula = _AS_FORMULA.fullmatch(text)
    return formula[1] if formula else _GUARD.sub("", text)


def unexpected(cell: Cell, expected: str) -> str:
    text = text_of(cell)[:40]
    return f"expected {expected}, found {repr(text) if text else 'an empty cell'}"


class CheckedColumns:
    """A column that is absent or unreadable comes back empty; see `problems` before using any."""

    def __init__(self, table: Table) -> None:
        self.table, self.problems = table, Problems()

    def refuse(self, column: str, bad: NDArray[np.bool_], expected: str) -> None:
        if bad.any():
            cells = self.table.cells(self.table.columns[column].position)
            faults = [(n, unexpected(cells[n], expected)) for n in np.flatnonzero(bad).tolist()]
            self.problems += self.table.describe(column, faults)

    def texts(self, column: str, *, required: bool = False) -> list[str]:
        if self.table.has(column):
            with self.problems.gathering():
                texts = self.table.texts(column)
                self.refuse(column, np.array([required and not text for text in texts]), "a name")
                return texts
        return [""] * len(self.table)

    def areas(self) -> list[str]:
        """Each area as it is first spelt, since two letter cases would split it unseen."""
        areas = self.texts("area")
        if any(areas):
            self.refuse("area", np.array([not area for area in areas]), "a name")
        first: dict[str, str] = {}
        spelling = {area: first.setdefault(name_key(area), area) for area in dict.fromkeys(areas)}
        for area, kept in spelling.items():
            if area != kept:
                self.table.remark(f"the area {area!r} is read as {kept!r}")
        return [spelling[area] for area in areas]

    def figures(
        self,
        column: str,
        unit: str,
        *,
        required: bool = False,
        unbounded: bool = False,
        percent: bool = False,
    ) -> Floats:
        """Numbers of 0 or more, with NaN for empty cells."""
        if self.table.has(column):
            with self.problems.gathering():
                values = self.table.numbers(column, unit, unbounded=unbounded, percent=percent)
                sound = (values >= 0) & ((values <= MAX_FIGURE) | unbounded)
                bad = ~sound if required else ~sound & ~np.isnan(values)
                self.refuse(column, bad, "a number, 0 or more")
                return values
        return np.full(len(self.table), np.nan)

    def counts(self, column: str, most: int) -> NDArray[np.int64]:
        """Whole numbers from 0, such as weeks and levels."""
        if self.table.has(column):
            with self.problems.gathering():
                values = self.table.numbers(column)
                sound = (values >= 0) & (values <= most) & (values == np.floor(values))
                self.refuse(column, ~sound, f"a whole number from 0 to {most}")
                return np.where(sound, values, 0).astype(np.int64)
        return np.zeros(len(self.table), dtype=np.int64)


def body_rows(grid: Grid, header: int) -> tuple[Positions, dict[int, str]]:
    """The rows of data, and each column's unit if a row of units follows the header."""
    heading = grid.rows[header]
    is_data = np.arange(len(grid.rows)) > header
    is_data[list(grid.comments)] = False
    # A row that equals a header of fillings alone could be a curve.
    if not all(map(is_number, heading)):
        is_data[grid.copies_of(header)] = False
    body = np.flatnonzero(is_data)
    stated = _read_units(grid.rows[body[0]], heading) if len(body) else None
    return (body, {}) if stated is None else (body[1:], stated)


def notes(grid: Grid, start: int) -> str:
    """The text above row `start` and in comments below it, which may state a unit."""
    rows = [*grid.rows[:start], *(grid.rows[n] for n in sorted(grid.comments) if n >= start)]
    return " ".join(text_of(cell) for row in rows for cell in row)


def check_consecutive(grid: Grid, body: Sequence[int] | Positions) -> None:
    """Where rows count as weeks, an empty one may be a week that is missing."""
    if grid.empty_lines:
        labels = listing([grid.label(line) for line in grid.empty_lines])
        raise InputError(f"{grid.source}: no values at index {labels}; each row is a week")
    if grid.is_frame:
        return
    empty_above = np.diff(grid.lines[body]) > np.diff(body)
    # Whole years lack nothing, and some programs leave a line empty after every row.
    if (
        not are_whole_years(len(body))
        and empty_above.any()
        and (len(body) == 2 or not empty_above.all())
    ):
        below = body[int(empty_above.argmax()) + 1]
        warn(
            InputWarning(
                f"{grid.place(below)}: the empty row above is not counted as a week; add a week "
                "column to leave no doubt"
            )
        )


def _read_units(row: Row, heading: Row) -> dict[int, str] | None:
    texts = {n: text for n, text in enumerate(map(text_of, row)) if text not in ("", "-")}
    stated = {n: unit for n, text in texts.items() if (unit := unit_in(text)) is not None}
    if len(stated) < len(texts) or set(stated) == {0}:
        return None
    # "A" in the first column alone, or in a column of names, is a name and not years.
    names = [column.position for _, column in columns_in(heading, ("name", "reservoir", "column"))]
    return None if any(n in texts and stated[n] == texts[n] for n in names) else stated


def _row_problems(grid: Grid, header: int, body: Positions) -> list[str]:
    """Rows of a text file whose cells may have slid into the wrong columns."""
    heading = grid.rows[header]
    width = len(heading)
    named = max((n + 1 for n, cell in enumerate(heading) if text_of(cell)), default=0)
    if not grid.delimiter or (grid.rows.lengths[body] == named).all():
        return []
    rows = grid.rows.take(body)
    slid, advice = rows.where_any(holds_anything, width), ""
    if grid.delimiter == ",":
        # An unquoted decimal comma can push an empty cell out, or a number under no heading.
        slid |= (rows.lengths > max(width, rows.lengths.min())) | rows.where_any(is_number, named)
        advice = "; quote cells that hold a comma, or separate by semicolons"
    elif grid.delimiter == " ":
        slid |= rows.lengths != width

    def describe(row: int) -> str:
        found = grid.rows.lengths[row]
        return grid.fault(row, f"found {found} cells under {named} headings{advice}")

    return tell_once(body[slid].tolist(), describe)
