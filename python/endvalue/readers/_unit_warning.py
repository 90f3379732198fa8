"""Warns of water values whose unit nobody stated."""

from collections.abc import Sequence
from pathlib import Path

from endvalue._base.units import DEFAULT_UNIT
from endvalue.errors import UnitWarning, listing, warn
from endvalue.readers._emps.detd_lines import decode

_CURRENCY_FILE = "currency.txt"
_LONGEST_QUOTE = 200


def warn_of_missing_unit(source: str, folder: Path | None, areas: Sequence[str] = ()) -> None:
    """`folder` is where the water values lie, if they are files."""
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
    warn(UnitWarning(message))


def _read_currency_file(folder: Path | None) -> list[str]:
    """Prodrisk's lines for currency, subunit and energy. Only a hint, so never an error."""
    if folder is None:
        return []
    try:
        for path in folder.iterdir():
            if path.name.casefold() == _CURRENCY_FILE and path.is_file():
                with path.open("rb") as file:
                    return decode(file.read(_LONGEST_QUOTE)).split()
    except OSError:
        pass
    return []
