"""End values in a `highspy.Highs` model, movable from week to week.

Deleting a column renumbers the later ones, and writing a file renames them all if HiGHS dislikes
one name. So the model carries a list of its blocks, which are found by name or else by structure.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from endvalue._base.arrays import Floats
from endvalue.adapters._block import (
    _Block,
    block_removed,
    lay_out,
    no_duals,
    not_solved,
    objective_changed,
)
from endvalue.adapters._duals import EntriesOf, index_entries
from endvalue.adapters._highs_model import (
    Survey,
    check_costs,
    check_status,
    column_entries,
    library,
    nonzeros_of,
    read_bounds,
    sense_of,
    set_sense,
)
from endvalue.adapters._shared import (
    Scaling,
    Terms,
    Volume,
    Weights,
    check_scaling,
    check_sense,
    prefixes_among,
    warn_of_caps,
    warn_of_excluded,
)
from endvalue.errors import InputError
from endvalue.lp import LPBlock, Sense
from endvalue.result import EndValues

if TYPE_CHECKING:
    from numpy.typing import NDArray

# A model with fewer columns is surveyed for every block, since that is quicker than adding one.
_LARGE_MODEL = 10_000


def attach(
    model: Any,
    end: EndValues,
    variables: Any,
    *,
    compact: bool = True,
    limit_penalty: float = 0.0,
    weight: float = 1.0,
    volume_unit: Any = 1.0,
    sense: Sense | None = None,
    total_weight: float = 1.0,
    ignore_unmatched: bool = False,
) -> HighsBlock:
    """Add the end values to the model's objective.

    Set the objective and its sense first, and solve with `model.run()`. `model.minimize(cost)`
    and `setObjective` erase the end values; `HighsBlock.update` puts them back.

    Args:
        model: A `highspy.Highs`.
        end: One week's result.
        variables: The end volumes, by reservoir name or in the order of `end.names`. Each is a
            variable, a column's number or name, or a linear expression. What an expression has
            beyond the reservoir's volume is worth nothing.
        compact: Merge neighbours of equal value. The columns that this empties stay, fixed at 0,
            since another week may need them; presolve removes them.
        limit_penalty: Money per Mm³ above a maximum restriction.
        weight: Multiplies the values: a discount factor, a probability or an exchange rate.
        volume_unit: Mm³ in one unit of the variables: one number, or one for each reservoir. A
            layer thinner than 1e-6 of that unit is joined to its neighbour, since solvers cannot
            resolve it.
        sense: "min" or "max", only for a model with no objective of its own.
        total_weight: What the weights of several blocks on one variable may add up to. A block
            that was read from a file counts as weight 1.
        ignore_unmatched: Accept `variables` for the reservoirs in `end.excluded`.

    Returns:
        The block, with `value` and `marginal_values` after a solve, and `update` for a new week.

    Raises:
        InputError: If a reservoir lacks a variable of its own in this model, the model has no
            objective, or a block of weight 1 would count water twice. The model stays as it was.

    Warns:
        InputWarning: If the weights on a variable sum to over `total_weight`, its upper bound
            exceeds its reservoir's volume, or its reservoir is excluded.
    """
    if not isinstance(model, library().Highs):
        raise InputError(f"expected a highspy.Highs, found {type(model).__name__}")
    scale = check_scaling(end, limit_penalty, weight, volume_unit, total_weight)
    if model.getNumLinearObjectives():
        raise InputError(
            "the model has objectives from addLinearObjective, which override the columns' "
            "costs; set one objective with setObjective"
        )
    with _surveying(model) as survey:
        own = sense_of(model) if survey.has_costs else None
        sense = check_sense(own, sense, "call model.setObjective(...) first, and model.run() after")
        volumes = survey.find_volumes(end, end.align(variables, "variable"), scale)
        if not ignore_unmatched:
            warn_of_excluded(end, variables)
        block = lay_out(end, scale, sense, compact, volumes)
        rows, columns = survey.add_block(block, volumes, end.sizes.shape[1])
    if own is None:
        set_sense(model, sense)
    survey.weights.add([volume.terms for volume in volumes], scale.weight)
    if survey.has_costs and model.getNumCol() > _LARGE_MODEL:
        _ledger_of(model).survey = _size_of(model), survey
    names = (columns[0], columns[-1])
    added = HighsBlock(model, end, block, scale, compact, names, volumes, (rows[0], rows[-1]))
    added._has_old_bounds = bool(survey.bounds)
    return added


class HighsBlock(_Block):
    """End values in a model, as `attach` returns them. After `update`, HiGHS keeps its basis.

    Attributes:
        model: The `highspy.Highs`.
        end: The result that the block holds now.
    """

    _has_old_bounds = False
    """Whether its variables' bounds came from a survey, and so may have been changed since."""

    def __init__(
        self,
        model: Any,
        end: EndValues,
        block: LPBlock,
        scale: Scaling,
        compact: bool,
        first_and_last: tuple[str, str],
        volumes: Sequence[Volume] = (),
        outer_rows: tuple[str, str] = ("", ""),
    ) -> None:
        super().__init__(end, block, scale, compact, volumes)
        self.model, upper = model, block.upper.reshape(len(end.names), -1)
        added_at = model.getNumCol() - upper.size, model.getNumRow() - len(upper)
        self._placement = _Placement(first_and_last, outer_rows, added_at, upper, scale.weight)
        _ledger_of(model).placements.append(self._placement)

    def __repr__(self) -> str:
        return f"<HighsBlock: week {self.end.week}, {len(self.end.names)} reservoirs>"

    @property
    def columns(self) -> NDArray[np.int32]:
        """[reservoir, segment]: the model's columns, laid out as `end.segments()`.

        They are found again after other columns are deleted, and after `writeModel` renames them.
        """
        return self._place()[0]

    def _place(self) -> _Place:
        place = _find_block(self.model, self._placement)
        if place is None:
            raise block_removed()
        return place

    def _read_solution(self) -> tuple[Floats, float]:
        (by_reservoir, rows), solution = self._place(), _solution_of(self.model)
        # A row without bounds is switched off, and lets the layers fill with no water behind them.
        if not solution.equations.issuperset(rows.tolist()):
            raise block_removed()
        columns, block = by_reservoir.ravel(), self._block
        costs = self.model.getCols(len(columns), columns)[2]
        if self._read_sense() != block.sense or not np.array_equal(costs, block.cost):
            raise objective_changed("call update(end) after setting them, then model.run()")
        if not _is_solved(self.model):
            raise not_solved()
        if self.model.getModelStatus() == library().HighsModelStatus.kUnbounded:
            raise not_solved("it is unbounded")
        if self._has_old_bounds and columns[0] == self._placement.added_at[0]:
            self._has_old_bounds, old = False, [volume.upper for volume in self._volumes]
            read_bounds(self.model, self._volumes)
            if old != [volume.upper for volume in self._volumes]:
                warn_of_caps(self.end, self._volumes, self._scaling())
        return solution.layers[int(columns[0]) - solution.first_layer :][: len(columns)], 1.0

    def _read_duals(self) -> tuple[Floats, EntriesOf]:
        model, solution = self.model, _solution_of(self.model)
        if model.getInfo().dual_solution_status != _feasible():
            is_optimal = model.getModelStatus() == library().HighsModelStatus.kOptimal
            raise no_duals() if is_optimal else no_duals("HiGHS stopped before the optimum")
        solution.duals = solution.duals or _duals_of(model)
        of_rows, entries_of = solution.duals
        return of_rows[self._place()[1]], entries_of

    def _read_terms(self) -> list[Terms]:
        return _terms_of(self.model, self._place())

    def _read_weights(self) -> Weights:
        with _surveying(self.model) as survey:
            return survey.weights

    def _read_sense(self) -> Sense:
        return sense_of(self.model)

    def _write(self, block: LPBlock, weight: float) -> None:
        check_costs(block)
        columns = self.columns.ravel()
        status = self.model.changeColsBounds(len(columns), columns, block.lower, block.upper)
        check_status(status, "change the layers' sizes")
        status = self.model.changeColsCost(len(columns), columns, block.cost)
        check_status(status, "change the layers' values")
        self._placement.upper = block.upper.reshape(self._placement.upper.shape)
        self._placement.weight = weight
        _ledger_of(self.model).survey = None


