"""What an area's hydropower earns or saves."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.doubts import keeps_doubts
from endvalue._base.units import common_money_unit
from endvalue._inputs.figures import Figures
from endvalue.errors import InputError, listing
from endvalue.fitting._weekly import (
    BY_WEEK,
    BY_YEAR,
    Inflows,
    check_figures,
    common_years,
    read_weekly,
    stated_years,
    to_number,
)
from endvalue.fitting.limits import MAX_MARKET_VALUES
from endvalue.frozen import Frozen
from endvalue.size_limits import MAX_FIGURE, check_size
from endvalue.weeks import YEAR, is_whole

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_BY_BLOCK = ("week", "block")
_BY_STEP = (("step",), ("week", "step"), ())


class Market(Frozen):
    """Either a demand to meet at the least cost, or prices to sell at.

    Costs and prices are in the `unit` of `fit_water_values`, such as EUR/MWh. A year has 52 weeks.
    pandas, polars and xarray objects are read by their labels, and any energy or power that they
    state is converted to GWh a week.

    Args:
        demand: GWh a week, as one number, [week] or [year, week]. It may be a net load: in a
            week below 0, hydropower has no use.
        supply: What each step of other supply can give, GWh a week, as [step] or [week, step].
            These are sizes, not running sums; inf is no limit.
        cost: The cost of each step, as [step] or [week, step], in any order. Steps with labels
            are paired with those of `supply` by label.
        shortage_cost: The cost of demand that is not met.
        prices: For a price taker, in place of the above: [year, week] or [year, week, block],
            or else [week] or [week, block] for every year. A week's blocks are equally long.
        years: The numbers of the years, where `demand` or `prices` has no labels.
        unit: Of the prices or costs, in place of any that their headings state.

    Attributes:
        demand: [week] or [year, week]; None for a price taker, as are the next three.
        supply, cost: [week, step].
        shortage_cost: As given.
        prices: [week], [week, block] or [year, week, block]; None with a demand.
        years: Rising year numbers, or None if they are unknown.
        unit: As given or stated; None if it is unknown.

    Raises:
        InputError: For a gap, a wrong shape, labels that do not line up, or both kinds at once.

    >>> Market(demand=100, supply=[30, 30], cost=[20, 60], shortage_cost=300)
    <Market: demand of 5,200 GWh a year, 2 supply steps, shortage at 300>
    """

    _fields = ("demand", "supply", "cost", "shortage_cost", "prices", "years", "unit")
    demand: Floats | None = None
    supply: Floats | None = None
    cost: Floats | None = None
    shortage_cost: float | None = None
    prices: Floats | None = None
    years: tuple[int, ...] | None
    unit: str | None = None

    @keeps_doubts
    def __init__(
        self,
        *,
        demand: ArrayLike | None = None,
        supply: ArrayLike | None = None,
        cost: ArrayLike | None = None,
        shortage_cost: float | None = None,
        prices: ArrayLike | None = None,
        years: Iterable[int] | None = None,
        unit: str | None = None,
    ) -> None:
        if prices is not None and all(x is None for x in (demand, supply, cost, shortage_cost)):
            figures = _read_prices(prices)
            table, stated = figures.values, figures.unit
            self._set(prices=table)
        elif demand is not None and prices is None:
            figures = _read_demand(demand)
            table = figures.values if figures.values.ndim else np.full(YEAR, figures.values)
            shortage = to_number(shortage_cost, "shortage_cost", "the cost of unmet demand")
            sizes, costs, stated = _read_steps(supply, cost, shortage)
            self._set(demand=table, supply=sizes, cost=costs, shortage_cost=shortage)
        else:
            raise InputError(
                "a market has either demand=, with supply=, cost= and shortage_cost=, or prices= "
                "alone"
            )
        self._set(unit=stated if unit is None else common_money_unit([str(unit)], None, "unit"))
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
        if self.prices is not None:
            return len(self.prices) if self.prices.ndim == 3 else None
        return len(self.demand) if self.demand is not None and self.demand.ndim == 2 else None

    def replace(self, **changes: Any) -> Market:
        """A copy with some of the constructor's arguments changed."""
        arguments = self._arguments()
        if changes.keys() & {"demand", "prices"}:
            arguments["years"] = None
        if changes.keys() & {"cost", "prices"}:
            arguments["unit"] = None
        return Market(**(arguments | changes))

    def _scaled(self, factor: float) -> Market:
        """The same market with all its money multiplied by `factor`."""
        arguments = self._arguments()
        for name in ("cost", "shortage_cost", "prices"):
            if arguments[name] is not None:
                arguments[name] = arguments[name] * factor
        return Market(**arguments)

    @property
    def _by_year(self) -> bool:
        """Whether it belongs to certain years. One year without a number serves every year."""
        return self.years is not None or (self.year_count or 1) > 1

    @property
    def _prices_vary(self) -> bool:
        """Whether the prices differ from one year to another."""
        return self.prices is not None and bool((self._blocks != self._blocks[0]).any())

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
        running = sizes.clip(max=MAX_FIGURE).cumsum(axis=1)
        bought = np.minimum(running, self.demand.clip(min=0.0).reshape(-1, YEAR, 1))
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


