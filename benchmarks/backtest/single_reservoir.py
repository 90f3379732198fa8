"""Fitted water values on unseen years, with each area as a single reservoir."""

from collections.abc import Iterator, Mapping
from statistics import fmean
from typing import NamedTuple

import numpy as np

import endvalue as ev
from benchmarks.backtest.cascade import Cascade
from benchmarks.backtest.data import WEEKS, Floats, read_prices, read_weather
from benchmarks.backtest.foresight import foresee
from benchmarks.backtest.market import MARKETS, Market
from benchmarks.backtest.report import table_head, table_row
from benchmarks.backtest.simulation import START_FILLING, net_cost
from benchmarks.backtest.study import UNIT, Setup, read_area

# The defaults of `fit_water_values` were chosen on the first two.
AREAS = ("TELEMARK", "HELGELAND", "SORLAND", "NORGEMIDT", "HAUGESUND")
CONSTANTS = 100
"""The constant values that are tried, evenly spaced among the prices."""


class Costs(NamedTuple):
    """MEUR a year, less the gain in stored energy. For a price taker, minus the revenue."""

    one_level: float
    fitted: float
    foresight: float
    constant: float | None = None


Study = Mapping[str, Mapping[str, Costs]]
"""By area, then by the years that were fitted to."""


def both_ways(years: int, first_year: int = 1) -> Iterator[tuple[str, slice, slice]]:
    """Each half of the years as the past, by name, with the other as the future."""
    first, second = slice(0, years // 2), slice(years // 2, years)
    for past, future in ((first, second), (second, first)):
        yield f"{first_year + past.start}-{first_year + past.stop - 1}", past, future


def run_isolated(area: str, setup: Setup) -> dict[str, Costs]:
    single = read_area(area, setup)[0].as_single_reservoir()
    weather = np.roll(read_weather(setup.data, area), setup.rotate, axis=0)
    market = MARKETS["isolated"].scaled(single.inflow_gwh)
    return {
        name: meet_demand(single, market, weather[past], weather[future])
        for name, past, future in both_ways(len(weather))
    }


def run_price_taker(area: str, setup: Setup) -> dict[str, Costs]:
    single = read_area(area, setup)[0].as_single_reservoir()
    years, prices = read_prices(setup.data)
    weather = read_weather(setup.data, area)[years]
    return {
        name: take_prices(single, weather[past], prices[past], weather[future], prices[future])
        for name, past, future in both_ways(len(weather), years.start + 1)
    }


def meet_demand(single: Cascade, market: Market, past: Floats, future: Floats) -> Costs:
    same = market.for_fitting()
    one_level, fitted, curve = _fit_and_run(single, past, same, future, same)
    foresight = foresee(single, market, future, curve).net_cost(curve, single.storage_gwh)
    return Costs(one_level, fitted, foresight / 1000)


def take_prices(
    single: Cascade, past: Floats, past_prices: Floats, future: Floats, prices: Floats
) -> Costs:
    markets = ev.Market(prices=past_prices), ev.Market(prices=prices)
    one_level, fitted, curve = _fit_and_run(single, past, markets[0], future, markets[1])

    # To sell at most the capacity is to meet it as a demand, buying back the blocks not produced.
    capacity, blocks = single.capacity_gwh, prices.shape[2]
    buying_back = Market(np.full(WEEKS, capacity), np.full(blocks, capacity / blocks), prices)
    bought = foresee(single, buying_back, future, curve).net_cost(curve, single.storage_gwh)
    foresight = (bought - capacity * WEEKS * prices.mean()) / 1000

    constants = np.quantile(past_prices, np.linspace(0, 1, CONSTANTS))
    best = constants[np.argmin(constant_costs(single, past, past_prices, constants, curve))]
    (constant,) = constant_costs(single, future, prices, np.array([best]), curve)
    return Costs(one_level, fitted, foresight, constant)


def _fit_and_run(
    single: Cascade, past: Floats, past_market: ev.Market, future: Floats, market: ev.Market
) -> tuple[float, float, Floats]:
    """The costs with one level and with the defaults, and the curve that values what is left."""
    storage, inflow = single.storage_gwh, single.inflow_gwh
    area = {"storage": storage, "capacity": single.capacity_mw, "unit": UNIT}
    plain = ev.fit_water_values(past * inflow, past_market, **area, inflow_levels=1, price_levels=1)
    curve = plain.water_values.curve(WEEKS)
    costs = []
    for model in (plain, ev.fit_water_values(past * inflow, past_market, **area)):
        run = model.simulate(future * inflow, market, start=START_FILLING)
        start, end = run.start * storage, run.filling[-1, -1] * storage
        costs.append(net_cost(run.cost, start, end, curve, storage) / 1000)
    return costs[0], costs[1], curve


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


def isolated_table(study: Study) -> Iterator[str]:
    yield from table_head(["Area", "Fitted to", "One level", "Default", "Foresight", "Saved, %"])
    savings = []
    for area, ways in study.items():
        for years, costs in ways.items():
            savings.append(100 * (1 - costs.fitted / costs.one_level))
            figures = (f"{cost:.2f}" for cost in costs[:3])
            yield table_row([area, years, *figures, f"{savings[-1]:.1f}"])
    yield table_row(["**Mean**", "", "", "", "", f"{fmean(savings):.1f}"])


def price_table(study: Study) -> Iterator[str]:
    yield from table_head(["Area", "Fitted to", "Constant", "One level", "Default"])
    rows = []
    for area, ways in study.items():
        for years, (one_level, fitted, foresight, constant) in ways.items():
            rows.append([100 * cost / foresight for cost in (constant, one_level, fitted)])
            yield table_row([area, years, *(f"{share:.1f}" for share in rows[-1])])
    yield table_row(["**Mean**", "", *(f"{mean:.1f}" for mean in np.mean(rows, axis=0))])
