"""Reads each area's water values, and turns its settings into options for `disaggregate`."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from endvalue._inputs.by_area import for_area
from endvalue._method.sources import AreaWaterValues
from endvalue.cli.console import tell
from endvalue.cli.history_tables import HistoryTables
from endvalue.cli.parameters import LEVEL_SETTINGS, SEASON_SETTINGS, Given, Settings, call_with
from endvalue.cli.reading import MODEL_SUFFIX, Reading, Unit, parse_pairs, without_warnings
from endvalue.cli.snow_tables import Snow, read_snow
from endvalue.errors import InputError, listing, quoted
from endvalue.seasons import Seasons
from endvalue.water_values import WaterValues
from endvalue.weeks import to_weeks

if TYPE_CHECKING:
    from endvalue.fitting import FittedModel
    from endvalue.history import History

_ANCHOR = "price=62,week=30,filling=0.71"


def read_shared(reading: Reading, areas: Sequence[str]) -> AreaWaterValues:
    """The study's WATER_VALUES. They are not read if each of the `areas` has a file of its own."""
    path = reading.given.settings().get("water_values")
    sharing = _areas_sharing(reading.given, areas)
    if path is None or not sharing:
        return {}
    _check_exists(path, reading.given.for_area(sharing[0]))
    values = reading.read_water_values(path, _shared_unit(reading, areas))
    if len(sharing) > 1 and not isinstance(values, Mapping):
        raise InputError(
            f"the reservoirs lie in {len(sharing)} areas ({listing(sharing)}), but the water "
            "values are for one. Give a folder with each area's, pick an area with --area, or pool "
            "them with --one-area"
        )
    return values


def values_of(area: str, shared: AreaWaterValues, given: Given) -> Any:
    """One area's curves or model."""
    own = given.for_area(area)
    path = own.settings().get("water_values")
    if path is None:
        raise missing_input("WATER_VALUES")
    if _areas_sharing(given, [area]):
        try:
            return for_area(area, shared, "water values")
        except InputError as error:
            if given.study_file and any(path.glob(f"*{MODEL_SUFFIX}")):
                raise InputError(f"{error}. Make its model with: {making(own)}") from None
            raise
    _check_exists(path, own)
    reading = call_with(Reading, own)
    return for_area(area, reading.read_water_values(path, reading.unit), "water values")


def _shared_unit(reading: Reading, areas: Sequence[str]) -> Unit:
    """The unit of the study's WATER_VALUES, which is by area if a section sets one."""
    given = reading.given
    if not has_units_by_area(given):
        return reading.unit
    with without_warnings():
        values = reading.read_water_values(given.settings()["water_values"], None)
    if isinstance(values, Mapping):
        units = dict.fromkeys(values, reading.unit)
        sharing = _areas_sharing(given, list(values))
    else:
        units, sharing = {}, _areas_sharing(given, areas)
    return units | {area: given.for_area(area).settings().get("unit") for area in sharing}


def has_units_by_area(given: Given) -> bool:
    return "unit" not in given.flags and any("unit" in keys for keys in given.areas.values())


def are_shared_unchanged(given: Given, areas: Sequence[str]) -> bool:
    """Whether all the `areas` use the study's WATER_VALUES, and none scales them."""
    is_scaled = any("scaled_to" in given.for_area(area).settings() for area in areas)
    return len(_areas_sharing(given, areas)) == len(areas) and not is_scaled


def missing_input(argument: str) -> InputError:
    return InputError(
        f"found no {argument}; give the reservoirs and then the water values, or name them in a "
        "study file (--config)"
    )


def _areas_sharing(given: Given, areas: Sequence[str]) -> list[str]:
    """Those that have no water values of their own."""
    path = given.settings().get("water_values")
    return [area for area in areas if given.for_area(area).settings().get("water_values") == path]


def _check_exists(path: Path, given: Given) -> None:
    """A study's models are missing until the first fit."""
    if given.study_file and path.suffix.lower() in ("", MODEL_SUFFIX) and not path.exists():
        raise InputError(
            f"{path} does not exist. If it is for models, make them with: {making(given)}"
        )


def making(given: Given, command: str = "") -> str:
    """The command line that makes an area's model."""
    study = f" --config {quoted(given.study_file)}" if given.study_file else ""
    return f"endvalue {command or given.model_maker}{study}"


class Prepared(NamedTuple):
    """What `disaggregate` takes for one area."""

    water_values: "WaterValues | FittedModel"
    options: dict[str, Any]
    snow: Snow | None
    """It gives the snow level, once the weeks are known."""


