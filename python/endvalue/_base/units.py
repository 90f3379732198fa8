"""Units of water values."""

from endvalue.errors import InputError

_PER_GWH = {"gwh": 1.0, "mwh": 1e3}
_HUNDREDTHS = {"øre", "ore", "öre", "cent", "ct", "c"}
_CURRENCIES = {"mu", "eur", "€", "nok", "sek", "dkk", "kr"}


def _parts(unit: str) -> tuple[str, str]:
    money, _, energy = str(unit).casefold().replace(" ", "").rpartition("/")
    return money, energy


def unit_factor(unit: str) -> float:
    """What turns a water value in `unit` into money per GWh.

    >>> unit_factor("EUR/MWh"), unit_factor("øre/kWh")
    (1000.0, 10000.0)
    """
    money, energy = _parts(unit)
    if money and energy in _PER_GWH:
        return _PER_GWH[energy]
    if energy == "kwh" and money in _HUNDREDTHS:
        return 1e4
    if energy == "kwh" and money in _CURRENCIES:
        return 1e6
    raise InputError(
        f"unknown water value unit {unit!r}; use money per GWh or MWh, such as 'mu/GWh' or "
        "'EUR/MWh', or 'øre/kWh' or 'cent/kWh'"
    )


def currency(unit: str) -> str | None:
    """The money that results come in, or None if the unit does not tell."""
    money, _ = _parts(unit)
    if money in _HUNDREDTHS or money in ("mu", "kr"):
        return None
    return "EUR" if money == "€" else money.upper()
