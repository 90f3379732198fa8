"""What every library's block does alike: take expressions, and move to another week."""

import numpy as np
import pyomo.environ as pyo
import pytest

import endvalue as ev
from adapters.libraries import EACH_LIBRARY, EACH_SOLVER, Highspy, Linopy, Pyomo
from adapters.pair import COST, END, PRICE, RESERVOIRS, VALUE, WATER_VALUES, WEEKS


def holding(library, *amounts):
    """A model with variables that are held at these amounts, and an objective that is 0."""
    lp = library()
    variables = [lp.variable(amount, amount) for amount in amounts]
    lp.earn(1 * lp.variable(0, 0))
    return lp, variables


def priced(library):
    lp = library()
    volumes = [lp.variable(), lp.variable()]
    lp.earn(-PRICE * (volumes[0] + volumes[1]), -1)
    return lp, volumes


@EACH_SOLVER
@pytest.mark.parametrize(
    ("flow", "worth", "marginal"),
    [
        # Lower holds 4 Mm³, and gets 1 Mm³ and half of the flow.
        (6, 8 * 30_000, 30_000),
        (20, 10 * 30_000 + 5 * 10_000, 10_000),
        # It has room for 20 of the 55 Mm³.
        (100, 10 * 30_000 + 10 * 10_000, 0),
    ],
)
def test_water_in_transit_counts_as_far_as_it_fits(library, flow, worth, marginal):
    lp, (upper, lower, transit) = holding(library, 60, 4, flow)
    block = lp.attach(END, {"Lower": lower + 0.5 * transit + 1, "Upper": upper})
    total = 50 * 60_000 + 10 * 20_000 + worth
    assert (lp.solve(), block.value()) == pytest.approx((total, total))
    assert block.marginal_values() == pytest.approx([20_000, marginal])


@EACH_LIBRARY
@pytest.mark.parametrize(
    ("limit", "worth"),
    [
        (None, 10 * 30_000 + 10 * 10_000),
        # The layers now hold 8 Mm³ each, and the other 14 Mm³ pay the penalty.
        (16, 8 * 30_000 + 8 * 10_000 - 14 * 500),
    ],
)
def test_overflow_pays_the_penalty_only_above_a_restriction(library, limit, worth):
    lake = ev.Reservoirs(["Lower"], 20, 1, regulation=1, max_limit=limit)
    lp, (volume, transit) = holding(library, 16, 14)
    end = ev.disaggregate(lake, WATER_VALUES, 1, method="equal")
    lp.attach(end, [volume + transit], limit_penalty=500)
    assert lp.solve() == pytest.approx(worth)


@EACH_LIBRARY
def test_an_expression_in_the_wrong_unit_warns(library):
    for factor, worth in ((99, 400_000), (101, None)):
        lp, (upper, lower) = holding(library, 0, 20)
        block = lp.attach(END, [upper, factor * lower])
        lp.solve()
        if worth:
            assert block.value() == pytest.approx(worth)
        else:
            with pytest.warns(ev.InputWarning, match=r"'Lower' .* \(2020 Mm³ against 20\)"):
                block.marginal_values()


@EACH_LIBRARY
def test_lakes_may_share_a_flow_but_not_count_it_twice(library):
    lp = library()
    upper, lower, flow = variables = [lp.variable() for _ in range(3)]
    for variable, amount in zip(variables, (60, 4, 2), strict=True):
        lp.require(variable == amount)
    lp.earn(1 * lp.variable(0, 0))
    for given in ([upper + flow, lower + flow], [2 * upper, 2 * upper], [upper, 0.2 * upper]):
        with pytest.raises(ev.InputError, match="'Lower' has the same variable as 'Upper'"):
            lp.attach(END, given)
    first = lp.attach(END.only("Upper"), [upper - flow])
    second = lp.attach(END.only("Lower"), [lower + flow])
    lp.solve()
    assert (first.value(), second.value()) == pytest.approx((3_160_000, 180_000))
    with pytest.raises(ev.InputError, match="count its water twice"):
        lp.attach(END.only("Lower"), [lower + 0.5])


@EACH_LIBRARY
def test_a_quarter_on_the_pooled_curve(library):
    """The area holds 220 GWh, of which the first 110 are worth 30 EUR/MWh and the rest 10."""
    lp, volumes = holding(library, 40, 15)
    energy = 2 * volumes[0] + volumes[1]
    layers = lp.attach(END, volumes, weight=0.75)
    pooled = lp.attach(END.pooled(), [energy], weight=0.25)
    own = 40 * 60_000 + 10 * 30_000 + 5 * 10_000
    assert lp.solve() == pytest.approx(0.75 * own + 0.25 * 95 * 30_000)
    assert layers.marginal_values("MWh") == pytest.approx([30, 10])
    assert pooled.marginal_values("MWh") == pytest.approx([30])


@EACH_LIBRARY
def test_a_pooled_share_on_top_of_the_whole_value_warns(library):
    lp, volumes = holding(library, 40, 15)
    lp.attach(END, volumes)
    with pytest.warns(ev.InputWarning, match=r"sum to 1\.25"):
        lp.attach(END.pooled(), [2 * volumes[0] + volumes[1]], weight=0.25)


