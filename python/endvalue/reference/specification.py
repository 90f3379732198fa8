"""SINTEF's target reservoir method, under the specification's step and equation numbers.

Volumes are in Mm³ and energy in GWh. Curves, targets and layers run from empty to full.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, pairwise
from typing import cast

YEAR = 52


def ratio(numerator: int, denominator: int) -> float:
    """Divide whole numbers without rounding, since `/` would bring a float into exact sums."""
    return cast(float, Fraction(numerator, denominator))


def between(start: float, end: float, share: float) -> float:
    """Interpolate linearly, giving `start` at share 0 and `end` at share 1 exactly."""
    return end if share == 1 else start + share * (end - start)


def _in_week(series: Sequence[float], week: int, default: float) -> float:
    if len(series) == 0:
        return default
    if len(series) % YEAR == 0:
        return series[(week - 1) % len(series)]
    return series[min(max(week, 1), len(series)) - 1]


@dataclass(frozen=True)
class Reservoir:
    """One reservoir. A regulation of None or 0 is computed from the annual inflow.

    `min_volume` and `max_limit` go by week, starting at week 1, and are empty for no limit.
    Whole years repeat; any other length gives the nearest week that it has.
    """

    max_volume: float
    energy_equivalent: float
    regulation: float | None
    annual_inflow: float | None = None
    min_volume: Sequence[float] = ()
    max_limit: Sequence[float] = ()

    def limits(self, week: int) -> tuple[float, float]:
        """Return the lowest and the highest volume allowed at the end of the week."""
        lower = _in_week(self.min_volume, week, 0 * self.max_volume)  # a zero of the input's type
        upper = min(_in_week(self.max_limit, week, self.max_volume), self.max_volume)
        if not 0 <= lower <= upper:
            raise ValueError(f"week {week}: no volume fits the limits [{lower}, {upper}]")
        return lower, upper

    @cached_property
    def degree_of_regulation(self) -> float:
        """The r of equations (1) and (3), held within [1e-6, 1e6]."""
        if self.regulation:
            regulation = self.regulation
        elif self.annual_inflow:
            regulation = self.max_volume / self.annual_inflow
        else:
            regulation = 10**6
        return min(max(regulation, ratio(1, 10**6)), 10**6)

    @cached_property
    def slope(self) -> float:
        """The volume given up per unit of damping."""
        return self.max_volume / self.degree_of_regulation


@dataclass(frozen=True)
class Seasons:
    """Depletion begins after week `depletion_start` and includes week `depletion_end`."""

    depletion_start: int = 40
    depletion_end: int = 18
    start_threshold: float = 15
    end_threshold: float = 10

    def __post_init__(self) -> None:
        if self.depletion_weeks == 0:
            raise ValueError("depletion must start and end in different weeks of the year")

    @property
    def depletion_weeks(self) -> int:
        """The length of the depletion season."""
        return (self.depletion_end - self.depletion_start) % YEAR

    def progress(self, week: int) -> float:
        """Return the share of the depletion season gone by, or 0 in the filling season."""
        elapsed = (week - self.depletion_start) % YEAR
        return ratio(elapsed, self.depletion_weeks) if elapsed <= self.depletion_weeks else 0


CurveOf = Callable[[int], Sequence[float]]
Solver = Callable[[Sequence[Reservoir], int, float, Sequence[float]], list[float]]

DEFAULT_SEASONS = Seasons()


def area_energy(reservoirs: Sequence[Reservoir], volumes: Sequence[float]) -> float:
    """Return the left-hand side of equation (2)."""
    return sum(r.energy_equivalent * v for r, v in zip(reservoirs, volumes, strict=True))


def algorithm_1(
    reservoirs: Sequence[Reservoir], week: int, energy: float, anchors: Sequence[float]
) -> list[float]:
    """Spread `energy` over the reservoirs by Algorithm 1, to the letter.

    The anchors are the volumes at damping 0: physical maxima give equation (1), and tapered
    volumes give equation (3). A pinned reservoir is never released, so the result can miss
    the energy when an anchor lies outside its limits. `solve_equations` has no such flaw.
    """
    limits = [r.limits(week) for r in reservoirs]
    slopes = [r.slope for r in reservoirs]
    volumes = list(anchors)
    damping: float = 0

    # Step 1.
    free = sorted(range(len(reservoirs)), key=lambda i: reservoirs[i].degree_of_regulation)

    while True:
        # Step 2: volume = anchor - damping * slope, put into equation (2). Once the free
        # reservoirs hold no energy, (2) says nothing about the damping and the last one stands.
        anchored = sum(reservoirs[i].energy_equivalent * anchors[i] for i in free)
        weight = sum(reservoirs[i].energy_equivalent * slopes[i] for i in free)
        if weight > 0:
            damping = (anchored - energy) / weight
        for i in free:
            volumes[i] = anchors[i] - damping * slopes[i]

        # Step 3.
        for i in free:
            lower, upper = limits[i]
            if volumes[i] < lower or volumes[i] > upper:
                volumes[i] = lower if volumes[i] < lower else upper
                free.remove(i)
                energy = energy - reservoirs[i].energy_equivalent * volumes[i]
                break
        else:
            return volumes


def _spread(
    reservoirs: Sequence[Reservoir],
    week: int,
    filling: float,
    anchors: Sequence[float],
    solve: Solver,
) -> list[float]:
    """Return the volumes when the area holds the share `filling` of its usable energy."""
    lower = [r.limits(week)[0] for r in reservoirs]
    upper = [r.limits(week)[1] for r in reservoirs]
    empty, full = area_energy(reservoirs, lower), area_energy(reservoirs, upper)
    # Equation (2) cannot place a reservoir without energy in these cases.
    if filling in (0, 1) or empty == full:
        return [between(low, high, filling) for low, high in zip(lower, upper, strict=True)]
    return solve(reservoirs, week, between(empty, full, filling), anchors)


def _filling_at(curve: Sequence[float], value: float) -> float:
    """Return the lowest filling, from 0 to 1, at which water is worth `value` or less."""
    if curve[0] <= value:
        return 0
    for n, (left, right) in enumerate(pairwise(curve)):
        if right <= value:
            return (n + (left - value) / (left - right)) / (len(curve) - 1)
    return 1


def anchors(
    reservoirs: Sequence[Reservoir],
    week: int,
    curve_of: CurveOf,
    *,
    seasons: Seasons = DEFAULT_SEASONS,
    depletion_curve: str = "week",
    solve: Solver = algorithm_1,
) -> list[float]:
    """Return the volumes at damping 0: full when filling, else steps 1 to 4 of Algorithm 2."""
    if depletion_curve not in ("week", "end"):
        raise ValueError(f"depletion_curve must be 'week' or 'end', not {depletion_curve!r}")
    maxima = [r.max_volume for r in reservoirs]
    progress = seasons.progress(week)
    if progress == 0:
        return maxima

    # Step 1.
    threshold = between(seasons.start_threshold, seasons.end_threshold, progress)
    # Step 2.
    closing_week = week + (seasons.depletion_end - week) % YEAR
    filling = _filling_at(curve_of(closing_week if depletion_curve == "end" else week), threshold)
    # Step 3.
    end_volumes = _spread(reservoirs, week, filling, maxima, solve)
    # Step 4.
    return [between(top, end, progress) for top, end in zip(maxima, end_volumes, strict=True)]


def algorithm_2(
    reservoirs: Sequence[Reservoir],
    week: int,
    energy: float,
    curve_of: CurveOf,
    *,
    seasons: Seasons = DEFAULT_SEASONS,
    depletion_curve: str = "week",
    solve: Solver = algorithm_1,
) -> list[float]:
    """Spread `energy` by Algorithm 2. In the filling season this is Algorithm 1."""
    # Steps 1 to 4.
    tapered = anchors(
        reservoirs, week, curve_of, seasons=seasons, depletion_curve=depletion_curve, solve=solve
    )
    # Step 5.
    return solve(reservoirs, week, energy, tapered)


def target_volumes(
    reservoirs: Sequence[Reservoir],
    week: int,
    curve_of: CurveOf,
    *,
    seasons: Seasons = DEFAULT_SEASONS,
    depletion_curve: str = "week",
    solve: Solver = algorithm_1,
) -> list[list[float]]:
    """Return the targets as [reservoir][point], from the lower limit to the upper."""
    layers = len(curve_of(week)) - 1
    # Only step 5 of Algorithm 2 depends on the energy level.
    tapered = anchors(
        reservoirs, week, curve_of, seasons=seasons, depletion_curve=depletion_curve, solve=solve
    )
    points = [
        _spread(reservoirs, week, ratio(n, layers), tapered, solve) for n in range(layers + 1)
    ]
    return [list(targets) for targets in zip(*points, strict=True)]


def _transition_near(week: int, seasons: Seasons, smoothing: int) -> int | None:
    """Return the season's last week T if `week` is among T - smoothing + 1 to T + smoothing."""
    shortest = min(seasons.depletion_weeks, YEAR - seasons.depletion_weeks)
    if not 0 <= 2 * smoothing <= shortest:
        raise ValueError(f"smoothing must be from 0 to {shortest // 2} weeks, not {smoothing}")
    for candidate in range(week - smoothing, week + smoothing):
        if candidate % YEAR in (seasons.depletion_start % YEAR, seasons.depletion_end % YEAR):
            return candidate
    return None


