"""End values in a `linopy.Model`."""

from typing import Any

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.extras import require
from endvalue.adapters import linopy_model
from endvalue.adapters._shared.checks import Variable, checked_sense, checked_variables
from endvalue.adapters._shared.scaling import scaling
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
) -> LinopyBlock:
    """Add the end values to the model's objective. Set the objective and its sense first.

    Args:
        variables: The end volumes: a `Variable` with one dimension, labelled by reservoir, or
            single variables by reservoir name or in the order of `end.names`.
        compact: Drop empty layers and merge neighbours of equal value.
        limit_penalty, weight, volume_unit, sense: As for `endvalue.adapters.highspy.attach`.
    """
    linopy = require("linopy", "linopy")
    if not isinstance(model, linopy.Model):
        raise InputError(f"expected a linopy.Model, found {type(model).__name__}")
    scale = scaling(end, limit_penalty, weight, volume_unit)
    own = model.objective.sense if linopy_model.has_objective(model) else None
    sense = checked_sense(own, sense, "call model.add_objective(...) first")
    attached = linopy_model.attached_labels(model)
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
        return Variable(label, float(upper[label]), label in attached)

    if isinstance(variables, linopy.Variable):
        variables = _by_coordinate(variables, scalar)
    elif isinstance(variables, linopy.LinearExpression):
        raise InputError("expected variables, found an expression; to scale them, give volume_unit")
    found = checked_variables(end, end.align(variables, "variable"), scale, describe)
    block = scale.block(end, sense, compact)
    return linopy_model.add_block(model, end, block, [variable.key for variable in found])


def _by_coordinate(variable: Any, scalar: Any) -> Any:
    """Single variables, as a Series that keeps the labels."""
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
    return labels.to_series().map(lambda label: scalar(int(label), variable.model))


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
