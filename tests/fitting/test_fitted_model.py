"""A fitted model in use: with reservoirs, simulated, drawn and stored."""

import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import endvalue as ev
from fitting import histories as made
from fitting.histories import AREA, DEMAND, MARKET, WEEKS

INFLOW = made.inflow(8)
# 2,000 and 1,000 GWh. The plants have 100 × 1.5 × 3.6 and 250 × 0.5 × 3.6 MW.
PAIR = ev.Reservoirs(
    ["Upper", "Lower"],
    max_volume=[1000, 2000],
    energy_equivalent=[2.0, 0.5],
    annual_inflow=[1500, 5500],
    max_discharge=[100, 250],
    discharge_to=["Lower", ""],
)


@pytest.fixture(scope="module")
def model():
    return ev.fit_water_values(INFLOW, MARKET, **AREA)


def test_reservoirs_give_storage_and_capacity(model):
    found = ev.fit_water_values(INFLOW, MARKET, reservoirs=PAIR, unit="EUR/MWh")
    assert_allclose([found.storage, found.capacity], [3000, 990])
    unknown = PAIR.replace(max_discharge=None)
    with pytest.raises(ev.InputError, match=r"'Upper', 'Lower' have no max_discharge.*capacity="):
        ev.fit_water_values(INFLOW, MARKET, reservoirs=unknown)
    found = ev.fit_water_values(INFLOW, MARKET, reservoirs=unknown, capacity=1000, unit="EUR/MWh")
    assert_array_equal(found.water_values.table, model.water_values.table)


def test_reservoirs_that_are_refused():
    with pytest.raises(ev.InputError, match=r"one area.*select"):
        ev.fit_water_values(INFLOW, MARKET, reservoirs=ev.demo.study()[0])
    changing = PAIR.replace(min_volume=np.repeat([[0, 0], [100, 0]], 52, axis=0))
    with pytest.raises(ev.InputError, match="differ from year to year"):
        ev.fit_water_values(INFLOW, MARKET, reservoirs=changing)


def test_a_curve_spans_the_reservoirs_limits_as_the_layers_do():
    # From 600 to 2,700 of 3,000 GWh: 35 steps of 2 %.
    limited = PAIR.replace(min_volume=[300, 0], max_limit=[1000, 1400])
    model = ev.fit_water_values(
        INFLOW, MARKET, reservoirs=limited, capacity=1000, unit="EUR/MWh", points=36
    )
    whole = ev.fit_water_values(INFLOW, MARKET, **AREA, min_filling=0.2, max_filling=0.9)
    assert_allclose(model.water_values.table, whole.water_values.table[..., 10:46], atol=1e-6)
    end = ev.disaggregate(limited, model.water_values, 30, inflow_level=1)
    energy = end.targets.T @ limited.energy_equivalent
    assert_allclose(energy, 3000 * np.linspace(0.2, 0.9, 36))
    assert_allclose(end.values[0], 2000 * whole.water_values.curve(30, inflow_level=1)[11:46])


def test_the_models_seasons_need_no_threshold():
    market = ev.Market(prices=11 * made.prices(8))
    model = ev.fit_water_values(INFLOW, market, reservoirs=PAIR, unit="NOK/MWh")
    with pytest.warns(ev.ThresholdWarning):
        ev.disaggregate(PAIR, model.water_values, 5, price_level=1)
    seasons = model.seasons(depletion_end=16)
    assert (seasons.depletion_start, seasons.depletion_end) == (40, 16)
    assert seasons.end_filling == pytest.approx(
        np.median(model.simulate().filling[:, 15]), abs=0.03
    )
    year = ev.disaggregate_weeks(PAIR, model.water_values, "1-52", price_level=1, seasons=seasons)
    assert_allclose(year.sizes.sum(axis=2), np.tile([1000, 2000], (52, 1)))


