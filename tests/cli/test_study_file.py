import shutil
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

import endvalue as ev
from command_line import call, clean_run, refusal, rows_of, write

BASE = 'reservoirs = "reservoirs.csv"\nwater_values = "."\nweek = "15-20"\n'
COMMON = BASE + 'unit = "EUR/MWh"\nsnow_level = 1\n'


@pytest.fixture
def config(study):
    """Writes a study file beside the demo's inputs, and gives the flag for it."""

    def written(text):
        (study / "own.toml").write_text(text, encoding="utf-8")
        return "--config", study / "own.toml"

    return written


def saved(tmp_path, *arguments):
    clean_run("layers", *arguments, "-o", tmp_path / "out.parquet")
    return ev.read_layers(tmp_path / "out.parquet")


def test_the_template_runs_without_warnings(study, tmp_path):
    flag = "--config", study / "study.toml"
    done = clean_run("layers", *flag)
    inputs = study / "reservoirs.csv", study, "--limits", study / "limits.csv"
    by_flags = clean_run("layers", *inputs, "-w", "1-52", "--snow-level", 1, "--unit", "EUR/MWh")
    assert (done.stdout == by_flags.stdout, done.stderr) == (True, "")
    assert clean_run("value", *flag).stderr == ""
    clean_run("verify", *flag, "-w", 17)
    assert "Fitted to" in clean_run("fit", *flag).stdout
    clean_run("plot", *flag, "--area", "Fjord", "--kind", "filling", "-o", tmp_path / "a.png")


def test_each_area_gets_its_own_settings(config, study, tmp_path):
    flag = config(
        COMMON + "depletion-end = 17\n"
        "[areas.fjell]\nsmoothing = 2\nsnow_level = 0.5\nend_filling = 0.4\nunit = 'EUR/GWh'\n"
    )
    result = saved(tmp_path, *flag)
    expected = ev.disaggregate_weeks(
        ev.read_reservoirs(study / "reservoirs.csv"),
        {
            "Fjell": ev.read_water_values(study / "Fjell.SAMK", "EUR/GWh"),
            "Fjord": ev.read_water_values(study / "Fjord.SAMK", "EUR/MWh"),
        },
        range(15, 21),
        smoothing={"Fjell": 2, "Fjord": 0},
        snow_level={"Fjell": 0.5, "Fjord": 1},
        seasons={"Fjell": ev.Seasons(40, 17, end_filling=0.4), "Fjord": ev.Seasons(40, 17)},
    )
    assert_array_equal(result.sizes, expected.sizes)
    assert_array_equal(result.values, expected.values)
    clean_run("verify", *flag, "-w", 17)
    assert saved(tmp_path, *flag, "--area", "Fjord").units == ("EUR/MWh",)


def test_flags_override_every_section(config, tmp_path):
    flag = config(
        COMMON + "repair = true\nfirst_year = 2026\n[layers]\nsmoothing = 1\n"
        "[areas.Fjell]\nsmoothing = 2\nunit = 'NOK/MWh'\nend_filling = 0.4\n"
    )
    flags = "--smoothing", 0, "--unit", "EUR/MWh", "--end-threshold", 12, "--no-repair"
    result = saved(tmp_path, *flag, *flags, "--at", "2026-07-23T12:00")
    assert (result.weeks, result.smoothing_by_area) == ((29.5,), (0, 0))
    assert (result.units, result.provenance["options"]["repair"]) == (("EUR/MWh",) * 2, False)
    assert result.seasons == (ev.Seasons(end_threshold=12),) * 2


