"""The rules that run once for each shape of cell, HTML as a source, and faults that repeat."""

import csv
import io
import pickle
import random

import pandas as pd
import pytest

import endvalue as ev
from endvalue._tables.delimited import split_text
from endvalue._tables.frames import frame_grid
from endvalue._tables.number_cells import NumberReader, currencies_in
from endvalue._tables.sources import read_table


def rows_of(text):
    return list(split_text(text.encode(), "t", len).rows)


@pytest.mark.parametrize("delimiter", ",;\t|¦")
def test_cells_are_those_that_python_wrote(delimiter):
    rng, pieces = random.Random(1), ["a", "ø", "1", '"', "\n", "\r\n", ", ", "; ", "\t"]
    rows = [
        tuple("x" + "".join(rng.choices(pieces, k=3)) for _ in range(rng.choice([1, 2, 150])))
        for _ in range(40)
    ]
    stream = io.StringIO(newline="")
    csv.writer(stream, delimiter=delimiter).writerows(rows)
    assert rows_of(f"sep={delimiter}\n{stream.getvalue()}") == rows


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_bare_rows_among_quoted_ones(line_end):
    rng, pieces = (
        random.Random(3),
        ["", "", "1", "ø", "-", "1234567", "12345678", "a b", 'q"', "c,"],
    )
    rows = [
        (*("".join(rng.choices(pieces, k=2)) for _ in range(rng.choice([0, 1, 2, 4]))), "x", end)
        for end in rng.choices(["", "9", "123456789"], k=500)
    ]
    stream = io.StringIO(newline="")
    csv.writer(stream, lineterminator=line_end).writerows(rows)
    text = f"sep=,\n{stream.getvalue()}"
    assert rows_of(text) == rows_of(text.rstrip()) == rows
    assert split_text(text.encode(), "t", len).lines.tolist() == list(range(2, 502))


def test_numbers_are_read_to_the_bit():
    rng = random.Random(2)
    numbers = [rng.uniform(-1, 1) * 10.0 ** rng.randint(-300, 300) for _ in range(500)]
    for mark in ".,":
        cells = [repr(number).replace(".", mark) for number in numbers]
        assert NumberReader(tuple, mark, None).read(cells)[0].tolist() == numbers


def test_a_leading_zero_keeps_a_cell_from_being_thousands():
    cells = ["1,500", "0,500", "2.5"]
    values, faults = NumberReader(lambda: ["2.5"], None, None).read(cells)
    assert (values.tolist(), faults) == ([1500, 0.5, 2.5], {})


def test_money_in_cells():
    cells = ["€75", "-€1 200,5", "75,5 €", "EUR 1e2", "−3 EUR", "4"]
    reader = NumberReader(lambda: cells, None, None)
    assert reader.read(cells, money=True)[0].tolist() == [75, -1200.5, 75.5, 100, -3, 4]
    assert currencies_in(cells) == ["€", "EUR"]
    assert list(reader.read(cells)[1]) == [0, 1, 2, 3, 4]
    assert list(reader.read(["75 MW", "€", "€5 kr"], money=True)[1]) == [0, 1, 2]


def test_a_row_of_units_may_repeat_the_money(file):
    text = "fill,value (EUR/MWh)\n,€\n0,9\n1,2\n"
    assert ev.read_water_values(file(text)).unit == "EUR/MWh"
    with pytest.raises(ev.InputError, match="two units"):
        ev.read_water_values(file(text.replace("€", "kr")))


def test_an_html_table_with_merged_cells():
    html = """
    <html><head><style>td {color: red}</style></head><body><TABLE><caption>Lakes</caption>
    <thead><tr><th rowspan=2>Name</th><th colspan="2">Volume</th></tr>
    <tr><th>10<sup>6</sup> m&sup3;<th>Share<br>(%)</thead>
    <tr><td rowspan="2"> Troms&oslash; <td>1&nbsp;200,5<td><b>4</b>0
    <tr></tr><tr><td>&lt;B&gt;</td><td></td><td>7</td></tr></table></body></html>"""
    assert rows_of(html) == [
        ("Lakes",),
        ("Name", "Volume", ""),
        ("Name", "10^6 m³", "Share (%)"),
        ("Tromsø", "1 200,5", "40"),
        ("Tromsø",),
        ("<B>", "", "7"),
    ]


@pytest.mark.parametrize(
    ("html", "message"),
    [
        ("<!DOCTYPE html><html><body>Please log in</body></html>", "HTML or XML with no table"),
        ("<table><tr><td>a<td>1<tr><td>b<td>2", "cut off"),
        ("<table><tr><td>a<td>1</table>" * 2, "several tables.*DataFrame"),
        ("<table><tr>" + "<td colspan=1000>" * 5001, "the limit is 5,000,000"),
    ],
    ids=["login", "cut", "two", "wide"],
)
def test_html_that_cannot_be_read(html, message):
    with pytest.raises(ev.InputError, match=message):
        rows_of(html)


def test_a_fault_that_repeats_is_told_once(file):
    rows = "".join(f"L{n},{n} m\n" for n in range(1000))
    table = read_table(file(f"name,size\n{rows}M,1e999\n"), required=("name", "size"))
    with pytest.raises(ev.InputError) as error:
        table.numbers("size")
    assert [line.partition(", ")[2] for line in str(error.value).splitlines()[1:]] == [
        "line 2, column size: expected a number, found '0 m' "
        "(and 999 more like it: line 3, line 4, …, line 1001)",
        "line 1002, column size: expected a finite number, found '1e999'",
    ]
    for told in (pickle.loads(pickle.dumps(error.value)), error.value):
        assert len(told.problems) == 1001
        assert told.problems[500].endswith(
            "line 502, column size: expected a number, found '500 m'"
        )


def test_a_frame_has_the_cells_that_pandas_prints():
    times = pd.date_range("2024-10-27 01:00", periods=4, freq="h", tz="Europe/Oslo")
    frame = pd.DataFrame({"id": [2**60 + 1, 1, 2, 3], "x": [0.1, None, 2, 3]}, times)
    grid = frame_grid(frame)
    assert grid.rows[1:4] == [
        ("2024-10-27 01:00:00+02:00", "1152921504606846977", 0.1),
        ("2024-10-27 02:00:00+02:00", 1, ""),
        ("2024-10-27 02:00:00+01:00", 2, 2),
    ]
    assert grid.place(3) == "the DataFrame, index 2024-10-27 02:00:00+01:00"


def test_a_list_of_rows_keeps_labels_of_several_levels_whole():
    index = pd.MultiIndex.from_product([["North"], range(5)])
    frame = pd.DataFrame({"name": list("abcde"), "size": "big"}, index)
    with pytest.raises(ev.InputError) as error:
        read_table(frame, required=("name", "size")).numbers("size")
    assert "index ('North', 1); index ('North', 2); …; index ('North', 4))" in str(error.value)
