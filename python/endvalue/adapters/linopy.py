"""End values in a `linopy.Model`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.extras import require
from endvalue.adapters._shared import (
    BLOCK,
    Variable,
    block_removed,
    check_scaling,
    check_sense,
    check_variables,
    not_solved,
    objective_changed,
    unused_name,
    warn_of_excluded,
    water_worth,
)
from endvalue.errors import InputError
from endvalue.lp import LPBlock, Sense
from endvalue.result import EndValues

__all__ = ["LinopyBlock", "attach"]

_ABSENT = -1
"""linopy's label for a variable that a mask has left out."""

# A solution may miss a constraint by this share of its terms, which is well over solvers' own.
_TOLERANCE = 1e-4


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
) -> LinopyBlock:
    """Add the end values to the model's objective. Set the objective and its sense first.

    Args:
        model: A `linopy.Model`.
        end: One week's result.
        variables: The end volumes: a `Variable` with one dimension, labelled by reservoir, or
            single variables by reservoir name or in the order of `end.names`.
        compact: Drop empty layers and merge neighbours of equal value.
        limit_penalty: Money per Mm³ above a maximum restriction.
        weight: Multiplies the values: a discount factor, a probability or an exchange rate.
        volume_unit: Mm³ in one unit of the variables: one number, or one for each reservoir.
        sense: "min" or "max", only for a model with no objective of its own.
        total_weight: What the weights of several blocks on one variable may add up to.
        ignore_unmatched: Accept `variables` for the reservoirs in `end.excluded`.

    Returns:
        The block, which tells its value after a solve.

    Raises:
        InputError: If a reservoir lacks a variable of its own in this model, the model has no
            objective, or a block of weight 1 would count water twice. The model stays as it was.

    Warns:
        InputWarning: If the weights on a variable sum to over `total_weight`, its upper bound
            exceeds its reservoir's volume, or its reservoir is excluded.
    """
    linopy = require("linopy", "linopy")
    if not isinstance(model, linopy.Model):
        raise InputError(f"expected a linopy.Model, found {type(model).__name__}")
    scale = check_scaling(end, limit_penalty, weight, volume_unit, total_weight)
    own = model.objective.sense if _has_objective(model) else None
    sense = check_sense(own, sense, "call model.add_objective(...) first")
    attached = attached_weights(model)
    scalar, upper = linopy.variables.ScalarVariable, _upper_bounds(model)

    def describe(item: Any) -> Variable | str:
        if not isinstance(item, linopy.Variable | scalar):
            return f"expected a variable, found {type(item).__name__}"
        if item.model is not model:
            return "the variable belongs to another model"
        labels = np.ravel(item.label if isinstance(item, scalar) else item.labels)
        if len(labels) != 1:
            return f"expected one variable, found {len(labels)}; select the last period"
        label = int(labels[0])
        if label == _ABSENT:
            return "the variable is masked out"
        return Variable(label, float(upper[label]), attached[label])

    if isinstance(variables, linopy.Variable):
        variables = _by_coordinate(variables, scalar)
    elif isinstance(variables, linopy.LinearExpression):
        raise InputError("expected variables, found an expression; to scale them, give volume_unit")
    found = check_variables(end, end.align(variables, "variable"), scale, describe)
    if not ignore_unmatched:
        warn_of_excluded(end, variables)
    block = scale.block(end, sense, compact)
    volumes = [variable.key for variable in found]
    return add_block(model, end, block, volumes, scale.weight)


def _by_coordinate(variable: Any, scalar: Any) -> Any:
    """Split a variable with one dimension into a Series of single variables, by its labels."""
    labels = variable.labels
    if labels.ndim == 0:
        return [variable]
    long = [name for name in labels.dims if labels.sizes[name] > 1]
    if labels.ndim > 1 and len(long) != 1:
        raise InputError(
            f"{variable.name!r} has the dimensions {dict(labels.sizes)}; select the end volumes, "
            "so that only the reservoirs remain, as in volume.isel(time=-1)"
        )
    if long:
        labels = labels.squeeze(drop=True)
    series = labels.to_series()
    if isinstance(series.index, require("pandas", "linopy").RangeIndex):
        # Elsewhere a named range of numbers counts as labels. But linopy names every dimension,
        # so here it stands for positions.
        series = series.rename_axis(None)
    return series.map(lambda label: scalar(int(label), variable.model))


def _upper_bounds(model: Any) -> Floats:
    """Every variable's upper bound, by label."""
    stop = max((variable.range[1] for _, variable in model.variables.items()), default=0)
    upper = np.full(stop, np.inf)
    for _, variable in model.variables.items():
        labels = variable.labels
        bounds = variable.upper.broadcast_like(labels).transpose(*labels.dims).to_numpy()
        present = labels.to_numpy() != _ABSENT
        upper[labels.to_numpy()[present]] = bounds[present]
    return upper


