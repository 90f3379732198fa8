"""After any one edit, the daily run gives what a run from scratch gives, or it warns."""

import itertools
import json
import os
import random
import re
import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import endvalue as ev
from command_line import call, clean_run
from endvalue.cli.calibrate import CalibrationInputs
from endvalue.cli.changes import Recipe
from endvalue.cli.fit import FitInputs
from endvalue.cli.parameters import AREA_SETTINGS, Given, declared_parameters, value_type
from endvalue.cli.study import Study

MAKERS = {"study": (), "fitted": ("fit",), "calibrated": ("calibrate",)}
GROUPS = {"layers": Study, "fit": FitInputs, "calibrate": CalibrationInputs}
QUICK = {
    "study": {},
    "fitted": {"fit": {"grid": 20, "points": 6, "inflow_levels": 2}},
    "calibrated": {"calibrate": {"unseen": "none", "years": "2022-2025", "points": 6}},
}
CONFIG, SAVED = ("--config", "my.toml"), ("--layers", "saved.parquet")
VALUE = "value", *CONFIG, "-w", 30, "-o", "-"
FILES = {
    "study": "reservoirs limits",
    "fitted": "reservoirs limits inflow prices demand supply",
    "calibrated": "reservoirs limits record prices",
}
# A sound value for each key that needs a particular one. Others get one by their type.
VALUES = {
    "area": "Fjell",
    "capacity": 300,
    "depletion_curve": "end",
    "depletion_end": 22,
    "depletion_limits": "end",
    "depletion_search": "step",
    "depletion_start": 28,
    "discount_rate": 0.2,
    "end_filling": 0.5,
    "first_year": 2025,
    "inflow_unit": "GWh",
    "layer_value": "lower",
    "max_filling": 0.9,
    "method": "equal",
    "min_filling": 0.1,
    "only": "Storvatn",
    "price": 70,
    "regulation": "computed",
    "rename": {"max_limit": ""},
    "scaled_to": {"price": 62, "week": 30, "filling": 0.71},
    "shortage_cost": 900,
    "slope": 12,
    "storage": 2500,
    "unit": "cent/kWh",
    "unseen": 2023,
    "years": "2018-2024",
}


def write_study(keys):
    def spell(value):
        if isinstance(value, dict):
            return "{" + ", ".join(f"{key} = {spell(x)}" for key, x in value.items()) + "}"
        return json.dumps(value)

    text = "".join(f"{key} = {spell(x)}\n" for key, x in keys.items())
    Path("my.toml").write_text(text, newline="\n")


def read_study(name="my"):
    return tomllib.loads(Path(f"{name}.toml").read_text("utf-8"))


def make(name):
    """Whether the models and the layers could be made."""
    lines = [(maker, *CONFIG) for maker in MAKERS[name]]
    lines.append(("layers", *CONFIG, "-w", 30, "-o", SAVED[1]))
    return all(call(*line).exit_code == 0 for line in lines)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folders = {name: tmp_path_factory.mktemp(name) for name in MAKERS}
    for name, folder in folders.items():
        ev.demo.write(folder)
        with pytest.MonkeyPatch.context() as patch:
            patch.chdir(folder)
            write_study(read_study(name) | QUICK[name])
            assert make(name)
    return folders


@pytest.fixture
def enter(made, tmp_path, monkeypatch):
    """Goes to a new copy of a study whose models and layers are made."""

    numbers = itertools.count()

    def enter(name):
        monkeypatch.chdir(shutil.copytree(made[name], tmp_path / str(next(numbers))))

    return enter


def edit(file, pattern, new):
    text, count = re.subn(pattern, new, Path(file).read_text("utf-8"), flags=re.MULTILINE)
    assert count
    Path(file).write_text(text, "utf-8")


def assert_fresh_or_warned(name, what):
    daily = [call(*VALUE), call(*VALUE, *SAVED)]
    silent = [run.stdout for run in daily if run.exit_code == 0 and "warning" not in run.stderr]
    if silent and make(name):
        assert set(silent) == {call(*VALUE).stdout}, what


def is_outdated(*more):
    done = call(*VALUE, *more)
    assert done.exit_code == 0, done.stderr
    return "out of date" in done.stderr


