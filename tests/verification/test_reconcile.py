"""`reconcile` on small cases that are worked by hand, and on the demo study."""

import json
import pickle
import shlex

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import endvalue as ev
from command_line import call
from samples import CURVE, pair

YEAR = range(1, 53)
# `pair()` in summer: A is drawn down twice as fast as B. `CURVE` is 15, 10, 8, 4 and 0.
SIZES = {"A": [0, 40, 40, 40], "B": [60, 20, 20, 20]}


def table_of(sizes=SIZES, values=(10, 8, 4, 0), week=30):
    rows = [
        (week, name, layer, size, value)
        for name, own in sizes.items()
        for layer, (size, value) in enumerate(zip(own, values, strict=True))
    ]
    return pd.DataFrame(rows, columns=["week", "reservoir", "layer", "size_mm3", "value_per_mm3"])


@pytest.fixture
def demo(study):
    reservoirs = ev.read_reservoirs(study / "reservoirs.csv", limits=study / "limits.csv")
    return reservoirs, ev.read_water_values(study, unit="EUR/MWh")


def test_the_same_layers_need_nothing():
    found = ev.reconcile(pair(), CURVE, table_of())
    assert (found.ok, found.options, found.conventions, found.weeks) == (True, {}, (), (30,))
    assert str(found).startswith("Their layers are ours.\n")
    assert found.ties[0].startswith("other seasons and thresholds")
    assert pickle.loads(pickle.dumps(found)) == found


@pytest.mark.parametrize(
    ("change", "convention"),
    [
        ({"layer": lambda t: 3 - t.layer}, "numbered from the top"),
        ({"value_per_mm3": lambda t: -t.value_per_mm3}, "negative, as costs"),
        ({"value_per_mm3": lambda t: 11.7 * t.value_per_mm3}, "are 11.7 times ours"),
        ({"size_mm3": lambda t: 1e6 * t.size_mm3}, "Volumes are 1e+06 times ours"),
    ],
)
def test_each_convention_is_told(change, convention):
    found = ev.reconcile(pair(), CURVE, table_of().assign(**change))
    assert (found.ok, found.options, len(found.conventions)) == (True, {}, 1)
    assert convention in found.conventions[0]


@pytest.mark.parametrize(
    "layers", [[-1, 0, 1, 2, 3], [0, 1, 2, 3, 4], [5, 1, 2, 3, 4], [4, 3, 2, 1, 0]]
)
def test_a_row_for_the_minimum_wherever_it_stands(layers):
    """With 40 Mm³ fixed in A, each layer holds 50 GWh, and A leaves its minimum at 120 GWh."""
    sizes = {"A": [40, 0, 40 / 3, 100 / 3, 100 / 3], "B": [0, 50, 110 / 3, 50 / 3, 50 / 3]}
    table = table_of(sizes, (15, 10, 8, 4, 0)).assign(layer=2 * layers)
    found = ev.reconcile(pair(min_volume=[40, 0]), CURVE, table)
    assert found.ok
    assert "One more row holds the volume below the minimum." in found.conventions
    table.loc[0, "size_mm3"] = 39
    assert not ev.reconcile(pair(min_volume=[40, 0]), CURVE, table).ok


def test_only_a_comparison_takes_layer_minus_one():
    table = ev.disaggregate(pair(), CURVE, 30).to_pandas()
    with pytest.raises(ev.InputError, match=r"expected a whole number from 0 to .* found -1"):
        ev.read_layers(table.assign(layer=table.layer.astype(int) - 1))


def test_numbers_are_paired_by_volume_where_we_know_none():
    lakes = pair(energy_equivalent=[1, 2])
    table = ev.disaggregate(lakes, CURVE, 30).to_pandas()
    found = ev.reconcile(lakes, CURVE, table.assign(reservoir=[9] * 4 + [7] * 4))
    assert found.ok
    assert found.conventions == ("Reservoirs are numbered. By their volumes, 9 is 'A', 7 is 'B'.",)


