"""Checks the fillings of a table of water values, the direction of its curves, and its weeks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from endvalue._base import units
from endvalue._base.arrays import Floats
from endvalue._inputs.curves import ROUNDING, upside_down
from endvalue._tables.grid import Grid, text_of
from endvalue._tables.headers import rename_advice
from endvalue._tables.number_cells import is_number
from endvalue._tables.table import CheckedColumns, Table
from endvalue.errors import InputError, InputWarning, listing, warn
from endvalue.readers._value_options import ValueOptions
from endvalue.size_limits import MAX_POINTS, MAX_TABLE_VALUES, check_size
from endvalue.water_values import WaterValues

# Fillings may lie this share of a step from even ones, so that 33 and 67 can stand for thirds.
_SLACK = 0.02
_MOST_STEPS = 1000

DAYS = (365, 366)


class Fillings(NamedTuple):
    """The fillings of a table's values."""

    numbers: NDArray[np.intp]
    """For each value, the position of its filling in `shares`."""
    shares: Floats
    """The distinct fillings, rising from 0 to 1."""
    remarks: list[str]


def read_fillings(fillings: Floats, unit: str, place: str) -> Fillings:
    """Without a unit, the largest filling shows whether they are per cent or fractions."""
    points, numbers = np.unique(fillings, return_inverse=True)
    check_size(f"{place}: fillings", len(points), MAX_POINTS)
    stated, remarks = not units.states_nothing(unit), []
    if units.converts(unit, "GWh"):
        full, span = points[-1], f"0 to the area's capacity ({unit})"
        remarks.append(f"the largest filling, {full:g} {unit}, is taken as full")
    elif stated:
        try:
            full = 100 / units.factor(unit, "%")
        except InputError as error:
            raise InputError(f"{place}: fillings: {error} or GWh") from None
        span = f"0 to {full:g} ({unit})"
    else:
        full, span = 1.0 if points[-1] < 2 else 100.0, "0 to 100 % or from 0 to 1"
    if len(points) < 2 or abs(points[0]) > 1e-8 * full or abs(points[-1] - full) > 1e-4:
        hint = "; if they are energy, say so, as in 'fill (GWh)'"
        raise InputError(
            f"{place}: fillings must run from {span}, but run from {points[0]:g} to {points[-1]:g}"
            + (hint if points[-1] > 101 and not stated else "")
        )
    shares = points / full
    if not are_even(shares):
        remarks.append(
            f"the {len(shares)} fillings are unevenly spaced, and are interpolated onto "
            f"{_count_steps(shares) + 1} even points"
        )
    return Fillings(numbers, shares, remarks)


def are_even(shares: Floats) -> bool:
    """Whether rising fillings from 0 to 1 are evenly spaced, but for rounding."""
    even = np.linspace(0, 1, len(shares))
    return bool(np.abs(shares - even).max() <= _SLACK * even[1])


def _count_steps(shares: Floats) -> int:
    """The fewest even steps whose ends include every filling, or else the most allowed."""
    for steps in range(len(shares) - 1, _MOST_STEPS):
        if np.abs(shares * steps - np.round(shares * steps)).max() <= 1e-6:
            return steps
    return _MOST_STEPS


def on_even_grid(curves: Floats, shares: Floats) -> Floats:
    """Curves at `shares` along the last axis, as curves at evenly spaced fillings."""
    if are_even(shares):
        return curves
    steps = _count_steps(shares)
    check_size("interpolated water values", curves[..., 0].size * (steps + 1), MAX_TABLE_VALUES)
    places = shares * steps
    # Rounding must not move a given value off its grid point.
    places = np.where(np.abs(places - places.round()) <= 1e-6, places.round(), places)
    grid = np.arange(steps + 1)
    return np.apply_along_axis(lambda curve: np.interp(grid, places, curve), -1, curves)