def value_for(key, parameter):
    kind = value_type(parameter).item
    if kind is bool:
        return not parameter.default
    return VALUES.get(key, {int: 3, float: 1.0, Path: "demand.csv", str: "x"}[kind])


def key_edits(name):
    """Every key, set in each place that takes it; and every key that is there, removed."""
    keys = read_study()
    places = [(), *[("areas", area) for area in keys["areas"]]]
    edits = []
    for command in ("layers", *MAKERS[name]):
        for key, parameter in declared_parameters(GROUPS[command]).items():
            own = [*(places if key in AREA_SETTINGS else [()]), (command,)]
            edits += [(place, key, value_for(key, parameter)) for place in own]
    for place in [*places, *[(maker,) for maker in MAKERS[name]]]:
        edits += [(place, key, None) for key in section_of(keys, place)]
    return edits


def section_of(keys, place):
    for name in place:
        keys = keys.setdefault(name, {})
    return keys


def edit_key(place, key, value):
    keys = read_study()
    if value is None:
        del section_of(keys, place)[key]
    else:
        section_of(keys, place)[key] = value
    write_study(keys)


def edit_a_table(file, generator):
    """Changes a figure, removes a row, or repeats one."""
    lines = Path(file).read_text("utf-8").splitlines()
    row = generator.choice([1, len(lines) - 1, *generator.choices(range(1, len(lines)), k=4)])
    cells = lines[row].split(",")
    column = generator.choice([n for n, x in enumerate(cells) if re.fullmatch(r"[\d.]+", x)][-3:])
    cells[column] = f"{float(cells[column]) * 0.75 + 1:g}"
    lines[row : row + 1] = generator.choice([[",".join(cells)]] * 4 + [[], [lines[row]] * 2])
    Path(file).write_text("\n".join(lines) + "\n", "utf-8")
    return file, row, column


@pytest.mark.parametrize(("name", "count"), [("study", 25), ("fitted", 20), ("calibrated", 6)])
def test_one_edit_to_a_key(enter, name, count):
    enter(name)
    for change in random.Random(name).sample(key_edits(name), count):
        enter(name)
        edit_key(*change)
        assert_fresh_or_warned(name, change)


@pytest.mark.parametrize(("name", "rounds"), [("study", 4), ("fitted", 2), ("calibrated", 1)])
def test_one_edit_to_a_file(enter, name, rounds):
    generator = random.Random(name)
    for table in FILES[name].split() * rounds:
        enter(name)
        assert_fresh_or_warned(name, edit_a_table(f"{table}.csv", generator))


@pytest.mark.parametrize("command", GROUPS)
def test_every_key_is_compared_unless_it_cannot_change_a_figure(command):
    parameters = declared_parameters(GROUPS[command])
    recipe = Recipe(
        Given({}, Path("my.toml"), dict.fromkeys(parameters, 1)), command, GROUPS[command]
    )
    record = {"name": "my.toml", "sha256": "", "role": "study", "options": {"": {}}}
    passed_over = parameters.keys() - recipe.changes([record], [""], {}).keys
    assert {key for key in passed_over if not key.startswith("check_")} <= {
        *("week", "at", "max_iterations", "price_taker", "allow_shared_lakes")
    }


@pytest.mark.parametrize("name", MAKERS)
def test_keys_at_their_defaults_and_files_saved_again_outdate_no_model(enter, name):
    enter(name)
    edit_key(("layers",), "smoothing", 0)
    edit_key((), "encoding", "utf-8")
    clean_run(*VALUE, *SAVED)
    for file in [*Path().glob("*.csv"), Path("my.toml")]:
        file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    clean_run(*VALUE)
    assert "the hash of reservoirs.csv" in call(*VALUE, *SAVED).stderr


