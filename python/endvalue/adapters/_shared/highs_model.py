"""Reads from and adds to a `highspy.Highs`, for the highspy and model file adapters."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from endvalue._base.extras import require
from endvalue.adapters._shared import names
from endvalue.adapters._shared.checks import Variable, checked_variables
from endvalue.adapters._shared.scaling import Scaling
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


def find_columns(model: Any, end: EndValues, given: list[Any], scale: Scaling) -> list[int]:
    """The column of each reservoir, from variables, column numbers or column names."""
    lp = model.getLp()
    upper, row_names = lp.col_upper_, lp.row_names_
    by_name: dict[str, int | None] = {}
    for column, name in enumerate(lp.col_names_):
        by_name[name] = None if name in by_name else column
    ours = {row for row, name in enumerate(row_names) if names.is_row_name(name)}

    def describe(item: Any) -> Variable | str:
        if isinstance(item, str):
            if not item or item not in by_name:
                return f"the model has no column named {item!r}"
            if by_name[item] is None:
                return f"the model has several columns named {item!r}"
            item = by_name[item]
        elif isinstance(item, library().highs.highs_var):
            if not _belongs(item, model):
                return "the variable belongs to another model"
        elif isinstance(item, bool) or not isinstance(item, numbers.Integral):
            return f"expected a variable, or a column's number or name, found {type(item).__name__}"
        column = int(item)
        if not 0 <= column < len(upper):
            return f"column {column} is not among the model's {len(upper)}"
        attached = bool(ours) and not ours.isdisjoint(model.getColEntries(column)[1].tolist())
        return Variable(column, upper[column], attached)

    return [variable.key for variable in checked_variables(end, given, scale, describe)]


def _belongs(variable: Any, model: Any) -> bool:
    try:
        return bool(variable.highs == model)
    except ReferenceError:
        return False


def add_block(model: Any, block: LPBlock, volumes: Sequence[int], layers: int) -> list[str]:
    """Add the block, with `volumes` as each row's end volume. Returns the new columns' names."""
    check_costs(block)
    lp = model.getLp()
    first_row, first_column, count = lp.num_row_, lp.num_col_, len(block.cost)
    rows = names.row_names(names.free_prefix([*lp.col_names_, *lp.row_names_]), block.names)
    columns = [
        names.column_name(rows[row], layer, layers)
        for row, layer in zip(block.reservoir.tolist(), block.layer.tolist(), strict=True)
    ]
    zeros, each_row = np.zeros(len(rows)), np.arange(len(rows), dtype=np.int32)
    entries = len(rows), each_row, np.array(volumes, dtype=np.int32), np.ones(len(rows))
    check_status(model.addRows(len(rows), zeros, zeros, *entries), "add the rows")
    row_of = (first_row + block.reservoir).astype(np.int32)
    entries = count, np.arange(count, dtype=np.int32), row_of, np.full(count, -1.0)
    check_status(
        model.addCols(count, block.cost, block.lower, block.upper, *entries), "add the columns"
    )
    for row, name in enumerate(rows, first_row):
        model.passRowName(row, name)
    for column, name in enumerate(columns, first_column):
        model.passColName(column, name)
    return columns
