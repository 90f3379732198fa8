"""A recent history sets the levels of any week."""

import dataclasses
import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import endvalue as ev
from endvalue.fitting._levels import INFLOW_RULE, LevelAxis


def up_to(history, year, week):
    """The history as it was then. It ends in week 30 of 2026."""
    count = len(history.recent_prices) - (2026 - year) * 52 - (30 - week)
    weeks = {name: getattr(history, name)[:count] for name in ("recent_inflow", "recent_prices")}
    return dataclasses.replace(history, last_year=year, last_week=week, **weeks)


@pytest.fixture
def level(fjell, fjell_model):
    def find(week, recent, **options):
        return ev.disaggregate(fjell, fjell_model, week, recent=recent, **options).levels[0][0]

    return find


def test_a_week_within_the_history_has_the_level_of_a_simulation(level, fjell_history, fjell_model):
    simulated = fjell_model.simulate().price_level
    assert level(10, fjell_history, first_year=2020) == pytest.approx(simulated[6, 9])
    assert level(62.5, fjell_history, first_year=2019) == pytest.approx(simulated[6, 9])
    assert level("2020-03-05", up_to(fjell_history, 2020, 10), first_year=2020) == level(
        10, fjell_history, first_year=2020
    )


def test_later_weeks_follow_the_transitions():
    # A dry year and then a wet one: of the nine weeks around week 1, dry turns wet in one.
    axis = LevelAxis(
        INFLOW_RULE._replace(fades=(1.0,), weights=(1.0,)),
        np.repeat([[0.0], [2.0]], 52, axis=1),
        np.tile([-1.0, 1.0], (52, 1)),
        [False, True],
    )
    # From the end of week 47: week 48 is not pooled with week 1, but weeks 49 and 50 are.
    assert_allclose(axis.expected_levels(0.0, 46, 3), [0, 1 / 9, 1 - (8 / 9) ** 2])
    assert_allclose(axis.expected_levels(0.5, 46, 2), [0.5, 0.5 + 0.5 / 9])


def test_levels_return_to_the_middle_and_a_batch_equals_its_weeks(
    level, fjell, fjell_history, fjell_model
):
    dear = dataclasses.replace(fjell_history, recent_prices=fjell_history.recent_prices + 20)
    ahead = ev.disaggregate_weeks(fjell, fjell_model, range(30, 400), recent=dear).levels[0][:, 0]
    assert ahead[0] > 4
    assert (np.diff(ahead[:20]) < 0).all()
    assert ahead[-1] == pytest.approx(2.5, abs=0.05)
    assert [level(week, dear) for week in (30, 31, 43)] == ahead[[0, 1, 13]].tolist()


@pytest.mark.parametrize(
    ("last", "week", "first_year", "weeks_on"),
    [
        ((2022, 52), 1, None, 1),
        ((2022, 52), 53, None, 1),
        ((2022, 52), 0.5, None, 0),
        ((2022, 52), 1, 2023, 1),
        ((2022, 52), "2023-01-05", 2023, 1),
        ((2022, 52), "2023-01-05", 2022, 1),
        ((2022, 50), 3, None, 5),
        ((2023, 2), 55, None, 1),
        ((2023, 2), 55, 2022, 1),
        ((2023, 2), 52, None, -2),
        ((2023, 2), 3, None, 1),
    ],
)
def test_weeks_across_new_year(level, fjell_history, last, week, first_year, weeks_on):
    recent = up_to(fjell_history, *last)
    # Counted from 2021, no week is in doubt.
    plain = (last[0] - 2021) * 52 + last[1] + weeks_on
    assert level(week, recent, first_year=first_year) == level(plain, recent, first_year=2021)


def test_the_released_call_knows_the_years_of_a_history(level, fjell_history, fjell_model):
    recent = up_to(fjell_history, 2022, 52)
    found = fjell_model.levels("2023-01-05", recent, first_year=2023)
    assert found["price_level"] == level(53, recent, first_year=2022)
    assert fjell_model.levels(53, recent, recent.prices) == found
    assert fjell_model.levels(53, recent, [60])["price_level"] > found["price_level"]
    prices = pd.DataFrame(fjell_history.prices[:9].mean(axis=2), range(2014, 2023), range(1, 53))
    prices = prices.rename_axis(index="year", columns="week")
    with pytest.warns(ev.InputWarning, match="lies in 2023, but its level is read from 2022"):
        fjell_model.levels("2023-01-05", prices=prices, first_year=2023)


def test_a_stale_history_is_warned_of(level, fjell_history):
    level(43, fjell_history)
    for week, first_year, count in ((44, None, 14), (82, None, 52), (30, 2028, 104)):
        with pytest.warns(ev.InputWarning, match=f"week 30 of 2026, {count} weeks before"):
            level(week, fjell_history, first_year=first_year)
    level(44, fjell_history, check_recent=False)


def test_a_week_long_past_may_be_meant_for_next_year(level, fjell_history):
    level(17, fjell_history)
    level(16, fjell_history, first_year=2026)
    with pytest.warns(ev.InputWarning, match="14 weeks before that, not in the coming year"):
        level(16, fjell_history)


