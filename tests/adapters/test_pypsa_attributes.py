"""Whatever is set on the water's way is counted, cannot matter, or gets a warning."""

from string import digits

import pandas as pd
import pypsa
import pytest

import endvalue as ev
from adapters.networks import PYPSA_OPTIONS, empty_network, solve_network
from endvalue.adapters._attributes import KNOWN, KNOWN_PIECEWISE
from endvalue.adapters.pypsa import extra_functionality, reservoirs

# 20 GWh, worth 30 EUR for each MWh that is delivered.
CURVE = ev.WaterValues([30, 30], unit="EUR/MWh")
END = ev.disaggregate(ev.Reservoirs(["Lake"], 20, 1, 1), CURVE, 1, method="equal")

LINKS = empty_network().components["Link"]
piecewise = pytest.mark.skipif(not hasattr(LINKS, "piecewise"), reason="needs a later PyPSA")
delays = pytest.mark.skipif("delay" not in LINKS.static, reason="needs a later PyPSA")
processes = pytest.mark.skipif(not hasattr(pypsa.Network, "processes"), reason="needs Process")


def grid():
    """Two hours of 100 MW, which cost 35 EUR/MWh without the water."""
    network = empty_network()
    network.set_snapshots([0, 1])
    network.add("Bus", ["grid", "lake", "pool"], carrier=["AC", "water", "water"])
    network.add("Load", "town", bus="grid", p_set=100)
    network.add("Generator", "gas", bus="grid", p_nom=100, marginal_cost=35)
    return network


def with_store(size=40_000, **turbine):
    """The turbine draws up to 50 an hour, and delivers half."""
    network = grid()
    network.add("Store", "Lake", bus="lake", e_nom=size, e_initial=1000)
    plant = {"bus0": "lake", "bus1": "grid", "p_nom": 50, "efficiency": 0.5} | turbine
    network.add("Link", "turbine", **plant)
    return network


def with_unit(**unit):
    network = grid()
    unit = {"bus": "grid", "p_nom": 50, "p_min_pu": 0, "max_hours": 400} | unit
    network.add("StorageUnit", "Lake", carrier="hydro", state_of_charge_initial=1000, **unit)
    return network


def outcome(network, end=END, **options):
    """The level that is left, and the worth of one unit of it."""
    extra = extra_functionality(end, **options)
    left = solve_network(network, extra)[1]["Lake"]
    return pytest.approx((left, extra.block.value() / left))


def attach(network, **options):
    network.optimize.create_model()
    extra_functionality(END, **options)(network, network.snapshots)


def test_every_attribute_in_pypsas_tables_has_been_considered():
    doubted = {"delay", "marginal_cost_quadratic"}
    read_as_static = {"bus", "active", "sign", "p_nom", "e_nom", "max_hours"}
    for components in empty_network().components.values():
        table = components.defaults
        if components.name not in KNOWN:
            # The first two make a bus part of the grid, and the others carry no flow in an LP.
            passed_over = ("Line", "Transformer", "ShuntImpedance", "GlobalConstraint")
            assert components.name in passed_over or not table.index.str.match("bus").any()
            continue
        for attribute, form in table["type"][table["status"] != "Output"].items():
            stem = attribute.rstrip(digits)
            assert stem in {*KNOWN[components.name], *doubted}, (components.name, attribute)
            assert "series" not in form or stem not in read_as_static, attribute
            assert "piecewise" not in form or stem in KNOWN_PIECEWISE, attribute


def test_an_attribute_of_a_later_pypsa_warns_in_each_form(monkeypatch):
    """Attributes of today stand in for it."""
    known = set(KNOWN["StorageUnit"]) - {"standing_loss"}
    monkeypatch.setitem(KNOWN, "StorageUnit", known)
    attach(with_unit(standing_loss=pd.Series([0.0, 0.0])))
    for loss in (0.1, pd.Series([0, 0.1])):
        with pytest.warns(ev.InputWarning, match="of standing_loss of StorageUnit 'Lake'"):
            attach(with_unit(standing_loss=loss))
        attach(with_unit(standing_loss=loss), allow_attributes="standing_loss")
    if hasattr(LINKS, "piecewise"):
        monkeypatch.setattr("endvalue.adapters._attributes.KNOWN_PIECEWISE", set())
        with pytest.warns(ev.InputWarning, match="of marginal_cost of StorageUnit 'Lake'"):
            attach(with_unit(marginal_cost={0: 0, 1: 1}))


