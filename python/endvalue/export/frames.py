"""Results as pandas and xarray objects."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

import numpy as np

from endvalue.export.columns import COLUMNS, layer_columns
from endvalue.extras import require
from endvalue.result import EndValues, WeeklyEndValues

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


def to_pandas(result: EndValues | WeeklyEndValues) -> pd.DataFrame:
    pandas = require("pandas", "pandas")
    weeks = [layer_columns(end) for end in ([result] if isinstance(result, EndValues) else result)]
    columns = {name: np.concatenate([week[name] for week in weeks]) for name in COLUMNS}
    return cast("pd.DataFrame", pandas.DataFrame(columns))


def to_xarray(result: EndValues | WeeklyEndValues) -> xr.Dataset:
    xarray = require("xarray", "xarray")
    single = isinstance(result, EndValues)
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
        "max_volume": ("reservoir", result.max_volume, volume),
        "energy_equivalent": ("reservoir", result.energy_equivalent, {"units": "GWh/Mm3"}),
    }
    coordinates = {
        "week": result.week if isinstance(result, EndValues) else list(result.weeks),
        "reservoir": list(result.labels),
        "area": ("reservoir", list(result.areas)),
        "layer": np.arange(result.sizes.shape[-1]),
    }
    return cast("xr.Dataset", xarray.Dataset(variables, coordinates, {"method": result.method}))
