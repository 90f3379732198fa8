"""What a result notes of how it was made. The same input gives the same record."""

from collections.abc import Sequence
from typing import Any

from endvalue._method.areas import Area
from endvalue._native import __version__
from endvalue.options import Options
from endvalue.reservoirs import Reservoirs
from endvalue.seasons import Seasons


def record_provenance(
    reservoirs: Reservoirs, areas: Sequence[Area], options: Options
) -> dict[str, Any]:
    """Plain data that JSON can hold; see `EndValues.provenance`."""
    by_area = [_describe_area(area) for area in areas]
    shared = by_area[0]
    differing = {key for own in by_area[1:] for key in own if own[key] != shared[key]}
    for key in differing:
        shared[key] = {area.name: own[key] for area, own in zip(areas, by_area, strict=True)}
    inputs = list(reservoirs.files)
    for area in areas:
        for record in area.water_values.files:
            if record not in inputs:
                inputs.append(record)
    first_year = options["first_year"]
    return {
        "version": __version__,
        "unit": shared.pop("unit"),
        "options": {
            "method": options["method"],
            **shared,
            "regulation": options["regulation"],
            "layer_value": options["layer_value"],
            "depletion_curve": options["depletion_curve"],
            "repair": bool(options["repair"]),
            "first_year": None if first_year is None else int(first_year),
        },
        "inputs": inputs,
    }


def _describe_area(area: Area) -> dict[str, Any]:
    price, snow, inflow = [x if isinstance(x, float) else x.tolist() for x in area.levels]
    return {
        "unit": area.water_values.unit,
        "seasons": _describe_seasons(area.seasons),
        "smoothing": area.smoothing,
        "price_level": price,
        "snow_level": snow,
        "inflow_level": inflow,
    }


def _describe_seasons(seasons: Seasons) -> dict[str, Any]:
    return {
        "depletion_start": seasons.depletion_start,
        "depletion_end": seasons.depletion_end,
        "start_threshold": seasons.start_threshold,
        "end_threshold": seasons.end_threshold,
        "end_filling": seasons.end_filling,
    }
