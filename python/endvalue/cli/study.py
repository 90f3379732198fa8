"""The arguments of a disaggregation, declared once for the commands that run one."""

import math
import re
import shlex
import warnings
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, cast

from typer import Argument, Option

from endvalue._base.names import matching_names, own_spelling, suggest
from endvalue._method.areas import AreaWaterValues
from endvalue.cli.parameters import LEVEL_SETTINGS, SEASON_SETTINGS, Given
from endvalue.cli.reading import Reading, Unit, protect_inputs
from endvalue.errors import EndValueWarning, InputError, listing
from endvalue.options import CHOICES, Options
from endvalue.reservoirs import Reservoirs
from endvalue.seasons import Seasons
from endvalue.weeks import Weeks, to_weeks, week_at

_FOR_ALL_AREAS = ("method", "regulation", "layer_value", "depletion_curve", "repair", "first_year")


def _choice(name: str, text: str) -> Any:
    return Option(metavar="|".join(CHOICES[name]), help=text)


@dataclass(frozen=True, kw_only=True)
class Study:
    """The inputs, weeks and options that the user chose. Files are read when first needed."""

    reservoirs: Annotated[
        Path | None,
        Argument(metavar="RESERVOIRS", help="DETD file, CSV or Excel table, or EMPS folder."),
    ] = None
    water_values: Annotated[
        Path | None, Argument(metavar="WATER_VALUES", help="VVERD file, table, or EMPS folder.")
    ] = None
    week: Annotated[
        list[str] | None,
        Option(
            "--week",
            "-w",
            metavar="WEEKS",
            help="The end of week 30, or 1-52, or 1-4,30. Week 29.5 lies halfway between two "
            "ends. With --first-year, 2026-12-31 or 2026-01-05..2026-03-01 stand for the ends of "
            "the weeks that hold those dates.",
        ),
    ] = None
    at: Annotated[
        list[str] | None,
        Option(
            metavar="MOMENT",
            help="In place of --week: the very moment, such as 2026-07-23T12:00. A date means "
            "its 00:00. Needs --first-year.",
        ),
    ] = None
    first_year: Annotated[
        int | None, Option(metavar="YEAR", help="The year that holds week 1 of the study.")
    ] = None
    area: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only this area; may be repeated.")
    ] = None
    one_area: Annotated[bool, Option(help="Pool all reservoirs under one curve.")] = False
    reading: Reading
    snow_level: Annotated[
        float | None, Option(help="Where the curves have several. From 0; fractions interpolate.")
    ] = None
    price_level: Annotated[float | None, Option(help="As --snow-level.")] = None
    inflow_level: Annotated[float | None, Option(help="As --snow-level.")] = None
    method: Annotated[str, _choice("method", "How to size the layers.")] = "target"
    smoothing: Annotated[
        int, Option(metavar="WEEKS", help="Weeks to blend on each side of a change of season.")
    ] = 0
    depletion_start: Annotated[int, Option(metavar="WEEK", help="Last week of filling.")] = 40
    depletion_end: Annotated[int, Option(metavar="WEEK", help="Last week of depletion.")] = 18
    start_threshold: Annotated[
        float,
        Option(
            help="The water value that marks that filling when depletion starts, in the unit of "
            "the curves."
        ),
    ] = 15.0
    end_threshold: Annotated[float, Option(help="The same when depletion ends.")] = 10.0
    end_filling: Annotated[
        float | None,
        Option(
            metavar="SHARE",
            help="The area's filling at the end of depletion, 0 to 1. Default: a model's own, "
            "else found by the two thresholds.",
        ),
    ] = None
    depletion_curve: Annotated[
        str,
        _choice("depletion_curve", "Seek the threshold in the week's curve, or depletion's last."),
    ] = "week"
    regulation: Annotated[
        str,
        _choice("regulation", "Degrees of regulation as given, or all from volume and inflow."),
    ] = "given"
    layer_value: Annotated[
        str,
        _choice(
            "layer_value", "The edge that gives a layer its value. Default: upper; a model's mean."
        ),
    ] = "upper"
    repair: Annotated[bool, Option(help="Fit falling curves to rising ones.")] = False
    given: Given

    @property
    def has_weeks(self) -> bool:
        return bool(self.week or self.at)

    def weeks(self) -> Weeks:
        """The weeks of --week or --at, which remember the dates behind them for messages."""
        if self.week and self.at:
            raise InputError("found both --week and --at; give one")
        if self.at:
            return _weeks_at(self.at, self.first_year)
        if not self.week:
            raise InputError("choose the weeks, as in --week 30 or --week 1-52, or a moment (--at)")
        if timed := [text for text in self.week if re.search(r"\d-\d\d[T ]\d\d:", text)]:
            raise InputError(f"--week takes no time of day; write --at {shlex.quote(timed[0])}")
        return to_weeks(",".join(self.week), self.first_year)

    @cached_property
    def inputs(self) -> tuple[Reservoirs, AreaWaterValues]:
        """The reservoirs of the chosen areas, and the water values."""
        reservoirs, water_values = self._paths()
        chosen = self.read_reservoirs(reservoirs, self.area)
        tables = self.reading.read_water_values(water_values, self.unit)
        if self.given.areas:
            self._check_sections(chosen, tables)
        return chosen, tables

    def read_reservoirs(self, path: Path, areas: list[str] | None) -> Reservoirs:
        reservoirs = self.reading.read_reservoirs(path, areas)
        return reservoirs.as_one_area() if self.one_area else reservoirs

    @property
    def has_units_by_area(self) -> bool:
        sections = self.given.areas.values()
        return "unit" not in self.given.flags and any("unit" in section for section in sections)

    @cached_property
    def unit(self) -> Unit:
        """The unit of the water values; by area if the study file has that."""
        if not self.has_units_by_area:
            return self.reading.unit
        with _without_warnings():
            tables = self.reading.read_water_values(self._paths()[1], None)
        areas = tables if isinstance(tables, Mapping) else self._read_area_names(self.area)
        return {area: self._settings_of(area).get("unit") for area in areas}

    def options(self) -> Options:
        """The keywords for `disaggregate`."""
        settings = self.given.settings()
        options = {name: settings[name] for name in _FOR_ALL_AREAS if name in settings}
        for name, value in options.items():
            if isinstance(value, str):
                options[name] = own_spelling(value, CHOICES[name])
        if not self.given.areas:
            return cast(Options, options | _area_options(settings))
        for area in self.inputs[0].included.area_names:
            try:
                own = _area_options(self._settings_of(area))
            except InputError as error:
                raise InputError(f"area {area}: {error}") from None
            for name, value in own.items():
                options.setdefault(name, {})[area] = value
        return cast(Options, options)

    def protect_inputs(self, output: Path, *others: Path | None) -> None:
        """Refuse to write over one of the study's files, or one of `others`."""
        own = self.reservoirs, self.water_values, self.reading.limits, self.given.study_file
        protect_inputs(output, *own, *others)

    def _paths(self) -> tuple[Path, Path]:
        if self.reservoirs is None or self.water_values is None:
            raise InputError(
                f"found no {'WATER_VALUES' if self.reservoirs else 'RESERVOIRS'}; give the "
                "reservoirs and then the water values, or name them in a study file (--config)"
            )
        return self.reservoirs, self.water_values

    def _read_area_names(self, chosen: list[str] | None) -> tuple[str, ...]:
        with _without_warnings():
            return self.reading.read_reservoirs(self._paths()[0], chosen).area_names

    def _settings_of(self, area: str) -> dict[str, Any]:
        return self.given.for_area(area).settings()

    def _check_sections(self, reservoirs: Reservoirs, tables: AreaWaterValues) -> None:
        """Refuse a section that no area would ever take its settings from."""
        file, sections = self.given.study_file, self.given.areas
        if not any(reservoirs.area_names):
            cause = "--one-area pools them" if self.one_area else "the reservoirs name no area"
            raise InputError(f"{file} has sections for areas, but {cause}; remove the sections")
        areas = list(self._read_area_names(None) if self.area else reservoirs.area_names)
        if isinstance(tables, Mapping):
            # An area without reservoirs still has water values.
            areas += [area for area in tables if not matching_names(area, areas)]
        used = {name for area in areas for name in matching_names(area, sections)[:1]}
        problems = []
        for name in sections:
            if name not in used and matching_names(name, areas):
                problems.append(f"[areas.{name}] repeats another section in another letter case")
            elif name not in used:
                hint = suggest(name, areas) or f"; found {listing(areas, 30)}"
                problems.append(f"[areas.{name}]: unknown area {name!r}{hint}")
        if problems:
            raise InputError(str(file), problems)


