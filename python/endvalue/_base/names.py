"""Matches the names that people type with those that their files hold."""

import unicodedata
from collections.abc import Iterable
from typing import TypeVar

Name = TypeVar("Name")


def name_key(name: object) -> str:
    """What two spellings of one name share. macOS stores Å as two characters."""
    return unicodedata.normalize("NFC", str(name)).casefold()


def matching_names(name: str, candidates: Iterable[Name]) -> list[Name]:
    """The candidates spelt exactly as `name`, or failing that those in another letter case.

    >>> matching_names("fjell", ["Fjell", "Fjord"]), matching_names("a", ["A", "a"])
    (['Fjell'], ['a'])
    """
    alike = [candidate for candidate in candidates if name_key(candidate) == name_key(name)]
    return [candidate for candidate in alike if candidate == name] or alike
