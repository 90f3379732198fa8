"""Inflow and price levels: equally likely classes of an index that is known from the past."""

from typing import NamedTuple

import numpy as np

from endvalue._base.arrays import Floats
from endvalue.weeks import YEAR

POOLED_WEEKS = 4
"""Transitions are counted over this many weeks on each side, since one week has too few."""


class IndexRule(NamedTuple):
    """An index is made of running sums of the deviation from the weekly mean.

    Attributes:
        fades: For each sum, the share that is forgotten each week.
        weights: For each sum, its weight in the index.
        lasts: The unknown weeks before the first deviated as it does; else they were normal.
    """

    fades: tuple[float, ...]
    weights: tuple[float, ...]
    lasts: bool

    def of_weeks(self, deviations: Floats) -> Floats:
        """[week]: the index of weeks that follow each other."""
        index = np.zeros(len(deviations))
        for fade, weight in zip(self.fades, self.weights, strict=True):
            sums, total = [], float(deviations[0]) / fade if self.lasts else 0.0
            for deviation in deviations.tolist():
                total = (1 - fade) * total + deviation
                sums.append(total)
            index += weight * np.array(sums)
        return index

    def of_years(self, deviations: Floats, follows: list[bool]) -> Floats:
        """[year, week]. The index starts anew in a year that does not follow the one before."""
        starts = [year for year, follows_on in enumerate(follows) if not follows_on]
        runs = np.split(deviations, starts[1:])
        return np.concatenate([self.of_weeks(run.ravel()) for run in runs]).reshape(-1, YEAR)


# The first sum follows the weather. The second follows wet and dry years, which come in runs.
INFLOW_RULE = IndexRule(fades=(0.25, 0.01), weights=(1.0, 0.25), lasts=False)
# One week's price is too noisy: levels by it alone seem to last shorter than they do.
PRICE_RULE = IndexRule(fades=(0.25,), weights=(1.0,), lasts=True)


def level_shares(index: Floats, count: int) -> Floats:
    """[year, week, level]: the part of each year that lies in each level.

    A year on a border is split, so that the levels are equally likely with any number of years.
    """
    years = len(index)
    rank = index.argsort(axis=0, kind="stable").argsort(axis=0)[..., None]
    level = np.arange(count)
    overlap = np.minimum((rank + 1) * count, (level + 1) * years)
    overlap -= np.maximum(rank * count, level * years)
    shares: Floats = overlap.clip(min=0) / count
    return shares


def level_centres(index: Floats, shares: Floats) -> Floats:
    """[week, level]: the mean index of each level."""
    means = (shares * index[..., None]).sum(axis=0) / shares.sum(axis=0)
    return np.maximum.accumulate(means, axis=1)


def to_levels(index: Floats, centres: Floats) -> Floats:
    """The fractional level of each index; `centres` has one more axis, the levels."""
    low, high, index = centres[..., :-1], centres[..., 1:], index[..., None]
    # Between two levels with the same centre, an index on that centre lies halfway.
    passed = (1 + np.sign(index - low)) / 2
    np.divide(index - low, high - low, out=passed, where=high > low)
    levels: Floats = passed.clip(0.0, 1.0).sum(axis=-1)
    return levels


def transitions(shares: Floats, follows: list[bool]) -> Floats:
    """[week, level the week before, level]: probabilities."""
    count = shares.shape[2]
    before = np.roll(shares.reshape(-1, count), 1, axis=0).reshape(shares.shape)
    before[~np.array(follows), 0] = 0.0
    counts = np.einsum("ywi,ywj->wij", before, shares)
    shifts = range(-POOLED_WEEKS, POOLED_WEEKS + 1)
    pooled = sum(np.roll(counts, shift, axis=0) for shift in shifts)
    chances: Floats = pooled / np.sum(pooled, axis=2, keepdims=True)
    return chances
