"""End values in a Pyomo model."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import takewhile
from typing import Any
from weakref import WeakKeyDictionary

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
from endvalue.errors import InputError, listing
from endvalue.lp import LPBlock, Sense
from endvalue.result import EndValues

# A variable may be off by this share of the solution's largest figure, as CBC writes eight digits.
_TOLERANCE = 1e-6
# Pyomo's flag for what cannot be evaluated.
_HAS_NO_VALUE = 4

# Each model's entries, which its scenarios share, kept with a key that changes at each solve.
_ENTRIES: WeakKeyDictionary[Any, tuple[object, EntriesOf]] = WeakKeyDictionary()


class PyomoBlock(_Block):
    """End values in a model, as `attach` returns them.

    `value` also raises if the last solve failed, as far as Pyomo can tell. `marginal_values` needs
    `model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)` before the solve.

    Attributes:
        component: The `Block` that was added, with the variables `layer`, the constraints
            `balance` (numbered as `end.names`, from 0) and the expression `cost`.
        end: The result that the block holds now.
    """

    _written: Any = None
    """What `cost` was last set to."""

    def __init__(
        self,
        component: Any,
        end: EndValues,
        block: LPBlock,
        scale: Scaling | None = None,
        compact: bool = True,
        volumes: Sequence[Volume] = (),
    ) -> None:
        super().__init__(end, block, scale, compact, volumes)
        # A component refers only weakly to its model, which could be freed while this is in use.
        self.component, self._model = component, component.model()

    def __repr__(self) -> str:
        return f"<PyomoBlock {self.component.name!r}: week {self.end.week}>"

    @property
    def cost(self) -> Any:
        """The expression that was added to the objective."""
        return self.component.cost

    def _find_objective(self, is_thorough: bool = False) -> Any:
        """The active objective. Unless thorough, scenarios' blocks are searched only if need be."""
        rows_are_on = all(row.active for row in self.component.balance.values())
        if not (rows_are_on and _is_switched_on(self.component)):
            raise block_removed()
        objective = _objective(self.component, descend=is_thorough)
        return _objective(self.component) if objective is None else objective

    def _is_term_of(self, objective: Any) -> bool:
        """Whether the objective is a sum with `cost` in it, which is quick to tell."""
        is_sum = isinstance(objective.expr, require("pyomo.core.expr", "pyomo").SumExpression)
        return is_sum and any(term is self.cost for term in reversed(objective.expr.args))

    def _has_layers(self, objective: Any) -> bool:
        layers = set(map(id, self.component.layer.values()))
        return not layers.isdisjoint(map(id, _variables_in(objective.expr)))

    def _find_factor(self, objective: Any) -> float:
        """The objective's factor on the block's costs; NaN if it lacks them, or has others."""
        if self.cost.expr is self._written and self._is_term_of(objective):
            # Adding `cost` again puts it at the end, so a long sum need not be read whole.
            last = takewhile(lambda term: hasattr(term, "expr"), reversed(objective.expr.args))
            return max(1.0, sum(term is self.cost for term in last))
        layers = list(self.component.layer.values())
        with _unfixed(layers):
            costs = _as_volume(objective).terms
        factor = self._factor_in(np.array([costs.get(id(layer), 0.0) for layer in layers]))
        return factor if factor or self._has_layers(objective) else np.nan

    def _read_solution(self) -> tuple[Floats, float]:
        objective, layers = self._find_objective(), list(self.component.layer.values())
        factor = self._find_factor(objective) if _sense(objective) == self._block.sense else np.nan
        if not factor >= 0:
            raise objective_changed("set both first, or call update(end) after them")
        filled = [layer.value for layer in layers]
        if None in filled:
            raise not_solved()
        is_stale = all(layer.stale for layer in layers)
        if is_stale and (broken := _find_broken(self.component.model())) is not None:
            raise not_solved(
                f"its values break {broken.name}, so the last solve failed or was not loaded"
            )
        return np.array(filled, dtype=float), factor

    def _read_duals(self) -> tuple[Floats, EntriesOf]:
        model, rows = self.component.model(), list(self.component.balance.values())
        duals = getattr(model, "dual", {})
        solve = require("pyomo.core.staleflag", "pyomo").StaleFlagManager.get_flag(0)
        state = solve, list(duals.values())
        if _ENTRIES.get(model, (None,))[0] != state:
            _ENTRIES[model] = state, _read_entries(model, self._find_objective(), duals)
        if not all(row in duals for row in rows):
            raise no_duals(
                "add model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT), and then solve it"
            )
        return np.array([duals[row] for row in rows]), _ENTRIES[model][1]

    def _read_terms(self) -> list[Terms]:
        return _terms_of(self.component)

    def _read_weights(self) -> Weights:
        return _attached_weights(self.component, set(map(id, self.component.end_variables)))

    def _read_sense(self) -> Sense:
        return _sense(self._find_objective()) or self._block.sense

    def _check_follows_cost(self, objective: Any) -> None:
        """Refuse an objective that would not take new values from `cost` as they are meant."""
        if (factor := self._find_factor(objective)) < 0:
            raise factor_on_cost(factor)
        # Layers that remain while `cost` is empty were copied out of it.
        before = self.cost.expr
        self.cost.expr = 0.0
        is_copied = self._has_layers(objective)
        self.cost.expr = before
        if is_copied:
            raise objective_changed("add block.cost itself to it, and no copy of its terms")

    def _write(self, block: LPBlock, weight: float, is_new: bool = False) -> None:
        pyo, component = require("pyomo.environ", "pyomo"), self.component
        objective, layers = self._find_objective(not is_new), list(component.layer.values())
        is_missing = is_new or objective is None
        if not (is_missing or self._is_term_of(objective)):
            is_missing = not self._has_layers(objective)
            self._check_follows_cost(objective)
        for layer, upper in zip(layers, block.upper.tolist(), strict=True):
            layer.setub(upper)
            layer.set_value(None)
        terms = zip(block.cost.tolist(), layers, strict=True)
        component.cost.expr = pyo.quicksum(cost * layer for cost, layer in terms)
        component.weight, self._written = weight, component.cost.expr
        if objective is None:
            component.del_component("objective")
            direction = pyo.maximize if block.sense == "max" else pyo.minimize
            component.objective = pyo.Objective(expr=component.cost, sense=direction)
        elif is_missing:
            objective.set_value(objective.expr + component.cost)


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
        variables: The end volumes: a `Var` or an `Expression` indexed by reservoir, a slice such
            as `model.volume[:, last]`, or single variables and linear expressions, by name or in
            the order of `end.names`. What an expression has beyond the reservoir's volume is worth
            nothing.
        compact: Merge neighbours of equal value. The columns that this empties stay, fixed at 0,
            since another week may need them.
        limit_penalty: Money per Mm³ above a maximum restriction.
        weight: Multiplies the values: a discount factor, a probability or an exchange rate.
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
    pyo = require("pyomo.environ", "pyomo")
    if getattr(model, "ctype", None) is not pyo.Block or not hasattr(model, "add_component"):
        raise InputError(f"expected a Pyomo ConcreteModel or Block, found {type(model).__name__}")
    if model.is_indexed() or not model.parent_component().is_constructed():
        raise InputError("the model is abstract or indexed; give one instance, or one block of it")
    scale = check_scaling(end, limit_penalty, weight, volume_unit, total_weight)
    objective = _objective(model)
    sense = check_sense(_sense(objective), sense, "add the Objective first")
    variables = _labelled(variables, pyo)
    given = end.align(variables, "variable")
    found = [_describe(item, model.model(), pyo) for item in given]
    keys = {key for each in found if isinstance(each, Volume) for key in each.terms}
    volumes = check_volumes(end, found, scale, _attached_weights(model, keys))
    if not ignore_unmatched:
        warn_of_excluded(end, variables)
    block = lay_out(end, scale, sense, compact, volumes)
    added = PyomoBlock(_add_rows(model, block, given, pyo), end, block, scale, compact, volumes)
    added._write(block, scale.weight, is_new=True)
    return added


