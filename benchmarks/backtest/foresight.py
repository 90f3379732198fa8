"""Perfect foresight: all weeks as one LP. No way of running the area can cost less."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from benchmarks.backtest.cascade import Cascade
from benchmarks.backtest.data import Floats
from benchmarks.backtest.market import Market
from benchmarks.backtest.simulation import START_FILLING, History
from benchmarks.backtest.weekly_lp import operation_matrix, storage_matrix

END_SEGMENTS = 1000


def foresee(cascade: Cascade, market: Market, weather: Floats, end_curve: Floats) -> History:
    """Like `simulate`, with the energy that is left at the end valued by `end_curve`."""
    weeks, modules, steps = weather.size, len(cascade.max_volume), len(market.step_sizes)
    stores = cascade.stores
    equivalent, volume = cascade.equivalent[stores], cascade.max_volume[stores]

    # Columns: each week's operation, each week's end volumes, and segments of the last energy.
    operation = sparse.kron(sparse.eye(weeks), operation_matrix(cascade, steps))
    storage = sparse.kron(sparse.eye(weeks) - sparse.eye(weeks, k=-1), storage_matrix(cascade, 1))
    last_energy = sparse.kron(sparse.eye(1, weeks, k=weeks - 1), equivalent[None])
    matrix = sparse.bmat(
        [[operation, storage, None], [None, last_energy, -np.ones((1, END_SEGMENTS))]]
    )
    demand = np.broadcast_to(market.demand, weather.shape).ravel()
    given = np.column_stack([np.outer(weather, cascade.inflow), demand])
    given[0, stores] += START_FILLING * volume

    prices = market.prices_by_year(weather.shape).reshape(weeks, steps)
    middles = (np.arange(END_SEGMENTS) + 0.5) / END_SEGMENTS
    cost = [
        np.column_stack([np.zeros((weeks, 2 * modules)), prices]).ravel(),
        np.zeros(weeks * len(stores)),
        -np.interp(middles, np.linspace(0.0, 1.0, len(end_curve)), end_curve),
    ]
    upper = [
        np.tile(np.r_[cascade.max_discharge, np.full(modules, np.inf), market.step_sizes], weeks),
        np.tile(volume, weeks),
        np.full(END_SEGMENTS, cascade.storage_gwh / END_SEGMENTS),
    ]
    bounds = np.column_stack([np.zeros(matrix.shape[1]), np.concatenate(upper)])
    solved = linprog(np.concatenate(cost), A_eq=matrix, b_eq=np.append(given, 0.0), bounds=bounds)
    if not solved.success:
        raise RuntimeError(f"the LP with perfect foresight failed: {solved.message}")

    done, volumes, _ = np.split(solved.x, np.cumsum([len(part) for part in cost[:2]]))
    discharge, spill, bought = np.split(done.reshape(weeks, -1), [modules, 2 * modules], axis=1)
    figures = {
        "cost": (bought * prices).sum(axis=1),
        "production": discharge @ cascade.local_equivalent,
        "spill": spill @ cascade.spill_loss,
        "rationing": bought[:, -1],
        "price": solved.eqlin.marginals[modules :: modules + 1],
        "stored": volumes.reshape(weeks, -1) @ equivalent,
    }
    by_year = {name: values.reshape(weather.shape) for name, values in figures.items()}
    return History(**by_year, stored_at_start=START_FILLING * cascade.storage_gwh)
