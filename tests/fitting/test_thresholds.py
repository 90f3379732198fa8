"""An input on each side of the thresholds at which a fit or a calibration warns or refuses."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

import endvalue as ev

# The fit is coarse and stops at once, since only its checks matter.
QUICK = {"unit": "EUR/MWh", "grid": 2, "points": 2, "tolerance": 1e9}
FLAT = ev.Market(prices=np.full(52, 30))


def fit(inflow=100, market=FLAT, count=1, **changes):
    """By default 100 GWh a week, which is 5,200 a year or 595.2 MW."""
    options = QUICK | {"storage": 3000, "capacity": 1000, "inflow_levels": 1} | changes
    return ev.fit_water_values(np.ones((count, 52)) * inflow, market, **options)


def serving(demand, *supply):
    market = ev.Market(demand=demand, supply=supply, cost=[40] * len(supply), shortage_cost=300)
    return {"market": market}


@pytest.mark.parametrize(
    ("quiet", "warned", "words"),
    [
        # The storage may hold from 0.005 to 15 years of inflow: 26 to 78,000 GWh.
        ({"storage": 27}, {"storage": 25}, "the storage is"),
        ({"storage": 76_000}, {"storage": 80_000}, "the storage is"),
        # The plants may produce from 0.5 to 200 times the inflow: 298 to 119,048 MW.
        ({"capacity": 305}, {"capacity": 290}, "the capacity of"),
        ({"capacity": 116_000}, {"capacity": 122_000}, "the capacity of"),
        # The unregulated inflow may be 100 times the rest.
        ({"inflow": 1, "unregulated": 95}, {"inflow": 1, "unregulated": 105}, "nearly all"),
        # The demand may be from 0.2 to 200 times the inflow.
        (serving(21, 50), serving(19, 50), "and the inflow"),
        (serving(19_500, 30_000), serving(20_500, 30_000), "and the inflow"),
        # It may be 1.25 times the 200 GWh of supply and inflow.
        (serving(245, 100), serving(255, 100), "give only"),
        # The smallest of several steps may be 5 times the demand, and the supply 1/200 of it.
        (serving(100, 480, 900), serving(100, 520, 900), "and the supply"),
        (serving(100, 0.52), serving(100, 0.48), "and the supply"),
        # One step alone may be of any size.
        (serving(100, 900), serving(100, 900, 900), "and the supply"),
        # A price taker may have 10 TWh a year, or 192.3 GWh a week.
        ({"inflow": 188}, {"inflow": 196}, "a price taker"),
        ({"count": 6, "inflow_levels": None}, {"count": 5, "inflow_levels": None}, "5 year"),
    ],
)
def test_a_doubtful_fit(quiet, warned, words):
    assert fit(**quiet).iterations == 1
    with pytest.warns(ev.InputWarning, match=words):
        fit(**warned)


@pytest.mark.parametrize(
    ("name", "accepted", "refused"),
    [
        ("storage", 1.05e-9, 0.95e-9),
        ("capacity", 1.05e-9, 0.95e-9),
        ("discount_rate", 0.99, 0.995),
        ("unregulated", 1, 0.95),
        ("max_filling", 1, 1.01),
        ("points", 2, 1),
        ("grid", 2, 1),
    ],
)
def test_the_range_of_an_argument(name, accepted, refused):
    assert fit(check_units=False, **{name: accepted}).iterations == 1
    with pytest.raises(ev.InputError, match=name):
        fit(check_units=False, **{name: refused})


def test_the_tolerance_may_be_as_small_as_1e_minus_300():
    free = ev.Market(prices=np.zeros(52))
    assert not fit(market=free, tolerance=1.05e-300).grid_values.any()
    with pytest.raises(ev.InputError, match="tolerance is"):
        fit(market=free, tolerance=0.95e-300)


def test_a_fit_may_have_100_levels():
    assert fit(count=101, inflow_levels=100).inflow_levels == 100
    with pytest.raises(ev.SizeLimitError, match="price levels × inflow levels"):
        fit(count=101, inflow_levels=101)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"grid": 645_278}, "33,554,456, and the limit is 33,554,432$"),
        ({"count": 1614, "inflow_levels": 100}, "8,392,800, and the limit is 8,388,608$"),
    ],
)
def test_a_fit_that_is_just_too_large(changes, words):
    # The largest accepted fits are slow, so the message stands for that side.
    with pytest.raises(ev.SizeLimitError, match=words):
        fit(**changes)


def test_a_market_may_have_10_000_years():
    assert ev.Market(prices=np.ones((10_000, 52))).year_count == 10_000
    with pytest.raises(ev.SizeLimitError, match="years of prices"):
        ev.Market(prices=np.ones((10_001, 52)))


def test_a_market_may_have_2_to_the_24_figures():
    # 16,777,216 figures are 52,000 weeks of 322.6 steps, one of which is the shortage.
    demand = np.ones((1000, 52))
    assert serving(demand, *[1] * 321)["market"].year_count == 1000
    with pytest.raises(ev.SizeLimitError, match="figures in the market"):
        serving(demand, *[1] * 322)


def fit_rare_demand(years=10, shortage_cost=100, **options):
    """No inflow, and one week in all the years in which any water saves 100 EUR/MWh.

    With 10 years, round n raises the value by 10 × 0.9^(n − 1) to 100 × (1 − 0.9^n), and ten times
    that step is the estimate of what remains.
    """
    demand = np.zeros((years, 52))
    demand[0, 25] = 100
    market = ev.Market(demand=demand, supply=[100], cost=[100], shortage_cost=shortage_cost)
    options = {"tolerance": None, "storage": 10, "check_units": False} | options
    return fit(0, market, years, **options)


def test_the_default_tolerance_is_1e_minus_5_of_the_typical_cost():
    # The step first falls below 0.001 in round 89.
    assert fit_rare_demand(max_iterations=89).iterations == 89
    with pytest.raises(ev.InputError, match="not settled after 88 years"):
        fit_rare_demand(max_iterations=88)


@pytest.mark.parametrize(
    ("options", "rounds"),
    [
        # What remains first falls below 0.5 % of the value in round 52.
        ({"tolerance": 0.1}, 52),
        # The median cost gives a default tolerance of 100, of which a hundredth is excused.
        # What remains first falls below that in round 45.
        ({"shortage_cost": 2e7 - 100}, 45),
    ],
)
def test_the_error_that_may_remain(options, rounds):
    assert fit_rare_demand(max_iterations=rounds, **options).iterations == rounds
    with pytest.warns(ev.InputWarning, match="may still be"):
        fit_rare_demand(max_iterations=rounds - 1, **options)


def test_a_fit_gives_up_after_2000_rounds():
    # With 80 years the step is 1.25 × (79/80)^(n − 1): 5.3e-11 in round 1,900, 4.3e-12 in 2,100.
    assert fit_rare_demand(80, tolerance=5.3e-11).iterations > 1890
    with pytest.raises(ev.InputError, match="not settled after 2000 years"):
        fit_rare_demand(80, tolerance=4.3e-12)


@pytest.mark.parametrize(("quiet", "warned"), [(2900, 3100), (3.5, 3.2)])
def test_a_simulated_inflow_may_be_30_times_larger_or_smaller(quiet, warned):
    model = fit()
    assert model.simulate(np.full((1, 52), quiet)).filling.shape == (1, 52)
    with pytest.warns(ev.InputWarning, match="the mean inflow is"):
        model.simulate(np.full((1, 52), warned))


def two_years(first, second):
    return np.repeat([[first], [second]], 52, axis=1)


@pytest.mark.parametrize(
    ("years", "quiet", "warned", "level"),
    [
        # Prices may pass the fitted range of 160 by a quarter of it.
        ((20, 180), 218, 222, 1),
        # They may fall to half of the lowest.
        ((20, 180), 10.5, 9.5, 0),
        # A month at 50 % above the mean is never unusual. That equals a steady 50 × (1 − 0.75⁴).
        ((99, 101), 133.5, 135, 1),
    ],
)
def test_prices_outside_the_fitted_years(years, quiet, warned, level):
    model = fit(market=ev.Market(prices=two_years(*years)), count=2, price_levels=2)
    assert model.levels(52, prices=np.full(52, quiet))["price_level"] == level
    with pytest.warns(ev.InputWarning, match="prices lie outside the fitted years"):
        model.levels(52, prices=np.full(52, warned))


@pytest.fixture(scope="module")
def dry_and_wet():
    return fit(two_years(20, 180), count=2, inflow_levels=2)


def test_inflow_may_pass_the_fitted_range_by_60_per_cent_of_it(dry_and_wet):
    # The fitted index runs from −1,134 to 651, so it may reach 1,722. One week's index is 1.25
    # times what it has above the mean of 100, so that week may have 1,478 GWh.
    assert dry_and_wet.levels(1, [1450])["inflow_level"] == 1
    with pytest.warns(ev.InputWarning, match="inflow lies outside the fitted years"):
        dry_and_wet.levels(1, [1500])


def test_years_after_1800_are_those_of_the_calendar(dry_and_wet):
    def levels(year):
        inflow = pd.DataFrame(100.0, pd.Index([year], name="year"), range(1, 53))
        return dry_and_wet.levels(52, inflow, first_year=2026)

    assert 0 < levels(1800)["inflow_level"] < 1
    with pytest.warns(ev.InputWarning, match="read from 1801"):
        levels(1801)


@pytest.mark.parametrize(
    ("quiet", "warned", "words"),
    [
        # Each pair is the history's last week, and the week asked for.
        ((20, 33), (20, 34), "14 weeks before the week asked for"),
        ((20, 7), (20, 6), "14 weeks before that"),
        # Early in a year, a week that passed up to four weeks ago is last year's.
        ((2, 50), (2, 49), "47 weeks before the week asked for"),
    ],
)
def test_a_history_that_ends_far_from_the_week(dry_and_wet, quiet, warned, words):
    def levels(last_week, week):
        rows = [(2020 + n // 52, n % 52 + 1, 100) for n in range(52 + last_week)]
        recent = ev.read_history(pd.DataFrame(rows, columns=["year", "week", "inflow (GWh)"]))
        return dry_and_wet.levels(week, recent=recent)

    assert 0 <= levels(*quiet)["inflow_level"] <= 1
    with pytest.warns(ev.InputWarning, match=words):
        levels(*warned)


@pytest.fixture(scope="module")
def record():
    return ev.demo.record().select([2014, 2015])


def calibrate(record, fullest=0.75, stated=None, **options):
    """The storage is chosen so that the record's highest filling is `fullest`."""
    storage = record.stored.max() / fullest
    if stated:
        record = dataclasses.replace(record, storage=np.full((2, 52), stated * storage))
    options = {"price": 40, "unit": "EUR/MWh", "unseen": ()} | options
    return ev.calibrate_water_values(record, storage=storage, **options)


