import os
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest
from typer.testing import CliRunner

from command_line import CURVE, LAKES, call, clean_run, refusal, root_command, rows_of, write
from endvalue.cli.app import app
from endvalue.cli.study import Study
from endvalue.options import Options, with_defaults
from endvalue.seasons import Seasons

COMMANDS = root_command().commands


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_refuses_two_different_values(name):
    for option in COMMANDS[name].params:
        if option.param_type_name == "argument" or option.multiple:
            continue
        flag = option.opts[0]
        if not option.is_flag:
            assert f"{flag} takes one value, found 1 and 2" in refusal(name, flag, 1, f"{flag}=2")
        elif option.secondary_opts:
            assert "found both" in refusal(name, flag, option.secondary_opts[0])


def test_the_app_runs_under_typers_test_runner(lakes):
    done = CliRunner().invoke(app, ["layers", *lakes, "-w", "30", "--method", "equal"])
    assert (done.exit_code, rows_of(done.stdout)[0]["size_mm3"]) == (0, "50.0")


def test_the_same_value_may_come_twice(lakes):
    twice = clean_run("layers", *lakes, "-w", 30, "--snow-level", 0, "--snow-level", "0.0")
    assert twice.stdout == clean_run("layers", *lakes, "-w", 30).stdout


def test_the_help_states_the_librarys_defaults():
    defaults = {**with_defaults(Options()), **vars(Seasons())}
    shared = [name for name in defaults if hasattr(Study, name)]
    shared.remove("layer_value")  # Its default depends on the water values, as the help says.
    assert len(shared) == 18
    assert {name: getattr(Study, name) for name in shared} == {n: defaults[n] for n in shared}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["layers", "-w", 1], "found no RESERVOIRS"),
        (["layers", "lakes.csv", "-w", 1], "found no WATER_VALUES"),
        (["layers", "a", "b", "c"], "unexpected extra arguments (c)"),
        (["layers", "--smoothing", "1.5"], "--smoothing is '1.5'; expected a whole number"),
        (["layers", "--snow-levle", 1], "--snow-level"),
        (["layers", "-w", 1, "--at", "2026-01-01"], "both --week and --at"),
        (["layers", "-w", "2026-07-23T12:00"], "write --at 2026-07-23T12:00"),
        (["layers", "--at", "2026-01-01"], "--first-year 2026"),
        (["layers", "a", "b", "-w", 1, "--rename", "Magasin"], "expected HEADING=COLUMN"),
        (["plot", "a", "b"], "Missing option '--output'"),
        (["inspect"], "Missing argument 'FILE'"),
    ],
)
def test_mistakes_in_the_line(arguments, message):
    assert message in refusal(*arguments)


def test_a_moment_is_a_fractional_week(lakes):
    write(curve="week,0,100\n29,50,40\n30,50,20\n")
    unit, dotted = ("--unit", "EUR/MWh"), ("--at", "23.07.2026 12:00")
    done = clean_run("layers", *lakes, *unit, "--at", "2026-07-23T12:00", "--first-year", 2026)
    assert done.stdout == clean_run("layers", *lakes, *unit, "-w", 29.5).stdout
    assert done.stdout == clean_run("layers", *lakes, *unit, *dotted, "--first-year", 2026).stdout
    row = rows_of(done.stdout)[0]
    assert (row["week"], float(row["value_per_mm3"])) == ("29.5", 30 * 1000 * 2)


@pytest.mark.parametrize("command", [["layers"], ["verify"], ["plot", "-o", "a.png"]])
@pytest.mark.parametrize("flag", ["--week", "--at"])
def test_errors_name_the_date_behind_a_week(lakes, command, flag):
    write(curve="week,0,100\n1,50,10\n2,50,10\n")
    shown = refusal(*command, *lakes, "--unit", "EUR/MWh", flag, "2027-03-03", "--first-year", 2027)
    assert "2027-03-03" in shown


@pytest.mark.parametrize(
    "advice", [["--start-threshold", 15, "--end-threshold", 10], ["--end-filling", 0.3]]
)
def test_only_default_thresholds_warn_of_the_unit(lakes, advice):
    write(curve="fill,value (NOK/MWh)\n0,500\n100,0\n")
    shown = call("layers", *lakes, "-w", 10).stderr
    assert (shown.count("warning:"), advice[0] in shown) == (1, True)
    clean_run("layers", *lakes, "-w", 10, *advice)


def test_end_filling_excludes_even_default_thresholds(lakes):
    shown = refusal("layers", *lakes, "-w", 10, "--end-filling", 0.3, "--end-threshold", 10)
    assert "takes the place of the thresholds" in shown


def test_a_warning_comes_once_though_verify_reads_twice(study):
    done = call("verify", study / "reservoirs.csv", study, "-w", 30)
    assert (done.exit_code, done.stderr.count("states no unit")) == (0, 1)


