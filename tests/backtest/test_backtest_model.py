"""The back-test's LP, dynamic program and accounts, on cases small enough to work out."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import endvalue as ev
from benchmarks.backtest.cascade import SEA, Cascade
from benchmarks.backtest.dynamic_program import step_back, water_values
from benchmarks.backtest.foresight import foresee
from benchmarks.backtest.market import MARKETS, Market
from benchmarks.backtest.simulation import History, simulate
from benchmarks.backtest.single_reservoir import constant_costs, meet_demand, take_prices
from benchmarks.backtest.study import METHODS, UNIT, VARIANTS, compare, segments
from benchmarks.backtest.weekly_lp import WeeklyLP

# A lake whose plant feeds a run-of-river plant. Its spill misses both.
RIVER = Cascade(
    max_volume=np.array([100.0, 0.0]),
    max_discharge=np.array([10.0, 12.0]),
    local_equivalent=np.array([2.0, 1.0]),
    inflow=np.array([260.0, 104.0]),
    discharge_to=np.array([1, SEA]),
    spill_to=np.array([SEA, SEA]),
)
LAKE = ev.Reservoirs(["Lake"], 100, 3, annual_inflow=260)


def flat_market(demand):
    """10 GWh at 10, another 10 at 40, then rationing."""
    prices = np.tile([10.0, 40.0, 300.0], (52, 1))
    return Market(np.full(52, float(demand)), np.array([10, 10, np.inf]), prices)


def one_week(demand, volume, inflow, value):
    market = flat_market(demand)
    model, layer = WeeklyLP(RIVER, market.step_sizes, segments=1), np.array([[[100.0]], [[value]]])
    return model.solve(demand, market.step_prices[0], np.array([volume]), np.array(inflow), *layer)


def test_the_cascade_as_a_single_reservoir():
    single = RIVER.as_single_reservoir()
    assert_allclose(RIVER.equivalent, [3, 1])
    assert_allclose([single.max_volume, single.inflow, single.max_discharge], [[300], [884], [32]])


def test_water_runs_where_it_is_cheaper_than_supply():
    # Water costs 75 / 3 = 25. Of 30 GWh, the river gives 2, the cheap step 10 and the lake 18.
    done = one_week(demand=30, volume=50, inflow=[5, 2], value=75)
    assert_allclose(done.discharge, [6, 8])
    assert_allclose(done.bought, [10, 0, 0])
    assert_allclose([*done.volumes, done.price], [49, 25])


def test_a_full_lake_spills_while_the_area_rations():
    done = one_week(demand=60, volume=100, inflow=[25, 5], value=75)
    assert_allclose(done.discharge, [10, 12])
    assert_allclose(done.spill, [15, 3])
    assert done.spill @ RIVER.spill_loss == pytest.approx(15 * 3 + 3)
    assert_allclose([*done.bought, done.price], [10, 10, 8, 300])


@pytest.mark.parametrize(
    ("pooled", "bought", "volumes", "price"),
    [(False, 0, [35, 5], 36), (True, 10, [40, 5], 47)],
)
def test_the_pooled_quarter_saves_a_full_lake_in_a_dry_area(pooled, bought, volumes, price):
    # Two lakes hold 50 × 2 + 5 × 1 = 105 GWh of their 300. The area's curve is 80 up to half full,
    # and 36 above, and each lake has it by its own filling. The first is full, so its layers alone
    # ask 36, and it meets all 30 GWh of demand. With a quarter pooled it asks
    # 0.75 × 36 + 0.25 × 80 = 47, so the 10 GWh at 40 are bought and it gives only 20.
    sea = np.full(2, SEA)
    cascade = Cascade(*np.array([[50.0, 200], [99, 99], [2, 1], [0, 0]]), sea, sea)
    lakes = ev.Reservoirs(["Full", "Low"], [50, 200], [2, 1], annual_inflow=100)
    curve = ev.WaterValues([80, 80, 36], unit=UNIT)
    end = ev.disaggregate(lakes, curve, week=1, method="equal")
    model = WeeklyLP(cascade, np.array([10, np.inf]), segments=4, pooled=pooled)
    area = end.pooled().segments() if pooled else None
    start = np.array([50.0, 5.0])
    done = model.solve(30, np.array([40.0, 300.0]), start, np.zeros(2), *end.segments(), area)
    assert_allclose([*done.bought, *done.volumes, done.price], [bought, 0, *volumes, price])


@pytest.mark.parametrize("method", ["target", "balanced"])
def test_mean_values_lie_between_the_edges_also_when_pooled(method):
    # The lake's 100 Mm³ hold 300 GWh, and the curve's two layers have the means 45 and 20.
    curve = ev.WaterValues([60, 30, 10], unit=UNIT)
    own, pooled = (segments(method, LAKE, curve, "mean", pooled)[0] for pooled in (False, True))
    assert_allclose(np.vstack(own)[:, 1:-1], [[50, 50], [135, 60]])
    assert_allclose(np.vstack(pooled)[:, 1:-1], [[150, 150], [45, 20]])


def test_inflow_is_produced_spilled_or_stored():
    weather = np.random.default_rng(0).gamma(0.5, 2 / 52, (2, 52))
    layers = segments("equal", LAKE, ev.WaterValues([60, 30, 5]))
    history = simulate(RIVER, flat_market(35), weather, layers)
    assert history.spill.sum() > 0
    stored = np.diff(history.stored.ravel(), prepend=0.65 * 300).reshape(2, 52)
    assert_allclose(history.production + history.spill + stored, 884 * weather, atol=1e-6)


def test_a_gain_in_storage_is_credited_and_jumps_are_measured():
    ones = np.ones((2, 52))
    price = ones * np.where(np.arange(1, 53) <= 18, 30, 20)
    history = History(10 * ones, ones, ones, ones, price, stored=100 * ones, stored_at_start=50)
    # From half full to full, the curve falls from 20 to 0: 500 in all.
    assert history.net_cost(np.array([60, 20, 0]), 100) == pytest.approx((1040 - 500) / 2)
    assert history.price_jump([18, 40]) == 5


def test_one_step_of_the_dynamic_program():
    # 20 GWh of capacity replace 5 at 300, 10 at 40 and 5 at 10; kept water is worth 50, then 20.
    # In falling order: 5 × 300, 10 × 50, 10 × 40, 10 × 20, 5 × 10, then spill.
    # A dry week gives the layers (1500 + 250) / 10 and (250 + 200) / 10; one of 30 GWh, 15 and 0.
    found = step_back(np.array([50.0, 20.0]), 20, 20, np.array([0.0, 30.0]), flat_market(25), 0)
    assert_allclose(found, [(175 + 15) / 2, 45 / 2])


def test_steady_inflow_is_worth_the_marginal_supply():
    # 15 GWh must be bought every week, which takes half of the step at 40.
    assert_allclose(water_values(100, 50, np.full((1, 52), 10.0), flat_market(25)), 40)


def test_the_isolated_market():
    market = MARKETS["isolated"].scaled(5200)
    assert_allclose([market.demand.mean(), market.demand[2]], [115, 115 * 1.3])
    assert market.step_sizes[:-1].sum() == pytest.approx(60)
    assert_allclose(market.step_prices[0, [0, -2, -1]], [2, 60, 300])


def test_no_method_beats_perfect_foresight():
    cascade = Cascade(
        max_volume=np.array([400.0, 40.0]),
        max_discharge=np.array([14.0, 20.0]),
        local_equivalent=np.ones(2),
        inflow=np.array([400.0, 400.0]),
        discharge_to=np.array([SEA, SEA]),
        spill_to=np.array([SEA, SEA]),
    )
    reservoirs = ev.Reservoirs(["Large", "Small"], [400, 40], 1, annual_inflow=400)
    year = np.where((np.arange(52) >= 18) & (np.arange(52) < 38), 0.8 / 20, 0.2 / 32)
    market = MARKETS["isolated"].scaled(800)
    weather = year * np.random.default_rng(1).uniform(0.8, 1.2, (9, 1))
    found = compare(cascade, reservoirs, market, weather[:6], weather[6:], (*METHODS, *VARIANTS))
    curve = water_values(440, 34, 800 * weather[:6], market)[-1]
    least = foresee(cascade, market, weather[6:], curve).net_cost(curve, 440) / 1000
    assert least < min(outcome.cost for outcome in found.values())
    assert max(found, key=lambda method: found[method].cost) == "none"


def test_foresight_saves_water_for_the_dear_week():
    # 65 GWh are stored, and the demand is 50 in each of two weeks. The second is the dearer.
    lake = Cascade(*np.array([[100.0], [50.0], [1.0], [0.0]]), np.array([SEA]), np.array([SEA]))
    market = Market(np.full(2, 50.0), np.array([np.inf]), np.array([[10.0], [40.0]]))
    history = foresee(lake, market, np.zeros((1, 2)), end_curve=np.array([5.0, 5.0]))
    assert_allclose([history.production, history.cost], [[[15, 50]], [[350, 0]]])
    assert_allclose(history.price[0, 0], 10)


def test_a_constant_value_sells_above_it_and_rather_than_spill():
    # Blocks of 10 GWh at 30 and 10. From 65 GWh, 15 come in; then 70, which is more than fits.
    lake = Cascade(*np.array([[100.0], [20.0], [1.0], [1.0]]), np.array([SEA]), np.array([SEA]))
    prices = np.tile([10.0, 30.0], (1, 2, 1))
    found = constant_costs(lake, np.array([[15, 70]]), prices, np.array([20, 99]), np.zeros(2))
    assert_allclose(found, [-(300 + 400) / 1000, -400 / 1000])


def test_a_price_taker_earns_most_with_foresight():
    random = np.random.default_rng(2)
    weather, prices = random.gamma(4, 1 / 208, (8, 52)), random.uniform(10, 50, (8, 52, 3))
    single = RIVER.as_single_reservoir()
    costs = take_prices(single, weather[:6], prices[:6], weather[6:], prices[6:])
    assert costs.foresight < min(costs.one_level, costs.fitted, costs.constant)
    assert costs.fitted == pytest.approx(costs.foresight, rel=0.05)
    assert abs(costs.loss_from_layers) < 0.5


def test_an_lp_on_a_models_layers_costs_what_its_own_grid_does():
    weather = np.random.default_rng(3).gamma(2, 1 / 104, (10, 52))
    single = RIVER.as_single_reservoir()
    trial = meet_demand(single, MARKETS["isolated"].scaled(884), weather[:6], weather[6:])
    assert trial.fitted == pytest.approx(trial.on_grid, rel=0.005)
