"""`endvalue inspect`: tells what a file holds, and how it is read."""

import json
import math
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

import numpy as np
from typer import Argument, Option

from endvalue._base.units import DEFAULT_UNIT
from endvalue._inputs.curves import rising_points
from endvalue._saved.layers import describe_saved
from endvalue._tables.sources import TABLES
from endvalue.cli import figures
from endvalue.cli.console import answer, count, table
from endvalue.cli.parameters import Json, Strict
from endvalue.cli.reading import MODEL_SUFFIX, VVERD_SUFFIXES, Reading, parse_renames
from endvalue.errors import FileFormatError, InputError, UnitWarning
from endvalue.readers import TableNotes, identify, reading_notes
from endvalue.readers.detd import HydroSystem, parse_detd
from endvalue.readers.detd_reservoirs import NoReservoirsError
from endvalue.reservoirs import Reservoirs
from endvalue.water_values import WaterValues

if TYPE_CHECKING:
    from endvalue import FittedModel, WeeklyEndValues

_Point: TypeAlias = tuple[str, str, float, float]
"""Of a weekly limit: the area, the reservoir, the week, and the Mm³ or NaN."""


def inspect(
    file: Annotated[
        Path,
        Argument(
            metavar="FILE", help="Reservoirs, limits, water values, a model, a folder or layers."
        ),
    ],
    reading: Reading,
    area: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only this area's reservoirs.")
    ] = None,
    strict: Strict = False,
    json: Json = False,
) -> None:
    """Tell what a file holds, and how it is read.

    Examples:
      endvalue inspect study/reservoirs.csv
      endvalue inspect study/Fjell.SAMK --unit EUR/MWh

    For a table, it lists the columns that are used and ignored, and what else the reader did. For
    a model or saved layers, it gives their options, and the name and SHA-256 of each input.
    """
    source = reading.open_layers(file)
    with reading_notes(shared_rename=True) as notes:
        if describe_saved(source):
            from endvalue.readers._layers import read_layers

            checks = reading.check_doubts
            found = _Contents(
                layers=read_layers(source, partial=True, custom=True, check_doubts=checks)
            )
        else:
            found = _read_input(file, reading, area)
    notes.check_rename(parse_renames(reading.rename))
    tables = {noted.source: noted for noted in notes.tables}.values()
    answer(
        lambda: "\n".join([str(file), *_describe(found, reading), *_describe_columns(tables)]),
        lambda: _figures_of(found, reading, tables),
    )


@dataclass(eq=False, repr=False)
class _Contents:
    """What a file or a folder holds."""

    is_folder: bool = False
    system: HydroSystem | None = None
    reservoirs: Reservoirs | None = None
    limits: Mapping[str, list[_Point]] = field(default_factory=dict)
    """By column."""
    water_values: Mapping[str, "WaterValues | FittedModel"] = field(default_factory=dict)
    layers: "WeeklyEndValues | None" = None


def _read_input(path: Path, reading: Reading, areas: list[str] | None) -> _Contents:
    if reading.sheet and reading.water_values_sheet and reading.sheet != reading.water_values_sheet:
        raise InputError("inspect describes one sheet at a time; give only --sheet")
    sheet = reading.sheet or reading.water_values_sheet
    source, options = reading.open(path), reading.options_for(path, sheet=sheet)
    try:
        kind = identify(source, sheet=sheet, encoding=options.encoding, rename=options.rename)
    except FileFormatError as error:
        # Numbers without a header are water values once the user says which way they run.
        if reading.order is None and source.form in TABLES:
            hint = "A history table is not inspected; `endvalue fit` tells how it is read"
            hint += ". Nor is snow; `endvalue value` tells its level"
            raise FileFormatError(f"{error}. {hint}") from None
        if reading.order is None:
            raise
        kind = "water_values"
    found = _Contents(is_folder=kind == "folder")
    if kind == "detd":
        found.system = parse_detd(source.content, source.name)
        with suppress(NoReservoirsError):
            found.reservoirs = reading.read_reservoirs(path, areas)
    elif kind == "folder":
        suffixes = {file.suffix.lower() for file in path.iterdir()}
        if ".detd" in suffixes:
            found.reservoirs = reading.read_reservoirs(path, areas)
        if suffixes & {*VVERD_SUFFIXES, MODEL_SUFFIX}:
            found.water_values = _read_water_values(path, reading, None)
        elif found.reservoirs is None:
            raise InputError(f"{path}: found no DETD, VVERD or model files in this folder")
    elif kind == "limits":
        found.limits = _read_limits(path, reading, sheet)
    elif kind == "reservoirs":
        found.reservoirs = reading.read_reservoirs(path, areas)
    else:
        found.water_values = _read_water_values(path, reading, sheet)
    return found


