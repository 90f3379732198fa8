"""Volumes that a table gives as energy or as a share, and figures that suggest another unit."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from endvalue._base import units
from endvalue._base.arrays import Floats
from endvalue._tables.headers import holds_levels, rename_advice
from endvalue._tables.table import CheckedColumns, Table
from endvalue.errors import InputWarning, warn

_UNIT_IN_TITLE = re.compile(r"(?i)(?:\b(?:in|i) |[(\[])(?=(%|\w+\b)(?!\s*(?:/|per|pr)))")
_ROUNDING = 1e-12

_HIGHEST_EQUIVALENT, _LOWEST_EQUIVALENT = 10, 0.005
_HIGHEST_MEDIAN_REGULATION = 10
# The Amazon carries about 200,000 m³/s, which is under 7 million Mm³ a year.
_HIGHEST_INFLOW, _HIGHEST_DISCHARGE = 7e6, 2.5e5
_OUR_UNITS = {
    "max_volume": "Mm3",
    "energy_equivalent": "kWh/m3",
    "regulation": "years",
    "annual_inflow": "Mm3",
    "min_volume": "Mm3",
    "max_limit": "Mm3",
    "volume": "Mm3",
    "max_discharge": "m3/s",
}


def _is_energy(table: Table, column: str) -> bool:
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
    if _is_energy(table, column):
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


def _other_unit_nearby(table: Table, column: str) -> str | None:
    """A unit of energy, or a share, that a volume column without its own may be meant to have."""
    if _is_energy(table, "max_volume"):
        return table.stated_unit("max_volume")
    wanted = ["GWh"] if column in ("max_volume", "annual_inflow") else ["GWh", "%"]
    words = _UNIT_IN_TITLE.findall(table.notes)
    return next((word for word in words for unit in wanted if units.converts(word, unit)), None)


def warn_of_water(table: Table) -> None:
    """For the volumes of reservoirs that count GWh, since their table has no energy equivalent."""
    for column in table.columns:
        if units.converts(table.stated_unit(column), "Mm³"):
            advice = rename_advice(table.heading(column), f"{column} (GWh)")
            warn(
                InputWarning(
                    f"{table.header_place}: {column} counts water, but is taken as GWh like the "
                    "reservoirs' max_volume. Give them the column energy_equivalent, or say that "
                    f"these figures are GWh ({advice})"
                )
            )


def warn_of_units(table: Table, figures: Mapping[str, Floats]) -> None:
    """`figures` has max_volume and any other columns, in our units. A stated unit is trusted."""
    doubts = {}
    for column, row, doubt, likely in _find_doubts(table, figures):
        if table.has(column) and not table.stated_unit(column):
            name = "filling" if column == "volume" and units.converts(likely, "%") else column
            advice = rename_advice(table.heading(column), f"{name} ({likely})")
            other = "" if likely == _OUR_UNITS[column] else f", or for example as {likely}"
            doubts[column] = (
                f"{table.describe(column, [(row, doubt)])[0]}; state the unit in the heading, as "
                f"{_OUR_UNITS[column]} if that is right{other} ({advice})"
            )
        elif column == "energy_equivalent" and figures[column][row] > _HIGHEST_EQUIVALENT:
            doubts[column] = table.describe(column, [(row, f"{doubt}; check the unit")])[0]
    if doubts:
        warn(InputWarning(". Also, ".join(doubts.values())))


def _find_doubts(
    table: Table, figures: Mapping[str, Floats]
) -> Iterator[tuple[str, int, str, str]]:
    """The column, a row that shows the doubt, the doubt, and a more likely unit."""
    for column, values in figures.items():
        given = np.isfinite(values) & (values > 0)
        if not given.any():
            continue
        row = int(np.where(given, values, 0).argmax())
        is_water = table.has(column) and _OUR_UNITS[column] == "Mm3"
        if is_water and holds_levels(table.heading(column)):
            yield column, row, f"{values[row]:g} is read as Mm³, but may be a level in m", "Mm3"
        elif found := _judge(column, values[given], figures["max_volume"][given]):
            yield column, row, f"{values[row]:g} {found[0]}", found[1]
        elif _OUR_UNITS[column] == "Mm3" and (other := _other_unit_nearby(table, column)):
            yield column, row, f"read as Mm³, though the table also speaks of {other}", other


def _judge(column: str, values: Floats, max_volume: Floats) -> tuple[str, str] | None:
    """What is odd about a column's positive figures, and a unit that would explain it."""
    highest = values.max()
    if column == "energy_equivalent" and highest > _HIGHEST_EQUIVALENT:
        return "GWh/Mm³ needs a fall of over 3,600 m", "MWh/Mm3"
    if column == "energy_equivalent" and highest < _LOWEST_EQUIVALENT:
        return "GWh/Mm³ is the highest, and means a fall of under 2 m", "MWh/m3"
    if column == "regulation" and _median(values) > _HIGHEST_MEDIAN_REGULATION:
        return "years to fill a reservoir, and over 10 for most", "%"
    if column == "annual_inflow" and highest > _HIGHEST_INFLOW:
        return "Mm³ a year is more than any river carries", "m3"
    if column == "max_discharge" and highest > _HIGHEST_DISCHARGE:
        return "m³/s is more than any river carries", "l/s"
    # One or two small figures may be right, unless every reservoir is large.
    are_large = max_volume.min() >= 50 or (len(values) > 2 and max_volume.max() >= 10)
    is_share = column == "max_limit" or (column in ("min_volume", "volume") and values.min() < 1)
    if is_share and highest <= 1 and are_large:
        return "Mm³ is the highest figure, at which the reservoirs are almost empty", "fraction"
    if column == "max_limit" and highest <= 100 and max_volume.min() >= 500:
        return "Mm³ is the highest limit, which leaves the reservoirs almost empty", "%"
    # A figure such as 9999 in every row is a way to write "no limit".
    if column == "max_limit" and (values > 100 * max_volume).all() and values.min() < highest:
        return "Mm³, like every limit, is over 100 times the reservoir's volume", "1000 m3"
    return None


def _median(values: Floats) -> float:
    """`np.median` would load NumPy's masked arrays, which takes a twentieth of a short run."""
    return float(np.sort(values)[[(len(values) - 1) // 2, len(values) // 2]].mean())
