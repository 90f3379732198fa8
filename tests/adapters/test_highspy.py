import highspy
import numpy as np
import pandas as pd
import pytest

import endvalue as ev
from adapters.pair import COST, END, PRICE, RESERVOIRS, VALUE, VOLUMES, WATER_VALUES, WEEKS
from endvalue.adapters.highspy import attach

MAX = highspy.ObjSense.kMaximize


def empty_model():
    model = highspy.Highs()
    model.silent()
    return model


def priced(price=PRICE, **bounds):
    model = empty_model()
    return model, [model.addVariable(obj=price, name=name, **bounds) for name in ("u", "l")]


@pytest.mark.parametrize(
    "given",
    [
        lambda v: v,
        lambda v: {"Lower": v[1], "Upper": v[0], "Other": None},
        lambda v: pd.Series({"Lower": 1, "Upper": 0}),
        lambda v: np.array([0, 1]),
        lambda v: ["u", "l"],
    ],
)
def test_variables_go_by_name_or_in_order(given):
    model, volumes = priced()
    block = attach(model, END, given(volumes))
    model.run()
    assert model.vals(volumes) == pytest.approx(VOLUMES)
    assert (model.getObjectiveValue(), block.value()) == pytest.approx((COST, VALUE))


def test_two_scenarios_with_their_own_weights_and_units():
    model = empty_model()
    wet = model.addVariables(["Lower", "Upper"], obj=0.25 * PRICE)
    dry = model.addVariables(2, obj=0.75 * PRICE * 1e-6)
    first = attach(model, END, wet, weight=0.25)
    second = attach(model, END, dry, weight=0.75, volume_unit=1e-6)
    model.run()
    assert model.vals(dry) == pytest.approx([50e6, 10e6])
    assert (first.value(), second.value()) == pytest.approx((0.25 * VALUE, 0.75 * VALUE))
    assert model.getObjectiveValue() == pytest.approx(COST)


def test_a_quadratic_objective_is_kept():
    model, volumes = priced(price=0)
    # Marginal costs of 1,000 × volume and 5,000 × volume meet the layers at 50 and 6.
    model.passHessian(2, 2, 1, np.array([0, 1]), np.array([0, 1]), np.array([1e3, 5e3]))
    attach(model, END, volumes)
    model.run()
    assert model.vals(volumes) == pytest.approx([50, 6], rel=1e-5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda v: {"variables": {"Upper": v[0]}}, "no variable for 'Lower'"),
        (lambda v: {"variables": [v[0], "u"]}, "'Lower' has the same variable as 'Upper'"),
        (lambda v: {"variables": [v[0], priced()[1][1]]}, "'Lower': .* another model"),
        (lambda v: {"variables": [v[0], v[1] <= 2]}, "found a constraint"),
        (lambda v: {"variables": [v[0], 1e-10 * v[1]]}, "HiGHS takes factors between"),
        (lambda v: {"variables": [v[0], v[1] + np.nan]}, "holds NaN"),
        (lambda v: {"variables": [0, -1]}, "column -1 is not among the model's 2"),
        (lambda v: {"variables": [False, True]}, "found bool"),
        (lambda v: {"variables": ["u", "x"]}, "no column named 'x'"),
        (lambda v: {"end": WEEKS}, "pick one with at_week"),
        (lambda v: {"weight": -1}, "weight is -1"),
        (lambda v: {"weight": 1e18}, "takes as infinite"),
        (lambda v: {"volume_unit": [1, 0]}, "volume_unit .* found 0"),
        (lambda v: {"limit_penalty": -1}, "limit_penalty is -1"),
        (lambda v: {"sense": "max"}, "the model's objective is 'min'"),
    ],
)
def test_bad_input_leaves_the_model_alone(change, message):
    model, volumes = priced()
    with pytest.raises(ev.InputError, match=message):
        attach(model, **({"end": END, "variables": volumes} | change(volumes)))
    assert (model.getNumCol(), model.getNumRow()) == (2, 0)


def test_a_variable_of_another_live_model_is_refused():
    (model, _), (other, volumes) = priced(), priced()
    with pytest.raises(ev.InputError, match="another model"):
        attach(model, END, volumes)
    assert other.getNumCol() == 2


def test_a_model_without_an_objective_needs_a_sense():
    model, volumes = priced(price=0)
    with pytest.raises(ev.InputError, match="no objective"):
        attach(model, END, volumes)
    attach(model, END, volumes, sense="max")
    model.run()
    assert model.getObjectiveValue() == pytest.approx(VALUE + 50 * 20_000 + 10 * 10_000)


