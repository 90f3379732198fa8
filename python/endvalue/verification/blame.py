"""Measures what is left between their layers and ours, and finds the inputs to blame for it."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from endvalue import _native
from endvalue._base.arrays import Floats
from endvalue._inputs.reservoir_checks import repeat_weeks
from endvalue._method.blending import window_of
from endvalue.errors import InputError, listing
from endvalue.reference import algorithm_1
from endvalue.reservoirs import Reservoirs
from endvalue.result import WeeklyEndValues, list_weeks
from endvalue.verification.bridge import ReferenceArea
from endvalue.verification.conventions import TheirLayers
from endvalue.verification.report import Gap, Suspect
from endvalue.verification.size_search import find_sizes, try_neighbours
from endvalue.verification.trials import (
    Changes,
    Question,
    Setting,
    Trials,
    least_squares,
    roundest,
    roundings,
)
from endvalue.verification.value_search import find_ratios
from endvalue.weeks import YEAR, row_of


class Differences(NamedTuple):
    """What `measure` finds. All agrees if there are no `notes`.

    Attributes:
        excused: The largest gaps that only their rounding allows: in a layer's volume or edge, in
            the sum of a reservoir's layers, and in a value.
    """

    remainder: list[Gap]
    totals: list[Gap]
    notes: list[str]
    excused: tuple[float, float, float]

    def is_halved_in(self, other: "Differences", reservoir: str | None = None) -> bool:
        """Whether `other` has at most half as much left, in one reservoir or in the area."""
        before, after = (
            next(
                (x.size() for x in (*own.totals, *own.remainder) if x.reservoir == reservoir), None
            )
            for own in (self, other)
        )
        if before is None or after is None:
            return before is not None
        return all(left <= whole / 2 for whole, left in zip(before[:2], after[:2], strict=True))


def measure(
    ours: WeeklyEndValues, theirs: TheirLayers, factor: float, wanted: NDArray[np.bool_] | bool
) -> Differences:
    """Compare every figure of one area. `wanted` are the reservoirs that their table must have."""
    sizes, values = _with_minimum(ours.lower, ours.sizes), ours.values
    values = _with_minimum(ours.below_minimum_value, values)
    # SINTEF's text gives the minimum the largest layer value, which may mean the bottom layer's.
    bottom = np.abs(theirs.values.given[..., :1] - factor * values[..., :2]).argmin(axis=2) == 1
    values[..., 0] = np.where(bottom, values[..., 1], values[..., 0])
    starts = _with_minimum(0 * ours.lower, ours.targets[..., :-1])
    beyond, rounded = np.empty((3, *theirs.listed.shape), dtype=bool), []
    for n, own in enumerate((sizes, starts, factor * values)):
        column = (theirs.sizes, theirs.starts, theirs.values)[n]
        gaps = np.abs(column.given - own)
        if column is not theirs.sizes:
            # An empty row for the minimum may have any start and value.
            gaps[..., 0][theirs.sizes.given[..., 0] == 0] = 0
        beyond[n] = (gaps > column.slack).any(axis=2)
        is_excused = (gaps > column.slack - column.rounding) & ~beyond[n, ..., None]
        rounded.append(float(gaps.max(where=is_excused, initial=0)))
    sums = np.abs((theirs.sizes.given - sizes)[..., 1:].sum(axis=2))
    in_sum = float(sums.max(where=theirs.listed & ~beyond[0], initial=0))
    excused = max(rounded[:2]), in_sum if rounded[0] else 0.0, rounded[2] / abs(factor)

    notes = []
    lacking = ~theirs.listed & wanted & (ours.sizes > theirs.sizes.slack[..., 1:]).any(axis=2)
    if lacking.any():
        names = [ours.names[row] for row in np.flatnonzero(lacking.any(axis=0))]
        notes.append(f"Their table lacks {listing(names)} in week {_weeks(ours, lacking)}.")
    for what, cells in zip(("Sizes", "Starts", "Values"), beyond, strict=True):
        # Other sizes give other starts, which then tell nothing more.
        if cells.any() and not (what == "Starts" and beyond[0].any()):
            notes.append(f"{what} differ in week {_weeks(ours, cells)}.")
    # If only starts differ, and in most reservoirs, they are just counted otherwise.
    is_moved = beyond[0] | (beyond[1] & (beyond[0].any() or beyond[1].any(axis=0).mean() < 0.5))
    differs = is_moved | beyond[2]
    if not differs.any():
        return Differences([], [], notes, excused)
    their_sizes = np.where(is_moved[..., None], theirs.sizes.given, np.nan)
    their_sizes = np.where(np.isnan(their_sizes), sizes, their_sizes)
    their_values = np.where(beyond[2][..., None], theirs.values.given / factor, np.nan)
    their_values = np.where(np.isnan(their_values), values, their_values)
    has_other_minimum = is_moved & (np.abs(theirs.minimum - ours.lower) > theirs.noise)
    their_sizes[..., 0] = np.where(has_other_minimum, theirs.minimum, ours.lower)
    remainder, totals = _gaps(ours, differs, (sizes, values), (their_sizes, their_values))
    return Differences(remainder, totals, notes, excused)


def _with_minimum(minimum: Floats, layers: Floats) -> Floats:
    return np.concatenate([minimum[..., None], layers], axis=-1)


def _weeks(ours: WeeklyEndValues, cells: NDArray[np.bool_]) -> str:
    return list_weeks(np.array(ours.weeks)[cells.any(axis=1)].tolist())


def _gaps(
    ours: WeeklyEndValues,
    differs: NDArray[np.bool_],
    own: tuple[Floats, Floats],
    other: tuple[Floats, Floats],
) -> tuple[list[Gap], list[Gap]]:
    """Each differing reservoir's worst week, and the area's. Each side has sizes and values."""
    edges = own[0].cumsum(axis=2), other[0].cumsum(axis=2)
    moved = edges[1] - edges[0]
    # Worth is piecewise linear in the volume, so it differs most on an edge of either side.
    volumes = np.concatenate(edges, axis=2)[differs].T
    worth = []
    for (sizes, values), ends in zip((own, other), edges, strict=True):
        worth.append(volumes.copy())
        starts, sizes = (ends - sizes)[differs], np.maximum(sizes[differs], 0)
        _native.value_in_place(worth[-1], starts=starts, sizes=sizes, values=values[differs])
    money = np.zeros(differs.shape)
    money[differs] = np.abs(worth[1] - worth[0]).max(axis=0)

    equivalent = ours.energy_equivalent
    energy = max(float(equivalent @ ours.max_volume), 1e-300)

    def worst(name: str | None, mm3: Floats, gwh: Floats, money: Floats) -> Gap:
        at, dearest = int(np.lexsort([money, mm3, gwh])[-1]), int(money.argmax())
        return Gap(
            area=ours.areas[0],
            reservoir=name,
            week=ours.weeks[at],
            mm3=float(mm3[at]),
            gwh=float(gwh[at]),
            share=float(gwh[at] / energy),
            money=float(money[dearest]),
            money_week=ours.weeks[dearest],
            currency=ours.currency,
        )

    def displaced(gaps: Floats) -> Floats:
        """[week]: the most that lies in other reservoirs at any one filling of the area."""
        gained, lost = np.maximum(gaps, 0).sum(axis=1), np.maximum(-gaps, 0).sum(axis=1)
        return np.asarray(np.maximum(gained, lost).max(axis=1))

    mm3 = np.abs(moved).max(axis=2)
    remainder = [
        worst(ours.names[row], mm3[:, row], mm3[:, row] * equivalent[row], money[:, row])
        for row in np.flatnonzero(differs.any(axis=0))
    ]
    total = worst(None, displaced(moved), displaced(moved * equivalent[:, None]), money.sum(axis=1))
    return sorted(remainder, key=Gap.size, reverse=True), [total]


class Guess(NamedTuple):
    """An area's reservoirs as their side may have them, and how those differ from ours."""

    reservoirs: Reservoirs
    suspects: tuple[Suspect, ...] = ()

    def with_figures(self, name: str, figures: dict[int, Any], ours: Any = None) -> "Guess":
        """With other figures for one input, by row. `ours` are those to tell, if not its own."""
        if not figures:
            return self
        reservoirs, array = self.reservoirs, getattr(self.reservoirs, name).copy()
        ours = array.copy() if ours is None else ours
        array[list(figures)] = list(figures.values())
        suspects = [self._suspect(row, name, ours[row], array[row]) for row in figures]
        changes = {name: array}
        if name == "max_volume":
            changes["min_volume"] = np.minimum(reservoirs.min_volume, array)
            is_free = reservoirs.max_limit >= reservoirs.max_volume
            changes["max_limit"] = np.where(is_free, np.inf, reservoirs.max_limit)
        return self._with(changes, suspects)

    def with_limits(self, weeks: Sequence[float], lower: Floats, upper: Floats) -> "Guess":
        """With these limits in these weeks, as [week, reservoir]."""
        reservoirs, changes, suspects = self.reservoirs, {}, []
        resized = [x.reservoir for x in self.suspects if x.input == "max_volume"]
        names = ("min_volume", "max_limit")
        for name, table, limits in zip(names, reservoirs.limit_tables, (lower, upper), strict=True):
            is_constant = len(table) == 1
            rows = (
                row_of(np.array(weeks, dtype=int)) if is_constant else reservoirs.limit_rows(weeks)
            )
            table = repeat_weeks(table, YEAR if is_constant else len(table))
            gaps = np.abs(limits - table[rows])
            # Limits often follow a volume, which is then the one thing to tell.
            told = gaps.any(axis=0) & ~np.isin(reservoirs.names, resized)
            for row in np.flatnonzero(told).tolist():
                at = int(gaps[:, row].argmax())
                ours = table[rows[at], row]
                suspects.append(self._suspect(row, name, ours, limits[at, row], weeks[at]))
            table[rows] = limits
            changes[name] = table
        return self._with(changes, suspects)

    def _suspect(self, row: int, name: str, ours: Any, theirs: Any, week: Any = None) -> Suspect:
        area, reservoir = self.reservoirs.area[row], self.reservoirs.names[row]
        return Suspect(area, reservoir, name, ours.item(), theirs.item(), week)

    def _with(self, changes: dict[str, Any], suspects: list[Suspect]) -> "Guess":
        # A guess is no input of the user's, so it is made without the warnings of one.
        changed = Reservoirs._rebuild(**self.reservoirs._arguments() | changes)
        # A figure that is fitted a second time is still told beside our own.
        told = {(x.reservoir, x.input): x for x in self.suspects}
        for x in suspects:
            key = x.reservoir, x.input
            told[key] = x._replace(ours=told.get(key, x).ours)
        return Guess(changed, tuple(told.values()))


