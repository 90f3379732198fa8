"""Reads and writes MPS and LP files with HiGHS, so that other solvers see the same model.

Where HiGHS needs help, the text of the file is read or mended here.
"""

from __future__ import annotations

import errno
import gzip
import os
import re
import tempfile
import zlib
from collections.abc import Generator, Iterator, Mapping
from contextlib import closing, contextmanager
from io import BufferedIOBase
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from endvalue._base.files import FilePath, accessing, atomic_path, scratch_folder
from endvalue.adapters._highs_model import library, sense_of
from endvalue.errors import FileFormatError, InputError, InputWarning, listing, warn
from endvalue.lp import Sense

# HiGHS can tell a column with one of these names from the keyword, but other solvers may not.
_KEYWORD = re.compile(
    r"end|free|inf(inity)?|st|s\.t\.|st\.|subject|bounds?|bin(ary|aries)?|gen(erals?)?|integers?"
    r"|semis?|sos|(min|max)(imi[sz]e|imum)?",
    re.IGNORECASE,
)
# Folders on Windows that every user can write to.
_SHARED_FOLDER_VARIABLES = ("PUBLIC", "PROGRAMDATA")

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


def format_of(path: FilePath, *, zipped: bool = False) -> str:
    """Either "mps" or "lp". `zipped` allows .gz after them."""
    name = Path(path).name.lower()
    suffix = Path(name.removesuffix(".gz") if zipped else name).suffix
    if suffix not in (".mps", ".lp"):
        raise InputError(f"{path}: the name must end in .mps or .lp, which tells the format")
    return suffix[1:]


def read_model(path: FilePath) -> tuple[Any, _Header]:
    """The model, with its sense if the file states one, and the weights of earlier blocks."""
    kind = format_of(path, zipped=True)
    # HiGHS names the model after its file.
    name = re.sub(r"[^\w.-]", "_", Path(path).name, flags=re.ASCII)
    stem = name[: name.lower().rindex(f".{kind}")]
    with _staging_folder(path, "read") as folder:
        copy = folder / f"{stem}.{kind}"
        header = _copy_plain(path, kind, copy)
        model, errors, warnings = _load_model(copy)
        if errors and kind == "lp" and (bracketed := _find_bracketed_name(copy)):
            errors = [bracketed]
    if errors:
        raise FileFormatError(f"{path}: HiGHS cannot read the model", errors)
    try:
        lp = model.getLp()
        spaced = [name for name in (*lp.col_names_, *lp.row_names_) if " " in name]
    except UnicodeDecodeError as error:
        raise FileFormatError(f"{path}: its names are not UTF-8; save it as UTF-8") from error
    if spaced:
        warnings.append(f"spaces become underscores in {listing(spaced)}")
    if warnings:
        warn(InputWarning(f"{path}: as HiGHS reads it, {listing(warnings, 5)}"))
    if kind == "lp" or sense_of(model) == "max":
        return model, header._replace(sense=sense_of(model))
    return model, header


def write_model(model: Any, path: FilePath, weights: Mapping[str, float]) -> None:
    """Write the model and its blocks' weights, provided that it reads back as itself."""
    model.ensureColwise()
    kind, before = format_of(path), model.getLp()
    with _staging_folder(path, "write") as folder:
        written = folder / f"model.{kind}"
        text = _write_text(model, written)
        if kind == "lp":
            text = _spell_out_headings(text)
            written.write_bytes(text)
        back, errors, _ = _load_model(written)
    problems = errors or _find_differences(before, back.getLp())
    advice = "its names must be unique"
    if kind == "lp":
        keywords = filter(_KEYWORD.fullmatch, before.col_names_)
        problems += [f"{name!r} is a keyword" for name in keywords]
        advice = (
            "LP names are ASCII, with no leading digit, spaces, signs or square brackets; "
            "write .mps instead"
        )
    if problems:
        raise InputError(f"{path}: the format cannot hold this model ({advice})", problems)
    with atomic_path(path) as draft, draft.open("wb") as target:
        target.writelines([_weight_comments(weights, kind), text])


@contextmanager
def _staging_folder(path: FilePath, verb: str) -> Iterator[Path]:
    """A scratch folder with an ASCII path, since HiGHS can open no other on Windows.

    The usual temporary folder there holds the user's name, which may not be ASCII.
    """
    with accessing(path, verb):
        parents = [tempfile.gettempdir(), *map(os.environ.get, _SHARED_FOLDER_VARIABLES)]
    parent = next((each for each in parents if each and each.isascii()), tempfile.gettempdir())
    with accessing(path, f"use {parent} to {verb}"), scratch_folder(Path(parent)) as folder:
        yield folder


