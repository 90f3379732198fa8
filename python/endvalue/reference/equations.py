"""The equations that Algorithm 1 sets out to solve, solved directly.

Each volume is `anchor - damping * slope`, held within the week's limits. The area's energy
therefore falls as the damping grows, along a straight line between any two neighbouring
dampings at which a reservoir meets a limit.
"""

from bisect import bisect_left
from collections.abc import Sequence
from math import inf

from .inputs import Reservoir, area_energy, between


class _Ramp:
    """One reservoir's volume in one week, as a function of the damping."""

    def __init__(self, reservoir: Reservoir, week: int, anchor: float) -> None:
        self.anchor, self.slope = anchor, reservoir.slope
        self.lower, self.upper = reservoir.limits(week)
        pinned = self.lower == self.upper  # covers volume 0, whose slope is 0
        self.full_until = 0 if pinned else (anchor - self.upper) / self.slope
        self.empty_from = 0 if pinned else (anchor - self.lower) / self.slope

    def volume(self, damping: float) -> float:
        # Comparing dampings puts the volume exactly on its limit, which keeps plateaus flat.
        if damping <= self.full_until:
            return self.upper
        if damping >= self.empty_from:
            return self.lower
        return min(max(self.anchor - damping * self.slope, self.lower), self.upper)


def damping_range(
    reservoirs: Sequence[Reservoir], week: int, energy: float, anchors: Sequence[float]
) -> tuple[float, float]:
    """Return the smallest and the largest damping that satisfy equation (2).

    The smallest is -inf for a full area and the largest is inf for an empty one. An energy
    beyond what the limits allow counts as the nearest that they do allow. The arguments are
    those of `algorithm_1`.
    """
    ramps = [_Ramp(r, week, a) for r, a in zip(reservoirs, anchors, strict=True)]

    def energy_at(damping: float) -> float:
        # Summed afresh each time: a running sum of slopes would lose the small ones.
        return area_energy(reservoirs, [ramp.volume(damping) for ramp in ramps])

    full, empty = energy_at(-inf), energy_at(inf)
    energy = min(max(energy, empty), full)
    points = sorted(d for ramp in ramps for d in (ramp.full_until, ramp.empty_from))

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
    """Return each reservoir's Mm³ at the smallest damping that gives the area `energy` GWh.

    The arguments are those of `algorithm_1`.
    """
    smallest, _ = damping_range(reservoirs, week, energy, anchors)
    return [_Ramp(r, week, a).volume(smallest) for r, a in zip(reservoirs, anchors, strict=True)]