def _read_limits(path: Path, reading: Reading, sheet: str | None) -> dict[str, list[_Point]]:
    columns = ("min_volume", "max_limit")
    rows = reading.read_table(path, ("name", "week"), ("area", *columns), sheet)
    areas = rows.texts("area") if rows.has("area") else [""] * len(rows)
    keys = areas, rows.texts("name"), rows.numbers("week")
    return {
        column: list(zip(*keys, rows.numbers(column, "Mm3"), strict=True))
        for column in filter(rows.has, columns)
    }


def _read_water_values(path: Path, reading: Reading, sheet: str | None) -> Mapping[str, Any]:
    # The description itself tells when the file states no unit, so a warning would repeat it.
    with warnings.catch_warnings(action="ignore", category=UnitWarning):
        read = reading.read_water_values(path, reading.unit, sheet)
    by_area = read if isinstance(read, Mapping) else {"": read}
    for values in by_area.values():
        if not isinstance(values, WaterValues):
            reading.warn_of_doubts(values)
    return by_area


def _figures_of(found: _Contents, reading: Reading, tables: Iterable[TableNotes]) -> figures.Fields:
    curves, models = [], []
    for area, values in found.water_values.items():
        if isinstance(values, WaterValues):
            curves.append(
                figures.of_curves(area, values, _known_unit(values, reading), _count_rising(values))
            )
        else:
            models.append(figures.of_model(values, values.files[0]["name"]))
    return {
        "reservoirs": figures.of_reservoirs(found.reservoirs) if found.reservoirs else [],
        "limits": [
            {"area": area, "reservoir": name, "column": column}
            | {"limit": figures.figure(volume, "Mm3", week)}
            for column, points in found.limits.items()
            for area, name, week, volume in points
            if not math.isnan(volume)
        ],
        "curves": curves,
        "models": models,
        "layers": found.layers and figures.of_layers(found.layers),
        "tables": [
            {name: getattr(noted, name) for name in ("source", "used", "ignored", "remarks")}
            for noted in tables
        ],
    }


def _describe(found: _Contents, reading: Reading) -> Iterator[str]:
    if found.layers:
        yield from _describe_layers(found.layers)
    if system := found.system:
        yield f"DETD version {system.version}: {len(system.modules)} modules, {system.pumps} pumps"
        if found.reservoirs is None:
            yield "No reservoirs: no module has a volume, so there is no stored water to value."
    if found.reservoirs and found.is_folder:
        yield from _count_reservoirs(found.reservoirs, with_names=False)
        yield from ("", _tabulate_areas(found.reservoirs))
    elif found.reservoirs:
        yield from _describe_reservoirs(found.reservoirs)
    if found.limits:
        yield from _describe_limits(found.limits)
    for area, values in found.water_values.items():
        if area:
            yield ""
        if isinstance(values, WaterValues):
            yield f"Water values of {area}" if area else "Water values"
            yield from _describe_curves(values, _known_unit(values, reading))
        else:
            yield from _describe_model(values)


def _describe_reservoirs(reservoirs: Reservoirs) -> Iterator[str]:
    yield from _count_reservoirs(reservoirs, with_names=True)
    if len(reservoirs.area_names) > 1:
        yield from ("", _tabulate_areas(reservoirs))
    yield from ("", _tabulate_reservoirs(reservoirs))


