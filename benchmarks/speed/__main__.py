"""Prints the table of docs/performance.md, and exits 1 if a goal is missed."""

import compileall
import os
import platform
import statistics
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import endvalue as ev
from benchmarks.speed import inputs, numpy_baseline, weekly_lp
from benchmarks.speed.inputs import COUNT, POINTS, WEEKS
from benchmarks.speed.measure import Row, duration, in_new_process, side_by_side
from endvalue import reference
from endvalue._base.arrays import Floats

COUNTRY, ORIGIN = inputs.country()
POOLED, VALUES = COUNTRY.as_one_area(), inputs.water_values()
SHAPE = (WEEKS, COUNT, POINTS - 1)
DEPLETION_WEEK = 10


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


def same_job(found: object, expected: Floats) -> None:
    np.testing.assert_allclose(np.array(found, dtype=float), expected, rtol=0, atol=1e-3)


def batches() -> Iterator[Row]:
    plain = in_numpy(POOLED, range(1, WEEKS + 1))
    same_job(plain(), batch(POOLED)())
    works = {
        "780 reservoirs × 156 weeks, one area": (batch(POOLED), 1.5),
        "The same as five areas": (batch(COUNTRY), 1.5),
        "One area, one thread": (batch(POOLED, threads=1), 2.5),
        "Five areas, one thread": (batch(COUNTRY, threads=1), 2.5),
        "One area, `smoothing=2`": (batch(POOLED, smoothing=2), None),
        "One area, in NumPy": (plain, None),
    }
    floor, *times = side_by_side(lambda: np.full(SHAPE, 1.0), *(call for call, _ in works.values()))
    for (work, (_, goal)), time in zip(works.items(), times, strict=True):
        yield Row(work, duration(time), f"floor {duration(floor)}", time / floor, goal)


def one_week() -> Iterator[Row]:
    reservoirs, week = inputs.resized(COUNTRY, 200), DEPLETION_WEEK
    figures = reservoirs.max_volume, reservoirs.energy_equivalent, reservoirs.degree_of_regulation()
    rows = np.column_stack([*figures, *reservoirs.limits(week)]).tolist()
    listed = [reference.Reservoir(v, e, r, None, [low], [high]) for v, e, r, low, high in rows]
    curve = VALUES.curve(week).tolist()

    def ours() -> Floats:
        return ev.disaggregate(reservoirs, VALUES, week).sizes

    plain = in_numpy(reservoirs, range(week, week + 1))
    same_job(plain()[0], ours())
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


def memory() -> Iterator[Row]:
    size = 8 * float(np.prod(SHAPE))
    for work, smoothing in (("Peak memory of a batch", 0), ("The same with `smoothing=2`", 2)):
        peak = in_new_process(
            f"from benchmarks.speed.memory import *; print(peak_bytes({smoothing}))"
        )
        yield Row(work, f"{peak / 1e6:.1f} MB", f"result {size / 1e6:.1f} MB", peak / size, 1.25)


def reading() -> Iterator[Row]:
    table = np.broadcast_to(VALUES.table, (10 * WEEKS, 7, 5, 5, POINTS))[:1400]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.SAMK")
        ev.write_vverd(path, ev.WaterValues(table))
        ours, plain = side_by_side(
            lambda: ev.read_water_values(path), lambda: np.fromfile(path, "<f4").astype(np.float64)
        )
        work = f"Reading a {path.stat().st_size / 1e6:.0f} MB SAMK file"
    yield Row(work, duration(ours), f"`fromfile`, `astype` {duration(plain)}", ours / plain, 2)


def importing() -> Iterator[Row]:
    # pip does this when it installs a wheel, as it has for NumPy.
    compileall.compile_dir(Path(ev.__file__).parent, quiet=1)
    code = "from time import perf_counter as now; start = now(); import {}; print(now() - start)"
    pairs = [
        [in_new_process(code.format(name)) for name in ("endvalue", "numpy")] for _ in range(15)
    ]
    ours, plain = map(statistics.median, zip(*pairs, strict=True))
    yield Row(
        "`import endvalue`", duration(ours), f"`import numpy` {duration(plain)}", ours / plain, 1.5
    )


def lp() -> Iterator[Row]:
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


def main() -> int:
    print(
        f"{ORIGIN} reservoirs; {os.cpu_count()} cores, {platform.system()} {platform.machine()}, "
        f"Python {platform.python_version()}, NumPy {np.__version__}\n\n"
        "| Work | Measured | Baseline | Ratio | Goal |\n|---|---|---|---|---|"
    )
    missed = False
    for group in (batches, one_week, scaling, memory, reading, importing, lp):
        unwanted = sys.argv[1:] and group.__name__ not in sys.argv[1:]
        if unwanted or (group is memory and sys.platform != "linux"):
            continue
        for row in group():
            print(row, flush=True)
            missed |= row.missed
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