@dataclass(eq=False)
class _Placement:
    """A block with one column for each reservoir and segment."""

    outer_columns: tuple[str, str]
    """The names that its first and last column were given."""
    outer_rows: tuple[str, str]
    added_at: tuple[int, int]
    """Its first column and row when it was added."""
    upper: Floats
    """[reservoir, segment]: its columns' upper bounds."""
    weight: float


_Place: TypeAlias = tuple["NDArray[np.int32]", "NDArray[np.int32]"]
"""A block's columns as [reservoir, segment], and its rows."""


class _Solution:
    """What all blocks need of one solve. highspy gives a solution only as a whole, which is slow.

    Attributes:
        equations: The blocks' rows that are switched on.
        layers: The values of the columns from `first_layer` on.
        duals: None until they are asked for.
    """

    def __init__(self, model: Any) -> None:
        places = _find_blocks(model).values()
        rows = np.sort(np.concatenate([rows for _, rows in places]))
        self.equations = set(rows[np.equal(*model.getRows(len(rows), rows)[2:4])].tolist())
        self.first_layer = min(int(columns[0, 0]) for columns, _ in places)
        self.layers: Floats = np.array(model.getSolution().col_value[self.first_layer :])
        self.duals: tuple[Floats, EntriesOf] | None = None


def _duals_of(model: Any) -> tuple[Floats, EntriesOf]:
    """The duals of all rows, and the entries of the blocks' columns."""
    model.ensureColwise()
    lp, solution = model.getLp(), model.getSolution()
    # Only an expression's top segment has no bound.
    blocks = [
        (rows, np.where(placement.upper[:, -1] < np.inf, placement.weight, np.nan))
        for placement, (_, rows) in _find_blocks(model).items()
    ]
    matrix = *nonzeros_of(lp.a_matrix_), lp.a_matrix_.value_
    duals, sides = np.array(solution.row_dual), (lp.row_lower_, lp.row_upper_)
    bounds = np.column_stack([solution.col_dual, lp.col_lower_, lp.col_upper_])
    return duals, index_entries(matrix, duals, sides, blocks, bounds.__getitem__)


