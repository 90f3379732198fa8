"""Solves one area under many settings, and keeps the one that comes closest to their layers."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._method.run import Run
from endvalue._method.sources import AreaWaterValues
from endvalue._views import LEVEL_COLUMNS
from endvalue.errors import InputError
from endvalue.options import Options
from endvalue.reservoirs import Reservoirs
from endvalue.result import WeeklyEndValues
from endvalue.seasons import Seasons
from endvalue.verification.conventions import TheirLayers

Changes: TypeAlias = Mapping[str, Any]
"""New values for some fields of a `Setting`."""

SEASON_FIELDS = tuple(Seasons.__annotations__)
GOAL_FIELDS = ("start_threshold", "end_threshold", "end_filling")
THRESHOLD_UNITS = (1.0, 1e-3, 0.1, 10.0, 1e3)
"""What one unit of their thresholds may be in ours."""
# Other weeks are the last resort, after both ends of the season. The thresholds change as a pair.
_PRICES = {"shift": 2.5, "end_filling": 1.5, "start_threshold": 0.5, "end_threshold": 0.5}


class Setting(NamedTuple):
    """One area's options, with the fields of `Seasons` laid flat.

    Attributes:
        shift: What is added to their weeks to get ours.
        factor: Their values over ours, with its sign.
        price_level, snow_level, inflow_level: One level, or one for each week. None is the one
            that the user gave.
    """

    shift: int
    factor: float
    method: str
    regulation: str
    layer_value: str
    depletion_curve: str
    depletion_search: str
    depletion_limits: str
    smoothing: int
    depletion_start: int
    depletion_end: int
    start_threshold: float
    end_threshold: float
    end_filling: float | None
    price_level: float | tuple[float, ...] | None = None
    snow_level: float | tuple[float, ...] | None = None
    inflow_level: float | tuple[float, ...] | None = None

    def seasons(self) -> Seasons:
        # New numbers count as chosen, so a model does not put its own filling in their place.
        start, end = self.start_threshold + 0.0, self.end_threshold + 0.0
        return Seasons(self.depletion_start, self.depletion_end, start, end, self.end_filling)

    def changes_from(self, other: "Setting") -> dict[str, Any]:
        pairs = zip(self._fields, self, other, strict=True)
        return {name: own for name, own, others in pairs if own != others}


class Question(NamedTuple):
    """What the user has given for one area.

    Attributes:
        base: The user's options, and else the defaults.
        held: The fields of `base` that must not change.
        weeks, levels: For each shift that our input covers: our weeks, and the area's levels.
        open_levels: The number of levels on each axis for which none was given.
        tick: Is told of the work done, counted in trials.
    """

    water_values: AreaWaterValues
    base: Setting
    held: frozenset[str]
    weeks: Mapping[int, Sequence[float]]
    levels: Mapping[int, Sequence[Any]]
    open_levels: Mapping[str, int]
    repair: bool
    tick: Callable[[int], None]

    def holding(self, name: str, value: Any) -> "Question":
        return self._replace(base=self.base._replace(**{name: value}), held=self.held | {name})

    def run(self, reservoirs: Reservoirs, setting: Setting) -> Run:
        options = setting._asdict()
        for name in ("shift", "factor", *SEASON_FIELDS):
            del options[name]
        for name, given in zip(LEVEL_COLUMNS, self.levels[setting.shift], strict=True):
            if options[name] is None:
                options[name] = given
        options |= {"repair": self.repair, "seasons": setting.seasons()}
        return Run(reservoirs, self.water_values, self.weeks[setting.shift], cast(Options, options))

    def solve(self, reservoirs: Reservoirs, setting: Setting) -> WeeklyEndValues:
        self.tick(1)
        return WeeklyEndValues(**self.run(reservoirs, setting).solve(slice(None))._asdict())


class Trials:
    """The settings that have been tried on one area's layer sizes.

    Attributes:
        best: The simplest that matches, or else the closest.
        weights: [reservoir]: what a gap of 1 Mm³ counts for.
    """

    def __init__(
        self, question: Question, reservoirs: Reservoirs, theirs: TheirLayers, first: Setting
    ) -> None:
        self.question, self.reservoirs = question, reservoirs
        self.theirs = theirs.take(~reservoirs.follows_target)
        sizes = self.theirs.sizes
        self._sizes = np.nan_to_num(sizes.given[..., 1:])
        self._slack = np.where(self.theirs.listed[..., None], sizes.slack[..., 1:], np.inf)
        # Gaps count as shares of the area's energy, but one without energy must count too.
        members = reservoirs.included
        equivalent = members.energy_equivalent + max(members.energy_equivalent.max() / 1e3, 1e-9)
        self.weights = equivalent / max(equivalent @ members.max_volume, 1e-300)
        self._misses: dict[Setting, Floats] = {}
        self._distances: dict[Setting, float] = {}
        self.best = first

    @property
    def matches(self) -> bool:
        return not self.misses(self.best).any()

    def matching(self) -> list[Setting]:
        return [setting for setting, misses in self._misses.items() if not misses.any()]

    def misses(self, setting: Setting) -> Floats:
        """[week]: how far the sizes lie from theirs, as a share of the area's energy."""
        if setting not in self._misses:
            self._misses[setting] = self.misses_of(self.sizes(setting))
        return self._misses[setting]

    def misses_of(self, sizes: Floats) -> Floats:
        gaps = np.subtract(sizes, self._sizes)
        np.abs(gaps, out=gaps)
        gaps -= self._slack
        np.maximum(gaps, 0, out=gaps)
        misses: Floats = (self.weights @ gaps).sum(axis=1)
        return misses

    def sizes(self, setting: Setting, reservoirs: Reservoirs | None = None) -> Floats:
        return self.question.solve(reservoirs or self.reservoirs, setting).sizes

    def residuals(self, sizes: Floats) -> Floats:
        """[week, reservoir, layer]: the weighted gaps, with their signs."""
        weights = self.theirs.listed * self.weights
        residuals: Floats = (sizes - self._sizes) * weights[..., None]
        return residuals

    def changed(self, origin: Setting, changes: Changes) -> Setting:
        """`origin` with those of the changes that the user leaves open."""
        free = {name: value for name, value in changes.items() if name not in self.question.held}
        return origin._replace(**free)

    def attempt(self, origin: Setting, candidates: Iterable[Changes]) -> Setting:
        """The best of `origin` and each change to it."""
        settings = [origin, *(self.changed(origin, x) for x in candidates)]
        self.best = min(self.best, *settings, key=self.rank)
        return min(settings, key=self.rank)

    def distance(self, setting: Setting) -> float:
        """A week that is met exactly counts far more than one that only comes nearer."""
        if setting not in self._distances:
            # Smoothing windows may overlap, or a level's curve may rise.
            self._distances[setting] = math.inf
            with suppress(InputError):
                self._distances[setting] = np.log(self.misses(setting) + 1e-10).sum()
        return self._distances[setting]

    def rank(self, setting: Setting) -> tuple[bool, float]:
        """Less is better. A change has a price, so that none is made to hide a faulty input."""
        distance = self.distance(setting)
        price = _price(setting, self.question.base) * (0.3 + len(self._sizes) / 15)
        return distance == math.inf or bool(self.misses(setting).any()), distance + price


