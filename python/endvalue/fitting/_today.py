"""The levels of any week, from a history that runs up to about today."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.names import matching_names
from endvalue._base.units import money_conflict, money_of, unit_factor
from endvalue.errors import InputError
from endvalue.fitting._levels import LevelAxis, to_levels
from endvalue.readers.history import History
from endvalue.weeks import YEAR, is_whole

STALE_WEEKS = 13
"""A history that ends more weeks than this before the first week asked for is stale."""
_JUST_PASSED = 4


class Today(NamedTuple):
    """What a recent history says of a batch of weeks."""

    levels: dict[str, Floats]
    """[week], for "inflow" and "price"."""
    doubts: list[str]


def check_recent(recent: Any, areas: Sequence[str | None]) -> None:
    """Refuse the history of another area. `areas` are the names that the model's area goes by."""
    if not isinstance(recent, History):
        raise InputError(
            f"expected recent= to be a History, found {type(recent).__name__}; see read_history()"
        )
    known = [area for area in areas if area]
    if recent.area and known and not matching_names(recent.area, known):
        raise InputError(
            f"the recent history is that of {recent.area!r}, but the model is for {known[0]!r}. If "
            f"those are two names of one area, give dataclasses.replace(recent, area={known[0]!r})"
        )


def recent_series(recent: History, axis: str, unit: str, factor: float) -> Floats | None:
    """[week]: the inflow, or the prices in the model's `unit` divided by `factor`."""
    if axis == "inflow":
        return recent.recent_inflow
    if recent.recent_prices is None:
        return None
    if recent.unit is None:
        return recent.recent_prices / factor
    ratio = unit_factor(recent.unit) / unit_factor(unit)
    # "mu" stands for any money, so nothing tells how to convert to or from it.
    unnamed = "mu" in (money_of(unit).currency, money_of(recent.unit).currency)
    if money_conflict([recent.unit, unit]) or (unnamed and ratio != 1):
        raise InputError(
            f"the recent prices are in {recent.unit}, but the model is in {unit}; money is not "
            "converted"
        )
    return recent.recent_prices * ratio / factor


def weeks_ahead(recent: History, weeks: Sequence[float], first_year: int | None) -> list[int]:
    """How many weeks after the history's last each week ends. Week 29.5 counts as week 29.

    Without `first_year`, weeks count from the start of the history's last year, except around
    New Year: week 1 follows a history that ends in week 52, and week 55 one that ends in week 2.
    """
    ahead = [math.floor(week) - recent.last_week for week in weeks]
    if first_year is not None:
        if not is_whole(first_year):
            raise InputError(f"first_year must be a year such as 2026, found {first_year!r}")
        return [count + (int(first_year) - recent.last_year) * YEAR for count in ahead]
    if recent.last_week <= STALE_WEEKS and -_JUST_PASSED <= min(ahead) - YEAR <= STALE_WEEKS:
        return [count - YEAR for count in ahead]
    return [count + YEAR if count < -YEAR // 2 else count for count in ahead]


def find_levels(
    axes: dict[str, LevelAxis],
    series: dict[str, Floats | None],
    recent: History,
    ahead: Sequence[int],
) -> Today:
    """`series` holds the recent weeks of each axis. No week after the one asked for is read."""
    today = Today({}, [])
    end = f"week {recent.last_week} of {recent.last_year}"
    for name, axis in axes.items():
        weeks = series[name]
        if axis.count == 1 and (weeks is None or len(weeks) <= -min(ahead)):
            continue
        what = "prices" if name == "price" else name
        if weeks is None:
            raise InputError(
                f"the model has {axis.count} {name} levels, but the recent history holds no "
                f"{what}; read them too (--{what}), or give {name}_level="
            )
        if len(weeks) <= -min(ahead):
            raise InputError(
                f"the recent {what} cover the {len(weeks)} weeks up to {end}, but a week asked "
                f"for ends {-min(ahead)} weeks before that. Give a longer history, or the year "
                "that the weeks count from (first_year=, --first-year)"
            )
        rows = np.arange(recent.last_week - len(weeks), recent.last_week) % YEAR
        index = axis.index_of(weeks, rows)
        known = len(weeks) - 1 + np.minimum(ahead, 0)
        levels = to_levels(index[known], axis.centres[rows[known]])
        if max(ahead) > 0 and axis.count > 1:
            later = np.array(ahead) > 0
            expected = axis.expected_levels(levels[later][0], rows[-1], max(ahead))
            levels[later] = expected[np.array(ahead)[later] - 1]
        if axis.count > 1:
            today.levels[name] = levels
        latest = known.max()
        today.doubts.extend(doubts_of_today(name, axis, index[latest], weeks[: latest + 1]))
    if min(ahead) > STALE_WEEKS and any(axis.count > 1 for axis in axes.values()):
        today.doubts.append(
            f"the recent history ends with {end}, {min(ahead)} weeks before the week asked for, "
            "so it says little of the levels. Give a newer one, or the year that the weeks count "
            "from (first_year=, --first-year)"
        )
    return today


def doubts_of_today(name: str, axis: LevelAxis, index: float, weeks: Floats) -> list[str]:
    """Whether an index lies beyond all that the fit has seen. `weeks` end with its week."""
    if axis.has_seen(index):
        return []
    month = f"{weeks[-4:].mean():,.4g} in the last month, against {axis.history.mean():,.4g}"
    if name == "price":
        return [
            f"today's prices lie outside the fitted years ({month} on average), and the water "
            "values cannot follow them there. Put the model in today's money with "
            "model.scaled_to(price, ...) (--scaled-to), or fit it again"
        ]
    return [
        f"today's inflow lies outside the fitted years ({month} GWh a week on average), and the "
        "water values cannot follow it there. Check the latest weeks, or fit the model again"
    ]
