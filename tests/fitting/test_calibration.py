"""Calibrating to a record: what comes back, what stays unseen, and what survives the hand-off."""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import endvalue as ev
from endvalue.fitting._area import read_area
from endvalue.fitting._behaviour import Parameters
from endvalue.fitting._record import curve_slope, take_record
from endvalue.fitting._simulate import run_model
from endvalue.fitting.calibrate import model_with
from fitting import histories as made

STORAGE = 2882.5
UNSEEN = (2023, 2024, 2025)


@pytest.fixture(scope="module")
def record():
    return ev.demo.record()


@pytest.fixture(scope="module")
def fjell():
    return ev.read_reservoirs(ev.demo.FOLDER / "reservoirs.csv").select("Fjell")


@pytest.fixture(scope="module")
def model(record, fjell):
    return ev.calibrate_water_values(record, reservoirs=fjell, unseen=UNSEEN)


def calibrate(record, **options):
    return ev.calibrate_water_values(record, **{"storage": STORAGE, "unseen": ()} | options)


def with_filling(record, filling, start):
    before = STORAGE * np.append(start, filling[:-1, -1])
    return dataclasses.replace(record, stored=filling * STORAGE, stored_before=before)


@pytest.mark.parametrize("known", [Parameters(1.5, 12.0, 0.0, 0.4), Parameters(3.0, 4.5, 0.0, 0.1)])
def test_a_record_from_known_parameters_gives_them_and_their_curves_back(record, known):
    area = read_area(STORAGE, np.inf, None, None, None)
    # The normal year is that of the record, so the record is made anew until the two agree.
    for _ in range(3):
        seen = take_record(record, STORAGE)[0]
        true = model_with(known, seen, area)
        run = run_model(
            true, seen.history, true.market, seen.starts, run_of_river=known.run_of_river
        )
        record = with_filling(record, run["filling"], seen.before[0])

    normal = run["filling"].mean(axis=0)
    slope = curve_slope(true.grid_values, normal)
    found = calibrate(record, slope=slope, price=run["water_value"].mean())
    parameters = Parameters(**found.calibration.parameters)
    assert_allclose(parameters[:2], known[:2], rtol=0.12)
    assert_allclose(parameters[2:], known[2:], atol=0.025)
    cells = np.rint(500 * (normal[:, None] + [-0.1, 0, 0.1])).astype(int)[:, None, None]
    curves, expected = (np.take_along_axis(m.grid_values, cells, axis=3) for m in (found, true))
    assert_allclose(curves, expected, rtol=0.05)
    assert found.calibration.seen_error < 0.6


def test_changing_the_unseen_years_changes_nothing_but_their_test(record, fjell, model):
    factor = np.where(np.isin(record.years, UNSEEN), 0.9, 1.0)[:, None]
    other = dataclasses.replace(
        record,
        stored=record.stored * factor,
        inflow=record.inflow * factor,
        prices=record.prices / factor[..., None] ** 9,
    )
    changed = ev.calibrate_water_values(other, reservoirs=fjell, unseen=UNSEEN)
    assert changed.calibration.parameters == model.calibration.parameters
    assert_array_equal(changed.grid_values, model.grid_values)
    assert changed.calibration.error != model.calibration.error


def test_an_unseen_year_between_seen_ones_lends_them_only_its_last_filling():
    def calibrate_with(factor):
        table = pd.read_csv(ev.demo.FOLDER / "record.csv").query("year < 2019")
        changed = (table.year == 2016) & (table.week < 52)
        table.loc[changed, ["stored (GWh)", "production (GWh)"]] *= factor
        record = ev.read_history(stored=table, production=table)
        return calibrate(record, price=40, unit="EUR/MWh", unseen=[2016])

    model, changed = calibrate_with(1.0), calibrate_with(0.98)
    assert_array_equal(changed.grid_values, model.grid_values)
    assert_array_equal(changed.inflow_centres, model.inflow_centres)
    assert_array_equal(changed.calibration.seasonal_mean, model.calibration.seasonal_mean)
    assert changed.calibration.error != model.calibration.error


