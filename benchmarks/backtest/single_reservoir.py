"""Fitted water values on unseen years, with each area as a single reservoir."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import endvalue as ev
from benchmarks.backtest.cascade import Cascade
from benchmarks.backtest.data import WEEKS, Floats, read_prices, read_weather
from benchmarks.backtest.foresight import foresee
from benchmarks.backtest.market import MARKETS, Market
from benchmarks.backtest.simulation import START_FILLING, net_cost, simulate
from benchmarks.backtest.study import UNIT, model_segments, read_area

# The defaults of `fit_water_values` were chosen on the first two.
AREAS = ("TELEMARK", "HELGELAND", "SORLAND", "NORGEMIDT", "HAUGESUND")
ROTATIONS = (0, 8, 17)
"""How many of the last years are put first before the years are split in two halves."""
CONSTANTS = 100
"""The constant values that are tried, evenly spaced among the prices."""


class Trial(NamedTuple):
    """A fit to one half of the years, run through the other.

    Costs are MEUR a year, less the gain in stored energy. A price taker's are minus its revenue,
    and only it has the last two.
    """

    one_level: float
    fitted: float
    """The default fit, like `one_level` through the layers that a user's LP gets."""
    on_grid: float
    """The default fit, through the model's own `simulate`."""
    rotation: int = 0
    foresight: float = math.nan
    constant: float = math.nan

    @property
    def saving(self) -> float:
        """Per cent of the cost with one level."""
        return 100 * (1 - self.fitted / self.one_level)

    @property
    def loss_from_layers(self) -> float:
        """Per cent of the cost or revenue on the grid."""
        return 100 * (self.fitted - self.on_grid) / abs(self.on_grid)


def both_ways(years: int) -> Iterator[tuple[slice, slice]]:
    """Each half of the years as the past, with the other as the future."""
    first, second = slice(0, years // 2), slice(years // 2, years)
    yield from ((first, second), (second, first))


def run_isolated(area: str, data: Path) -> list[Trial]:
    single = read_area(area, data)[0].as_single_reservoir()
    market = MARKETS["isolated"].scaled(single.inflow_gwh)
    trials = []
    for rotation in ROTATIONS:
        weather = np.roll(read_weather(data, area), rotation, axis=0)
        for past, future in both_ways(len(weather)):
            trial = meet_demand(single, market, weather[past], weather[future])
            trials.append(trial._replace(rotation=rotation))
    return trials


def run_price_taker(area: str, data: Path) -> list[Trial]:
    single = read_area(area, data)[0].as_single_reservoir()
    years, prices = read_prices(data)
    weather = read_weather(data, area)[years]
    return [
        take_prices(single, weather[past], prices[past], weather[future], prices[future])
        for past, future in both_ways(len(weather))
    ]


def meet_demand(single: Cascade, market: Market, past: Floats, future: Floats) -> Trial:
    same = market.for_fitting()
    plain, default, curve = _fit(single, past, same)
    return Trial(
        one_level=_cost_on_layers(single, plain, future, same, market, curve),
        fitted=_cost_on_layers(single, default, future, same, market, curve),
        on_grid=_cost_on_grid(single, default, future, same, curve),
    )


def take_prices(
    single: Cascade, past: Floats, past_prices: Floats, future: Floats, prices: Floats
) -> Trial:
    plain, default, curve = _fit(single, past, ev.Market(prices=past_prices))
    selling = ev.Market(prices=prices)

    # The LP can only meet a demand. So it sells its whole capacity in advance, and buys back the
    # blocks in which it does not produce.
    capacity, blocks = single.capacity_gwh, prices.shape[2]
    buying_back = Market(np.full(WEEKS, capacity), np.full(blocks, capacity / blocks), prices)
    sold = capacity * WEEKS * prices.mean() / 1000
    foresight = foresee(single, buying_back, future, curve).net_cost(curve, single.storage_gwh)

    constants = np.quantile(past_prices, np.linspace(0, 1, CONSTANTS))
    best = constants[np.argmin(constant_costs(single, past, past_prices, constants, curve))]
    return Trial(
        one_level=_cost_on_layers(single, plain, future, selling, buying_back, curve) - sold,
        fitted=_cost_on_layers(single, default, future, selling, buying_back, curve) - sold,
        on_grid=_cost_on_grid(single, default, future, selling, curve),
        foresight=foresight / 1000 - sold,
        constant=constant_costs(single, future, prices, np.array([best]), curve)[0],
    )


def _as_reservoirs(single: Cascade) -> ev.Reservoirs:
    return ev.Reservoirs(["Area"], single.storage_gwh, 1, annual_inflow=single.inflow_gwh)


def _fit(
    single: Cascade, past: Floats, market: ev.Market
) -> tuple[ev.FittedModel, ev.FittedModel, Floats]:
    """The fit with one level, the default fit, and the curve that values what is left."""
    inflow = past * single.inflow_gwh
    area = {"storage": single.storage_gwh, "capacity": single.capacity_mw, "unit": UNIT}
    # Some of the areas are too large to be price takers, but here the prices are given.
    area["price_taker"] = market.prices is not None
    plain = ev.fit_water_values(inflow, market, **area, inflow_levels=1, price_levels=1)
    return plain, ev.fit_water_values(inflow, market, **area), plain.water_values.curve(WEEKS)


def _cost_on_layers(
    single: Cascade,
    model: ev.FittedModel,
    weather: Floats,
    market: ev.Market,
    lp_market: Market,
    curve: Floats,
) -> float:
    segments = model_segments(_as_reservoirs(single), model, weather * single.inflow_gwh, market)
    return simulate(single, lp_market, weather, segments).net_cost(curve, single.storage_gwh) / 1000


def _cost_on_grid(
    single: Cascade, model: ev.FittedModel, weather: Floats, market: ev.Market, curve: Floats
) -> float:
    storage = single.storage_gwh
    run = model.simulate(weather * single.inflow_gwh, market, start=START_FILLING)
    start, end = run.start * storage, run.filling[-1, -1] * storage
    return net_cost(run.cost, start, end, curve, storage) / 1000


def constant_costs(
    single: Cascade, weather: Floats, prices: Floats, constants: Floats, curve: Floats
) -> list[float]:
    """For each constant water value: sell the blocks above it, and more rather than spill."""
    storage, blocks = single.storage_gwh, prices.shape[2]
    block = single.capacity_gwh / blocks
    start = START_FILLING * storage
    stored, costs = np.full(len(constants), start), np.empty((len(constants), *weather.shape))
    for (year, week), share in np.ndenumerate(weather):
        falling = np.sort(prices[year, week])[::-1]
        water = stored + share * single.inflow_gwh
        wanted = block * (falling > constants[:, None]).sum(axis=1)
        released = wanted.clip(water - storage, water)
        sold = (released[:, None] - block * np.arange(blocks)).clip(0.0, block)
        stored, costs[:, year, week] = water - released, -sold @ falling
    pairs = zip(costs, stored, strict=True)
    return [net_cost(cost, start, end, curve, storage) / 1000 for cost, end in pairs]
