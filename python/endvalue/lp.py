"""The block of columns and rows that puts end values into an LP."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from endvalue._base.arrays import Floats, read_only, to_floats
from endvalue.errors import InputError
from endvalue.frozen import Frozen

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from scipy.sparse import csr_array

Sense: TypeAlias = Literal["min", "max"]

MIN_SIZE = 1e-6
"""The thinnest column that the adapters give a solver.

Solvers hold bounds to about 1e-7. Given many layers that thin, CBC can find that a full reservoir
is infeasible.
"""


class LPBlock(Frozen):
    """Columns from 0 to `upper`, with `matrix @ columns` equal to the end volumes.

    `EndValues.to_lp` makes one. It holds read-only copies of the arrays that it is given.

    Attributes:
        names: [reservoir], the reservoir of each row. Two areas may use the same name.
        labels: [reservoir], as `names`, with "area/name" for those that occur in several areas.
            By default `names`.
        sense: "min" or "max".
        cost: [column], objective coefficients in money per Mm³; minus the values when minimising.
        upper: [column], Mm³.
        reservoir: [column], its row. A reservoir's columns are adjacent, bottom first.
        layer: [column], the first layer that it covers, from 0. It is -1 below the hard minimum,
            and the number of layers above the maximum restriction.
    """

    _fields = ("names", "sense", "cost", "upper", "reservoir", "layer", "labels")
    names: tuple[str, ...]
    labels: tuple[str, ...]
    sense: Sense
    cost: Floats
    upper: Floats
    reservoir: NDArray[np.intp]
    layer: NDArray[np.intp]

    def __init__(
        self,
        names: tuple[str, ...],
        sense: Sense,
        cost: Floats,
        upper: Floats,
        reservoir: NDArray[np.intp],
        layer: NDArray[np.intp],
        *,
        labels: tuple[str, ...] | None = None,
    ) -> None:
        self._set(
            names=tuple(names),
            labels=tuple(names if labels is None else labels),
            sense=sense,
            cost=to_floats(cost, "cost"),
            upper=to_floats(upper, "upper"),
            reservoir=np.array(reservoir, dtype=np.intp),
            layer=np.array(layer, dtype=np.intp),
        )

    def __repr__(self) -> str:
        return f"<LPBlock: {len(self.names)} rows, {len(self.cost)} columns, sense {self.sense!r}>"

    @cached_property
    def lower(self) -> Floats:
        """[column], all 0."""
        return read_only(np.zeros(len(self.cost)))

    @cached_property
    def starts(self) -> NDArray[np.intp]:
        """[reservoir + 1]: row i has the columns from `starts[i]` up to `starts[i + 1]`."""
        return read_only(np.searchsorted(self.reservoir, np.arange(len(self.names) + 1)))

    @property
    def matrix(self) -> csr_array[np.float64]:
        """[reservoir, column], a new SciPy sparse array of ones."""
        from scipy.sparse import csr_array

        count = len(self.cost)
        columns, starts = np.arange(count, dtype=np.int32), self.starts.astype(np.int32)
        return csr_array((np.ones(count), columns, starts), shape=(len(self.names), count))


def build_block(
    names: tuple[str, ...],
    sizes: Floats,
    values: Floats,
    sense: Sense,
    compact: bool,
    *,
    labels: tuple[str, ...] | None = None,
    min_size: float = 0.0,
) -> LPBlock:
    """The block for the segments of `EndValues.segments`.

    Args:
        names, labels: [reservoir], as in `LPBlock`.
        sizes: [reservoir, segment], Mm³.
        values: [reservoir, segment], money per Mm³.
        sense: "min" or "max".
        compact: Drop empty layers and merge neighbours of equal value.
        min_size: Join each segment thinner than this, in Mm³, to the one below. No edge moves by
            as much, and each reservoir keeps its total. The adapters use `MIN_SIZE`.

    Raises:
        InputError: If `sense` is unknown, or `min_size` is not a number from 0 up.
    """
    if sense not in ("min", "max"):
        raise InputError(f"sense is {sense!r}; expected 'min' or 'max'")
    thinnest = to_floats(min_size, "min_size")
    if thinnest.ndim or not 0 <= thinnest < np.inf:
        raise InputError(f"min_size is {min_size!r}; expected a volume, 0 or more, such as 1e-6")
    sizes = _join_slivers(sizes, float(thinnest))
    kept = sizes > 0
    if not compact:
        kept[:, 1:-1] = True
    reservoir, segment = np.nonzero(kept)
    upper, value = sizes[kept], values[kept]
    if compact and len(upper):
        differs = (np.diff(reservoir) != 0) | (np.diff(value) != 0)
        first = np.flatnonzero(np.concatenate([[True], differs]))
        upper = np.add.reduceat(upper, first)
        reservoir, segment, value = reservoir[first], segment[first], value[first]
    # Subtracting from 0 avoids the -0.0 that negating would give for a value of 0.
    cost = 0.0 - value if sense == "min" else value
    return LPBlock(names, sense, cost, upper, reservoir, segment - 1, labels=labels)


def _join_slivers(sizes: Floats, min_size: float) -> Floats:
    if not ((sizes > 0) & (sizes < min_size)).any():
        return sizes
    joined, carried = np.zeros_like(sizes), np.zeros(len(sizes))
    for segment in reversed(range(sizes.shape[1])):
        carried = carried + sizes[:, segment]
        joined[:, segment] = np.where(carried >= min_size, carried, 0.0)
        carried = carried - joined[:, segment]
    # What is left at the bottom joins the lowest segment that remains.
    remains = np.where(joined.any(axis=1, keepdims=True), joined, sizes) > 0
    joined[np.arange(len(sizes)), remains.argmax(axis=1)] += carried
    return joined
