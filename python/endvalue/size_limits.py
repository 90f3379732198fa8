"""Limits far above real use. Input past them is refused before memory is spent on it."""

from endvalue._native import MAX_POINTS, MAX_VVERD_BYTES
from endvalue.errors import SizeLimitError

__all__ = [
    "MAX_CELLS",
    "MAX_FIGURE",
    "MAX_POINTS",
    "MAX_RESERVOIRS",
    "MAX_RESULT_LAYERS",
    "MAX_ROWS",
    "MAX_SHEET_CELLS",
    "MAX_TABLE_VALUES",
    "MAX_TEXT_BYTES",
    "MAX_VVERD_BYTES",
    "MAX_WEEK",
    "MAX_WEEKS",
    "check_size",
]

MAX_TEXT_BYTES = 256 * 2**20
"""A DETD, CSV or Excel file, the last also when unpacked."""
MAX_ROWS = 4_000_000
MAX_CELLS = 30_000_000
"""In a text table or DataFrame."""
MAX_SHEET_CELLS = 5_000_000
MAX_RESERVOIRS = 100_000
MAX_TABLE_VALUES = 2**28
"""Numbers in one table of water values or limits."""
MAX_WEEK = 52_000
"""The last week of a study of 1,000 years."""
MAX_WEEKS = 100_000
"""Weeks in one batch, repeats included."""
MAX_RESULT_LAYERS = 500_000_000
"""Weeks × reservoirs × layers held in memory: 4 GB."""
MAX_FIGURE = 1e39
"""Any input figure: beyond what a VVERD file can hold, yet products cannot overflow."""


def check_size(what: str, found: int, limit: int, advice: str = "") -> None:
    """Raise `SizeLimitError` if `found` is past `limit`; `what` and `advice` word the message."""
    if found > limit:
        message = f"{what}: found {found:,}, and the limit is {limit:,}"
        raise SizeLimitError(f"{message}; {advice}" if advice else message)
