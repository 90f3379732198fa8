"""End values in a `linopy.Model`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.extras import require
from endvalue.adapters._block import (
    _Block,
    block_removed,
    factor_on_cost,
    lay_out,
    no_duals,
    not_solved,
    objective_changed,
)
from endvalue.adapters._duals import EntriesOf, index_entries
from endvalue.adapters._linopy_volumes import ABSENT, read_volumes, read_weights
from endvalue.adapters._shared import (
    BLOCK,
    Scaling,
    Terms,
    Volume,
    Weights,
    check_scaling,
    check_sense,
    check_volumes,
    sum_terms,
    unused_name,
    warn_of_excluded,
)
from endvalue.errors import InputError
from endvalue.lp import LPBlock, Sense
from endvalue.result import EndValues

__all__ = ["LinopyBlock", "attach"]

# A solution may miss a constraint by this share of its terms, which is well over solvers' own.
_TOLERANCE = 1e-4


def attach(
    model: Any,
    end: EndValues,
    variables: Any,
    *,
    compact: bool = True,
    limit_penalty: float = 0.0,
    weight: Any = 1.0,
    volume_unit: Any = 1.0,
    sense: Sense | None = None,
    total_weight: float = 1.0,
    ignore_unmatched: bool = False,
) -> LinopyBlock:
    """Add the end values to the model's objective. Set the objective and its sense first.

    Args:
        model: A `linopy.Model`.
        end: One week's result.
        variables: The end volumes: a `Variable` or a linear expression that is labelled by
            reservoir, or one for each reservoir, by name or in the order of `end.names`. They may
            have a dimension for scenarios too. What an expression has beyond the reservoir's volume
            is worth nothing.
        compact: Merge neighbours of equal value. The columns that this empties stay, fixed at 0,
            since another week may need them.
        limit_penalty: Money per Mm³ above a maximum restriction.
        weight: Multiplies the values: a discount factor, a probability or an exchange rate. With
            scenarios it is one for each, labelled by scenario or in their order.
        volume_unit: Mm³ in one unit of the variables: one number, or one for each reservoir.
        sense: "min" or "max", only for a model with no objective of its own.
        total_weight: What the weights of several blocks on one variable may add up to.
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
    if not isinstance(model, require("linopy", "linopy").Model):
        raise InputError(f"expected a linopy.Model, found {type(model).__name__}")
    scale = check_scaling(end, limit_penalty, 1.0, volume_unit, total_weight)
    own = model.objective.sense if _has_objective(model) else None
    sense = check_sense(own, sense, "call model.add_objective(...) first")

    scenarios, found, labelled = read_volumes(model, end, variables, weight)
    scale = scale._replace(weight=read_weights(weight, scenarios))
    labels = [label for each in found if isinstance(each, Volume) for label in each.terms]
    volumes = check_volumes(end, found, scale, attached_weights(model, labels))
    if not ignore_unmatched:
        warn_of_excluded(end, labelled)
    return add_block(model, end, scale, sense, compact, volumes, scenarios)


