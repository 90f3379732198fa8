"""End values in a `linopy.Model`."""

from typing import Any

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.extras import require
from endvalue.adapters import linopy_model
from endvalue.adapters._shared.checks import Variable, check_sense, check_variables
from endvalue.adapters._shared.scaling import check_scaling
from endvalue.adapters.linopy_model import ABSENT, LinopyBlock
from endvalue.errors import InputError
from endvalue.lp import Sense
from endvalue.result import EndValues

__all__ = ["LinopyBlock", "attach"]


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

    Returns:
        The block, which tells its value after a solve.

    Raises:
        InputError: If a reservoir lacks a variable of its own in this model, the model has no
            objective, or a block of weight 1 would count water twice. The model stays as it was.

    Warns:
        InputWarning: If the weights on a variable sum to over `total_weight`, or its upper bound
            exceeds its reservoir's volume.
    """
    linopy = require("linopy", "linopy")
    if not isinstance(model, linopy.Model):
        raise InputError(f"expected a linopy.Model, found {type(model).__name__}")
    scale = check_scaling(end, limit_penalty, weight, volume_unit, total_weight)
    own = model.objective.sense if linopy_model.has_objective(model) else None
    sense = check_sense(own, sense, "call model.add_objective(...) first")
    attached = linopy_model.attached_weights(model)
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
        if label == ABSENT:
            return "the variable is masked out"
        return Variable(label, float(upper[label]), attached[label])

    if isinstance(variables, linopy.Variable):
        variables = _by_coordinate(variables, scalar)
    elif isinstance(variables, linopy.LinearExpression):
        raise InputError("expected variables, found an expression; to scale them, give volume_unit")
    found = check_variables(end, end.align(variables, "variable"), scale, describe)
    block = scale.block(end, sense, compact)
    volumes = [variable.key for variable in found]
    return linopy_model.add_block(model, end, block, volumes, scale.weight)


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
        present = labels.to_numpy() != ABSENT
        upper[labels.to_numpy()[present]] = bounds[present]
    return upper
