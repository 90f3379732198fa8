"""The area's filling in each week, along which the year picture draws the targets."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from endvalue._base.arrays import Floats, to_floats
from endvalue._base.labels import labelled
from endvalue.errors import InputError
from endvalue.seasons import Seasons
from endvalue.weeks import YEAR, to_weeks

# Round figures for an area that is fed by melting snow. They serve the picture alone.
_BEFORE_DEPLETION, _AFTER_DEPLETION = 0.85, 0.3


def filling_path(given: Any, weeks: Sequence[float], seasons: Seasons) -> Floats:
    """[week] from 0 to 1; `plot.targets_through_year` says what may be `given`."""
    if given is None:
        lowest = _AFTER_DEPLETION if seasons.end_filling is None else seasons.end_filling
        highest = max(_BEFORE_DEPLETION, lowest)
        given = {seasons.depletion_start: highest, seasons.depletion_end: lowest}
    given = labelled(given)
    if isinstance(given, Mapping):
        return _join_points(given, weeks)
    shares = _to_shares(given)
    if shares.shape not in ((), (len(weeks),)):
        raise InputError(
            f"filling has shape {shares.shape}; give one share, one for each of the {len(weeks)} "
            "weeks, or a mapping by week"
        )
    return np.broadcast_to(shares, len(weeks))


def _join_points(points: Mapping[Any, Any], weeks: Sequence[float]) -> Floats:
    times, shares = np.array(to_weeks(list(points))), _to_shares(list(points.values()))
    if shares.shape != times.shape:
        raise InputError("filling must have one share for each of its weeks")
    if times.max() <= YEAR:
        return np.interp(weeks, times, shares, period=YEAR)
    if min(weeks) < times.min() or max(weeks) > times.max():
        raise InputError(
            f"the fillings cover weeks {times.min():g} to {times.max():g}, but the picture needs "
            f"{min(weeks):g} to {max(weeks):g}; only points within weeks 1 to {YEAR} repeat"
        )
    order = times.argsort()
    return np.interp(weeks, times[order], shares[order])


def _to_shares(given: Any) -> Floats:
    shares = to_floats(given, "filling")
    outside = shares[~((shares >= 0) & (shares <= 1))]
    if outside.size:
        raise InputError(f"filling is {outside[0]:g}; expected a share from 0 to 1")
    return shares
