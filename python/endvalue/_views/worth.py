"""Follows a volume to the layer, and the place on the area's curve, that price its next drop."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue._inputs.curves import layer_fillings, layer_values

_MWH_PER_GWH = 1000


def places_on_curves(
    curves: Sequence[Floats], rule: str, area: NDArray[np.intp], segment: NDArray[np.intp]
) -> tuple[Floats, Floats]:
    """The area's filling and the money per MWh behind one segment of each of some reservoirs.

    Segments count as in `EndValues.segments`, from the one below the minimum.
    """
    layers = max(len(curve) for curve in curves) - 1
    fillings, values = np.empty((2, len(curves), layers + 2))
    for index, curve in enumerate(curves):
        own = layer_values(curve, rule)
        # An area with fewer points than the others has empty layers on top.
        padding = layers - len(own)
        fillings[index] = [0, *layer_fillings(len(own), rule), *[1] * padding, np.nan]
        values[index] = [curve[0], *own, *[own[-1]] * padding, min(own[-1], 0)]
    return fillings[area, segment], values[area, segment] / _MWH_PER_GWH
