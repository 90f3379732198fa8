"""Finds a table's header and its columns, and says which heading may be meant if one is lacking."""

import difflib
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from endvalue._base.headings import KEYS, LONGEST_HEADING, means, read_heading, word_key
from endvalue._base.units import converts, is_unit, kind_of
from endvalue._tables.grid import LETTER, Cells, Grid, Row, text_of
from endvalue._tables.number_cells import is_number
from endvalue.errors import InputWarning, listing, quoted, warn
from endvalue.weeks import WEEK_53

TEXT_COLUMNS = ("name", "area", "discharge_to", "reservoir", "column")

# These words differ by a letter or two from a column's name, and mean something else.
_OTHER_WORDS = {"areal", "full", "file", "peak", "date", "data", "rate", "time", "current"}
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
_ANY_LIMIT = ("limit", "rulecurve", "grense", "grans", "restri")
_CLUES = {
    "area": ("omrade", "region", "zone", "sone"),
    "min_volume": (
        "lower",
        "floor",
        "dead",
        "nedre",
        "undre",
        "lavest",
        "lagst",
        "krav",
        *_ANY_LIMIT,
    ),
    "max_limit": ("upper", "ceiling", "ovre", "maks", "hoyest", "hogst", *_ANY_LIMIT),
    "follows_target": ("buffer",),
    "discharge_to": ("downstream", "nedstrom"),
    "week": ("uke", "veck"),
    "unregulated": ("uregul", "oregl", "nonstor", "unstor", "runofriver", "elvekraft"),
}
_LIMITS = ("min_volume", "max_limit")
# A heading that has only such words tells when, or whether, a row counts.
_TIMES = ("year", "month", "week", "day", "date", "hour", "season", "sesong", "period", "periode")
_SWITCHES = ("active", "aktiv", "enabled", "include", "included", "in", "use", "status")
_CONDITIONS = ("scenario", "case", "valid", "to", "til", "until", "end", *_SWITCHES)
# Figures under these words label a row or tell something else, so they are no limits.
_NO_LIMIT = re.compile(
    r"\b(id|no|number|index|unnamed|code|\w*(nr|nummer)|module?|plant|ref(erence)?|[ck]omment\w*"
    r"|notes?|remarks?|merknad|owner|eier|source|kilde|updated|version|penalty|priority|equivalent"
    r"|regulation|inflow|\w*tilsig|start\w*|initial|current|today|totalt?|oppdemt)\b"
)
_LEVEL = re.compile(r"\b(levels?|elevation|[lh]rv|\w*(kote|vannstand|vasstand|vattenstånd))\b")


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
        # "max_volume (Mm3) in 1990" and max_volume_moh are further columns, and not the one wanted.
        is_further = remark or "level" in map(kind_of, units)
        if is_further and not text.rstrip(":*'").endswith((")", "]", "}")):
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
    # The name itself with a remark, as in min_volume_Mm3_1990, is a further column.
    if stem in _OTHER_WORDS or stem == name.replace("_", ""):
        return False
    # Short synonyms are left out, since too many other words lie one letter from them.
    synonyms = [key for key in KEYS.get(name, ()) if len(key) > 7]
    return _is_one_slip(stem, name.replace("_", "")) or any(
        _is_one_slip(word_key(stem), key) for key in synonyms
    )


def rename_advice(heading: str, name: str) -> str:
    """The argument and the flag that give `heading` this name; an empty one leaves it out."""
    return f"rename={{{heading!r}: {name!r}}}, --rename {quoted(f'{heading}={name}')}"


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


def holds_levels(heading: str) -> bool:
    """Whether a heading speaks of the water's height, and states no other unit."""
    if unit := read_heading(heading).unit:
        return unit == "m" or kind_of(unit) == "level"
    return bool(_LEVEL.search(" ".join(_split_words(heading))))


def _tells_when(heading: str, cells: Cells, has_limits: bool, weeks: Sequence[str]) -> bool:
    """Whether a column gives some rows a time or a case, while they are taken to hold always."""
    words = [word for word in _split_words(heading) if word not in ("id", "name", "nr")]
    is_time = means(read_heading(heading).word, *_TIMES)
    if not (is_time or (words and all(means(word, *_TIMES, *_CONDITIONS) for word in words))):
        return False
    texts = {text_of(cell)[:40] for cell in cells.distinct()[0]}
    if is_time and has_limits:
        return any(texts)
    # Only a year tells more than a week does, and not even that if the weeks count on.
    counts_on = any(week.isdecimal() and float(week) > WEEK_53 for week in weeks)
    if is_time and weeks and (counts_on or not means(read_heading(heading).word, "year", "date")):
        return False
    # Dates within one year are the same case.
    return len({re.sub(r".*\b(\d{4})\b.*", r"\1", text) for text in texts}) > 1