def test_the_warning_comes_once_and_names_all_that_settles_it():
    network = with_store(marginal_cost_quadratic=0.01)
    extra = extra_functionality(END, allow_attributes=["delay"], weight=0.5)
    network.optimize.create_model()
    with pytest.warns(ev.InputWarning, match=r"=\['delay', 'marginal_cost_quadratic'\]"):
        extra(network, network.snapshots)
    extra(network, network.snapshots)


def test_what_cannot_matter_is_quiet():
    network = with_store(min_up_time=1, capital_cost=5, length=3, colour="blue")
    network.add("Generator", "river", bus="lake", p_nom=1, p_max_pu=pd.Series([0, 1.0]))
    far = {"bus0": "grid", "bus1": "pool", "marginal_cost_quadratic": 1}
    network.add("Link", "elsewhere", p_nom=1, **far)
    network.add("Link", "unbuilt", **far | {"bus1": "lake"})
    attach(network)
    # PyPSA 1.0 cannot have an inactive Link beside quadratic costs.
    network = with_store()
    network.add("Link", "idle", bus0="lake", bus1="grid", p_nom=1, marginal_cost=20, active=False)
    attach(network)


@delays
@pytest.mark.parametrize(
    ("kind", "ports", "attribute"),
    [
        ("Link", {"bus0": "lake", "bus1": "pool"}, "delay"),
        ("Link", {"bus0": "grid", "bus1": "lake"}, "delay"),
        ("Link", {"bus0": "pool", "bus1": "grid", "bus2": "lake", "efficiency": 0}, "delay2"),
        ("Process", {"bus0": "lake", "bus1": "pool"}, "delay1"),
    ],
)
def test_water_on_its_way_warns(kind, ports, attribute):
    network = with_store()
    network.add(kind, "river", p_nom=1, **ports, **{attribute: 1})
    with pytest.warns(ev.InputWarning, match=f"{attribute} of {kind} 'river'"):
        attach(network)
    attach(network, allow_attributes=[attribute])


@piecewise
@pytest.mark.parametrize("curve", [{0: 0.5, 1: 0.5}, {0: 0.9, 0.5: 0.3, 1: 0.5}])
def test_a_piecewise_efficiency_counts_at_its_best(curve):
    assert outcome(with_store(efficiency=curve)) == (900, 15)


def test_sign_scales_what_is_delivered():
    assert outcome(with_unit(sign=0.5, max_hours=800)) == (900, 15)
    network = with_store(size=20_000)
    network.stores["sign"] = 2.0
    assert outcome(network) == (950, 30)
    with pytest.warns(ev.InputWarning, match="Links or sign .* delivers 0.5"):
        assert outcome(with_unit(sign=0.5)) == (900, 15)
    assert reservoirs(with_unit(sign=0.5), annual_inflow=[1]).energy == pytest.approx(10)


@pytest.mark.parametrize(
    "unbuilt",
    [{}, {"p_nom_extendable": True, "p_nom_max": 0}, {"p_nom_extendable": True, "p_nom_set": 0}],
)
def test_a_link_of_no_capacity_changes_nothing(unbuilt):
    network = with_store()
    network.add("Link", "plan", bus0="lake", bus1="grid", marginal_cost=20, **unbuilt)
    assert outcome(network) == (900, 15)


def test_the_sole_turbine_counts_even_while_it_has_no_capacity():
    assert outcome(with_store(p_nom=0)) == (1000, 15)


def test_a_link_that_may_be_built_counts():
    network = with_store(size=20_000)
    network.add("Link", "plan", bus0="lake", bus1="grid", p_nom_extendable=True, capital_cost=1)
    assert outcome(network) == (800, 30)


