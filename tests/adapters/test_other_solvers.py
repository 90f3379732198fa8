"""The recipes on `to_lp()` reach the same optimum."""

import numpy as np
import pytest

import endvalue as ev
from adapters.pair import END, PRICE, VALUE, VOLUMES
from adapters.recipes import run_recipe

pytestmark = pytest.mark.parametrize("library", ["PuLP", "gurobipy", "scipy.optimize.linprog"])


def solve(library, end, start, price):
    names = run_recipe("other-solvers.md", library, end=end, start=start, price=price)
    return names["profit"], names["volumes"]


def test_the_worked_pair(library):
    """Of 90 and 15 Mm³, the bottom layers are kept and the other 45 Mm³ are sold."""
    profit, volumes = solve(library, END, np.array([90.0, 15]), np.full(2, float(PRICE)))
    assert (profit, *volumes) == pytest.approx((VALUE + 45 * PRICE, *VOLUMES))


def test_the_demo_keeps_every_layer_that_beats_the_price(library):
    end = ev.disaggregate(*ev.demo.study(), week=30, snow_level=1)
    start, price = 0.8 * end.max_volume, 33_333 * end.energy_equivalent
    sizes, values = end.segments()
    kept = np.minimum(start, (sizes * (values > price[:, None])).sum(axis=1))
    assert 0 < kept.sum() < start.sum()
    profit = end.value_at(kept).sum() + price @ (start - kept)
    assert solve(library, end, start, price)[0] == pytest.approx(profit, rel=1e-9)
