"""Parquet and Excel files hold a whole result."""

import json
import os
import pickle
import threading

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import endvalue as ev
from endvalue._saved.layers import describe_saved
from samples import CURVE, many, pair, telemark_values
from saved_samples import NAMES, RESERVOIRS, VALUES, assert_same, solve

WHOLE = pytest.mark.parametrize("suffix", ["parquet", "xlsx"])
ALL = pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])


def read_excel(path):
    return pd.read_excel(path, engine="openpyxl")


def assert_whole(found, expected):
    assert_same(found, expected, "sizes", "values", "targets", "below_minimum_value")
    for name in ("weeks", "seasons", "smoothing", "method", "layer_value", "units", "provenance"):
        assert getattr(found, name) == getattr(expected, name)
    assert list(map(type, found.weeks)) == list(map(type, expected.weeks))
    np.testing.assert_equal(found.reservoirs._arguments(), expected.reservoirs._arguments())
    np.testing.assert_equal((found.curves, found.levels), (expected.curves, expected.levels))
    assert_same(
        found[0].to_lp(limit_penalty=3), expected[0].to_lp(limit_penalty=3), "cost", "upper"
    )


@WHOLE
@pytest.mark.parametrize("skip_empty", [False, True])
@pytest.mark.parametrize(
    "result",
    [
        solve(),
        solve([17, 17 + 1 / 7], smoothing={"North": 2, "South": 0}, layer_value="mean"),
        solve([18, 18, 5, 18], [0, 2, 0.5, 0], seasons=ev.Seasons(42, 16, end_filling=0.3)),
        solve([30], method="balanced"),
        solve().with_sizes(solve().sizes[..., ::-1]),
        ev.disaggregate_weeks(ev.Reservoirs([*NAMES, "a\nb"], 1, 1, 1, area="-N"), CURVE, 3),
    ],
)
def test_a_result_comes_back_whole(tmp_path, suffix, skip_empty, result):
    ev.write_layers(tmp_path / f"a.{suffix}", result, skip_empty=skip_empty)
    back = ev.read_layers(tmp_path / f"a.{suffix}")
    assert_whole(back, result)
    assert_whole(pickle.loads(pickle.dumps(back)), result)
    ev.write_layers(tmp_path / f"b.{suffix}", back, skip_empty=skip_empty)
    assert (tmp_path / f"b.{suffix}").read_bytes() == (tmp_path / f"a.{suffix}").read_bytes()


def test_a_real_area_comes_back_whole_from_a_stream(tmp_path, shared):
    inputs = ev.read_reservoirs(shared / "detd" / "TELEMARK.DETD"), telemark_values(shared), "1-156"
    ev.write_layers(tmp_path / "a.parquet", ev.iter_weeks(*inputs, snow_level=1))
    assert_whole(
        ev.read_layers(tmp_path / "a.parquet"), ev.disaggregate_weeks(*inputs, snow_level=1)
    )


def test_other_programs_see_plain_columns(tmp_path):
    ev.write_layers(tmp_path / "a.parquet", solve())
    types = ["string", "int64", "string", "int64", "double", "double", "double"]
    assert list(map(str, pq.read_schema(tmp_path / "a.parquet").types)) == types
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "a.parquet"), solve().to_pandas())
    assert pl.read_parquet(tmp_path / "a.parquet")["reservoir"].dtype == pl.String


@WHOLE
def test_the_provenance_is_there_without_reading_rows(tmp_path, suffix):
    ev.write_layers(tmp_path / f"a.{suffix}", solve())
    _, version, provenance = describe_saved(tmp_path / f"a.{suffix}")
    assert (version, provenance["version"], provenance["unit"]) == (2, ev.__version__, "EUR/MWh")
    assert [record["name"] for record in provenance["inputs"]] == ["lakes.csv"]


def test_other_files_are_not_taken_for_saved_layers(tmp_path):
    table = pd.DataFrame({"name": ["A"], "max_volume": [1]})
    table.to_csv(tmp_path / "a.csv"), table.to_parquet(tmp_path / "a.parquet")
    table.to_excel(tmp_path / "a.xlsx")
    assert [describe_saved(path) for path in (*tmp_path.iterdir(), tmp_path, table)] == [None] * 5
    ev.write_layers(tmp_path / "a.csv", solve(), style="nordic")
    assert describe_saved(tmp_path / "a.csv") == ("CSV", None, None)


