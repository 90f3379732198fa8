"""Limits on the size of a fit, far above real use."""

from endvalue.size_limits import MAX_POINTS, MAX_TABLE_VALUES, check_size
from endvalue.weeks import YEAR

MAX_HISTORY_YEARS = 10_000
MAX_LEVELS = 100
"""Price levels × inflow levels."""
MAX_MARKET_VALUES = 2**24
"""Years × weeks × blocks or supply steps."""
MAX_GRID_VALUES = 2**25
"""Weeks × levels × cells of the grid."""
MAX_OUTCOMES = 2**23
"""Weeks × years × levels."""


def check_fit_size(
    years: int, price_levels: int, inflow_levels: int, points: int, grid: int
) -> None:
    """Raise `SizeLimitError` for a model with these counts, if it is past a limit."""
    states = price_levels * inflow_levels
    check_size("price levels × inflow levels", states, MAX_LEVELS)
    check_size("points on a water value curve", points, MAX_POINTS)
    check_size("water values", YEAR * states * points, MAX_TABLE_VALUES)
    check_size("weeks × levels × grid", YEAR * states * grid, MAX_GRID_VALUES)
    check_size("weeks × years × levels", YEAR * years * states, MAX_OUTCOMES)
