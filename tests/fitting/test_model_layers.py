"""A model stands wherever water values do, and its layers are true to its grid and limits."""

import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import endvalue as ev
from fitting import histories as made
from fitting.histories import AREA, MARKET

# 3,000 GWh, in which 1 Mm³ is 1 GWh, so that a value per Mm³ is 1,000 times that per MWh.
LAKES = ev.Reservoirs(["Upper", "Lower"], [1000, 2000], [1, 1], [0.5, 2])
STUDY, CURVES = ev.demo.study()
INFLOW = made.inflow(6)


def fit(**arguments):
    return ev.fit_water_values(INFLOW, MARKET, **AREA, inflow_levels=1, **arguments)


def test_a_layer_takes_the_mean_of_its_cells():
    model = fit(grid=100, points=11)
    end = ev.disaggregate(LAKES, model, 30)
    assert_allclose(end.values[0], 1000 * model.grid_values[29, 0, 0].reshape(10, 10).mean(axis=1))
    assert end.provenance["options"]["layer_value"] == "mean"
    assert_array_equal(ev.disaggregate(LAKES, model, 30, layer_value="mean").values, end.values)
    upper = ev.disaggregate(LAKES, model, 30, layer_value="upper")
    assert_array_equal(upper.values[0], 1000 * model.water_values.curve(30)[1:])


def test_the_layers_hold_the_grids_whole_value_when_they_split_cells():
    model = fit(grid=100, points=8)
    end = ev.disaggregate(LAKES, model, 30)
    assert (end.sizes * end.values).sum() == pytest.approx(30_000 * model.grid_values[29].sum())


@pytest.mark.parametrize("rule", [None, "upper", "mean", "lower"])
@pytest.mark.parametrize(("lowest", "highest"), [(0.25, 0.91), (0.01, 1.0), (0.3, 0.9)])
def test_the_layers_end_on_the_limits_of_the_fit(rule, lowest, highest):
    model = fit(grid=100, min_filling=lowest, max_filling=highest)
    source = model if rule is None else model.water_values
    options = {"layer_value": rule, "seasons": model.seasons(), "smoothing": 2}
    end = ev.disaggregate(LAKES, source, 10, **options)
    energy, values = end.sizes.sum(axis=0), end.values[0] / 1000
    # Water below the minimum is worth the shortage cost, and none above it comes near that.
    below = np.cumsum(energy) <= 3000 * lowest + 1e-6
    assert energy[below].sum() == pytest.approx(3000 * lowest)
    assert (values[below] == 300).all()
    assert values[~below][0] <= model.grid_values[9, 0, 0, int(100 * lowest)] * 1.05
    assert (values[np.cumsum(energy) > 3000 * highest + 1e-6] == 0).all()
    assert np.isclose(np.cumsum(energy), 3000 * highest).any()
    assert ev.verify(LAKES, source, [10, 17.5], **options)


@pytest.mark.parametrize("rule", ["mean", "lower"])
def test_a_price_spike_stays_out_of_the_first_layer_above_a_minimum(rule):
    prices = made.prices(6)
    prices[0, 0, 0] = 4000
    lakes = LAKES.replace(min_volume=[300, 0])
    area = {"reservoirs": lakes, "capacity": 1000, "unit": "EUR/MWh", "price_levels": 1}
    model = ev.fit_water_values(INFLOW, ev.Market(prices=prices), **area)
    # The first layer runs from 300 to 354 GWh, which are the cells 50 to 58.
    cells = model.grid_values[29, 0, 0, 50:59]
    end = ev.disaggregate(lakes, model.water_values, 30, layer_value=rule)
    expected = cells.mean() if rule == "mean" else cells[0]
    assert end.values[0, 0] / 1000 == pytest.approx(expected, rel=2e-3)
    assert_array_equal(end.below_minimum_value, [4e6, 4e6])
    assert ev.disaggregate(lakes, model, 30).values[0, 0] / 1000 == pytest.approx(cells.mean())
    assert ev.verify(lakes, model.water_values, [30, 30.5], layer_value=rule)


