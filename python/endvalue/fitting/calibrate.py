"""Calibrates an area's water values to how it has been run."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.doubts import keeps_doubts
from endvalue.errors import InputError, InputWarning, warn
from endvalue.fitting._area import Area, read_area
from endvalue.fitting._behaviour import (
    Parameters,
    find_normals,
    responsive_market,
    storable_part,
    storing_reward,
)
from endvalue.fitting._levels import INFLOW_RULE, level_centres, level_shares, to_levels
from endvalue.fitting._plausibility import doubts_of_fit, warn_of_units
from endvalue.fitting._program import build_program, settle
from endvalue.fitting._record import (
    Record,
    check_capacity,
    check_record,
    choose_slope,
    curve_slope,
    doubts_of_record,
    price_slope,
    take_record,
)
from endvalue.fitting._simulate import operate, run_model
from endvalue.fitting._weekly import to_count, to_number
from endvalue.fitting._whole_history import choose_area, choose_unit, describe_fit
from endvalue.fitting.calibration import Calibration, rmse
from endvalue.fitting.fit import solve_model
from endvalue.fitting.limits import check_fit_size
from endvalue.fitting.market import Market
from endvalue.fitting.model import FittedModel
from endvalue.history import History
from endvalue.reservoirs import Reservoirs
from endvalue.weeks import YEAR, describe_years, is_whole

FEWEST_YEARS = 2
"""With one year, the normal filling is the observed one, and there is nothing to search for."""


_INFLOW_LEVELS = 3
_MAX_ITERATIONS = 2000
_GRID = 500
_TOLERANCE = 1e-4
"""In normal prices."""


class Calibrated(NamedTuple):
    """A model whose money is in normal prices, and what it was made from."""

    model: FittedModel
    parameters: Parameters
    seen: Record


@keeps_doubts
def calibrate_water_values(
    record: History,
    *,
    reservoirs: Reservoirs | None = None,
    storage: float | None = None,
    capacity: float | None = None,
    price: float | None = None,
    unit: str | None = None,
    area: str | None = None,
    slope: float | None = None,
    unseen: Iterable[int] | None = None,
    points: int = 51,
    check_units: bool = True,
) -> FittedModel:
    """Water values with which an area's reservoirs behave as they did in its record.

    The area gets a market whose price falls as it produces more, and a pull towards its normal
    filling. Their few parameters are searched until the simulated filling follows the observed one.
    The curves describe how the area has been run. They are no optimum and no price forecast.

    Args:
        record: From `read_history`, with `stored`, with `inflow` or `production`, and best with
            `prices`. It needs three whole years, and eight or more are better.
        reservoirs: The area's reservoirs. Their volume limits apply.
        storage: GWh when the area is full, in place of `reservoirs`. By default the latest that
            the record states.
        capacity: MW of all its plants. By default only the market limits production.
        price: The mean value of water over the record's years, in `unit`. By default the mean of
            the record's prices.
        unit: Such as "EUR/MWh". By default that of the record's prices; another needs `price`.
        area: The name of the model's area. By default that of the reservoirs, else the record's.
        slope: The per cent of value that ten more points of filling take away, 1 to 100. By
            default what the record's prices suggest, drawn towards 20 as far as its years
            disagree, and 20 without prices.
        unseen: Years to leave out of the model, and to test it on. By default each half of the
            years is tested by a search on the other half, and the model then uses them all.
            `()` skips the test.
        points: On each curve of the result, from empty to full.
        check_units: Warn of figures so out of proportion that a unit may be wrong.

    Returns:
        The model. Print its `calibration` for the report. Wherever it takes inflow, give the
        whole of it, as the record has it. Its `market` is for the inflow that remains after the
        share `run_of_river`; your own LP needs only the layers, and keeps its own market.

    Raises:
        InputError: If the record lacks a figure, has too few years, overfills the storage, or
            produces more than the capacity.

    Warns:
        InputWarning: If the model does no better than the seasonal mean in the unseen years, or
            its curves cannot be given the `slope`.
    """
    record = check_record(record)
    if storage is None and reservoirs is None:
        if record.storage is None:
            raise InputError("the record states no storage; give storage= in GWh, or reservoirs=")
        storage = float(record.storage[-1, -1])
    reservoir = read_area(
        storage, math.inf if capacity is None else capacity, reservoirs, None, None
    )
    area = choose_area(area, reservoirs, record)
    whole, remarks = take_record(record, reservoir.storage)
    seen_years, tests = _plan_tests(whole.years, unseen)
    check_capacity(whole.select(seen_years), reservoir)
    # With a price and a unit of the caller's, the record's prices give only the slope.
    own_money = record.prices is None or (price is not None and unit is not None)
    price = _choose_price(price, record.select(seen_years))
    unit = choose_unit(unit, None if own_money else record.unit)
    if slope is not None:
        expected = "per cent of value for ten points of filling, from 1 to 100"
        slope = to_number(slope, "slope", expected, lowest=1.0, highest=100.0)
    points = to_count(points, "points", 2)
    check_fit_size(len(whole.years), 1, _INFLOW_LEVELS, points, _GRID)
    if check_units:
        # The market is yet to be found, so prices stand in for it. They raise no doubt.
        doubts = doubts_of_fit(whole.history, Market(prices=np.ones(YEAR)), reservoir)
        warn_of_units(doubts + doubts_of_record(record, whole, reservoir.storage))

    final = _calibrate(whole.select(seen_years), reservoir, slope)
    simulated, seasonal_mean = np.empty((2, 0, YEAR))
    for years in tests:
        others = tuple(year for year in whole.years if year not in years)
        tested = (
            final if others == seen_years else _calibrate(whole.select(others), reservoir, slope)
        )
        simulated = np.vstack([simulated, _run(tested, whole.select(years))["filling"]])
        normal = np.tile(tested.seen.filling.mean(axis=0), (len(years), 1))
        seasonal_mean = np.vstack([seasonal_mean, normal])

    seen, run = final.seen, _run(final, final.seen)
    unseen_years = tuple(year for years in tests for year in years)
    normal_filling = seen.filling.mean(axis=0)
    calibration = Calibration(
        parameters=final.parameters._asdict(),
        seen_years=seen_years,
        unseen_years=unseen_years,
        observed=whole.select(unseen_years).filling,
        simulated=simulated,
        seasonal_mean=seasonal_mean,
        normal_filling=normal_filling,
        seen_error=rmse(run["filling"], seen.filling),
        slope=curve_slope(final.model.grid_values, normal_filling),
        price_slope=price_slope(seen),
        remarks=tuple(remarks),
    )
    _warn_of_misses(calibration, slope)
    factor = price / float(run["water_value"].mean())
    options = {"price": price, "slope": slope, "points": points, "grid": _GRID}
    files = [*record.files, *getattr(reservoirs, "files", ())]
    return final.model._replace(
        market=final.model.market._scaled(factor),
        grid_values=final.model.grid_values * factor,
        unit=unit,
        points=points,
        calibration=calibration,
        area=area,
        provenance=describe_fit(files, record.area, options),
    )


def _plan_tests(
    years: tuple[int, ...], unseen: Iterable[int] | None
) -> tuple[tuple[int, ...], list[tuple[int, ...]]]:
    """The years of the model, and the groups of years that are each left out of a search."""
    if unseen is None:
        if len(years) <= FEWEST_YEARS:
            raise InputError(
                f"too few years: the record has {describe_years(years)}, and a calibration with "
                f"its test needs {FEWEST_YEARS + 1} whole years; without one, unseen=(), it needs "
                f"{FEWEST_YEARS}"
            )
        half = len(years) // 2
        halves = [years[:half], years[half:]]
        return years, halves if half >= FEWEST_YEARS else [(year,) for year in years]
    given = tuple(unseen) if isinstance(unseen, Iterable) else (unseen,)
    if not all(map(is_whole, given)):
        raise InputError(f"unseen is {unseen!r}; expected years, such as range(2021, 2026)")
    left_out = tuple(sorted(set(map(int, given))))
    if lacking := set(left_out) - set(years):
        raise InputError(
            f"cannot test on {describe_years(lacking)}: the record has {describe_years(years)}"
        )
    seen = tuple(year for year in years if year not in left_out)
    if len(seen) < FEWEST_YEARS:
        raise InputError(
            f"too few years: {len(seen)} would be seen, and a calibration needs {FEWEST_YEARS}"
        )
    return seen, [left_out] if left_out else []


def _choose_price(price: float | None, seen: History) -> float:
    if price is not None:
        return to_number(price, "price", "the mean value of water, above 0", lowest=1e-9)
    if seen.prices is None:
        raise InputError(
            "the record holds no prices, so nothing tells what water is worth; give its mean value "
            "and unit as price= and unit= (--price, --unit)"
        )
    mean = float(seen.prices.mean())
    if mean <= 0:
        raise InputError(f"the record's mean price is {mean:g}; give one above 0 as price=")
    return mean


def _calibrate(seen: Record, area: Area, slope: float | None) -> Calibrated:
    parameters = _search(seen, area, choose_slope(seen) if slope is None else slope)
    return Calibrated(model_with(parameters, seen, area), parameters, seen)


def model_with(parameters: Parameters, seen: Record, area: Area) -> FittedModel:
    """The model that some parameters give, with its money in normal prices."""
    normals = find_normals(seen, area.storage)
    model = solve_model(
        storable_part(seen.history, parameters.run_of_river),
        responsive_market(normals, parameters),
        area,
        unit="mu/MWh",
        price_levels=1,
        inflow_levels=min(_INFLOW_LEVELS, len(seen.years)),
        points=2,
        grid=_GRID,
        discount_rate=0.0,
        tolerance=_TOLERANCE,
        max_iterations=_MAX_ITERATIONS,
        threads=1,
        progress=None,
        tolerance_given=True,
        reward=storing_reward(normals, parameters, _GRID),
    )
    # The model keeps the whole inflow, so that its users need not split theirs.
    centres = model.inflow_centres / (1 - parameters.run_of_river)
    return model._replace(**seen.history._asdict(), inflow_centres=centres)


def _run(calibrated: Calibrated, record: Record) -> dict[str, Floats]:
    """Simulates a record's years from their inflow. Each run of years starts as observed."""
    model, share = calibrated.model, calibrated.parameters.run_of_river
    return run_model(model, record.history, model.market, record.starts, run_of_river=share)


