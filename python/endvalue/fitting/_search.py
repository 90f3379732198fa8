"""Searches for the parameters with which an area's simulated filling follows its record."""

import math

import numpy as np

from endvalue._base.arrays import Floats
from endvalue.fitting._area import Area
from endvalue.fitting._behaviour import (
    Parameters,
    find_normals,
    responsive_market,
    storable_part,
    storing_reward,
)
from endvalue.fitting._levels import INFLOW_RULE, level_centres, level_shares, to_levels
from endvalue.fitting._operation import operate
from endvalue.fitting._program import build_program, settle
from endvalue.fitting._record import Record
from endvalue.fitting._slopes import curve_slope
from endvalue.weeks import YEAR

INFLOW_LEVELS = 3
MAX_ITERATIONS = 2000
_GRID = 100
"""The search needs fewer cells than the model that it leads to."""
_TOLERANCE = 0.001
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


class Trials:
    """Solves and simulates one record again and again. Each solve starts from the last curves."""

    def __init__(self, record: Record, area: Area) -> None:
        self.record, self.area = record, area
        self.normals = find_normals(record, area.storage)
        index = INFLOW_RULE.of_history(record.history.inflow, record.follows)
        self.shares = level_shares(index, min(INFLOW_LEVELS, len(index)))
        self.levels = to_levels(index, level_centres(index, self.shares))
        self.curves = np.ones((YEAR, 1, self.shares.shape[2], _GRID))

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
            grid=_GRID,
            discount_rate=0.0,
            reward=storing_reward(self.normals, parameters, _GRID),
        )
        settle(
            program,
            self.curves.reshape(YEAR, -1, _GRID),
            tolerance=_TOLERANCE,
            tolerance_given=True,
            max_iterations=MAX_ITERATIONS,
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


def search(record: Record, area: Area, slope: float) -> Parameters:
    """The parameters that follow the record best, among those whose curves have `slope`."""
    # SciPy's optimisers take long to import, and a fit does not need them.
    from scipy.optimize import minimize

    trials = Trials(record, area)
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


def _tune(trials: Trials, parameters: Parameters, slope: float) -> Parameters:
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