def _range(reservoir: Reservoir, week: int) -> float:
    lower, upper = reservoir.limits(week)
    return upper - lower


def _mean_shares(reservoir: Reservoir, sizes_by_week: dict[int, list[float]]) -> list[float]:
    """Average each layer's share of the range. Empty if none of the weeks has a range."""
    shares = [
        [size / _range(reservoir, week) for size in sizes]
        for week, sizes in sizes_by_week.items()
        if _range(reservoir, week) > 0
    ]
    return [sum(layer) / len(layer) for layer in zip(*shares, strict=True)]


def layer_sizes(
    reservoirs: Sequence[Reservoir],
    week: int,
    curve_of: CurveOf,
    *,
    seasons: Seasons = DEFAULT_SEASONS,
    smoothing: int = 0,
    depletion_curve: str = "week",
    method: str = "target",
    solve: Solver = algorithm_1,
) -> list[list[float]]:
    """Return the layer sizes as [reservoir][layer], bottom first.

    `smoothing` is the number of weeks blended on each side of a change of season.
    """
    if method not in ("target", "equal"):
        raise ValueError(f"method must be 'target' or 'equal', not {method!r}")
    transition = _transition_near(week, seasons, smoothing)
    layers = len(curve_of(week)) - 1
    if method == "equal":
        return [[_range(r, week) / layers] * layers for r in reservoirs]

    def unsmoothed(w: int) -> list[list[float]]:
        targets = target_volumes(
            reservoirs, w, curve_of, seasons=seasons, depletion_curve=depletion_curve, solve=solve
        )
        return [[above - below for below, above in pairwise(row)] for row in targets]

    if transition is None:
        return unsmoothed(week)

    before = {w: unsmoothed(w) for w in range(transition - smoothing + 1, transition + 1)}
    after = {w: unsmoothed(w) for w in range(transition + 1, transition + smoothing + 1)}
    weight = ratio(2 * (week - transition + smoothing) - 1, 4 * smoothing)
    smoothed = []
    for i, reservoir in enumerate(reservoirs):
        old = _mean_shares(reservoir, {w: sizes[i] for w, sizes in before.items()})
        new = _mean_shares(reservoir, {w: sizes[i] for w, sizes in after.items()})
        if old and new:
            shares = [between(a, b, weight) for a, b in zip(old, new, strict=True)]
        else:
            shares = old or new or [0] * layers
        smoothed.append([share * _range(reservoir, week) for share in shares])
    return smoothed


