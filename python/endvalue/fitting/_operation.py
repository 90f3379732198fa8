"""Runs an area as one reservoir: each week, water goes to whatever is worth most."""

from typing import NamedTuple

import numpy as np

from endvalue import _native
from endvalue._base.arrays import Floats
from endvalue.fitting._area import GWH_A_WEEK, Area
from endvalue.fitting._history import Inflows
from endvalue.fitting.market import Market


class Operation(NamedTuple):
    """Energy is in GWh, and series are flat; rust/src/fitting/operation.rs has the rest."""

    storage: float
    lower: Floats
    upper: Floats
    curves: Floats
    starts: Floats
    inflow: Floats
    unregulated: Floats
    price_level: Floats
    inflow_level: Floats
    use_sizes: Floats
    use_values: Floats


def operate(
    history: Inflows,
    market: Market,
    area: Area,
    curves: Floats,
    *,
    starts: Floats,
    price_level: Floats,
    inflow_level: Floats,
) -> dict[str, Floats]:
    """The filling, release, spill and water value of a `Simulation`.

    `curves` are a model's `grid_values`, and the levels are [year, week]. `starts` holds the
    filling before each year, or NaN where a year goes on from the one before.
    """
    sizes, values = market._uses(area.capacity * GWH_A_WEEK)
    operation = Operation(
        storage=area.storage,
        lower=area.min_filling * area.storage,
        upper=area.max_filling * area.storage,
        curves=np.ascontiguousarray(curves),
        starts=starts * area.storage,
        inflow=history.inflow.ravel(),
        unregulated=history.unregulated.ravel(),
        price_level=price_level.ravel(),
        inflow_level=inflow_level.ravel(),
        use_sizes=np.ascontiguousarray(sizes.reshape(-1, sizes.shape[2])),
        use_values=np.ascontiguousarray(values.reshape(-1, values.shape[2])),
    )
    by_week = _native.operate(operation).reshape(-1, 4)
    stored, release, spill, water_value = by_week.T.copy().reshape(4, *history.inflow.shape)
    return {
        "filling": stored / area.storage,
        "release": release,
        "spill": spill,
        "water_value": water_value,
    }


def market_outcome(market: Market, area: Area, release: Floats) -> dict[str, Floats]:
    """The shortage and the cost, as GWh × price, that a release by year and week leaves."""
    sizes = market._uses(area.capacity * GWH_A_WEEK)[0]
    better = sizes.cumsum(axis=2) - sizes
    placed = (release[..., None] - better).clip(0.0, sizes)
    needed, costs = market._merit_order()
    bought = needed - placed
    shortage = bought[..., 0].clip(min=0.0) if market.prices is None else np.zeros(release.shape)
    return {"shortage": shortage, "cost": (bought * costs).sum(axis=2)}
