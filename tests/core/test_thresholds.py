"""An input on each side of the limits that hold for the package as a whole."""

import numpy as np
import pytest

import endvalue as ev
from samples import CURVE, pair


def test_a_study_may_last_1000_years():
    assert ev.disaggregate(pair(), CURVE, 52_000).week == 52_000
    with pytest.raises(ev.SizeLimitError, match="week 52001"):
        ev.disaggregate(pair(), CURVE, 52_001)


def test_a_batch_may_hold_100_000_weeks():
    assert ev.disaggregate_weeks(pair(), CURVE, [30] * 100_000).sizes.shape == (100_000, 2, 4)
    with pytest.raises(ev.SizeLimitError, match="weeks in one batch"):
        ev.disaggregate_weeks(pair(), CURVE, [30] * 100_001)


def test_there_may_be_100_000_reservoirs():
    assert len(ev.Reservoirs(range(100_000), 1, 1, 1)) == 100_000
    with pytest.raises(ev.SizeLimitError, match="reservoirs"):
        ev.Reservoirs(range(100_001), 1, 1, 1)


@pytest.mark.parametrize(
    ("accepted", "refused", "words"), [(2, 1, "2 points or more"), (10_001, 10_002, "points on")]
)
def test_the_points_of_a_curve(accepted, refused, words):
    assert ev.WaterValues(np.ones(accepted)).points == accepted
    with pytest.raises(ev.InputError, match=words):
        ev.WaterValues(np.ones(refused))


def test_a_figure_may_reach_1e39():
    assert ev.WaterValues([0.95e39, 0]).table.max() == 0.95e39
    with pytest.raises(ev.InputError, match="expected a finite number"):
        ev.WaterValues([1.05e39, 0])


def test_the_curves_of_a_batch_may_hold_2_to_the_28_values():
    # 268,435,456 values are 26,840.9 curves of 10,001 points.
    curve = ev.WaterValues(np.linspace(15, 0, 10_001))
    assert next(iter(ev.iter_weeks(pair(), curve, [30] * 26_840))).sizes.shape[-1] == 10_000
    with pytest.raises(ev.SizeLimitError, match="weeks × points"):
        ev.iter_weeks(pair(), curve, [30] * 26_841)


def test_a_result_of_over_500_million_layers_is_refused():
    # The largest accepted result takes 4 GB, so the message stands for that side.
    reservoirs, curve = ev.Reservoirs(range(1000), 1, 1, 1), ev.WaterValues(np.full(10_001, 10))
    with pytest.raises(ev.SizeLimitError, match="510,000,000, and the limit is 500,000,000;"):
        ev.disaggregate_weeks(reservoirs, curve, range(1, 52))


@pytest.mark.parametrize(
    ("name", "accepted", "refused"),
    [
        ("depletion_start", 1, 0),
        ("depletion_end", 52, 53),
        ("end_filling", 0, -0.01),
        ("end_filling", 1, 1.01),
    ],
)
def test_the_ranges_of_seasons(name, accepted, refused):
    assert getattr(ev.Seasons(**{name: accepted}), name) == accepted
    with pytest.raises(ev.InputError, match=f"{name} is {refused}"):
        ev.Seasons(**{name: refused})


def test_own_layers_may_miss_the_volume_by_a_billionth():
    end = ev.disaggregate(pair(), CURVE, 30)
    assert end.with_sizes(end.sizes * (1 + 0.95e-9)).method == "custom"
    with pytest.raises(ev.InputError, match="sum to upper − lower"):
        end.with_sizes(end.sizes * (1 + 1.05e-9))
