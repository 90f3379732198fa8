"""Checks that a wide table's columns are fillings, and its rows weeks."""

from collections.abc import Sequence

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._tables.grid import LEFT_OUT, Grid, text_of
from endvalue._tables.headers import rename_advice
from endvalue._tables.number_cells import is_number
from endvalue._tables.table import CheckedColumns, Table
from endvalue.errors import InputWarning, listing, warn
from endvalue.readers._study.fillings import are_even
from endvalue.readers._study.value_options import ValueOptions

DAYS = (365, 366)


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
    used = {*positions, *(column.position for column in table.columns.values())}
    skipped = [
        table.headings[n]
        for n in range(positions[0], positions[-1])
        if n not in used and table.headings[n] != LEFT_OUT and any(map(is_number, table.cells(n)))
    ]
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
    used = {*positions, *(column.position for column in table.columns.values())}
    counting = [str(week) for week in range(1, len(table) + 1)]
    for position in sorted(set(range(len(table.headings))) - used):
        texts = list(map(text_of, table.cells(position)))
        heading = table.headings[position]
        counts_rows = texts == counting and options.first_week in (None, 1)
        if any(texts) and heading != LEFT_OUT and not counts_rows:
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