class LinopyBlock(_Block):
    """End values in a model, as `attach` returns them.

    Attributes:
        model: The `linopy.Model`.
        end: The result that the block holds now.
        name: The name of both its variable and its constraint.
        scenarios: Their labels, in the order of the variables and of `marginal_values`; or None.
    """

    def __init__(
        self,
        model: Any,
        end: EndValues,
        block: LPBlock,
        name: str,
        scale: Scaling | None = None,
        compact: bool = True,
        volumes: Sequence[Volume] = (),
        scenarios: Sequence[Any] | None = None,
    ) -> None:
        super().__init__(end, block, scale, compact, volumes)
        self.model, self.name, self.scenarios = model, name, scenarios

    def __repr__(self) -> str:
        return f"<LinopyBlock {self.name!r}: week {self.end.week}>"

    @property
    def cost(self) -> Any:
        """The expression that was added to the objective."""
        return _build_expression(self.model, self._block.cost, self._layers().labels.to_numpy())

    def _layers(self) -> Any:
        if self.name not in self.model.variables or self.name not in self.model.constraints:
            raise block_removed()
        return self.model.variables[self.name]

    def _find_factor(self) -> float:
        """The objective's factor on the block's costs; NaN if it lacks them, or has others."""
        layers = self._layers()
        positions, factors = _layers_in_objective(self.model, layers.labels.to_numpy())
        costs = np.bincount(positions[positions >= 0], factors[positions >= 0], layers.size)
        is_lost = self._block.cost.any() and (positions < 0).all()
        return np.nan if is_lost else self._factor_in(costs.astype(float))

    def _read_solution(self) -> tuple[Floats, float]:
        layers, factor = self._layers(), self._find_factor()
        if self.model.objective.sense != self._block.sense or not factor >= 0:
            raise objective_changed("set both first, or call update(end) after them")
        if self.model.status != "ok" or "solution" not in layers.data:
            raise not_solved()
        # A solver that reaches a limit is "ok" too, whether it has found a solution or not.
        if self.model.termination_condition != "optimal" and not _is_feasible(self.model):
            raise not_solved(f"the solver stopped with {self.model.termination_condition}")
        filled: Floats = layers.solution.to_numpy()
        if np.isnan(filled).any():
            raise not_solved()
        return filled, factor

    def _read_duals(self) -> tuple[Floats, EntriesOf]:
        model, rows = self.model, self.model.constraints[self.name]
        if "I" in model.type:
            raise no_duals()
        if model.termination_condition != "optimal" or not hasattr(rows, "dual"):
            raise no_duals(f"the solver gave none, and ended as {model.termination_condition}")
        return rows.dual.to_numpy(), _read_entries(model)

    def _read_terms(self) -> list[Terms]:
        return _terms_of(self.model, self._layers().name)

    def _read_weights(self) -> Weights:
        return attached_weights(self.model)

    def _read_sense(self) -> Sense:
        return self.model.objective.sense if _has_objective(self.model) else self._block.sense

    def _check_weight(self, weight: Any) -> Any:
        return read_weights(weight, self.scenarios)

    def _write(self, block: LPBlock, weight: Any) -> None:
        layers, factor = self._layers(), self._find_factor()
        # The new costs would be out of scale with the rest of the objective.
        if abs(factor) > 0 and not np.isclose(abs(factor), 1):
            raise factor_on_cost(factor)
        upper = layers.upper.copy(data=block.upper)
        # Later versions of linopy deprecate the assignment.
        if hasattr(layers, "update"):
            layers.update(upper=upper)
        else:
            layers.upper = upper
        layers.attrs["weight"] = weight
        if "solution" in layers.data:
            layers.solution = upper * np.nan
        _put_in_objective(self.model, block, layers.labels.to_numpy())


