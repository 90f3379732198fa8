"""Puts a table's water values in their places by week, level and filling, leaving no gap."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue._tables.problems import Problems
from endvalue._tables.table import Table
from endvalue.readers._study.fillings import Fillings, on_even_grid

AXES = ("week", "price_level", "snow_level", "inflow_level")
_MOST_LISTED = 100


def arrange_values(
    table: Table,
    source: str,
    rows: Sequence[int],
    keys: NDArray[np.int64],
    fillings: Fillings,
    values: Floats,
) -> Floats:
    """[week, price, snow, inflow, point] from `values`, which are [row, cell].

    `keys` is [row, axis], and `fillings` has a number for each value.
    """
    starts = np.array([keys[:, 0].min(), 0, 0, 0])
    Problems(_find_gaps(source, keys, starts)).check("the water values")
    width = values.shape[1]
    index = np.column_stack([np.repeat(keys - starts, width, axis=0), fillings.numbers])
    shape = tuple((index.max(axis=0) + 1).tolist())

    def describe(cell: Sequence[int]) -> str:
        labels = zip(AXES, starts, cell, strict=False)
        parts = [f"{axis} {start + n}" for axis, start, n in labels if table.has(axis)]
        return ", ".join([*parts, f"{100 * fillings.shares[cell[-1]]:.4g} % filling"])

    # Sorting finds the faults without allocating the table that the keys claim.
    order = np.lexsort(index.T[::-1])
    index = index[order]
    repeats = np.flatnonzero((index[1:] == index[:-1]).all(axis=1))
    problems = Problems()
    pairs = {(rows[order[n] // width], rows[order[n + 1] // width]): n for n in repeats[::-1]}
    for (first, second), n in sorted(pairs.items())[:_MOST_LISTED]:
        other = "is there twice" if first == second else f"is also on {table.line(first)}"
        problems.append(
            f"{table.place(second)}: {describe(index[n])} {other}; keep one, or tell them apart "
            f"by a column named area, {', '.join(AXES)}"
        )
    if missing := math.prod(shape) - len(index) + len(repeats):
        present = set(map(tuple, index.tolist()))
        absent = (cell for cell in itertools.product(*map(range, shape)) if cell not in present)
        for cell in itertools.islice(absent, _MOST_LISTED):
            problems.append(f"{source}: no value for {describe(cell)}")
        if missing > _MOST_LISTED:
            problems.insert(0, f"{source}: {missing:,} values are missing")
    problems.check("the water values")
    return on_even_grid(values.ravel()[order].reshape(shape), fillings.shares)


def _find_gaps(source: str, keys: NDArray[np.int64], starts: NDArray[np.int64]) -> Iterator[str]:
    for axis, column, start in zip(AXES, keys.T, starts.tolist(), strict=True):
        for below, above in itertools.pairwise([start - 1, *np.unique(column).tolist()]):
            if above - below > 1:
                span = f"{below + 1}" if above - below == 2 else f"{below + 1} to {above - 1}"
                note = "; levels count from 0" if below < start else ""
                yield f"{source}: no values for {axis} {span}{note}"
