"""Calibrated models of six real areas, run from inflow alone through years they did not see."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import lfilter

import endvalue as ev
from benchmarks.backtest.data import DATA, WEEKS, Floats
from benchmarks.backtest.report import table_head, table_row

# GWh. The defaults of the calibration were settled on NO and NO-middle.
STORAGE = {
    "NO": 87_412,
    "NO2": 33_991,
    "NO5": 17_426,
    "NO-south": 57_420,
    "NO-middle": 9_123,
    "SE": 30_694,
}
ONE_YEAR_AT_A_TIME = "SE"


class Errors(NamedTuple):
    """The RMSE of the weekly filling over all unseen years, in points."""

    seasonal_mean: float
    linear: float
    calibrated: float


class Outcome(NamedTuple):
    """`whole` is the calibration on all of an area's years."""

    halves: Errors
    single_years: Errors | None
    whole: ev.Calibration


def read_record(data: Path, area: str) -> ev.History:
    """Each file has the stored energy, and either inflow, or production and prices."""
    path = data / "observed" / f"{area}.csv"
    has_inflow = "inflow" in path.read_text(encoding="utf-8").partition("\n")[0]
    tables: dict[str, Any] = (
        {"inflow": path} if has_inflow else {"production": path, "prices": path}
    )
    return ev.read_history(stored=path, **tables, fill_gaps=168)


def calibrate(record: ev.History, storage: float) -> ev.FittedModel:
    """Without prices, any mean price will do, since it does not move the filling."""
    money: dict[str, Any] = {"price": 40, "unit": "EUR/MWh"} if record.prices is None else {}
    return ev.calibrate_water_values(record, storage=storage, unseen=(), **money)


def series_of(record: ev.History, storage: float) -> tuple[Floats, Floats, float]:
    """The filling, the inflow and the filling at the start, all as shares of the storage."""
    assert record.stored is not None
    assert record.inflow is not None
    assert record.stored_before is not None
    filling, start = record.stored / storage, record.stored_before[0] / storage
    if np.isnan(start):
        start = 2 * filling[0, 0] - filling[0, 1]
    return filling, record.inflow / storage, float(start)


def linear_model(seen: ev.History, unseen: ev.History, storage: float) -> Floats:
    """The seasonal mean plus a fading sum of inflow deviations, which starts as observed.

    With d as the filling less its seasonal mean, d(t) = keep × d(t − 1) + gain × inflow deviation.
    The two figures are fitted by least squares to runs through the seen years.
    """
    filling, inflow, _ = series_of(seen, storage)
    normal_filling, normal_inflow = filling.mean(axis=0), inflow.mean(axis=0)

    def run(figures: Floats, record: ev.History) -> Floats:
        (keep, gain), (_, inflow, start) = figures, series_of(record, storage)
        carried = [keep * (start - normal_filling[-1])]
        deviation = lfilter([gain], [1, -keep], (inflow - normal_inflow).ravel(), zi=carried)[0]
        return np.asarray(normal_filling + deviation.reshape(-1, WEEKS))

    runs = [seen.select(years) for years in years_in_a_row(seen.years)]

    def misses(figures: Floats) -> Floats:
        return (np.vstack([run(figures, part) for part in runs]) - filling).ravel()

    return run(least_squares(misses, [0.95, 0.8], bounds=([0, 0], [1, 2])).x, unseen)


def years_in_a_row(years: Sequence[int]) -> list[list[int]]:
    return [run.tolist() for run in np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)]


def errors_in(groups: Sequence[Sequence[int]], record: ev.History, storage: float) -> Errors:
    """Each group of years is run by models that were made from the other years."""
    misses = []
    for years in groups:
        seen, unseen = record.select(set(record.years) - set(years)), record.select(years)
        observed, _, start = series_of(unseen, storage)
        fillings = (
            series_of(seen, storage)[0].mean(axis=0),
            linear_model(seen, unseen, storage),
            calibrate(seen, storage).simulate(unseen.inflow, start=start).filling,
        )
        misses.append([filling - observed for filling in fillings])
    return Errors(*(100 * np.sqrt(np.mean(np.concatenate(misses, axis=1) ** 2, axis=(1, 2)))))


def run_area(area: str, data: Path = DATA) -> Outcome:
    with warnings.catch_warnings():
        # The reference page tells what these records lack.
        warnings.simplefilter("ignore", ev.InputWarning)
        record = read_record(data, area)
    years, storage = record.years, STORAGE[area]
    halves = errors_in([years[: len(years) // 2], years[len(years) // 2 :]], record, storage)
    single_years = None
    if area == ONE_YEAR_AT_A_TIME:
        single_years = errors_in([[year] for year in years], record, storage)
    return Outcome(halves, single_years, calibrate(record, storage).calibration)


def error_table(outcomes: Mapping[str, Outcome]) -> Iterator[str]:
    yield from table_head(["Area", "Seasonal mean", "Linear", "Calibrated"])
    for area, outcome in outcomes.items():
        yield table_row([area, *(f"{error:.1f}" for error in outcome.halves)])
    ratios = [np.divide(found.halves, found.halves.seasonal_mean) for found in outcomes.values()]
    means = (f"{fmean(column):.3f}" for column in zip(*ratios, strict=True))
    yield table_row(["**Mean ratio**", *means])
    for area, outcome in outcomes.items():
        if outcome.single_years is not None:
            errors = (f"{error:.1f}" for error in outcome.single_years)
            yield table_row([f"{area}, one year at a time", *errors])


def slope_table(outcomes: Mapping[str, Outcome]) -> Iterator[str]:
    yield from table_head(["Area", "Curves", "Observed prices"])
    for area, (*_, whole) in outcomes.items():
        prices = "no prices" if whole.price_slope is None else f"{whole.price_slope:.0f}"
        yield table_row([area, f"{whole.slope:.0f}", prices])
