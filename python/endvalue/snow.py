"""From snow storage to a snow level."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from endvalue._base.arrays import Floats, to_floats
from endvalue.errors import InputError
from endvalue.weeks import YEAR, to_weeks

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def snow_level(
    storage: ArrayLike, curve: ArrayLike, week: int | Iterable[int] | None = None
) -> float | Floats:
    """The fractional snow level for a snow storage, held within the curve's first and last level.

    Args:
        storage: GWh; one number, or one for each week.
        curve: The storage in GWh that each level stands for, never falling: [level], or
            [week, level] from week 1, where 52 weeks repeat. If several levels stand for exactly
            this storage, as in a summer without snow, the result is midway between them.
        week: One week or several; needed when the curve differs by week.

    >>> snow_level(250, [100, 200, 400])
    1.25
    """
    gwh, table = to_floats(storage, "snow storage"), to_floats(curve, "the snow curve")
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
        table = table[_rows(week, len(table))]
    try:
        gwh, table = np.broadcast_arrays(gwh[..., None], table)
    except ValueError:
        raise InputError(f"found {gwh.size} snow storages for {len(table)} weeks") from None

    low, high, gwh = table[..., :-1], table[..., 1:], gwh[..., 1:]
    tied = (np.sign(gwh - low) + 1) / 2
    passed = np.divide(gwh - low, high - low, out=tied, where=high > low)
    level = passed.clip(0, 1).sum(axis=-1)
    return level if level.ndim else float(level)


def _rows(week: int | Iterable[int] | None, count: int) -> int | list[int]:
    if week is None:
        raise InputError("the snow curve differs by week, so give the week too")
    rows = [(w - 1) % count if count in (1, YEAR) else w - 1 for w in to_weeks(week)]
    for row in rows:
        if not 0 <= row < count:
            raise InputError(f"week {row + 1} lies outside the snow curve's weeks, 1 to {count}")
    return rows if isinstance(week, Iterable) else rows[0]
