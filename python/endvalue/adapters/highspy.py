"""End values in a `highspy.Highs` model, movable from week to week.

Deleting a column renumbers the later ones, and writing a file renames them all if HiGHS dislikes
one name. So the model carries a list of its blocks, which are found by name or else by structure.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.units import money_conflict
from endvalue.adapters._highs_model import (
    EarlierBlocks,
    add_block,
    check_costs,
    check_status,
    column_entries,
    find_columns,
    free_prefix,
    library,
    sense_of,
    set_sense,
)
from endvalue.adapters._shared import (
    Scaling,
    block_removed,
    check_one_week,
    check_scaling,
    check_sense,
    check_weight,
    not_solved,
    objective_changed,
    warn_of_excluded,
    warn_of_weights,
    water_worth,
)
from endvalue.errors import InputError, InputWarning, warn
from endvalue.lp import LPBlock, Sense, build_block
from endvalue.result import EndValues

if TYPE_CHECKING:
    from numpy.typing import NDArray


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
            variable, or a column's number or name.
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
        The block, which tells its value after a solve and can move to another week.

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
    has_costs = np.any(model.getLp().col_cost_) or model.getHessianNumNz()
    own = sense_of(model) if has_costs else None
    sense = check_sense(own, sense, "call model.setObjective(...) first, and model.run() after")
    given = end.align(variables, "variable")
    volumes = find_columns(model, end, given, scale, _earlier_blocks(model))
    if not ignore_unmatched:
        warn_of_excluded(end, variables)
    block = _build_movable_block(end, scale, sense, compact)
    _forget_deleted(model)
    prefix = free_prefix(model, [each.prefix for each in _placements_in(model)])
    columns = add_block(model, block, volumes, end.sizes.shape[1], prefix)
    if own is None:
        set_sense(model, sense)
    return HighsBlock(model, end, block, scale, compact, (columns[0], columns[-1]))


class HighsBlock:
    """End values in a model, as `attach` returns them.

    Attributes:
        model: The `highspy.Highs`.
        end: The result that the block holds now.
    """

    def __init__(
        self,
        model: Any,
        end: EndValues,
        block: LPBlock,
        scale: Scaling,
        compact: bool,
        first_and_last: tuple[str, str],
    ) -> None:
        self.model, self.end = model, end
        self._block, self._scale, self._compact = block, scale, compact
        self._placement = _Placement(
            prefix=first_and_last[0].partition("_")[0],
            first_and_last=first_and_last,
            upper=block.upper.reshape(len(end.names), -1),
            weight=scale.weight,
        )
        _placements_in(model).append(self._placement)

    def __repr__(self) -> str:
        return f"<HighsBlock: week {self.end.week}, {len(self.end.names)} reservoirs>"

    @property
    def columns(self) -> NDArray[np.int32]:
        """[reservoir, segment]: the model's columns, laid out as `end.segments()`.

        They are found again after other columns are deleted, and after `writeModel` renames them.
        """
        columns = _find_block(self.model, self._placement)
        if columns is None:
            raise block_removed()
        return columns

    def update(self, end: EndValues, *, weight: float | None = None) -> None:
        """Move to another week. Only bounds and costs change, so HiGHS keeps its basis.

        The costs follow the model's present sense.

        Args:
            end: One week's result, for the same reservoirs and number of layers.
            weight: Replaces the one in use. If several blocks share variables, lower the weights
                that fall before you raise the others.

        Raises:
            InputError: If `end` does not fit, or part of the block was deleted.

        Warns:
            InputWarning: If `end` is in other money, unless `weight` is given.
        """
        check_one_week(end)
        if (end.labels, end.sizes.shape) != (self.end.labels, self.end.sizes.shape):
            raise InputError(
                f"cannot move from {self.end!r} to {end!r}: they need the same reservoirs, in the "
                "same order, and the same number of layers"
            )
        scale, units = self._scale, [*(self.end.units or ()), *(end.units or ())]
        if weight is not None:
            scale = scale._replace(weight=check_weight(weight))
        elif end.units != self.end.units and (conflict := money_conflict(units)):
            warn(
                InputWarning(
                    f"the earlier end values and these are not alike: {conflict}. Give weight= "
                    f"with the exchange rate, or weight={scale.weight:g} if you mean it"
                )
            )
        if scale.weight > self._scale.weight and len(_placements_in(self.model)) > 1:
            self._warn_of_weights(scale)
        block = _build_movable_block(end, scale, sense_of(self.model), self._compact)
        check_costs(block)
        columns = self.columns.ravel()
        status = self.model.changeColsBounds(len(columns), columns, block.lower, block.upper)
        check_status(status, "change the layers' sizes")
        status = self.model.changeColsCost(len(columns), columns, block.cost)
        check_status(status, "change the layers' values")
        self.end, self._block, self._scale = end, block, scale
        self._placement.upper = block.upper.reshape(self._placement.upper.shape)
        self._placement.weight = scale.weight

    def _warn_of_weights(self, scale: Scaling) -> None:
        others = _earlier_blocks(self.model, ignored=self._placement)
        # The first column in each row is the user's end volume, since the layers were added later.
        rows = _rows_of(self.model, self.columns)
        volumes = [int(self.model.getRowEntries(row)[1].min()) for row in rows]
        warn_of_weights(self.end.labels, [others.describe(column) for column in volumes], scale)

    def value(self) -> float:
        """What the water left in the solution is worth, in the objective's money.

        Raises:
            InputError: If the model is not solved, or has lost the end values.
        """
        by_reservoir, block = self.columns, self._block
        # A row without bounds is switched off, and lets the layers fill with no water behind them.
        rows = _rows_of(self.model, by_reservoir)
        if not np.array_equal(*self.model.getRows(len(rows), np.array(rows, np.int32))[2:4]):
            raise block_removed()
        columns = by_reservoir.ravel()
        costs = self.model.getCols(len(columns), columns)[2]
        if sense_of(self.model) != block.sense or not np.array_equal(costs, block.cost):
            raise objective_changed("call update(end) after setting them, then model.run()")
        # A change to the model leaves the old solution in place, but resets this status.
        status = self.model.getInfo().primal_solution_status
        if status != int(library().SolutionStatus.kSolutionStatusFeasible):
            raise not_solved()
        if self.model.getModelStatus() == library().HighsModelStatus.kUnbounded:
            raise not_solved("it is unbounded")
        return water_worth(block, np.asarray(self.model.getSolution().col_value)[columns])


def _build_movable_block(end: EndValues, scale: Scaling, sense: Sense, compact: bool) -> LPBlock:
    """A block with a column for every segment, empty or not, so that all weeks share its shape."""
    sizes, values = scale.segments(end)
    used = scale.block(end, sense, compact)
    upper = np.zeros(sizes.shape)
    upper[used.reservoir, used.layer + 1] = used.upper
    every = build_block(end.labels, np.ones(sizes.shape), values, sense, compact=False)
    return LPBlock(end.labels, sense, every.cost, upper.ravel(), every.reservoir, every.layer)


@dataclass(eq=False)
class _Placement:
    """A block with one column for each reservoir and segment."""

    prefix: str
    first_and_last: tuple[str, str]
    """The names that its outer columns were given."""
    upper: Floats
    """[reservoir, segment]: its columns' upper bounds."""
    weight: float


