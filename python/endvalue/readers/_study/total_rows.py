"""Leaves out rows of sums, which would double an area's energy if read as reservoirs."""

import re

import numpy as np

from endvalue._base.names import name_key
from endvalue._tables.table import CheckedColumns, Table
from endvalue.errors import InputWarning, warn

_WORD = r"(grand |sub|del)?(total(t|s|sum|summa)?|sum(ma)?|i ?alt|til sammen|yhteensä)"
STARTS_AS_TOTAL = re.compile(r"(grand |sub)?(total[ts]?|sum(ma)?|i alt|yhteensä)\b.*", re.I)
_MAY_BE_TOTAL = re.compile(rf"|.*\b{_WORD}\b.*", re.IGNORECASE)
# The figures that a sheet shows are rounded, so they need not add up exactly.
_ROUNDING = 0.005


def leave_out_totals(table: Table) -> None:
    """Drop rows that are named as sums, or have no name, and whose max_volume adds up."""
    columns = CheckedColumns(table)
    names = columns.texts("name")
    candidates = [row for row, name in enumerate(names) if _MAY_BE_TOTAL.fullmatch(name)]
    if not candidates or len(candidates) == len(names):
        return
    volumes = columns.figures("max_volume", table.stated_unit("max_volume"))
    if any(names[row] for row in candidates):
        # With a figure missing, the sums would be refused too, which hides the cause.
        columns.problems.check("the reservoirs")
    areas = np.array([name_key(area) for area in columns.texts("area")])
    parts = np.nan_to_num(volumes)
    parts[candidates] = 0
    totals, previous = [], 0
    for row in candidates[:1000]:
        # The row may sum the whole table, its own area, or the rows since the last sum.
        sums = np.array([parts.sum(), parts[areas == areas[row]].sum(), parts[previous:row].sum()])
        if volumes[row] > 0 and (np.abs(sums - volumes[row]) <= _ROUNDING * volumes[row]).any():
            totals.append(row)
        previous = row
    if totals:
        found = ", ".join(f"{names[row]!r} on {table.line(row)}" for row in totals)
        table.remark(f"left out as sums: {found}")
        warn(
            InputWarning(
                f"{table.source}: left out, since max_volume is the sum of other rows: {found}. "
                "Remove such rows, or give them another name if they are reservoirs"
            )
        )
        table.leave_out(totals)
