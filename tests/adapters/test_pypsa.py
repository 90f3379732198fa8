"""PyPSA is slow to build a model, so only a few of these tests solve one."""

import math
import pickle
import re

import pandas as pd
import pytest

import endvalue as ev
from adapters.networks import PYPSA_OPTIONS, empty_network, solve_network
from adapters.pair import END, RESERVOIRS, VALUE, WATER_VALUES, WEEKS
from endvalue.adapters._shared import check_scaling
from endvalue.adapters.pypsa import _find_priced_water, extra_functionality
from endvalue.adapters.storage import Outlets, Pairing
from endvalue.adapters.windows import Schedule

# 2024 starts on a Monday.
TWO_WEEKS = pd.date_range("2024-01-01", periods=14, freq="D")


def market(snapshots=(0,), hours=24.0):
    """Both reservoirs full, and a buyer of any amount at 20 EUR/MWh.

    Upper's 200 GWh are delivered with a loss of 20 %, from a state of charge of 250 GWh.
    """
    network = empty_network()
    network.set_snapshots(snapshots)
    network.snapshot_weightings[["objective", "stores", "generators"]] = float(hours)
    network.add("Bus", "grid")
    buyer = {"p_nom": 1e6, "p_min_pu": -1, "p_max_pu": 0, "marginal_cost": 20}
    network.add("Generator", "buyer", bus="grid", **buyer)
    upper = {"p_nom": 25e3, "max_hours": 10, "state_of_charge_initial": 250e3, "p_min_pu": 0}
    network.add("StorageUnit", "Upper", bus="grid", efficiency_dispatch=0.8, **upper)
    network.add("Store", "Lower", bus="grid", e_nom=20e3, e_initial=20e3)
    return network


def test_both_components_keep_what_is_worth_more_than_the_price(tmp_path):
    """A pond that gives no energy needs no component."""
    pond = ev.Reservoirs(["Pond"], [5], [0], regulation=1)
    reservoirs = ev.Reservoirs.concat([pond, RESERVOIRS.replace(names=["Øvre", "Lower"])])
    options = {"method": "equal", "names": {"Øvre": "Upper", "Lower": "Lower"}}
    extra = extra_functionality(reservoirs, WATER_VALUES, week=1, **options)
    network = market()
    network.optimize(extra_functionality=extra, assign_all_duals=True, **PYPSA_OPTIONS)

    assert network.storage_units_t.state_of_charge.loc[0, "Upper"] == pytest.approx(125e3)
    assert network.stores_t.e.loc[0, "Lower"] == pytest.approx(10e3)
    assert extra.block.value() == pytest.approx(VALUE)
    assert network.objective == pytest.approx(-VALUE - 20 * 110e3)
    assert network.buses_t.marginal_price.loc[0, "grid"] == pytest.approx(20)
    assert network.statistics.opex().sum() == pytest.approx(-20 * 110e3)
    network.export_to_netcdf(tmp_path / "solved.nc")
    with pytest.raises(ev.InputError, match="count its water twice"):
        extra(network, network.snapshots)


def test_a_rolling_horizon_takes_each_windows_week():
    network, extra = market(TWO_WEEKS), extra_functionality(WEEKS, first_year=2024)
    network.optimize.optimize_with_rolling_horizon(
        horizon=7, extra_functionality=extra, **PYPSA_OPTIONS
    )
    assert extra.weeks == [1, 2]
    levels = network.storage_units_t.state_of_charge["Upper"]
    assert levels[["2024-01-07", "2024-01-14"]].tolist() == pytest.approx([125e3, 0])


def week_taken(snapshots, hours, window=slice(None), week=None, **options):
    network = empty_network()
    network.set_snapshots(snapshots)
    network.snapshot_weightings[["objective", "stores", "generators"]] = float(hours)
    schedule = Schedule(
        RESERVOIRS, ev.WaterValues([50, 30, 5]), week, options | {"method": "equal"}
    )
    return schedule.for_window(network, network.snapshots[window]).week