def find_cause(
    question: Question,
    ours: WeeklyEndValues,
    theirs: TheirLayers,
    value_fits: Sequence[Changes],
) -> tuple[Guess, Trials, list[str]]:
    """Their inputs, the search on those, and a note on any reading that we do not offer.

    Args:
        ours: The area under the first of `value_fits`.
        value_fits: The weeks, rules and levels that their values allow.
    """

    def start(guesses: Iterable[Guess], setting: Setting) -> list[tuple[Guess, Trials]]:
        """Each guess after a quick search, the closest first."""
        pairs = [(x, Trials(question, x.reservoirs, theirs, setting)) for x in guesses]
        for _, trials in pairs:
            try_neighbours(trials, value_fits, setting)
        return sorted(pairs, key=lambda pair: pair[1].rank(pair[1].best))

    def refitted(guess: Guess, trials: Trials, quantile: float) -> tuple[Guess, Trials]:
        """With one more input changed, if that removes nearly all of a week's miss."""
        for other, tried in start(_guesses_from_sizes(guess, trials), trials.best)[:1]:
            before, after = (np.quantile(x.misses(x.best), quantile) for x in (trials, tried))
            if after < before / 10:
                return other, tried
        return guess, trials

    own, first = Guess(ours.reservoirs), question.base._replace(**value_fits[0])
    guess, trials = start(_guesses_from_table(ours, theirs, first.factor), first)[0]
    if trials.misses(trials.best).all():
        # Seasons and thresholds cannot spoil every week.
        guess, trials = refitted(guess, trials, 0.15)
    find_sizes(trials, value_fits)
    if trials.matches:
        return guess, trials, []
    plain = start([own], trials.best)[0][1] if guess.suspects else trials
    if note := _other_reading(plain, bool(guess.suspects)):
        return own, plain, [note]
    return *refitted(guess, trials, 1), []


