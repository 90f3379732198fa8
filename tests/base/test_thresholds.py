"""An input on each side of the limits on files, headings and units."""

import os

import pytest

import endvalue as ev


def read_volume(tmp_path, heading):
    path = tmp_path / "lakes.csv"
    path.write_text(f"name,{heading},energy_equivalent,regulation\nA,5000,1,1\n")
    return ev.read_reservoirs(path).max_volume[0]


def test_a_file_may_hold_256_mib(tmp_path):
    path = tmp_path / "zeros.npz"
    path.touch()
    os.truncate(path, 268_435_456)
    with pytest.raises(ev.FileFormatError, match="not a model file"):
        ev.read_model(path)
    os.truncate(path, 268_435_457)
    with pytest.raises(ev.SizeLimitError, match="bytes"):
        ev.read_model(path)


def test_a_heading_may_have_200_characters(tmp_path):
    assert read_volume(tmp_path, "max_volume".ljust(191) + "(1000 m3)") == 5
    with pytest.raises(ev.InputError, match="max_volume"):
        read_volume(tmp_path, "max_volume".ljust(192) + "(1000 m3)")


def test_a_unit_may_have_100_characters(tmp_path):
    path = tmp_path / "inflow.csv"
    path.write_text("year,week,inflow\n2021,1,1\n2021,2,1\n")
    assert ev.read_history(path, inflow_unit="GWh".ljust(96) + "/day").recent_inflow[0] == 7
    with pytest.raises(ev.InputError, match="unit"):
        ev.read_history(path, inflow_unit="GWh".ljust(97) + "/day")


def test_a_slash_makes_a_unit_of_up_to_four_words(tmp_path):
    path, rows = tmp_path / "inflow.csv", "\n2021,1,5\n2021,2,5\n"
    path.write_text("year,week,inflow (east/west of the old dam)" + rows)
    assert ev.read_history(path, inflow_unit="GWh").recent_inflow[0] == 5
    path.write_text("year,week,inflow (east/west of the dam)" + rows)
    with pytest.raises(ev.InputError, match="unit"):
        ev.read_history(path, inflow_unit="GWh")
