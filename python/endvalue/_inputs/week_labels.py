"""Reads data that is labelled by week, level or filling, whatever the order of its labels."""

import datetime
import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from endvalue._base.arrays import Floats, to_floats
from endvalue._base.labels import Axis, Labelled, index_by, label_numbers, meaning_of
from endvalue.errors import InputError, InputWarning, listing, warn
from endvalue.weeks import (
    are_whole,
    are_whole_years,
    week_at,
    week_in_iso_year,
    week_of,
    weeks_since,
)

_WHAT = "the table of water values"
_ROLES = ("week", "price", "snow", "inflow", "point")
_ROLES_BY_POSITION = {
    1: ("point",),
    2: ("week", "point"),
    3: ("week", "snow", "point"),
    5: _ROLES,
}


def are_weeks(labels: Sequence[Any]) -> bool:
    """Whether the labels are numbers or dates, and so not names."""
    return _are_dates(labels) or not np.isnan(label_numbers(labels)).any()


def index_by_week(table: Labelled) -> Labelled:
    """A table whose column of weeks, if it has one, has become the labels of its rows."""
    return index_by(table, ["week"])


def pick_weeks(
    labels: Sequence[Any], values: Any, weeks: Sequence[float], first_year: int | None, what: str
) -> Floats:
    """The value labelled with each week. A fractional week without one blends its neighbours'."""
    numbers = to_floats(values, what)
    if numbers.ndim != 1:
        raise InputError(f"{what} has shape {numbers.shape}; expected one number for each week")
    own, moments = _label_weeks(labels, first_year, what)
    if own == list(weeks) or (moments == list(weeks) and not are_whole(weeks)):
        return numbers
    by_moment: dict[float, set[float]] = {}
    for moment, number in zip(moments, numbers.tolist(), strict=False):
        by_moment.setdefault(moment, set()).add(number)
    by_week: dict[float, set[float]] = {}
    for week, number in zip(own, numbers.tolist(), strict=True):
        by_week.setdefault(week, set()).add(number)

    def look_up(week: float) -> float:
        found = by_week.get(week, set())
        # Dates stand for their weeks, unless they lie closer or a moment between is asked for.
        if len(found) != 1 and (week % 1 or len(by_week) < len(own)):
            found = by_moment.get(week, found)
        if len(found) > 1:
            raise InputError(f"{what} has several values for week {week:g}; keep one")
        if found:
            return min(found)
        if week % 1:
            before, after = look_up(math.floor(week)), look_up(math.ceil(week))
            return before + week % 1 * (after - before)
        raise InputError(
            f"{what} is read by its labels, {listing(labels, 4)}, and has none for week {week}; "
            "label it by week, or give a list in the order of the weeks"
        )

    return np.array([look_up(week) for week in weeks])


def _sort_weeks(table: Labelled, first_week: int, what: str) -> tuple[Labelled, int]:
    """A table whose first axis runs week by week, and its first week.

    That is `first_week`, unless the axis is named as weeks and its labels say otherwise.
    """
    axis = table.axes[0]
    if axis.is_unlabelled or not are_weeks(axis.labels):
        return table, first_week
    if _are_dates(axis.labels):
        days = sorted(axis.labels)
        table = table.take(sorted(range(len(days)), key=axis.labels.__getitem__), 0)
        gaps = {round((b - a) / datetime.timedelta(weeks=1), 1) for a, b in pairwise(days)}
        if gaps - {1}:
            raise InputError(f"the rows of {what} are weeks, but their dates are not a week apart")
        start = week_in_iso_year(days[0])
        if weeks_since(first_week, start) == 0:
            return table, first_week
    else:
        table = sort_axis(table, 0, what)
        numbers = label_numbers(table.axes[0].labels)
        if (np.diff(numbers) != 1).any() or numbers[0] % 1:
            raise InputError(
                f"the rows of {what} are weeks, but their labels do not count in steps of 1: "
                f"{listing(table.axes[0].labels)}; label them by week, or give a plain array"
            )
        start = int(numbers[0])
        if axis.is_week or start == first_week:
            return table, start
    warn(
        InputWarning(
            f"the first row of {what} is read as week {first_week}, but its label says week "
            f"{start}. Number the rows by week on an axis named 'week', or give a plain array"
        )
    )
    return table, first_week


def weeks_from_one(table: Labelled, what: str) -> Labelled:
    """A table whose first row is week 1. Whole years may start in any week, as they repeat."""
    table, first = _sort_weeks(table, 1, what)
    count = len(table.values)
    if first != 1 and not are_whole_years(count):
        raise InputError(f"{what} starts in week {first}; give it from week 1, or for whole years")
    return table.take((np.arange(count) + 1 - first) % count, 0)


def order_weeks(table: Labelled, weeks: Sequence[float], what: str) -> Labelled:
    """A table with its axis of weeks first, and holding `weeks` in their order."""
    table = table.move(next((n for n, a in enumerate(table.axes) if names_weeks(a)), 0), 0)
    labels = table.axes[0].labels
    if table.axes[0].is_unlabelled or labels == list(weeks):
        return table
    if any(labels.count(week) != 1 for week in weeks):
        raise InputError(f"{what} is labelled {listing(labels)}; expected each of {listing(weeks)}")
    return table.take([labels.index(week) for week in weeks], 0)