def _holds_years(cells: Cells) -> bool:
    """Whether each cell that holds anything has a year in it, as a date does."""
    texts = list(filter(None, map(text_of, cells.distinct()[0])))
    return bool(texts) and all(re.search(r"(?<!\d)(19|20)\d\d", text) for text in texts)


def _may_be_limit(heading: str, cells: Cells) -> bool:
    """Whether a column has figures or dates, and nothing shows that they are something else."""
    is_label = _NO_LIMIT.search(" ".join(_split_words(heading))) or heading == "#"
    if is_label or all(_means_something_else(heading, name) for name in _LIMITS):
        return False
    return any(is_number(x) or re.match(r"\d+[-./]\d", text_of(x)) for x in cells.shapes()[0])


def ignoring_advice(heading: str) -> str:
    """One `rename` serves all the tables of a study, and the others may need the heading."""
    return (
        f"leave it out ({rename_advice(heading, '')}), or rename it to itself if another table "
        "needs that heading"
    )


def warn_of_ignored(
    place: str,
    ignored: Mapping[str, Cells],
    names: Sequence[str],
    absent: Sequence[str],
    weeks: Sequence[str] = (),
) -> None:
    """Warn, once, of the ignored columns that could change a number if they were read.

    Args:
        names, absent: The columns that this kind of table can have, and those that it lacks.
        weeks: What its column of weeks holds, if it has one.
    """
    has_limits = any(name.startswith(("min_", "max_limit")) for name in {*names} - {*absent})
    # A table of weekly limits has no use for other figures, while one of reservoirs has many.
    is_weekly = has_limits and "week" in names
    doubts, candidates = [], defaultdict(list)
    for heading, cells in ignored.items():
        related = [name for name in absent if _is_related(heading, name)]
        is_volume = converts(read_heading(heading).unit, "Mm³")
        is_suspect = is_weekly or (is_volume and any(name in absent for name in _LIMITS))
        if (is_weekly or {*related} & {*_LIMITS, "max_volume"}) and holds_levels(heading):
            why = "since levels must first be turned into volumes; do that, or"
        elif related:
            candidates[max(related, key=lambda name: _likeness(heading, name))].append(heading)
            continue
        elif means(read_heading(heading).word, "unit"):
            why = "since units belong in the header, as in 'max_volume (Mm3)'; move them, or"
        elif "snow" in names and "year" in absent and _holds_years(cells):
            why = "so the weeks count from the study's first year; add a column year, or"
        elif _tells_when(heading, cells, has_limits, weeks):
            why = "so every row counts, whatever it says there; if that is right,"
        elif is_suspect and _may_be_limit(heading, cells):
            why = "but has figures; rename it if it is a limit on the volume. If not,"
        else:
            continue
        doubts.append(f"the column {heading!r} is ignored, {why} {ignoring_advice(heading)}")
    for name, headings in candidates.items():
        doubts.append(f"the column {listing(headings)} is ignored; {_advice(headings, name)}")
    if doubts:
        warn(InputWarning(f"{place}: {'. Also, '.join(doubts)}"))


def find_strays(headings: Sequence[str], series: Sequence[int]) -> Iterator[int]:
    """The headings that may belong to a series such as block_1, block_2, by position."""
    last = "".join(_split_words(headings[series[-1]])) if series else ""
    found = re.fullmatch(r"(\D*)(\d{1,4})", last)
    if not found or not (len(series) > 1 or means(found[1], "block")):
        return
    stem, following = found[1], str(int(found[2]) + 1)
    for position, heading in enumerate(headings[:1000]):
        word = "".join(_split_words(heading))
        counts_on = position == series[-1] + 1 and re.findall(r"\d+", word) == [following]
        is_alike = stem and _likeness(re.sub(r"\d", "", word), stem) >= 0.7
        if counts_on or (is_alike and not _means_something_else(heading, stem)):
            yield position
