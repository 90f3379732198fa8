"""Reads from and adds to a `highspy.Highs`, for the highspy and model file adapters."""

import numbers
import weakref
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from endvalue._base.extras import require
from endvalue.adapters._shared import (
    PREFIX,
    Scaling,
    Terms,
    Volume,
    Weights,
    check_volumes,
    column_names,
    prefixes_among,
    row_names,
    row_prefix,
    sum_terms,
    unused_name,
)
from endvalue.errors import InputError
from endvalue.lp import LPBlock, Sense
from endvalue.result import EndValues

# HiGHS reads a cost this large as infinite, and fixes the column.
_INFINITE = 1e20
# It drops a factor this small from a row, and refuses one this large.
_DROPPED, _REFUSED = 1e-9, 1e15
# Each query for a column scans the whole matrix. Past this size, all columns are read at once.
_MANY_ENTRIES = 200_000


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


class Survey:
    """What `attach` must know of a model. Reading it takes long, so many blocks share one survey.

    It turns the matrix to be kept by rows, since HiGHS then adds a block without passing over it.

    Args:
        own_rows: Rows that the caller knows to be end values, and whose `weights` it adds.
        by_prefix: The weight of other rows with our names. Those that it lacks have weight 1.

    Attributes:
        weights: Those of the end values that the model holds.
        prefixes: Those of ours that the model's names have taken.
        was_by_columns: How the matrix was kept before.
        bounds: The columns' upper bounds. It is empty unless the model is so large that asking for
            a few is slow.
    """

    def __init__(self, model: Any, own_rows: set[int], by_prefix: Mapping[str, float]) -> None:
        # The model keeps its survey, and would not be freed at once if that kept the model.
        self._model, lp = weakref.proxy(model), model.getLp()
        self.was_by_columns = lp.a_matrix_.format_ == library().MatrixFormat.kColwise
        model.ensureRowwise()
        self.bounds = lp.col_upper_ if model.getNumNz() > _MANY_ENTRIES else []
        row_names = lp.row_names_
        self.has_costs = bool(np.any(lp.col_cost_) or model.getHessianNumNz())
        self.weights, self.prefixes = Weights(), prefixes_among(row_names)
        named = defaultdict(list)
        for row, name in enumerate(row_names if self.prefixes else ()):
            if row not in own_rows and (prefix := row_prefix(name)):
                named[prefix].append(row)
        for prefix, rows in named.items():
            self.weights.add([row_terms(model, row) for row in rows], by_prefix.get(prefix, 1.0))
        self.prefixes |= prefixes_among(lp.col_names_)
        self._earns = np.asarray(lp.col_cost_) * (1 if sense_of(model) == "max" else -1) > 0
        self._known_rows = own_rows.union(*named.values())
        self._rows_of: defaultdict[int, list[int]] = defaultdict(list)
        if self.bounds and self._earns.any():
            self._note_suspects(lp.a_matrix_)

    def _note_suspects(self, matrix: Any) -> None:
        """Note each column's rows of three entries or more, where at most one is in other rows."""
        rows, columns = nonzeros_of(matrix)
        entries, is_shared = np.bincount(rows), np.bincount(columns) > 1
        shared = np.bincount(rows[is_shared[columns]], minlength=len(entries))
        kept = ((shared <= 1) & (entries >= 3))[rows]
        for column, row in zip(columns[kept].tolist(), rows[kept].tolist(), strict=True):
            self._rows_of[column].append(row)

    def _note_rows(self, volumes: list[Volume]) -> None:
        """Note all the rows of these volumes' columns, which is quicker in a small model."""
        columns = sorted({column for volume in volumes for column in volume.terms})
        counts, rows, _ = column_entries(self._model, columns)
        self._rows_of.clear()
        for column, row in zip(np.repeat(columns, counts).tolist(), rows.tolist(), strict=True):
            self._rows_of[column].append(row)

    def _count_unnamed(self, column: int) -> int:
        """How many rows split the column into bounded layers that do nothing else but earn.

        A block has only this form to be known by, once linopy, Pyomo or HiGHS has renamed it.
        """
        count = 0
        for row in set(self._rows_of.get(column, ())) - self._known_rows:
            terms = row_terms(self._model, row)
            factor, layers = terms.pop(column), sorted(terms)
            if len(layers) < 2 or set(terms.values()) != {-factor}:
                continue
            if self._model.getRow(row)[1:3] == (0, 0) and self._earns[layers].any():
                *_, lower, upper, entries = self._model.getCols(len(layers), layers)
                count += entries == len(layers) and not lower.any() and upper.max() < _INFINITE
        return count

    @property
    def free_prefix(self) -> str:
        """That of the next block's names."""
        return unused_name(PREFIX, self.prefixes)

    def find_volumes(self, end: EndValues, given: list[Any], scale: Scaling) -> list[Volume]:
        """The checked end volumes, from variables, expressions, or columns' numbers or names."""
        found = list(map(self._describe, given))
        volumes = [each for each in found if isinstance(each, Volume)]
        read_bounds(self._model, volumes, self.bounds)
        if not self.bounds:
            self._note_rows(volumes)
        for volume in volumes:
            volume.unnamed_blocks = max(map(self._count_unnamed, volume.terms), default=0)
        return check_volumes(end, found, scale, self.weights)

    def _describe(self, item: Any) -> Volume | str:
        highs, count = library().highs, self._model.getNumCol()
        if isinstance(item, highs.highs_linear_expression):
            terms = sum_terms(map(int, item.idxs), item.vals)
            if item.bounds is not None:
                return "expected a variable or an expression, found a constraint"
            if max(terms, default=0) >= count:
                return "the expression belongs to another model"
            if any(abs(factor) <= _DROPPED or abs(factor) >= _REFUSED for factor in terms.values()):
                return f"HiGHS takes factors between {_DROPPED:g} and {_REFUSED:g}; use volume_unit"
            return Volume(terms, is_expression=True, constant=item.constant or 0.0)
        if isinstance(item, str):
            status, column = self._model.getColByName(item)
            if not item or status != library().HighsStatus.kOk:
                is_taken = item and item in self._model.getLp().col_names_
                return (
                    f"the model has {'several columns' if is_taken else 'no column'} named {item!r}"
                )
            item = column
        elif isinstance(item, highs.highs_var):
            if not _belongs_to(item, self._model):
                return "the variable belongs to another model"
        elif isinstance(item, bool) or not isinstance(item, numbers.Integral):
            kinds = "a variable, an expression, or a column's number or name"
            return f"expected {kinds}, found {type(item).__name__}"
        column = int(item)
        if not 0 <= column < count:
            return f"column {column} is not among the model's {count}"
        return Volume({column: 1.0})

    def add_block(self, block: LPBlock, volumes: list[Volume], layers: int) -> list[list[str]]:
        """Add the block under a new prefix. Returns the names of its rows and of its columns."""
        check_costs(block)
        model, count, nothing = self._model, len(block.cost), np.empty(0, np.int32)
        first_row, first_column = model.getNumRow(), model.getNumCol()
        starts = np.zeros(count, np.int32)
        status = model.addCols(count, block.cost, block.lower, block.upper, 0, starts, nothing, [])
        check_status(status, "add the columns")

        # The user's terms go before the layers of their row.
        lengths = [len(volume.terms) for volume in volumes]
        places = np.repeat(block.starts[:-1], lengths)
        keys = [key for volume in volumes for key in volume.terms]
        factors = [factor for volume in volumes for factor in volume.terms.values()]
        columns = np.insert(
            np.arange(first_column, first_column + count, dtype=np.int32), places, keys
        )
        entries = np.insert(np.full(count, -1.0), places, factors)
        starts = (block.starts[:-1] + np.cumsum(lengths) - lengths).astype(np.int32)
        sides = np.array([0.0 - volume.constant for volume in volumes])
        status = model.addRows(len(volumes), sides, sides, len(columns), starts, columns, entries)
        check_status(status, "add the rows")

        prefix = self.free_prefix
        rows = row_names(prefix, block.labels)
        names = column_names(rows, block, layers)
        name_row, name_column = model.passRowName, model.passColName
        for row, name in enumerate(rows, first_row):
            name_row(row, name)
        for column, name in enumerate(names, first_column):
            name_column(column, name)
        self.prefixes.add(prefix)
        self._known_rows.update(range(first_row, first_row + len(rows)))
        return [rows, names]


