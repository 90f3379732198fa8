"""The target reservoir method in plain Python, as a yardstick for the fast solver.

It shares no code with the rest of the package and is meant to be read beside SINTEF's
specification. Given `fractions.Fraction` inputs, every result is exact.
"""

from .equations import damping_range, solve_equations
from .specification import (
    Reservoir,
    Seasons,
    algorithm_1,
    algorithm_2,
    anchors,
    layer_sizes,
    layer_values,
    monotone,
    target_volumes,
)
from .vverd import Table, read_vverd

__all__ = [
    "Reservoir",
    "Seasons",
    "Table",
    "algorithm_1",
    "algorithm_2",
    "anchors",
    "damping_range",
    "layer_sizes",
    "layer_values",
    "monotone",
    "read_vverd",
    "solve_equations",
    "target_volumes",
]
