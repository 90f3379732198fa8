"""The record in JSON that Parquet and Excel files keep beside their rows.

From it a result comes back whole, and the file's rows are checked against it.
"""

import base64
import dataclasses
import json
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.doubts import Doubt, merge_doubts, with_doubts
from endvalue._saved.parts import Result
from endvalue._saved.rows import LayerGrid
from endvalue._saved.table_rules import DAMAGED, refuse_any
from endvalue._views import kept_rows, split_weeks
from endvalue.errors import FileFormatError
from endvalue.reservoirs import Reservoirs
from endvalue.result import WeeklyEndValues
from endvalue.seasons import Seasons
from endvalue.size_limits import MAX_TABLE_VALUES

_FORMAT = 2
"""Format 1 has the rows alone."""


RECORD_NAME = "endvalue"
"""The key in a Parquet file's metadata, and the hidden sheet of a workbook."""
ROWS_SHEET = "layers"
_SETTINGS = ("smoothing", "method", "layer_value", "units")
"""The attributes of a result that the record holds as they are."""


def _add_to_checksum(sizes: Floats, checksum: int = 0) -> int:
    # Adding 0 turns -0.0 into the 0.0 that a left-out layer comes back as.
    return zlib.crc32((sizes + 0.0).ravel().data, checksum)


def pack_bytes(content: bytes) -> str:
    return base64.b64encode(zlib.compress(content, 1)).decode()


def unpack_bytes(text: str) -> bytes:
    unpacker = zlib.decompressobj()
    content = unpacker.decompress(base64.b64decode(text), 8 * MAX_TABLE_VALUES)
    if not unpacker.eof:
        raise ValueError("the data is incomplete")
    return content


def _pack_array(array: Floats) -> dict[str, Any]:
    return {"shape": array.shape, "float64": pack_bytes(array.astype("<f8").tobytes())}


def _unpack_array(packed: dict[str, Any]) -> Floats:
    numbers = np.frombuffer(unpack_bytes(packed["float64"]), dtype="<f8")
    return numbers.astype(np.float64).reshape(packed["shape"])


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
        self._doubts: list[Doubt] = []

    def add(self, part: Result) -> None:
        self._doubts = merge_doubts(self._doubts, part._provenance.get("doubts", ()))
        if not self._is_one_result:
            return
        shared = self._describe_shared(part)
        if part.table or self._shared not in (None, shared):
            self._is_one_result = False
            return
        self._shared, self._reservoirs = shared, part.reservoirs
        # The parts of one run share one record of their options.
        if self._first_run is None:
            self._first_run, self._provenance = part._provenance["options"], part.provenance
        elif part._provenance["options"] is not self._first_run:
            self._provenance = _merge(self._provenance, part.provenance)
        self._weeks += part._weeks
        self._curves.append(part.curves)
        self._levels.append(part.levels)
        self._checksum = _add_to_checksum(part.sizes, self._checksum)
        if self._keep_sizes:
            self._sizes.append(part.sizes.ravel())

    def _describe_shared(self, part: Result) -> dict[str, Any]:
        """What all weeks of a result have in common."""
        if self._shared and part.reservoirs is self._reservoirs:
            reservoirs = self._shared["reservoirs"]
        else:
            reservoirs = {
                name: _pack_array(given) if isinstance(given, np.ndarray) else given
                for name, given in part.reservoirs._arguments().items()
            }
        return {name: getattr(part, name) for name in _SETTINGS} | {
            "reservoirs": reservoirs,
            "seasons": [dataclasses.asdict(seasons) for seasons in part.seasons],
            "points": [curve.shape[-1] for curve in part.curves],
        }

    def record(self) -> dict[str, Any]:
        """Plain data that JSON can hold. Results that do not belong together leave only rows."""
        if not self._is_one_result or self._shared is None:
            bare = {"format": _FORMAT, "provenance": None, "result": None}
            return with_doubts(bare, self._doubts)
        known_levels = [levels for levels in self._levels if levels is not None]
        result = self._shared | {
            "weeks": self._weeks,
            "curves": _pack_by_area(self._curves),
            "levels": _pack_by_area(known_levels) if None not in self._levels else None,
            "sizes": _pack_array(np.concatenate(self._sizes)) if self._keep_sizes else None,
            "sizes_crc32": self._checksum,
        }
        provenance = self._provenance | ({"doubts": self._doubts} if self._doubts else {})
        return {"format": _FORMAT, "provenance": provenance, "result": result}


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
    return [_pack_array(np.vstack(arrays)) for arrays in zip(*parts, strict=True)]


@contextmanager
def reading_record(source: str) -> Iterator[None]:
    """Report a record that is not as we wrote it."""
    try:
        yield
    except FileFormatError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError, zlib.error) as error:
        raise FileFormatError(
            f"{source}: the record of the result is damaged ({error!r}); write the file anew"
        ) from error


