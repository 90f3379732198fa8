"""Timers and the table of results."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple


class Row(NamedTuple):
    work: str
    measured: str
    baseline: str
    ratio: float
    at_most: float | None = None
    at_least: float | None = None

    @property
    def missed(self) -> bool:
        return not (self.at_least or 0) <= self.ratio <= (self.at_most or float("inf"))

    def __str__(self) -> str:
        goal = f"≤ {self.at_most:g}" if self.at_most else f"≥ {self.at_least or 0:,g}"
        goal = goal + self.missed * " MISSED" if self.at_most or self.at_least else ""
        ratio = f"{self.ratio:,.0f}" if self.ratio >= 100 else f"{self.ratio:.2f}"
        return f"| {self.work} | {self.measured} | {self.baseline} | {ratio} | {goal} |"


def side_by_side(*calls: Callable[[], object], rounds: int = 21, repeats: int = 1) -> list[float]:
    """Each call's median seconds. They take turns, so that a drifting machine slows them alike."""
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(rounds + 1):
        for call, own in zip(calls, times, strict=True):
            start = time.perf_counter()
            for _ in range(repeats):
                call()
            own.append((time.perf_counter() - start) / repeats)
    # The first round warms up.
    return [statistics.median(own[1:]) for own in times]


def in_new_process(code: str) -> float:
    """The number that `code` prints."""
    return float(subprocess.check_output([sys.executable, "-c", code]))


def duration(seconds: float) -> str:
    return f"{seconds * 1e6:.0f} µs" if seconds < 1e-3 else f"{seconds * 1e3:,.1f} ms"
