"""The one parser of units: volume, energy, power, rates and money, and whether moneys agree."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import combinations
from typing import Literal, NamedTuple, TypeAlias

from endvalue._base.arrays import Floats
from endvalue.errors import InputError, UnitWarning, listing, warn

MWH_PER_GWH = 1000.0

DEFAULT_UNIT = "mu/GWh"
UNKNOWN_UNIT = "mu/MWh"
"""That of a fit whose prices or costs state none."""
WEEK_HOURS = 168
_LONGEST_UNIT = 100

_Kind: TypeAlias = Literal[
    "volume", "energy", "equivalent", "share", "years", "money", "price", "level", "other"
]


class Unit(NamedTuple):
    """What a unit measures. Power is energy for one hour, so MW is the same as MWh/h.

    Attributes:
        kind: "price" is money per energy, "level" is metres above the sea, and "other" is a unit
            that nothing converts.
        size: One of the unit in Mm³, GWh, GWh/Mm³, per cent or years. Money has no size.
        hours: The period of a rate such as GWh/day, and None for a plain amount.
    """

    kind: _Kind
    size: Fraction = Fraction(1)
    hours: Fraction | None = None

    def divisor(self, hours: Floats | float) -> Floats | float:
        """What to divide a figure of energy by, to get the GWh in a period of `hours`."""
        in_one_gwh = float(1 / self.size)
        return in_one_gwh if self.hours is None else in_one_gwh * float(self.hours) / hours


def _spelt(spellings: str, kind: _Kind, size: str = "1", hours: str = "") -> dict[str, Unit]:
    unit = Unit(kind, Fraction(size), Fraction(hours) if hours else None)
    return dict.fromkeys(spellings.split(), unit)


_YEARS, _YEAR_HOURS = "year years yr y a år aar vuosi", 8760
PERIODS = {
    spelling: Fraction(hours)
    for spellings, hours in {
        "s sec sek": "1/3600",
        "h hr hour time timme": "1",
        "d day dag døgn dygn": "24",
        "w wk week uke veke vecka": "168",
        _YEARS: "8760",
    }.items()
    for spelling in spellings.split()
}
_UNITS = {
    **_spelt("mm3 hm3 gl mcm 106m3 1e6m3", "volume"),
    **_spelt("millm3 miljm3 miom3 millionm3 millionerm3", "volume"),
    **_spelt("1000m3 103m3 dam3", "volume", "1e-3"),
    **_spelt("m3", "volume", "1e-6"),
    **_spelt("km3", "volume", "1e3"),
    **_spelt("m3s cumec cumecs", "volume", "1e-6", hours="1/3600"),
    **_spelt("l/s", "volume", "1e-9", hours="1/3600"),
    **_spelt("wh", "energy", "1e-9"),
    # Brazil counts stored energy in MW-months, and a mean month has 730 hours.
    **_spelt("mwmes mwmês mw-mes mw-mês mwmonth mwmonths mw-month mw-months", "energy", "0.73"),
    **_spelt("% pct percent prosent procent", "share"),
    **_spelt("fraction pu share andel", "share", "100"),
    **_spelt(_YEARS, "years"),
    **_spelt("moh möh masl mamsl müm", "level"),
    **_spelt("km2 m2 ha m", "other"),
}
for _prefix, _size in {"k": "1e-6", "m": "1e-3", "g": "1", "t": "1e3"}.items():
    # The endings e and el say "electric", and med and avg say "on average".
    _UNITS |= _spelt("#wh #whe #whel".replace("#", _prefix), "energy", _size)
    _UNITS |= _spelt("#w #we #wel #wmed #wavg".replace("#", _prefix), "energy", _size, hours="1")

_CROWNS = ("NOK", "SEK", "DKK")
_WITH_CENTS = ("EUR", "USD", "CAD", "AUD", "NZD", "CHF")
_OTHER_CODES = "GBP PLN CZK HUF RON BGN ISK RSD UAH BRL CLP COP MXN JPY CNY INR ZAR"
_CURRENCIES = {
    **{code.casefold(): code for code in (*_CROWNS, *_WITH_CENTS, *_OTHER_CODES.split())},
    **dict.fromkeys(("€", "euro", "euros"), "EUR"),
    **dict.fromkeys(("kr", "krone", "kroner", "krona", "kronor"), "kr"),
    **{"nkr": "NOK", "skr": "SEK", "dkr": "DKK", "£": "GBP", "$": "$", "mu": "mu"},
}
_HUNDREDTHS = {
    **dict.fromkeys(("øre", "ore", "öre", "oere"), "kr"),
    **dict.fromkeys(("cent", "cents", "ct", "c", "snt"), "cent"),
    **dict.fromkeys(("eurocent", "eurocents", "€c", "c€", "ec"), "EUR"),
}

# These patterns match "per" and a multiple such as "1000" or "mill.", however they are spelt.
PER = r"\s*/\s*|[\s_]+(?:per|pr\.?)[\s_]+"
MULTIPLE = (
    r"\b(?:10+ ?|10\^?[36³⁶] ?|[kM] "
    r"|(?:mill(?:ions?|ioner)?|milj(?:oner)?|mio|tusen|thousands?)(?:\. ?| (?:of )?))"
)
PRICE_PATTERN = (
    rf"(?i)((?:{MULTIPLE})?(?:(?:\b[kMcR])?[€$£]|[^\W\d_]+))(?:{PER})"
    r"([kMGT]Wh|M?m[3³])(?:el?)?(?![^\W_])"
)
"""Matches a price unit, with its money and its energy as groups. Any one word can be money."""


def _unit_key(unit: str) -> str:
    """What the spellings of a unit share: "in mill. m³ per year" becomes "millm3/year"."""
    text = unicodedata.normalize("NFKC", str(unit)).casefold().strip()
    text = re.sub(rf"{PER}|(?<=wh)[ _]a[ _]|(?<=wh|m3) (?=a$)", "/", re.sub(r"^in? ", "", text))
    return re.sub(r"\bof\b|[\s_.^*]", "", text)


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit | None:
    """The unit that is all of `text`, or None. An underscore may stand for "per", as in kwh_m3.

    >>> parse_unit("GWh/day")
    Unit(kind='energy', size=Fraction(1, 1), hours=Fraction(24, 1))
    """
    if len(text) > _LONGEST_UNIT:
        return None
    return _parse(text) or _parse(text.replace("_", "/"))


def _parse(text: str) -> Unit | None:
    key = _unit_key(text)
    if key in _UNITS:
        return _UNITS[key]
    # Codes of one or two letters, such as c for cent, are money only in a price.
    if key in ("€", "$", "£", "kr") or (len(key) > 2 and key in _CURRENCIES | _HUNDREDTHS):
        return Unit("money")
    above, _, below = key.partition("/")
    amount = _UNITS.get(above)
    if amount and amount.kind in ("energy", "volume") and not amount.hours and below in PERIODS:
        return amount._replace(hours=PERIODS[below])
    if amount and amount.kind == "energy" and below.count("/") < 2:
        water = _parse(below.strip("()"))
        # An energy equivalent is energy per volume, or power per flow.
        if water and water.kind == "volume" and bool(amount.hours) == bool(water.hours):
            return Unit("equivalent", amount.size / water.size * (water.hours or 1))
    return Unit("price") if re.fullmatch(PRICE_PATTERN, text.strip()) else None


def kind_of(text: str) -> _Kind | None:
    """What a unit measures, or None if `text` is no unit."""
    unit = parse_unit(text)
    return unit.kind if unit else None


def is_unit(text: str) -> bool:
    return parse_unit(text) is not None


def states_nothing(unit: str) -> bool:
    """Whether what stands in a unit's place is only such as "-" or the range "0-100"."""
    return bool(re.fullmatch(r"-?|1|no|nr|#|number|\d+[-–]\d+", _unit_key(unit)))


