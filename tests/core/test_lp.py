import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

import endvalue as ev
from endvalue.lp import LPBlock, build_block
from samples import pair, telemark_values


def small():
    reservoirs = pair(max_volume=100, min_volume=[70, 0], max_limit=[100, 50])
    return ev.disaggregate(reservoirs, ev.WaterValues([50, 40, 40, -20, -30]), 30)


def test_the_full_block():
    block = small().to_lp("max", compact=False, limit_penalty=5)
    assert_allclose(block.upper, [70, 0, 0, 10, 20, 20, 20, 10, 0, 50], atol=1e-12)
    assert block.cost.tolist() == [50, 40, 40, -20, -30, 40, 40, -20, -30, -35]
    assert block.layer.tolist() == [-1, 0, 1, 2, 3, 0, 1, 2, 3, 4]
    assert block.matrix.toarray().tolist() == [[1] * 5 + [0] * 5, [0] * 5 + [1] * 5]


def test_the_compact_block_drops_and_merges():
    block = small().to_lp()
    assert_allclose(block.upper, [70, 10, 20, 40, 10, 50])
    assert block.cost.tolist() == [-50, 20, 30, -40, 20, 30]


def test_a_reservoir_without_volume_keeps_its_row():
    end = ev.disaggregate(pair(max_volume=[0, 5]), ev.WaterValues([2, 1]), 30)
    assert end.to_lp().matrix.toarray().tolist() == [[0], [1]]


def test_bad_arguments():
    with pytest.raises(ev.InputError, match="sense"):
        small().to_lp("maximise")
    with pytest.raises(ev.InputError, match="limit_penalty"):
        small().to_lp(limit_penalty=-1)


def test_a_block_copies_the_callers_arrays_and_keeps_its_labels():
    arrays = np.ones(2), np.ones(2), np.arange(2), np.zeros(2, dtype=np.intp)
    block = LPBlock(("A", "A"), "max", *arrays, labels=("N/A", "S/A"))
    for array in arrays:
        array[0] = 7
    block = pickle.loads(pickle.dumps(block))
    assert [block.cost[0], block.upper[0], block.reservoir[0], block.layer[0]] == [1, 1, 0, 0]
    assert (block.names, block.labels) == (("A", "A"), ("N/A", "S/A"))
    assert LPBlock(("A", "B"), "max", *arrays).labels == ("A", "B")


def test_thin_segments_join_the_one_below_and_totals_stay():
    sizes = np.array([[0.25, 4, 0.5, 2, 0.25], [0, 0.25, 0.25, 0, 0]])
    values = np.array([[5.0, 4, 3, 2, 1]] * 2)
    block = build_block(("A", "B"), sizes, values, "max", True, min_size=1)
    assert (block.upper.tolist(), block.cost.tolist()) == ([4.75, 2.25, 0.5], [4, 2, 4])
    with pytest.raises(ev.InputError, match="min_size is -1"):
        build_block(("A", "B"), sizes, values, "max", True, min_size=-1)


def assert_highs_agrees(end, volumes, sense, compact):
    block = end.to_lp(sense, compact, limit_penalty=7)
    sign = 1 if sense == "min" else -1
    bounds = np.column_stack([block.lower, block.upper])
    solved = linprog(sign * block.cost, A_eq=block.matrix, b_eq=volumes, bounds=bounds)
    assert solved.status == 0
    reached = block.matrix @ (-sign * block.cost * solved.x)
    assert_allclose(reached, end.value_at(volumes, limit_penalty=7), rtol=1e-9, atol=1e-3)
    # Bottom first: no water lies in a column while a dearer one of its reservoir has room.
    for row in range(len(volumes)):
        own = block.reservoir == row
        worth, filled = -sign * block.cost[own], solved.x[own]
        assert (np.diff(worth) <= 0).all()
        with_room = worth[filled < block.upper[own] - 1e-7].max(initial=-np.inf)
        assert with_room <= worth[filled > 1e-7].min(initial=np.inf) + 1e-6


@pytest.mark.parametrize("compact", [True, False])
@pytest.mark.parametrize("sense", ["min", "max"])
class TestHighsFillsBottomFirstAndReachesValueAt:
    def test_small(self, sense, compact):
        for volumes in ([0, 0], [35, 25], [85, 75], [100, 100]):
            assert_highs_agrees(small(), np.array(volumes, float), sense, compact)

    def test_real_area(self, shared, sense, compact):
        reservoirs = ev.read_reservoirs(shared / "detd/HALLINGDAL.DETD")
        for week in (5, 28):
            end = ev.disaggregate(reservoirs, telemark_values(shared), week, snow_level=1)
            volumes = np.random.default_rng(week).random(len(end.names)) * end.max_volume
            assert_highs_agrees(end, volumes, sense, compact)
