"""The long table of layers that CSV, Parquet and pandas share."""

from typing import Any

import numpy as np

from endvalue._views.layers import Layers

COLUMNS = ("area", "week", "reservoir", "layer", "start_mm3", "size_mm3", "value_per_mm3")


def layer_columns(result: Layers) -> dict[str, Any]:
    """The columns, with a row for each week, reservoir and layer. Layers count from 0."""
    weeks, count, layers = len(result._weeks), len(result.names), result.sizes.shape[-1]
    columns = (
        np.tile(np.repeat(np.array(result.areas, dtype=object), layers), weeks),
        np.repeat(result._weeks, count * layers),
        np.tile(np.repeat(np.array(result.names, dtype=object), layers), weeks),
        np.tile(np.arange(layers), weeks * count),
        result.targets[..., :-1].ravel(),
        result.sizes.ravel(),
        result.values.ravel(),
    )
    return dict(zip(COLUMNS, columns, strict=True))
