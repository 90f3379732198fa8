"""Gathers the faults of a table, and tells one that repeats only once."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import TypeVar

from endvalue.errors import Fault, InputError

_Item = TypeVar("_Item")

_MOST_OF_A_KIND = 3
# What differs between two faults of one kind: their figures, and the text that they quote.
_DETAILS = re.compile(r"""(?<!\w)(?:'[^']*'|"[^"]*")|-?\d[\d.,:e+-]*""")


class Problems(list[str]):
    """Gathers faults, so that the user sees all of them at once."""

    @contextmanager
    def gathering(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.extend(error._told)

    def check(self, what: str) -> None:
        if self:
            # Unlike str(), the identity keeps a `Fault` whole.
            told = [tell_once(kind, lambda fault: fault) for kind in by_kind(self, str)]
            raise InputError(f"cannot read {what}", chain.from_iterable(told))


def by_kind(faults: Iterable[_Item], text: Callable[[_Item], str]) -> list[list[_Item]]:
    """Groups of faults whose texts differ only in their details."""
    kinds: dict[str, list[_Item]] = {}
    for fault in faults:
        kinds.setdefault(_DETAILS.sub("", text(fault)), []).append(fault)
    return list(kinds.values())


def tell_once(faults: Sequence[_Item], describe: Callable[[_Item], str]) -> list[str]:
    """A few faults of one kind each in full, or else the first with a count of the rest."""
    if len(faults) <= _MOST_OF_A_KIND:
        return [describe(fault) for fault in faults]
    first, *others = [describe(faults[n]) for n in (0, 1, 2, -1)]
    lines = [line for line in map(_line_of, others) if line]
    # A label of several levels has commas of its own.
    between = "; " if "," in "".join(lines) else ", "
    where = ": " + between.join([*lines[:2], "…", lines[2]]) if len(set(lines)) == 3 else ""
    told = Fault(f"{first} (and {len(faults) - 1:,} more like it{where})", _line_of(first))
    # A million rows may have the fault, so the rest are described only if someone asks.
    told.each = lambda: map(describe, faults)
    return [told]


def _line_of(fault: str) -> str:
    return fault.line if isinstance(fault, Fault) else ""
