"""Reads and writes MPS and LP files with HiGHS, so that other solvers see the same model."""

import gzip
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from endvalue._base.files import FilePath, accessing, atomic_path
from endvalue.adapters._shared.highs_model import library, sense_of
from endvalue.errors import FileFormatError, InputError, InputWarning, listing, warn
from endvalue.lp import Sense

# CBC takes HiGHS's short headings for variables, and then solves a MIP as an LP.
_HEADINGS = {b"bin": b"binaries", b"gen": b"generals", b"semi": b"semi-continuous"}
# HiGHS can tell a column with one of these names from the keyword, but other solvers may not.
_KEYWORD = re.compile(
    r"end|free|inf(inity)?|st|s\.t\.|st\.|subject|bounds?|bin(ary|aries)?|gen(erals?)?|integers?"
    r"|semis?|sos|(min|max)(imi[sz]e|imum)?",
    re.IGNORECASE,
)
# PuLP states the sense only in a comment, which HiGHS skips.
_STATED_SENSE = re.compile(rb"^(?:\*SENSE:|OBJSENSE\s)\s*(MAX|MIN)", re.IGNORECASE | re.MULTILINE)
_HEADER_BYTES = 2**16


def format_of(path: FilePath, *, zipped: bool = False) -> str:
    """Either "mps" or "lp". `zipped` allows .gz after them."""
    name = Path(path).name.lower()
    suffix = Path(name.removesuffix(".gz") if zipped else name).suffix
    if suffix not in (".mps", ".lp"):
        raise InputError(f"{path}: the name must end in .mps or .lp, which tells the format")
    return suffix[1:]


def read(path: FilePath) -> tuple[Any, Sense | None]:
    """The model, and its sense if the file states one."""
    is_mps = format_of(path, zipped=True) == "mps"
    with accessing(path), Path(path).open("rb") as file:
        header = file.read(_HEADER_BYTES)
    model, errors, warnings = _load(path)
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
    if not is_mps or sense_of(model) == "max":
        return model, sense_of(model)
    if header.startswith(b"\x1f\x8b"):
        with accessing(path), gzip.open(path) as unzipped:
            header = unzipped.read(_HEADER_BYTES)
    stated = _STATED_SENSE.search(header)
    return model, stated and ("max" if stated[1].upper() == b"MAX" else "min")


def write(model: Any, path: FilePath) -> None:
    """Write the model, provided that it reads back as itself."""
    kind, before = format_of(path), model.getLp()
    with accessing(path, "write"), tempfile.TemporaryDirectory() as folder:
        written = Path(folder, f"model.{kind}")
        model.writeModel(str(written))
        if kind == "lp":
            written.write_bytes(_with_full_headings(written.read_bytes()))
        back, errors, _ = _load(written)
        problems = errors or _differences(before, back.getLp())
        if kind == "lp":
            problems += [
                f"{n!r} is a keyword" for n in filter(_KEYWORD.fullmatch, before.col_names_)
            ]
        if problems:
            advice = (
                "LP names are ASCII, with no leading digit, spaces, signs or square brackets; "
                "write .mps instead"
                if kind == "lp"
                else "its names must be unique"
            )
            raise InputError(f"{path}: the format cannot hold this model ({advice})", problems)
        with atomic_path(path) as draft, written.open("rb") as source, draft.open("wb") as target:
            shutil.copyfileobj(source, target)


def _load(path: FilePath) -> tuple[Any, list[str], list[str]]:
    """The model, with the errors and warnings that HiGHS gives only in its log."""
    model = library().Highs()
    model.setOptionValue("log_to_console", False)
    # The least that HiGHS allows; it drops smaller coefficients.
    model.setOptionValue("small_matrix_value", 1e-12)
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "highs.log")
        model.setOptionValue("log_file", str(log))
        failed = model.readModel(str(path)) == library().HighsStatus.kError
        model.setOptionValue("log_file", "")
        model.setOptionValue("output_flag", False)
        text = log.read_text(encoding="utf-8", errors="replace")
    errors, warnings = (
        re.findall(rf"^{kind}:\s*(.*\S)", text, re.MULTILINE) for kind in ("ERROR", "WARNING")
    )
    errors = [error for error in errors if not error.startswith("Parser error")]
    return model, (errors or ["not a valid model file"]) if failed else [], warnings


def _with_full_headings(text: bytes) -> bytes:
    def heading(match: re.Match[bytes]) -> bytes:
        return _HEADINGS[match[1]] + match[2] + match[3] if match[3] else b""

    return re.sub(rb"^(bin|gen|semi)(\r?\n)( ?)", heading, text, flags=re.MULTILINE)


def _differences(before: Any, after: Any) -> list[str]:
    """What was lost. Given one name that it dislikes, HiGHS renames every column or row."""
    position = {name: column for column, name in enumerate(after.col_names_)}
    names = before.col_names_
    found = np.array([position.get(name.replace(" ", "_"), -1) for name in names])
    figures = _column_figures(before)
    # An LP file has no place for a column that nothing mentions.
    mentioned = (np.diff(before.a_matrix_.start_) > 0) | (figures[:, 0] != 0)
    lost = [names[column] for column in np.flatnonzero(mentioned & (found < 0))]
    # It also splits a range in two, and leaves out free rows.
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
