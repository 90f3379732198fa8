"""Splits a DETD file into lines of fields, with errors that name the line."""

import codecs
import math
import re

from endvalue._tables.decoding import marked_encoding
from endvalue.errors import FileFormatError

# Norwegian letters lie below 0xA0 in CP865 and above it in Latin-1, so one table serves both.
_MIXED = bytes(range(0xA0)).decode("cp865") + bytes(range(0xA0, 0x100)).decode("latin-1")
_SEVEN_BIT = str.maketrans("[\\]{|}", "ÆØÅæøå")
# An editor that takes CP865 for Latin-1 or Windows-1252 and saves Unicode leaves these behind.
_MISTAKEN = {code: _MIXED[code] for code in range(0x80, 0xA0)} | {
    ord(mark): letter for mark, letter in zip("’‘›†„”Ž™", "ÆæøåäöÄÖ", strict=True)
}
# A field ends in a comma, which the closing comment does not. A name may hold either mark.
_FIELD = re.compile(r"\s*+(?:'(.*?)'|([^,'\s]++))\s*+,")
_LAST_NUMBER = re.compile(r"\s*+([^,'\s]++)")


def decode(content: bytes) -> str:
    """The text of a file as LTM wrote it, or as an editor saved it again."""
    marked = marked_encoding(content)
    # An editor may put UTF-8's mark before text that it did not convert.
    if marked and marked != "utf-8-sig":
        return content.decode(marked, errors="replace")
    content = content.removeprefix(codecs.BOM_UTF8)
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return codecs.charmap_decode(content, "strict", _MIXED)[0]


class Lines:
    """A cursor over the lines that hold anything. `subject` names what is being read."""

    def __init__(self, content: bytes, source: str) -> None:
        text = decode(content).rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
        self._lines = ((n, x) for n, x in enumerate(text.split("\n"), start=1) if x.strip())
        self._source, self._number = source, 0
        self.fields: list[str] = []
        self.subject = ""

    def error(self, problem: str) -> FileFormatError:
        subject = f" ({self.subject})" if self.subject else ""
        return FileFormatError(f"{self._source}, line {self._number or 1}{subject}: {problem}")

    def advance(self, what: str, count: int | None = None, at_least: int = 1) -> None:
        """Move to the next line, which holds `what` in `count` fields."""
        entry = next(self._lines, None)
        if entry is None:
            cause = "it is cut off, or its counts are wrong" if self._number else "it is empty"
            raise self.error(f"expected {what}, found the end of the file; {cause}")
        self._number, line = entry
        self.fields, position = [], 0
        while match := _FIELD.match(line, position):
            self.fields.append(match[2] if match[1] is None else match[1])
            position = match.end()
        if match := _LAST_NUMBER.match(line, position):
            self.fields.append(match[1])
        if len(self.fields) < at_least or count not in (None, len(self.fields)):
            raise self.error(
                f"expected {what} in {count or f'{at_least} or more'} fields, "
                f"found {len(self.fields)}: {line.strip()[:60]!r}"
            )

    def finish(self) -> None:
        """Refuse lines beyond those that the counts promise, as modules would go missing."""
        entry = next(self._lines, None)
        if entry is not None:
            self._number, self.subject = entry[0], ""
            raise self.error(
                f"expected the end of the file, found {entry[1].strip()[:60]!r}; "
                "check the numbers of modules and pumps on the second line"
            )

    def text(self, index: int) -> str:
        return self.fields[index].translate(_SEVEN_BIT).translate(_MISTAKEN).strip()

    def number(self, index: int, what: str, low: float = -1e30, high: float = 1e30) -> float:
        field = self.fields[index]
        try:
            value = float(field) if field.isascii() and "_" not in field else math.nan
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            span = f"from {low:g} to {high:g}" if high < 1e30 else f"of {low:g} or more"
            expected = f"{what} {span}" if low > -1e30 else f"{what} as a number"
            raise self.error(f"expected {expected}, found {field[:40]!r}")
        return value

    def integer(self, index: int, what: str, low: float = -1e30, high: float = 1e30) -> int:
        value = self.number(index, what, low, high)
        if not value.is_integer():
            raise self.error(f"expected {what} as a whole number, found {self.fields[index]!r}")
        return int(value)
