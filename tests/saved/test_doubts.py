"""Files keep the warnings of the run that made them."""

import copy
import dataclasses
import json
import pickle
import shutil
import warnings
import zipfile
from hashlib import sha256
from pathlib import Path

import pandas as pd
import pytest

import endvalue as ev
from command_line import call, clean_run, report_of
from samples import pair

SMALL = {"grid": 50, "points": 11}
FEW_YEARS = "year.s. of history say little"


def unheard(call, *arguments, **keywords):
    """A warning that the user's filter hides is kept all the same."""
    with warnings.catch_warnings(action="ignore"):
        return call(*arguments, **keywords)


def kinds(made):
    return [doubt["kind"] for doubt in made.provenance.get("doubts", ())]


@pytest.fixture
def without_unit(study):
    return unheard(ev.read_water_values, study / "Fjell.SAMK")


@pytest.fixture
def fjell():
    return ev.demo.study()[0].select("Fjell")


@pytest.fixture
def doubtful_model(fjell):
    history = ev.demo.history().select(range(2014, 2017))
    return unheard(ev.fit_water_values, history, reservoirs=fjell, **SMALL)


@pytest.mark.parametrize("suffix", [".parquet", ".xlsx"])
@pytest.mark.parametrize("solve", [ev.disaggregate, ev.disaggregate_weeks, ev.iter_weeks])
def test_a_forgotten_unit_warns_the_next_program(tmp_path, without_unit, solve, suffix):
    path = tmp_path / f"layers{suffix}"
    ev.write_layers(path, solve(pair(), without_unit, 30, snow_level=1))
    with pytest.warns(ev.UnitWarning, match="check_doubts=False.* Fjell.SAMK states no unit"):
        ev.read_layers(path)
    # Accepting them is for one reading, so a copy of the file has them too.
    accepted = ev.read_layers(path, check_doubts=False)
    ev.write_layers(path, accepted.only("A").at_week(30))
    with pytest.warns(ev.UnitWarning) as heard:
        ev.read_layers(path)
    assert len(heard) == 1


def test_a_run_without_warnings_records_nothing():
    assert "doubts" not in ev.disaggregate(*ev.demo.study(), 30, snow_level=1).provenance


@pytest.mark.parametrize(
    "hand_on",
    [
        lambda values: pickle.loads(pickle.dumps(values)),
        copy.deepcopy,
        lambda values: values.replace(first_week=1),
        lambda values: values.scaled_to(40, week=30, filling=0.6, snow_level=1),
    ],
)
def test_water_values_hand_their_doubts_on(without_unit, hand_on):
    end = ev.disaggregate(pair(), hand_on(without_unit), 30, snow_level=1)
    assert kinds(end) == kinds(end.pooled()) == ["UnitWarning"]


def test_naming_the_unit_later_settles_its_doubt(without_unit):
    named = without_unit.replace(unit="EUR/MWh")
    assert kinds(ev.disaggregate(pair(), named, 30, snow_level=1)) == []


def test_a_frame_has_doubts_though_it_has_no_file():
    values = unheard(ev.read_water_values, pd.DataFrame({"fill": [0, 100], "value": [50, 10]}))
    assert kinds(ev.disaggregate(pair(), values, 30)) == ["UnitWarning"]


@pytest.mark.parametrize(
    "hand_on",
    [
        lambda lakes: lakes.included,
        lambda lakes: lakes.by_area[0],
        lambda lakes: lakes.select("Fjord"),
        lambda lakes: lakes.as_one_area(),
        lambda lakes: ev.Reservoirs.concat(iter(lakes.by_area)),
        lambda lakes: pickle.loads(pickle.dumps(lakes.replace(regulation=1))),
    ],
)
def test_reservoirs_hand_their_doubts_on(study, hand_on):
    table = study / "reservoirs.csv"
    table.write_bytes(table.read_bytes() + b"# Gone,1,1\n")
    lakes = hand_on(unheard(ev.read_reservoirs, table, limits=study / "limits.csv"))
    values = dict.fromkeys(lakes.area_names, ev.WaterValues([50, 10]))
    (doubt,) = ev.disaggregate(lakes, values, 30).provenance["doubts"]
    assert doubt["message"].startswith("reservoirs.csv, line 15: left out")


