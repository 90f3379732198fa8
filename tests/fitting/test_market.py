"""What a `Market` makes of its arguments."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import endvalue as ev
from fitting import histories as made
from fitting.histories import AREA, DEMAND, MARKET, WEEKS

QUICK = {**AREA, "grid": 40, "inflow_levels": 2, "price_levels": 1}


@pytest.mark.parametrize("index", [None, ["gas", "wind", "coal"], [7, 3, 5]])
@pytest.mark.parametrize("resorted", ["supply", "cost"])
def test_series_are_paired_by_label(index, resorted):
    steps = dict(pd.DataFrame({"supply": [20.0, 30, 10], "cost": [60.0, 5, 40]}, index=index))
    steps[resorted] = steps[resorted].sort_values()
    market = ev.Market(demand=50, **steps, shortage_cost=300)
    assert dict(zip(market.supply[0], market.cost[0], strict=True)) == {20: 60, 30: 5, 10: 40}


def test_series_with_other_row_numbers_are_refused():
    with pytest.raises(ev.InputError, match="supply has the steps 0, 1, but cost has 2, 1"):
        ev.Market(
            demand=50, supply=pd.Series([1, 2]), cost=pd.Series([3, 4], [2, 1]), shortage_cost=9
        )


@pytest.mark.parametrize("form", ["one year", "no year", "labelled"])
def test_one_years_prices_with_blocks_serve_every_year(form):
    inflow, year = made.inflow(4), made.prices(1)
    labelled = pd.DataFrame(
        year[0], pd.Index(WEEKS, name="week"), pd.Index([1, 2, 3], name="block")
    )
    market = ev.Market(prices={"one year": year, "no year": year[0], "labelled": labelled}[form])
    model = ev.fit_water_values(inflow, pickle.loads(pickle.dumps(market)), **QUICK)
    repeated = ev.fit_water_values(inflow, ev.Market(prices=year.repeat(4, axis=0)), **QUICK)
    assert_array_equal(model.grid_values, repeated.grid_values)
    assert_array_equal(model.simulate().cost, repeated.simulate().cost)
    assert model.simulate(made.inflow(2, seed=5)).cost.shape == (2, 52)


def test_prices_with_a_column_for_each_year_are_not_taken_for_blocks():
    market = ev.Market(prices=made.prices(4)[..., 0].T)
    with pytest.raises(ev.InputError, match=r"a row for each year, as prices\.T"):
        ev.fit_water_values(made.inflow(4), market, **QUICK)


def test_a_negative_net_load_leaves_no_use_for_water():
    windy, inflow = np.isin(WEEKS, [20, 21, 40]), made.inflow(4)
    net, none = (
        ev.fit_water_values(inflow, MARKET.replace(demand=np.where(windy, load, DEMAND)), **QUICK)
        for load in (-30, 0)
    )
    assert_array_equal(net.grid_values, none.grid_values)
    run = net.simulate()
    assert_allclose([run.release[:, windy], run.cost[:, windy]], 0)
    with pytest.raises(ev.InputError, match="never above 0"):
        MARKET.replace(demand=-DEMAND)


@pytest.mark.parametrize("factor", [1, 2])
def test_a_history_brings_its_prices_to_a_simulation(factor):
    history = ev.demo.history("Fjell")
    seen, other = history.select(range(2014, 2020)), history.select([2022, 2023])
    model = ev.fit_water_values(seen, storage=2900, capacity=600, grid=40)
    expected = model.simulate(other.inflow, ev.Market(prices=other.prices))
    where = {"week": 30, "filling": 0.5, "price_level": 0}
    today = model.scaled_to(factor * model.water_values.curve(30, price_level=0)[25], **where)
    run = today.simulate(other)
    assert run.years == (2022, 2023)
    assert_allclose(run.revenue, factor * expected.revenue, rtol=1e-9)
    with pytest.raises(ev.InputError, match="fitted to a market with prices and no demand"):
        model.simulate(ev.demo.history("Fjell", market="demand"))


def test_huge_supply_steps_are_no_limit_and_do_not_overflow():
    steps = {"cost": [20, 60], "shortage_cost": 300}
    huge = ev.Market(demand=100, supply=[1e308, 1e308], **steps)
    with np.errstate(over="raise"):
        bought, costs = huge._merit_order()
    assert dict(zip(costs[0, 0], bought[0, 0], strict=True)) == {300: 0, 60: 0, 20: 100}
