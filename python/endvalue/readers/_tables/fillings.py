"""Checks the fillings of a table of water values, and the direction of its curves."""

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue._inputs.curves import ROUNDING, upside_down
from endvalue.errors import InputError, listing
from endvalue.readers._tabular import column_units
from endvalue.size_limits import MAX_POINTS, check_size
from endvalue.water_values import WaterValues

# A share of the step between points; it lets 33 and 67 stand for thirds.
_SLACK = 0.02


def point_numbers(fillings: Floats, unit: str, place: str) -> NDArray[np.intp]:
    """Each filling's point, from 0 at empty. Without a unit, the largest shows the scale."""
    points, numbers = np.unique(fillings, return_inverse=True)
    check_size(f"{place}: fillings", len(points), MAX_POINTS)
    try:
        stated = not column_units.states_nothing(unit)
        scale = column_units.factor(unit, "%") if stated else 100.0 if points[-1] < 2 else 1.0
    except InputError as error:
        raise InputError(f"{place}: fillings: {error}") from None
    found = listing([float(f"{x:.6g}") if x % 1 else int(x) for x in points.clip(-1e15, 1e15)], 12)
    if len(points) < 2 or abs(points[0]) > 1e-6 / scale or abs(points[-1] - 100 / scale) > 1e-4:
        span = f"0 to {100 / scale:g} ({unit})" if stated else "0 to 100 % or from 0 to 1"
        raise InputError(
            f"{place}: fillings must run from {span}, but run from {points[0]:g} to {points[-1]:g}"
        )
    even = np.linspace(0, 100 / scale, len(points))
    if np.abs(points - even).max() > _SLACK * even[1]:
        steps = np.diff(points)
        worst = int(np.abs(steps - np.median(steps)).argmax())
        raise InputError(
            f"{place}: fillings must be evenly spaced, but the step from {points[worst]:g} to "
            f"{points[worst + 1]:g} differs from the others; found {found}"
        )
    return numbers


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
