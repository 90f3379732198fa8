"""Inflow and price levels: equally likely classes of an index that is known from the past."""

import numpy as np

from endvalue._base.arrays import Floats
from endvalue.weeks import YEAR

FADE = 0.25
"""The share of the inflow index that is forgotten each week."""
POOLED_WEEKS = 4
"""Transitions are counted over this many weeks on each side, since one week has too few."""


def running_sum(deviations: Floats, fade: float) -> Floats:
    """The inflow index of weeks that follow each other, from 0 before the first."""
    sums, total = [], 0.0
    for deviation in deviations.tolist():
        total = (1 - fade) * total + deviation
        sums.append(total)
    return np.array(sums)


def inflow_index(inflow: Floats, means: Floats, follows: list[bool], fade: float) -> Floats:
    """[year, week]. It starts anew in a year that does not follow the one before."""
    starts = [year for year, follows_on in enumerate(follows) if not follows_on]
    runs = np.split(inflow - means, starts[1:])
    return np.concatenate([running_sum(run.ravel(), fade) for run in runs]).reshape(-1, YEAR)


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