def test_what_is_left_in_gwh_and_money():
    """With regulation 1 in both, every layer is 30 Mm³, and the targets differ by 30 at most.

    At 90 Mm³, A's water is worth 40 × 8 + 40 × 4 = 480 here, and 30 × (10 + 8 + 4) = 660 there.
    B's is worth 600 + 160 + 80 = 840 at 100 Mm³ here, and again 660 there.
    """
    theirs = table_of({"A": [30] * 4, "B": [30] * 4})
    found = ev.reconcile(pair(), CURVE, theirs, method="target", seasons=ev.Seasons())
    assert not found.ok
    assert_allclose([gap[3:7] for gap in found.remainder], [(30, 30, 30 / 240, 180)] * 2)
    assert found.totals[0] == pytest.approx(("", None, 30, 30, 30, 30 / 240, 360, 30, None))
    assert "These were held as you gave them: method, " in str(found)
    assert ev.reconcile(pair(), CURVE, theirs).options == {"method": "equal"}


@pytest.mark.parametrize(
    "sizes", [{"A": [0, 40, 40.1, 39.9], "B": SIZES["B"]}, {"A": [0, 40, 41, 39], "B": SIZES["B"]}]
)
def test_a_near_miss_is_no_match(sizes):
    assert not ev.reconcile(pair(), CURVE, table_of(sizes)).ok


def test_round_figures_are_not_taken_for_rounded_ones():
    assert not ev.reconcile(pair(max_volume=[120, 120.4]), CURVE, table_of()).ok


def test_many_round_figures_hide_no_real_difference_either():
    curve = np.arange(60.0, 9, -1)
    theirs = ev.disaggregate(pair(), ev.WaterValues(curve, unit="EUR/MWh"), 30)
    assert not ev.reconcile(pair(), ev.WaterValues(curve + 0.4, unit="EUR/MWh"), theirs)

    volumes = 50.0 * np.arange(1, 25)
    lakes = ev.Reservoirs(map(str, volumes), volumes, 1, regulation=1)
    table = ev.disaggregate(lakes, ev.WaterValues(curve), 30).to_pandas().drop(columns="start_mm3")
    volumes[1] = 125
    found = ev.reconcile(lakes.replace(max_volume=volumes), ev.WaterValues(curve), table.round(6))
    assert found.suspects[0][1:5] == ("100.0", "max_volume", 125, 100)


@pytest.mark.parametrize("columns", [[], ["start_mm3"]])
def test_sizes_between_rounded_edges(demo, columns):
    ours = ev.disaggregate_weeks(*demo, "1-12", snow_level=1)
    edges = ours.targets.round(2)
    figures = {"size_mm3": np.diff(edges).ravel().round(2), "start_mm3": edges[..., :-1].ravel()}
    table = ours.to_pandas().assign(**figures).drop(columns=columns)
    found = ev.reconcile(*demo, table, snow_level=1)
    assert (found.ok, found.options) == (True, {"snow_level": 1})
    assert "Figures are rounded, which excuses up to 0.009" in found.conventions[0]


def test_whole_mm3_are_no_match_and_blame_no_input(demo):
    table = ev.disaggregate(*demo, 30, snow_level=1).to_pandas().drop(columns="start_mm3")
    found = ev.reconcile(*demo, table.round({"size_mm3": 0}), snow_level=1)
    assert (found.ok, found.suspects) == (False, ())
    assert "too coarse to tell" in found.notes[0]


def test_money_has_its_own_worst_week():
    """In week 31 the values are doubled, so A's 480 and B's 840 are each worth that much more."""
    moved = table_of({"A": [0, 41, 39, 40], "B": [60, 19, 21, 20]})
    doubled, same = table_of(values=(20, 16, 8, 0), week=31), table_of(week=32)
    found = ev.reconcile(pair(), CURVE, pd.concat([moved, doubled, same]))
    total = found.totals[0]
    assert (total.gwh, total.week, total.money, total.money_week) == pytest.approx(
        (1, 30, 1320, 31)
    )
    assert found.conventions == ()