def _ratio(stated: str, wanted: str) -> float | None:
    given, target = parse_unit(stated), parse_unit(wanted)
    if given is None or target is None or given.kind in ("money", "price", "other"):
        return None
    # A degree of regulation is often given in per cent of a year's inflow.
    if (given, target.kind) == (_UNITS["%"], "years"):
        return 0.01
    # A yearly figure need not say "per year".
    same_period = given.hours == target.hours or (not given.hours and target.hours == _YEAR_HOURS)
    # The last letter of GWh_a may be a label, and not a year.
    same_period |= stated.endswith("_a") and not target.hours
    return float(given.size / target.size) if given.kind == target.kind and same_period else None


def converts(stated: str, wanted: str) -> bool:
    """Whether figures in the `stated` unit can be given in `wanted`."""
    return _ratio(stated, wanted) is not None


def factor(stated: str, wanted: str | None) -> float:
    """What turns numbers in the `stated` unit into `wanted`; None is a plain number."""
    if states_nothing(stated) or (wanted and _unit_key(stated) == _unit_key(wanted)):
        return 1.0
    if wanted is None:
        raise InputError(f"expected no unit, found {stated!r}")
    if ratio := _ratio(stated, wanted):
        return ratio
    raise InputError(f"cannot convert {stated!r} to {wanted}; give the column in {wanted}")


