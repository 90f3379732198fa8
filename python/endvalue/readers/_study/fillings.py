"""Checks the fillings of a table of water values, and the direction of its curves."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from endvalue._base import units
from endvalue._base.arrays import Floats
from endvalue._inputs.curves import ROUNDING, upside_down
from endvalue.errors import InputError
from endvalue.size_limits import MAX_POINTS, MAX_TABLE_VALUES, check_size
from endvalue.water_values import WaterValues

# Fillings may lie this share of a step from even ones, so that 33 and 67 can stand for thirds.
_SLACK = 0.02
_MOST_STEPS = 1000


class Fillings(NamedTuple):
    """The fillings of a table's values."""

    numbers: NDArray[np.intp]
    """For each value, the position of its filling in `shares`."""
    shares: Floats
    """The distinct fillings, rising from 0 to 1."""
    remarks: list[str]


def read_fillings(fillings: Floats, unit: str, place: str) -> Fillings:
    """Without a unit, the largest filling shows whether they are per cent or fractions."""
    points, numbers = np.unique(fillings, return_inverse=True)
    check_size(f"{place}: fillings", len(points), MAX_POINTS)
    stated, remarks = not units.states_nothing(unit), []
    if units.converts(unit, "GWh"):
        full, span = points[-1], f"0 to the area's capacity ({unit})"
        remarks.append(f"the largest filling, {full:g} {unit}, is taken as full")
    elif stated:
        try:
            full = 100 / units.factor(unit, "%")
        except InputError as error:
            raise InputError(f"{place}: fillings: {error} or GWh") from None
        span = f"0 to {full:g} ({unit})"
    else:
        full, span = 1.0 if points[-1] < 2 else 100.0, "0 to 100 % or from 0 to 1"
    if len(points) < 2 or abs(points[0]) > 1e-8 * full or abs(points[-1] - full) > 1e-4:
        hint = "; if they are energy, say so, as in 'fill (GWh)'"
        raise InputError(
            f"{place}: fillings must run from {span}, but run from {points[0]:g} to {points[-1]:g}"
            + (hint if points[-1] > 101 and not stated else "")
        )
    shares = points / full
    if not are_even(shares):
        remarks.append(
            f"the {len(shares)} fillings are unevenly spaced, and are interpolated onto "
            f"{_count_steps(shares) + 1} even points"
        )
    return Fillings(numbers, shares, remarks)


def are_even(shares: Floats) -> bool:
    """Whether rising fillings from 0 to 1 are evenly spaced, but for rounding."""
    even = np.linspace(0, 1, len(shares))
    return bool(np.abs(shares - even).max() <= _SLACK * even[1])


def _count_steps(shares: Floats) -> int:
    """The fewest even steps whose ends include every filling, or else the most allowed."""
    for steps in range(len(shares) - 1, _MOST_STEPS):
        if np.abs(shares * steps - np.round(shares * steps)).max() <= 1e-6:
            return steps
    return _MOST_STEPS


def on_even_grid(curves: Floats, shares: Floats) -> Floats:
    """Curves at `shares` along the last axis, as curves at evenly spaced fillings."""
    if are_even(shares):
        return curves
    steps = _count_steps(shares)
    check_size("interpolated water values", curves[..., 0].size * (steps + 1), MAX_TABLE_VALUES)
    places = shares * steps
    # Rounding must not move a given value off its grid point.
    places = np.where(np.abs(places - places.round()) <= 1e-6, places.round(), places)
    grid = np.arange(steps + 1)
    return np.apply_along_axis(lambda curve: np.interp(grid, places, curve), -1, curves)


def check_direction(water_values: WaterValues) -> WaterValues:
    """Refuse a table in which no curve falls and some rise. Single rises wait until used."""
    curves = water_values.table.reshape(-1, water_values.points)
    sloping = np.ptp(curves, axis=1) > ROUNDING * np.abs(curves).max(axis=1)
    if sloping.any() and upside_down(curves)[sloping].all():
        first = int(sloping.argmax())
        row, *levels = np.unravel_index(first, water_values.table.shape[:-1])
        place = water_values.place(water_values.first_week + int(row), [*map(float, levels)])
        raise InputError(
            f"{place}: the curve is upside down, like the rest of the table: it rises from "
            f"{curves[first, 0]:g} when empty to {curves[first, -1]:g} when full. Water values "
            "must fall from empty to full; check the fillings, or the order (order=, --order)"
        )
    return water_values