def _describe(item: Any, model: Any, pyo: Any) -> Volume | str:
    is_variable = getattr(item, "ctype", None) is pyo.Var and not item.is_indexed()
    is_expression = (
        isinstance(item, require("pyomo.core.expr", "pyomo").NumericValue)
        and item.is_expression_type()
    )
    if not (is_variable or is_expression):
        return f"expected one variable or a linear expression, found {type(item).__name__}"
    if any(variable.model() is not model for variable in _variables_in(item)):
        return "the variable belongs to another model"
    if is_expression and not _standard_form(item).is_linear():
        return "the expression is not linear"
    return _as_volume(item)


def _as_volume(item: Any) -> Volume:
    if item.is_variable_type():
        return Volume({id(item): 1.0}, upper=math.inf if item.ub is None else item.ub)
    form = _standard_form(item)
    terms = sum_terms(map(id, form.linear_vars), form.linear_coefs)
    return Volume(terms, is_expression=True, constant=form.constant)


def _variables_in(expression: Any) -> list[Any]:
    return list(require("pyomo.core.expr", "pyomo").identify_variables(expression))


def _standard_form(expression: Any) -> Any:
    """Its linear terms and its constant, in which fixed variables count as numbers."""
    return require("pyomo.repn", "pyomo").generate_standard_repn(expression, quadratic=False)


def _terms_of(component: Any) -> list[Terms]:
    """The user's variables in each row of a block."""
    return [_as_volume(each).terms for each in component.end_volume.values()]


@contextmanager
def _unfixed(variables: Iterable[Any]) -> Iterator[None]:
    """Pyomo reads a fixed variable as a number, which hides its factors."""
    fixed = [variable for variable in variables if variable.fixed]
    for variable in fixed:
        variable.fixed = False
    try:
        yield
    finally:
        for variable in fixed:
            variable.fixed = True


