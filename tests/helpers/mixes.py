"""Seeded mixes of conventions and readings for `other_side`, over the real areas."""

import dataclasses
from functools import cache

import numpy as np
import pandas as pd

import endvalue as ev
import other_side
from other_side import Conventions, Reading
from samples import DETD_AREAS, telemark_values

YEAR = range(1, 53)


@cache
def real_area(shared, name):
    """Our two inputs, and the same figures for the other side."""
    path = shared / "detd" / f"{name}.DETD"
    reservoirs, values = ev.read_reservoirs(path, pumps=False), telemark_values(shared)
    numbers = np.array([x.number for x in ev.read_detd(path).modules if x.max_volume > 0])
    area = as_area(reservoirs.included, values, numbers[~reservoirs.follows_target].tolist())
    return reservoirs, values, area


def as_area(lakes, values, numbers=None):
    lower, upper = np.array([lakes.limits(week) for week in YEAR]).transpose(1, 0, 2)
    figures = lakes.max_volume, lakes.energy_equivalent, lakes.regulation, lakes.annual_inflow
    curves = values.table[:, 0, :, 0]
    return other_side.Area(lakes.area[0], lakes.names, numbers, *figures, lower, upper, curves)


def their_table(area, weeks=YEAR, reading=None, **conventions):
    reading = Reading(**{"snow_level": 1, "smoothing_of": "shares"} | (reading or {}))
    return pd.DataFrame(other_side.table(area, weeks, reading, Conventions(**conventions)))


def _switches(rng, choices):
    """Each switch is thrown with a chance of 40 %."""
    thrown = [name for name in choices if rng.random() < 0.4]
    return {name: choices[name][rng.integers(len(choices[name]))] for name in thrown}


def draw_reading(rng):
    """Among the readings that our options cover."""
    reading = _switches(
        rng,
        {
            "last_filling_week": range(34, 47),
            "last_depletion_week": range(12, 24),
            "start_threshold": [12, 18, 20, 25, 17.5, round(rng.uniform(12, 30), 2)],
            "end_threshold": [5, 8, 12, 7.5, round(rng.uniform(3, 12), 2)],
            "threshold_unit": [1e-3, 0.1, 10],
            "threshold_curve": ["depletion end"],
            "threshold_search": ["first point"],
            "end_limits": ["depletion end"],
            "snow_level": [0, 2, 0.5, round(rng.uniform(0, 2), 2)],
            "layer_value": ["lower edge", "mean"],
            "regulation": ["computed"],
            "smoothing_weeks": [1, 2, 3, 4],
        },
    )
    return {"snow_level": 1, "smoothing_of": "shares"} | reading


def draw_conventions(rng):
    conventions = _switches(
        rng,
        {
            "from_top": [True],
            "first_layer": [1],
            "negative_costs": [True],
            "value_factor": [1e-3, 1e3, 11.7, 0.1],
            "volume_factor": [1, 1e6],
            "week_offset": [-1, 1],
            "minimum_row": ["all", "where needed"],
            "count_minimum_row": [True],
            "module_numbers": [True],
            "with_area": [False],
            "with_start": [False],
            "with_value": [True, False],
            "drop_empty": [True],
        },
    )
    rounding = [{"decimals": 2}, {"decimals": 3}, {"decimals": 4}, {"significant_digits": 5}]
    return conventions | (rounding[rng.integers(4)] if rng.random() < 0.4 else {})


def draw_area(shared, seed):
    return real_area(shared, DETD_AREAS[seed % len(DETD_AREAS)])


def with_one_change(area, kind, rng):
    """The area with one input of one reservoir changed by 3 to 40 %, and that reservoir's name."""
    row = rng.integers(len(area.names))
    factor = 1 + rng.choice([-1, 1]) * rng.uniform(0.03, 0.4)
    area = dataclasses.replace(
        area,
        **{
            name: figures.copy()
            for name, figures in vars(area).items()
            if hasattr(figures, "shape")
        },
    )
    lower, upper, volume = area.lower[:, row], area.upper[:, row], area.max_volume[row]
    weeks = np.roll(np.arange(52) < rng.integers(4, 53), rng.integers(52))
    if kind == "max_volume":
        area.max_volume[row] *= factor
        upper[:] = np.where(upper == volume, volume * factor, np.minimum(upper, volume * factor))
        lower[:] = np.minimum(lower, upper)
    elif kind == "min_volume":
        lower[weeks] += abs(factor - 1) * (upper - lower)[weeks]
    elif kind == "max_limit":
        upper[weeks] -= abs(factor - 1) * (upper - lower)[weeks]
    else:
        getattr(area, kind)[row] *= factor
    return area, area.names[row]
