"""Settles the caller's unit, order and first week against what a table states itself."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from endvalue._base.units import currency, unit_factor
from endvalue.errors import InputError
from endvalue.size_limits import MAX_WEEK
from endvalue.weeks import is_whole

Order: TypeAlias = Literal["empty_to_full", "full_to_empty"]
DEFAULT_UNIT = "mu/GWh"


@dataclass(frozen=True)
class ValueOptions:
    """None is "not given"."""

    unit: str | None
    order: Order | None
    first_week: int | None
    decimal: str | None

    def __post_init__(self) -> None:
        if self.unit is not None:
            unit_factor(self.unit)
        if self.order not in (None, "empty_to_full", "full_to_empty"):
            raise InputError(
                f"order is {self.order!r}; expected 'empty_to_full' or 'full_to_empty'"
            )
        week = self.first_week
        if week is not None and not (is_whole(week) and 0 <= week <= MAX_WEEK):
            raise InputError(f"first_week is {week!r}; expected a week from 0 to {MAX_WEEK}")

    def settled_unit(self, stated: Iterable[str], place: str) -> str:
        """The unit that all agree on. Converting would move the depletion thresholds unseen."""
        units = {unit: f"the table states {unit}" for unit in stated}
        for unit in units:
            try:
                unit_factor(unit)
            except InputError as error:
                raise InputError(f"{place}: {error}") from None
        if self.unit is not None:
            units.setdefault(self.unit, f"the unit given is {self.unit}")
        if len(set(map(unit_factor, units))) > 1 or len(set(map(currency, units)) - {None}) > 1:
            raise InputError(
                f"{place}: {', and '.join(units.values())}; water values are not converted, so "
                "correct or leave out one of them"
            )
        return max(units, key=lambda unit: currency(unit) is not None, default=DEFAULT_UNIT)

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