def test_the_released_call_still_takes_any_area_and_a_model_without_a_unit(fjell_history):
    in_cents = dataclasses.replace(fjell_history, unit="cent/kWh", area="NO2")
    lake = ev.Reservoirs(["Lake"], [2900], [1], 1, area="Fjell")
    inflow, market = fjell_history.inflow.copy(), ev.Market(prices=in_cents.prices)
    with pytest.warns(ev.UnitWarning):
        model = ev.fit_water_values(inflow, market, reservoirs=lake, capacity=600, grid=20)
    with pytest.warns(ev.InputWarning, match="that of 'NO2', but the model is for 'Fjell'"):
        found = model.levels(30, in_cents, in_cents.prices)
    assert found == model.levels(30, prices=in_cents.recent_prices)


def test_thirteen_weeks_of_prices_are_enough(level, fjell_history):
    weeks = {"recent_inflow": None, "recent_prices": fjell_history.recent_prices[-13:]}
    short = dataclasses.replace(fjell_history, years=(), inflow=None, **weeks)
    assert level(30, short) == pytest.approx(level(30, fjell_history), abs=0.1)
    with pytest.raises(ev.InputError, match=r"13 weeks up to week 30 of 2026.*20 weeks before"):
        level(10, short)


@pytest.mark.parametrize("price", [103, 393, 4, -20])
def test_prices_outside_the_fitted_years_are_warned_of(level, fjell_history, fjell_model, price):
    prices = np.append(fjell_history.recent_prices[:-13], [price] * 13)
    with pytest.warns(ev.InputWarning, match=r"outside the fitted years.*scaled_to"):
        level(30, dataclasses.replace(fjell_history, recent_prices=prices))
    with pytest.warns(ev.InputWarning, match=r"outside the fitted years.*scaled_to"):
        fjell_model.levels(30, prices=prices)


def test_a_history_that_cannot_set_the_levels_is_refused(level, fjell, fjell_history, fjell_model):
    for recent, message in [
        (None, "6 price levels; give the latest history as recent="),
        (dataclasses.replace(fjell_history, area="Fjord"), "that of 'Fjord'.*is for 'Fjell'"),
        (dataclasses.replace(fjell_history, recent_prices=None), "holds no prices"),
        (fjell_history.recent_prices, "expected recent= to be a History"),
        ({"Fjel": fjell_history}, "no recent history for area 'Fjell'"),
    ]:
        with pytest.raises(ev.InputError, match=message):
            level(30, recent)
    with pytest.raises(ev.InputError, match="Give the model itself"):
        ev.disaggregate(fjell, fjell_model.water_values, 30, recent=fjell_history)


def read_demo(study, inflow_weeks=0, *more_prices):
    """The demo's tables, with the inflow cut short and the prices continued from week 31."""
    inflow, prices = (pd.read_csv(study / f"{name}.csv") for name in ("inflow", "prices"))
    for week, price in enumerate(more_prices, start=31):
        prices.loc[len(prices)] = [2026, week, *[price] * 4]
    inflow = inflow.iloc[: len(inflow) - inflow_weeks]
    return ev.read_history(inflow, prices, area="Fjell", years=range(2014, 2026))


def test_prices_count_beyond_the_end_of_the_inflow(level, study):
    lagging, alone = read_demo(study, 6), ev.read_history(prices=study / "prices.csv")
    assert (lagging.last_week, len(lagging.recent_prices)) == (24, len(alone.recent_prices) - 6)
    assert [level(week, lagging) for week in (27, 30, 33)] == [
        level(x, alone) for x in (27, 30, 33)
    ]
    assert "week 24 of 2026 for the inflow and week 30 of 2026 for the prices" in repr(lagging)


def test_a_short_series_does_not_shorten_the_other(study, fjell, fjell_history):
    model = ev.fit_water_values(fjell_history, reservoirs=fjell, inflow_levels=2, price_levels=2)
    prices = pd.read_csv(study / "prices.csv").tail(13)
    short = ev.read_history(study / "inflow.csv", prices, area="Fjell")
    found, whole = (model.levels(30, recent=x)["inflow_level"] for x in (short, fjell_history))
    assert found == whole


def test_a_gap_in_the_longer_series_is_told_only_to_those_who_ask_beyond_it(level, study):
    gapped = read_demo(study, 0, 40, np.nan, np.nan, np.nan, 40)
    assert level(30, gapped) == level(30, read_demo(study))
    with pytest.warns(ev.InputWarning, match="(?s)week 30 of 2026, since later.*weeks 32 to 34"):
        level(35, gapped)


@pytest.fixture
def long_year(study):
    """It ends with a week 53 of 48, after weeks of 38."""
    return read_demo(study, 0, *[38] * 22, 48)


def test_week_53_is_one_more_week_in_the_index(level, study, long_year, fjell_model):
    # The index is a running sum of deviations, of which a quarter fades each week.
    normal, index = fjell_model.market.prices.mean(axis=(0, 2)), 0.0
    for week, price in [*((week, 38) for week in range(31, 53)), (52, 48)]:
        index = 0.75 * index + price - normal[week - 1]
    expected = np.interp(index, fjell_model.price_centres[51], range(6))
    assert 0 < expected < 5
    for week, first_year in [(52.05, 2026), ("2027-01-01", 2026), (0.05, 2027), (52, None)]:
        assert level(week, long_year, first_year=first_year) == pytest.approx(expected, abs=0.01)