def _other_reading(trials: Trials, has_suspects: bool) -> str | None:
    """A note, if the weeks that differ point to Algorithm 1 as written, or to smoothing."""
    setting, misses = trials.best, trials.misses(trials.best)
    if not misses.any():
        return None
    run = trials.question.run(trials.reservoirs, setting)
    seasons = setting.seasons()
    smoothed = np.array([bool(window_of(int(x), seasons, setting.smoothing)) for x in run.weeks])
    # The reference is slow, so one week must do. A smoothed one would take its whole window.
    worst = int(np.lexsort([misses, (misses > 0) & ~smoothed])[-1])
    week, area = run.weeks[worst], run.areas[0].take([worst])
    written = ReferenceArea(run.included, area, run.options, reread=False)
    if setting.method == "target" and written.may_differ(week):
        sizes = [written.sizes(week, area.levels_at(0), algorithm_1), trials.sizes(setting)[worst]]
        column = trials.theirs.sizes
        differs = np.abs(sizes - column.given[worst, :, 1:]) > column.slack[worst, :, 1:]
        # Theirs may end below the limits, where the reference sets the top target on them.
        if differs[1, :, :-1].any() and not differs[0, :, :-1].any():
            return (
                f"Their week {week} is what SINTEF's Algorithm 1 as written gives. It never frees "
                "a reservoir that it has pinned to a limit, and no option of ours does that."
            )
    # With other weights, no smoothing at all may come closest.
    width = setting.smoothing or (0 if has_suspects else 4)
    near = np.array([bool(window_of(int(x), seasons, width)) for x in run.weeks])
    if near[misses > 0].all() and not near.all():
        return (
            "Only weeks near a change of season differ. They may smooth with other weights, or "
            "average layer sizes where we average shares of the range."
        )
    return None