def _count_reservoirs(reservoirs: Reservoirs, *, with_names: bool) -> Iterator[str]:
    energy, excluded = reservoirs.energy, reservoirs.follows_target
    yield f"{len(reservoirs)} reservoirs, {energy.sum():.1f} GWh"
    yield f"{(~excluded).sum()} get end values, {energy[~excluded].sum():.1f} GWh"
    if excluded.any():
        line = f"{excluded.sum()} excluded for following a predefined volume"
        if with_names:
            line += ": " + ", ".join(reservoirs.labels[row] for row in np.flatnonzero(excluded))
        yield line


def _tabulate_areas(reservoirs: Reservoirs) -> str:
    rows = [["Area", "Reservoirs", "Excluded", "GWh"]]
    for name, part in zip(reservoirs.area_names, reservoirs.by_area, strict=True):
        rows.append([name, str(len(part)), str(len(part.excluded)), f"{part.energy.sum():.1f}"])
    return table(rows)


def _tabulate_reservoirs(reservoirs: Reservoirs) -> str:
    lower, upper = reservoirs.limit_tables
    highest_min, lowest_max = lower.max(axis=0), upper.min(axis=0)
    regulation = reservoirs.degree_of_regulation()
    rows = [["Area", "Reservoir", "Mm3", "GWh/Mm3", "Regulation", "Highest min", "Lowest max", ""]]
    for row, volume in enumerate(reservoirs.max_volume):
        rows.append(
            [
                reservoirs.area[row],
                reservoirs.names[row],
                f"{volume:.7g}",
                f"{reservoirs.energy_equivalent[row]:.7g}",
                f"{regulation[row]:.4g}",
                f"{highest_min[row]:.7g}" if highest_min[row] else "",
                f"{lowest_max[row]:.7g}" if lowest_max[row] < volume else "",
                "excluded" if reservoirs.follows_target[row] else "",
            ]
        )
    return table(rows, text_columns=2)


def _describe_limits(limits: Mapping[str, list[_Point]]) -> Iterator[str]:
    limited = {point[:2] for points in limits.values() for point in points}
    yield f"Weekly limits for {count(len(limited), 'reservoir')}"
    for column, rows in limits.items():
        if points := [point for point in rows if not math.isnan(point[-1])]:
            _, _, weeks, volumes = zip(*points, strict=True)
            yield (
                f"{column}: {len(points)} points in weeks {min(weeks):g} to {max(weeks):g}, "
                f"{min(volumes):g} to {max(volumes):g} Mm3"
            )


def _count_rising(values: WaterValues) -> int:
    by_week = (rising_points(week.reshape(-1, values.points)) for week in values.table)
    return sum(int(points.any(axis=1).sum()) for points in by_week)


def _known_unit(values: WaterValues, reading: Reading) -> str | None:
    return None if values.unit == DEFAULT_UNIT and reading.unit is None else values.unit


def _describe_curves(values: WaterValues, unit: str | None) -> Iterator[str]:
    weeks = f"{values.first_week} to {values.last_week}"
    if len(values.table) == 1:
        weeks = (
            f"one curve, for week {values.first_week}"
            if values.week_stated
            else "one curve for all"
        )
    elif values.repeats:
        weeks += ", repeating"
    unit = unit or f"(read as {DEFAULT_UNIT}; see --unit)"
    rising = _count_rising(values)
    yield f"  weeks          {weeks}"
    yield f"  points         {values.points}"
    yield f"  price levels   {values.price_levels}"
    yield f"  snow levels    {values.snow_levels}"
    yield f"  inflow levels  {values.inflow_levels}"
    yield f"  values         {values.table.min():.6g} to {values.table.max():.6g} {unit}"
    total = values.table.size // values.points
    yield f"  rising curves  {rising} of {total}" + (", refused if used" if rising else "")


