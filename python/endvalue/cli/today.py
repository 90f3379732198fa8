"""Reads the table of today's volumes or fillings."""

from pathlib import Path

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.headings import may_be_total
from endvalue._base.names import NameIndex, matching_names, suggest
from endvalue._base.units import converts, factor
from endvalue._tables.grid import text_of
from endvalue._tables.problems import Problems
from endvalue._tables.table import Table
from endvalue.cli.console import tell
from endvalue.cli.reading import Reading
from endvalue.errors import InputError, InputWarning, listing, warn
from endvalue.readers._study.volume_units import warn_of_units, warn_of_water
from endvalue.result import EndValues

_ByReservoir = dict[tuple[str, str], float]
_STATE_UNIT = "write the heading as 'filling (%)' or 'filling (fraction)'"
# A row's volume and filling may differ by this much, since fillings are often whole per cents.
_ROUNDING = 0.0051


def read_today(
    path: Path,
    reading: Reading,
    sheet: str | None,
    end: EndValues,
    *,
    some_areas: bool,
    is_part: bool,
) -> tuple[_ByReservoir, _ByReservoir]:
    """Volumes in Mm³ and fillings from 0 to 1, by (area, name). A reservoir is in one of them.

    With `some_areas`, the result holds only the areas that the user chose, and rows for other
    areas are left out. If it `is_part` of its areas, so are rows for their other reservoirs.
    """
    table = reading.read_table(path, ("name",), ("area", "volume", "filling"), sheet)
    if not (table.has("volume") or table.has("filling")):
        raise InputError(
            f"{table.header_place}: no column volume or filling; found {listing(table.headings)}. "
            "Name one of them with --rename HEADING=volume or --rename HEADING=filling"
        )
    if end.reservoirs._count_gwh:
        warn_of_water(table)
    index = NameIndex(end.reservoirs.names, end.reservoirs.area, in_any_area=True)
    _leave_out_totals(table, index)
    keys = _match_rows(table, end, index, some_areas, is_part)
    valued = {key: n for n, key in enumerate(zip(end.areas, end.names, strict=True))}
    volumes = _read_volumes(table, end, {row: valued.get(key) for row, key in keys.items()})
    fillings = _read_fillings(table, is_workbook=reading.open(path).form == "workbook")

    by_volume, by_filling, problems = {}, {}, Problems()
    for row, key in keys.items():
        volume, filling = volumes[row], fillings[row]
        if np.isnan(volume):
            by_filling[key] = filling
        else:
            by_volume[key] = volume
        if key in valued and (fault := _find_fault(volume, filling, end.max_volume[valued[key]])):
            problems.append(table.fault(row, f"{key[1]!r} {fault}"))
    problems.check("today's table")
    return by_volume, by_filling


def _leave_out_totals(table: Table, index: NameIndex) -> None:
    names = dict(enumerate(table.texts("name")))
    sums = {n: x for n, x in names.items() if x and may_be_total(x) and not index.find(x)}
    if 0 < len(sums) < len(table):
        tell(f"note: {table.source}: left out as sums: {listing(list(sums.values()))}")
        table.leave_out(sums)


def _match_rows(
    table: Table, end: EndValues, index: NameIndex, some_areas: bool, is_part: bool
) -> dict[int, tuple[str, str]]:
    """The (area, name) of the reservoir that each row means."""
    reservoirs = end.reservoirs
    areas = table.texts("area") if table.has("area") else [""] * len(table)

    rows: dict[tuple[str, str], int] = {}
    problems, left_out = Problems(), []
    for row, (area, name) in enumerate(zip(areas, table.texts("name"), strict=True)):
        keys = [(reservoirs.area[i], reservoirs.names[i]) for i in index.find((area, name))]
        names_a_chosen_area = area and matching_names(area, reservoirs.area_names)
        if not keys and (is_part or (some_areas and not names_a_chosen_area)):
            left_out.append(name)
        elif not keys:
            where = f" in area {area!r}" if area else ""
            hint = suggest(name, set(reservoirs.labels) - {name})
            problems.append(table.fault(row, f"no reservoir {name!r}{where}{hint}"))
        elif len(keys) > 1:
            labels = listing(["/".join(key) for key in keys])
            problems.append(table.fault(row, f"{name!r} can mean {labels}; add a column area"))
        elif rows.setdefault(keys[0], row) != row:
            other = table.line(rows[keys[0]])
            problems.append(table.fault(row, f"{name!r} is on {other} too; keep one"))
    problems.check("today's table")
    if left_out:
        place = "these layers" if is_part else "the chosen areas"
        tell(f"note: {table.source}: not in {place}, and left out: {listing(left_out)}")
    return {row: key for key, row in rows.items()}


