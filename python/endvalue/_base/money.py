"""The money that a unit of prices gives results in, and whether several such units agree."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

from endvalue._base.units import (
    CROWNS,
    CURRENCIES,
    HUNDREDTHS,
    PER,
    WITH_CENTS,
    kind_of,
    mixed_units,
    split_price,
    unit_factor,
    unit_key,
)
from endvalue.errors import InputError, UnitWarning, listing, warn

# These names leave the currency open. Each is listed with the currencies that it can stand for.
_FAMILIES = {"kr": CROWNS, "cent": WITH_CENTS, "$": ("USD", "CAD", "AUD", "NZD")}
_MULTIPLES = {
    **dict.fromkeys(("k", "t", "1000", "103", "10^3", "tusen", "thousand", "thousands"), 1e3),
    **dict.fromkeys(("m", "mill", "milj", "mio", "106", "10^6"), 1e6),
    **dict.fromkeys(("million", "millions", "millioner", "miljoner"), 1e6),
}


class Money(NamedTuple):
    """The money that results come in: `scale` times the currency's main unit."""

    currency: str
    """A code such as "EUR", a name in `_FAMILIES`, or "mu" for any money."""
    scale: float
    name: str

    @property
    def codes(self) -> set[str]:
        return set(_FAMILIES.get(self.currency, [self.currency]))


def money_of(unit: str) -> Money:
    """The money of results. Øre and cents per kWh give crowns and euros; per MWh they stay."""
    money, in_one_gwh = split_price(unit)
    if money in HUNDREDTHS:
        code = HUNDREDTHS[money]
        if in_one_gwh == 1e6:
            return Money(code, 1.0, code)
        return Money(code, 0.01, "øre" if code == "kr" else "cent")
    if money in CURRENCIES:
        return Money(CURRENCIES[money], 1.0, CURRENCIES[money])
    for prefix, scale in _MULTIPLES.items():
        if money.startswith(prefix) and (main := CURRENCIES.get(money.removeprefix(prefix))):
            return Money(main, scale, ("k" if scale == 1e3 else "M") + main)
    return Money(money.upper(), 1.0, money.upper())


def is_money(word: str) -> bool:
    """Whether a word names a known currency, a part of one or a multiple."""
    money = money_of(f"{word}/MWh")
    return money.scale != 1 or money.currency in CURRENCIES.values()


def currency(unit: str) -> str | None:
    """The money that results come in, as a label, or None if the unit does not tell.

    >>> [currency(unit) for unit in ("€/MWh", "øre/kWh", "øre/MWh", "1000 NOK/GWh", "mu/GWh")]
    ['EUR', 'kr', 'øre', 'kNOK', None]
    """
    money = money_of(unit)
    # Cents per kWh give results in the main unit of a currency that they do not name.
    if money.scale == 1 and money.currency in ("mu", "cent"):
        return None
    return money.name


def _can_be_equal(first: Money, second: Money) -> bool:
    if "mu" in (first.name, second.name):
        return True
    any_currency = "mu" in (first.currency, second.currency)
    return first.scale == second.scale and (any_currency or bool(first.codes & second.codes))


def money_conflict(units: Iterable[str]) -> str | None:
    """A mix of money among these units in words, or None if all results can be in the same.

    >>> money_conflict(["øre/kWh", "NOK/MWh", "mu/GWh"])
    >>> money_conflict(["øre/kWh", "EUR/MWh"])
    'øre/kWh and EUR/MWh give results in different money'
    """
    distinct = list(dict.fromkeys(units))
    mixed: set[str] = set()
    for pair in combinations(distinct, 2):
        if not _can_be_equal(*map(money_of, pair)):
            mixed.update(pair)
    if not mixed:
        return None
    return f"{' and '.join(x for x in distinct if x in mixed)} give results in different money"


def most_specific(units: Iterable[str]) -> str:
    """Of units that agree, the first that names its money most exactly: NOK, then kr, then mu."""

    def vagueness(unit: str) -> int:
        code = money_of(unit).currency
        if code == "mu":
            return 2
        return 1 if code in _FAMILIES else 0

    return min(units, key=vagueness)


@lru_cache
def default_threshold_advice(unit: str) -> str | None:
    """None if the default thresholds, 15 and 10, fit the unit; else why not, and what would.

    >>> default_threshold_advice("NOK/MWh")
    'they are made for EUR/MWh and øre/kWh, and correspond to 150 and 100 NOK/MWh'
    """
    money = money_of(unit)
    if money.currency == "mu":
        return None
    made_for = "they are made for EUR/MWh and øre/kWh"
    if money.codes <= set(CROWNS):
        per_mwh = (150, 100)
    elif "EUR" in money.codes:
        per_mwh = (15, 10)
    else:
        return f"{made_for}, not {unit}"
    unit_per_mwh = money.scale * unit_factor(unit) / 1000
    start, end = (f"{threshold / unit_per_mwh:.12g}" for threshold in per_mwh)
    return None if start == "15" else f"{made_for}, and correspond to {start} and {end} {unit}"


def common_money_unit(stated: Sequence[str], given: str | None, place: str) -> str | None:
    """The unit of prices that all agree on, if any is named.

    A currency alone, as in SpotPriceDKK, must agree with the other units. If there are no others,
    it is returned as it is.
    """
    named = [*stated] if given is None else [*stated, given]
    currencies = [text for text in stated if kind_of(text) == "money" and text != given]
    units = [text for text in named if text not in currencies]
    per = re.split(PER, units[0])[-1] if units else "MWh"
    complete = [*units, *(f"{money}/{per}" for money in currencies)]
    try:
        factors = set(map(unit_factor, complete))
    except InputError:
        raise InputError(
            f"{place}: expected money per energy, such as EUR/MWh, found {listing(named)}"
        ) from None
    if len(factors) > 1 or money_conflict(complete):
        raise mixed_units(stated, given, place)
    if not units:
        return currencies[0] if currencies else None
    return most_specific(complete)


def settle_money_unit(stated: Sequence[str], given: str | None, place: str) -> str | None:
    """As `common_money_unit`, but a currency alone is read per MWh, with a `UnitWarning`."""
    unit = common_money_unit(stated, given, place)
    if unit is not None and kind_of(unit) == "money":
        unit += "/kWh" if unit_key(unit) in HUNDREDTHS else "/MWh"
        warn(
            UnitWarning(
                f"{place}: the prices state their currency but not per what, and are read as "
                f"{unit}; name the unit (unit=, --unit)"
            )
        )
    return unit


def same_money_unit(first: str, second: str) -> bool:
    """Whether prices can be in both units at once. The first may be a currency alone."""
    try:
        common_money_unit([first], second, "")
    except InputError:
        return False
    return True
