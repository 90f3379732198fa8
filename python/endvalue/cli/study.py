"""The arguments that `layers`, `verify`, `plot` and `attach` share, declared once."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, cast

from typer import Argument, Option

from endvalue._base.names import matching_names
from endvalue._method.areas import AreaWaterValues
from endvalue.errors import InputError
from endvalue.options import CHOICES, Options
from endvalue.readers import read_reservoirs, read_water_values
from endvalue.readers._sources import TABLES, open_source
from endvalue.reservoirs import Reservoirs
from endvalue.seasons import Seasons
from endvalue.weeks import to_weeks


def _choice(name: str, text: str) -> Any:
    return Option(metavar="|".join(CHOICES[name]), help=text)


def _default(name: str) -> Any:
    return CHOICES[name][0]


@dataclasses.dataclass(frozen=True)
class Study:
    reservoirs: Annotated[
        Path, Argument(metavar="RESERVOIRS", help="DETD file, CSV or Excel table, or EMPS folder.")
    ]
    water_values: Annotated[
        Path, Argument(metavar="WATER_VALUES", help="VVERD file, table, or EMPS folder.")
    ]
    week: Annotated[
        list[str] | None,
        Option(
            "--week", "-w", metavar="WEEKS", help="30, 1-52, 1-4,30, or dates with --first-year."
        ),
    ] = None
    first_year: Annotated[int | None, Option(help="The study's first year, for dates.")] = None
    unit: Annotated[
        str | None,
        Option(help="Of the water values, such as EUR/MWh. Default: as stated, else mu/GWh."),
    ] = None
    snow_level: Annotated[float | None, Option(help="From 0; fractions interpolate.")] = None
    price_level: Annotated[float | None, Option(help="As --snow-level.")] = None
    inflow_level: Annotated[float | None, Option(help="As --snow-level.")] = None
    method: Annotated[str, _choice("method", "How to size the layers.")] = _default("method")
    smoothing: Annotated[int, Option(help="Weeks to blend on each side of a season change.")] = 0
    depletion_start: Annotated[int, Option(help="Last week of filling.")] = Seasons.depletion_start
    depletion_end: Annotated[int, Option(help="Last week of depletion.")] = Seasons.depletion_end
    start_threshold: Annotated[
        float, Option(help="Depletion threshold at the start, in the water values' unit.")
    ] = Seasons.start_threshold
    end_threshold: Annotated[float, Option(help="The same at the end.")] = Seasons.end_threshold
    depletion_curve: Annotated[
        str, _choice("depletion_curve", "Whose curve the threshold is sought in.")
    ] = _default("depletion_curve")
    regulation: Annotated[
        str, _choice("regulation", "As given, or from volume and inflow throughout.")
    ] = _default("regulation")
    layer_value: Annotated[
        str, _choice("layer_value", "The edge that gives a layer its value.")
    ] = _default("layer_value")
    repair: Annotated[bool, Option("--repair", help="Fit falling curves to rising ones.")] = False
    limits: Annotated[Path | None, Option(help="Table of weekly volume limits.")] = None
    restrictions: Annotated[bool, Option(help="Use the limits that RESERVOIRS holds.")] = True
    include_buffers: Annotated[
        bool, Option("--include-buffers", help="Give buffer reservoirs end values too.")
    ] = False
    area: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only this area; may be repeated.")
    ] = None
    one_area: Annotated[bool, Option("--one-area", help="Pool all reservoirs.")] = False
    order: Annotated[
        str | None,
        Option(metavar="empty_to_full|full_to_empty", help="For a table that does not say."),
    ] = None
    first_week: Annotated[
        int | None, Option(help="The first row's week, for a table that does not say.")
    ] = None
    sheet: Annotated[str | None, Option(help="Excel sheet of RESERVOIRS.")] = None
    water_values_sheet: Annotated[str | None, Option(help="Excel sheet of WATER_VALUES.")] = None
    decimal: Annotated[str | None, Option(help="Decimal mark in tables: . or ,")] = None
    encoding: Annotated[str | None, Option(help="Of text tables, such as cp1252.")] = None

    def weeks(self) -> tuple[int, ...]:
        if not self.week:
            raise InputError("choose the weeks, as in --week 30 or --week 1-52")
        return to_weeks(",".join(self.week), self.first_year)

    def one_week(self) -> int:
        weeks = self.weeks()
        if len(weeks) > 1:
            raise InputError(f"this command takes one week, found {len(weeks)}")
        return weeks[0]

    def options(self) -> Options:
        seasons = Seasons(**{f.name: getattr(self, f.name) for f in dataclasses.fields(Seasons)})
        names = Options.__annotations__.keys() - {"seasons"}
        return cast(Options, {name: getattr(self, name) for name in names} | {"seasons": seasons})

    def read_reservoirs(self) -> Reservoirs:
        reservoirs = read_reservoirs(
            self.reservoirs,
            include_buffers=self.include_buffers,
            restrictions=self.restrictions,
            limits=self.limits,
            sheet=self.sheet,
            **self.text_options(self.reservoirs, self.limits),
        )
        if self.area:
            names = reservoirs.area_names
            wanted = [(matching_names(area, names) or [area])[0] for area in self.area]
            reservoirs = reservoirs.select(*wanted)
        return reservoirs.as_one_area() if self.one_area else reservoirs

    def read_water_values(self) -> AreaWaterValues:
        return read_water_values(
            self.water_values,
            self.unit,
            order=cast(Any, self.order),
            first_week=self.first_week,
            sheet=self.water_values_sheet,
            **self.text_options(self.water_values),
        )

    def text_options(self, *paths: Path | None) -> dict[str, Any]:
        """--decimal and --encoding serve every table, and pass other files by."""
        if self.decimal is None and self.encoding is None:
            return {}
        forms = {open_source(path).form for path in paths if path}
        if forms.isdisjoint(TABLES):
            return {}
        return {"decimal": self.decimal, "encoding": self.encoding if "text" in forms else None}

    def protect_inputs(self, output: Path, *others: Path) -> None:
        inputs = [self.reservoirs, self.water_values, self.limits, *others]
        if output.is_file() and any(p and p.exists() and output.samefile(p) for p in inputs):
            raise InputError(f"{output} is one of the input files; choose another output")


def takes_study(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of `Study` in place of the command's parameter `study`."""
    shared = inspect.signature(Study).parameters
    parameters: list[inspect.Parameter] = []
    for parameter in inspect.signature(command).parameters.values():
        parameters += shared.values() if parameter.name == "study" else [parameter]

    @functools.wraps(command)
    def run(**given: Any) -> None:
        command(study=Study(**{name: given.pop(name) for name in shared}), **given)

    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    run.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in keywords}
    return run
