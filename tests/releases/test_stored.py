"""What users stored must open in every later release. Never rewrite a file in stored/; add one."""

import dataclasses
import hashlib
import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import endvalue as ev
from command_line import call
from endvalue.frozen import restore
from scripts.store_release import example

STORED = Path(__file__).parents[1] / "stored"
FORMAT_1 = (STORED / "format_1.pickle").read_bytes()
FIRST_RELEASE, THIRD_RELEASE = STORED / "0.1.0", STORED / "0.3.0"
RELEASES = sorted(path.parent for path in STORED.glob("*/names.json"))

# North is cases/worked_example. In South the only reservoir with energy halves its 40 Mm³, and the
# other has the same regulation, so it halves its 10.
SIZES = [[0, 0, 10, 20], [20, 20, 10, 0], [20, 20, 0, 0], [5, 5, 0, 0]]
VALUES = [[4e4, 3e4, 2e4, 1e4], [4e4, 3e4, 2e4, 1e4], [4e4, 1e4, 1e4, 1e4], [0, 0, 0, 0]]


@pytest.mark.parametrize("again", [False, True])
def test_format_1_opens_whole(again):
    """It holds cases/worked_example in EUR/MWh, with an excluded reservoir added."""
    stored = pickle.loads(FORMAT_1)
    reservoirs, values, batch, end, block = pickle.loads(pickle.dumps(stored)) if again else stored
    assert (reservoirs.excluded, reservoirs.discharge_to) == (("Pond",), ("Pond", "", "B"))
    assert reservoirs.annual_inflow.tolist() == [200, 100, 1]
    assert reservoirs.max_discharge.tolist() == [9, 8, 7]
    assert (values.weeks, values.interest_rate, values.source) == (range(1, 53), 0.5, "N.SAMK")
    assert (batch.weeks, end.week, end.seasons) == ((30, 31), 30, (ev.Seasons(42, 16),))
    for result in (batch[1], end, ev.disaggregate(reservoirs, values, 30)):
        assert_allclose(result.sizes, [[0, 0, 10, 20], [20, 20, 10, 0]], atol=1e-12)
        assert_allclose(result.value_at([85, 25]), [3_750_000, 950_000])
    assert_allclose(block.matrix @ block.upper, [100, 100])
    assert block.cost[0] == 50_000
    arrays = reservoirs.max_volume, values.table, batch.sizes, end.sizes, block.cost
    assert not any(array.flags.writeable for array in arrays)


def test_a_later_format_is_refused():
    with pytest.raises(ev.InputError, match="upgrade endvalue"):
        restore(ev.Reservoirs, 99, {})


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture(params=RELEASES[1:], ids=lambda folder: folder.name)
def later_release(request):
    """One that has the fit, the study file and saved records."""
    return request.param


def opened(name, release):
    return pickle.loads((release / f"{name}.pickle").read_bytes())


def test_a_batch_of_two_areas_opens_whole(release):
    batch = opened("batch", release)
    assert (batch.weeks, batch.areas) == ((30, 31), ("North", "North", "South", "South"))
    assert_allclose(batch.sizes, [SIZES, SIZES], atol=1e-12)
    assert_allclose(batch.values, [VALUES, VALUES])
    assert_allclose(batch.at_week(31).value_at([85, 25, 30, 5]), [3.75e6, 9.5e5, 9e5, 0])
    assert len(batch.to_pandas()) == 32


def test_reports_open_whole(release):
    verification, comparison = opened("verification", release), opened("comparison", release)
    assert (verification.ok, verification.cases, verification.tolerance) == (True, 2, 1e-9)
    assert verification.notes["restricted"] == ("North, week 30, snow level 0",)
    assert verification.deviations["rule 1"].size < 1e-12
    assert str(verification).endswith("Passed.")
    # Their table has 21 Mm³ in A's top layer, and lacks week 31.
    assert comparison.differences[0] == pytest.approx((0.01, 30, "A", "size_mm3", 3, 20, 21))
    assert comparison.unmatched == ("week 31 is not in their table",)
    assert str(comparison).endswith("MISMATCH.")


def test_a_detd_system_opens_whole(release):
    system = opened("detd", release)
    lake, pond = system.modules
    assert (system.area, system.version, system.cycle_weeks, system.pumps) == ("HILL", 96, 52, 0)
    assert (lake.name, lake.max_volume, lake.discharge_to, lake.spill_to) == ("Lake", 400, 1, None)
    assert (pond.is_buffer, pond.local_energy_equivalent) == (True, 0.25)
    (minimum,) = lake.restrictions
    assert (minimum.is_minimum, minimum.hard, minimum.points) == (True, True, ((20, 0), (30, 100)))
    assert dataclasses.replace(system) == system
    assert "Lake" in repr(system)


