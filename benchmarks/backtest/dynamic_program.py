"""Water values for an area as a single reservoir, by stochastic dynamic programming."""

import numpy as np

from benchmarks.backtest.data import Floats
from benchmarks.backtest.market import Market

POINTS = 51
# A large area moves by about 2 % in a week, so a grid as coarse as the curve would blur it.
LAYERS = 500
TOLERANCE = 1e-3
MAX_YEARS = 2000


def step_back(
    later: Floats, storage: float, capacity: float, inflows: Floats, market: Market, week: int
) -> Floats:
    """The value of each equal layer at the start of a week (from 0), from those at its end.

    Each of `inflows` is equally likely, and known when the week is planned.
    """
    # Hydropower replaces the dearest supply first, as far as demand and capacity go.
    demand = market.demand[week]
    bought = np.minimum(np.cumsum(market.step_sizes), demand)
    replaced = -np.diff(np.minimum(demand - np.append(0.0, bought), capacity))
    # The best use of any amount of water takes the dearest uses first, and spills the rest.
    sizes = np.append(replaced, np.full(len(later), storage / len(later)))
    values = np.append(market.step_prices[week], later)
    order = np.argsort(-values, kind="stable")
    water = np.append(0.0, np.cumsum(sizes[order]))
    worth = np.append(0.0, np.cumsum((sizes * values)[order]))
    edges = np.linspace(0.0, storage, len(later) + 1)
    expected = np.interp(edges + inflows[:, None], water, worth).mean(axis=0)
    earlier: Floats = np.diff(expected) * len(later) / storage
    return earlier


def water_values(storage: float, capacity: float, inflows: Floats, market: Market) -> Floats:
    """[week, point] at the end of each week, empty to full. `inflows` are [year, week] in GWh."""
    weeks = inflows.shape[1]
    layers, later = np.zeros((weeks, LAYERS)), np.zeros(LAYERS)
    for _ in range(MAX_YEARS):
        for week in reversed(range(weeks)):
            layers[week] = later
            later = step_back(later, storage, capacity, inflows[:, week], market, week)
        if np.abs(later - layers[-1]).max() < TOLERANCE:
            middles = (np.arange(LAYERS) + 0.5) / LAYERS
            points = np.linspace(0.0, 1.0, POINTS)
            return np.array([np.interp(points, middles, curve) for curve in layers])
    raise RuntimeError(f"the water values have not settled after {MAX_YEARS} years")
