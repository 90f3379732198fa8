"""Opens a text file, a workbook or a DataFrame as grids, under the headings that the user chose."""

import dataclasses
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from endvalue._base.headings import read_heading
from endvalue._base.names import matching_names
from endvalue._base.units import converts, kind_of
from endvalue._tables.decoding import to_utf8
from endvalue._tables.delimited import split_text
from endvalue._tables.frames import frame_grid
from endvalue._tables.grid import LEFT_OUT, Cell, Grid, Row, text_of
from endvalue._tables.headers import TEXT_COLUMNS, names_in
from endvalue._tables.notes import COMMENT_MARK
from endvalue._tables.number_cells import is_number
from endvalue._tables.read_options import ReadOptions
from endvalue.errors import FileFormatError, InputError, listing

_WIDEST_HEADER = 20_000


def open_grids(
    form: str,
    name: str,
    content: Any,
    columns: Sequence[str],
    options: ReadOptions,
) -> list[Grid]:
    """`content` is a DataFrame if `form` is "frame", and else the bytes of "text" or "workbook"."""
    rename = options.rename or {}
    count_columns = partial(_count_columns, rename=rename, columns=columns)
    if form == "frame":
        grids = [frame_grid(content, name)]
        if getattr(content, "attrs", {}).get("has_comments") is False:
            rename = {COMMENT_MARK: COMMENT_MARK, **rename}
    elif form == "workbook":
        # This loads the XML and ZIP modules, which a text table can do without.
        from endvalue._tables.excel import sheet_grids

        grids = sheet_grids(content, name, options.sheet)
    else:
        grids = [split_text(to_utf8(content, name, options.encoding), name, count_columns)]
    if not any(grid.rows for grid in grids):
        raise FileFormatError(f"{name}: expected a table, but it is empty")
    return [rename_headings(grid, rename, columns) for grid in grids if grid.rows]


def only_grid(
    grids: Sequence[Grid], fit: Callable[[Grid], int], enough: int, flag: str = "--sheet"
) -> Grid:
    """The one sheet that fits well enough, or else the nearest, to say what it lacks."""
    if len(grids) == 1:
        return grids[0]
    fitting = [grid for grid in grids if fit(grid) >= enough]
    if len(fitting) > 1:
        workbook = fitting[0].source.removesuffix(f", sheet {fitting[0].sheet!r}")
        raise InputError(
            f"{workbook}: the sheets {listing([grid.sheet for grid in fitting])} all hold such a "
            f"table; choose one (sheet=, {flag})"
        )
    return max(grids, key=fit)


def _count_columns(row: Row, rename: Mapping[str, str], columns: Sequence[str]) -> int:
    """How much a row looks like the header. Any row may have empty cells, so those do not count."""
    renamed, applied = _rename_row(row, rename)
    return len(names_in(renamed[:1000], columns)) + sum(key != "" for key in applied.values())


def _rename_row(row: Row, rename: Mapping[str, str]) -> tuple[Row, dict[int, str]]:
    """The row with new headings, and the key of `rename` that applied at each position."""
    if not rename:
        return row, {}
    keys = {text_of(str(old)): old for old in rename}
    cells, applied = list(row), {}
    for position, cell in enumerate(row[:_WIDEST_HEADER]):
        heading = text_of(cell)
        stem = read_heading(heading).word or heading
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
    scores = [_count_columns(row, rename, columns) for row in grid.top]
    header = scores.index(max(scores))
    old = grid.rows[header]
    new, applied = _rename_row(old, rename)
    return dataclasses.replace(
        grid.with_row(header, new) if applied else grid,
        old_headings={position: text_of(old[position]) for position in applied},
        renamed={key: rename[key] for key in [*applied.values(), COMMENT_MARK] if key in rename},
    )
