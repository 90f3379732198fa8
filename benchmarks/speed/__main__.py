"""Prints the tables of docs/reference/performance.md, and fails if a goal is missed."""

import argparse
import os
import platform
import sys
from collections.abc import Callable, Iterable

import numpy as np

from benchmarks.speed import files, fitting, inputs, memory, solving
from benchmarks.speed.measure import Row

GROUPS: dict[str, Callable[[], Iterable[Row]]] = {
    "country": files.country_command,
    "area": files.area_command,
    "csv": files.csv,
    "parquet": files.parquet,
    "pandas": files.pandas,
    "read_back": files.read_back,
    "streaming": files.streaming,
    "batches": solving.batches,
    "one_week": solving.one_week,
    "scaling": solving.scaling,
    "value_at": solving.value_at,
    "memory": memory.peaks,
    "samk": files.samk,
    "importing": files.importing,
    "lp": solving.lp,
    "fitting": fitting.fitting,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"default: all of {', '.join(GROUPS)}")
    chosen = parser.parse_args().groups or list(GROUPS)
    if unknown := [name for name in chosen if name not in GROUPS]:
        parser.error(f"no group {unknown[0]!r}; choose from {', '.join(GROUPS)}")
    print(
        f"{inputs.country()[1]} reservoirs; {os.cpu_count()} cores, {platform.system()} "
        f"{platform.machine()}, Python {platform.python_version()}, NumPy {np.__version__}\n\n"
        "| Work | Measured | Baseline | Ratio |\n|---|---|---|---|"
    )
    complaints = []
    for name in chosen:
        if name == "memory" and sys.platform != "linux":
            print("Memory is measured on Linux only.", file=sys.stderr)
            continue
        for row in GROUPS[name]():
            print(row, flush=True)
            if row.complaint:
                complaints.append(row.complaint)
    for complaint in complaints:
        print(complaint, file=sys.stderr)
    return 1 if complaints else 0


if __name__ == "__main__":
    sys.exit(main())
