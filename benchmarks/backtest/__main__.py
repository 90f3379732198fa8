"""Runs the back-test and prints its tables: python -m benchmarks.backtest --help"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from benchmarks.backtest.data import DATA, FIRST_HALF, OTHERS, SECOND_HALF
from benchmarks.backtest.market import MARKETS
from benchmarks.backtest.report import cost_table, detail_table
from benchmarks.backtest.study import METHODS, Setup, run_area

AREAS = FIRST_HALF + SECOND_HALF + OTHERS


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.backtest")
    add = parser.add_argument
    add("--data", type=Path, default=DATA, help="the folder that holds detd/ and inflow/")
    add("--areas", nargs="+", choices=AREAS, default=AREAS)
    add("--markets", nargs="+", choices=MARKETS, default=list(MARKETS))
    add("--methods", nargs="+", choices=METHODS, default=METHODS, help="besides equal and target")
    add("--no-buffers", action="store_true", help="buffer reservoirs store nothing")
    add("--restrictions", action="store_true", help="the layers follow the volume restrictions")
    add("--no-optional-fields", action="store_true", help="hide routes and capacities from them")
    add("--in-sample", action="store_true", help="simulate the years that gave the water values")
    add("--capacity", type=float, default=1.0, help="multiply the simulated discharge capacities")
    add("--plot", type=Path, help="draw the first market's costs in this file")
    add("--jobs", type=int, help="processes; by default one for each core")
    return parser.parse_args(arguments)


def main(arguments: list[str] | None = None) -> None:
    given = parse(arguments)
    if not ((given.data / "detd").is_dir() and (given.data / "inflow").is_dir()):
        sys.exit(
            f"The back-test needs real data that is not part of the project: detd/ and inflow/ in "
            f"{given.data}. Give their folder with --data; see docs/choosing-a-method.md."
        )
    setup = Setup(
        data=given.data,
        buffers=not given.no_buffers,
        restrictions=given.restrictions,
        optional_fields=not given.no_optional_fields,
        in_sample=given.in_sample,
        capacity=given.capacity,
    )
    methods = [method for method in METHODS if method in ("equal", "target", *given.methods)]
    # A forked child would inherit the thread pool of HiGHS without its threads.
    with ProcessPoolExecutor(given.jobs, get_context("spawn")) as pool:
        runs = {
            market: {
                area: pool.submit(run_area, area, market, methods, setup) for area in given.areas
            }
            for market in given.markets
        }
        for market, by_area in runs.items():
            outcomes = {area: run.result() for area, run in by_area.items()}
            print(f"## The {market} market\n", *detail_table(outcomes), sep="\n")
            print("\nCost above the cheaper of equal and target, in per cent:\n")
            print(*cost_table(outcomes), "", sep="\n", flush=True)
            if given.plot and market == given.markets[0]:
                from benchmarks.backtest.plot import save_plot

                save_plot(outcomes, market, given.plot)


if __name__ == "__main__":
    main()
