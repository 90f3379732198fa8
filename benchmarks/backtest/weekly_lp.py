"""One week's operation of a cascade, as a HiGHS model that is kept and changed."""

from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array, hstack

from benchmarks.backtest.cascade import SEA, Cascade
from benchmarks.backtest.data import Floats

# Breaks ties in favour of keeping water; it is no part of the reported cost. kEUR per Mm³.
SPILL_PENALTY = 1e-3
POOLED_SHARE = 0.25
"""The weight of the area's own curve, where it is used. The reservoirs' layers have the rest."""


class Operation(NamedTuple):
    """What was done in a week."""

    volumes: Floats
    """[reservoir], Mm³ at the end."""
    discharge: Floats
    """[module], Mm³"""
    spill: Floats
    bought: Floats
    """[step], GWh"""
    price: float
    """EUR/MWh"""


def operation_matrix(cascade: Cascade, steps: int) -> coo_array:
    """Rows: each module's water balance, then demand. Columns: discharge, spill, the steps."""
    modules = len(cascade.max_volume)
    own = np.arange(modules)
    entries: list[tuple[ArrayLike, ArrayLike, ArrayLike]] = [
        (own, own, 1.0),
        (cascade.discharge_to, own, -1.0),
        (modules, own, cascade.local_equivalent),
        (own, modules + own, 1.0),
        (cascade.spill_to, modules + own, -1.0),
        (modules, 2 * modules + np.arange(steps), 1.0),
    ]
    row, column, value = np.hstack([np.broadcast_arrays(*entry) for entry in entries])
    kept = (row != SEA) & (value != 0)
    places = row[kept].astype(np.int32), column[kept].astype(np.int32)
    return coo_array((value[kept], places), shape=(modules + 1, 2 * modules + steps))


def storage_matrix(cascade: Cascade, segments: int) -> coo_array:
    """The same rows, and `segments` columns for each reservoir's end volume."""
    rows = np.repeat(cascade.stores, segments)
    shape = (len(cascade.max_volume) + 1, len(rows))
    return coo_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=shape)


class WeeklyLP:
    """Rows: each module's water balance, then demand. Money is in kEUR, as EUR/MWh × GWh.

    Columns: discharge, spill, the market's steps, and `segments` for each reservoir's end volume.
    With `pooled`, as many segments more hold the area's stored energy, and a last row ties them to
    the volumes.
    """

    def __init__(
        self, cascade: Cascade, step_sizes: Floats, segments: int, pooled: bool = False
    ) -> None:
        self.step_sizes, self.stores = step_sizes, cascade.stores
        self.modules = modules = len(cascade.max_volume)
        self.steps = steps = len(step_sizes)
        parts = [operation_matrix(cascade, steps), storage_matrix(cascade, segments)]
        matrix = hstack(parts).tocsr()
        count = matrix.shape[1]

        self.rows = np.arange(modules + 1, dtype=np.int32)
        self.weekly = np.arange(2 * modules, count, dtype=np.int32)
        upper = np.zeros(count)
        upper[:modules], upper[modules : 2 * modules] = cascade.max_discharge, np.inf
        self.highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self.highs.setOptionValue("output_flag", False)
        self.highs.addVars(count, np.zeros(count), upper)
        spills = np.arange(modules, 2 * modules, dtype=np.int32)
        self.highs.changeColsCost(modules, spills, np.full(modules, SPILL_PENALTY))
        zeros = np.zeros(modules + 1)
        self.highs.addRows(
            modules + 1, zeros, zeros, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        )
        # Even an idle row could change which of several equally cheap solutions is found.
        if pooled:
            self._add_pool(cascade.equivalent[self.stores], segments)

    def _add_pool(self, equivalent: Floats, segments: int) -> None:
        """Adds the pooled columns, whose sum is that of volume × `equivalent`."""
        zeros = np.zeros(segments)
        self.highs.addVars(segments, zeros, zeros)
        self.weekly = np.arange(2 * self.modules, self.highs.getNumCol(), dtype=np.int32)
        stored = self.weekly[self.steps :]
        gwh = np.repeat(np.append(equivalent, -1.0), segments)
        self.highs.addRow(0.0, 0.0, len(stored), stored, gwh)

    def solve(
        self,
        demand: float,
        prices: Floats,
        volumes: Floats,
        inflow: Floats,
        sizes: Floats,
        values: Floats,
        pooled: tuple[Floats, Floats] | None = None,
    ) -> Operation:
        """`prices` are the steps'; `sizes` and `values` are [reservoir, segment].

        `pooled` has the sizes and values of the area as one reservoir, for an LP made with it.
        """
        if pooled is not None:
            sizes = np.vstack([sizes, pooled[0]])
            values = np.vstack([(1 - POOLED_SHARE) * values, POOLED_SHARE * pooled[1]])
        highs, count = self.highs, len(self.weekly)
        highs.changeColsCost(count, self.weekly, np.append(prices, -values))
        upper = np.append(self.step_sizes, sizes)
        highs.changeColsBounds(count, self.weekly, np.zeros(count), upper)
        given = np.append(inflow, demand)
        given[self.stores] += volumes
        highs.changeRowsBounds(len(given), self.rows, given, given)  # type: ignore[attr-defined]
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kUnknown:
            # Starting from last week's basis can leave HiGHS just short of its tolerances.
            highs.clearSolver()
            highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise RuntimeError(f"the weekly LP ended as {highs.getModelStatus().name}")
        solution = highs.getSolution()
        ends = np.cumsum([self.modules, self.modules, self.steps])
        discharge, spill, bought, layers = np.split(np.array(solution.col_value), ends)
        stored = np.maximum(layers.reshape(sizes.shape)[: len(volumes)].sum(axis=1), 0.0)
        return Operation(stored, discharge, spill, bought, solution.row_dual[self.modules])
