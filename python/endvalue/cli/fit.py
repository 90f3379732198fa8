"""`endvalue fit`: computes an area's water values from its history."""

import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from typer import Option

from endvalue._base.extras import require
from endvalue._base.files import atomic_path
from endvalue.cli.console import count, tell
from endvalue.cli.fit_inputs import Inputs
from endvalue.errors import InputError, listing
from endvalue.water_values import WaterValues

if TYPE_CHECKING:
    from endvalue.fitting import FittedModel, Market
    from endvalue.readers import History

_VVERD = (".samk", ".eops", ".vverd")
_TABLES = (".csv", ".xlsx")
_PICTURES = (".png", ".svg", ".pdf")


def fit(
    inputs: Inputs,
    output: Annotated[
        Path | None, Option("--output", "-o", help="The water values: .csv, .xlsx or .SAMK.")
    ] = None,
    style: Annotated[
        str, Option(metavar="standard|nordic", help="Nordic CSV has ; and decimal commas.")
    ] = "standard",
    picture: Annotated[
        Path | None, Option(help="Percentiles of the simulated filling: .png, .svg or .pdf.")
    ] = None,
    inflow_levels: Annotated[
        int | None, Option(help="Classes of recent inflow. Default: by market and years.")
    ] = None,
    price_levels: Annotated[int | None, Option(help="Classes of recent prices, likewise.")] = None,
    discount_rate: Annotated[float | None, Option(help="A share a year, such as 0.05.")] = None,
    points: Annotated[int | None, Option(help="On each curve. Default: 51.")] = None,
    grid: Annotated[int | None, Option(help="Layers that the program works with.")] = None,
    tolerance: Annotated[
        float | None, Option(help="The change in a year at which values count as settled.")
    ] = None,
    max_iterations: Annotated[int | None, Option(help="The most years to step back.")] = None,
    check_units: Annotated[bool, Option(help="Warn of figures out of proportion.")] = True,
    threads: Annotated[int | None, Option(help="At most so many. Default: all cores.")] = None,
) -> None:
    """Compute an area's water values from its inflow and market.

    The area is on its own: no trade, no snow, no head effects.

    Example:
      endvalue fit --config study/study.toml -o Fjell.csv
    """
    from endvalue.fitting import fit_water_values

    for path, suffixes in ((output, (*_TABLES, *_VVERD)), (picture, _PICTURES)):
        if path is not None:
            inputs.protect(path)
            if path.suffix.lower() not in suffixes:
                raise InputError(f"{path}: expected a name that ends in {listing(suffixes)}")
    if picture:
        require("matplotlib.figure", "plot")
    with inputs.reading.noting():
        reservoirs = inputs.read_reservoirs()
        history = inputs.read_history(reservoirs)
        limits = inputs.read_filling_limits()
    for remark in history.remarks:
        tell(f"note: {remark}")

    options: dict[str, Any] = {
        "unit": history.unit,
        "inflow_levels": inflow_levels,
        "price_levels": price_levels,
        "discount_rate": discount_rate,
        "points": points,
        "grid": grid,
        "tolerance": tolerance,
        "max_iterations": max_iterations,
        "threads": threads,
    }
    with _showing_progress() as progress:
        model = fit_water_values(
            history.inflow,
            _build_market(history, inputs.shortage_cost),
            storage=inputs.storage,
            capacity=inputs.capacity,
            reservoirs=reservoirs,
            unregulated=history.unregulated,
            years=history.years,
            check_units=check_units,
            progress=progress,
            **limits,
            **{name: value for name, value in options.items() if value is not None},
        )
    summary = _summarise(model, history, check_units)

    # The picture takes its place last, so that a failure leaves both files as they were.
    with ExitStack() as drafts:
        if picture:
            figure = require("matplotlib.figure", "plot").Figure(layout="constrained")
            model.plot_filling(figure.subplots())
            figure.savefig(drafts.enter_context(atomic_path(picture)), dpi=110)
        if output:
            area = reservoirs.area_names[0] if reservoirs else ""
            _write_values(output, model.water_values, area, style)
    print(summary)
    written = " and ".join(str(path) for path in (output, picture) if path)
    tell(f"wrote {written}" if output else "the water values are not saved; give a file with -o")


def _build_market(history: "History", shortage_cost: float | None) -> "Market":
    from endvalue.fitting import Market

    return Market(
        prices=history.prices,
        demand=history.demand,
        supply=history.supply,
        cost=history.cost,
        shortage_cost=shortage_cost,
    )


@contextmanager
def _showing_progress() -> Iterator[Callable[[int, float], None] | None]:
    """A line that a terminal rewrites, since the number of years to settle is unknown."""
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


def _summarise(model: "FittedModel", history: "History", check_units: bool) -> str:
    from endvalue.readers._history.years import describe_years

    run = model.simulate(check_units=False)
    years = len(history.years)
    inflow = (model.inflow + model.unregulated).sum() / years
    levels = model.levels(**history.so_far(), check_units=check_units)
    curve = model.water_values.curve(history.last_week, **levels)
    middle = np.interp(0.5, np.linspace(0, 1, len(curve)), curve)
    flags = [f"--week {history.last_week}"]
    if model.inflow_levels > 1:
        flags.append(f"--inflow-level {levels['inflow_level']:.3f}")
    if model.price_levels > 1:
        flags.append(f"--price-level {levels['price_level']:.3f}")
    flags.append(f"--end-filling {model.seasons().end_filling:.3f}")
    flags.append(f"--unit {shlex.quote(model.unit)}")
    return "\n".join(
        [
            f"Area: {model.storage:,.0f} GWh of storage, {model.capacity:,.0f} MW, and "
            f"{inflow:,.0f} GWh of inflow a year.",
            f"Fitted to {describe_years(history.years)}, with "
            f"{count(model.inflow_levels, 'inflow level')} and "
            f"{count(model.price_levels, 'price level')}.",
            f"Simulated: filling from {run.filling.min():.0%} to {run.filling.max():.0%}; "
            f"{run.spill.sum() / years:,.1f} GWh of spill and {run.shortage.sum() / years:,.1f} "
            "GWh of shortage a year.",
            f"The history ends with week {history.last_week} of year {history.last_year}, when "
            f"the middle of the curve is {middle:.4g} {model.unit}.",
            "Flags with that week's levels, for `endvalue layers` and `endvalue value`:",
            "  " + " ".join(flags),
        ]
    )


def _write_values(path: Path, values: WaterValues, area: str, style: Any) -> None:
    """VVERD, or a table with a row for each point."""
    from endvalue.export.tables import write_table
    from endvalue.readers.vverd import write_vverd

    if path.suffix.lower() in _VVERD:
        write_vverd(path, values)
        return
    week, price_level, _, inflow_level, point = np.indices(values.table.shape).reshape(5, -1)
    columns: dict[str, Any] = {"area": [area] * len(week)} if area else {}
    columns |= {
        "week": week + values.first_week,
        "price_level": price_level,
        "inflow_level": inflow_level,
        "fill (%)": 100 * point / (values.points - 1),
        f"value ({values.unit})": values.table.ravel(),
    }
    write_table(path, columns, style)
