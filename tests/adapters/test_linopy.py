import pickle

import linopy
import pandas as pd
import pytest

import endvalue as ev
from adapters.pair import COST, END, PRICE, VALUE, VOLUMES, WEEKS
from endvalue.adapters.linopy import attach

# Not in the reservoirs' order, and with one that gets no end value.
NAMES = pd.Index(["Lower", "Pond", "Upper"], name="reservoir")


def priced(price=PRICE, **bounds):
    """A model with two periods, which pays for the volumes in the last."""
    model = linopy.Model()
    volume = model.add_variables(0, coords=[pd.RangeIndex(2, name="time"), NAMES], **bounds)
    if price:
        model.add_objective(price * volume.isel(time=-1).sum())
    return model, volume


def solve(model):
    model.solve("highs", io_api="direct", output_flag=False)
    return model.objective.value


@pytest.mark.parametrize(
    "select",
    [
        lambda v: v.isel(time=-1),
        lambda v: v.isel(time=[-1]),
        lambda v: {"Upper": v.loc[1, "Upper"], "Lower": v.at[1, "Lower"]},
    ],
)
def test_variables_are_aligned_by_their_labels(select):
    model, volume = priced()
    block = attach(model, END, select(volume))
    assert (solve(model), block.value()) == pytest.approx((COST, VALUE))
    assert volume.solution.loc[1, ["Upper", "Lower"]].values == pytest.approx(VOLUMES)


def test_two_scenarios_with_their_own_weights_and_units():
    model = linopy.Model()
    wet = model.add_variables(0, coords=[NAMES], name="end_values")
    dry = model.add_variables(0, coords=[pd.RangeIndex(2, name="number")])
    model.add_objective(-PRICE * (0.25 * wet.sum() + 0.75e-3 * dry.sum()), sense="max")
    first = attach(model, END, wet, weight=0.25)
    second = attach(model, END, dry, weight=0.75, volume_unit=1e-3, compact=False)
    model.solve("highs", output_flag=False)
    assert dry.solution.values == pytest.approx([50e3, 10e3])
    assert (first.value(), second.value()) == pytest.approx((0.25 * VALUE, 0.75 * VALUE))
    assert model.objective.value == pytest.approx(-COST)


def test_a_quadratic_objective_is_kept():
    model, volume = priced(price=0)
    last = volume.isel(time=-1, drop=True)
    model.add_objective((2500 * last * last).sum())
    attach(model, END, last)
    solve(model)
    # A marginal cost of 5,000 × volume meets the bottom layers at 12 and 6.
    assert volume.solution.loc[1, ["Upper", "Lower"]].values == pytest.approx([12, 6], rel=1e-5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda v: {"variables": v}, "select the end volumes"),
        (lambda v: {"variables": v.loc[1, ["Upper", "Pond"]]}, "no variable for 'Lower'"),
        (lambda v: {"variables": 2 * [v.loc[1, "Pond"]]}, "the same variable as 'Upper'"),
        (lambda v: {"variables": 2 * [v.loc[:, "Pond"]]}, "found 2; select the last period"),
        (lambda v: {"variables": priced()[1].isel(time=-1)}, "another model"),
        (lambda v: {"variables": 2 * [v.loc[1, "Pond"] ** 2]}, "found QuadraticExpression"),
        (lambda v: {"variables": [0, 1]}, "or a linear expression, found int"),
        (lambda v: {"end": WEEKS}, "pick one with at_week"),
    ],
)
def test_bad_input_leaves_the_model_alone(change, message):
    model, volume = priced()
    with pytest.raises(ev.InputError, match=message):
        attach(model, **({"end": END, "variables": volume.isel(time=-1)} | change(volume)))
    assert (len(model.variables), len(model.constraints)) == (1, 0)


def test_a_masked_variable_is_refused():
    model, _ = priced()
    masked = model.add_variables(coords=[NAMES], mask=pd.Series([False, True, True], NAMES))
    with pytest.raises(ev.InputError, match="'Lower': the variable is masked out"):
        attach(model, END, masked)


def test_bounds_above_the_reservoirs_volume_warn():
    model, _ = priced()
    volume = model.add_variables(0, pd.Series([25.0, 1e3, 100], NAMES))
    with pytest.warns(ev.InputWarning, match=r"of 'Lower' allow .* 25 Mm³ against 20"):
        attach(model, END, volume)


def test_a_model_without_an_objective_needs_a_sense():
    model, volume = priced(price=0)
    with pytest.raises(ev.InputError, match="no objective"):
        attach(model, END, volume.isel(time=-1))
    attach(model, END, volume.isel(time=-1), sense="max")
    assert solve(model) == pytest.approx(VALUE + 50 * 20_000 + 10 * 10_000)


def test_attaching_twice_and_a_later_objective_are_noticed():
    model, volume = priced()
    block = attach(model, END, volume.isel(time=-1))
    with pytest.raises(ev.InputError, match="count its water twice"):
        attach(model, END, volume.isel(time=-1))
    with pytest.raises(ev.InputError, match="solve it first"):
        block.value()
    own = PRICE * volume.sum()
    for objective, sense in ((own, "min"), (own + block.cost, "max")):
        model.add_objective(objective, overwrite=True, sense=sense)
        with pytest.raises(ev.InputError, match="changed after the end values were attached"):
            block.value()
    model.objective.sense = "min"
    assert (solve(model), block.value()) == pytest.approx((COST, VALUE))


def test_weights_survive_a_pickle_and_a_netcdf_file(tmp_path):
    model, volume = priced(name="volume")
    attach(model, END, volume.isel(time=-1), weight=0.75)
    model.to_netcdf(tmp_path / "model.nc")
    for copy in (pickle.loads(pickle.dumps(model)), linopy.read_netcdf(tmp_path / "model.nc")):
        attach(copy, END, copy.variables["volume"].isel(time=-1), weight=0.25)
        assert solve(copy) == pytest.approx(COST)


def test_a_block_without_its_constraint_has_no_value():
    model, volume = priced()
    block = attach(model, END, volume.isel(time=-1))
    model.remove_constraints(block.name)
    with pytest.raises(ev.InputError, match="was deleted"):
        block.value()


def test_a_solve_that_finds_no_solution_gives_no_value():
    model, volume = priced()
    block = attach(model, END, volume.isel(time=-1))
    solve(model)
    model.add_constraints(volume.loc[1, "Lower"] + volume.loc[1, "Upper"] >= 121)
    for stop in ({}, {"simplex_iteration_limit": 0, "presolve": "off"}):
        model.solve("highs", io_api="direct", output_flag=False, **stop)
        with pytest.raises(ev.InputError, match="has no solution"):
            block.value()
