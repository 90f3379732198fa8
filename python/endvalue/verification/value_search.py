"""Finds the week, level and rule behind their values, and the factor by which they are ours."""

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue.errors import InputError
from endvalue.options import CHOICES
from endvalue.reservoirs import Reservoirs
from endvalue.verification.conventions import TheirColumn, TheirLayers
from endvalue.verification.trials import Changes, Question, roundest, roundings


class Ratios(NamedTuple):
    """For each reservoir, their values over ours. None fits all if `least` is above `most`."""

    closest: Floats
    least: Floats
    most: Floats


def find_ratios(theirs: TheirColumn, ours: Floats) -> Ratios:
    """Both are [week, reservoir, layer]. A reservoir that tells nothing has NaN for `closest`."""
    given, slack = theirs.given[..., 1:], theirs.slack[..., 1:]
    ours = np.where(np.isnan(given), np.nan, ours)
    with np.errstate(all="ignore"):
        ends = (given - slack) / ours, (given + slack) / ours
        closest = np.nansum(given * ours, axis=(0, 2)) / np.nansum(ours**2, axis=(0, 2))
    least = np.fmax.reduce(np.minimum(*ends), axis=(0, 2), initial=-np.inf)
    return Ratios(closest, least, np.fmin.reduce(np.maximum(*ends), axis=(0, 2), initial=np.inf))