@pytest.mark.parametrize("factor", [1.07, -1])
def test_one_factor_serves_all_areas(demo, factor):
    table = ev.disaggregate(*demo, 30, snow_level=1).to_pandas()
    table.loc[table.area == "Fjord", "value_per_mm3"] *= factor
    found = ev.reconcile(*demo, table, snow_level=1)
    assert (found.ok, found.conventions) == (False, ())
    assert [gap.area for gap in found.totals] == ["Fjord"]


def test_values_in_another_kind_of_unit_blame_no_reservoir(demo):
    end = ev.disaggregate(*demo, 30, snow_level=1)
    per_mwh = (end.values / end.energy_equivalent[:, None] / 1000).ravel()
    found = ev.reconcile(*demo, end.to_pandas().assign(value_per_mm3=per_mwh), snow_level=1)
    assert (found.ok, found.suspects) == (False, ())
    assert "Most reservoirs would need another energy_equivalent" in found.notes[0]


def test_a_second_result_in_other_money_is_no_match():
    ours, theirs = (ev.WaterValues(CURVE.table, unit=x) for x in ("EUR/MWh", "NOK/MWh"))
    end = ev.disaggregate(pair(), theirs, 30)
    assert (
        "different money" in ev.compare_layers(ev.disaggregate(pair(), ours, 30), end).unmatched[0]
    )
    assert "different money" in ev.reconcile(pair(), ours, end).notes[0]
    assert not ev.reconcile(pair(), ours, end)


def test_only_some_reservoirs(demo):
    mine = ["Storvatn", "Midtvatn"]
    theirs = ev.disaggregate_weeks(*demo, YEAR, snow_level=1, smoothing=2).only(mine)
    found = ev.reconcile(*demo, theirs, only=mine)
    assert (found.ok, found.options) == (True, {"snow_level": 1, "smoothing": 2})
    whole = ev.reconcile(*demo, theirs)
    assert (whole.ok, whole.ties, list(whole.changes)) == (False, (), ["Fjell"])
    assert "The layers that it does have agree; to compare just some" in str(whole)


def test_repeated_rows_must_say_the_same():
    assert ev.reconcile(pair(), CURVE, pd.concat([table_of(), table_of()[:1]])).weeks == (30,)
    with pytest.raises(ev.InputError, match="'A', week 30, layer 0 comes again with other figures"):
        ev.reconcile(pair(), CURVE, pd.concat([table_of(), table_of(values=(11, 8, 4, 0))]))


def test_limits_tell_the_weeks_where_the_curve_cannot():
    lower = np.zeros((52, 2))
    lower[24:30, 0] = 30
    lakes = pair(min_volume=lower)
    table = ev.disaggregate_weeks(lakes, CURVE, YEAR).to_pandas()
    found = ev.reconcile(lakes, CURVE, table.assign(week=table.week + 1))
    assert (found.ok, found.options, found.weeks) == (True, {}, tuple(YEAR))
    # Without limits, other seasons are the simpler account.
    earlier = ev.disaggregate_weeks(pair(), CURVE, YEAR, seasons=ev.Seasons(39, 17))
    found = ev.reconcile(pair(), CURVE, earlier)
    assert (found.options, found.conventions) == ({"seasons": ev.Seasons(39, 17)}, ())
    assert "shifted week numbers, with the seasons shifted too" in found.ties


@pytest.mark.parametrize("points", [12, 15])
@pytest.mark.parametrize("from_top", [False, True])
def test_areas_with_different_numbers_of_points(points, from_top):
    lakes = ev.Reservoirs.concat([pair(area=x, min_volume=[30, 0]) for x in ("N", "S")])
    values = {x: ev.WaterValues(np.linspace(40, 2, n)) for x, n in (("N", 11), ("S", points))}
    table = ev.disaggregate_weeks(lakes, values, [10, 30]).to_pandas()
    layer = points - 2 - table.layer if from_top else table.layer
    found = ev.reconcile(lakes, values, table.assign(layer=layer))
    assert (found.ok, len(found.conventions)) == (True, from_top)


