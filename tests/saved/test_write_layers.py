import csv

import pandas as pd
import pytest

import endvalue as ev
from samples import CURVE, pair

NAMES = ["=1+1", "+47", "-x", "@sum", "'=x", "0418", 'Blå,"sjø"', "a;b", "two\nlines"]


def batch():
    reservoirs = pair(area="N", energy_equivalent=[1, 2], min_volume=[20, 0])
    return ev.disaggregate_weeks(reservoirs, ev.WaterValues([9, 5, 1]), [30, 7], method="equal")


def test_csv_parquet_and_pandas_hold_the_same_rows(tmp_path):
    layers = [["A", 0, 20, 50, 5], ["A", 1, 70, 50, 1], ["B", 0, 0, 60, 10], ["B", 1, 60, 60, 2]]
    expected = [["N", week, *layer] for week in (30, 7) for layer in layers]
    ev.write_layers(tmp_path / "a.csv", batch())
    ev.write_layers(tmp_path / "a.parquet", batch())
    for frame in (
        pd.read_csv(tmp_path / "a.csv"),
        pd.read_parquet(tmp_path / "a.parquet"),
        batch().to_pandas(),
    ):
        assert ",".join(frame) == "area,week,reservoir,layer,start_mm3,size_mm3,value_per_mm3"
        assert frame.to_numpy().tolist() == expected
    assert batch()[1].to_pandas().to_numpy().tolist() == expected[4:]


def test_xarray_is_labelled():
    assert batch().to_xarray()["value_per_mm3"].sel(week=7, reservoir="B", layer=0) == 10
    assert batch()[0].to_xarray()["lower"].sel(reservoir="A") == 20


def test_names_stay_text_and_read_back(tmp_path):
    end = ev.disaggregate(ev.Reservoirs(NAMES, 1, 1, 1, area="=area"), CURVE, 30)
    ev.write_layers(tmp_path / "a.csv", end)
    with (tmp_path / "a.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))[::4]
    assert [row["reservoir"] for row in rows] == ["'" + n for n in NAMES[:5]] + NAMES[5:]
    assert rows[0]["area"] == "'=area"
    assert ev.compare_layers(end, tmp_path / "a.csv", tolerance=0)
    ev.write_layers(tmp_path / "a.parquet", end)
    assert list(pd.read_parquet(tmp_path / "a.parquet")["reservoir"][::4]) == NAMES


def test_an_unknown_suffix_is_refused(tmp_path):
    with pytest.raises(ev.InputError, match=r"use \.csv, \.parquet or \.xlsx"):
        ev.write_layers(tmp_path / "a.ods", batch())
