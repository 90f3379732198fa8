import zipfile

import numpy as np
import openpyxl
import pytest

import endvalue as ev
from endvalue._saved.tables import write_table

TABLE = {"name": ["=1+1", "0418"], "layer": np.array([0, 12]), "volume": np.array([1e-5, 2.5])}


@pytest.mark.parametrize(
    ("style", "expected"),
    [
        ("standard", 'name,layer,volume,note\n\'=1+1,0,1e-05,\n"0418",12,2.5,\n'),
        ("nordic", '\ufeffname;layer;volume;note\n\'=1+1;0;1e-05;\n"0418";12;2,5;\n'),
    ],
)
def test_csv(tmp_path, style, expected):
    write_table(tmp_path / "a.csv", TABLE | {"note": [None, np.nan]}, style)
    assert (tmp_path / "a.csv").read_bytes() == expected.encode()


def test_excel_keeps_text_as_text_and_holds_the_provenance(tmp_path):
    provenance = {"unit": "EUR/MWh", "inputs": [{"name": "a.csv"}], "options": {"smoothing": 2}}
    table = TABLE | {"note": ["<r>x</r>", None]}
    write_table(tmp_path / "a.xlsx", table, provenance=provenance)
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert list(book["table"].values)[1:] == [
        ("=1+1", 0, 1e-5, "<r>x</r>"),
        ("0418", 12, 2.5, None),
    ]
    assert book["table"]["A2"].data_type == "s"
    facts = [("unit", "EUR/MWh"), ("inputs.1.name", "a.csv"), ("options.smoothing", "2")]
    assert list(book["provenance"].values)[1:] == facts


def test_excel_holds_no_clock_time(tmp_path):
    for name in "ab":
        write_table(tmp_path / f"{name}.xlsx", TABLE)
    assert (tmp_path / "a.xlsx").read_bytes() == (tmp_path / "b.xlsx").read_bytes()
    properties = openpyxl.load_workbook(tmp_path / "a.xlsx").properties
    assert (properties.created.year, properties.modified.year) == (2000, 2000)
    with zipfile.ZipFile(tmp_path / "a.xlsx") as archive:
        assert {entry.date_time[0] for entry in archive.infolist()} == {1980}


@pytest.mark.parametrize(
    ("name", "table", "style", "message"),
    [
        ("a.ods", TABLE, "standard", r"use \.csv or \.xlsx"),
        ("a.csv", TABLE, "norsk", "expected 'standard' or 'nordic'"),
        ("a.xlsx", {"name": ["x" * 40_000]}, "standard", "characters in an Excel cell"),
    ],
)
def test_a_refusal_leaves_the_old_file(tmp_path, name, table, style, message):
    (tmp_path / name).write_text("old")
    with pytest.raises(ev.InputError, match=message):
        write_table(tmp_path / name, table, style)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
