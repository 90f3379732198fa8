"""From snow storage to a snow level."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from endvalue._base.arrays import Floats, blend, to_floats
from endvalue._base.labels import Labelled, index_by, label_numbers, meaning_of, split_labels
from endvalue._inputs.week_labels import (
    index_by_week,
    names_weeks,
    pick_weeks,
    sort_axis,
    weeks_from_one,
)
from endvalue.errors import InputError, InputWarning, listing, warn
from endvalue.weeks import YEAR, to_weeks

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

# Trident's mapping has the level as y.
_LEVEL = ("snow_level", "level", "y")
# Figures up to this one may count levels, while percentiles and years go higher.
_HIGHEST_LEVEL = 20
_LAYOUT = "give the GWh of every level from 0, as an array of [level] or [week, level]"


def snow_level(
    storage: ArrayLike, curve: ArrayLike, week: float | Iterable[float] | None = None
) -> float | Floats:
    """The fractional snow level for a snow storage, held within the curve's first and last level.

    Args:
        storage: GWh; one number, or one for each week, in their order or labelled by week.
        curve: The storage in GWh that each level stands for, never falling: [level], or
            [week, level] from week 1, where 52 weeks repeat. If several levels stand for exactly
            this storage, as in a summer without snow, the result is midway between them.
            Labels count: a Series or a frame has its levels as labels or in a column
            `snow_level`. A Series of the levels 0, 1, … by GWh, as in Trident, is read so.
        week: One week or several; needed when the curve differs by week. Fractions blend.

    Returns:
        A level from 0 for `disaggregate`, or an array with one for each storage or week.

    Raises:
        InputError: If a figure is not finite, the curve falls or lacks a level, or a week lies
            outside it.

    Warns:
        InputWarning: If the levels bear other numbers, such as percentiles, and go by their order.

    >>> snow_level(250, [100, 200, 400])
    1.25
    """
    gwh, table = _read_storage(storage, week), _read_curve(curve)
    if table.ndim not in (1, 2) or not table.size or not np.isfinite(table).all():
        raise InputError("the snow curve must be finite numbers, as [level] or [week, level]")
    if not (np.isfinite(gwh) & (gwh >= 0)).all():
        raise InputError(f"snow storage must be finite and 0 or more, found {storage!r}")
    falls = np.argwhere(np.diff(np.atleast_2d(table)) < 0)
    if len(falls):
        row, level = falls[0]
        where = f" in week {row + 1}" if table.ndim == 2 else ""
        raise InputError(f"the snow curve falls from level {level} to {level + 1}{where}")
    if table.ndim == 2:
        table = _curves_in(table, week)
    try:
        gwh, table = np.broadcast_arrays(gwh[..., None], table)
    except ValueError:
        raise InputError(f"found {gwh.size} snow storages for {len(table)} weeks") from None

    low, high, gwh = table[..., :-1], table[..., 1:], gwh[..., 1:]
    tied = (np.sign(gwh - low) + 1) / 2
    passed = np.divide(gwh - low, high - low, out=tied, where=high > low)
    level = passed.clip(0, 1).sum(axis=-1)
    return level if level.ndim else float(level)


def _read_storage(storage: Any, week: Any) -> Floats:
    what = "snow storage"
    table = split_labels(storage)
    if table is None or week is None:
        return to_floats(storage, what)
    table = index_by_week(table)
    by_week = [
        not axis.is_unlabelled and not np.isnan(label_numbers(axis.labels)).any()
        for axis in table.axes
    ]
    if not any(by_week):
        return to_floats(storage, what)
    if len(table.axes) > 1:
        raise InputError(f"{what} is a table; give one Series by week at a time, or a plain array")
    gwh = pick_weeks(table.axes[0].labels, table.values, to_weeks(week), None, what)
    return gwh if isinstance(week, Iterable) else gwh.reshape(())


def _read_curve(curve: Any) -> Floats:
    what = "the snow curve"
    table = split_labels(curve)
    if table is None:
        return to_floats(curve, what)
    table = index_by(table, ["week", *_LEVEL])
    if any(axis.level_names for axis in table.axes):
        raise InputError(f"{what} has several keys for each figure; {_LAYOUT}")
    if len(table.axes) == 2:
        rows, columns = table.axes
        if len(columns.labels) == 1 and len(rows.labels) != YEAR and not names_weeks(rows):
            table = Labelled(table.values[:, 0], [rows])
        else:
            is_turned = names_weeks(columns) or meaning_of(rows.name, _LEVEL)
            table = weeks_from_one(table.move(1, 0) if is_turned else table, what)
    return _by_level(sort_axis(table, -1, what), what)


def _by_level(table: Labelled, what: str) -> Floats:
    """The storage of each level from 0, if that is what the last axis' labels can mean."""
    figures, labels = to_floats(table.values, what), table.axes[-1].labels
    numbers, levels = label_numbers(labels, "level"), np.arange(len(labels))
    if np.isnan(numbers).any() or np.array_equal(numbers, levels):
        return figures
    # Trident's mapping runs the other way, from GWh to the level.
    if np.array_equal(figures, levels) and not meaning_of(table.axes[-1].name, _LEVEL):
        return numbers
    doubt = f"{what} is labelled {listing(labels)}, where its levels from 0 are expected"
    # Percentiles go by their order, but levels with gaps do not, nor other levels by GWh.
    has_gaps = numbers.min() == 0 and 1 < numbers.max() <= _HIGHEST_LEVEL
    is_by_gwh = figures.ndim == 1 and figures.max() <= len(labels) < numbers.max()
    if has_gaps or is_by_gwh:
        raise InputError(f"{doubt}; {_LAYOUT}")
    advice = "confirm that with curve= as a plain array"
    warn(InputWarning(f"{doubt}, and is read as 0, 1, …; {advice}"))
    return figures


def _curves_in(table: Floats, week: float | Iterable[float] | None) -> Floats:
    """[level] for one week, or [week, level] for several."""
    if week is None:
        raise InputError("the snow curve differs by week, so give the week too")

    def curve(whole: int) -> Floats:
        count = len(table)
        if count not in (1, YEAR) and not 1 <= whole <= count:
            raise InputError(f"week {whole} lies outside the snow curve's weeks, 1 to {count}")
        row: Floats = table[(whole - 1) % count]
        return row

    curves = [blend(curve(math.floor(w)), curve(math.ceil(w)), w % 1) for w in to_weeks(week)]
    return np.array(curves) if isinstance(week, Iterable) else curves[0]
