"""What is done with water value curves, which are [week, point] from empty to full.

They are checked for rises, read as the values of layers, and put in today's money.
"""

import numbers
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue.errors import InputError, InputWarning, warn
from endvalue.size_limits import MAX_FIGURE

ROUNDING = 1e-6
"""A rise within this share of a curve's largest magnitude is levelled."""
_FAR_FROM_MIDDLE = 5
"""Water that is worth this many times more or less than at half filling lies on a curve's end."""


def rising_points(curves: Floats) -> NDArray[np.bool_]:
    """Where each curve has risen by more than rounding."""
    # Measured from the lowest value so far, so that many small steps cannot add up unseen.
    rise = curves - np.minimum.accumulate(curves, axis=1)
    rising: NDArray[np.bool_] = rise > ROUNDING * np.abs(curves).max(axis=1, keepdims=True)
    return rising


def level_rises(
    curves: Floats, place: Callable[[int], str], repairs: dict[str, float] | None
) -> Floats:
    """Curves that never rise with filling.

    A real rise is refused, unless `repairs` is there to take each repair's place and size.
    """
    if not np.count_nonzero(curves[:, 1:] > curves[:, :-1]):
        return curves
    levelled = np.minimum.accumulate(curves, axis=1)
    rising = rising_points(curves)
    for row in np.flatnonzero(rising.any(axis=1)).tolist():
        if repairs is None:
            raise InputError(f"{place(row)}: {_describe(curves[row], int(rising[row].argmax()))}")
        from scipy.optimize import isotonic_regression

        levelled[row] = np.minimum.accumulate(isotonic_regression(curves[row], increasing=False).x)
        note = " (the curve looks upside down)" if upside_down(curves[row]) else ""
        repairs[place(row) + note] = float(np.abs(levelled[row] - curves[row]).max())
    return levelled


def upside_down(curves: Floats) -> NDArray[np.bool_]:
    """Whether each curve rises over ten times as much as it falls."""
    steps = np.diff(curves)
    rise, fall = steps.clip(min=0).sum(axis=-1), -steps.clip(max=0).sum(axis=-1)
    turned: NDArray[np.bool_] = rise > 10 * fall
    return turned


def _describe(curve: Floats, point: int) -> str:
    low = point - 1 - int(curve[:point][::-1].argmin())
    step = 100 / (len(curve) - 1)
    rise = (
        f"the water value rises from {curve[low]:.8g} at {low * step:.4g} % filling "
        f"to {curve[point]:.8g} at {point * step:.4g} %"
    )
    if upside_down(curve):
        return (
            f"the curve is upside down: {rise}, and ends at {curve[-1]:.8g}. Values must fall "
            "from empty to full; check the table's order ('empty_to_full' or 'full_to_empty')"
        )
    return (
        f"{rise}, so an LP would fill the layers out of order. Correct the table, or use "
        "repair=True (--repair) to fit a falling curve"
    )


def layer_values(curves: Floats, rule: str) -> Floats:
    """The water value of each layer, from the points at its edges."""
    if rule == "mean":
        return (curves[..., :-1] + curves[..., 1:]) / 2
    return curves[..., 1:] if rule == "upper" else curves[..., :-1]


def layer_fillings(layers: int, rule: str) -> Floats:
    """The filling, 0 to 1, whose value `layer_values` gives each layer."""
    return layer_values(np.arange(layers + 1) / layers, rule)


def check_anchor(price: Any, filling: Any) -> tuple[float, float]:
    """The price that water shall be worth, and the filling at which it shall."""
    if not (_is_number(price) and 0 < float(price) <= MAX_FIGURE):
        raise InputError(f"the price to scale to is {price!r}; expected a number above 0")
    if not (_is_number(filling) and 0 <= filling <= 1):
        raise InputError(f"filling is {filling!r}; expected a share from 0 to 1")
    return float(price), float(filling)


def factor_to(price: float, value: float, week: float, filling: float) -> float:
    """What turns `value`, that of the water at this week and filling, into `price`."""
    # A value that is a millionth of the price is the rounding of a curve that has reached 0.
    if not value > 1e-6 * price:
        raise InputError(
            f"cannot scale to {price:g}, since the water is worth {value:.3g} at a filling of "
            f"{filling:g} in week {week:g}; choose a lower filling, or another week"
        )
    return price / value


def warn_of_extreme_anchor(value: float, curve: Floats, table: Floats, factor: float) -> None:
    """Warn if `value`, from a `curve` of the `table`, tells of spill or shortage, not of prices."""
    half = len(curve) // 2
    middle = float(curve[half])
    # Before the spring flood, half-full reservoirs may themselves be worth next to nothing.
    usual = max(middle, float(table[..., half].mean()))
    if value * _FAR_FROM_MIDDLE < middle or value > _FAR_FROM_MIDDLE * usual > 0:
        warn(
            InputWarning(
                f"the water is worth {value:.3g} at that filling, against {middle:.3g} when half "
                f"full, so the factor of {factor:.4g} rests on an end of the curve and hardly "
                "suits the rest. Choose a filling nearer the middle, or accept it with "
                "check_limits=False (--no-check-limits)"
            )
        )


def record_scaling(
    before: Mapping[str, float] | None, factor: float, price: float, week: float, filling: float
) -> dict[str, float]:
    """The factor counts from the curves as they were read or fitted."""
    total = factor * (before["factor"] if before else 1.0)
    return {"factor": total, "price": price, "week": week, "filling": filling}


def check_scaling(given: Any) -> dict[str, float] | None:
    """A private, checked copy."""
    if given is None:
        return None
    sound = isinstance(given, Mapping) and all(map(_is_number, given.values()))
    factors = (given.get("factor", 0), given.get("recent_factor", 1)) if sound else (0,)
    if not all(0 < float(factor) <= MAX_FIGURE for factor in factors):
        raise InputError(f"scaling is {given!r}; expected numbers by name, with a factor above 0")
    return dict(given)


def _is_number(given: Any) -> bool:
    return isinstance(given, numbers.Real) and not isinstance(given, bool)
