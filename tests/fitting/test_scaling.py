"""Models and curves in today's money."""

import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import endvalue as ev


def test_curves_are_multiplied_by_one_factor():
    # At 25 % the curve of week 1 is 40, halfway between 60 and 20.
    values = ev.WaterValues([[60, 20, 5], [30, 10, 0]], unit="EUR/MWh")
    scaled = values.scaled_to(100, week=1, filling=0.25)
    assert scaled.table.ravel().tolist() == [150, 50, 12.5, 75, 25, 0]
    assert scaled.scaling == {"factor": 2.5, "price": 100, "week": 1, "filling": 0.25}
    again = pickle.loads(pickle.dumps(scaled)).scaled_to(50, week=2, filling=0.5)
    assert again.scaling["factor"] == 5


@pytest.mark.parametrize("seasons", [None, ev.Seasons(start_threshold=30, end_threshold=20)])
def test_scaled_curves_keep_their_layers_sizes(fjell, seasons):
    values, options = ev.demo.study()[1]["Fjell"], {"snow_level": 1, "seasons": seasons}
    scaled = values.scaled_to(120, week=30, filling=0.5, snow_level=1)
    factor = 120 / np.interp(0.5, np.linspace(0, 1, values.points), values.curve(30, 1))
    before, after = (ev.disaggregate_weeks(fjell, x, "1-52", **options) for x in (values, scaled))
    assert_allclose(after.sizes, before.sizes, atol=1e-9)
    assert_allclose(after.values, factor * before.values)
    assert after.provenance["scaling"]["Fjell"]["factor"] == pytest.approx(factor)
    assert after.provenance["inputs"] == before.provenance["inputs"]
    assert ev.verify(fjell, scaled, [5], **options)


@pytest.mark.parametrize(
    ("price", "filling", "message"),
    [
        (0, 0.5, "expected a number above 0"),
        (np.nan, 0.5, "expected a number above 0"),
        (50, 71, "expected a share from 0 to 1"),
        (50, 1.0, "the water is worth 0 at a filling of 1"),
    ],
)
def test_what_gives_no_factor_is_refused(price, filling, message):
    with pytest.raises(ev.InputError, match=message):
        ev.WaterValues([60, 20, 0]).scaled_to(price, week=1, filling=filling)


def test_a_scaled_model_is_the_fit_of_scaled_prices(fjell, fjell_history, fjell_model):
    scaled = fjell_model.scaled_to(80, week=30, filling=0.7, price_level=2)
    factor = scaled.scaling["factor"]
    market = ev.Market(prices=factor * fjell_history.prices)
    refitted = ev.fit_water_values(fjell_history, market, reservoirs=fjell)
    assert_allclose(scaled.grid_values, refitted.grid_values, rtol=1e-9, atol=1e-9)
    assert_allclose(scaled.price_centres, refitted.price_centres, atol=1e-9)
    assert_allclose(scaled.simulate().cost, refitted.simulate().cost, rtol=1e-6)
    # The filling is a share of the whole storage: 0.7 is the edge between cells 349 and 350.
    assert scaled.grid_values[29, 2, 0, 349:351].mean() == pytest.approx(80, rel=1e-3)
    with pytest.raises(ev.InputError, match=r"keeps the area between 0\.0534 and 1"):
        fjell_model.scaled_to(80, week=30, filling=0.01, price_level=2)


def with_prices(history, price):
    prices = np.append(history.recent_prices[:-20], [price] * 20)
    return dataclasses.replace(history, recent_prices=prices)


def worth(end, filling):
    """EUR/MWh at a share of Fjell's 2,882.5 GWh. The first reservoir yields 1.9 kWh/m³."""
    stored = end.energy_equivalent @ end.targets
    return np.interp(filling, (stored[:-1] + stored[1:]) / 2 / 2882.5, end.values[0] / 1900)


@pytest.mark.parametrize(("spot", "price"), [(34, 62), (34, 20), (103, 103), (393, 300), (4, 12)])
def test_scaling_multiplies_todays_values_and_moves_no_level(
    fjell, fjell_history, fjell_model, tmp_path, spot, price
):
    today, weeks = with_prices(fjell_history, spot), [30, 32.5, 42]
    before = ev.disaggregate_weeks(fjell, fjell_model, weeks, recent=today, check_recent=False)
    scaled = fjell_model.scaled_to(price, week=30, filling=0.7, recent=today)
    ev.write_model(tmp_path / "a.npz", scaled)
    # Prices outside the fitted years no longer give a warning.
    after = ev.disaggregate_weeks(fjell, ev.read_model(tmp_path / "a.npz"), weeks, recent=today)
    assert_allclose(after.values, before.values * price / worth(before[0], 0.7), rtol=1e-3)
    assert_allclose(after.levels, before.levels, atol=1e-9)
    assert after.provenance["scaling"]["Fjell"]["price"] == price
    by_array = scaled.levels(30, prices=today.recent_prices)["price_level"]
    assert by_array == pytest.approx(before.levels[0][0, 0], abs=1e-9)


def test_a_scaled_model_follows_prices_from_where_they_were(fjell_history, fjell_model):
    anchor = {"week": 30, "filling": 0.7, "recent": with_prices(fjell_history, 103)}
    once = fjell_model.scaled_to(103, **anchor)
    for model in (once, once.scaled_to(90, **anchor)):
        assert 1 < model.levels(30, recent=with_prices(fjell_history, 80))["price_level"] < 4
        with pytest.warns(ev.InputWarning, match="outside the fitted years"):
            model.levels(30, recent=with_prices(fjell_history, 393))


@pytest.mark.parametrize(
    ("quiet", "warned", "filling"),
    [([60, 20, 4.1], [60, 20, 3.9], 1), ([99, 20, 5], [101, 20, 5], 0)],
)
def test_an_anchor_five_times_from_the_middle_of_the_curve_is_warned_of(quiet, warned, filling):
    ev.WaterValues(quiet).scaled_to(50, week=1, filling=filling)
    ev.WaterValues(warned).scaled_to(50, week=1, filling=filling, check_limits=False)
    with pytest.warns(ev.InputWarning, match="against 20 when half full.*check_limits=False"):
        ev.WaterValues(warned).scaled_to(50, week=1, filling=filling)


def test_a_low_anchor_is_usual_in_a_week_when_half_full_is_worth_little():
    scaled = ev.WaterValues([[30, 1, 0], [80, 40, 5]]).scaled_to(31, week=1, filling=0.25)
    assert scaled.scaling["factor"] == 2


def test_a_model_warns_of_an_anchor_where_the_area_spills(study):
    tables = {name: study / f"{name}.csv" for name in ("inflow", "demand", "supply")}
    history, fjord = ev.read_history(**tables, area="Fjord"), ev.demo.study()[0].select("Fjord")
    model = ev.fit_water_values(history, reservoirs=fjord, shortage_cost=300)
    model.scaled_to(62, week=30, filling=0.6, recent=history)
    model.scaled_to(62, week=30, filling=0.97, recent=history, check_limits=False)
    with pytest.warns(ev.InputWarning, match="rests on an end of the curve"):
        model.scaled_to(62, week=30, filling=0.97, recent=history)


def test_a_price_may_be_a_float32():
    scaled = ev.WaterValues([60, 20, 5]).scaled_to(np.float32(50), week=1, filling=0.5)
    assert scaled.scaling["factor"] == 2.5
