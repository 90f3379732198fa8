"""A history goes whole into the fit, and a study means the same in any unit and by any route."""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import endvalue as ev
from endvalue._inputs.fitted_for import limit_columns
from fitting import histories as made
from fitting.histories import WEEKS

LAKES = ev.Reservoirs(
    ["Upper", "Lower"], [1000, 2000], [2.0, 0.5], [0.7, 0.4], area="Vest", min_volume=[100, 0]
)
PLANT = {"reservoirs": LAKES, "capacity": 1000, "grid": 100}
INFLOW, PRICES = made.inflow(6), made.prices(6).mean(axis=2)
INDEX = pd.MultiIndex.from_product([range(2020, 2026), WEEKS], names=["year", "week"])


def table(columns):
    figures = {name: np.broadcast_to(x, INFLOW.shape).ravel() for name, x in columns.items()}
    return pd.DataFrame(figures, INDEX).reset_index()


def read(money="EUR/MWh", energy="GWh", **more):
    inflow = table({f"inflow ({energy})": INFLOW / {"GWh": 1, "MW": 0.168}[energy], **more})
    prices = table({f"price ({money})": PRICES / {"EUR/MWh": 1, "cent/kWh": 10}[money]})
    return dataclasses.replace(ev.read_history(inflow, prices), area="Vest")


def test_a_history_brings_its_market_unit_area_years_and_unregulated_inflow():
    history = read("cent/kWh", **{"unregulated (GWh)": 0.3 * INFLOW})
    model = ev.fit_water_values(history, storage=3000, capacity=1000, grid=100)
    assert (model.unit, model.area, model.years) == ("cent/kWh", "Vest", tuple(range(2020, 2026)))
    assert_allclose(model.unregulated, 0.3 * INFLOW)
    assert_allclose(model.market.prices[..., 0], PRICES / 10)
    some = ev.fit_water_values(history.select([2021, 2022]), **PLANT, price_levels=1)
    assert_allclose(some.inflow, INFLOW[1:3])


def test_a_demand_needs_its_shortage_cost():
    history = ev.demo.history("Fjord", "demand")
    area = {"storage": 1180, "capacity": 330, "grid": 20}
    with pytest.raises(ev.InputError, match="in EUR/MWh, as shortage_cost="):
        ev.fit_water_values(history, **area)
    market = ev.fit_water_values(history, shortage_cost=300, **area).market
    assert (market.shortage_cost, market.cost[0].tolist()) == (300, [3, 22, 41, 75])


@pytest.mark.parametrize(
    ("changes", "arguments", "message"),
    [
        ({}, {"shortage_cost": 300}, "the history holds prices"),
        ({}, {"unit": "cent/kWh"}, "money is in EUR/MWh, but unit is 'cent/kWh'"),
        ({}, {"unit": "NOK/MWh"}, "money is in EUR/MWh"),
        ({}, {"years": [2020]}, r"select\(\)"),
        ({}, {"area": "Nord"}, "the reservoirs lie in 'Vest'"),
        ({"area": "Nord"}, {}, "history is that of 'Nord'.*area='Vest'"),
        ({"prices": None}, {}, "neither prices nor a demand"),
        ({"inflow": None}, {}, "holds no inflow"),
        ({"years": (), "remarks": ("13 weeks",)}, {}, "too few years.*13 weeks"),
    ],
)
def test_what_contradicts_the_history_is_refused(changes, arguments, message):
    with pytest.raises(ev.InputError, match=message):
        ev.fit_water_values(dataclasses.replace(read(), **changes), **PLANT, **arguments)


def test_a_history_may_name_the_area_in_its_own_way():
    history = dataclasses.replace(read(), area="Bergen")
    model = ev.fit_water_values(history, **PLANT, area="vest")
    assert model.area == "Vest"
    assert ev.disaggregate(LAKES, model, 52, recent=history).currency == "EUR"


def test_the_released_recipe_tells_what_it_would_lose():
    history = read("cent/kWh", **{"unregulated (GWh)": 20.0})
    inflow, market = history.inflow, ev.Market(prices=history.prices)
    with pytest.warns(ev.InputWarning, match=r"unregulated inflow too.*\(history, \.\.\.\)"):
        ev.fit_water_values(inflow, market, **PLANT, unit="cent/kWh")
    # A copy that is dropped again does not hide the history, and neither does a slice.
    dataclasses.replace(history, area="Copy")
    with pytest.warns(ev.InputWarning, match="unregulated inflow too"):
        ev.fit_water_values(inflow[:3], made.MARKET, **PLANT, unit="EUR/MWh", inflow_levels=1)
    with pytest.warns(ev.UnitWarning, match="no unit"):
        ev.fit_water_values(inflow, market, **PLANT, unregulated=0)
    with pytest.raises(ev.InputError, match="money is in cent/kWh"):
        ev.fit_water_values(inflow, market, **PLANT, unregulated=0, unit="EUR/MWh")
    converted = ev.Market(prices=10 * history.prices)
    assert ev.fit_water_values(history, converted, **PLANT, unit="EUR/MWh").unit == "EUR/MWh"


