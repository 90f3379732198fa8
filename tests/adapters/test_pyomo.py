import pickle

import pyomo.environ as pyo
import pytest

import endvalue as ev
from adapters.pair import COST, END, PRICE, VALUE, VOLUMES, WEEKS
from endvalue.adapters.pyomo import attach

# Not in the reservoirs' order.
NAMES = ["Lower", "Upper"]


def priced(price=PRICE):
    """A model with two periods, which pays for the volumes in the last."""
    model = pyo.ConcreteModel()
    model.volume = pyo.Var(NAMES, [1, 2], bounds=(0, None))
    if price:
        model.cost = pyo.Objective(expr=price * sum(model.volume[:, 2]))
    return model


def solve(model):
    pyo.SolverFactory("appsi_highs").solve(model)
    return pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))


@pytest.mark.parametrize(
    "select",
    [
        lambda v: v[:, 2],
        lambda v: pyo.Reference(v[:, 2]),
        lambda v: {name: v[name, 2] for name in NAMES},
        lambda v: [v["Upper", 2], v["Lower", 2]],
    ],
)
def test_variables_are_aligned_by_their_labels(select):
    model = priced()
    block = attach(model, END, select(model.volume))
    assert (solve(model), block.value()) == pytest.approx((COST, VALUE))
    assert [model.volume[name, 2].value for name in END.names] == pytest.approx(VOLUMES)


def test_scenarios_in_blocks_with_their_own_weights_and_units():
    model = pyo.ConcreteModel()
    model.scenario = pyo.Block(["wet", "dry"])
    wet, dry = model.scenario.values()
    wet.volume, dry.volume = pyo.Var(NAMES), pyo.Var(NAMES)
    kept = 0.25 * sum(wet.volume.values()) + 0.75e-3 * sum(dry.volume.values())
    model.profit = pyo.Objective(expr=-PRICE * kept, sense=pyo.maximize)
    first = attach(wet, END, wet.volume, weight=0.25)
    second = attach(dry, END, dry.volume, weight=0.75, volume_unit=1e-3)
    assert solve(model) == pytest.approx(-COST)
    assert dry.volume["Upper"].value == pytest.approx(50e3)
    assert (first.value(), second.value()) == pytest.approx((0.25 * VALUE, 0.75 * VALUE))


def test_weighted_blocks_may_share_variables_and_survive_a_clone():
    model = priced()
    for _ in range(2):
        attach(model, END, model.volume[:, 2], weight=0.5)
    clone = model.clone()
    with pytest.raises(ev.InputError, match="count its water twice"):
        attach(clone, END, clone.volume[:, 2])
    assert solve(clone) == pytest.approx(COST)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda v: {"variables": v}, "no variable for 'Upper'"),
        (lambda v: {"variables": 2 * [v["Upper", 2]]}, "the same variable as 'Upper'"),
        (lambda v: {"variables": priced().volume[:, 2]}, "another model"),
        (lambda v: {"variables": [v, 2 * v["Upper", 2]]}, "expected one variable"),
        (lambda v: {"end": WEEKS}, "pick one with at_week"),
        (lambda v: {"model": pyo.AbstractModel()}, "abstract"),
        (lambda v: {"model": v}, "expected a Pyomo ConcreteModel"),
    ],
)
def test_bad_input_leaves_the_model_alone(change, message):
    model = priced()
    arguments = {"model": model, "end": END, "variables": model.volume[:, 2]}
    with pytest.raises(ev.InputError, match=message):
        attach(**(arguments | change(model.volume)))
    assert (model.nvariables(), model.nconstraints()) == (4, 0)


def test_the_model_needs_one_objective_or_a_sense():
    model = priced(price=0)
    with pytest.raises(ev.InputError, match="no objective"):
        attach(model, END, model.volume[:, 2])
    attach(model, END, model.volume[:, 2], sense="max")
    assert solve(model) == pytest.approx(VALUE + 50 * 20_000 + 10 * 10_000)
    model.other = pyo.Objective(expr=model.volume["Upper", 1])
    with pytest.raises(ev.InputError, match="2 active objectives"):
        attach(model, END, model.volume[:, 1])


