"""What fitted curves know of the area that they were fitted for, and the layers that follow."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats, read_only, to_floats
from endvalue.errors import InputError
from endvalue.weeks import YEAR, row_of

LIMIT_COLUMNS = ("fit_stored", "fit_minimum", "fit_maximum")
"""In a long table: the energy at each point of a curve, and the two limits of its week."""
_ON_AN_EDGE = 1e-9
"""A limit this close to the edge of a layer, as a share of the layer, lies on that edge."""


class FittedFor(TypedDict):
    """The arrays are [week of the year, 2], in GWh."""

    area: str
    """Empty if it is unknown."""
    curve_range: Floats
    """The stored energy at the two ends of a curve."""
    limits: Floats
    """The least and the most that the fit let the area store."""


def check_fitted_for(given: Any) -> FittedFor | None:
    """A private, checked copy."""
    if given is None:
        return None
    if isinstance(given, Mapping) and given.keys() == FittedFor.__required_keys__:
        ends, limits = (to_floats(given[name], name) for name in ("curve_range", "limits"))
        pairs = [ends, limits]
        if all(
            x.shape == (YEAR, 2) and np.isfinite(x).all() and np.diff(x).min() >= 0 for x in pairs
        ):
            return FittedFor(
                area=str(given["area"]), curve_range=read_only(ends), limits=read_only(limits)
            )
    raise InputError(
        f"fitted_for must hold an area, and a curve_range and limits that rise, as [{YEAR}, 2] GWh"
    )


class LimitLayers(NamedTuple):
    """The layers of fitted curves in each week of the year, with an edge on each limit.

    A minimum of 25 % lies inside the layer from 24 to 26 %, which an LP would use as a whole. So
    the lower edge of that layer moves up to 25 %, and the layer below it grows.
    """

    edges: Floats
    """[week, edge]: places on the curve, from 0 to 1."""
    moved: NDArray[np.bool_]
    """[week]: whether an edge has left its even place."""
    below_minimum: NDArray[np.bool_]
    """[week, layer], as are the next two."""
    on_minimum: NDArray[np.bool_]
    above_maximum: NDArray[np.bool_]


def limit_layers(fitted_for: FittedFor, layers: int) -> LimitLayers:
    ends, limits = fitted_for["curve_range"], fitted_for["limits"]
    span = np.diff(ends)
    places = np.tile([0.0, 1.0], (YEAR, 1))
    np.divide(limits - ends[:, :1], span, out=places, where=span > 0)
    even = np.arange(layers + 1) / layers
    edges = np.tile(even, (YEAR, 1))
    first, stop = np.empty((2, YEAR, 1), dtype=np.intp)
    for week, (lowest, highest) in enumerate(places.clip(0.0, 1.0).tolist()):
        # The ends of the curve cannot move, so a limit in the first layer takes its upper edge.
        first[week] = edge = _edge_below(lowest, layers) or int(lowest * layers > _ON_AN_EDGE)
        stop[week] = max(_edge_below(highest, layers), edge + (highest > lowest))
        for index, place in ((edge, lowest), (stop[week, 0], highest)):
            if 0 < index < layers and abs(place * layers - index) > _ON_AN_EDGE:
                edges[week, index] = place
    layer = np.arange(layers)
    return LimitLayers(
        edges=edges,
        moved=(edges != even).any(axis=1),
        below_minimum=layer < first,
        on_minimum=(layer == first) & (limits[:, :1] > 0),
        above_maximum=layer >= stop,
    )


def _edge_below(place: float, layers: int) -> int:
    return int(place * layers + _ON_AN_EDGE)


def read_limit_columns(area: str, weeks: NDArray[np.int64], figures: Floats) -> FittedFor | None:
    """From a table's `LIMIT_COLUMNS` as [row, 3]; None unless it holds them for a whole year."""
    rows = row_of(weeks)
    if np.isnan(figures).any() or len(np.unique(rows)) < YEAR:
        return None
    least, most = np.full((YEAR, 3), np.inf), np.zeros((YEAR, 3))
    np.minimum.at(least, rows, figures)
    np.maximum.at(most, rows, figures)
    curve_range = np.column_stack([least[:, 0], most[:, 0]])
    return FittedFor(area=area, curve_range=curve_range, limits=most[:, 1:])


def limit_columns(water_values: Any) -> dict[str, Floats]:
    """The columns by which a long table keeps `fitted_for`, in the order of `table.ravel()`."""
    shape = water_values.table.shape
    rows = row_of(np.array(water_values.weeks))
    ends, limits = (water_values.fitted_for[name][rows] for name in ("curve_range", "limits"))
    stored = np.linspace(ends[:, 0], ends[:, 1], shape[-1], axis=1)
    return {
        f"{name} (GWh)": np.broadcast_to(figures[:, None, None, None], shape).ravel()
        for name, figures in zip(LIMIT_COLUMNS, (stored, limits[:, :1], limits[:, 1:]), strict=True)
    }
