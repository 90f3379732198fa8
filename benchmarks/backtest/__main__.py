"""Runs the back-test and prints its tables: python -m benchmarks.backtest --help"""

import argparse
import sys
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

from benchmarks.backtest import single_reservoir
from benchmarks.backtest.data import DATA, LARGE, OTHERS
from benchmarks.backtest.market import MARKETS
from benchmarks.backtest.report import cost_table, detail_table
from benchmarks.backtest.study import METHODS, Setup, run_area

AREAS = LARGE + OTHERS
STUDIES = ("single", "cascades")
FOLDERS = ("detd", "inflow", "prices")


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.backtest")
    add = parser.add_argument
    add("--data", type=Path, default=DATA, help="the folder that holds detd/, inflow/ and prices/")
    add(
        "--studies", nargs="+", choices=STUDIES, default=STUDIES, help="single reservoirs, cascades"
    )
    add("--areas", nargs="+", choices=AREAS, help="by default five as single, and all as cascades")
    add("--no-buffers", action="store_true", help="buffer reservoirs store nothing")
    add("--capacity", type=float, default=1.0, help="multiply the simulated discharge capacities")
    add("--rotate", type=int, default=0, help="put so many of the last years first; not for prices")
    add("--jobs", type=int, help="processes; by default one for each core")
    add = parser.add_argument_group("for the cascades").add_argument
    add("--markets", nargs="+", choices=MARKETS, default=list(MARKETS))
    add("--methods", nargs="*", choices=METHODS, default=METHODS, help="besides equal and target")
    add("--foresight", action="store_true", help="add the least possible cost; minutes an area")
    add("--restrictions", action="store_true", help="the layers follow the volume restrictions")
    add("--no-optional-fields", action="store_true", help="hide routes and capacities from them")
    add("--in-sample", action="store_true", help="simulate the years that gave the water values")
    add("--plot", type=Path, help="draw the first market's costs in this file")
    return parser.parse_args(arguments)


def print_single_reservoirs(pool: Executor, given: argparse.Namespace, setup: Setup) -> None:
    areas = given.areas or single_reservoir.AREAS
    for title, run, table in (
        (
            "isolated market: MEUR a year",
            single_reservoir.run_isolated,
            single_reservoir.isolated_table,
        ),
        (
            "price taker: per cent of the revenue with perfect foresight",
            single_reservoir.run_price_taker,
            single_reservoir.price_table,
        ),
    ):
        study = dict(zip(areas, pool.map(partial(run, setup=setup), areas), strict=True))
        print(f"## Single reservoirs, {title}\n", *table(study), "", sep="\n", flush=True)


def print_cascades(pool: Executor, given: argparse.Namespace, setup: Setup) -> None:
    methods = [method for method in METHODS if method in ("equal", "target", *given.methods)]
    if given.foresight:
        methods.append("foresight")
    areas = given.areas or AREAS
    runs = {
        market: {area: pool.submit(run_area, area, market, methods, setup) for area in areas}
        for market in given.markets
    }
    for market, by_area in runs.items():
        outcomes = {area: run.result() for area, run in by_area.items()}
        print(f"## Cascades, {market} market\n", *detail_table(outcomes), sep="\n")
        print("\nCost above the cheaper of equal and target, in per cent:\n")
        print(*cost_table(outcomes), "", sep="\n", flush=True)
        if given.plot and market == given.markets[0]:
            from benchmarks.backtest.plot import save_plot

            save_plot(outcomes, market, given.plot)


def main(arguments: list[str] | None = None) -> None:
    given = parse(arguments)
    if not all((given.data / folder).is_dir() for folder in FOLDERS):
        sys.exit(
            "The back-test needs real data that is not part of the project: detd/, inflow/ and "
            f"prices/ in {given.data}. Give their folder with --data; see "
            "docs/explanation/choosing-a-method.md."
        )
    setup = Setup(
        data=given.data,
        buffers=not given.no_buffers,
        restrictions=given.restrictions,
        optional_fields=not given.no_optional_fields,
        in_sample=given.in_sample,
        rotate=given.rotate,
        capacity=given.capacity,
    )
    # A forked child would inherit the thread pool of HiGHS without its threads.
    with ProcessPoolExecutor(given.jobs, get_context("spawn")) as pool:
        if "single" in given.studies:
            print_single_reservoirs(pool, given, setup)
        if "cascades" in given.studies:
            print_cascades(pool, given, setup)


if __name__ == "__main__":
    main()