def _guesses_from_table(ours: WeeklyEndValues, theirs: TheirLayers, factor: float) -> list[Guess]:
    """The ways to mend what shows in any reading of the method: who is in, values and ranges."""
    reservoirs, has_rows = ours.reservoirs, theirs.listed.any(axis=0)
    extra = np.flatnonzero(reservoirs.follows_target & has_rows).tolist()
    guess = Guess(reservoirs).with_figures("follows_target", dict.fromkeys(extra, False))

    # Where their values follow our curves, the ratio is their energy equivalent.
    dearest = ours.energy_equivalent.argmax()
    if (equivalent := ours.energy_equivalent[dearest]) > 0:
        per_gwh = ours.values[:, dearest, None] * factor / equivalent
        _, least, most = find_ratios(theirs.values, per_gwh)
        own = reservoirs.energy_equivalent
        rows = np.flatnonzero((np.maximum(least, 0) <= most) & ((own < least) | (own > most)))
        figures = {row: roundest(max(least[row], 0), most[row]) for row in rows.tolist()}
        guess = guess.with_figures("energy_equivalent", figures)

    guesses = _other_ranges(guess, ours.weeks, theirs) or [guess]
    # A reservoir that their table lacks may be left out of their sums, or just not be listed.
    lacking = np.flatnonzero(~reservoirs.follows_target & ~has_rows & (reservoirs.energy > 0))
    if 0 < len(lacking) < has_rows.sum():
        left_out = dict.fromkeys(lacking.tolist(), True)
        guesses += [x.with_figures("follows_target", left_out) for x in guesses]
    return guesses


def _other_ranges(guess: Guess, weeks: Sequence[float], theirs: TheirLayers) -> list[Guess]:
    """Layers that do not fill our range tell of another minimum, maximum or volume."""
    reservoirs, noise = guess.reservoirs, theirs.noise + 2 * theirs.starts.rounding.max(axis=2)
    surplus = theirs.surplus(reservoirs, weeks)
    differs = ~np.isnan(surplus)
    if not differs.any():
        return []
    lower, upper = (table[reservoirs.limit_rows(weeks)] for table in reservoirs.limit_tables)
    # The top layer's start has been rounded once, and the sum of the layers many times.
    span = np.fmax.reduce(theirs.starts.given + theirs.sizes.given, axis=2) - theirs.minimum
    closer = span - (upper - lower)
    surplus = np.where(np.abs(closer - surplus) <= noise, closer, surplus)

    minimums = [np.where(np.abs(theirs.minimum - lower) > noise, theirs.minimum, lower)]
    if np.isnan(theirs.minimum[differs]).any():
        minimums.append(np.where(differs, np.maximum(lower - surplus, 0), lower))
    guesses = []
    for minimum in minimums:
        top = np.where(differs, minimum + upper - lower + surplus, upper)
        top = np.where(np.abs(top - upper) > noise, np.maximum(top, minimum), upper)
        # Another volume shows in every week that has no restriction, and may show above ours.
        is_full = (upper == reservoirs.max_volume) & theirs.listed
        everywhere = is_full.any(axis=0) & ((top != upper) | ~is_full).all(axis=0)
        too_high = (top > reservoirs.max_volume).any(axis=0)
        choices = [everywhere | too_high]
        if (everywhere & ~too_high).any():
            # A smaller volume may also be a restriction that holds all year.
            choices.append(too_high)
        for rows in choices:
            volumes = {}
            for row in np.flatnonzero(rows).tolist():
                tops = top[:, row][top[:, row] >= top[:, row].max() - 2 * noise[:, row]]
                middle, margin = np.median(tops), noise[:, row].min() / 25
                volumes[row] = roundest(middle - margin, middle + margin)
            with suppress(InputError):
                resized = guess.with_figures("max_volume", volumes)
                volume = resized.reservoirs.max_volume
                limit = np.where(top < volume - noise, top, volume)
                guesses.append(resized.with_limits(weeks, np.minimum(minimum, limit), limit))
    return guesses


