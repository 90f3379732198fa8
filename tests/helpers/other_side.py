"""Another company's target reservoir method, with a switch for each point the text leaves open.

It was written from the published description alone, without sight of this project's solver.
It must never import that solver, or agreement between the two would prove nothing.
"""

from dataclasses import dataclass, field, fields
from functools import cache

import numpy as np

YEAR = 52


def _one_of(*choices):
    return field(default=choices[0], metadata={"choices": choices})


class _Switches:
    def __post_init__(self):
        # A misspelt choice would otherwise pass silently as a different reading.
        for switch in fields(self):
            choices = switch.metadata.get("choices")
            if choices and getattr(self, switch.name) not in choices:
                raise ValueError(f"{switch.name} must be one of {choices}")


@dataclass
class Area:
    name: str
    names: list
    numbers: list
    max_volume: np.ndarray
    energy_equivalent: np.ndarray
    regulation: np.ndarray  # NaN or 0 means that none is supplied.
    annual_inflow: np.ndarray
    lower: np.ndarray  # Limits are [52, reservoir], and row 0 is the end of week 1.
    upper: np.ndarray
    curves: np.ndarray  # Curves are [week from 0, snow level, point from empty] in EUR/MWh.


@dataclass(frozen=True)
class Reading(_Switches):
    """How the text is understood. The first choice of each switch is its default."""

    last_filling_week: int = 40
    last_depletion_week: int = 18
    depletion_clock: str = _one_of("week end", "first week", "week start")
    start_threshold: float = 15.0
    end_threshold: float = 10.0
    threshold_unit: float = 1.0  # One unit is this many EUR/MWh, so money per GWh is 1e-3.
    threshold_curve: str = _one_of("this week", "depletion end")
    threshold_search: str = _one_of("interpolate", "first point")
    threshold_tie: str = _one_of("at or below", "below")
    end_limits: str = _one_of("this week", "depletion end")
    snow_level: float | None = None  # Levels count from 0, and None is the middle of them.
    layer_value: str = _one_of("upper edge", "lower edge", "mean")
    minimum_value: str = _one_of("empty point", "bottom layer")
    negative_values: str = _one_of("keep", "zero")
    regulation: str = _one_of("supplied", "computed")
    damping_volume: str = _one_of("physical", "limit")
    energy_span: str = _one_of("limits", "physical")
    without_energy: str = _one_of("damping", "equal layers")
    algorithm: str = _one_of("exact", "letter")
    full_level: str = _one_of("limit", "solved")
    negative_layers: str = _one_of("keep", "zero", "running maximum")
    smoothing_weeks: int = 0
    smoothing_weights: str = _one_of("week middle", "week end", "even steps")
    smoothing_of: str = _one_of("sizes", "shares")
    smoothing_at: str = _one_of("both", "filling end", "depletion end")


@dataclass(frozen=True)
class Conventions(_Switches):
    """How the table is written down, which changes nothing in the method."""

    from_top: bool = False
    first_layer: int = _one_of(0, 1)
    negative_costs: bool = False
    value_factor: float = 1.0
    volume_factor: float = 1.0
    week_offset: int = _one_of(0, -1, 1)
    minimum_row: str = _one_of("none", "all", "where needed")
    count_minimum_row: bool = False
    module_numbers: bool = False
    decimals: int | None = None
    significant_digits: int | None = None
    with_area: bool = True
    with_start: bool = True
    with_value: bool = True
    drop_empty: bool = False


def _divide(top, bottom, otherwise):
    out = np.full(np.broadcast(top, bottom).shape, otherwise, dtype=float)
    return np.divide(top, bottom, out=out, where=bottom != 0)


def _limits(area, week):
    return area.lower[(week - 1) % YEAR], area.upper[(week - 1) % YEAR]


def _curve(area, week, reading):
    # Look-ahead and smoothing reach past the data, where the nearest year stands in.
    count, levels, _ = area.curves.shape
    week = week % YEAR if week < 0 else week
    while week >= count:
        week -= YEAR
    snow = (levels - 1) / 2 if reading.snow_level is None else reading.snow_level
    if not 0 <= snow <= levels - 1:
        raise ValueError(f"snow_level must lie between 0 and {levels - 1}")
    below, above = area.curves[week, [int(snow), int(np.ceil(snow))]]
    curve = below + (snow % 1) * (above - below)
    return np.maximum(curve, 0.0) if reading.negative_values == "zero" else curve