def test_a_later_objective_or_sense_is_noticed():
    model = priced()
    block = attach(model, END, model.volume[:, 2])
    with pytest.raises(ev.InputError, match="solve it first"):
        block.value()
    own = PRICE * sum(model.volume[:, 2])
    for objective, sense in ((own, pyo.minimize), (own + block.cost, pyo.maximize)):
        model.cost.expr, model.cost.sense = objective, sense
        with pytest.raises(ev.InputError, match="changed after the end values were attached"):
            block.value()
    model.cost.sense = pyo.minimize
    assert (solve(model), block.value()) == pytest.approx((COST, VALUE))


def test_a_model_and_its_block_can_be_pickled():
    model = priced()
    model, block = pickle.loads(pickle.dumps((model, attach(model, END, model.volume[:, 2]))))
    assert (solve(model), block.value()) == pytest.approx((COST, VALUE))
    with pytest.raises(ev.InputError, match="count its water twice"):
        attach(model, END, model.volume[:, 2])


def test_a_block_that_is_switched_off_has_no_value():
    model = priced()
    block = attach(model, END, model.volume[:, 2])
    block.component.deactivate()
    with pytest.raises(ev.InputError, match="switched off"):
        block.value()


@pytest.mark.parametrize("depth", [0, 1])
def test_a_block_within_one_that_is_switched_off_has_no_value(depth):
    model = priced()
    model.outer = pyo.Block()
    model.outer.inner = pyo.Block()
    block = attach(model.outer.inner, END, model.volume[:, 2])
    parent = [model.outer, model.outer.inner][depth]
    parent.deactivate()
    solve(model)
    with pytest.raises(ev.InputError, match="switched off"):
        block.value()
    parent.activate()
    assert (solve(model), block.value()) == pytest.approx((COST, VALUE))


def test_the_values_that_an_infeasible_solve_leaves_behind_have_no_worth():
    model = priced()
    model.floor = pyo.Param(mutable=True, initialize=0)
    model.enough = pyo.Constraint(expr=model.volume["Lower", 2] >= model.floor)
    block = attach(model, END, model.volume[:, 2])
    solve(model)
    model.floor = 21
    assert block.value() == pytest.approx(VALUE), "a change for the next solve is no failure"
    pyo.SolverFactory("appsi_highs").solve(model, load_solutions=False)
    with pytest.raises(ev.InputError, match=r"no solution .* break enough"):
        block.value()
    model.floor = 0
    assert block.value() == pytest.approx(VALUE)
    model.volume["Lower", 2].setlb(21)
    with pytest.raises(ev.InputError, match=r"break volume\[Lower,2\]"):
        block.value()


def test_a_solution_keeps_its_worth_while_other_solves_are_prepared_and_run():
    model = priced()
    model.start, model.spare = pyo.Var(), pyo.Var()
    model.same = pyo.Constraint(expr=model.start == model.volume["Lower", 2])
    block = attach(model, END, model.volume[:, 2])
    solve(model)
    level = model.start.value
    model.start.fix(level + 5)
    assert block.value() == pytest.approx(VALUE)
    model.start.fix(level)
    solve(priced())
    assert block.value() == pytest.approx(VALUE)


def test_eight_digits_and_a_large_coefficient_are_no_failed_solve():
    model = priced()
    model.flow = pyo.Var()
    model.demand = pyo.Constraint(expr=30_000 * model.flow == 100_000)
    block = attach(model, END, model.volume[:, 2])
    solve(model)
    # This is what CBC would have written.
    model.flow = 3.3333333
    solve(priced())
    assert block.value() == pytest.approx(VALUE)
