"""What a result notes of how it was made. The same input gives the same record."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from endvalue._base.file_records import FileRecord
from endvalue._method.areas import AreaInput
from endvalue._native import __version__
from endvalue.options import Options
from endvalue.reservoirs import Reservoirs
from endvalue.seasons import Seasons
from endvalue.weeks import YEAR


def record_provenance(
    reservoirs: Reservoirs, areas: Sequence[AreaInput], options: Options
) -> dict[str, Any]:
    """Plain data that JSON can hold; see `EndValues.provenance`."""
    by_area = [_describe_area(area) for area in areas]
    shared = by_area[0]
    differing = {key for own in by_area[1:] for key in own if own[key] != shared[key]}
    for key in differing:
        shared[key] = {area.name: own[key] for area, own in zip(areas, by_area, strict=True)}
    records = list(reservoirs.files)
    for area in areas:
        records += (*area.water_values.files, *getattr(area.recent, "files", ()))
    inputs: list[FileRecord] = []
    by_hash: dict[str, list[FileRecord]] = {}
    for record in records:
        if record not in (alike := by_hash.setdefault(record["sha256"], [])):
            alike.append(record)
            inputs.append(record)
    first_year = options["first_year"]
    layer_value = shared.pop("layer_value")
    return {
        "version": __version__,
        "unit": shared.pop("unit"),
        "options": {
            "method": options["method"],
            **shared,
            "regulation": options["regulation"],
            "layer_value": layer_value,
            "depletion_curve": options["depletion_curve"],
            "depletion_search": options["depletion_search"],
            "depletion_limits": options["depletion_limits"],
            "repair": bool(options["repair"]),
            "first_year": None if first_year is None else int(first_year),
            "check_limits": bool(options["check_limits"]),
            "check_recent": bool(options["check_recent"]),
        },
        "inputs": inputs,
        "repeats": len(reservoirs.limit_tables[0]) in (1, YEAR) and all(map(_repeats, areas)),
        **_describe_origins(areas),
    }


def _repeats(area: AreaInput) -> bool:
    """Whether the area's curves and levels are the same a year later."""
    table = area.water_values
    if area.recent is not None or np.ndarray in map(type, area.levels):
        return False
    return not table.week_stated if len(table.table) == 1 else len(table.table) == YEAR


def _describe_origins(areas: Sequence[AreaInput]) -> dict[str, dict[str, Any]]:
    """The models and scalings by area. A kind that is not in use is left out."""
    origins: dict[str, dict[str, Any]] = {}
    for area in areas:
        if description := area.source.description():
            origins.setdefault("models", {})[area.name] = description
        if area.water_values.scaling:
            origins.setdefault("scaling", {})[area.name] = dict(area.water_values.scaling)
    return origins


def _describe_area(area: AreaInput) -> dict[str, Any]:
    price, snow, inflow = [x if isinstance(x, float) else x.tolist() for x in area.levels]
    recent = None
    if area.recent is not None:
        recent = {"last_year": int(area.recent.last_year), "last_week": int(area.recent.last_week)}
    return {
        "recent": recent,
        "unit": area.water_values.unit,
        "seasons": {name: getattr(area.seasons, name) for name in Seasons.__annotations__},
        "smoothing": area.smoothing,
        "layer_value": area.table.layer_value,
        "price_level": price,
        "snow_level": snow,
        "inflow_level": inflow,
    }
