"""Reads data that is labelled by week or level, whatever the order of its labels."""

import datetime
import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from endvalue._base.arrays import Floats, to_floats
from endvalue._base.labels import Axis, Labelled, index_by, label_numbers
from endvalue.errors import InputError, InputWarning, listing, warn
from endvalue.weeks import YEAR, week_at, week_of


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
    own = _label_weeks(labels, weeks, first_year, what)
    if own == list(weeks):
        return numbers
    by_week: dict[float, set[float]] = {}
    for week, number in zip(own, numbers.tolist(), strict=True):
        by_week.setdefault(week, set()).add(number)

    def look_up(week: float) -> float:
        if len(by_week.get(week, ())) > 1:
            raise InputError(f"{what} has several values for week {week:g}; keep one")
        if week in by_week:
            return min(by_week[week])
        if week % 1:
            before, after = look_up(math.floor(week)), look_up(math.ceil(week))
            return before + week % 1 * (after - before)
        raise InputError(
            f"{what} is read by its labels, {listing(labels, 4)}, and has none for week {week}; "
            "label it by week, or give a list in the order of the weeks"
        )

    return np.array([look_up(week) for week in weeks])


def sort_weeks(table: Labelled, first_week: int, what: str) -> tuple[Labelled, int]:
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
        start = min(days[0].isocalendar().week, YEAR)
        if (start - first_week) % YEAR == 0:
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
    table, first = sort_weeks(table, 1, what)
    count = len(table.values)
    if first != 1 and count % YEAR:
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
    labels: Sequence[Any], weeks: Sequence[float], first_year: int | None, what: str
) -> list[float]:
    if not _are_dates(labels):
        return list(label_numbers(labels).tolist())
    if first_year is None:
        raise InputError(
            f"{what} is labelled by date; give first_year=, or a list in the order of the weeks"
        )
    moments = [week_at(label, first_year) for label in labels if week_of(label, first_year) > 0]
    if len(moments) == len(labels) and any(week % 1 and week in moments for week in weeks):
        return moments
    return [week_of(label, first_year) for label in labels]
