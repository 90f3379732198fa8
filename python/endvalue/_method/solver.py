"""Calls a Rust solver with the arrays that every method shares."""

from collections.abc import Callable, Sequence

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._method.areas import Area
from endvalue.reservoirs import Reservoirs


def solve_with(
    solver: Callable[..., None],
    reservoirs: Reservoirs,
    areas: Sequence[Area],
    weeks: Sequence[int],
    by_reservoir: Sequence[Floats],
    by_week: Sequence[Floats],
    threads: int | None,
) -> Floats:
    """[week, reservoir, layer]. The method's own arrays are [reservoir] and [week, area]."""
    layers = [area.water_values.points - 1 for area in areas]
    # NumPy allocates the result, because it asks the system for huge pages.
    sizes = np.empty((len(weeks), len(reservoirs), max(layers)))
    solver(
        reservoirs.max_volume,
        *by_reservoir,
        reservoirs.area_index,
        layers,
        *reservoirs.limit_tables,
        reservoirs.limit_rows(weeks, nearest=True),
        *by_week,
        threads,
        sizes,
    )
    return sizes
