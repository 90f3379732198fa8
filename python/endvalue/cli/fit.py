"""`endvalue fit`: computes areas' water values from their history."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import numpy as np
from typer import Argument, Option

from endvalue._saved.tables import marks_of
from endvalue.cli import figures
from endvalue.cli.areas import depletion_weeks
from endvalue.cli.changes import Recipe
from endvalue.cli.console import answer, count, naming_area, shows_progress, tell
from endvalue.cli.history_tables import HistoryTables, warn_of_shared_figures
from endvalue.cli.modelling import (
    Areas,
    ModelOutput,
    Task,
    drawing,
    is_model_file,
    model_name,
    tell_written,
    write_models,
)
from endvalue.cli.parameters import Json, Strict, Style, Threads, call_with
from endvalue.cli.reading import MODEL_SUFFIX, VVERD_SUFFIXES
from endvalue.errors import InputError, InputWarning, quoted, warn
from endvalue.size_limits import check_size
from endvalue.weeks import YEAR, describe_years

if TYPE_CHECKING:
    from endvalue.fitting import FittedModel
    from endvalue.history import History

_OUTPUTS = (MODEL_SUFFIX, ".csv", ".xlsx", *VVERD_SUFFIXES)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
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


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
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
        self._check_market(self._tables())
        self._check_size()
        history = self.read_history(task.area)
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
            **self.read_filling_limits(),
        }
        files = (*history.files, *Recipe(task.given, "fit", FitInputs).record([task.area]))
        if self.filling_limits:
            files += (self.areas.reading.open(self.filling_limits).record("filling_limits"),)
        chosen = {name: value for name, value in options.items() if value is not None}
        return replace(history, files=files), chosen

    def read_history(self, area: str) -> "History":
        units = {"demand_unit": self.tables.demand_unit, "supply_unit": self.tables.supply_unit}
        return self.areas.read_history(self._tables(), area, **units)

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

    def read_filling_limits(self) -> dict[str, Any]:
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


def fit(
    inputs: FitInputs,
    output: ModelOutput = None,
    picture: Annotated[
        Path | None, Option(help="Percentiles of the simulated filling: .png, .svg or .pdf.")
    ] = None,
    curves_only: Annotated[
        bool, Option(help="Accept an -o of .csv, .xlsx or .SAMK, which holds no whole model.")
    ] = False,
    style: Style = "standard",
    threads: Threads = None,
    strict: Strict = False,
    json: Json = False,
) -> None:
    """Fit a model of water values to an area's inflow and market.

    With --prices it is a producer too small to move them, and with --demand a whole system. The
    area is on its own: no trade, no snow, no head effects.

    Examples:
      endvalue fit --config study/fitted.toml
      endvalue fit --inflow study/inflow.csv --prices study/prices.csv \\
          --reservoirs study/reservoirs.csv --area Fjell -o Fjell.npz

    The other commands take the model as their water values, and today's levels from --inflow and
    --prices. Either every area's model is saved, or none is.
    """
    marks_of(cast(Any, style))
    inputs.areas.check_picture(picture)
    # Every area is read before any is fitted, so that a fault in the last one shows at once.
    histories, options = {}, {}
    with inputs.areas.reading.noting():
        tasks = inputs.areas.plan("fit", output, _OUTPUTS)
        for task in tasks:
            with naming_area(task.area, len(tasks) > 1):
                own = call_with(FitInputs, task.given)
                histories[task.area], options[task.area] = own.read(task)
    warn_of_shared_figures(histories, inputs.areas.given)
    for remark in dict.fromkeys(x for history in histories.values() for x in history.remarks):
        tell(f"note: {remark}")

    models, trials = [], []
    for task in tasks:
        history, check_units = histories[task.area], options[task.area]["check_units"]
        with naming_area(task.area, len(tasks) > 1):
            model = _fit_with_progress(history, threads=threads, **options[task.area])
            _check_rows(task.output, model)
            models.append(model)
            trials.append(_Trial(task, model, history, check_units))

    curves = tasks[0].output if tasks[0].output and not is_model_file(tasks[0].output) else None
    if curves and not curves_only:
        _warn_of_curves(curves, models[0])
    summaries = ["\n".join(trial.describe()) for trial in trials]
    with drawing(picture, [(model.area, model.plot_filling) for model in models]):
        if curves:
            _write_curves(curves, models[0], style)
        else:
            write_models(tasks, models)
    answer(lambda: "\n\n".join(summaries), lambda: {"models": [x.figures() for x in trials]})
    tell_written(tasks, picture)


class _Trial:
    """How a new model runs its own history, and what it makes of the history's last week."""

    def __init__(
        self, task: Task, model: "FittedModel", history: "History", check_units: bool
    ) -> None:
        self.task, self.model, self.history = task, model, history
        run, years = model.simulate(check_units=False), len(history.years)
        self.lowest, self.highest = run.filling.min(), run.filling.max()
        self.spill, self.shortage = run.spill.sum() / years, run.shortage.sum() / years
        week = history.last_week
        # The days after a week have its levels, and those after week 52 follow any week 53.
        self.levels = model.levels(
            week + 0.5, recent=history, first_year=history.last_year, check_units=check_units
        )
        curve = model.water_values.curve(week, **self.levels)
        self.middle = np.interp(0.5, np.linspace(0, 1, len(curve)), curve)

    def figures(self) -> dict[str, Any]:
        return figures.of_model(self.model, self.task.output) | {
            "lowest_filling": figures.figure(self.lowest, figures.SHARE),
            "highest_filling": figures.figure(self.highest, figures.SHARE),
            "spill": figures.figure(self.spill, "GWh/year"),
            "shortage": figures.figure(self.shortage, "GWh/year"),
            "last_year": self.history.last_year,
            "middle_value": figures.figure(self.middle, self.model.unit, self.history.last_week),
            **self.levels,
        }

    def describe(self) -> Iterator[str]:
        task, model, history = self.task, self.model, self.history
        yield (
            f"{model.area or 'Area'}: {model.storage:,.0f} GWh of storage, {model.capacity:,.0f} "
            f"MW, and {figures.yearly_inflow(model):,.0f} GWh of inflow a year."
        )
        yield (
            f"Fitted to {describe_years(history.years)}, with "
            f"{count(model.inflow_levels, 'inflow level')} and "
            f"{count(model.price_levels, 'price level')}."
        )
        yield (
            f"Simulated: filling from {self.lowest:.0%} to {self.highest:.0%}; "
            f"{self.spill:,.1f} GWh of spill and {self.shortage:,.1f} GWh of shortage a year."
        )
        yield (
            f"The history ends with week {history.last_week} of year {history.last_year}, when the "
            f"middle of the curve is {self.middle:.4g} {model.unit}."
        )
        if task.output is None or not is_model_file(task.output):
            flags = _flags_for_curves(task, model, history.last_week, dict(self.levels))
            yield "Flags with that week's levels, for `endvalue layers` and `endvalue value`:"
            yield "  " + " ".join(map(quoted, flags))