def line_up(history: Inflows, market: Any) -> Inflows:
    """The history, with the years that it shares with the market."""
    if not isinstance(market, Market):
        raise InputError(f"expected a Market, found {type(market).__name__}")
    count = len(history.inflow)
    if market.prices is not None and count > 1 and market.prices.shape == (YEAR, count):
        raise InputError(
            f"prices have shape ({YEAR}, {count}), and the inflow has {count} years. Give a row "
            "for each year, as prices.T, or if the columns are blocks of one year, prices[None]"
        )
    if market.year_count is None or not market._by_year:
        return history
    what = "demand" if market.prices is None else "prices"
    years = common_years(count, history.years, market.year_count, market.years, what)
    return history._replace(years=years)


def _read_prices(given: Any) -> Figures:
    """Figures whose values are [week], [week, block] or [year, week, block]."""
    try:
        figures = read_weekly(given, "prices", BY_WEEK, BY_YEAR, _BY_BLOCK, (*BY_YEAR, "block"))
    except InputError as error:
        # Two axes without names are years and weeks if they can be, and else weeks and blocks.
        try:
            figures = read_weekly(given, "prices", _BY_BLOCK)
        except InputError:
            raise error from None
    check_figures(figures, "prices")
    if tuple(figures.labels) == BY_YEAR:
        return figures._replace(values=figures.values[..., None])
    if figures.values.shape == (YEAR, YEAR) or figures.labels.get("block"):
        # With an axis for the year, blocks can never be mistaken for years.
        return figures._replace(values=figures.values.reshape(-1, *figures.values.shape[-2:]))
    return figures


def _read_demand(given: Any) -> Figures:
    figures = read_weekly(given, "demand", BY_WEEK, BY_YEAR, ())
    check_figures(figures, "demand")
    if figures.values.max() <= 0 and figures.values.min() < 0:
        raise InputError("demand is never above 0; give what is consumed as a positive figure")
    return figures


def _read_steps(supply: Any, cost: Any, shortage_cost: float) -> tuple[Floats, Floats, str | None]:
    """Sizes and costs as [week, step], and the unit that the costs state."""
    if supply is None and cost is None:
        supply = cost = 0.0
    if supply is None or cost is None:
        raise InputError("supply and cost go together: a size and a cost for each step")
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
    if hasattr(supply, "iloc") and hasattr(cost, "iloc"):
        # Row numbers count as labels here, since sorting one column of a frame keeps them.
        numbers = tuple(range(size_table.shape[1]))
        if all(map(is_whole, steps or cost_steps or ())):
            steps, cost_steps = steps or numbers, cost_steps or numbers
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
    return (
        np.broadcast_to(size_table, shape).copy(),
        np.broadcast_to(cost_table, shape).copy(),
        costs.unit,
    )