def test_weeks_without_a_limit_have_the_bits_of_plain_curves(fjell, fjell_model):
    fitted, options = fjell_model.water_values, {"price_level": 2, "layer_value": "mean"}
    first, second = (
        ev.disaggregate_weeks(fjell, curves, [37, 38.3], **options).values
        for curves in (fitted, fitted.replace(fitted_for=None))
    )
    assert_array_equal(first, second)


def test_curves_that_have_lost_their_minimum_warn_of_the_mean(fjell, fjell_model, tmp_path):
    ev.write_vverd(tmp_path / "Fjell.SAMK", fjell_model, unit="EUR/MWh")
    curves = ev.read_water_values(tmp_path / "Fjell.SAMK", "EUR/MWh")
    options = {"price_level": 2, "layer_value": "mean"}
    with pytest.warns(ev.InputWarning, match="jump from 97 EUR/MWh.*check_limits=False"):
        ev.disaggregate(fjell, curves, 30, **options)
    ev.disaggregate(fjell, curves, 30, **options, check_limits=False)
    # Week 38 has no minimum.
    ev.disaggregate(fjell, curves, 38, **options)


def test_two_spellings_of_an_area_are_not_solved_apart():
    lakes, curve = LAKES.replace(area=["Fjord", "FJORD"]), ev.WaterValues([30, 20, 10])
    with pytest.raises(ev.InputError, match="'Fjord' and 'FJORD' seem to be one"):
        ev.disaggregate(lakes, {"Fjord": curve}, 30)
    apart = ev.disaggregate(lakes, {"Fjord": curve, "FJORD": curve}, 30)
    assert_allclose(apart.sizes, [[500, 500], [1000, 1000]])


def test_a_model_brings_its_seasons(fjell, fjell_model):
    median = np.median(fjell_model._simulated_history.filling, axis=0)
    year = ev.disaggregate_weeks(fjell, fjell_model, "1-52", price_level=2)
    assert year.seasons == (fjell_model.seasons(),)
    # In week 14 the area has no minimum, and Dalsjø's maximum takes 9 of its 2,882.5 GWh.
    moved = ev.disaggregate(
        fjell, fjell_model, 5, price_level=2, seasons=ev.Seasons(depletion_end=14)
    )
    assert moved.seasons[0].end_filling == pytest.approx(median[13] * 2882.5 / 2873.5)
    own = ev.Seasons(end_filling=0.5)
    assert ev.disaggregate(fjell, fjell_model, 5, price_level=2, seasons=own).seasons == (own,)


def test_fitted_curves_in_a_loop_warn_of_their_thresholds_once(fjell, fjell_model):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        for week in range(1, 19):
            ev.disaggregate(fjell, fjell_model.water_values, week, price_level=5)
    assert [warning.category for warning in caught] == [ev.ThresholdWarning]
    assert "Give the model itself" in str(caught[0].message)


@pytest.mark.parametrize("as_curves", [False, True])
def test_another_area_is_refused_and_other_limits_are_warned_of(fjell, fjell_model, as_curves):
    source = fjell_model.water_values if as_curves else fjell_model
    with pytest.raises(ev.InputError, match=r"made for the area 'Fjell'.*lie in 'Fjord'"):
        ev.disaggregate(STUDY.select("Fjord"), {"Fjord": source}, 30, price_level=2)
    for other in (fjell.replace(min_volume=None), fjell.replace(max_volume=fjell.max_volume * 1.1)):
        with pytest.warns(ev.InputWarning, match=r"storage or limits differ.*check_limits=False"):
            ev.disaggregate(other, source, 30, price_level=2)
        ev.disaggregate(other, source, 30, price_level=2, check_limits=False)
    ev.disaggregate(fjell.replace(area="FJELL"), source, 30, price_level=2)


def test_the_same_reservoirs_under_another_name_may_keep_their_curves(fjell, fjell_model):
    renamed = fjell.replace(area="NO2")
    with pytest.warns(ev.InputWarning, match="made for the area 'Fjell'"):
        ev.disaggregate(renamed, fjell_model.water_values, 30, price_level=2)
    ev.disaggregate(renamed, fjell_model.water_values, 30, price_level=2, check_limits=False)
    with pytest.raises(ev.InputError, match=r"replace\(area='Fjell'\)"):
        ev.disaggregate(renamed, fjell_model, 30, price_level=2, check_limits=False)


