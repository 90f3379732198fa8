"""Runs the command line in this process, and writes small inputs for it."""

import csv
import functools
import io
import json
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

import pytest
import typer.main

from endvalue.cli.app import app

LAKES = "name,max_volume,energy_equivalent,regulation\nA,100,2,1\nB,50,1,1\n"
CURVE = "fill,value (EUR/MWh)\n0,50\n50,30\n100,10\n"


class Run(NamedTuple):
    exit_code: int
    stdout: str
    stderr: str


@functools.cache
def root_command():
    """Typer's own test runner builds this for every call, which takes longer than most calls."""
    return typer.main.get_command(app)


def call(*arguments):
    # Messages may end their lines as the platform does, but results must not.
    streams = [
        io.TextIOWrapper(io.BytesIO(), "utf-8", newline=newline, write_through=True)
        for newline in (None, "\n")
    ]
    with redirect_stdout(streams[0]), redirect_stderr(streams[1]), pytest.raises(SystemExit) as end:
        root_command().main(list(map(str, arguments)), "endvalue")
    return Run(end.value.code or 0, *(stream.buffer.getvalue().decode() for stream in streams))


def clean_run(*arguments):
    """A run that gives neither an error nor a warning."""
    done = call(*arguments)
    assert (done.exit_code, "warning" in done.stderr) == (0, False), done.stderr
    return done


def refusal(*arguments):
    done = call(*arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    return done.stderr


def report_of(*arguments):
    """What a run with --json prints, read as strictly as any program would."""

    def refuse(word):
        raise AssertionError(f"{word} is no JSON")

    done = call(*arguments)
    report = json.loads(done.stdout.encode("ascii"), parse_constant=refuse)
    # A lone surrogate passes Python's reader, but not this.
    json.dumps(report, ensure_ascii=False).encode()
    assert (done.stderr, report["exit_code"]) == ("", done.exit_code)
    assert report["ok"] is (done.exit_code == 0)
    return report


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def write(**files):
    """Tables in the current folder, as NAME.csv."""
    for name, text in files.items():
        Path(f"{name}.csv").write_text(text, encoding="utf-8")
