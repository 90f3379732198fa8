import hashlib
from pathlib import Path

import pytest

from command_line import call, clean_run, refusal, write

TODAY = "--volumes", "today.csv"


@pytest.fixture
def saved(lakes):
    """Weeks 29 and 30 in every format."""
    write(curve="week,0,50,100\n29,50,40,30\n30,50,30,10\n", today="name,volume\nA,60\n")
    line = *lakes, "--unit", "EUR/MWh", "--first-year", 2026
    for suffix in ("parquet", "xlsx", "csv"):
        clean_run("layers", *line, "-w", "29-30", "-o", f"layers.{suffix}")
    return line


@pytest.mark.parametrize("file", ["layers.parquet", "layers.xlsx"])
@pytest.mark.parametrize("when", [["-w", 30], ["--at", "2026-07-23T12:00"]])
def test_value_needs_no_inputs(saved, file, when):
    expected = clean_run("value", *saved, *when, *TODAY, "-o", "-").stdout
    Path("lakes.csv").unlink()
    assert clean_run("value", "--layers", file, *when, *TODAY, "-o", "-").stdout == expected


def test_attach_writes_the_same_model(saved):
    Path("m.lp").write_text("Maximize\n obj: sold\nSubject To\n c: sold + va + vb = 80\nEnd\n")
    write(columns="Pond,column\nA,va\nB,vb\n")
    line = "-w", 30, "--columns", "columns.csv", "--rename", "Pond=reservoir", "-o"
    clean_run("attach", "m.lp", *saved, *line, "computed.lp")
    clean_run("attach", "m.lp", "--layers", "layers.parquet", *line, "saved.lp")
    assert Path("saved.lp").read_text() == Path("computed.lp").read_text()
    assert "one of the input files" in refusal("attach", "m.lp", *saved, *line, "m.lp")


@pytest.mark.parametrize(
    "more",
    [
        ["--snow-level", 0],
        ["--method", "target"],
        ["--unit", "NOK/MWh"],
        ["--no-restrictions"],
        ["--reservoirs", "lakes.csv"],
        ["lakes.csv", "curve.csv"],
    ],
)
def test_what_cannot_change_them_is_refused(saved, more):
    shown = refusal("value", "--layers", "layers.parquet", "-w", 30, *TODAY, *more)
    assert "would have no effect" in shown


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["-w", 31], "layers.parquet: week 31 is not in"),
        (["--at", "2026-07-28"], "2026-07-28 is at week 30.1429"),
        (["--at", "2026-07-23", "--first-year", 2025], "counts its weeks from 2026"),
        ([], "choose the weeks"),
    ],
)
def test_weeks_that_the_file_cannot_give(saved, more, message):
    assert message in refusal("value", "--layers", "layers.parquet", *TODAY, *more)


def test_a_saved_year_serves_new_year_and_a_printed_week(lakes):
    write(today="name,volume\nA,60\n")
    line = *lakes, "--first-year", 2026, "--end-filling", 0.3
    clean_run("layers", *line, "-w", "1-52", "-o", "year.parquet")
    for moment in ("2025-12-31T12:00", "2027-01-07T12:00"):
        asked = "--at", moment, *TODAY, "-o", "-"
        expected = clean_run("value", *line, *asked).stdout
        assert clean_run("value", "--layers", "year.parquet", *asked).stdout == expected
    clean_run("layers", *line, "--at", "2026-07-23T08:00", "-o", "now.parquet")
    shown = clean_run("value", "--layers", "now.parquet", *TODAY).stdout
    assert "at week 29.4762" in shown
    assert clean_run("value", "--layers", "now.parquet", "-w", 29.4762, *TODAY).stdout == shown


def test_a_csv_says_what_it_lacks_and_the_advice_settles_it(saved):
    line = "value", "--layers", "layers.csv", "-w", 30, *TODAY
    shown = call(*line).stderr
    assert ("--reservoirs" in shown, "--partial" in shown) == (True, True)
    assert "3,200,000" in clean_run(*line, "--partial").stdout
    whole = clean_run(*line, "--reservoirs", "lakes.csv", "--unit", "EUR/MWh").stdout
    assert ("10.00" in whole, "EUR/Mm3" in whole) == (True, True)
    assert "there is no --layers" in refusal("value", *saved, "-w", 30, *TODAY, "--partial")


def test_a_study_file_gives_way_to_saved_layers_and_says_so(study, tmp_path):
    flag = "--config", study / "study.toml"
    expected = clean_run("value", *flag, "--area", "Fjord").stdout
    clean_run("layers", *flag, "-w", 30, "-o", tmp_path / "all.parquet")
    done = clean_run("value", *flag, "--layers", tmp_path / "all.parquet", "--area", "fjord")
    assert done.stdout == expected
    assert "used as it was saved" in done.stderr
    assert "snow_level" in done.stderr
    clean_run("layers", *flag, "-w", 30, "--area", "Fjord", "-o", tmp_path / "one.csv")
    done = call("value", *flag, "--layers", tmp_path / "one.csv", "--area", "Fjord")
    assert done.stdout.splitlines()[6] == expected.splitlines()[6]


@pytest.mark.parametrize("changed", ["Fjell.SAMK", "limits.csv", "reservoirs.csv"])
def test_a_study_warns_when_its_saved_layers_are_out_of_date(study, changed):
    with (study / "study.toml").open("a") as file:
        file.write('[layers]\nweek = 30\noutput = "saved.parquet"\n')
    text = (study / "study.toml").read_text()
    (study / "study.toml").write_text(text.replace("[value]", '[value]\nlayers = "saved.parquet"'))
    flag = "--config", study / "study.toml"
    clean_run("layers", *flag)
    clean_run("value", *flag)
    if changed == "Fjell.SAMK":
        (study / changed).write_bytes((study / "Fjord.SAMK").read_bytes())
    else:
        (study / changed).write_bytes(
            (study / changed).read_bytes().replace(b"140", b"130") + b"\n"
        )
    assert f"out of date: the hash of {study / changed} has changed" in call("value", *flag).stderr
    clean_run("layers", *flag)
    clean_run("value", *flag)


def test_inspect_prints_the_provenance(saved):
    shown = clean_run("inspect", "layers.parquet").stdout
    assert hashlib.sha256(Path("curve.csv").read_bytes()).hexdigest() in shown
    assert [x for x in ("EUR/MWh", "depletion_end=18", "from 29 to 30") if x not in shown] == []
    assert "holds only the layers" in clean_run("inspect", "layers.csv").stdout


@pytest.mark.parametrize("source", [["layers.parquet"], ["layers.csv", "--partial"]])
def test_plot(saved, source):
    flags = "-w", 29.5, "--highlight", "b", "--filling", "18=0.2,40=0.9", "--relative"
    clean_run("plot", "--layers", *source, *flags, "-o", "a.svg")
    picture = Path("a.svg").read_text(encoding="utf-8")
    assert [x for x in ("in week 29.5", "1 more", "through the year") if x not in picture] == []


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--highlight", "A,Bb"], "no reservoir 'Bb' has layers here; did you mean 'B'?"),
        (["--filling", "80"], "expected a share from 0 to 1"),
        (["--filling", "18=0.2,18=0.3"], "give each week once"),
        (["--filling", "full"], "a path such as"),
    ],
)
def test_bad_picture_options(saved, more, message):
    assert message in refusal("plot", *saved, "-w", 30, *more, "-o", "a.png")
