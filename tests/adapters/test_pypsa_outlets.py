"""A Store's level lies before the losses in its Links, as a StorageUnit's lies before its own."""

import pandas as pd
import pypsa
import pytest

import endvalue as ev
from adapters.networks import empty_network, solve_network
from adapters.pair import END, VALUE
from endvalue.adapters.pypsa import extra_functionality
from endvalue.adapters.storage import Pairing


def two_lakes(upper=250e3, carrier="AC", price=20):
    """Full Stores without outlets, and a buyer. The reservoirs deliver 200 and 20 GWh."""
    network = empty_network()
    network.add("Bus", ["grid", "upper", "lower"], carrier=["AC", carrier, carrier])
    buyer = {"p_nom": 1e6, "p_min_pu": -1, "p_max_pu": 0, "marginal_cost": price}
    network.add("Generator", "buyer", bus="grid", **buyer)
    sizes = [upper, 20e3]
    network.add("Store", ["Upper", "Lower"], bus=["upper", "lower"], e_nom=sizes, e_initial=sizes)
    return network


def link(network, source, target, efficiency=1.0, **more):
    name = f"link {len(network.links)}"
    network.add("Link", name, bus0=source, bus1=target, efficiency=efficiency, p_nom=1e6, **more)


def delivered(network, tolerance=0.01, volume_unit=None):
    """The MWh that one unit of Upper's level is valued as."""
    pairing = Pairing(None, None, volume_unit, tolerance)
    return pairing.find(network, END, network.snapshots[-1])[0].volume_unit * 2000


def test_a_store_behind_a_turbine_sells_as_a_storage_unit_does():
    """At 11 EUR/MWh, the top halves are sold. Without the loss, Upper's would seem worth 12.5."""
    network, extra = two_lakes(price=11), extra_functionality(END)
    link(network, "upper", "grid", 0.8)
    link(network, "lower", "grid")
    objective, levels = solve_network(network, extra)
    assert levels == pytest.approx({"Upper": 125e3, "Lower": 10e3})
    assert extra.block.value() == pytest.approx(VALUE)
    assert objective == pytest.approx(-VALUE - 11 * 110e3)


def with_spill(network):
    network.add("Bus", "sea")
    network.add("Generator", "sea", bus="sea", p_nom=1e6, p_min_pu=-1, p_max_pu=0)
    link(network, "upper", "sea")
    link(network, "upper", "grid", 0.8)


def with_inflow_as_a_load(network):
    network.add("Load", "inflow", bus="upper", p_set=-5)
    link(network, "upper", "grid", 0.8)


def with_a_pump(network):
    link(network, "upper", "grid", 0.8)
    link(network, "grid", "upper", 0.9)
    link(network, "lower", "upper", bus2="grid", efficiency2=-1.2)


def with_several_turbines(network):
    link(network, "upper", "grid", 0.7)
    link(network, "upper", "grid", 0.8)
    link(network, "upper", "grid", 0.95, active=False)


def with_a_penstock(network):
    network.add("Bus", "station")
    link(network, "upper", "station", 0.96)
    link(network, "station", "grid", 0.8 / 0.96)


def in_a_cascade(network):
    link(network, "upper", "grid", 0.3, bus2="lower", efficiency2=0.5)
    link(network, "upper", "lower", 0.5)
    link(network, "lower", "grid")


def with_a_reversed_link(network):
    link(network, "grid", "upper", 1.25, p_min_pu=-1, p_max_pu=0)


def with_an_efficiency_that_varies(network):
    link(network, "upper", "grid", pd.Series(0.8, network.snapshots))


def with_a_turbine_that_is_out_for_now(network):
    link(network, "upper", "grid", 0.8, p_max_pu=pd.Series(0.0, network.snapshots))


def with_a_demand_in_place_of_the_buyer(network):
    network.generators["p_min_pu"] = 0.0
    network.add("Load", "town", bus="grid", p_set=pd.Series(5.0, network.snapshots))
    link(network, "upper", "grid", 0.8)


@pytest.mark.parametrize(
    "connect",
    [
        with_spill,
        with_inflow_as_a_load,
        with_a_pump,
        with_several_turbines,
        with_a_penstock,
        in_a_cascade,
        with_a_reversed_link,
        with_an_efficiency_that_varies,
        with_a_turbine_that_is_out_for_now,
        with_a_demand_in_place_of_the_buyer,
    ],
)
def test_the_best_way_to_the_grid_counts(connect):
    network = two_lakes()
    connect(network)
    assert delivered(network) == pytest.approx(0.8)


@pytest.mark.skipif(not hasattr(pypsa.Network, "processes"), reason="PyPSA 1.0 has no Process")
def test_a_process_counts_as_a_link_does():
    network = two_lakes()
    network.add("Process", "turbine", bus0="upper", bus1="grid", rate0=-1.25, rate1=1, p_nom=1)
    assert delivered(network) == pytest.approx(0.8)


def test_carriers_tell_a_turbine_from_transmission_and_irrigation_from_demand():
    network = two_lakes(carrier="water")
    network.add("Bus", "station")
    network.add("Load", "irrigation", bus="upper", p_set=5)
    link(network, "upper", "station", 0.8)
    link(network, "station", "grid", 0.9)
    assert delivered(network) == pytest.approx(0.8)


def test_a_store_that_loses_nothing_keeps_its_exact_unit():
    cascade = two_lakes(upper=200e3)
    link(cascade, "upper", "grid", 0.7, bus2="lower", efficiency2=0.1 + 0.2)
    link(cascade, "lower", "grid")
    on_the_grid = two_lakes(upper=200e3)
    on_the_grid.add("Load", "town", bus="upper", p_set=5)
    link(on_the_grid, "upper", "grid", 0.9)
    assert [delivered(cascade), delivered(on_the_grid)] == [1, 1]


def test_a_store_that_is_sized_without_its_loss_warns_until_that_is_settled():
    network = two_lakes(upper=200e3)
    link(network, "upper", "grid", 0.8)
    with pytest.warns(ev.InputWarning, match="'Upper' delivers 0.8 MWh.* capacity_tolerance="):
        assert delivered(network) == pytest.approx(0.8)
    assert delivered(network, tolerance=0.25) == pytest.approx(0.8)
    assert delivered(network, volume_unit={"Upper": 1 / 2000}) == 1
    network.stores.loc["Upper", "e_nom"] = 100e3
    with pytest.raises(ev.InputError, match=r"come to 250,000\. .* by 0\.8, the efficiency"):
        delivered(network)


def test_components_are_found_by_the_rule_for_all_names():
    network = empty_network()
    network.add("Bus", "grid")
    network.add("Store", ["UPPER", "lower", "Lower"], bus="grid", e_nom=[200e3, 1, 20e3])
    pairing = Pairing(None, None, None, 0.01)
    assert [each.name for each in pairing.find(network, END, "now")] == ["UPPER", "Lower"]
    network.add("Store", "upper", bus="grid")
    with pytest.raises(ev.InputError, match="'Upper' can be any of 'UPPER', 'upper'"):
        pairing.find(network, END, "now")
