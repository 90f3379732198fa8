"""A fit stops on the error that remains, not on its last change alone."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import endvalue as ev
from fitting import histories as made


def random_system(seed):
    """Storage of up to six years of inflow, and a shortage that costs up to 100,000."""
    random = np.random.default_rng(seed)
    inflow = made.inflow(6, seed)
    inflow *= 1000 / inflow.sum(axis=1).mean()
    steps = random.integers(1, 4)
    market = ev.Market(
        demand=random.uniform(0.9, 1.4) * 1000 / 52 * (1 + 0.3 * made.WINTER),
        supply=np.full(steps, random.uniform(5, 25) / steps),
        cost=random.uniform(5, 80, steps),
        shortage_cost=[300, 3000, 100_000][seed % 3],
    )
    area = {"storage": [500, 1500, 3000, 6000][seed % 4], "capacity": 400, "grid": 60}
    return {"inflow": inflow, "market": market, **area, "inflow_levels": 2, "unit": "EUR/MWh"}


@pytest.mark.parametrize("seed", range(12))
def test_the_default_fit_is_within_1_per_cent_of_the_settled_one_or_says_so(seed):
    system = random_system(seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = ev.fit_water_values(**system).grid_values
    if caught:
        assert "have not settled" in str(caught[0].message)
        return
    settled = ev.fit_water_values(**system, tolerance=1e-8, max_iterations=50_000).grid_values
    assert_allclose(found, settled, rtol=0.01, atol=1e-3)


def test_a_small_last_change_with_much_left_warns():
    # The default tolerance is 1e-5 of the median of 40 and 100,000.
    market = ev.Market(demand=100, supply=[100], cost=[40], shortage_cost=100_000)
    system, changes = random_system(3) | {"market": market, "capacity": 1000}, []
    system["inflow"] = system["inflow"] * 5.2
    with pytest.warns(ev.InputWarning, match="not settled after 20 years.*max_iterations"):
        ev.fit_water_values(**system, max_iterations=20, progress=lambda _, c: changes.append(c))
    assert changes[-1] < 0.5
