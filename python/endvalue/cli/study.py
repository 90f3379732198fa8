"""The arguments of a disaggregation, declared once for the commands that run one."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast

from typer import Argument, Option

from endvalue._base.names import matching_names, split_names
from endvalue._inputs.alignment import rows_named
from endvalue._layers import Layers
from endvalue._method.sources import AreaWaterValues, covered_weeks
from endvalue.cli.areas import Prepared, missing_input, prepare_area, read_shared, values_of
from endvalue.cli.console import naming_area, tell
from endvalue.cli.history_tables import HistoryTables, history_files, warn_of_shared_figures
from endvalue.cli.parameters import (
    LEVEL_SETTINGS,
    SNOW_TABLES,
    Given,
    check_sections,
    declared_parameters,
)
from endvalue.cli.reading import Reading, protect_inputs, without_warnings
from endvalue.cli.snow_tables import Snow
from endvalue.errors import InputError, InputWarning, listing, quoted, warn
from endvalue.options import CHOICES, Options
from endvalue.reservoirs import Reservoirs
from endvalue.water_values import WaterValues
from endvalue.weeks import Weeks, to_weeks, weeks_at

_Result = TypeVar("_Result", bound=Layers)
_FOR_ALL_AREAS = (
    *("method", "regulation", "layer_value", "repair", "first_year", "check_limits"),
    *("check_recent", "depletion_curve", "depletion_search", "depletion_limits"),
)
_NO_CLOCK = (
    "--at now is read on this machine's clock, which may not be the market's; name that one, as in "
    "--timezone Europe/Oslo"
)


def _choice(name: str, text: str) -> Any:
    return Option(metavar="|".join(CHOICES[name]), help=text)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Study:
    """The inputs, weeks and options that the user chose. Files are read when first needed."""

    reservoirs: Annotated[
        Path | None,
        Argument(metavar="RESERVOIRS", help="DETD file, CSV or Excel table, or EMPS folder."),
    ] = None
    water_values: Annotated[
        Path | None,
        Argument(metavar="WATER_VALUES", help="VVERD file, table or model, or a folder of them."),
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
            "its 00:00, and now means this minute on the clock of --timezone. Needs --first-year.",
        ),
    ] = None
    first_year: Annotated[
        int | None, Option(metavar="YEAR", help="The year that holds week 1 of the study.")
    ] = None
    area: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only this area; may be repeated.")
    ] = None
    only: Annotated[
        list[str] | None,
        Option(
            metavar="NAME,...",
            help="Only these reservoirs, with the layers that they have in their whole area; may "
            "be repeated.",
        ),
    ] = None
    one_area: Annotated[bool, Option(help="Pool all reservoirs under one curve.")] = False
    reading: Reading
    snow_level: Annotated[
        float | None, Option(help="Where the curves have several. From 0; fractions interpolate.")
    ] = None
    snow: Annotated[
        Path | None,
        Option(help="In place of --snow-level: a table of week and snow, in GWh."),
    ] = None
    snow_curve: Annotated[
        Path | None,
        Option(help="For --snow: a table of snow_level and the snow that it stands for."),
    ] = None
    check_units: Annotated[
        bool, Option(help="Warn if --snow is out of proportion to its curve.")
    ] = True
    price_level: Annotated[
        float | None, Option(help="Likewise. Default for a model: from its history.")
    ] = None
    inflow_level: Annotated[float | None, Option(help="As --price-level.")] = None
    scaled_to: Annotated[
        str | None,
        Option(
            metavar="price=P,week=W,filling=F",
            help="Put the values in today's money: multiply them all, so that the water is worth "
            "that price, in their own unit, in that week and at that filling of the area, 0 to 1.",
        ),
    ] = None
    history: HistoryTables
    check_recent: Annotated[
        bool, Option(help="Warn if the history is stale, or lies outside a model's years.")
    ] = True
    check_limits: Annotated[
        bool,
        Option(
            help="Warn if the storage or limits differ from those of the fit, or if the filling of "
            "--scaled-to lies on an end of the curve."
        ),
    ] = True
    check_saved: Annotated[
        bool, Option(help="Warn if the files or keys behind a model or --layers have changed.")
    ] = True
    method: Annotated[str, _choice("method", "How to size the layers.")] = "target"
    smoothing: Annotated[
        int, Option(metavar="WEEKS", help="Weeks to blend on each side of a change of season.")
    ] = 0
    depletion_start: Annotated[int, Option(metavar="WEEK", help="Last week of filling.")] = 40
    depletion_end: Annotated[int, Option(metavar="WEEK", help="Last week of depletion.")] = 18
    start_threshold: Annotated[
        float,
        Option(
            help="The water value that marks the area's filling at the end of depletion, as seen "
            "when depletion starts. In the unit of the curves."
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
        _choice(
            "depletion_curve",
            "Seek the threshold in this week's curve, or in that of depletion's last week.",
        ),
    ] = "week"
    depletion_search: Annotated[
        str,
        _choice(
            "depletion_search",
            "Interpolate between the curve's points, or step to the first at or below the "
            "threshold.",
        ),
    ] = "interpolate"
    depletion_limits: Annotated[
        str,
        _choice(
            "depletion_limits",
            "Spread the filling at the end of depletion under this week's limits, or under those "
            "of depletion's last week.",
        ),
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
    repair: Annotated[
        bool, Option(help="Replace a curve that rises by one that falls, and warn.")
    ] = False
    given: Given

    @property
    def has_weeks(self) -> bool:
        return bool(self.week or self.at)

    def weeks(self) -> Weeks:
        """The weeks of --week or --at, which remember the dates behind them for messages."""
        if self.week and self.at:
            raise InputError("found both --week and --at; give one")
        if self.at:
            if self.first_year is None:
                raise InputError("--at needs the study's first year, as in --first-year 2026")
            for given, (text, moment) in zip(self.at, self.moments, strict=True):
                if text != given:
                    tell(f"note: {given} is {text} in {moment.tzinfo}")
            return weeks_at(self.moments, self.first_year)
        if not self.week:
            raise InputError("choose the weeks, as in --week 30 or --week 1-52, or a moment (--at)")
        if timed := [text for text in self.week if re.search(r"\d-\d\d[T ]\d\d:", text)]:
            raise InputError(f"--week takes no time of day; write --at {quoted(timed[0])}")
        return to_weeks(",".join(self.week), self.first_year)

    @cached_property
    def moments(self) -> list[tuple[str, datetime]]:
        """Those of --at on the market's clock, each with a text for messages."""
        from endvalue._history.clock import find_zone

        zones, moments = list(map(find_zone, self._timezones())), []
        # A whole minute can be typed back, to repeat the run.
        now = datetime.fromtimestamp(self.given.started // 60 * 60, UTC)
        for text in self.at or ():
            is_now = text.strip().lower() == "now"
            moment = now if is_now else _read_moment(text)
            if moment.tzinfo and len(zones) > 1:
                self._check_several_clocks(text, moment, zones, is_now)
            zone = zones[0] if moment.tzinfo and len(zones) == 1 else None
            if is_now and zone is None:
                warn(InputWarning(_NO_CLOCK))
            if is_now or zone:
                moment = moment.astimezone(zone)
            moments.append((f"{moment:%Y-%m-%dT%H:%M}" if is_now or zone else text, moment))
        return moments

    def _check_several_clocks(
        self, text: str, moment: datetime, zones: list[Any], is_now: bool
    ) -> None:
        """A moment with an offset then counts as it is written, which must be on one of them."""
        message = (
            f"--at {text} needs one clock, but the areas have {listing(self._timezones())}; set "
            f"timezone above the first section of {self.given.study_file}"
        )
        if is_now:
            raise InputError(message)
        if all(moment.astimezone(zone).utcoffset() != moment.utcoffset() for zone in zones):
            warn(InputWarning(message))

    def _timezones(self) -> list[str]:
        """Those of the chosen areas. Where they differ, the study's own decides if it has one."""
        areas = self.area or self.given.areas
        zones = {self.given.for_area(area).settings().get("timezone") for area in areas}
        if self.history.timezone and not (self.area and len(zones) == 1):
            return [self.history.timezone]
        return sorted(filter(None, zones))

    @property
    def inputs(self) -> tuple[Reservoirs, dict[str, Any]]:
        """The reservoirs of the chosen areas, and each area's water values."""
        for doubt in self.outdated_models:
            warn(InputWarning(doubt))
        values = {area: own.water_values for area, own in self._prepared.items()}
        return self._with_snow_files, values

    @cached_property
    def _with_snow_files(self) -> Reservoirs:
        """The chosen reservoirs, whose records carry those of the snow into a provenance."""
        records = [record for snow in self._snow.values() for record in snow.files]
        chosen = self._chosen
        return chosen.replace(files=(*chosen.files, *records)) if records else chosen

    @cached_property
    def outdated_models(self) -> list[str]:
        """A warning for each model that the study would no longer make."""
        models = {
            area: (own.water_values, own.options["recent"])
            for area, own in self._prepared.items()
            if not isinstance(own.water_values, WaterValues)
        }
        if not (models and self.check_saved):
            return []
        from endvalue.cli.outdated import Models

        study = Models(self.given)
        return list(filter(None, (study.doubt(area, *own) for area, own in models.items())))

    @property
    def _snow(self) -> dict[str, Snow]:
        return {area: own.snow for area, own in self._prepared.items() if own.snow}

    def covered_weeks(self) -> Sequence[int]:
        """The weeks for which every area has water values, limits and any snow."""
        covered: Sequence[int] = covered_weeks(*self.inputs)
        for snow in self._snow.values():
            covered = [week for week in sorted(snow.gwh) if week in covered]
            if not any(covered):
                raise InputError(f"{snow.path} has none of the weeks that the study covers")
        return covered

    def options(self, weeks: Sequence[float]) -> Options:
        """The keywords for `disaggregate_weeks`. Those that the user left out keep its defaults."""
        settings = self.given.settings()
        options = {name: settings[name] for name in _FOR_ALL_AREAS if name in settings}
        for name in (*LEVEL_SETTINGS, "seasons", "smoothing", "recent"):
            by_area = {area: own.options.get(name) for area, own in self._prepared.items()}
            if name == "snow_level":
                by_area |= {area: snow.levels(weeks) for area, snow in self._snow.items()}
            if any(value is not None for value in by_area.values()):
                options[name] = by_area
        return cast(Options, options)

    def part_of(self, result: _Result) -> _Result:
        """The reservoirs of --only, or else all."""
        if not self.only:
            return result
        return result.only(split_names(self.only, result.reservoirs._name_index))

    def reservoirs_kept(self, reservoirs: Reservoirs) -> Reservoirs:
        """Those that `part_of` keeps. They must never be the input of the method."""
        if not self.only:
            return reservoirs
        names = split_names(self.only, reservoirs._name_index)
        return reservoirs._subset(rows_named(reservoirs, names))

    def read_reservoirs(self, path: Path, areas: list[str] | None) -> Reservoirs:
        reservoirs = self.reading.read_reservoirs(path, areas)
        return reservoirs.as_one_area() if self.one_area else reservoirs

    def protect_inputs(self, output: Path, *others: Path | None) -> None:
        """Refuse to write over one of the study's files, or one of `others`."""
        if not output.is_file():
            return
        protect_inputs(output, self.reservoirs, self.reading.limits, self.given.study_file, *others)
        for given in (self.given, *map(self.given.for_area, self.given.areas)):
            settings = given.settings()
            protect_inputs(output, *map(settings.get, ("water_values", *SNOW_TABLES)))
            protect_inputs(output, *history_files(settings))

    @cached_property
    def _chosen(self) -> Reservoirs:
        if self.reservoirs is None:
            raise missing_input("RESERVOIRS")
        if not (self.water_values or self.given.areas):
            raise missing_input("WATER_VALUES")
        return self.read_reservoirs(self.reservoirs, self.area)

    @cached_property
    def _prepared(self) -> dict[str, Prepared]:
        areas = self._chosen.included.area_names
        shared = read_shared(self.reading, areas)
        if self.given.areas:
            self._check_sections(shared)
        prepared = {}
        for area in areas:
            with naming_area(area, len(areas) > 1 and bool(self.given.areas)):
                values = values_of(area, shared, self.given)
                prepared[area] = prepare_area(area, values, self.given.for_area(area))
        if all(isinstance(own.water_values, WaterValues) for own in prepared.values()):
            cause = "only a model (.npz) takes its levels from a history"
            unused = set(declared_parameters(HistoryTables))
            if self.at:
                unused.remove("timezone")
            self.given.refuse_flags(unused, cause)
        if not any(own.snow for own in prepared.values()):
            cause = (
                "no area takes its snow level from --snow; that needs curves with several levels"
            )
            self.given.refuse_flags(SNOW_TABLES, cause)
        following_inflow = {
            area: own.options["recent"]
            for area, own in prepared.items()
            if own.options.get("recent") and own.water_values.inflow_levels > 1
        }
        warn_of_shared_figures(following_inflow, self.given)
        return prepared

    def _check_sections(self, shared: AreaWaterValues) -> None:
        areas = list(self._chosen.area_names)
        if any(areas) and self.area and self.reservoirs:
            with without_warnings():
                every = self.reading.read_reservoirs(self.reservoirs)
            if any(every.area):
                areas = list(every.area_names)
        if any(areas) and isinstance(shared, Mapping):
            # An area that has water values but no reservoirs may have a section too.
            areas += [area for area in shared if not matching_names(area, areas)]
        check_sections(self.given, list(self.given.areas), areas)


def _read_moment(text: str) -> datetime:
    """ISO text, or any other spelling that a table may have, such as 23.07.2026 08:00."""
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        from endvalue._history.dates import read_moment

        return read_moment(text)
