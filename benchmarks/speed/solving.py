"""Work in memory: the solver, and what is done with its result."""

from collections.abc import Callable, Iterator

import numpy as np

import endvalue as ev
from benchmarks.speed import inputs, numpy_baseline
from benchmarks.speed.inputs import COUNT, DEPLETION_WEEK, POINTS, SCENARIOS, WEEKS
from benchmarks.speed.measure import Row, duration, side_by_side
from endvalue._base.arrays import Floats

COUNTRY = inputs.country()[0]
POOLED, VALUES = COUNTRY.as_one_area(), inputs.water_values()
SHAPE = (WEEKS, COUNT, POINTS - 1)


def batch(
    reservoirs: ev.Reservoirs, weeks: int = WEEKS, threads: int | None = None, smoothing: int = 0
) -> Callable[[], Floats]:
    values = dict.fromkeys(reservoirs.area_names, VALUES)
    return lambda: (
        ev.disaggregate_weeks(
            reservoirs, values, range(1, weeks + 1), threads=threads, smoothing=smoothing
        ).sizes
    )


def in_numpy(reservoirs: ev.Reservoirs, weeks: range) -> Callable[[], Floats]:
    """Its input is picked out beforehand, which favours it."""
    lower, upper = np.array([reservoirs.limits(week) for week in weeks]).transpose(1, 0, 2).copy()
    curves = np.array([VALUES.curve(week) for week in weeks])
    figures = reservoirs.max_volume, reservoirs.energy_equivalent, reservoirs.degree_of_regulation()
    numbers = np.array(weeks, dtype=float)
    return lambda: numpy_baseline.layer_sizes(*figures, lower, upper, curves, numbers)


def assert_same_job(found: object, expected: Floats) -> None:
    np.testing.assert_allclose(np.array(found, dtype=float), expected, rtol=0, atol=1e-3)


def batches() -> Iterator[Row]:
    plain = in_numpy(POOLED, range(1, WEEKS + 1))
    assert_same_job(plain(), batch(POOLED)())
    floor, one, five, alone, smoothed, numpy = side_by_side(
        lambda: np.full(SHAPE, 1.0),
        batch(POOLED),
        batch(COUNTRY),
        batch(POOLED, threads=1),
        batch(POOLED, smoothing=2),
        plain,
        rounds=41,
    )
    for work, time, most in (
        ("Solve as one area", one, 2),
        ("As five areas", five, 2),
        ("On one thread", alone, 2.5),
    ):
        yield Row(work, duration(time), f"floor {duration(floor)}", time / floor, most)
    yield Row("`smoothing=2`", duration(smoothed), f"none {duration(one)}", smoothed / one, 1.5)
    yield Row("Solve in NumPy", duration(numpy), f"floor {duration(floor)}", numpy / floor)


def scaling() -> Iterator[Row]:
    """Memory gets slower as it grows, so a tenfold batch is held against a floor of its size."""
    floor, wide, long = side_by_side(
        lambda: np.full((10, *SHAPE), 1.0),
        batch(inputs.resized(COUNTRY, 10 * COUNT)),
        batch(POOLED, 10 * WEEKS),
        rounds=9,
    )
    for work, time, most in (("Tenfold reservoirs", wide, 3), ("Tenfold weeks", long, 2.5)):
        yield Row(work, duration(time), f"floor {duration(floor)}", time / floor, most)


def by_area() -> Iterator[Row]:
    def call(count: int) -> Callable[[], object]:
        areas = [f"Area {n}" for n in range(count)]
        reservoirs = ev.Reservoirs(areas, 100, 1, regulation=1, area=areas)
        values = dict.fromkeys(areas, VALUES)
        seasons = dict.fromkeys(map(str.upper, areas), ev.Seasons(38, 16))
        smoothing = dict.fromkeys(seasons, 2)
        return lambda: ev.disaggregate(reservoirs, values, 16, seasons=seasons, smoothing=smoothing)

    small = call(30)
    ten, one = side_by_side(lambda: [small() for _ in range(10)], call(300))
    yield Row("Options for 300 areas", duration(one), f"10 × 30 {duration(ten)}", one / ten, 1.5)


def one_week() -> Iterator[Row]:
    reservoirs, week = inputs.resized(COUNTRY, 200), DEPLETION_WEEK

    def ours() -> Floats:
        return ev.disaggregate(reservoirs, VALUES, week).sizes

    plain = in_numpy(reservoirs, range(week, week + 1))
    assert_same_job(plain()[0], ours())
    fast, slow = side_by_side(ours, plain, rounds=101, repeats=40)
    yield Row(
        "One week, 200 reservoirs", duration(fast), f"NumPy {duration(slow)}", fast / slow, 0.7
    )


def value_at() -> Iterator[Row]:
    end, volumes = inputs.scenarios()
    np.testing.assert_allclose(end.value_at(volumes), numpy_baseline.value_at(end, volumes))
    ours, plain = side_by_side(
        lambda: end.value_at(volumes), lambda: numpy_baseline.value_at(end, volumes), rounds=5
    )
    work = f"`value_at`, {SCENARIOS:,} scenarios"
    yield Row(work, duration(ours), f"NumPy {duration(plain)}", ours / plain, 0.1)
