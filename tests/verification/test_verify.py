import copy

import numpy as np
import pytest

import endvalue as ev
from command_line import call
from endvalue import _layers, _native
from endvalue._inputs import curves
from endvalue._method.run import Run
from endvalue.verification.case import equal_energy, range_filled, shared_damping
from samples import CURVE, pair


@pytest.fixture
def study(study):
    """The demo with 6 of its 51 points, since the reference solves each point by itself."""
    for path in study.glob("*.SAMK"):
        values = ev.read_water_values(path, "EUR/MWh")
        ev.write_vverd(path, values.replace(table=values.table[..., ::10]))
    return study


def verify_command(study, *more):
    return call("verify", study / "reservoirs.csv", study, "--limits", study / "limits.csv", *more)


def test_by_default_a_year_is_checked_at_every_level(study):
    outcome = verify_command(study)
    assert outcome.exit_code == 0
    assert f"Checked {2 * 52 * 3} cases" in outcome.stdout
    assert outcome.stdout.count(" ok\n") == 7


def plant_in_sizes(monkeypatch):
    solve = _native.layer_sizes

    def faulty(*arguments, taper, **others):
        # A taper that is 1 % short keeps rules 1, 2 and 4.
        solve(*arguments, taper=taper * 0.99, **others)

    monkeypatch.setattr(_native, "layer_sizes", faulty)


def plant_in_values(monkeypatch):
    monkeypatch.setattr(_layers, "layer_values", lambda c, _: curves.layer_values(c, "lower"))


def plant_in_parser(monkeypatch):
    read = _native.read_vverd
    monkeypatch.setattr(_native, "read_vverd", lambda path: (read(path)[0], 0, 0.0))


@pytest.mark.parametrize(
    ("plant", "check"),
    [
        (plant_in_sizes, "Layer sizes"),
        (plant_in_values, "Layer values"),
        (plant_in_parser, "Layer values"),
    ],
)
def test_a_planted_error_exits_1(study, monkeypatch, plant, check):
    plant(monkeypatch)
    outcome = verify_command(study, "--week", "1-18", "--snow-level", 1)
    assert outcome.exit_code == 1
    (line,) = [line for line in outcome.stdout.splitlines() if line.startswith(check)]
    assert "FAILS in F" in line


def test_a_planted_error_in_balanced_exits_1(study, monkeypatch):
    solve = _native.balanced_sizes

    def faulty(*arguments, melt, **others):
        solve(*arguments, melt=melt * 0.99, **others)

    monkeypatch.setattr(_native, "balanced_sizes", faulty)
    outcome = verify_command(study, "--week", "8", "--snow-level", 1, "--method", "balanced")
    assert outcome.exit_code == 1
    assert outcome.stdout.count("FAILS") == 1
    assert "Algorithm 1" not in outcome.stdout


def test_rule_4_swaps_even_two_reservoirs(monkeypatch):
    solve = _native.layer_sizes

    def faulty(system, sizes, **others):
        solve(system, sizes, **others)
        sizes[:, 0, 0] += 1

    monkeypatch.setattr(_native, "layer_sizes", faulty)
    assert ev.verify(pair(), CURVE, 30).deviations["rule 4"].size == pytest.approx(1 / 240)


@pytest.mark.parametrize(
    "progress",
    [lambda steps: [], lambda steps: steps[:2], lambda steps: steps[::2], reversed, enumerate],
)
def test_a_progress_wrapper_cannot_drop_steps(progress):
    with pytest.raises(ev.InputError, match=r"of the 3 steps.*weeks="):
        ev.verify(pair(), CURVE, [29, 30, 31], progress=progress)


def test_a_spent_iterator_of_weeks_is_refused():
    with pytest.raises(ev.InputError, match="no weeks"):
        ev.verify(pair(), CURVE, iter([]))


def test_a_report_of_nothing_has_not_passed():
    assert not ev.Verification({}, 0.0, {}, cases=0, tolerance=1e-9)


def test_the_report_says_which_weeks_of_a_longer_table_it_covers():
    values = ev.WaterValues(np.tile([15.0, 10, 0], (60, 1)))
    assert "Method 'equal', in weeks 1 to 52." in str(ev.verify(pair(), values, method="equal"))


@pytest.mark.parametrize("method", ["target", "equal", "balanced"])
def test_fractional_weeks_end_filling_and_smoothing_by_area(method):
    report = ev.verify(
        *ev.demo.study(),
        [0.5, 12.25, 16.5, 18.5, 20.75, 25.5, 40.5, 52.5],
        method=method,
        snow_level=0.5,
        seasons={"Fjell": ev.Seasons(end_filling=0.3), "Fjord": ev.Seasons(42, 20)},
        smoothing={"Fjell": 2, "Fjord": 0},
    )
    assert report, str(report)
    assert report.cases == 16
    assert all(place.startswith("Fjell") for place in report.notes.get("smoothed", ()))