def _write_text(model: Any, path: Path) -> bytes:
    model.writeModel(str(path))
    text = path.read_bytes() if path.exists() else b""
    if not _is_complete(text):
        # HiGHS ignores a write that fails, so write more here to make the system name the cause.
        with path.open("ab") as file:
            file.write(bytes(2**16))
        raise OSError(errno.EIO, "HiGHS wrote only part of the model; is the disk full?")
    return text


def _load_model(path: Path) -> tuple[Any, list[str], list[str]]:
    """The model in a staging folder, with the errors and warnings that HiGHS only logs."""
    model = library().Highs()
    model.setOptionValue("log_to_console", False)
    # HiGHS drops coefficients below this option, so it is set to the least that is allowed.
    model.setOptionValue("small_matrix_value", 1e-12)
    log = path.with_name("highs.log")
    model.setOptionValue("log_file", str(log))
    failed = model.readModel(str(path)) == library().HighsStatus.kError
    model.setOptionValue("log_file", "")
    model.setOptionValue("output_flag", False)
    text = log.read_text(encoding="utf-8", errors="replace")
    errors, warnings = (
        re.findall(rf"^{kind}:\s*(.*\S)", text, re.MULTILINE) for kind in ("ERROR", "WARNING")
    )
    if not failed:
        return model, [], warnings
    errors = [error for error in errors if not error.startswith("Parser error")]
    return model, errors or ["not a valid model file"], warnings


def _find_differences(before: Any, after: Any) -> list[str]:
    """Describe what writing has lost. If HiGHS dislikes one name, it renames them all."""
    position = {name: column for column, name in enumerate(after.col_names_)}
    names = before.col_names_
    found = np.array([position.get(name.replace(" ", "_"), -1) for name in names])
    figures = _column_figures(before)
    # An LP file has no place for a column that nothing mentions.
    mentioned = (np.diff(before.a_matrix_.start_) > 0) | (figures[:, 0] != 0)
    lost = [names[column] for column in np.flatnonzero(mentioned & (found < 0))]
    # In an LP file, HiGHS splits a row with two bounds in two, and leaves out rows with none.
    rows = set(after.row_names_)
    for name, lower, upper in zip(
        before.row_names_, before.row_lower_, before.row_upper_, strict=True
    ):
        kept = name.replace(" ", "_")
        if (lower, upper) != (-np.inf, np.inf) and rows.isdisjoint([kept, f"{kept}lo"]):
            lost.append(name)
    if lost:
        odd = [name for name in lost if not re.fullmatch(r"[A-Za-z_][\w.,()]*", name, re.ASCII)]
        return [f"it would lose names such as {listing(odd or lost, 3)}"]
    same = np.isclose(figures, _column_figures(after)[found], rtol=1e-9, atol=0).all(axis=1)
    return [
        f"column {names[column]!r} would change" for column in np.flatnonzero(~same & (found >= 0))
    ]


def _column_figures(lp: Any) -> Any:
    kinds = [int(kind) for kind in lp.integrality_] or [0] * lp.num_col_
    return np.column_stack([lp.col_cost_, lp.col_lower_, lp.col_upper_, kinds])


class _Header(NamedTuple):
    """What the top of a file says that HiGHS skips."""

    sense: Sense | None
    weights: dict[str, float]
    """Of the blocks that were attached earlier, by the prefix of their names."""


def _copy_plain(path: FilePath, kind: str, copy: Path) -> _Header:
    """Copy a model file unpacked, and with the row that OBJNAME names as the first."""
    with closing(_read_plain(path, kind)) as parts, copy.open("wb") as target:
        head = next(parts)
        target.write(head)
        target.writelines(parts)
    weights = {prefix.decode(): float(weight) for prefix, weight in _WEIGHT_COMMENT.findall(head)}
    return _Header(_stated_sense(head) if kind == "mps" else None, weights)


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


def _find_bracketed_name(copy: Path) -> str | None:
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


def _is_complete(text: bytes) -> bool:
    """Whether a file that HiGHS wrote has its last line."""
    return text.endswith((b"\nend\n", b"\nend\r\n", b"\nENDATA\n", b"\nENDATA\r\n"))


def _weight_comments(weights: Mapping[str, float], kind: str) -> bytes:
    """Lines for the top of a file, from which a later attach adds up the weights."""
    mark = "*" if kind == "mps" else "\\"
    return "".join(
        f"{mark} endvalue: the block {prefix} has weight {weight!r}\n"
        for prefix, weight in weights.items()
        if weight != 1
    ).encode()


def _spell_out_headings(text: bytes) -> bytes:
    """An LP file with full headings for its integer sections, and none for empty ones."""

    def heading(match: re.Match[bytes]) -> bytes:
        return _HEADINGS[match[1]] + match[2] + match[3] if match[3] else b""

    return re.sub(rb"^(bin|gen|semi)(\r?\n)( ?)", heading, text, flags=re.MULTILINE)
