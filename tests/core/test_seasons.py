import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import endvalue as ev
from samples import CURVE, many, pair

# Worked out in cases/depletion_week.
HALFWAY = [[10, 40, 40, 30], [50, 20, 20, 30]]


def test_the_default_calendar():
    filling = [week for week in range(1, 53) if not ev.Seasons().progress(week)]
    assert filling == list(range(19, 41))
    assert [ev.Seasons().progress(week) for week in (41, 55, 70)] == [1 / 30, 0.5, 1]


def test_depletion_within_one_year():
    seasons = ev.Seasons(depletion_start=10, depletion_end=30)
    assert_allclose(ev.disaggregate(pair(), CURVE, 20, seasons=seasons).sizes, HALFWAY)


def test_round_thresholds_are_exact():
    assert [ev.Seasons().threshold(40 + 3 * k) for k in range(11)] == [
        15 - k / 2 for k in range(11)
    ]


def test_the_closing_weeks_curve_or_the_nearest_one():
    for weeks, row in ((30, 17), (10, 9)):
        table = np.tile([90.0, 80, 70, 60, 50], (weeks, 1))
        table[row] = CURVE.curve(1)
        end = ev.disaggregate(pair(), ev.WaterValues(table), 3, depletion_curve="end")
        assert_allclose(end.sizes, HALFWAY)
        assert end.values[0].tolist() == [80, 70, 60, 50]


@pytest.mark.parametrize(
    ("threshold", "filling"), [(16, 0), (15, 0), (14, 0.25), (10, 0.25), (9.9, 0.5), (-1, 1)]
)
@pytest.mark.filterwarnings("ignore::endvalue.ThresholdWarning")
def test_a_step_takes_the_first_point_at_or_below_the_threshold(threshold, filling):
    """The curve is 15, 10, 8, 4, 0."""
    options = {"seasons": ev.Seasons(40, 18, threshold, threshold), "depletion_search": "step"}
    end = ev.disaggregate(pair(), CURVE, 18, **options)
    named = ev.disaggregate(pair(), CURVE, 18, seasons=ev.Seasons(end_filling=filling))
    assert_array_equal(end.sizes, named.sizes)
    assert end.provenance["options"]["depletion_search"] == "step"
    assert ev.verify(pair(), CURVE, 18, **options)


def test_scaling_moves_no_step_where_a_threshold_lies_on_a_point():
    curve, weeks = ev.WaterValues(np.arange(50.0, -1, -1)), range(1, 53)
    plain = ev.disaggregate_weeks(pair(), curve, weeks, depletion_search="step")
    for price in (27.3, 31.1, 47.9, 61.7):
        scaled = curve.scaled_to(price, week=1, filling=0.5)
        end = ev.disaggregate_weeks(pair(), scaled, weeks, depletion_search="step")
        assert_array_equal(end.sizes, plain.sizes)
        assert ev.verify(pair(), scaled, "1-6", depletion_search="step")


@pytest.mark.parametrize(
    ("minimum", "maximum", "sizes"),
    [
        # The goal is (60, 0), so the anchors are (90, 60) halfway. B is empty at damping 0.5, and
        # A at 0.375. At 60 GWh the damping is 0.25, at 120 it is 1/12, and at 180 it is -1/12.
        ([60, 0], [120, 120], [[30, 40, 40, 10], [30, 20, 20, 50]]),
        # Nothing can move in the closing week, and the goal is the same.
        ([60, 0], [60, 0], [[30, 40, 40, 10], [30, 20, 20, 50]]),
    ],
)
def test_the_goal_under_the_closing_weeks_limits(minimum, maximum, sizes):
    lower, upper = np.zeros((52, 2)), np.full((52, 2), 120)
    lower[17], upper[17] = minimum, maximum
    lakes, seasons = pair(min_volume=lower, max_limit=upper), ev.Seasons(end_filling=0)
    end = ev.disaggregate(lakes, CURVE, 3, seasons=seasons, depletion_limits="end")
    assert_allclose(end.sizes, sizes)
    assert end.provenance["options"]["depletion_limits"] == "end"
    assert ev.verify(lakes, CURVE, 3, seasons=seasons, depletion_limits="end")
    # Under the week's own limits both anchors are 60.
    assert_allclose(ev.disaggregate(lakes, CURVE, 3, seasons=seasons).sizes[1], [40, 20, 20, 40])


def test_a_factor_of_1000_changes_nothing_when_thresholds_follow():
    curve, weeks, reservoirs = np.linspace(60, 2, 51), range(1, 53), many(20)
    per_mwh = ev.disaggregate_weeks(reservoirs, ev.WaterValues(curve, unit="EUR/MWh"), weeks)
    per_gwh = ev.WaterValues(1000 * curve, unit="EUR/GWh")
    scaled = ev.Seasons(start_threshold=15_000, end_threshold=10_000)
    same = ev.disaggregate_weeks(reservoirs, per_gwh, weeks, seasons=scaled)
    assert_allclose(same.sizes, per_mwh.sizes, atol=1e-9)
    assert_allclose(same.values, per_mwh.values, rtol=1e-14)

    with pytest.warns(ev.ThresholdWarning, match="2000 to 60000 EUR/GWh") as caught:
        unscaled = ev.disaggregate_weeks(reservoirs, per_gwh, weeks)
    assert len(caught) == 1
    # Filling weeks use no threshold, so they neither warn nor differ.
    assert_array_equal(ev.disaggregate(reservoirs, per_gwh, 30).sizes, unscaled.at_week(30).sizes)


def test_all_problems_are_reported_at_once():
    with pytest.raises(ev.InputError) as caught:
        ev.Seasons(53, 53, end_threshold=float("nan"))
    assert len(caught.value.problems) == 4


def test_copies_keep_whether_the_thresholds_were_chosen():
    default, chosen = ev.Seasons(), ev.Seasons(start_threshold=15.0, end_threshold=10.0)
    for copied in (
        lambda seasons: dataclasses.replace(seasons, depletion_end=16),
        lambda seasons: ev.Seasons(**dataclasses.asdict(seasons)),
        lambda seasons: pickle.loads(pickle.dumps(seasons)),
    ):
        assert copied(default).has_default_threshold
        assert not copied(chosen).has_default_threshold
    assert not dataclasses.replace(default, **dataclasses.asdict(chosen)).has_default_threshold
    assert type(default.start_threshold) is float