def _exact(energies, equivalent, anchor, slope, lower, upper):
    # Volumes are linear in the damping between the points where a reservoir meets a limit.
    # Interpolating volumes, not the damping, stays accurate when slopes differ hugely.
    breaks = np.sort(_divide(anchor - np.array([lower, upper]), slope, 0.0), axis=None)[::-1]
    knots = np.vstack([lower, np.clip(anchor - breaks[:, None] * slope, lower, upper), upper])
    stored = (knots * equivalent).sum(axis=1)
    k = np.clip(np.searchsorted(stored, energies), 1, len(stored) - 1)
    part = _divide(energies - stored[k - 1], stored[k] - stored[k - 1], 0.0).clip(0, 1)
    return np.minimum(knots[k - 1] + part[:, None] * (knots[k] - knots[k - 1]), knots[k])


def _letter(energies, equivalent, anchor, slope, lower, upper, order):
    # Each pass fixes the first offender for good, even if a later pass would have freed it.
    volume = np.tile(anchor, (len(energies), 1)).astype(float)
    free = np.ones(volume.shape, dtype=bool)
    while True:
        excess = np.where(free, anchor, volume) @ equivalent - energies
        weight = free @ (equivalent * slope)
        solved = anchor - _divide(excess, weight, 0.0)[:, None] * slope
        # Where no free reservoir holds energy, the last damping is the only one on offer.
        volume = np.where(free & (weight > 0)[:, None], solved, volume)
        outside = (free & ((volume < lower) | (volume > upper)))[:, order]
        rows = np.flatnonzero(outside.any(axis=1))
        if not len(rows):
            return volume
        first = order[outside[rows].argmax(axis=1)]
        volume[rows, first] = np.clip(volume[rows, first], lower[first], upper[first])
        free[rows, first] = False


def _spread(area, week, reading, fractions, anchor=None):
    """Give target volumes [level, reservoir], by equation (3) if anchored and else by (1)."""
    lower, upper = _limits(area, week)
    equivalent = area.energy_equivalent
    regulation = _divide(area.max_volume, area.annual_inflow, np.inf)
    if reading.regulation == "supplied":
        regulation = np.where(area.regulation > 0, area.regulation, regulation)
    regulation = regulation.clip(1e-6, 1e6)
    volume = area.max_volume if reading.damping_volume == "physical" else upper
    least, most = lower @ equivalent, upper @ equivalent
    evenly = lower + fractions[:, None] * (upper - lower)
    if most <= least:
        # Equation (2) says nothing when no energy can move.
        return evenly
    span = (least, most) if reading.energy_span == "limits" else (0, area.max_volume @ equivalent)
    energies = (1 - fractions) * span[0] + fractions * span[1]
    anchor = volume if anchor is None else anchor
    problem = (energies, equivalent, anchor, volume / regulation, lower, upper)
    if reading.algorithm == "exact":
        targets = _exact(*problem)
    else:
        targets = _letter(*problem, np.argsort(regulation, kind="stable"))
    targets[energies <= least] = lower
    if reading.full_level == "limit":
        targets[energies >= most] = upper
    if reading.without_energy == "equal layers":
        targets = np.where(equivalent == 0, evenly, targets)
    return targets


def _filling_at(curve, threshold, reading):
    reached = curve <= threshold if reading.threshold_tie == "at or below" else curve < threshold
    if not reached.any():
        return 1.0
    point = reached.argmax()
    if point > 0 and reading.threshold_search == "interpolate":
        point = point - (threshold - curve[point]) / (curve[point - 1] - curve[point])
    return point / (len(curve) - 1)


def _trajectory(area, week, reading):
    """Give the tapered volumes of a depletion week, or None in the filling season."""
    length = (reading.last_depletion_week - reading.last_filling_week) % YEAR
    gone = (week - reading.last_filling_week) % YEAR
    if not 1 <= gone <= length:
        return None
    progress = {
        "week end": gone / length,
        "first week": (gone - 1) / max(length - 1, 1),
        "week start": (gone - 1) / length,
    }[reading.depletion_clock]
    when = {"this week": week, "depletion end": week + length - gone}
    threshold = np.interp(progress, [0, 1], [reading.start_threshold, reading.end_threshold])
    curve = _curve(area, when[reading.threshold_curve], reading)
    filling = _filling_at(curve, threshold * reading.threshold_unit, reading)
    end = _spread(area, when[reading.end_limits], reading, np.array([filling]))[0]
    return area.max_volume + progress * (end - area.max_volume)


def _unsmoothed(area, week, reading):
    fractions = np.linspace(0, 1, area.curves.shape[2])
    targets = _spread(area, week, reading, fractions, _trajectory(area, week, reading))
    if reading.negative_layers == "running maximum":
        targets = np.maximum.accumulate(targets)
    sizes = np.diff(targets, axis=0).T
    return np.maximum(sizes, 0.0) if reading.negative_layers == "zero" else sizes


