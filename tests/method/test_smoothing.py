import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import endvalue as ev
from samples import CURVE, many, pair


def changing_values(weeks):
    week, snow, filling = np.ix_(range(weeks), range(3), np.linspace(0, 1, 11))
    return ev.WaterValues((20 + week % 7 + 5 * snow) * (1 - filling))


def test_only_the_windows_change():
    plain, smooth = (
        ev.disaggregate_weeks(many(15), changing_values(52), "1-52", snow_level=0, smoothing=half)
        for half in (0, 2)
    )
    changed = np.flatnonzero((plain.sizes != smooth.sizes).any(axis=(1, 2))) + 1
    assert changed.tolist() == [17, 18, 19, 20, 39, 40, 41, 42]


def test_a_week_is_the_same_alone_as_in_a_batch_with_levels_by_week():
    reservoirs, values = many(15), changing_values(42)
    weeks = [41, 17, 18, 42, 18, 1, 39]
    levels = [0.3, 2, 0, 1, 1.5, 1, 1]
    batch = ev.disaggregate_weeks(reservoirs, values, weeks, snow_level=levels, smoothing=4)
    for end, week, level in zip(batch, weeks, levels, strict=True):
        alone = ev.disaggregate(reservoirs, values, week, snow_level=level, smoothing=4)
        assert_array_equal(end.sizes, alone.sizes)
        assert_array_equal(end.values, alone.values)
    assert ev.verify(reservoirs, values, weeks, snow_level=levels, smoothing=4)


def test_a_window_across_new_year():
    seasons = ev.Seasons(depletion_start=30, depletion_end=1)
    report = ev.verify(many(8), changing_values(60), "1-4,50-56", seasons=seasons, smoothing=3)
    assert report.ok
    assert len(report.notes["smoothed"]) == 3 * 10  # weeks 1 to 4 and 51 to 56


def test_weeks_without_a_range_are_skipped():
    lower = np.zeros((52, 2))
    lower[:18, 0] = 120
    result = ev.disaggregate_weeks(pair(min_volume=lower), CURVE, [18, 19], smoothing=1)
    # A has only its filling layers to go by. B blends a quarter of (30, 30, 30, 30) into them.
    assert_allclose(result.sizes[1], [[0, 40, 40, 40], [52.5, 22.5, 22.5, 22.5]], atol=1e-12)
    assert not result.sizes[0, 0].any()


def test_windows_must_not_overlap():
    assert ev.disaggregate(pair(), CURVE, 30, smoothing=11).smoothing == 11
    with pytest.raises(ev.InputError, match=r"overlap.*at most 11"):
        ev.disaggregate(pair(), CURVE, 30, smoothing=12)
