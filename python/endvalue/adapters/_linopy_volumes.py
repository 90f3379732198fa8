"""Lines up linopy's variables, expressions and weights by scenario and reservoir."""

import copy
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from endvalue._base.extras import require
from endvalue._base.labels import labelled, pandas_axis, split_labels
from endvalue._inputs.alignment import name_score
from endvalue.adapters._shared import Volume, check_weight, sum_terms
from endvalue.errors import InputError, listing
from endvalue.result import EndValues

ABSENT = -1
"""linopy's label for a variable that a mask has left out."""


def read_volumes(
    model: Any, end: EndValues, variables: Any, weight: Any
) -> tuple[list[Any] | None, list[Volume | str], Any]:
    """The scenarios, if any; each one's volumes in turn; and what bears the reservoirs' labels.

    Only a weight for each scenario allows their dimension, which might otherwise be the time.
    """
    linopy = require("linopy", "linopy")
    has_scenarios = hasattr(weight, "keys") or np.ndim(weight) > 0
    if not isinstance(variables, linopy.Variable | linopy.LinearExpression):
        arrays = [_describe(item, model) for item in end.align(variables, "variable")]
        if not hasattr(variables, "keys"):
            _check_order(end, arrays)
    else:
        whole = _describe(variables, model)
        dimension = _find_reservoirs(end, whole, has_scenarios)
        variables = [0] if dimension is None else _positions(whole.get_index(dimension))
        positions = end.align(variables, "variable")
        arrays = [whole if dimension is None else whole[{dimension: n}] for n in positions]

    parts = [_split_scenarios(array, has_scenarios) for array in arrays]
    if has_scenarios:
        _check_one_dimension(arrays, weight)
    scenarios = next((list(part) for part in parts if None not in part), None)
    for row, part in enumerate(parts):
        if None not in part and part.keys() != set(scenarios or ()):
            parts[row] = {None: f"its scenarios, {listing(list(part))}, are not those of the first"}
    found = [
        part[scenario] if scenario in part else copy.copy(part[None])
        for scenario in scenarios or [None]
        for part in parts
    ]
    _read_bounds(model, [x for x in found if isinstance(x, Volume) and not x.is_expression])
    return scenarios, found, variables


def _check_one_dimension(arrays: list[Any], weight: Any) -> None:
    """Refuse scenarios that go by several names, since one of those may be the time."""
    names = {str(x).lower() for array in arrays for x in array.dims if array.sizes[x] > 1}
    if table := split_labels(weight):
        # Numbers may label days as well as scenarios, so then only the dimension's name can tell.
        numbered = [axis for axis in table.axes if not any(isinstance(x, str) for x in axis.labels)]
        names |= {axis.name for axis in numbered if axis.name and not axis.name.startswith("dim_")}
    if len(names) > 1:
        raise InputError(
            f"the variables and weight have the dimensions {listing(sorted(names))}; select the "
            "end volumes, so that only one dimension of scenarios remains, with one name"
        )


def _check_order(end: EndValues, arrays: list[Any]) -> None:
    """Refuse items that were selected by the reservoirs' names, but are given in another order."""
    for name in arrays[0].coords:
        if all(name in array.coords and array[name].size == 1 for array in arrays):
            labels = tuple(array[name].item() for array in arrays)
            if labels != end.names and Counter(labels) == Counter(end.names):
                raise InputError(
                    f"the variables are labelled {listing(labels)}, but stand for "
                    f"{listing(end.names)}; give them by name, or in that order"
                )


def _find_reservoirs(end: EndValues, array: Any, has_scenarios: bool) -> Any:
    """The dimension that holds them; None if the array is for one reservoir."""
    scores = {x: name_score(end.reservoirs, pandas_axis(array.get_index(x))) for x in array.dims}
    dimensions = [name for name in scores if scores[name] == max(scores.values())]
    if has_scenarios:
        dimensions = [name for name in dimensions if "scen" not in str(name).lower()]
    long = [name for name in array.dims if array.sizes[name] > 1]
    dimensions = [name for name in dimensions if name in long] or dimensions[:1]
    if len(dimensions) > 1 or len(set(long) - set(dimensions)) > has_scenarios:
        raise InputError(
            f"the variables have the dimensions {dict(array.sizes)}; select the end volumes, so "
            "that only the reservoirs remain, as in volume.isel(time=-1). Scenarios may remain "
            "too, if weight has one number for each, and the reservoirs are labelled by name"
        )
    return dimensions[0] if dimensions else None


