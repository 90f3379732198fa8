"""Every method in plain Python, as a yardstick for the fast solver.

It uses the standard library alone, and shares no code with the rest of the package. Read
`specification` beside SINTEF's public description of the method, which
docs/explanation/method.md links to, and `balanced` beside
docs/explanation/choosing-a-method.md. Given `fractions.Fraction` inputs, every result but those
of the balanced rule is exact.
"""

from .balanced import balanced_volumes
from .blends import blend_weeks
from .equations import damping_range, solve_equations
from .inputs import Reservoir, Seasons
from .specification import (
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
    "balanced_volumes",
    "blend_weeks",
    "damping_range",
    "layer_sizes",
    "layer_values",
    "monotone",
    "read_vverd",
    "solve_equations",
    "target_volumes",
]