def test_a_run_knows_no_later_inflow(record, model):
    inflow = record.select(UNSEEN).inflow
    wetter = np.where(np.arange(inflow.size).reshape(inflow.shape) < 70, inflow, 2 * inflow)
    run, other = (model.simulate(x).filling.ravel() for x in (inflow, wetter))
    assert_array_equal(other[:70], run[:70])
    assert other[70] > run[70]


def test_another_market_warns_that_the_run_of_river_stays_outside_it(record, model):
    market = ev.Market(
        demand=record.production.mean(axis=0), supply=[10], cost=[60], shortage_cost=300
    )
    with pytest.warns(ev.InputWarning, match="outside the market.*check_units=False"):
        model.simulate(market=market)
    model.simulate(market=market, check_units=False)


def test_the_report_is_what_a_user_gets_from_inflow_alone(record, model):
    unseen, seen = record.select(UNSEEN), record.select(range(2014, 2023))
    run = model.simulate(unseen.inflow, start=unseen.stored_before[0] / STORAGE)
    assert_allclose(model.calibration.simulated, run.filling, atol=1e-9)
    error = 100 * np.sqrt(np.mean((run.filling - unseen.stored / STORAGE) ** 2))
    seasonal = 100 * np.sqrt(np.mean((seen.stored.mean(axis=0) - unseen.stored) ** 2)) / STORAGE
    assert error < seasonal / 2
    report = " ".join(str(model.calibration).split())
    assert f"unseen years {error:.1f} in years 2023 to 2025 seasonal mean {seasonal:.1f}" in report
    assert "no optimum and no price forecast" in report
    assert str(ev.demo.FOLDER) not in report


def test_by_default_each_half_is_tested_by_the_other_and_the_model_sees_both(record):
    first, second = range(2014, 2017), range(2017, 2020)
    six = record.select([*first, *second])
    found = calibrate(six, unseen=None)
    assert_array_equal(found.grid_values, calibrate(six).grid_values)
    halves = [calibrate(six, unseen=years).calibration.simulated for years in (first, second)]
    assert_array_equal(found.calibration.simulated, np.vstack(halves))


@pytest.mark.parametrize("capacity", [None, 450])
def test_the_water_balance_closes(record, capacity):
    model = calibrate(record.select(range(2014, 2018)), capacity=capacity)
    flood = 1.8 * record.inflow[4:]
    run = model.simulate(flood, start=0.3, unregulated=2.0)
    rise = STORAGE * np.diff(run.filling.ravel(), prepend=0.3)
    assert_allclose(rise, (flood + 2.0 - run.release - run.spill).ravel(), atol=1e-8)
    assert run.spill.sum() > 0 == run.spill.min()
    assert run.release.max() <= (capacity or np.inf) * 0.168 + 1e-9


def test_the_layers_in_a_weekly_lp_follow_simulate(record, fjell, model):
    """The LP pools the energy of all reservoirs, and values each one by its own layers."""
    whole = model.simulate(record, start=0.6)
    market, share = model.market, model.calibration.parameters["run_of_river"]
    stored, fillings = whole.filling[-3, -1] * STORAGE, []
    for year, week in np.ndindex(2, 52):
        today = {"recent": record, "first_year": 2024 + year, "check_recent": False}
        end = ev.disaggregate(fjell, model, week + 1, **today)
        lp = made.new_lp()
        volumes, spill = lp.addVariables(len(end.names)), lp.addVariable()
        replaced = lp.addVariables(market.supply.shape[1], ub=market.supply[week].tolist())
        kept = lp.qsum(volumes * end.energy_equivalent)
        storable = (1 - share) * record.inflow[year - 2, week]
        lp.addConstr(kept + lp.qsum(replaced) + spill == stored + storable)
        lp.setObjective(lp.qsum(replaced * (-1000 * market.cost[week])))
        ev.adapters.highspy.attach(lp, end, volumes)
        lp.run()
        stored = lp.val(kept)
        fillings.append(stored / STORAGE)
    assert_allclose(fillings, whole.filling[-2:].ravel(), atol=0.01)


def test_water_is_worth_the_mean_price_and_the_price_moves_no_filling(record, model):
    seen = record.select(range(2014, 2023))
    run = model.simulate(start=0.62)
    assert run.water_value.mean() == pytest.approx(seen.prices.mean(), rel=0.002)
    assert model.unit == "EUR/MWh"
    cents = calibrate(seen, price=4, unit="cent/kWh")
    assert cents.unit == "cent/kWh"
    assert cents.simulate(start=0.62).water_value.mean() == pytest.approx(4, rel=0.002)
    assert_allclose(cents.simulate(start=0.62).filling, run.filling, atol=1e-9)


