"""One area in one market: its water values, and the outcome under each method."""

import warnings
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

import endvalue as ev
from benchmarks.backtest.cascade import Cascade
from benchmarks.backtest.data import LARGE, OTHERS, WEEKS, Floats, detd_path, read_weather
from benchmarks.backtest.dynamic_program import water_values
from benchmarks.backtest.market import MARKETS, Market
from benchmarks.backtest.simulation import Segments, simulate

Method = Literal["target", "balanced"]
LayerValue = Literal["mean"] | None

METHODS = ("none", "equal", "target", "smoothed", "mean", "balanced", "fitted")
"""`fitted` is `balanced` on a fitted model with inflow levels; the others have one level."""
COMPARED = ("equal", "target", "mean", "balanced", "fitted")
"""The methods whose cost is shown for each area."""
FITTED: dict[str, Method] = {"fitted": "balanced", "fitted target": "target"}
"""The methods that use the fitted model, and the rule that sizes their layers."""
SMOOTHING = 4
# One EUR/MWh is one kEUR/GWh, so this unit gives layers in the LP's kEUR.
UNIT = "mu/GWh"


class Variant(NamedTuple):
    """A method's layers, valued in another way."""

    method: str
    pooled: bool = False
    """Put a share of the value on the area's stored energy."""
    layer_value: LayerValue = None
    """For the curves with one level. A model's layers take the mean already."""


VARIANTS = {
    "Pooled, default fit, target": Variant("fitted target", pooled=True),
    "Pooled, default fit, balanced": Variant("fitted", pooled=True),
    "Pooled, one level, target": Variant("target", pooled=True),
    "Pooled, one level, balanced": Variant("balanced", pooled=True),
    "Mean value, one level, target": Variant("target", layer_value="mean"),
    "Mean value, one level, balanced": Variant("balanced", layer_value="mean"),
}


@dataclass(frozen=True)
class Scenario:
    """The assumptions of one run through the cascades."""

    areas: tuple[str, ...] = LARGE
    methods: tuple[str, ...] = ("equal", "target", "mean", "balanced")
    variants: bool = False
    """Also run `VARIANTS`, and the methods that they vary."""
    market: str = "isolated"
    swap_halves: bool = False
    """Take the water values from the last half of the years, and run through the first."""
    capacity: float = 1.0
    """Multiplies the simulated discharge capacities."""


MAIN, DRIER = "Main", "Drier years"
SCENARIOS = {
    MAIN: Scenario(LARGE + OTHERS, METHODS, variants=True),
    DRIER: Scenario(LARGE + OTHERS, COMPARED, variants=True, swap_halves=True),
    "Ample imports": Scenario(market="connected"),
    "Triple capacity": Scenario(capacity=3.0),
}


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


def read_area(area: str, data: Path) -> tuple[Cascade, ev.Reservoirs]:
    path = detd_path(data, area)
    reservoirs = ev.read_reservoirs(path, include_buffers=True, restrictions=False, pumps=False)
    return Cascade.of(ev.read_detd(path), reservoirs), reservoirs


def run_area(area: str, scenario: Scenario, data: Path) -> dict[str, Outcome]:
    cascade, reservoirs = read_area(area, data)
    cascade = replace(cascade, max_discharge=cascade.max_discharge * scenario.capacity)
    past, future = np.split(read_weather(data, area), 2)
    if scenario.swap_halves:
        past, future = future, past
    market = MARKETS[scenario.market].scaled(cascade.inflow_gwh)
    methods = scenario.methods
    if scenario.variants:
        varied = (variant.method for variant in VARIANTS.values())
        methods = tuple(dict.fromkeys([*methods, *varied, *VARIANTS]))
    return compare(cascade, reservoirs, market, past, future, methods)


def compare(
    cascade: Cascade,
    reservoirs: ev.Reservoirs,
    market: Market,
    past: Floats,
    future: Floats,
    methods: tuple[str, ...],
) -> dict[str, Outcome]:
    """Water values from the weather of the `past`, and each method's outcome in the `future`.

    `methods` may also name `VARIANTS`.
    """
    storage = cascade.storage_gwh
    table = water_values(storage, cascade.capacity_gwh, past * cascade.inflow_gwh, market)
    values, seasons = ev.WaterValues(table, unit=UNIT), ev.Seasons()
    model = cache(partial(fit_area, cascade, reservoirs, market, past))
    outcomes = {}
    for name in methods:
        method, pooled, layer_value = VARIANTS.get(name, Variant(name))
        if method in FITTED:
            inflow = future * cascade.inflow_gwh
            layers = partial(model_segments, reservoirs, model(), inflow, method=FITTED[method])
        else:
            layers = partial(segments, method, reservoirs, values, layer_value)
        history = simulate(
            cascade, market, future, layers(), layers(pooled=True) if pooled else None
        )
        outcomes[name] = Outcome(
            cost=history.net_cost(table[-1], storage) / 1000,
            spill=float(history.spill.sum(axis=1).mean()),
            rationing=float(history.rationing.sum(axis=1).mean()),
            price_jump=history.price_jump([seasons.depletion_end, seasons.depletion_start]),
        )
    return outcomes


def fit_area(
    cascade: Cascade, reservoirs: ev.Reservoirs, market: Market, past: Floats
) -> ev.FittedModel:
    inflow, capacity = past * cascade.inflow_gwh, cascade.capacity_mw
    return ev.fit_water_values(
        inflow, market.for_fitting(), reservoirs=reservoirs, capacity=capacity, unit=UNIT
    )


def model_segments(
    reservoirs: ev.Reservoirs,
    model: ev.FittedModel,
    inflow: Floats,
    market: ev.Market | None = None,
    method: Method = "balanced",
    pooled: bool = False,
) -> Segments:
    """The layers of every week, at the levels that the weeks up to it give."""
    run = model.simulate(inflow, market)
    ends = ev.iter_weeks(
        reservoirs,
        model,
        range(1, inflow.size + 1),
        method=method,
        inflow_level=run.inflow_level.ravel(),
        price_level=run.price_level.ravel(),
    )
    return [(end.pooled() if pooled else end).segments() for end in ends]


def segments(
    method: str,
    reservoirs: ev.Reservoirs,
    values: ev.WaterValues,
    layer_value: LayerValue = None,
    pooled: bool = False,
) -> Segments:
    if method == "none":
        volumes = reservoirs.included.max_volume[:, None]
        return [(volumes, np.zeros_like(volumes))] * WEEKS
    ends = weekly_layers(method, reservoirs, values, layer_value)
    return [end.segments() for end in (ends.pooled() if pooled else ends)]


def weekly_layers(
    method: str, reservoirs: ev.Reservoirs, values: ev.WaterValues, layer_value: LayerValue = None
) -> ev.WeeklyEndValues:
    weeks = range(1, WEEKS + 1)
    disaggregate = partial(
        ev.disaggregate_weeks, reservoirs, values, weeks, layer_value=layer_value
    )

    def target(smoothing: int = 0) -> ev.WeeklyEndValues:
        # The default thresholds are part of what is tested, also where they miss the curve.
        with warnings.catch_warnings(action="ignore", category=ev.ThresholdWarning):
            return disaggregate(smoothing=smoothing)

    match method:
        case "equal":
            return disaggregate(method="equal")
        case "target":
            return target()
        case "smoothed":
            return target(SMOOTHING)
        case "mean":
            equal = disaggregate(method="equal")
            return equal.with_sizes((equal.sizes + target().sizes) / 2)
        case "balanced":
            return disaggregate(method="balanced")
        case _:
            raise ValueError(f"no method {method!r}; expected one of {', '.join(METHODS)}")
