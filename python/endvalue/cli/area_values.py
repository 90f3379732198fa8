"""Reads each area's water values, from the study's shared file or folder or from its own file."""

import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from endvalue._inputs.by_area import for_area
from endvalue._method.areas import AreaWaterValues
from endvalue.cli.parameters import Given, call_with
from endvalue.cli.reading import MODEL_SUFFIX, Reading, Unit, without_warnings
from endvalue.errors import InputError, listing


def read_shared(reading: Reading, areas: Sequence[str]) -> AreaWaterValues:
    """The study's WATER_VALUES. They are not read if each of the `areas` has a file of its own."""
    path = reading.given.settings().get("water_values")
    sharing = _areas_sharing(reading.given, areas)
    if path is None or not sharing:
        return {}
    _check_exists(path, reading.given.for_area(sharing[0]))
    values = reading.read_water_values(path, shared_unit(reading, areas))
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
                raise InputError(f"{error}. Make its model with: {_making(own)}") from None
            raise
    _check_exists(path, own)
    reading = call_with(Reading, own)
    return for_area(area, reading.read_water_values(path, reading.unit), "water values")


def shared_unit(reading: Reading, areas: Sequence[str]) -> Unit:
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
            f"{path} does not exist. If it is for models, make them with: {_making(given)}"
        )


def _making(given: Given) -> str:
    """The command line that makes an area's model."""
    return f"endvalue {given.model_maker} --config {shlex.quote(str(given.study_file))}"
