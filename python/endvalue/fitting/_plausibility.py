"""Notices figures that are out of proportion, as they are when a unit is 1,000 times off."""

import math

import numpy as np

from endvalue._base.arrays import Floats
from endvalue.errors import InputWarning, warn
from endvalue.fitting._area import GWH_A_WEEK, Area
from endvalue.fitting._weekly import Inflows
from endvalue.fitting.market import Market
from endvalue.weeks import YEAR

# About the square root of 1,000: beyond it, a change of scale is nearer to a wrong unit.
_OTHER_SCALE = 30.0
# In GWh a year. The smallest hydro price areas in the Nordic market produce about this much.
_LARGEST_PRICE_TAKER = 10_000


def warn_of_large_price_taker(history: Inflows) -> None:
    yearly = float((history.inflow + history.unregulated).mean()) * YEAR
    if yearly > _LARGEST_PRICE_TAKER:
        warn(
            InputWarning(
                f"a price taker is a producer too small to move the price, but this area has "
                f"{yearly / 1000:,.1f} TWh of inflow a year, so its production would swing more "
                "than a real one's. Give it a demand, use calibrate_water_values (endvalue "
                "calibrate), or confirm it with price_taker=True (--price-taker)"
            )
        )


def doubts_of_fit(history: Inflows, market: Market, area: Area) -> list[str]:
    """The ranges are wide enough for real areas, and narrower than a factor of 1,000 from them."""
    inflow = float((history.inflow + history.unregulated).mean())
    if not inflow:
        return ["there is no inflow"]
    doubts = []
    yearly = f"{inflow * YEAR:,.6g} GWh a year"
    if not 0.005 <= area.storage / (inflow * YEAR) <= 15:
        doubts.append(f"the storage is {area.storage:,.6g} GWh, and the inflow {yearly}")
    if math.isfinite(area.capacity) and not 0.5 <= area.capacity * GWH_A_WEEK / inflow <= 200:
        doubts.append(
            f"the capacity of {area.capacity:,.6g} MW can produce "
            f"{area.capacity * GWH_A_WEEK * YEAR:,.6g} GWh a year, and the inflow is {yearly}"
        )
    if history.unregulated.mean() > 100 * history.inflow.mean():
        doubts.append("nearly all of the inflow is unregulated")
    return doubts + doubts_of_demand(market, inflow)


def doubts_of_demand(market: Market, inflow: float) -> list[str]:
    """`inflow` is the mean, in GWh a week."""
    if market.demand is None or market.supply is None:
        return []
    demand, steps = float(market.demand.mean()), market.supply
    stated = f"the demand is {demand:,.6g} GWh a week"
    if not 0.2 * inflow <= demand <= 200 * inflow:
        return [f"{stated}, and the inflow {inflow:,.6g}"]
    supply = float(steps.sum(axis=1).mean())
    if demand > 1.25 * (supply + inflow):
        return [f"{stated}, but supply and inflow give only {supply + inflow:,.6g}"]
    # One very large step may stand for "no limit", but a second would never be used.
    all_huge = np.count_nonzero(steps[0]) > 1 and steps[steps > 0].min() > 5 * demand
    if all_huge or 0 < supply < demand / 200:
        return [f"{stated}, and the supply {supply:,.6g}"]
    return []


def doubts_of_scale(what: str, given: Floats, fitted: Floats) -> list[str]:
    """`given` is [week] or [year, week], and `fitted` the same weeks in each year of the fit."""
    size, sizes = float(np.abs(given).mean()), np.abs(fitted).mean(axis=1)
    if size > _OTHER_SCALE * sizes.max() > 0 or 0 < size < sizes.min() / _OTHER_SCALE:
        return [f"the mean {what} is {size:,.6g}, against {sizes.mean():,.6g} in the fit"]
    return []


def warn_of_doubts(doubts: list[str], check: str) -> None:
    """One warning for each doubt. `check` is the argument that turns them off."""
    for doubt in doubts:
        flag = f"--no-{check.replace('_', '-')}"
        warn(InputWarning(f"{doubt}; or accept it with {check}=False ({flag})"))


def warn_of_units(doubts: list[str]) -> None:
    if doubts:
        warn(
            InputWarning(
                f"a unit may be wrong: {'; '.join(doubts)}. Energy is in GWh (inflow, demand and "
                "supply for one week) and capacity in MW. If the figures are right, pass "
                "check_units=False (--no-check-units)"
            )
        )
