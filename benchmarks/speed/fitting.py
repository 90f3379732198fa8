"""The time of `fit_water_values`: against the back-test's NumPy program, and as its input grows."""

from collections.abc import Callable, Iterator

import numpy as np

import endvalue as ev
from benchmarks.backtest import dynamic_program
from benchmarks.backtest.market import MARKETS
from benchmarks.speed.measure import Row, duration, side_by_side
from endvalue._base.arrays import Floats

# About the size of Telemark: GWh, GWh a year, MW and GWh a week.
STORAGE, INFLOW, CAPACITY = 7900.0, 11700.0, 2300.0
WEEKLY_CAPACITY = CAPACITY * 7 * 24 / 1000
MARKET = MARKETS["isolated"].scaled(INFLOW)
YEARS = 25


def made_up_inflow(years: int) -> Floats:
    """[year, week], GWh: a spring flood, in weather that lasts for some weeks."""
    random = np.random.default_rng(0)
    season = 0.4 + 3 * np.exp(-(((np.arange(52) - 22) / 5) ** 2))
    weather = np.convolve(random.normal(0, 0.2, years * 52 + 7), np.ones(8), "valid")
    inflow: Floats = season * np.exp(weather).reshape(years, 52)
    return inflow * (INFLOW / inflow.sum(axis=1).mean())


def fit(years: int, levels: int) -> Callable[[], ev.FittedModel]:
    """On one thread, with the NumPy program's grid and tolerance."""
    inflow, market = made_up_inflow(years), MARKET.for_fitting()
    return lambda: ev.fit_water_values(
        inflow,
        market,
        storage=STORAGE,
        capacity=CAPACITY,
        inflow_levels=levels,
        grid=dynamic_program.LAYERS,
        tolerance=dynamic_program.TOLERANCE,
        threads=1,
    )


def fitting() -> Iterator[Row]:
    inflow, one_level = made_up_inflow(YEARS), fit(YEARS, 1)

    def ours() -> Floats:
        return one_level().water_values.table[:, 0, 0, 0]

    def plain() -> Floats:
        return dynamic_program.water_values(STORAGE, WEEKLY_CAPACITY, inflow, MARKET)

    np.testing.assert_allclose(ours(), plain(), rtol=0, atol=dynamic_program.TOLERANCE)
    fast, slow = side_by_side(ours, plain, rounds=7)
    work = f"Fitting {YEARS} years, one level: speed-up"
    yield Row(work, duration(fast), f"NumPy {duration(slow)}", slow / fast, at_least=10)

    # How many years it takes to settle depends on the weather, so one of them is compared.
    fits = [fit(50, 2), fit(500, 2), fit(50, 20)]
    times = side_by_side(*fits, rounds=3)
    base, *larger = (time / call().iterations for time, call in zip(times, fits, strict=True))
    for work, time in zip(("10 × the years", "10 × the levels"), larger, strict=True):
        baseline = f"50 years, 2 levels {duration(base)}"
        yield Row(f"One pass of a fit, {work}", duration(time), baseline, time / base, 13)
