"""The arguments of `endvalue fit` that name its history and its area."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from typer import Argument, Option

from endvalue.cli.parameters import Given
from endvalue.cli.reading import Reading, protect_inputs
from endvalue.errors import InputError, listing
from endvalue.reservoirs import Reservoirs

if TYPE_CHECKING:
    from endvalue.readers import History


@dataclass(frozen=True, kw_only=True)
class FitReading(Reading):
    """The reading options, less those for water values."""

    unit: Annotated[
        str | None, Option(help="Of prices and costs, such as EUR/MWh. Default: as stated.")
    ] = None
    sheet: Annotated[
        str | None, Option(help="Excel sheet of the reservoirs if they have any, else the history.")
    ] = None
    order: None = field(default=None, init=False)
    first_week: None = field(default=None, init=False)
    water_values_sheet: None = field(default=None, init=False)


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """The history and the area, as the user gave them."""

    inflow: Annotated[
        Path | None, Argument(metavar="INFLOW", help="Table by year and week, or by date.")
    ] = None
    prices: Annotated[Path | None, Option(help="Table of prices, for a price taker.")] = None
    demand: Annotated[Path | None, Option(help="Table of demand, in place of prices.")] = None
    supply: Annotated[Path | None, Option(help="Table of other supply and its cost.")] = None
    shortage_cost: Annotated[float | None, Option(help="Of demand that is not met.")] = None
    unregulated: Annotated[
        Path | None, Option(help="Table of further inflow, which cannot be stored.")
    ] = None
    storage: Annotated[float | None, Option(help="GWh when the area is full.")] = None
    capacity: Annotated[float | None, Option(help="MW of all its plants.")] = None
    reservoirs: Annotated[
        Path | None, Option(help="In place of --storage and --capacity; their limits apply.")
    ] = None
    area: Annotated[
        list[str] | None, Option(metavar="NAME", help="The area, where the files hold several.")
    ] = None
    one_area: Annotated[bool, Option(help="Pool all reservoirs.")] = False
    min_filling: Annotated[float, Option(help="Share of the storage, in every week.")] = 0.0
    max_filling: Annotated[float, Option(help="As --min-filling.")] = 1.0
    filling_limits: Annotated[
        Path | None, Option(help="Table of week, and min_filling or max_filling.")
    ] = None
    years: Annotated[
        str | None, Option(help="Such as 1991-2020 or 1-10,15. Default: all in common.")
    ] = None
    inflow_unit: Annotated[
        str | None, Option(help="GWh, MWh or MW, for a table that does not say.")
    ] = None
    demand_unit: Annotated[str | None, Option(help="As --inflow-unit.")] = None
    supply_unit: Annotated[str | None, Option(help="As --inflow-unit.")] = None
    timezone: Annotated[str | None, Option(help="The market's clock, such as Europe/Oslo.")] = None
    history_sheet: Annotated[
        list[str] | None,
        Option(metavar="TABLE=SHEET", help="Such as prices=Spot; may be repeated."),
    ] = None
    reading: FitReading
    given: Given

    def __post_init__(self) -> None:
        if self.inflow is None:
            raise InputError(
                "found no INFLOW; give its table, or name it in a study file (--config)"
            )
        meets_demand = (self.demand, self.supply, self.shortage_cost) != (None, None, None)
        if meets_demand == (self.prices is not None):
            raise InputError("give either --prices, or --demand with --supply and --shortage-cost")
        if meets_demand and (self.demand is None or self.shortage_cost is None):
            raise InputError("a market without --prices needs both --demand and --shortage-cost")
        if (self.storage is None) == (self.reservoirs is None):
            raise InputError("give either --storage in GWh and --capacity in MW, or --reservoirs")
        if self.storage is not None and self.capacity is None:
            raise InputError("--storage needs --capacity, in MW")
        if self.storage is not None and "limits" in self.given.flags:
            raise InputError("--limits is for --reservoirs; with --storage, use --filling-limits")
        if len(self.area or ()) > 1 and not self.one_area:
            raise InputError("water values are fitted to one area; give --area once, or --one-area")
        if not 0 <= self.min_filling <= self.max_filling <= 1:
            raise InputError("--min-filling and --max-filling are rising shares from 0 to 1")

    @property
    def tables(self) -> dict[str, Path]:
        """By the names of `read_history`'s arguments."""
        names = ("inflow", "unregulated", "prices", "demand", "supply")
        return {name: getattr(self, name) for name in names if getattr(self, name)}

    def protect(self, output: Path) -> None:
        """Refuse to write over an input file."""
        others = self.reservoirs, self.reading.limits, self.filling_limits, self.given.study_file
        protect_inputs(output, *self.tables.values(), *others)
        # An EMPS folder's water values are the user's input to other commands.
        if self.reservoirs and self.reservoirs.is_dir():
            protect_inputs(output, *self.reservoirs.iterdir())

    def read_reservoirs(self) -> Reservoirs | None:
        if self.reservoirs is None:
            return None
        reading = (
            self.reading if self._sheet_is_of_reservoirs() else replace(self.reading, sheet=None)
        )
        found = reading.read_reservoirs(self.reservoirs, self.area)
        if self.one_area:
            return found.as_one_area()
        if len(found.area_names) > 1:
            raise InputError(
                f"water values are fitted to one area, found {listing(found.area_names)}; choose "
                "one with --area, or pool them with --one-area"
            )
        return found

    def read_history(self, reservoirs: Reservoirs | None) -> "History":
        from endvalue.readers import read_history

        area = self.area[0] if self.area and len(self.area) == 1 else None
        if area is None and reservoirs is not None:
            area = reservoirs.area_names[0] or None
        sources: dict[str, Any] = {name: self.reading.open(x) for name, x in self.tables.items()}
        sheets = {}
        if self.reading.sheet and not self._sheet_is_of_reservoirs():
            workbooks = [name for name, source in sources.items() if source.form == "workbook"]
            sheets = dict.fromkeys(workbooks or ["inflow"], self.reading.sheet)
        history = read_history(
            **sources,
            area=area,
            years=_parse_years(self.years) if self.years else None,
            unit=self.given.for_area(area or "").settings().get("unit"),
            inflow_unit=self.inflow_unit,
            demand_unit=self.demand_unit,
            supply_unit=self.supply_unit,
            timezone=self.timezone,
            **vars(self.reading.options_for(*self.tables.values()))
            | {"sheet": sheets | _parse_sheets(self.history_sheet or []) or None},
        )
        if history.unit is None:
            raise InputError(
                "found no unit for the prices or costs; give it, as in --unit EUR/MWh, or state it "
                "in their heading"
            )
        return history

    def read_filling_limits(self) -> dict[str, Any]:
        """The tighter of the flags and the table."""
        from endvalue.readers._history.market import read_filling_limits

        if self.filling_limits is None:
            return {"min_filling": self.min_filling, "max_filling": self.max_filling}
        options = {
            k: v for k, v in vars(self.reading.options_for(self.filling_limits)).items() if v
        }
        lowest, highest = read_filling_limits(self.reading.open(self.filling_limits), **options)
        return {
            "min_filling": np.maximum(lowest, self.min_filling),
            "max_filling": np.minimum(highest, self.max_filling),
        }

    def _sheet_is_of_reservoirs(self) -> bool:
        paths = filter(None, (self.reservoirs, self.reading.limits))
        return any(self.reading.open(path).form == "workbook" for path in paths)


def _parse_years(text: str) -> list[int]:
    years: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,4})\s*(?:(?:[-–:]|\.\.)\s*(\d{1,4})\s*)?", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not span:
            raise InputError(f"--years is {text!r}; expected such as 1991-2020 or 1-10,15")
        years += span
    return years


def _parse_sheets(pairs: list[str]) -> dict[str, str]:
    sheets: dict[str, str] = {}
    for pair in pairs:
        table, _, sheet = pair.partition("=")
        if not sheet or sheets.setdefault(table, sheet) != sheet:
            raise InputError(
                f"--history-sheet is {pair!r}; expected one sheet for a table, as in prices=Spot"
            )
    return sheets
