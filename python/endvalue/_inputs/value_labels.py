"""Puts a labelled table of water values in the order that its labels state."""

from typing import Any

import numpy as np

from endvalue._base.labels import Axis, Labelled, label_numbers, meaning_of
from endvalue._inputs.week_labels import index_by_week, names_weeks, sort_axis, sort_weeks
from endvalue.errors import InputError, listing

_WHAT = "the table of water values"
_ROLES = ("week", "price", "snow", "inflow", "point")
_ROLES_BY_POSITION = {
    1: ("point",),
    2: ("week", "point"),
    3: ("week", "snow", "point"),
    5: _ROLES,
}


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

    table, start = sort_weeks(table, first_week, _WHAT)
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