def test_the_methods_own_warnings_are_kept_from_every_part(tmp_path):
    rising, falling = ev.WaterValues([10, 20, 5]), ev.WaterValues([20, 10, 5])
    parts = [ev.disaggregate(pair(), falling, 29)]
    parts.append(unheard(ev.disaggregate, pair(), rising, 30, repair=True))
    # Results of two methods make a bare table, which has no provenance.
    for last in (parts[0], ev.disaggregate(pair(), falling, 31, method="equal")):
        ev.write_layers(tmp_path / "a.parquet", [*parts, last])
        with pytest.warns(ev.RepairWarning, match="repaired 1 rising"):
            ev.read_layers(tmp_path / "a.parquet", partial=True)


def test_a_history_hands_its_doubts_to_the_model_and_to_the_layers(study, fjell):
    table = study / "inflow.csv"
    table.write_bytes(table.read_bytes().replace(b" (GWh)", b""))
    history = unheard(ev.read_history, table, study / "prices.csv", area="Fjell")
    history = dataclasses.replace(history.select(range(2014, 2026)), area="Fjell")
    assert kinds(ev.fit_water_values(history, reservoirs=fjell, **SMALL)) == ["UnitWarning"]
    model = ev.fit_water_values(ev.demo.history(), reservoirs=fjell, **SMALL)
    assert kinds(ev.disaggregate(fjell, model, 30, recent=history)) == ["UnitWarning"]


@pytest.mark.parametrize("read", [ev.read_model, ev.read_water_values])
def test_a_model_warns_until_it_is_accepted_and_so_do_its_layers(
    tmp_path, doubtful_model, fjell, read
):
    path = tmp_path / "Fjell.npz"
    ev.write_model(path, doubtful_model)
    with pytest.warns(ev.InputWarning, match=FEW_YEARS):
        model = read(path)
    assert ev.disaggregate(fjell, model, 30).provenance["doubts"] == model.provenance["doubts"]
    accepted = read(path, check_doubts=False)
    end = ev.disaggregate(fjell, accepted.scaled_to(40, week=30, filling=0.6), 30)
    assert (kinds(end), len(end.provenance["models"]["Fjell"]["doubts"])) == ([], 1)
    for each in (model, accepted):
        ev.write_model(tmp_path / "again.npz", each)
        assert (tmp_path / "again.npz").read_bytes() == path.read_bytes()


@pytest.mark.parametrize(
    ("doubts", "outcome"),
    [
        ([{"kind": "LaterWarning", "message": "new"}], ev.InputWarning),
        ([{"kind": "InputError", "message": "no warning"}], ev.InputWarning),
        ([{"kind": 1, "message": "x"}], ev.FileFormatError),
        (["text"], ev.FileFormatError),
        (7, ev.FileFormatError),
    ],
)
def test_unknown_doubts_warn_and_damaged_ones_are_refused(
    tmp_path, doubtful_model, doubts, outcome
):
    ev.write_model(tmp_path / "a.npz", doubtful_model)
    with (
        zipfile.ZipFile(tmp_path / "a.npz") as old,
        zipfile.ZipFile(tmp_path / "b.npz", "w") as new,
    ):
        description = json.loads(old.read("model.json"))
        description["model"]["provenance"]["doubts"] = doubts
        new.writestr("model.json", json.dumps(description))
        for name in old.namelist()[1:]:
            new.writestr(name, old.read(name))
    with pytest.raises(outcome):
        ev.read_model(tmp_path / "b.npz")


def test_areas_in_one_folder_keep_to_their_own_doubts(study, doubtful_model, fjell):
    clean = ev.fit_water_values(ev.demo.history(), storage=900, capacity=500, area="Clean", **SMALL)
    ev.write_model(study / "Clean.npz", clean)
    shutil.move(study / "Fjell.SAMK", study / "Known.SAMK")
    ev.write_model(study / "Fjell.npz", doubtful_model)
    found = unheard(
        ev.read_water_values,
        study,
        {"Known": "EUR/MWh", "Fjord": None, "Fjell": None, "Clean": None},
    )
    assert (kinds(found["Clean"]), kinds(found["Fjell"])) == ([], ["InputWarning"])
    for area, expected in {"Known": [], "Fjord": ["UnitWarning"]}.items():
        assert kinds(ev.disaggregate(pair(), found[area], 30, snow_level=1)) == expected
    assert "Clean.npz" not in call("inspect", study).stderr


