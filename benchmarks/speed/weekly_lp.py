"""A week's dispatch LP with end values, built and solved with HiGHS."""

import highspy
import numpy as np

import endvalue as ev


def solve(end: ev.EndValues, compact: bool) -> tuple[int, float]:
    """Each reservoir starts 60 % full, and hydro or thermal power meets the demand.

    Returns the number of columns and the objective.
    """
    model = highspy.Highs()
    model.silent()
    count, volume = len(end.names), end.max_volume
    # End volumes, releases, and thermal GWh.
    model.addVars(2 * count + 1, np.zeros(2 * count + 1), np.r_[volume, 0.1 * volume, np.inf])
    model.changeColCost(2 * count, 40_000)
    for i, start in enumerate(0.6 * volume):
        model.addRow(start, start, 2, [i, count + i], [1.0, 1.0])
    demand = 0.03 * volume @ end.energy_equivalent
    supply = np.arange(count, 2 * count + 1)
    model.addRow(demand, demand, count + 1, supply, np.r_[end.energy_equivalent, 1])

    # The highspy adapter keeps empty columns, for moving between weeks, so add the block itself.
    block = end.to_lp(compact=compact)
    zeros, rows, ones = np.zeros(count), np.arange(count), np.ones(count)
    model.addRows(count, zeros, zeros, count, rows, rows, -ones)
    columns = len(block.cost)
    entries = np.arange(columns), count + 1 + block.reservoir, np.ones(columns)
    model.addCols(columns, block.cost, block.lower, block.upper, columns, *entries)
    model.run()
    return model.getNumCol(), model.getObjectiveValue()
