"""The block of columns and rows that puts end values into an LP."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from endvalue._base.arrays import Floats, read_only
from endvalue.errors import InputError
from endvalue.frozen import Frozen

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from scipy.sparse import csr_array

Sense: TypeAlias = Literal["min", "max"]


class LPBlock(Frozen):
    """Columns from 0 to `upper`, with `matrix @ columns` equal to the end volumes.

    Attributes:
        names: The reservoir of each row.
        sense: "min" or "max".
        cost: [column], objective coefficients in money per Mm³; minus the values when minimising.
        upper: [column], Mm³.
        reservoir: [column], its row. A reservoir's columns are adjacent, bottom first.
        layer: [column], the first layer that it covers, from 0. It is -1 below the hard minimum,
            and the number of layers above the maximum restriction.
    """

    _fields = ("names", "sense", "cost", "upper", "reservoir", "layer")
    names: tuple[str, ...]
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
    ) -> None:
        self._set(names=names, sense=sense, cost=cost, upper=upper)
        self._set(reservoir=reservoir, layer=layer)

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
        parts = np.ones(count), np.arange(count, dtype=np.int32), self.starts.astype(np.int32)
        return csr_array(parts, shape=(len(self.names), count))


def build_block(
    names: tuple[str, ...], sizes: Floats, values: Floats, sense: Sense, compact: bool
) -> LPBlock:
    """The block for segments as [reservoir, segment]; see `EndValues.segments`."""
    if sense not in ("min", "max"):
        raise InputError(f"sense is {sense!r}; expected 'min' or 'max'")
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
    cost = 0.0 - value if sense == "min" else value
    return LPBlock(names, sense, cost, upper, reservoir, segment - 1)
