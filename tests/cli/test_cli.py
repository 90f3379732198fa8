import csv
import errno
import io
import os
import struct
import subprocess
import sys

import highspy
import openpyxl
import pytest
from numpy.testing import assert_array_equal

import endvalue as ev
from command_line import call, clean_run
from samples import run, telemark_values

linux = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's limits and terminals")


def inputs(study):
    return study / "reservoirs.csv", study, "--snow-level", 1, "--unit", "EUR/MWh"


def test_the_main_job(shared, tmp_path):
    paths = shared / "detd/TELEMARK.DETD", shared / "vverd/TELEMARK.SAMK"
    options = "--week", "1-52", "--snow-level", 1, "--unit", "EUR/MWh", "--smoothing", 2
    assert clean_run("layers", *paths, *options, "-o", tmp_path / "layers.csv").stdout == ""
    rows = list(csv.DictReader((tmp_path / "layers.csv").read_text().splitlines()))
    assert len(rows) == 52 * 26 * 50
    result = ev.disaggregate_weeks(
        ev.read_reservoirs(paths[0]),
        telemark_values(shared),
        range(1, 53),
        snow_level=1,
        smoothing=2,
    )
    assert_array_equal([float(row["size_mm3"]) for row in rows], result.sizes.ravel())


def test_layers_on_standard_output_with_dates_and_an_area(study):
    weeks = "--week", "2026-12-31", "--week", "30", "--first-year", 2026
    done = call("layers", *inputs(study), *weeks, "--area", "fjord", "--method", "equal")
    rows = list(csv.DictReader(io.StringIO(done.stdout)))
    assert {(row["area"], row["week"]) for row in rows} == {("Fjord", "52"), ("Fjord", "30")}
    assert (rows[0]["reservoir"], rows[0]["size_mm3"]) == ("Langvatn", "9.6")


def test_warnings_are_short_and_on_standard_error(study):
    done = call("layers", *inputs(study), "--week", 5, "--end-threshold", 10_000)
    assert done.exit_code == 0
    assert done.stderr.startswith("warning: the depletion threshold 10000")
    assert done.stderr.count("\n") == 1


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ([], "choose the weeks"),
        (["--week", "x"], "cannot read 'x'"),
        (["--week", 1, "--price-level", 7], "price_level 7"),
        (["--week", 1, "--method", "x"], "method is 'x'"),
        (["--week", 1, "--limits", "missing.csv"], "missing.csv"),
        (["--week", 1, "--area", "West"], "no area 'West'"),
    ],
)
def test_bad_input_exits_2_and_leaves_the_output(study, more, message):
    (study / "out.csv").write_text("old")
    done = call("layers", *inputs(study), *more, "-o", study / "out.csv")
    assert (done.exit_code, (study / "out.csv").read_text()) == (2, "old")
    assert done.stderr.startswith("error: ")
    assert message in done.stderr


def test_an_input_is_never_overwritten(study):
    done = call("layers", *inputs(study), "--week", 1, "-o", study / "reservoirs.csv")
    assert (done.exit_code, "one of the input files" in done.stderr) == (2, True)


@linux
def test_huge_claims_fail_under_a_memory_cap(study):
    import resource

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))

    (study / "huge.bin").write_bytes(
        struct.pack("<7if", 2 * 10**9, 10_000, 200, 200, 1, 0, 10**9, 0)
    )
    (study / "huge.bin").rename(study.parent / "huge.SAMK")
    for arguments, message in (
        (["inspect", study.parent / "huge.SAMK"], "found 32"),
        (["layers", *inputs(study), "--week", "1-999999999"], "past the limit"),
    ):
        done = run(*arguments, preexec_fn=cap, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
        assert done.returncode == 2
        assert message in done.stderr


def command(*arguments):
    return [sys.executable, "-m", "endvalue", *map(str, arguments)]


def test_a_closed_pipe_ends_quietly(study):
    arguments = command("layers", *inputs(study), "--week", "1-5000")
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"area,week")
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.parametrize(("file_name", "status"), [(None, 0), ("a?.csv", 2)])
def test_a_closed_pipe_on_windows_is_told_from_a_bad_name(monkeypatch, file_name, status):
    def fail(_):
        monkeypatch.setattr(sys, "platform", "win32")
        raise OSError(errno.EINVAL, "Invalid argument", file_name)

    monkeypatch.setattr("endvalue.cli.demo._summarise", fail)
    monkeypatch.setattr("endvalue.cli.console._discard_output", lambda: None)
    done = call("demo")
    monkeypatch.undo()
    assert (done.exit_code, bool(done.stderr)) == (status, bool(status))