@pytest.mark.parametrize("name", ["fitted", "calibrated"])
@pytest.mark.parametrize("in_new_files", [False, True])
def test_a_history_that_grows_by_a_year_leaves_a_model_alone(enter, name, in_new_files):
    enter(name)
    edit("my.toml", r'"(inflow|prices|record)\.csv"', r'"\1*.csv"')
    edit("my.toml", 'years = "2022-2025", |\\Z', "")
    later = {}
    for file in map(Path, ("inflow.csv", "prices.csv", "record.csv")):
        heading, *rows = file.read_text().splitlines(keepends=True)
        later[file] = heading, "".join(rows[11 * 52 :])
        file.write_text(heading + "".join(rows[7 * 52 : 11 * 52]))
    call(*MAKERS[name], *CONFIG)
    for file, (heading, rows) in later.items():
        if in_new_files:
            file.with_stem(f"{file.stem}-new").write_text(heading + rows)
        else:
            file.write_text(file.read_text() + rows)
    assert not is_outdated()
    edit("prices.csv", r"^2022,7,[\d.]+", "2022,7,1")
    assert is_outdated()


@pytest.mark.parametrize(
    ("name", "file", "pattern", "new"),
    [
        ("fitted", "supply.csv", r"(Fjord,.*),\d+$", r"\1,250"),
        ("fitted", "supply.csv", "EUR", "NOK"),
        ("fitted", "demand.csv", r"^9,([\d.]+),.*", r"9,\1,5"),
        ("fitted", "inflow.csv", r"^2015,9,[\d.]+", "2015,9,50"),
        ("fitted", "reservoirs.csv", ",400,0,30,", ",400,0,35,"),
        ("fitted", "my.toml", "shortage_cost = 300", "shortage_cost = 400"),
        ("fitted", "my.toml", "grid = 20, ", ""),
        ("calibrated", "record.csv", r"(2023,9,[\d.]+),.*", r"\1,70"),
        ("calibrated", "my.toml", "points = 6", "points = 6, slope = 10"),
    ],
)
def test_a_change_behind_a_model_warns_until_it_is_settled(enter, name, file, pattern, new):
    enter(name)
    edit(file, pattern, new)
    for more in ((), SAVED):
        warnings = [x for x in call(*VALUE, *more).stderr.splitlines() if "out of date" in x]
        assert file in warnings[0]
        assert f"endvalue {MAKERS[name][0]} --config my.toml" in warnings[0]
        assert not is_outdated(*more, "--no-check-saved")
    make(name)
    assert (is_outdated(), is_outdated(*SAVED)) == (False, False)


def test_only_the_area_whose_figures_changed_is_named(enter):
    enter("fitted")
    edit("inflow.csv", r"^2015,9,[\d.]+", "2015,9,50")
    assert re.findall(r"model of (\w+) is out", call(*VALUE).stderr) == ["Fjell"]


def test_accepted_limits_stay_accepted(enter):
    enter("fitted")
    edit("reservoirs.csv", ",900,", ",950,")
    assert is_outdated()
    clean_run(*VALUE, "--no-check-limits")


def test_a_table_of_filling_limits_counts_too(enter):
    enter("fitted")
    Path("least.csv").write_text("week,min_filling (%)\n1,10\n52,10\n")
    edit_key(("fit",), "filling_limits", "least.csv")
    make("fitted")
    edit("least.csv", "10", "10.0")
    assert not is_outdated()
    edit("least.csv", "10", "20")
    assert is_outdated()
    edit("my.toml", ', filling_limits = "least.csv"', "")
    assert is_outdated()


def test_a_short_history_for_the_fit_is_a_change(enter):
    enter("fitted")
    shutil.copy("inflow.csv", "short.csv")
    edit("short.csv", "^201.*\n|^202[012].*\n", "")
    edit_key(("fit",), "inflow", "short.csv")
    assert is_outdated()


def test_flags_of_the_making_and_absent_inputs_are_no_change(enter):
    enter("fitted")
    shutil.copy("prices.csv", "forecast.csv")
    edit("forecast.csv", r"^2015,9,[\d.]+", "2015,9,1")
    clean_run("fit", *CONFIG, "--area", "Fjell", "--prices", "forecast.csv", "--capacity", 300)
    clean_run("fit", *CONFIG, "--area", "Fjord", "--shortage-cost", 500, "--grid", 30)
    edit("inflow.csv", r"\Z", "2026,31,41.5,19.2\n")
    clean_run("layers", *CONFIG, "-w", 30, "--method", "equal", "-o", SAVED[1])
    for absent in ("supply.csv", "demand.csv", "models/Fjell.npz", "inflow.csv"):
        if Path("models/Fjell.npz").exists():
            clean_run(*VALUE)
        Path(absent).unlink()
        clean_run(*VALUE, *SAVED)


