"""Keeps the layers of fitted curves true to the limits of the fit, at which the curves jump."""

from collections.abc import Sequence

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._inputs.curves import layer_values
from endvalue._inputs.fitted_for import LimitLayers
from endvalue._method.areas import AreaInput
from endvalue._method.blending import WholeWeeks
from endvalue._method.solver import Request
from endvalue.weeks import row_of


def move_edges(sizes: Floats, request: Request) -> None:
    """Change `sizes`, [week, reservoir, layer], so that an edge lies on each limit of the fit."""
    for index, area in enumerate(request.areas):
        layers = area.water_values._limit_layers
        if layers is None or not layers.moved.any():
            continue
        members = np.flatnonzero(request.reservoirs.area_index == index)
        count = area.water_values.points - 1
        for position, week in enumerate(request.weeks):
            if not layers.moved[row_of(week)]:
                continue
            even = sizes[position, members, :count]
            places = layers.edges[row_of(week)] * count
            layer = places.astype(np.intp).clip(max=count - 1)
            below = np.cumsum(even, axis=1) - even
            targets = below[:, layer] + (places - layer) * even[:, layer]
            sizes[position, members, :count] = np.diff(targets).clip(min=0.0)


def layer_curves(area: AreaInput, whole: WholeWeeks, curves: Floats) -> Floats:
    """[week of the batch, point]: each curve's first point, and then each layer's value.

    `curves` are those of the whole weeks.
    """
    blended, rule = whole.to_batch(curves), area.table.layer_value
    if area.table.holds_means:
        return blended
    layers = area.water_values._limit_layers
    plain = _by_rule(blended, rule)
    if layers is None:
        return plain
    # A week that no limit touches keeps the very bits that plain curves would give it.
    own = _beside_limits(curves, whole.weeks, layers, rule)
    change = whole.to_batch(np.abs(own - _by_rule(curves, rule)))
    return np.where(change.any(axis=1, keepdims=True), whole.to_batch(own), plain)


def _by_rule(curves: Floats, rule: str) -> Floats:
    return np.hstack([curves[:, :1], layer_values(curves, rule)])


def _beside_limits(curves: Floats, weeks: Sequence[int], layers: LimitLayers, rule: str) -> Floats:
    rows = [row_of(week) for week in weeks]
    lower, upper, too_high = curves[:, :-1], curves[:, 1:], layers.above_maximum[rows]
    # The point on a limit holds the value below that limit, so no layer above it may use it.
    # Just above the minimum, the curve is taken to fall as it does in the next layer.
    next_fall = np.pad(np.where(too_high, 0.0, lower - upper)[:, 1:], ((0, 0), (0, 1)))
    lower = np.where(layers.on_minimum[rows], np.minimum(lower, upper + next_fall), lower)
    lower = np.where(too_high, upper, lower)
    values = layer_values(np.stack([lower, upper], axis=2), rule)[..., 0]
    # A layer whose upper edge has moved down to the minimum has no point that holds its value.
    too_low = layers.below_minimum[rows] & layers.moved[rows, None]
    return np.hstack([curves[:, :1], np.where(too_low, curves[:, :1], values)])