def _warn_of_misses(calibration: Calibration, slope: float | None) -> None:
    error, seasonal_error = calibration.error, calibration.seasonal_error
    if error is not None and seasonal_error is not None and error >= seasonal_error:
        warn(
            InputWarning(
                f"in the unseen years the model misses the filling by {error:.1f} points, and the "
                f"seasonal mean by {seasonal_error:.1f}, so it does no better than that mean. Look "
                "at calibration.plot() (--picture), and give more years if you can; or skip the "
                "test with unseen=() (--unseen none)"
            )
        )
    if slope is not None and abs(calibration.slope / slope - 1) > 0.1:
        warn(
            InputWarning(
                f"the curves' slope is {calibration.slope:.1f}, since this area cannot be given "
                f"one of {slope:g}; give a slope= near that"
            )
        )


_SEARCH_GRID = 100
"""The search needs fewer cells than the model that it leads to."""
_SEARCH_TOLERANCE = 0.001
"""In normal prices."""

# The search moves log(caution / price_response) and run_of_river, which are what fillings tell.
# A few years tell them poorly, so it leans towards the usual values, by a normal prior.
_USUAL = np.array([math.log(4.5), 0.2])
_SPREAD = np.array([0.5, 0.12])
_BOUNDS = np.array([[math.log(0.05), math.log(100)], [0.0, 0.8]])
_ERRORS_A_YEAR = 2
"""The errors of weeks in a row are so alike that a year holds about two independent ones."""