@EACH_LIBRARY
def test_a_reservoir_without_a_variable_is_told_of_only(library):
    lp, volumes = priced(library)
    for given in ({"Upper": volumes[0]}, volumes[:1]):
        with pytest.raises(ev.InputError, match=r"(?=.*'Lower').*only\(\)"):
            lp.attach(END, given)


@EACH_SOLVER
def test_an_update_gives_what_a_new_model_gives(library):
    lp, volumes = priced(library)
    # In week 2 all layers are worth less than the price, and are merged.
    block = lp.attach(WEEKS[1], [volumes[0], 1 * volumes[1]])
    assert (lp.solve(), block.value()) == pytest.approx((0, 0))
    block.update(END)
    with pytest.raises(ev.InputError, match="solve it first"):
        block.value()
    assert (lp.solve(), block.value()) == pytest.approx((COST, VALUE))
    assert block.marginal_values() == pytest.approx([PRICE, PRICE])
    block.update(END, weight=2)
    worth = 2 * (VALUE + 50 * 20_000)
    assert (lp.solve(), block.value()) == pytest.approx((110 * PRICE - worth, worth))
    assert block.marginal_values() == pytest.approx([PRICE / 2, PRICE / 2])
    assert block.end is END


@EACH_LIBRARY
def test_an_update_puts_the_values_back_in_a_new_objective(library):
    lp, volumes = priced(library)
    block = lp.attach(END, volumes)
    lp.earn(-PRICE * (volumes[0] + volumes[1]))
    for _ in range(2):
        block.update(END)
        assert (lp.solve(), block.value()) == pytest.approx((-COST, VALUE))


@EACH_LIBRARY
def test_an_update_checks_reservoirs_money_and_weights(library):
    lp, volumes = priced(library)
    wet, dry = (lp.attach(END, volumes, weight=weight) for weight in (0.3, 0.7))
    with pytest.raises(ev.InputError, match="the same reservoirs"):
        wet.update(END.only(["Lower", "Upper"]))
    kroner = ev.WaterValues([50, 30, 10], unit="NOK/MWh")
    with pytest.warns(ev.InputWarning, match="different money"):
        wet.update(ev.disaggregate(RESERVOIRS, kroner, 1, method="equal"))
    dry.update(END, weight=0.4)
    wet.update(END, weight=0.6)
    assert lp.solve() == pytest.approx(COST)
    with pytest.warns(ev.InputWarning, match=r"now sum to 1\.2"):
        wet.update(END, weight=0.8)


def test_pyomo_follows_a_parameter_and_refuses_a_product():
    lp, (upper, lower) = holding(Pyomo, 60, 4)
    with pytest.raises(ev.InputError, match="'Lower': the expression is not linear"):
        lp.attach(END, [upper, lower * lower])
    lp.model.transit = pyo.Param(mutable=True, initialize=1)
    ends = {"Upper": 1 * upper, "Lower": lower + lp.model.transit}
    lp.model.ends = pyo.Expression(list(ends), initialize=ends)
    block = lp.attach(END, lp.model.ends)
    lp.model.transit = 8
    lp.solve()
    assert block.marginal_values() == pytest.approx([20_000, 10_000])


def test_a_large_model_keeps_its_checks_from_one_scenario_to_the_next():
    """Past 10,000 columns, what `attach` has read of the model serves the next call too."""
    lp = Highspy()
    model = lp.model
    model.addVars(10_001, np.zeros(10_001), np.full(10_001, 100.0))
    model.changeColsCost(8, np.arange(8, dtype=np.int32), np.full(8, float(PRICE)))
    model.changeColsBounds(3, np.array([1, 3, 5], np.int32), np.zeros(3), np.full(3, 20.0))
    blocks = [lp.attach(END, [0, 1]), lp.attach(END, [2, 3], weight=0.5)]
    with pytest.raises(ev.InputError, match="count its water twice"):
        lp.attach(END, [0, 1])
    blocks[1].update(END, weight=1)
    with pytest.warns(ev.InputWarning, match=r"sum to 1\.5"):
        lp.attach(END, [2, 3], weight=0.5).update(END, weight=0)
    with pytest.warns(ev.InputWarning, match="100 Mm³ against 20"):
        blocks.append(lp.attach(END, [6, 7]))

    # The model keeps its size, but its columns are numbered anew.
    model.deleteCols(2, np.array([4, 5], np.int32))
    model.addVars(2, np.zeros(2), np.ones(2))
    with pytest.raises(ev.InputError, match="count its water twice"):
        lp.attach(END, [4, 5])
    assert lp.solve() == pytest.approx(3 * COST)
    assert [block.value() for block in blocks] == pytest.approx(3 * [VALUE])


