import numpy as np
import pandas as pd
import polars as pl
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


GWH = [400, 100, 200]


@pytest.mark.parametrize(
    "curve",
    [
        pd.Series(GWH, [2, 0, 1]),
        pd.Series([100, 200, 400], ["low", "normal", "high"]),
        pd.Series([2, 0, 1], GWH),
        pd.Series([2, 0, 1], GWH).to_frame(),
        pd.Series(GWH, [2, 0, 1]).rename_axis("snow_level").to_xarray(),
        pd.DataFrame({"snow (GWh)": GWH, "level": [2, 0, 1]}),
        pl.DataFrame({"x": GWH, "y": [2, 0, 1]}),
        pd.DataFrame({1: [0, 0, 0], 2: GWH}, pd.Index([2, 0, 1], name="snow_level")),
    ],
)
def test_labels_say_which_level_a_storage_belongs_to(curve):
    # 250 GWh lies a quarter of the way from level 1 at 200 to level 2 at 400.
    assert ev.snow_level(250, curve, week=2) == 1.25


@pytest.mark.parametrize(
    "curve",
    [
        pd.Series([100, 400], [0, 2]),
        pd.Series([100, 200, 400], [0, 10, 20]),
        pd.Series([100, 400], ["level 0", "level 2"]),
        pd.Series([1, 2, 3], [100, 200, 400]),
        pd.Series([0, 0.5, 2], [100, 200, 400]),
        pd.DataFrame({0: [100] * 52, 2: [400] * 52}),
        pd.DataFrame({"snow_level": [0, 2], "snow": [100, 400]}),
        pd.DataFrame({"week": [1, 1], "snow_level": [0, 1], "snow": [100, 400]}),
    ],
)
def test_labels_that_are_not_every_level_from_0_are_refused(curve):
    with pytest.raises(ev.InputError, match="give the GWh of every level from 0"):
        ev.snow_level(250, curve, week=1)


@pytest.mark.parametrize(
    "labels", [[1, 2, 3], [10, 50, 90], [0, 0.5, 1], [0, 10, 21], [1996, 2010, 2020]]
)
def test_levels_under_other_numbers_go_by_their_order_with_a_warning(labels):
    curve = pd.Series([100, 200, 400], labels)
    with pytest.warns(ev.InputWarning, match="plain array"):
        assert ev.snow_level(250, curve) == 1.25
    assert ev.snow_level(250, curve.to_numpy()) == 1.25


def test_little_snow_under_percentiles_is_not_taken_for_levels():
    with pytest.warns(ev.InputWarning, match="plain array"):
        assert ev.snow_level(3, pd.Series([0, 2, 4], [10, 50, 90])) == 1.5
