"""Reservoirs and seasons, and the arithmetic that every method shares."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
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
    """One reservoir.

    Attributes:
        max_volume: Physical maximum, Mm³.
        energy_equivalent: GWh/Mm³, counted down to the sea.
        regulation: Years. None or 0 is computed from the annual inflow.
        annual_inflow: Mm³ a year, with all that comes from upstream; None if unknown.
        min_volume, max_limit: Mm³ by week from week 1; empty for no limit. Whole years repeat,
            and any other length gives the nearest week that it has.
        max_discharge: m³/s; None if unknown. Only the balanced rule uses it.
        discharge_to: The next reservoir's position in the area's list; None for the sea.
    """

    max_volume: float
    energy_equivalent: float
    regulation: float | None
    annual_inflow: float | None = None
    min_volume: Sequence[float] = ()
    max_limit: Sequence[float] = ()
    max_discharge: float | None = None
    discharge_to: int | None = None

    def limits(self, week: int) -> tuple[float, float]:
        """Return the lowest and the highest volume allowed at the end of the week, Mm³.

        Raises:
            ValueError: No volume fits the week's limits.
        """
        lower = _in_week(self.min_volume, week, 0 * self.max_volume)  # a zero of the input's type
        upper = min(_in_week(self.max_limit, week, self.max_volume), self.max_volume)
        if not 0 <= lower <= upper:
            raise ValueError(f"week {week}: no volume fits the limits [{lower}, {upper}]")
        return lower, upper

    def room(self, week: int) -> float:
        """Return the volume between the week's limits, Mm³."""
        lower, upper = self.limits(week)
        return upper - lower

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
    """Depletion begins after week `depletion_start` and includes week `depletion_end`.

    Attributes:
        start_threshold, end_threshold: In the unit of the curves' own numbers.
        end_filling: From 0 to 1. If given, it stands for the filling that the thresholds find.
    """

    depletion_start: int = 40
    depletion_end: int = 18
    start_threshold: float = 15
    end_threshold: float = 10
    end_filling: float | None = None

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


def area_energy(reservoirs: Sequence[Reservoir], volumes: Sequence[float]) -> float:
    """Return the GWh in these volumes: the left-hand side of equation (2)."""
    return sum(r.energy_equivalent * v for r, v in zip(reservoirs, volumes, strict=True))
