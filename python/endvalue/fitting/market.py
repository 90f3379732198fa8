"""What an area's hydropower earns or saves."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from endvalue._base.arrays import Floats
from endvalue.errors import InputError, listing
from endvalue.fitting._history import (
    BY_WEEK,
    BY_YEAR,
    History,
    check_figures,
    check_stated_unit,
    common_years,
    read_energy,
    read_weekly,
    stated_years,
    to_number,
)
from endvalue.fitting.limits import MAX_MARKET_VALUES
from endvalue.frozen import Frozen
from endvalue.size_limits import check_size
from endvalue.weeks import YEAR

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_BY_STEP = (("step",), ("week", "step"), ())


class Market(Frozen):
    """Either a demand to meet at the least cost, or prices to sell at.

    Costs and prices are in the `unit` of `fit_water_values`, such as EUR/MWh. A year has 52 weeks.
    pandas, polars and xarray objects are read by their labels.

    Args:
        demand: GWh a week, as one number, [week] or [year, week].
        supply: What each step of other supply can give, GWh a week, as [step] or [week, step].
            These are sizes, not running sums; inf is no limit.
        cost: The cost of each step, as [step] or [week, step], in any order.
        shortage_cost: The cost of demand that is not met.
        prices: For a price taker, in place of the above: [week], [year, week] or
            [year, week, block]. A week's blocks are equally long.
        years: The numbers of the years, where `demand` or `prices` has no labels.

    Attributes:
        demand: [week] or [year, week]; None for a price taker, as are the next three.
        supply, cost: [week, step].
        shortage_cost: As given.
        prices: [week] or [year, week, block]; None with a demand.
        years: Rising year numbers, or None if they are unknown.

    Raises:
        InputError: For a gap, a wrong shape, labels that do not line up, or both kinds at once.

    >>> Market(demand=100, supply=[30, 30], cost=[20, 60], shortage_cost=300)
    <Market: demand of 5,200 GWh a year, 2 supply steps, shortage at 300>
    """

    _fields = ("demand", "supply", "cost", "shortage_cost", "prices", "years")
    demand: Floats | None = None
    supply: Floats | None = None
    cost: Floats | None = None
    shortage_cost: float | None = None
    prices: Floats | None = None
    years: tuple[int, ...] | None

    def __init__(
        self,
        *,
        demand: ArrayLike | None = None,
        supply: ArrayLike | None = None,
        cost: ArrayLike | None = None,
        shortage_cost: float | None = None,
        prices: ArrayLike | None = None,
        years: Iterable[int] | None = None,
    ) -> None:
        if prices is not None and all(x is None for x in (demand, supply, cost, shortage_cost)):
            figures = read_weekly(prices, "prices", BY_WEEK, BY_YEAR, (*BY_YEAR, "block"))
            check_figures(figures, "prices")
            table = figures.values
            self._set(prices=table[..., None] if table.ndim == 2 else table)
        elif demand is not None and prices is None:
            figures = read_energy(demand, "demand", BY_WEEK, BY_YEAR, ())
            table = figures.values if figures.values.ndim else np.full(YEAR, figures.values)
            shortage = to_number(shortage_cost, "shortage_cost", "the cost of unmet demand")
            sizes, costs = _read_steps(supply, cost, shortage)
            self._set(demand=table, supply=sizes, cost=costs, shortage_cost=shortage)
        else:
            raise InputError(
                "a market has either demand=, with supply=, cost= and shortage_cost=, or prices= "
                "alone"
            )
        self._set(years=stated_years(figures.years, years, self.year_count or 0, "the market"))
        steps = 1 if self.cost is None else self.cost.shape[1] + 1
        check_size("figures in the market", table.size * steps, MAX_MARKET_VALUES)

    def __repr__(self) -> str:
        if self.demand is None or self.cost is None:
            prices = self._blocks
            return (
                f"<Market: prices for {len(prices)} year(s), {prices.shape[2]} block(s) a week, "
                f"mean {prices.mean():.4g}>"
            )
        return (
            f"<Market: demand of {self.demand.mean() * YEAR:,.0f} GWh a year, "
            f"{self.cost.shape[1]} supply steps, shortage at {self.shortage_cost:g}>"
        )

    @property
    def year_count(self) -> int | None:
        """The number of years; None for a market that is the same in every year."""
        table = self.demand if self.prices is None else self.prices
        return None if table is None or table.ndim == 1 else len(table)

    def replace(self, **changes: Any) -> Market:
        """A copy with some of the constructor's arguments changed."""
        arguments = self._arguments()
        if changes.keys() & {"demand", "prices"}:
            arguments["years"] = None
        return Market(**(arguments | changes))

    @property
    def _blocks(self) -> Floats:
        """A price taker's prices as [year or 1, week, block]."""
        assert self.prices is not None
        return self.prices.reshape(self.year_count or 1, YEAR, -1)

    def _merit_order(self) -> tuple[Floats, Floats]:
        """Without hydropower: the GWh of each step or block, and their costs, dearest first.

        Both are [year or 1, week, step]. The first step of a demand is the shortage. A price
        taker's blocks have no size.
        """
        if self.demand is None or self.supply is None or self.cost is None:
            prices = -np.sort(-self._blocks)
            return np.zeros_like(prices), prices
        order = np.argsort(self.cost, kind="stable")
        sizes = np.column_stack([np.take_along_axis(self.supply, order, 1), np.full(YEAR, np.inf)])
        costs = np.column_stack([np.sort(self.cost), np.full(YEAR, self.shortage_cost)])
        bought = np.minimum(sizes.cumsum(axis=1), self.demand.reshape(-1, YEAR, 1))
        used = np.diff(bought, prepend=0.0)[..., ::-1]
        return used, np.broadcast_to(costs[:, ::-1], used.shape)

    def _uses(self, capacity: float) -> tuple[Floats, Floats]:
        """The GWh that plants of `capacity` GWh a week can place at each value, best first."""
        sizes, values = self._merit_order()
        if self.prices is None:
            sizes = np.diff(np.minimum(sizes.cumsum(axis=2), capacity), prepend=0.0)
        else:
            sizes = np.full(values.shape, capacity / values.shape[2])
        # Spilling is free, so nothing is produced at a loss.
        return np.where(values < 0, 0.0, sizes), np.maximum(values, 0.0)