def test_excel_shows_names_as_text_and_the_provenance(tmp_path):
    end = ev.disaggregate(ev.Reservoirs(NAMES[:7], 1, 1, 1), CURVE, 3)
    ev.write_layers(tmp_path / "a.xlsx", end)
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    cells = book["layers"]["C"][1::4]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in NAMES[:7]]
    assert ("options.method", "target") in book["provenance"].values


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="Windows has no FIFOs")
@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_a_pipe_is_read(tmp_path, suffix):
    ev.write_layers(tmp_path / f"a.{suffix}", solve())
    os.mkfifo(tmp_path / "pipe")
    content = (tmp_path / f"a.{suffix}").read_bytes()
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[content], daemon=True).start()
    assert_same(ev.read_layers(tmp_path / "pipe", partial=True), solve(), "sizes", "values")


def test_too_many_rows_for_excel_are_refused_before_any_is_written(tmp_path, monkeypatch):
    fine = ev.WaterValues(np.linspace(40, 0, 51))
    with pytest.raises(ev.SizeLimitError, match=r"714,284.*write \.csv or \.parquet"):
        ev.write_layers(tmp_path / "a.xlsx", ev.iter_weeks(many(500), fine, "1-1000"))
    monkeypatch.setattr("endvalue._saved.layer_workbook.MAX_SHEET_ROWS", 30)
    with pytest.raises(ev.SizeLimitError, match="skip_empty=True"):
        ev.write_layers(tmp_path / "a.xlsx", solve())
    assert list(tmp_path.iterdir()) == []
    ev.write_layers(tmp_path / "a.xlsx", solve(), skip_empty=True)
    assert_whole(ev.read_layers(tmp_path / "a.xlsx"), solve())


def changed(table, **columns):
    for name, change in columns.items():
        values = change(table[name].to_numpy().copy())
        table = table.set_column(table.schema.get_field_index(name), name, pa.array(values))
    return table


def shifted(amounts):
    return lambda column: column + np.pad(amounts, (0, len(column) - len(amounts)))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda t: t.slice(0, 20), "other weeks"),
        (lambda t: t.slice(0, 36), "'Locked' in South, week 9, layer 0: the row is missing"),
        (lambda t: t.slice(0, 39), "layer 3: the row is missing"),
        (lambda t: pa.concat_tables([t, t.slice(3, 1)]), "other weeks"),
        (lambda t: t.drop_columns("value_per_mm3"), "a column is missing"),
        (lambda t: changed(t, week=lambda w: w + 1), "other weeks"),
        (lambda t: changed(t, reservoir=lambda r: r + "2"), "other reservoirs"),
        (lambda t: changed(t, value_per_mm3=lambda v: v * 11.5), "differs from the result"),
        (lambda t: changed(t, size_mm3=shifted([0, 1])), "differs from the result"),
        (lambda t: changed(t, size_mm3=shifted([0, 0, 0, 1])), "sizes are not those recorded"),
        (lambda t: changed(t, size_mm3=shifted([np.nan])), "row 1: expected a number"),
        (lambda t: t.replace_schema_metadata({"endvalue": "{"}), "record of the result is damaged"),
        (lambda t: t.replace_schema_metadata({"endvalue": '{"format": 3}'}), "upgrade endvalue"),
    ],
)
def test_parquet_that_no_longer_matches_its_record_is_refused(tmp_path, edit, message):
    ev.write_layers(tmp_path / "a.parquet", solve())
    table = pq.ParquetFile(tmp_path / "a.parquet").read()
    table = table.replace_schema_metadata(pq.read_metadata(tmp_path / "a.parquet").metadata)
    pq.write_table(table, tmp_path / "a.parquet")
    assert_whole(ev.read_layers(tmp_path / "a.parquet"), solve())
    pq.write_table(edit(table), tmp_path / "a.parquet")
    with pytest.raises(ev.InputError, match=message):
        ev.read_layers(tmp_path / "a.parquet")


@WHOLE
def test_damaged_bytes_give_an_error_or_the_same_layers(tmp_path, suffix):
    path, rng = tmp_path / f"a.{suffix}", np.random.default_rng(3)
    ev.write_layers(path, solve())
    content = path.read_bytes()
    for position in rng.integers(len(content), size=40):
        path.write_bytes(content[:position])
        with pytest.raises(ev.InputError):
            ev.read_layers(path)
        path.write_bytes(content[:position] + b"\x55" + content[position + 1 :])
        try:
            back = ev.read_layers(path, partial=True)
        except ev.InputError:
            continue
        assert_same(back, solve(), "sizes", "values")


