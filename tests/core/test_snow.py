import numpy as np
import pytest

import endvalue as ev


def test_storage_is_interpolated_and_held_at_the_ends():
    assert ev.snow_level([0, 100, 150, 300, 900], [100, 200, 400]).tolist() == [0, 0, 0.5, 1.5, 2]


def test_a_curve_for_each_week_repeats_yearly():
    curve = np.arange(1, 53)[:, None] * [10, 20, 30]
    assert ev.snow_level(30, curve, week=2) == 0.5
    assert ev.snow_level([30, 30], curve, week=[53, 54]).tolist() == [2, 0.5]


def test_a_summer_without_snow_gives_the_middle_level():
    assert ev.snow_level(0, [0, 0, 0]) == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((5, [3, 2]), "falls from level 0 to 1"),
        ((np.nan, [1, 2]), "finite"),
        ((5, [[1, 2]] * 3), "give the week"),
        ((5, [[1, 2]] * 3, 4), "week 4 lies outside"),
        (([1, 2, 3], [[1, 2]] * 3, [1, 2]), "3 snow storages for 2 weeks"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ev.InputError, match=message):
        ev.snow_level(*arguments)