def read_bounds(model: Any, volumes: Iterable[Volume], known: Sequence[float] = ()) -> None:
    """Give each variable its upper bound, from those `known` by column or else from the model."""
    plain = [volume for volume in volumes if not volume.is_expression]
    columns = sorted({column for volume in plain for column in volume.terms})
    upper: Any = known
    if columns and columns[-1] >= len(known):
        upper = dict(zip(columns, model.getCols(len(columns), columns)[4], strict=True))
    for volume in plain:
        volume.upper = upper[min(volume.terms)]


def row_terms(model: Any, row: int) -> Terms:
    """A row's entries. This passes over the whole matrix unless that is kept by rows."""
    _, columns, factors = model.getRowEntries(row)
    return dict(zip(columns.tolist(), factors.tolist(), strict=True))


def nonzeros_of(matrix: Any) -> tuple[Any, Any]:
    """The row and the column of each of the matrix's values, however it is kept."""
    starts = np.fromiter(matrix.start_, np.intp)
    outer = np.repeat(np.arange(len(starts) - 1), starts[1:] - starts[:-1])
    inner = np.fromiter(matrix.index_, np.intp, len(outer))
    return (inner, outer) if matrix.format_ == library().MatrixFormat.kColwise else (outer, inner)


def column_entries(model: Any, columns: Any) -> tuple[Any, Any, Any]:
    """How many entries each column has, and all their rows and factors. Columns must rise."""
    columns = np.asarray(columns, dtype=np.int32)
    # highspy pads empty arrays with one element.
    total = model.getCols(len(columns), columns)[5]
    _, starts, rows, factors = model.getColsEntries(len(columns), columns)
    return np.diff(starts[: len(columns)], append=total), rows[:total], factors[:total]


def _belongs_to(variable: Any, model: Any) -> bool:
    try:
        return bool(variable.highs == model)
    except ReferenceError:
        return False
