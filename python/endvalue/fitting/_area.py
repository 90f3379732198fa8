"""An area as one reservoir."""

import math
from typing import Any, NamedTuple

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._inputs.routing import routes_by_name
from endvalue.errors import InputError, listing
from endvalue.fitting._weekly import BY_WEEK, check_figures, read_weekly, to_number
from endvalue.reservoirs import Reservoirs
from endvalue.weeks import YEAR, years_within

GWH_A_WEEK = 7 * 24 / 1000
"""What 1 MW produces in a week."""
_MW = 3.6
"""The power of 1 m³/s of water that yields 1 kWh/m³."""


class Area(NamedTuple):
    """See the attributes of `FittedModel`."""

    storage: float
    capacity: float
    min_filling: Floats
    max_filling: Floats
    curve_range: Floats


def read_area(
    storage: Any, capacity: Any, reservoirs: Any, min_filling: Any, max_filling: Any
) -> Area:
    """The area from its figures or its reservoirs, within the stricter limits of the two."""
    if (storage is None) == (reservoirs is None):
        raise InputError("give either storage= in GWh and capacity= in MW, or reservoirs=")
    curve_range = np.tile([0.0, 1.0], (YEAR, 1))
    if reservoirs is not None:
        _check_one_area(reservoirs)
        storage = reservoirs.included.energy.sum()
        capacity = _plant_capacity(reservoirs) if capacity is None else capacity
    storage = to_number(storage, "storage", "GWh, more than 0", lowest=1e-9)
    capacity = to_number(capacity, "capacity", "MW, more than 0", lowest=1e-9, highest=math.inf)
    if reservoirs is not None:
        curve_range = _usable_range(reservoirs.included)
    lowest = np.maximum(_read_filling(min_filling, "min_filling", 0.0), curve_range[:, 0])
    highest = np.minimum(_read_filling(max_filling, "max_filling", 1.0), curve_range[:, 1])
    if crossed := np.flatnonzero(lowest > highest).tolist():
        week = crossed[0]
        raise InputError(
            f"in week {week + 1} the minimum filling, {lowest[week]:g}, lies above the maximum, "
            f"{highest[week]:g}"
        )
    return Area(storage, capacity, lowest, highest, curve_range)


def _read_filling(given: Any, what: str, default: float) -> Floats:
    figures = read_weekly(default if given is None else given, what, BY_WEEK, ())
    check_figures(figures, f"{what}, a share of the storage", lowest=0.0, highest=1.0)
    return figures.values


def _check_one_area(reservoirs: Any) -> None:
    if not isinstance(reservoirs, Reservoirs):
        found = type(reservoirs).__name__
        raise InputError(f"expected Reservoirs, found {found}; see read_reservoirs()")
    if len(reservoirs.area_names) > 1:
        raise InputError(
            f"water values are fitted to one area, found {listing(reservoirs.area_names)}; use "
            "reservoirs.select(area) or reservoirs.as_one_area()"
        )


def _plant_capacity(reservoirs: Reservoirs) -> float:
    """MW, if each reservoir's discharge yields what its water loses on the way to the next."""
    equivalent = reservoirs.energy_equivalent
    routes = routes_by_name(reservoirs.area, reservoirs.names, reservoirs.discharge_to)
    local = equivalent - [equivalent[route[0]] if route else 0.0 for route in routes]
    plants = local > 0
    unknown = plants & ~np.isfinite(reservoirs.max_discharge)
    if unknown.any():
        names = [reservoirs.labels[i] for i in np.flatnonzero(unknown)]
        raise InputError(
            f"the capacity is unknown, since {listing(names)} have no max_discharge; give "
            "capacity= in MW"
        )
    return float(_MW * local[plants] @ reservoirs.max_discharge[plants])


def _usable_range(reservoirs: Reservoirs) -> Floats:
    """[week, 2]: the fillings between which `disaggregate` lays out a curve."""
    lower, upper = reservoirs.limit_tables
    years = max(len(years_within(range(len(lower)))), 1)
    rows = reservoirs.limit_rows(range(1, years * YEAR + 1))
    equivalent = reservoirs.energy_equivalent
    # This sum runs in the same order as the storage's, so an area without limits gets exactly 1.
    limits = np.stack([lower, upper], axis=1)[rows]
    shares = (limits * equivalent).sum(axis=2) / reservoirs.energy.sum()
    by_year: Floats = shares.reshape(years, YEAR, 2).clip(0.0, 1.0)
    if not np.allclose(by_year, by_year[0]):
        raise InputError(
            "the reservoirs' limits differ from year to year, but fitted water values repeat; "
            f"fit to reservoirs with min_volume and max_limit for {YEAR} weeks"
        )
    return np.array(by_year[0])
