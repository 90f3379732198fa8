"""Blends layer sizes around the changes of season."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue._method.solver import Request
from endvalue.errors import InputError
from endvalue.reservoirs import Reservoirs
from endvalue.seasons import Seasons
from endvalue.weeks import YEAR


def check_windows(seasons: Seasons, half_width: int) -> None:
    shortest = min(seasons.depletion_weeks, YEAR - seasons.depletion_weeks)
    if 2 * half_width > shortest:
        raise InputError(
            f"smoothing={half_width} makes the two windows overlap, since the shorter season has "
            f"{shortest} weeks; use at most {shortest // 2}"
        )


def transition_near(week: int, seasons: Seasons, half_width: int) -> int | None:
    """The last week of the old season, if `week` lies in the window around that change."""
    for last in (seasons.depletion_start, seasons.depletion_end):
        offset = (week - last + half_width - 1) % YEAR
        if offset < 2 * half_width:
            return week - offset + half_width - 1
    return None


def smooth(
    sizes: Floats, request: Request, half_width: int, method: Callable[[Request], Floats]
) -> None:
    """Overwrite the weeks of `sizes` that lie in a window."""
    reservoirs, areas, weeks = request.reservoirs, request.areas, request.weeks
    for index, area in enumerate(areas):
        # Weeks that share a window and levels share the two averages.
        windows = defaultdict(list)
        for position, week in enumerate(weeks):
            transition = transition_near(week, area.seasons, half_width)
            if transition is not None:
                windows[transition, area.levels_at(position)].append(position)
        members = reservoirs.by_area[index]
        rows = np.flatnonzero(reservoirs.area_index == index) if len(areas) > 1 else slice(None)
        for (transition, levels), positions in windows.items():
            alone = request._replace(
                reservoirs=members, areas=[area._replace(levels=levels)], curves=None
            )
            before = range(transition - half_width + 1, transition + 1)
            after = range(transition + 1, transition + half_width + 1)
            old, has_old = _mean_shares(members, before, method(alone._replace(weeks=before)))
            new, has_new = _mean_shares(members, after, method(alone._replace(weeks=after)))
            for position in positions:
                share = (weeks[position] - transition + half_width - 0.5) / (2 * half_width)
                # A side on which the reservoir never has a range has no say.
                weight = np.where(has_old & has_new, share, has_new)[:, None]
                span = _ranges(members, [weeks[position]]).T
                blend = old * ((1 - weight) * span) + new * (weight * span)
                sizes[position, rows, : blend.shape[1]] = blend


def _ranges(reservoirs: Reservoirs, weeks: Sequence[int]) -> Floats:
    lower, upper = reservoirs.limit_tables
    rows = reservoirs.limit_rows(weeks, nearest=True)
    return upper[rows] - lower[rows]


def _mean_shares(
    reservoirs: Reservoirs, weeks: Sequence[int], sizes: Floats
) -> tuple[Floats, NDArray[np.bool_]]:
    """Each layer's mean share of the range, and whether any week had a range. Spends `sizes`."""
    ranges = _ranges(reservoirs, weeks)
    counted = np.count_nonzero(ranges, axis=0)
    sizes /= np.where(ranges > 0, ranges * counted, 1.0)[..., None]
    return sizes.sum(axis=0), counted > 0