@pytest.mark.parametrize("slope", [8, 35])
def test_prices_set_how_steep_the_curves_are(record, slope):
    six = record.select(range(2014, 2020))
    above_normal = (six.stored - six.stored.mean(axis=0)) / STORAGE
    prices = (40 + 10 * made.WINTER) * np.exp(-slope / 10 * above_normal)
    model = calibrate(dataclasses.replace(six, prices=prices[..., None]))
    assert model.calibration.price_slope == pytest.approx(slope)
    fillings = np.linspace(0, 1, 51)
    below, at, above = sum(
        np.interp(normal + np.array([-0.05, 0, 0.05]), fillings, curves.mean(axis=0))
        for normal, curves in zip(
            six.stored.mean(axis=0) / STORAGE, model.water_values.table[:, 0, 0], strict=True
        )
    )
    assert 100 * (below - above) / at == pytest.approx(slope, rel=0.1)


def test_without_prices_the_slope_is_the_stated_default(record):
    bare = dataclasses.replace(record.select(range(2014, 2018)), prices=None, unit=None)
    found = calibrate(bare, price=40, unit="EUR/MWh").calibration
    assert (found.slope, found.price_slope) == (pytest.approx(20, rel=0.1), None)


def test_no_calendar_is_assumed(record):
    """The same weeks, numbered half a year later, as south of the equator."""

    def later(table):
        return table.reshape(12 * 52, -1)[26:-26].reshape(11, *table.shape[1:])

    south = dataclasses.replace(
        record.select(range(2014, 2025)),
        **{name: later(getattr(record, name)) for name in ("stored", "inflow", "prices")},
        stored_before=record.stored[:-1, 25],
    )
    north, south = calibrate(record), calibrate(south)
    for name in ("depletion_start", "depletion_end"):
        moved = getattr(south.seasons(), name) - getattr(north.seasons(), name)
        assert moved % 52 == pytest.approx(26, abs=3)
    assert south.calibration.seen_error == pytest.approx(north.calibration.seen_error, abs=0.3)
    half_full = [m.water_values.table[:, 0, 0, 1, 25] for m in (north, south)]
    assert_allclose(np.roll(half_full[0], 26), half_full[1], rtol=0.1)


def test_a_model_that_is_no_better_than_the_seasonal_mean_warns(record):
    """This area fills alike in every year, whatever the inflow."""
    four = record.select(range(2014, 2018))
    noise = np.random.default_rng(0).normal(0, 0.001, (4, 52))
    same = with_filling(four, record.stored.mean(axis=0) / STORAGE + noise, 0.66)
    with pytest.warns(ev.InputWarning, match=r"no better than that mean.*unseen=\(\)"):
        calibrate(same, unseen=None)
    assert calibrate(same, unseen=()).calibration.error is None


def test_a_calibration_is_saved_with_its_model(model, tmp_path):
    ev.write_model(tmp_path / "Fjell.npz", model)
    for copy in (ev.read_model(tmp_path / "Fjell.npz"), pickle.loads(pickle.dumps(model))):
        assert str(copy.calibration) == str(model.calibration)
        assert_array_equal(copy.simulate().release, model.simulate().release)
    assert model.area == "Fjell"
    assert {file["name"] for file in model.provenance["inputs"]} >= {"record.csv", "prices.csv"}


def test_the_picture_shows_the_unseen_years_with_their_gap(record):
    from matplotlib.figure import Figure

    calibration = calibrate(record.select(range(2014, 2020)), unseen=[2015, 2018]).calibration
    observed, simulated, seasonal = calibration.plot(Figure().subplots()).lines
    assert_allclose(observed.get_ydata()[53:105], 100 * record.stored[4] / STORAGE)
    assert_allclose(observed.get_xdata()[51:54], [2016, np.nan, 2018 + 1 / 52])
    assert simulated.get_label() == f"Simulated, error {calibration.error:.1f} points"
    assert_array_equal(seasonal.get_ydata()[:52], seasonal.get_ydata()[53:105])
