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


def history(last_day="2022-12-31", first_day=None):
    rng, days = np.random.default_rng(0), pd.date_range("2012-01-01", "2022-12-31")
    inflow = pd.Series(rng.gamma(4, 10, len(days) // 30 + 1).repeat(30)[: len(days)], days)
    supply = pd.DataFrame({"supply (MW)": [10, 10, 20], "cost (EUR/MWh)": [10, 30, 60]})
    demand = pd.Series(55.0, days)
    days = slice(first_day, last_day)
    units = {"inflow_unit": "MW", "demand_unit": "MW"}
    return ev.read_history(inflow[days], demand=demand[days], supply=supply, **units)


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


@pytest.mark.parametrize(
    ("days", "last_sunday", "week", "exact_week"),
    [
        (1, "2020-12-13", 51, 50 + 1 / 7),
        (7, "2020-12-20", 51, 51),
        (17, "2020-12-27", 52, 52),
        (21, "2021-01-03", 52, 52),
        (27, "2021-01-03", 53, 52 + 6 / 7),
    ],
)
def test_no_window_hears_a_week_that_has_not_ended(
    model, network, days, last_sunday, week, exact_week
):
    def values(recent, rule=None, exact_time=False):
        options = {"recent": recent, "first_year": 2020}
        schedule = Schedule(RESERVOIRS, model, rule, options, exact_time)
        end = schedule.for_window(network, DAYS[:days])
        assert end.week == pytest.approx(exact_week if exact_time else week)
        return end.values

    whole, known = history(), history(last_sunday)
    for rule in (None, week, lambda window: week, DAYS[days - 1].date()):
        assert values(whole, rule) == pytest.approx(values(known), rel=1e-3)
    assert values({"": whole}) == pytest.approx(values(known), rel=1e-3)
    assert values(whole, exact_time=True) == pytest.approx(values(known, None, True), rel=1e-3)


def test_a_window_before_the_history_is_refused_unless_the_week_is_fixed(model, network):
    options = {"recent": history("2022-12-18", first_day="2021-01-04")}
    with pytest.raises(ev.InputError, match="no week up to week 51 of 2020"):
        Schedule(RESERVOIRS, model, lambda window: 51, options).for_window(network, DAYS[:7])
    fixed = Schedule(RESERVOIRS, model, 51, options).for_window(network, DAYS[:7])
    assert fixed.values == pytest.approx(ev.disaggregate(RESERVOIRS, model, 51, **options).values)


@pytest.mark.parametrize("rule", [30, lambda window: 30])
@pytest.mark.parametrize("year", [{}, {"first_year": 2022}])
def test_the_dates_of_a_weather_year_do_not_cut_the_history_short(model, network, rule, year):
    options = {"recent": history("2022-07-31"), **year}
    end = Schedule(RESERVOIRS, model, rule, options).for_window(network, DAYS[:7])
    assert end.values == pytest.approx(ev.disaggregate(RESERVOIRS, model, 30, **options).values)


@pytest.mark.parametrize(("week", "is_cut"), [(52, True), (52.01, False)])
def test_dates_within_a_week_of_the_given_one_count(model, network, week, is_cut):
    """The window ends with week 51."""
    options = {"recent": history("2021-01-10"), "first_year": 2020}
    end = Schedule(RESERVOIRS, model, week, options).for_window(network, DAYS[:7])
    options["recent"] = history("2020-12-20" if is_cut else "2021-01-10")
    expected = ev.disaggregate(RESERVOIRS, model, week, **options)
    assert end.values == pytest.approx(expected.values, rel=1e-3)


def test_a_window_a_year_before_the_history_ends_is_quiet(model, network):
    schedule = Schedule(RESERVOIRS, model, None, {"recent": history("2021-12-19")})
    assert schedule.for_window(network, DAYS[:7]).week == 51


def test_a_finished_result_that_has_heard_the_rest_of_the_week_warns(model, network):
    def window(days, last_day, **options):
        made_with = {"recent": history(last_day), "first_year": 2020}
        batch = ev.disaggregate_weeks(RESERVOIRS, model, [51], **made_with)
        return Schedule(batch, None, None, options).for_window(network, DAYS[:days])

    with pytest.warns(ev.InputWarning, match="rest of that week.* check_recent=False"):
        window(6, "2020-12-20")
    window(6, "2020-12-20", check_recent=False)
    window(7, "2020-12-20")
    window(6, "2020-12-13")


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
