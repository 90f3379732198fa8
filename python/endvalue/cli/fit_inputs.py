"""The arguments of `endvalue fit` that may differ between areas, and the fit of one area."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from typer import Argument, Option

from endvalue.cli.history_tables import HistoryTables
from endvalue.cli.modelling import Areas, Task
from endvalue.errors import InputError

if TYPE_CHECKING:
    from endvalue.fitting import FittedModel
    from endvalue.history import History


@dataclass(frozen=True, kw_only=True)
class FitTables(HistoryTables):
    """The history tables, with those that only a fit reads."""

    demand: Annotated[
        list[Path] | None, Option(help="Table of demand to meet, in place of --prices.")
    ] = None
    supply: Annotated[
        list[Path] | None, Option(help="Table of other supply for it, and its cost.")
    ] = None
    unregulated: Annotated[
        list[Path] | None, Option(help="Table of further inflow, which cannot be stored.")
    ] = None
    demand_unit: Annotated[str | None, Option(metavar="UNIT", help="As --inflow-unit.")] = None
    supply_unit: Annotated[str | None, Option(metavar="UNIT", help="As --inflow-unit.")] = None


@dataclass(frozen=True, kw_only=True)
class FitInputs:
    """An area, its history, and the options of its fit."""

    inflow_argument: Annotated[
        Path | None, Argument(metavar="INFLOW", help="The same as --inflow, for one file.")
    ] = None
    tables: FitTables
    areas: Areas
    shortage_cost: Annotated[float | None, Option(help="Cost of unmet demand, in --unit.")] = None
    min_filling: Annotated[
        float, Option(metavar="SHARE", help="The least to keep stored, 0 to 1.")
    ] = 0.0
    max_filling: Annotated[float, Option(metavar="SHARE", help="The most, likewise.")] = 1.0
    filling_limits: Annotated[
        Path | None, Option(help="Table of week, and min_filling or max_filling.")
    ] = None
    inflow_levels: Annotated[
        int | None, Option(help="Classes of recent inflow. Default: by market and years.")
    ] = None
    price_levels: Annotated[int | None, Option(help="Classes of recent prices, likewise.")] = None
    discount_rate: Annotated[
        float | None, Option(metavar="SHARE", help="Yearly, such as 0.05. Default: 0.")
    ] = None
    points: Annotated[int | None, Option(help="Points on each curve. Default: 51.")] = None
    grid: Annotated[
        int | None, Option(help="The cells that the fit cuts the storage into. Default: 500.")
    ] = None
    tolerance: Annotated[
        float | None,
        Option(
            help="In --unit, for values to count as settled. Default: 1e-5 of the median price."
        ),
    ] = None
    max_iterations: Annotated[int | None, Option(help="The most years to step back.")] = None
    check_units: Annotated[bool, Option(help="Warn of figures out of proportion.")] = True
    price_taker: Annotated[
        bool, Option(help="Accept --prices for an area large enough to move them.")
    ] = False

    def read(self, task: Task) -> tuple["History", dict[str, Any]]:
        """The area's history, and the other keywords of `fit_water_values`."""
        tables = self._tables()
        self._check_market(tables)
        self._check_size()
        units = {"demand_unit": tables.demand_unit, "supply_unit": tables.supply_unit}
        history = self.areas.read_history(tables, task.area, **units)
        if history.unit is None:
            raise InputError(
                "found no unit for the prices or costs; give it, as in --unit EUR/MWh, or state it "
                "in their heading"
            )
        options = {
            **self.areas.keywords(task),
            "shortage_cost": self.shortage_cost,
            "inflow_levels": self.inflow_levels,
            "price_levels": self.price_levels,
            "discount_rate": self.discount_rate,
            "points": self.points,
            "grid": self.grid,
            "tolerance": self.tolerance,
            "max_iterations": self.max_iterations,
            "check_units": self.check_units,
            "price_taker": self.price_taker,
            **self._read_filling_limits(),
        }
        return history, {name: value for name, value in options.items() if value is not None}

    def _tables(self) -> FitTables:
        if self.inflow_argument is None:
            return self.tables
        if "inflow" in self.areas.given.flags:
            raise InputError(
                f"found both --inflow and the INFLOW {self.inflow_argument}; if a pattern gave "
                "that file, put the pattern in quotes"
            )
        return replace(self.tables, inflow=[self.inflow_argument])

    def _check_market(self, tables: FitTables) -> None:
        if not (tables.inflow or (tables.stored and tables.production)):
            raise InputError(
                "found no INFLOW; give its table (--inflow), or name it in a study file (--config)"
            )
        meets_demand = bool(tables.demand or tables.supply) or self.shortage_cost is not None
        if meets_demand == bool(tables.prices):
            raise InputError("give either --prices, or --demand with --supply and --shortage-cost")
        if meets_demand and (not tables.demand or self.shortage_cost is None):
            raise InputError("a market without --prices needs both --demand and --shortage-cost")

    def _check_size(self) -> None:
        areas = self.areas
        if (areas.storage is None) == (areas.reservoirs is None):
            raise InputError("give either --storage in GWh and --capacity in MW, or --reservoirs")
        if areas.storage is not None and areas.capacity is None:
            raise InputError("--storage needs --capacity, in MW")
        if areas.storage is not None and "limits" in areas.given.flags:
            raise InputError("--limits is for --reservoirs; with --storage, use --filling-limits")
        if not 0 <= self.min_filling <= self.max_filling <= 1:
            raise InputError("--min-filling and --max-filling are rising shares from 0 to 1")

    def _read_filling_limits(self) -> dict[str, Any]:
        """The tighter of the flags and the table."""
        from endvalue._history.market import read_filling_limits

        if self.filling_limits is None:
            return {"min_filling": self.min_filling, "max_filling": self.max_filling}
        reading = self.areas.reading
        lowest, highest = read_filling_limits(
            reading.open(self.filling_limits), **vars(reading.options_for(self.filling_limits))
        )
        return {
            "min_filling": np.maximum(lowest, self.min_filling),
            "max_filling": np.minimum(highest, self.max_filling),
        }


def fit_with_progress(history: "History", **options: Any) -> "FittedModel":
    from endvalue.fitting import fit_water_values

    with _showing_progress() as progress:
        return fit_water_values(history, progress=progress, **options)


@contextmanager
def _showing_progress() -> Iterator[Callable[[int, float], None] | None]:
    """A line that a terminal rewrites. A bar would need to know the number of years to settle."""
    if not sys.stderr.isatty():
        yield None
        return

    def show(years: int, change: float) -> None:
        line = f"Fitting: year {years}, largest change {change:.3g}"
        print(f"\r{line:<60}", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        print(f"\r{'':<60}\r", end="", file=sys.stderr, flush=True)
