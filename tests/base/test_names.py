"""A name means the same reservoir by every route."""

import unicodedata
from collections import namedtuple

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import endvalue as ev
from endvalue._base.names import NameIndex

LAKES = ev.Reservoirs(["Small", "Blåsjø"], [10, 90], [1, 1], regulation=1, area="Fjord")
CURVE = ev.WaterValues([50, 40, 30, 20, 10], unit="EUR/MWh")
END = ev.disaggregate(LAKES, CURVE, 30)
DECOMPOSED = unicodedata.normalize("NFD", "Blåsjø")
SPELLINGS = ["Blåsjø", "BLÅSJØ", DECOMPOSED, " Blåsjø\u200b", "fjord/blåsjø"]


@pytest.mark.parametrize("label", [*SPELLINGS, ("FJORD", DECOMPOSED)])
def test_labelled_data_takes_every_spelling(label):
    # Each layer is a quarter of the lake, so 45 Mm³ are 22.5 at 40 and 22.5 at 30 EUR/MWh.
    assert END.explain({label: 45})["total_value"] == pytest.approx([1_575_000])
    assert END.align({label: "b", "small": "s"}) == ["s", "b"]
    lakes = ev.Reservoirs(LAKES.names, {label: 90, "SMALL": 10}, 1, 1, area="Fjord")
    assert lakes.max_volume.tolist() == [10, 90]


@pytest.mark.parametrize("name", SPELLINGS)
def test_tables_take_every_spelling(name):
    limits = pd.DataFrame({"name": [name], "week": [1], "min_volume": [5]})
    assert ev.read_reservoirs(LAKES.to_pandas(), limits=limits).limits(1)[0].tolist() == [0, 5]
    table = END.to_pandas().replace({"Blåsjø": name})
    assert ev.compare_layers(END, table, tolerance=0)
    assert_array_equal(ev.read_layers(table, reservoirs=LAKES).sizes[0], END.sizes)


def test_a_route_takes_every_spelling():
    routes = [LAKES.replace(discharge_to=[name, ""]).discharge_to for name in SPELLINGS]
    assert set(routes) == {("Blåsjø", "")}


def test_areas_are_selected_in_any_spelling():
    assert END.select("FJORD").areas == LAKES.select("fjord").area == ("Fjord", "Fjord")


def test_the_closest_spelling_wins():
    index = NameIndex(["a", "A", "Lake", "Lake", "N/Lake"], ["N", "N", "N", "S", "S"])
    assert [index.find(name) for name in ("a", "A", " A", "N/A")] == [[0], [1], [1], [1]]
    assert [index.find(name) for name in ("lake", "s/lake", "N/Lake")] == [[2, 3], [3], [4]]
    assert [index.find(pair) for pair in (("n", "Lake"), ("W", "Lake"))] == [[2], []]
    labels = ["Lake", ("S", "Lake"), "a", "a", "n/A", "A", "other"]
    assert index.match(labels) == ({1: 5, 3: 1}, {0: 2}, {2: "Lake"})


def test_pooled_reservoirs_take_the_areas_of_a_table_only_on_request():
    names, areas = ["N/Lake", "Pond"], ["", ""]
    pooled = NameIndex(names, areas, in_any_area=True)
    assert (pooled.find(("N", "Lake")), pooled.find(("S", "Pond"))) == ([0], [1])
    assert NameIndex(names, areas).find(("S", "Pond")) == []


def test_two_spellings_of_one_reservoir_are_refused():
    with pytest.raises(ev.InputError, match="'Small' is given 2 times"):
        END.explain({"small": 1, "SMALL": 2})
    with pytest.raises(ev.InputError, match="'small' names a reservoir that has a volume already"):
        END.explain({"small": 1, "Small": 2})


def test_labels_that_only_resemble_names_go_by_position_unless_they_contradict_it():
    lakes = ev.Reservoirs(LAKES.names, pd.Series({"small": 1, "large": 2}), 1, 1)
    assert lakes.max_volume.tolist() == [1, 2]
    with pytest.raises(ev.InputError, match="needs exactly one for 'Blåsjø'"):
        ev.Reservoirs(LAKES.names, pd.Series({"large": 2, "small": 1}), 1, 1)


def test_scenarios_that_resemble_names_are_not_taken_for_the_reservoirs():
    end = ev.disaggregate(ev.Reservoirs(["A", "B"], [100, 100], 1, 1), CURVE, 30)
    # All these volumes lie in the bottom layer, at 40,000 EUR per Mm³.
    expected = [[40_000, 80_000], [120_000, 160_000]]
    by_row = pd.DataFrame([[1, 3], [2, 4]], index=["A", "B"], columns=["a", "b"])
    assert end.value_at(by_row).tolist() == expected
    assert end.value_at(by_row.set_axis(["a", "b"]).set_axis([0, 1], axis=1)).tolist() == expected
    assert end.value_at(pd.DataFrame([[1, 2], [3, 4]], index=["b", "x"])).tolist() == expected
    assert end.value_at(namedtuple("Row", "a rest")(1, 2)).tolist() == expected[0]
    assert end.value_at(namedtuple("Row", "b a")(2, 1)).tolist() == expected[0]


@pytest.mark.parametrize("count", [1, 4])
@pytest.mark.parametrize(("old", "new"), [("Fjord", "FJORD"), ("Blåsjø", DECOMPOSED)])
def test_a_saved_table_is_read_with_a_few_rows_in_another_spelling(tmp_path, old, new, count):
    batch, path = ev.disaggregate_weeks(LAKES, CURVE, [30, 31, 32]), tmp_path / "layers.csv"
    ev.write_layers(path, batch)
    path.write_bytes(path.read_bytes().replace(old.encode(), new.encode(), count))
    found = ev.read_layers(path, partial=True)
    assert (found.names, found.areas) == (LAKES.names, LAKES.area)
    assert_array_equal(found.sizes, batch.sizes)
    assert ev.compare_layers(batch, path, tolerance=0)


def test_a_stray_spelling_is_not_blamed_for_a_missing_row():
    table = ev.disaggregate_weeks(LAKES, CURVE, [30, 31]).to_pandas()
    table.loc[0, "area"] = "FJORD"
    with pytest.raises(ev.FileFormatError, match="'Blåsjø' in Fjord, week 31: found no rows"):
        ev.read_layers(table[:12], partial=True)


def test_a_whole_result_agrees_with_its_reservoirs_in_any_spelling(tmp_path):
    ev.write_layers(tmp_path / "a.parquet", END)
    found = ev.read_layers(tmp_path / "a.parquet", reservoirs=LAKES.replace(area="FJORD"))
    assert found.areas == LAKES.area


@pytest.mark.parametrize(("names", "areas"), [("aA", "NN"), ("ab", "Nn"), ("aa", "Nn")])
def test_saved_names_that_differ_only_in_case_stay_apart(names, areas):
    lakes = ev.Reservoirs(list(names), [10, 90], 1, regulation=1, area=list(areas))
    curves = {"N": CURVE, "n": ev.WaterValues([9, 8, 3, 2, 1], unit="EUR/MWh")}
    end = ev.disaggregate(lakes, curves, 30)
    found = ev.read_layers(end.to_pandas(), partial=True)
    assert (found.names, found.areas) == (end.names, end.areas)
    assert_array_equal(found.values[0], end.values)
