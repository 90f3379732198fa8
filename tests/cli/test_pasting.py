"""What we print works when it is pasted into this system's shell, which on Windows is cmd.exe."""

import json
import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from command_line import LAKES, call, clean_run, refusal, write
from endvalue.errors import quoted

FOLDER = "Ola's (new) study & co"


def paste(line):
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    done = subprocess.run(line, shell=True, capture_output=True, env=os.environ | {"PATH": path})
    assert done.returncode == 0, (line, done.stderr)
    return done.stdout.decode()


def test_the_shell_gives_back_every_quoted_argument():
    words = ["a b", "it's", "a&b|c<d>e^f", "(x);y,z=", "fill (%)=x (%)", "%PATH%", "$HOME `x` !x"]
    words += ['12" pipe & more', "C:\\my data\\", "back\\slash", "blå*.csv", "#=", "~", ""]
    code = "import sys, json; print(json.dumps(sys.argv[1:]))"
    printed = paste(" ".join(map(quoted, [sys.executable, "-c", code, *words])))
    assert json.loads(printed) == words


@pytest.mark.parametrize(
    ("word", "spelt"),
    [
        ("study\\study.toml", '"study\\study.toml"'),
        ("it's", '"it\'s"'),
        ("my data\\", '"my data\\\\"'),
        ('12" pipe', '"12"" pipe"'),
        ("a%PATH%b", '"a"%"PATH%b"'),
    ],
)
def test_windows_gets_the_quotes_of_cmd(monkeypatch, word, spelt):
    monkeypatch.setattr(sys, "platform", "win32")
    assert quoted(word) == spelt


def test_the_help_continues_lines_as_cmd_does(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("endvalue.cli.commands.sys", type("Windows", (), {"platform": "win32"}))
        shown = clean_run("layers", "-h").stdout
    assert ("limits.csv ^\n" in shown, "\\\n" in shown) == (True, False)


@pytest.mark.usefixtures("lakes")
def test_the_demos_next_steps_and_the_hint_to_fit_can_be_pasted():
    steps = re.findall(r"^  (endvalue .*)", clean_run("demo", "--write", FOLDER).stdout, re.M)
    missing = refusal("value", "--config", Path(FOLDER, "fitted.toml"), "-w", 30)
    assert missing.strip().endswith(f"make them with: {steps[2]}")
    printed = [paste(step) for step in steps]
    assert "Storvatn" in printed[1]
    assert "at week 29.4762" in printed[3]


def test_a_hint_to_rename_can_be_pasted(lakes):
    write(lakes=LAKES.replace("regulation", "regulaton (years) & $x"))
    flag = re.search(r"--rename (.*?=regulation.)\)", call("inspect", "lakes.csv").stderr)
    assert "2 reservoirs" in paste(f"endvalue inspect lakes.csv --rename {flag[1]}")


def test_a_pattern_in_quotes_reaches_the_command_whole(study, monkeypatch):
    monkeypatch.chdir(study)
    header, *rows = Path("inflow.csv").read_text().splitlines(keepends=True)
    write(inflow_1="".join([header, *rows[:300]]), inflow_2="".join([header, *rows[300:]]))
    line = 'endvalue fit --config study.toml --grid 50 --inflow "inflow_*.csv"'
    assert "years 2014 to 2025" in paste(line)