def test_one_rename_serves_every_table_and_the_rest_is_noted(lakes):
    expected = clean_run("layers", *lakes, "-w", 30).stdout
    write(
        lakes="Pond,max_volume,energy_equivalent,regulation,owner\nA,100,2,1,x\nB,50,1,1,y\n",
        curve=CURVE.replace("fill", "state"),
    )
    renames = "--rename", "Pond=name", "--rename", "state=fill"
    done = clean_run("layers", *lakes, "-w", 30, *renames)
    assert (done.stdout, done.stderr) == (expected, "note: lakes.csv: ignored 1 column: 'owner'\n")
    assert "no heading 'Pund'" in refusal("layers", *lakes, "-w", 30, *renames, "--rename", "Pund=")
    shown = clean_run("inspect", "lakes.csv", *renames[:2]).stdout
    assert "Pond (as name)" in shown
    assert "columns ignored  owner" in shown


def test_inspect_takes_the_option_that_bare_numbers_need(lakes):
    write(bare="10,30,50\n5,20,40\n")
    assert "--order" in refusal("inspect", "bare.csv")
    shown = clean_run("inspect", "bare.csv", "--order", "full_to_empty", "--first-week", 7).stdout
    assert "7 to 8" in shown


def test_inspect_tells_of_interpolated_fillings(lakes):
    write(curve="fill,value\n0,50\n10,40\n50,30\n100,10\n")
    assert "interpolated" in clean_run("inspect", "curve.csv").stdout


def test_pumps_on_a_real_area(shared):
    inputs = shared / "detd/VESTSYD.DETD", shared / "vverd/TELEMARK.SAMK"
    line = "layers", *inputs, "-w", 30, "--snow-level", 1, "--unit", "EUR/MWh"
    undecided = call(*line)
    assert "(--pumps)" in undecided.stderr
    assert clean_run(*line, "--no-pumps").stdout == undecided.stdout
    assert clean_run(*line, "--pumps").stdout != undecided.stdout


@pytest.mark.skipif(sys.platform == "win32", reason="uses /dev/fd")
@pytest.mark.parametrize(
    ("command", "expected"),
    [
        # A's first layer is half of 100 Mm³, at 30 EUR/MWh × 2,000 MWh/Mm³.
        ("layers", ",30,A,0,0.0,50.0,60000.0"),
        ("verify", "Largest difference in a layer: 0 Mm3"),
        ("inspect", "2 reservoirs, 250.0 GWh"),
    ],
)
def test_pipes_are_read_once(command, expected):
    pipes = [os.pipe(), os.pipe()]
    for (_, writer), text in zip(pipes, (LAKES, CURVE), strict=True):
        os.write(writer, text.encode())
        os.close(writer)
    paths = [f"/dev/fd/{reader}" for reader, _ in pipes]
    rest = [] if command == "inspect" else [paths[1], "-w", 30, "--method", "equal"]
    shown = clean_run(command, paths[0], *rest, "--decimal", ".").stdout
    for reader, _ in pipes:
        os.close(reader)
    assert expected in shown


def test_forms_of_output(lakes):
    write(lakes="name,max_volume,energy_equivalent,regulation\nA,100,1,0.01\nB,100,1,5\n")
    write(curve="fill,value (EUR/MWh)\n0,50\n25,40\n50,30\n75,20\n100,10\n")
    line = "layers", *lakes, "-w", 30
    everything = rows_of(clean_run(*line).stdout)
    kept = rows_of(clean_run(*line, "--skip-empty").stdout)
    assert kept == [row for row in everything if float(row["size_mm3"])] != everything
    clean_run(*line, "--style", "nordic", "-o", "nordic.csv")
    assert Path("nordic.csv").read_bytes().startswith(b"\xef\xbb\xbfarea;week;")
    clean_run(*line, "-o", "layers.xlsx")
    assert openpyxl.load_workbook("layers.xlsx").active.max_row == 1 + len(everything)
    clean_run("verify", *lakes, "--against", "nordic.csv")


def test_a_run_loads_no_more_than_it_needs(study):
    heavy = {"pydantic", "scipy", "pandas", "matplotlib", "tomllib"}
    heavy |= {"endvalue.cli.plot", "endvalue.fitting", "xml"}
    heavy |= {"endvalue._saved.rows", "endvalue._saved.record"}
    code = "import atexit, sys; from endvalue.cli import main\n"
    code += f"atexit.register(lambda: print({heavy} & set(sys.modules))); main()"
    line = ["layers", "reservoirs.csv", ".", "-w", "30", "--snow-level", "1", "-o", "out.csv"]
    printed = subprocess.check_output([sys.executable, "-c", code, *line], cwd=study, text=True)
    assert printed == "set()\n"
