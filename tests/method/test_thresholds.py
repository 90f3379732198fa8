"""An input on each side of the thresholds at which a disaggregation warns or refuses."""

import numpy as np
import pytest

import endvalue as ev
from samples import CURVE, pair


def mean_layers(jump=50, step=1, points=21):
    """Curves that jump down from 100, and then fall in even steps."""
    curve = [100, *(100 - jump - step * np.arange(points - 1))]
    values = ev.WaterValues(np.tile(curve, (52, 1)))
    return ev.disaggregate(pair(), values, 30, method="equal", layer_value="mean")


@pytest.mark.parametrize(
    ("quiet", "warned"),
    [
        pytest.param({"jump": 19, "step": 2}, {"jump": 21, "step": 2}, id="ten steps"),
        pytest.param({"jump": 9.5, "step": 0}, {"jump": 10.5, "step": 0}, id="a tenth of the top"),
        pytest.param({"points": 10}, {"points": 11}, id="ten points"),
    ],
)
def test_a_jump_that_looks_like_a_fitted_minimum(quiet, warned):
    assert mean_layers(**quiet).values[0, 0] == 100 - quiet.get("jump", 50) / 2
    with pytest.warns(ev.InputWarning, match="the curves jump from 100"):
        mean_layers(**warned)


def test_reservoirs_may_differ_from_the_fit_by_half_a_per_cent():
    ends = np.tile([0, 1000], (52, 1))
    fitted = CURVE.replace(fitted_for={"area": "", "curve_range": ends, "limits": ends})
    end = ev.disaggregate(pair(max_volume=[500, 504.8]), fitted, 30)
    assert end.sizes.sum() == pytest.approx(1004.8)
    with pytest.warns(ev.InputWarning, match="differ from the fit's"):
        ev.disaggregate(pair(max_volume=[500, 505.2]), fitted, 30)


def test_smoothing_may_take_half_of_the_shorter_season():
    # The filling season has the 22 weeks from 19 to 40.
    assert ev.disaggregate(pair(), CURVE, 30, smoothing=11).smoothing == 11
    with pytest.raises(ev.InputError, match="windows overlap"):
        ev.disaggregate(pair(), CURVE, 30, smoothing=12)


@pytest.mark.parametrize(("quiet", "warned"), [([20, 9.5], [20, 10.5]), ([10.5, 0], [9.5, 0])])
def test_the_closing_curve_must_pass_through_10(quiet, warned):
    assert ev.disaggregate(pair(), ev.WaterValues(quiet), 10).values[0, 0] == quiet[1]
    with pytest.warns(ev.ThresholdWarning, match="outside the closing week's curve"):
        ev.disaggregate(pair(), ev.WaterValues(warned), 10)
