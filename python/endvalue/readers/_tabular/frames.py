"""pandas objects as grids, without importing pandas."""

from typing import Any

import numpy as np

from endvalue.errors import InputError
from endvalue.readers._tabular.grid import Cell, Grid, Row, holds_anything
from endvalue.size_limits import MAX_CELLS, check_size


def counts_from_zero(labels: Any) -> bool:
    """Whether an axis has the labels that pandas gives when the user gives none."""
    plain = labels.nlevels == 1 and labels.name is None and labels.dtype.kind == "i"
    return plain and labels.tolist() == list(range(len(labels)))


def cell_of(value: object) -> Cell:
    """A value from pandas or a spreadsheet. True and dates become text, so are no numbers."""
    if isinstance(value, bool | np.bool_):
        return str(value)
    if isinstance(value, int | np.integer):
        return int(value)
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else float(value)
    return "" if value is None else str(value)


def cells_of(values: Any) -> list[Cell]:
    """A Series or an Index."""
    pairs = zip(values.tolist(), values.isna().tolist(), strict=True)
    return ["" if missing else cell_of(value) for value, missing in pairs]


def frame_grid(frame: Any, source: str = "the DataFrame") -> Grid:
    """The header, then the rows. An index that the user has set comes first, as columns."""
    check_size(f"{source}: cells", frame.size, MAX_CELLS)
    if frame.columns.nlevels > 1:
        raise InputError(f"{source} has {frame.columns.nlevels} levels of columns; give it one")
    index, labels = frame.index, cells_of(frame.columns)
    levels = [] if counts_from_zero(index) else range(index.nlevels)
    # set_index(drop=False) leaves the same column twice.
    levels = [n for n in levels if index.names[n] is None or index.names[n] not in labels]
    columns = [cells_of(index.get_level_values(n)) for n in levels]
    columns += [cells_of(frame.iloc[:, n]) for n in range(len(labels))]
    rows: list[Row] = [[*(cell_of(index.names[n]) for n in levels), *labels]]
    lines: list[object] = [None]
    empty = []
    for label, row in zip(index.tolist(), zip(*columns, strict=True), strict=False):
        if holds_anything(row):
            rows.append(row)
            lines.append(label)
        else:
            empty.append(label)
    labelled = not counts_from_zero(frame.columns)
    return Grid(
        source, rows, lines, "index", index_columns=len(levels), labelled=labelled, empty_rows=empty
    )
