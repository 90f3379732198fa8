"""The objects of pandas, polars and xarray as grids, without importing those libraries."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from endvalue._base.extras import is_instance
from endvalue._base.headings import price_units_in
from endvalue._base.labels import pandas_axis
from endvalue._base.units import is_unit
from endvalue._tables.grid import Cell, Cells, Grid, Row, Rows, holds_anything
from endvalue._tables.headers import names_in
from endvalue.errors import InputError, listing
from endvalue.size_limits import MAX_CELLS, MAX_ROWS, check_size

_EXACT = 2**53
"""A float holds every whole number up to this one."""
# Dimensions that count from 0, and so need no labels.
_LEVELS = ("price_level", "snow_level", "inflow_level")
KEYS_OF_CURVES = ("area", "week", *_LEVELS)


def counts_from_zero(labels: Any) -> bool:
    """Whether an axis has the labels that pandas gives when the user gives none."""
    return labels.dtype.kind == "i" and pandas_axis(labels).is_unlabelled


def cell_of(value: object) -> Cell:
    """A value from pandas or a spreadsheet. True and dates become text, so are no numbers."""
    if isinstance(value, bool | np.bool_):
        return str(value)
    if isinstance(value, int | np.integer):
        # A long id would lose digits as a float.
        return int(value) if abs(int(value)) <= _EXACT else str(value)
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else float(value)
    return "" if value is None else str(value)


def cells_of(values: Any) -> list[Cell]:
    """A pandas Series or Index, or a polars Series."""
    if not hasattr(values, "isna"):
        return list(map(cell_of, values.to_list()))
    pairs = zip(values.tolist(), values.isna().tolist(), strict=True)
    return ["" if missing else cell_of(value) for value, missing in pairs]


def _to_column(values: Any) -> Cells:
    """The same as `cells_of`, without a Python object for each number or time."""
    is_pandas = hasattr(values, "isna")
    if is_pandas and str(values.dtype).startswith("datetime64") and not values.hasnans:
        return _times_to_column(values.array)
    if values.dtype.kind in "fiu" if is_pandas else values.dtype.is_numeric():
        numbers = values.to_numpy()
        if numbers.dtype.kind in "fiu" and not (np.abs(numbers.astype(float)) >= _EXACT).any():
            return Cells.of_numbers(numbers.astype(float))
    return Cells.of(cells_of(values))


def _times_to_column(times: Any) -> Cells:
    """What follows the day in a time's text depends only on its time of day and UTC offset."""
    clock = times.tz_localize(None).to_numpy()
    days = clock.astype("datetime64[D]")
    offsets = (clock - times.to_numpy(clock.dtype)) // np.timedelta64(1, "s")
    keys = (clock - days).astype(np.int64) + 1j * offsets
    _, firsts, rest_codes = np.unique(keys, return_index=True, return_inverse=True)
    rests = np.array([" " + str(times[n]).partition(" ")[2] for n in firsts], dtype=bytes)
    days, day_codes = np.unique(days, return_inverse=True)
    day_texts = np.array(np.datetime_as_string(days).tolist(), dtype=bytes)
    return Cells.of_bytes(np.char.add(day_texts[day_codes], rests[rest_codes]))


def frame_grid(frame: Any, source: str = "the DataFrame") -> Grid:
    """The header, then the rows."""
    if is_instance(frame, "xarray", "DataArray", "Dataset"):
        frame = _xarray_frame(frame, source)
    else:
        check_size(f"{source}: rows", len(frame), MAX_ROWS)
    check_size(f"{source}: cells", math.prod(frame.shape), MAX_CELLS)
    if is_instance(frame, "polars", "DataFrame"):
        return _grid_of(source, list(frame.columns), list(map(_to_column, frame.get_columns())))
    return _pandas_grid(frame, source)


def _xarray_frame(data: Any, source: str) -> Any:
    """A row for each cell, with a column for each coordinate and variable."""
    check_size(f"{source}: cells", math.prod(data.sizes.values()) * len(data.sizes), MAX_CELLS)
    unlabelled = [x for x in data.dims if x not in data.coords and not names_in([x], _LEVELS)]
    is_array = not hasattr(data, "data_vars")
    if not data.dims or (is_array and unlabelled):
        raise InputError(
            f"{source} has no coordinates for {listing(unlabelled) or 'any dimension'}; assign "
            "them, or pass its values to WaterValues(...)"
        )
    if is_array:
        units = data.attrs.get("units") or "".join(price_units_in(str(data.name))[:1])
        data = data.assign_attrs(units=units).to_dataset(name="value")
    headings = {}
    for name, variable in data.variables.items():
        unit = str(variable.attrs.get("units", ""))
        if unit and (name in data.data_vars or is_unit(unit)):
            headings[name] = f"{name} ({unit})"
    frame = data.to_dataframe()
    index_names = [headings.get(name, name) for name in frame.index.names]
    return frame.rename(columns=headings).rename_axis(index_names)


def _pandas_grid(frame: Any, source: str) -> Grid:
    """An index that the user has set comes first, as columns."""
    if frame.columns.nlevels > 1:
        raise InputError(f"{source} has {frame.columns.nlevels} levels of columns; give it one")
    # Columns that are weeks or levels would pass for fillings, if they were 0 and 1.
    if names_in([cell_of(frame.columns.name)], KEYS_OF_CURVES):
        frame = frame.melt(ignore_index=False, value_name="value")
    index, labels = frame.index, cells_of(frame.columns)
    levels = [] if counts_from_zero(index) else range(index.nlevels)
    # set_index(drop=False) leaves the same column twice.
    levels = [n for n in levels if index.names[n] is None or index.names[n] not in labels]
    columns = [_to_column(index.get_level_values(n)) for n in levels]
    columns += [_to_column(frame.iloc[:, n]) for n in range(len(labels))]
    header = [*(cell_of(index.names[n]) for n in levels), *labels]
    labelled = not counts_from_zero(frame.columns)
    grid = _grid_of(source, header, columns)
    return replace(grid, index=index, index_columns=len(levels), labelled=labelled)


def _grid_of(source: str, header: Row, columns: list[Cells]) -> Grid:
    rows = Rows.of_columns(header, columns)
    kept = rows.where_any(holds_anything)
    kept[0] = True
    lines = np.arange(-1, len(rows) - 1)
    return Grid(source, rows.take(kept), lines[kept], "index", empty_lines=lines[~kept].tolist())
