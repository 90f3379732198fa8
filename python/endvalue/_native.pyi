from collections.abc import Sequence
from os import PathLike

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "MAX_POINTS",
    "MAX_VVERD_BYTES",
    "__version__",
    "balanced_sizes",
    "encode_vverd",
    "layer_sizes",
    "read_vverd",
]

__version__: str
MAX_POINTS: int
MAX_VVERD_BYTES: int

def read_vverd(path: str | PathLike[str]) -> tuple[NDArray[np.float64], int, float]: ...
def encode_vverd(table: NDArray[np.float64], first_week: int, interest_rate: float) -> bytes: ...
def layer_sizes(
    max_volume: NDArray[np.float64],
    energy_equivalent: NDArray[np.float64],
    regulation: NDArray[np.float64],
    area: NDArray[np.uintp],
    layers: Sequence[int],
    lower: NDArray[np.float64],
    upper: NDArray[np.float64],
    limit_row: Sequence[int],
    taper: NDArray[np.float64],
    goal_filling: NDArray[np.float64],
    threads: int | None,
    sizes: NDArray[np.float64],
) -> None: ...
def balanced_sizes(
    max_volume: NDArray[np.float64],
    energy_equivalent: NDArray[np.float64],
    regulation: NDArray[np.float64],
    running_time: NDArray[np.float64],
    area: NDArray[np.uintp],
    layers: Sequence[int],
    lower: NDArray[np.float64],
    upper: NDArray[np.float64],
    limit_row: Sequence[int],
    melt: NDArray[np.float64],
    winter: NDArray[np.float64],
    threads: int | None,
    sizes: NDArray[np.float64],
) -> None: ...
