"""The time of a fit against the back-test's NumPy program, and of a calibration against a fit."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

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


def made_up_record(inflow: Floats) -> ev.History:
    """An area that produces more in winter, and when it is fuller."""
    weeks = np.arange(inflow.size) % 52
    planned = inflow.mean() * (1 + 0.25 * np.cos(2 * np.pi * (weeks - 2) / 52))
    usual = 0.6 * STORAGE + np.cumsum(np.tile(inflow.mean(axis=0), len(inflow)) - planned)
    stored = [0.6 * STORAGE]
    for water, plan, normal in zip(inflow.ravel(), planned, usual, strict=True):
        production = plan + 0.05 * (stored[-1] - normal)
        stored.append(min(max(stored[-1] + water - production, 0.0), STORAGE))
    table = pd.DataFrame({"year": 2000 + np.arange(inflow.size) // 52, "week": weeks + 1})
    table["inflow (GWh)"], table["stored (GWh)"] = inflow.ravel(), stored[1:]
    return ev.read_history(table, stored=table)


def fitting() -> Iterator[Row]:
    """Everything runs on one thread."""
    inflow, market = made_up_inflow(YEARS), MARKET.for_fitting()
    area: dict[str, Any] = {"storage": STORAGE, "capacity": CAPACITY, "unit": "EUR/MWh"}

    def ours() -> Floats:
        grid, tolerance = dynamic_program.LAYERS, dynamic_program.TOLERANCE
        model = ev.fit_water_values(
            inflow, market, **area, inflow_levels=1, grid=grid, tolerance=tolerance, threads=1
        )
        return model.water_values.table[:, 0, 0, 0]

    def plain() -> Floats:
        return dynamic_program.water_values(STORAGE, WEEKLY_CAPACITY, inflow, MARKET)

    np.testing.assert_allclose(ours(), plain(), rtol=0, atol=dynamic_program.TOLERANCE)
    fast, slow = side_by_side(ours, plain, rounds=7)
    yield Row("Fit, one level", duration(fast), f"NumPy {duration(slow)}", fast / slow, at_most=0.1)

    record = made_up_record(inflow)
    calibrating, one_fit = side_by_side(
        lambda: ev.calibrate_water_values(record, **area, price=40),
        lambda: ev.fit_water_values(inflow, market, **area, threads=1),
        rounds=5,
    )
    work, baseline = f"Calibrate {YEARS} years", f"fit {duration(one_fit)}"
    yield Row(work, duration(calibrating), baseline, calibrating / one_fit, at_most=100)
