import functools
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

import endvalue as ev
from command_line import clean_run, refusal, rows_of

RECORD = "--stored", "record.csv", "--production", "record.csv", "--area", "Fjell"
STUDY = "--config", "calibrated.toml"


@pytest.fixture(autouse=True)
def _in_the_study(study, monkeypatch):
    monkeypatch.chdir(study)


@functools.cache
def fjell():
    return ev.demo.study()[0].select("Fjell")


def test_from_the_record_to_todays_value_as_in_python():
    done = clean_run("calibrate", *STUDY, "--unseen", "2022-2025", "--picture", "filling.png")
    record = ev.read_history(
        stored="record.csv", production="record.csv", prices="prices.csv", area="Fjell"
    )
    model = ev.calibrate_water_values(record, reservoirs=fjell(), unseen=range(2022, 2026))
    assert str(model.calibration) in done.stdout
    assert Path("filling.png").read_bytes().startswith(b"\x89PNG")
    assert str(model.calibration) in clean_run("inspect", "calibrated/Fjell.npz").stdout

    scaling = "--scaled-to", "price=62,week=30,filling=0.71"
    rows = rows_of(clean_run("value", *STUDY, "-w", 30, *scaling, "-o", "-").stdout)
    today = model.scaled_to(62, week=30, filling=0.71, recent=record)
    worth = ev.disaggregate(fjell(), today, 30, recent=record).explain(
        fillings={"Storvatn": 0.72, "Midtvatn": 0.81, "Dalsjø": 0.64}
    )
    assert_array_equal([float(row["total_value"]) for row in rows], worth["total_value"])

    clean_run("layers", *STUDY, "-w", 30, "-o", "saved.parquet")
    clean_run("value", *STUDY, "--layers", "saved.parquet")

    saved = Path("calibrated/Fjell.npz").read_bytes()
    assert "it is for `calibrate`" in refusal("fit", *STUDY)
    assert Path("calibrated/Fjell.npz").read_bytes() == saved


def test_by_flags_without_prices_or_reservoirs():
    options = "--storage", 2900, "--price", 400, "--unit", "NOK/MWh", "--slope", 8, "--points", 5
    clean_run("calibrate", *RECORD, *options, "--unseen", "none", "--years", "2014-2019", "-o", "m")
    model = ev.read_model("m/Fjell.npz")
    assert (model.area, model.storage, model.unit, model.points) == ("Fjell", 2900, "NOK/MWh", 5)
    assert (model.years, model.calibration.unseen_years) == (tuple(range(2014, 2020)), ())
    assert model.calibration.slope == pytest.approx(8, rel=0.1)


def test_each_command_makes_its_own_areas_of_one_study():
    record = (
        'stored = "record.csv"\nproduction = "record.csv"\nunseen = "none"\nyears = "2014-2019"'
    )
    text = Path("fitted.toml").read_text().replace("[areas.Fjell]", f"[areas.Fjell]\n{record}")
    Path("both.toml").write_text(text)
    fjell, fjord = Path("models/Fjell.npz"), Path("models/Fjord.npz")
    assert f"wrote {fjell}\n" in clean_run("calibrate", "--config", "both.toml").stderr
    assert f"wrote {fjord}\n" in clean_run("fit", "--config", "both.toml", "--grid", 40).stderr
    assert ev.read_model("models/Fjell.npz").calibration is not None
    assert "5 of 12 reservoirs" in clean_run("value", "--config", "both.toml", "-w", 30).stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (RECORD[:2], "give --stored with --production or --inflow"),
        ((*STUDY, "-o", "v.csv"), "expected a name that ends in '.npz'"),
        ((*STUDY, "--unseen", "late"), "--unseen is 'late'"),
        ((*STUDY, "--unseen", "none", "--picture", "a.png"), "--unseen is none"),
        (("--config", "fitted.toml"), "found no area to calibrate"),
    ],
)
def test_refusals(arguments, message):
    assert message in refusal("calibrate", *arguments)
