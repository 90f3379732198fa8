"""Random areas against the reference, in floats and in exact rational arithmetic."""

import random
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings, strategies as st

import endvalue as ev
from endvalue import reference

pytestmark = pytest.mark.filterwarnings("ignore::endvalue.ThresholdWarning")


def seeded(examples):
    checks = list(HealthCheck)
    return settings(
        max_examples=examples, derandomize=True, deadline=None, suppress_health_check=checks
    )


def random_area(rng, most, with_maximum):
    def spread(low, high, ties):
        """A round figure, to make ties common, or anything between two powers of ten."""
        if rng.random() < 0.5:
            return rng.choice(ties)
        return 10.0 ** rng.choice([low, high, *(rng.uniform(low, high) for _ in range(8))])

    def share():
        return rng.choice([rng.choice([0.0, 0.25, 0.5, 1.0]), rng.uniform(0.001, 0.999)])

    rows = []
    for _ in range(rng.randint(1, most)):
        volume = spread(-3, 4, [0.001, 100.0, 10_000.0, 0.0])
        equivalent = spread(-2, 0.6, [1.0, 0.0, 2.0])
        regulation, inflow = spread(-7, 7, [0.0, 0.5, 1.0]), spread(-3, 5, [0.0, 100.0])
        shares = rng.choice([0.0, share()]), rng.choice([1.0, share()]) if with_maximum else 1.0
        limits = min(shares) * volume, max(shares) * volume
        rows.append((volume, equivalent, regulation, inflow, *limits))
    return rows


def areas(most, with_maximum):
    """Hypothesis draws one seed, since drawing every figure takes longer than the test itself."""
    seeds = st.integers(0, 2**32)
    return seeds.map(lambda seed: random_area(random.Random(seed), most, with_maximum))


CURVES = st.lists(st.integers(-5, 40).map(float) | st.floats(1, 40), min_size=2, max_size=9).map(
    lambda values: sorted(values, reverse=True)
)
WEEKS = st.integers(1, 104)


def fast_reservoirs(rows):
    volume, equivalent, regulation, inflow, lower, upper = np.array(rows).T
    return ev.Reservoirs(
        map(str, range(len(rows))),
        volume,
        equivalent,
        regulation,
        annual_inflow=inflow,
        min_volume=lower,
        max_limit=upper,
    )


def reference_sizes(rows, curve, week, number=float, **options):
    plain = [
        reference.Reservoir(*map(number, row[:4]), [number(row[4])], [number(row[5])])
        for row in rows
    ]
    sizes = reference.layer_sizes(plain, week, lambda _: [number(v) for v in curve], **options)
    return np.array(sizes, dtype=float)


def assert_agree(rows, curve, week, expected, smoothing=0):
    reservoirs = fast_reservoirs(rows)
    end = ev.disaggregate(reservoirs, ev.WaterValues(curve), week, smoothing=smoothing)
    volume, equivalent = reservoirs.max_volume, reservoirs.energy_equivalent
    error = abs(end.sizes - expected).max(axis=1)
    # Reservoirs without energy have a test of their own, as the equations can leave them open.
    # The area's rounding can fall on one tiny reservoir, so its share of the energy counts too.
    close = (error <= 1e-9 * volume) | (error * equivalent <= 1e-13 * reservoirs.energy.sum())
    assert close[equivalent > 0].all()
    assert end.sizes.min() >= 0
    assert (abs(end.sizes.sum(axis=1) - (end.upper - end.lower)) <= 1e-9 * volume).all()


@seeded(2000)
@given(areas(12, with_maximum=False), CURVES, WEEKS, st.sampled_from([0, 0, 1, 3]))
def test_agrees_with_algorithm_1_where_it_applies(rows, curve, week, smoothing):
    expected = reference_sizes(rows, curve, week, smoothing=smoothing)
    assert_agree(rows, curve, week, expected, smoothing)


@seeded(700)
@given(areas(5, with_maximum=True), CURVES, WEEKS)
def test_agrees_with_exact_arithmetic_under_limits_on_both_sides(rows, curve, week):
    expected = reference_sizes(rows, curve, week, Fraction, solve=reference.solve_equations)
    assert_agree(rows, curve, week, expected)


@seeded(300)
@given(areas(6, with_maximum=True), CURVES, WEEKS, st.sampled_from([0, 2]))
def test_verify_raises_no_false_alarm_with_reservoirs_without_energy(rows, curve, week, smoothing):
    rows = [*rows, (50.0, 0.0, 0.7, 0.0, 0.0, 50.0)]
    report = ev.verify(fast_reservoirs(rows), ev.WaterValues(curve), week, smoothing=smoothing)
    assert report.ok, str(report)


@seeded(200)
@given(areas(12, with_maximum=True), CURVES, WEEKS)
def test_the_order_of_reservoirs_changes_no_bit(rows, curve, week):
    forward, backward = (
        ev.disaggregate(fast_reservoirs(order), ev.WaterValues(curve), week).sizes
        for order in (rows, rows[::-1])
    )
    assert (forward == backward[::-1]).all()