_PRICE_RESPONSES = (0.02, 20.0)
_LARGEST_MARGIN = 0.5
_TUNING_ROUNDS = 8


class _Trials:
    """Solves and simulates one record again and again. Each solve starts from the last curves."""

    def __init__(self, record: Record, area: Area) -> None:
        self.record, self.area = record, area
        self.normals = find_normals(record, area.storage)
        index = INFLOW_RULE.of_history(record.history.inflow, record.follows)
        self.shares = level_shares(index, min(_INFLOW_LEVELS, len(index)))
        self.levels = to_levels(index, level_centres(index, self.shares))
        self.curves = np.ones((YEAR, 1, self.shares.shape[2], _SEARCH_GRID))

    def errors(self, parameters: Parameters) -> Floats:
        """[year, week]: the simulated less the observed filling. It renews `curves`."""
        history = storable_part(self.record.history, parameters.run_of_river)
        market = responsive_market(self.normals, parameters)
        program = build_program(
            history,
            market,
            self.area,
            price_shares=np.ones((*self.levels.shape, 1)),
            inflow_shares=self.shares,
            grid=_SEARCH_GRID,
            discount_rate=0.0,
            reward=storing_reward(self.normals, parameters, _SEARCH_GRID),
        )
        settle(
            program,
            self.curves.reshape(YEAR, -1, _SEARCH_GRID),
            tolerance=_SEARCH_TOLERANCE,
            tolerance_given=True,
            max_iterations=_MAX_ITERATIONS,
            threads=1,
            progress=None,
        )
        run = operate(
            history,
            market,
            self.area,
            self.curves,
            starts=self.record.starts,
            price_level=np.zeros_like(self.levels),
            inflow_level=self.levels,
        )
        return run["filling"] - self.record.filling


