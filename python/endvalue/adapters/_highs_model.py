"""Reads from and adds to a `highspy.Highs`, for the highspy and model file adapters."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from endvalue._base.extras import require
from endvalue.adapters._shared import (
    Scaling,
    Variable,
    check_variables,
    column_name,
    row_names,
    row_prefix,
    unused_prefix,
)
from endvalue.errors import InputError
from endvalue.lp import LPBlock, Sense
from endvalue.result import EndValues

# HiGHS reads a cost this large as infinite, and fixes the column.
_INFINITE = 1e20


def library() -> Any:
    """The highspy package."""
    return require("highspy", "highspy")


def sense_of(model: Any) -> Sense:
    """The model's sense, whether or not it has costs."""
    return "max" if model.getObjectiveSense()[1] == library().ObjSense.kMaximize else "min"


def set_sense(model: Any, sense: Sense) -> None:
    """Set the model's sense."""
    senses = library().ObjSense
    model.changeObjectiveSense(senses.kMaximize if sense == "max" else senses.kMinimize)


def check_status(status: Any, action: str) -> None:
    """HiGHS reports failure only in what it returns."""
    if status == library().HighsStatus.kError:
        raise InputError(f"HiGHS could not {action}")


def check_costs(block: LPBlock) -> None:
    """Refuse costs that HiGHS would not take as numbers."""
    huge = np.flatnonzero(~(np.abs(block.cost) < _INFINITE))
    if huge.size:
        raise InputError(
            f"{block.names[block.reservoir[huge[0]]]!r} gets a cost of {block.cost[huge[0]]:g}, "
            "which HiGHS takes as infinite; lower limit_penalty or weight"
        )


class EarlierBlocks:
    """The end values that a model holds already.

    Args:
        by_row: The weight of rows that are known to be ours, whatever their names.
        by_prefix: The weight of rows with our names. Those that it lacks have weight 1.
    """

    def __init__(
        self, model: Any, by_row: Mapping[int, float], by_prefix: Mapping[str, float]
    ) -> None:
        self._model, lp = model, model.getLp()
        self._weights = {
            row: by_prefix.get(prefix, 1.0)
            for row, name in enumerate(lp.row_names_)
            if (prefix := row_prefix(name))
        }
        self._weights.update(by_row)
        self._upper = np.array(lp.col_upper_)
        self._is_bounded = (np.array(lp.col_lower_) == 0) & (self._upper < _INFINITE)
        earnings = np.array(lp.col_cost_) * (1 if sense_of(model) == "max" else -1)
        counts, rows, _ = column_entries(model, np.flatnonzero(self._is_bounded & (earnings > 0)))
        is_balance = (np.array(lp.row_lower_) == 0) & (np.array(lp.row_upper_) == 0)
        # HiGHS passes over the whole matrix to read one row. So only the rows that could be end
        # values are read: those equal to 0, with a bounded column that earns money
        # and is in no other row.
        earning_rows = rows[np.repeat(counts == 1, counts)]
        self._suspects = set(earning_rows[is_balance[earning_rows]].tolist()) - set(self._weights)

    def describe(self, column: int) -> Variable:
        """A column, with the end values that it has."""
        rows = column_entries(self._model, [column])[1].tolist()
        weight = sum(self._weights.get(row, 0.0) for row in rows)
        candidates = self._suspects.intersection(rows)
        unnamed_blocks = sum(self._splits_into_layers(column, row) for row in candidates)
        return Variable(column, self._upper[column], weight, unnamed_blocks)

    def _splits_into_layers(self, column: int, row: int) -> bool:
        """Whether the row splits the column into layers that do nothing else.

        A block has only this form to be known by, once linopy, Pyomo or HiGHS has renamed it.
        """
        _, columns, factors = self._model.getRowEntries(row)
        layers = np.sort(columns[columns != column])
        if len(layers) < 2 or not (factors[columns != column] == -factors[columns == column]).all():
            return False
        counts = column_entries(self._model, layers)[0]
        return bool(self._is_bounded[layers].all() and (counts == 1).all())


def column_entries(model: Any, columns: Any) -> tuple[Any, Any, Any]:
    """How many entries each column has, and all their rows and factors. Columns must rise."""
    columns = np.asarray(columns, dtype=np.int32)
    # highspy pads empty arrays with one element.
    total = model.getCols(len(columns), columns)[5]
    _, starts, rows, factors = model.getColsEntries(len(columns), columns)
    return np.diff(starts[: len(columns)], append=total), rows[:total], factors[:total]


def find_columns(
    model: Any, end: EndValues, given: list[Any], scale: Scaling, earlier: EarlierBlocks
) -> list[int]:
    """The column of each reservoir, from variables, column numbers or column names."""
    lp = model.getLp()
    upper = lp.col_upper_
    by_name: dict[str, int | None] = {}
    for column, name in enumerate(lp.col_names_):
        by_name[name] = None if name in by_name else column

    def describe(item: Any) -> Variable | str:
        if isinstance(item, str):
            if not item or item not in by_name:
                return f"the model has no column named {item!r}"
            if by_name[item] is None:
                return f"the model has several columns named {item!r}"
            item = by_name[item]
        elif isinstance(item, library().highs.highs_var):
            if not _belongs_to(item, model):
                return "the variable belongs to another model"
        elif isinstance(item, bool) or not isinstance(item, numbers.Integral):
            return f"expected a variable, or a column's number or name, found {type(item).__name__}"
        column = int(item)
        if not 0 <= column < len(upper):
            return f"column {column} is not among the model's {len(upper)}"
        return earlier.describe(column)

    return [variable.key for variable in check_variables(end, given, scale, describe)]


def _belongs_to(variable: Any, model: Any) -> bool:
    try:
        return bool(variable.highs == model)
    except ReferenceError:
        return False


def free_prefix(model: Any, reserved: Iterable[str] = ()) -> str:
    """A prefix for a new block's names."""
    lp = model.getLp()
    return unused_prefix([*lp.col_names_, *lp.row_names_, *reserved])


def add_block(
    model: Any, block: LPBlock, volumes: Sequence[int], layers: int, prefix: str
) -> list[str]:
    """Add the block, with `volumes` as each row's end volume. Returns the new columns' names."""
    check_costs(block)
    first_row, first_column, count = model.getNumRow(), model.getNumCol(), len(block.cost)
    rows = row_names(prefix, block.labels)
    columns = [
        column_name(rows[row], layer, layers)
        for row, layer in zip(block.reservoir.tolist(), block.layer.tolist(), strict=True)
    ]
    zeros, each_row = np.zeros(len(rows)), np.arange(len(rows), dtype=np.int32)
    columns_of_volumes, ones = np.array(volumes, dtype=np.int32), np.ones(len(rows))
    status = model.addRows(len(rows), zeros, zeros, len(rows), each_row, columns_of_volumes, ones)
    check_status(status, "add the rows")
    each_column, minus_ones = np.arange(count, dtype=np.int32), np.full(count, -1.0)
    row_of = (first_row + block.reservoir).astype(np.int32)
    status = model.addCols(
        count, block.cost, block.lower, block.upper, count, each_column, row_of, minus_ones
    )
    check_status(status, "add the columns")
    for row, name in enumerate(rows, first_row):
        model.passRowName(row, name)
    for column, name in enumerate(columns, first_column):
        model.passColName(column, name)
    return columns
