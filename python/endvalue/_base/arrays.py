"""Float arrays from what the user gives."""

from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from endvalue.errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Array = TypeVar("Array", bound=NDArray[Any])


def read_only(array: Array) -> Array:
    """Locks the array itself, so it must not be one that the user still holds."""
    array.setflags(write=False)
    return array


def to_floats(given: object, name: str) -> Floats:
    """A private float copy of the user's numbers."""
    try:
        if np.iscomplexobj(given):  # type: ignore[arg-type]
            raise TypeError("found complex numbers")
        # Touching np.ma imports it, which would slow every command's start.
        if hasattr(given, "mask") and isinstance(given, np.ma.MaskedArray):
            given = np.ma.filled(given.astype(np.float64), np.nan)
        return np.array(given, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be a regular array of numbers: {error}") from error


def blend(before: Floats, after: Floats, share: float) -> Floats:
    """(1 − share) × before + share × after, held between the two against rounding.

    Equal figures then stay exact, and the blend of two falling curves never rises.
    """
    mixed = (1 - share) * before + share * after
    return np.clip(mixed, np.minimum(before, after), np.maximum(before, after))
