"""--strict, --json and --at now."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
import time
from datetime import UTC, datetime
from pathlib import Path

import pytest

import endvalue as ev
from command_line import LAKES, call, clean_run, refusal, report_of, rows_of, write
from samples import pair

SMALL = "--grid", 50, "--points", 11
VALUE = "value", "lakes.csv", "curve.csv", "-w", 30, "--volumes", "today.csv"
MODEL = "min\n obj: 0 a + 0 b\nst\n c: a + b <= 90\nend\n"
MANUAL = Path(__file__).parents[2] / "docs/reference/commands.md"


@pytest.fixture(autouse=True)
def _small_study(lakes):
    write(today="name,volume\nA,60\n", bare="fill,value\n0,50\n50,30\n100,10\n")
    write(columns="reservoir,column\nA,a\nB,b\n")
    Path("model.lp").write_text(MODEL)


@pytest.fixture
def demo():
    ev.demo.write("study")


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def kinds(report, what):
    return [found["kind"] for found in report[what]]


WITHOUT_UNIT = "lakes.csv", "bare.csv", "-w", 30
WRITERS = [
    ("layers", *WITHOUT_UNIT),
    *(("layers", *WITHOUT_UNIT, "-o", f"old.{suffix}") for suffix in ("csv", "parquet", "xlsx")),
    *(("value", *WITHOUT_UNIT, "--volumes", "today.csv", "-o", to) for to in ("old.csv", "-")),
    ("value", *WITHOUT_UNIT, "--volumes", "today.csv"),
    ("plot", *WITHOUT_UNIT, "--kind", "filling", "-o", "old.png"),
    ("attach", "model.lp", *WITHOUT_UNIT, "--columns", "columns.csv", "-o", "old.lp"),
    ("verify", *WITHOUT_UNIT),
]


@pytest.mark.parametrize("line", WRITERS, ids=lambda line: f"{line[0]} {line[-1]}")
def test_strict_stops_before_anything_is_written(line):
    for suffix in ("csv", "parquet", "xlsx", "png", "lp"):
        Path(f"old.{suffix}").write_text("yesterday")
    before = files()
    done = call(*line, "--strict")
    assert (done.exit_code, done.stdout, files()) == (3, "", before)
    assert "states no unit" in done.stderr
    assert "error: --strict stops at 1 warning" in done.stderr
    assert call(*line).exit_code == 0
    clean_run(*line, "--strict", "--unit", "EUR/MWh")


def test_strict_stops_at_a_warning_that_comes_while_writing():
    Path("model.lp").write_text(MODEL.replace("min", "max"))
    line = "attach", "model.lp", "lakes.csv", "curve.csv", "-w", 30, "--columns", "columns.csv"
    before = files()
    done = call(*line, "-o", "new.mps", "--strict")
    assert (done.exit_code, files()) == (3, before)
    assert "CBC ignores that" in done.stderr


@pytest.mark.usefixtures("demo")
@pytest.mark.parametrize(
    "line",
    [
        ("fit", "--config", "study/fitted.toml", *SMALL, "--years", "2014-2016"),
        ("fit", "--config", "study/study.toml", *SMALL, "-o", "curves.SAMK"),
        ("fit", "--config", "study/study.toml", *SMALL, "-o", "curves.csv", "--picture", "a.png"),
        ("calibrate", "--config", "study/calibrated.toml", "--unseen", "none", "--slope", 100),
    ],
)
def test_strict_leaves_no_model_and_no_folder(line):
    before = set(Path().rglob("*"))
    done = call(*line, "--strict")
    assert (done.exit_code, done.stdout, set(Path().rglob("*"))) == (3, "", before)


def test_strict_tells_every_warning_and_an_error_outranks_them():
    write(lakes=LAKES + "# C,1,1,1\n")
    assert "stops at 2 warnings" in call("layers", *WITHOUT_UNIT, "--strict").stderr
    assert "snow_level 4" in refusal("layers", *WITHOUT_UNIT, "--strict", "--snow-level", 4)


def test_a_study_file_sets_both_and_flags_override_it():
    Path("s.toml").write_text('strict = true\njson = true\nvolumes = "today.csv"\n')
    study = *WITHOUT_UNIT, "--config", "s.toml"
    assert report_of("value", *study)["exit_code"] == 3
    assert report_of("value", *study, "--no-strict")["ok"]
    assert call("value", *study, "--no-json")[:2] == (3, "")
    # `layers` has no --json, so the key is not for it.
    assert call("layers", *study)[:2] == (3, "")
    assert call("layers", *study, "--no-strict").stdout.startswith("area,week")


def test_value_gives_each_figure_with_its_unit_and_week():
    """The layers hold 125 GWh each, and A takes 50 Mm3 of both; see the curve's 30 and 10."""
    report = report_of(*VALUE, "--json")
    assert report["command"] == "value"
    assert report["errors"] == report["warnings"] == []
    (row,) = report["result"]["reservoirs"]
    total = 50 * 2 * 30_000 + 10 * 2 * 10_000
    assert row == {
        "area": "",
        "reservoir": "A",
        "layer": 1,
        **{
            name: {"value": pytest.approx(value), "unit": unit, "week": 30}
            for name, value, unit in [
                ("volume_mm3", 60, "Mm3"),
                ("filling", 0.6, "fraction"),
                ("area_filling", 1, "fraction"),
                ("value_per_mwh", 10, "EUR/MWh"),
                ("value_per_mm3", 20_000, "EUR/Mm3"),
                ("total_value", total, "EUR"),
            ]
        },
    }
    assert report["result"]["total_value"] == row["total_value"]
    assert {x["name"]: x["sha256"] for x in report["inputs"]} == {
        name: hashlib.sha256(Path(name).read_bytes()).hexdigest()
        for name in ("lakes.csv", "curve.csv", "today.csv")
    }
    assert call(*VALUE, "--json") == call(*VALUE, "--json")


