"""Each warning comes once, and its advice settles it. Any other warning fails a test."""

import dataclasses
import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import endvalue as ev
from samples import CURVE, pair

EUROS = np.array([60, 30, 12, 6, 0.5])


@pytest.mark.parametrize(
    ("unit", "scale", "advice"),
    [("NOK/MWh", 10, "150 and 100 NOK/MWh"), ("EUR/kWh", 0.001, "0.015 and 0.01 EUR/kWh")],
)
def test_default_thresholds_in_another_unit(unit, scale, advice):
    values = ev.WaterValues(EUROS * scale, unit=unit)
    with pytest.warns(ev.ThresholdWarning, match=advice) as caught:
        ev.disaggregate_weeks(pair(), values, range(1, 53), seasons=ev.Seasons(42, 16))
    assert len(caught) == 1
    followed = ev.Seasons(start_threshold=15 * scale, end_threshold=10 * scale)
    in_euros = ev.disaggregate(pair(), ev.WaterValues(EUROS, unit="EUR/MWh"), 15)
    assert_allclose(ev.disaggregate(pair(), values, 15, seasons=followed).sizes, in_euros.sizes)


def test_thresholds_that_are_given_or_unused_give_no_warning():
    values = ev.WaterValues(EUROS * 10, unit="NOK/MWh")
    meant = ev.Seasons(start_threshold=15.0, end_threshold=10.0)
    assert meant == ev.Seasons()
    for seasons in (meant, pickle.loads(pickle.dumps(meant))):
        ev.disaggregate(pair(), values, 15, seasons=seasons)
    ev.disaggregate(pair(), values, 30)
    ev.disaggregate(pair(), values, 15, method="balanced")
    for left in (dataclasses.replace(ev.Seasons(), depletion_end=16), ev.Seasons(end_threshold=99)):
        with pytest.warns(ev.ThresholdWarning, match="default thresholds"):
            ev.disaggregate(pair(), values, 15, seasons=pickle.loads(pickle.dumps(left)))


@pytest.mark.parametrize("unit", ["NOK/MWh", "EUR/GWh"])
def test_end_filling_needs_no_unit(unit):
    # At 25 % the targets are (0, 60). With slopes 240 and 120 the layers then run through
    # (0, 60), (40, 80) and (80, 100).
    seasons = ev.Seasons(end_filling=0.25)
    end = ev.disaggregate(pair(), ev.WaterValues(EUROS * 1e3, unit=unit), 18, seasons=seasons)
    assert_allclose(end.sizes, [[0, 40, 40, 40], [60, 20, 20, 20]], atol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"end_filling": 30}, "0 to 1"), ({"end_filling": 0.3, "end_threshold": 5}, "one of them")],
)
def test_bad_end_filling(arguments, message):
    with pytest.raises(ev.InputError, match=message):
        ev.Seasons(**arguments)


def test_money_that_differs_between_areas():
    lakes = pair(area=["N", "S"])
    north = CURVE.replace(unit="øre/kWh")
    with pytest.warns(ev.InputWarning, match="mix EUR and kr"):
        end = ev.disaggregate(lakes, {"N": north, "S": CURVE.replace(unit="EUR/MWh")}, 30)
    assert end.currency is None
    end = ev.disaggregate(lakes, {"N": north, "S": CURVE.replace(unit="NOK/MWh")}, 30)
    assert end.currency == "NOK"


def test_one_curve_for_another_week_than_its_own():
    values = CURVE.replace(first_week=30, week_stated=True)
    own = ev.disaggregate(pair(), values, 30)
    with pytest.warns(ev.InputWarning, match="for week 30, but serves week 25") as caught:
        ev.disaggregate_weeks(pair(), values, [30, 25, 26])
    assert len(caught) == 1
    assert_array_equal(
        ev.disaggregate(pair(), values.replace(week_stated=False), 25).values, own.values
    )


def test_a_volume_in_cubic_metres_warns_once():
    with pytest.warns(ev.InputWarning, match="'A': max_volume is 4e.08.*1e6") as caught:
        lakes = pair(max_volume=[4e8, 100], follows_target=[False, True])
    assert len(caught) == 1
    ev.disaggregate(pickle.loads(pickle.dumps(lakes)).replace(regulation=1), CURVE, 30)
    assert lakes.replace(max_volume=[400, 100]).energy[0] == 400
    # Lake Victoria's size, and a model that counts in m³ throughout.
    assert len(pair(max_volume=[2e5, 4e8], energy_equivalent=[0.05, 1e-6])) == 2


def rising_in(week):
    table = np.tile(EUROS, (52, 1))
    table[(week - 1) % 52, 2] = 31
    return ev.WaterValues(table)


@pytest.mark.parametrize(
    ("bad", "options"),
    [(25, {}), (41, {"smoothing": 2}), (70, {"smoothing": 2, "depletion_curve": "end"})],
)
def test_iter_weeks_speaks_before_its_first_result(bad, options):
    with pytest.raises(ev.InputError, match=f"week {bad}"):
        ev.iter_weeks(pair(), rising_in(bad), range(21, 41), **options)
    with pytest.warns(ev.RepairWarning, match=f"week {bad}") as caught:
        stream = ev.iter_weeks(pair(), rising_in(bad), range(21, 41), repair=True, **options)
    assert (len(caught), len(list(stream))) == (1, 20)


def test_iter_weeks_checks_the_regulation_first_and_still_acts_as_a_generator():
    with pytest.raises(ev.InputError, match="needs an annual_inflow"):
        ev.iter_weeks(pair(), CURVE, [30], regulation="computed")
    stream = ev.iter_weeks(pair(), CURVE, "30-33")
    assert next(stream).week == 30
    assert [batch.weeks for batch in stream.batches()] == [(31, 32, 33)]
    assert list(stream) == []
    stream = ev.iter_weeks(pair(), CURVE, "30-33")
    next(stream)
    stream.close()
    assert list(stream) == []


def test_errors_pickle_once_dask_is_imported():
    code = """
import pickle, distributed, tblib.pickling_support, endvalue as ev
tblib.pickling_support.install()
error = pickle.loads(pickle.dumps(ev.FileAccessError("cannot", ["one", "two"])))
print(type(error).__name__, error.problems, str(error).splitlines()[0])
"""
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed == "FileAccessError ('one', 'two') cannot: 2 problems\n"
