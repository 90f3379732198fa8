"""Every adapter that has a solver reaches the same optimum."""

import numpy as np
import pytest
from scipy.optimize import linprog

import endvalue as ev
from adapters.cascades import ADAPTERS, Cascade
from adapters.pair import PRICE, VALUE, WEEKS
from adapters.solvers import may_skip

PENALTY = 1e3
BOTH_SENSES = [
    pytest.param(solve, sign, id=f"{name}-{sense}")
    for name, solve in ADAPTERS.items()
    for sense, sign in (("min", -1), ("max", 1))
    if (name, sense) != ("pypsa", "max")
]
# A test on the real data never skips, so it takes the solvers that are here. In CI, that is all.
INSTALLED = [case for case in BOTH_SENSES if not any(map(may_skip, case.id.split("-")))]


@pytest.mark.parametrize(("solve", "sign"), BOTH_SENSES)
def test_a_small_cascade(solve, sign, tmp_path):
    """In thousands of EUR a Mm³, with equal shares of each range:

        Upper   0-20: 100 (below its minimum)   20-60: 60   60-100: 20
        Lower   0-8: 30                         8-16: 10    16-20: -5 (above its limit)

    Lower's turbine earns 25 on each of the 5 Mm³ that it can pass, and what Lower cannot keep
    below its limit is spilled, so it ends at 16. Upper's earns 25 too, which beats only its top
    layer: it goes from 90 to 60. That leaves 4 + 30 − 5 − 16 = 13 Mm³ to spill.
    """
    reservoirs = ev.Reservoirs(
        ["Upper", "Lower"], [100, 20], [2, 1], 1, min_volume=[20, 0], max_limit=[100, 16]
    )
    water_values = ev.WaterValues([50, 30, 10], unit="EUR/MWh")
    end = ev.disaggregate(reservoirs, water_values, week=30, method="equal")
    start, turbine, revenue = np.array([[90.0, 4], [50, 5], [25e3, 25e3]])
    case = Cascade(end, start, turbine, revenue, [1, None], np.zeros(2))

    solution = solve(case, sign, tmp_path, limit_penalty=5e3)

    end_value = 1e3 * (20 * 100 + 40 * 60 + 8 * 30 + 8 * 10)
    assert solution.volumes == pytest.approx([60, 16])
    assert solution.end_value == pytest.approx(end_value)
    assert solution.profit == pytest.approx(end_value + 25e3 * (30 + 5) - 13, rel=1e-9)


@pytest.mark.parametrize("compact", [True, False])
@pytest.mark.parametrize(
    "adapter", ["highspy", "pyomo", "mps-cbc", "lp-cbc", "mps-glpk", "lp-glpk"]
)
def test_layers_thinner_than_the_solvers_tolerance_can_be_filled(adapter, compact, tmp_path):
    """Given these layers as they are, CBC finds the model infeasible."""
    lake = ev.Reservoirs(["Lake"], [3000], [1], regulation=1)
    end = ev.disaggregate(lake, ev.WaterValues(np.linspace(5100, 100, 51)), week=30)
    end = end.with_sizes([[3000 - 49 * 9e-8] + 49 * [9e-8]])
    full = np.array([3000.0])
    case = Cascade(end, full, full, full, [None], full)
    solution = ADAPTERS[adapter](case, -1, tmp_path, compact=compact)
    assert solution.volumes == pytest.approx(full)
    assert solution.profit == pytest.approx(3000 * 5000)


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
@pytest.mark.parametrize("adapter", ["highspy", "linopy", "pyomo", "lp-highs"])
def test_saved_layers_attach_like_the_original(adapter, suffix, tmp_path):
    """Of 90 and 15 Mm³, the pair keeps its bottom layers and sells the other 45."""
    ev.write_layers(tmp_path / f"layers{suffix}", WEEKS)
    options = {"partial": True} if suffix == ".csv" else {}
    end = ev.read_layers(tmp_path / f"layers{suffix}", **options).at_week(1)
    start, turbine, revenue = np.array([[90.0, 15], [99, 99], [PRICE, PRICE]])
    case = Cascade(end, start, turbine, revenue, [None, None], np.zeros(2))
    solution = ADAPTERS[adapter](case, 1, tmp_path)
    assert (solution.profit, solution.end_value) == pytest.approx((VALUE + 45 * PRICE, VALUE))
    assert ev.adapters.shop.to_yaml(end) == ev.adapters.shop.to_yaml(WEEKS[0])


@pytest.fixture(scope="module")
def sorland(shared):
    """The area at 70 % filling, and its optimum from an LP that uses no adapter."""
    reservoirs = ev.read_reservoirs(shared / "detd/SORLAND.DETD", include_buffers=True, pumps=False)
    water_values = ev.read_water_values(shared / "vverd/TELEMARK.SAMK", unit="EUR/MWh")
    end = ev.disaggregate(reservoirs, water_values, week=30, snow_level=1)
    assert (len(end.names), end.max_volume.min(), end.max_volume.max()) == (130, 0.01, 3105)

    count, energy = len(end.names), end.energy_equivalent
    below = [end.names.index(name) if name else None for name in reservoirs.discharge_to]
    head = energy - [0 if lower is None else energy[lower] for lower in below]
    # A price for each plant, so that no two ways of running the system tie.
    rng = np.random.default_rng(1)
    price = np.median(end.curves[0]) * rng.uniform(0.5, 1.5, count)
    revenue = np.maximum(head, 0) * price + rng.uniform(1, 100, count)
    start = 0.7 * end.max_volume
    case = Cascade(end, start, 0.3 * end.max_volume, revenue, below, np.zeros(count))

    sizes, values = end.segments(PENALTY)
    out = np.eye(count) - [[lower == i for lower in below] for i in range(count)]
    matrix = np.hstack([out, out, np.kron(np.eye(count), np.ones(sizes.shape[1]))])
    upper = np.concatenate([case.turbine, np.full(count, np.inf), sizes.ravel()])
    cost = np.concatenate([revenue, -np.ones(count), values.ravel()])
    best = linprog(-cost, A_eq=matrix, b_eq=start, bounds=np.column_stack([0 * cost, upper]))
    return case, -best.fun, best.x[2 * count :].reshape(sizes.shape).sum(axis=1)


@pytest.mark.parametrize(("solve", "sign"), INSTALLED)
def test_a_real_area(sorland, solve, sign, tmp_path):
    case, profit, volumes = sorland
    solution = solve(case, sign, tmp_path, limit_penalty=PENALTY)
    assert solution.profit == pytest.approx(profit, rel=1e-9)
    assert solution.volumes == pytest.approx(volumes, rel=1e-7, abs=1e-6)
    assert case.end.lower.any()
    worth = case.end.value_at(solution.volumes, limit_penalty=PENALTY).sum()
    assert solution.end_value == pytest.approx(worth, rel=1e-7)