def test_an_edited_workbook_is_refused_but_one_saved_again_is_not(tmp_path):
    ev.write_layers(tmp_path / "a.xlsx", solve())
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    book["layers"]["I2"] = "a note"
    book.save(tmp_path / "a.xlsx")
    assert_whole(ev.read_layers(tmp_path / "a.xlsx"), solve())
    book["layers"]["G3"] = 7
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(ev.FileFormatError, match="'A' in North, week 30, layer 1: the row differs"):
        ev.read_layers(tmp_path / "a.xlsx")


def test_arguments_that_contradict_a_whole_file_are_refused(tmp_path):
    ev.write_layers(tmp_path / "a.parquet", solve())
    ev.read_layers(tmp_path / "a.parquet", reservoirs=RESERVOIRS, unit="eur/mwh")
    assert ev.read_layers(tmp_path / "a.parquet", unit="€/MWh").currency == "EUR"
    with pytest.raises(ev.InputError, match="made with the unit 'EUR/MWh', not 'NOK/MWh'"):
        ev.read_layers(tmp_path / "a.parquet", unit="NOK/MWh")
    with pytest.raises(ev.InputError, match="other reservoirs"):
        ev.read_layers(tmp_path / "a.parquet", reservoirs=pair())


@ALL
@pytest.mark.parametrize("gather", [list, iter])
def test_levels_get_columns_only_if_a_week_occurs_at_several(tmp_path, suffix, gather):
    path = tmp_path / f"a.{suffix}"
    read = {"csv": pd.read_csv, "parquet": pd.read_parquet, "xlsx": read_excel}[suffix]
    ev.write_layers(path, gather([solve([18], 0)[0], solve([19], 2)[0]]))
    assert len(read(path).columns) == 7
    ev.write_layers(path, gather([solve([18], 0)[0], solve([19], 1)[0], solve([18], 2)[0]]))
    table = read(path)
    assert list(table.columns[7:]) == ["price_level", "snow_level", "inflow_level"]
    assert table.query("area == 'North'")["snow_level"].tolist() == [0] * 8 + [1] * 8 + [2] * 8
    back = ev.read_layers(path, partial=True)
    assert_same(back, solve([18, 19, 18], [0, 1, 2]), "weeks", "sizes", "values", "levels")
    assert back.provenance["options"].get("snow_level") is None
    with pytest.raises(ev.InputError, match="different levels"):
        back.at_week(18)