def _area_options(settings: dict[str, Any]) -> dict[str, Any]:
    # Seasons must see which thresholds are the user's: only its defaults can misfit the unit.
    seasons = Seasons(**{name: settings[name] for name in SEASON_SETTINGS if name in settings})
    if seasons.end_filling is not None and {"start_threshold", "end_threshold"} & settings.keys():
        raise InputError("--end-filling takes the place of the thresholds; give one of them")
    levels = {name: settings.get(name) for name in LEVEL_SETTINGS}
    return {"seasons": seasons, "smoothing": settings.get("smoothing", 0), **levels}


def _weeks_at(moments: list[str], first_year: int | None) -> Weeks:
    if first_year is None:
        raise InputError("--at needs the study's first year, as in --first-year 2026")
    weeks = to_weeks([week_at(moment, first_year) for moment in moments])
    origins: dict[float, str] = {}
    for moment, week in zip(moments, weeks, strict=True):
        for needed in (week, math.floor(week), math.ceil(week)):
            origins.setdefault(needed, f"{moment} is at week {week:.6g}")
    return weeks.with_origins(origins)


def _without_warnings() -> AbstractContextManager[None]:
    """For a look at a file whose real reading gives the warnings."""
    return warnings.catch_warnings(action="ignore", category=EndValueWarning)
