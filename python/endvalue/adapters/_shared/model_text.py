"""The text of MPS and LP files, where HiGHS needs help with it."""

import gzip
import re
import zlib
from collections.abc import Generator, Iterator, Mapping
from contextlib import closing
from io import BufferedIOBase
from pathlib import Path
from typing import NamedTuple

from endvalue._base.files import FilePath, accessing
from endvalue.errors import FileFormatError
from endvalue.lp import Sense

_PIECE_BYTES = 2**20
_GZIP_MARK = b"\x1f\x8b"
# PuLP states the sense only in a comment, and HiGHS misses MAXIMIZE on the line of OBJSENSE.
_SENSE_COMMENT = re.compile(rb"^\*SENSE:\s*(MAX|MIN)", re.IGNORECASE | re.MULTILINE)
_WEIGHT_COMMENT = re.compile(
    rb"^[*\\] endvalue: the block (\w+) has weight (\d+(?:\.\d+)?(?:e[+-]\d+)?)\s*$", re.MULTILINE
)
# CBC takes HiGHS's short headings for variables, and then solves a MIP as an LP.
_HEADINGS = {b"bin": b"binaries", b"gen": b"generals", b"semi": b"semi-continuous"}
_BRACKETED_NAME = re.compile(r"(?<![^\s:+-])[^\s\[:+-]+\[[^\]\s]*\]?")


class Header(NamedTuple):
    """What the top of a file says that HiGHS skips."""

    sense: Sense | None
    weights: dict[str, float]
    """Of the blocks that were attached earlier, by the prefix of their names."""


def copy_plain(path: FilePath, kind: str, copy: Path) -> Header:
    """Copy a model file unpacked, and with the row that OBJNAME names as the first."""
    with closing(_read_plain(path, kind)) as parts, copy.open("wb") as target:
        head = next(parts)
        target.write(head)
        target.writelines(parts)
    weights = {prefix.decode(): float(weight) for prefix, weight in _WEIGHT_COMMENT.findall(head)}
    return Header(_stated_sense(head) if kind == "mps" else None, weights)


def _read_plain(path: FilePath, kind: str) -> Generator[bytes, None, None]:
    """The file's head, and then the rest in pieces."""
    with accessing(path), Path(path).open("rb") as file:
        source: BufferedIOBase = file
        if file.peek(len(_GZIP_MARK)).startswith(_GZIP_MARK):
            source = gzip.GzipFile(fileobj=file)
        try:
            head = b"".join(_read_head(source, kind))
            yield head
            # HiGHS ignores OBJNAME, and takes the first free row as the objective.
            if kind == "mps" and (objective := _stated_after(b"OBJNAME", head)):
                yield from _read_rows(source, objective, path)
            while piece := source.read(_PIECE_BYTES):
                yield piece
        except (EOFError, zlib.error) as error:
            raise FileFormatError(f"{path}: it is cut off or damaged: {error}") from error


def _read_head(source: BufferedIOBase, kind: str) -> Iterator[bytes]:
    """The lines up to and with ROWS, or the first line of an LP file that is no comment."""
    for line in source:
        yield line
        if kind == "lp" and not line.startswith(b"\\"):
            return
        if line.upper().split()[:1] == [b"ROWS"]:
            return


def _stated_after(keyword: bytes, head: bytes) -> bytes | None:
    """The value on a keyword's own line, or on the next."""
    without_comments = re.sub(rb"(?m)^\*.*", b"", head)
    match = re.search(rb"(?im)^[ \t]*" + keyword + rb"\s+(.*\S)", without_comments)
    return match[1] if match else None


def _stated_sense(head: bytes) -> Sense | None:
    stated = _stated_after(b"OBJSENSE", head)
    if stated is None and (comment := _SENSE_COMMENT.search(head)):
        stated = comment[1]
    if stated is None:
        return None
    return "max" if stated.upper().startswith(b"MAX") else "min"


def _read_rows(source: BufferedIOBase, objective: bytes, path: FilePath) -> list[bytes]:
    """The lines up to the objective's, which is moved to the front."""
    before: list[bytes] = []
    for line in source:
        words = line.strip().split(maxsplit=1)
        if words == [b"N", objective]:
            return [line, *before]
        if words == [b"COLUMNS"]:
            break
        before.append(line)
    raise FileFormatError(
        f"{path}: OBJNAME names {objective.decode(errors='replace')!r} as the objective, but ROWS "
        "has no such row of type N"
    )


def find_bracketed_name(copy: Path) -> str | None:
    """The first name in an LP file such as v[0], with its line and what to do."""
    with copy.open(encoding="utf-8", errors="replace") as lines:
        for number, line in enumerate(lines, 1):
            if "[" in line and (name := _BRACKETED_NAME.search(line.partition("\\")[0])):
                return (
                    f"line {number} has the name {name[0]!r}, but in an LP file square brackets "
                    "mark quadratic terms; save the model as MPS, as with Gurobi's "
                    'model.write("model.mps"), and write .mps too'
                )
    return None


def is_complete(text: bytes) -> bool:
    """Whether a file that HiGHS wrote has its last line."""
    return text.endswith((b"\nend\n", b"\nend\r\n", b"\nENDATA\n", b"\nENDATA\r\n"))


def weight_comments(weights: Mapping[str, float], kind: str) -> bytes:
    """Lines for the top of a file, from which a later attach adds up the weights."""
    mark = "*" if kind == "mps" else "\\"
    return "".join(
        f"{mark} endvalue: the block {prefix} has weight {weight!r}\n"
        for prefix, weight in weights.items()
        if weight != 1
    ).encode()


def spell_out_headings(text: bytes) -> bytes:
    """An LP file with full headings for its integer sections, and none for empty ones."""

    def heading(match: re.Match[bytes]) -> bytes:
        return _HEADINGS[match[1]] + match[2] + match[3] if match[3] else b""

    return re.sub(rb"^(bin|gen|semi)(\r?\n)( ?)", heading, text, flags=re.MULTILINE)
