"""--only gives some reservoirs the figures that they have in a run for all."""

from pathlib import Path

import pytest

import endvalue as ev
from command_line import call, clean_run, refusal, rows_of, write

CONFIG, ONLY = ("--config", "study.toml"), ("--only", "Reinsjø,Storvatn")
VALUE = "value", *CONFIG, "-o", "-"


@pytest.fixture(autouse=True)
def in_study(study, monkeypatch):
    monkeypatch.chdir(study)


def mine(done):
    rows = rows_of(done.stdout)
    return [row for name in ("Reinsjø", "Storvatn") for row in rows if row["reservoir"] == name]


def test_layers_and_values_are_those_of_the_whole_area():
    for line in (("layers", *CONFIG, "-w", 30), VALUE):
        assert rows_of(clean_run(*line, *ONLY).stdout) == mine(clean_run(*line))


@pytest.mark.parametrize("suffix", ["parquet", "xlsx", "csv"])
@pytest.mark.parametrize("saved", [ONLY, ()])
def test_saved_layers_serve_a_part(suffix, saved):
    done = clean_run("layers", *CONFIG, "-w", "29-30", *saved, "-o", f"mine.{suffix}")
    assert ("of 2 reservoirs" in done.stderr) == bool(saved)
    bare = ["--partial"] if suffix == "csv" else []
    found = rows_of(clean_run(*VALUE, "--layers", f"mine.{suffix}", *ONLY, *bare).stdout)
    expected = mine(clean_run(*VALUE))
    assert [row["value_per_mm3"] for row in found] == [row["value_per_mm3"] for row in expected]


def test_a_saved_part_says_so_and_is_outdated_by_the_other_reservoirs():
    study = Path("study.toml")
    study.write_text('only = ["Reinsjø", "Storvatn"]\n' + study.read_text("utf-8"), "utf-8")
    clean_run("layers", *CONFIG, "-o", "mine.parquet")
    assert "Reinsjø, Storvatn" in clean_run("inspect", "mine.parquet").stdout
    assert ev.read_layers("mine.parquet").provenance["only"] == ["Reinsjø", "Storvatn"]
    assert "left out: 'Midtvatn'" in clean_run(*VALUE, "--layers", "mine.parquet").stderr
    study.write_text("smoothing = 0\n" + study.read_text("utf-8"), "utf-8")
    clean_run(*VALUE, "--layers", "mine.parquet")
    table = Path("reservoirs.csv")
    table.write_text(table.read_text("utf-8").replace("Fjell,320", "Fjell,400"), "utf-8")
    assert "out of date" in call(*VALUE, "--layers", "mine.parquet").stderr


def test_attach_names_the_flag_and_takes_it():
    Path("model.lp").write_text("min\n cost: a + b\nst\n c: a + b <= 5000\nend\n")
    write(columns="reservoir,column\nStorvatn,a\nReinsjø,b\n")
    line = "attach", "model.lp", *CONFIG, "-w", 30, "--columns", "columns.csv", "-o", "out.lp"
    assert "--only" in refusal(*line)
    assert "added 2 rows" in clean_run(*line, *ONLY).stderr


def test_plot_and_verify():
    clean_run("plot", *CONFIG, "--only", "Storvatn", "-o", "mine.svg")
    assert "Midtvatn" not in Path("mine.svg").read_text("utf-8")
    clean_run("layers", *CONFIG, "-w", 30, *ONLY, "-o", "mine.csv")
    line = "verify", *CONFIG, "-w", 30, *ONLY
    assert "Compared 2 cases" in clean_run(*line, "--against", "mine.csv").stdout
    assert "--only would have no effect" in refusal(*line)


def test_a_table_without_the_chosen_reservoirs_is_named():
    assert "today.csv has no row for 'Kvernvatn'" in refusal(*VALUE, "--only", "Kvernvatn")


def test_an_unknown_name_leaves_the_output_alone():
    write(out="old")
    assert "did you mean 'Storvatn'" in refusal(
        "layers", *CONFIG, "--only", "Storvan", "-o", "out.csv"
    )
    assert Path("out.csv").read_text() == "old"
