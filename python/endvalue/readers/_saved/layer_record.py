"""Rebuilds a whole result from a file's record, and checks the file's rows against it."""

import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from endvalue._base.layer_format import FORMAT, SETTINGS, add_to_checksum, unpack_array
from endvalue._views import kept_rows, split_weeks
from endvalue.errors import FileFormatError
from endvalue.readers._saved.layer_grid import LayerGrid
from endvalue.readers._saved.table_rules import DAMAGED, refuse_any
from endvalue.reservoirs import Reservoirs
from endvalue.result import WeeklyEndValues
from endvalue.seasons import Seasons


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
    """What `Recorder.record` gave, from JSON.

    Raises:
        FileFormatError: If it is damaged, or in a later format.
    """
    with reading_record(source):
        record = json.loads(text)
        if record["format"] > FORMAT:
            raise FileFormatError(
                f"{source} has format {record['format']}, and this endvalue reads up to {FORMAT}; "
                "upgrade endvalue to open it"
            )
        return {key: record[key] for key in ("format", "provenance", "result")}


def restore_result(grid: LayerGrid, record: dict[str, Any]) -> WeeklyEndValues:
    """The recorded result.

    Raises:
        FileFormatError: Unless the rows are exactly those of that result.
    """
    saved = record["result"]
    with reading_record(grid.source):
        reservoirs = Reservoirs(
            **{
                name: unpack_array(given) if isinstance(given, dict) else given
                for name, given in saved["reservoirs"].items()
            }
        )
        weeks, included = tuple(saved["weeks"]), reservoirs.included
        shape = (len(weeks), len(included), max(saved["points"]) - 1)
        _check_keys(grid, weeks, list(zip(included.area, included.names, strict=True)), shape[2])
        rounded = saved["sizes"] is not None
        sizes = unpack_array(saved["sizes"]).reshape(shape) if rounded else _pad(grid.sizes, shape)
        result = WeeklyEndValues(
            reservoirs=reservoirs,
            weeks=weeks,
            sizes=sizes,
            curves=tuple(map(unpack_array, saved["curves"])),
            levels=saved["levels"] and tuple(map(unpack_array, saved["levels"])),
            seasons=tuple(Seasons(**fields) for fields in saved["seasons"]),
            provenance=record["provenance"],
            **{name: _as_tuple(saved[name]) for name in SETTINGS},
        )
        # Excel's cells hold 15 or 16 digits.
        _check_rows(grid, result, tolerance=1e-13 if rounded else 0.0)
        if add_to_checksum(sizes) != saved["sizes_crc32"]:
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
