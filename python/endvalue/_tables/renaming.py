"""Gives a grid's headings the names that the user chose for them."""

import dataclasses
import re
from collections.abc import Mapping, Sequence

from endvalue._base.headings import read_heading
from endvalue._base.names import matching_names
from endvalue._base.units import converts, kind_of
from endvalue._tables.cells import Cell, Row
from endvalue._tables.grid import LEFT_OUT, Grid, text_of
from endvalue._tables.headers import TEXT_COLUMNS, names_in
from endvalue._tables.number_cells import is_number

_WIDEST_HEADER = 20_000


def rename_row(row: Row, rename: Mapping[str, str]) -> tuple[Row, dict[int, str]]:
    """The row with new headings, and the key of `rename` that applied at each position."""
    if not rename:
        return row, {}
    keys = {text_of(str(old)): old for old in rename}
    cells, applied = list(row), {}
    for position, cell in enumerate(row[:_WIDEST_HEADER]):
        heading = text_of(cell)
        stem = read_heading(heading).word
        if matches := matching_names(heading, keys) or matching_names(stem, keys):
            applied[position] = keys[matches[0]]
            cells[position] = _new_heading(heading, rename[applied[position]])
    return cells, applied


def _new_heading(old: str, new: object) -> Cell:
    """The old heading's unit and time zone still hold, unless the new one states its own."""
    heading = "" if new is None else str(new).strip()
    if not heading:
        return LEFT_OUT
    if is_number(heading) or heading in TEXT_COLUMNS:
        return heading
    before, after = read_heading(old), read_heading(heading)
    kept = [] if after.units else list(before.units or _possible_units(old))
    if heading in ("value", "price"):
        # In a heading such as price_mwh, the energy is what the money is per.
        kept = [f"mu/{unit}" if converts(unit, "GWh") else unit for unit in kept]
    if before.zone and not after.zone:
        kept.append(before.zone)
    return heading + "".join(f" ({part})" for part in kept)


def _possible_units(heading: str) -> list[str]:
    """What may be a unit in a heading that states none plainly, and must not be lost.

    That is a last remark in brackets, or a word such as the first in "fraction stored".
    """
    remark = read_heading(heading).remark
    if remark and heading.endswith((")", "]")):
        return [remark]
    words = [word for word in re.split(r"[\s_]+", heading) if len(word) > 1]
    return [word for word in words if kind_of(word) not in (None, "years", "money")][:1]


def rename_headings(grid: Grid, rename: Mapping[str, str], columns: Sequence[str]) -> Grid:
    """Rename the cells of the header alone, so that a reservoir called "Lake" keeps its name."""
    if not rename or not grid.rows:
        return grid
    candidates = [rename_row(row, rename) for row in grid.top]
    scores = [len(names_in(row[:1000], columns)) + len(applied) for row, applied in candidates]
    header = scores.index(max(scores))
    old, (new, applied) = grid.rows[header], candidates[header]
    if not applied:
        return grid
    return dataclasses.replace(
        grid.with_row(header, new),
        old_headings={position: text_of(old[position]) for position in applied},
        renamed={key: rename[key] for key in applied.values()},
    )
