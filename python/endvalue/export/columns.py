"""The long table of layers that CSV, Parquet and pandas share."""

from typing import Any

import numpy as np

from endvalue.result import EndValues

COLUMNS = ("area", "week", "reservoir", "layer", "start_mm3", "size_mm3", "value_per_mm3")


def layer_columns(end: EndValues) -> dict[str, Any]:
    """One week's columns, with a row for each reservoir and layer. Layers count from 0."""
    count, layers = end.sizes.shape
    columns = (
        np.repeat(np.array(end.areas, dtype=object), layers),
        np.full(count * layers, end.week),
        np.repeat(np.array(end.names, dtype=object), layers),
        np.tile(np.arange(layers), count),
        end.targets[:, :-1].ravel(),
        end.sizes.ravel(),
        end.values.ravel(),
    )
    return dict(zip(COLUMNS, columns, strict=True))
