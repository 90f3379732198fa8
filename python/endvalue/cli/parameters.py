"""How a command declares its parameters, and how it is called with what the user gave.

A command is a function. Its parameters are annotated as for Typer, with the types bool, int, float,
str and Path, or lists of them. A parameter that is a dataclass stands for all of its fields, so
that commands can share options. One of the type `Given` tells what the user set, and where.
"""

import dataclasses
import functools
import inspect
import types
import typing
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from endvalue.seasons import Seasons

Result = TypeVar("Result")

SEASON_SETTINGS = tuple(field.name for field in dataclasses.fields(Seasons))
LEVEL_SETTINGS = ("snow_level", "price_level", "inflow_level")
AREA_SETTINGS = ("unit", *LEVEL_SETTINGS, "smoothing", *SEASON_SETTINGS)
"""What may differ between areas."""

# Ways to say the same thing. Setting one side overrides the other side in a study file too.
_RIVALS = (
    ({"week"}, {"at"}),
    ({"end_filling"}, {"start_threshold", "end_threshold"}),
    ({"layers"}, {"water_values"}),
    ({"storage"}, {"reservoirs"}),
    ({"prices"}, {"demand", "supply", "shortage_cost"}),
)


class Given(NamedTuple):
    """What the user set, by parameter name. Defaults are not among it."""

    flags: dict[str, Any]
    """From the command line."""
    filed: dict[str, Any]
    """From the study file, for all areas."""
    areas: dict[str, dict[str, Any]]
    """From the study file's section for each area."""
    study_file: Path | None

    def settings(self, section: dict[str, Any] | None = None) -> dict[str, Any]:
        """What holds in the end: flags over an area's `section` over the rest of the file."""
        return override(override(self.filed, section or {}), self.flags)


class ValueType(NamedTuple):
    """A parameter's type, or that of its items if it may be repeated."""

    item: type
    repeats: bool


def override(weaker: dict[str, Any], stronger: dict[str, Any]) -> dict[str, Any]:
    """Both sets of settings, less those of `weaker` that `stronger` contradicts."""
    displaced: set[str] = set()
    for one, other in _RIVALS:
        if not one.isdisjoint(stronger):
            displaced |= other
        if not other.isdisjoint(stronger):
            displaced |= one
    return {name: value for name, value in weaker.items() if name not in displaced} | stronger


@functools.cache
def _own_parameters(command: Callable[..., Any]) -> tuple[inspect.Parameter, ...]:
    return tuple(inspect.signature(command).parameters.values())


def declared_parameters(command: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """The parameters that a user can set, with shared groups spelt out."""
    found: dict[str, inspect.Parameter] = {}
    for parameter in _own_parameters(command):
        if _is_group(parameter):
            found |= declared_parameters(parameter.annotation)
        elif parameter.annotation is not Given:
            found[parameter.name] = parameter.replace(kind=parameter.KEYWORD_ONLY)
    return found


def call_with(command: Callable[..., Result], given: Given) -> Result:
    """Call a command, or make one of its groups. What the user left out keeps its default."""
    settings = given.settings()
    arguments = {}
    for parameter in _own_parameters(command):
        if _is_group(parameter):
            arguments[parameter.name] = call_with(parameter.annotation, given)
        elif parameter.annotation is Given:
            arguments[parameter.name] = given
        elif parameter.name in settings:
            arguments[parameter.name] = settings[parameter.name]
    return command(**arguments)


def value_type(parameter: inspect.Parameter) -> ValueType:
    annotation = typing.get_args(parameter.annotation)[0]
    if isinstance(annotation, types.UnionType):
        annotation = typing.get_args(annotation)[0]
    if typing.get_origin(annotation) is list:
        return ValueType(typing.get_args(annotation)[0], repeats=True)
    return ValueType(annotation, repeats=False)


def flag_of(name: str) -> str:
    """A parameter as the user types it."""
    return "--" + name.replace("_", "-")


def _is_group(parameter: inspect.Parameter) -> bool:
    return isinstance(parameter.annotation, type) and dataclasses.is_dataclass(parameter.annotation)
