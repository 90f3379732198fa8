"""Reservoirs from a table with a row for each."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from endvalue._base.file_records import FileRecord
from endvalue._inputs.reservoir_checks import places_of
from endvalue.errors import InputError, InputWarning, warn
from endvalue.readers._tabular.checked_columns import CheckedColumns
from endvalue.readers._tabular.grid import Grid
from endvalue.readers._tabular.number_cells import MISSING
from endvalue.readers._tabular.table import Table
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
_HIGHEST_EQUIVALENT = 10
_TOTAL = re.compile(r"(grand |sub)?(total[ts]?|sum(ma)?|i alt|yhteensä)\b.*", re.IGNORECASE)


def reservoirs_in(
    grid: Grid,
    decimal: str | None,
    include_buffers: bool,
    restrictions: bool,
    files: Sequence[FileRecord],
) -> Reservoirs:
    table = Table(grid, REQUIRED, OPTIONAL, decimal, index_as="name")
    check_size(f"{table.source}: reservoirs", len(table), MAX_RESERVOIRS)
    columns = CheckedColumns(table)
    names, areas = columns.texts("name", required=True), columns.areas()
    max_volume = columns.figures("max_volume", "Mm³", required=True)
    energy_equivalent = columns.figures("energy_equivalent", "GWh/Mm³", required=True)
    regulation = columns.figures("regulation", "years")
    annual_inflow = columns.figures("annual_inflow", "Mm³/year")
    max_discharge = columns.figures("max_discharge", "m³/s")
    follows_target = _flags(columns, "follows_target") & (not include_buffers)
    receivers, known = columns.texts("discharge_to"), set(names)
    min_volume = max_limit = None
    if restrictions:
        min_volume = np.fmax(columns.figures("min_volume", "Mm³"), 0.0)
        max_limit = np.fmin(columns.figures("max_limit", "Mm³", unbounded=True), np.inf)
    if not (table.has("regulation") or table.has("annual_inflow") or follows_target.all()):
        columns.problems.append(f"{table.header_place}: no column regulation or annual_inflow")
    columns.problems += table.describe("name", _name_faults(table, names, areas))
    columns.problems.check("the reservoirs")
    if energy_equivalent[row := int(energy_equivalent.argmax())] > _HIGHEST_EQUIVALENT:
        doubt = f"{energy_equivalent[row]:g} GWh/Mm³ needs a fall of over 3,600 m; check the unit"
        warn(InputWarning(*table.describe("energy_equivalent", [(row, doubt)])))
    try:
        return Reservoirs(
            names,
            max_volume,
            energy_equivalent,
            regulation,
            annual_inflow=annual_inflow,
            area=areas,
            follows_target=follows_target,
            min_volume=min_volume,
            max_limit=max_limit,
            max_discharge=max_discharge,
            discharge_to=[
                x if x in known or x.casefold() not in MISSING else "" for x in receivers
            ],
            files=files,
        )
    except InputError as error:
        places = {place: table.place(row) for row, place in enumerate(places_of(names, areas))}
        located = [f"{places.get(x.partition(': ')[0], table.source)}: {x}" for x in error.problems]
        raise InputError("cannot read the reservoirs", located) from None


def _flags(columns: CheckedColumns, column: str) -> NDArray[np.bool_]:
    flags = [_FLAGS.get(text.casefold()) for text in columns.texts(column)]
    columns.refuse(column, np.array([flag is None for flag in flags]), "true or false")
    return np.array([bool(flag) for flag in flags])


def _name_faults(table: Table, names: list[str], areas: list[str]) -> Iterator[tuple[int, str]]:
    first: dict[tuple[str, str], int] = {}
    for row, (area, name) in enumerate(zip(areas, names, strict=True)):
        if name and first.setdefault((area, name), row) != row:
            yield row, f"{name!r} is also on {table.line(first[area, name])}; rename one of them"
        # Read as a reservoir, a row of sums would double the area's energy.
        if _TOTAL.fullmatch(name) and len(names) > 1:
            yield row, f"{name!r} looks like a row of sums; remove it, or rename the reservoir"
