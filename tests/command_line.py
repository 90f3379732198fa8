"""Runs the command line in this process, and writes small inputs for it."""

import csv
import io
from pathlib import Path

from typer.testing import CliRunner

from endvalue.cli.app import app

LAKES = "name,max_volume,energy_equivalent,regulation\nA,100,2,1\nB,50,1,1\n"
CURVE = "fill,value (EUR/MWh)\n0,50\n50,30\n100,10\n"


def call(*arguments):
    runner = CliRunner()
    # Click 8.1 mixes the two streams unless told not to.
    runner.mix_stderr = False
    return runner.invoke(app, list(map(str, arguments)), catch_exceptions=False)


def clean_run(*arguments):
    """A run that gives neither an error nor a warning."""
    done = call(*arguments)
    assert (done.exit_code, "warning" in done.stderr) == (0, False), done.stderr
    return done


def refusal(*arguments):
    done = call(*arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    return done.stderr


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def write(**files):
    """Tables in the current folder, as NAME.csv."""
    for name, text in files.items():
        Path(f"{name}.csv").write_text(text, encoding="utf-8")
