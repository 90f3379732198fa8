"""Inflow and price levels: equally likely classes of an index that is known from the past."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue.size_limits import MAX_FIGURE
from endvalue.weeks import YEAR, rows_up_to

POOLED_WEEKS = 4
"""Transitions are counted over this many weeks on each side, since one week has too few."""
_TIE = 1e-9
"""Indexes that differ by less than this share of the largest differ by rounding alone."""


class IndexRule(NamedTuple):
    """An index is a weighted sum of running sums of the deviation d from the weekly mean.

    Each is exponential smoothing without its scale: s(t) = (1 − fade) × s(t − 1) + d(t).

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

    def of_history(self, series: Floats, follows: list[bool]) -> Floats:
        """[year, week]: the index of the years that a model is fitted to."""
        # The mean of equal figures may differ from them by rounding, which must not sort the years.
        same = (series == series[0]).all(axis=0)
        return self.of_years(np.where(same, 0.0, series - series.mean(axis=0)), follows)


# The first sum follows the weather. The second follows wet and dry years, which come in runs.
INFLOW_RULE = IndexRule(fades=(0.25, 0.01), weights=(1.0, 0.25), lasts=False)
# One week's price is too noisy: levels by it alone seem to last shorter than they do.
PRICE_RULE = IndexRule(fades=(0.25,), weights=(1.0,), lasts=True)


def level_shares(index: Floats, count: int) -> Floats:
    """[year, week, level]: the part of each year that lies in each level.

    A year on a border is split, so that the levels are equally likely with any number of years.
    Years that tie share their ranks evenly, so that the order of the rows plays no part.
    """
    years = len(index)
    order = index.argsort(axis=0, kind="stable")
    steps = np.diff(np.take_along_axis(index, order, axis=0), axis=0) > _TIE * np.abs(index).max()
    starts, ends = (np.pad(steps, (x, (0, 0)), constant_values=True) for x in ((1, 0), (0, 1)))
    rank = np.arange(years)[:, None]
    # A group of tied years holds the ranks from `first` up to, but not including, `stop`.
    first = np.maximum.accumulate(np.where(starts, rank, 0))[..., None]
    stop = np.minimum.accumulate(np.where(ends, rank + 1, years)[::-1])[::-1, :, None]
    level = np.arange(count)
    overlap = np.minimum(stop * count, (level + 1) * years)
    overlap -= np.maximum(first * count, level * years)
    by_rank = overlap.clip(min=0) / (count * (stop - first))
    return np.take_along_axis(by_rank, order.argsort(axis=0)[..., None], axis=0)


def level_centres(index: Floats, shares: Floats) -> Floats:
    """[week, level]: the mean index of each level."""
    means = (shares * index[..., None]).sum(axis=0) / shares.sum(axis=0)
    return np.maximum.accumulate(means, axis=1)


def to_levels(index: Floats, centres: Floats) -> Floats:
    """The fractional level of each index; `centres` has one more axis, the levels."""
    low, high, index = centres[..., :-1], centres[..., 1:], index[..., None]
    # Between two levels with the same centre, an index on that centre lies halfway.
    passed = (1 + np.sign(index - low)) / 2
    with np.errstate(over="ignore"):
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


@dataclass(frozen=True, eq=False)
class LevelAxis:
    """What a model knows of its inflow levels, or of its price levels.

    Attributes:
        history: [year, week]: the inflow, or the mean prices.
        centres: [week, level].
        recent_factor: What puts recent prices on the scale of `history`, once a model is scaled.
    """

    rule: IndexRule
    history: Floats
    centres: Floats
    follows: list[bool]
    recent_factor: float = 1.0

    @property
    def count(self) -> int:
        return int(self.centres.shape[1])

    def index_of(self, series: Floats, rows: NDArray[np.intp]) -> Floats:
        """[week]: the index of weeks in a row, which are the weeks `rows` + 1 of their years."""
        return self.rule.of_weeks(series * self.recent_factor - self.history.mean(axis=0)[rows])

    def excess(self, index: float, rows: NDArray[np.intp]) -> float:
        """How many times the weeks `rows` + 1, which end with `index`, are the nearest level's.

        It is 1 between the lowest and the highest level, and where a ratio has no meaning.
        """
        centres = self.centres[rows[-1]]
        # An index is linear, so adding that of the normal weeks gives a sum of the figures.
        normal = self.rule.of_weeks(self.history.mean(axis=0)[rows])[-1]
        found, nearest = normal + index, normal + np.clip(index, centres[0], centres[-1])
        # A sum that is 0 or less, or vanishes beside the other, gives no ratio.
        if min(found, nearest) <= max(found, nearest, 0.0) / MAX_FIGURE:
            return 1.0
        return float(found / nearest)

    def expected_levels(self, level: float, row: int, weeks: int) -> Floats:
        """[week]: the mean of the Markov chain in each of the weeks after week `row` + 1."""
        levels = np.arange(self.count)
        chances = (1 - np.abs(levels - level)).clip(min=0.0)
        expected = np.empty(weeks)
        for step, later in enumerate(rows_up_to(row + 1 + weeks, weeks)):
            chances = chances @ self._transitions[later]
            expected[step] = chances @ levels
        return expected.clip(0, self.count - 1)

    def has_seen(self, index: float, margin: float) -> bool:
        """Whether an index lies within the history's range, widened on each side by `margin` of it.

        A history that hardly varies still allows the index of a month that lies 50 % from its mean.
        """
        low, high = self._index.min(), self._index.max()
        slack, month = margin * (high - low), np.full(4, np.abs(self.history).mean() / 2)
        least = self.rule._replace(lasts=False).of_weeks(month)[-1]
        return bool(low - slack <= index <= high + slack or abs(index) <= least)

    def is_far_below(self, series: Floats) -> bool:
        """Whether the running sum of `series` ends under half of the history's lowest.

        Prices can fall to a tenth and still lie near the range of the index, which is a difference.
        """
        latest = self.rule.of_weeks(series * self.recent_factor)[-1]
        return bool(self._lowest_sum > 0 and latest < self._lowest_sum / 2)

    @cached_property
    def _lowest_sum(self) -> float:
        return float(self.rule.of_years(self.history, self.follows).min())

    @cached_property
    def _index(self) -> Floats:
        return self.rule.of_history(self.history, self.follows)

    @cached_property
    def _transitions(self) -> Floats:
        return transitions(level_shares(self._index, self.count), self.follows)
