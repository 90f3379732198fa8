"""How CSV files spell text and numbers."""

import re
from typing import Literal, NamedTuple, TypeAlias

from endvalue.errors import InputError

Style: TypeAlias = Literal["standard", "nordic"]

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NEEDS_QUOTES = re.compile(r'[",;\r\n\t]|^[\s\d.]|\s$')


class Marks(NamedTuple):
    """What sets a style apart. `first` stands before the header."""

    first: str
    delimiter: str
    decimal: str


# Excel takes a file for UTF-8 only if it starts with a byte-order mark.
STYLES = {"standard": Marks("", ",", "."), "nordic": Marks("\ufeff", ";", ",")}


def marks_of(style: str) -> Marks:
    if style not in STYLES:
        raise InputError(f"style is {style!r}; expected 'standard' or 'nordic'")
    return STYLES[style]


def quote_text(text: str) -> str:
    """Text that stays text: an apostrophe stops a spreadsheet from running it as a formula."""
    if _FORMULA.match(text):
        text = "'" + text
    if _NEEDS_QUOTES.search(text):
        return '"' + text.replace('"', '""') + '"'
    return text
