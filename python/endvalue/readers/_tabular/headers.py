"""Finds a table's header and the columns in it, however they are spelt."""

import difflib
import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from endvalue.errors import InputWarning, warn
from endvalue.readers._tabular.column_units import is_unit
from endvalue.readers._tabular.grid import Grid, Row, text_of

_LONGEST_HEADING = 200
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
    if len(heading) <= _LONGEST_HEADING:
        for gap in re.finditer(r"(?<=\S)(?:[\s_,:]+|(?=[(\[{%]))", heading):
            if unit := unit_in(heading[gap.end() :]):
                return heading[: gap.start()], unit
    return heading, ""


def columns_in(row: Row, names: Sequence[str]) -> Iterator[tuple[str, Column]]:
    """Each cell that is one of `names`, with or without a unit."""
    for position, cell in enumerate(row):
        if isinstance(cell, str) and len(cell) <= _LONGEST_HEADING:
            heading = unicodedata.normalize("NFKC", text_of(cell)).strip("'")
            matches = ((name, _pattern(name).fullmatch(heading)) for name in names)
            units = [(name, unit_in(match[1])) for name, match in matches if match]
            found = [(name, Column(position, unit)) for name, unit in units if unit is not None]
            if found:
                yield max(found, key=lambda entry: len(entry[0]))


def names_in(row: Row, names: Sequence[str]) -> set[str]:
    return {name for name, _ in columns_in(row, names)}


def header_row(grid: Grid, required: Sequence[str], optional: Sequence[str]) -> int:
    """The first of the rows with most required columns, and then most optional ones."""
    best, most = 0, (0, 0)
    for position, row in enumerate(grid.top):
        found = names_in(row[:1000], [*required, *optional])
        score = (len(found.intersection(required)), len(found))
        if score > most:
            best, most = position, score
    return best


def _words(heading: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _BRACKETED.sub("", heading[:_LONGEST_HEADING]))
    return re.findall(r"[^\W_]+", spaced.casefold())


def _likeness(heading: str, name: str) -> float:
    """From 0 to 1. The heading's last words may be a unit."""
    words, key = _words(heading), name.replace("_", "")
    stems = ["".join(words)]
    stems += ["".join(words[:n]) for n in range(1, len(words)) if is_unit("_".join(words[n:]))]
    return max(
        # Swapped letters are a common slip, and cost a short name too much.
        0.9 if sorted(stem) == sorted(key) else difflib.SequenceMatcher(None, stem, key).ratio()
        for stem in stems
    )


def lookalike(name: str, headings: Sequence[str]) -> str | None:
    """The heading that is most probably a misspelling of `name`."""
    best = max(headings, key=lambda heading: _likeness(heading, name), default=None)
    return best if best is not None and _likeness(best, name) >= 0.8 else None


def warn_of_related(place: str, absent: Sequence[str], ignored: Sequence[str]) -> None:
    """Warn of ignored columns that share a word with a column that the table lacks."""
    for heading in ignored:
        words = [word for word in _words(heading) if len(word) >= 3]
        related = [
            name
            for name in absent
            if _likeness(heading, name) >= 0.7
            or any(w.startswith(p) or p.startswith(w) for w in words for p in name.split("_")[:1])
        ]
        if related:
            meant = " or ".join(related)
            advice = f"if it is meant as {meant}, rename it"
            warn(InputWarning(f"{place}: the column {heading!r} is ignored; {advice}"))
        elif words in (["unit"], ["units"], ["enhet"]):
            advice = "state units in the header, as in 'max_volume (Mm3)'"
            warn(InputWarning(f"{place}: the column {heading!r} is ignored; {advice}"))
