"""Finds a table's header and the columns in it, however they are spelt."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from endvalue._base.units import is_money
from endvalue.readers._table.column_units import converts, is_unit
from endvalue.readers._table.grid import Grid, Row, text_of
from endvalue.readers._table.nordic_headings import KEYS, heading_key

LONGEST_HEADING = 200
TEXT_COLUMNS = ("name", "area", "discharge_to", "reservoir", "column")
_LETTERS = re.compile(r"[^\W\d_]")
_GAP = re.compile(r"(?<=\S)(?:[\s_,:]+|(?=[(\[{%])|(?<=[a-z])(?=[A-Z]))")
_BRACKETED = re.compile(r"[(\[{](.*)[)\]}]", re.DOTALL)


class Column(NamedTuple):
    position: int
    unit: str
    """As the header states it; empty if it does not."""


@lru_cache(maxsize=256)
def _pattern(name: str) -> re.Pattern[str]:
    words = r"[\s_.\-]*".join(map(re.escape, name.split("_")))
    return re.compile(rf"[#\s]*{words}(?![^\W_])[\s_,:/*.\-]*(.*)", re.IGNORECASE | re.DOTALL)


def unit_in(text: str) -> str | None:
    """The unit that is all of `text`: "" if that is empty, and None if it is something else."""
    if bracketed := _BRACKETED.fullmatch(text):
        return bracketed[1].strip()
    return text if not text or is_unit(text) else None


def split_heading(heading: str) -> tuple[str, str]:
    """A heading without its unit, and the unit, which is empty if it states none.

    >>> split_heading("Volum (1000 m3)"), split_heading("price_eur_mwh")
    (('Volum', '1000 m3'), ('price', 'eur_mwh'))
    """
    for gap in _GAP.finditer(heading if len(heading) <= LONGEST_HEADING else ""):
        rest = heading[gap.end() :]
        # A lone a or y ends many a name, and in stored_gwh the first word is no money.
        if rest.casefold() in ("a", "y") or _has_unknown_money(rest):
            continue
        if unit := unit_in(rest):
            return heading[: gap.start()], unit
    return heading, ""


def _has_unknown_money(text: str) -> bool:
    match = re.fullmatch(r"([^\W\d_]+)_(?:[kmgt]wh|mm3)", text, re.IGNORECASE)
    if not match or converts(text, "GWh/Mm³"):
        return False
    return not is_money(match[1]) and match[1].casefold() not in ("per", "pr")


def columns_in(row: Row, names: Sequence[str]) -> list[tuple[str, Column]]:
    """Each cell that is one of `names`, with or without a unit.

    A Nordic heading counts only if no cell has the column's own name.
    """
    own, nordic = [], []
    for position, cell in enumerate(row):
        if isinstance(cell, str) and len(cell) <= LONGEST_HEADING and _LETTERS.search(cell):
            heading = unicodedata.normalize("NFKC", text_of(cell)).strip("'")
            if found := _match_own_name(heading, names):
                own.append((found[0], Column(position, found[1])))
            elif found := _match_nordic_name(heading, names):
                nordic.append((found[0], Column(position, found[1])))
    taken = {name for name, _ in own}
    return own + [(name, column) for name, column in nordic if name not in taken]


def _match_own_name(heading: str, names: Sequence[str]) -> tuple[str, str] | None:
    """The longest of `names` that the heading is, and its unit."""
    for name in sorted(names, key=len, reverse=True):
        match = _pattern(name).fullmatch(heading)
        if match and (unit := unit_in(match[1])) is not None:
            return name, unit
    return None


def _match_nordic_name(heading: str, names: Sequence[str]) -> tuple[str, str] | None:
    stem, unit = split_heading(heading.rstrip(":*"))
    key = heading_key(stem)
    for name in names:
        # "Magasin (Mm3)" holds no names.
        if key in KEYS.get(name, ()) and not (name in TEXT_COLUMNS and is_unit(unit)):
            return name, unit
    return None


def names_in(row: Row, names: Sequence[str]) -> set[str]:
    return {name for name, _ in columns_in(row, names)}


def header_row(grid: Grid, required: Sequence[str], optional: Sequence[str]) -> int:
    """The first of the rows with most required columns, and then most optional ones.

    If no row has any, it is the first of those with most words, so that a message lists those.
    """
    words = [sum(bool(_LETTERS.search(str(cell))) for cell in row[:20]) for row in grid.top]
    best, most = words.index(max(words)), (0, 0)
    for position, row in enumerate(grid.top):
        found = names_in(row[:1000], [*required, *optional])
        score = (len(found.intersection(required)), len(found))
        if score > most:
            best, most = position, score
    return best
