"""Weekly limits from the (week, Mm³) points that DETD files and limit tables give."""

from collections.abc import Sequence

import numpy as np

from endvalue._base.arrays import Floats
from endvalue.weeks import YEAR


def weekly_limit(points: Sequence[tuple[int, float]], cycle_weeks: int) -> Floats:
    """The limit in weeks 1 to `cycle_weeks`, a whole number of years, from points in week order.

    It is linear between the points and constant outside them, and repeats yearly unless a point
    lies past week 52.
    """
    weeks, volumes = zip(*points, strict=True)
    period = cycle_weeks if weeks[-1] > YEAR else YEAR
    limit: Floats = np.interp(np.arange(cycle_weeks) % period + 1, weeks, volumes)
    return limit