@pytest.mark.parametrize("protocol", [4, 5])
def test_bare_inflow_is_known_after_a_pickle_and_after_its_history_is_gone(protocol):
    history = pickle.loads(pickle.dumps(read(**{"unregulated (GWh)": 20.0}), protocol))
    inflow, options = history.inflow, PLANT | {"unit": "EUR/MWh", "inflow_levels": 1}
    with pytest.warns(ev.InputWarning, match="unregulated inflow too"):
        ev.fit_water_values(inflow, made.MARKET, **options)
    del history
    with pytest.warns(ev.InputWarning, match="unregulated inflow too"):
        ev.fit_water_values(inflow[:3], made.MARKET, **options)
    ev.fit_water_values(read().inflow, made.MARKET, **options)


def test_a_fit_on_a_few_weeks_blames_their_number():
    weeks = table({"inflow (GWh)": INFLOW, "price (EUR/MWh)": PRICES}).head(20)
    with pytest.raises(ev.InputError, match="too few years"):
        ev.fit_water_values(ev.read_history(weeks, weeks), **PLANT)


def test_a_large_price_taker_is_warned_of():
    # About 15 TWh a year.
    large = {"storage": 9000, "capacity": 3000, "unit": "EUR/MWh", "grid": 20}
    with pytest.warns(ev.InputWarning, match=r"too small to move the price.*price_taker=True"):
        ev.fit_water_values(3 * INFLOW, ev.Market(prices=PRICES), **large)
    assert ev.fit_water_values(3 * INFLOW, ev.Market(prices=PRICES), **large, price_taker=True)


def test_one_price_year_is_one_level_however_it_is_given():
    year, plant = made.prices(1), PLANT | {"unit": "EUR/MWh"}
    once = ev.fit_water_values(INFLOW, ev.Market(prices=year), **plant, inflow_levels=1)
    repeated = ev.Market(prices=year.repeat(6, axis=0))
    assert ev.fit_water_values(INFLOW, repeated, **plant).price_levels == 1
    # Levels that are asked for anyway share the tied years evenly, and so are all alike.
    forced = ev.fit_water_values(INFLOW, repeated, **plant, price_levels=3, inflow_levels=1)
    assert_allclose(forced.grid_values, once.grid_values.repeat(3, axis=1), atol=1e-9)


def as_long_table(values):
    week, price, _, inflow, point = np.indices(values.table.shape).reshape(5, -1)
    columns = {"area": "Vest", "week": week + 1, "price_level": price, "inflow_level": inflow}
    columns |= {"fill (%)": 100 * point / (values.points - 1)}
    columns |= {f"value ({values.unit})": values.table.ravel()}
    return pd.DataFrame(columns | limit_columns(values))


def layers_by_every_route(history, folder):
    """The routes that take the grid's mean, and then those that take the curves' points."""
    model = ev.fit_water_values(history, **PLANT, points=11)
    ev.write_model(folder / "Vest.npz", model)
    market = ev.Market(prices=history.prices)
    by_arrays = ev.fit_water_values(history.inflow, market, **PLANT, points=11, unit=history.unit)
    whole = [model, by_arrays, pickle.loads(pickle.dumps(model)), ev.read_water_values(folder)]
    ev.write_vverd(folder / "curves.vverd", model, unit=model.unit)
    curves = [
        model.water_values,
        ev.read_water_values(as_long_table(model.water_values)),
        ev.read_water_values(folder / "curves.vverd", model.unit),
    ]
    by_hand = {"seasons": model.seasons(), **model.levels(**history.so_far())}
    return (
        [ev.disaggregate(LAKES, x, 52, recent=history) for x in whole],
        [ev.disaggregate(LAKES, x, 52, **by_hand) for x in curves],
    )


@pytest.mark.parametrize("units", [("cent/kWh", "GWh"), ("EUR/MWh", "MW"), ("cent/kWh", "MW")])
def test_the_same_study_gives_the_same_layers_in_any_unit(units, tmp_path_factory):
    expected = layers_by_every_route(read(), tmp_path_factory.mktemp("plain"))
    found = layers_by_every_route(read(*units), tmp_path_factory.mktemp("other"))
    for (plain, *_), routes in zip(expected, found, strict=True):
        for end in routes:
            assert_allclose(end.sizes, plain.sizes, atol=1e-6)
            # A VVERD file holds float32.
            assert_allclose(end.values, plain.values, rtol=2e-7)


def test_recent_prices_in_another_unit_are_converted_and_other_money_is_refused():
    model = ev.fit_water_values(read(), **PLANT)
    in_cents = model.levels(40, recent=read("cent/kWh", "MW"))
    assert in_cents == pytest.approx(model.levels(40, INFLOW, PRICES))
    with pytest.raises(ev.InputError, match="in øre/kWh, but the model is in EUR/MWh"):
        ev.disaggregate(LAKES, model, 40, recent=dataclasses.replace(read(), unit="øre/kWh"))


def test_a_fitted_table_keeps_its_area_and_limits():
    fitted = ev.fit_water_values(read(), **PLANT, points=5).water_values
    (values,) = ev.read_water_values(as_long_table(fitted)).values()
    assert_array_equal(values.fitted_for["curve_range"], np.tile([200, 3000], (52, 1)))
    with pytest.warns(ev.InputWarning, match="from 0.0 to 3,000.0 GWh.*from 200.0 to 3,000.0"):
        ev.disaggregate(LAKES.replace(min_volume=None), values, 30, price_level=1)
    with pytest.raises(ev.InputError, match="made for the area 'Vest'"):
        ev.disaggregate(LAKES.replace(area="Nord", min_volume=None), values, 30, price_level=1)