def test_an_inactive_load_does_not_make_the_lake_part_of_the_grid():
    network = with_store()
    network.buses["carrier"] = "AC"
    network.add("Load", "mill", bus="lake", p_set=1, active=False)
    assert outcome(network) == (900, 15)


def behind_a_penstock():
    network = with_store(bus0="pool", marginal_cost=15)
    network.add("Link", "penstock", bus0="lake", bus1="pool", p_nom=50)
    return network


def unit_before_a_turbine():
    network = with_unit(bus="lake", max_hours=800)
    plant = {"bus0": "lake", "bus1": "grid", "efficiency": 0.5, "marginal_cost": 15}
    network.add("Link", "turbine", p_nom=50, **plant)
    return network


def with_a_process():
    network = with_store()
    plant = {"bus0": "lake", "bus1": "grid", "rate0": -2, "marginal_cost": 30}
    network.add("Process", "second", p_nom=5, **plant)
    return network


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (behind_a_penstock, "Link 'turbine' has marginal_cost 15, .* about 15"),
        (unit_before_a_turbine, "Link 'turbine' has marginal_cost 15, .* about 15"),
        pytest.param(with_a_process, "Process 'second' .* 30, .* about 30", marks=processes),
        pytest.param(
            lambda: with_unit(marginal_cost={0: 0, 0.5: 1, 1: 28}),
            "'Lake' has marginal_cost 28, .* about 30",
            marks=piecewise,
        ),
        pytest.param(
            lambda: with_store(marginal_cost={0: 0, 0.5: 14, 1: 900}),
            "'turbine' has marginal_cost 14, .* about 15",
            marks=piecewise,
        ),
    ],
)
def test_a_water_value_is_found_wherever_it_is_paid(build, message):
    with pytest.warns(ev.InputWarning, match=message):
        attach(build())
    attach(build(), allow_costs=True)


def test_the_networks_own_sizes_fit_every_window_where_efficiencies_vary():
    """The mean efficiency is 0.8, and the Link's last is 0.5."""
    network = with_unit(bus="lake", efficiency_dispatch=pd.Series([0.9, 0.7]))
    network.add("Link", "turbine", bus0="lake", bus1="grid", efficiency=pd.Series([0.6, 0.5]))
    lakes = reservoirs(network, annual_inflow=[1])
    assert lakes.energy == pytest.approx(8)
    extra = extra_functionality(lakes, CURVE, week=1, method="equal")
    for window in ([0], [1]):
        network.optimize(window, extra_functionality=extra, **PYPSA_OPTIONS)
        assert extra.block.value() == pytest.approx(1000 * 0.4 * 30)


def test_the_new_components_api():
    with pypsa.option_context("api.new_components_api", True):
        assert outcome(with_store()) == (900, 15)
        network = with_unit()
        lakes = reservoirs(network, annual_inflow=[1], area_by="carrier")
        assert outcome(network, ev.disaggregate(lakes, CURVE, 1, method="equal")) == (900, 30)


def test_a_search_for_alternatives_is_refused_but_a_budget_of_ones_own_is_not():
    network, extra = with_unit(), extra_functionality(END)
    network.add("Generator", "wind", bus="grid", p_nom_extendable=True, capital_cost=100)

    def within_budget(network, snapshots):
        network.model.add_constraints(network.model["Generator-p_nom"].sum() <= 9, name="budget")
        extra(network, snapshots)

    network.optimize(extra_functionality=within_budget, **PYPSA_OPTIONS)
    wind = {"Generator": {"p_nom": {"wind": 1}}}
    with pytest.raises(ev.InputError, match="replace the costs"):
        network.optimize.optimize_mga(weights=wind, extra_functionality=extra)
    with pytest.raises(ev.InputError, match="replace the costs"):
        network.optimize.optimize_mga_in_direction(
            {"wind": 1}, {"wind": wind}, extra_functionality=extra
        )


def test_weightings_with_equal_sums_are_told_by_snapshot():
    network = with_unit()
    network.snapshot_weightings["objective"] = [0.0, 2.0]
    with pytest.raises(ev.InputError, match="snapshot 0 as 0 hours and the storage as 1 "):
        attach(network)
