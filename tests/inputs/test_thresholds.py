"""An input on each side of the thresholds in the checks of reservoirs, curves and volumes."""

import pandas as pd
import pytest

import endvalue as ev
from samples import CURVE, pair


@pytest.mark.parametrize(
    ("quiet", "warned"),
    [
        pytest.param((290_000, 1), (310_000, 1), id="300,000 Mm3"),
        pytest.param((1e6, 0.095), (1e6, 0.105), id="100,000 GWh"),
    ],
)
def test_a_reservoir_is_huge_in_both_volume_and_energy(quiet, warned):
    assert ev.Reservoirs(["A"], *quiet, regulation=1).max_volume == quiet[0]
    with pytest.warns(ev.InputWarning, match="largest real reservoirs"):
        ev.Reservoirs(["A"], *warned, regulation=1)


def test_a_curve_may_rise_by_a_millionth_of_its_largest_value():
    end = ev.disaggregate(pair(), ev.WaterValues([100, 5, 5 + 0.95e-4]), 30)
    assert end.values[0].tolist() == [5, 5]
    with pytest.raises(ev.InputError, match="the water value rises"):
        ev.disaggregate(pair(), ev.WaterValues([100, 5, 5 + 1.05e-4]), 30)


def test_labelled_fillings_may_lie_2_per_cent_of_a_step_from_even_ones():
    # A step is 50, so the middle may lie 1 away.
    assert ev.WaterValues(pd.Series([3, 2, 1], index=[0, 50.95, 100])).points == 3
    with pytest.raises(ev.InputError, match="not evenly spaced"):
        ev.WaterValues(pd.Series([3, 2, 1], index=[0, 51.05, 100]))


def test_curves_may_be_scaled_up_a_million_times():
    # The water is worth 8 at half filling.
    assert CURVE.scaled_to(7.6e6, week=30, filling=0.5).scaling["factor"] == 0.95e6
    with pytest.raises(ev.InputError, match="cannot scale"):
        CURVE.scaled_to(8.4e6, week=30, filling=0.5)


def test_curves_may_be_scaled_at_a_full_area():
    curve = ev.WaterValues([4, 2])
    assert curve.scaled_to(6, week=30, filling=1).scaling["factor"] == 3
    with pytest.raises(ev.InputError, match="a share from 0 to 1"):
        curve.scaled_to(6, week=30, filling=1.01)


@pytest.mark.parametrize(("volume", "slack"), [(1, 1.001e-6), (100_000, 101e-6)])
@pytest.mark.parametrize("side", [-1, 1])
def test_a_volume_may_lie_outside_by_a_cubic_metre_and_a_billionth(volume, slack, side):
    end = ev.disaggregate(ev.Reservoirs(["A"], volume, 1, 1), CURVE, 30)
    bound = max(side * volume, 0)
    assert end.value_at([bound + side * 0.95 * slack]) == end.value_at([bound])
    with pytest.raises(ev.InputError, match="between 0 and max_volume"):
        end.value_at([bound + side * 1.05 * slack])


def test_a_filling_may_reach_1():
    end = ev.disaggregate(pair(), CURVE, 30)
    assert list(end.explain(fillings={"A": 1})["volume_mm3"]) == [120]
    with pytest.raises(ev.InputError, match="divide per cent by 100"):
        end.explain(fillings={"A": 1.01})