def _search(record: Record, area: Area, slope: float) -> Parameters:
    """The parameters that follow the record best, among those whose curves have `slope`."""
    # SciPy's optimisers take long to import, and a fit does not need them.
    from scipy.optimize import minimize

    trials = _Trials(record, area)
    first = _moved_to(Parameters(slope / 15, 0.0, 0.0, 0.0), _USUAL)
    start = _tune(trials, first, slope)

    def badness(distance: Floats) -> float:
        """Twice the negative log posterior, for each independent error."""
        # The variance ignores the mean error, which the margin removes afterwards.
        variance = trials.errors(_moved_to(start, _USUAL + _SPREAD * distance)).var()
        prior = float(distance @ distance) / (_ERRORS_A_YEAR * len(record.years))
        return math.log(variance + 1e-12) + prior

    # Cells, steps and warm starts make the error slightly rough. So the method uses no gradient,
    # and stops on the size of its simplex alone.
    best = minimize(
        badness,
        np.zeros(2),
        method="Nelder-Mead",
        bounds=(_BOUNDS - _USUAL[:, None]) / _SPREAD[:, None],
        options={"initial_simplex": [[0, 0], [1, 0], [0, 1]], "xatol": 0.1, "fatol": math.inf},
    )
    return _tune(trials, _moved_to(start, _USUAL + _SPREAD * best.x), slope)


def _moved_to(parameters: Parameters, point: Floats) -> Parameters:
    """With the two figures that the search moves."""
    caution = parameters.price_response * math.exp(point[0])
    return parameters._replace(caution=caution, run_of_river=max(float(point[1]), 0.0))


def _tune(trials: _Trials, parameters: Parameters, slope: float) -> Parameters:
    """Sets the steepness to `slope`, and the margin so that the mean filling is the observed one.

    Both answer almost in proportion, so a few corrections are enough.
    """
    for _ in range(_TUNING_ROUNDS):
        too_full = float(trials.errors(parameters).mean())
        too_steep = curve_slope(trials.curves, trials.normals.filling) / slope
        if abs(too_full) < 0.001 and abs(too_steep - 1) < 0.01:
            break
        wanted = parameters.price_response / np.clip(too_steep, 0.25, 4.0)
        response = float(np.clip(wanted, *_PRICE_RESPONSES))
        parameters = parameters._replace(
            price_response=response,
            caution=parameters.caution * response / parameters.price_response,
            margin=float(np.clip(parameters.margin - too_full, -_LARGEST_MARGIN, _LARGEST_MARGIN)),
        )
    return parameters
