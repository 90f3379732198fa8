"""The demo's script, run as a scheduler would run it."""

import json
import re
import shutil
import subprocess
import sys
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest

import endvalue as ev
from command_line import clean_run

FRIDAY = date(2026, 4, 17)
"""In week 16, so that the week of days runs on into week 17."""
OUTPUTS = ("worth.json", "layers.parquet")


def edit(path, old, new):
    content = path.read_bytes()
    assert old.encode() in content
    path.write_bytes(content.replace(old.encode(), new.encode()))


def end_history(folder, week):
    """The demo's tables, up to that week of 2026."""
    for name in ("inflow.csv", "prices.csv"):
        whole = (ev.demo.FOLDER / name).read_bytes()
        (folder / name).write_bytes(whole[: whole.index(f"2026,{week + 1},".encode())])


def run_job(folder, *moment):
    line = [sys.executable, folder / "production_day.py", folder / "production.toml", *moment]
    return subprocess.run(line, capture_output=True, text=True, timeout=300)


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def yesterday(tmp_path_factory):
    folder = tmp_path_factory.mktemp("job")
    ev.demo.write(folder)
    end_history(folder, 15)
    clean_run("fit", "--config", folder / "production.toml", "--grid", 50)
    done = run_job(folder, "2026-04-16T08:00")
    assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture
def job(yesterday, tmp_path):
    return shutil.copytree(yesterday, tmp_path / "my study")


def test_a_week_of_days_follows_the_snow(job):
    (job / "snow_curve.csv").write_text("snow_level,snow\n0,100\n1,200\n2,300\n")
    fjord = ev.demo.study()[0].select("Fjord")
    curves, marginal_values = ev.demo.study()[1]["Fjord"], []
    for days in range(7):
        today = FRIDAY + timedelta(days)
        end_history(job, today.isocalendar().week - 1)
        # Each day's forecast has 20 GWh more, and 10 GWh melt in a week.
        rows = [f"{week},{180 + 20 * days - 10 * (week - 15)}\n" for week in range(15, 23)]
        (job / "snow.csv").write_text("week,snow\n" + "".join(rows))
        done = run_job(job, f"{today}T12:00")
        assert done.returncode == 0, done.stderr

        week = 15 + (4.5 + days) / 7
        level = 0.8 + 0.2 * days - 0.1 * (week - 15)
        around = np.array([int(week), int(week) + 1])
        ends = ev.disaggregate_weeks(
            fjord, curves, around, snow_level=level + 0.1 * (week - around)
        )
        expected = ends.at_week(week)
        worth = json.loads((job / "worth.json").read_bytes())["result"]
        assert worth["levels"][1]["snow_level"] == pytest.approx(level)
        (row,) = [row for row in worth["reservoirs"] if row["reservoir"] == "Langvatn"]
        (marginal,) = expected.explain(fillings={"Langvatn": 0.58})["value_per_mm3"]
        assert row["value_per_mm3"] == {
            "value": pytest.approx(marginal),
            "unit": "EUR/Mm3",
            "week": pytest.approx(week),
        }
        marginal_values.append(marginal)

        layers = ev.read_layers(job / "layers.parquet")
        assert layers.weeks == tuple(range(int(week), int(week) + 6))
        by_week = 0.8 + 0.2 * days - 0.1 * (np.array(layers.weeks) - 15)
        assert layers.levels[1][:, 1] == pytest.approx(by_week)
        assert layers.provenance["options"]["recent"]["Fjell"]["last_week"] == int(week)
    assert (np.diff(marginal_values) < 0).all()


def test_the_same_day_gives_the_same_bytes(job):
    assert run_job(job, f"{FRIDAY}T08:00").returncode == 0
    first = files_in(job)
    assert (run_job(job, f"{FRIDAY}T08:00").returncode, files_in(job) == first) == (0, True)


def cut_model(job):
    model = job / "production/Fjell.npz"
    model.write_bytes(model.read_bytes()[:5000])