@pytest.mark.parametrize(
    ("start", "step", "hours", "length", "week"),
    [
        ("2026-01-05", "h", 1, 168, 2),  # up to Monday 00:00
        ("2026-01-05", "h", 1, 169, 3),  # an hour of overlap into the next week
        ("2026-01-05", "10min", 1 / 6, 1008, 2),
        ("2026-01-05", "7D", 168, 1, 2),
        ("2026-01-08", "7D", 168, 1, 3),  # from Thursday to Thursday
        ("2026-01-05", "D", 1000, 7, 2),  # a weighting longer than the snapshot
        ("2026-12-28", "D", 24, 7, 52),  # ISO week 53
        ("2026-12-28", "D", 24, 14, 53),  # week 1 of 2027
    ],
)
def test_a_window_takes_the_week_in_which_it_ends(start, step, hours, length, week):
    snapshots = pd.date_range(start, periods=length + 1, freq=step)
    assert week_taken(snapshots, hours, slice(length), first_year=2026) == week


def test_other_snapshots_take_their_week_from_a_function():
    assert week_taken(range(400), 1, slice(336), week=lambda window: window[-1] // 168 + 20) == 21


@pytest.mark.parametrize(
    ("snapshots", "source", "options", "message"),
    [
        (range(3), WEEKS, {"first_year": 2024}, "not dates .* give week="),
        (TWO_WEEKS, WEEKS, {}, "give first_year="),
        (TWO_WEEKS, WEEKS, {"first_year": 2023}, "2024-01-14 .* week 54 is not in"),
        (TWO_WEEKS, END, {"week": 2}, "the result is for week 1"),
        (range(3), END, {"component": "Store"}, "no Store named 'Upper'"),
        (range(3), END, {"names": ["Upper", "Upper"]}, "'Upper' also stands for 'Upper'"),
        (range(3), END, {"volume_unit": {"Lower": 1}}, "holds 20,000 .* come to 20\\."),
        (range(3), END, {"volume_unit": {"Lower": -1}}, "must be above 0"),
        (range(3), END, {"names": {"Upper": "Upper", "Lowr": "Lower"}}, "'Lowr'"),
        (range(3), END, {"snow_level": 1}, "snow_level cannot change a finished result"),
        (range(3), RESERVOIRS, {}, "no water values"),
    ],
)
def test_bad_arguments(snapshots, source, options, message):
    network = market(snapshots)
    with pytest.raises(ev.InputError, match=message):
        extra_functionality(source, **options)(network, network.snapshots)


def change(table, **values):
    def apply(network):
        for column, value in values.items():
            getattr(network, table)[column] = value

    return apply


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (change("storage_units", cyclic_state_of_charge=True), "'Upper' is cyclic"),
        (change("stores", e_cyclic=True), "set e_cyclic=False"),
        (change("stores", e_nom_extendable=True), "'Lower' is extendable"),
        (change("stores", active=False), "'Lower' is not active"),
        (change("storage_units", max_hours=8), "holds 200,000 .* come to 250,000"),
        (change("snapshot_weightings", objective=8760), "8760 hours .* give weight="),
        (lambda n: n.add("Store", "Upper", bus="grid"), "both a StorageUnit and a Store"),
        (lambda n: n.set_scenarios({"wet": 0.5, "dry": 0.5}), "has scenarios"),
        (lambda n: n.set_investment_periods([2030, 2040]), "has investment periods"),
    ],
)
def test_networks_that_would_give_a_wrong_value_are_refused(spoil, message):
    network = market()
    spoil(network)
    with pytest.raises(ev.InputError, match=message):
        extra_functionality(END)(network, network.snapshots)


def test_one_result_warns_in_a_window_of_another_week():
    """Also: a smaller capacity that the user allows, a weight, and a trip to another process."""
    network = market(TWO_WEEKS)
    network.stores[["e_nom", "e_initial"]] = 5e3
    extra = extra_functionality(END, capacity_tolerance=math.inf, weight=0.9)
    extra = pickle.loads(pickle.dumps(extra))
    with pytest.warns(ev.InputWarning, match="in week 2, but the end values are for week 1"):
        solve_network(network, extra)
    assert extra.block.value() == pytest.approx(0.9 * 30 * (100e3 + 5e3))


def priced_outlet(network):
    network.add("Bus", "lake")
    network.stores["bus"] = "lake"
    network.add("Link", "turbine", bus0="lake", bus1="grid", p_nom=1, marginal_cost=18)
    network.add("Link", "spill", bus0="lake", bus1="grid", p_nom=1, marginal_cost=1000)


