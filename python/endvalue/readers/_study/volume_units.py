"""Volumes that a table gives as stored energy, or as a share of the reservoir."""

import re

import numpy as np

from endvalue._base import units
from endvalue._base.arrays import Floats
from endvalue._tables.table import CheckedColumns, Table

_AFTER_IN = re.compile(r"\b(?:in|i) (?=(\w+)\b(?!\s*(?:/|per|pr)))", re.IGNORECASE)
_ROUNDING = 1e-12


def is_energy(table: Table, column: str) -> bool:
    return units.converts(table.stated_unit(column), "GWh/year")


def read_volumes(
    columns: CheckedColumns,
    column: str,
    equivalent: Floats,
    max_volume: Floats | None = None,
    *,
    unit: str = "Mm³",
    required: bool = False,
    unbounded: bool = False,
) -> Floats:
    """A column in `unit`, with NaN for empty cells.

    `equivalent` and `max_volume` are those of each row's reservoir. The second is for limits.
    """
    table = columns.table
    if is_energy(table, column):
        wanted = unit.replace("Mm³", "GWh")
        energy = columns.figures(column, wanted, required=required, unbounded=unbounded)
        impossible = (equivalent == 0) & (energy > 0) & np.isfinite(energy)
        columns.refuse(column, impossible, "Mm³, since the energy equivalent is 0")
        with np.errstate(all="ignore"):
            volumes = np.where(energy == 0, 0.0, energy / equivalent)
        table.remark(f"{column} is divided by the energy equivalent to give {unit}")
        if max_volume is None:
            return volumes
        # A limit at the full volume must not pass it by rounding.
        return np.where(np.isclose(volumes, max_volume, _ROUNDING, 0), max_volume, volumes)
    if max_volume is not None and units.converts(table.stated_unit(column), "%"):
        percent = columns.figures(column, "%", percent=True)
        columns.refuse(column, percent > 100, "at most 100 %")
        table.remark(f"{column} is a share of max_volume")
        return max_volume * (percent / 100)
    return columns.figures(column, unit, required=required, unbounded=unbounded)


def energy_unit_nearby(table: Table) -> str | None:
    """A unit of energy that a volume column without a unit of its own may be meant to share."""
    if is_energy(table, "max_volume"):
        return table.stated_unit("max_volume")
    words = _AFTER_IN.findall(table.notes)
    return next((word for word in words if units.converts(word, "GWh")), None)