def test_a_curve_that_crosses_zero_is_not_taken_for_negative_costs():
    curve = ev.WaterValues(np.linspace(22, -20, 11))
    table = ev.disaggregate(pair(), curve, 30, layer_value="mean").to_pandas()
    found = ev.reconcile(pair(), curve, table)
    assert (found.ok, found.options, found.conventions) == (True, {"layer_value": "mean"}, ())


def test_a_rising_curve_in_another_week_is_no_concern():
    curves = np.tile(CURVE.curve(1), (52, 1))
    curves[30] = curves[30, ::-1]
    assert ev.reconcile(pair(), ev.WaterValues(curves), table_of())
    assert not ev.reconcile(
        pair(), ev.WaterValues(curves), table_of({**SIZES, "A": [1, 39, 40, 40]})
    )


def test_a_list_of_levels_follows_the_tables_weeks(demo):
    theirs = ev.disaggregate_weeks(*demo, [30, 10, 20], snow_level=[0, 1, 2])
    found = ev.reconcile(*demo, theirs, snow_level=[0, 1, 2], tolerance=0)
    assert (found.ok, found.weeks) == (True, (30, 10, 20))


def test_a_filling_in_place_of_thresholds(demo):
    fjell, seasons = (demo[0].select("Fjell"), demo[1]), ev.Seasons(end_filling=0.27)
    found = ev.reconcile(*fjell, ev.disaggregate_weeks(*fjell, YEAR, snow_level=1, seasons=seasons))
    assert found.options == {"snow_level": 1, "seasons": seasons}


def test_algorithm_1_is_not_named_where_it_equals_ours():
    lakes = pair(max_limit=[120, 119])
    table = ev.disaggregate(lakes, CURVE, 30).to_pandas()
    table.loc[3, "size_mm3"] *= 1.3
    assert "Algorithm 1" not in str(ev.reconcile(lakes, CURVE, table))


def test_one_reservoir_with_other_values_is_no_other_currency():
    lake = ev.Reservoirs(["A"], [100], [2], regulation=1)
    found = ev.reconcile(lake, CURVE, table_of({"A": [25] * 4}, (25, 20, 10, 0)))
    assert (found.ok, found.suspects) == (False, (("", "A", "energy_equivalent", 2, 2.5, None),))


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (table_of({"X": SIZES["A"], "Y": SIZES["B"]}), r"none of its reservoirs \('X', 'Y'\)"),
        (table_of({"1": [1] * 4, "2": [2] * 4}), r"none of its reservoirs \('1', '2'\)"),
        (table_of().assign(area="South"), "its areas are 'South', and ours are 'North'"),
        (table_of({"A": [40, 80], "B": [80, 40]}, (8, 0)), "it has 2 layers .* give 4"),
        (table_of({"A": [15] * 8, "B": [15] * 8}, [1] * 8), "it has 8 layers .* give 4"),
        (table_of(week=202630), "expected a week from 0 to"),
        (table_of(week=45), "week 45 lies outside the water values"),
    ],
)
def test_a_table_that_cannot_be_paired_is_an_error_with_its_cause(table, cause):
    values = ev.WaterValues([CURVE.curve(1)] * 40)
    with pytest.raises(ev.InputError, match=cause):
        ev.reconcile(pair(area="North"), values, table)


@pytest.mark.parametrize(
    ("table", "note"),
    [
        (table_of({"A": SIZES["A"]}), "Their table lacks 'B' in week 30."),
        (table_of({**SIZES, "C": [1] * 4}), "Only their table has 'C'."),
        (table_of(values=(10, 7, 4, 0)), "Values differ in week 30."),
        (table_of().assign(start_mm3=1), "Starts differ in week 30."),
    ],
)
def test_nothing_else_that_differs_passes(table, note):
    found = ev.reconcile(pair(), CURVE, table)
    assert not found.ok
    assert note in found.notes