def test_attaching_twice_is_refused_unless_the_blocks_are_weighted():
    model, volumes = priced()
    attach(model, END, volumes, weight=0.5)
    with pytest.raises(ev.InputError, match="count its water twice"):
        attach(model, END, volumes)
    attach(model, END, volumes, weight=0.5)
    model.run()
    assert model.getObjectiveValue() == pytest.approx(COST)


def test_bounds_above_the_reservoirs_volume_warn():
    model, volumes = priced(ub=100)
    with pytest.warns(ev.InputWarning, match="'Lower': 100 Mm³ against 20"):
        attach(model, END, volumes)


@pytest.mark.parametrize(
    "solve", [lambda m, v: m.maximize(-PRICE * (v[0] + v[1])), lambda m, v: m.maximize()]
)
def test_a_later_objective_or_sense_is_noticed(solve):
    model, volumes = priced()
    block = attach(model, END, volumes)
    solve(model, volumes)
    with pytest.raises(ev.InputError, match="changed after the end values were attached"):
        block.value()


def test_update_restores_the_costs_in_the_new_sense():
    model, volumes = priced()
    block = attach(model, END, volumes)
    model.setObjective(-PRICE * (volumes[0] + volumes[1]), MAX)
    block.update(END)
    model.run()
    assert model.getObjectiveValue() == pytest.approx(-COST)


def test_update_can_split_layers_that_were_merged():
    model, volumes = priced()
    spare = model.addVariable(ub=1)
    block = attach(model, WEEKS[1], volumes)
    model.deleteVariable(spare)
    model.run()
    assert block.value() == 0
    block.update(END, weight=2)
    with pytest.raises(ev.InputError, match="solve it first"):
        block.value()
    model.run()
    assert model.vals(volumes) == pytest.approx([100, 10])
    assert block.value() == pytest.approx(2 * (VALUE + 50 * 20_000))


def test_update_refuses_other_reservoirs_and_deleted_columns():
    model, volumes = priced()
    block = attach(model, END, volumes)
    swapped = RESERVOIRS.replace(names=["Lower", "Upper"])
    with pytest.raises(ev.InputError, match="the same reservoirs"):
        block.update(ev.disaggregate(swapped, WATER_VALUES, 1, method="equal"))
    model.deleteVariable(4)
    with pytest.raises(ev.InputError, match="deleted"):
        block.update(END)


def with_odd_names(count):
    """Writing this model as LP makes HiGHS rename every column and row."""
    model = empty_model()
    spare = model.addVariable(ub=1)
    volumes = [model.addVariable(obj=PRICE, name=f"v[{n}]") for n in range(count)]
    model.addConstr(volumes[0] <= 1000, name="c[0]")
    return model, spare, volumes


def test_a_block_is_found_after_highs_has_renamed_everything(tmp_path):
    model, _, volumes = with_odd_names(2)
    block = attach(model, WEEKS[1], volumes)
    model.writeModel(str(tmp_path / "m.lp"))
    assert not any(name.startswith("wv") for name in model.getLp().col_names_)
    block.update(END)
    with pytest.raises(ev.InputError, match="count its water twice"):
        attach(model, END, volumes)
    model.run()
    assert (model.getObjectiveValue(), block.value()) == pytest.approx((COST, VALUE))


def test_equal_blocks_are_told_apart_when_renamed_and_renumbered(tmp_path):
    model, spare, volumes = with_odd_names(6)
    blocks = [attach(model, END, volumes[n : n + 2]) for n in (0, 2)]
    model.writeModel(str(tmp_path / "m.lp"))
    blocks.append(attach(model, END, volumes[4:]))
    model.deleteVariable(spare)
    blocks[1].update(WEEKS[1])
    model.run()
    assert model.getSolution().col_value[:6] == pytest.approx([50, 10, 0, 0, 50, 10])
    assert [block.value() for block in blocks] == pytest.approx([VALUE, 0, VALUE])


def test_a_cleared_model_takes_a_new_block_and_the_old_one_is_dead():
    model, volumes = priced()
    old = attach(model, END, volumes)
    model.clearModel()
    new = attach(model, END, [model.addVariable(obj=PRICE) for _ in range(2)])
    model.run()
    assert new.value() == pytest.approx(VALUE)
    with pytest.raises(ev.InputError, match="build the model again"):
        old.update(END)