@pytest.mark.parametrize(
    ("week", "options", "instead"),
    [
        (18.5, {}, {"weeks": (18,)}),
        (18, {"smoothing": 2}, {"areas": {"smoothing": 0}}),
        (18, {"seasons": ev.Seasons(end_filling=0.9)}, {"areas": {"seasons": ev.Seasons()}}),
    ],
)
def test_a_solver_that_ignores_what_was_asked_fails(monkeypatch, week, options, instead):
    solve = Run.solve

    def faulty(run, part):
        run = copy.copy(run)
        run.weeks = instead.get("weeks", run.weeks)
        run.areas = [area._replace(**instead.get("areas", {})) for area in run.areas]
        return solve(run, part)

    values = ev.WaterValues([15, 5, 4, 3, 0])
    assert ev.verify(pair(), values, week, **options)
    monkeypatch.setattr(Run, "solve", faulty)
    assert ev.verify(pair(), values, week, **options).deviations["sizes"].size > 0.001


def test_a_level_that_is_open_in_one_area_is_checked_there():
    report = ev.verify(*ev.demo.study(), 30, snow_level={"Fjell": None, "Fjord": 0.5})
    assert report
    assert report.cases == 2 * 3


@pytest.mark.parametrize("unit", ["Øre / kWh", "ct./kWh", "snt/kWh", "NOK/kWh", "øre/MWh"])
def test_the_reference_knows_each_spelling_of_a_unit(unit):
    assert ev.verify(pair(), CURVE.replace(unit=unit), 30)


def test_each_warning_comes_once_for_all_levels():
    rising = ev.WaterValues([[[900.0, 950, 100]] * 3], unit="NOK/MWh")
    with pytest.warns(ev.EndValueWarning) as caught:
        report = ev.verify(pair(), rising, [10, 11], repair=True)
    assert report.cases == 6
    assert [warning.category for warning in caught] == [ev.ThresholdWarning, ev.RepairWarning]
    assert "more areas" not in str(caught[0].message)


def test_a_maximum_restriction_is_explained_and_no_mismatch():
    report = ev.verify(pair(max_volume=100, min_volume=[70, 0], max_limit=[100, 50]), CURVE, 30)
    assert report.ok
    assert "Algorithm 1 as written differs where a maximum restriction" in str(report)


def test_each_rule_sees_its_own_fault():
    ones, tens = np.ones(2), np.full(2, 10.0)
    sizes = np.array([[5.0, 4], [11, -1]])
    assert range_filled(sizes, 0 * ones, tens, tens).tolist() == [0.1, np.inf]
    assert equal_energy(sizes, tens, ones) == 13 / 20
    targets = np.array([[0, 6.0, 10], [0, 7, 10]])
    miss = shared_damping(targets, tens, np.array([20.0, 10]), tens, 0 * ones)
    assert miss.tolist() == pytest.approx([0, 0.1])


each_option = pytest.mark.parametrize(
    "options",
    [
        {"smoothing": 2, "snow_level": 1},
        {
            "snow_level": 0.4,
            "depletion_curve": "end",
            "regulation": "computed",
            "layer_value": "mean",
        },
        {"snow_level": 1, "depletion_limits": "end", "depletion_search": "step", "smoothing": 1},
        {"snow_level": 2, "method": "equal", "smoothing": 3},
        {"snow_level": 0, "method": "balanced", "regulation": "computed"},
    ],
)


@each_option
def test_the_demo_files(study, options):
    report = ev.verify(study / "reservoirs.csv", study, unit="EUR/MWh", **options)
    assert report.ok, str(report)
    assert report.cases == 2 * 52


@each_option
def test_real_files(shared, options):
    paths = shared / "detd/HELGELAND.DETD", shared / "vverd/TELEMARK.SAMK"
    # The demo is checked in every week. These lie in each season, and on each side of its end.
    report = ev.verify(*paths, [1, 10, 18, 19, 30, 41, 52], unit="EUR/MWh", **options)
    assert report.ok, str(report)
    assert report.cases == 7


def test_no_false_alarm_where_rounding_decides_a_reservoir_without_energy():
    # The goal of 60 % is also a level, where C's slope is 1e12 times that of B, which sets it.
    reservoirs = ev.Reservoirs(list("ABC"), [0.7, 900, 300], [0.001, 1, 0], [0.5, 1e6, 1e-6])
    values = ev.WaterValues([30, 15, 15, 15, 12.5, 12.5, 10, 5, 0, 0, 0])
    report = ev.verify(reservoirs, values, 18)
    assert report.ok, str(report)
    assert "undetermined" in report.notes


def test_input_of_the_wrong_kind_is_named():
    with pytest.raises(ev.InputError, match="expected Reservoirs, found NoneType"):
        ev.verify(None, CURVE)
    fjell = ev.demo.study()[0].select("Fjell")
    model = ev.fit_water_values(ev.demo.history("Fjell"), reservoirs=fjell, grid=20)
    with pytest.raises(ev.InputError, match="expected recent= to be a History"):
        ev.verify(fjell, model, 30, recent=np.ones(4))
