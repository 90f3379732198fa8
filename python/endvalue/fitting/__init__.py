"""Area water values from inflow and a market, by stochastic dynamic programming.

`fit` is the place to start. It checks the history (`_history`, `_labels`, `_plausibility`), sorts
its weeks into levels (`_levels`), and hands the outcomes of each week (`_program`) to Rust.
"""

from endvalue.fitting.fit import fit_water_values
from endvalue.fitting.market import Market
from endvalue.fitting.model import FittedModel
from endvalue.fitting.simulation import Simulation

__all__ = ["FittedModel", "Market", "Simulation", "fit_water_values"]
