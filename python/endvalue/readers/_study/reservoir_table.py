"""Reservoirs from a table with a row for each."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue._base.file_records import FileRecord
from endvalue._base.headings import may_be_total
from endvalue._base.names import name_key
from endvalue._base.units import converts
from endvalue._tables.grid import Grid
from endvalue._tables.headers import columns_in, describe_missing, header_row, rename_advice
from endvalue._tables.number_cells import MISSING
from endvalue._tables.table import CheckedColumns, Table, body_rows
from endvalue.errors import Fault, InputError, InputWarning, warn
from endvalue.readers._study.volume_units import read_volumes, warn_of_units
from endvalue.reservoirs import Reservoirs
from endvalue.size_limits import MAX_RESERVOIRS, check_size

REQUIRED = ("name", "max_volume", "energy_equivalent")
OPTIONAL = (
    *("regulation", "annual_inflow", "area", "min_volume", "max_limit", "follows_target"),
    *("max_discharge", "discharge_to"),
)
# As typed, and as Excel writes them in Norwegian, Danish, Swedish and Finnish.
_TRUE = {"true", "t", "yes", "y", "1", "1.0", "1,0", "x", "ja", "j", "sann", "sand", "sant", "tosi"}
_FALSE = {"false", "f", "no", "n", "0", "0.0", "0,0", "nei", "nej", "usann", "falsk", "falskt"}
_FLAGS = dict.fromkeys([*_TRUE, "kyllä"], True)
_FLAGS |= dict.fromkeys([*_FALSE, "epätosi", "ei", *MISSING], False)

_STARTS_AS_TOTAL = re.compile(r"(grand |sub)?(total[ts]?|sum(ma)?|i alt|yhteensä)\b.*", re.I)
# The figures that a sheet shows are rounded, so they need not add up exactly.
_ROUNDING = 0.005


def reservoirs_in(
    grid: Grid,
    decimal: str | None,
    include_buffers: bool,
    restrictions: bool,
    files: Sequence[FileRecord],
) -> Reservoirs:
    table = _open_table(grid, decimal)
    check_size(f"{table.source}: reservoirs", len(table), MAX_RESERVOIRS)
    _leave_out_totals(table)
    columns = CheckedColumns(table)
    names, areas = columns.texts("name", required=True), columns.areas()
    equivalent = _read_equivalents(columns)
    max_volume = read_volumes(columns, "max_volume", equivalent, required=True)
    figures = {
        "max_volume": max_volume,
        "energy_equivalent": equivalent,
        "regulation": columns.figures("regulation", "years"),
        "annual_inflow": read_volumes(columns, "annual_inflow", equivalent, unit="Mm³/year"),
        "max_discharge": columns.figures("max_discharge", "m³/s"),
    }
    follows_target = _read_flags(columns, "follows_target") & (not include_buffers)
    receivers, known = columns.texts("discharge_to"), set(names)
    if restrictions:
        lower = read_volumes(columns, "min_volume", equivalent, max_volume)
        upper = read_volumes(columns, "max_limit", equivalent, max_volume, unbounded=True)
        figures |= {"min_volume": np.fmax(lower, 0.0), "max_limit": np.fmin(upper, np.inf)}
    if not (table.has("regulation") or table.has("annual_inflow") or follows_target.all()):
        missing = describe_missing(["regulation", "annual_inflow"], table.own_headings, any_of=True)
        columns.problems.append(f"{table.header_place}: {missing}")
    columns.problems += table.describe("name", _name_faults(table, names, areas))
    columns.problems.check("the reservoirs")
    if table.has("energy_equivalent"):
        warn_of_units(table, figures)
    else:
        # Today's volumes may be read long after this, for layers that were saved.
        files = [{**record, "volume_unit": "GWh"} for record in files]
    try:
        return Reservoirs(
            names,
            **figures,
            area=areas,
            follows_target=follows_target,
            discharge_to=[
                x if x in known or x.casefold() not in MISSING else "" for x in receivers
            ],
            files=files,
        )
    except InputError as error:
        located = [f"{_place_of(fault, table)}: {fault}" for fault in error._told]
        raise InputError("cannot read the reservoirs", located) from None


def _place_of(fault: str, table: Table) -> str:
    if isinstance(fault, Fault) and fault.reservoir is not None:
        return table.place(fault.reservoir)
    return table.source


def _open_table(grid: Grid, decimal: str | None) -> Table:
    """A table whose volumes are energy needs no energy equivalent."""
    header = header_row(grid, REQUIRED, OPTIONAL)
    found = dict(columns_in(grid.rows[header], [*REQUIRED, *OPTIONAL]))
    required = list(REQUIRED)
    if "max_volume" in found:
        position, unit = found["max_volume"]
        if converts(unit or body_rows(grid, header)[1].get(position, ""), "GWh"):
            required.remove("energy_equivalent")
    optional = [name for name in (*REQUIRED, *OPTIONAL) if name not in required]
    return Table(grid, required, optional, decimal, header=header, index_as="name")


def _read_equivalents(columns: CheckedColumns) -> Floats:
    table = columns.table
    if table.has("energy_equivalent"):
        return columns.figures("energy_equivalent", "GWh/Mm³", required=True)
    table.remark("the energy equivalent is 1, so results count GWh where they say Mm³")
    in_water = [
        column
        for column in ("min_volume", "max_limit", "annual_inflow")
        if converts(table.stated_unit(column), "Mm³/year")
    ]
    if table.has("max_discharge"):
        in_water.append("max_discharge")
    for column in in_water:
        columns.problems.append(
            f"{table.header_place}: {column} counts water and max_volume energy; add the column "
            f"energy_equivalent, or leave this one out ({rename_advice(table.heading(column), '')})"
        )
    return np.ones(len(table))


def _read_flags(columns: CheckedColumns, column: str) -> NDArray[np.bool_]:
    flags = [_FLAGS.get(text.casefold()) for text in columns.texts(column)]
    columns.refuse(column, np.array([flag is None for flag in flags]), "true or false")
    return np.array([bool(flag) for flag in flags])


def _name_faults(table: Table, names: list[str], areas: list[str]) -> Iterator[tuple[int, str]]:
    first: dict[tuple[str, str], int] = {}
    for row, (area, name) in enumerate(zip(areas, names, strict=True)):
        if name and first.setdefault((area, name), row) != row:
            yield row, f"{name!r} is also on {table.line(first[area, name])}; rename one of them"
        # Sums that add up are already left out. One that does not could double the area's energy.
        if _STARTS_AS_TOTAL.fullmatch(name) and len(names) > 1:
            doubt = f"{name!r} looks like a row of sums, but max_volume does not add up"
            yield row, f"{doubt}; remove it, or rename the reservoir"


def _leave_out_totals(table: Table) -> None:
    """Drop rows that are named as sums, or have no name, and whose max_volume adds up."""
    columns = CheckedColumns(table)
    names = columns.texts("name")
    candidates = [row for row, name in enumerate(names) if not name or may_be_total(name)]
    if not candidates or len(candidates) == len(names):
        return
    volumes = columns.figures("max_volume", table.stated_unit("max_volume"))
    if any(names[row] for row in candidates):
        # With a figure missing, the sums would be refused too, which hides the cause.
        columns.problems.check("the reservoirs")
    areas = np.array([name_key(area) for area in columns.texts("area")])
    parts = np.nan_to_num(volumes)
    parts[candidates] = 0
    totals, previous = [], 0
    for row in candidates[:1000]:
        # The row may sum the whole table, its own area, or the rows since the last sum.
        sums = np.array([parts.sum(), parts[areas == areas[row]].sum(), parts[previous:row].sum()])
        if volumes[row] > 0 and (np.abs(sums - volumes[row]) <= _ROUNDING * volumes[row]).any():
            totals.append(row)
        previous = row
    if totals:
        found = ", ".join(f"{names[row]!r} on {table.line(row)}" for row in totals)
        table.remark(f"left out as sums: {found}")
        warn(
            InputWarning(
                f"{table.source}: left out, since max_volume is the sum of other rows: {found}. "
                "Remove such rows, or give them another name if they are reservoirs"
            )
        )
        table.leave_out(totals)
