"""Tells a table's rows from the other lines below its header, and checks that they line up."""

from collections.abc import Sequence

import numpy as np

from endvalue._base.headings import unit_in
from endvalue._tables.cells import Positions, Row
from endvalue._tables.grid import Grid, holds_anything, text_of
from endvalue._tables.headers import columns_in
from endvalue._tables.number_cells import is_number
from endvalue._tables.problems import tell_once
from endvalue.errors import InputError, InputWarning, listing, warn
from endvalue.weeks import YEAR


def body_rows(grid: Grid, header: int) -> tuple[Positions, dict[int, str]]:
    """The rows of data, and each column's unit if a row of units follows the header."""
    heading = grid.rows[header]
    is_data = np.arange(len(grid.rows)) > header
    is_data[list(grid.comments)] = False
    # A row that equals a header of fillings alone could be a curve.
    if not all(map(is_number, heading)):
        is_data[grid.copies_of(header)] = False
    body = np.flatnonzero(is_data)
    units = _read_units(grid.rows[body[0]], heading) if len(body) else None
    return (body, {}) if units is None else (body[1:], units)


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
    if len(body) % YEAR and empty_above.any() and (len(body) == 2 or not empty_above.all()):
        below = body[int(empty_above.argmax()) + 1]
        warn(
            InputWarning(
                f"{grid.place(below)}: the empty row above is not counted as a week; add a week "
                "column to leave no doubt"
            )
        )


def _read_units(row: Row, heading: Row) -> dict[int, str] | None:
    texts = {n: text for n, text in enumerate(map(text_of, row)) if text not in ("", "-")}
    units = {n: unit for n, text in texts.items() if (unit := unit_in(text)) is not None}
    if len(units) < len(texts) or set(units) == {0}:
        return None
    # "A" in the first column alone, or in a column of names, is a name and not years.
    names = [column.position for _, column in columns_in(heading, ("name", "reservoir", "column"))]
    return None if any(n in texts and units[n] == texts[n] for n in names) else units


def row_problems(grid: Grid, header: int, body: Positions) -> list[str]:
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
        return f"{grid.place(row)}: found {found} cells under {named} headings{advice}"

    return tell_once(body[slid].tolist(), describe)