def priced_by_day(network):
    network.storage_units_t.marginal_cost = pd.DataFrame({"Upper": 12.0}, network.snapshots)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (change("storage_units", marginal_cost=25.0), "'Upper' has marginal_cost 25, .* about 20"),
        (priced_by_day, "'Upper' has marginal_cost 12"),
        (change("stores", marginal_cost=10.0), "Store 'Lower' has marginal_cost 10"),
        (change("stores", marginal_cost_storage=-0.5), "Store 'Lower' earns 24 from"),
        (priced_outlet, "Link 'turbine' has marginal_cost 18"),
        (change("storage_units", marginal_cost=3.0), None),
    ],
)
def test_costs_that_may_be_the_water_value_are_found(spoil, message):
    network = market(range(2))
    spoil(network)
    storages = Pairing(None, None, None, 0.01).find(network, END, 1)
    scale = check_scaling(END, 0, 1, [storage.volume_unit for storage in storages])
    ways, _ = Outlets(network, network.snapshots[-1]).below(storages)
    found = _find_priced_water(network, network.snapshots, storages, ways, *scale.segments(END))
    assert len(found) == (message is not None)
    assert all(re.search(message, text) for text in found)


def test_such_a_cost_warns_once_unless_it_is_allowed():
    network, extra = market(), extra_functionality(END, weight=0.25)
    network.storage_units["marginal_cost"] = 25.0
    network.optimize.create_model()
    with pytest.warns(ev.InputWarning, match="count it twice.* allow_costs=True"):
        extra(network, network.snapshots)
    extra(network, network.snapshots)
    extra_functionality(END, weight=0.25, allow_costs=True)(network, network.snapshots)
    assert "end_values3" in network.model.variables


def test_exact_time_from_a_saved_table(tmp_path):
    """Two days into week 2, the lower halves are worth 5/7 × 30 + 2/7 × 5 EUR/MWh, over 20.

    The table has no energy equivalents, so the units are given.
    """
    ev.write_layers(tmp_path / "layers.csv", WEEKS)
    saved = ev.read_layers(tmp_path / "layers.csv", partial=True)
    network, options = market(TWO_WEEKS), {"first_year": 2024, "exact_time": True}
    with pytest.raises(ev.InputError, match="holds no energy_equivalent"):
        extra_functionality(saved, **options)(network, TWO_WEEKS[:9])
    extra = extra_functionality(saved, volume_unit=[100 / 250e3, 20 / 20e3], **options)
    # Before the solve, since older linopy models then hold a solver that cannot be pickled.
    extra = pickle.loads(pickle.dumps(extra))
    network.optimize(TWO_WEEKS[:9], extra_functionality=extra, **PYPSA_OPTIONS)
    assert extra.weeks == pytest.approx([1 + 2 / 7])
    assert extra.block.value() == pytest.approx(110e3 * 160 / 7)


def test_exact_time_gives_the_same_from_reservoirs_and_from_a_batch(tmp_path):
    ev.write_layers(tmp_path / "layers.parquet", WEEKS)
    network, year = market(TWO_WEEKS), {"first_year": 2024}
    for schedule in (
        Schedule(RESERVOIRS, WATER_VALUES, None, year | {"method": "equal"}, exact_time=True),
        Schedule(WEEKS, None, None, year, exact_time=True),
        Schedule(ev.read_layers(tmp_path / "layers.parquet"), None, None, year, exact_time=True),
    ):
        end = schedule.for_window(network, TWO_WEEKS[:9])
        assert end.value_at([50, 10]).sum() == pytest.approx(110e3 * 160 / 7)


@pytest.mark.parametrize(
    ("start", "hours", "week"),
    [("2026-01-05", 168, 2), ("2026-01-05", 252, 2.5), ("2026-12-28", 84, 52)],
)
def test_the_exact_week_of_a_window(start, hours, week):
    network = market(pd.date_range(start, periods=hours, freq="h"), hours=1)
    options = {"method": "equal", "first_year": 2026}
    schedule = Schedule(RESERVOIRS, ev.WaterValues([50, 30, 5]), None, options, exact_time=True)
    found = schedule.for_window(network, network.snapshots).week
    assert (found, type(found)) == (week, type(week))


def test_one_fractional_week_is_compared_with_the_windows_exact_end():
    network, end = market(TWO_WEEKS), WEEKS.at_week(1 + 2 / 7)
    schedule = Schedule(end, None, None, {})
    assert schedule.for_window(network, TWO_WEEKS[:9]) is end
    with pytest.warns(ev.InputWarning, match=r"in week 1\.42857, but .* for week 1\.28571"):
        schedule.for_window(network, TWO_WEEKS[:10])
    with pytest.raises(ev.InputError, match="leave out it or week="):
        extra_functionality(WEEKS, week=1, exact_time=True)
