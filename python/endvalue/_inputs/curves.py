"""What the method does with water value curves, which are [week, point] from empty to full."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue.errors import InputError

ROUNDING = 1e-6
"""A rise within this share of a curve's largest magnitude is levelled."""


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
