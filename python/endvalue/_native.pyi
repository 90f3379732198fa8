from collections.abc import Sequence
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from endvalue._method.solver import System
from endvalue._saved.layer_csv import RowsToWrite
from endvalue._saved.tables import Marks
from endvalue._tables.grid import Cells, Rows
from endvalue.fitting._program import Program
from endvalue.fitting._simulate import Operation

__all__ = [
    "CSV_ROW_BYTES",
    "MAX_POINTS",
    "MAX_VVERD_BYTES",
    "STORED_NUMBER",
    "__version__",
    "balanced_sizes",
    "blend_window",
    "count_byte",
    "decode_vverd",
    "encode_vverd",
    "filling_at",
    "find_column",
    "group_cells",
    "layer_sizes",
    "operate",
    "parse_cells",
    "read_csv_rows",
    "read_vverd",
    "split_cells",
    "sweep_year",
    "value_in_place",
    "write_csv_rows",
]

__version__: str
CSV_ROW_BYTES: int
MAX_POINTS: int
MAX_VVERD_BYTES: int
STORED_NUMBER: int

def read_vverd(path: str | PathLike[str]) -> tuple[NDArray[np.float64], int, float]: ...
def decode_vverd(content: bytes) -> tuple[NDArray[np.float64], int, float]: ...
def encode_vverd(table: NDArray[np.float64], first_week: int, interest_rate: float) -> bytes: ...
def filling_at(curves: NDArray[np.float64], thresholds: Sequence[float]) -> list[float]: ...
def layer_sizes(
    system: System,
    sizes: NDArray[np.float64],
    *,
    regulation: NDArray[np.float64],
    taper: NDArray[np.float64],
    goal_filling: NDArray[np.float64],
    goal_row: Sequence[int] | None = None,
) -> None: ...
def balanced_sizes(
    system: System,
    sizes: NDArray[np.float64],
    *,
    regulation: NDArray[np.float64],
    running_time: NDArray[np.float64],
    melt: NDArray[np.float64],
    winter: NDArray[np.float64],
) -> None: ...
def blend_window(
    system: System,
    sizes: NDArray[np.float64],
    *,
    area: int,
    extra: NDArray[np.float64],
    sources: Sequence[int],
    targets: Sequence[tuple[int, int]],
) -> None: ...
def value_in_place(
    volumes: NDArray[np.float64],
    *,
    starts: NDArray[np.float64],
    sizes: NDArray[np.float64],
    values: NDArray[np.float64],
) -> None: ...
def sweep_year(program: Program, curves: NDArray[np.float64], *, threads: int | None) -> float: ...
def operate(operation: Operation) -> NDArray[np.float64]: ...
def write_csv_rows(
    cases: RowsToWrite,
    out: NDArray[np.uint8],
    *,
    marks: Marks,
    skip_empty: bool,
    threads: int | None,
) -> list[tuple[int, int]]: ...
def read_csv_rows(text: bytes, *, marks: Marks) -> list[dict[str, Any]]: ...
def count_byte(text: bytes, byte: int) -> int: ...
def split_cells(text: bytes, delimiter: int) -> tuple[bytes, list[NDArray[np.uint32]]]: ...
def find_column(
    rows: Rows, chosen: NDArray[np.intp], position: int
) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]: ...
def group_cells(cells: Cells, *, by_shape: bool) -> tuple[NDArray[np.intp], NDArray[np.intp]]: ...
def parse_cells(cells: Cells, marks: NDArray[np.uint8]) -> NDArray[np.float64]: ...
