"""The rivals of the calibration, which must see no more of the unseen years than it does."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose

import endvalue as ev
from benchmarks.backtest.observed import errors_in, linear_model

STORAGE = 2882.5


@pytest.fixture(scope="module")
def record():
    return ev.demo.record().select(range(2015, 2020))


def test_the_linear_model_follows_a_linear_area_from_its_start_and_inflow(record):
    """Two seen years mirror each other, so their means are the normal year exactly."""
    three = record.select([2015, 2017, 2019])
    extra = np.random.default_rng(0).normal(0, 10, (2, 52))
    extra = np.array([extra[0], -extra[0], extra[1]])
    starts = np.array([100.0, -100.0, 250.0])
    above, stored = starts, np.empty((3, 52))
    for week in range(52):
        above = 0.9 * above + 0.7 * extra[:, week]
        stored[:, week] = 1500 + above
    linear = dataclasses.replace(
        three, inflow=50 + extra, stored=stored, stored_before=1500 + starts
    )
    hidden = dataclasses.replace(linear.select([2019]), stored=np.zeros((1, 52)))
    found = linear_model(linear.select([2015, 2017]), hidden, STORAGE)
    assert_allclose(found * STORAGE, stored[2:], atol=0.01)


def test_the_back_test_measures_what_the_report_does(record):
    errors = errors_in([[2017]], record, STORAGE)
    report = ev.calibrate_water_values(record, storage=STORAGE, unseen=[2017]).calibration
    others = np.delete(record.stored, 2, axis=0).mean(axis=0)
    seasonal = 100 * np.sqrt(np.mean((others - record.stored[2]) ** 2)) / STORAGE
    assert errors.seasonal_mean == pytest.approx(seasonal)
    assert errors.calibrated == pytest.approx(report.error)
