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
    for fill_gaps in (None, "hold"):
        history = ev.read_history(prices=months, fill_gaps=fill_gaps)
        assert_allclose(history.recent_prices, [10] * 4 + [50] + [80] * 3)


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


def without_repeats(series):
    return series[series.diff() != 0]


def stepwise(seed, times):
    """Figures that stand still for anything from one row to nine days."""
    random = np.random.default_rng(seed)
    changes = (random.random(len(times)) < random.choice([0.1, 0.5, 0.9])).cumsum() + times.day // 9
    return pd.Series(random.integers(1, 900, len(times) + 9)[changes] * 1.0, times)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("step", ["h", "15min", "D"])
def test_holding_brings_back_the_rows_that_were_left_out_as_repeats(seed, step):
    whole = stepwise(seed, pd.date_range("2024-01-01", "2024-02-25 23:45", freq=step))
    whole.iloc[-1] += step == "D"
    short = without_repeats(whole)
    history = ev.read_history(short, short, inflow_unit="MW", fill_gaps="hold")
    means = whole.to_numpy().reshape(8, -1).mean(axis=1)
    assert_allclose(history.recent_prices, means)
    assert_allclose(history.recent_inflow, 0.168 * means)


@pytest.mark.parametrize("timezone", [None, "Europe/Oslo"])
@pytest.mark.parametrize("unit", ["MW", "MWh"])
def test_a_figure_is_held_through_a_change_of_the_clock(timezone, unit):
    hours = pd.date_range("2024-01-01", periods=52 * 168, freq="h", tz="Europe/Oslo")
    whole = pd.Series(np.where((hours.hour > 5) & (hours.hour < 20), hours.hour, 700.0), hours)
    options = {"timezone": timezone, "fill_gaps": "hold"}
    history = ev.read_history(*[without_repeats(whole)] * 2, inflow_unit=unit, **options)
    assert_allclose(history.inflow[0], whole.groupby(hours.isocalendar().week).sum() / 1000)
    assert_allclose(history.prices[0], np.tile(whole[:24], (52, 7)))


def test_the_warning_and_the_refusal_name_the_way_to_hold():
    whole = power(HOURS, np.where(HOURS.hour < 12, HOURS.hour, 50.0))
    with pytest.warns(ev.InputWarning, match=r'fill_gaps="hold" \(--fill-gaps hold\)'):
        ev.read_history(whole.drop(HOURS[14]))
    with pytest.raises(ev.InputError, match='fill_gaps="hold"') as error:
        ev.read_history(without_repeats(whole), fill_gaps=168)
    assert "168" not in str(error.value)
    history = ev.read_history(without_repeats(whole), fill_gaps="hold")
    assert_allclose(history.inflow, 7 * (66 + 600) / 1000)
    assert history.remarks == ("the inflow table: 4004 hour(s) hold the figure before them",)


def test_weeks_are_held_but_stored_energy_keeps_its_line(table):
    rows = [[*row, row[2]] for row in weekly_rows(2021) if row[1] != 10]
    path = table("year,week,stored (GWh),price", rows)
    history = ev.read_history(stored=path, prices=path, fill_gaps="hold")
    assert history.prices[0, 8:11, 0].tolist() == [21.09, 21.09, 21.11]
    assert_allclose(history.stored, expected(2021))
    assert history.files[0]["options"] == {"fill_gaps": "hold"}


@pytest.mark.parametrize("step", ["h", "15min"])
def test_the_hour_that_summer_time_skips_is_not_held(step):
    times = pd.date_range("2024-03-25", "2024-03-31 23:45", freq=step, tz="Europe/Oslo")
    history = ev.read_history(power(times.tz_localize(None), 1000.0), fill_gaps="hold")
    assert_allclose(history.recent_inflow, [167])
