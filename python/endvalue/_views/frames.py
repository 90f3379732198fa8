"""Results as pandas and xarray objects."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, cast

import numpy as np

from endvalue._base.extras import require
from endvalue._inputs.by_area import mixes_levels
from endvalue._layers import Layers
from endvalue._views.columns import (
    LEVEL_COLUMNS,
    ROWS_PER_PART,
    TableLayout,
    has_fractions,
    levels_by_week,
    number_column,
    split_weeks,
)

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


def to_pandas(result: Layers) -> pd.DataFrame:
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
            column[first : first + len(part._weeks)] = number_column(part, heading, layout)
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


def to_xarray(result: Layers) -> xr.Dataset:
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
