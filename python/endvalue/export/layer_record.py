"""What Parquet and Excel files keep beside their rows, so that a result comes back whole."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.layer_format import FORMAT, SETTINGS, add_to_checksum, pack_array
from endvalue.export.result_parts import Result
from endvalue.reservoirs import Reservoirs


class Recorder:
    """Follows the parts of a table, and records the one result that they make up, if they do.

    Args:
        keep_sizes: Record the sizes themselves, for a file whose rows round them.
    """

    def __init__(self, keep_sizes: bool = False) -> None:
        self._keep_sizes = keep_sizes
        self._is_one_result = True
        self._shared: dict[str, Any] | None = None
        self._reservoirs: Reservoirs | None = None
        self._first_run: Mapping[str, Any] | None = None
        self._provenance: dict[str, Any] = {}
        self._weeks: list[float] = []
        self._curves: list[tuple[Floats, ...]] = []
        self._levels: list[tuple[Floats, ...] | None] = []
        self._sizes: list[Floats] = []
        self._checksum = 0

    def add(self, part: Result) -> None:
        if not self._is_one_result:
            return
        shared = self._describe_shared(part)
        if part.table or self._shared not in (None, shared):
            self._is_one_result = False
            return
        self._shared, self._reservoirs = shared, part.reservoirs
        # The parts of one run share their provenance.
        if self._first_run is None:
            self._first_run, self._provenance = part._provenance, part.provenance
        elif part._provenance is not self._first_run:
            self._provenance = _merge(self._provenance, part.provenance)
        self._weeks += part._weeks
        self._curves.append(part.curves)
        self._levels.append(part.levels)
        self._checksum = add_to_checksum(part.sizes, self._checksum)
        if self._keep_sizes:
            self._sizes.append(part.sizes.ravel())

    def _describe_shared(self, part: Result) -> dict[str, Any]:
        """What all weeks of a result have in common."""
        if self._shared and part.reservoirs is self._reservoirs:
            reservoirs = self._shared["reservoirs"]
        else:
            reservoirs = {
                name: pack_array(given) if isinstance(given, np.ndarray) else given
                for name, given in part.reservoirs._arguments().items()
            }
        return {name: getattr(part, name) for name in SETTINGS} | {
            "reservoirs": reservoirs,
            "seasons": [dataclasses.asdict(seasons) for seasons in part.seasons],
            "points": [curve.shape[-1] for curve in part.curves],
        }

    def record(self) -> dict[str, Any]:
        """Plain data that JSON can hold. Results that do not belong together leave only rows."""
        if not self._is_one_result or self._shared is None:
            return {"format": FORMAT, "provenance": None, "result": None}
        known_levels = [levels for levels in self._levels if levels is not None]
        result = self._shared | {
            "weeks": self._weeks,
            "curves": _pack_by_area(self._curves),
            "levels": _pack_by_area(known_levels) if None not in self._levels else None,
            "sizes": pack_array(np.concatenate(self._sizes)) if self._keep_sizes else None,
            "sizes_crc32": self._checksum,
        }
        return {"format": FORMAT, "provenance": self._provenance, "result": result}


def _merge(first: dict[str, Any], second: dict[str, Any]) -> dict[str, Any]:
    """The provenance that holds for both: all their inputs, and None where they differ."""
    merged: dict[str, Any] = {}
    for key in first | second:
        own, other = first.get(key), second.get(key)
        if key == "inputs":
            known = own or []
            merged[key] = known + [record for record in other or () if record not in known]
        elif key == "repeats":
            # Each run may have had curves of its own, so together they tell nothing of next year.
            merged[key] = None
        elif key == "options":
            merged[key] = _merge(own or {}, other or {})
        else:
            merged[key] = own if own == other else None
    return merged


def _pack_by_area(parts: list[tuple[Floats, ...]]) -> list[dict[str, Any]]:
    """For each area, the arrays of all parts as one with a week axis."""
    return [pack_array(np.vstack(arrays)) for arrays in zip(*parts, strict=True)]