def test_a_model_files_summary_opens_whole(release):
    summary = opened("summary", release)
    assert summary == (2, 7, "max")
    assert str(summary) == "added 2 rows and 7 columns; the model maximises"


def test_a_pypsa_callback_opens_and_runs(release):
    import pandas as pd
    import pypsa

    network = pypsa.Network(snapshots=pd.date_range("2026-07-22", periods=2, freq="h"))
    network.add("Bus", "bus")
    network.add("Generator", "gas", bus="bus", p_nom=1, marginal_cost=100)
    for name, gwh in (("Upper", 85), ("B", 25)):
        network.add("Store", name, bus="bus", e_nom=1e5, e_initial=1e3 * gwh)
    network.add("Load", "load", bus="bus", p_set=0)
    callback = opened("callback", release)
    network.optimize(extra_functionality=callback, include_objective_constant=False)
    assert callback.weeks == [30]
    # The 110 GWh go where they are worth most: 70 at 50, 20 at 40 and 20 at 30. The weight is 0.5.
    assert callback.block.value() == pytest.approx(0.5 * 4_900_000)


def test_errors_open_whole(release):
    errors = opened("errors", release)
    assert len(errors) == (10 if release == FIRST_RELEASE else 11)
    for error in errors:
        assert (type(error), str(error)) == (getattr(ev, type(error).__name__), "a message")
    assert opened("problems", release).problems == ("first", "second")
    assert str(opened("problems", release)) == "two faults: 2 problems\n  - first\n  - second"
    assert isinstance(opened("no_reservoirs", release), ev.InputError)


