"""The balanced rule in plain Python. It uses logarithms, so it is not exact.

docs/explanation/choosing-a-method.md gives the idea and the equations. These are the details.

- The regulation R is √(own volume × volume with all upstream) / yearly inflow. Without an
  `annual_inflow`, the inflow is `max_volume / regulation`.
- The running time T is the energy equivalent / the yearly output for each Mm³ stored, with the
  plants below at capacity and each drawing evenly on the storage above it. A reservoir's plant has
  its energy equivalent less that of the next reservoir, and at least 0. A discharge capacity counts
  up to four times the mean inflow, since gates without a plant have nominal ones.
- R and T are held within 0.01 to 10 years, and divided by the area's geometric mean, weighted by
  stored energy. T is unknown if a plant below lacks `max_discharge`, or if both the output and the
  energy equivalent are 0. R then stands in for it.
- Reservoirs that follow a predefined volume count neither as storage upstream nor as plants.
- The curves are straight between the 24 `LEVELS`, and are cut where each layer holds the same
  energy. Where several levels give that energy, to 1e-12, the lowest is used. An area without
  usable energy gets equal shares.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

from .inputs import YEAR, Reservoir, Seasons, area_energy, between

_ABOVE_ZERO = (0.0625, 0.25, 0.5, 0.75, 1, 1.375, 1.75, 2.25, 2.75, 3.5, 4.5, math.inf)
LEVELS = sorted(sign * level for level in _ABOVE_ZERO for sign in (-1, 1))

SECONDS_A_YEAR = YEAR * 7 * 24 * 60 * 60

Cutter = Callable[[Sequence[Reservoir], Sequence[Sequence[float]], float], list[float]]


def melt_and_winter(week: int, seasons: Seasons) -> tuple[float, float]:
    """Return the rule's two seasonal weights."""
    progress = seasons.progress(week)
    if progress == 0:
        filled = (week - seasons.depletion_end) % YEAR / (YEAR - seasons.depletion_weeks)
        return between(1, -1, filled), filled
    if progress <= 2 / 3:
        return between(-1, -1 / 3, progress * 3 / 2), 1 - progress
    return between(-1 / 3, 1, progress * 3 - 2), 1 - progress


def _route(reservoirs: Sequence[Reservoir], first: int) -> Iterator[int]:
    """Yield the reservoir and each one below it, down to the sea."""
    position: int | None = first
    for _ in range(len(reservoirs) + 1):
        if position is None:
            return
        yield position
        position = reservoirs[position].discharge_to
    raise ValueError(f"the water from reservoir {first} runs in a loop")


def _inflow(reservoir: Reservoir) -> float:
    if reservoir.annual_inflow is None:
        return reservoir.max_volume / reservoir.degree_of_regulation
    return reservoir.annual_inflow


def _with_upstream(reservoirs: Sequence[Reservoir]) -> list[float]:
    """Return each reservoir's volume with that of all the reservoirs above it."""
    storage = [0.0] * len(reservoirs)
    for i, reservoir in enumerate(reservoirs):
        for below in _route(reservoirs, i):
            storage[below] += reservoir.max_volume
    return storage


def regulations(reservoirs: Sequence[Reservoir]) -> list[float]:
    """Return R in years, before it is held within bounds."""
    return [
        math.sqrt(r.max_volume * storage) / _inflow(r) if _inflow(r) else math.inf
        for r, storage in zip(reservoirs, _with_upstream(reservoirs), strict=True)
    ]


def running_times(reservoirs: Sequence[Reservoir]) -> list[float | None]:
    """Return T in years, before it is held within bounds; None where it is unknown."""
    # What each plant makes in a year at capacity, for each Mm³ stored above it.
    outputs: list[float | None] = []
    for r, storage in zip(reservoirs, _with_upstream(reservoirs), strict=True):
        below = 0 if r.discharge_to is None else reservoirs[r.discharge_to].energy_equivalent
        if r.energy_equivalent <= below or storage == 0:
            outputs.append(0)
        elif r.max_discharge is None:
            outputs.append(None)
        else:
            capacity = min(r.max_discharge * SECONDS_A_YEAR / 10**6, 4 * _inflow(r))
            outputs.append((r.energy_equivalent - below) * capacity / storage)

    times: list[float | None] = []
    for i, r in enumerate(reservoirs):
        plants = [outputs[below] for below in _route(reservoirs, i)]
        output = sum(plant for plant in plants if plant is not None)
        if None in plants or output == r.energy_equivalent == 0:
            times.append(None)
        else:
            times.append(r.energy_equivalent / output if output else math.inf)
    return times


