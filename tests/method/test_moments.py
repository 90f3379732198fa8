"""Fractional weeks."""

import datetime as dt
import pickle
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import endvalue as ev
from samples import CURVE, pair


@pytest.mark.parametrize(
    ("moment", "week"),
    [
        (dt.datetime(2026, 7, 23, 12), 29.5),
        ("2026-07-23T12:00", 29.5),
        (np.datetime64("2026-07-23T12:00:00.000000000"), 29.5),
        (pd.Timestamp("2026-07-23 12:00", tz=dt.timezone(dt.timedelta(hours=2))), 29.5),
        (dt.date(2026, 7, 27), 30),
        ("2025-12-29", 0),
        ("2026-12-28", 52),
        ("2026-12-31 18:00", 52),  # ISO week 53
        ("2027-01-04", 52),
        ("2027-01-05 18:00", 52.25),
    ],
)
def test_week_at(moment, week):
    found = ev.week_at(moment, first_year=2026)
    assert (found, type(found)) == (week, type(week))


def test_week_at_never_runs_backwards_and_refuses_what_lies_before_the_study():
    hours = pd.date_range("2026-10-20", "2027-01-20", freq="5h", tz=ZoneInfo("Europe/Oslo"))
    assert (np.diff([ev.week_at(hour, 2026) for hour in hours]) >= 0).all()
    with pytest.raises(ev.InputError, match="week 1 starts on 2025-12-29"):
        ev.week_at("2025-12-28 23:00", 2026)


def test_a_quarter_of_the_way_between_two_weeks():
    lake = ev.Reservoirs(["A"], [100], [2], 1, min_volume=[[0], [40]], max_limit=[[100], [80]])
    values = ev.WaterValues([[50, 30, 10], [90, 70, 10]])
    end = ev.disaggregate(lake, values, 1.25, seasons=ev.Seasons(end_filling=0.5))
    # Layers of 50 become layers of 20, and the curve's middle goes from 30 to 70.
    assert (end.week, end.lower.tolist(), end.upper.tolist()) == (1.25, [10], [95])
    assert_allclose(end.sizes, [[42.5, 42.5]])
    assert_allclose(end.values, [[80, 20]])
    assert_allclose(end.value_at([60]), [10 * 120 + 42.5 * 80 + 7.5 * 20])
    assert values.curve(1.25).tolist() == [60, 40, 10]
    assert [limit.tolist() for limit in lake.limits(1.25)] == [[10], [95]]
    assert ev.snow_level(25, [[0, 10, 20], [0, 30, 60]], 1.5) == 1.25
    assert pickle.loads(pickle.dumps(end)).lower.tolist() == [10]
    with pytest.raises(ev.InputError, match=r"week 3 \(needed for week 2.5\) lies outside"):
        ev.disaggregate(lake, values, 2.5)


@pytest.mark.parametrize("method", ["target", "equal", "balanced"])
def test_a_moment_is_the_same_alone_in_a_batch_and_from_saved_weeks(method):
    lakes, values = ev.demo.study()
    options = {"snow_level": 0.5, "smoothing": 2, "method": method}
    year = ev.disaggregate_weeks(lakes, values, range(53), **options)
    batch = ev.disaggregate_weeks(lakes, values, [0.5, 17.9, 18, 40.0, 18.1], **options)
    assert list(map(type, batch.weeks)) == [float, float, int, int, float]
    for end in batch:
        for other in (year.at_week(end.week), ev.disaggregate(lakes, values, end.week, **options)):
            for name in ("sizes", "values", "lower", "upper"):
                assert_array_equal(getattr(other, name), getattr(end, name))


def test_a_missing_week_is_refused_with_the_weeks_to_make():
    batch = ev.disaggregate_weeks(pair(), ev.WaterValues([CURVE.curve(1)] * 60), "1-52,55.5")
    with pytest.raises(ev.InputError, match=r"only 1-52,55\.5; .* weeks 0-52,55\.5 \(weeks="):
        batch.at_week(0.3)
    with pytest.raises(ev.InputError, match=r"week 52\.5 is not in .* weeks 1-53,55\.5 "):
        batch.at_week(52.5)


def test_a_moments_week_is_found_as_it_is_printed():
    week = ev.week_at("2026-07-23 08:00", 2026)
    batch = ev.disaggregate_weeks(pair(), CURVE, [week])
    assert batch.at_week(29.4762).week == week == pytest.approx(29 + 80 / 168)
    with pytest.raises(ev.InputError, match=r"week 29\.476 is not in"):
        batch.at_week(29.476)


def test_both_neighbours_take_the_moments_own_level():
    lakes, values = ev.demo.study()
    batch = ev.disaggregate_weeks(lakes, values, [10.2, 10.7], snow_level=[0, 2])
    for end, level in zip(batch, (0, 2), strict=True):
        alone = ev.disaggregate(lakes, values, end.week, snow_level=level)
        assert_array_equal(end.values, alone.values)


@pytest.mark.parametrize("smoothing", [0, 2])
def test_a_daily_horizon_moves_a_seventh_a_day_across_seasons_and_new_year(smoothing):
    lakes, values = ev.demo.study()
    options = {"snow_level": 1, "smoothing": smoothing}
    days = pd.date_range("2026-09-01", "2027-06-01")
    moments = [ev.week_at(day, 2026) for day in days]
    daily = ev.disaggregate_weeks(lakes, values, moments, **options)
    weekly = ev.disaggregate_weeks(lakes, values, range(80), **options)
    in_week = np.floor(moments[:-1]).astype(int)
    for by_day, by_week in (
        (daily.sizes, weekly.sizes),
        (daily.lower, weekly.lower),
        *zip(daily.curves, weekly.curves, strict=True),
    ):
        allowed = abs(np.diff(by_week, axis=0))[in_week] / 7
        assert allowed.max() > 0
        assert (abs(np.diff(by_day, axis=0)) <= allowed + 1e-9).all()

    assert daily.sizes.min() >= 0
    assert (np.diff(daily.values) <= 0).all()
    assert (daily.upper <= daily.max_volume).all()
    assert_allclose(daily.sizes.sum(axis=2), daily.upper - daily.lower, atol=1e-9)
    if not smoothing:
        fjell = daily.select("Fjell")
        energy = fjell.energy_equivalent @ fjell.sizes
        assert np.ptp(energy, axis=1).max() < 1e-9


@pytest.mark.parametrize("kind", [dt.datetime.fromisoformat, pd.Timestamp, np.datetime64, str])
def test_monday_midnight_warns_once_and_week_at_gives_the_week_that_ended(kind):
    monday = kind("2026-07-27T00:00")
    with pytest.warns(ev.InputWarning, match="week 31, seven days later.*week_at") as caught:
        batch = ev.disaggregate_weeks(pair(), CURVE, [monday, monday], first_year=2026)
    assert (batch.weeks, len(caught)) == ((31, 31), 1)
    assert ev.disaggregate(pair(), CURVE, ev.week_at(monday, 2026)).week == 30
    assert ev.disaggregate(pair(), CURVE, dt.date(2026, 7, 27), first_year=2026).week == 31


@pytest.mark.parametrize("weeks", ["2027-01-01", [dt.date(2027, 1, 1)]])
def test_a_week_outside_the_table_is_named_by_its_date(weeks):
    with pytest.raises(ev.InputError, match=r"week 0 \(2027-01-01 is in ISO week 53 of 2026\)"):
        ev.disaggregate_weeks(pair(), ev.WaterValues([[20, 1]] * 3), weeks, first_year=2027)