@pytest.mark.parametrize("entries", [0, 200_001])
def test_a_bound_that_is_raised_between_two_scenarios_is_noticed(entries):
    """Past 200,000 entries, `attach` has its first call's bounds, and `value` looks again."""
    lp, count = Highspy(), 10_001
    model = lp.model
    model.addVars(count, np.zeros(count), np.full(count, 20.0))
    model.changeColCost(4, 1)
    starts, columns = np.arange(0, entries, 5000), 5 + np.arange(entries) % 5000
    free = np.full(len(starts), np.inf)
    model.addRows(len(starts), -free, free, entries, starts, columns, np.ones(entries))
    lp.attach(END, [0, 1])
    model.changeColBounds(3, 0, 100)

    def attach_and_solve():
        block = lp.attach(END, [2, 3])
        lp.solve()
        block.value()

    with pytest.warns(ev.InputWarning, match="100 Mm³ against 20"):
        attach_and_solve()


def test_pyomo_notices_an_objective_that_has_some_layers_or_a_copy_of_them():
    lp, volumes = priced(Pyomo)
    block = lp.attach(END, volumes)
    own = PRICE * (volumes[0] + volumes[1])
    for objective in (own + block.component.layer[1], own + block.cost.expr):
        lp.model.profit.expr = objective
        with pytest.raises(ev.InputError, match="no copy of its terms"):
            block.update(END)
    lp.model.profit.expr = own + block.component.layer[1]
    lp.solve()
    with pytest.raises(ev.InputError, match="changed after"):
        block.value()
    lp.model.profit.expr = 1 * (own + 2 * (block.cost / 2))
    block.update(END)
    assert (lp.solve(), block.value()) == pytest.approx((COST, VALUE))
    block.cost.expr = 0
    with pytest.raises(ev.InputError, match="changed after"):
        block.value()


def with_factor(library, factor):
    lp, volumes = priced(library)
    block = lp.attach(END, volumes)
    lp.earn(-0.001 * PRICE * (volumes[0] + volumes[1]) - factor * block.cost, -1)
    lp.solve()
    return lp, block


@pytest.mark.parametrize("library", [Linopy, Pyomo])
def test_a_scaled_objective_has_a_value_but_no_marginal_values(library):
    lp, block = with_factor(library, 0.001)
    assert block.value() == pytest.approx(VALUE)
    with pytest.raises(ev.InputError, match=r"factor on block\.cost, of 0\.001"):
        block.marginal_values()
    if library is Linopy:
        with pytest.raises(ev.InputError, match="factor on block"):
            block.update(END)
    else:
        block.update(END)
        assert lp.solve() == pytest.approx(0.001 * COST)
        lp.model.fix_all_vars()
        assert block.value() == pytest.approx(VALUE)


@pytest.mark.parametrize("library", [Linopy, Pyomo])
def test_an_objective_may_not_turn_against_the_end_values(library):
    _, block = with_factor(library, -1)
    for ask in (block.value, block.marginal_values):
        with pytest.raises(ev.InputError, match="changed after"):
            ask()
    if library is Pyomo:
        with pytest.raises(ev.InputError, match="of -1"):
            block.update(END)


@pytest.mark.parametrize("library", [Linopy, Pyomo])
def test_end_values_that_count_twice_or_not_at_all_warn(library):
    _, block = with_factor(library, 0)
    with pytest.warns(ev.InputWarning, match="0 times"):
        assert block.value() == 0
    with pytest.warns(ev.InputWarning, match="0 times"), pytest.raises(ev.InputError, match="of 0"):
        block.marginal_values()
    lp, volumes = priced(library)
    block = lp.attach(END, volumes)
    if library is Linopy:
        lp.model.objective.expression += block.cost
    else:
        lp.model.profit.expr += block.cost
    lp.solve()
    with pytest.warns(ev.InputWarning, match="2 times"):
        block.value()


def test_pyomo_refuses_an_update_beside_a_second_objective():
    model = pyo.ConcreteModel()
    model.volume = pyo.Var(bounds=(0, 100))
    block = ev.adapters.pyomo.attach(model, END.only("Upper"), [model.volume], sense="max")
    model.profit = pyo.Objective(expr=-model.volume, sense=pyo.maximize)
    with pytest.raises(ev.InputError, match="2 active objectives"):
        block.update(END.only("Upper"))


def test_a_pooled_area_that_is_overfilled_warns():
    def value(others):
        lp, (own,) = holding(Highspy, 100)
        block = lp.attach(END.pooled(), [own + others])
        lp.solve()
        return block.value()

    assert value(130) == pytest.approx(110 * 30_000 + 110 * 10_000)
    with pytest.warns(ev.InputWarning, match="232 GWh against 220"):
        value(132)


def test_a_part_does_not_move_to_another_areas_lake_of_its_name():
    lakes = ev.Reservoirs([*"XYXY"], 100, 1, regulation=1, area=[*"AABB"])
    end = ev.disaggregate(lakes, dict.fromkeys("AB", WATER_VALUES), 1, method="equal")
    lp, volumes = holding(Highspy, 50)
    block = lp.attach(end.only("A/X"), volumes, sense="max")
    with pytest.raises(ev.InputError, match="the same reservoirs"):
        block.update(end.only("B/X"))
