"""How a calibrated area behaves: the market and the reward that a few parameters stand for.

Money is counted in units of the normal price. With q̄(w) as the week's normal release, Q as the mean
inflow of a week, and x̄(w) as the week's normal filling:

    the value of releasing q            exp(−price_response × (q − q̄(w)) / Q)
    the reward for storing at filling x caution × (x̄(w) + margin − x) / 52

The share `run_of_river` of the inflow is produced at once, outside that market.
"""

from typing import NamedTuple

import numpy as np

from endvalue._base.arrays import Floats
from endvalue.fitting._record import Record
from endvalue.fitting._weekly import Inflows
from endvalue.fitting.market import Market
from endvalue.weeks import YEAR

_HARMONICS = 5
"""The normal release keeps this many waves a year. The rest is taken for noise."""
_HIGHEST_VALUE = 10.0
"""No use of water is worth more than this many normal prices."""
_EDGES = 1.2 * np.sinh(np.linspace(-2.3, 2.3, 25)) / np.sinh(2.3)
"""The edges of the market's steps, as (q − q̄) / Q. They lie closest around the normal release."""


class Parameters(NamedTuple):
    """See `Calibration.parameters`."""

    price_response: float
    caution: float
    margin: float
    run_of_river: float


class Normals(NamedTuple):
    """An area's normal year, by week. The flows are GWh, and smoothed."""

    filling: Floats
    inflow: Floats
    outflow: Floats


def find_normals(record: Record, storage: float) -> Normals:
    """The outflow is what the balance leaves of the inflow, so it includes spill."""
    inflow, rise = record.history.inflow.mean(axis=0), record.rise.mean(axis=0)
    # A normal year ends as it starts, even if the record ends fuller than it began.
    outflow = inflow - storage * (rise - rise.mean())
    return Normals(record.filling.mean(axis=0), _smooth(inflow), _smooth(outflow))


def _smooth(by_week: Floats) -> Floats:
    return np.fft.irfft(np.fft.rfft(by_week)[: _HARMONICS + 1], YEAR)


def responsive_market(normals: Normals, parameters: Parameters) -> Market:
    """A demand and a supply curve, such that each further release replaces a cheaper step."""
    normal = normals.outflow - parameters.run_of_river * normals.inflow
    edges = (normal[:, None] + _EDGES * normals.inflow.mean()).clip(min=0.0)
    edges[:, 0] = 0.0
    middles = (_EDGES[1:] + _EDGES[:-1]) / 2
    costs = np.exp(-parameters.price_response * middles).clip(max=_HIGHEST_VALUE)
    return Market(
        demand=edges[:, -1], supply=np.diff(edges), cost=costs, shortage_cost=float(costs.max())
    )


def storing_reward(normals: Normals, parameters: Parameters, grid: int) -> Floats:
    """[week, cell]: what water earns by being stored at the end of the week."""
    fillings = (np.arange(grid) + 0.5) / grid
    aim = normals.filling[:, None] + parameters.margin
    return parameters.caution * (aim - fillings) / YEAR


def storable_part(history: Inflows, run_of_river: float) -> Inflows:
    """The inflow that reaches the reservoirs. Nothing else is sold in the calibrated market."""
    inflow = history.inflow * (1 - run_of_river)
    return Inflows(inflow, np.zeros_like(inflow), history.years)
