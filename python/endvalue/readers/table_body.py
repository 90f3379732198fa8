"""Tells a table's rows from the other lines below its header, and checks that they line up."""

from collections.abc import Iterator, Sequence

from endvalue.readers.grid import Grid, Row, holds_anything, text_of
from endvalue.readers.headers import unit_in
from endvalue.readers.number_cells import is_number


def body_rows(grid: Grid, header: int) -> tuple[list[int], dict[int, str]]:
    """The rows of data, and each column's unit if a row of units follows the header."""
    rows, heading = grid.rows, grid.rows[header]
    body = [
        position
        for position in range(header + 1, len(rows))
        # Files that were joined repeat their header. One of fillings alone could be a curve.
        if not (rows[position] == heading and not all(map(is_number, heading)))
        and not is_comment(rows[position])
    ]
    units = _units(rows[body[0]]) if body else {}
    return body[1:] if units else body, units


def is_comment(row: Row) -> bool:
    """A line that starts with # and holds nothing else; a name may start with # too."""
    first = row[0]
    return isinstance(first, str) and first[:1] == "#" and not holds_anything(row[1:])


def _units(row: Row) -> dict[int, str]:
    texts = {n: text for n, text in enumerate(map(text_of, row)) if text not in ("", "-")}
    units = {n: unit for n, text in texts.items() if (unit := unit_in(text)) is not None}
    # A lone "A" in the first column is a name, not years.
    return units if len(units) == len(texts) and set(units) != {0} else {}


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
