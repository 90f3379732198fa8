"""Gaps, uneven rows, and figures that stand for missing ones."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import endvalue as ev
from history.tables import WEEKS, expected, weekly_rows

# ISO year 2024 begins on 1 January.
HOURS = pd.date_range("2024-01-01", periods=52 * 168, freq="h")


def power(times, figures=300.0):
    return pd.Series(figures, times, name="inflow (MW)")


def test_a_filled_hour_keeps_the_shape_of_the_day_and_the_trend():
    whole = pd.Series(HOURS.day_of_year + HOURS.hour**2.0, HOURS, name="price (EUR/MWh)")
    with_gaps = whole.drop(HOURS[[100, *range(4000, 4024)]])
    with pytest.warns(ev.InputWarning, match=r"25 missing.*week 1 of.*week 24 of.*fill_gaps=24"):
        ev.read_history(prices=with_gaps)
    history = ev.read_history(prices=with_gaps, fill_gaps=24)
    assert_allclose(history.prices.ravel(), whole)
    assert "25 missing hour(s) of price are filled" in history.remarks[0]
    for most, week in ((23, 24), (0, 1)):
        with pytest.raises(
            ev.InputError, match=f"(?s)fill_gaps=.*week {week} of year 2024"
        ) as error:
            ev.read_history(prices=with_gaps, fill_gaps=most)
        assert "clock" not in str(error.value)


def test_a_calendar_year_without_its_leap_day():
    hours = pd.date_range("2020-01-01", "2020-12-31 23:00", freq="3h")
    history = ev.read_history(power(hours[hours.day_of_year != 60]), fill_gaps=24)
    assert history.years == (2020,)
    assert_allclose(history.inflow, 50.4)


def test_a_missing_quarter_is_like_the_rest_of_its_hour():
    quarters = pd.date_range("2024-01-01", periods=672, freq="15min").delete(41)
    history = ev.read_history(pd.Series(250.0, quarters), inflow_unit="MWh", fill_gaps=1)
    assert_allclose(history.recent_inflow, [168])


def test_figures_that_are_not_expected_yet_are_empty(table):
    rows = [[hour, 40 if n < 400 else "n/e"] for n, hour in enumerate(HOURS[:600])]
    assert ev.read_history(prices=table("date,price", rows)).last_week == 2


def test_whole_weeks_are_filled_only_when_asked_and_two_at_most(table):
    rows = weekly_rows(2021, 2022)
    path = table("year,week,inflow (GWh)", rows[:10] + rows[12:])
    with pytest.raises(ev.InputError, match="weeks 11 to 12 of year 2021"):
        ev.read_history(path)
    assert_allclose(ev.read_history(path, fill_gaps=168).inflow, expected(2021, 2022))
    with pytest.raises(ev.InputError, match="weeks 11 to 13 of year 2021"):
        ev.read_history(table("year,week,inflow (GWh)", rows[:10] + rows[13:]), fill_gaps=168)


@pytest.mark.parametrize("hours", [-1, 169, float("nan"), "24", True])
def test_fill_gaps_must_be_hours_of_a_week(inflow, hours):
    with pytest.raises(ev.InputError, match="expected hours from 0 to 168"):
        ev.read_history(inflow, fill_gaps=hours)


@pytest.mark.parametrize(
    "starts",
    [
        np.arange(0, len(HOURS), 25),
        np.r_[0, np.sort(np.random.default_rng(0).choice(len(HOURS) - 1, 900, replace=False)) + 1],
        np.r_[0:2400:24, 2400 : len(HOURS)],
    ],
    ids=["every 25 hours", "segments", "days and then hours"],
)
def test_a_rate_holds_until_the_next_row(starts):
    series = power(HOURS[starts], np.arange(len(starts)) % 17 * 100.0)
    by_hour = series.reindex(HOURS, method="ffill").to_numpy()
    assert_allclose(ev.read_history(series).inflow, [by_hour.reshape(52, 168).sum(axis=1) / 1000])
    with pytest.raises(ev.InputError):
        ev.read_history(series.rename("inflow (MWh)"))


def test_a_monthly_price_holds_for_its_month():
    months = pd.Series([10.0, 80.0], pd.to_datetime(["2024-01-01", "2024-02-01"]), name="price")
    # Week 5 has three days of January and four of February.
    assert_allclose(ev.read_history(prices=months).recent_prices, [10] * 4 + [50] + [80] * 3)


@pytest.mark.parametrize(("unit", "in_a_quarter"), [("MW", 1000.0), ("MWh", 250.0)])
def test_quarters_may_give_way_to_hours_again(unit, in_a_quarter):
    quarters = pd.Series(in_a_quarter, pd.date_range(HOURS[100], periods=4 * 72, freq="15min"))
    series = pd.concat([power(HOURS[:100], 1000.0), quarters, power(HOURS[172:336], 1000.0)])
    assert_allclose(ev.read_history(series, inflow_unit=unit).recent_inflow, [168, 168])


def test_a_net_load_may_be_negative_but_not_mark_gaps_so(inflow):
    def demand(at_noon, otherwise=1000):
        load = pd.Series(np.where(HOURS.hour == 12, at_noon, otherwise), HOURS)
        return ev.read_history(inflow, demand=load, demand_unit="MW").demand

    assert_allclose(demand(-200), 7 * (23 - 0.2))
    with pytest.raises(ev.InputError, match=r"-9999 in 364 cell.*mark a missing figure"):
        demand(-9999)
    with pytest.raises(ev.InputError, match="0 or more on average"):
        demand(-200, -1000)


def test_zeros_in_the_rest_of_this_year(table):
    rows = weekly_rows(2021) + [[2022, week, 5.0 * (week <= 30)] for week in WEEKS]
    path = table("year,week,inflow (GWh)", rows)
    with pytest.warns(ev.InputWarning, match=r"0 in weeks 31 to 52 of year 2022.*years="):
        ev.read_history(path)
    without = ev.read_history(path, years=[2021])
    assert (without.last_year, without.last_week, without.recent_inflow[-1]) == (2022, 30, 5)
    assert ev.read_history(path, years=[2021, 2022]).inflow[1, 30:].sum() == 0


def test_a_dry_season_at_the_end_is_no_cause_for_doubt(table):
    rows = [[year, week, 5.0 * (week <= 30)] for year in (2021, 2022) for week in WEEKS]
    assert_array_equal(ev.read_history(table("year,week,inflow (GWh)", rows)).inflow[:, 30:], 0)
