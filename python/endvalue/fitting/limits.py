"""Limits on the size of a fit, far above real use."""

MAX_HISTORY_YEARS = 10_000
MAX_LEVELS = 100
"""Price levels × inflow levels."""
MAX_MARKET_VALUES = 2**24
"""Years × weeks × blocks or supply steps."""
MAX_GRID_VALUES = 2**25
"""Weeks × levels × layers of the grid."""
MAX_OUTCOMES = 2**23
"""Weeks × years × levels."""