def _read_entries(model: Any) -> EntriesOf:
    """The entries of the blocks' variables, by label."""
    lp, blocks = model.matrices, []
    row_of, column_of = (require("pandas", "linopy").Index(x) for x in (lp.clabels, lp.vlabels))
    for name in _block_names(model):
        rows, notes = model.constraints[name].labels.to_numpy(), model.variables[name].attrs
        weight = notes.get("weight", 1.0)
        weights = np.repeat(weight, len(rows) // np.size(weight))
        is_plain = notes.get("is_plain", 0)
        blocks.append((row_of.get_indexer(rows), np.where(is_plain, weights, np.nan)))
    entries, duals = lp.A.tocoo(copy=True), np.nan_to_num(lp.dual)
    entries.eliminate_zeros()
    matrix = entries.row, lp.vlabels[entries.col], entries.data
    reduced = lp.c - entries.T @ duals + (lp.Q @ lp.sol if model.is_quadratic else 0)
    bounds = np.column_stack([reduced, lp.lb, lp.ub])
    sides = np.where(lp.sense == "<", -np.inf, lp.b), np.where(lp.sense == ">", np.inf, lp.b)
    return index_entries(
        matrix, duals, sides, blocks, lambda label: bounds[column_of.get_loc(label)]
    )


def _is_feasible(model: Any) -> bool:
    """Whether the model's constraints hold at its solution."""
    lp = model.matrices
    excess = lp.A @ lp.sol - lp.b
    miss = np.select([lp.sense == "<", lp.sense == ">"], [excess, -excess], np.abs(excess))
    return bool((miss <= _TOLERANCE * (1 + abs(lp.A) @ np.abs(lp.sol))).all())


def attached_weights(model: Any, labels: Sequence[int] | None = None) -> Weights:
    """The weights of all the model's blocks, or of those that have any of these variables."""
    weights = Weights()
    for name in _block_names(model):
        if labels is None or np.isin(model.constraints[name].vars.to_numpy(), labels).any():
            weights.add(_terms_of(model, name), model.variables[name].attrs.get("weight", 1.0))
    return weights


def _block_names(model: Any) -> list[str]:
    # The user may have a constraint with the same name, but only ours has this dimension.
    names = [name for name in model.constraints if name.startswith(BLOCK)]
    return [name for name in names if f"{name}_reservoir" in model.constraints[name].dims]


def _terms_of(model: Any, name: str) -> list[Terms]:
    """The user's variables in each row of a block. Their labels are lower than its layers'."""
    rows, first_layer = model.constraints[name], model.variables[name].range[0]
    labels, factors = rows.vars.to_numpy(), rows.coeffs.to_numpy()
    own = (labels != ABSENT) & (labels < first_layer)
    return [
        sum_terms(labels[row, kept].tolist(), factors[row, kept].tolist())
        for row, kept in enumerate(own)
    ]


def add_block(
    model: Any,
    end: EndValues,
    scale: Scaling,
    sense: Sense,
    compact: bool,
    volumes: Sequence[Volume],
    scenarios: Sequence[Any] | None = None,
) -> LinopyBlock:
    """Add a block, with a row for each of the checked `volumes`."""
    xarray, block = require("xarray", "linopy"), lay_out(end, scale, sense, compact, volumes)
    name = unused_name(BLOCK, [*model.variables, *model.constraints])
    # Each block gets its own dimensions, since linopy aligns dimensions that share a name.
    upper = xarray.DataArray(block.upper, {f"{name}_column": np.arange(len(block.upper))})
    layers = model.add_variables(lower=0.0, upper=upper, name=name).labels.to_numpy()
    # A netCDF file, which keeps these notes, cannot hold booleans.
    is_plain = np.array([not volume.is_expression for volume in volumes], np.int8)
    model.variables[name].attrs.update(weight=scale.weight, is_plain=is_plain)

    most = max(len(volume.terms) for volume in volumes)
    labels = np.hstack([np.full((len(volumes), most), ABSENT), layers.reshape(len(volumes), -1)])
    factors = np.where(labels == ABSENT, np.nan, -1.0)
    for row, volume in enumerate(volumes):
        labels[row, : len(volume.terms)] = list(volume.terms)
        factors[row, : len(volume.terms)] = list(volume.terms.values())
    texts = [f"{label} ({scenario})" for scenario in scenarios or () for label in end.labels]
    rows = {f"{name}_reservoir": texts or list(end.labels)}
    sides = xarray.DataArray([0.0 - volume.constant for volume in volumes], rows)
    model.add_constraints(_build_expression(model, factors, labels, rows), "=", sides, name=name)
    _put_in_objective(model, block, layers)
    return LinopyBlock(model, end, block, name, scale, compact, volumes, scenarios)


def _put_in_objective(model: Any, block: LPBlock, layers: Any) -> None:
    """Give the layers with these labels the block's costs, in place of any that they have."""
    objective, cost = model.objective, _build_expression(model, block.cost, layers)
    if _has_objective(model):
        own, kept = objective.expression, _layers_in_objective(model, layers)[0] < 0
        term = require("linopy.constants", "linopy").TERM_DIM
        cost = (own if kept.all() else own.isel({term: kept})) + cost
    # Assigning to `model.objective` would reset the sense to "min".
    objective.expression, objective.sense = cost, block.sense


def _layers_in_objective(model: Any, layers: Any) -> tuple[Any, Floats]:
    """For each of the objective's terms: its position among these labels or -1, and its factor."""
    own, term = model.objective.expression, require("linopy.constants", "linopy").TERM_DIM
    # A quadratic objective has two labels in each term, of which a linear term leaves one absent.
    labels = own.vars.transpose(..., term).to_numpy()
    positions = np.atleast_2d(labels).max(axis=0) - layers[0]
    return np.where(
        (positions >= 0) & (positions < len(layers)), positions, -1
    ), own.coeffs.to_numpy()


def _has_objective(model: Any) -> bool:
    """Whether the model's objective has any variable in it."""
    return bool((model.objective.vars.to_numpy() != ABSENT).any())


def _build_expression(model: Any, coefficients: Any, labels: Any, rows: Any = None) -> Any:
    dimensions = (*(rows or ()), require("linopy.constants", "linopy").TERM_DIM)
    terms = {"coeffs": (dimensions, np.array(coefficients)), "vars": (dimensions, labels)}
    data = require("xarray", "linopy").Dataset(terms, rows)
    return require("linopy", "linopy").LinearExpression(data, model)
