"""Networks in PyPSA-Eur's conventions."""

import pandas as pd
import pytest

import endvalue as ev
from adapters.networks import empty_network, solve_network
from adapters.pair import END, VALUE
from adapters.recipes import run_recipe
from endvalue.adapters.pypsa import extra_functionality, reservoirs


def europe():
    """A year in two snapshots, of a quarter and three quarters, and a buyer at 20 EUR/MWh.

    Upper stores 200 GWh and Lower 20, of which 80 % are delivered.
    """
    network = empty_network()
    network.set_snapshots([0, 1])
    network.snapshot_weightings = pd.Series([2190.0, 6570.0])
    network.add("Bus", ["NO0", "SE0"], country=["NO", "SE"])
    buyer = {"p_nom": 1e4, "p_min_pu": -1, "p_max_pu": 0, "marginal_cost": 20}
    network.add("Generator", ["NO0", "SE0"], suffix=" buyer", bus=["NO0", "SE0"], **buyer)
    network.add("Generator", "NO0 ror", bus="NO0", carrier="ror", p_nom=0)
    pumped = {"carrier": "PHS", "p_nom": 100, "max_hours": 6, "cyclic_state_of_charge": True}
    network.add("StorageUnit", "NO0 PHS", bus="NO0", **pumped)
    network.add(
        "StorageUnit",
        ["Upper", "Lower"],
        bus=["NO0", "SE0"],
        carrier="hydro",
        p_nom=[200, 40],
        max_hours=[1000, 500],
        p_max_pu=[0.9, 1],
        p_min_pu=0,
        efficiency_dispatch=0.8,
        efficiency_store=0,
        cyclic_state_of_charge=True,
    )
    network.storage_units_t.inflow = pd.DataFrame({"Lower": [10.0, 10], "Upper": [100.0, 0]})
    return network


def test_hydro_units_become_reservoirs_in_delivered_energy():
    found = reservoirs(europe())
    assert (found.names, found.area) == (("Upper", "Lower"), ("NO", "SE"))
    assert found.energy == pytest.approx([160, 16])
    # 100 MW for 2,190 hours, and 10 MW for 8,760.
    assert found.annual_inflow == pytest.approx([0.8 * 219, 0.8 * 87.6])
    assert found.degree_of_regulation() == pytest.approx([200 / 219, 20 / 87.6])
    assert 3.6 * found.max_discharge == pytest.approx([180, 40])


def test_units_and_areas_can_be_chosen():
    network = europe()
    assert reservoirs(network, carriers=["ror", "hydro"]).names == ("Upper", "Lower")
    assert reservoirs(network, units=["lower"], area_by="bus").area == ("SE0",)
    network.storage_units.loc["Upper", "active"] = False
    del network.buses["country"]
    assert (reservoirs(network).names, reservoirs(network).area) == (("Lower",), ("",))


def test_part_of_a_year_warns_until_the_inflow_is_given():
    network = europe()
    network.snapshot_weightings.loc[:, :] = 24.0
    with pytest.warns(ev.InputWarning, match="cover 48 hours.* annual_inflow="):
        reservoirs(network)
    found = reservoirs(network, annual_inflow=pd.Series({"Lower": 32, "Upper": 80}))
    assert found.degree_of_regulation() == pytest.approx([2, 0.5])


def test_stores_of_the_carrier_warn_until_the_units_are_named():
    network = europe()
    network.add("Store", "Tarn", bus="NO0", carrier="hydro", e_nom=5)
    with pytest.warns(ev.InputWarning, match="Stores 'Tarn' .* units="):
        reservoirs(network)
    assert len(reservoirs(network, units=["Upper", "Lower"])) == 2


def test_what_cannot_be_read_is_refused():
    network = europe()
    for options, message in [
        ({"carriers": "Hydro"}, "carrier 'Hydro' .found 'PHS', 'hydro'"),
        ({"units": ["Uper"]}, "no StorageUnit named 'Uper'"),
        ({"area_by": "zone"}, "area_by is 'zone'"),
    ]:
        with pytest.raises(ev.InputError, match=message):
            reservoirs(network, **options)
    network.storage_units_t.inflow.loc[1, "Upper"] = float("nan")
    with pytest.raises(ev.InputError, match="'Upper' has no inflow at 1"):
        reservoirs(network)
    network.storage_units["p_nom_extendable"] = True
    with pytest.raises(ev.InputError, match="'Upper', 'Lower' are extendable"):
        reservoirs(network)
    with pytest.raises(ev.InputError, match=r"expected a pypsa\.Network"):
        reservoirs("europe.nc")


def prepared():
    return run_recipe("pypsa.md", "PyPSA-Eur", network=europe(), ev=ev)["network"]


def test_the_recipe_with_the_networks_own_reservoirs():
    """Each keeps its lower half, which is worth 30 EUR for each MWh that it delivers."""
    network = prepared()
    curve = ev.WaterValues([50, 30, 10], unit="EUR/MWh")
    extra = extra_functionality(reservoirs(network).as_one_area(), curve, week=1, method="equal")
    _, kept = solve_network(network, extra)
    assert [kept["Upper"], kept["Lower"]] == pytest.approx([100e3, 10e3])
    assert extra.block.value() == pytest.approx(30 * 88e3)


def test_the_advice_for_reservoirs_of_ones_own():
    """The pair's 200 and 20 GWh are delivered energy."""
    network, extra = europe(), extra_functionality(END)
    with pytest.raises(ev.InputError, match="set cyclic_state_of_charge=False"):
        extra(network, network.snapshots)
    network = prepared()
    with pytest.raises(ev.InputError, match="divide max_hours by efficiency_dispatch"):
        extra(network, network.snapshots)
    units, hydro = network.storage_units, list(END.names)
    units.loc[hydro, "max_hours"] /= units.loc[hydro, "efficiency_dispatch"]
    solve_network(network, extra)
    assert extra.block.value() == pytest.approx(VALUE)


def test_a_unit_that_can_pump_warns_until_it_is_allowed():
    network = europe()
    for chosen in ({"carriers": ["hydro", "PHS"]}, {"units": ["NO0 PHS", "Upper"]}):
        with pytest.warns(ev.InputWarning, match="^'NO0 PHS' can pump.* allow_pumping=True"):
            reservoirs(network, **chosen)
        assert "NO0 PHS" in reservoirs(network, allow_pumping=True, **chosen).names

    # Without an efficiency in storing, a negative p_min_pu fills nothing.
    network.storage_units_t.p_min_pu = pd.DataFrame({"Lower": [0, -0.5]}, network.snapshots)
    assert reservoirs(network).names == ("Upper", "Lower")
    network.storage_units["efficiency_store"] = 0.9
    with pytest.warns(ev.InputWarning, match="^'Lower' can pump"):
        reservoirs(network)


def test_a_unit_on_a_bus_of_water_delivers_what_its_turbine_passes_on():
    network = europe()
    network.add("Bus", "lake", carrier="water", country="NO")
    network.add("Link", "turbine", bus0="lake", bus1="NO0", efficiency=0.5, p_nom=200)
    network.storage_units.loc["Upper", "bus"] = "lake"
    found = reservoirs(network)
    assert found.energy == pytest.approx([80, 16])
    assert found.annual_inflow[0] == pytest.approx(0.4 * 219)
    assert 3.6 * found.max_discharge == pytest.approx([90, 40])