def settle_energy_unit(
    stated: Sequence[str], given: str | None, hours: float, place: str
) -> Unit | None:
    """The unit of energy or power that all agree on for periods of `hours`, if any is named."""
    units = []
    for text in stated if given is None else [*stated, given]:
        unit = parse_unit(str(text))
        if unit is None or unit.kind != "energy" or (unit.hours or 0) > WEEK_HOURS:
            raise InputError(
                f"{place}: expected energy or power, such as GWh, MWh, GWh/week or MW, found "
                f"{text!r}. A volume of water must first be multiplied by its energy equivalent"
            )
        units.append(unit)
    if len({unit.divisor(hours) for unit in units}) > 1:
        raise _mixed_units(stated, given, place)
    return units[0] if units else None


def _mixed_units(stated: Sequence[str], given: str | None, place: str) -> InputError:
    also = "" if given is None else f", and the unit given is {given}"
    return InputError(
        f"{place}: mixed units; the table states {listing(stated)}{also}. Figures are not "
        "converted, so correct or leave out one of them"
    )


def _split_price(unit: str) -> tuple[str, float | None]:
    """A price's money, and how many of its units of energy make a GWh."""
    money, _, below = _unit_key(unit).rpartition("/")
    energy = _UNITS.get(below)
    return money, float(1 / energy.size) if energy and converts(below, "GWh") else None


def unit_factor(unit: str) -> float:
    """What turns a water value in `unit` into money per GWh.

    >>> unit_factor("EUR/MWh"), unit_factor("øre/kWh")
    (1000.0, 10000.0)
    """
    money, in_one_gwh = _split_price(unit)
    if in_one_gwh == 1e6 and money in _HUNDREDTHS:
        return 1e4
    # Unknown money per kWh may be a hundredth of its currency, so it is refused.
    if (money and in_one_gwh in (1, 1e3)) or (in_one_gwh == 1e6 and money in _CURRENCIES):
        return float(in_one_gwh or 0)
    raise InputError(
        f"unknown water value unit {unit!r}; use money per GWh or MWh, such as 'mu/GWh' or "
        "'EUR/MWh', or 'øre/kWh' or 'cent/kWh'"
    )


# These names leave the currency open. Each is listed with the currencies that it can stand for.
_FAMILIES = {"kr": _CROWNS, "cent": _WITH_CENTS, "$": ("USD", "CAD", "AUD", "NZD")}
_MULTIPLES = {
    **dict.fromkeys(("k", "t", "1000", "103", "10^3", "tusen", "thousand", "thousands"), 1e3),
    **dict.fromkeys(("m", "mill", "milj", "mio", "106", "10^6"), 1e6),
    **dict.fromkeys(("million", "millions", "millioner", "miljoner"), 1e6),
}


class _Money(NamedTuple):
    """The money that results come in: `scale` times the currency's main unit."""

    currency: str
    """A code such as "EUR", a name in `_FAMILIES`, or "mu" for any money."""
    scale: float
    name: str

    @property
    def codes(self) -> set[str]:
        return set(_FAMILIES.get(self.currency, [self.currency]))


def money_of(unit: str) -> _Money:
    """The money of results. Øre and cents per kWh give crowns and euros; per MWh they stay."""
    money, in_one_gwh = _split_price(unit)
    if money in _HUNDREDTHS:
        code = _HUNDREDTHS[money]
        if in_one_gwh == 1e6:
            return _Money(code, 1.0, code)
        return _Money(code, 0.01, "øre" if code == "kr" else "cent")
    if money in _CURRENCIES:
        return _Money(_CURRENCIES[money], 1.0, _CURRENCIES[money])
    for prefix, scale in _MULTIPLES.items():
        if money.startswith(prefix) and (main := _CURRENCIES.get(money.removeprefix(prefix))):
            return _Money(main, scale, ("k" if scale == 1e3 else "M") + main)
    return _Money(money.upper(), 1.0, money.upper())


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


def _can_be_equal(first: _Money, second: _Money) -> bool:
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
    if money.codes <= set(_CROWNS):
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
        raise _mixed_units(stated, given, place)
    if not units:
        return currencies[0] if currencies else None
    return most_specific(complete)


def settle_money_unit(stated: Sequence[str], given: str | None, place: str) -> str | None:
    """As `common_money_unit`, but a currency alone is read per MWh, with a `UnitWarning`."""
    unit = common_money_unit(stated, given, place)
    if unit is not None and kind_of(unit) == "money":
        unit += "/kWh" if _unit_key(unit) in _HUNDREDTHS else "/MWh"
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