def test_areas_get_their_own_seasons_and_levels_by_week(demo):
    snow = {week: round(1 + np.cos(week / 8), 2) for week in YEAR}
    options = {"seasons": {"Fjell": ev.Seasons(37, 20, 22, 9), "Fjord": ev.Seasons()}}
    options |= {"snow_level": {"Fjell": snow, "Fjord": 2}, "depletion_limits": "end"}
    theirs = ev.disaggregate_weeks(*demo, YEAR, **options)
    table, steps = theirs.to_pandas(), []
    found = ev.reconcile(*demo, table.assign(week=table.week + 1), progress=steps.append)
    assert found.ok
    assert found.conventions == ("Weeks are off by one: their 2 is our 1.",)
    assert found.options["seasons"] == options["seasons"]
    ours = ev.disaggregate_weeks(*demo, found.weeks, **found.options)
    assert_allclose(ours.sizes, theirs.sizes, atol=1e-6)
    assert_allclose(ours.values, theirs.values)
    assert sum(steps) == 100
    assert len(steps) > 20


def test_an_option_that_is_given_is_held(demo):
    theirs = ev.disaggregate_weeks(*demo, "15-22", snow_level=1, smoothing=2)
    assert ev.reconcile(*demo, theirs, snow_level=1).options == {"snow_level": 1, "smoothing": 2}
    for held in ({"snow_level": 1, "smoothing": 0}, {"snow_level": 2}):
        found = ev.reconcile(*demo, theirs, **held)
        assert not found.ok
        assert found.options.items() >= held.items()


def test_the_levels_that_a_table_states_are_used(demo):
    fjell = demo[0].select("Fjell"), demo[1]["Fjell"]
    theirs = ev.disaggregate_weeks(*fjell, [10, 10, 12], snow_level=[0, 2, 2])
    assert ev.reconcile(*fjell, theirs).options == {"snow_level": [0, 2, 2]}
    assert ev.reconcile(*fjell, theirs, snow_level=2).weeks == (10, 12)
    with pytest.raises(ev.InputError, match="only other levels"):
        ev.reconcile(*fjell, theirs, snow_level=1)


def test_thresholds_of_scaled_curves_refer_to_those_before(demo):
    values = demo[1]["Fjell"].scaled_to(90, week=30, filling=0.5, snow_level=1)
    fjell, seasons = (demo[0].select("Fjell"), values), ev.Seasons(40, 18, 23, 12)
    theirs = ev.disaggregate_weeks(*fjell, YEAR, snow_level=1, seasons=seasons)
    assert ev.reconcile(*fjell, theirs).options == {"snow_level": 1, "seasons": seasons}


def test_a_fitted_model_serves_too(study):
    fjell = ev.read_reservoirs(study / "reservoirs.csv").select("Fjell")
    history = ev.read_history(study / "inflow.csv", study / "prices.csv", area="Fjell")
    model = ev.fit_water_values(history, reservoirs=fjell, price_levels=3, inflow_levels=1)
    theirs = ev.disaggregate_weeks(fjell, model, YEAR, price_level=2, smoothing=1)
    found = ev.reconcile(fjell, model, theirs)
    assert (found.ok, found.options) == (True, {"price_level": 2, "smoothing": 1})


def test_compare_layers_takes_a_second_result():
    one = ev.disaggregate_weeks(pair(), CURVE, [3, 30])
    for same in (one, list(one), ev.iter_weeks(pair(), CURVE, [30, 3])):
        assert ev.compare_layers(one, same, tolerance=0)
    report = ev.compare_layers(one[1], ev.disaggregate(pair(), CURVE, 30, method="equal"))
    assert report.differences[0].share == pytest.approx(30 / 120)


def test_a_comparison_of_nothing_says_why():
    report = str(ev.compare_layers(ev.disaggregate(pair(), CURVE, 30), table_of(week=31)))
    assert "Compared 0" not in report
    assert "week 30 is not in their table" in report.splitlines()[0]