def parse_record(text: bytes, source: str) -> dict[str, Any]:
    """What `Recorder.record` gave, from JSON. Any "doubts" have a key of their own.

    Raises:
        FileFormatError: If it is damaged, or in a later format.
    """
    with reading_record(source):
        record = json.loads(text)
        if record["format"] > _FORMAT:
            raise FileFormatError(
                f"{source} has format {record['format']}, and this endvalue reads up to {_FORMAT}; "
                "upgrade endvalue to open it"
            )
        # Rows that make up no one result have no provenance, so their doubts stand beside it.
        doubts = (record["provenance"] or record).get("doubts", ())
        return with_doubts({key: record[key] for key in ("format", "provenance", "result")}, doubts)


def restore_result(grid: LayerGrid, record: dict[str, Any]) -> WeeklyEndValues:
    """The recorded result.

    Raises:
        FileFormatError: Unless the rows are exactly those of that result.
    """
    saved = record["result"]
    with reading_record(grid.source):
        reservoirs = Reservoirs(
            **{
                name: _unpack_array(given) if isinstance(given, dict) else given
                for name, given in saved["reservoirs"].items()
            }
        )
        weeks, included = tuple(saved["weeks"]), reservoirs.included
        shape = (len(weeks), len(included), max(saved["points"]) - 1)
        _check_keys(grid, weeks, list(zip(included.area, included.names, strict=True)), shape[2])
        rounded = saved["sizes"] is not None
        sizes = _unpack_array(saved["sizes"]).reshape(shape) if rounded else _pad(grid.sizes, shape)
        result = WeeklyEndValues(
            reservoirs=reservoirs,
            weeks=weeks,
            sizes=sizes,
            curves=tuple(map(_unpack_array, saved["curves"])),
            levels=saved["levels"] and tuple(map(_unpack_array, saved["levels"])),
            seasons=tuple(Seasons(**fields) for fields in saved["seasons"]),
            provenance=record["provenance"],
            **{name: _as_tuple(saved[name]) for name in _SETTINGS},
        )
        # Excel's cells hold 15 or 16 digits.
        _check_rows(grid, result, tolerance=1e-13 if rounded else 0.0)
        if _add_to_checksum(sizes) != saved["sizes_crc32"]:
            raise FileFormatError(f"{grid.source}: the sizes are not those recorded; {DAMAGED}")
    return result


def _as_tuple(setting: Any) -> Any:
    return tuple(setting) if isinstance(setting, list) else setting


def _pad(array: Any, shape: tuple[int, ...]) -> Any:
    """Put back the top layers that are empty in every reservoir."""
    absent = shape[-1] - array.shape[-1]
    return np.pad(array, [(0, 0), (0, 0), (0, absent)]) if absent else array


def _check_keys(
    grid: LayerGrid, weeks: tuple[float, ...], reservoirs: list[tuple[str, str]], layers: int
) -> None:
    found = np.array(grid.slot_weeks)
    if len(found) != len(weeks) or not np.allclose(found, weeks, rtol=1e-13, atol=0):
        fault = "weeks"
    elif grid.reservoirs != reservoirs:
        fault = "reservoirs"
    elif grid.sizes.shape[-1] > layers:
        fault = "layers"
    else:
        return
    raise FileFormatError(
        f"{grid.source}: the rows have other {fault} than the file records, or another order; "
        f"{DAMAGED}"
    )


def _check_rows(grid: LayerGrid, result: WeeklyEndValues, tolerance: float) -> None:
    if grid.starts is None or grid.values is None:
        raise FileFormatError(f"{grid.source}: a column is missing; {DAMAGED}")
    present = _pad(grid.present, result.sizes.shape)
    if not present.all():
        kept = kept_rows(result.sizes)
        refuse_any(grid, ~present & (kept | (present & ~kept).any()), "the row is missing")
    differs = np.zeros(grid.sizes.shape, dtype=bool)
    first, layers = 0, grid.sizes.shape[-1]
    for part in split_weeks(result):
        own = slice(first, first + len(part))
        for found, recorded in (
            (grid.sizes[own], part.sizes[..., :layers]),
            (grid.starts[own], part.targets[..., :layers]),
            (grid.values[own], part.values[..., :layers]),
        ):
            differs[own] |= np.abs(found - recorded) > tolerance * np.abs(recorded)
        first = own.stop
    refuse_any(grid, differs, "the row differs from the result that the file records")
    if grid.levels is not None and result.levels is not None:
        recorded = np.stack(result.levels, axis=1)
        if not np.allclose(grid.levels, recorded, rtol=tolerance, atol=0):
            raise FileFormatError(f"{grid.source}: the levels are not those recorded; {DAMAGED}")