def _read_entries(model: Any, objective: Any, duals: Any) -> EntriesOf:
    """The entries of all blocks' variables, by id. Solvers give reduced costs only on request."""
    pyo = require("pyomo.environ", "pyomo")
    variables = model.component_data_objects(pyo.Var, active=True)
    if any(not (each.is_continuous() or each.fixed or each.value is None) for each in variables):
        raise no_duals()
    ends: dict[int, Any] = {}
    rows: list[Any] = []
    blocks = []
    for block, own in _blocks_of(model):
        ends.update({id(variable): variable for variable in own})
        active = [place for place, row in block.balance.items() if row.active]
        is_plain = [block.end_volume[place].is_variable_type() for place in active]
        numbers = range(len(rows), len(rows) + len(active))
        blocks.append((numbers, np.where(is_plain, _weight_of(block), np.nan)))
        rows += [block.balance[place] for place in active]

    # The user's rows follow those of the blocks, if they have an end volume in them.
    ours = set(map(id, rows))
    with _unfixed(ends.values()):
        reduced, slopes_by_row = _gradient(objective.expr), [_gradient(row.body) for row in rows]
        for row in model.component_data_objects(pyo.Constraint, active=True):
            if id(row) not in ours and not ends.keys().isdisjoint(slopes := _gradient(row.body)):
                rows.append(row)
                slopes_by_row.append(slopes)
    row_duals, nonzeros = [duals.get(row, 0.0) for row in rows], []
    for number, slopes in enumerate(slopes_by_row):
        for key, slope in slopes.items():
            nonzeros.append((number, key, slope))
            reduced[key] -= row_duals[number] * slope
    bounds = {
        key: (reduced[key], *(2 * [end.value] if end.fixed else end.bounds))
        for key, end in ends.items()
    }
    sides = [row.lb for row in rows], [row.ub for row in rows]
    return index_entries(zip(*nonzeros, strict=True), row_duals, sides, blocks, bounds.__getitem__)


def _gradient(expression: Any) -> defaultdict[int, float]:
    """By a variable's id, at the solution."""
    form = _standard_form(expression)
    slopes = defaultdict(float, zip(map(id, form.linear_vars), form.linear_coefs, strict=True))
    if curved := list(form.nonlinear_vars):
        differentiate = require("pyomo.core.expr.calculus.derivatives", "pyomo").differentiate
        for key, slope in zip(
            map(id, curved), differentiate(form.nonlinear_expr, wrt_list=curved), strict=True
        ):
            slopes[key] += slope
    return slopes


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
        factors = _standard_form(row.body).linear_coefs
        if -row.slack() > slack * max(map(abs, factors), default=1):
            return row
    faults = search.find_infeasible_bounds(model, slack)
    return next((variable for variable, flags in faults if not flags & _HAS_NO_VALUE), None)


def _blocks_of(model: Any) -> Iterator[tuple[Any, Iterable[Any]]]:
    """The whole model's blocks of end values, each with the user's variables in it."""
    for block in model.model().block_data_objects(active=True):
        if block.local_name.startswith(BLOCK) and hasattr(block, "end_volume"):
            # Pickles from earlier releases have only plain variables, and may lack a weight.
            yield block, getattr(block, "end_variables", block.end_volume.values())


def _weight_of(block: Any) -> float:
    return float(require("pyomo.environ", "pyomo").value(getattr(block, "weight", 1.0)))


def _attached_weights(model: Any, keys: set[int]) -> Weights:
    """The weights of the whole model's blocks that have any of the variables with these ids."""
    weights = Weights()
    for block, variables in _blocks_of(model):
        if not keys.isdisjoint(map(id, variables)):
            weights.add(_terms_of(block), _weight_of(block))
    return weights


def _labelled(variables: Any, pyo: Any) -> Any:
    # A slice iterates in the order of its set, which need not be the reservoirs'.
    if type(variables).__name__ == "IndexedComponent_slice":
        return pyo.Reference(variables)
    if (
        getattr(variables, "ctype", None) in (pyo.Var, pyo.Expression)
        and not variables.is_indexed()
    ):
        return [variables]
    return variables


def _add_rows(model: Any, block: LPBlock, volumes: list[Any], pyo: Any) -> Any:
    """A new `Block`, whose layers have no sizes or costs yet."""
    component = pyo.Block(concrete=True)
    model.add_component(unused_name(BLOCK, dir(model)), component)
    # Pyomo keeps any rule that it is given, and a model with a local function cannot be pickled.
    component.layer = pyo.Var(range(len(block.upper)), bounds=(0.0, None))
    layers = list(component.layer.values())
    component.end_volume = dict(enumerate(volumes))
    component.end_variables = [variable for each in volumes for variable in _variables_in(each)]
    component.balance = pyo.Constraint(range(len(volumes)))
    for row, volume in enumerate(volumes):
        own = layers[block.starts[row] : block.starts[row + 1]]
        component.balance[row] = volume - sum(own) == 0
    component.cost = pyo.Expression(expr=0.0)
    component.weight = pyo.Param(initialize=0.0, mutable=True)
    return component


def _objective(block: Any, descend: bool = True) -> Any:
    """The active objective of the whole model, or None."""
    kind = require("pyomo.environ", "pyomo").Objective
    active = list(block.model().component_data_objects(kind, active=True, descend_into=descend))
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