def _flags_for_curves(
    task: Task, model: "FittedModel", week: int, levels: dict[str, Any]
) -> Iterator[str]:
    """What the other commands must be told when they get the curves without their model."""
    settings = task.given.settings()
    yield from ("--week", str(week))
    if model.inflow_levels > 1:
        yield from ("--inflow-level", f"{levels['inflow_level']:.3f}")
    if model.price_levels > 1:
        yield from ("--price-level", f"{levels['price_level']:.3f}")
    weeks = depletion_weeks(settings)
    seasons = model.seasons(**weeks)
    yield from ("--end-filling", f"{seasons.end_filling:.3f}", "--unit", model.unit)
    if weeks:
        yield from ("--depletion-start", str(seasons.depletion_start))
        yield from ("--depletion-end", str(seasons.depletion_end))
    # A table holds the fit's limits, and warns where it is used with others. VVERD cannot.
    if task.reservoirs is None or not (
        task.output and task.output.suffix.lower() in VVERD_SUFFIXES
    ):
        return
    if "limits" in settings:
        yield from ("--limits", str(settings["limits"]))
    if not settings.get("restrictions", True):
        yield "--no-restrictions"
    if settings.get("include_buffers"):
        yield "--include-buffers"
    if settings.get("pumps"):
        yield "--pumps"


def _check_rows(output: Path | None, model: "FittedModel") -> None:
    """Refuse a workbook that is too large before its rows are made, which takes far longer."""
    from endvalue._saved.tables import MAX_SHEET_ROWS

    if output and output.suffix.lower() == ".xlsx":
        rows = YEAR * model.price_levels * model.inflow_levels * model.points
        check_size(
            f"{output}: rows", rows, MAX_SHEET_ROWS, "save a model (.npz), or fewer --points"
        )


def _warn_of_curves(path: Path, model: "FittedModel") -> None:
    lost = "seasons and levels"
    if path.suffix.lower() in VVERD_SUFFIXES:
        lost = f"unit ({model.unit}), area ({model.area or 'unnamed'}), limits, {lost}"
    warn(
        InputWarning(
            f"{path} holds the curves alone, so their {lost} must be given by hand, and the "
            f"printed levels hold only for this week. Save the whole model with -o "
            f"{quoted(model_name(model.area))}, or accept that with --curves-only"
        )
    )


def _write_curves(path: Path, model: "FittedModel", style: Any) -> None:
    """VVERD, or a table with a row for each point."""
    from endvalue._saved.tables import write_table
    from endvalue.readers.vverd import write_vverd

    if path.suffix.lower() in VVERD_SUFFIXES:
        write_vverd(path, model.water_values, unit=model.unit)
    else:
        write_table(path, _table_of(model), style)


def _table_of(model: "FittedModel") -> dict[str, Any]:
    from endvalue._inputs.fitted_for import limit_columns

    values = model.water_values
    week, price_level, _, inflow_level, point = np.indices(values.table.shape).reshape(5, -1)
    area = {"area": [model.area] * len(week)} if model.area else {}
    return {
        **area,
        "week": week + values.first_week,
        "price_level": price_level,
        "inflow_level": inflow_level,
        "fill (%)": 100 * point / (values.points - 1),
        f"value ({values.unit})": values.table.ravel(),
        **limit_columns(values),
    }


def _fit_with_progress(history: "History", **options: Any) -> "FittedModel":
    from endvalue.fitting import fit_water_values

    with _showing_progress() as progress:
        return fit_water_values(history, progress=progress, **options)


@contextmanager
def _showing_progress() -> Iterator[Callable[[int, float], None] | None]:
    """A line that a terminal rewrites. A bar would need to know the number of years to settle."""
    if not shows_progress():
        yield None
        return

    def show(years: int, change: float) -> None:
        line = f"Fitting: year {years}, largest change {change:.3g}"
        print(f"\r{line:<60}", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        print(f"\r{'':<60}\r", end="", file=sys.stderr, flush=True)
