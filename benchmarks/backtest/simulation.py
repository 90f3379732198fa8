"""Runs a cascade week by week, and keeps the accounts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks.backtest.cascade import Cascade
from benchmarks.backtest.data import Floats
from benchmarks.backtest.market import Market
from benchmarks.backtest.weekly_lp import WeeklyLP

START_FILLING = 0.65

Segments = Sequence[tuple[Floats, Floats]]
"""By week, repeating: sizes in Mm³ and values in kEUR per Mm³, both [reservoir, segment]."""


def storage_worth(curve: Floats, storage: float, stored: float) -> float:
    """kEUR: the area under a `curve` of evenly spaced points, from empty to `stored` GWh."""
    points = np.linspace(0.0, storage, len(curve))
    levels = np.append(points[points < stored], stored)
    values = np.interp(levels, points, curve)
    return float((values[:-1] + values[1:]) / 2 @ np.diff(levels))


def net_cost(cost: Floats, start: float, end: float, curve: Floats, storage: float) -> float:
    """kEUR a year: `cost` by year and week, less the worth of going from `start` to `end` GWh."""
    credit = storage_worth(curve, storage, end) - storage_worth(curve, storage, start)
    return float((cost.sum() - credit) / len(cost))


@dataclass(frozen=True)
class History:
    """Figures are [year, week]; energy is in GWh."""

    cost: Floats
    """kEUR for supply and rationing."""
    production: Floats
    spill: Floats
    rationing: Floats
    price: Floats
    stored: Floats
    """At the end of the week."""
    stored_at_start: float

    def net_cost(self, curve: Floats, storage: float) -> float:
        """kEUR a year, less the gain in stored energy as valued by the last week's `curve`."""
        return net_cost(self.cost, self.stored_at_start, self.stored[-1, -1], curve, storage)

    def price_jump(self, last_weeks: Sequence[int]) -> float:
        """The mean size of the price's step from these weeks (from 1) to the next."""
        steps = [self.price[:, week] - self.price[:, week - 1] for week in last_weeks]
        return float(np.abs(steps).mean())


def simulate(
    cascade: Cascade,
    market: Market,
    weather: Floats,
    segments: Segments,
    pooled: Segments | None = None,
) -> History:
    """`weather` is [year, week], as shares of the mean year's inflow. The years follow in turn.

    `pooled` has the same weeks as `segments`, for the area as one reservoir.
    """
    model = WeeklyLP(cascade, market.step_sizes, segments[0][0].shape[1], pooled is not None)
    equivalent, loss = cascade.equivalent[cascade.stores], cascade.spill_loss
    volumes = START_FILLING * cascade.max_volume[cascade.stores]
    at_start = float(volumes @ equivalent)
    prices = market.prices_by_year(weather.shape)
    figures = np.empty((6, *weather.shape))
    for (year, week), share in np.ndenumerate(weather):
        at = (year * weather.shape[1] + week) % len(segments)
        sizes, values = segments[at]
        pool = None if pooled is None else pooled[at]
        demand, inflow = float(market.demand[week]), share * cascade.inflow
        done = model.solve(demand, prices[year, week], volumes, inflow, sizes, values, pool)
        volumes = done.volumes
        figures[:, year, week] = (
            done.bought @ prices[year, week],
            done.discharge @ cascade.local_equivalent,
            done.spill @ loss,
            done.bought[-1],
            done.price,
            volumes @ equivalent,
        )
    cost, production, spill, rationing, price, stored = figures
    return History(cost, production, spill, rationing, price, stored, at_start)
