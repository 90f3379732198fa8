import numpy as np
import pytest
from numpy.testing import assert_allclose

import endvalue as ev
from endvalue._native import filling_at
from samples import pair


def layer_values(curve, **options):
    return ev.disaggregate(pair(), ev.WaterValues(curve), 30, **options).values[0]


@pytest.mark.parametrize(
    ("rule", "expected"), [("upper", [4, -2]), ("mean", [7, 1]), ("lower", [10, 4])]
)
def test_layer_value_rules(rule, expected):
    assert layer_values([10, 4, -2], layer_value=rule).tolist() == expected


def test_a_flat_curve_with_noise_is_accepted_and_levelled():
    values = layer_values(30 + 1e-12 * np.random.default_rng(0).standard_normal(51))
    assert (np.diff(values) <= 0).all()
    assert_allclose(values, 30, rtol=1e-11)


def test_an_inversion_is_refused_with_its_place_but_only_when_used():
    table = np.tile([50.0, 40, 30, 20, 5], (52, 2, 1))
    table[29, 1, 3] = 30.001
    values = ev.WaterValues(table)
    with pytest.raises(ev.InputError, match=r"week 30, snow level 1: .* at 50 % .* at 75 %"):
        ev.disaggregate(pair(), values, 30, snow_level=1)
    assert ev.disaggregate(pair(), values, 30, snow_level=0).values[0, 2] == 20
    assert ev.disaggregate(pair(), values, 31, snow_level=1).values[0, 2] == 20


def test_small_rises_cannot_add_up_unseen():
    with pytest.raises(ev.InputError, match="rises"):
        layer_values([100, *(50 + 5e-5 * np.arange(50))])


def test_an_upside_down_curve_is_called_so():
    with pytest.raises(ev.InputError, match="upside down"):
        layer_values([5, 5, 20, 19.5, 60])


def test_repair_pools_the_inversion_and_tells_by_how_much():
    with pytest.warns(ev.RepairWarning, match="largest change is 5 mu/GWh, in week 30") as caught:
        values = layer_values([50, 20, 30, 10], repair=True)
    assert values.tolist() == [25, 25, 10]
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("threshold", "filling"), [(50, 0), (40, 0), (30, 0.125), (20, 0.25), (15, 0.625), (-1, 1)]
)
def test_the_lowest_filling_at_or_below_a_threshold(threshold, filling):
    assert filling_at(np.array([[40.0, 20, 20, 10, 0]]), [threshold]) == [filling]
