"""Prints the tables of docs/reference/performance.md, and fails if a goal is missed."""

import argparse
import os
import platform
import sys
from collections.abc import Callable, Iterable

import numpy as np

from benchmarks.speed import adapters, files, fitting, history, inputs, memory, solving
from benchmarks.speed.measure import Row

# The page's tables by their first heading, each with its groups of rows.
TABLES: dict[str, dict[str, Callable[[], Iterable[Row]]]] = {
    "Time": {
        "commands": files.commands,
        "csv": files.csv,
        "parquet": files.parquet,
        "pandas": files.pandas,
        "read_back": files.read_back,
        "reconcile": files.reconcile,
        "samk": files.samk,
        "importing": files.importing,
        "batches": solving.batches,
        "scaling": solving.scaling,
        "by_area": solving.by_area,
        "one_week": solving.one_week,
        "value_at": solving.value_at,
        "attach": adapters.against_plain_calls,
        "scenarios": adapters.with_more_scenarios,
        "history": history.speed,
        "fitting": fitting.fitting,
    },
    "Peak memory": {"memory": memory.peaks, "history_memory": history.peaks},
}
GROUPS = [name for groups in TABLES.values() for name in groups]


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"default: all of {', '.join(GROUPS)}")
    chosen = parser.parse_args().groups or GROUPS
    if unknown := [name for name in chosen if name not in GROUPS]:
        parser.error(f"no group {unknown[0]!r}; choose from {', '.join(GROUPS)}")
    print(
        f"{inputs.country()[1]} reservoirs; {os.cpu_count()} cores, {platform.system()} "
        f"{platform.machine()}, Python {platform.python_version()}, NumPy {np.__version__}"
    )
    complaints = []
    for heading, groups in TABLES.items():
        measures = [measure for name, measure in groups.items() if name in chosen]
        if not measures:
            continue
        if heading == "Peak memory" and sys.platform != "linux":
            print("Memory is measured on Linux only.", file=sys.stderr)
            continue
        print(f"\n| {heading} | Measured | Baseline | Ratio (bound) |\n|---|--:|--:|--:|")
        for measure in measures:
            for row in measure():
                print(row, flush=True)
                if row.complaint:
                    complaints.append(row.complaint)
    for complaint in complaints:
        print(complaint, file=sys.stderr)
    return 1 if complaints else 0


if __name__ == "__main__":
    sys.exit(main())
