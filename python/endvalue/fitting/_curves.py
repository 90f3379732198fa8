"""Reads a model's grid as curves of a few points, and as the mean values of layers."""

import math

import numpy as np

from endvalue._base.arrays import Floats, blend
from endvalue._inputs.fitted_for import LimitLayers
from endvalue.errors import InputError
from endvalue.weeks import YEAR

_ROUNDING = 1e-12


def values_at_points(
    grid_values: Floats, fillings: Floats, limits: Floats, shortfall_value: float
) -> Floats:
    """[week, price level, inflow level, point], read between the middles of the grid's cells.

    `fillings` are [week, point] and `limits` [week, 2], both as shares of the storage.
    """
    cells = grid_values.shape[3]
    fillings = fillings[:, None, None]
    place = (fillings * cells - 0.5).clip(0, cells - 1)
    low, high = _take(grid_values, np.floor(place)), _take(grid_values, np.ceil(place))
    values = low + place % 1 * (high - low)
    # A point on a limit belongs below it, since it prices the layer of which it is the top.
    lowest, highest = limits.T[..., None, None, None]
    values = np.where(fillings > highest + _ROUNDING, 0.0, values)
    values = np.where((lowest > 0) & (fillings <= lowest + _ROUNDING), shortfall_value, values)
    return np.minimum.accumulate(values, axis=3)


def means_of_layers(
    grid_values: Floats, curve_range: Floats, layers: LimitLayers, shortfall_value: float
) -> Floats:
    """[week, price level, inflow level, layer]: the mean of the grid between each layer's edges."""
    cells = grid_values.shape[3]
    edges = cells * (curve_range[:, :1] + layers.edges * np.diff(curve_range))[:, None, None]
    cell = np.floor(edges).clip(0, cells - 1)
    # Summing from the top keeps the large values of a shortage out of the small ones' rounding.
    from_top = grid_values[..., ::-1].cumsum(axis=3)[..., ::-1]
    above_edge = _take(from_top, cell) - (edges - cell) * _take(grid_values, cell)
    means = -np.diff(above_edge) / np.maximum(np.diff(edges), _ROUNDING)
    # Holding each mean between its first and last cell keeps a flat stretch exactly flat.
    last_cell = np.maximum(np.ceil(edges[..., 1:]) - 1, cell[..., :-1]).clip(0, cells - 1)
    means = means.clip(_take(grid_values, last_cell), _take(grid_values, cell[..., :-1]))
    means = np.where(layers.above_maximum[:, None, None], 0.0, means)
    return np.where(layers.below_minimum[:, None, None], shortfall_value, means)


def place_on_curve(curve_range: Floats, limits: Floats, week: float, filling: float) -> float:
    """Where a share of the storage lies on a week's curve, from 0 to 1."""
    before, after = (math.floor(week) - 1) % YEAR, (math.ceil(week) - 1) % YEAR
    lowest, highest = blend(limits[before], limits[after], week % 1)
    if not lowest <= filling <= highest:
        raise InputError(
            f"filling is {filling:g}, but the model keeps the area between {lowest:.3g} and "
            f"{highest:.3g} in week {week:g}"
        )
    ends = blend(curve_range[before], curve_range[after], week % 1)
    return float(np.interp(filling, ends, [0.0, 1.0]))


def _take(by_cell: Floats, cell: Floats) -> Floats:
    return np.take_along_axis(by_cell, cell.astype(np.intp), axis=3)