@lru_cache(maxsize=256)
def _price(setting: Setting, base: Setting) -> float:
    """About 1 for each changed option, and a little more for each digit."""
    price = 0.0
    for name, value in setting.changes_from(base).items():
        price += _PRICES.get(name, 1.0)
        if isinstance(value, float):
            price += len(repr(value).partition("e")[0].strip("-0.")) / 100
    return price


def roundings(figure: float, most: int = 6) -> Iterator[float]:
    """The figure with one significant digit, with two and so on, and last with ten."""
    for digits in (*range(1, most + 1), 10):
        yield float(f"{figure:.{digits}g}")


def roundest(low: float, high: float) -> float:
    """The figure with the fewest digits from `low` to `high`, or else their middle."""
    middle = (low + high) / 2
    return next((x for x in roundings(middle, 9) if low <= x <= high), middle)


def least_squares(residuals: Callable[[Floats], Floats], start: Floats) -> Floats:
    """The parameters near `start` with the least squared residuals, by Gauss-Newton steps."""
    point = np.array(start, dtype=float)
    found = residuals(point).ravel()
    for _ in range(6):
        nudges = np.diag(1e-6 * np.abs(point) + 1e-12)
        slopes = np.array([(residuals(point + x).ravel() - found) / x.sum() for x in nudges])
        step = np.linalg.lstsq(slopes @ slopes.T, slopes @ found, rcond=1e-12)[0]
        there = residuals(point - step).ravel()
        if not there @ there < found @ found:
            break
        has_settled = math.isclose(there @ there, found @ found, rel_tol=1e-3)
        point, found = point - step, there
        if has_settled:
            break
    return point