def test_layer_files_hold_the_worked_example_and_are_still_written_so(tmp_path):
    import pandas as pd

    batch = ev.disaggregate_weeks(*example(), [30, 31])
    ev.write_layers(tmp_path / "layers.csv", batch)
    assert (tmp_path / "layers.csv").read_bytes() == (FIRST_RELEASE / "layers.csv").read_bytes()
    assert ev.compare_layers(batch, FIRST_RELEASE / "layers.csv", tolerance=0)

    ev.write_layers(tmp_path / "layers.parquet", batch)
    old = pd.read_parquet(FIRST_RELEASE / "layers.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "layers.parquet"), old)
    assert_allclose(old["size_mm3"].to_numpy().reshape(2, 4, 4), [SIZES, SIZES], atol=1e-12)
    assert_allclose(old["value_per_mm3"].to_numpy().reshape(2, 4, 4), [VALUES, VALUES])


def test_layer_files_with_a_record_open_whole(later_release):
    for suffix in ("parquet", "xlsx"):
        batch = ev.read_layers(later_release / f"layers.{suffix}")
        assert (batch.weeks, batch.names) == ((30, 31), ("A", "B", "=Øvre, 1", "0418"))
        assert (batch.currency, batch.provenance["version"]) == ("EUR", later_release.name)
        assert_allclose(batch.sizes, [SIZES, SIZES], atol=1e-12)
        assert_allclose(batch.values, [VALUES, VALUES])
        assert_allclose(batch.at_week(31).value_at([85, 25, 30, 5]), [3.75e6, 9.5e5, 9e5, 0])


def test_an_explanation_opens_whole(later_release):
    explanation = opened("explanation", later_release)
    assert explanation["reservoir"].tolist() == ["A"]
    assert_allclose(explanation["total_value"], [3.75e6])


def test_a_history_opens_whole(later_release):
    history = opened("history", later_release)
    assert (history.years, history.unit, history.prices) == ((2023, 2024), "EUR/MWh", None)
    assert history.inflow.tolist() == [[7] * 52, [8] * 52]
    assert history.unregulated.tolist() == [[1] * 52] * 2
    assert (history.demand.tolist(), history.supply.tolist()) == ([25] * 52, [10, 20])
    assert history.so_far()["week"] == 52
    assert "390.0 GWh" in repr(history)


def test_a_market_opens_whole(later_release):
    market = opened("market", later_release)
    assert (market.demand.tolist(), market.shortage_cost) == ([25] * 52, 300)
    assert (market.supply.tolist(), market.cost.tolist()) == ([[10, 20]] * 52, [[10, 40]] * 52)


def test_a_fitted_model_opens_and_runs(later_release):
    """Each week lacks 17 or 16 GWh, so an empty area buys 10 at 10 and the rest at 40."""
    model = opened("model", later_release)
    assert (model.storage, model.capacity, model.years) == (100, 300, (2023, 2024))
    assert (model.unit, model.inflow_levels, model.points) == ("EUR/MWh", 2, 5)
    assert_allclose(model.water_values.curve(30, inflow_level=0)[:3], 40, rtol=1e-3)
    assert_allclose(model.simulate(start=0).cost.mean(axis=1), [380_000, 340_000])
    assert model.levels(30, [7] * 200)["inflow_level"] == pytest.approx(0, abs=0.2)


def test_a_simulation_opens_whole(later_release):
    """It starts with 60 GWh and ends empty, after 52 weeks of 8 GWh and 52 of 9."""
    simulation = opened("simulation", later_release)
    assert (simulation.years, simulation.start) == ((2023, 2024), 0.6)
    assert simulation.release.sum() == pytest.approx(60 + 52 * 17)
    assert simulation.cost.sum() == pytest.approx(52 * (380_000 + 340_000) - 60 * 40_000)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_fitted_table_opens_whole(suffix, later_release):
    values = ev.read_water_values(later_release / f"fitted.{suffix}")
    assert (values.unit, values.table.shape) == ("EUR/MWh", (52, 1, 1, 2, 5))
    assert_allclose(values.table[..., :3], 40, rtol=1e-3)


def test_a_study_file_still_runs_every_command_that_it_has_a_section_for(study, later_release):
    shutil.copy(later_release / "study.toml", study / "released.toml")
    command = [sys.executable, "-m", "endvalue"]

    def run(*words):
        words = [*command, *words, "--config", "released.toml"]
        return subprocess.run(words, cwd=study, capture_output=True, check=True).stdout

    digests = json.loads((later_release / "digests.json").read_text())
    assert hashlib.sha256(run("layers")).hexdigest() == digests[""]
    assert b"Storvatn" in run("value")
    run("plot", "-o", "layers.png")
    assert (study / "layers.png").read_bytes().startswith(b"\x89PNG")
    run("fit", "-o", "fitted.csv")
    assert ev.read_water_values(study / "fitted.csv")["Fjell"].table.shape == (52, 6, 1, 1, 51)


def test_a_model_file_holds_the_pickled_model():
    model, pickled = ev.read_model(THIRD_RELEASE / "fitted.npz"), opened("model", THIRD_RELEASE)
    assert (model.storage, model.capacity, model.years) == (100, 300, (2023, 2024))
    assert (model.unit, model.provenance["version"]) == ("EUR/MWh", "0.3.0")
    assert (model.grid_values == pickled.grid_values).all()
    assert_allclose(model.simulate(start=0).cost.mean(axis=1), [380_000, 340_000])


def test_a_record_opens_whole():
    """The figures are those of the demo study's record.csv."""
    record = opened("record", THIRD_RELEASE)
    assert (record.area, record.years) == ("Fjell", tuple(range(2014, 2026)))
    assert (record.last_year, record.last_week, len(record.files)) == (2026, 30, 3)
    assert record.stored[0, :2].tolist() == [1752.2, 1721.3]
    assert record.inflow[0, 1] == pytest.approx(1721.3 - 1752.2 + 44.2)


@pytest.mark.parametrize("suffix", ["pickle", "npz"])
def test_a_calibration_opens_whole_and_gives_the_layers_that_it_gave(suffix):
    pickled, record = opened("calibrated", THIRD_RELEASE), opened("record", THIRD_RELEASE)
    model = pickled if suffix == "pickle" else ev.read_model(THIRD_RELEASE / "calibrated.npz")
    assert (model.area, model.storage, model.years) == ("Fjell", 2882.5, record.years)
    assert_allclose(model.calibration.observed, record.stored / 2882.5)
    assert str(model.calibration) == str(pickled.calibration)
    assert "unseen years        3.1" in str(model.calibration)

    saved = ev.read_layers(THIRD_RELEASE / "calibrated.parquet").at_week(30)
    end = ev.disaggregate(saved.reservoirs, model, 30, recent=record)
    assert_allclose(end.sizes, saved.sizes, atol=1e-9)
    assert_allclose(end.values, saved.values)
    assert end.provenance["models"] == saved.provenance["models"]


@pytest.mark.parametrize(("name", "making"), [("fitted", "fit"), ("calibrated", "calibrate")])
def test_a_study_file_of_models_still_makes_and_uses_them(name, making, study):
    shutil.copy(THIRD_RELEASE / f"{name}.toml", study / "released.toml")
    assert call(making, "--config", study / "released.toml").exit_code == 0
    valued = call("value", "--config", study / "released.toml", "--at", "2026-07-23T08:00")
    assert (valued.exit_code, "Storvatn" in valued.stdout) == (0, True)
