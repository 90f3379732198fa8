"""How a command declares its parameters, and how it is called with what the user gave.

A command is a function. Its parameters are annotated as for Typer, with the types bool, int, float,
str and Path, or lists of them. A parameter that is a dataclass stands for all of its fields, so
that commands can share options. One of the type `Given` tells what the user set, and where.

Those dataclasses go without `eq` and `repr`, which nothing uses and every start would compile.
"""

import dataclasses
import functools
import inspect
import time
import types
import typing
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Annotated, Any, NamedTuple, TypeAlias, TypeVar

from typer import Option

from endvalue._base.names import matching_names, suggest
from endvalue.errors import InputError, listing
from endvalue.seasons import Seasons

Result = TypeVar("Result")
Settings: TypeAlias = dict[str, Any]

Style = Annotated[
    str, Option(metavar="standard|nordic", help="Nordic CSV has ; and decimal commas.")
]
Threads = Annotated[int | None, Option(help="The most threads to use. Default: all cores.")]
# A command only declares these two. The console acts on them.
Strict = Annotated[
    bool, Option(help="Stop at any warning, with exit code 3, before anything is written.")
]
Json = Annotated[bool, Option(help="Print one JSON object and nothing else, also on failure.")]

SEASON_SETTINGS = tuple(field.name for field in dataclasses.fields(Seasons))
LEVEL_SETTINGS = ("snow_level", "price_level", "inflow_level")
SNOW_TABLES = ("snow", "snow_curve")
CURVE_SETTINGS = ("unit", *LEVEL_SETTINGS, *SNOW_TABLES, "smoothing", *SEASON_SETTINGS)
AREA_SETTINGS = (
    *CURVE_SETTINGS,
    *("water_values", "scaled_to", "rename", "decimal", "encoding", "water_values_sheet"),
    *("inflow", "prices", "stored", "production", "unregulated", "demand", "supply", "years"),
    *("inflow_unit", "stored_unit", "production_unit", "demand_unit", "supply_unit"),
    *("stored_at", "timezone", "fill_gaps", "history_area", "history_sheet", "where"),
    *("storage", "capacity", "min_filling", "max_filling", "filling_limits", "shortage_cost"),
    *("inflow_levels", "price_levels", "discount_rate", "points", "grid", "max_iterations"),
    *("check_units", "price_taker", "price", "slope", "unseen", "check_doubts"),
)
"""What an area's section of a study file may hold."""

# Two ways to say one thing. Setting one side displaces the other side from any weaker place.
_RIVALS = (
    ({"week"}, {"at"}),
    ({"end_filling"}, {"start_threshold", "end_threshold"}),
    ({"snow_level"}, {"snow"}),
    ({"layers"}, {"water_values"}),
    ({"storage"}, {"reservoirs"}),
    ({"prices"}, {"demand", "supply", "shortage_cost"}),
    ({"prices"}, {"price"}),
    ({"inflow"}, {"production"}),
)
_SPELLINGS = {
    "reservoirs": "RESERVOIRS",
    "water_values": "WATER_VALUES",
    "layers_reservoirs": "--reservoirs",
}


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Given:
    """What the user set, by parameter name. Defaults are not among it.

    Attributes:
        flags: From the command line.
        shared: From the top of the study file, which serves every command.
        commands: From the study file's section for each command.
        command: The one that runs.
        areas: From the study file's section for each area.
        section: The one of `areas` that applies; see `for_area`.
        opened: The files that this run has opened, since a pipe can be read only once.
        started: When the run began, in seconds as `time.time` gives them.
    """

    flags: Settings
    study_file: Path | None = None
    shared: Settings = dataclasses.field(default_factory=dict)
    commands: dict[str, Settings] = dataclasses.field(default_factory=dict)
    command: str = ""
    areas: dict[str, Settings] = dataclasses.field(default_factory=dict)
    section: Settings = dataclasses.field(default_factory=dict)
    opened: dict[Path, Any] = dataclasses.field(default_factory=dict)
    started: float = dataclasses.field(default_factory=lambda: time.time())

    def for_area(self, area: str) -> "Given":
        """The same, with that area's section applied if it has one."""
        names = matching_names(area, self.areas)
        return dataclasses.replace(self, section=self.areas[names[0]] if names else {})

    def settings(self) -> Settings:
        """What holds in the end. Each place overrides those before it."""
        own = self.commands.get(self.command, {})
        return functools.reduce(_override, (self.shared, own, self.section, self.flags))

    @property
    def model_maker(self) -> str:
        """The command that makes a model from these settings."""
        return "calibrate" if "stored" in self.settings() else "fit"

    def refuse_flags(self, names: Collection[str], cause: str) -> None:
        """Raise if one of these is on the command line, where it would have no effect."""
        if flags := [flag_of(name) for name in self.flags if name in names]:
            raise InputError(f"{', '.join(flags)} would have no effect, since {cause}")


class ValueType(NamedTuple):
    """A parameter's type, or that of its items if it may be repeated."""

    item: type
    repeats: bool


def check_sections(given: Given, sections: Sequence[str], areas: Sequence[str]) -> None:
    """Refuse any of the study file's `sections` that none of the `areas` would take."""
    if sections and not any(areas):
        pooled = given.settings().get("one_area")
        cause = "--one-area pools them" if pooled else "the reservoirs name no area"
        raise InputError(
            f"{given.study_file} has sections for areas, but {cause}; remove the sections"
        )
    used = {name for area in areas for name in matching_names(area, given.areas)[:1]}
    problems = []
    for name in sections:
        if name not in used and matching_names(name, areas):
            problems.append(f"[areas.{name}] repeats another section in another letter case")
        elif name not in used:
            hint = suggest(name, areas) or f"; found {listing(areas, 30)}"
            problems.append(f"[areas.{name}]: unknown area {name!r}{hint}")
    if problems:
        raise InputError(str(given.study_file), problems)


def _override(weaker: Settings, stronger: Settings) -> Settings:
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
    return _SPELLINGS.get(name) or "--" + name.replace("_", "-")


def _is_group(parameter: inspect.Parameter) -> bool:
    return parameter.annotation is not Given and dataclasses.is_dataclass(parameter.annotation)