def _positions(index: Any) -> Any:
    """A Series of the places along a dimension, by its labels."""
    pandas = require("pandas", "linopy")
    # Elsewhere a named range of numbers counts as labels. But linopy names every dimension, so
    # here it stands for positions.
    is_range = isinstance(index, pandas.RangeIndex)
    return pandas.Series(range(len(index)), index.rename(None) if is_range else index)


def _split_scenarios(array: Any, has_scenarios: bool) -> dict[Any, Volume | str]:
    """One reservoir's volumes. Their one key is None if all scenarios share the volume."""
    long = [name for name in array.dims if array.sizes[name] > 1]
    if len(long) > has_scenarios:
        advice = "select the last period, and give weight one number for each scenario, if any"
        return {None: f"expected one variable, found {array.size}; {advice}"}
    dimensions = (long or array.dims) if has_scenarios else ()
    scenarios = array.get_index(dimensions[0]) if dimensions else [None]
    return dict(zip(scenarios, array.to_numpy().ravel(), strict=True))


def _describe(item: Any, model: Any) -> Any:
    """A DataArray in the item's shape, where each cell is a `Volume` or says what is wrong."""
    linopy, xarray = require("linopy", "linopy"), require("xarray", "linopy")
    scalar = linopy.variables.ScalarVariable
    if isinstance(item, linopy.expressions.ScalarLinearExpression):
        item = item.to_linexpr()
    # In early versions of linopy, a quadratic expression is a kind of linear one.
    is_expression = type(item) is linopy.LinearExpression
    if not (is_expression or isinstance(item, linopy.Variable | scalar)):
        fault = f"expected a variable or a linear expression, found {type(item).__name__}"
        return xarray.DataArray(np.array(fault, dtype=object))
    if isinstance(item, scalar):
        shape = xarray.DataArray(item.label)
    else:
        shape = item.const if is_expression else item.labels
    cells: list[Volume | str]
    if item.model is not model:
        cells = ["the variable belongs to another model"] * shape.size
    elif is_expression:
        terms = [x.transpose(*shape.dims, ...).to_numpy() for x in (item.vars, item.coeffs)]
        rows = [array.reshape(shape.size, item.nterm) for array in terms]
        cells = list(map(_expression, *rows, shape.to_numpy().ravel().tolist()))
    else:
        cells = list(map(_variable, shape.to_numpy().ravel().tolist()))
    return shape.copy(data=np.array(cells, dtype=object).reshape(shape.shape))


def _variable(label: int) -> Volume | str:
    return "the variable is masked out" if label == ABSENT else Volume({label: 1.0})


def _expression(labels: Any, factors: Any, constant: float) -> Volume | str:
    present = labels != ABSENT
    if not present.any():
        return "the expression has no variable, or is masked out"
    terms = sum_terms(labels[present].tolist(), factors[present].tolist())
    return Volume(terms, is_expression=True, constant=constant)


def _read_bounds(model: Any, volumes: list[Volume]) -> None:
    """Give each variable the upper bound that it has in the model, and not in a selection of it."""
    wanted = np.array([min(volume.terms) for volume in volumes])
    upper: dict[int, float] = {}
    for _, variable in model.variables.items():
        start, stop = variable.range
        if ((start <= wanted) & (wanted < stop)).any():
            labels = variable.labels
            bounds = variable.upper.broadcast_like(labels).transpose(*labels.dims).to_numpy()
            kept = np.isin(labels, wanted)
            upper.update(zip(labels.to_numpy()[kept].tolist(), bounds[kept].tolist(), strict=True))
    for volume, label in zip(volumes, wanted.tolist(), strict=True):
        volume.upper = upper.get(label, np.inf)


def read_weights(weight: Any, scenarios: Sequence[Any] | None) -> Any:
    """One weight, or an array with that of each scenario."""
    if scenarios is None:
        return check_weight(weight)
    given = labelled(weight)
    # Scenarios may be numbered, and then a Series' row numbers are their labels.
    if (
        hasattr(weight, "iloc")
        and len(weight) == len(scenarios)
        and set(weight.index) == set(scenarios)
    ):
        given = dict(weight)
    if isinstance(given, Mapping):
        given = [given[x] for x in scenarios] if given.keys() == set(scenarios) else []
    if np.shape(given) != (len(scenarios),):
        raise InputError(
            f"weight needs one number for each of the scenarios {listing(scenarios)}, by those "
            f"labels or in that order; found {weight!r}"
        )
    return np.array([check_weight(each) for each in given])
