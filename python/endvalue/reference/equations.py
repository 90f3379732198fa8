"""The equations that Algorithm 1 sets out to solve, solved directly.

Each volume is `anchor - damping * slope`, held within the week's limits. The area's energy
therefore falls as the damping grows, along a straight line between any two neighbouring
dampings at which a reservoir meets a limit.
"""

from bisect import bisect_left
from collections.abc import Sequence
from math import inf

from .specification import Reservoir, area_energy, between


def _breakpoints(reservoir: Reservoir, week: int, anchor: float) -> tuple[float, float]:
    """Return the dampings at which the reservoir leaves its upper limit and meets its lower."""
    lower, upper = reservoir.limits(week)
    if lower == upper:  # covers volume 0, whose slope is 0
        return 0, 0
    return (anchor - upper) / reservoir.slope, (anchor - lower) / reservoir.slope


def _volume(reservoir: Reservoir, week: int, anchor: float, damping: float) -> float:
    lower, upper = reservoir.limits(week)
    full_until, empty_from = _breakpoints(reservoir, week, anchor)
    # Comparing dampings puts the volume exactly on its limit, which keeps plateaus flat in floats.
    if damping <= full_until:
        return upper
    if damping >= empty_from:
        return lower
    return min(max(anchor - damping * reservoir.slope, lower), upper)


def _volumes(
    reservoirs: Sequence[Reservoir], week: int, anchors: Sequence[float], damping: float
) -> list[float]:
    return [_volume(r, week, a, damping) for r, a in zip(reservoirs, anchors, strict=True)]


def damping_range(
    reservoirs: Sequence[Reservoir], week: int, energy: float, anchors: Sequence[float]
) -> tuple[float, float]:
    """Return the smallest and the largest damping that satisfy equation (2).

    The smallest is -inf for a full area and the largest is inf for an empty one. An energy
    beyond what the limits allow counts as the nearest that they do allow.
    """

    def energy_at(damping: float) -> float:
        # Summed afresh each time: a running sum of slopes would lose the small ones.
        return area_energy(reservoirs, _volumes(reservoirs, week, anchors, damping))

    full, empty = energy_at(-inf), energy_at(inf)
    energy = min(max(energy, empty), full)
    points = sorted(
        d for r, a in zip(reservoirs, anchors, strict=True) for d in _breakpoints(r, week, a)
    )

    def crossing_before(k: int) -> float:
        left, right = energy_at(points[k - 1]), energy_at(points[k])
        return between(points[k - 1], points[k], (left - energy) / (left - right))

    smallest, largest = -inf, inf
    if energy < full:
        smallest = crossing_before(bisect_left(points, True, key=lambda d: energy_at(d) <= energy))
    if energy > empty:
        largest = crossing_before(bisect_left(points, True, key=lambda d: energy_at(d) < energy))
    return smallest, largest


def solve_equations(
    reservoirs: Sequence[Reservoir], week: int, energy: float, anchors: Sequence[float]
) -> list[float]:
    """Return the volumes at the smallest damping that gives the area this energy."""
    smallest, _ = damping_range(reservoirs, week, energy, anchors)
    return _volumes(reservoirs, week, anchors, smallest)
