import random
from fractions import Fraction as F
from math import inf

import pytest

from endvalue.reference import Reservoir, algorithm_1, damping_range, solve_equations

RESTRICTED = [Reservoir(100, 1, 0.5, min_volume=[70]), Reservoir(100, 1, 1.0, max_limit=[50])]


@pytest.mark.parametrize(
    ("energy", "equations", "as_written"),
    [
        (70, [70, 0], [70, 0]),
        (90, [70, 20], [70, 20]),
        (110, [70, 40], [70, 40]),
        (130, [80, 50], [70, 50]),
        (150, [100, 50], [70, 50]),
    ],
)
def test_a_maximum_restriction_parts_algorithm_1_from_the_equations(energy, equations, as_written):
    assert solve_equations(RESTRICTED, 30, energy, [100, 100]) == pytest.approx(equations)
    assert algorithm_1(RESTRICTED, 30, energy, [100, 100]) == pytest.approx(as_written)


@pytest.mark.parametrize("solve", [algorithm_1, solve_equations])
def test_reservoirs_share_one_damping(solve):
    # Slopes 200, 100 and 10 lose 200 + 2 * 100 GWh per unit of damping, so 100 GWh takes 1/4.
    area = [Reservoir(100, 1, 0.5), Reservoir(100, 2, 1), Reservoir(10, 0, 1), Reservoir(0, 1, 1)]
    assert solve(area, 30, 200, [100, 100, 10, 0]) == pytest.approx([50, 75, 7.5, 0])


@pytest.mark.parametrize("solve", [algorithm_1, solve_equations])
def test_negative_damping_lifts_volumes_above_their_anchors(solve):
    area = [Reservoir(100, 1, 0.5), Reservoir(100, 1, 1)]
    assert solve(area, 5, 130, [50, 50]) == pytest.approx([70, 60])
    assert solve(area, 5, 190, [50, 50]) == pytest.approx([100, 90])


def test_a_plateau_takes_its_smallest_damping():
    # The first is at its minimum from damping 0.15; the second leaves its maximum at 0.5.
    area = [*RESTRICTED, Reservoir(100, 0, 1)]
    full = [100] * 3
    assert damping_range(area, 30, 120, full) == pytest.approx((0.15, 0.5))
    assert solve_equations(area, 30, 120, full) == pytest.approx([70, 50, 85])
    assert damping_range(area, 30, 130, full) == pytest.approx((0.1, 0.1))
    assert damping_range(area, 30, 150, full) == (-inf, 0)
    assert damping_range(area, 30, 70, full) == (1, inf)
    assert damping_range(area[2:], 30, 0, [100]) == (-inf, inf)


def test_a_small_slope_survives_beside_one_1e12_times_larger():
    area = [Reservoir(100.0, 1.0, 1e-6), Reservoir(100.0, 1.0, 1e6)]
    assert solve_equations(area, 30, 30.0, [100.0, 100.0]) == pytest.approx([0, 30], abs=1e-12)


def random_area(rng, restricted):
    area = []
    for _ in range(rng.randint(1, 8)):
        volume = F(rng.randint(1, 1000))
        lower = volume * F(rng.randint(0, 2), 8)
        upper = volume * F(rng.randint(2, 8), 8) if restricted else volume
        regulation = F(10) ** rng.randint(-6, 6)
        area.append(Reservoir(volume, F(rng.randint(1, 9), 4), regulation, None, [lower], [upper]))
    share = F(rng.randint(0, 20), 20)
    energy = sum(
        r.energy_equivalent * ((1 - share) * r.min_volume[0] + share * r.max_limit[0]) for r in area
    )
    anchors = [r.max_volume * F(rng.randint(2, 8), 8) for r in area]
    return area, energy, anchors


def test_the_solvers_agree_exactly_while_anchors_are_within_limits():
    rng = random.Random(1)
    for _ in range(200):
        area, energy, anchors = random_area(rng, restricted=False)
        assert algorithm_1(area, 1, energy, anchors) == solve_equations(area, 1, energy, anchors)


def test_fractions_meet_the_energy_exactly_and_floats_follow():
    rng = random.Random(2)
    for _ in range(200):
        area, energy, anchors = random_area(rng, restricted=True)
        exact = solve_equations(area, 1, energy, anchors)
        assert sum(r.energy_equivalent * v for r, v in zip(area, exact, strict=True)) == energy
        rounded = [
            Reservoir(
                float(r.max_volume),
                float(r.energy_equivalent),
                float(r.regulation),
                min_volume=[float(r.min_volume[0])],
                max_limit=[float(r.max_limit[0])],
            )
            for r in area
        ]
        volumes = solve_equations(rounded, 1, float(energy), [float(a) for a in anchors])
        assert volumes == pytest.approx([float(v) for v in exact], abs=1e-10)