def _read_volumes(table: Table, end: EndValues, positions: dict[int, int | None]) -> Floats:
    """Mm³ for each row, or NaN. `positions` gives each row's place in the result."""
    if not table.has("volume"):
        return np.full(len(table), np.nan)
    unit = table.stated_unit("volume")
    if not converts(unit, "GWh"):
        volumes = table.numbers("volume", "Mm3")
        places = map(positions.get, range(len(table)))
        full = np.array([0.0 if n is None else end.max_volume[n] for n in places])
        warn_of_units(table, {"max_volume": full, "volume": np.where(full > 0, volumes, np.nan)})
        return volumes
    volumes = table.numbers("volume", "GWh")
    for row, position in positions.items():
        if position is None or np.isnan(volumes[row]):
            continue
        if not end.energy_equivalent[position]:
            raise InputError(
                f"{table.place(row)}: {end.labels[position]!r} has the energy equivalent 0, so "
                "its energy tells no volume; give its filling"
            )
        volumes[row] /= end.energy_equivalent[position]
    return volumes


def _read_fillings(table: Table, *, is_workbook: bool) -> Floats:
    """A share for each row, or NaN. Numbers that could be on either scale are refused."""
    if not table.has("filling"):
        return np.full(len(table), np.nan)
    unit, cells = table.stated_unit("filling"), table.cells(table.columns["filling"].position)
    numbers, faults = table.reader.read(cells, percent=True)
    Problems(table.describe("filling", faults.items())).check("today's table")
    has_sign = np.array([text_of(cell).endswith("%") for cell in cells])
    bare = numbers[~has_sign & (numbers > 0)]
    place = f"{table.header_place}, column filling"

    if unit:
        try:
            in_percent = factor(unit, "%") == 1
        except InputError:
            raise InputError(f"{place}: found the unit {unit!r}; {_STATE_UNIT}") from None
        if doubt := table.doubt_of_percent("filling", numbers):
            if is_workbook:
                raise InputError(doubt)
            warn(InputWarning(doubt))
    elif not bare.size:
        in_percent = False
    elif bare.max() <= 1 and not has_sign.any():
        in_percent = False
        tell(f"note: {table.source}: fillings are read as fractions, so 1 is full")
    elif bare.min() > 1 and bare.max() > 2:
        in_percent = True
        tell(f"note: {table.source}: fillings are read as per cent")
    else:
        raise InputError(
            f"{place}: the numbers, {bare.min():g} to {bare.max():g}, may be per cent or "
            f"fractions; {_STATE_UNIT}"
        )
    return np.where(has_sign | in_percent, numbers / 100, numbers)


def _find_fault(volume: float, filling: float, max_volume: float) -> str | None:
    if np.isnan(volume) and np.isnan(filling):
        return "has neither a volume nor a filling; give one, or remove the row"
    if filling < 0 or filling > 1:
        return f"has the filling {100 * filling:g} %; expected 0 to 100 %"
    # Volumes may come from a solver, which holds its bounds only to about 1e-7.
    if volume < -1e-6 or volume > max_volume + 1e-6:
        return f"holds 0 to {max_volume:.12g} Mm3, found {volume:.12g}"
    if abs(volume - filling * max_volume) > _ROUNDING * max_volume:
        return f"has {volume:g} of {max_volume:g} Mm3, which is not {100 * filling:g} %; keep one"
    return None
