"""How well each reservoir is regulated, and how long its plants run on it, along the cascade."""

from typing import NamedTuple

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._inputs.routing import downstream_first, routes_by_name
from endvalue.reservoirs import Reservoirs

MM3_A_YEAR = 52 * 7 * 24 * 3600 / 1e6
"""From 1 m³/s."""

# Shorter than half a week, or longer than a decade, makes no further difference to operation.
SHORTEST, LONGEST = 0.01, 10.0

# A gate with no plant has a nominal capacity; few plants take more than this × their mean inflow.
MOST_DISCHARGE = 4.0


class CascadeFigures(NamedTuple):
    """Both are [reservoir], in years."""

    regulation: Floats
    """The geometric mean of volume / inflow without and with the storage upstream."""
    running_time: Floats
    """How long the plants below can run on the storage above them; NaN if unknown."""


def cascade_figures(reservoirs: Reservoirs) -> CascadeFigures:
    volume, equivalent = reservoirs.max_volume, reservoirs.energy_equivalent
    inflow = reservoirs.annual_inflow
    inflow = np.where(np.isnan(inflow), volume / reservoirs.degree_of_regulation(), inflow)
    links = _links(reservoirs)

    storage = volume.copy()
    # What the water yields before it reaches the next reservoir.
    local = equivalent.copy()
    for above, below in reversed(links):
        storage[below] += storage[above]
        local[above] = max(equivalent[above] - equivalent[below], 0.0)

    discharge = np.minimum(reservoirs.max_discharge * MM3_A_YEAR, MOST_DISCHARGE * inflow)
    with np.errstate(all="ignore"):
        # GWh a year for each Mm³ stored: a plant draws evenly on all the storage above it.
        output = np.where((local > 0) & (storage > 0), local * discharge / storage, 0.0)
        for above, below in links:
            output[above] += output[below]
        regulation = np.where(inflow > 0, np.sqrt(volume * storage) / inflow, LONGEST)
        running_time = equivalent / output
    return CascadeFigures(regulation.clip(SHORTEST, LONGEST), running_time.clip(SHORTEST, LONGEST))


def _links(reservoirs: Reservoirs) -> list[tuple[int, int]]:
    """Each reservoir that has another below it, with that one; the nearest to the sea first."""
    if not any(reservoirs.discharge_to):
        return []
    routes = routes_by_name(reservoirs.area, reservoirs.names, reservoirs.discharge_to)
    return [(i, routes[i][0]) for i in downstream_first(routes, reservoirs.names) if routes[i]]
