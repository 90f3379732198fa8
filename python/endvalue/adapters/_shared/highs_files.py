"""Reads and writes MPS and LP files with HiGHS, so that other solvers see the same model."""

import errno
import os
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from endvalue._base.files import FilePath, accessing, atomic_path, scratch_folder
from endvalue.adapters._shared import model_text
from endvalue.adapters._shared.highs_model import library, sense_of
from endvalue.errors import FileFormatError, InputError, InputWarning, listing, warn

# HiGHS can tell a column with one of these names from the keyword, but other solvers may not.
_KEYWORD = re.compile(
    r"end|free|inf(inity)?|st|s\.t\.|st\.|subject|bounds?|bin(ary|aries)?|gen(erals?)?|integers?"
    r"|semis?|sos|(min|max)(imi[sz]e|imum)?",
    re.IGNORECASE,
)
# Folders on Windows that every user can write to.
_SHARED_FOLDER_VARIABLES = ("PUBLIC", "PROGRAMDATA")


def format_of(path: FilePath, *, zipped: bool = False) -> str:
    """Either "mps" or "lp". `zipped` allows .gz after them."""
    name = Path(path).name.lower()
    suffix = Path(name.removesuffix(".gz") if zipped else name).suffix
    if suffix not in (".mps", ".lp"):
        raise InputError(f"{path}: the name must end in .mps or .lp, which tells the format")
    return suffix[1:]


def read_model(path: FilePath) -> tuple[Any, model_text.Header]:
    """The model, with its sense if the file states one, and the weights of earlier blocks."""
    kind = format_of(path, zipped=True)
    # HiGHS names the model after its file.
    name = re.sub(r"[^\w.-]", "_", Path(path).name, flags=re.ASCII)
    stem = name[: name.lower().rindex(f".{kind}")]
    with _staging_folder(path, "read") as folder:
        copy = folder / f"{stem}.{kind}"
        header = model_text.copy_plain(path, kind, copy)
        model, errors, warnings = _load_model(copy)
        if errors and kind == "lp" and (bracketed := model_text.find_bracketed_name(copy)):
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
    kind, before = format_of(path), model.getLp()
    with _staging_folder(path, "write") as folder:
        written = folder / f"model.{kind}"
        text = _write_text(model, written)
        if kind == "lp":
            text = model_text.spell_out_headings(text)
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
        target.writelines([model_text.weight_comments(weights, kind), text])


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
    if not model_text.is_complete(text):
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
