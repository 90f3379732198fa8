"""Fractional weeks: week w + x is (1 − x) of week w and x of week w + 1, at the same levels."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from endvalue._base.arrays import Floats, blend
from endvalue._method.areas import AreaInput
from endvalue.weeks import are_whole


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
