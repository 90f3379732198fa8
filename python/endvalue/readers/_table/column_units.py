"""The units that a header can state, and how they convert."""

import re
import unicodedata

from endvalue.errors import InputError

_VOLUMES = {
    **dict.fromkeys(("mm3", "hm3", "gl", "mcm", "106m3", "1e6m3"), 1.0),
    **dict.fromkeys((f"{m}m3" for m in ("mill", "milj", "mio", "million", "millioner")), 1.0),
    **dict.fromkeys(("1000m3", "103m3", "dam3"), 1e-3),
    "m3": 1e-6,
    "km3": 1e3,
}
_ENERGIES = {"wh": 1e-9, "kwh": 1e-6, "mwh": 1e-3, "gwh": 1.0, "twh": 1e3}
_YEARS = ("year", "years", "yr", "y", "a", "år", "aar", "vuosi")
_FLOWS = ("(m3/s)", "m3/s", "m3s", "cumec")
# For each of our units, what one of another unit is in it.
_FACTORS = {
    "mm3": _VOLUMES,
    "mm3/year": _VOLUMES | {f"{v}/{year}": f for v, f in _VOLUMES.items() for year in _YEARS},
    "gwh": _ENERGIES,
    "gwh/year": _ENERGIES | {f"{e}/{y}": f for e, f in _ENERGIES.items() for y in _YEARS},
    "gwh/mm3": {
        f"{energy}/{volume}": float(f"{e / v:.0e}")
        for energy, e in _ENERGIES.items()
        for volume, v in _VOLUMES.items()
    }
    | {f"mw/{flow}": 1 / 3.6 for flow in _FLOWS}
    | {f"kw/{flow}": 1 / 3600 for flow in _FLOWS},
    "years": dict.fromkeys(_YEARS, 1.0) | {"%": 0.01},
    "m3/s": {"m3/s": 1.0, "m3/sec": 1.0, "m3/sek": 1.0, "cumecs": 1.0, "l/s": 1e-3},
    "%": {"%": 1.0, "fraction": 100.0, "pu": 100.0, "share": 100.0, "andel": 100.0},
}
_KNOWN = {*_ENERGIES, "km2", "m2", "ha", "m", "mw", *(u for f in _FACTORS.values() for u in f)}
_NO_UNIT = re.compile(r"-?|1|no|nr|#|number|\d+[-–]\d+")
_PERCENT = ("pct", "percent", "prosent", "procent")
_PER = r"\s*/\s*|[\s_]+(?:per|pr\.?)[\s_]+"
_MULTIPLE = (
    r"\b(?:10+ ?|10\^?[36³⁶] ?|[kM] "
    r"|(?:mill(?:ions?|ioner)?|milj(?:oner)?|mio|tusen|thousands?)(?:\. ?| (?:of )?))"
)
_MONEY_PER = re.compile(
    rf"((?:{_MULTIPLE})?(?:(?:\b[kMc])?[€$£]|[^\W\d_]+))(?:{_PER})"
    r"([kMGT]Wh|M?m[3³])(?![^\W_])",
    re.IGNORECASE,
)
_VOLUME_IN_TEXT = re.compile(r"(?<![\w/])(?:(?:mill\w*|milj|mio|10\S*)\.? ?)?[a-z]*m3(?![\w/])")


def _key(unit: str) -> str:
    text = re.sub(_PER, "/", unicodedata.normalize("NFKC", unit).casefold().strip())
    text = re.sub(r"[\s_.^*]", "", text.removeprefix("in ").removeprefix("i "))
    return "%" if text in _PERCENT else text


def is_unit(text: str) -> bool:
    """Whether text without brackets around it is a unit, and not part of a name."""
    spellings = (text, text.replace("_", "/"))
    return any(_key(x) in _KNOWN or _MONEY_PER.fullmatch(x) for x in spellings)


def states_nothing(unit: str) -> bool:
    """Whether a header's unit is only such as "-" or the range "0-100"."""
    return bool(_NO_UNIT.fullmatch(_key(unit)))


def converts(stated: str, wanted: str) -> bool:
    """Whether `stated` is one of the units that `wanted` can be given in."""
    return any(_key(x) in _FACTORS[_key(wanted)] for x in (stated, stated.replace("_", "/")))


def factor(stated: str, wanted: str | None) -> float:
    """What turns numbers in the `stated` unit into `wanted`; None is a plain number."""
    if states_nothing(stated) or (wanted and _key(stated) == _key(wanted)):
        return 1.0
    factors = _FACTORS.get(_key(wanted or ""), {})
    for spelling in (stated, stated.replace("_", "/")):
        if _key(spelling) in factors:
            return factors[_key(spelling)]
    if wanted is None:
        raise InputError(f"expected no unit, found {stated!r}")
    raise InputError(f"cannot convert {stated!r} to {wanted}; give the column in {wanted}")


def other_volume_unit(title: str, wanted: str | None) -> str | None:
    """A unit other than Mm³ that a title names, if `wanted` is a volume."""
    if _key(wanted or "") in ("mm3", "mm3/year"):
        for found in _VOLUME_IN_TEXT.findall(unicodedata.normalize("NFKC", title).casefold()):
            if _VOLUMES.get(_key(found), 1.0) != 1.0:
                return str(found)
    return None


def money_units(text: str) -> list[str]:
    """The units like EUR/MWh that occur in a title, a header or a name."""
    text = re.sub(r"(?i)_(?:per_)?(?=[kmgt]wh)", "/", text)
    text = re.sub(
        r"(?i)(?<![^\W_])((?:water ?)?values?|vannverdi(?:er)?|vattenvärden?|per)(?=/| per )",
        "mu",
        text,
    )
    found = [f"{money}/{per}" for money, per in _MONEY_PER.findall(text)]
    return found or [f"mu/{per}" for per in re.findall(r"(?i)\bper ([kmgt]wh)\b", text)]


def whole_money_unit(text: str) -> str:
    """A header's unit in the spelling of `endvalue._base.units`, or else as it stands."""
    found = money_units(text)
    # A figure beside the unit, other than a price year, may scale it.
    scaled = re.search(r"\d", re.sub(r"\b20\d\d\b", "", text))
    return found[0] if len(found) == 1 and not scaled else text
