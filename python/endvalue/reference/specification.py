"""SINTEF's target reservoir method, under the specification's step and equation numbers.

Volumes are in Mm³ and energy in GWh. Curves, targets and layers run from empty to full.
"""

import math
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise

from . import balanced
from .blends import blend_weeks, smooth_sizes
from .inputs import YEAR, Reservoir, Seasons, area_energy, between, ratio

CurveOf = Callable[[int], Sequence[float]]
Solver = Callable[[Sequence[Reservoir], int, float, Sequence[float]], list[float]]

DEFAULT_SEASONS = Seasons()

_HUNDREDTHS = (
    *("øre", "ore", "öre", "oere", "cent", "cents", "ct", "c", "snt"),
    *("eurocent", "eurocents", "€c", "c€", "ec"),
)


def algorithm_1(
    reservoirs: Sequence[Reservoir], week: int, energy: float, anchors: Sequence[float]
) -> list[float]:
    """Spread `energy` over the reservoirs by Algorithm 1, to the letter.

    The anchors are the volumes at damping 0: physical maxima give equation (1), and tapered
    volumes give equation (3). A pinned reservoir is never released, so the result can miss
    the energy when an anchor lies outside its limits. `solve_equations` has no such flaw.

    Args:
        reservoirs: One area's.
        week: The week whose limits hold.
        energy: GWh in the whole area.
        anchors: Mm³ for each reservoir.

    Returns:
        Mm³ for each reservoir.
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


def _filling_at(curve: Sequence[float], value: float, search: str) -> float:
    """Return the lowest filling, from 0 to 1, at which water is worth `value` or less."""
    if search == "step":
        # A rounding error must not cost a whole step.
        value += abs(value) / 10**12
    if curve[0] <= value:
        return 0
    for n, (left, right) in enumerate(pairwise(curve)):
        if right <= value and search == "step":
            return ratio(n + 1, len(curve) - 1)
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
    depletion_search: str = "interpolate",
    depletion_limits: str = "week",
    solve: Solver = algorithm_1,
) -> list[float]:
    """Return the volumes at damping 0: full when filling, else steps 1 to 4 of Algorithm 2.

    They are in Mm³, one for each reservoir. The arguments and errors are those of `layer_sizes`.
    """
    for name, chosen, choices in (
        ("depletion_curve", depletion_curve, ("week", "end")),
        ("depletion_search", depletion_search, ("interpolate", "step")),
        ("depletion_limits", depletion_limits, ("week", "end")),
    ):
        if chosen not in choices:
            raise ValueError(f"{name} must be {choices[0]!r} or {choices[1]!r}, not {chosen!r}")
    maxima = [r.max_volume for r in reservoirs]
    progress = seasons.progress(week)
    if progress == 0:
        return maxima

    closing_week = week + (seasons.depletion_end - week) % YEAR
    filling = seasons.end_filling
    if filling is None:
        # Step 1.
        threshold = between(seasons.start_threshold, seasons.end_threshold, progress)
        # Step 2.
        curve = curve_of(closing_week if depletion_curve == "end" else week)
        filling = _filling_at(curve, threshold, depletion_search)
    # Step 3.
    limits_week = closing_week if depletion_limits == "end" else week
    end_volumes = _spread(reservoirs, limits_week, filling, maxima, solve)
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
    depletion_search: str = "interpolate",
    depletion_limits: str = "week",
    solve: Solver = algorithm_1,
) -> list[float]:
    """Spread `energy` GWh by Algorithm 2, and return Mm³ for each reservoir.

    In the filling season this is Algorithm 1. The other arguments are those of `layer_sizes`.
    """
    # Steps 1 to 4.
    tapered = anchors(
        reservoirs,
        week,
        curve_of,
        seasons=seasons,
        depletion_curve=depletion_curve,
        depletion_search=depletion_search,
        depletion_limits=depletion_limits,
        solve=solve,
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
    depletion_search: str = "interpolate",
    depletion_limits: str = "week",
    solve: Solver = algorithm_1,
) -> list[list[float]]:
    """Return the targets in Mm³ as [reservoir][point], from the lower limit to the upper.

    The arguments and errors are those of `layer_sizes`.
    """
    layers = len(curve_of(week)) - 1
    # Only step 5 of Algorithm 2 depends on the energy level.
    tapered = anchors(
        reservoirs,
        week,
        curve_of,
        seasons=seasons,
        depletion_curve=depletion_curve,
        depletion_search=depletion_search,
        depletion_limits=depletion_limits,
        solve=solve,
    )
    points = [
        _spread(reservoirs, week, ratio(n, layers), tapered, solve) for n in range(layers + 1)
    ]
    return [list(targets) for targets in zip(*points, strict=True)]


def layer_sizes(
    reservoirs: Sequence[Reservoir],
    week: float,
    curve_of: CurveOf,
    *,
    seasons: Seasons = DEFAULT_SEASONS,
    smoothing: int = 0,
    depletion_curve: str = "week",
    depletion_search: str = "interpolate",
    depletion_limits: str = "week",
    method: str = "target",
    solve: Solver = algorithm_1,
    cut: balanced.Cutter = balanced.cut_curves,
) -> list[list[float]]:
    """Return the layer sizes in Mm³ as [reservoir][layer], bottom first.

    Args:
        reservoirs: One area's.
        week: A fraction blends the two whole weeks around it.
        curve_of: Gives a whole week's falling water values, from empty to full.
        seasons: When the area depletes.
        smoothing: The number of weeks blended on each side of a change of season.
        depletion_curve: Seek the threshold in the curve of the "week", or of depletion's "end".
        depletion_search: "interpolate" there, or "step" to the first point at or below it.
        depletion_limits: Spread that filling under the limits of the "week", or of the "end".
        method: "target", "equal" or "balanced".
        solve: Spreads an energy for "target": `algorithm_1` or `solve_equations`.
        cut: Spreads an energy for "balanced".

    Raises:
        ValueError: An unknown choice, smoothing windows that overlap, or limits that cross.
    """
    if method not in ("target", "equal", "balanced"):
        raise ValueError(f"method must be 'target', 'equal' or 'balanced', not {method!r}")
    layers = len(curve_of(math.floor(week))) - 1

    def unsmoothed(w: int) -> list[list[float]]:
        if method == "equal":
            return [[r.room(w) / layers] * layers for r in reservoirs]
        if method == "balanced":
            targets = balanced.balanced_volumes(reservoirs, w, layers, seasons, cut)
        else:
            targets = target_volumes(
                reservoirs,
                w,
                curve_of,
                seasons=seasons,
                depletion_curve=depletion_curve,
                depletion_search=depletion_search,
                depletion_limits=depletion_limits,
                solve=solve,
            )
        return [[above - below for below, above in pairwise(row)] for row in targets]

    return blend_weeks(week, lambda w: smooth_sizes(reservoirs, w, unsmoothed, seasons, smoothing))


def _unit_factor(unit: str) -> int:
    """Return what turns a value in `unit` into whole currency units per GWh."""
    money, _, energy = "".join(unit.lower().replace(".", "").split()).rpartition("/")
    if money and energy == "gwh":
        return 1
    if money and energy == "mwh":
        return 1_000
    if money and energy == "kwh":
        return 10_000 if money in _HUNDREDTHS else 1_000_000
    raise ValueError(f"the unit must be money per GWh, MWh or kWh, not {unit!r}")


def layer_values(
    reservoirs: Sequence[Reservoir],
    curve: Sequence[float],
    unit: str = "mu/GWh",
    layer_value: str = "upper",
) -> list[list[float]]:
    """Return the value per Mm³ as [reservoir][layer], bottom first.

    Args:
        reservoirs: One area's.
        curve: Water values in `unit`, from empty to full.
        unit: Money per GWh, MWh or kWh.
        layer_value: A layer takes the value at its "upper" or "lower" edge, or their "mean".

    Raises:
        ValueError: An unknown unit or `layer_value`.
    """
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
