"""Files that are no plain text tables, and tables past the size limits."""

import bz2
import gzip
import io
import lzma

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest

import endvalue as ev
from command_line import LAKES

FRAME = pd.read_csv(io.StringIO(LAKES))
CURVE = "<table><tr><td>fill<td>value<tr><td>0<td>50<tr><td>100<td>10</table>"
READERS = {
    "reservoirs": ev.read_reservoirs,
    "limits": lambda path: ev.read_reservoirs(FRAME, limits=path),
    "water values": ev.read_water_values,
    "history": ev.read_history,
    "identify": ev.readers.identify,
}
KINDS = {
    "records": (FRAME.to_json(orient="records").encode(), "is JSON.*read_json"),
    "columns": (FRAME.to_json(indent=2).encode("utf-16"), "is JSON.*read_json"),
    "lines": (FRAME.to_json(orient="records", lines=True).encode("utf-8-sig"), "is JSON"),
    "cut off": (FRAME.to_json().encode()[:-9], "is JSON"),
    "parquet": (FRAME.to_parquet(), "is Parquet.*read_parquet"),
    "arrow": (pl.DataFrame({"a": [1]}).write_ipc(None).getvalue(), "is Arrow.*read_feather"),
    "gzip": (gzip.compress(LAKES.encode(), mtime=0), "is compressed.*read_csv"),
    "bzip2": (bz2.compress(LAKES.encode()), "is compressed"),
    "xz": (lzma.compress(LAKES.encode()), "is compressed"),
}


@pytest.fixture
def save(tmp_path):
    def save(content, name="table.dat"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("kind", KINDS)
def test_another_kind_of_file_is_named_with_the_way_round(save, kind, reader):
    content, message = KINDS[kind]
    with pytest.raises(ev.FileFormatError, match=message):
        READERS[reader](save(content))


def test_layers_as_json_are_named_so(save):
    with pytest.raises(ev.FileFormatError, match="is JSON"):
        ev.read_layers(save(KINDS["records"][0]))


@pytest.mark.parametrize("title", ['{"source": "us"}', "[lakes]", "PAR1 and PAR2", "See <html>"])
def test_a_title_may_look_like_another_kind_of_file(save, title):
    assert ev.read_reservoirs(save(f"{title}\n{LAKES}")).names == ("A", "B")


@pytest.mark.parametrize(
    "before",
    [
        "Saved today\n<html><body>",
        "Saved today, at noon: <html>",
        "Saved, today\r\n\r\nby us ",
        "<title>Ours</title>\n<h1>Values, by filling</h1>",
    ],
)
def test_text_may_stand_before_html(save, before):
    values = ev.read_water_values(save(before + CURVE), "EUR/MWh")
    assert values.curve(1).tolist() == [50, 10]


def test_text_before_html_counts_as_a_title(save):
    assert ev.read_water_values(save(f"Values in NOK/MWh\n<html>{CURVE}")).unit == "NOK/MWh"


@pytest.mark.parametrize("note", [CURVE, f'"As on the web:\n{CURVE}"', f"see {CURVE}"])
def test_html_in_a_cell_leaves_a_text_table_as_it_is(save, note):
    text = f"name,max_volume,energy_equivalent,regulation,note\nA,100,2,1,{note}\n"
    assert ev.read_reservoirs(save(text)).names == ("A",)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pl.LazyFrame])
def test_a_frame_is_refused_past_4_million_rows(frame):
    with pytest.raises(
        ev.SizeLimitError, match="rows: found 4,000,001, and the limit is 4,000,000"
    ):
        ev.read_history(frame({"inflow": np.zeros(4_000_001)}))


def test_a_frame_may_have_as_many_rows_as_the_limit(monkeypatch):
    monkeypatch.setattr("endvalue._tables.frames.MAX_ROWS", 2)
    assert ev.read_reservoirs(FRAME).names == ("A", "B")


@pytest.mark.parametrize("delimiter", [",", "\t", " ", "     "])
def test_cells_count_alike_between_all_delimiters(save, monkeypatch, delimiter):
    path = save(LAKES.replace(",", delimiter))
    monkeypatch.setattr("endvalue._tables.delimited.MAX_CELLS", 12)
    assert ev.read_reservoirs(path).names == ("A", "B")
    monkeypatch.setattr("endvalue._tables.delimited.MAX_CELLS", 11)
    with pytest.raises(ev.SizeLimitError, match="cells: found 12"):
        ev.read_reservoirs(path)


def test_html_past_the_limit_is_not_parsed(save, monkeypatch):
    path = save(CURVE.replace("<table>", "<table><thead>").upper())
    monkeypatch.setattr("endvalue._tables.delimited.MAX_SHEET_CELLS", 6)
    assert ev.read_water_values(path, "EUR/MWh").points == 2
    monkeypatch.setattr("endvalue._tables.delimited.MAX_SHEET_CELLS", 5)
    monkeypatch.delattr("endvalue._tables.delimited._TableParser")
    with pytest.raises(ev.SizeLimitError, match="cells: found 6"):
        ev.read_water_values(path)


def test_a_sheet_past_the_limit_is_not_parsed(tmp_path, monkeypatch):
    book, path = openpyxl.Workbook(), tmp_path / "lakes.xlsx"
    for line in LAKES.split():
        book.active.append(line.split(","))
    book.save(path)
    monkeypatch.setattr("endvalue._tables.excel.MAX_SHEET_CELLS", 12)
    assert ev.read_reservoirs(path).names == ("A", "B")
    monkeypatch.setattr("endvalue._tables.excel.MAX_SHEET_CELLS", 11)
    monkeypatch.delattr("endvalue._tables.excel._position")
    with pytest.raises(ev.SizeLimitError, match="cells: found 12"):
        ev.read_reservoirs(path)
