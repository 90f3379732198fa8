"""Runs an area as one reservoir: each week, water goes to whatever is worth most."""

from collections.abc import Callable

import numpy as np

from endvalue._base.arrays import Floats
from endvalue.fitting._area import GWH_A_WEEK, Area
from endvalue.fitting._history import History
from endvalue.fitting.market import Market


def operate(
    history: History, market: Market, area: Area, start: float, curve: Callable[[int, int], Floats]
) -> dict[str, Floats]:
    """The arrays of a `Simulation`, with costs as GWh × price.

    `curve` gives the value of each layer of the grid, by the positions of year and week.
    """
    shape = history.inflow.shape
    sizes, values = (
        _every_year(table, shape) for table in market._uses(area.capacity * GWH_A_WEEK)
    )
    better = sizes.cumsum(axis=2) - sizes
    lower, upper = area.min_filling * area.storage, area.max_filling * area.storage
    filling, release, spill, water_value = np.empty((4, *shape))
    stored = start * area.storage
    for year, week in np.ndindex(shape):
        layers = curve(year, week)
        # For each use, the water that is better kept, and so the water that it can have.
        # A tie goes to the use, which is certain, unless it earns nothing.
        worth_more = np.searchsorted(-layers, -values[year, week])
        worth_more[values[year, week] == 0] = len(layers)
        kept = (worth_more * (area.storage / len(layers))).clip(lower[week], upper[week])
        storable = stored + float(history.inflow[year, week])
        unregulated = float(history.unregulated[year, week])
        free = np.maximum(storable - kept, 0.0) + unregulated
        produced = float((free - better[year, week]).clip(0.0, sizes[year, week]).sum())
        left = max(storable - max(produced - unregulated, 0.0), 0.0)
        stored = min(left, float(upper[week]))
        filling[year, week], release[year, week] = stored / area.storage, produced
        spill[year, week] = left - stored + max(unregulated - produced, 0.0)
        top = min(int(filling[year, week] * len(layers)), len(layers) - 1)
        water_value[year, week] = layers[top]

    placed = (release[..., None] - better).clip(0.0, sizes)
    needed, costs = market._merit_order()
    bought = needed - placed
    shortage = bought[..., 0].clip(min=0.0) if market.prices is None else np.zeros(shape)
    return {
        "filling": filling,
        "release": release,
        "spill": spill,
        "shortage": shortage,
        "cost": (bought * costs).sum(axis=2),
        "water_value": water_value,
    }


def _every_year(table: Floats, shape: tuple[int, ...]) -> Floats:
    return np.broadcast_to(table, (*shape, table.shape[2]))