def _logs_over_mean(
    reservoirs: Sequence[Reservoir], years: Sequence[float | None]
) -> dict[int, float]:
    """Return ln(years / the area's geometric mean) by position, for the known ones."""
    logs = {i: math.log(min(max(y, 0.01), 10)) for i, y in enumerate(years) if y is not None}
    stored = {i: reservoirs[i].max_volume * reservoirs[i].energy_equivalent for i in logs}
    total = sum(stored.values())
    mean = sum(stored[i] * logs[i] for i in logs) / total if total else 0
    return {i: log - mean for i, log in logs.items()}


def s_curves(reservoirs: Sequence[Reservoir], week: int, seasons: Seasons) -> list[list[float]]:
    """Return the volumes in Mm³ as [level][reservoir], at each of `LEVELS`."""
    melt, winter = melt_and_winter(week, seasons)
    log_r = _logs_over_mean(reservoirs, regulations(reservoirs))
    log_t = log_r | _logs_over_mean(reservoirs, running_times(reservoirs))

    def volume(i: int, level: float) -> float:
        start = -2 - melt * log_r[i]
        end = max(2 - winter * log_r[i] - (1 - winter) * log_t[i], start + 0.5)
        p = min(max((level - start) / (end - start), 0), 1)
        filling = p**2 / (p**2 + (1 - p) ** 2)
        lower, upper = reservoirs[i].limits(week)
        return min(max(filling * reservoirs[i].max_volume, lower), upper)

    return [[volume(i, level) for i in range(len(reservoirs))] for level in LEVELS]


def cut_curves(
    reservoirs: Sequence[Reservoir], curves: Sequence[Sequence[float]], energy: float
) -> list[float]:
    """Return the volumes at the lowest level where the area holds `energy` GWh above its limits.

    `curves` are those of `s_curves`, and count as straight between the levels.
    """

    def usable(volumes: Sequence[float]) -> float:
        above = [volume - lower for volume, lower in zip(volumes, curves[0], strict=True)]
        return area_energy(reservoirs, above)

    if energy <= 0:
        return list(curves[0])
    for below, above in pairwise(curves):
        reached = usable(above)
        if reached >= energy * (1 - 1e-12):
            share = min((energy - usable(below)) / (reached - usable(below)), 1)
            return [between(low, high, share) for low, high in zip(below, above, strict=True)]
    return list(curves[-1])


def balanced_volumes(
    reservoirs: Sequence[Reservoir],
    week: int,
    layers: int,
    seasons: Seasons,
    cut: Cutter = cut_curves,
) -> list[list[float]]:
    """Return the layers' edges in Mm³ as [reservoir][point], from the lower limit to the upper.

    Args:
        reservoirs: One area's, without those that follow a predefined volume.
        week: A whole week.
        layers: How many layers of equal energy to cut.
        seasons: Only its two weeks are used.
        cut: Finds the volumes that hold an energy.

    Raises:
        ValueError: Water runs in a loop, or limits cross.
    """
    curves = s_curves(reservoirs, week, seasons)
    lower, upper = curves[0], curves[-1]
    usable = area_energy(reservoirs, [r.room(week) for r in reservoirs])
    points = []
    for n in range(layers + 1):
        if n in (0, layers) or usable == 0:
            points.append([between(a, b, n / layers) for a, b in zip(lower, upper, strict=True)])
        else:
            points.append(cut(reservoirs, curves, usable * n / layers))
    return [list(edges) for edges in zip(*points, strict=True)]
