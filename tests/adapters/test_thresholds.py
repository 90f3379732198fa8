"""An input on each side of the thresholds at which an adapter warns or refuses."""

import highspy
import linopy
import pandas as pd
import pyomo.environ as pyo
import pytest

import endvalue as ev
from adapters.networks import empty_network
from adapters.pair import END


def attach_to_pyomo(upper=100, weights=(1,)):
    """`upper` bounds the reservoir Upper, which holds 100 Mm³."""
    model = pyo.ConcreteModel()
    model.volume = pyo.Var(END.names)
    model.volume["Upper"].setub(upper)
    model.cost = pyo.Objective(expr=sum(model.volume.values()))
    for weight in weights:
        ev.adapters.pyomo.attach(model, END, model.volume, weight=weight)
    return model


@pytest.mark.parametrize(
    ("quiet", "warned", "words"),
    [
        # A bound may lie 1 % above the volume, and from 1e20 on it is no bound.
        ({"upper": 100.95}, {"upper": 101.05}, "allow more than"),
        ({"upper": 1e20}, {"upper": 0.95e20}, "allow more than"),
        # Weights may sum to 1e-5 over 1.
        ({"weights": [0.5, 0.5000095]}, {"weights": [0.5, 0.5000105]}, "counted twice"),
    ],
)
def test_doubtful_variables(quiet, warned, words):
    assert attach_to_pyomo(**quiet).nconstraints() >= 2
    with pytest.warns(ev.InputWarning, match=words):
        attach_to_pyomo(**warned)


def test_highs_takes_costs_below_1e20():
    def attach(cost):
        model = highspy.Highs()
        model.silent()
        volumes = [model.addVariable(obj=1) for _ in END.names]
        # The dearest column, for water below a minimum, is worth 100,000 EUR/Mm³.
        ev.adapters.highspy.attach(model, END, volumes, weight=cost / 100_000)
        return model.getLp().col_cost_

    assert min(attach(0.95e20)) == pytest.approx(-0.95e20)
    with pytest.raises(ev.InputError, match="takes as infinite"):
        attach(1.05e20)


def test_a_model_file_keeps_coefficients_above_1e_minus_12(tmp_path):
    def attach(coefficient):
        text = f"min\n obj: a + b\nst\n c: a + {coefficient} b >= 1\nend\n"
        (tmp_path / "in.lp").write_text(text)
        ev.adapters.model_file.attach(tmp_path / "in.lp", END, ["a", "b"], tmp_path / "out.lp")
        return (tmp_path / "out.lp").read_text()

    assert "1.05e-12 b" in attach(1.05e-12)
    with pytest.warns(ev.InputWarning, match="as HiGHS reads it"):
        attach(0.95e-12)


LAKE = ev.Reservoirs(["Lake"], 100, 1, 1)


def attach_to_pypsa(week=1, objective_hours=1.0, link_cost=0.0, **store):
    """100 GWh worth 40 EUR/MWh, in a window that ends with week 1."""
    network = empty_network()
    network.set_snapshots(pd.to_datetime(["2024-01-07 23:00"]))
    network.snapshot_weightings["objective"] = objective_hours
    network.add("Bus", ["grid", "water"], carrier=["AC", "water"])
    network.add("Load", "town", bus="grid", p_set=1)
    network.add("Link", "plant", bus0="water", bus1="grid", p_nom=1, marginal_cost=link_cost)
    network.add("Store", "Lake", bus="water", **{"e_nom": 100_000} | store)
    network.add("Generator", "gas", bus="grid", p_nom=1, marginal_cost=20)
    network.optimize.create_model()
    end = ev.disaggregate(LAKE, ev.WaterValues([40, 40], unit="EUR/MWh"), week, method="equal")
    extra = ev.adapters.pypsa.extra_functionality(end)
    extra(network, network.snapshots)
    return extra.weeks


@pytest.mark.parametrize(
    ("name", "quiet", "warned", "words"),
    [
        # A cost is suspect above a quarter of the water value, and a penalty above twice it.
        ("marginal_cost", 9.5, 10.5, "has marginal_cost"),
        ("marginal_cost_storage", -9.5, -10.5, "from marginal_cost_storage"),
        ("link_cost", 82, 78, "has marginal_cost"),
        # The result may lie an hour from the window's end.
        ("week", 1 + 0.95 / 168, 1 + 1.05 / 168, "the window ends on"),
    ],
)
def test_a_doubtful_network(name, quiet, warned, words):
    assert len(attach_to_pypsa(**{name: quiet})) == 1
    with pytest.warns(ev.InputWarning, match=words):
        attach_to_pypsa(**{name: warned})


@pytest.mark.parametrize(
    ("name", "accepted", "refused", "words"),
    [
        ("e_nom", 100_950, 101_050, "capacity_tolerance"),
        ("objective_hours", 1 + 0.95e-6, 1 + 1.05e-6, "not on one scale"),
    ],
)
def test_a_network_that_disagrees(name, accepted, refused, words):
    assert attach_to_pypsa(**{name: accepted}) == [1]
    with pytest.raises(ev.InputError, match=words):
        attach_to_pypsa(**{name: refused})


def test_360_days_of_snapshots_count_as_a_year():
    network = empty_network()
    network.add("Bus", "grid")
    network.add("StorageUnit", "Lake", bus="grid", carrier="hydro", p_nom=1, p_min_pu=0, inflow=1)
    network.snapshot_weightings["stores"] = 8640.0
    assert ev.adapters.pypsa.reservoirs(network).annual_inflow == pytest.approx(8.76)
    network.snapshot_weightings["stores"] = 8639.0
    with pytest.warns(ev.InputWarning, match="scaled up from one season"):
        ev.adapters.pypsa.reservoirs(network)


def test_a_solution_may_miss_a_constraint_by_a_small_share():
    """In Pyomo it is 1e-6 of 1 + the largest figure, and in linopy 1e-4 of 1 + the row's terms."""

    def in_pyomo(miss):
        model = pyo.ConcreteModel()
        model.volume, model.x, model.y = pyo.Var(END.names), pyo.Var(), pyo.Var()
        model.same = pyo.Constraint(expr=model.x == model.y)
        block = ev.adapters.pyomo.attach(model, END, model.volume, sense="min")
        pyo.SolverFactory("appsi_highs").solve(model)
        model.x, model.y = 99_999, 99_999 + miss
        for variable in model.component_data_objects(pyo.Var):
            variable.stale = True
        return block.value()

    def in_linopy(miss):
        model = linopy.Model()
        upper, lower = model.add_variables(0), model.add_variables(0)
        x, y = model.add_variables(499.5, 499.5), model.add_variables()
        model.add_constraints(x - y == 0)
        block = ev.adapters.linopy.attach(model, END, [upper, lower], sense="min")
        model.solve("highs", output_flag=False)
        y.solution, model.termination_condition = y.solution + miss, "time_limit"
        return block.value()

    for worth in (in_pyomo, in_linopy):
        assert worth(0.095) == pytest.approx(4.4e6)
        with pytest.raises(ev.InputError, match="has no solution"):
            worth(0.105)