@linux
def test_progress_shows_on_a_terminal(study):
    screen, terminal = os.openpty()
    arguments = command("layers", *inputs(study), "--week", "1-4", "-o", study / "out.csv")
    subprocess.run(arguments, stderr=terminal, check=True)
    os.close(terminal)
    shown = os.read(screen, 4096)
    os.close(screen)
    assert b"Weeks  [" in shown


def test_demo_and_its_templates(tmp_path):
    done = call("demo", "--write", tmp_path)
    assert "13 reservoirs in 2 areas" in done.stdout
    (tmp_path / "limits.csv").write_text("mine")
    assert call("demo", "--write", tmp_path).exit_code == 2
    assert (tmp_path / "limits.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("reservoirs.csv", ["13 reservoirs", "1 excluded", "Inntaket"]),
        ("limits.csv", ["3 reservoirs", "max_limit: 4 points in weeks 12 to 26, 70 to 110"]),
        ("Fjell.SAMK", ["1 to 52, repeating", "snow levels    3", "0 of 156"]),
        (".", ["Water values of Fjord"]),
    ],
)
def test_inspect(study, name, parts):
    shown = call("inspect", study / name).stdout
    assert [part for part in parts if part not in shown] == []


def test_inspect_real_files(shared):
    assert "30 reservoirs, 7893.4 GWh" in call("inspect", shared / "detd/TELEMARK.DETD").stdout
    assert "No reservoirs" in call("inspect", shared / "detd/FINLAND.DETD").stdout
    assert "0 to 75 " in call("inspect", shared / "vverd/VVERD_000.EOPS").stdout


def test_plot(study):
    done = call("plot", *inputs(study), "--week", 30, "-o", study / "a.png")
    assert done.exit_code == 0
    assert (study / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("more", "sign"), [([], 1), (["--minimize"], -1)])
def test_attach(tmp_path, monkeypatch, more, sign):
    files = {
        "r.csv": "name,max_volume,energy_equivalent,regulation\nA,100,1,1\n",
        "w.csv": "fill,value\n0,50\n50,30\n100,10\n",
        "c.csv": "reservoir,column\nA,left\n",
        "m.lp": "Maximize\n obj: 20 sold\nSubject To\n water: sold + left = 80\nEnd\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    arguments = "m.lp", "r.csv", "w.csv", "--week", 30, "--columns", "c.csv", "-o", "out.lp"
    monkeypatch.chdir(tmp_path)
    assert call("attach", *arguments, *more).exit_code == 0
    solver = highspy.Highs()
    solver.readModel(str(tmp_path / "out.lp"))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(sign * (50 * 30 + 30 * 20))


def test_a_named_encoding_reaches_every_table(tmp_path):
    reservoirs, values = tmp_path / "r.csv", tmp_path / "w.csv"
    reservoirs.write_text("name,max_volume,energy_equivalent,regulation\nBlåsjø,100,1,1\n", "cp865")
    values.write_text("Vannverdi Blåsjø\nfill,value (mu/GWh)\n0,50\n100,10\n", "cp865")
    study = reservoirs, values, "--week", 30, "--encoding", "cp865"
    assert ",30,Blåsjø,0,0.0,100.0,10.0" in call("layers", *study).stdout
    assert call("verify", *study).exit_code == 0
    assert "Blåsjø" in call("inspect", reservoirs, "--encoding", "cp865").stdout


def test_inspect_describes_the_chosen_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["name", "max_volume", "energy_equivalent", "regulation"])
    book.active.append(["A", 100, 1, 1])
    sheet = book.create_sheet("Values")
    for row in (["fill", "value"], [0, 50], [100, 10]):
        sheet.append(row)
    book.save(tmp_path / "study.xlsx")
    assert "10 to 50" in call("inspect", tmp_path / "study.xlsx", "--sheet", "Values").stdout
