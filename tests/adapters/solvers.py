"""Runs HiGHS, CBC and GLPK on a model file."""

import os
import re
import shutil
import subprocess

import highspy
import pytest

PROGRAMS = {"cbc": "cbc", "glpk": "glpsol"}


def may_skip(solver):
    """Whether a solver's program is absent. In CI, its tests must run all the same, and fail."""
    absent = solver in PROGRAMS and not shutil.which(PROGRAMS[solver])
    return absent and not os.environ.get("CI")


def run(solver, *arguments):
    if may_skip(solver):
        pytest.skip(f"needs {PROGRAMS[solver]} on the path")
    command = [PROGRAMS[solver], *arguments]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=60)
    assert done.returncode == 0, done.stdout


def read(path):
    model = highspy.Highs()
    model.silent()
    assert model.readModel(str(path)) == highspy.HighsStatus.kOk
    return model


def highs(path):
    """The optimal objective, and each column's value by name; the same for the others."""
    model = read(path)
    model.run()
    assert model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    values = zip(model.getLp().col_names_, model.getSolution().col_value, strict=True)
    return model.getObjectiveValue(), dict(values)


def cbc(path, *options):
    solution = path.with_suffix(".cbc")
    run("cbc", path, *options, "solve", "printingOptions", "all", "solution", solution)
    status, *lines = solution.read_text(encoding="utf-8").splitlines()
    assert status.startswith("Optimal"), status
    return float(status.split()[-1]), {line.split()[-3]: float(line.split()[-2]) for line in lines}


def glpk(path):
    solution, problem = path.with_suffix(".glpk"), path.with_suffix(".glp")
    form = "--lp" if path.suffix == ".lp" else "--freemps"
    run("glpk", form, path, "--write", solution, "--wglp", problem)
    text = solution.read_text(encoding="utf-8")
    assert re.search(r"Status: +(INTEGER )?OPTIMAL", text), text[:300]
    names = dict(re.findall(r"^n j (\d+) (\S+)", problem.read_text(encoding="utf-8"), re.M))
    values = re.findall(r"^j (\d+) (?:[a-z] )?(\S+)", text, re.M)
    objective = re.search(r"^s .* (\S+)$", text, re.M)[1]
    return float(objective), {names[column]: float(value) for column, value in values}


SOLVERS = {"highs": highs, "cbc": cbc, "glpk": glpk}
