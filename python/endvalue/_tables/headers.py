"""Finds a table's header and the columns in it, however they are spelt."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from endvalue._base.headings import LONGEST_HEADING, read_heading
from endvalue._base.units import is_unit, kind_of
from endvalue._base.words import means, word_key
from endvalue._tables.cells import Row
from endvalue._tables.grid import LETTER, Grid, text_of

TEXT_COLUMNS = ("name", "area", "discharge_to", "reservoir", "column")


class Column(NamedTuple):
    position: int
    unit: str
    """As the header states it; empty if it does not."""


def columns_in(row: Row, names: Sequence[str]) -> list[tuple[str, Column]]:
    """Each cell that is one of `names`, with or without a unit.

    Another word for a column counts only if no cell has the column's own name.
    """
    own, others, keys = [], [], {word_key(name): name for name in names}
    for position, cell in enumerate(row):
        if not (isinstance(cell, str) and len(cell) <= LONGEST_HEADING and LETTER.search(cell)):
            continue
        text = text_of(cell)
        word, units, _, remark = read_heading(text)
        # A column's own name may end in a unit, as size_mm3 does.
        stem = re.split(r"[(\[{]", text)[0]
        if word_key(stem) in keys:
            word, (_, units, _, remark) = stem, read_heading(f"name {text[len(stem) :]}")
        # "max_volume (Mm3) in 1990" is a further column, and not the one that is wanted.
        if remark and not text.rstrip(":*'").endswith((")", "]", "}")):
            continue
        # These columns have a default unit, so a remark such as "(acre feet)" must not pass.
        column = Column(position, " ".join(filter(None, [*units, remark])))
        if word_key(word) in keys and kind_of(column.unit) != "money":
            own.append((keys[word_key(word)], column))
            continue
        # "Magasin (Mm3)" holds volumes, although "Magasin" alone holds names.
        possible = [x for x in names if not (x in TEXT_COLUMNS and is_unit(column.unit))]
        others += [(name, column) for name in possible if means(word, name)][:1]
    taken = {name for name, _ in own}
    return own + [(name, column) for name, column in others if name not in taken]


def names_in(row: Row, names: Sequence[str]) -> set[str]:
    return {name for name, _ in columns_in(row, names)}


def header_row(grid: Grid, required: Sequence[str], optional: Sequence[str]) -> int:
    """The first of the rows with most required columns, and then most optional ones.

    If no row has any, it is the first of those with most words, so that a message lists those.
    """
    best, most = 0, (0, 0)
    for position, row in grid.top_with_letters.items():
        found = names_in(row[:1000], [*required, *optional])
        score = (len(found.intersection(required)), len(found))
        if score > most:
            best, most = position, score
    if any(most):
        return best
    words = [sum(bool(LETTER.search(str(cell))) for cell in row[:20]) for row in grid.top]
    return words.index(max(words))