def _describe_columns(tables: Iterable[TableNotes]) -> Iterator[str]:
    for noted in tables:
        used = [
            heading if heading.partition(" (")[0] == column else f"{heading} (as {column})"
            for column, heading in noted.used.items()
        ]
        if used or noted.ignored or noted.remarks:
            yield from ("", f"How {noted.source} is read")
        if used or noted.ignored:
            yield f"  columns used     {', '.join(used) or 'none by name'}"
            yield f"  columns ignored  {', '.join(noted.ignored) or 'none'}"
        yield from (f"  {remark}" for remark in noted.remarks)


def _describe_layers(result: "WeeklyEndValues") -> Iterator[str]:
    areas = [area for area in result.reservoirs.included.area_names if area]
    yield "Saved layers"
    yield f"  weeks          {len(result)}, from {min(result.weeks):.8g} to {max(result.weeks):.8g}"
    yield f"  reservoirs     {len(result.names)}" + (f" in {', '.join(areas)}" if areas else "")
    yield f"  layers         {result.sizes.shape[-1]}"
    provenance = result.provenance
    if provenance["version"] is None:
        yield "The file holds only the layers: no unit, options, inputs or energy equivalents."
        return
    yield f"  version        endvalue {provenance['version']}"
    yield f"  unit           {_spell(provenance['unit'])}"
    if "scaling" in provenance:
        yield f"  scaled         {_spell(provenance['scaling'])}"
    if "only" in provenance:
        yield f"  only           {_spell(provenance['only'])}, valued within the whole area"
    if provenance.get("pooled"):
        yield "  pooled         each area is one reservoir, whose volume is its GWh"
    yield from _describe_origin(provenance)


def _describe_model(model: "FittedModel") -> Iterator[str]:
    from endvalue.weeks import describe_years

    years, seasons = len(model.inflow), model.seasons()
    market = "a demand to meet" if model.market.prices is None else "prices, taken as given"
    provenance = model.provenance
    kind = "Fitted" if model.calibration is None else "Calibrated"
    yield f"{kind} model of {model.area}" if model.area else f"{kind} model of an unnamed area"
    yield f"  unit           {model.unit}"
    yield f"  history        {describe_years(model.years) if model.years else f'{years} years'}"
    if model.calibration is None:
        yield f"  market         {market}"
    yield f"  storage        {model.storage:,.1f} GWh"
    if math.isfinite(model.capacity):
        yield f"  capacity       {model.capacity:,.1f} MW"
    yield f"  inflow         {figures.yearly_inflow(model):,.1f} GWh a year"
    yield (
        f"  limits         highest minimum {model.min_filling.max():.1%}, lowest maximum "
        f"{model.max_filling.min():.1%}"
    )
    yield (
        f"  depletion      after week {seasons.depletion_start}, to {seasons.end_filling:.1%} in "
        f"week {seasons.depletion_end}"
    )
    yield f"  price levels   {model.price_levels}"
    yield f"  inflow levels  {model.inflow_levels}"
    if model.scaling:
        yield f"  scaled         {_spell(model.scaling)}"
    yield f"  version        endvalue {provenance['version'] or 'unknown'}"
    if model.calibration is not None:
        yield from ("", str(model.calibration))
    yield from _describe_origin(provenance)


def _describe_origin(provenance: Mapping[str, Any]) -> Iterator[str]:
    if provenance["options"]:
        yield from ("", "Options")
    for name, value in provenance["options"].items():
        yield f"  {name:<16} {_spell(value)}"
    yield from ("", "Inputs" if provenance["inputs"] else "Inputs: none came from a file")
    for record in provenance["inputs"]:
        details = {key: x for key, x in record.items() if key not in ("name", "sha256", "options")}
        yield f"  {record['name']} ({_spell(details | record.get('options', {}))})"
        yield f"    SHA-256 {record['sha256']}"
    if "doubts" in provenance:
        yield from ("", "Saved with warnings")
        yield from (f"  {doubt['message']}" for doubt in provenance["doubts"])


def _spell(value: Any) -> str:
    """A setting from a provenance, without JSON's quotes."""
    if isinstance(value, Mapping):
        return ", ".join(
            f"{key} ({_spell(item)})" if isinstance(item, Mapping) else f"{key}={_spell(item)}"
            for key, item in value.items()
        )
    if value is None:
        return "none"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
