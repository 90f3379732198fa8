"""What `endvalue inspect` tells of the files that endvalue itself saves: layers and models."""

import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from endvalue._tables.sources import Source
from endvalue.readers._layers import read_layers

if TYPE_CHECKING:
    from endvalue.fitting import FittedModel


def describe_layers(source: Path | Source) -> Iterator[str]:
    result = read_layers(source, partial=True, custom=True)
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
    yield from _describe_origin(provenance)


def describe_model(model: "FittedModel") -> Iterator[str]:
    from endvalue.weeks import describe_years

    years, seasons = len(model.inflow), model.seasons()
    inflow = (model.inflow + model.unregulated).sum() / years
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
    yield f"  inflow         {inflow:,.1f} GWh a year"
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
