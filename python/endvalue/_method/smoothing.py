"""Blends layer sizes around the changes of season; the sums are in rust/src/solver/smooth.rs."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from endvalue import _native
from endvalue._base.arrays import Floats
from endvalue._method.solver import Request
from endvalue.seasons import Seasons
from endvalue.weeks import YEAR


def transition_near(week: float, seasons: Seasons, half_width: int) -> int | None:
    """The last week of the old season, if `week` lies in the window around that change."""
    for last in (seasons.depletion_start, seasons.depletion_end):
        offset = (week - last + half_width - 1) % YEAR
        if offset < 2 * half_width:
            return round(week - offset) + half_width - 1
    return None


def window_of(week: int, seasons: Seasons, half_width: int) -> range:
    """The weeks that are blended into `week`; none if it lies in no window."""
    last = transition_near(week, seasons, half_width) if half_width else None
    return range(0) if last is None else range(last - half_width + 1, last + half_width + 1)


def smooth(sizes: Floats, request: Request, method: Callable[[Request], Floats]) -> None:
    """Overwrite the weeks of `sizes` that lie in a window. `method` solves their neighbours."""
    for index, area in enumerate(request.areas):
        if not area.smoothing:
            continue
        # Weeks that share a window and levels share the two averages.
        groups = defaultdict(list)
        for position, week in enumerate(request.weeks):
            if window := window_of(week, area.seasons, area.smoothing):
                groups[window, area.levels_at(position)].append(position)
        for (window, levels), positions in groups.items():
            _blend_window(sizes, request, method, index, window, levels, positions)


def _blend_window(
    sizes: Floats,
    request: Request,
    method: Callable[[Request], Floats],
    index: int,
    window: range,
    levels: tuple[float, ...],
    positions: list[int],
) -> None:
    area, reservoirs = request.areas[index], request.reservoirs
    members = reservoirs.by_area[index]
    sources = {request.weeks[position]: position for position in positions}
    missing = [week for week in window if week not in sources]
    if missing:
        sources |= {week: len(sizes) + n for n, week in enumerate(missing)}
        alone = request._replace(
            reservoirs=members,
            areas=[area._replace(levels=levels)],
            weeks=missing,
            curves=None,
        )
        extra = method(alone)
    else:
        extra = np.empty((0, len(members), area.water_values.points - 1))
    _native.blend_window(
        request._replace(weeks=window).system(),
        sizes,
        area=index,
        extra=extra,
        sources=[sources[week] for week in window],
        targets=[(position, window.index(request.weeks[position])) for position in positions],
    )
