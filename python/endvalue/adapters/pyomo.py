"""End values in a Pyomo model."""

import math
from collections import defaultdict
from typing import Any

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
from endvalue.errors import InputError, listing
from endvalue.lp import LPBlock, Sense
from endvalue.result import EndValues

# A variable may be off by this share of the solution's largest figure, as CBC writes eight digits.
_TOLERANCE = 1e-6
# Pyomo's flag for what cannot be evaluated.
_HAS_NO_VALUE = 4


class PyomoBlock:
    """End values in a model, as `attach` returns them.

    Attributes:
        component: The `Block` that was added, with the variables `layer`, the constraints
            `balance` (numbered as `end.names`, from 0) and the expression `cost`.
        end: The result that the block holds.
    """

    def __init__(self, component: Any, end: EndValues, block: LPBlock) -> None:
        self.component, self.end, self._block = component, end, block

    def __repr__(self) -> str:
        return f"<PyomoBlock {self.component.name!r}: week {self.end.week}>"

    @property
    def cost(self) -> Any:
        """The expression that was added to the objective."""
        return self.component.cost

    def value(self) -> float:
        """What the water left in the solution is worth, in the objective's money.

        Raises:
            InputError: If the model is not solved, or has lost the end values; also if the last
                solve failed, as far as Pyomo can tell.
        """
        rows_are_on = all(row.active for row in self.component.balance.values())
        if not (rows_are_on and _is_switched_on(self.component)):
            raise block_removed()
        objective, layers = _objective(self.component), list(self.component.layer.values())
        identify = require("pyomo.core.expr", "pyomo").identify_variables
        present = set() if objective is None else set(map(id, identify(objective.expr)))
        valued = {id(layer) for layer, cost in zip(layers, self._block.cost, strict=True) if cost}
        if _sense(objective) != self._block.sense or not valued <= present:
            raise objective_changed("set both first, or add block.cost to the new objective")
        filled = [layer.value for layer in layers]
        if None in filled:
            raise not_solved()
        if (broken := _find_broken(self.component.model())) is not None:
            raise not_solved(
                f"its values break {broken.name}, so the last solve failed or was not loaded"
            )
        return water_worth(self._block, filled)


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
) -> PyomoBlock:
    """Add the end values to the active objective. Set the objective and its sense first.

    The model can still be cloned and pickled. A persistent solver that does not track changes must
    be given the model after this call.

    Args:
        model: A concrete model, or one of its blocks.
        end: One week's result.
        variables: The end volumes: a `Var` indexed by reservoir, a slice such as
            `model.volume[:, last]`, or single variables by name or in the order of `end.names`.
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
    pyo = require("pyomo.environ", "pyomo")
    if getattr(model, "ctype", None) is not pyo.Block or not hasattr(model, "add_component"):
        raise InputError(f"expected a Pyomo ConcreteModel or Block, found {type(model).__name__}")
    if model.is_indexed() or not model.parent_component().is_constructed():
        raise InputError("the model is abstract or indexed; give one instance, or one block of it")
    scale = check_scaling(end, limit_penalty, weight, volume_unit, total_weight)
    objective = _objective(model)
    sense = check_sense(_sense(objective), sense, "add the Objective first")
    attached = _attached_weights(model, pyo)

    def describe(item: Any) -> Variable | str:
        if getattr(item, "ctype", None) is not pyo.Var or item.is_indexed():
            return f"expected one variable, found {type(item).__name__}"
        if item.model() is not model.model():
            return "the variable belongs to another model"
        return Variable(id(item), math.inf if item.ub is None else item.ub, attached[id(item)])

    variables = _labelled(variables, pyo)
    volumes = end.align(variables, "variable")
    check_variables(end, volumes, scale, describe)
    if not ignore_unmatched:
        warn_of_excluded(end, variables)
    block = scale.block(end, sense, compact)
    component = _add_block(model, block, volumes, pyo)
    component.weight = pyo.Param(initialize=scale.weight)
    if objective is None:
        direction = pyo.maximize if sense == "max" else pyo.minimize
        component.objective = pyo.Objective(expr=component.cost, sense=direction)
    else:
        objective.set_value(objective.expr + component.cost)
    return PyomoBlock(component, end, block)


def _is_switched_on(block: Any) -> bool:
    """A solver passes over all that lies within a block that is switched off."""
    parent = block.parent_block()
    return bool(block.active and (parent is None or _is_switched_on(parent)))


def _find_broken(model: Any) -> Any:
    """A constraint or a variable that shows the values to be left over from an earlier solve.

    They are all stale once any model has begun a solve. Until then, a constraint that they break
    has only been changed for the next one.
    """
    variables = list(model.component_data_objects(require("pyomo.environ", "pyomo").Var))
    if not all(variable.stale for variable in variables):
        return None
    slack = _TOLERANCE * (1 + max(abs(variable.value or 0) for variable in variables))
    search = require("pyomo.util.infeasible", "pyomo")
    for row, _, flags in search.find_infeasible_constraints(model, slack):
        if flags & _HAS_NO_VALUE:
            continue
        # A variable's rounding grows with its coefficient.
        factors = require("pyomo.repn", "pyomo").generate_standard_repn(row.body).linear_coefs
        if -row.slack() > slack * max(map(abs, factors), default=1):
            return row
    faults = search.find_infeasible_bounds(model, slack)
    return next((variable for variable, flags in faults if not flags & _HAS_NO_VALUE), None)


def _attached_weights(model: Any, pyo: Any) -> defaultdict[int, float]:
    """By a variable's id, the sum of the weights of the end values that it has."""
    weights: defaultdict[int, float] = defaultdict(float)
    for other in model.model().block_data_objects(active=True):
        if other.local_name.startswith(BLOCK) and hasattr(other, "end_volume"):
            for volume in other.end_volume.values():
                weights[id(volume)] += pyo.value(getattr(other, "weight", 1.0))
    return weights