def test_two_currencies_keep_their_own_and_have_no_total():
    write(lakes="area,name,max_volume,energy_equivalent,regulation\nN,A,100,2,1\nS,B,50,1,1\n")
    write(today="name,volume\nA,60\nB,10\n")
    sections = '[areas.N]\nunit = "EUR/MWh"\n[areas.S]\nunit = "NOK/MWh"\n'
    Path("s.toml").write_text(sections.replace("]\n", ']\nwater_values = "bare.csv"\n'))
    result = report_of("value", "lakes.csv", *VALUE[3:], "--config", "s.toml", "--json")["result"]
    assert [row["total_value"]["unit"] for row in result["reservoirs"]] == ["EUR", "NOK"]
    assert result["total_value"]["value"] is None


def test_what_is_unknown_is_null():
    clean_run("layers", "lakes.csv", "curve.csv", "-w", 30, "-o", "l.csv")
    report = report_of("value", "--layers", "l.csv", "--partial", *VALUE[5:], "--json")
    assert report["result"]["reservoirs"][0]["value_per_mwh"]["value"] is None
    assert [found["name"] for found in report["inputs"]] == ["l.csv", "today.csv"]
    curves = report_of("inspect", "bare.csv", "--json")["result"]["curves"]
    assert curves[0]["highest"] == {"value": 50, "unit": None, "week": 1}


@pytest.mark.parametrize("name", ['a"b\\c', "Blå\u2028sjø 💧", "NaN", "x\ny", "=1+1", "</r>"])
def test_any_name_gives_valid_json(name):
    cell = '"' + name.replace('"', '""') + '"'
    write(lakes=LAKES.replace("A,", f"{cell},"), today=f"name,volume\n{cell},60\n")
    expected = ev.read_reservoirs("lakes.csv").names[0]
    for line in (VALUE, ("inspect", "lakes.csv")):
        assert report_of(*line, "--json")["result"]["reservoirs"][0]["reservoir"] == expected


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux takes any bytes in a file's name")
def test_a_file_name_that_is_no_utf8_gives_valid_json():
    name = os.fsdecode(b"bl\xe5.csv")
    shutil.copy("bare.csv", name)
    report = report_of("value", "lakes.csv", name, *VALUE[3:], "--json")
    assert "bl\\udce5.csv states no unit" in report["warnings"][0]["message"]


@pytest.mark.parametrize(
    ("flags", "kind", "cause"),
    [
        (["--bad"], "InputError", "No such option"),
        (["--smoothing"], "InputError", "requires an argument"),
        (["--smoothing", "two"], "InputError", "expected a whole number"),
        (["one", "more"], "InputError", "extra arguments"),
        (["--limits", "absent.csv"], "FileAccessError", "absent.csv"),
        (["--config", "absent.toml"], "FileAccessError", "absent.toml"),
        (["--config", "lakes.csv"], "FileFormatError", "not valid TOML"),
        (["-o", "-"], "InputError", "--json needs standard output"),
        (["-o", "no/folder.csv"], "FileAccessError", "cannot write"),
    ],
)
def test_a_failure_is_json_too(flags, kind, cause):
    report = report_of(*VALUE, "--json", *flags)
    assert (report["exit_code"], report["result"], kinds(report, "errors")) == (2, None, [kind])
    assert cause in report["errors"][0]["message"]