def _placements_in(model: Any) -> list[_Placement]:
    """The model's own list of its blocks, oldest first."""
    placements: list[_Placement] = vars(model).setdefault("_end_values", [])
    return placements


def _forget_deleted(model: Any) -> None:
    """Drop the blocks that are gone, as after `clearModel`."""
    placements = _placements_in(model)
    placements[:] = [each for each in placements if _find_block(model, each) is not None]


def _earlier_blocks(model: Any, ignored: _Placement | None = None) -> EarlierBlocks:
    """The end values in the model, apart from one block."""
    weights: dict[int, float] = {}
    for placement in _placements_in(model):
        columns = _find_block(model, placement)
        if columns is not None:
            weight = 0.0 if placement is ignored else placement.weight
            weights |= dict.fromkeys(_rows_of(model, columns), weight)
    return EarlierBlocks(model, by_row=weights, by_prefix={})


def _rows_of(model: Any, columns: NDArray[np.int32]) -> list[int]:
    """Each reservoir's row, from a block's columns. Rows that were added later come after it."""
    counts, rows, _ = column_entries(model, columns[:, 0])
    return list(rows[np.cumsum(counts) - counts].tolist())


def _find_block(model: Any, placement: _Placement) -> NDArray[np.int32] | None:
    """The block's columns as [reservoir, segment], or None if it is not whole."""
    if placement not in _placements_in(model):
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


def _find_by_name(model: Any, placement: _Placement) -> int | None:
    (first_status, first), (last_status, last) = map(model.getColByName, placement.first_and_last)
    found = first_status == last_status == library().HighsStatus.kOk
    return int(first) if found and last - first + 1 == placement.upper.size else None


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
    alike = [each for each in _placements_in(model) if np.array_equal(each.upper, placement.upper)]
    return matches[alike.index(placement)] if len(matches) == len(alike) else None