def line_up(history: History, market: Any) -> History:
    """The history, with the years that it shares with the market."""
    if not isinstance(market, Market):
        raise InputError(f"expected a Market, found {type(market).__name__}")
    if market.year_count is None:
        return history
    what = "demand" if market.prices is None else "prices"
    years = common_years(len(history.inflow), history.years, market.year_count, market.years, what)
    return history._replace(years=years)


def _read_steps(supply: Any, cost: Any, shortage_cost: float) -> tuple[Floats, Floats]:
    """Sizes and costs as [week, step]."""
    if supply is None and cost is None:
        supply = cost = 0.0
    if supply is None or cost is None:
        raise InputError("supply and cost go together: a size and a cost for each step")
    check_stated_unit(supply, "supply")
    sizes, costs = read_weekly(supply, "supply", *_BY_STEP), read_weekly(cost, "cost", *_BY_STEP)
    check_figures(sizes, "supply", lowest=0.0, highest=math.inf)
    check_figures(costs, "cost")
    size_table, cost_table = np.atleast_2d(sizes.values, costs.values)
    if size_table.shape[1] != cost_table.shape[1]:
        raise InputError(
            f"supply has {size_table.shape[1]} steps and cost has {cost_table.shape[1]}; both are "
            "[step] or [week, step]"
        )
    if costs.values.shape == (YEAR,) and (np.diff(costs.values) <= 0).any():
        raise InputError(
            f"supply and cost may be {YEAR} steps or {YEAR} weeks. Give one step that varies by "
            f"week the shape ({YEAR}, 1), and {YEAR} steps by rising cost"
        )
    steps, cost_steps = sizes.labels.get("step"), costs.labels.get("step")
    if steps and cost_steps and steps != cost_steps:
        if set(steps) != set(cost_steps) or len(set(steps)) < len(steps):
            raise InputError(
                f"supply has the steps {listing(steps)}, but cost has {listing(cost_steps)}"
            )
        cost_table = cost_table[:, [cost_steps.index(step) for step in steps]]
    if cost_table.max() > shortage_cost:
        raise InputError(
            f"a supply step costs {cost_table.max():g}, more than shortage_cost, "
            f"{shortage_cost:g}, so it would never be used; both are in the same unit"
        )
    shape = (YEAR, size_table.shape[1])
    return np.broadcast_to(size_table, shape).copy(), np.broadcast_to(cost_table, shape).copy()
