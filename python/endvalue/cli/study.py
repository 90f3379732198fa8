"""The arguments of a disaggregation, declared once for the commands that run one."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, cast

from typer import Argument, Option

from endvalue._base.names import matching_names
from endvalue._method.areas import AreaWaterValues
from endvalue.cli.parameters import SEASON_SETTINGS, Given
from endvalue.cli.reading import Reading, protect_inputs
from endvalue.errors import InputError
from endvalue.options import CHOICES, Options
from endvalue.reservoirs import Reservoirs
from endvalue.seasons import Seasons
from endvalue.weeks import to_weeks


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
        Option("--week", "-w", metavar="WEEKS", help="30, 29.5, 1-52, 1-4,30, or dates."),
    ] = None
    first_year: Annotated[int | None, Option(help="The study's first year, for dates.")] = None
    area: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only this area; may be repeated.")
    ] = None
    one_area: Annotated[bool, Option(help="Pool all reservoirs.")] = False
    reading: Reading
    snow_level: Annotated[float | None, Option(help="From 0; fractions interpolate.")] = None
    price_level: Annotated[float | None, Option(help="As --snow-level.")] = None
    inflow_level: Annotated[float | None, Option(help="As --snow-level.")] = None
    method: Annotated[str, _choice("method", "How to size the layers.")] = "target"
    smoothing: Annotated[int, Option(help="Weeks to blend on each side of a season change.")] = 0
    depletion_start: Annotated[int, Option(help="Last week of filling.")] = 40
    depletion_end: Annotated[int, Option(help="Last week of depletion.")] = 18
    start_threshold: Annotated[
        float, Option(help="Depletion threshold at the start, in the water values' unit.")
    ] = 15.0
    end_threshold: Annotated[float, Option(help="The same at the end.")] = 10.0
    depletion_curve: Annotated[
        str, _choice("depletion_curve", "Whose curve the threshold is sought in.")
    ] = "week"
    regulation: Annotated[
        str, _choice("regulation", "As given, or from volume and inflow throughout.")
    ] = "given"
    layer_value: Annotated[
        str, _choice("layer_value", "The edge that gives a layer its value.")
    ] = "upper"
    repair: Annotated[bool, Option(help="Fit falling curves to rising ones.")] = False
    given: Given

    def weeks(self) -> tuple[int, ...]:
        if not self.week:
            raise InputError("choose the weeks, as in --week 30 or --week 1-52")
        return to_weeks(",".join(self.week), self.first_year)

    def one_week(self) -> int:
        weeks = self.weeks()
        if len(weeks) > 1:
            raise InputError(f"this command takes one week, found {len(weeks)}")
        return weeks[0]

    @cached_property
    def inputs(self) -> tuple[Reservoirs, AreaWaterValues]:
        """The reservoirs of the chosen areas, and the water values."""
        if self.reservoirs is None or self.water_values is None:
            raise InputError(
                f"found no {'WATER_VALUES' if self.reservoirs else 'RESERVOIRS'}; give the "
                "reservoirs and then the water values, or name them in a study file (--config)"
            )
        reservoirs = self.reading.read_reservoirs(self.reservoirs)
        if self.area:
            reservoirs = reservoirs.select(*self.chosen_areas(reservoirs))
        if self.one_area:
            reservoirs = reservoirs.as_one_area()
        return reservoirs, self.reading.read_water_values(self.water_values, self.reading.unit)

    def chosen_areas(self, reservoirs: Reservoirs) -> list[str]:
        """The areas of --area, in the reservoirs' own spelling."""
        names = reservoirs.area_names
        return [(matching_names(area, names) or [area])[0] for area in self.area or names]

    def options(self) -> Options:
        """The keywords for `disaggregate`."""
        settings = self.given.settings()
        seasons = Seasons(**{name: settings[name] for name in SEASON_SETTINGS if name in settings})
        names = Options.__annotations__.keys() - {"seasons"}
        return cast(Options, {name: getattr(self, name) for name in names} | {"seasons": seasons})

    def protect_inputs(self, output: Path, *others: Path | None) -> None:
        """Refuse to write over one of the study's files, or one of `others`."""
        own = self.reservoirs, self.water_values, self.reading.limits, self.given.study_file
        protect_inputs(output, *own, *others)
