"""Finds the blocks in a `highspy.Highs` again, after columns were renumbered or renamed.

Deleting a column renumbers the later ones, and writing a file renames them all if HiGHS dislikes
one name. So the model carries a list of its blocks, which are found by name or else by structure.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from endvalue._base.arrays import Floats
from endvalue.adapters._shared.highs_model import EarlierBlocks, column_entries, library

if TYPE_CHECKING:
    from numpy.typing import NDArray


@dataclass(eq=False)
class Placement:
    """A block with one column for each reservoir and segment."""

    prefix: str
    first_and_last: tuple[str, str]
    """The names that its outer columns were given."""
    upper: Floats
    """[reservoir, segment]: its columns' upper bounds."""
    weight: float


def placements_in(model: Any) -> list[Placement]:
    """The model's own list of its blocks, oldest first."""
    placements: list[Placement] = vars(model).setdefault("_end_values", [])
    return placements


def forget_deleted(model: Any) -> None:
    """Drop the blocks that are gone, as after `clearModel`."""
    placements = placements_in(model)
    placements[:] = [each for each in placements if find_block(model, each) is not None]


def earlier_blocks(model: Any, ignored: Placement | None = None) -> EarlierBlocks:
    """The end values in the model, apart from one block."""
    weights: dict[int, float] = {}
    for placement in placements_in(model):
        columns = find_block(model, placement)
        if columns is not None:
            weight = 0.0 if placement is ignored else placement.weight
            weights |= dict.fromkeys(rows_of(model, columns), weight)
    return EarlierBlocks(model, by_row=weights, by_prefix={})


def rows_of(model: Any, columns: NDArray[np.int32]) -> list[int]:
    """Each reservoir's row, from a block's columns. Rows that were added later come after it."""
    counts, rows, _ = column_entries(model, columns[:, 0])
    return list(rows[np.cumsum(counts) - counts].tolist())


def find_block(model: Any, placement: Placement) -> NDArray[np.int32] | None:
    """The block's columns as [reservoir, segment], or None if it is not whole."""
    if placement not in placements_in(model):
        return None
    first = _find_by_name(model, placement)
    if first is None:
        first = _find_by_structure(model, placement)
    if first is None:
        return None
    numbers = np.arange(first, first + placement.upper.size, dtype=np.int32)
    columns = numbers.reshape(placement.upper.shape)
    has_rows = column_entries(model, columns[:, 0])[0].all()
    return columns if has_rows else None


def _find_by_name(model: Any, placement: Placement) -> int | None:
    (first_status, first), (last_status, last) = map(model.getColByName, placement.first_and_last)
    found = first_status == last_status == library().HighsStatus.kOk
    return int(first) if found and last - first + 1 == placement.upper.size else None


def _find_by_structure(model: Any, placement: Placement) -> int | None:
    """A run of columns with the block's bounds, each with only a −1 in its reservoir's row."""
    sizes, (reservoirs, segments) = placement.upper.ravel(), placement.upper.shape
    count = model.getNumCol()
    if count < len(sizes):
        return None
    every = np.arange(count, dtype=np.int32)
    upper = model.getCols(count, every)[4]
    counts, rows, factors = column_entries(model, every)
    single = np.flatnonzero(counts == 1)
    entry = np.cumsum(counts)[single] - 1
    row_of = np.full(count, -1)
    row_of[single] = np.where(factors[entry] == -1, rows[entry], -1)

    starts = np.flatnonzero(row_of[: count - len(sizes) + 1] >= 0)
    # One bound rules out nearly every start.
    starts = starts[upper[starts + sizes.argmax()] == sizes.max()]
    pattern = np.repeat(np.arange(reservoirs), segments)
    matches = [
        start
        for start in starts.tolist()
        if np.array_equal(upper[start : start + len(sizes)], sizes)
        and np.array_equal(row_of[start : start + len(sizes)], row_of[start] + pattern)
    ]
    # Scenarios may have equal blocks, which keep their order.
    alike = [each for each in placements_in(model) if np.array_equal(each.upper, placement.upper)]
    return matches[alike.index(placement)] if len(matches) == len(alike) else None
