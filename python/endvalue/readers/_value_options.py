"""Settles the caller's unit, order and first week against what a table states itself.

It also warns of water values whose unit nobody stated.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TypeAlias

from endvalue._base.file_records import FileRecord
from endvalue._base.names import matching_names
from endvalue._base.units import DEFAULT_UNIT, common_money_unit, kind_of, unit_factor
from endvalue._tables.sources import find_beside
from endvalue.errors import InputError, UnitWarning, listing, warn
from endvalue.readers.detd import decode
from endvalue.size_limits import MAX_WEEK
from endvalue.weeks import is_whole

Order: TypeAlias = Literal["empty_to_full", "full_to_empty"]

_CURRENCY_FILE = "currency.txt"
_LONGEST_QUOTE = 200


@dataclass(frozen=True, eq=False, repr=False)
class ValueOptions:
    """None is "not given"."""

    unit: str | Mapping[str, str | None] | None
    order: Order | None
    first_week: int | None
    decimal: str | None
    check_doubts: bool = True
    files: tuple[FileRecord, ...] = ()
    without_unit: list[str] = field(default_factory=list)
    """Collects the areas that got the default unit, for one warning at the end."""

    def __post_init__(self) -> None:
        for unit in self.unit.values() if isinstance(self.unit, Mapping) else [self.unit]:
            if unit is not None:
                unit_factor(unit)
        if self.order not in (None, "empty_to_full", "full_to_empty"):
            raise InputError(
                f"order is {self.order!r}; expected 'empty_to_full' or 'full_to_empty'"
            )
        week = self.first_week
        if week is not None and not (is_whole(week) and 0 <= week <= MAX_WEEK):
            raise InputError(f"first_week is {week!r}; expected a week from 0 to {MAX_WEEK}")

    def given_unit(self, area: str = "") -> str | None:
        """The caller's unit for an area, or for a source without areas."""
        if not isinstance(self.unit, Mapping):
            return self.unit
        if area:
            matches = matching_names(area, self.unit)
            return self.unit[matches[0]] if matches else None
        units = list(dict.fromkeys(unit for unit in self.unit.values() if unit))
        if len(units) > 1:
            raise InputError(
                f"the water values name no areas, so they take one unit; found {listing(units)}"
            )
        return units[0] if units else None

    def settled_unit(self, stated: Iterable[str], place: str, area: str = "") -> str:
        """The unit that all agree on. Converting would move the depletion thresholds unseen."""
        unit = common_money_unit(list(dict.fromkeys(stated)), self.given_unit(area), place)
        if unit is None or kind_of(unit) == "money":
            self.without_unit.append(area)
            return DEFAULT_UNIT
        return unit

    def check_order(self, rising: bool, place: str) -> None:
        """For a source that tells which end is empty."""
        stated = "empty_to_full" if rising else "full_to_empty"
        if self.order not in (None, stated):
            raise InputError(
                f"{place}: the fillings run {stated.replace('_', ' ')}, but order={self.order!r}; "
                "order is for values without fillings, so leave it out"
            )

    def settled_first_week(self, stated: int | None, place: str) -> int:
        if stated is None:
            return 1 if self.first_week is None else int(self.first_week)
        if self.first_week not in (None, stated):
            raise InputError(
                f"{place}: the table starts in week {stated}, but first_week={self.first_week}; "
                "first_week is for tables without a week column, so leave it out"
            )
        return stated


def warn_of_missing_unit(source: str, folder: Path | None, areas: Sequence[str] = ()) -> Warning:
    """Warn, and return the warning. `folder` is where the water values lie, if they are files."""
    which = f" for {listing(areas)}" if any(areas) else ""
    message = (
        f"{source} states no unit{which}, so the water values are read as {DEFAULT_UNIT}; if "
        "they are per MWh, every result is 1,000 times too small. Name the unit (unit=, --unit), "
        f"such as EUR/MWh, or {DEFAULT_UNIT} to keep these numbers"
    )
    if words := _read_currency_file(folder):
        message += f". The {_CURRENCY_FILE} beside them reads {listing(words)}"
        if len(words) == 3 and words[2].casefold() == "mwh":
            message += f", which suggests {words[0]}/MWh"
    warn(warning := UnitWarning(message))
    return warning


def _read_currency_file(folder: Path | None) -> list[str]:
    """Prodrisk's lines for currency, subunit and energy. Only a hint, so never an error."""
    if folder and (path := find_beside(folder, _CURRENCY_FILE)):
        with suppress(OSError), path.open("rb") as file:
            return decode(file.read(_LONGEST_QUOTE)).split()
    return []
