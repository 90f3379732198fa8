"""Results as pandas and xarray objects."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

import numpy as np

from endvalue._base.extras import require
from endvalue._views.columns import layer_columns
from endvalue._views.layers import Layers

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


def to_pandas(result: Layers) -> pd.DataFrame:
    pandas = require("pandas", "pandas")
    return cast("pd.DataFrame", pandas.DataFrame(layer_columns(result)))


def to_xarray(result: Layers) -> xr.Dataset:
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
        "max_volume": ("reservoir", result.max_volume, volume),
        "energy_equivalent": ("reservoir", result.energy_equivalent, {"units": "GWh/Mm3"}),
    }
    coordinates = {
        "week": result._weeks[0] if single else list(result._weeks),
        "reservoir": list(result.labels),
        "area": ("reservoir", list(result.areas)),
        "layer": np.arange(result.sizes.shape[-1]),
    }
    return cast("xr.Dataset", xarray.Dataset(variables, coordinates, {"method": result.method}))
