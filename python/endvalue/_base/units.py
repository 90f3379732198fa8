"""Units of water values, and the money in them."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

from endvalue.errors import InputError

DEFAULT_UNIT = "mu/GWh"

_PER_GWH = {"gwh": 1.0, "mwh": 1e3, "kwh": 1e6}
_CROWNS = ("NOK", "SEK", "DKK")
_WITH_CENTS = ("EUR", "USD", "CAD", "AUD", "NZD", "CHF")
# The names that leave the currency open, and those that each can stand for.
_FAMILIES = {"kr": _CROWNS, "cent": _WITH_CENTS, "$": ("USD", "CAD", "AUD", "NZD")}
_CURRENCIES = {
    **{code.casefold(): code for code in (*_CROWNS, *_WITH_CENTS, "GBP")},
    **dict.fromkeys(("€", "euro", "euros"), "EUR"),
    **dict.fromkeys(("kr", "krone", "kroner", "krona", "kronor"), "kr"),
    **{"nkr": "NOK", "skr": "SEK", "dkr": "DKK", "£": "GBP", "$": "$", "mu": "mu"},
}
_HUNDREDTHS = {
    **dict.fromkeys(("øre", "ore", "öre", "oere"), "kr"),
    **dict.fromkeys(("cent", "cents", "ct", "c", "snt"), "cent"),
    **dict.fromkeys(("eurocent", "eurocents", "€c", "c€", "ec"), "EUR"),
}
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


def _split_unit(unit: str) -> tuple[str, str]:
    text = re.sub(r"\bof\b|[\s.]", "", unicodedata.normalize("NFKC", str(unit)).casefold())
    money, _, energy = text.rpartition("/")
    return money, energy


def unit_factor(unit: str) -> float:
    """What turns a water value in `unit` into money per GWh.

    >>> unit_factor("EUR/MWh"), unit_factor("øre/kWh")
    (1000.0, 10000.0)
    """
    money, energy = _split_unit(unit)
    if energy == "kwh" and money in _HUNDREDTHS:
        return 1e4
    if money and energy in _PER_GWH and (energy != "kwh" or money in _CURRENCIES):
        return _PER_GWH[energy]
    raise InputError(
        f"unknown water value unit {unit!r}; use money per GWh or MWh, such as 'mu/GWh' or "
        "'EUR/MWh', or 'øre/kWh' or 'cent/kWh'"
    )


def money_of(unit: str) -> Money:
    """The money of results. Øre and cents per kWh give crowns and euros; per MWh they stay."""
    money, energy = _split_unit(unit)
    if money in _HUNDREDTHS:
        code = _HUNDREDTHS[money]
        if energy == "kwh":
            return Money(code, 1.0, code)
        return Money(code, 0.01, "øre" if code == "kr" else "cent")
    if money in _CURRENCIES:
        return Money(_CURRENCIES[money], 1.0, _CURRENCIES[money])
    for prefix, scale in _MULTIPLES.items():
        if money.startswith(prefix) and (main := _CURRENCIES.get(money.removeprefix(prefix))):
            return Money(main, scale, ("k" if scale == 1e3 else "M") + main)
    return Money(money.upper(), 1.0, money.upper())


def is_money(word: str) -> bool:
    """Whether a word names a known currency, a part of one or a multiple."""
    money = money_of(f"{word}/MWh")
    return money.scale != 1 or money.currency in _CURRENCIES.values()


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


def most_telling(units: Iterable[str]) -> str:
    """Of units that agree, the first that says most about the money."""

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
    if money.codes <= set(_CROWNS):
        per_mwh = (150, 100)
    elif "EUR" in money.codes:
        per_mwh = (15, 10)
    else:
        return f"{made_for}, not {unit}"
    unit_per_mwh = money.scale * unit_factor(unit) / 1000
    start, end = (f"{threshold / unit_per_mwh:.12g}" for threshold in per_mwh)
    return None if start == "15" else f"{made_for}, and correspond to {start} and {end} {unit}"
