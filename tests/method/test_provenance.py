"""A result knows how it was made, and shows itself."""

import hashlib
import json
import pickle
import shutil

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import endvalue as ev
from samples import CURVE, pair


def year_from(folder, **options):
    lakes = ev.read_reservoirs(folder / "reservoirs.csv", limits=folder / "limits.csv")
    values = ev.read_water_values(folder, unit="EUR/MWh")
    return ev.disaggregate_weeks(lakes, values, [17, 18], **{"snow_level": 1, **options})


def test_version_unit_options_and_files(study):
    made = year_from(study, smoothing={"Fjell": 2, "Fjord": 0}, snow_level=[0, 2]).provenance
    assert (made["version"], made["unit"]) == (ev.__version__, "EUR/MWh")
    assert set(made["options"]) == set(ev.Options.__annotations__)
    assert made["options"]["smoothing"] == {"Fjell": 2, "Fjord": 0}
    assert (made["options"]["snow_level"], made["options"]["method"]) == ([0, 2], "target")
    assert {record["name"]: record["sha256"] for record in made["inputs"]} == {
        name: hashlib.sha256((study / name).read_bytes()).hexdigest()
        for name in ("reservoirs.csv", "limits.csv", "Fjell.SAMK", "Fjord.SAMK")
    }
    assert json.loads(json.dumps(made)) == made


def test_it_does_not_depend_on_the_folder_and_cannot_be_changed(study, tmp_path):
    year = year_from(study)
    year.provenance["inputs"].clear()
    year.provenance["options"]["method"] = "other"
    elsewhere = year_from(shutil.copytree(study, tmp_path / "elsewhere")).provenance
    assert year.provenance == year[1].provenance == elsewhere
    assert pickle.loads(pickle.dumps(year)).provenance == elsewhere


def test_edits_after_reading_are_told(study):
    year = year_from(study)
    lakes = year.reservoirs
    assert not any("edited" in record for record in lakes.select("Fjell").as_one_area().files)
    assert [record["edited"] for record in lakes.replace(regulation=1).files] == [True, True]
    assert year.with_sizes(year.sizes).provenance["options"]["method"] == "custom"


def test_select_and_smoothing_by_area_equal_each_area_alone():
    lakes, values = ev.demo.study()
    smoothing = {"Fjell": 3, "Fjord": 1}
    year = ev.disaggregate_weeks(lakes, values, range(1, 53), snow_level=1, smoothing=smoothing)
    for area, weeks in smoothing.items():
        alone = ev.disaggregate_weeks(
            lakes.select(area), values, range(1, 53), snow_level=1, smoothing=weeks
        )
        part = year.select(area)
        assert (part.names, part.smoothing_by_area) == (alone.names, (weeks,))
        assert_array_equal([part.sizes, part.values], [alone.sizes, alone.values])
    with pytest.raises(ev.InputError, match="no smoothing for area 'Fjord'"):
        ev.disaggregate(lakes, values, 18, snow_level=1, smoothing={"Fjell": 3})


def test_reservoirs_as_a_frame_read_back():
    lakes = pair(area="North", min_volume=[5, 0], discharge_to=["B", None])
    frame = lakes.to_pandas()
    assert frame.loc[0, ["name", "min_volume", "discharge_to"]].tolist() == ["A", 5, "B"]
    pd.testing.assert_frame_equal(ev.read_reservoirs(frame).to_pandas(), frame)
    weekly = pair(min_volume=[[5, 0], [7, 0]])
    assert weekly.to_pandas()["highest_min_volume"].tolist() == [7, 0]
    assert weekly.to_pandas(week=1)["min_volume"].tolist() == [5, 0]


def test_tables_for_jupyter_are_short_and_keep_text_as_text():
    lakes, values = ev.demo.study()
    year = ev.disaggregate_weeks(lakes, values, range(1, 157), snow_level=1)
    for thing in (lakes, values["Fjell"], CURVE, year, year[0]):
        assert 2 <= thing._repr_html_().count("<tr>") <= 14
    odd = pair(names=["<b>A</b>", "B"])
    for thing in (odd, ev.disaggregate(odd, CURVE, 30)):
        assert "<td>&lt;b&gt;A&lt;/b&gt;</td>" in thing._repr_html_()