def test_another_study_need_not_repeat_the_keys_of_the_fit(enter):
    enter("fitted")
    daily = "layers", "--config", "fitted.toml", "-w", 30
    clean_run(*daily)
    edit("fitted.toml", "= 300", "= 400")
    assert "shortage_cost in fitted.toml has changed" in call(*daily).stderr


def test_what_records_no_study_is_compared_by_its_files(enter):
    """So are the models and layers of earlier releases."""
    enter("fitted")
    lakes = "reservoirs.csv", "--limits", "limits.csv"
    market = "--demand", "demand.csv", "--supply", "supply.csv", "--shortage-cost", 300
    fjord = "--area", "Fjord"
    small = "--grid", 20, "--points", 6, "--inflow-levels", 2, "-o", "models"
    clean_run("fit", "inflow.csv", "--reservoirs", *lakes, *market, *fjord, *small)
    by_flags = "layers", *lakes, "models", *fjord, "--inflow", "inflow.csv", "-w", 30
    edit("inflow.csv", r"\Z", "2026,31,41.5,19.2\n")
    clean_run(*by_flags, "-o", SAVED[1])
    assert (is_outdated(), is_outdated(*SAVED, *fjord)) == (False, False)
    edit_key(("areas", "Fjord"), "scaled_to", VALUES["scaled_to"])
    assert (is_outdated(), is_outdated(*SAVED, *fjord)) == (False, True)
    edit_key(("areas", "Fjord"), "shortage_cost", 400)
    assert is_outdated()
    edit("inflow.csv", r"^(2015,9,[\d.]+),.*", r"\1,50")
    assert "the hash of inflow.csv has changed" in call(*by_flags).stderr


def test_a_calibrated_model_may_take_its_levels_from_other_tables(enter):
    enter("calibrated")
    line = "layers", "reservoirs.csv", "calibrated", "--limits", "limits.csv", "--area", "Fjell"
    line += "--inflow", "inflow.csv", "--prices", "prices.csv", "-w", 30
    edit("prices.csv", r"\Z", "2026,31,28,40,35,37\n")
    clean_run(*line)
    edit("prices.csv", r"^2023,9,[\d.]+", "2023,9,1")
    assert "the hash of prices.csv has changed" in call(*line).stderr


def test_layers_from_other_water_values_than_the_folders(enter, made):
    enter("study")
    more = "--price-level", 0, "--inflow-level", 0, "-w", 30, "--no-check-saved", "-o", SAVED[1]
    clean_run("layers", *CONFIG, "reservoirs.csv", made["fitted"] / "models", *more)
    assert "the hash of Fjell.SAMK, Fjord.SAMK" in call(*VALUE, *SAVED).stderr


def test_a_bare_table_is_compared_once_the_study_is_newer(enter):
    enter("study")
    bare = "--layers", "bare.csv", "--partial"
    clean_run("layers", *CONFIG, "-w", 30, "-o", bare[1])
    os.utime(bare[1], (0, 0))
    clean_run(*VALUE, *bare)
    edit_key((), "layer_value", "lower")
    assert is_outdated(*bare)
    clean_run(*VALUE, *bare, "--no-check-saved")
    clean_run("layers", *CONFIG, "-w", 30, "--method", "equal", "-o", bare[1])
    clean_run(*VALUE, *bare)


@pytest.mark.parametrize("more", [(), SAVED])
def test_every_command_warns(enter, more):
    enter("fitted")
    edit_key(("areas", "Fjord"), "shortage_cost", 400)
    Path("columns.csv").write_text("reservoir,column\nLangvatn,v\n")
    Path("m.lp").write_text("Maximize\n obj: x\nSubject To\n c: x + v = 9\nEnd")
    lines = [
        ("attach", "m.lp", "--columns", "columns.csv", "--ignore-unmatched", "-o", "new.lp"),
        ("plot", "--kind", "filling", "-o", "a.svg"),
    ]
    for line in lines if more else [*lines, ("layers",)]:
        assert "model of Fjord is out of date" in call(*line, *CONFIG, "-w", 30, *more).stderr


