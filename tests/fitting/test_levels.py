"""Inflow and price levels: how they are learnt, and how today's are found."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import endvalue as ev
from endvalue.fitting import _levels
from endvalue.fitting._program import _list_outcomes
from fitting import histories as made
from fitting.histories import AREA, MARKET, WEEKS

INFLOW, PRICES = made.inflow(3, seed=5) * 0.85, made.prices(3, seed=6) * 0.8


@pytest.fixture(scope="module")
def model():
    market = ev.Market(prices=made.prices(12))
    return ev.fit_water_values(made.inflow(12), market, **AREA, inflow_levels=3, price_levels=4)


def test_the_index_is_a_fading_sum():
    # Fast: 8, 6, 0.5. Slow: 8, 7.92, 3.8408, of which a quarter counts.
    deviations = np.array([8.0, 0, -4])
    assert_allclose(_levels.INFLOW_RULE.of_weeks(deviations), [10, 7.98, 1.4602])
    # Prices had been 8 above normal for ever: 32, 24, 14.
    assert_allclose(_levels.PRICE_RULE.of_weeks(deviations), [32, 24, 14])


def test_a_year_on_a_border_is_split():
    shares = _levels.level_shares(np.array([[7.0], [1], [4]]), 2)
    assert_array_equal(shares[:, 0], [[0, 1], [1, 0], [0.5, 0.5]])
    centres = _levels.level_centres(np.array([[7.0], [1], [4]]), shares)
    assert_allclose(centres, [[2, 6]])
    assert_allclose(_levels.to_levels(np.array([0.0, 3, 9]), centres), [0, 0.25, 1])


def test_years_that_tie_are_split_evenly():
    # Three years share the ranks 1 to 3: one rank in the lower half, and two in the upper.
    index = np.array([[5.0], [1], [5 + 1e-14], [5]])
    shares = _levels.level_shares(index, 2)
    assert_allclose(shares[:, 0], [[1 / 3, 2 / 3], [1, 0], [1 / 3, 2 / 3], [1 / 3, 2 / 3]])


def test_transitions_cross_new_year_only_between_years_in_a_row():
    shares = _levels.level_shares(np.repeat([[0.0], [1.0]], 52, axis=1), 2)
    # Of the nine weeks around week 1, the dry year turns wet in one.
    assert_allclose(_levels.transitions(shares, [False, True])[0], [[8 / 9, 1 / 9], [0, 1]])
    assert_allclose(_levels.transitions(shares, [False, False])[0], np.eye(2))


def test_each_state_draws_from_the_years_of_its_two_levels():
    random = np.random.default_rng(0)
    price, inflow = (_levels.level_shares(random.random((7, 52)), count) for count in (2, 3))
    outcomes = _list_outcomes(price, inflow)
    for state, (p, i) in enumerate(np.ndindex(2, 3)):
        chance = outcomes.probability[9, state]
        by_price = np.bincount(outcomes.market_year[9, state], chance, 8)[:7]
        by_inflow = np.bincount(outcomes.inflow_year[9, state], chance, 8)[:7]
        assert_allclose(by_price, price[:, 9, p] * 2 / 7, atol=1e-12)
        assert_allclose(by_inflow, inflow[:, 9, i] * 3 / 7, atol=1e-12)


def test_water_is_worth_more_when_it_is_dry_or_dear(model):
    means = model.water_values.table.mean(axis=(0, 2, 4))
    assert (np.diff(means, axis=0) > 0).all()
    assert (np.diff(means, axis=1) < 0).all()
    usual = model.inflow.mean(axis=0)[:30], model.market.prices.mean(axis=0)[:30]
    dear = model.levels(30, usual[0] / 4, usual[1] * 3, check_units=False)
    cheap = model.levels(30, usual[0] * 3, usual[1] / 4, check_units=False)
    assert dear == {"inflow_level": 0, "price_level": 3}
    assert cheap == {"inflow_level": 2, "price_level": 0}


def test_changing_the_future_changes_no_level(model):
    run = model.simulate(INFLOW, ev.Market(prices=PRICES))
    for weeks in (1, 52, 53, 82, 150):
        inflow, prices = INFLOW.copy(), PRICES.copy()
        inflow.reshape(-1)[weeks:] *= 3
        prices.reshape(-1, 3)[weeks:] *= 3
        changed = model.simulate(inflow, ev.Market(prices=prices))
        for name in ("inflow_level", "price_level", "filling"):
            before, after = getattr(run, name).ravel(), getattr(changed, name).ravel()
            assert_array_equal(before[:weeks], after[:weeks])
        assert (run.price_level != changed.price_level).any()
        found = model.levels(weeks, inflow.ravel(), prices.reshape(-1, 3), first_week=1)
        assert found == pytest.approx({name: getattr(run, name).flat[weeks - 1] for name in found})


def test_every_way_to_give_the_weeks_so_far(model):
    inflow, prices = INFLOW.ravel()[:134], PRICES.reshape(-1, 3)[:134]
    expected = model.levels(30, inflow, prices)
    assert 0 < expected["inflow_level"] < 2
    assert 0 < expected["price_level"] < 3
    index = pd.MultiIndex.from_product([[2024, 2025, 2026], WEEKS], names=["year", "week"])
    unknown = INFLOW.copy()
    unknown[2, 30:] = np.nan
    for week, given in [
        (134, (inflow, prices.mean(axis=1))),
        (30.5, (INFLOW, PRICES)),
        (30, (unknown, PRICES.mean(axis=2))),
        (30, (pd.Series(inflow, index[:134])[::-1], pd.DataFrame(prices, index[:134]))),
        (134, (pd.Series(INFLOW.ravel(), range(1, 157)), prices)),
    ]:
        assert model.levels(week, *given) == pytest.approx(expected)
    assert model.levels("2026-07-23", inflow, prices, first_year=2026) == expected


def test_a_series_may_start_within_a_year(model):
    index = pd.MultiIndex.from_product([[2025, 2026], WEEKS], names=["year", "week"])
    inflow = pd.Series(INFLOW[:2].ravel(), index).iloc[45:60]
    assert model.levels(8, inflow, [30]) == model.levels(8, inflow.to_numpy(), [30])


def test_a_whole_year_may_not_end_today(model):
    with pytest.warns(ev.InputWarning, match=r"first_week=: 1, or -21 if"):
        guessed = model.levels(30, INFLOW[0], np.full(52, 30))
    assert model.levels(30, INFLOW[0], np.full(52, 30), first_week=-21) == guessed
    whole, cut = (INFLOW[0], PRICES[0]), (INFLOW[0, :30], PRICES[0, :30])
    assert model.levels(30, *whole, first_week=1) == model.levels(30, *cut)


@pytest.mark.parametrize(
    ("week", "inflow", "message"),
    [
        (30, None, "3 inflow levels; give the weeks so far as inflow="),
        (30, [50, np.nan, 50], "week 29: found no value"),
        (30, {27: 50, 28: 50, 30: 50}, "week 29: found no value"),
        (30, pd.Series(50, range(1, 29)), "week 30 need its inflow, but found weeks 1 to 28"),
        (30, INFLOW[:1, :20], "week 21: found no value"),
        (60, INFLOW, "may lie in row 2 or in the last"),
        (30, [], "shape"),
    ],
)
def test_weeks_that_cannot_give_a_level(model, week, inflow, message):
    with pytest.raises(ev.InputError, match=message):
        model.levels(week, inflow, [30])


def test_an_axis_with_one_level_needs_no_history():
    by_price = ev.fit_water_values(made.inflow(14), ev.Market(prices=made.prices(14)), **AREA)
    by_inflow = ev.fit_water_values(made.inflow(14), MARKET, **AREA)
    assert by_price.water_values.table.shape == (52, 7, 1, 1, 51)
    assert by_inflow.water_values.table.shape == (52, 1, 1, 5, 51)
    assert by_price.levels(30, prices=[45]) == {"inflow_level": 0, "price_level": 6}
    assert by_inflow.levels(30, inflow=np.zeros(30), check_units=False)["inflow_level"] == 0


def test_a_history_without_variation_gives_the_same_curves_at_every_level():
    inflow = np.tile(made.inflow(1), (7, 1))
    model = ev.fit_water_values(inflow, MARKET, **AREA)
    plain = ev.fit_water_values(inflow[0], MARKET, **AREA, inflow_levels=1).water_values.table
    assert_allclose(model.water_values.table, plain.repeat(3, axis=3), atol=1e-3)
    assert 0 <= model.levels(30, inflow[0, :30])["inflow_level"] <= 2


@pytest.mark.parametrize(("normal", "times"), [(10.0, 3.0), (1e-320, 1.0), (0.0, 1.0)])
def test_prices_have_no_ratio_to_a_history_that_vanishes(normal, times):
    """Prices of 30 are three times a history of 10, and no multiple of a history of nothing."""
    history, centres = np.full((2, 52), normal), np.zeros((52, 2))
    axis = _levels.LevelAxis(_levels.PRICE_RULE, history, centres, [False, True])
    rows = np.arange(52)
    assert axis.excess(axis.index_of(np.full(52, 30.0), rows)[-1], rows) == pytest.approx(times)


def test_centres_that_all_but_coincide_give_no_overflow():
    assert _levels.to_levels(np.array(1e30), np.array([0.0, 5e-324])) == 1
