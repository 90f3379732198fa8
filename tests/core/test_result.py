import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import endvalue as ev
from samples import CURVE, pair


@pytest.fixture
def end():
    """cases/worked_example: A has layers (0, 0, 10, 20) above 70, and B (20, 20, 10, 0)."""
    reservoirs = pair(max_volume=100, min_volume=[70, 0], max_limit=[100, 50])
    return ev.disaggregate(reservoirs, ev.WaterValues([50, 40, 30, 20, 10]), 30)


def test_targets_run_from_lower_to_upper(end):
    assert_allclose(end.targets, [[70, 70, 70, 80, 100], [0, 20, 40, 50, 50]])
    assert end.targets[:, [0, -1]].tolist() == [[70, 100], [0, 50]]


def test_value_includes_the_part_below_the_minimum(end):
    assert_allclose(end.value_at([85, 25]), [70 * 50 + 10 * 20 + 5 * 10, 20 * 40 + 5 * 30])
    assert_allclose(end.value_at([[10, 80], [0, 0]]), [[500, 1600], [0, 0]])
    assert_allclose(end.value_at([10, 80], limit_penalty=2), [500, 1600 - 30 * 2])


def test_marginal_value_is_that_of_the_next_drop(end):
    volumes = [[0, 0], [69, 21], [70, 49], [100, 50], [81, 100]]
    assert end.marginal_value_at(volumes).tolist() == [
        [50, 40],
        [50, 30],
        [20, 20],
        [10, 0],
        [10, 0],
    ]


def test_volumes_by_name(end):
    for given in ({"B": 25, "A": 85}, pd.Series({"B": 25, "A": 85}), pd.Series([85, 25])):
        assert_allclose(end.value_at(given), [3750, 950])
    assert_allclose(end.value_at(pd.DataFrame({"B": [25, 0], "A": [85, 0]})), [[3750, 950], [0, 0]])
    with pytest.raises(ev.InputError, match="no volume for 'B'"):
        end.value_at({"A": 1, "X": 2})


def test_a_name_in_two_areas_needs_its_area():
    reservoirs = pair(names=["A", "A"], area=["N", "S"])
    end = ev.disaggregate(reservoirs, {"N": CURVE, "S": CURVE}, 30)
    assert end.align({"S/A": 2, ("N", "A"): 1}) == [1, 2]
    with pytest.raises(ev.InputError, match="several reservoirs"):
        end.align({"A": 1})


def test_a_solvers_slack_is_accepted_and_more_is_not(end):
    assert_allclose(end.value_at([100 + 1e-9, -1e-9]), [3900, 0])
    for volumes in ([100.001, 0], [1, -0.001], [np.nan, 0], [1], 5):
        with pytest.raises(ev.InputError, match="volume"):
            end.value_at(volumes)


def test_results_are_immutable(end):
    for array in (end.sizes, end.values, end.targets, end.lower, end.upper, end.to_lp().cost):
        assert not array.flags.writeable
    with pytest.raises(AttributeError):
        end.week = 2


def test_a_batch_is_indexed_by_position_and_by_week():
    batch = ev.disaggregate_weeks(pair(min_volume=np.arange(104).reshape(52, 2)), CURVE, [9, 3, 5])
    assert (batch[0].week, batch[-1].week, batch[1:].weeks) == (9, 5, (3, 5))
    assert batch.at_week(3).lower.tolist() == batch.lower[1].tolist() == [4, 5]
    assert repr(batch) == (
        "<WeeklyEndValues: 3 weeks from 3 to 9, 2 reservoirs, 4 layers, method 'target'>"
    )
    with pytest.raises(ev.InputError, match="week 4 is not in"):
        batch.at_week(4)


def test_layers_of_ones_own(end):
    assert_allclose(end.with_sizes([[30, 0, 0, 0], [0, 0, 0, 50]]).value_at([100, 50]), [4700, 500])
    with pytest.raises(ev.InputError, match="layers of 'B'"):
        end.with_sizes([[30, 0, 0, 0], [0, 0, 0, 49]])
