"""Tells which of our tables a grid holds."""

from typing import Literal, TypeAlias

import numpy as np

from endvalue.readers._tables import limit_table, reservoir_table, value_table
from endvalue.readers._tabular.grid import Grid, Row, text_of
from endvalue.readers._tabular.headers import names_in
from endvalue.readers._tabular.number_cells import NumberReader, is_number
from endvalue.readers._tabular.table import found_columns

TableKind: TypeAlias = Literal["reservoirs", "limits", "water_values"]
Layout: TypeAlias = Literal["long", "wide", "bare"]

COLUMNS = tuple(
    dict.fromkeys(
        name
        for module in (reservoir_table, limit_table, value_table)
        for name in (*module.REQUIRED, *module.OPTIONAL)
    )
)


def table_kind(grid: Grid) -> TableKind | None:
    """By the columns that only one kind has; a table that lacks others is told so later."""
    found = found_columns(grid, COLUMNS)
    if {"max_volume", "energy_equivalent"} <= found:
        return "reservoirs"
    if "week" in found and found & {"min_volume", "max_limit"}:
        return "limits"
    if {"fill", "value"} <= found:
        return "water_values"
    if found & {"max_volume", "energy_equivalent", "regulation", "annual_inflow"}:
        return None if "week" in found else "reservoirs"
    if found & {"name", "min_volume", "max_limit", "fill", "value"} and len(found) > 1:
        return None
    return "water_values" if value_layout(grid)[0] != "long" else None


def value_layout(grid: Grid, has_order: bool = False) -> tuple[Layout, int]:
    """The layout of water values, and the row of a wide header or of the first bare numbers."""
    if len(found_columns(grid, value_table.REQUIRED)) == 2:
        return "long", 0
    if not grid.labelled and not grid.index_columns:
        ends_at_full = len(grid.rows[0]) in (2, 101) and len(grid.rows) != 366
        return ("wide", 0) if ends_at_full and not has_order else ("bare", 1)
    # A header that names its week column is found even below a title full of numbers.
    for position, row in enumerate(grid.top):
        if names_in(row[:10], value_table.OPTIONAL) and _spans_fillings(row):
            return "wide", position
    for position, row in enumerate(grid.top):
        numbers = [cell for cell in row if is_number(cell)]
        texts = sum(bool(text_of(cell)) for cell in row) - len(numbers)
        if len(numbers) >= 2 and _spans_fillings(numbers):
            # Antares has no header, whatever its first day looks like.
            bare = not texts and len(grid.rows) - position == 365 and len(numbers) == 101
            return "bare" if bare else "wide", position
        if len(numbers) >= 2 and (names_in(row, value_table.OPTIONAL) or grid.is_frame):
            return "wide", position
        if len(numbers) >= 2 and len(numbers) > texts:
            if position and names_in(grid.rows[position - 1], COLUMNS):
                break
            return "wide" if _heads(grid, position) else "bare", position
    return "long", 0


def _values(row: Row) -> list[float]:
    """Roughly: a decimal mark in doubt makes no difference to what a row is."""
    cells = [cell.replace(",", ".") if isinstance(cell, str) else cell for cell in row]
    values, _ = NumberReader(tuple, ".", None).read(cells, percent=True)
    return [float(value) for value in values[~np.isnan(values)]]


def _spans_fillings(row: Row) -> bool:
    values = _values(row)
    return bool(values) and min(values) == 0 and max(values) in (1, 100) and values.count(0) == 1


def _heads(grid: Grid, position: int) -> bool:
    """Whether a row of numbers is a faulty header: it has a label, or runs against the next row."""
    row = grid.rows[position]
    if any("%" in str(cell) for cell in row):
        return True
    below = grid.rows[position + 1 : position + 2]
    first, second = _values(row), _values(below[0]) if below else []
    if len(first) < 2 or len(second) < 2 or len(grid.rows) - position == 365:
        return False
    if len(second) > len(first) and not is_number(row[0]):
        return True
    steps = np.sign(np.diff(np.clip(first, -1e30, 1e30)))
    direction = np.sign(second[-1] - second[0])
    return bool(direction and (steps == -direction).all())
