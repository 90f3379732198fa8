"""Finds the encoding of a text table, and names the kinds of file that are none."""

import codecs
import re

from endvalue.errors import FileFormatError, InputError

ZIP_MARK, XLS_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
"""How the two kinds of Excel workbook start."""

# UTF-32 comes first, as its little-endian mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# How Nordic letters look when DOS, Mac or UTF-8 text is read as Windows-1252.
_GARBLED = re.compile(
    r"[†›¿¾¯Œ][A-Za-z]|[A-Za-z][†›¿¾¯Œ]|[A-Za-z][‘„”][A-Za-z]|[ÃÂ][^\x00-\x7f]|[™Ž][A-Za-z]"
    r"|[¡-ª]{2}"
)
_ADVICE = "save it as UTF-8, or name its encoding (encoding=, --encoding), such as cp865"
# Kinds of file that no reader takes, by how they start, each with the call that opens it.
_OTHER_KINDS: dict[bytes | tuple[bytes, ...], tuple[str, str]] = {
    b"PAR1\x15": ("Parquet", "pandas.read_parquet"),
    b"ARROW1\0": ("Arrow or Feather", "pandas.read_feather"),
    (b"\x89HDF", b"CDF\x01", b"CDF\x02"): ("netCDF or HDF5", "xarray.open_dataset"),
    (b"\x1f\x8b", b"BZh91AY", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): ("compressed", "pandas.read_csv"),
}
_JSON_START = re.compile(rb'\s*+(\[\s*+[\[{"]|\{\s*+")')


def marked_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark, or UTF-16's zero bytes, give away."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2], content[1:400:2]
    for low, high, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if 0 not in low and high.count(0) > 0.7 * len(high):
            return encoding
    return None


def decode(content: bytes, source: str, encoding: str | None = None) -> str:
    """The text in `encoding`, else as marked, else in UTF-8, else in Windows-1252."""
    marked = marked_encoding(content)
    try:
        text = content.decode(encoding or marked or "utf-8")
    except (LookupError, TypeError):
        raise InputError(f"unknown encoding {encoding!r}; try utf-8, cp1252 or cp865") from None
    except UnicodeError as error:
        if encoding or marked:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise FileFormatError(
                f"{source}, line {line}: the text is not {encoding or marked}; {_ADVICE}"
            ) from None
        text = _windows_1252(content, source)
    if encoding and marked and text.lstrip("\ufeff") != content.decode(marked, "replace"):
        raise InputError(f"{source} is marked as {marked}, not {encoding}; leave out the encoding")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise FileFormatError(f"{source}: expected a table as text or Excel, found binary data")
    return text


def to_utf8(content: bytes, source: str, encoding: str | None) -> bytes:
    """A table's text as UTF-8. Plain ASCII is that already, and needs no copy."""
    for mark, (kind, call) in _OTHER_KINDS.items():
        if content.startswith(mark):
            raise _other_kind(source, kind, call)
    if encoding is None and content.isascii() and b"\0" not in content:
        text = content.rstrip(b"\x1a")
    else:
        text = decode(content, source, encoding).encode(errors="backslashreplace")
    # A table may have a line of JSON as its title, but does not end as JSON does.
    if _JSON_START.match(text) and (text.rstrip()[-1] in b"]}" or b"\n" not in text):
        raise _other_kind(source, "JSON", "pandas.read_json or pandas.json_normalize")
    return text


def _other_kind(source: str, kind: str, call: str) -> FileFormatError:
    return FileFormatError(
        f"{source} is {kind}, but a table must be text or Excel; open it with {call} and pass the "
        "result, or save that as CSV"
    )


def _windows_1252(content: bytes, source: str) -> str:
    text = content.decode("cp1252", errors="replace")
    garbled = re.search("\ufffd", text) or _GARBLED.search(text)
    if garbled and "\0" not in text:
        line = text.count("\n", 0, garbled.start()) + 1
        found = text[max(garbled.start() - 10, 0) : garbled.end() + 10]
        raise FileFormatError(
            f"{source}, line {line}: {found!r} is neither UTF-8 nor Windows-1252; {_ADVICE}"
        )
    return text
