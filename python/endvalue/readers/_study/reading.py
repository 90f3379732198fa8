"""Reads each kind of table from a source. Loaded only when a source is a table."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from endvalue._base.file_records import FileRecord
from endvalue._tables.grid import Grid, text_of
from endvalue._tables.headers import header_row, rename_advice
from endvalue._tables.opening import only_grid
from endvalue._tables.read_options import ReadOptions
from endvalue._tables.sources import DESCRIPTIONS, TABLES, Source
from endvalue.errors import FileFormatError, InputError, listing
from endvalue.readers._study.bare_values import read_bare
from endvalue.readers._study.layouts import (
    COLUMNS,
    TableKind,
    find_energy_header,
    table_kind,
    value_layout,
)
from endvalue.readers._study.limit_table import with_limits
from endvalue.readers._study.prodrisk import read_series
from endvalue.readers._study.reservoir_table import reservoirs_in
from endvalue.readers._study.value_options import ValueOptions
from endvalue.readers._study.value_table import read_long, read_wide
from endvalue.reservoirs import Reservoirs
from endvalue.water_values import WaterValues


def read_reservoir_table(
    source: Source, reading: ReadOptions, include_buffers: bool, restrictions: bool
) -> Reservoirs:
    grid = _find_grid(source, reading, "reservoirs")
    files = _record(
        source,
        reading,
        grid,
        "reservoirs",
        include_buffers=include_buffers,
        restrictions=restrictions,
    )
    return reservoirs_in(grid, reading.decimal, include_buffers, restrictions, files)


def add_limits(reservoirs: Reservoirs, source: Source, reading: ReadOptions) -> Reservoirs:
    grid = _find_grid(source, reading, "limits")
    return with_limits(reservoirs, grid, reading.decimal, _record(source, reading, grid, "limits"))


def read_value_table(
    source: Source, reading: ReadOptions, options: ValueOptions
) -> WaterValues | dict[str, WaterValues]:
    if source.form == "series":
        return read_series(source.given, options, reading.rename or {})
    grid = _find_grid(source, reading, "water_values")
    unit = dict(options.unit) if isinstance(options.unit, Mapping) else options.unit
    given = {"unit": unit, "order": options.order, "first_week": options.first_week}
    options = replace(options, files=_record(source, reading, grid, "water_values", **given))
    if in_energy := find_energy_header(grid):
        return read_wide(in_energy.grid, in_energy.row, options, in_energy.unit)
    layout, row = value_layout(grid, has_order=options.order is not None)
    if layout == "long":
        return read_long(grid, options)
    if layout == "wide":
        return read_wide(grid, row, options)
    return read_bare(grid, row, options)


def identify_table(source: Source, reading: ReadOptions) -> TableKind:
    grids = source.grids(COLUMNS, reading)
    for grid in grids:
        if kind := table_kind(grid):
            return kind
    header = grids[0].rows[header_row(grids[0], COLUMNS, ())]
    raise FileFormatError(
        f"{source.name}: expected DETD, VVERD, or a table of reservoirs (name, max_volume, "
        "energy_equivalent), limits (name, week, min_volume or max_limit) or water values "
        "(fill and value, or a column for each filling); found the headings "
        f"{listing([text_of(cell)[:40] for cell in header], 20)}. If one of them is meant, "
        f"rename it ({rename_advice('HEADING', 'name')})"
    )


def _find_grid(source: Source, reading: ReadOptions, wanted: TableKind) -> Grid:
    """The grid that holds the wanted kind of table, or at least no other kind."""

    def fit(grid: Grid) -> int:
        kind = table_kind(grid)
        if kind is None:
            return 1
        return 2 if kind == wanted else 0

    found = DESCRIPTIONS[source.form]
    if source.form in TABLES:
        grids = source.grids(COLUMNS, reading)
        flag = "--water-values-sheet" if wanted == "water_values" else "--sheet"
        grid = only_grid(grids, fit, enough=2, flag=flag)
        kind = table_kind(grid)
        if kind is None or kind == wanted:
            return grid
        found = f"a table of {kind.replace('_', ' ')}"
    raise InputError(
        f"{source.name}: expected {wanted.replace('_', ' ')}, found {found}; are the arguments "
        "swapped? Reservoirs come first, then water values, and limits go in limits= (--limits)"
    )


def _record(
    source: Source, reading: ReadOptions, grid: Grid, role: TableKind, **options: Any
) -> tuple[FileRecord, ...]:
    if source.form == "frame":
        return ()
    encoding = reading.encoding if source.form == "text" else None
    rename = {str(old): str(new or "") for old, new in grid.renamed.items()} or None
    options |= {"sheet": grid.sheet, "decimal": reading.decimal, "encoding": encoding}
    return (source.record(role, **options, rename=rename),)
