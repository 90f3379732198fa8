"""Blends layer sizes: around the changes of season, and between two whole weeks.

The sums for the seasons are in rust/src/solver/smooth.rs. Week w + x is (1 − x) of week w and x of
week w + 1, at the same levels.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from endvalue import _native
from endvalue._base.arrays import Floats, blend
from endvalue._method.areas import AreaInput
from endvalue._method.solver import Request, System
from endvalue.seasons import Seasons
from endvalue.weeks import are_whole, weeks_since


def transition_near(week: float, seasons: Seasons, half_width: int) -> int | None:
    """The last week of the old season, if `week` lies in the window around that change."""
    for last in (seasons.depletion_start, seasons.depletion_end):
        offset = weeks_since(last - half_width + 1, week)
        if offset < 2 * half_width:
            return round(week - offset) + half_width - 1
    return None


def window_of(week: int, seasons: Seasons, half_width: int) -> range:
    """The weeks that are blended into `week`; none if it lies in no window."""
    last = transition_near(week, seasons, half_width) if half_width else None
    return range(0) if last is None else range(last - half_width + 1, last + half_width + 1)


def smooth(sizes: Floats, request: Request, method: Callable[[Request], Floats]) -> None:
    """SINTEF's smoothing between seasons. It overwrites the weeks of `sizes` that lie in a window.

    `method` solves their neighbours.
    """
    system = request.system()
    for index, area in enumerate(request.areas):
        if not area.smoothing:
            continue
        # Weeks that share a window and levels share the two averages.
        groups = defaultdict(list)
        for position, week in enumerate(request.weeks):
            if window := window_of(week, area.seasons, area.smoothing):
                groups[window, area.levels_at(position)].append(position)
        for (window, levels), positions in groups.items():
            _blend_window(sizes, request, system, method, index, window, levels, positions)


def _blend_window(
    sizes: Floats,
    request: Request,
    system: System,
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
        system._replace(limit_row=reservoirs.limit_rows(window, nearest=True)),
        sizes,
        area=index,
        extra=extra,
        sources=[sources[week] for week in window],
        targets=[(position, window.index(request.weeks[position])) for position in positions],
    )


class WholeWeeks(NamedTuple):
    """The whole weeks that must be solved for a batch."""

    weeks: Sequence[int]
    areas: Sequence[AreaInput]
    """With their levels for `weeks`."""
    blends: Sequence[tuple[int, int, float]] | None
    """For each week of the batch: two positions in `weeks`, and x. None if all are whole."""

    def to_batch(self, solved: Floats) -> Floats:
        """From an array for `weeks` to one for the batch."""
        if self.blends is None:
            return solved
        batch = np.empty((len(self.blends), *solved.shape[1:]))
        for row, (before, after, share) in zip(batch, self.blends, strict=True):
            row[...] = blend(solved[before], solved[after], share)
        return batch


def split_fractions(weeks: Sequence[float], areas: Sequence[AreaInput]) -> WholeWeeks:
    """The days of one week share their two whole weeks, unless their levels differ."""
    if are_whole(weeks):
        return WholeWeeks(weeks, areas, None)
    places: dict[tuple[int, object], int] = {}
    asked_by, blends = [], []
    for position, week in enumerate(weeks):
        levels = tuple(area.levels_at(position) for area in areas)
        before, after = (math.floor(week), levels), (math.ceil(week), levels)
        for key in (before, after):
            if key not in places:
                places[key] = len(places)
                asked_by.append(position)
        blends.append((places[before], places[after], week % 1))
    return WholeWeeks([week for week, _ in places], [a.take(asked_by) for a in areas], blends)