def test_a_simulation_keeps_its_accounts():
    inflow, unregulated = made.inflow(8, seed=2) * 0.8, made.inflow(8, seed=3) / 5
    model = ev.fit_water_values(INFLOW, MARKET, storage=1200, capacity=700, unit="øre/kWh")
    run = model.simulate(inflow, start=0.3, unregulated=unregulated, years=range(2001, 2009))
    gain = np.diff(run.filling.ravel(), prepend=0.3).reshape(8, 52) * 1200
    assert_allclose(gain + run.release + run.spill, inflow + unregulated, atol=1e-9)
    assert (run.release <= np.minimum(DEMAND, 117.6) + 1e-9).all()
    assert run.spill.max() > 0
    bought = DEMAND - run.release
    assert_allclose(run.shortage, (bought - 60).clip(min=0), atol=1e-9)
    assert run.shortage.max() > 0
    cost = np.interp(bought, [0, 10, 20, 30, 40, 50, 60], [0, 50, 200, 450, 800, 1300, 2000])
    assert_allclose(run.cost, 10_000 * (cost + 300 * run.shortage), atol=1e-3)
    assert run.to_pandas().loc[(2003, 7), "filling"] == run.filling[2, 6]


def test_water_is_not_held_back_from_a_shortage():
    # Without inflow, 1,800 GWh can only ever replace shortage, which is over 2,000 GWh a year.
    model = ev.fit_water_values(np.zeros(52), MARKET, **AREA, inflow_levels=1, check_units=False)
    assert model.simulate(start=0.6).release.sum() == pytest.approx(1800)


def test_other_years_need_their_own_market_and_unregulated_inflow():
    market, other = ev.Market(prices=made.prices(8)), made.inflow(8, seed=2)
    model = ev.fit_water_values(INFLOW, market, **AREA, unregulated=INFLOW / 9)
    with pytest.raises(ev.InputError, match="unregulated="):
        model.simulate(other, market)
    with pytest.raises(ev.InputError, match="market="):
        model.simulate(other, unregulated=other / 9)
    with pytest.raises(ev.InputError, match="fitted to a market with prices"):
        model.simulate(INFLOW, MARKET)
    with pytest.raises(ev.InputError, match="from 0 to 1"):
        model.simulate(start=60)
    assert model.simulate(other, market, unregulated=other / 9).revenue.sum() > 0
    assert_array_equal(model.simulate().cost, model.simulate(INFLOW, market).cost)


def test_the_picture_shows_the_percentiles(model):
    run = model.simulate()
    axes = run.plot_filling(Figure().subplots())
    assert_allclose(axes.lines[0].get_xydata().T, [WEEKS, 100 * np.median(run.filling, axis=0)])
    outer = axes.collections[0].get_paths()[0].vertices[:, 1]
    assert_allclose([outer.min(), outer.max()], [100 * run.filling.min(), 100 * run.filling.max()])
    assert len(model.plot_filling(Figure().subplots()).collections) == 3


@pytest.mark.parametrize(
    "market", [MARKET, ev.Market(demand=DEMAND * 0.8, shortage_cost=90), ev.Market(prices=DEMAND)]
)
def test_a_pickle_holds_the_whole_model_and_no_private_class(market):
    model = ev.fit_water_values(INFLOW, market, **AREA, years=range(1991, 1999), grid=50)
    before = pickle.dumps(model)
    run, _ = model.simulate(), model.water_values
    assert pickle.dumps(model) == before
    assert b"fitting._" not in before + pickle.dumps(run)
    copy = pickle.loads(before)
    assert repr(copy) + repr(copy.market) == repr(model) + repr(market)
    assert_array_equal(copy.water_values.table, model.water_values.table)
    assert_array_equal(copy.simulate().cost, pickle.loads(pickle.dumps(run)).cost)
    assert copy.levels(30, INFLOW[0, :30]) == model.levels(30, INFLOW[0, :30])
    with pytest.raises(ValueError, match="read-only"):
        copy.grid_values[0] = 0


def test_the_curves_survive_a_vverd_file(model, tmp_path):
    with pytest.warns(ev.UnitWarning, match="no unit.*must be read as EUR/MWh.*write_model"):
        ev.write_vverd(tmp_path / "Area.SAMK", model.water_values)
    with pytest.raises(ev.InputError, match="the values are in EUR/MWh"):
        ev.write_vverd(tmp_path / "Area.SAMK", model, unit="cent/kWh")
    ev.write_vverd(tmp_path / "Area.SAMK", model, unit="EUR/MWh")
    read = ev.read_water_values(tmp_path / "Area.SAMK", unit="EUR/MWh")
    assert_allclose(read.curve(30, inflow_level=3), model.water_values.table[29, 0, 0, 3], 1e-6)
