import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import endvalue as ev
from samples import CURVE, many, pair

# Slopes 240 and 120: A gives two thirds of all that is drawn, until it is empty at 60 GWh.
FILLING = [[0, 40, 40, 40], [60, 20, 20, 20]]


def sizes(reservoirs, week=30, **options):
    return ev.disaggregate(reservoirs, CURVE, week, **options).sizes


def test_equal_shares_of_the_range():
    assert sizes(pair(min_volume=[40, 0]), 3, method="equal").tolist() == [[20] * 4, [30] * 4]


def test_computed_regulation_overrides_the_given():
    found = sizes(pair(annual_inflow=[120, 240]), regulation="computed")
    assert_allclose(found, FILLING[::-1], atol=1e-12)


def test_a_reservoir_without_inflow_is_drawn_last():
    found = sizes(pair(regulation=None, annual_inflow=[0, 100]))
    assert_allclose(found, [[60, 60, 0, 0], [0, 0, 60, 60]], atol=1e-3)


def test_excluded_empty_and_pinned_reservoirs_change_nothing():
    reservoirs = ev.Reservoirs(
        ["Buffer", "A", "Empty", "B", "Pinned"],
        [500, 120, 0, 120, 50],
        1,
        [1, 0.5, None, 1, 1],
        follows_target=[1, 0, 0, 0, 0],
        min_volume=[0, 0, 0, 0, 50],
    )
    end = ev.disaggregate(reservoirs, CURVE, 30)
    assert (end.names, end.excluded) == (("A", "Empty", "B", "Pinned"), ("Buffer",))
    assert_allclose(end.sizes, [FILLING[0], [0] * 4, FILLING[1], [0] * 4], atol=1e-12)


def test_a_reservoir_without_energy_follows_the_damping_and_is_worth_nothing():
    end = ev.disaggregate(pair(energy_equivalent=[0, 1]), CURVE, 30)
    assert_allclose(end.sizes, [[0, 0, 60, 60], [30] * 4], atol=1e-12)
    assert not end.values[0].any()
    assert sizes(pair(energy_equivalent=0), 3).tolist() == [[30] * 4] * 2


def two_areas():
    return ev.Reservoirs(list("AABB"), 120, 1, [0.5, 0.5, 1, 1], area=["N", "S", "N", "S"])


def test_areas_keep_their_own_values_points_levels_and_seasons():
    values = {"s": ev.WaterValues([[[9, 5, 1], [19, 15, 11]]], unit="EUR/MWh"), "N": CURVE}
    seasons = {"N": ev.Seasons(), "S": ev.Seasons(10, 30)}
    end = ev.disaggregate(two_areas(), values, 3, snow_level={"N": 0, "S": 1}, seasons=seasons)
    assert end.areas == ("N", "S", "N", "S")
    expected = [[10, 40, 40, 30], [40, 80, 0, 0], [50, 20, 20, 30], [80, 40, 0, 0]]
    assert_allclose(end.sizes, expected)
    assert end.values[:2].tolist() == [[10, 8, 4, 0], [15_000, 11_000, 11_000, 11_000]]


def test_mixed_currencies_warn():
    values = {"N": CURVE.replace(unit="NOK/MWh"), "S": CURVE.replace(unit="EUR/MWh")}
    with pytest.warns(ev.InputWarning, match="mix EUR and NOK"):
        ev.disaggregate(two_areas(), values, 30)


@pytest.mark.parametrize(
    ("reservoirs", "values", "options", "message"),
    [
        (two_areas(), CURVE, {}, "2 areas.*mapping"),
        (two_areas(), {"N": CURVE}, {}, "no water values for area 'S'"),
        (pair(area="N"), {"S": CURVE}, {}, "no water values for area 'N'"),
        (pair(), {"N": CURVE, "S": CURVE}, {}, "name no area"),
        (pair(follows_target=True), CURVE, {}, "include_buffers"),
        (CURVE, pair(), {}, "expected Reservoirs"),
        (pair(), [3, 2], {}, "expected WaterValues"),
        (pair(), CURVE, {"seasons": (40, 18)}, "Seasons"),
        (pair(), CURVE, {"method": "best", "smoothing": -1}, "2 problems"),
        (pair(), CURVE, {"threads": 0}, "threads is 0"),
    ],
)
def test_bad_calls(reservoirs, values, options, message):
    with pytest.raises(ev.InputError, match=message):
        ev.disaggregate_weeks(reservoirs, values, [30], **options)


def test_a_misspelt_option_is_refused():
    with pytest.raises(TypeError, match="snowlevel"):
        sizes(pair(), snowlevel=1)


def test_a_result_past_the_limit_is_refused_but_can_be_streamed():
    values = ev.WaterValues(np.linspace(50, 0, 51))
    with pytest.raises(ev.SizeLimitError, match="iter_weeks"):
        ev.disaggregate_weeks(many(1000), values, range(1, 20_000))
    assert next(ev.iter_weeks(many(1000), values, range(1, 20_000))).sizes.shape == (1000, 50)


def test_streaming_gives_the_batch():
    values = ev.WaterValues(np.linspace(50, 0, 51) * np.array([[[1], [2]]]))
    arguments = many(1000), values, range(1, 53)
    options = {"smoothing": 2, "snow_level": np.linspace(0, 1, 52)}
    streamed = [end.sizes for end in ev.iter_weeks(*arguments, **options)]
    assert_array_equal(streamed, ev.disaggregate_weeks(*arguments, **options).sizes)