def test_another_librarys_warning_is_not_saved(study, monkeypatch):
    monkeypatch.setattr(
        ev.FittedModel, "plot_filling", lambda *_: warnings.warn("no glyph", stacklevel=1)
    )
    line = "--config", study / "production.toml", "--no-strict", "--picture", study / "a.png"
    assert "warning: no glyph" in call("fit", *line, "--grid", 50).stderr
    assert kinds(ev.read_model(study / "production/Fjell.npz")) == []


def test_the_bytes_do_not_depend_on_where_the_study_lies(study, monkeypatch):
    """The warnings name a folder, a table, a VVERD file and the study file."""
    table = study / "reservoirs.csv"
    table.write_bytes(table.read_bytes() + b"# Gone,1,1\n")
    text = (study / "fitted.toml").read_text(encoding="utf-8")
    moved = shutil.copytree(study, study.with_name("my other study"))
    monkeypatch.chdir(study)
    saved = []
    for folder in (Path(), study, Path("..") / moved.name):
        (folder / "fitted.toml").write_text("grid = 50\npoints = 11\n" + text, encoding="utf-8")
        emps = folder / "reservoirs.csv", folder, "--snow-level", 1, "--end-threshold", 900
        call("layers", *emps, "-w", 10, "-o", folder / "emps.xlsx")
        call("fit", "--config", folder / "fitted.toml")
        (folder / "fitted.toml").write_text("grid = 60\npoints = 11\n" + text, encoding="utf-8")
        call("layers", "--config", folder / "fitted.toml", "-w", 30, "-o", folder / "a.parquet")
        names = "emps.xlsx", "models/Fjell.npz", "a.parquet"
        saved.append([sha256((folder / name).read_bytes()).hexdigest() for name in names])
    assert saved[0] == saved[1] == saved[2]
    emps, fitted = (ev.read_layers(name, check_doubts=False) for name in names[::2])
    assert kinds(emps) == ["InputWarning", "UnitWarning", "ThresholdWarning"]
    assert "`endvalue fit --config fitted.toml`" in fitted.provenance["doubts"][-1]["message"]


def test_commands_give_saved_doubts_again_until_a_flag_accepts_them(study, monkeypatch):
    monkeypatch.chdir(study)
    call("layers", "reservoirs.csv", ".", "-w", 30, "--snow-level", 1, "-o", "a.parquet")
    for line in (("value", "--volumes", "today.csv", "--layers"), ("inspect",)):
        report = report_of(*line, "a.parquet", "--json", "--strict")
        assert (report["exit_code"], report["warnings"][0]["kind"]) == (3, "UnitWarning")
        clean_run(*line, "a.parquet", "--strict", "--no-check-doubts")
    assert "states no unit" in clean_run("inspect", "a.parquet", "--no-check-doubts").stdout


def test_each_areas_model_has_its_own_doubts_and_its_own_key(study, monkeypatch):
    monkeypatch.chdir(study)
    toml, config = Path("fitted.toml"), ("--config", "fitted.toml")
    text = toml.read_text(encoding="utf-8")
    fjord = '[areas.Fjord]\nyears = "2024-2025"\n'
    toml.write_text(text.replace("[areas.Fjord]\n", fjord), encoding="utf-8")
    call("fit", *config, "--grid", 50, "--points", 11)
    assert kinds(ev.read_model("models/Fjell.npz")) == []
    for command in ("layers", "verify"):
        clean_run(command, *config, "-w", 30, "--area", "Fjell")
        assert "Fjord.npz was saved with a warning" in call(command, *config, "-w", 30).stderr
    accepting = fjord + "check_doubts = false\n"
    toml.write_text(text.replace("[areas.Fjord]\n", accepting), encoding="utf-8")
    clean_run("verify", *config, "-w", 30)
    clean_run("layers", *config, "-w", 30, "-o", "a.parquet")
    assert kinds(ev.read_layers("a.parquet")) == []
