"""Names that collide with none of the user's, and that MPS and LP readers accept."""

import itertools
import re
import unicodedata
from collections.abc import Iterable, Sequence

BLOCK = "end_values"
"""Its name in linopy and Pyomo. PyPSA would take the text before a dash for a component."""

# The prefix is not "endvalue", since LP readers may take a leading e for an exponent.
_PREFIX = "wv"
_ROW = re.compile(rf"({_PREFIX}\d*)_r\d+_[A-Za-z0-9_]*")
# CBC's LP reader allows 100 characters in a name.
_LONGEST = 32
_LETTERS = str.maketrans({"æ": "ae", "Æ": "Ae", "ø": "o", "Ø": "O", "ß": "ss"})


def unused_name(stem: str, taken: Iterable[str]) -> str:
    """The first of stem, stem2, stem3 … that is free, even to a reader that ignores case."""
    used = {name.lower() for name in taken}
    candidates = (f"{stem}{number if number > 1 else ''}" for number in itertools.count(1))
    return next(name for name in candidates if name not in used)


def free_prefix(taken: Iterable[str]) -> str:
    """A prefix with which none of the model's names begin."""
    return unused_name(_PREFIX, (name.partition("_")[0] for name in taken))


def row_names(prefix: str, reservoirs: Sequence[str]) -> list[str]:
    """One name for each reservoir. Its number keeps apart names that are alike once cleaned.

    >>> row_names("wv", ["Blåsjø", "Store Urevatn"])
    ['wv_r1_Blasjo', 'wv_r2_Store_Urevatn']
    """
    return [f"{prefix}_r{number}_{_clean(name)}" for number, name in enumerate(reservoirs, 1)]


def column_name(row: str, layer: int, layers: int) -> str:
    """The name of a column that starts at `layer`, as `LPBlock.layer` counts."""
    return f"{row}_{'below' if layer < 0 else 'above' if layer == layers else layer}"


def row_prefix(name: str) -> str | None:
    """The prefix of a name that `row_names` could have made, or None."""
    match = _ROW.fullmatch(name)
    return match[1] if match else None


def _clean(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name.translate(_LETTERS)).encode("ascii", "ignore")
    return re.sub(r"[^A-Za-z0-9]+", "_", letters.decode())[:_LONGEST]