def _smoothed(area, week, reading, unsmoothed):
    half = reading.smoothing_weeks
    ends = {"filling end": reading.last_filling_week, "depletion end": reading.last_depletion_week}
    ends = [end for name, end in ends.items() if reading.smoothing_at in ("both", name)]
    past = min(((week - end + 25) % YEAR - 25 for end in ends), key=lambda n: abs(n - 0.5))
    if not -half < past <= half:
        return unsmoothed(week)
    weight = {
        "week middle": (past + half - 0.5) / (2 * half),
        "week end": (past + half) / (2 * half),
        "even steps": (past + half) / (2 * half + 1),
    }[reading.smoothing_weights]
    window = range(week - past - half + 1, week - past + half + 1)
    sizes = np.array([unsmoothed(w) for w in window])
    if reading.smoothing_of == "sizes":
        return (1 - weight) * sizes[:half].mean(axis=0) + weight * sizes[half:].mean(axis=0)
    # A week in which a reservoir has no range has no shares, so its side's mean skips it.
    lower, upper = _limits(area, np.array(window))
    room = (upper - lower)[:, :, None]
    shares = _divide(sizes, room, 0.0).reshape(2, half, *sizes.shape[1:]).sum(axis=1)
    counts = (room > 0).reshape(2, half, -1, 1).sum(axis=1)
    weights = np.array([1 - weight, weight])[:, None, None] * (counts > 0)
    blend = _divide((weights * _divide(shares, counts, 0.0)).sum(axis=0), weights.sum(axis=0), 0.0)
    return blend * room[window.index(week)]


def _point_values(area, weeks, reading):
    curves = np.array([_curve(area, week, reading) for week in weeks])
    return curves[:, None, :] * area.energy_equivalent[:, None] * 1000


def layers(area, weeks, reading):
    """Give sizes in Mm³ and values in EUR/Mm³, both [week, reservoir, layer from the bottom]."""
    weeks = [int(week) for week in weeks]
    unsmoothed = cache(lambda week: _unsmoothed(area, week, reading))
    sizes = np.array([_smoothed(area, week, reading, unsmoothed) for week in weeks])
    points = _point_values(area, weeks, reading)
    low, high = points[..., :-1], points[..., 1:]
    values = {"upper edge": high, "lower edge": low, "mean": (low + high) / 2}
    return sizes, values[reading.layer_value]


def _rounded(figures, conventions):
    if conventions.significant_digits is not None:
        # Going through text gives the very numbers that a reader of a printed table would get.
        form = f"%.{conventions.significant_digits}g"
        figures = np.array([float(form % figure) for figure in figures.tolist()])
    return figures if conventions.decimals is None else figures.round(conventions.decimals)


def table(area, weeks, reading, conventions):
    """Give the columns of the table, in order of week, reservoir and rising layer number."""
    weeks, c = np.array(list(weeks), dtype=int), conventions
    sizes, values = layers(area, weeks, reading)
    # The volume below the minimum is always built as a bottom row, and dropped if unwanted.
    minimum = _limits(area, weeks)[0][:, :, None]
    dearest = (
        _point_values(area, weeks, reading) if reading.minimum_value == "empty point" else values
    )
    sizes = np.concatenate([minimum, sizes], axis=2)
    values = np.concatenate([dearest.max(axis=2, keepdims=True), values], axis=2)
    starts = np.concatenate([0 * minimum, sizes.cumsum(axis=2)[..., :-1]], axis=2)
    week, reservoir, row = np.indices(sizes.shape)
    extra = (c.minimum_row == "all") | ((c.minimum_row == "where needed") & (minimum > 0))
    layer = sizes.shape[2] - 1 - row if c.from_top else row - 1 + (extra & c.count_minimum_row)
    step = -1 if c.from_top else 1
    wanted = ((row > 0) | extra)[..., ::step]

    def flat(block):
        return block[..., ::step][wanted]

    columns = {
        "area": np.full(wanted.sum(), area.name),
        "week": weeks[flat(week)] + c.week_offset,
        "reservoir": np.array(area.numbers if c.module_numbers else area.names)[flat(reservoir)],
        "layer": flat(layer) + c.first_layer,
        "start_mm3": _rounded(flat(starts) * c.volume_factor, c),
        "size_mm3": _rounded(flat(sizes) * c.volume_factor, c),
        "value_per_mm3": _rounded(flat(values) * c.value_factor * (-1) ** c.negative_costs, c),
    }
    present = {"area": c.with_area, "start_mm3": c.with_start, "value_per_mm3": c.with_value}
    kept = columns["size_mm3"] != 0 if c.drop_empty else slice(None)
    return {name: column[kept] for name, column in columns.items() if present.get(name, True)}
