"""What a result notes of how it was made. The same input gives the same record."""

from collections.abc import Sequence
from typing import Any

from endvalue._method.areas import Area
from endvalue._native import __version__
from endvalue.options import Options
from endvalue.reservoirs import Reservoirs
from endvalue.seasons import Seasons
from endvalue.water_values import AXES


def record_provenance(
    reservoirs: Reservoirs, areas: Sequence[Area], options: Options
) -> dict[str, Any]:
    """Plain data that JSON can hold; see `EndValues.provenance`."""

    def by_area(values: list[Any]) -> Any:
        if values.count(values[0]) == len(values):
            return values[0]
        return {area.name: value for area, value in zip(areas, values, strict=True)}

    first_year = options["first_year"]
    used = {
        "method": options["method"],
        "seasons": by_area([_describe_seasons(area.seasons) for area in areas]),
        "smoothing": by_area([area.smoothing for area in areas]),
        "regulation": options["regulation"],
        "layer_value": options["layer_value"],
        "depletion_curve": options["depletion_curve"],
        "repair": bool(options["repair"]),
        "first_year": None if first_year is None else int(first_year),
    }
    for number, axis in enumerate(AXES):
        levels = [area.levels[number] for area in areas]
        used[f"{axis}_level"] = by_area([x if isinstance(x, float) else x.tolist() for x in levels])
    inputs = list(reservoirs.files)
    for area in areas:
        inputs += [record for record in area.water_values.files if record not in inputs]
    return {
        "version": __version__,
        "unit": by_area([area.water_values.unit for area in areas]),
        "options": used,
        "inputs": inputs,
    }


def _describe_seasons(seasons: Seasons) -> dict[str, Any]:
    return {
        "depletion_start": seasons.depletion_start,
        "depletion_end": seasons.depletion_end,
        "start_threshold": seasons.start_threshold,
        "end_threshold": seasons.end_threshold,
        "end_filling": seasons.end_filling,
    }
