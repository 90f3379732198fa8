"""Finds the options that give their layer sizes.

Most options have a few choices, which are tried in turn. Seasons and thresholds have too many, and
an earlier season with a higher goal gives much the same layers. So the thresholds are fitted anew
for each season that is tried, on a model that solves hundreds of years in one call.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import product, zip_longest
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from endvalue import _native
from endvalue._base.arrays import Floats
from endvalue._method.solver import Request
from endvalue._method.targets import tapered_sizes
from endvalue.errors import InputError
from endvalue.options import CHOICES
from endvalue.seasons import Seasons
from endvalue.verification.trials import (
    GOAL_FIELDS,
    THRESHOLD_UNITS,
    Changes,
    Setting,
    Trials,
    least_squares,
    roundings,
)
from endvalue.weeks import YEAR, row_of, weeks_since

_READINGS = ("depletion_limits", "depletion_curve", "depletion_search")
_THRESHOLDS = GOAL_FIELDS[:2]
_MOST_PASSES, _DRAWS = 4, 300
_CLOSE_ENOUGH = 1e-9

# The columns of a plan. Readings are positions in `CHOICES`, and a level is one in `value_fits`.
_PLAN = ("depletion_start", "depletion_end", "smoothing", *_READINGS)
_START, _END, _WINDOW, _LIMITS, _CURVE, _SEARCH, _LEVEL = range(7)
# How a round moves the start, the end and the window. The last ones keep the window's far edge.
_MOVES = [
    *((n, 0, 0) for n in (-9, -6, -4, -3, -2, -1, 1, 2, 3, 4, 6, 9)),
    *((0, n, 0) for n in (-5, -4, -3, -2, -1, 1, 2, 3, 4, 5)),
    *((start, n, 0) for start, n in product((-1, 1), repeat=2)),
    *((0, end, n) for n in (-1, 1) for end in (0, n)),
    *((0, n, -n) for n in (-3, -2, -1, 1, 2, 3)),
    *((-n, n, -n) for n in (-1, 1)),
]


def try_neighbours(trials: Trials, value_fits: Sequence[Changes], setting: Setting) -> None:
    """Change one or two options at a time, for as long as that helps.

    `value_fits` are the weeks and levels that their values allow.
    """
    for _ in range(_MOST_PASSES):
        before = setting
        setting = trials.attempt(setting, value_fits)
        rules = product(CHOICES["method"], CHOICES["regulation"])
        setting = trials.attempt(setting, ({"method": x, "regulation": y} for x, y in rules))
        setting = trials.attempt(setting, _other_readings(setting, trials.question.base))
        setting = trials.attempt(setting, ({"smoothing": n} for n in range(YEAR // 4 + 1)))
        setting = trials.attempt(setting, _other_weeks(setting, value_fits))
        setting = trials.attempt(setting, _other_goals(setting, trials.question.base))
        if setting == before:
            break


def _thresholds(start: float, end: float) -> Changes:
    return {"start_threshold": float(start), "end_threshold": float(end), "end_filling": None}


def _moved(setting: Setting, start: int, end: int, window: int) -> Changes:
    return {
        "depletion_start": row_of(setting.depletion_start + start) + 1,
        "depletion_end": row_of(setting.depletion_end + end) + 1,
        "smoothing": max(setting.smoothing + window, 0),
    }


def _other_readings(setting: Setting, base: Setting) -> Iterator[Changes]:
    for choices in product(*(CHOICES[name] for name in _READINGS)):
        yield dict(zip(_READINGS, choices, strict=True))
    for unit, curve in product(THRESHOLD_UNITS, CHOICES["depletion_curve"]):
        pair = (float(f"{x * unit:.12g}") for x in (base.start_threshold, base.end_threshold))
        yield {**_thresholds(*pair), "depletion_curve": curve}


def _other_weeks(setting: Setting, value_fits: Sequence[Changes]) -> Iterator[Changes]:
    yield from (_moved(setting, *move) for move in _MOVES)
    # With one curve for all the year, other weeks and other seasons are the same thing.
    for changes in value_fits:
        step = changes["shift"] - setting.shift
        yield {**changes, **_moved(setting, step, step, 0)}


def _other_goals(setting: Setting, base: Setting) -> Iterator[Changes]:
    """The defaults again, and rounder or nearby figures."""
    for names in (GOAL_FIELDS, ["depletion_start"], ["depletion_end"]):
        yield {name: getattr(base, name) for name in names}
    for name in _THRESHOLDS if setting.end_filling is None else ["end_filling"]:
        yield {name: getattr(base, name)}
        figure = getattr(setting, name)
        yield from ({name: x} for x in roundings(figure, 4))
        yield from ({name: float(f"{figure * x:.3g}")} for x in (0.98, 1.02))


def find_sizes(trials: Trials, value_fits: Sequence[Changes]) -> None:
    """The search for seasons and thresholds, where `try_neighbours` has found no match."""
    best = trials.changed(trials.best, {"method": "target"})
    if trials.matches or best.method != "target":
        return
    if trials.question.held >= {*_PLAN[:2], *GOAL_FIELDS}:
        return
    climbs = []
    # A round costs more with more reservoirs, but their layers also tell more.
    patience = int(np.clip(400 / len(trials.weights), 7, 24))
    if trials.misses(trials.best).all() and len(trials.theirs.listed) >= YEAR:
        # No season can mend a whole year, so the closest is all that there is to find.
        patience = 2
    for shift in dict.fromkeys(x["shift"] for x in value_fits):
        own = [x for x in value_fits if x["shift"] == shift]
        climbs.append(_climb(_Year(trials, trials.changed(best, own[0]), own), patience))
    for found in zip_longest(*climbs):
        trials.question.tick(20 * len(climbs))
        for setting in filter(None, found):
            # Its windows may overlap, or its closing week's curve may rise.
            with suppress(InputError):
                _polish(trials, setting)
        if trials.matches:
            break
    try_neighbours(trials, value_fits, trials.best)


def _polish(trials: Trials, setting: Setting) -> None:
    """Fit the thresholds to every layer, and try them rounded."""

    def residuals(pair: Floats) -> Floats:
        return trials.residuals(trials.sizes(trials.changed(setting, _thresholds(*pair))))

    pair = np.array([setting.start_threshold, setting.end_threshold])
    if setting.depletion_search == "interpolate":
        pair = least_squares(residuals, pair)
    trials.attempt(setting, (_thresholds(*x) for x in zip(*map(roundings, pair), strict=True)))

    if setting.depletion_curve == "end":
        # Thresholds in that one curve may just stand for one filling.
        area = trials.question.run(trials.reservoirs, setting).areas[0].take([0])
        closing = area.seasons.closing_week(int(trials.question.weeks[setting.shift][0]))
        filling = _native.filling_at(area.curves([closing]), [area.seasons.end_threshold])[0]
        plain = {name: getattr(trials.question.base, name) for name in _READINGS[1:]}
        plain |= _thresholds(Seasons.start_threshold, Seasons.end_threshold)
        trials.attempt(setting, ({**plain, "end_filling": x} for x in roundings(filling)))


class _Plans(NamedTuple):
    """Many readings of the depletion season.

    Attributes:
        choices: [plan, 7], in the columns that are named above.
        places: [plan, 2]: where the two thresholds lie along a curve, from 0 to 1. In those terms
            a plan keeps its goals when it gets another closing week or level.
        costs: [plan]: how far it lies from their layers.
    """

    choices: NDArray[np.int64]
    places: Floats
    costs: Floats

    def best(self, count: int) -> "_Plans":
        order = self.costs.argsort(kind="stable")[:count]
        return _Plans(self.choices[order], self.places[order], self.costs[order])


def _climb(year: "_Year", patience: int) -> Iterator[Setting | None]:
    """Improves a plan while it can, and then starts anew. Each round yields any new record.

    It ends after `patience` rounds without a much better one.
    """
    rng, usual, record, idle = np.random.default_rng(0), year.setting, np.inf, 0
    while idle < patience:
        # Steps come in later, as neighbours, since interpolation is easier to follow.
        weeks = rng.normal([usual.depletion_start, usual.depletion_end], 4, (_DRAWS, 2)).round()
        others = rng.integers([-1, 0, 0, 0, 0], [5, 2, 2, 1, len(year.levels)], (_DRAWS, 5))
        choices = np.hstack([weeks.astype(int), others.clip(0)])
        places = rng.random((_DRAWS, 1)) + rng.normal([-0.05, 0], [0.1, 0], (_DRAWS, 2))
        plan = year.refit(choices, places.clip(0, 1), rng, steps=0).best(12)
        plan = year.refit(*plan[:2], rng, steps=4, width=0.05).best(1)
        stalled = 0
        while idle < patience and stalled < 2:
            choices = _neighbours(plan.choices[0], len(year.levels))
            places = plan.places.repeat(len(choices), axis=0)
            # The start hardly shows in some tables, and its threshold may drift to where the curve
            # is flat. So the usual start gets new tries, with a threshold just above the end's.
            afresh = np.tile([usual.depletion_start, *plan.choices[0, _END:]], (3, 1))
            above = plan.places[:, 1:] - [[0.005, 0], [0.02, 0], [0.06, 0]]
            choices, places = np.vstack([choices, afresh]), np.vstack([places, above.clip(0)])
            near = year.refit(choices, places, rng, steps=2, width=0.01)
            # Another reading moves the thresholds far, so it goes on whatever it costs now.
            is_other = (near.choices[:, _LIMITS:] != plan.choices[:, _LIMITS:]).any(axis=1)
            near = near._replace(costs=np.where(is_other, -1, near.costs)).best(is_other.sum() + 8)
            better = year.refit(*near[:2], rng, steps=6).best(1)
            for width in (0.02, 0.01, 0.004, 0.002) if better.choices[0, _SEARCH] else ():
                # Steps have no slope to follow, so the last part of the way is by chance.
                places = better.places + np.vstack([[0, 0], rng.normal(0, width, (39, 2))])
                choices = better.choices.repeat(len(places), axis=0)
                better = year.refit(choices, places.clip(0, 1), rng, steps=0).best(1)
            cost = better.costs[0]
            yield year.setting_of(better) if cost < record else None
            idle = 0 if _CLOSE_ENOUGH < cost < record / 2 else idle + 1
            # A plan that is no better may still have a better neighbour, unless it is the same.
            is_same = (better.choices == plan.choices).all()
            stalled = 0 if cost < 0.95 * plan.costs[0] else stalled + 1 + is_same
            plan, record = better, min(record, cost)


def _neighbours(choices: NDArray[np.int64], levels: int) -> NDArray[np.int64]:
    moved = choices + np.pad([(0, 0, 0), *_MOVES], [(0, 0), (0, 4)])
    readings = np.array(list(product(range(2), range(2), range(2), range(levels))))
    readings = readings[(readings != choices[_LIMITS:]).sum(axis=1) == 1]
    switched = np.hstack([np.tile(choices[:_LIMITS], (len(readings), 1)), readings])
    return np.vstack([moved[moved[:, _WINDOW] >= 0], switched])


class _Year:
    """The first year of their table, and ours under many plans at once.

    It keeps two sums of each reservoir's layers, and smooths within that one year. So it only
    proposes settings, and `Trials` decides.
    """

    def __init__(self, trials: Trials, setting: Setting, levels: Sequence[Changes]) -> None:
        self.trials, self.setting, self.levels = trials, setting, levels
        # A curve that rises in a week which they do not have must not end the search.
        question = trials.question._replace(repair=True)
        runs = [question.run(trials.reservoirs, setting._replace(**x)) for x in levels]
        self.run, own = runs[0], np.array(runs[0].weeks)
        # The second year holds the closing weeks.
        self.weeks = np.arange(2 * YEAR) + int(own.min())
        slots = np.flatnonzero(np.isin(own, self.weeks[:YEAR]))
        self.held_weeks = np.searchsorted(self.weeks, own[slots])
        nearest = np.abs(own - self.weeks[:, None]).argmin(axis=1).tolist()
        self.curves = np.array([x.areas[0].take(nearest).curves(self.weeks.tolist()) for x in runs])
        self.curves /= (self.run.areas[0].water_values.scaling or {}).get("factor", 1.0)
        self.scales = _extend(self.curves)
        self.limit_rows = np.array(self.run.included.limit_rows(self.weeks.tolist(), nearest=True))
        lower, upper = (x[self.limit_rows[:YEAR]] for x in self.run.included.limit_tables)

        # One sum is the mean target, which moves smoothly. The other tells layers apart.
        layer = np.arange(self.curves.shape[-1] - 1)
        self.sums = np.column_stack([1 - layer / len(layer), 0.1 * np.cos(layer)])
        self.room = (upper - lower).repeat(2, axis=1)
        given = np.nan_to_num(trials.theirs.sizes.given[slots, :, 1:])
        self.theirs = (given @ self.sums).reshape(len(slots), self.room.shape[1])
        zeros = np.zeros(YEAR)
        self.filling = self._solve(np.arange(YEAR), zeros, zeros, self.limit_rows[:YEAR])
        # Weeks count by their own distance from the rule of filling, so that early ones count too.
        weights = (trials.theirs.listed * trials.weights)[slots].repeat(2, axis=1)
        distance = np.linalg.norm((self.filling[self.held_weeks] - self.theirs) * weights, axis=1)
        rounding = trials.theirs.sizes.rounding[slots, :, 1:].sum(axis=2).repeat(2, axis=1)
        floor = 0.05 * distance.max(initial=0) + np.linalg.norm(rounding * weights, axis=1)
        self.weights = weights / (distance + floor + 1e-30)[:, None]

    def setting_of(self, plans: _Plans) -> Setting:
        start, end, window, *readings, level = plans.choices[0].tolist()
        changes = {name: CHOICES[name][n] for name, n in zip(_READINGS, readings, strict=True)}
        changes |= zip(_PLAN, (row_of(start) + 1, row_of(end) + 1, window), strict=False)
        changes |= {**_thresholds(*self._thresholds(*plans[:2])[0]), **self.levels[level]}
        return self.trials.changed(self.setting, changes)

    def refit(
        self,
        choices: NDArray[np.int64],
        places: Floats,
        rng: np.random.Generator,
        steps: int,
        width: float = 0.02,
    ) -> _Plans:
        """Improve each plan's thresholds by Gauss-Newton steps, with slopes from random probes.

        A probe that does better than the step is taken instead, which serves where goals jump.
        """
        choices = choices.copy()
        for column, name in enumerate(_PLAN):
            if name in self.trials.question.held:
                value = getattr(self.setting, name)
                choices[:, column] = CHOICES[name].index(value) if name in CHOICES else value
        count, each = len(choices), np.arange(len(choices))
        places, widths = np.broadcast_to(places, (count, 2)), np.full((count, 1), width)
        now = self._residuals(choices, places)
        for _ in range(steps):
            angles = rng.uniform(0, 2 * np.pi, (count, 1)) + np.array([0, np.pi / 2])
            axes = widths[..., None] * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
            probes = (places[:, None] + axes).clip(0, 1)
            probed = self._residuals(choices.repeat(2, axis=0), probes.reshape(-1, 2))
            probed = probed.reshape(count, 2, *now.shape[1:])
            slopes = (probed - now[:, None]).reshape(count, 2, -1)
            inverse = np.linalg.pinv(slopes @ slopes.transpose(0, 2, 1), rcond=1e-10)
            step = inverse @ (slopes @ now.reshape(count, -1, 1))
            step = (step * (places[:, None] - probes)).sum(axis=1)
            length = np.abs(step).max(axis=1, keepdims=True)
            jump = (places + step * 0.2 / np.maximum(length, 0.2)).clip(0, 1)

            tried = np.hstack([places[:, None], probes, jump[:, None]])
            found = np.hstack([now[:, None], probed, self._residuals(choices, jump)[:, None]])
            costs = _cost(found)
            best = costs.argmin(axis=1)
            places, now = tried[each, best], found[each, best]
            # Probe further on flat ground, and nearer once a step has worked or nothing has.
            after_step = np.minimum(widths, length) / np.where(choices[:, _SEARCH, None], 1, 3)
            outcomes = [np.ptp(costs, axis=1) == 0, best == 3, best == 0]
            new = [np.minimum(3 * widths, 0.3), after_step, widths / 2]
            widths = np.select([x[:, None] for x in outcomes], new, widths)
        length = weeks_since(0, choices[:, _END] - choices[:, _START])
        is_valid = np.minimum(length, YEAR - length) >= np.maximum(2 * choices[:, _WINDOW], 1)
        return _Plans(choices, places, np.where(is_valid, _cost(now), np.inf))

    def _thresholds(self, choices: NDArray[np.int64], places: Floats) -> Floats:
        """[plan, 2]. They are read off the curve in which they are sought at the end."""
        end = np.where(choices[:, _CURVE], choices[:, _END], self.setting.depletion_end)
        scales = self.scales[choices[:, _LEVEL], weeks_since(self.weeks[0], end)]
        points = places * (scales.shape[1] - 1 - 1e-9)
        low, high = (np.take_along_axis(scales, points.astype(int) + n, axis=1) for n in (0, 1))
        thresholds: Floats = low + (high - low) * (points % 1)
        for column, name in enumerate(_THRESHOLDS):
            if name in self.trials.question.held:
                thresholds[:, column] = getattr(self.setting, name)
        return thresholds

    def _residuals(self, choices: NDArray[np.int64], places: Floats) -> Floats:
        """[plan, week, sum]: ours less theirs, weighted."""
        start, end, window, limits, curve, search, level = choices.T
        length, gone = weeks_since(start, end), weeks_since(start[:, None], self.weeks[:YEAR])
        plan, week = np.nonzero((gone > 0) & (gone <= length[:, None]))
        progress = gone[plan, week] / length[plan]
        closing = week + length[plan] - gone[plan, week]
        first, last = self._thresholds(choices, places)[plan].T
        curves = self.curves[level[plan], np.where(curve[plan], closing, week)]
        goals = np.array(_native.filling_at(curves, (first + (last - first) * progress).tolist()))
        layers = len(self.sums)
        goals = np.where(search[plan], np.ceil(goals * layers - 1e-9) / layers, goals)
        rows = self.limit_rows[np.where(limits[plan], closing, week)]
        sums = np.tile(self.filling, (len(choices), 1, 1))
        sums[plan, week] = self._solve(week, progress, goals, rows)

        smoothed = np.flatnonzero(window)
        half, shares = window[smoothed, None], sums[smoothed] / np.maximum(self.room, 1e-300)
        for change in (start, end):
            offset = weeks_since(change[smoothed, None] - half + 1, self.weeks[:YEAR])
            sides = np.stack([offset // half == 0, offset // half == 1], axis=1).astype(float)
            means = sides @ shares / np.maximum(sides @ (self.room > 0), 1)
            plan, week = np.nonzero(offset < 2 * half)
            weight = (offset[plan, week, None] + 0.5) / (2 * half[plan])
            blend = (1 - weight) * means[plan, 0] + weight * means[plan, 1]
            sums[smoothed[plan], week] = blend * self.room[week]
        residuals: Floats = (sums[:, self.held_weeks] - self.theirs) * self.weights
        return residuals

    def _solve(
        self, weeks: NDArray[np.intp], progress: Floats, goals: Floats, rows: NDArray[np.intp]
    ) -> Floats:
        """[case, sum], for positions in `self.weeks`."""
        run, sums = self.run, np.empty((len(weeks), self.room.shape[1]))
        # A few at a time stay in the processor's cache.
        step = max(2**18 // run.layers_per_week, 1)
        for part in (slice(first, first + step) for first in range(0, len(weeks), step)):
            numbers = self.weeks[weeks[part]].tolist()
            request = Request(run.included, run.areas, numbers, run.options, threads=None)
            plan = progress[part, None], goals[part, None], rows[part].tolist()
            sizes = tapered_sizes(request, *plan).reshape(-1, len(self.sums))
            sums[part] = (sizes @ self.sums).reshape(len(numbers), -1)
        return sums


def _cost(residuals: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("...i,...i", residuals, residuals)).sum(axis=-1))


def _extend(curves: Floats) -> Floats:
    """Longer curves, from far above their highest value down to 0, since a threshold may miss."""
    top, bottom, extra = curves[..., :1], curves[..., -1:], curves.shape[-1] // 6 + 1
    rise = np.maximum(np.abs(top), 1e-3 * np.abs(curves).max())
    above = top + rise * (np.geomspace(12, 1, extra, endpoint=False) - 1)
    below = bottom - np.abs(bottom) * np.linspace(0, 1, extra // 2 + 2)[1:]
    return np.concatenate([above, curves, below], axis=-1)