def _labelled(variables: Any, pyo: Any) -> Any:
    # A slice iterates in the order of its set, which need not be the reservoirs'.
    if type(variables).__name__ == "IndexedComponent_slice":
        return pyo.Reference(variables)
    if getattr(variables, "ctype", None) is pyo.Var and not variables.is_indexed():
        return [variables]
    return variables


def _add_block(model: Any, block: LPBlock, volumes: list[Any], pyo: Any) -> Any:
    component = pyo.Block(concrete=True)
    model.add_component(unused_name(BLOCK, dir(model)), component)
    # Pyomo keeps any rule that it is given, and a model with a local function cannot be pickled.
    component.layer = pyo.Var(range(len(block.upper)), bounds=(0.0, None))
    layers = list(component.layer.values())
    for layer, upper in zip(layers, block.upper.tolist(), strict=True):
        layer.setub(upper)
    component.end_volume = pyo.Reference(volumes, ctype=None)
    component.balance = pyo.Constraint(range(len(volumes)))
    for row, volume in enumerate(volumes):
        own = layers[block.starts[row] : block.starts[row + 1]]
        component.balance[row] = volume - sum(own) == 0
    terms = zip(block.cost.tolist(), layers, strict=True)
    component.cost = pyo.Expression(expr=pyo.quicksum(cost * layer for cost, layer in terms))
    return component


def _objective(block: Any) -> Any:
    """The active objective of the whole model, or None."""
    kind = require("pyomo.environ", "pyomo").Objective
    active = list(block.model().component_data_objects(kind, active=True))
    if len(active) > 1:
        raise InputError(
            f"the model has {len(active)} active objectives "
            f"({listing([objective.name for objective in active])}); deactivate all but one"
        )
    return active[0] if active else None


def _sense(objective: Any) -> Sense | None:
    if objective is None:
        return None
    return "min" if objective.is_minimizing() else "max"