def _unit_factor(unit: str) -> int:
    """Return what turns a value in `unit` into whole currency units per GWh."""
    money, _, energy = (part.strip() for part in unit.lower().rpartition("/"))
    if money and energy == "gwh":
        return 1
    if money and energy == "mwh":
        return 1_000
    if money and energy == "kwh":
        return 10_000 if money in ("øre", "ore", "öre", "cent", "c", "ct") else 1_000_000
    raise ValueError(f"the unit must be money per GWh, MWh or kWh, not {unit!r}")


def layer_values(
    reservoirs: Sequence[Reservoir],
    curve: Sequence[float],
    unit: str = "mu/GWh",
    layer_value: str = "upper",
) -> list[list[float]]:
    """Return the value per Mm³ as [reservoir][layer], bottom first."""
    if layer_value == "upper":
        values = list(curve[1:])
    elif layer_value == "lower":
        values = list(curve[:-1])
    elif layer_value == "mean":
        values = [(below + above) / 2 for below, above in pairwise(curve)]
    else:
        raise ValueError(f"layer_value must be 'upper', 'lower' or 'mean', not {layer_value!r}")
    factor = _unit_factor(unit)
    return [[r.energy_equivalent * value * factor for value in values] for r in reservoirs]


def monotone(curve: Sequence[float]) -> list[float]:
    """Return the curve with no rise from empty to full.

    If no point lies more than 1e-6 of the largest magnitude above an earlier one, the rises
    are rounding and are cut off. Otherwise the result is the least-squares falling curve.
    """
    levelled = list(accumulate(curve, min))
    tolerance = max(abs(value) for value in curve) / 10**6
    if all(value - low <= tolerance for value, low in zip(curve, levelled, strict=True)):
        return levelled

    def mean(pool: list[float]) -> float:
        return sum(pool) / len(pool)

    pools: list[list[float]] = []
    for value in curve:
        pools.append([value])
        while len(pools) > 1 and mean(pools[-2]) < mean(pools[-1]):
            pools[-2:] = [pools[-2] + pools[-1]]
    return [mean(pool) for pool in pools for _ in pool]