def test_toml_types_and_paths(lakes, tmp_path, monkeypatch):
    write(lakes="Pond,max_volume,energy_equivalent,regulation\nA,100,2,1\n")
    Path("study.toml").write_text(
        '\ufeffreservoirs = "lakes.csv"\nwater_values = "curve.csv"\nfirst_year = 2026\n'
        'week = [30, 29.5, 2026-08-05]\nrename = { Pond = "name" }\n[layers]\noutput = "out.csv"\n',
        encoding="utf-8",
    )
    monkeypatch.chdir(tmp_path.parent)
    clean_run("layers", "--config", tmp_path / "study.toml")
    rows = rows_of((tmp_path / "out.csv").read_text())
    assert [row["week"] for row in rows[::2]] == ["30", "29.5", "32"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("smothing = 2", "unknown key 'smothing'; did you mean 'smoothing'?"),
        ("[areas.Fjell]\nsnowlevel = 2", "[areas.Fjell] unknown key 'snowlevel'; did you mean"),
        ("[areas.Fjel]\nsmoothing = 2", "unknown area 'Fjel'; did you mean 'Fjell'?"),
        ("area = 'Fjord'\n[areas.West]", "unknown area 'West'; found 'Fjell', 'Fjord'"),
        ("[areas.Fjell]\n[areas.FJELL]", "repeats another section"),
        ("[Fjell]\nsmoothing = 2", "an area's is [areas.Fjell]"),
        ("[area.Fjell]\nsmoothing = 2", "did you mean 'areas'?"),
        ("areas = ['Fjell']", 'write area = ["Fjell"]'),
        ("[areas.Fjell]\nmethod = 'equal'", "move it above the first section"),
        ("[plot]\nknd = 'year'", "[plot] unknown key 'knd'; did you mean 'kind'?"),
        ("smoothing = { Fjell = 2 }", "set it by area in [areas.NAME]"),
        ("smoothing = '2'", 'smoothing is the text "2"; expected a whole number'),
        ("smoothing = 1.5", "smoothing is 1.5; expected a whole number"),
        ("smoothing = true", "smoothing is true; expected a whole number"),
        ("repair = 'no'", "expected true or false"),
        ("limits = 3", "expected a path in quotes"),
        ("snow-level = 2", "snow_level is set twice"),
        ("one_area = true\n[areas.Fjell]", "--one-area pools them"),
        ("[areas.Fjell]\ndepletion_end = 60", "area Fjell: invalid seasons"),
        ('limits = "C:\\Users\\x"', "write paths with /"),
        (
            'limits = "study\\reservoirs.csv"',
            '"study\\reservoirs.csv"; expected a path, but',
        ),
        ('limits = "new\\table.csv"', "write paths with /"),
        ("smoothing 2", "line 6"),
    ],
)
def test_mistakes_are_named(config, text, message):
    assert message in refusal("layers", *config(COMMON + text))


def test_choices_are_read_in_any_letter_case(config, tmp_path):
    result = saved(tmp_path, *config(COMMON + 'method = "EQUAL"\nlayer_value = "Mean"'))
    options = result.provenance["options"]
    assert (options["method"], options["layer_value"]) == ("equal", "mean")


def test_an_area_without_a_unit_warns(config):
    done = call("layers", *config(BASE + "snow_level = 1\n[areas.Fjell]\nunit = 'mu/GWh'"))
    assert "states no unit for 'Fjord'" in done.stderr


def test_the_study_file_is_not_overwritten(config):
    flag = config(COMMON)
    assert "one of the input files" in refusal("layers", *flag, "-o", flag[1])


def test_one_command_runs_an_emps_folder(shared, tmp_path):
    (tmp_path / "emps").mkdir()
    for area in ("TELEMARK", "VESTSYD"):
        shutil.copy(shared / f"detd/{area}.DETD", tmp_path / "emps")
        shutil.copy(shared / "vverd/TELEMARK.SAMK", tmp_path / f"emps/{area}.SAMK")
    (tmp_path / "study.toml").write_text(
        'reservoirs = "emps"\nwater_values = "emps"\nweek = "17-19"\npumps = true\n'
        'unit = "EUR/MWh"\n[areas.telemark]\nsnow_level = 0\n[areas.VESTSYD]\nsnow_level = 2\n'
    )
    result = saved(tmp_path, "--config", tmp_path / "study.toml")
    assert len(result.names) == 26 + 39
    assert result.curves[0][1, 0] == pytest.approx(42_440.231)
