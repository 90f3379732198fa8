"""Puts curves in today's money: what `scaled_to` of a model and of `WaterValues` share."""

import numbers
from collections.abc import Mapping
from typing import Any

from endvalue.errors import InputError
from endvalue.size_limits import MAX_FIGURE


def check_anchor(price: Any, filling: Any) -> tuple[float, float]:
    """The price that water shall be worth, and the filling at which it shall."""
    if not (_is_number(price) and 0 < price <= MAX_FIGURE):
        raise InputError(f"the price to scale to is {price!r}; expected a number above 0")
    if not (_is_number(filling) and 0 <= filling <= 1):
        raise InputError(f"filling is {filling!r}; expected a share from 0 to 1")
    return float(price), float(filling)


def factor_to(price: float, value: float, week: float, filling: float) -> float:
    """What turns `value`, that of the water at this week and filling, into `price`."""
    # A value that is a millionth of the price is the rounding of a curve that has reached 0.
    if not value > 1e-6 * price:
        raise InputError(
            f"cannot scale to {price:g}, since the water is worth {value:.3g} at a filling of "
            f"{filling:g} in week {week:g}; choose a lower filling, or another week"
        )
    return price / value


def record_scaling(
    before: Mapping[str, float] | None, factor: float, price: float, week: float, filling: float
) -> dict[str, float]:
    """The factor counts from the curves as they were read or fitted."""
    total = factor * (before["factor"] if before else 1.0)
    return {"factor": total, "price": price, "week": week, "filling": filling}


def check_scaling(given: Any) -> dict[str, float] | None:
    """A private, checked copy."""
    if given is None:
        return None
    sound = isinstance(given, Mapping) and all(map(_is_number, given.values()))
    factors = (given.get("factor", 0), given.get("recent_factor", 1)) if sound else (0,)
    if not all(0 < factor <= MAX_FIGURE for factor in factors):
        raise InputError(f"scaling is {given!r}; expected numbers by name, with a factor above 0")
    return dict(given)


def _is_number(given: Any) -> bool:
    return isinstance(given, numbers.Real) and not isinstance(given, bool)
