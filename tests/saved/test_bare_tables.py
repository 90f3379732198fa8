"""CSV files, DataFrames and the first release's Parquet hold the layers and nothing else."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import endvalue as ev
from endvalue._saved.layers import describe_saved
from samples import CURVE, many, pair, telemark_values
from saved_samples import NAMES, RESERVOIRS, assert_same, solve
from scripts.store_release import example

FIRST_RELEASE = Path(__file__).parents[1] / "stored" / "0.1.0"


@pytest.mark.parametrize("name", ["layers.csv", "layers.parquet"])
def test_the_first_releases_files_open_with_every_row(name):
    reservoirs, values = example()
    with pytest.warns(ev.InputWarning, match="equivalents.*maximum.*minimum in 'A'") as caught:
        back = ev.read_layers(FIRST_RELEASE / name)
    assert len(caught) == 1
    assert (back.weeks, back.names) == ((30, 31), ("A", "B", "=Øvre, 1", "0418"))
    assert_same(back, ev.disaggregate_weeks(reservoirs, values, [30, 31]), "sizes", "values")
    assert describe_saved(FIRST_RELEASE / name).provenance is None
    # A's 70 Mm³ below its minimum get the bottom layer's 40,000, where the curve has 50,000.
    assert_allclose(back[0].value_at([85, 25, 30, 5]), [3.05e6, 9.5e5, 9e5, 0])
    assert "energy_equivalent" not in back.to_xarray()
    with pytest.raises(ev.InputError, match="reservoirs="):
        _ = back.energy_equivalent
    with pytest.raises(ev.InputError, match="'B' holds 0 to 50"):
        back[0].value_at([85, 80, 30, 5])

    with pytest.warns(ev.InputWarning, match=r"provenance; the value of water below.*partial=True"):
        ev.read_layers(FIRST_RELEASE / name, reservoirs=reservoirs)
    back = ev.read_layers(FIRST_RELEASE / name, reservoirs=reservoirs, partial=True, unit="EUR/MWh")
    assert (back.currency, back.energy_equivalent.tolist()) == ("EUR", [1, 1, 2, 0])
    # B's layers are worth 800,000 + 600,000 + 200,000, and water above its limit nothing.
    assert back[0].value_at([85, 80, 30, 5])[1] == pytest.approx(1.6e6)


def test_the_reservoirs_settle_all_where_there_is_no_minimum(tmp_path):
    end = ev.disaggregate(pair(max_limit=[100, None]), CURVE, 30)
    ev.write_layers(tmp_path / "a.csv", end)
    rows = "name,max_volume,energy_equivalent,regulation,max_limit\nB,120,1,1,\nA,120,1,0.5,100\n"
    (tmp_path / "lakes.csv").write_text(rows)
    back = ev.read_layers(tmp_path / "a.csv", reservoirs=tmp_path / "lakes.csv")[0]
    assert back.names == ("B", "A")
    assert back.value_at([30, 110]).tolist() == end.value_at([110, 30]).tolist()[::-1]


def test_saving_a_bare_table_again_does_not_make_it_whole(tmp_path):
    ev.write_layers(tmp_path / "a.parquet", ev.read_layers(solve().to_pandas(), partial=True))
    with pytest.warns(ev.InputWarning, match="holds only the layers"):
        assert_same(ev.read_layers(tmp_path / "a.parquet"), solve(), "sizes", "values")


@pytest.mark.parametrize("style", ["standard", "nordic"])
@pytest.mark.parametrize("skip_empty", [False, True])
@pytest.mark.parametrize(
    "result",
    [
        solve([30, 1 + 1 / 7, 9, 30]),
        solve([18, 18, 18], [0, 2, 1e-5]),
        ev.disaggregate_weeks(ev.Reservoirs(NAMES, 1, 1, 1, area="-N"), CURVE, 3),
        ev.disaggregate_weeks(pair(names=["two\nlines", "B"]), CURVE, 3),
    ],
)
def test_each_style_reads_back(tmp_path, style, skip_empty, result):
    ev.write_layers(tmp_path / "a.csv", result, style=style, skip_empty=skip_empty)
    back = ev.read_layers(tmp_path / "a.csv", reservoirs=result.reservoirs, partial=True)
    assert (back.weeks, back.labels) == (result.weeks, result.labels)
    assert ev.read_layers(tmp_path / "a.csv", partial=True).labels == result.labels
    assert_same(back, result, "sizes")
    assert_allclose(back.targets, result.targets, rtol=1e-14)
    used = result.sizes > 0
    assert back.values[used].tolist() == result.values[used].tolist()
    assert_allclose(back.values, result.values, rtol=1e-14)
    assert ev.compare_layers(result, tmp_path / "a.csv", tolerance=0)


@pytest.mark.parametrize("seed", range(12))
def test_no_sound_result_is_refused(tmp_path, seed):
    rng = np.random.default_rng(seed)
    reservoirs = many(rng.integers(1, 30), seed)
    reservoirs = reservoirs.replace(
        area=rng.choice(["N", "S"], len(reservoirs)),
        energy_equivalent=reservoirs.energy_equivalent * (rng.random(len(reservoirs)) < 0.8),
        max_limit=reservoirs.max_volume * rng.uniform(0.4, 1.5, len(reservoirs)),
    )
    values = {
        area: ev.WaterValues(-np.sort(-rng.integers(-2, 30, (52, rng.integers(3, 20)))))
        for area in reservoirs.area_names
    }
    options = {"method": ("target", "equal", "balanced")[seed % 3], "smoothing": seed % 4}
    seasons = ev.Seasons(end_filling=0.2)
    result = ev.disaggregate_weeks(
        reservoirs, values, [5, 17.5, 19, 40], seasons=seasons, **options
    )
    volumes = reservoirs.max_volume * rng.random((9, len(reservoirs)))
    for skip_empty in (False, True):
        ev.write_layers(tmp_path / "a.csv", result, skip_empty=skip_empty)
        assert_same(ev.read_layers(tmp_path / "a.csv", partial=True), result, "weeks", "names")
        back = ev.read_layers(tmp_path / "a.csv", reservoirs=reservoirs, partial=True)
        for found, expected in zip(back, result, strict=True):
            inside = volumes.clip(expected.lower, expected.upper)
            gains = [end.value_at(inside) - end.value_at(end.lower) for end in (found, expected)]
            assert_allclose(*gains, atol=1e-8)


def test_a_real_area_reads_back_without_its_empty_layers(tmp_path, shared):
    reservoirs = ev.read_reservoirs(shared / "detd" / "TELEMARK.DETD")
    year = ev.disaggregate_weeks(reservoirs, telemark_values(shared), "1-52", snow_level=1)
    ev.write_layers(tmp_path / "a.csv", year, skip_empty=True)
    back = ev.read_layers(tmp_path / "a.csv", partial=True)
    assert_same(back, year, "sizes")
    assert_allclose(back.values, year.values, rtol=1e-13)


def test_a_table_that_has_been_through_a_spreadsheet(tmp_path):
    table = solve().to_pandas().sample(frac=1, random_state=0).rename(columns={"week": "Tid"})
    table["layer"] += 1
    table.to_csv(tmp_path / "a.csv", sep=";", decimal=",", float_format="%.10g", index=False)
    back = ev.read_layers(
        tmp_path / "a.csv", reservoirs=RESERVOIRS, partial=True, rename={"Tid": "week"}
    )
    for week in (30, 9):
        assert_allclose(back.at_week(week).sizes, solve().at_week(week).sizes, rtol=1e-9)


def test_a_week_at_two_levels_without_their_columns_keeps_every_row():
    result = solve([18, 18], [0, 2])
    back = ev.read_layers(result.to_pandas().iloc[:, :7], partial=True)
    assert_same(back, result, "weeks", "sizes", "values")
    with pytest.raises(ev.InputError, match="different levels"):
        back.at_week(18)


@pytest.mark.parametrize("skip_empty", [False, True])
def test_every_cut_within_a_week_is_refused(tmp_path, skip_empty):
    path, reservoirs = tmp_path / "a.csv", many(4)
    result = ev.disaggregate_weeks(reservoirs, CURVE, [30, 31])
    ev.write_layers(path, result, skip_empty=skip_empty)
    content = path.read_bytes()
    ends = [n + 1 for n, byte in enumerate(content) if byte == ord("\n")]
    opened = []
    for length in sorted({*ends, *range(0, len(content), 37), len(content) - 1}):
        path.write_bytes(content[:length])
        for given in (reservoirs, None):
            try:
                back = ev.read_layers(path, reservoirs=given, partial=True)
            except ev.InputError:
                continue
            opened.append((back.weeks, len(back.names), given is not None))
    # Only the reservoirs can show that the first one is not a whole area.
    assert [case[:2] for case in opened if case[2]] == [((30,), 4), ((30, 31), 4)]
    assert [case[:2] for case in opened if case[1] > 1 and not case[2]] == [
        ((30,), 4),
        ((30, 31), 4),
    ]


def edited(column, row, change):
    table = solve().to_pandas()
    table.loc[row, column] = change(table.loc[row, column])
    return table


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (edited("size_mm3", 5, lambda x: x + 1), "'B' in North, week 30, layer 1: start and size"),
        (
            edited("size_mm3", 3, lambda x: x + 1),
            "North do not all hold the same energy in week 30",
        ),
        (edited("size_mm3", 3, lambda x: -1), "negative"),
        (edited("start_mm3", 6, lambda x: x + 1), "start and size"),
        (edited("value_per_mm3", 26, lambda x: x * 1.01), "do not follow the area's curve"),
        (edited("layer", 2, lambda x: 9000), "the row is missing"),
        (edited("week", 2, lambda x: -1), "expected a week"),
        (
            ev.disaggregate_weeks(many(4), CURVE, "1-52").to_pandas().query("reservoir != 'R1'"),
            "the same energy",
        ),
        (solve().to_pandas().drop(index=9), "'A' in South, week 30, layer 1: the row is missing"),
        (solve().to_pandas().eval("value_per_mm3 = -value_per_mm3"), "above that of the layer"),
        (solve().to_pandas().drop(columns="start_mm3"), "no column start_mm3"),
    ],
)
def test_an_edited_table_is_refused(table, message):
    with pytest.raises(ev.InputError, match=message):
        ev.read_layers(table, partial=True)


@pytest.mark.parametrize(
    ("reservoirs", "message"),
    [
        (RESERVOIRS.select("North"), "the reservoirs lack or exclude 'South/A'"),
        (RESERVOIRS.replace(follows_target=False), "the table lacks 'North/Pond'"),
        (RESERVOIRS.replace(max_limit=None), "'B' in North, week 30: the layers do not reach"),
        (RESERVOIRS.replace(energy_equivalent=[1, 2, 1, 2, 0, 1]), "energy equivalent"),
    ],
)
def test_other_reservoirs_are_refused(reservoirs, message):
    with pytest.raises(ev.InputError, match=message):
        ev.read_layers(solve().to_pandas(), reservoirs=reservoirs, partial=True)


def test_layers_of_your_own_are_read_on_request():
    sizes = [[0, 0, 20, 100], [60, 20, 20, 20]]
    table = ev.disaggregate(pair(), CURVE, 30).with_sizes(sizes).to_pandas()
    with pytest.raises(ev.FileFormatError, match="custom=True"):
        ev.read_layers(table)
    assert ev.read_layers(table, reservoirs=pair()).sizes.tolist() == [sizes]
    table.loc[0, "value_per_mm3"] = 99
    with pytest.raises(ev.FileFormatError, match=r"area's curve.*custom=True"):
        ev.read_layers(table, reservoirs=pair())
    assert ev.read_layers(table, custom=True, partial=True).values[0, 0, 0] == 99


@pytest.mark.parametrize(
    ("weeks", "smoothing", "seasons"),
    [("18", 2, ev.Seasons()), ("1-52", 8, ev.Seasons()), ("1-52", 1, ev.Seasons(45, 10))],
)
def test_smoothing_across_changing_limits_is_no_damage(weeks, smoothing, seasons):
    result = solve(weeks, smoothing=smoothing, seasons=seasons)
    with pytest.warns(ev.InputWarning, match="smoothed, or rows are missing"):
        assert_same(ev.read_layers(result.to_pandas()), result, "sizes")


def test_a_last_line_without_its_end_is_read_once_that_is_added(tmp_path):
    text = solve().to_pandas().to_csv(index=False, lineterminator="\r\n")
    (tmp_path / "a.csv").write_bytes(text.rstrip().encode())
    with pytest.raises(ev.FileFormatError, match="add a line break"):
        ev.read_layers(tmp_path / "a.csv", partial=True)
    (tmp_path / "a.csv").write_bytes(text.encode())
    assert_same(ev.read_layers(tmp_path / "a.csv", partial=True), solve(), "sizes")


def test_our_csv_may_be_larger_than_other_tables(tmp_path, monkeypatch):
    monkeypatch.setattr("endvalue._base.files.MAX_TEXT_BYTES", 100)
    path = tmp_path / "a.csv"
    ev.write_layers(path, solve())
    assert_same(ev.read_layers(path, partial=True), solve(), "sizes")
    path.write_bytes(path.read_bytes().replace(b",B,2,", b",B,two,"))
    with pytest.raises(ev.InputError, match="line 8: expected a whole row"):
        ev.read_layers(path)


def test_stray_numbers_cannot_exhaust_the_memory():
    count = np.arange(1000)
    table = pd.DataFrame({"week": count, "reservoir": count, "layer": count, "size_mm3": 1})
    with pytest.raises(ev.SizeLimitError):
        ev.read_layers(table)
