"""The units of a history: energy or power for inflow, demand and supply, and money for prices."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from endvalue._base.arrays import Floats
from endvalue._base.units import money_conflict, most_telling, unit_factor
from endvalue.errors import InputError, listing
from endvalue.readers._table import column_units
from endvalue.readers._table.headers import split_heading
from endvalue.readers._table.table import Table

_IN_ONE_GWH = {"k": 1e6, "m": 1e3, "g": 1.0, "t": 1e-3}
_HOURS = {
    **dict.fromkeys(("h", "hr", "hour", "time", "timme"), 1),
    **dict.fromkeys(("d", "day", "dag", "døgn", "dygn"), 24),
    **dict.fromkeys(("w", "wk", "week", "uke", "veke", "vecka"), 168),
}
_PER = r"\s*/\s*|[\s_]+(?:per|pr\.?|a)[\s_]+"
# A figure before the unit and any period after it belong to it, and so make it unknown.
_ENERGY_IN_TEXT = re.compile(
    rf"(?<![^\W_])(?:(?:10+|mill\w*\.?|tusen|thousand)[\s_]*)?[kmgt]wh?"
    rf"(?:(?:{_PER})[^\W_]+|_(?:{'|'.join(_HOURS)}))?(?![^\W_])",
    re.IGNORECASE,
)
_ENERGY = re.compile(rf"(?:in )?([kmgt])w(?:(h)(?:(?:{_PER}|_)(\w+))?)?", re.IGNORECASE)
# "Tokke, 430 MW" gives a plant's size, not the table's unit; a year or a scale is no size.
_SIZE_IN_TEXT = re.compile(r"(?i)(?<![\d.,])(?!(?:10+|19\d\d|20\d\d)\b)\d[\d.,]* ?[kmgt]wh?\b")
_VOLUME_IN_TEXT = re.compile(r"(?<![^\W_])[a-z]?m\^?3(?:[/_]?s)?(?![^\W_])", re.IGNORECASE)


class EnergyUnit(NamedTuple):
    in_one_gwh: float
    hours: int | None
    """The time that a figure is for, which is 1 for power; None if that is its row's own."""

    def divisor(self, hours: Floats | float) -> Floats | float:
        """What to divide a figure by for the GWh in a period of this length."""
        return self.in_one_gwh if self.hours is None else self.in_one_gwh * self.hours / hours


def parse_energy_unit(text: str, place: str) -> EnergyUnit:
    match = _ENERGY.fullmatch(str(text).strip().lower())
    if match and (not match[3] or match[3] in _HOURS):
        hours = _HOURS.get(match[3]) if match[2] else 1
        return EnergyUnit(_IN_ONE_GWH[match[1]], hours)
    raise InputError(
        f"{place}: expected energy or power, such as GWh, MWh, GWh/week or MW, found {text!r}. "
        "A volume of water must first be multiplied by its energy equivalent"
    )


def remove_units(heading: str) -> str:
    """What a heading names, whichever way it states its unit."""
    stem = re.sub(r"(?i)(?:[^\W\d_]+|[€$£])(?:/|_per_| per )[kmg]wh", "", split_heading(heading)[0])
    return _ENERGY_IN_TEXT.sub("", stem)


def _energy_units_in(text: str) -> list[str]:
    text = unicodedata.normalize("NFKC", text)
    without_money = re.sub(rf"(?i)(?:{_PER})[kmg]wh", "", text)
    return _ENERGY_IN_TEXT.findall(without_money) or _VOLUME_IN_TEXT.findall(text)


def units_of_columns(
    table: Table, positions: Sequence[int], rows: Sequence[int], money: bool
) -> list[str]:
    """Those in the columns' headings, below them, and in some rows of a unit column."""
    find = column_units.money_units if money else _energy_units_in
    units = []
    for position in positions:
        heading = table.headings[position]
        units += [split_heading(heading)[1], *find(heading), table.unit_row.get(position, "")]
    if table.has("unit"):
        cells = table.texts("unit")
        units += {cells[row] for row in rows}
    units = [unit for unit in units if not column_units.states_nothing(unit)]
    return sorted({column_units.whole_money_unit(unit) if money else unit for unit in units})


def units_of_title(table: Table, money: bool) -> list[str]:
    if money:
        return sorted(set(column_units.money_units(table.notes)))
    return sorted(set(_energy_units_in(_SIZE_IN_TEXT.sub("", table.notes))))


def settle_energy_unit(
    stated: Sequence[str], given: str | None, hours: float, place: str
) -> EnergyUnit | None:
    """The unit that all agree on for periods of this length; None if none is known."""
    units = {text: parse_energy_unit(text, place) for text in [*stated, given] if text is not None}
    if len({unit.divisor(hours) for unit in units.values()}) > 1:
        raise _mixed_units(stated, given, place)
    return next(iter(units.values()), None)


def settle_money_unit(stated: Iterable[str], given: str | None, place: str) -> str | None:
    """The unit that all agree on; None if none is known."""
    stated = list(stated)
    units = stated if given is None else [*stated, given]
    try:
        factors = set(map(unit_factor, units))
    except InputError:
        raise InputError(
            f"{place}: expected money per energy, such as EUR/MWh, found {listing(units)}"
        ) from None
    if len(factors) > 1 or money_conflict(units):
        raise _mixed_units(stated, given, place)
    return most_telling(units) if units else None


def _mixed_units(stated: Sequence[str], given: str | None, place: str) -> InputError:
    also = "" if given is None else f", and the unit given is {given!r}"
    return InputError(
        f"{place}: mixed units; the table states {listing(stated)}{also}. Bring the figures to one "
        "unit, and state only that"
    )
