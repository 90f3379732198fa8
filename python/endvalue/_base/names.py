"""The one rule for matching the names that people write with those of reservoirs and areas.

The closest spelling wins: the exact one, then one that differs only in ways that cannot be seen,
and last one in another letter case. So "small" finds "Small", unless there is a "small" too.
"""

import unicodedata
from collections.abc import Container, Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias, TypeVar

Name = TypeVar("Name")
_Rank: TypeAlias = tuple[int, int]
"""How well a label fits, where less is better: the distance of its spelling, and then its form."""
_PAIR, _PATH, _NAME = range(3)
"""The forms of a label: (area, name), "area/name" and a name alone."""

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad"))


def visible_text(text: str) -> str:
    """Text without its outer spaces and invisible marks. macOS stores Å as two characters."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", text).translate(_INVISIBLE).replace("\xa0", " ").strip()


def name_key(name: object) -> str:
    """What all the spellings of one name share."""
    return _as_it_looks(name).casefold()


def _as_it_looks(name: object) -> str:
    """Nobody can tell two spaces from one, or from a line break in a narrow cell."""
    return " ".join(visible_text(str(name)).split())


def matching_names(name: str, candidates: Iterable[Name]) -> list[Name]:
    """The candidates that are spelt most like `name`; none if they are all other names.

    >>> matching_names("fjell", ["Fjell", "Fjord"]), matching_names("a", ["A", "a"])
    (['Fjell'], ['a'])
    """
    candidates = list(candidates)
    exact: list[Name] = [candidate for candidate in candidates if candidate == name]
    if exact:
        return exact
    key = name_key(name)
    alike = [candidate for candidate in candidates if name_key(candidate) == key]
    closest = min((_distance(name, candidate) for candidate in alike), default=0)
    return [candidate for candidate in alike if _distance(name, candidate) == closest]


def own_spelling(name: str, candidates: Iterable[str]) -> str:
    """The one candidate that `name` means, or else `name` itself, for the caller to refuse.

    >>> own_spelling("TARGET", ["target", "balanced"]), own_spelling("x", ["target"])
    ('target', 'x')
    """
    matches = matching_names(name, candidates) if isinstance(name, str) else []
    return matches[0] if len(matches) == 1 else name


def suggest(word: str, choices: Iterable[str]) -> str:
    """The end of a message, with the choice that `word` most probably misspells; or nothing."""
    # This is slow to import, and only an error needs it.
    import difflib

    by_key = {name_key(choice): choice for choice in choices}
    close = difflib.get_close_matches(name_key(word)[:100], by_key, n=1)
    return f"; did you mean {by_key[close[0]]!r}?" if close else ""


def _distance(one: object, other: object) -> int:
    """0 for the same spelling of a name, 1 if they only look the same, and 2 for another case."""
    if one == other:
        return 0
    return 1 if _as_it_looks(one) == _as_it_looks(other) else 2


class Matches(NamedTuple):
    """Which labels stand for which reservoirs. Each reservoir is in at most one of the three.

    Attributes:
        found: The position of the label, by the reservoir's row.
        repeated: How many labels there are for a reservoir that has several equally close ones.
        ambiguous: The label of a reservoir that has none but one that fits another as well.
    """

    found: dict[int, int]
    repeated: dict[int, int]
    ambiguous: dict[int, Any]


class NameIndex:
    """Finds reservoirs by a label, which is a name, "area/name" or (area, name), all as text.

    Args:
        names, areas: One of each for every reservoir. A reservoir's position is its row.
        in_any_area: If no reservoir names an area, accept whichever area a label gives. That suits
            a pooled result, whose user's tables still have the areas from before the pooling.

    >>> index = NameIndex(["Lake", "Lake", "Small"], ["Fjord", "Fjell", "Fjell"])
    >>> index.find("small"), index.find("Lake"), index.find(("FJELL", "Lake"))
    ([2], [0, 1], [1])
    """

    def __init__(
        self, names: Sequence[str], areas: Sequence[str], *, in_any_area: bool = False
    ) -> None:
        self._names, self._areas = names, areas
        self._ignores_areas = in_any_area and not any(areas)
        self._paths = [f"{area}/{name}" for area, name in zip(areas, names, strict=True)]
        # Most labels are spelt exactly, so those are found with one look-up.
        self._exact_names = _rows_by(names)

    @cached_property
    def _exact_pairs(self) -> dict[Any, list[int]]:
        return _rows_by(zip(self._areas, self._names, strict=True))

    @cached_property
    def _by_name(self) -> dict[Any, list[int]]:
        return _rows_by(map(name_key, self._names))

    @cached_property
    def _by_path(self) -> dict[Any, list[int]]:
        return _rows_by(map(name_key, self._paths))

    def find(self, label: Any) -> list[int]:
        """The rows that a label can mean. An empty area in a pair stands for any area."""
        return list(self._search(label)[1])

    def is_exact(self, label: Any) -> bool:
        """Whether a label means a reservoir, and spells it exactly."""
        (distance, _), rows = self._search(label)
        return distance == 0 and bool(rows)

    def finds_all(self, labels: Iterable[Any], rows: Iterable[int]) -> bool:
        """Whether each of these rows is meant by at least one label."""
        return {row for label in labels for row in self._search(label)[1]}.issuperset(rows)

    def match(self, labels: Iterable[Any], among: Container[int] | None = None) -> Matches:
        """Pairs labels with reservoirs, and passes over the labels that mean none.

        A reservoir takes its closest label, and one with an area before one without.

        Args:
            among: The rows that want a label. A name that one of them shares with another
                reservoir is not ambiguous.
        """
        best: dict[int, _Rank] = {}
        found: dict[int, int] = {}
        repeated: dict[int, int] = {}
        ambiguous: dict[int, Any] = {}
        for position, label in enumerate(labels):
            rank, rows = self._search(label)
            if among is not None:
                rows = [row for row in rows if row in among]
            if len(rows) != 1:
                ambiguous |= dict.fromkeys(rows, label)
                continue
            row = rows[0]
            if row not in best or rank < best[row]:
                best[row], found[row] = rank, position
                repeated.pop(row, None)
            elif rank == best[row]:
                repeated[row] = repeated.get(row, 1) + 1
        return Matches(
            {row: found[row] for row in sorted(found) if row not in repeated},
            repeated,
            {row: label for row, label in ambiguous.items() if row not in found},
        )

    def _search(self, label: Any) -> tuple[_Rank, list[int]]:
        if label in self._exact_names:
            return (0, _NAME), self._exact_names[label]
        return self._search_pair(label) if isinstance(label, tuple) else self._search_text(label)

    def _search_pair(self, label: tuple[str, ...]) -> tuple[_Rank, list[int]]:
        if label in self._exact_pairs or len(label) != 2:
            return (0, _PAIR), self._exact_pairs.get(label, [])
        area, name = label
        if area and self._ignores_areas:
            # Pooling renames reservoirs that share a name to "area/name".
            pooled = self._search(f"{area}/{name}")
            return pooled if pooled[1] else self._search(name)
        key = name_key(name)
        rows = self._by_name.get(key) or self._by_path.get(key, [])
        in_area = [row for row in rows if name_key(self._areas[row]) == name_key(area)]
        if not area and not in_area:
            return self._search(name)
        area_distance, rows = _closest(area, in_area, self._areas)
        distance, rows = _closest(name, rows, self._names if key in self._by_name else self._paths)
        return (max(area_distance, distance), _PAIR), rows

    def _search_text(self, text: str) -> tuple[_Rank, list[int]]:
        key = name_key(text)
        if key not in self._by_name and "/" not in key:
            return (0, _NAME), []
        name_distance, by_name = _closest(text, self._by_name.get(key, []), self._names)
        path_distance, by_path = _closest(text, self._by_path.get(key, []), self._paths)
        # A reservoir that is called "A/B" goes before the reservoir B in area A.
        if by_path and (not by_name or path_distance < name_distance):
            return (path_distance, _PATH), by_path
        return (name_distance, _NAME), by_name


def split_names(texts: Iterable[str], index: NameIndex) -> list[str]:
    """The names in a flag's values. A comma separates names, unless it is part of one."""
    return [name for text in texts for name in ([text] if index.find(text) else text.split(","))]


def _rows_by(keys: Iterable[Any]) -> dict[Any, list[int]]:
    rows: dict[Any, list[int]] = {}
    for row, key in enumerate(keys):
        rows.setdefault(key, []).append(row)
    return rows


def _closest(text: str, rows: list[int], spellings: Sequence[str]) -> tuple[int, list[int]]:
    """The least distance from `text` to the spellings of these rows, and the rows that have it."""
    distances = [_distance(text, spellings[row]) for row in rows]
    least = min(distances, default=0)
    return least, [row for row, distance in zip(rows, distances, strict=True) if distance == least]
