"""Tells a table's rows from the other lines below its header, and checks that they line up."""

import itertools
from collections.abc import Iterator, Sequence

from endvalue.errors import InputError, InputWarning, listing, warn
from endvalue.readers._table.grid import Grid, Row, holds_anything, text_of
from endvalue.readers._table.headers import columns_in, unit_in
from endvalue.readers._table.number_cells import is_number
from endvalue.weeks import YEAR


def body_rows(grid: Grid, header: int) -> tuple[list[int], dict[int, str]]:
    """The rows of data, and each column's unit if a row of units follows the header."""
    rows, heading, comments = grid.rows, grid.rows[header], grid.comments
    fillings_only = all(map(is_number, heading))
    body = [
        position
        for position in range(header + 1, len(rows))
        # Files that were joined repeat their header. One of fillings alone could be a curve.
        if (rows[position] != heading or fillings_only) and position not in comments
    ]
    units = _read_units(rows[body[0]], heading) if body else None
    return (body, {}) if units is None else (body[1:], units)


def notes(grid: Grid, start: int) -> str:
    """The text above row `start` and in comments below it, which may state a unit."""
    rows = [*grid.rows[:start], *(grid.rows[n] for n in sorted(grid.comments) if n >= start)]
    return " ".join(text_of(cell) for row in rows for cell in row)


def check_consecutive(grid: Grid, body: Sequence[int]) -> None:
    """Where rows count as weeks, an empty one may be a week that is missing."""
    if grid.empty_rows:
        raise InputError(
            f"{grid.source}: no values at index {listing(grid.empty_rows)}; each row is a week"
        )
    if grid.is_frame:
        return
    steps = {b: grid.lines[b] - grid.lines[a] - (b - a) for a, b in itertools.pairwise(body)}
    # Whole years lack nothing, and some programs leave a line empty after every row.
    if len(body) % YEAR and any(steps.values()) and (len(steps) == 1 or 0 in steps.values()):
        below = next(row for row, step in steps.items() if step)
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


def row_problems(grid: Grid, header: int, body: Sequence[int]) -> Iterator[str]:
    """Rows of a text file whose cells may have slid into the wrong columns."""
    if not grid.delimiter:
        return
    heading = grid.rows[header]
    width = len(heading)
    named = max((n + 1 for n, cell in enumerate(heading) if text_of(cell)), default=0)
    lengths = {len(grid.rows[position]) for position in body}
    if lengths == {named}:
        return
    commas = grid.delimiter == ","
    advice = "; quote cells that hold a comma, or separate by semicolons" if commas else ""
    for position in body:
        row = grid.rows[position]
        if (
            holds_anything(row[width:])
            # An unquoted decimal comma can push an empty cell out, or a number under no heading.
            or (commas and len(row) > max(width, min(lengths)))
            or (commas and any(map(is_number, row[named:])))
            or (grid.delimiter == " " and len(row) != width)
        ):
            yield f"{grid.place(position)}: found {len(row)} cells under {named} headings{advice}"
