"""Finds a table's header and its columns, and says which heading may be meant if one is lacking."""

import difflib
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from endvalue._base.headings import KEYS, LONGEST_HEADING, means, read_heading, word_key
from endvalue._base.units import is_unit, kind_of
from endvalue._tables.grid import LETTER, Grid, Row, text_of
from endvalue.errors import InputWarning, listing, warn

TEXT_COLUMNS = ("name", "area", "discharge_to", "reservoir", "column")

# These words differ by one letter from a column's name, and mean something else.
_OTHER_WORDS = {"areal", "full", "file", "peak", "date", "data", "rate", "time"}
# Each group names one quantity. A heading such as min_discharge has a word of the first group, so
# it cannot be meant as min_volume, which has none.
_QUANTITIES = (
    {"discharge", "flow", "release", "outflow", "bypass", "spill", "vannføring", "tappning"},
    {"generation", "production", "power", "output", "produksjon", "produktion", "effekt"},
    {"head", "fallhøyde", "fallhöjd"},
    {"min", "minimum"},
    {"max", "maks", "maximum"},
    {"mean", "average", "forecast"},
)
# These optional columns could be lost unnoticed, so a heading that holds one of their clues gives
# a warning. The clues are spelt as `word_key` spells them.
_CLUES = {
    "area": ("omrade", "region", "zone", "sone"),
    "min_volume": ("lower", "nedre", "undre", "lavest", "lagst", "grense", "grans", "restri"),
    "max_limit": ("upper", "ovre", "maks", "hoyest", "hogst", "grense", "grans", "restri"),
    "follows_target": ("buffer",),
    "discharge_to": ("downstream", "nedstrom"),
    "week": ("uke", "veck"),
}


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


def _split_words(heading: str) -> list[str]:
    """The words of a heading in lower case, without its unit and remark."""
    stem = read_heading(heading).word
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", stem).casefold())


def _likeness(heading: str, name: str) -> float:
    """How alike the two are spelt, from 0 to 1."""
    stem = "".join(_split_words(heading))
    return difflib.SequenceMatcher(None, stem, name.replace("_", "")).ratio()


def _means_something_else(heading: str, name: str) -> bool:
    words, own = _split_words(heading), name.split("_")
    other_quantity = any(
        group.intersection(words) and group.isdisjoint(own) for group in _QUANTITIES
    )
    return other_quantity or "".join(words) in _OTHER_WORDS


def _is_alike(heading: str, name: str, least: float) -> bool:
    return _likeness(heading, name) >= least and not _means_something_else(heading, name)


def _is_one_slip(typed: str, meant: str) -> bool:
    """Whether one letter is missing, added or wrong, or the letters are in another order."""
    if len(typed) == len(meant):
        wrong = sum(a != b for a, b in zip(typed, meant, strict=True))
        return wrong <= 1 or sorted(typed) == sorted(meant)
    short, long = sorted((typed, meant), key=len)
    return any(long[:n] + long[n + 1 :] == short for n in range(len(long)))


def _is_misspelling(heading: str, name: str) -> bool:
    stem = "".join(_split_words(heading))
    if stem in _OTHER_WORDS:
        return False
    # Short synonyms are left out, since too many other words lie one letter from them.
    synonyms = [key for key in KEYS.get(name, ()) if len(key) > 7]
    return _is_one_slip(stem, name.replace("_", "")) or any(
        _is_one_slip(word_key(stem), key) for key in synonyms
    )


def rename_advice(heading: str, name: str) -> str:
    """The argument and the flag that give `heading` this name; an empty one leaves it out."""
    pair = f"{heading}={name}"
    flag = pair if re.fullmatch(r"[\w=.\-]+", pair) else f'"{pair}"'
    return f"rename={{{heading!r}: {name!r}}}, --rename {flag}"


def _advice(candidates: Sequence[str], name: str, required: Sequence[str] = ()) -> str:
    """Of several candidates none is put forward, since following that hint could misread."""
    heading = candidates[0] if len(candidates) == 1 else "HEADING"
    which = "it" if len(candidates) == 1 else "one of them"
    advice = f"if {which} is meant as {name}, rename it ({rename_advice(heading, name)})"
    if name in required:
        return advice
    return f"{advice}, or leave it out ({rename_advice(heading, '')})"


def heading_problems(
    headings: Sequence[str],
    ignored: Sequence[str],
    absent: Sequence[str],
    required: Sequence[str],
) -> list[str]:
    """The required columns that are absent, and misspellings; each heading gets one hint."""
    problems, missing, spare = [], [], list(ignored)
    for name in absent:
        near = [
            heading
            for heading in spare
            if _is_misspelling(heading, name)
            or (name in required and _is_alike(heading, name, 0.8))
        ]
        spare = [heading for heading in spare if heading not in near]
        if near:
            problems.append(f"unknown column {listing(near)}; {_advice(near, name, required)}")
        elif name in required:
            missing.append(name)
    if missing:
        problems.append(describe_missing(missing, headings))
    return problems


def describe_missing(missing: Sequence[str], found: Sequence[str], *, any_of: bool = False) -> str:
    """That the table needs all of the `missing` columns, or `any_of` them."""
    return (
        f"no column {(' or ' if any_of else ', ').join(missing)}; found the headings "
        f"{listing([heading[:40] for heading in found], 20)}. If one of them is meant, rename it "
        f"({rename_advice('HEADING', missing[0])})"
    )


def _is_related(heading: str, name: str) -> bool:
    words, first = _split_words(heading), name.split("_")[0]
    if _means_something_else(heading, name):
        return False
    return (
        _is_alike(heading, name, 0.7)
        or any(len(w) >= 3 and (w.startswith(first) or first.startswith(w)) for w in words)
        or any(clue in word_key("".join(words)) for clue in _CLUES.get(name, ()))
    )


def warn_of_related(place: str, absent: Sequence[str], ignored: Sequence[str]) -> None:
    """Warn, once, of ignored columns that resemble a column that the table lacks."""
    doubts, candidates = [], defaultdict(list)
    for heading in ignored:
        if related := [name for name in absent if _is_related(heading, name)]:
            candidates[max(related, key=lambda name: _likeness(heading, name))].append(heading)
        elif means(read_heading(heading).word, "unit"):
            doubts.append(
                f"the column {heading!r} is ignored; state units in the header, as in "
                f"'max_volume (Mm3)', or leave it out ({rename_advice(heading, '')})"
            )
    for name, headings in candidates.items():
        doubts.append(f"the column {listing(headings)} is ignored; {_advice(headings, name)}")
    if doubts:
        warn(InputWarning(f"{place}: {'. Also, '.join(doubts)}"))
