"""The same work in vectorised NumPy, for one area, with no validation."""

import numpy as np

from endvalue import EndValues
from endvalue._base.arrays import Floats


def _dampings(room: Floats, span: Floats, slope: Floats, weight: Floats, shares: Floats) -> Floats:
    """[week, level]. `room` is anchor − upper, and `shares` the parts of the energy to draw."""
    points = np.concatenate([room / slope, (room + span) / slope], axis=1)
    order = points.argsort(axis=1)
    points.sort(axis=1)
    rate = np.concatenate([weight, -weight])[order].cumsum(axis=1)
    drawn = np.zeros_like(points)
    np.cumsum(rate[:, :-1] * (points[:, 1:] - points[:, :-1]), axis=1, out=drawn[:, 1:])
    wanted = shares * drawn[:, -1:]
    return np.array([np.interp(*week) for week in zip(wanted, drawn, points, strict=True)])


def layer_sizes(
    max_volume: Floats,
    equivalent: Floats,
    regulation: Floats,
    lower: Floats,
    upper: Floats,
    curves: Floats,
    weeks: Floats,
) -> Floats:
    """[week, reservoir, layer], from limits and curves by week, with the default seasons."""
    slope = max_volume / regulation
    weight, span = equivalent * slope, upper - lower
    filling = np.linspace(0, 1, curves.shape[1])
    progress = (weeks - 40) % 52 / 30
    anchor = np.tile(max_volume, (len(weeks), 1))
    (rows,) = np.nonzero((progress > 0) & (progress <= 1))
    if len(rows):
        goal = [[1 - np.interp(5 * progress[row] - 15, -curves[row], filling)] for row in rows]
        damping = _dampings(max_volume - upper[rows], span[rows], slope, weight, np.array(goal))
        end = np.clip(max_volume - damping * slope, lower[rows], upper[rows])
        anchor[rows] += progress[rows, None] * (end - max_volume)
    damping = _dampings(anchor - upper, span, slope, weight, 1 - filling)

    # Week by week the work stays in cache, which beats one pass over the whole batch.
    sizes = np.empty((len(weeks), len(slope), len(filling) - 1))
    for week, out in enumerate(sizes):
        targets = np.multiply.outer(damping[week], -slope)
        targets += anchor[week]
        np.maximum(targets, lower[week], out=targets)
        np.minimum(targets, upper[week], out=targets)
        targets[0], targets[-1] = lower[week], upper[week]
        out[:] = (targets[1:] - targets[:-1]).T
    return sizes


def value_at(end: EndValues, volumes: Floats) -> Floats:
    """[scenario, reservoir]: the water in every segment, times its value."""
    sizes, values = end.segments()
    starts = np.column_stack([np.zeros(len(sizes)), end.targets])
    held = np.clip(volumes[..., None] - starts, 0.0, sizes)
    return (held * values).sum(axis=-1)
