"""Reads from and adds to a `linopy.Model`, for the linopy and PyPSA adapters."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from endvalue._base.extras import require
from endvalue.adapters._shared import names
from endvalue.adapters._shared.checks import block_removed, not_solved, objective_changed
from endvalue.adapters._shared.scaling import water_worth
from endvalue.lp import LPBlock
from endvalue.result import EndValues

ABSENT = -1
"""linopy's label for a variable that a mask has left out."""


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
        return water_worth(self._block, layers.solution.to_numpy())


def attached_weights(model: Any) -> defaultdict[int, float]:
    """By a variable's label, the sum of the weights of the end values that it has."""
    weights: defaultdict[int, float] = defaultdict(float)
    for name in model.constraints:
        # The user may have a constraint with the same name, but only ours has this dimension.
        if name.startswith(names.BLOCK) and f"{name}_reservoir" in model.constraints[name].dims:
            weight = float(model.variables[name].attrs.get("weight", 1.0))
            for label in model.constraints[name].to_polars()["vars"]:
                weights[label] += weight
    return weights


def add_block(
    model: Any, end: EndValues, block: LPBlock, volumes: Sequence[int], weight: float
) -> LinopyBlock:
    """Add the block, with the variables labelled `volumes` as each row's end volume."""
    xarray = require("xarray", "linopy")
    name = names.unused_name(names.BLOCK, [*model.variables, *model.constraints])
    # Each block gets its own dimensions, since linopy aligns dimensions that share a name.
    upper = xarray.DataArray(block.upper, {f"{name}_column": np.arange(len(block.upper))})
    layers = model.add_variables(lower=0.0, upper=upper, name=name).labels.to_numpy()
    model.variables[name].attrs["weight"] = weight

    term = 1 + np.arange(len(layers)) - block.starts[block.reservoir]
    labels = np.full((len(volumes), 1 + term.max(initial=0)), ABSENT)
    labels[:, 0], labels[block.reservoir, term] = volumes, layers
    coefficients = np.where(labels == ABSENT, np.nan, -1.0)
    coefficients[:, 0] = 1.0
    rows = _build_expression(model, coefficients, labels, {f"{name}_reservoir": list(block.labels)})
    model.add_constraints(rows, "=", 0.0, name=name)

    added, objective = LinopyBlock(model, end, block, name), model.objective
    # Assigning to `model.objective` would reset the sense to "min".
    own = objective.expression
    objective.expression = own + added.cost if has_objective(model) else added.cost
    objective.sense = block.sense
    return added


def has_objective(model: Any) -> bool:
    """Whether the model's objective has any variable in it."""
    return bool((model.objective.vars.to_numpy() != ABSENT).any())


def _build_expression(model: Any, coefficients: Any, labels: Any, rows: Any = None) -> Any:
    dimensions = (*(rows or ()), require("linopy.constants", "linopy").TERM_DIM)
    terms = {"coeffs": (dimensions, np.array(coefficients)), "vars": (dimensions, labels)}
    data = require("xarray", "linopy").Dataset(terms, rows)
    return require("linopy", "linopy").LinearExpression(data, model)