def find_factor(ratios: Ratios) -> float:
    """What most reservoirs' values are multiplied by, with its sign."""
    telling = np.isfinite(ratios.closest) & (ratios.closest != 0)
    if not telling.any():
        return 1.0
    closest, least, most = (array[telling] for array in ratios)
    middle = float(np.sort(closest)[len(closest) // 2])
    power = _nearest_power(middle)
    fitting = (least <= most) & np.isclose(closest, middle, rtol=0.01)
    if 2 * ((least <= power) & (power <= most)).sum() >= len(closest):
        return power
    # It takes most reservoirs, and two at least, to tell a currency from an energy equivalent.
    if fitting.sum() < max(len(closest) / 2, 2):
        return power if 0.7 < middle / power < 1.3 else math.copysign(1, middle)
    # The narrowest ranges decide, but one reservoir with another equivalent must not.
    ends = np.concatenate([least[fitting], most[fitting]])[:, None]
    within = (least <= ends) & (ends <= most)
    agreeing = within[within.sum(axis=1).argmax()]
    return roundest(least[agreeing].max(), most[agreeing].min())


def _nearest_power(factor: float) -> float:
    return math.copysign(10.0 ** round(math.log10(abs(factor))), factor)


def find_value_fits(
    question: Question, reservoirs: Reservoirs, theirs: TheirLayers
) -> list[Changes]:
    """The weeks, rules and levels that give their values, or else the one that comes closest.

    If their table has no values, all are left for the sizes to choose from.
    """
    values = theirs.take(~reservoirs.follows_target).values
    counts = (np.abs(values.given[..., 1:]) > 0).sum(axis=(0, 2))
    equivalent = reservoirs.included.energy_equivalent
    has_values, rules = (counts * equivalent).any(), [question.base.layer_value]
    if has_values and "layer_value" not in question.held:
        rules += [rule for rule in CHOICES["layer_value"] if rule not in rules]
    shifts = [question.base.shift] if "shift" in question.held else list(question.weeks)
    axes: dict[str, list[Any]] = {"shift": shifts, "layer_value": rules}
    axes |= {name: list(map(float, range(count))) for name, count in question.open_levels.items()}
    whole = [dict(zip(axes, chosen, strict=True)) for chosen in itertools.product(*axes.values())]
    if not has_values:
        return list(whole)
    # One reservoir shows the curves, whatever its equivalent. The dearest is the least rounded.
    witness = int(np.lexsort([equivalent, counts * (equivalent > 0)])[-1])
    return _CurveSearch(question, reservoirs, values, witness).closest(whole)


class _CurveSearch:
    def __init__(
        self, question: Question, reservoirs: Reservoirs, values: TheirColumn, witness: int
    ) -> None:
        self.question, self.reservoirs, self.witness = question, reservoirs, witness
        self.theirs = TheirColumn(*(array[:, witness, None] for array in values))
        self.stated: NDArray[np.bool_] = ~np.isnan(self.theirs.given[:, 0, 1:])
        self.given = np.nan_to_num(self.theirs.given[:, 0, 1:])
        self._curves: dict[object, Floats] = {}

    def closest(self, whole: Sequence[Changes]) -> list[Changes]:
        ranked = self._ranked(whole)
        if ranked[0][0] != (0, False):
            # Each week and rule gets its own try between the whole levels.
            nearest = {(x["shift"], x["layer_value"]): x for _, x in reversed(ranked)}
            between = [
                changes
                for start in nearest.values()
                for name in self.question.open_levels
                for changes in self._between_levels(start, name)
            ]
            ranked = self._ranked([*whole, *between])
        best = ranked[0][0]
        tied = [changes for rank, changes in ranked if rank == best]
        return [x for x in whole if x in tied] or tied[:1]

    def _ranked(self, candidates: Sequence[Changes]) -> list[tuple[tuple[float, bool], Changes]]:
        ranked, errors = [], []
        for changes in candidates:
            try:
                ranked.append((self._rank(changes), changes))
            except InputError as error:
                errors.append(error)
        if not ranked:
            raise errors[0]
        return sorted(ranked, key=lambda pair: pair[0])

    def _rank(self, changes: Changes) -> tuple[float, bool]:
        """The miss, and whether it takes a factor that is no power of ten."""
        ours = self._values(changes)
        (factor,), (least,), (most,) = find_ratios(self.theirs, ours[:, None])
        if not abs(factor) > 0:
            return np.inf, True
        if least <= most:
            return 0, not least <= _nearest_power(factor) <= most
        # One odd week must not decide, so each has its own factor and counts by its logarithm.
        by_week = (self.given * ours).sum(axis=1) / np.maximum((ours**2).sum(axis=1), 1e-300)
        misses = np.abs(self.given - np.median(by_week) * ours).sum(axis=1)
        miss = np.exp(np.log(misses + 1e-6 * np.abs(self.given).sum(axis=1) + 1e-300).mean())
        # A fraction always comes a little nearer, and one for each week nearer still.
        levels = [changes[name] for name in self.question.open_levels]
        price = math.prod(10 if isinstance(x, tuple) else 2 if x % 1 else 1 for x in levels)
        return float(miss * price * (100 if changes["shift"] else 1)), True

    def _values(self, changes: Changes) -> Floats:
        """[week, layer]: the witness's, with 0 where their table has none."""
        setting = self.question.base._replace(**changes)
        if setting not in self._curves:
            values = self.question.solve(self.reservoirs, setting).values[:, self.witness]
            self._curves[setting] = values * self.stated
        return self._curves[setting]

    def _between_levels(self, start: Changes, name: str) -> Iterator[Changes]:
        """Fractions on one axis. Values are linear in the level between two whole ones."""
        count = self.question.open_levels[name]
        with suppress(InputError):
            curves = np.array([self._values({**start, name: float(n)}) for n in range(count)])
            # These are [stretch, week, layer].
            low, rise = curves[:-1], np.diff(curves, axis=0)
            both = np.stack([low, rise], axis=-1)
            fits = np.linalg.pinv(both, rcond=1e-9) @ self.given[..., None]
            misses = np.abs((both @ fits)[..., 0] - self.given).sum(axis=2)
            weeks = np.arange(len(self.given))
            factor = float(np.median(fits[misses.argmin(axis=0), weeks, 0, 0]))
            if not factor:
                return
            for trial in dict.fromkeys([_nearest_power(factor), factor]):
                wanted, weights = self.given / trial - low, (rise**2).sum(axis=2)
                shares = np.clip((wanted * rise).sum(axis=2) / np.maximum(weights, 1e-300), 0, 1)
                stretch = np.abs(wanted - shares[..., None] * rise).sum(axis=2).argmin(axis=0)
                levels, weights = stretch + shares[stretch, weeks], weights[stretch, weeks]
                typical = float(levels @ weights / max(weights.sum(), 1e-300))
                yield from ({**start, name: x} for x in roundings(round(typical, 9), 3))
                # Where the levels have the same curve, their values tell nothing.
                levels[weights <= 1e-20 * weights.max()] = round(typical)
                for decimals in (1, 2, 3, 9):
                    yield {**start, name: tuple(levels.round(decimals).tolist())}