def _guesses_from_sizes(guess: Guess, trials: Trials) -> Iterator[Guess]:
    """One reservoir with another regulation or energy equivalent, fitted to their sizes."""
    best, members = trials.best, guess.reservoirs.included
    rows = np.flatnonzero(~guess.reservoirs.follows_target).tolist()
    gaps = trials.residuals(trials.sizes(best)).cumsum(axis=2)
    # Weeks of filling tell the most, since no threshold bears on them.
    seasons, numbers = best.seasons(), trials.question.weeks[best.shift]
    weeks = [
        not (seasons.progress(x) or window_of(int(x), seasons, best.smoothing)) for x in numbers
    ]
    if not trials.misses(best)[weeks].any():
        weeks = [True] * len(numbers)

    # What one reservoir gains, the others lose between them, so its own gap is the largest.
    computed = best.regulation == "computed"
    name, own = "regulation", guess.reservoirs.degree_of_regulation()
    if computed:
        name, own = "annual_inflow", guess.reservoirs.annual_inflow
    for index in np.argsort(-np.abs(gaps[weeks]).sum(axis=(0, 2)))[:2]:
        row = rows[index]
        middle = members.max_volume[index] if computed else 1.0
        starts = np.concatenate(
            [own[row] * 1.5 ** np.arange(-3.0, 4), middle * 3.0 ** np.arange(-6, 4)]
        )
        yield from _fit(guess, trials, weeks, name, row, own, starts[starts > 0])

    if not np.isnan(trials.theirs.values.given).all():
        # Their values have told their energy equivalents already.
        return
    # Each of their layers holds the same energy. By our equivalents it is off in step with one.
    sizes = np.nan_to_num(trials.theirs.sizes.given[weeks, :, 1:])
    sizes -= sizes.mean(axis=2, keepdims=True)
    uneven = np.einsum("wk,wik->i", members.energy_equivalent @ sizes, sizes)
    spread = np.maximum((sizes**2).sum(axis=(0, 2)), 1e-300)
    index = (uneven**2 / spread).argmax()
    equivalent = members.energy_equivalent[index] - uneven[index] / spread[index]
    own, starts = guess.reservoirs.energy_equivalent, np.array([max(equivalent, 0)])
    yield from _fit(guess, trials, weeks, "energy_equivalent", rows[index], own, starts)


def _fit(
    guess: Guess,
    trials: Trials,
    weeks: list[bool],
    name: str,
    row: int,
    own: Floats,
    starts: Floats,
) -> Iterator[Guess]:
    """The guess with the figure that fits these weeks best, if that removes most of their miss."""

    def with_figure(figure: float) -> Guess:
        return guess.with_figures(name, {row: abs(figure)}, own)

    def sizes_with(figure: float) -> Floats:
        return trials.sizes(trials.best, with_figure(figure).reservoirs)

    def edges(figures: Floats) -> Floats:
        return trials.residuals(sizes_with(figures[0]))[weeks].cumsum(axis=2)

    def miss(figure: float) -> float:
        return float(trials.misses_of(sizes_with(figure))[weeks].sum())

    with suppress(InputError):
        start = min(starts, key=lambda x: np.square(edges(np.array([x]))).sum())
        figure = min(roundings(least_squares(edges, np.array([start]))[0]), key=miss)
        if miss(figure) < trials.misses(trials.best)[weeks].sum() / 2:
            yield with_figure(figure)
