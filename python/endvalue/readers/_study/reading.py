"""Tells which of our tables a source holds, and reads it. Loaded only when a source is a table."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from endvalue._base.file_records import FileRecord
from endvalue._base.headings import price_units_in
from endvalue._base.units import converts
from endvalue._tables.grid import Grid, Row, text_of
from endvalue._tables.headers import header_row, names_in, rename_advice
from endvalue._tables.number_cells import NumberReader, is_number
from endvalue._tables.opening import only_grid
from endvalue._tables.read_options import ReadOptions
from endvalue._tables.sources import DESCRIPTIONS, TABLES, Source
from endvalue._tables.table import Table, found_columns
from endvalue.errors import FileFormatError, InputError, listing
from endvalue.readers._study import limit_table, reservoir_table, value_table
from endvalue.readers._study.bare_values import ANTARES_SHAPE, read_bare
from endvalue.readers._study.fillings import are_even
from endvalue.readers._study.limit_table import with_limits
from endvalue.readers._study.reservoir_table import reservoirs_in
from endvalue.readers._study.value_table import read_long, read_series, read_wide
from endvalue.readers._study.volume_units import warn_of_water
from endvalue.readers._value_options import ValueOptions
from endvalue.reservoirs import Reservoirs
from endvalue.water_values import WaterValues

_TableKind: TypeAlias = Literal["reservoirs", "limits", "water_values"]
_Layout: TypeAlias = Literal["long", "wide", "bare"]

_COLUMNS = tuple(
    dict.fromkeys(
        name
        for module in (reservoir_table, limit_table, value_table)
        for name in (*module.REQUIRED, *module.OPTIONAL)
    )
)
_HEADINGS = {
    "reservoirs": "name, max_volume, energy_equivalent, and regulation or annual_inflow",
    "limits": "name, week, and min_volume or max_limit",
}
_FIGURE_AND_WORD = re.compile(r"(\d[\d., ]*?) ?([A-Za-z]+)")


def read_reservoir_table(
    source: Source, reading: ReadOptions, include_buffers: bool, restrictions: bool
) -> Reservoirs:
    grid = _find_grid(source, reading, "reservoirs")
    options = {"include_buffers": include_buffers, "restrictions": restrictions}
    files = _record(source, reading, grid, "reservoirs", **options)
    return reservoirs_in(grid, reading.decimal, include_buffers, restrictions, files)


def add_limits(
    reservoirs: Reservoirs, source: Source, reading: ReadOptions, count_energy: bool
) -> Reservoirs:
    grid = _find_grid(source, reading, "limits")
    optional = (*limit_table.OPTIONAL, *found_columns(grid, ["year"]))
    table = Table(grid, limit_table.REQUIRED, optional, reading.decimal, index_as="name")
    if count_energy:
        warn_of_water(table)
    return with_limits(reservoirs, table, _record(source, reading, grid, "limits"))


def read_value_table(
    source: Source, reading: ReadOptions, options: ValueOptions
) -> WaterValues | dict[str, WaterValues]:
    if source.form == "series":
        return read_series(source.given, options, reading.rename or {})
    grid = _find_grid(source, reading, "water_values")
    unit = dict(options.unit) if isinstance(options.unit, Mapping) else options.unit
    given = {"unit": unit, "order": options.order, "first_week": options.first_week}
    options = replace(options, files=_record(source, reading, grid, "water_values", **given))
    if in_energy := _find_energy_header(grid):
        return read_wide(in_energy.grid, in_energy.row, options, in_energy.unit)
    layout, row = _value_layout(grid, has_order=options.order is not None)
    if layout == "long":
        return read_long(grid, options)
    if layout == "wide":
        return read_wide(grid, row, options)
    return read_bare(grid, row, options)


def identify_table(source: Source, reading: ReadOptions) -> _TableKind:
    grids = source.grids(_COLUMNS, reading)
    for grid in grids:
        if kind := _table_kind(grid):
            return kind
    header = grids[0].rows[header_row(grids[0], _COLUMNS, ())]
    raise FileFormatError(
        f"{source.name}: expected DETD, VVERD, or a table of reservoirs (name, max_volume, "
        "energy_equivalent), limits (name, week, min_volume or max_limit) or water values "
        "(fill and value, or a column for each filling); found the headings "
        f"{listing([text_of(cell)[:40] for cell in header], 20)}. If one of them is meant, "
        f"rename it ({rename_advice('HEADING', 'name')})"
    )


def _find_grid(source: Source, reading: ReadOptions, wanted: _TableKind) -> Grid:
    """The grid that holds the wanted kind of table, or at least no other kind."""

    def fit(grid: Grid) -> int:
        kind = _table_kind(grid)
        if kind is None:
            return 1
        return 2 if kind == wanted else 0

    found = DESCRIPTIONS[source.form]
    if source.form in TABLES:
        grids = source.grids(_COLUMNS, reading)
        flag = "--water-values-sheet" if wanted == "water_values" else "--sheet"
        grid = only_grid(grids, fit, enough=2, flag=flag)
        kind = _table_kind(grid)
        if kind is None or kind == wanted:
            return grid
        if not found_columns(grid, _COLUMNS) and _value_layout(grid)[0] != "long":
            raise InputError(
                f"{source.name}: found rows of numbers without headings, which only water values "
                f"may be. A table of {wanted} needs the headings {_HEADINGS[wanted]}"
            )
        found = f"a table of {kind.replace('_', ' ')}"
    raise InputError(
        f"{source.name}: expected {wanted.replace('_', ' ')}, found {found}; are the arguments "
        "swapped? Reservoirs come first, then water values, and limits go in limits= (--limits)"
    )


def _record(
    source: Source, reading: ReadOptions, grid: Grid, role: _TableKind, **options: Any
) -> tuple[FileRecord, ...]:
    if source.form == "frame":
        return ()
    encoding = reading.encoding if source.form == "text" else None
    rename = {str(old): str(new or "") for old, new in grid.renamed.items()}
    options |= {"sheet": grid.sheet, "decimal": reading.decimal, "encoding": encoding}
    return (source.record(role, **options, rename=rename or None),)


def _table_kind(grid: Grid) -> _TableKind | None:
    """Tell the kind by the columns that only it has. Its reader reports any that are missing."""
    found = found_columns(grid, _COLUMNS)
    if {"max_volume", "energy_equivalent"} <= found:
        return "reservoirs"
    if "week" in found and found & {"min_volume", "max_limit"}:
        return "limits"
    if {"fill", "value"} <= found:
        return "water_values"
    if found & {"max_volume", "energy_equivalent", "regulation", "annual_inflow"}:
        return None if found & {"week", "value"} else "reservoirs"
    if found & {"name", "min_volume", "max_limit", "fill", "value"} and len(found) > 1:
        return None
    if _value_layout(grid)[0] != "long" or _find_energy_header(grid):
        return "water_values"
    return None


def _value_layout(grid: Grid, has_order: bool = False) -> tuple[_Layout, int]:
    """The layout of water values, and the row of a wide header or of the first bare numbers."""
    if len(found_columns(grid, value_table.REQUIRED)) == 2:
        return "long", 0
    if not grid.labelled and not grid.index_columns:
        ends_at_full = len(grid.rows[0]) in (2, 101) and len(grid.rows) != 366
        return ("wide", 0) if ends_at_full and not has_order else ("bare", 1)
    # A header that names its week column is found even below a title full of numbers.
    for position, row in enumerate(grid.top):
        if names_in(row[:10], value_table.OPTIONAL) and _spans_fillings(row):
            return "wide", position
    for position, row in enumerate(grid.top):
        numbers = [cell for cell in row if is_number(cell)]
        if len(numbers) < 2:
            continue
        texts = _count_filled(row) - len(numbers)
        # Antares has no header, whatever its first day looks like.
        if not texts and (len(grid.rows) - position, len(numbers)) == ANTARES_SHAPE:
            return "bare", position
        if grid.is_frame or names_in(row, value_table.OPTIONAL):
            return "wide", position
        if _spans_fillings(numbers) and _can_be_fillings(grid, position):
            return "wide", position
        if len(numbers) > texts:
            if _has_headings_above(grid, position):
                break
            return "wide" if _is_faulty_header(grid, position) else "bare", position
    return "long", 0


def _count_filled(row: Row) -> int:
    return sum(bool(text_of(cell)) for cell in row)


def _has_headings_above(grid: Grid, position: int) -> bool:
    """Whether any row above is more than a title, which is one cell that names no column."""
    width = _count_filled(grid.rows[position])
    if position and names_in(grid.rows[position - 1], _COLUMNS):
        return True
    return not all(_is_title(row, width, grid.delimiter) for row in grid.rows[:position])


def _is_title(row: Row, width: int, delimiter: str) -> bool:
    text = " ".join(map(text_of, row)).strip()
    words = re.findall(r"[^\s,;#]+", text)
    # A header may lack the first column's heading, or have other delimiters than the numbers.
    word_for_each_column = len(words) in (width, width - 1)
    if _count_filled(row) == 1:
        return not (word_for_each_column and names_in(words[:1], _COLUMNS))
    # Where spaces part the cells, they part a title's words too.
    is_remark = text.startswith("#") or bool(price_units_in(text))
    return delimiter == " " and is_remark and not word_for_each_column


def _can_be_fillings(grid: Grid, position: int) -> bool:
    """Whether a row from 0 to 100 that names no column is a header, and not the first of data."""
    row = grid.rows[position]
    fillings = np.array(_read_roughly(row))
    even = are_even(np.sort(fillings) / fillings.max())
    above = grid.rows[position - 1] if position else ()
    if _count_filled(above) >= len(fillings) and not _is_title(above, len(row), grid.delimiter):
        has_percent_sign = any("%" in str(cell) for cell in row)
        return has_percent_sign or (even and len(fillings) > 2)
    return even or len(set(np.sign(np.diff(fillings)))) == 1


class _EnergyHeader(NamedTuple):
    grid: Grid
    """With bare numbers in the header."""
    row: int
    unit: str


def _find_energy_header(grid: Grid) -> _EnergyHeader | None:
    """A wide table's header, if its fillings are such as "0 GWh" and "500 GWh"."""
    for position, row in enumerate(grid.top):
        matches = [_FIGURE_AND_WORD.fullmatch(text_of(cell)) for cell in row]
        matches = [match if match and converts(match[2], "GWh") else None for match in matches]
        units = [match[2] for match in matches if match]
        if len(units) >= 2 and len(set(units)) == 1 and not any(map(is_number, row)):
            header = [m[1] if m else cell for m, cell in zip(matches, row, strict=True)]
            # A title may name two sizes too, but only fillings include 0.
            if 0 in _read_roughly(header):
                return _EnergyHeader(grid.with_row(position, header), position, units[0])
        if names_in(row[:10], value_table.REQUIRED):
            break
    return None


