"""Runs the cases in a scratch folder, and keeps all that each of them gives."""

import contextlib
import logging
import os
import shutil
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt

import endvalue as ev
from scripts.answers import commands, fits, histories, inputs, method, reading
from scripts.answers.describe import Describer

SUBJECTS = (method, fits, reading, histories, commands)
CALLER = "<case>"
IN, OUT = Path("in"), Path("out")


def record(substring: str) -> dict[str, Any]:
    print(f"endvalue {ev.__version__} in {inputs.PACKAGE}", file=sys.stderr)
    plt.switch_backend("agg")
    logging.disable(logging.WARNING)
    # Help texts are wrapped to the terminal.
    os.environ["COLUMNS"] = "100"
    answers = {}
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        names = inputs.namespace()
        describer = Describer({"scratch": Path.cwd(), "package": inputs.PACKAGE})
        describer.note_checksums(Path())
        for subject in SUBJECTS:
            start = time.perf_counter()
            cases = [case for case in dict.fromkeys(subject.cases()) if substring in case]
            answers |= {case: answer(case, names, describer) for case in cases}
            seconds = time.perf_counter() - start
            print(f"{subject.__name__}: {len(cases)} cases, {seconds:.0f} s", file=sys.stderr)
    return {"k": substring, "cases": answers}


def answer(case: str, names: dict[str, Any], describer: Describer) -> dict[str, Any]:
    """A case writes its own inputs to in/, and what it writes to out/ is part of its answer."""
    code = compile(case, CALLER, "eval")
    for folder in (IN, OUT):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
    found: dict[str, Any] = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        # This one comes whenever the garbage collector happens to run.
        warnings.simplefilter("ignore", ResourceWarning)
        try:
            try:
                result = eval(code, names)
            finally:
                describer.note_checksums(IN)
                describer.note_checksums(OUT)
            found["result"] = describer.value(result)
        except Exception as error:
            found["error"] = describer.error(error)
    found["warnings"] = [
        f"{warning.category.__name__} at {place(warning)}: {describer.text(str(warning.message))}"
        for warning in caught
        if not is_foreign_notice(warning)
    ]
    written = sorted(path for path in OUT.rglob("*") if path.is_file())
    found["files"] = {path.as_posix(): describer.file(path) for path in written}
    plt.close("all")
    return found


def place(warning: warnings.WarningMessage) -> str:
    if warning.filename in (CALLER, inputs.__file__):
        return "the caller"
    return "endvalue" if Path(warning.filename).is_relative_to(inputs.PACKAGE) else "another place"


def is_foreign_notice(warning: warnings.WarningMessage) -> bool:
    """Other libraries announce their changes once, in whichever case reaches them first."""
    is_notice = issubclass(warning.category, DeprecationWarning | FutureWarning)
    return is_notice and place(warning) == "another place"