def prepare_area(area: str, values: "WaterValues | FittedModel", given: Given) -> Prepared:
    """`given` has the area's own section applied."""
    settings = given.settings()
    levels: dict[str, Any]
    snow = read_snow(area, values.snow_levels if isinstance(values, WaterValues) else 1, given)
    if isinstance(values, WaterValues):
        # Seasons that nobody set must not pass for given, since that settles a warning.
        seasons = _seasons(settings) if settings.keys() & set(SEASON_SETTINGS) else None
        levels = {name: settings.get(name) for name in LEVEL_SETTINGS}
    else:
        call_with(Reading, given).warn_of_doubts(values)
        seasons = _model_seasons(values, settings)
        levels = _model_levels(area, values, given)
    if "scaled_to" in settings:
        more: dict[str, Any] = {"first_year": settings.get("first_year")}
        more["check_limits"] = settings.get("check_limits", True)
        if not isinstance(values, WaterValues):
            more["check_recent"] = settings.get("check_recent", True)
        anchor = _parse_anchor(settings["scaled_to"])
        if snow:
            more["snow_level"] = snow.levels(to_weeks([anchor["week"]], more["first_year"]))[0]
        values = values.scaled_to(**anchor, **levels | more)
        if values.scaling:
            tell(f"note: {area or 'the area'}: scaled by {values.scaling['factor']:.4g}")
    options = levels | {"seasons": seasons, "smoothing": settings.get("smoothing", 0)}
    return Prepared(values, options, snow)


def depletion_weeks(settings: Settings) -> dict[str, int]:
    """Those of the two weeks that the user has set."""
    return {x: settings[x] for x in ("depletion_start", "depletion_end") if x in settings}


def _model_seasons(model: "FittedModel", settings: Settings) -> Seasons:
    """The model's own seasons, in all that the user has not set."""
    own = model.seasons(**depletion_weeks(settings))
    if not any(name in settings for name in ("end_filling", "start_threshold", "end_threshold")):
        return own
    weeks = {"depletion_start": own.depletion_start, "depletion_end": own.depletion_end}
    return _seasons(settings | weeks)


def _seasons(settings: Settings) -> Seasons:
    # Pass only what the user set, since Seasons warns if its default thresholds misfit the unit.
    seasons = Seasons(**{name: settings[name] for name in SEASON_SETTINGS if name in settings})
    if seasons.end_filling is not None and {"start_threshold", "end_threshold"} & settings.keys():
        raise InputError("--end-filling takes the place of the thresholds; give one of them")
    return seasons


def _model_levels(area: str, model: "FittedModel", given: Given) -> dict[str, Any]:
    """The recent history, and the levels that the user chose in place of its own."""
    recent = _read_recent(area or model.area, model, given)
    # Levels at the top of a study file serve the areas with curves, and give way to a history.
    chosen = given.settings() if recent is None else given.section | given.flags
    levels = {name: chosen.get(name) for name in ("price_level", "inflow_level")}
    if recent is not None:
        tell(
            f"note: {area or 'the model'}: levels from the history, which ends with "
            + recent._describe_end()
            + "".join(f", but {name} is {x:g}" for name, x in levels.items() if x is not None)
        )
    return levels | {"recent": recent}


def _read_recent(area: str, model: "FittedModel", given: Given) -> "History | None":
    tables = call_with(HistoryTables, given)
    if not tables.paths:
        _refuse_history_in_other_section(model, given)
        return None
    from endvalue._history.reading import COMMON_YEARS

    # Levels need only the latest weeks, so the tables need not have the same whole years.
    recent = tables.read(call_with(Reading, given), area, default_years=COMMON_YEARS)
    # With --history-area, the user has said that the tables' names stand for this area.
    return dataclasses.replace(recent, area=area or None) if tables.history_area else recent


def _refuse_history_in_other_section(model: "FittedModel", given: Given) -> None:
    needs_levels = model.price_levels > 1 or model.inflow_levels > 1
    if not needs_levels or any(x in given.settings() for x in ("price_level", "inflow_level")):
        return
    for command in ("fit", "calibrate"):
        if call_with(HistoryTables, dataclasses.replace(given, command=command)).paths:
            raise InputError(
                f"the model takes today's levels from the history tables, which {given.study_file} "
                f"names only in [{command}]; move them above the first section"
            )


def _parse_anchor(text: str) -> dict[str, Any]:
    """The arguments of `scaled_to`. The week stays text, since it may be a date."""
    pairs = parse_pairs("--scaled-to", text.split(","), _ANCHOR)
    if pairs.keys() != {"price", "week", "filling"}:
        raise InputError(f"--scaled-to is {text!r}; expected these three, as in {_ANCHOR}")
    try:
        return pairs | {"price": float(pairs["price"]), "filling": float(pairs["filling"])}
    except ValueError:
        raise InputError(f"--scaled-to is {text!r}; expected numbers, as in {_ANCHOR}") from None
