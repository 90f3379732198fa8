"""Readers: one module for each format, and the calls that choose between them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

from endvalue._base.files import FilePath
from endvalue.errors import FileFormatError, InputError, listing
from endvalue.readers._emps.folder import folder_reservoirs, folder_water_values
from endvalue.readers._sources import (
    DESCRIPTIONS,
    TABLES,
    Source,
    TableSource,
    check_options,
    only_grid,
    open_source,
)
from endvalue.readers._tables.bare_values import read_bare
from endvalue.readers._tables.layouts import COLUMNS, TableKind, table_kind, value_layout
from endvalue.readers._tables.limit_table import with_limits
from endvalue.readers._tables.prodrisk import read_series
from endvalue.readers._tables.reservoir_table import reservoirs_in
from endvalue.readers._tables.value_options import DEFAULT_UNIT, Order, ValueOptions
from endvalue.readers._tables.value_table import read_long, read_wide
from endvalue.readers._tabular.grid import Grid, text_of
from endvalue.readers.detd import parse_detd
from endvalue.readers.detd_reservoirs import reservoirs_of
from endvalue.readers.vverd import read_vverd
from endvalue.reservoirs import Reservoirs
from endvalue.water_values import WaterValues

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["identify", "read_reservoirs", "read_water_values"]


def read_reservoirs(
    source: TableSource,
    *,
    include_buffers: bool = False,
    restrictions: bool = True,
    limits: TableSource | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Reservoirs:
    """Reservoirs from a DETD file, an EMPS folder, a text or Excel table, or a DataFrame.

    Args:
        include_buffers: Also value the reservoirs that follow a predefined volume.
        restrictions: False leaves out the source's own limits; `limits` still applies.
        limits: A table of weekly limits. Where the source has a limit too, the tighter holds.
        sheet: A name, or a position from 0, in `source` if that is a workbook, else in `limits`.
            Needed only if several sheets hold such a table.
        decimal: "." or ",", for tables whose numbers do not show it.
        encoding: For text tables that are neither Unicode nor Windows-1252.
    """
    opened = open_source(source)
    points = None if limits is None else open_source(limits)
    sources = [opened] if points is None else [opened, points]
    check_options(sources, sheet=sheet, decimal=decimal, encoding=encoding)
    if opened.form == "folder":
        reservoirs = folder_reservoirs(opened.given, include_buffers, restrictions)
    elif opened.form == "detd":
        system = parse_detd(opened.content, opened.name)
        reservoirs = reservoirs_of(system, opened.name, include_buffers, restrictions)
    else:
        grid = _grid(opened, "reservoirs", sheet, encoding)
        reservoirs = reservoirs_in(grid, decimal, include_buffers, restrictions)
    if points is None:
        return reservoirs
    grid = _grid(points, "limits", None if opened.form == "workbook" else sheet, encoding)
    return with_limits(reservoirs, grid, decimal)


def read_water_values(
    source: TableSource | pd.Series[Any] | Sequence[pd.Series[Any]],
    unit: str | None = None,
    *,
    order: Order | None = None,
    first_week: int | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> WaterValues | dict[str, WaterValues]:
    """Water values; by area for a folder, and for a table with an `area` column.

    Args:
        source: A VVERD file, an EMPS folder, a long or wide table (text, Excel or DataFrame), an
            Antares table, a Series by filling, or Prodrisk's list of Series.
        unit: Such as "EUR/MWh". The default is the unit that the source states, else "mu/GWh".
        order: "empty_to_full" or "full_to_empty", for values without fillings.
        first_week: The week of the first row, for tables without weeks. The default is 1.
        sheet: A name, or a position from 0. Needed only if several sheets hold water values.
        decimal: "." or ",", for tables whose numbers do not show it.
        encoding: For text tables that are neither Unicode nor Windows-1252.
    """
    options = ValueOptions(unit, order, first_week, decimal)
    opened = open_source(source)
    check_options(
        [opened],
        order=order,
        first_week=first_week,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
    )
    if opened.form == "folder":
        return folder_water_values(opened.given, unit or DEFAULT_UNIT)
    if opened.form == "vverd":
        return read_vverd(opened.given, unit or DEFAULT_UNIT)
    if opened.form == "series":
        return read_series(opened.given, options)
    grid = _grid(opened, "water_values", sheet, encoding)
    layout, row = value_layout(grid, has_order=order is not None)
    if layout == "long":
        return read_long(grid, options)
    return read_wide(grid, row, options) if layout == "wide" else read_bare(grid, row, options)


def identify(
    path: FilePath, *, sheet: str | int | None = None, encoding: str | None = None
) -> Literal["detd", "vverd", "folder", "reservoirs", "limits", "water_values"]:
    """What a file holds, by its content where the suffix does not tell.

    For a workbook with several kinds of table, it is the first.
    """
    opened = open_source(path)
    if opened.form == "detd" or opened.form == "vverd" or opened.form == "folder":
        return opened.form
    grids = opened.grids(COLUMNS, sheet, encoding)
    for grid in grids:
        if kind := table_kind(grid):
            return kind
    raise FileFormatError(
        f"{opened.name}: expected DETD, VVERD, or a table of reservoirs (name, max_volume, "
        "energy_equivalent), limits (name, week, min_volume or max_limit) or water values (fill "
        f"and value, or a column for each filling); it starts with "
        f"{listing([text_of(cell)[:40] for cell in grids[0].rows[0]])}"
    )


def _grid(source: Source, wanted: TableKind, sheet: str | int | None, encoding: str | None) -> Grid:
    """The grid that holds the wanted kind of table, or at least no other kind."""
    found = DESCRIPTIONS[source.form]
    if source.form in TABLES:
        grids = source.grids(COLUMNS, sheet, encoding)
        flag = "--water-values-sheet" if wanted == "water_values" else "--sheet"
        grid = only_grid(grids, lambda x: {wanted: 2, None: 1}.get(table_kind(x), 0), 2, flag)
        kind = table_kind(grid)
        if kind is None or kind == wanted:
            return grid
        found = f"a table of {kind.replace('_', ' ')}"
    raise InputError(
        f"{source.name}: expected {wanted.replace('_', ' ')}, found {found}; are the arguments "
        "swapped? Reservoirs come first, then water values, and limits go in limits= (--limits)"
    )
