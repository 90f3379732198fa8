"""A fitted model goes whole into the PyPSA callback, and through its layers into the others."""

import pickle

import numpy as np
import pandas as pd
import pytest

import endvalue as ev
from adapters.cascades import ADAPTERS, Cascade
from adapters.networks import empty_network
from adapters.pair import RESERVOIRS
from endvalue.adapters.pypsa import extra_functionality
from endvalue.adapters.windows import Schedule

# 2020 has an ISO week 53, from 28 December.
DAYS = pd.date_range("2020-12-14", periods=35)


def history(last_day="2022-12-31"):
    rng, days = np.random.default_rng(0), pd.date_range("2012-01-01", "2022-12-31")
    inflow = pd.Series(rng.gamma(4, 10, len(days) // 30 + 1).repeat(30)[: len(days)], days)
    supply = pd.DataFrame({"supply (MW)": [10, 10, 20], "cost (EUR/MWh)": [10, 30, 60]})
    demand = pd.Series(55.0, days)
    units = {"inflow_unit": "MW", "demand_unit": "MW"}
    return ev.read_history(inflow[:last_day], demand=demand[:last_day], supply=supply, **units)


@pytest.fixture(scope="module")
def model():
    area = {"reservoirs": RESERVOIRS, "capacity": 100}
    return ev.fit_water_values(history(), **area, shortage_cost=300, grid=100)


@pytest.fixture(scope="module")
def network():
    network = empty_network()
    network.set_snapshots(DAYS)
    network.snapshot_weightings.loc[:, :] = 24.0
    network.add("Bus", "grid")
    network.add("Load", "town", bus="grid", p_set=55)
    network.add("Generator", "gas", bus="grid", p_nom=55, marginal_cost=30)
    sizes = {"e_nom": [200e3, 20e3], "e_initial": [100e3, 10e3]}
    network.add("Store", ["Upper", "Lower"], bus="grid", **sizes)
    return network


def known_on(day, model, week):
    """The end values of one who has seen nothing after that day."""
    return ev.disaggregate(RESERVOIRS, model, week, recent=history(day))


@pytest.mark.parametrize(("options", "week"), [({}, 1), ({"first_year": 2019}, 105)])
def test_a_window_reads_the_history_up_to_its_own_week(model, network, options, week):
    schedule = Schedule(RESERVOIRS, model, None, {"recent": history(), **options})
    december, january = (schedule.for_window(network, DAYS[:days]) for days in (7, 28))
    assert january.week == week
    assert december.values == pytest.approx(known_on("2020-12-20", model, 51).values, rel=1e-3)
    assert january.values == pytest.approx(known_on("2021-01-10", model, 1).values, rel=1e-3)
    assert january.values != pytest.approx(known_on("2022-01-09", model, 1).values, rel=1e-2)


def test_exact_time_runs_through_new_year(model, network):
    schedule = Schedule(RESERVOIRS, model, None, {"recent": history()}, exact_time=True)
    weeks = [schedule.for_window(network, DAYS[:days]).week for days in (13, 14, 21, 22)]
    assert weeks == pytest.approx([51 + 6 / 7, 52, 52, 1 / 7])


def test_a_batch_brings_its_first_year(model, network):
    batch = ev.disaggregate_weeks(RESERVOIRS, model, [52, 53], recent=history(), first_year=2020)
    assert Schedule(batch, None, None, {}).for_window(network, DAYS[:28]).week == 53


def test_limits_that_differ_by_year_need_the_first_year(model, network):
    limited = RESERVOIRS.replace(min_volume=np.linspace(0, 0.1, 104)[:, None] * [1, 0])
    with pytest.raises(ev.InputError, match="give first_year="):
        Schedule(limited, model, None, {"recent": history()}).for_window(network, DAYS[:7])


def test_a_pickled_callback_rolls_across_new_year(model, network):
    extra = pickle.loads(pickle.dumps(extra_functionality(RESERVOIRS, model, recent=history())))
    for window in (DAYS[:14], DAYS[14:28]):
        network.optimize.create_model(window)
        extra(network, window)
    network.model.solve("highs", io_api="direct", output_flag=False)
    assert extra.weeks == [52, 1]
    left = network.model.variables["Store-e"].solution.isel(snapshot=-1).to_numpy() / [2000, 1000]
    worth = known_on("2021-01-10", model, 1).value_at(left).sum()
    assert extra.block.value() == pytest.approx(worth, rel=1e-3)


@pytest.mark.parametrize("adapter", ["highspy", "pyomo", "lp-highs"])
def test_an_lp_keeps_the_layers_of_a_model_that_beat_the_price(model, adapter, tmp_path):
    end = ev.disaggregate(RESERVOIRS, model, 45, recent=history())
    price = 27_777 * end.energy_equivalent
    case = Cascade(end, end.max_volume, end.max_volume, price, [None, None], np.zeros(2))
    kept = (end.sizes * (end.values > price[:, None])).sum(axis=1)
    assert 0 < kept.sum() < 120
    assert ADAPTERS[adapter](case, 1, tmp_path).volumes == pytest.approx(kept)
