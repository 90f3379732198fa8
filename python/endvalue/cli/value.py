"""`endvalue value`: tells what today's water is worth, and why."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, cast

import numpy as np
from typer import Option

from endvalue._base.arrays import Floats
from endvalue._base.names import NameIndex, matching_names, suggest
from endvalue._base.units import converts, factor
from endvalue._saved.layers import describe_saved
from endvalue._saved.tables import format_table, write_table
from endvalue._tables.grid import text_of
from endvalue._tables.problems import Problems
from endvalue._tables.sources import read_table
from endvalue._tables.table import Table
from endvalue.cli.console import count, table, tell
from endvalue.cli.parameters import Style
from endvalue.cli.reading import Reading
from endvalue.cli.results import Results
from endvalue.errors import InputError, listing
from endvalue.explanation import Explanation
from endvalue.result import EndValues

_STANDARD_OUTPUT = ("-", "/dev/stdout")
_CHAIN = """\
The next drop goes into a layer, which stands for a filling of the whole area.
The area's water value there is the value per MWh; the energy equivalent makes it per Mm3.
The total counts all water up to the volume, each layer at its own value."""

_ByReservoir = dict[tuple[str, str], float]

_STATE_UNIT = "write the heading as 'filling (%)' or 'filling (fraction)'"
# A row's volume and filling may differ by this much, since fillings are often whole per cents.
_ROUNDING = 0.0051


def value(
    results: Results,
    volumes: Annotated[
        Path, Option(metavar="FILE", help="Table of name, and volume (Mm3) or filling.")
    ],
    volumes_sheet: Annotated[
        str | None, Option(metavar="NAME", help="Excel sheet of --volumes.")
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", help=".csv or .xlsx; - is CSV on standard output.")
    ] = None,
    style: Style = "standard",
) -> None:
    """Tell what the water is worth at today's volumes.

    Examples:
      endvalue value --config study/study.toml --week 35
      endvalue value --layers layers.parquet --week 30 --volumes study/today.csv

    The table of --volumes has `name`, `volume` or `filling`, and optionally `area`, for any of the
    reservoirs. Volumes are in Mm3, or in the heading's unit, such as `volume (GWh)`. Head fillings
    `filling (%)` or `filling (fraction)`; without a unit they are read only if their scale is
    clear. A row with both figures is read by its volume, and the two must agree to half a per cent.

    The columns that -o writes, after area, reservoir, volume_mm3 and filling:
      layer          Where the next drop goes, from 0. It is -1 below the hard
                     minimum, and the number of layers above a maximum.
      area_filling   The place on the area's curve that prices that layer, 0 to 1.
      value_per_mwh  The curve's value there.
      value_per_mm3  The marginal value: that x 1,000 x the energy equivalent.
      total_value    All the reservoir's water, each layer at its own value.
    """
    study = results.study
    if output:
        results.protect_inputs(output, volumes)
        _protect_layers(output)
    with study.reading.noting():
        end = results.one_week()
        by_volume, by_filling = _read_today(
            volumes, study.reading, volumes_sheet, end, some_areas=bool(study.area)
        )
    worth = end.explain(by_volume, fillings=by_filling)
    if output and str(output) in _STANDARD_OUTPUT:
        print(format_table(worth, cast(Any, style)), end="")
        return
    if output:
        write_table(output, worth, cast(Any, style), provenance=end.provenance)
        tell(f"wrote {output}")
    print("\n".join(_describe(worth, end)))


def _protect_layers(output: Path) -> None:
    """An `output` at the top of a study file reaches this command too, but is meant for layers."""
    if str(output) not in _STANDARD_OUTPUT and output.is_file() and describe_saved(output):
        raise InputError(f"{output} holds layers; choose another output")


def _describe(worth: Explanation, end: EndValues) -> Iterator[str]:
    money = end.currency or "money"
    rows = [
        ["", "", "Volume", "Filling", "", "Area filling", "Value", "Value", "Total"],
        ["Area", "Reservoir", "Mm3", "%", "Layer", "%", f"{money}/MWh", f"{money}/Mm3", money],
    ]
    outside = {-1: "below min", end.sizes.shape[-1]: "above max"}
    for row, layer in enumerate(worth["layer"].tolist()):
        rows.append(
            [
                worth["area"][row],
                worth["reservoir"][row],
                _figure(worth["volume_mm3"][row], 1),
                f"{100 * worth['filling'][row]:.1f}",
                outside.get(layer, str(layer)),
                _figure(100 * worth["area_filling"][row], 1),
                _figure(worth["value_per_mwh"][row], 2),
                _figure(worth["value_per_mm3"][row], 0),
                _figure(worth["total_value"][row], 0),
            ]
        )
    volume, total = worth["volume_mm3"].sum(), worth["total_value"].sum()
    rows.append(["", "Total", _figure(volume, 1), *[""] * 5, _figure(total, 0)])

    when = f"the end of week {end.week}" if end.week % 1 == 0 else f"week {end.week:.6g}"
    yield f"The water in {len(worth['layer'])} of {count(len(end.names), 'reservoir')}, at {when}"
    yield ""
    if any(end.areas):
        yield table(rows, text_columns=2)
    else:
        yield table([row[1:] for row in rows])
    yield ""
    yield _CHAIN
    if -1 in worth["layer"]:
        yield "below min: under the hard minimum, water has the area's highest value."
    if end.sizes.shape[-1] in worth["layer"]:
        yield "above max: over the maximum restriction, water adds nothing."
    if not end.curves:
        yield "-: not known from this table of layers; Parquet keeps the whole result."


def _figure(number: float, decimals: int) -> str:
    """A number as text. A small one gets more decimals, so that 0.004 does not show as 0.00."""
    if math.isnan(number):
        return "-"
    if 0 < abs(number) < 10 ** (1 - decimals):
        return f"{number:.3g}"
    return f"{number:,.{decimals}f}"


def _read_today(
    path: Path, reading: Reading, sheet: str | None, end: EndValues, *, some_areas: bool
) -> tuple[_ByReservoir, _ByReservoir]:
    """Volumes in Mm³ and fillings from 0 to 1, by (area, name). A reservoir is in one of them.

    With `some_areas`, the result holds only the areas that the user chose, and rows for other
    areas are left out.
    """
    source = reading.open(path)
    table = read_table(
        source,
        required=("name",),
        optional=("area", "volume", "filling"),
        options=reading.options_for(path, sheet=sheet),
    )
    if not (table.has("volume") or table.has("filling")):
        raise InputError(
            f"{table.header_place}: no column volume or filling; found {listing(table.headings)}. "
            "Name one of them with --rename HEADING=volume or --rename HEADING=filling"
        )
    keys = _match_rows(table, end, some_areas)
    valued = {key: index for index, key in enumerate(zip(end.areas, end.names, strict=True))}
    volumes = _read_volumes(table, end, {row: valued.get(key) for row, key in keys.items()})
    fillings = _read_fillings(table, is_workbook=source.form == "workbook")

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


def _match_rows(table: Table, end: EndValues, some_areas: bool) -> dict[int, tuple[str, str]]:
    """The (area, name) of the reservoir that each row means."""
    reservoirs = end.reservoirs
    index = NameIndex(reservoirs.names, reservoirs.area, in_any_area=True)
    areas = table.texts("area") if table.has("area") else [""] * len(table)

    rows: dict[tuple[str, str], int] = {}
    problems, left_out = Problems(), []
    for row, (area, name) in enumerate(zip(areas, table.texts("name"), strict=True)):
        keys = [(reservoirs.area[i], reservoirs.names[i]) for i in index.find((area, name))]
        names_a_chosen_area = area and matching_names(area, reservoirs.area_names)
        if not keys and some_areas and not names_a_chosen_area:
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
        tell(f"note: {table.source}: not in the chosen areas, and left out: {listing(left_out)}")
    return {row: key for key, row in rows.items()}


def _read_volumes(table: Table, end: EndValues, positions: dict[int, int | None]) -> Floats:
    """Mm³ for each row, or NaN. `positions` gives each row's place in the result."""
    if not table.has("volume"):
        return np.full(len(table), np.nan)
    unit = table.stated_unit("volume")
    if not unit or not converts(unit, "GWh"):
        return table.numbers("volume", "Mm3")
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
        if in_percent and is_workbook and bare.size and bare.max() <= 1:
            raise InputError(
                f"{place}: no number is above 1, and Excel stores a cell that shows 70 % as 0.7. "
                "If that is the case, write the heading as 'filling (fraction)'; else give volumes"
            )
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
