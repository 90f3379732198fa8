"""Blends of whole weeks: around a change of season, and for a moment within a week."""

import math
from collections.abc import Callable, Sequence

from .inputs import YEAR, Reservoir, Seasons, between, ratio

RowsOf = Callable[[int], list[list[float]]]


def blend_weeks(week: float, rows_of: RowsOf) -> list[list[float]]:
    """Return 1 − x of week w's figures and x of week w + 1's, where `week` is w + x.

    Args:
        week: Whole or fractional.
        rows_of: Gives a whole week's figures as [row][column].
    """
    whole = math.floor(week)
    if week == whole:
        return rows_of(whole)
    return [
        [between(a, b, week - whole) for a, b in zip(before, after, strict=True)]
        for before, after in zip(rows_of(whole), rows_of(whole + 1), strict=True)
    ]


def smoothing_window(week: int, seasons: Seasons, smoothing: int) -> range:
    """Return the weeks that `week` is blended from: T − smoothing + 1 to T + smoothing, or itself.

    T is the last week of a season.

    Raises:
        ValueError: The year's two windows overlap.
    """
    shortest = min(seasons.depletion_weeks, YEAR - seasons.depletion_weeks)
    if not 0 <= 2 * smoothing <= shortest:
        raise ValueError(f"smoothing must be from 0 to {shortest // 2} weeks, not {smoothing}")
    for last in range(week - smoothing, week + smoothing):
        if last % YEAR in (seasons.depletion_start % YEAR, seasons.depletion_end % YEAR):
            return range(last - smoothing + 1, last + smoothing + 1)
    return range(week, week + 1)


def smooth_sizes(
    reservoirs: Sequence[Reservoir], week: int, sizes_of: RowsOf, seasons: Seasons, smoothing: int
) -> list[list[float]]:
    """Return the week's layer sizes as [reservoir][layer], blended if it lies in a window."""
    window = smoothing_window(week, seasons, smoothing)
    if len(window) == 1:
        return sizes_of(week)

    sizes = {w: sizes_of(w) for w in window}
    weight = ratio(2 * window.index(week) + 1, 2 * len(window))
    smoothed = []
    for i, reservoir in enumerate(reservoirs):
        old = _mean_shares(reservoir, {w: sizes[w][i] for w in window[:smoothing]})
        new = _mean_shares(reservoir, {w: sizes[w][i] for w in window[smoothing:]})
        if old and new:
            shares = [between(a, b, weight) for a, b in zip(old, new, strict=True)]
        else:
            shares = old or new or [0] * len(sizes[week][i])
        smoothed.append([share * reservoir.room(week) for share in shares])
    return smoothed


def _mean_shares(reservoir: Reservoir, sizes_by_week: dict[int, list[float]]) -> list[float]:
    """Average each layer's share of the range. Empty if none of the weeks has a range."""
    shares = [
        [size / reservoir.room(week) for size in sizes]
        for week, sizes in sizes_by_week.items()
        if reservoir.room(week) > 0
    ]
    return [sum(layer) / len(layer) for layer in zip(*shares, strict=True)]
