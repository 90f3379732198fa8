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
"""For each week, sizes in Mm³ and values in kEUR per Mm³, both [reservoir, segment]."""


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
        levels = np.linspace(self.stored_at_start, self.stored[-1, -1], 1001)
        values = np.interp(levels, np.linspace(0.0, storage, len(curve)), curve)
        credit = (values[:-1] + values[1:]).mean() / 2 * (levels[-1] - levels[0])
        return float((self.cost.sum() - credit) / len(self.cost))

    def price_jump(self, last_weeks: Sequence[int]) -> float:
        """The mean size of the price's step from these weeks (from 1) to the next."""
        steps = [self.price[:, week] - self.price[:, week - 1] for week in last_weeks]
        return float(np.abs(steps).mean())


def simulate(cascade: Cascade, market: Market, weather: Floats, segments: Segments) -> History:
    """`weather` is [year, week], as shares of the mean year's inflow. The years follow in turn."""
    model = WeeklyLP(cascade, market, segments[0][0].shape[1])
    equivalent, loss = cascade.equivalent[cascade.stores], cascade.spill_loss
    volumes = START_FILLING * cascade.max_volume[cascade.stores]
    at_start = float(volumes @ equivalent)
    figures = np.empty((6, *weather.shape))
    for (year, week), share in np.ndenumerate(weather):
        done = model.solve(week, volumes, share * cascade.inflow, *segments[week])
        volumes = done.volumes
        figures[:, year, week] = (
            done.bought @ market.step_prices[week],
            done.discharge @ cascade.local_equivalent,
            done.spill @ loss,
            done.bought[-1],
            done.price,
            volumes @ equivalent,
        )
    cost, production, spill, rationing, price, stored = figures
    return History(cost, production, spill, rationing, price, stored, at_start)