def _read_roughly(row: Row) -> list[float]:
    """The numbers in a row. They only tell what kind of row it is, so any decimal mark will do."""
    cells = [cell.replace(",", ".") if isinstance(cell, str) else cell for cell in row]
    values, _ = NumberReader(tuple, ".", None).read(cells, percent=True)
    return [float(value) for value in values[~np.isnan(values)]]


def _spans_fillings(row: Row) -> bool:
    values = _read_roughly(row)
    return bool(values) and min(values) == 0 and max(values) in (1, 100) and values.count(0) == 1


def _is_faulty_header(grid: Grid, position: int) -> bool:
    """Whether a row of numbers is a faulty header: it has a label, or runs against the next row."""
    row = grid.rows[position]
    if any("%" in str(cell) for cell in row):
        return True
    below = grid.rows[position + 1 : position + 2]
    if not below:
        return False
    first, second = _read_roughly(row), _read_roughly(below[0])
    if len(first) < 2 or len(second) < 2 or len(grid.rows) - position == 365:
        return False
    if len(second) > len(first) and not is_number(row[0]) and 0 in first:
        return True
    steps = np.sign(np.diff(np.clip(first, -1e30, 1e30)))
    direction = np.sign(second[-1] - second[0])
    return bool(direction and (steps == -direction).all())