@pytest.mark.parametrize(
    ("name", "quiet", "warned", "words"),
    [
        ("fullest", 0.155, 0.145, "never fills more than"),
        ("stated", 1.095, 1.105, "but the record states"),
        ("stated", 0.905, 0.895, "but the record states"),
    ],
)
def test_a_storage_that_does_not_suit_the_record(record, name, quiet, warned, words):
    assert calibrate(record, **{name: quiet}).calibration.seen_years == (2014, 2015)
    with pytest.warns(ev.InputWarning, match=words):
        calibrate(record, **{name: warned})


@pytest.mark.parametrize(
    ("name", "accepted", "refused", "words"),
    [
        ("fullest", 1.019, 1.021, "the storage is only"),
        ("slope", 1, 0.95, "slope is"),
        ("slope", 100, 105, "slope is"),
        ("price", 1.05e-9, 0.95e-9, "price is"),
    ],
)
def test_the_ranges_of_a_calibration(record, name, accepted, refused, words):
    assert calibrate(record, **{name: accepted}).calibration.seen_years == (2014, 2015)
    with pytest.raises(ev.InputError, match=words):
        calibrate(record, **{name: refused})


def test_the_slope_may_miss_by_10_per_cent(record):
    # So large a storage can be given no slope below about 1.27.
    assert 1.08 < calibrate(record, 0.16, slope=1.17).calibration.slope / 1.17 < 1.1
    with pytest.warns(ev.InputWarning, match="cannot be given one of"):
        calibrate(record, 0.16, slope=1.14)


def test_a_calibration_needs_two_years(record):
    assert calibrate(record).calibration.seen_years == (2014, 2015)
    with pytest.raises(ev.InputError, match="too few years"):
        calibrate(record, unseen=[2015])


def test_the_stored_energy_may_rise_unexplained_by_a_tenth_of_the_inflow(record):
    def with_jump(rise):
        # The inflow of 1,040 GWh in all explains 10 GWh of the one rise.
        stored = np.full((2, 52), 500.0)
        stored[1, 20:30] += rise
        changes = {"stored": stored, "inflow": np.full((2, 52), 10.0), "stored_before": None}
        return dataclasses.replace(record, **changes)

    assert calibrate(with_jump(110)).calibration.seen_years == (2014, 2015)
    with pytest.warns(ev.InputWarning, match="does not close"):
        calibrate(with_jump(118))
