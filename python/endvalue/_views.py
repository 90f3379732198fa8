"""A result as the long table that CSV, Parquet, Excel and pandas share, and as labelled arrays."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue._base.extras import require
from endvalue._inputs.by_area import mixes_levels
from endvalue._layers import Layers

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_Result = TypeVar("_Result", bound=Layers)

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


def split_weeks(result: _Result) -> Iterator[_Result]:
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


def _number_column(result: Layers, heading: str, layout: TableLayout) -> NDArray[Any]:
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
    columns = {heading: _number_column(result, heading, layout) for heading in numeric}
    positions = np.arange(len(result.names), dtype=np.int32)[:, None]
    columns["reservoir"] = np.broadcast_to(positions, columns["week"].shape)
    if layout.skip_empty:
        kept = kept_rows(columns["size_mm3"])
        flat = {name: column[kept] for name, column in columns.items()}
    else:
        flat = {name: column.ravel() for name, column in columns.items()}
    flat["area"] = flat["reservoir"]
    return {heading: flat[heading] for heading in layout.headings}


def as_data_frame(result: Layers) -> pd.DataFrame:
    """The table of layers, in columns that the frame alone owns."""
    pandas = require("pandas", "pandas")
    layout = TableLayout(has_fractions(result._weeks), _mixes_levels(result))
    shape = (len(result._weeks), *result.sizes.shape[-2:])
    texts = {"area": result.areas, "reservoir": result.names}

    def make_column(heading: str) -> Any:
        if heading in texts:
            return _repeat_texts(pandas, texts[heading], shape)
        column, first = np.empty(shape, layout.dtype(heading)), 0
        for part in split_weeks(result):
            column[first : first + len(part._weeks)] = _number_column(part, heading, layout)
            first += len(part._weeks)
        return column.ravel()

    if result.sizes.size <= ROWS_PER_PART:
        columns = {heading: make_column(heading) for heading in layout.headings}
    else:
        # This is slow to import, and a small table needs no threads.
        from concurrent.futures import ThreadPoolExecutor

        # The starts take as long as half of the other columns, so they begin first.
        order = sorted(layout.headings, key=lambda heading: heading != "start_mm3")
        with ThreadPoolExecutor(2) as pool:
            made = dict(zip(order, pool.map(make_column, order), strict=True))
        columns = {heading: made[heading] for heading in layout.headings}
    return cast("pd.DataFrame", pandas.DataFrame(columns, copy=False))


def _repeat_texts(pandas: Any, texts: tuple[str, ...], shape: tuple[int, ...]) -> Any:
    """A column of one text for each reservoir, in the type that pandas gives text."""
    weeks, reservoirs, layers = shape
    weeks_per_piece = min(weeks, max(1, ROWS_PER_PART // (4 * reservoirs * layers)))
    positions = np.tile(np.repeat(np.arange(reservoirs), layers), weeks_per_piece)
    piece = pandas.Series(np.array(texts, dtype=object)).take(positions)
    # Where Arrow holds the text, the pieces share their memory.
    whole, rest = divmod(weeks * reservoirs * layers, len(piece))
    pieces = [piece] * whole + ([piece.iloc[:rest]] if rest else [])
    return pandas.concat(pieces, ignore_index=True)


def _mixes_levels(result: Layers) -> bool:
    if result.sizes.ndim == 2 or result.levels is None:
        return False
    return mixes_levels(result._weeks, result.levels)


def as_dataset(result: Layers) -> xr.Dataset:
    """The arrays that the result has. The provenance is JSON text, which netCDF can store."""
    import json

    xarray = require("xarray", "xarray")
    single = result.sizes.ndim == 2
    axes = ("reservoir",) if single else ("week", "reservoir")
    volume, value = {"units": "Mm3"}, {"units": "money/Mm3"}
    # Dataset has attributes named sizes and values, so the variables take the CSV's names.
    variables = {
        "start_mm3": ((*axes, "layer"), result.targets[..., :-1], volume),
        "size_mm3": ((*axes, "layer"), result.sizes, volume),
        "value_per_mm3": ((*axes, "layer"), result.values, value),
        "lower": (axes, result.lower, volume),
        "upper": (axes, result.upper, volume),
        "below_minimum_value": (axes, result.below_minimum_value, value),
        "max_volume": (("reservoir",), result.max_volume, volume),
    }
    if "energy_equivalent" not in result.lacks:
        equivalent = {"units": "GWh/Mm3"}
        variables["energy_equivalent"] = (("reservoir",), result.energy_equivalent, equivalent)
    coordinates: dict[str, Any] = {
        "week": result._weeks[0] if single else list(result._weeks),
        "reservoir": list(result.labels),
        "area": ("reservoir", list(result.areas)),
        "layer": np.arange(result.sizes.shape[-1]),
    }
    if _mixes_levels(result):
        levels = levels_by_week(result)
        coordinates |= {name: (axes, levels[..., axis]) for axis, name in enumerate(LEVEL_COLUMNS)}
    attributes = {"method": result.method, "provenance": json.dumps(result.provenance)}
    if result.currency:
        attributes["currency"] = result.currency
    return cast("xr.Dataset", xarray.Dataset(variables, coordinates, attributes))