def check_direction(water_values: WaterValues, options: ValueOptions) -> WaterValues:
    """Refuse a table in which no curve falls and some rise. Single rises wait until used."""
    curves = water_values.table.reshape(-1, water_values.points)
    sign = "no value is above 0, so if they are the gradient of a cost, change their sign"
    sloping = np.ptp(curves, axis=1) > ROUNDING * np.abs(curves).max(axis=1)
    if sloping.any() and upside_down(curves)[sloping].all():
        first = int(sloping.argmax())
        row, *levels = np.unravel_index(first, water_values.table.shape[:-1])
        place = water_values.place(water_values.first_week + int(row), [*map(float, levels)])
        advice = sign if curves.max() <= 0 else "check the fillings, or the order (order=, --order)"
        raise InputError(
            f"{place}: the curve is upside down, like the rest of the table: it rises from "
            f"{curves[first, 0]:g} when empty to {curves[first, -1]:g} when full. Water values "
            f"must fall from empty to full; {advice}"
        )
    if options.order is None and curves.max() <= 0 and (curves < 0).mean() > 0.5:
        advice = "If water is a burden, confirm the order of the fillings (order=, --order)"
        warn(InputWarning(f"{water_values.source}: {sign}, and not their order. {advice}"))
    return water_values


def check_wide_table(
    columns: CheckedColumns,
    grid: Grid,
    positions: Sequence[int],
    fillings: Floats,
    values: Floats,
    options: ValueOptions,
) -> None:
    """Add to `columns.problems`. The `fillings` stand at `positions`, above `values`."""
    table = columns.table
    if positions[0] == 0 and not grid.is_frame and _has_stray_corner(fillings):
        columns.problems.append(
            f"{table.header_place}: the first heading, {table.headings[0]!r}, is out of line with "
            "the other fillings; name that column week if it holds the weeks, or sort the columns"
        )
    if not table.has("week"):
        _check_without_weeks(columns, positions, options)
        # In a file of pairs without a header, a first row of 0 and 100 looks like a header.
        if _are_pairs(np.vstack([fillings, values]) if grid.labelled else values):
            columns.problems.append(
                f"{table.source}: the rows look like pairs of filling and value; head the columns "
                "fill and value, or add a week column if the rows are weeks"
            )
    if not columns.problems:
        _warn_of_skipped_fillings(table, positions)


def _are_pairs(rows: Floats) -> bool:
    """Whether the first of two columns runs over all fillings, and the second against it."""
    if len(rows) < 3 or rows.shape[1] != 2 or sorted(rows[[0, -1], 0]) not in ([0, 1], [0, 100]):
        return False
    fillings, values = rows[:: 1 if rows[0, 0] == 0 else -1].T
    return bool((np.diff(fillings) > 0).all() and (np.diff(values) <= 0).all())


def _has_stray_corner(fillings: Floats) -> bool:
    """Whether the first heading alone makes the fillings uneven and out of order."""
    if len(fillings) < 3 or not np.isfinite(fillings).all():
        return False
    rest = fillings[1:]
    in_order = len(set(np.sign(np.diff(rest)))) == 1
    inside = rest.min() < fillings[0] < rest.max()
    return bool(in_order and inside and not are_even(np.sort(fillings) / np.abs(fillings).max()))


def _warn_of_skipped_fillings(table: Table, positions: Sequence[int]) -> None:
    """A mistyped filling is no number, and the curve would be drawn straight past its column."""
    among = [n for n in table.unused(positions) if positions[0] < n < positions[-1]]
    skipped = [table.headings[n] for n in among if any(map(is_number, table.cells(n)))]
    if skipped:
        warn(
            InputWarning(
                f"{table.header_place}: {listing(skipped)} stands among the fillings but is no "
                f"number, so its column is ignored; give it its filling "
                f"({rename_advice(skipped[0], 'FILLING')}), or leave it out "
                f"({rename_advice(skipped[0], '')})"
            )
        )


def _check_without_weeks(
    columns: CheckedColumns, positions: Sequence[int], options: ValueOptions
) -> None:
    """Rows count as weeks, so refuse what suggests that they are something else."""
    table = columns.table
    counting = [str(week) for week in range(1, len(table) + 1)]
    for position in table.unused(positions):
        texts = list(map(text_of, table.cells(position)))
        heading = table.headings[position]
        counts_rows = texts == counting and options.first_week in (None, 1)
        if any(texts) and not counts_rows:
            which = f"column {heading!r}" if heading else "a column or index without a name"
            columns.problems.append(
                f"{table.header_place}: {which} is no filling, and there is no week column; name "
                f"it week if it holds the weeks ({rename_advice(heading, 'week')}), or remove it"
            )
    table.check_consecutive()
    if len(table) in DAYS:
        columns.problems.append(
            f"{table.source}: {len(table)} rows look like days; add a week column if they are "
            "weeks, or remove the header if this is an Antares table"
        )
