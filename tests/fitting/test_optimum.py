"""The dynamic program against LPs in HiGHS, the NumPy program and worked calculations."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import endvalue as ev
from benchmarks.backtest import dynamic_program
from benchmarks.backtest.market import MARKETS
from endvalue import _native
from endvalue.fitting._program import Program
from fitting import histories as made
from fitting.histories import AREA, DEMAND, MARKET, WEEKS

LIMITS = {
    "min_filling": np.where((WEEKS >= 10) & (WEEKS <= 30), 0.2513, 0.0),
    "max_filling": np.where(WEEKS >= 38, 0.5517, 0.9),
}
CASES = {"plain": {}, "limits": LIMITS, "unregulated": {"unregulated": made.inflow(1, 7)[0] / 4}}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("kind", ["demand", "prices"])
def test_one_known_year_costs_what_perfect_foresight_does(kind, case):
    options, inflow = CASES[case], made.inflow(1)[0] * 0.8
    prices, cost = made.prices(1)[0] - 22, np.outer(1 + 0.2 * made.WINTER, made.COST)
    assert prices.min() < 0
    market = MARKET.replace(cost=cost) if kind == "demand" else ev.Market(prices=prices[None])
    model = ev.fit_water_values(inflow, market, **AREA, inflow_levels=1, grid=2000, **options)
    repeated = market if kind == "demand" else ev.Market(prices=np.tile(prices, (8, 1, 1)))
    run = model.simulate(np.tile(inflow, (8, 1)), repeated)
    gain = 3000 * (run.filling[-1, -1] - run.filling[-2, -1])
    found = run.cost[-1].sum() / 1000 - gain * run.water_value[-1, -1]

    # The year repeats, so it ends as it starts.
    lp = made.new_lp()
    stored = start = lp.addVariable()
    costs = []
    for week in range(52):
        stored, production = made.add_week(
            lp,
            stored,
            inflow[week],
            options.get("unregulated", np.zeros(52))[week],
            3000 * options.get("min_filling", np.zeros(52))[week],
            3000 * options.get("max_filling", np.ones(52))[week],
        )
        if kind == "demand":
            costs.append(made.supply_cost(lp, production, DEMAND[week], cost[week]))
        else:
            costs.append(made.sales_cost(lp, production, prices[week]))
    lp.addConstr(stored - start == 0)
    assert found == pytest.approx(made.minimum(lp, lp.qsum(costs)), rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_a_random_tree_equals_the_full_stochastic_lp(seed):
    """Three weeks, two states with two outcomes each. Whole amounts make the grid exact."""
    random = np.random.default_rng(seed)
    weeks, cells, discount, shortfall = 3, 6, 0.9, 120.0
    transition = random.dirichlet([1, 1], (weeks, 2))
    chance = random.dirichlet([1, 1], (weeks, 2))
    inflow, unregulated = random.integers(0, [[[[4]]], [[[3]]]], (2, weeks, 2, 2)).reshape(2, -1)
    sizes = random.integers(0, 3, (12, 3)).astype(float)
    values = -np.sort(-random.uniform(0, 100, (12, 3)))
    at_end = -np.sort(-random.uniform(0, 80, (2, cells)))
    lower, upper = np.array([0.0, 2, 1]), np.array([4.0, 6, 5])
    program = Program(
        discount=discount,
        shortfall_value=shortfall,
        lower=lower,
        upper=upper,
        reward=np.empty((0, cells)),
        transition=transition,
        first_outcome=np.arange(0, 13, 2, dtype=np.uintp),
        probability=chance.ravel(),
        inflow=inflow.astype(float),
        unregulated=unregulated.astype(float),
        market_row=np.arange(12, dtype=np.uintp),
        use_sizes=sizes,
        use_values=values,
    )
    curves = np.tile(at_end, (weeks, 1, 1))
    _native.sweep_year(program, curves, threads=1)

    def worth(lp, week, before, stored):
        if week == weeks:
            kept = [lp.addVariable(0, 1) for _ in range(cells)]
            lp.addConstr(lp.qsum(kept) - stored == 0)
            return lp.qsum(v * x for v, x in zip(at_end[before], kept, strict=True))
        branches = []
        for state, outcome in itertools.product(range(2), repeat=2):
            row = 4 * week + 2 * state + outcome
            uses = [lp.addVariable(0, size) for size in sizes[row]]
            end, out, bought = lp.addVariable(lower[week], upper[week]), *lp.addVariables(2)
            lp.addConstr(end + out - bought - stored == float(inflow[row]))
            lp.addConstr(lp.qsum(uses) - out <= float(unregulated[row]))
            now = lp.qsum(v * x for v, x in zip(values[row], uses, strict=True))
            weight = discount * transition[week, before, state] * chance[week, state, outcome]
            branches.append(weight * (now - shortfall * bought + worth(lp, week + 1, state, end)))
        return lp.qsum(branches)

    for state in range(2):
        lp = made.new_lp()
        start = lp.addVariable()
        objective, optima = -1 * worth(lp, 0, state, start), []
        for stored in range(cells + 1):
            lp.changeColBounds(start.index, stored, stored)
            optima.append(-made.minimum(lp, objective))
        assert_allclose(curves[-1, state], np.diff(optima), atol=1e-7)


def test_a_curve_is_the_value_at_the_end_of_its_week():
    """Weeks 50 to 52 as a tree of three years each, with each year's own demand."""
    random = np.random.default_rng(3)
    inflow, demand = random.integers(3, 16, (3, 52)) * 10.0, random.integers(8, 17, (3, 52)) * 10.0
    area = {"storage": 200, "capacity": 1000, "inflow_levels": 1, "grid": 20, "tolerance": 1e-9}
    model = ev.fit_water_values(inflow, MARKET.replace(demand=demand), **area, unit="EUR/MWh")
    cells = model.grid_values[:, 0, 0]

    def cost(lp, week, stored):
        if week == 52:
            kept = [lp.addVariable(0, 10) for _ in range(20)]
            lp.addConstr(lp.qsum(kept) - stored == 0)
            return lp.qsum(-v * x for v, x in zip(cells[51], kept, strict=True))
        branches = []
        for year in range(3):
            end, production = made.add_week(lp, stored, inflow[year, week], upper=200)
            now = made.supply_cost(lp, production, demand[year, week])
            branches.append(1 / 3 * (now + cost(lp, week + 1, end)))
        return lp.qsum(branches)

    lp = made.new_lp()
    start = lp.addVariable()
    objective, optima = cost(lp, 49, start), []
    for stored in range(0, 201, 10):
        lp.changeColBounds(start.index, stored, stored)
        optima.append(made.minimum(lp, objective))
    assert_allclose(cells[48], -np.diff(optima) / 10, atol=1e-6)


