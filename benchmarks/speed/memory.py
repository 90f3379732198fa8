"""Peak resident memory of one batch, which counts Rust's allocations too. Linux only."""

import re
from pathlib import Path

import endvalue as ev
from benchmarks.speed import inputs


def _status(field: str) -> int:
    return 1024 * int(re.findall(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[0])


def peak_bytes(smoothing: int) -> int:
    """Call it in a new process, where little freed memory lies ready for reuse."""
    reservoirs, values = inputs.country()[0].as_one_area(), inputs.water_values()
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = _status("VmRSS")
    result = ev.disaggregate_weeks(
        reservoirs, values, range(1, inputs.WEEKS + 1), smoothing=smoothing
    )
    peak = _status("VmHWM")
    del result
    return peak - before
