"""Layer sizes that weigh the risk of spill against the risk of losing capacity.

This module finds what the rule needs to know of reservoirs and seasons; the rule itself is in
rust/src/solver/balanced/curve.rs, and docs/choosing-a-method.md explains it.
"""

from collections.abc import Sequence
from functools import lru_cache
from weakref import WeakKeyDictionary

import numpy as np

from endvalue import _native
from endvalue._base.arrays import Floats, read_only
from endvalue._method.areas import Area
from endvalue._method.cascade_figures import cascade_figures
from endvalue._method.solver import solve_with
from endvalue.options import Options
from endvalue.reservoirs import Reservoirs
from endvalue.seasons import Seasons
from endvalue.weeks import YEAR

# Reservoirs are immutable, and tracing their cascade takes longer than solving a week.
_standings: WeakKeyDictionary[Reservoirs, tuple[Floats, Floats]] = WeakKeyDictionary()


def balanced_sizes(
    reservoirs: Reservoirs,
    areas: Sequence[Area],
    weeks: Sequence[int],
    options: Options,
    threads: int | None,
    curves: Sequence[Floats] | None = None,
) -> Floats:
    """[week, reservoir, layer], unsmoothed. The water values play no part."""
    in_year = [week % YEAR for week in weeks]
    melt, winter = weights = np.empty((2, len(weeks), len(areas)))
    for column, area in enumerate(areas):
        weights[..., column] = _melt_and_winter(area.seasons).take(in_year, axis=1)
    figures = reservoirs.energy_equivalent, *_standing(reservoirs)
    return solve_with(
        _native.balanced_sizes, reservoirs, areas, weeks, figures, (melt, winter), threads
    )


@lru_cache
def _melt_and_winter(seasons: Seasons) -> Floats:
    """The rule's two seasonal weights, for each week modulo the year."""
    since_melt = (np.arange(YEAR) - seasons.depletion_end) % YEAR
    filled, thaw = YEAR - seasons.depletion_weeks, YEAR - seasons.depletion_weeks / 3
    # The reserve shrinks with what is left of winter, then gives way to room for the flood.
    melt = np.interp(since_melt, [0, filled, thaw, YEAR], [1, -1, -1 / 3, 1])
    winter = np.interp(since_melt, [0, filled, YEAR], [0, 1, 0])
    return read_only(np.array([melt, winter]))


def _standing(reservoirs: Reservoirs) -> tuple[Floats, Floats]:
    """Each reservoir's regulation and running time against its area's, as logarithms."""
    if (known := _standings.get(reservoirs)) is None:
        regulation, running_time = (_relative(reservoirs, x) for x in cascade_figures(reservoirs))
        # Plants are built to match their inflow, so regulation can stand in for running time.
        running_time = np.where(np.isnan(running_time), regulation, running_time)
        known = _standings[reservoirs] = read_only(regulation), read_only(running_time)
    return known


def _relative(reservoirs: Reservoirs, years: Floats) -> Floats:
    """log(years / the area's geometric mean), weighted by stored energy. NaN stays NaN."""
    logs, area = np.log(years), reservoirs.area_index.astype(np.intp)
    weights = np.where(np.isnan(logs), 0.0, reservoirs.energy)
    totals = np.bincount(area, weights)
    means = np.bincount(area, weights * np.nan_to_num(logs)) / np.where(totals > 0, totals, 1.0)
    relative: Floats = logs - means[area]
    return relative
