"""Peak memory, each figure from a process of its own."""

import importlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

import endvalue as ev
from benchmarks.speed import inputs
from benchmarks.speed.inputs import COUNT, POINTS, SCENARIOS, WEEKS
from benchmarks.speed.measure import Row, extra_bytes, in_new_process, megabytes


def of_batch() -> int:
    """With smoothing, which must not need a second copy of the result."""
    reservoirs, values = inputs.country()[0].as_one_area(), inputs.water_values()
    weeks = range(1, WEEKS + 1)
    return extra_bytes(lambda: ev.disaggregate_weeks(reservoirs, values, weeks, smoothing=2))


def of_stream(suffix: str, weeks: int) -> int:
    stream = inputs.streamer(inputs.country()[0], weeks)
    # Loading the library is not part of the work.
    importlib.import_module("pyarrow.parquet")
    with tempfile.TemporaryDirectory() as folder:
        return extra_bytes(lambda: ev.write_layers(Path(folder, f"layers.{suffix}"), stream()))


def of_value_at() -> int:
    end, volumes = inputs.scenarios()
    return extra_bytes(lambda: end.value_at(volumes))


def _measure(call: str) -> float:
    return in_new_process(f"from benchmarks.speed import memory; print(memory.{call})")


def peaks() -> Iterator[Row]:
    size = 8 * WEEKS * COUNT * (POINTS - 1)
    peak = _measure("of_batch()")
    yield Row("Solve", megabytes(peak), f"result {megabytes(size)}", peak / size, 1.25)

    peak, size = _measure("of_value_at()"), 8 * SCENARIOS * COUNT
    yield Row("`value_at`", megabytes(peak), f"input {megabytes(size)}", peak / size, 5)

    for suffix, name in (("csv", "CSV"), ("parquet", "Parquet")):
        short, long = (_measure(f"of_stream({suffix!r}, {weeks})") for weeks in (52, 520))
        work = f"Stream 520 weeks, {name}"
        yield Row(work, megabytes(long), f"52 weeks {megabytes(short)}", long / short, 1.2)