@pytest.mark.parametrize("name", MARKETS)
def test_one_level_agrees_with_the_numpy_program(name):
    inflow = made.inflow(4)
    market = MARKETS[name].scaled(inflow.sum() / 8)
    tolerance = dynamic_program.TOLERANCE
    model = ev.fit_water_values(
        inflow, market.for_fitting(), **AREA, inflow_levels=1, tolerance=tolerance
    )
    found = model.water_values.table[:, 0, 0, 0]
    expected = dynamic_program.water_values(3000, 168, inflow, market)
    assert_allclose(found[:51], expected[:51], rtol=0, atol=1e-8)
    # The NumPy program keeps week 52 of the pass before.
    assert_allclose(found[51], expected[51], rtol=0, atol=tolerance)


def test_discounting_is_by_the_year():
    # Only week 27 pays, and takes all that can be stored.
    market = ev.Market(prices=np.where(WEEKS == 27, 50.0, 0.0), unit="EUR/MWh")
    model = ev.fit_water_values(
        np.full(52, 2.0), market, storage=200, capacity=2000, discount_rate=0.21, inflow_levels=1
    )
    at_empty = [model.water_values.curve(week)[0] for week in (1, 26, 27)]
    assert_allclose(at_empty, [50 / 1.1, 50 / 1.21 ** (1 / 52), 50 / 1.21])


def test_limits_show_in_the_curve_and_hold_in_the_simulation():
    model = ev.fit_water_values(made.inflow(6), MARKET, **AREA, min_filling=0.1, max_filling=0.8)
    curve = model.water_values.curve(30, inflow_level=1)
    # Points 5 and 40 are the tops of the last cells below the two limits.
    assert_array_equal(curve[:6], 300)
    assert curve[6] < 300
    assert curve[40] > 0
    assert_array_equal(curve[41:], 0)
    filling = model.simulate().filling
    assert_allclose([filling.min(), filling.max()], [0.1, 0.8], atol=0.01)
    assert 0.1 - 1e-12 <= filling.min() <= filling.max() <= 0.8 + 1e-12


def test_curves_never_rise_and_threads_change_no_bit():
    # Large enough for both steps of a week to be shared out.
    inflow, market = made.inflow(60), ev.Market(prices=made.prices(60))
    options = {"price_levels": 6, "inflow_levels": 6, "grid": 4000, "tolerance": 1e3, **LIMITS}
    one, several = (
        ev.fit_water_values(inflow, market, **AREA, **options, threads=threads)
        for threads in (1, 3)
    )
    assert one.grid_values.tobytes() == several.grid_values.tobytes()
    assert np.diff(one.grid_values).max() <= 0
    assert np.diff(one.water_values.table).max() <= 0
    assert one.water_values.table.min() >= 0