class LinopyBlock:
    """End values in a model, as `attach` returns them.

    Attributes:
        model: The `linopy.Model`.
        end: The result that the block holds.
        name: The name of both its variable and its constraint.
    """

    def __init__(self, model: Any, end: EndValues, block: LPBlock, name: str) -> None:
        self.model, self.end, self.name, self._block = model, end, name, block

    def __repr__(self) -> str:
        return f"<LinopyBlock {self.name!r}: week {self.end.week}>"

    @property
    def cost(self) -> Any:
        """The expression that was added to the objective."""
        layers = self.model.variables[self.name].labels.to_numpy()
        return _build_expression(self.model, self._block.cost, layers)

    def value(self) -> float:
        """What the water left in the solution is worth, in the objective's money.

        Raises:
            InputError: If the model is not solved, or has lost the end values.
        """
        if self.name not in self.model.variables or self.name not in self.model.constraints:
            raise block_removed()
        layers, objective = self.model.variables[self.name], self.model.objective
        valued = layers.labels.to_numpy()[self._block.cost != 0]
        if objective.sense != self._block.sense or not np.isin(valued, objective.vars).all():
            raise objective_changed("set both first, or add block.cost to the new objective")
        if self.model.status != "ok" or "solution" not in layers.data:
            raise not_solved()
        # A solver that reaches a limit is "ok" too, whether it has found a solution or not.
        if self.model.termination_condition != "optimal" and not _is_feasible(self.model):
            raise not_solved(f"the solver stopped with {self.model.termination_condition}")
        return water_worth(self._block, layers.solution.to_numpy())


def _is_feasible(model: Any) -> bool:
    """Whether the model's constraints hold at its solution."""
    lp = model.matrices
    excess = lp.A @ lp.sol - lp.b
    miss = np.select([lp.sense == "<", lp.sense == ">"], [excess, -excess], np.abs(excess))
    return bool((miss <= _TOLERANCE * (1 + abs(lp.A) @ np.abs(lp.sol))).all())


def attached_weights(model: Any) -> defaultdict[int, float]:
    """By a variable's label, the sum of the weights of the end values that it has."""
    weights: defaultdict[int, float] = defaultdict(float)
    for name in model.constraints:
        # The user may have a constraint with the same name, but only ours has this dimension.
        if name.startswith(BLOCK) and f"{name}_reservoir" in model.constraints[name].dims:
            weight = float(model.variables[name].attrs.get("weight", 1.0))
            for label in model.constraints[name].to_polars()["vars"]:
                weights[label] += weight
    return weights


def add_block(
    model: Any, end: EndValues, block: LPBlock, volumes: Sequence[int], weight: float
) -> LinopyBlock:
    """Add the block, with the variables labelled `volumes` as each row's end volume."""
    xarray = require("xarray", "linopy")
    name = unused_name(BLOCK, [*model.variables, *model.constraints])
    # Each block gets its own dimensions, since linopy aligns dimensions that share a name.
    upper = xarray.DataArray(block.upper, {f"{name}_column": np.arange(len(block.upper))})
    layers = model.add_variables(lower=0.0, upper=upper, name=name).labels.to_numpy()
    model.variables[name].attrs["weight"] = weight

    term = 1 + np.arange(len(layers)) - block.starts[block.reservoir]
    labels = np.full((len(volumes), 1 + term.max(initial=0)), _ABSENT)
    labels[:, 0], labels[block.reservoir, term] = volumes, layers
    coefficients = np.where(labels == _ABSENT, np.nan, -1.0)
    coefficients[:, 0] = 1.0
    rows = _build_expression(model, coefficients, labels, {f"{name}_reservoir": list(block.labels)})
    model.add_constraints(rows, "=", 0.0, name=name)

    added, objective = LinopyBlock(model, end, block, name), model.objective
    # Assigning to `model.objective` would reset the sense to "min".
    own = objective.expression
    objective.expression = own + added.cost if _has_objective(model) else added.cost
    objective.sense = block.sense
    return added


def _has_objective(model: Any) -> bool:
    """Whether the model's objective has any variable in it."""
    return bool((model.objective.vars.to_numpy() != _ABSENT).any())


def _build_expression(model: Any, coefficients: Any, labels: Any, rows: Any = None) -> Any:
    dimensions = (*(rows or ()), require("linopy.constants", "linopy").TERM_DIM)
    terms = {"coeffs": (dimensions, np.array(coefficients)), "vars": (dimensions, labels)}
    data = require("xarray", "linopy").Dataset(terms, rows)
    return require("linopy", "linopy").LinearExpression(data, model)
