"""Work in memory: the solver, and what is done with its result."""

from collections.abc import Callable, Iterator

import numpy as np

import endvalue as ev
from benchmarks.speed import inputs, numpy_baseline
from benchmarks.speed.inputs import COUNT, DEPLETION_WEEK, POINTS, SCENARIOS, WEEKS
from benchmarks.speed.measure import Row, duration, side_by_side
from endvalue import reference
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
    works = {
        "780 reservoirs × 156 weeks, one area": (batch(POOLED), 1.5),
        "The same as five areas": (batch(COUNTRY), 1.5),
        "One area, one thread": (batch(POOLED, threads=1), 2.5),
        "Five areas, one thread": (batch(COUNTRY, threads=1), 2.5),
        "One area, `smoothing=2`": (batch(POOLED, smoothing=2), 1.5),
        "One area, in NumPy": (plain, None),
    }
    floor, *times = side_by_side(lambda: np.full(SHAPE, 1.0), *(call for call, _ in works.values()))
    for (work, (_, most)), time in zip(works.items(), times, strict=True):
        yield Row(work, duration(time), f"floor {duration(floor)}", time / floor, most)


def one_week() -> Iterator[Row]:
    reservoirs, week = inputs.resized(COUNTRY, 200), DEPLETION_WEEK
    figures = reservoirs.max_volume, reservoirs.energy_equivalent, reservoirs.degree_of_regulation()
    rows = np.column_stack([*figures, *reservoirs.limits(week)]).tolist()
    listed = [reference.Reservoir(v, e, r, None, [low], [high]) for v, e, r, low, high in rows]
    curve = VALUES.curve(week).tolist()

    def ours() -> Floats:
        return ev.disaggregate(reservoirs, VALUES, week).sizes

    plain = in_numpy(reservoirs, range(week, week + 1))
    assert_same_job(plain()[0], ours())
    fast, vectorised = side_by_side(ours, plain, repeats=200)
    (slow,) = side_by_side(lambda: reference.layer_sizes(listed, week, lambda _: curve), rounds=5)
    work = "One depletion week, 200 reservoirs: speed-up"
    yield Row(work, duration(fast), f"NumPy {duration(vectorised)}", vectorised / fast, at_least=2)
    yield Row("The same", duration(fast), f"reference {duration(slow)}", slow / fast, at_least=1000)


def scaling() -> Iterator[Row]:
    wide, long = batch(inputs.resized(COUNTRY, 10 * COUNT)), batch(POOLED, 10 * WEEKS)
    base, *times = side_by_side(batch(POOLED), wide, long, rounds=9)
    for work, time in zip(("10 × the reservoirs", "10 × the weeks"), times, strict=True):
        yield Row(work, duration(time), f"one area {duration(base)}", time / base, 13)


def value_at() -> Iterator[Row]:
    end, volumes = inputs.scenarios()
    np.testing.assert_allclose(end.value_at(volumes), numpy_baseline.value_at(end, volumes))
    ours, plain = side_by_side(
        lambda: end.value_at(volumes), lambda: numpy_baseline.value_at(end, volumes), rounds=7
    )
    work = f"`value_at` for {SCENARIOS:,} scenarios of one week: speed-up"
    yield Row(work, duration(ours), f"NumPy {duration(plain)}", plain / ours, at_least=10)


def lp() -> Iterator[Row]:
    from benchmarks.speed import weekly_lp

    reservoirs, values = inputs.real_area()
    end = ev.disaggregate(reservoirs, values, DEPLETION_WEEK, snow_level=values.snow_levels // 2)
    (few, objective), (many, expected) = weekly_lp.solve(end, True), weekly_lp.solve(end, False)
    np.testing.assert_allclose(objective, expected, rtol=1e-9)
    compact, full = side_by_side(
        lambda: weekly_lp.solve(end, True), lambda: weekly_lp.solve(end, False)
    )
    work = f"Weekly LP, {len(end.names)} reservoirs, `compact`"
    yield Row(f"{work}: columns", f"{few:,}", f"full block {many:,}", few / many)
    yield Row(
        "The same: build and solve",
        duration(compact),
        f"full block {duration(full)}",
        compact / full,
    )