@WHOLE
def test_results_that_do_not_belong_together_get_no_provenance(tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    other = ev.disaggregate(
        RESERVOIRS.replace(regulation=1), VALUES, 9, snow_level={"North": 1, "South": 0}
    )
    by_area = [solve().select("North"), solve().select("South")]
    for results in ([solve([30]), solve([9], method="equal")], [solve([30]), other], by_area):
        ev.write_layers(path, results)
        assert describe_saved(path).provenance is None
        with pytest.warns(ev.InputWarning, match="holds only the layers"):
            back = ev.read_layers(path)
        assert (back.weeks, back.provenance["version"]) == ((30, 9), None)
    np.testing.assert_allclose(back.sizes, solve().sizes, rtol=1e-14)


def test_an_option_that_differs_between_results_is_unknown(tmp_path):
    ev.write_layers(tmp_path / "a.parquet", [solve([30]), solve([9], depletion_curve="end")])
    options = ev.read_layers(tmp_path / "a.parquet").provenance["options"]
    assert (options["depletion_curve"], options["method"]) == (None, "target")


@ALL
def test_results_that_cannot_make_a_table_leave_the_old_file(tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    path.write_text("old")
    spent = ev.iter_weeks(pair(), CURVE, [30])
    list(spent)
    for results, message in (
        (spent, "only once"),
        ([], "found no results"),
        (iter([]), "found no results"),
        ([solve(), "layers"], "found str"),
        (None, "found NoneType"),
        (iter([solve([9]), solve([9], method="equal")]), "cannot tell apart"),
    ):
        with pytest.raises(ev.InputError, match=message):
            ev.write_layers(path, results)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_pandas_and_xarray_hold_levels_fractions_and_provenance():
    result = solve([18, 18, 18.5], [0, 2, 1])
    frame = result.to_pandas()
    assert frame["week"].tolist() == [18] * 40 + [18.5] * 20
    assert frame["snow_level"].tolist()[::20] == [0, 2, 1]
    frame.loc[0, ["reservoir", "size_mm3"]] = "changed", -1.0
    assert (frame["reservoir"] == "changed").sum() == 1
    assert result.sizes.min() == 0
    data = result.to_xarray()
    assert data["snow_level"].sel(reservoir="B").to_numpy().tolist() == [0, 2, 1]
    assert json.loads(data.attrs["provenance"]) == result.provenance
    assert data.attrs["currency"] == "EUR"


@pytest.fixture(scope="module")
def fitted():
    """One area's reservoirs, their history, and a model that was fitted with a minimum."""
    folder = ev.demo.FOLDER
    lakes = ev.demo.study()[0].select("Fjord")
    history = ev.read_history(folder / "inflow.csv", folder / "prices.csv", area="Fjord")
    model = ev.fit_water_values(
        history, reservoirs=lakes, points=11, grid=50, price_levels=2, min_filling=0.25
    )
    return lakes, history, model


@WHOLE
def test_layers_from_a_model_come_back_whole(tmp_path, suffix, fitted):
    lakes, history, model = fitted
    scaled = model.scaled_to(60, week=31, filling=0.5, recent=history)
    result = ev.disaggregate_weeks(lakes, scaled, [31, 32.5, 40], recent=history)
    ev.write_layers(tmp_path / f"a.{suffix}", result)
    back = ev.read_layers(tmp_path / f"a.{suffix}")
    assert_whole(back, result)
    assert back.provenance["options"]["recent"] == {"last_year": 2026, "last_week": 30}
    assert back.provenance.keys() >= {"models", "scaling"}
    assert {"inflow.csv", "prices.csv"} <= {file["name"] for file in back.provenance["inputs"]}
    # The levels follow from the recent weeks, so next year's week 31 is another week.
    with pytest.raises(ev.InputError, match="week 83 is not in"):
        back.at_week(83)


def test_a_csv_from_a_model_is_read_with_its_reservoirs(tmp_path, fitted):
    lakes, history, model = fitted
    result = ev.disaggregate_weeks(lakes, model, [31, 32], recent=history)
    ev.write_layers(tmp_path / "a.csv", result)
    assert_same(ev.read_layers(tmp_path / "a.csv", reservoirs=lakes, partial=True), result, "sizes")
    # An edge has moved onto the fit's limit, so the layers differ in energy.
    with pytest.raises(ev.FileFormatError, match=r"from a fit with limits.* give the reservoirs"):
        ev.read_layers(tmp_path / "a.csv", partial=True)


def test_a_saved_year_serves_other_years_where_the_input_repeats(tmp_path):
    lakes, values = ev.demo.study()
    options = {"snow_level": 1, "smoothing": 2}
    ev.write_layers(tmp_path / "a.parquet", ev.iter_weeks(lakes, values, "1-52", **options))
    year = ev.read_layers(tmp_path / "a.parquet")
    for week in (0, 0.25, 52.5, 53, 70, 134.5):
        found, expected = year.at_week(week), ev.disaggregate(lakes, values, week, **options)
        assert found.week == week
        assert_same(found, expected, "sizes", "values", "lower", "upper")


def test_a_year_of_separate_runs_serves_no_other(tmp_path):
    path = tmp_path / "a.parquet"
    curves = {week: ev.WaterValues([100 + week, week], unit="EUR/MWh") for week in range(1, 53)}
    ev.write_layers(path, (ev.disaggregate(pair(), curves[w], w, method="equal") for w in curves))
    with pytest.raises(ev.InputError, match="week 53 is not in"):
        ev.read_layers(path).at_week(53)
    stream = ev.iter_weeks(pair(), curves[1], "1-52", method="equal")
    ev.write_layers(path, (end for end in stream))
    assert ev.read_layers(path).at_week(53).week == 53


def test_a_saved_layer_from_a_model_is_explained_by_its_middle(tmp_path, fitted):
    lakes, history, model = fitted
    ev.write_layers(tmp_path / "a.parquet", ev.disaggregate(lakes, model, 31, recent=history))
    end = ev.read_layers(tmp_path / "a.parquet")[0]
    worth = end.explain(fillings={"Langvatn": 0.9})
    assert worth["area_filling"] == pytest.approx((worth["layer"] + 0.5) / end.sizes.shape[1])


def test_a_year_serves_no_other_if_its_layers_might_differ():
    lakes, values = ev.demo.study()
    year = ev.disaggregate_weeks(lakes, values, "1-52", snow_level=1)
    for batch in (
        ev.disaggregate_weeks(lakes, values, "1-52", snow_level=np.linspace(0, 2, 52)),
        ev.disaggregate_weeks(pair(min_volume=np.zeros((104, 2))), CURVE, "1-52"),
        ev.read_layers(year.to_pandas(), partial=True),
        year.with_sizes(year.sizes),
    ):
        with pytest.raises(ev.InputError, match="make them anew for the weeks 1-53 "):
            batch.at_week(52.5)
