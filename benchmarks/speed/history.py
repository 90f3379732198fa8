"""Reading one area's history from a large CSV file, beside pandas."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import endvalue as ev
from benchmarks.speed.measure import (
    Row,
    duration,
    extra_bytes,
    in_new_process,
    megabytes,
    side_by_side,
)
from endvalue.size_limits import MAX_ROWS

AREAS = ("NO1", "NO2", "NO5")
THIRTY_YEARS = 30 * 365 + 7
"""In days."""


def write_history(path: Path, days: int, rows_a_day: int) -> None:
    """Random inflow and prices for three areas, from a Monday on."""
    headings = [f"inflow_{area} (MW)" for area in AREAS]
    headings += [f"price_{area} (EUR/MWh)" for area in AREAS]
    times = [f"{n // 60:02}:{n % 60:02}" for n in range(0, 1440, 1440 // rows_a_day)]
    rng = np.random.default_rng(0)
    # Drawing from a pool of rows makes the largest file in seconds.
    pool = [
        ",".join([*(f"{900 * x:.1f}" for x in row[:3]), *(f"{90 * x:.2f}" for x in row[3:])])
        for row in rng.random((300_000, 6)).tolist()
    ]
    with path.open("w") as file:
        file.write(",".join(["date", *headings]) + "\n")
        for day in (np.datetime64("1990-01-01") + np.arange(days)).astype(str).tolist():
            drawn = zip(times, rng.integers(len(pool), size=rows_a_day).tolist(), strict=True)
            file.writelines(f"{day} {clock},{pool[n]}\n" for clock, n in drawn)


def read(path: Path | str) -> ev.History:
    return ev.read_history(path, path, area="NO2")


def memory_of(path: str) -> int:
    return extra_bytes(lambda: read(path))


def _measure_memory(path: Path) -> float:
    code = f"from benchmarks.speed import history; print(history.memory_of({str(path)!r}))"
    return in_new_process(code)


def _seconds_to_refuse(path: Path) -> float:
    start = time.perf_counter()
    try:
        read(path)
    except ev.SizeLimitError:
        return time.perf_counter() - start
    raise AssertionError(f"{path} is past the row limit, but was read")


def speed() -> Iterator[Row]:
    import pandas as pd

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "history.csv")
        write_history(path, THIRTY_YEARS, 24)
        ours, plain = side_by_side(
            lambda: read(path), lambda: pd.read_csv(path, parse_dates=["date"]), rounds=7
        )
    work = "`read_history`, 30 years of hours"
    yield Row(work, duration(ours), f"pandas {duration(plain)}", ours / plain, 3)


def peaks() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "history.csv")
        write_history(path, THIRTY_YEARS, 96)
        peak, size = _measure_memory(path), path.stat().st_size
        work = "`read_history`, quarter hours"
        yield Row(work, megabytes(peak), f"file {megabytes(size)}", peak / size, 5)

        write_history(path, (MAX_ROWS - 1) // 96, 96)
        peak = _measure_memory(path)
        work = "At the row limit"
        yield Row(work, megabytes(peak), "2 GB", peak / 2e9, 1)

        (reading,) = side_by_side(lambda: read(path), rounds=1)
        with path.open("a") as file:
            file.write("2104-12-31 00:00,1,1,1,1,1,1\n" * 100)
        refusing = _seconds_to_refuse(path)
        work = "Time to refuse, past the limit"
        yield Row(work, duration(refusing), f"reading {duration(reading)}", refusing / reading, 0.5)
