"""How steep water values are: the per cent of value that ten more points of filling take away."""

import numpy as np

from endvalue._base.arrays import Floats
from endvalue.fitting._record import Record

DEFAULT_SLOPE = 20.0
_DEFAULT_SPREAD = 10.0
"""How far the slopes of real areas are taken to lie from the default: a standard deviation."""
_FROM_PRICES = (5.0, 50.0)
"""Prices that suggest a slope outside this range are led by something other than the filling."""
_LOWEST_PRICE = 0.1
"""As a share of the mean price. Weeks near or below 0 would otherwise rule the logarithms."""


def curve_slope(grid_values: Floats, normal_filling: Floats) -> float:
    """The slope across the normal filling, as a mean over the weeks and levels."""
    curves = grid_values.mean(axis=(1, 2))
    cells = (np.arange(curves.shape[1]) + 0.5) / curves.shape[1]
    around = normal_filling.clip(0.05, 0.95)[:, None] + [-0.05, 0.0, 0.05]
    values = [np.interp(x, cells, curve) for x, curve in zip(around, curves, strict=True)]
    below, at, above = np.sum(values, axis=0)
    return float(100 * (below - above) / at) if at > 0 else 0.0


def price_slope(record: Record) -> float | None:
    """The regression of the log price on the filling, each less its mean for the week.

    It is None without prices by year, or with a filling that is the same in every year.
    """
    filling = record.filling - record.filling.mean(axis=0)
    if record.prices is None or record.prices.mean() <= 0 or np.abs(filling).max() < 1e-9:
        return None
    logs = np.log(record.prices.clip(min=_LOWEST_PRICE * record.prices.mean()))
    return float(-10 * (filling * logs).sum() / (filling**2).sum())


def choose_slope(record: Record) -> float:
    """The slope of the prices, drawn towards the default as far as the years disagree on it."""
    years, slope = record.years, price_slope(record)
    without_one = [price_slope(record.select(y for y in years if y != out)) for out in years]
    known = [other for other in without_one if other is not None]
    if slope is None or len(known) < len(years):
        return DEFAULT_SLOPE
    # This is the jackknife's variance. Whole years are left out, since weeks in a row are alike.
    variance = (len(years) - 1) * np.var(known)
    trust = _DEFAULT_SPREAD**2 / (_DEFAULT_SPREAD**2 + variance)
    return float(np.clip(DEFAULT_SLOPE + trust * (slope - DEFAULT_SLOPE), *_FROM_PRICES))