def _feasible() -> int:
    return int(library().SolutionStatus.kSolutionStatusFeasible)


def _is_solved(model: Any) -> bool:
    """A change to the model leaves the old solution in place, but resets this status."""
    return bool(model.getInfo().primal_solution_status == _feasible())


@dataclass
class _Ledger:
    """What a model carries of ours, so that the work for one scenario does not grow with all."""

    placements: list[_Placement] = field(default_factory=list)
    """Its blocks, oldest first."""
    survey: tuple[object, Survey] | None = None
    """The survey from the last `attach`, and the size at which that left the model."""
    solution: tuple[object, _Solution] | None = None
    """The last solution that was read, and what tells its solve from any other."""


def _ledger_of(model: Any) -> _Ledger:
    ledger: _Ledger = vars(model).setdefault("_end_values", _Ledger())
    return ledger


def _size_of(model: Any) -> object:
    """It differs once anything is added or deleted, but not when a bound or a cost is changed."""
    count = model.getNumCol()
    last_name = model.getColName(count - 1)[1] if count else ""
    return count, model.getNumRow(), model.getNumNz(), last_name


@contextmanager
def _surveying(model: Any) -> Iterator[Survey]:
    """The model's survey, with its blocks' weights. Those that are gone are forgotten.

    The matrix is then kept as it was, unless a large model gets several blocks in a row.
    """
    ledger = _ledger_of(model)
    kept, ledger.survey = ledger.survey, None
    if kept and kept[0] == _size_of(model):
        model.ensureRowwise()
        yield kept[1]
        return
    places = _find_blocks(model)
    ledger.placements = list(places)
    own_rows = {row for _, rows in places.values() for row in rows.tolist()}
    survey = Survey(model, own_rows, by_prefix={})
    for placement, place in places.items():
        survey.weights.add(_terms_of(model, place), placement.weight)
        # HiGHS may have renamed the block, but a new one must not take the names that it had.
        survey.prefixes |= prefixes_among(placement.outer_rows)
    try:
        yield survey
    finally:
        if survey.was_by_columns:
            model.ensureColwise()


