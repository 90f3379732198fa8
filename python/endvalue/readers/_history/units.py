"""Finds the units that a history table states."""

from collections.abc import Sequence

from endvalue._base.headings import as_price_unit, energy_units_in, price_units_in, read_heading
from endvalue._base.units import settle_energy_unit, settle_money_unit, states_nothing
from endvalue.readers._table.table import Table

__all__ = ["settle_energy_unit", "settle_money_unit"]


def remove_units(heading: str) -> str:
    """What a heading names, whichever way it states its unit."""
    parts = read_heading(heading)
    return f"{parts.word} {parts.remark}"


def units_of_columns(
    table: Table, positions: Sequence[int], rows: Sequence[int], money: bool
) -> list[str]:
    """Those in the columns' headings, below them, and in some rows of a unit column."""
    units = []
    for position in positions:
        units += [*read_heading(table.headings[position]).units, table.unit_row.get(position, "")]
    if table.has("unit"):
        cells = table.texts("unit")
        units += {cells[row] for row in rows}
    return sorted({as_price_unit(x) if money else x for x in units if not states_nothing(x)})


def units_of_title(table: Table, money: bool) -> list[str]:
    return sorted(set(price_units_in(table.notes) if money else energy_units_in(table.notes)))
