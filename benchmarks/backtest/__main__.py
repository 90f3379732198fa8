"""Runs the back-tests and prints their tables: python -m benchmarks.backtest --help"""

import argparse
import sys
from collections.abc import Iterable
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

from benchmarks.backtest import lakes, observed, report, single_reservoir
from benchmarks.backtest.data import DATA, LARGE, OTHERS
from benchmarks.backtest.study import DRIER, MAIN, SCENARIOS, run_area

STUDIES = ("fit", "cascades", "observed", "lakes")
FOLDERS = ("detd", "inflow", "prices", "observed")


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.backtest")
    add = parser.add_argument
    add("--data", type=Path, default=DATA, help=f"the folder that holds {', '.join(FOLDERS)}")
    add("--studies", nargs="+", choices=STUDIES, default=STUDIES, help="by default all")
    add("--areas", nargs="+", choices=LARGE + OTHERS, help="for the fit and the cascades")
    add("--jobs", type=int, help="processes; by default one for each core")
    add("--plot", type=Path, help="draw the cascades' costs in this file")
    return parser.parse_args(arguments)


def print_table(title: str, lines: Iterable[str]) -> None:
    print(f"## {title}\n", *lines, "", sep="\n", flush=True)


def print_fit(pool: Executor, given: argparse.Namespace) -> None:
    areas = given.areas or single_reservoir.AREAS
    isolated, price_taker = (
        dict(zip(areas, pool.map(partial(run, data=given.data), areas), strict=True))
        for run in (single_reservoir.run_isolated, single_reservoir.run_price_taker)
    )
    print_table("Cost saved by inflow levels, %", report.saving_table(isolated))
    print_table("A price taker's revenue, % of foresight", report.revenue_table(price_taker))
    by_market = {"Demand": isolated, "Price taker": price_taker}
    print_table("Loss from using layers in place of the grid, %", report.layer_table(by_market))


def print_cascades(pool: Executor, given: argparse.Namespace) -> None:
    runs = {
        name: {
            area: pool.submit(run_area, area, scenario, given.data)
            for area in given.areas or scenario.areas
        }
        for name, scenario in SCENARIOS.items()
    }
    outcomes = {
        name: {area: run.result() for area, run in by_area.items()}
        for name, by_area in runs.items()
    }
    main = outcomes.pop(MAIN)
    print_table("Cost above the cheaper of equal and target, %", report.cost_table(main))
    print_table("Yearly sums over the large areas", report.total_table(main))
    print_table("Mean cost under other assumptions, %", report.scenario_table(outcomes))
    drier = outcomes[DRIER]
    print_table(
        "Change in cost from valuing layers otherwise, %", report.variant_table(main, drier)
    )
    print_table("The same by area, wet years", report.variant_area_table(main))
    print_table("The same by area, dry years", report.variant_area_table(drier))
    if given.plot:
        from benchmarks.backtest.plot import save_plot

        save_plot(main, given.plot)


def print_observed(pool: Executor, given: argparse.Namespace) -> None:
    runs = pool.map(partial(observed.run_area, data=given.data), observed.STORAGE)
    outcomes = dict(zip(observed.STORAGE, runs, strict=True))
    print_table("Error of the filling in unseen years, points", observed.error_table(outcomes))
    print_table("Value lost for ten points of filling, %", observed.slope_table(outcomes))


def print_lakes(pool: Executor, given: argparse.Namespace) -> None:
    runs = pool.map(partial(lakes.run_area, data=given.data), lakes.AREAS)
    misses = dict(zip(lakes.AREAS, runs, strict=True))
    print_table("Error of the observed lakes' fillings, points", lakes.error_table(misses))


def main(arguments: list[str] | None = None) -> None:
    given = parse(arguments)
    if not all((given.data / folder).is_dir() for folder in FOLDERS):
        sys.exit(
            f"The back-test needs real data that is not part of the project: {', '.join(FOLDERS)} "
            f"in {given.data}. Give their folder with --data; see docs/reference/backtests.md."
        )
    # A forked child would inherit the thread pool of HiGHS without its threads.
    with ProcessPoolExecutor(given.jobs, get_context("spawn")) as pool:
        if "fit" in given.studies:
            print_fit(pool, given)
        if "cascades" in given.studies:
            print_cascades(pool, given)
        if "observed" in given.studies:
            print_observed(pool, given)
        if "lakes" in given.studies:
            print_lakes(pool, given)


if __name__ == "__main__":
    main()
