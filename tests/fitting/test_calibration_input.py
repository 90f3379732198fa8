"""Records that are odd or unusable, and a real one all the way to a value."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import endvalue as ev
from command_line import call, clean_run

STORAGE = 2882.5
MONEY = {"price": 40, "unit": "EUR/MWh", "unseen": ()}


@pytest.fixture(scope="module")
def record():
    return ev.demo.record().select(range(2014, 2018))


@pytest.fixture
def table():
    rows = pd.read_csv(ev.demo.FOLDER / "record.csv").drop(columns="area")
    return rows[rows.year < 2018].set_index(["year", "week"])


def read(**columns):
    return ev.read_history(**{name: frame.reset_index() for name, frame in columns.items()})


def test_a_filling_gives_what_the_same_energy_does(record, table):
    filling = (100 * table["stored (GWh)"] / STORAGE).rename("filling (%)")
    shares = read(stored=filling, production=table["production (GWh)"])
    assert shares.inflow is None
    found = ev.calibrate_water_values(shares, storage=STORAGE, slope=20, **MONEY)
    expected = ev.calibrate_water_values(record, storage=STORAGE, slope=20, **MONEY)
    assert_allclose(found.inflow.ravel()[1:], record.inflow.ravel()[1:], atol=1e-6)
    assert_allclose(found.water_values.table, expected.water_values.table, rtol=0.02, atol=0.1)

    with pytest.raises(ev.InputError, match=r"add a column 'storage \(GWh\)'"):
        found.levels(52, recent=shares)
    sized = filling.to_frame().assign(**{"storage (GWh)": STORAGE})
    recent = read(stored=sized, production=table["production (GWh)"])
    assert_allclose(recent.recent_inflow[-52:], record.inflow[-1], atol=1e-6)
    assert 0 <= found.levels(52, recent=recent)["inflow_level"] <= 2


def test_a_negative_implied_inflow_is_evened_out_and_told(record, table):
    production = table["production (GWh)"].copy()
    production[2015, 5] -= 30
    filling = (100 * table["stored (GWh)"] / STORAGE).rename("filling (%)")
    for stored in (filling, table["stored (GWh)"]):
        odd = read(stored=stored, production=production)
        model = ev.calibrate_water_values(odd, storage=STORAGE, **MONEY)
        assert model.inflow.min() == model.inflow[1, 4] == 0
        assert model.inflow[1].sum() == pytest.approx(record.inflow[1].sum() - 30)
        assert "negative inflow in 1 week" in " ".join(model.calibration.remarks)


def test_a_storage_that_changes_counts_by_its_fillings(record):
    storage = np.repeat([[0.9], [0.9], [1.0], [1.0]], 52, axis=1) * STORAGE
    filling = record.stored / STORAGE
    grown = dataclasses.replace(record, stored=filling * storage, filling=filling, storage=storage)
    model = ev.calibrate_water_values(grown, **MONEY)
    assert model.storage == STORAGE
    assert_allclose(model.calibration.normal_filling, filling.mean(axis=0))
    assert "the storage varies from 2,594 to 2,882 GWh" in " ".join(model.calibration.remarks)


@pytest.mark.parametrize(
    ("factors", "doubt"),
    [
        ({"inflow": 0.2}, "the water balance does not close"),
        ({"stored": 0.001}, "never fills more than 0.1%"),
        ({"inflow": 1000}, "the storage is 2,882.5 GWh, and the inflow 2"),
    ],
)
def test_figures_that_do_not_belong_together_warn(record, factors, doubt):
    odd = dataclasses.replace(record, **{k: getattr(record, k) * v for k, v in factors.items()})
    with pytest.warns(ev.InputWarning, match=f"{doubt}.*check_units=False"):
        ev.calibrate_water_values(odd, storage=STORAGE, **MONEY)
    ev.calibrate_water_values(odd, storage=STORAGE, **MONEY, check_units=False)


def test_another_storage_than_the_records_warns(record):
    storage = np.full((4, 52), STORAGE)
    stated = dataclasses.replace(record, filling=record.stored / STORAGE, storage=storage)
    with pytest.warns(ev.InputWarning, match="storage is 2,000 GWh, but the record states 2,882.5"):
        ev.calibrate_water_values(stated, storage=2000, **MONEY)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"stored": None}, {}, "no stored energy; read it with stored="),
        ({"inflow": None, "production": None}, {}, "needs inflow= or production="),
        ({"prices": None}, {}, "no prices.*price= and unit="),
        ({}, {"storage": None}, "states no storage; give storage="),
        ({}, {"storage": 2000}, "but the storage is only 2,000 GWh"),
        ({}, {"unit": "øre/kWh"}, "money is in EUR/MWh"),
        ({}, {"price": 0}, "price is 0; expected"),
        ({}, {"slope": 0.2}, "slope is 0.2; expected per cent"),
        ({}, {"unseen": [2017, 2030]}, "cannot test on year 2030"),
        ({}, {"unseen": range(2015, 2018)}, "1 would be seen"),
        ({}, {"unseen": "2017"}, "unseen is '2017'"),
    ],
)
def test_what_cannot_be_calibrated_is_refused(record, changes, options, message):
    with pytest.raises(ev.InputError, match=message):
        ev.calibrate_water_values(
            dataclasses.replace(record, **changes), **{"storage": STORAGE} | options
        )


def test_a_short_record_is_tested_year_by_year_or_not_at_all(record):
    three = ev.calibrate_water_values(record.select([2014, 2015, 2016]), storage=STORAGE)
    assert_allclose(
        three.calibration.seasonal_mean[1] * STORAGE, record.stored[[0, 2]].mean(axis=0)
    )
    with pytest.raises(ev.InputError, match=r"needs 3 whole years; without one, unseen=\(\)"):
        ev.calibrate_water_values(record.select([2014, 2015]), storage=STORAGE)


def test_no2_from_its_record_to_the_value_of_its_reservoirs(shared, tmp_path):
    record, nve = shared / "observed" / "NO2.csv", shared / "nve"
    history = ["--stored", record, "--production", record, "--prices", record, "--fill-gaps", 168]
    lakes = ["--limits", nve / "limits.csv", "--area", "NO2"]
    path = tmp_path / "NO2.npz"
    done = call("calibrate", *history, "--reservoirs", nve / "reservoirs.csv", *lakes, "-o", path)
    assert done.exit_code == 0, done.stderr
    model = ev.read_model(path)
    assert model.calibration.error < 0.7 * model.calibration.seasonal_error

    table = pd.read_csv(record)
    reservoirs = pd.read_csv(nve / "reservoirs.csv", dtype={"name": str}).query("area == 'NO2'")
    normal = table[table.week == 45]["stored (GWh)"].mean() / model.storage
    today, worth = tmp_path / "today.csv", []
    for filling in (normal - 0.05, normal + 0.05):
        volumes = reservoirs.assign(volume=filling * reservoirs.max_volume)
        volumes[["name", "volume"]].to_csv(today, index=False)
        when = ["--week", 45, "--first-year", 2019, "--volumes", today]
        run = clean_run("value", nve / "reservoirs.csv", path, *lakes, *history, *when)
        total = next(line for line in run.stdout.splitlines() if line.split()[:1] == ["Total"])
        worth.append(float(total.split()[-1].replace(",", "")))

    # Around the normal filling, the water is worth about the mean price of the record.
    energy = 1000 * (0.1 * reservoirs.max_volume * reservoirs.energy_equivalent).sum()
    mean_price = table["price (SEK/MWh)"].mean()
    assert (worth[1] - worth[0]) / energy == pytest.approx(mean_price, rel=0.4)


def test_a_capacity_below_the_mean_production_is_refused(record, table):
    mean = table["production (GWh)"].mean() / 0.168
    model = ev.calibrate_water_values(record, storage=STORAGE, capacity=1.01 * mean, **MONEY)
    assert 10 < model.calibration.slope < 30
    with pytest.raises(ev.InputError, match=f"produces {mean:.0f} MW on average"):
        ev.calibrate_water_values(record, storage=STORAGE, capacity=0.99 * mean, **MONEY)