@pytest.mark.parametrize("rule", [None, "mean"])
def test_curves_stand_beside_a_model(fjell, fjell_history, fjell_model, rule):
    both = {"Fjell": fjell_model, "Fjord": CURVES["Fjord"]}
    weeks, options = [10, 31.5], {"snow_level": 1, "layer_value": rule}
    year = ev.disaggregate_weeks(STUDY, both, weeks, recent={"Fjell": fjell_history}, **options)
    alone = {
        "Fjell": ev.disaggregate_weeks(fjell, fjell_model, weeks, recent=fjell_history),
        "Fjord": ev.disaggregate_weeks(STUDY.select("Fjord"), both["Fjord"], weeks, **options),
    }
    for area, own in alone.items():
        assert_array_equal(year.select(area).values, own.values)
        assert_array_equal(year.select(area).sizes, own.sizes)
    streamed = ev.iter_weeks(STUDY, both, weeks, recent=fjell_history, **options)
    assert_array_equal([end.values for end in streamed], year.values)
    report = ev.verify(STUDY, both, weeks, recent=fjell_history, layer_value=rule)
    assert (report.cases, bool(report)) == (2 * 2 * 3, True)


def test_a_level_for_all_areas_does_not_overrule_a_recent_history(fjell_history, fjell_model):
    both = {"Fjell": fjell_model, "Fjord": CURVES["Fjord"]}
    options = {"recent": fjell_history, "snow_level": {"Fjord": 1}}
    with pytest.raises(ev.InputError, match="give price_level by area"):
        ev.disaggregate(STUDY, both, 30, price_level=0, **options)
    end = ev.disaggregate(STUDY, both, 30, price_level={"Fjell": 4}, **options)
    assert [levels.tolist() for levels in end.levels] == [[4, 0, 0], [0, 1, 0]]


def test_the_provenance_names_the_model_and_the_history(
    fjell, fjell_history, fjell_model, tmp_path
):
    ev.write_model(tmp_path / "Fjell.npz", fjell_model)
    end = ev.disaggregate(fjell, ev.read_model(tmp_path / "Fjell.npz"), 32, recent=fjell_history)
    made_from = end.provenance
    assert json.loads(json.dumps(made_from)) == made_from
    assert made_from["options"]["recent"] == {"last_year": 2026, "last_week": 30}
    assert {"Fjell.npz", "prices.csv"} <= {record["name"] for record in made_from["inputs"]}
    model = made_from["models"]["Fjell"]
    assert (model["years"], model["storage"]) == (list(range(2014, 2026)), 2882.5)
    names = {record["name"] for record in model["inputs"]}
    assert names == {"inflow.csv", "prices.csv", "reservoirs.csv", "limits.csv"}
    assert not made_from["repeats"]
    ev.write_layers(tmp_path / "layers.parquet", end)
    saved = ev.read_layers(tmp_path / "layers.parquet")
    assert saved.provenance == made_from
    assert_array_equal(saved.values.reshape(end.values.shape), end.values)


def test_a_model_that_0_2_0_pickled_takes_the_new_routes(fjell_history, tmp_path):
    """Each week lacks 17 or 16 GWh, so water in an area that is half empty replaces gas at 40."""
    stored = Path(__file__).parents[1] / "stored" / "0.2.0" / "model.pickle"
    ev.write_model(tmp_path / "old.npz", pickle.loads(stored.read_bytes()))
    model, lake = ev.read_model(tmp_path / "old.npz"), ev.Reservoirs(["Lake"], [100], [1], 1)
    assert (model.area, model.provenance["version"]) == ("", None)
    options = {"recent": fjell_history, "check_recent": False}
    assert_allclose(ev.disaggregate(lake, model, 45, **options).values[0, :2], 40_000, rtol=1e-3)
    scaled = model.scaled_to(60, week=45, filling=0.25, **options)
    assert_allclose(ev.disaggregate(lake, scaled, 45, **options).values[0, :2], 60_000, rtol=1e-3)