def sort_axis(table: Labelled, axis: int, what: str) -> Labelled:
    """The table with one axis in the order of its labels, if those are numbers."""
    numbers = label_numbers(table.axes[axis].labels)
    if np.isnan(numbers).all():
        return table
    if np.isnan(numbers).any() or len(set(numbers)) < len(numbers):
        raise InputError(
            f"{what} is labelled {listing(table.axes[axis].labels)}; expected a different number "
            "for each, and no other column"
        )
    return table.take(numbers.argsort(), axis)


def names_weeks(axis: Axis) -> bool:
    """Whether an axis says itself that it holds weeks."""
    return axis.is_week or _are_dates(axis.labels)


def _are_dates(labels: Sequence[Any]) -> bool:
    return bool(labels) and all(isinstance(label, datetime.date) for label in labels)


def _label_weeks(
    labels: Sequence[Any], first_year: int | None, what: str
) -> tuple[list[float], list[float]]:
    """The week of each label, and for dates their moments too."""
    if not _are_dates(labels):
        return list(label_numbers(labels).tolist()), []
    if first_year is None:
        raise InputError(
            f"{what} is labelled by date; give first_year=, or a list in the order of the weeks"
        )
    weeks: list[float] = [week_of(label, first_year) for label in labels]
    return weeks, [week_at(label, first_year) for label in labels] if min(weeks) > 0 else []


def arrange_values(table: Labelled, order: str, first_week: int) -> tuple[Any, str, int]:
    """The plain table, with the order and first week that now hold for it."""
    table = index_by_week(table)
    starts = [str(label).lower().startswith(("fill", "fyll")) for label in table.axes[-1].labels]
    if any(starts) and not all(starts):
        raise InputError(f"{_WHAT} has its fillings in a column; read it with read_water_values()")
    roles = _roles(table.axes)
    if roles is None:
        return table.values, order, first_week
    for role in _ROLES:
        if role not in roles:
            table = Labelled(table.values[..., None], [*table.axes, Axis.counting(1)])
            roles.append(role)
    places = [roles.index(role) for role in _ROLES]
    table = Labelled(table.values.transpose(places), [table.axes[n] for n in places])

    table, start = _sort_weeks(table, first_week, _WHAT)
    if first_week not in (1, start):
        raise InputError(f"{_WHAT} is labelled from week {start}, but first_week is {first_week}")
    for axis in (1, 2, 3):
        table = sort_axis(table, axis, _WHAT)
    table, order = _sort_points(table, order)
    return table.values, order, start


def _roles(axes: list[Axis]) -> list[str] | None:
    """What each axis holds: by its name, or else as in an array of as many dimensions."""
    named = [_role(axis) for axis in axes]
    known = [role for role in named if role]
    spare = [role for role in _ROLES_BY_POSITION.get(len(axes), _ROLES) if role not in known]
    if len(set(known)) < len(known):
        return None
    if len(spare) == len(axes) - len(known):
        return [role or spare.pop(0) for role in named]
    if len(axes) - len(known) == ("point" not in known):
        return [role or "point" for role in named]
    if known and len(axes) != 4:
        raise InputError(
            f"cannot tell what the axes {listing([axis.name for axis in axes])} of {_WHAT} hold; "
            "name them week, price_level, snow_level, inflow_level and fill"
        )
    return None


def _role(axis: Axis) -> str | None:
    """By a word that tables have for it, or by the start of its name, as in "snow_depth"."""
    if names_weeks(axis):
        return "week"
    name = meaning_of(axis.name, ("fill", "price_level", "snow_level", "inflow_level")) or axis.name
    return "point" if name.startswith("fill") else next(filter(name.startswith, _ROLES[1:]), None)


def _sort_points(table: Labelled, order: str) -> tuple[Labelled, str]:
    labels = table.axes[-1].labels
    given = label_numbers(labels)
    if table.axes[-1].is_unlabelled or np.isnan(given).all() or len(labels) < 2:
        return table, order
    table = sort_axis(table, -1, _WHAT)
    numbers = np.sort(given)
    even = np.linspace(numbers[0], numbers[-1], len(numbers))
    # Fillings may be rounded, as 33 and 67 are for thirds.
    if np.abs(numbers - even).max() > 0.02 * (even[1] - even[0]):
        raise InputError(
            f"the fillings of {_WHAT} are not evenly spaced: {listing(labels)}; "
            "read_water_values() interpolates between them"
        )
    are_fillings = numbers[0] == 0 and numbers[-1] in (1, 100)
    if not are_fillings:
        # Other numbers only count the points, so the order in which they were given is kept.
        if (np.diff(given) < 0).all():
            return table.take(range(len(labels))[::-1], -1), order
        return table, order
    if order == "full_to_empty" and (np.diff(given) > 0).all():
        raise InputError(
            f"the fillings of {_WHAT} run from empty to full, but order is {order!r}; leave it out"
        )
    return table, "empty_to_full"
