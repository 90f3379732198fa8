"""The demand that an area must meet, and what it pays for what hydropower does not give."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

import endvalue as ev
from benchmarks.backtest.data import WEEKS, Floats

RATIONING_PRICE = 300.0
SUPPLY_STEPS = 20
PEAK_WEEK = 3


@dataclass(frozen=True)
class Market:
    """Weekly demand in GWh, and the steps that can replace hydropower, cheapest first."""

    demand: Floats
    """[week]"""
    step_sizes: Floats
    """[step], GWh a week. The last is rationing, and has no limit."""
    step_prices: Floats
    """[week, step] or [year, week, step], EUR/MWh"""

    def prices_by_year(self, shape: tuple[int, ...]) -> Floats:
        """The steps' prices as [year, week, step], for so many years and weeks."""
        return np.broadcast_to(self.step_prices, (*shape, len(self.step_sizes)))

    def for_fitting(self) -> ev.Market:
        return ev.Market(
            demand=self.demand,
            supply=self.step_sizes[:-1],
            cost=self.step_prices[:, :-1],
            shortage_cost=self.step_prices[0, -1],
        )


@dataclass(frozen=True)
class MarketRule:
    """A market for any area; quantities are multiples of the area's mean inflow energy."""

    demand: float
    demand_swing: float
    supply: float
    cheapest: float
    dearest: float
    price_swing: float = 0.0

    def scaled(self, yearly_inflow_gwh: float) -> Market:
        weekly = yearly_inflow_gwh / WEEKS
        winter = np.cos(2 * np.pi * (np.arange(1, WEEKS + 1) - PEAK_WEEK) / WEEKS)
        prices = np.linspace(self.cheapest, self.dearest, SUPPLY_STEPS)
        prices = np.outer(1 + self.price_swing * winter, prices)
        return Market(
            demand=self.demand * weekly * (1 + self.demand_swing * winter),
            step_sizes=np.append(
                np.full(SUPPLY_STEPS, self.supply * weekly / SUPPLY_STEPS), np.inf
            ),
            step_prices=np.column_stack([prices, np.full(WEEKS, RATIONING_PRICE)]),
        )


MARKETS = {
    # Hydropower must cover most of the winter's demand, or the area rations.
    "isolated": MarketRule(demand=1.15, demand_swing=0.3, supply=0.6, cheapest=2, dearest=60),
    # Imports can cover all demand, so lost capacity is cheap and spill counts for more.
    "connected": MarketRule(
        demand=1.4, demand_swing=0.1, supply=1.6, cheapest=10, dearest=50, price_swing=0.3
    ),
}
