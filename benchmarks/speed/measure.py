"""Timers, and the rows of the table of results."""

import os
import re
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple


class Row(NamedTuple):
    """A measurement. A ratio outside `at_least` and `at_most` fails the benchmark."""

    work: str
    measured: str
    baseline: str
    ratio: float
    at_most: float | None = None
    at_least: float | None = None

    @property
    def complaint(self) -> str | None:
        if self.at_most is not None and self.ratio > self.at_most:
            return f"{self.work}: {self.ratio:.2f} is above {self.at_most:g}"
        if self.at_least is not None and self.ratio < self.at_least:
            return f"{self.work}: {self.ratio:.2f} is below {self.at_least:g}"
        return None

    def __str__(self) -> str:
        ratio = f"{self.ratio:,.0f}" if self.ratio >= 100 else f"{self.ratio:.2f}"
        if self.at_most is not None:
            ratio += f" (≤{self.at_most:g})"
        if self.at_least is not None:
            ratio += f" (≥{self.at_least:g})"
        return f"| {self.work} | {self.measured} | {self.baseline} | {ratio} |"


def side_by_side(
    *calls: Callable[[], object],
    rounds: int = 21,
    repeats: int = 1,
    tidy: Callable[[], object] | None = None,
) -> list[float]:
    """Each call's best time in seconds, since a disturbance can only add to it.

    The calls take turns, so that a drifting machine slows them alike. `tidy` runs after each call,
    and is not timed.
    """
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(rounds):
        for call, own in zip(calls, times, strict=True):
            start = time.perf_counter()
            for _ in range(repeats):
                call()
            own.append((time.perf_counter() - start) / repeats)
            if tidy:
                tidy()
    return [min(own) for own in times]


def process(*arguments: object) -> Callable[[], bytes]:
    """A call that runs Python with these arguments, and returns what it prints."""
    command = [sys.executable, *map(str, arguments)]

    def run() -> bytes:
        done = subprocess.run(command, capture_output=True, check=False)
        if done.returncode:
            raise RuntimeError(f"{' '.join(command)} failed: {os.fsdecode(done.stderr)}")
        return done.stdout

    return run


def in_new_process(code: str) -> float:
    """The number that `code` prints."""
    return float(process("-c", code)())


def extra_bytes(call: Callable[[], object]) -> int:
    """How far `call` raises the resident memory, which counts Rust's and Arrow's too. Linux only.

    Use it in a new process, where little freed memory lies ready for reuse.
    """
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = _read_status("VmRSS")
    result = call()
    peak = _read_status("VmHWM")
    del result
    return peak - before


def _read_status(field: str) -> int:
    return 1024 * int(re.findall(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[0])


def duration(seconds: float) -> str:
    if seconds < 1e-3:
        return f"{seconds * 1e6:.0f} µs"
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.999 else f"{seconds:.2f} s"


def megabytes(count: float) -> str:
    return f"{count / 1e6:.1f} MB"
