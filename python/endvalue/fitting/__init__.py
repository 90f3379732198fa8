"""Area water values from inflow and a market, by stochastic dynamic programming.

`fit` is the place to start. It checks the history (`_whole_history`, `_weekly`, `_plausibility`),
sorts its weeks into levels (`_levels`), and hands the outcomes of each week (`_program`) to Rust.

`calibrate` reads an observed record (`_record`), and searches for the market and the reward
(`_behaviour`) with which the same program follows it.

Either gives a `model`, which finds today's levels in `_today`. Routes that only released programs
use stand in `_released`.
"""

from endvalue.fitting.calibrate import calibrate_water_values
from endvalue.fitting.calibration import Calibration
from endvalue.fitting.fit import fit_water_values
from endvalue.fitting.market import Market
from endvalue.fitting.model import FittedModel
from endvalue.fitting.simulation import Simulation

__all__ = [
    "Calibration",
    "FittedModel",
    "Market",
    "Simulation",
    "calibrate_water_values",
    "fit_water_values",
]