def test_a_block_without_its_row_has_no_value():
    model, volumes = priced()
    block = attach(model, END, volumes)
    model.deleteRows(1, np.array([0]))
    model.run()
    with pytest.raises(ev.InputError, match="was deleted"):
        block.value()


def test_an_update_that_takes_the_weights_over_one_warns():
    model, volumes = priced()
    wet, dry = (attach(model, END, volumes, weight=weight) for weight in (0.3, 0.7))
    dry.update(END, weight=0.4)
    wet.update(END, weight=0.6)
    with pytest.warns(ev.InputWarning, match=r"now sum to 1\.2"):
        wet.update(END, weight=0.8)


def test_a_rolling_horizon_keeps_its_basis(shared):
    reservoirs = ev.read_reservoirs(shared / "detd/TELEMARK.DETD")
    water_values = ev.read_water_values(shared / "vverd/TELEMARK.SAMK", unit="EUR/MWh")
    weeks = ev.disaggregate_weeks(reservoirs, water_values, range(20, 46), snow_level=1)

    def build(end):
        """Seven days with a demand to meet from the reservoirs, or else from a thermal plant."""
        model, volumes = empty_model(), 0.6 * end.max_volume
        for day in range(7):
            release = model.addVariables(len(volumes), ub=(0.02 * end.max_volume).tolist())
            before, volumes = volumes, model.addVariables(len(volumes))
            model.addConstrs(volumes + release == before)
            thermal = model.addVariable(obj=40_000 + 3_000 * day)
            model.addConstr(model.qsum(release * end.energy_equivalent) + thermal == 40 + day)
        # Presolve would hide the iterations of a cold start.
        model.setOptionValue("presolve", "off")
        block = attach(model, end, volumes)
        model.run()
        return model, block

    model, block = build(weeks[0])
    shape = model.getNumRow(), model.getNumCol(), model.getNumNz()
    warm = cold = 0
    for end in weeks[1:]:
        block.update(end)
        assert model.getBasis().valid
        model.run()
        fresh, _ = build(end)
        assert model.getObjectiveValue() == pytest.approx(fresh.getObjectiveValue(), rel=1e-9)
        warm += model.getInfo().simplex_iteration_count
        cold += fresh.getInfo().simplex_iteration_count
    print(f"iterations: {warm} warm, {cold} cold")
    assert (model.getNumRow(), model.getNumCol(), model.getNumNz()) == shape
    assert warm < cold / 2


@pytest.mark.parametrize(
    ("reservoirs", "unit", "message"),
    [
        (RESERVOIRS, "NOK/MWh", "EUR/MWh and NOK/MWh give results in different money"),
        (RESERVOIRS, "kEUR/GWh", "different money"),
    ],
)
def test_an_update_that_changes_the_meaning_warns_unless_it_has_a_weight(reservoirs, unit, message):
    other = ev.disaggregate(reservoirs, ev.WaterValues([50, 30, 10], unit=unit), 2, method="equal")
    model, volumes = priced()
    block = attach(model, END, volumes)
    with pytest.warns(ev.InputWarning, match=f"{message}.* weight=1 if"):
        block.update(other)
    block.update(other)
    block.update(END, weight=1)


def test_an_update_with_other_volumes_is_quiet():
    model, volumes = priced()
    lakes, curve = (
        RESERVOIRS.replace(max_volume=[200, 20]),
        ev.WaterValues([9, 5, 1], unit="EUR/MWh"),
    )
    attach(model, END, volumes).update(ev.disaggregate(lakes, curve, 2, method="equal"))


def test_an_update_in_another_unit_of_the_same_money_is_quiet():
    model, volumes = priced()
    block = attach(model, WEEKS[1], volumes)
    curve = ev.WaterValues([50e3, 30e3, 10e3], unit="EUR/GWh")
    block.update(ev.disaggregate(RESERVOIRS, curve, 1, method="equal"))
    model.run()
    assert block.value() == pytest.approx(VALUE)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda model: model.changeRowBounds(0, -np.inf, np.inf), "switched off"),
        (lambda model: model.changeColBounds(1, 21, 22), "has no solution"),
        (lambda model: model.addVariable(obj=-1), "has no solution"),
    ],
)
def test_a_freed_row_or_a_failed_solve_gives_no_value(spoil, message):
    model, volumes = priced()
    block = attach(model, END, volumes)
    model.run()
    spoil(model)
    model.run()
    with pytest.raises(ev.InputError, match=message):
        block.value()
