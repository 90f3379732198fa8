import multiprocessing
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import endvalue as ev
from samples import many

RESERVOIRS, VALUES = many(400), ev.WaterValues(np.linspace(50, 0, 51))


def solve(threads):
    """Large enough for eleven threads."""
    return ev.disaggregate_weeks(RESERVOIRS, VALUES, range(1, 157), threads=threads).sizes.tobytes()


def test_any_number_of_threads_gives_the_same_bits():
    assert len({solve(threads) for threads in (1, 2, 3, 7, 64, None)}) == 1


def test_calls_from_several_python_threads():
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(solve, [1, 2, 3, 4] * 2)) == {solve(1)}


@pytest.mark.skipif(sys.platform != "linux", reason="forking is safe on Linux only")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_forked_after_the_parent_used_threads():
    expected = solve(4)
    child = multiprocessing.get_context("fork").Process(
        target=lambda: sys.exit(solve(4) != expected), daemon=True
    )
    child.start()
    child.join(timeout=120)
    child.kill()
    assert child.exitcode == 0