def test_the_end_of_week_52_comes_before_week_53(level, study, long_year):
    before = level(52, read_demo(study, 0, *[38] * 22), first_year=2026)
    assert level("2026-12-27", long_year, first_year=2026) == before
    with pytest.warns(ev.InputWarning, match="week 53 of 2026, but week 52 is taken to end before"):
        assert level(52, long_year, first_year=2026) == before


def test_a_batch_whose_weeks_fall_in_different_years_is_warned_of(
    fjell, fjell_history, fjell_model
):
    recent = up_to(fjell_history, 2023, 2)
    ev.disaggregate_weeks(fjell, fjell_model, [52, 1, 2], recent=recent)
    ev.disaggregate_weeks(fjell, fjell_model, "3-54", recent=recent, first_year=2023)
    with pytest.warns(ev.InputWarning, match="weeks 49 and 50 are taken to lie in different years"):
        ev.disaggregate_weeks(fjell, fjell_model, "3-54", recent=recent)


@pytest.mark.parametrize(
    ("first_year", "quiet", "warned", "meant"),
    [(2025, 25, 26, 78), (2025, 44, 43, 95), (2023, 25, 26, 182), (2023, 35, 34, 190)],
)
def test_a_week_whole_years_before_today_is_warned_of(
    level, fjell_history, first_year, quiet, warned, meant
):
    level(quiet, fjell_history, first_year=first_year)
    with pytest.warns(ev.InputWarning, match=f"Is week {meant} meant"):
        found = level(warned, fjell_history, first_year=first_year)
    assert level(warned, fjell_history, first_year=first_year, check_recent=False) == found
    sunday = datetime.date.fromisocalendar(first_year, warned, 7)
    assert level(sunday, fjell_history, first_year=first_year) == found


def test_an_anchor_a_year_back_is_warned_of(fjell_history, fjell_model):
    with pytest.warns(ev.InputWarning, match="52 weeks before.*Is week 82 meant"):
        fjell_model.scaled_to(45, week=30, filling=0.7, recent=fjell_history, first_year=2025)


def test_a_first_year_with_a_digit_too_many_is_refused(level, fjell_history):
    with pytest.raises(ev.InputError, match="first_year must be a year such as 2026, found 20260"):
        level(30, fjell_history, first_year=20260)


def test_changed_years_beside_unchanged_recent_weeks_are_warned_of(level, study):
    history = read_demo(study)
    level(30, dataclasses.replace(history, prices=1.009 * history.prices))
    changed = dataclasses.replace(history, prices=1.011 * history.prices)
    with pytest.warns(ev.InputWarning, match=r"history\.prices has been changed, but"):
        level(30, changed)
    level(30, dataclasses.replace(changed, recent_prices=1.011 * history.recent_prices))
    history.prices[:] *= 2
    with pytest.warns(ev.InputWarning, match=r"history\.prices has been changed, but"):
        level(30, history.select(range(2014, 2020)))


def test_a_series_that_has_stopped_does_not_set_the_year_unnoticed(level, study):
    prices = pd.read_csv(study / "prices.csv").iloc[:-40]
    stopped = ev.read_history(study / "inflow.csv", prices, area="Fjell", years=range(2014, 2025))
    with pytest.warns(ev.InputWarning, match="count from the earlier one's year"):
        assert level(30, stopped) == level("2025-07-27", stopped, first_year=2025)


def test_changed_recent_weeks_do_not_lose_the_later_ones_unnoticed(level, study):
    lagging = read_demo(study, 6)
    money = {"prices": 1.1 * lagging.prices, "recent_prices": 1.1 * lagging.recent_prices}
    changed = dataclasses.replace(lagging, **money)
    level(24, changed)
    with pytest.warns(ev.InputWarning, match="week 24 of 2026, since history.recent_prices has"):
        level(30, changed)
    level(30, changed, check_recent=False)


def test_a_week_53_in_every_year_sets_no_level(level, study):
    prices = pd.read_csv(study / "prices.csv")
    prices = prices[prices["year"] <= 2025]
    rows = [[year, 53, 0, 0, 0, 0] for year in prices["year"].unique()]
    padded = pd.concat([prices, pd.DataFrame(rows, columns=prices.columns)])
    with_row, without = (ev.read_history(prices=table) for table in (padded, prices))
    assert level(1, with_row) == level(1, without)


@pytest.mark.parametrize("start", ["2026-12-01", "2026-12-21", "2026-12-28"])
def test_dates_that_run_past_new_year_cover_week_53(level, fjell, fjell_model, long_year, start):
    options = {"recent": long_year, "first_year": 2026}
    batch = ev.disaggregate_weeks(fjell, fjell_model, f"{start}..2027-01-31", **options)
    assert batch.at_week(52).levels[0][0] == level("2027-01-03", long_year, first_year=2026)