def _solution_of(model: Any) -> _Solution:
    ledger, is_solved = _ledger_of(model), _is_solved(model)
    solve = model.getRunTime(), model.getObjectiveValue(), _size_of(model)
    if not (is_solved and ledger.solution and ledger.solution[0] == solve):
        ledger.survey, ledger.solution = None, (solve if is_solved else None, _Solution(model))
    return ledger.solution[1]


def _terms_of(model: Any, place: _Place) -> list[Terms]:
    """The user's columns in each row, which lie before the layers since those were added later."""
    layers, rows = place
    _, starts, columns, factors = model.getRowsEntries(len(rows), rows)
    terms: list[Terms] = [{} for _ in rows]
    for entry in np.flatnonzero(columns < layers[0, 0]):
        terms[np.searchsorted(starts, entry, "right") - 1][int(columns[entry])] = factors[entry]
    return terms


def _find_blocks(model: Any) -> dict[_Placement, _Place]:
    places = {each: _find_block(model, each) for each in _ledger_of(model).placements}
    return {placement: place for placement, place in places.items() if place}


def _find_block(model: Any, placement: _Placement) -> _Place | None:
    """Where the block lies now, or None if it is not whole."""
    if placement not in _ledger_of(model).placements:
        return None
    shape = placement.upper.shape
    column, row = placement.added_at
    first = _find_by_name(model, "Col", placement.outer_columns, placement.upper.size, column)
    if first is None:
        first = _find_by_structure(model, placement)
    if first is None:
        return None
    columns = np.arange(first, first + placement.upper.size, dtype=np.int32).reshape(shape)
    first_row = _find_by_name(model, "Row", placement.outer_rows, shape[0], row)
    if first_row is not None:
        return columns, np.arange(first_row, first_row + shape[0], dtype=np.int32)
    # A layer's first entry is in its own row, since any other was added later.
    counts, rows, _ = column_entries(model, columns[:, 0])
    return (columns, rows[np.cumsum(counts) - counts]) if counts.all() else None


def _find_by_name(
    model: Any, kind: str, names: tuple[str, str], count: int, was: int
) -> int | None:
    """The first of a run of `count` of the `kind` "Col" or "Row", which most often is where it was.

    A first search by name would make HiGHS index all the model's names.
    """
    name_of, find = getattr(model, f"get{kind}Name"), getattr(model, f"get{kind}ByName")
    fits = was + count <= getattr(model, f"getNum{kind}")()
    if fits and (name_of(was)[1], name_of(was + count - 1)[1]) == names:
        return was
    (first_status, first), (last_status, last) = map(find, names)
    found = first_status == last_status == library().HighsStatus.kOk
    return int(first) if found and last - first + 1 == count else None


def _find_by_structure(model: Any, placement: _Placement) -> int | None:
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
    placements = _ledger_of(model).placements
    alike = [each for each in placements if np.array_equal(each.upper, placement.upper)]
    return matches[alike.index(placement)] if len(matches) == len(alike) else None
