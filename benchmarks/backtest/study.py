"""One area in one market: its water values, and the outcome under each method."""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import endvalue as ev
from benchmarks.backtest.cascade import Cascade
from benchmarks.backtest.data import DATA, WEEKS, Floats, detd_path, read_weather
from benchmarks.backtest.dynamic_program import water_values
from benchmarks.backtest.foresight import foresee
from benchmarks.backtest.market import MARKETS, Market
from benchmarks.backtest.simulation import Segments, simulate

METHODS = ("none", "equal", "target", "smoothed", "mean", "balanced", "fitted")
"""`fitted` is `balanced` on water values with inflow levels; the others have one level."""
SMOOTHING = 4
# Read as money per GWh, EUR/MWh gives the LP's kEUR.
UNIT = "mu/GWh"


@dataclass(frozen=True)
class Setup:
    """The defaults are the back-test proper; the rest shows how much its result depends on them."""

    data: Path = DATA
    buffers: bool = True
    restrictions: bool = False
    optional_fields: bool = True
    in_sample: bool = False
    rotate: int = 0
    capacity: float = 1.0


class Outcome(NamedTuple):
    """Yearly means."""

    cost: float
    """MEUR, less the gain in stored energy."""
    spill: float
    """GWh"""
    rationing: float
    """GWh"""
    price_jump: float
    """EUR/MWh, at the two changes of season."""


def read_area(area: str, setup: Setup) -> tuple[Cascade, ev.Reservoirs]:
    path = detd_path(setup.data, area)
    reservoirs = ev.read_reservoirs(
        path, include_buffers=setup.buffers, restrictions=setup.restrictions, pumps=False
    )
    cascade = Cascade.of(ev.read_detd(path), reservoirs)
    cascade = replace(cascade, max_discharge=cascade.max_discharge * setup.capacity)
    if not setup.optional_fields:
        reservoirs = reservoirs.replace(max_discharge=None, discharge_to=None)
    return cascade, reservoirs


def run_area(area: str, market: str, methods: list[str], setup: Setup) -> dict[str, Outcome]:
    cascade, reservoirs = read_area(area, setup)
    past, future = np.split(np.roll(read_weather(setup.data, area), setup.rotate, axis=0), 2)
    scaled = MARKETS[market].scaled(cascade.inflow_gwh)
    return compare(cascade, reservoirs, scaled, past, past if setup.in_sample else future, methods)


def compare(
    cascade: Cascade,
    reservoirs: ev.Reservoirs,
    market: Market,
    past: Floats,
    future: Floats,
    methods: list[str],
) -> dict[str, Outcome]:
    """Water values from the weather of the `past`, and each method's outcome in the `future`."""
    storage = cascade.storage_gwh
    table = water_values(storage, cascade.capacity_gwh, past * cascade.inflow_gwh, market)
    values, seasons = ev.WaterValues(table, unit=UNIT), ev.Seasons()
    outcomes = {}
    for method in methods:
        if method == "foresight":
            history = foresee(cascade, market, future, table[-1])
        elif method == "fitted":
            layers = fitted_segments(cascade, reservoirs, market, past, future)
            history = simulate(cascade, market, future, layers)
        else:
            history = simulate(cascade, market, future, segments(method, reservoirs, values))
        outcomes[method] = Outcome(
            cost=history.net_cost(table[-1], storage) / 1000,
            spill=float(history.spill.sum(axis=1).mean()),
            rationing=float(history.rationing.sum(axis=1).mean()),
            price_jump=history.price_jump([seasons.depletion_end, seasons.depletion_start]),
        )
    return outcomes


def fitted_segments(
    cascade: Cascade, reservoirs: ev.Reservoirs, market: Market, past: Floats, future: Floats
) -> Segments:
    """The whole chain: a default fit, each week's level from the weeks so far, and `balanced`."""
    model = ev.fit_water_values(
        past * cascade.inflow_gwh,
        market.for_fitting(),
        reservoirs=reservoirs,
        capacity=cascade.capacity_mw,
        unit=UNIT,
    )
    levels = model.simulate(future * cascade.inflow_gwh).inflow_level.ravel()
    weeks = range(1, len(levels) + 1)
    ends = ev.iter_weeks(
        reservoirs, model.water_values, weeks, method="balanced", inflow_level=levels
    )
    return [end.segments() for end in ends]


def segments(method: str, reservoirs: ev.Reservoirs, values: ev.WaterValues) -> Segments:
    weeks = range(1, WEEKS + 1)

    def target(smoothing: int = 0) -> ev.WeeklyEndValues:
        # The default thresholds are part of what is tested, also where they miss the curve.
        with warnings.catch_warnings(action="ignore", category=ev.ThresholdWarning):
            return ev.disaggregate_weeks(reservoirs, values, weeks, smoothing=smoothing)

    match method:
        case "none":
            volumes = reservoirs.included.max_volume[:, None]
            return [(volumes, np.zeros_like(volumes))] * WEEKS
        case "equal":
            ends = ev.disaggregate_weeks(reservoirs, values, weeks, method="equal")
        case "target":
            ends = target()
        case "smoothed":
            ends = target(SMOOTHING)
        case "mean":
            equal = ev.disaggregate_weeks(reservoirs, values, weeks, method="equal")
            ends = equal.with_sizes((equal.sizes + target().sizes) / 2)
        case "balanced":
            ends = ev.disaggregate_weeks(reservoirs, values, weeks, method="balanced")
        case _:
            raise ValueError(f"no method {method!r}; expected one of {', '.join(METHODS)}")
    return [end.segments() for end in ends]