def test_a_study_gives_the_same_bytes_wherever_it_lies(enter, made):
    enter("fitted")
    config = "--config", Path("my.toml").absolute()
    clean_run("fit", *config)
    clean_run("layers", *config, "-w", 30, "-o", SAVED[1])
    for file in ("models/Fjord.npz", SAVED[1]):
        assert Path(file).read_bytes() == (made["fitted"] / file).read_bytes()


@pytest.mark.parametrize("name", ["fitted", "calibrated"])
def test_tables_by_day_may_grow_past_new_year(enter, name):
    """Week 52 of 2021 ends on 2 January, so a model of calendar years has had to guess two days."""

    def write_days(last):
        for table in ("inflow", "prices", "record"):
            days = weekly[table].loc[weekly[table].index.repeat(7)].iloc[: 6 * 365, -2:]
            days = days / [1 if table == "prices" or "stored" in x else 7 for x in days]
            days = days.rolling(7, min_periods=1).mean().round(3)
            days.index = pd.date_range("2017-01-02", periods=len(days), name="date")
            days[:last].to_csv(f"{table}.csv")

    enter(name)
    weekly = {x: pd.read_csv(f"{x}.csv") for x in ("inflow", "prices", "record")}
    weekly["prices"] = weekly["prices"].iloc[:, [2]].set_axis(["price (EUR/MWh)"], axis=1)
    edit("my.toml", 'years = "2022-2025", |\\Z', "")
    edit_key((), "area", "Fjell")
    write_days("2021-12-31")
    assert call(*MAKERS[name], *CONFIG).exit_code == 0
    write_days("2022-09-04")
    assert not is_outdated()
    edit("prices.csv", r"^(2021-12-1\d),.*", r"\1,250")
    assert is_outdated()


def test_a_run_by_flags_cannot_know_the_fits_capacity_or_unregulated_inflow(enter):
    enter("fitted")
    shutil.copy("inflow.csv", "river.csv")
    tables = "--area", "Fjell", "--inflow", "inflow.csv", "--prices", "prices.csv"
    own = "--unregulated", "river.csv", "--capacity", 900, "--grid", 20
    call("fit", "--reservoirs", "reservoirs.csv", *tables, *own, "-o", "own.npz")
    edit("inflow.csv", r"\Z", "2026,31,41.5,19.2\n")
    edit("reservoirs.csv", r"\Z", "\n")
    done = call("layers", "reservoirs.csv", "own.npz", *tables, "-w", 30)
    assert (done.exit_code, "out of date" in done.stderr) == (0, False)


@pytest.mark.parametrize(
    ("key", "same", "other"),
    [
        ("supply", "same.csv", "dear.csv"),
        ("years", "2014-2020,2021-2025", "2018-2025"),
        ("capacity", 300, 350),
    ],
)
def test_a_model_that_records_no_study_notices_a_new_key(enter, key, same, other):
    enter("fitted")
    history = ev.read_history("inflow.csv", demand="demand.csv", supply="supply.csv", area="Fjord")
    lakes = ev.read_reservoirs("reservoirs.csv", limits="limits.csv").select("Fjord")
    small = {"shortage_cost": 300, "capacity": 300, **QUICK["fitted"]["fit"]}
    ev.write_model("models/Fjord.npz", ev.fit_water_values(history, reservoirs=lakes, **small))
    edit_key(("areas", "Fjord"), "capacity", 300)
    for name in ("same.csv", "dear.csv"):
        shutil.copy("supply.csv", name)
    edit("dear.csv", r"(Fjord,.*),\d+$", r"\1,250")
    edit_key(("areas", "Fjord"), key, same)
    assert not is_outdated()
    edit_key(("areas", "Fjord"), key, other)
    assert is_outdated()


def test_a_key_in_the_commands_own_section_outdates_layers_too(enter):
    enter("study")
    edit_key(("value",), "method", "target")
    clean_run(*VALUE, *SAVED)
    edit_key(("value",), "scaled_to", VALUES["scaled_to"])
    assert "scaled_to, method in my.toml has changed" in call(*VALUE, *SAVED).stderr
