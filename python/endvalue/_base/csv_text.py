"""How CSV files spell text and numbers."""

import math
import re
from typing import Literal, NamedTuple, TypeAlias

from endvalue.errors import InputError

Style: TypeAlias = Literal["standard", "nordic"]

CSV_SUFFIXES = ("", ".csv", ".txt")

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


def unquote_text(cell: str) -> str | None:
    """The text that `quote_text` spells like this, or None if there is none."""
    text = cell[1:-1].replace('""', '"') if cell.startswith('"') else cell
    if _FORMULA.match(text):
        text = text.removeprefix("'")
    return text if quote_text(text) == cell else None


def format_number(number: float | None, marks: Marks) -> str:
    """The shortest text that reads back bit for bit; empty for None and NaN."""
    if number is None or math.isnan(number):
        return ""
    return repr(number).replace(".", marks.decimal)