@pytest.fixture
def command(study):
    """Runs `verify` against the demo's layers under some flags, after an edit of their table."""
    inputs, path = (study / "reservoirs.csv", study, "--unit", "EUR/MWh"), study / "theirs.csv"

    def command(theirs, *flags, edit=lambda table: table):
        assert call("layers", *inputs, *theirs.split(), "-o", path).exit_code == 0
        edit(pd.read_csv(path)).to_csv(path, index=False)
        return call("verify", *inputs, "--against", path, *flags)

    return command


def test_the_printed_flags_give_their_numbers(command):
    theirs = "-w 1-52 --snow-level 0.5 --depletion-end 16 --end-threshold 12 --layer-value mean"
    first = command(theirs)
    assert first.exit_code == 1
    assert first.stdout.startswith("Their layers are ours, under what follows.")
    flags = shlex.split(first.stdout.partition("As flags:")[2].splitlines()[0])
    second = command(theirs, *flags)
    assert (second.exit_code, second.stdout.splitlines()[-1]) == (0, "The layers agree.")


def test_a_flag_holds_its_own_setting_alone(command):
    theirs = "-w 1-52 --snow-level 1 --depletion-end 16 --end-threshold 12"
    assert "As flags:  --end-threshold 12 --snow" in command(theirs, "--depletion-end", 16).stdout
    assert "NOT ours" in command(theirs, "--depletion-end", 17).stdout


def test_the_command_tells_a_level_that_it_found(command):
    result = command("-w 10 --snow-level 2")
    assert result.exit_code == 0
    assert "As flags:  --snow-level 2" in result.stdout


@pytest.mark.parametrize("level", [[], ["--snow-level", 1]])
def test_a_week_that_they_lack_is_no_match(command, level):
    result = command("-w 10 --snow-level 1", "-w", "10-11", *level)
    assert result.exit_code == 1
    assert result.stdout.startswith("Their layers are NOT ours")
    assert "Their table lacks week 11." in result.stdout


def test_the_command_looks_at_the_chosen_reservoirs_alone(command):
    def spoil(table):
        return table.assign(size_mm3=table.size_mm3.mask(table.reservoir == "Langvatn", 1))

    result = command("-w 10 --snow-level 1", "--only", "Midtvatn", edit=spoil)
    assert result.stdout.startswith("Their layers are ours")


def test_the_command_refuses_a_table_that_it_cannot_pair(command):
    renamed = command("-w 30 --snow-level 1", edit=lambda t: t.assign(reservoir="X" + t.reservoir))
    other_week = command("-w 30 --snow-level 1", "--snow-level", 1, "-w", 20)
    assert (renamed.exit_code, renamed.stdout, other_week.exit_code) == (2, "", 2)
    assert "none of its reservoirs" in renamed.stderr
    assert "it holds week 30, and not week 20" in other_week.stderr


def test_the_json_has_the_report(command, study):
    theirs = f"-w 26 --snow-level 1 --limits {(study / 'limits.csv').as_posix()}"
    flip = lambda table: table.assign(layer=49 - table.layer)  # noqa: E731
    result = command(theirs, "--snow-level", 1, "--area", "Fjell", "--json", edit=flip)
    found = json.loads(result.stdout)["result"]["reconciliation"]
    assert (result.exit_code, found["ok"]) == (1, False)
    assert found["conventions"] == ["Layers are numbered from the top."]
    # The demo's limits hold Midtvatn at 140 Mm³ or more in summer, at 1.1 GWh to the Mm³.
    assert found["suspects"][0]["theirs"] == {
        "value": pytest.approx(140),
        "unit": "Mm3",
        "week": 26,
    }
    assert found["remainder"][0]["reservoir"] == "Midtvatn"
    assert found["remainder"][0]["gwh"] == {"value": pytest.approx(154), "unit": "GWh", "week": 26}
    assert found["remainder"][0]["money"]["unit"] == "EUR"
