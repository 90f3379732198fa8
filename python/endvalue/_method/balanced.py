"""Layer sizes that weigh the risk of spill against the risk of losing capacity.

This module finds what the rule needs to know of reservoirs and seasons; the rule itself is in
rust/src/solver/balanced/curve.rs, and docs/explanation/choosing-a-method.md explains it.
"""

from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from endvalue import _native
from endvalue._base.arrays import Floats, read_only
from endvalue._inputs.routing import downstream_first, routes_by_name
from endvalue._method.solver import Request
from endvalue.reservoirs import Reservoirs
from endvalue.seasons import Seasons
from endvalue.weeks import WEEKS_OF_YEAR, YEAR, row_of, weeks_since

# Reservoirs are immutable, and tracing their cascade takes longer than solving a week.
_traced: WeakKeyDictionary[Reservoirs, tuple[Floats, Floats]] = WeakKeyDictionary()

_MM3_A_YEAR = 52 * 7 * 24 * 3600 / 1e6
"""From 1 m³/s."""


def balanced_sizes(request: Request) -> Floats:
    """Layers along each reservoir's S-curve. The water values play no part."""
    rows = [row_of(week) for week in request.weeks]
    melt, winter = np.empty((2, len(request.weeks), len(request.areas)))
    for index, area in enumerate(request.areas):
        melt[:, index], winter[:, index] = _melt_and_winter(area.seasons).take(rows, axis=1)
    regulation, running_time = _relative_figures(request.reservoirs)
    system = request.system()
    sizes = system.empty_sizes()
    _native.balanced_sizes(
        system, sizes, regulation=regulation, running_time=running_time, melt=melt, winter=winter
    )
    return sizes


@lru_cache
def _melt_and_winter(seasons: Seasons) -> Floats:
    """The rule's two seasonal weights, in each week of the year."""
    since_melt = weeks_since(seasons.depletion_end, np.array(WEEKS_OF_YEAR))
    filled, thaw = YEAR - seasons.depletion_weeks, YEAR - seasons.depletion_weeks / 3
    # The reserve shrinks with what is left of winter, then gives way to room for the flood.
    melt = np.interp(since_melt, [0, filled, thaw, YEAR], [1, -1, -1 / 3, 1])
    winter = np.interp(since_melt, [0, filled, YEAR], [0, 1, 0])
    return read_only(np.array([melt, winter]))


def _relative_figures(reservoirs: Reservoirs) -> tuple[Floats, Floats]:
    """Each reservoir's regulation and running time against its area's, as logarithms."""
    if reservoirs not in _traced:
        figures = cascade_figures(reservoirs)
        regulation = _relative_to_area(reservoirs, figures.regulation)
        running_time = _relative_to_area(reservoirs, figures.running_time)
        # Plants are built to match their inflow, so regulation can stand in for running time.
        running_time = np.where(np.isnan(running_time), regulation, running_time)
        _traced[reservoirs] = read_only(regulation), read_only(running_time)
    return _traced[reservoirs]


def _relative_to_area(reservoirs: Reservoirs, years: Floats) -> Floats:
    """log(years / the area's geometric mean), weighted by stored energy. NaN stays NaN."""
    logs, area = np.log(years), reservoirs.area_index.astype(np.intp)
    weights = np.where(np.isnan(logs), 0.0, reservoirs.energy)
    totals = np.bincount(area, weights)
    means = np.bincount(area, weights * np.nan_to_num(logs)) / np.where(totals > 0, totals, 1.0)
    relative: Floats = logs - means[area]
    return relative


# Shorter than half a week, or longer than a decade, makes no further difference to operation.
_SHORTEST, _LONGEST = 0.01, 10.0

# A gate with no plant has a nominal capacity; few plants take more than this × their mean inflow.
_MOST_DISCHARGE = 4.0


class _CascadeFigures(NamedTuple):
    """Both are [reservoir], in years."""

    regulation: Floats
    """The geometric mean of volume / inflow without and with the storage upstream."""
    running_time: Floats
    """How long the plants below can run on the storage above them; NaN if unknown."""


def cascade_figures(reservoirs: Reservoirs) -> _CascadeFigures:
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

    discharge = np.minimum(reservoirs.max_discharge * _MM3_A_YEAR, _MOST_DISCHARGE * inflow)
    with np.errstate(all="ignore"):
        # GWh a year for each Mm³ stored: a plant draws evenly on all the storage above it.
        output = np.where((local > 0) & (storage > 0), local * discharge / storage, 0.0)
        for above, below in links:
            output[above] += output[below]
        regulation = np.where(inflow > 0, np.sqrt(volume * storage) / inflow, _LONGEST)
        running_time = equivalent / output
    return _CascadeFigures(
        regulation.clip(_SHORTEST, _LONGEST), running_time.clip(_SHORTEST, _LONGEST)
    )


def _links(reservoirs: Reservoirs) -> list[tuple[int, int]]:
    """Each reservoir that has another below it, with that one; the nearest to the sea first."""
    if not any(reservoirs.discharge_to):
        return []
    routes = routes_by_name(reservoirs.area, reservoirs.names, reservoirs.discharge_to)
    return [(i, routes[i][0]) for i in downstream_first(routes, reservoirs.names) if routes[i]]