@pytest.mark.parametrize(("key", "flags"), [("smothing = 2", ()), ("", ("--smoothing", "two"))])
def test_a_study_files_json_holds_for_faults_in_it_and_in_the_flags(key, flags):
    Path("s.toml").write_text(f"json = true\n{key}\n")
    assert kinds(report_of(*VALUE, "--config", "s.toml", *flags), "errors") == ["InputError"]


def test_a_strict_stop_has_its_warnings_by_kind_and_no_figures():
    report = report_of("value", *WITHOUT_UNIT, *VALUE[5:], "--json", "--strict")
    assert (report["exit_code"], report["result"], report["errors"]) == (3, None, [])
    assert kinds(report, "warnings") == ["UnitWarning"]
    assert len(report["inputs"]) == 3


class PanicException(BaseException):
    """As PyO3 has it."""


@pytest.mark.parametrize("fault", [ZeroDivisionError, PanicException])
def test_a_fault_of_our_own_is_not_taken_for_a_mismatch(monkeypatch, fault):
    def fail(*_, **__):
        raise fault

    monkeypatch.setattr("endvalue.cli.results.disaggregate_weeks", fail)
    done = call(*VALUE)
    assert done.exit_code == 4
    assert fault.__name__ in done.stderr
    assert kinds(report_of(*VALUE, "--json"), "errors") == ["InternalError"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_json_that_cannot_be_printed_is_an_error():
    line = [sys.executable, "-m", "endvalue", *map(str, VALUE), "--json"]
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(line, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr[:28]) == (2, "error: cannot print the JSON")


def test_reservoirs_that_count_gwh_say_so():
    write(lakes="name,max_volume (GWh),regulation\nA,300,1\n", today="name,filling (%)\nA,40\n")
    (row,) = report_of(*VALUE, "--json")["result"]["reservoirs"]
    assert row["volume_mm3"] == {"value": 120, "unit": "GWh", "week": 30}
    assert row["value_per_mm3"] == {"value": 30_000, "unit": "EUR/GWh", "week": 30}
    (row,) = report_of("inspect", "lakes.csv", "--json")["result"]["reservoirs"]
    assert row["lowest_maximum"] == {"value": 300, "unit": "GWh", "week": None}


def test_verify_gives_its_checks_and_its_mismatches():
    study = "lakes.csv", "curve.csv", "-w", 30
    result = report_of("verify", *study, "--json")["result"]
    assert (result["cases"], result["weeks"]) == (1, [30])
    assert {found["check"] for found in result["checks"] if found["ok"]} >= {"sizes", "rule 2"}
    write(theirs=clean_run("layers", *study).stdout.replace(",20000", ",25000"))
    report = report_of("verify", *study, "--against", "theirs.csv", "--json")
    assert (report["exit_code"], report["errors"]) == (1, [])
    (found,) = report["result"]["differences"]
    assert (found["reservoir"], found["layer"]) == ("A", 1)
    assert found["ours"] == {"value": 20_000, "unit": "EUR/Mm3", "week": 30}
    assert found["theirs"]["value"] == 25_000
    assert "theirs.csv" in [found["name"] for found in report["inputs"]]


@pytest.mark.usefixtures("demo")
def test_the_json_of_a_model_has_the_figures_of_its_text():
    fit = "fit", "--config", "study/fitted.toml", *SMALL, "--area", "Fjell"
    (model,) = report_of(*fit, "--json")["result"]["models"]
    assert Path(model["file"]) == Path("study/models/Fjell.npz")
    assert model["storage"] == {"value": 2882.5, "unit": "GWh", "week": None}
    middle = model["middle_value"]
    said = f"week {middle['week']} of year 2026, when the middle of the curve is "
    assert f"{said}{middle['value']:.4g} {middle['unit']}" in clean_run(*fit).stdout
    (saved,) = report_of("inspect", "study/models", "--json")["result"]["models"]
    assert saved == {key: model[key] for key in saved} | {"file": "Fjell.npz"}


@pytest.mark.usefixtures("demo")
def test_the_fields_are_those_that_the_manual_promises():
    calibrate = "calibrate", "--config", "study/calibrated.toml", "--unseen", "2024-2025"
    clean_run("layers", "lakes.csv", "curve.csv", "-w", 30, "-o", "l.parquet")
    write(theirs=clean_run("layers", *VALUE[1:5]).stdout.replace(",20000", ",25000"))
    lines = [VALUE, calibrate, ("fit", "--config", "study/study.toml", *SMALL)]
    lines += [("verify", *VALUE[1:5]), ("verify", *VALUE[1:5], "--against", "theirs.csv")]
    ev.write_layers("larger.csv", ev.disaggregate(pair(), ev.WaterValues([50, 30, 10]), 30))
    lines += [("verify", *VALUE[1:5], "--against", "larger.csv")]
    lines += [("inspect", x) for x in ("lakes.csv", "bare.csv", "study/limits.csv", "l.parquet")]
    described_elsewhere = ("provenance", "parameters", "used", "special_cases", "changes")

    def fields(found):
        if isinstance(found, list):
            return {name for item in found for name in fields(item)}
        if not isinstance(found, dict):
            return set()
        return {*found, *fields([x for key, x in found.items() if key not in described_elsewhere])}

    section = MANUAL.read_text(encoding="utf-8").partition("## JSON")[2]
    no_fields = {"verify", "inspect", "fit", "calibrate", "InternalError"}
    reports = [report_of(*line, "--json") for line in [*lines, ("inspect", "absent.csv")]]
    assert fields(reports) == set(re.findall(r"`(\w+)`", section)) - no_fields


def set_clock(monkeypatch, *utc):
    monkeypatch.setattr(time, "time", lambda: datetime(*utc, tzinfo=UTC).timestamp())


AT_NOW = "value", "lakes.csv", "curve.csv", "--volumes", "today.csv", "--first-year", 2026


@pytest.mark.parametrize(
    ("utc", "zone", "moment", "week"),
    [
        ((2026, 7, 23, 10, 0, 59), "Europe/Oslo", "2026-07-23T12:00:00+02:00", 29.5),
        # It is still Sunday in UTC.
        ((2026, 7, 26, 22, 0), "Europe/Oslo", "2026-07-27T00:00:00+02:00", 30),
        ((2026, 1, 8, 10, 0), "Europe/Helsinki", "2026-01-08T12:00:00+02:00", 1.5),
        ((2027, 1, 2, 7, 0), "UTC", "2027-01-02T07:00:00+00:00", 52),
    ],
)
def test_now_is_on_the_markets_clock(monkeypatch, utc, zone, moment, week):
    set_clock(monkeypatch, *utc)
    line = *AT_NOW, "--timezone", zone, "--json", "--strict"
    result = report_of(*line, "--at", "now")["result"]
    assert (result["moment"], result["week"]) == (moment, week)
    assert report_of(*line, "--at", f"{datetime(*utc[:5]):%Y-%m-%dT%H:%MZ}")["result"] == result


def test_now_without_a_clock_warns():
    assert "--timezone Europe/Oslo" in call(*AT_NOW, "--at", "now").stderr
    assert call(*AT_NOW, "--at", "now", "--strict").exit_code == 3
    for moment in ("now", "2026-07-23T12:00"):
        assert "unknown timezone" in refusal(*AT_NOW, "--at", moment, "--timezone", "Oslo")


def test_now_in_a_study_file_takes_the_clock_of_its_areas(monkeypatch):
    set_clock(monkeypatch, 2026, 7, 23, 10)
    write(lakes="area,name,max_volume,energy_equivalent,regulation\nN,A,100,2,1\nF,B,50,1,1\n")
    top = 'reservoirs = "lakes.csv"\nat = "now"\nfirst_year = 2026\n'
    areas = "".join(
        f'[areas.{area}]\nwater_values = "curve.csv"\ntimezone = "Europe/{city}"\n'
        for area, city in (("N", "Oslo"), ("F", "Helsinki"))
    )

    def hours(*flags):
        (row, *_) = rows_of(clean_run("layers", "--config", "s.toml", *flags).stdout)
        return round((float(row["week"]) - 29) * 168 - 72)

    Path("s.toml").write_text(top + areas)
    assert "--at now needs one clock" in refusal("layers", "--config", "s.toml")
    assert hours("--at", "2026-07-23T12:00+02:00") == 12
    assert (
        "needs one clock"
        in call("layers", "--config", "s.toml", "--at", "2026-07-23T10:00Z").stderr
    )
    assert (hours("--area", "N"), hours("--area", "F"), hours("--timezone", "UTC")) == (12, 13, 10)
    Path("s.toml").write_text(top + 'timezone = "Europe/Oslo"\n' + areas)
    assert (hours(), hours("--area", "F")) == (12, 13)


def test_saved_layers_take_now(monkeypatch):
    set_clock(monkeypatch, 2026, 7, 23, 10)
    clean_run("layers", *VALUE[1:3], "-w", "29-30", "--first-year", 2026, "-o", "l.parquet")
    line = "value", "--layers", "l.parquet", *VALUE[5:], "--at", "now", "--timezone", "Europe/Oslo"
    assert report_of(*line, "--json", "--strict")["result"]["week"] == 29.5
