"""Gives a grid's headings the names that the user chose for them."""

import dataclasses
from collections.abc import Mapping, Sequence

from endvalue._base.names import matching_names
from endvalue.readers._tabular.grid import Cell, Grid, Row, text_of
from endvalue.readers._tabular.headers import names_in, split_heading
from endvalue.readers._tabular.number_cells import is_number

_WIDEST_HEADER = 20_000


def rename_row(row: Row, rename: Mapping[str, str]) -> tuple[Row, dict[int, str]]:
    """The row with new headings, and the key of `rename` that applied at each position."""
    keys = {text_of(str(old)): old for old in rename}
    cells, applied = list(row), {}
    for position, cell in enumerate(row[:_WIDEST_HEADER] if rename else ()):
        heading = text_of(cell)
        stem, unit = split_heading(heading)
        if matches := matching_names(heading, keys) or matching_names(stem, keys):
            applied[position] = keys[matches[0]]
            cells[position] = _new_heading(rename[applied[position]], unit)
    return cells, applied


def _new_heading(new: object, old_unit: str) -> Cell:
    """The old heading's unit still holds, unless the new one states its own."""
    heading = "" if new is None else str(new).strip()
    if not heading or not old_unit or is_number(heading) or split_heading(heading)[1]:
        return heading
    return f"{heading} ({old_unit})"


def rename_headings(grid: Grid, rename: Mapping[str, str], columns: Sequence[str]) -> Grid:
    """Rename in the row that then is most like a header, so that a name below it stays."""
    if not rename or not grid.rows:
        return grid
    candidates = [rename_row(row, rename) for row in grid.top]
    scores = [len(names_in(row[:1000], columns)) + len(applied) for row, applied in candidates]
    header = scores.index(max(scores))
    old, (new, applied) = grid.rows[header], candidates[header]
    if not applied:
        return grid
    # Files that were joined repeat their header.
    rows = [new if row == old else row for row in grid.rows]
    return dataclasses.replace(
        grid,
        rows=rows,
        old_headings={position: text_of(old[position]) for position in applied},
        renamed={key: rename[key] for key in applied.values()},
    )
