"""What `endvalue inspect` prints."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Argument, Option

from endvalue._inputs.curves import rising_points
from endvalue.cli.console import table
from endvalue.errors import InputError
from endvalue.readers import identify, read_reservoirs, read_water_values
from endvalue.readers._sources import read_table
from endvalue.readers.detd import read_detd
from endvalue.readers.detd_reservoirs import NoReservoirsError, reservoirs_of
from endvalue.reservoirs import Reservoirs
from endvalue.water_values import WaterValues


def inspect(
    file: Annotated[Path, Argument(metavar="FILE", help="Any input file, or an EMPS folder.")],
    unit: Annotated[str | None, Option(help="Of water values, such as EUR/MWh.")] = None,
    sheet: Annotated[str | None, Option(help="Excel sheet.")] = None,
    decimal: Annotated[str | None, Option(help="Decimal mark in a table: . or ,")] = None,
    encoding: Annotated[str | None, Option(help="Of a text table, such as cp1252.")] = None,
) -> None:
    """Tell what a file holds."""
    print(describe(file, unit, {"sheet": sheet, "decimal": decimal, "encoding": encoding}))


def describe(path: Path, unit: str | None, table_options: dict[str, Any]) -> str:
    kind = identify(path, sheet=table_options["sheet"], encoding=table_options["encoding"])
    if kind == "detd":
        lines = _detd(path)
    elif kind == "folder":
        lines = _folder(path, unit)
    elif kind == "limits":
        lines = _limits(path, table_options)
    elif kind == "reservoirs":
        lines = _reservoirs(read_reservoirs(path, **table_options))
    else:
        lines = _water_values(read_water_values(path, unit, **table_options), unit)
    return "\n".join([str(path), *lines])


def _detd(path: Path) -> Iterator[str]:
    system = read_detd(path)
    yield f"DETD version {system.version}: {len(system.modules)} modules, {system.pumps} pumps"
    try:
        yield from _reservoirs(reservoirs_of(system, str(path)))
    except NoReservoirsError:
        yield "No reservoirs: no module has a volume, so there is no stored water to value."


def _folder(path: Path, unit: str | None) -> Iterator[str]:
    suffixes = {file.suffix.upper() for file in path.iterdir()}
    has_values = suffixes & {".SAMK", ".VVERD", ".EOPS"}
    if ".DETD" in suffixes:
        yield from _reservoirs(read_reservoirs(path), each=False)
    elif not has_values:
        raise InputError(f"{path}: found no DETD or VVERD files in this folder")
    if has_values:
        yield from _water_values(read_water_values(path, unit), unit)


def _reservoirs(reservoirs: Reservoirs, each: bool = True) -> Iterator[str]:
    energy, excluded = reservoirs.energy, reservoirs.follows_target
    lower, upper = reservoirs.limit_tables
    yield f"{len(reservoirs)} reservoirs, {energy.sum():.1f} GWh"
    yield f"{(~excluded).sum()} get end values, {energy[~excluded].sum():.1f} GWh"
    if excluded.any():
        names = ", ".join(reservoirs.labels[i] for i in np.flatnonzero(excluded))
        yield f"{excluded.sum()} excluded for following a predefined volume" + each * f": {names}"
    if len(reservoirs.area_names) > 1 or not each:
        rows = [["Area", "Reservoirs", "Excluded", "GWh"]]
        for name, part in zip(reservoirs.area_names, reservoirs.by_area, strict=True):
            rows.append([name, str(len(part)), str(len(part.excluded)), f"{part.energy.sum():.1f}"])
        yield from ("", table(rows))
    if not each:
        return
    rows = [["Area", "Reservoir", "Mm3", "GWh/Mm3", "Regulation", "Highest min", "Lowest max", ""]]
    figures = np.column_stack(
        [
            reservoirs.max_volume,
            reservoirs.energy_equivalent,
            reservoirs.degree_of_regulation(),
            lower.max(axis=0),
            upper.min(axis=0),
        ]
    )
    for i, row in enumerate(figures):
        cells = [f"{figure:.7g}" for figure in row]
        cells[2] = f"{row[2]:.4g}"
        cells[3:] = cells[3] if row[3] else "", cells[4] if row[4] < row[0] else ""
        rows.append(
            [reservoirs.area[i], reservoirs.names[i], *cells, "excluded" * int(excluded[i])]
        )
    yield from ("", table(rows, text_columns=2))


def _limits(path: Path, options: dict[str, Any]) -> Iterator[str]:
    limits = ("min_volume", "max_limit")
    rows = read_table(path, required=("name", "week"), optional=("area", *limits), **options)
    areas = rows.texts("area") if rows.has("area") else [""] * len(rows)
    count = len(set(zip(areas, rows.texts("name"), strict=True)))
    yield f"Weekly limits for {count} reservoirs"
    for column in filter(rows.has, limits):
        volumes = rows.numbers(column, "Mm3")
        given = ~np.isnan(volumes)
        if given.any():
            weeks = rows.numbers("week")[given]
            yield (
                f"{column}: {given.sum()} points in weeks {weeks.min():g} to {weeks.max():g}, "
                f"{volumes[given].min():g} to {volumes[given].max():g} Mm3"
            )


def _water_values(read: WaterValues | Mapping[str, WaterValues], unit: str | None) -> Iterator[str]:
    for area, values in read.items() if isinstance(read, Mapping) else [("", read)]:
        yield f"\nWater values of {area}" if area else "Water values"
        weeks = f"{values.first_week} to {values.last_week}" + values.repeats * ", repeating"
        yield f"  weeks          {weeks if len(values.table) > 1 else 'one curve for all'}"
        yield f"  points         {values.points}"
        yield f"  price levels   {values.price_levels}"
        yield f"  snow levels    {values.snow_levels}"
        yield f"  inflow levels  {values.inflow_levels}"
        named = values.unit if unit or values.unit != "mu/GWh" else "(read as mu/GWh; see --unit)"
        yield f"  values         {values.table.min():.6g} to {values.table.max():.6g} {named}"
        rising = sum(
            int(rising_points(week.reshape(-1, values.points)).any(axis=1).sum())
            for week in values.table
        )
        total = values.table.size // values.points
        yield f"  rising curves  {rising} of {total}" + (", refused if used" if rising else "")
