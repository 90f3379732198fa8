"""Small made-up areas, and the same problems as LPs."""

import highspy
import numpy as np

import endvalue as ev

WEEKS = np.arange(1, 53)
WINTER = np.cos(2 * np.pi * (WEEKS - 3) / 52)
# 1,000 MW give 168 GWh a week.
AREA = {"storage": 3000, "capacity": 1000, "unit": "EUR/MWh"}
DEMAND = 110 * (1 + 0.3 * WINTER)
SUPPLY, COST = np.full(6, 10.0), np.array([5.0, 15, 25, 35, 50, 70])
MARKET = ev.Market(demand=DEMAND, supply=SUPPLY, cost=COST, shortage_cost=300)


def weather(years, seed):
    """[year, week] around 1, in spells that last for months."""
    noise = np.random.default_rng(seed).normal(0, 0.1, years * 52 + 15)
    return np.exp(np.convolve(noise, np.ones(16), "valid") - 0.08).reshape(years, 52)


def inflow(years, seed=0):
    """About 5,000 GWh a year, with a spring flood."""
    return (45 + 300 * np.exp(-(((WEEKS - 23) / 5) ** 2))) * weather(years, seed)


def prices(years, seed=1):
    """[year, week, 3 blocks]"""
    return ((30 + 8 * WINTER) * weather(years, seed))[..., None] * [0.7, 1.3, 1.0]


def new_lp():
    lp = highspy.Highs()
    lp.setOptionValue("output_flag", False)
    return lp


def minimum(lp, objective):
    lp.minimize(objective)
    assert lp.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return lp.getObjectiveValue()


def add_week(lp, stored, inflow, unregulated=0.0, lower=0.0, upper=AREA["storage"]):
    """The end volume and the production of a week."""
    end, production = lp.addVariable(lower, upper), lp.addVariable(0, 168)
    from_store = lp.addVariable()
    lp.addConstr(end + from_store - stored == inflow)
    lp.addConstr(production - from_store <= unregulated)
    return end, production


def supply_cost(lp, production, demand, cost=COST):
    steps = [lp.addVariable(0, size) for size in (*SUPPLY, np.inf)]
    lp.addConstr(production + lp.qsum(steps) == demand)
    return lp.qsum(price * step for price, step in zip([*cost, 300], steps, strict=True))


def sales_cost(lp, production, prices):
    blocks = [lp.addVariable(0, 168 / len(prices)) for _ in prices]
    lp.addConstr(lp.qsum(blocks) - production == 0)
    return lp.qsum(-price * block for price, block in zip(prices, blocks, strict=True))