def refit_on_few_years(job):
    history = ev.demo.history().select(range(2014, 2017))
    with pytest.warns(ev.InputWarning):
        model = ev.fit_water_values(history, reservoirs=ev.demo.study()[0].select("Fjell"), grid=50)
    ev.write_model(job / "production/Fjell.npz", model)


SPOILS = {
    "no unit": (
        lambda job: edit(job / "production.toml", 'unit = "EUR/MWh"', ""),
        3,
        "UnitWarning: area Fjord: .*Fjord.SAMK states no unit",
    ),
    "unknown unit": (
        lambda job: edit(job / "production.toml", "EUR/MWh", "EUR/m3"),
        2,
        "InputError: area Fjord: .*'EUR/m3'",
    ),
    "stale history": (
        lambda job: end_history(job, 1),
        3,
        "InputWarning: Fjell: the recent history ends with week 1 of 2026, 14 weeks before",
    ),
    "broken history": (
        lambda job: edit(job / "inflow.csv", "2020,7,", "2020,7,x"),
        2,
        r"InputError: area Fjell: .*inflow.csv, line 320",
    ),
    "changed market": (
        lambda job: edit(job / "prices.csv", "2020,7,", "2020,7,1"),
        3,
        "InputWarning: the model of Fjell is out of date: the hash of .*prices.csv",
    ),
    "market in other money": (
        lambda job: edit(job / "prices.csv", "EUR", "NOK"),
        2,
        "the recent prices are in NOK/MWh, but the model is in EUR/MWh",
    ),
    "cut model": (cut_model, 2, "FileFormatError: area Fjell: .*the model file is damaged"),
    "doubtful model": (refit_on_few_years, 3, "Fjell.npz was saved with a warning.* 3 year"),
    "keys of one step": (
        lambda job: edit(
            job / "production.toml",
            "[value]",
            '[layers]\nmethod = "equal"\n[value]\noutput = "w.csv"',
        ),
        2,
        r"remove \[value\] output, \[layers\] method",
    ),
    "short forecast": (
        lambda job: edit(job / "snow.csv", "2026,20,", "2025,20,"),
        2,
        "snow.csv has no snow of Fjord for week 20",
    ),
}


@pytest.mark.parametrize("name", SPOILS)
def test_spoiled_input_stops_the_job_and_leaves_yesterdays_output(job, name):
    spoil, code, cause = SPOILS[name]
    spoil(job)
    before = files_in(job)
    done = run_job(job, f"{FRIDAY}T08:00")
    assert done.returncode == code, done.stderr
    assert re.search(cause, done.stderr), done.stderr
    assert files_in(job) == before
    assert {job / name for name in OUTPUTS} <= before.keys()


@pytest.mark.parametrize("name", OUTPUTS)
def test_an_output_that_cannot_be_replaced_leaves_the_other_too(job, name):
    (job / name).unlink()
    (job / name).mkdir()
    before = files_in(job)
    done = run_job(job, f"{FRIDAY}T08:00")
    assert (done.returncode, files_in(job)) == (2, before)
    assert "cannot save the results" in done.stderr


def test_without_a_moment_the_job_runs_for_now_also_in_the_studys_first_week(job, monkeypatch):
    now = datetime(2026, 1, 1, 11, tzinfo=UTC).timestamp()
    (job / "sitecustomize.py").write_text(f"import time; time.time = lambda: {now}")
    monkeypatch.setenv("PYTHONPATH", str(job))
    edit(job / "snow.csv", "Fjord,2026,1,", "Fjord,2025,52,110\nFjord,2026,1,")
    done = run_job(job)
    assert done.returncode == 0, done.stderr
    worth = json.loads((job / "worth.json").read_bytes())["result"]
    assert (worth["moment"], worth["week"]) == ("2026-01-01T12:00:00+01:00", 0.5)
    assert ev.read_layers(job / "layers.parquet").weeks == (0, 1, 2, 3, 4, 5)
