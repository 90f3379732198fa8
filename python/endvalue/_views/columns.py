"""The long table of layers that CSV, Parquet, Excel and pandas share."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue._layers import Layers

Result = TypeVar("Result", bound=Layers)

COLUMNS = ("area", "week", "reservoir", "layer", "start_mm3", "size_mm3", "value_per_mm3")
TEXT_COLUMNS = ("area", "reservoir")
LEVEL_COLUMNS = ("price_level", "snow_level", "inflow_level")
ROWS_PER_PART = 2**18
"""How many rows are worked on at a time. That is 2 MB of each column."""


class TableLayout(NamedTuple):
    """What must be known of a table before its first row.

    Attributes:
        fractional: Whether any week is a fraction, which makes that column one of floats.
        with_levels: Whether the levels get columns, as a week occurs at different ones.
        skip_empty: Whether layers of size 0 are left out; see `kept_rows`.
    """

    fractional: bool
    with_levels: bool
    skip_empty: bool = False

    @property
    def headings(self) -> tuple[str, ...]:
        return COLUMNS + LEVEL_COLUMNS if self.with_levels else COLUMNS

    def dtype(self, heading: str) -> type[np.int64 | np.float64]:
        """Of a column of numbers."""
        whole = heading == "layer" or (heading == "week" and not self.fractional)
        return np.int64 if whole else np.float64


def has_fractions(weeks: Iterable[float]) -> bool:
    return any(week % 1 for week in weeks)


def split_weeks(result: Result) -> Iterator[Result]:
    """The result in parts of whole weeks, so that its `values` and `targets` need not be held."""
    if result.sizes.ndim == 2:
        yield result
        return
    step = max(1, ROWS_PER_PART // result.sizes[0].size)
    for first in range(0, len(result.sizes), step):
        yield result[first : first + step]  # type: ignore[index]


def levels_by_week(result: Layers) -> Floats:
    """[week, reservoir, 3] of price, snow and inflow level; NaN if they are unknown."""
    if result.levels is None:
        return np.full((len(result._weeks), len(result.names), 3), np.nan)
    by_area = np.stack(result.levels, axis=-2).reshape(len(result._weeks), -1, 3)
    return by_area[:, result._area_index]


def number_column(result: Layers, heading: str, layout: TableLayout) -> NDArray[Any]:
    """Any column but area and reservoir, as a read-only view of [week, reservoir, layer]."""
    shape = (len(result._weeks), *result.sizes.shape[-2:])
    column: NDArray[Any]
    if heading == "week":
        column = np.array(result._weeks, dtype=layout.dtype(heading))[:, None, None]
    elif heading == "layer":
        column = np.arange(shape[-1], dtype=layout.dtype(heading))
    elif heading == "start_mm3":
        column = result.targets[..., :-1]
    elif heading in LEVEL_COLUMNS:
        column = levels_by_week(result)[..., LEVEL_COLUMNS.index(heading), None]
    else:
        column = result.sizes if heading == "size_mm3" else result.values
    return np.broadcast_to(column, shape)


def kept_rows(sizes: Floats) -> NDArray[np.bool_]:
    """The layers that are not empty. A reservoir with none keeps layer 0, to stay in the table."""
    kept: NDArray[np.bool_] = sizes != 0
    kept[..., 0] |= ~kept.any(axis=-1)
    return kept


def flat_columns(result: Layers, layout: TableLayout) -> dict[str, NDArray[Any]]:
    """Every column as [row]. Those of area and reservoir hold positions in `result.names`."""
    numeric = [heading for heading in layout.headings if heading not in TEXT_COLUMNS]
    columns = {heading: number_column(result, heading, layout) for heading in numeric}
    positions = np.arange(len(result.names), dtype=np.int32)[:, None]
    columns["reservoir"] = np.broadcast_to(positions, columns["week"].shape)
    if layout.skip_empty:
        kept = kept_rows(columns["size_mm3"])
        flat = {name: column[kept] for name, column in columns.items()}
    else:
        flat = {name: column.ravel() for name, column in columns.items()}
    flat["area"] = flat["reservoir"]
    return {heading: flat[heading] for heading in layout.headings}
