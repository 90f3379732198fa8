import os
import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import endvalue as ev
from endvalue import reference
from endvalue.readers.vverd import read_vverd

# The missing unit has tests of its own.
pytestmark = pytest.mark.filterwarnings("ignore::endvalue.UnitWarning")


def test_known_values_of_the_eops_file(shared):
    values = ev.read_water_values(shared / "vverd/VVERD_000.EOPS")
    assert (values.weeks, values.table.shape) == (range(1, 157), (156, 7, 1, 1, 51))
    from_full = np.arange(51)[::-1]
    for price in range(7):
        expected = np.tile((10 + 0.3 * from_full) * 0.5 * price, (156, 1))
        assert_allclose(values.table[:, price, 0, 0], expected, rtol=1e-6)


def test_known_values_of_the_samk_file(shared):
    values = ev.read_water_values(shared / "vverd/TELEMARK.SAMK")
    assert (values.weeks, values.snow_levels) == (range(157), 3)
    found = values.curve(30, 1)[25], values.curve(18, 0)[0], values.curve(40, 2)[50]
    assert_allclose(found, [35.381512, 42.440231, 5.111252], atol=5e-7, rtol=0)


def test_the_writer_reproduces_a_file_from_nves_writer(shared, tmp_path):
    original = shared / "vverd/TELEMARK.SAMK"
    ev.write_vverd(tmp_path / "copy.SAMK", ev.read_water_values(original))
    assert (tmp_path / "copy.SAMK").read_bytes() == original.read_bytes()


def test_the_reference_reads_what_we_write_on_all_axes(tmp_path):
    table = np.arange(4 * 2 * 3 * 5 * 6.0).reshape(4, 2, 3, 5, 6)
    ev.write_vverd(tmp_path / "a.VVERD", ev.WaterValues(table, first_week=3, interest_rate=0.25))
    plain, values = reference.read_vverd(tmp_path / "a.VVERD"), read_vverd(tmp_path / "a.VVERD")
    assert (plain.first_week, values.first_week, values.interest_rate) == (3, 3, 0.25)
    assert_array_equal(plain.blocks, table)
    assert_array_equal(values.table, table)


def header(*fields):
    return struct.pack("<7if", *fields, 0)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "found an empty file"),
        (b"abc", "found a file of 3 bytes"),
        (b"name;max_volume;energy_equivalent;regulation", "found text"),
        (header(204, 51, 1, 1, 1, 1, 52) + bytes(999), "at least 11016 bytes.*found 1031"),
        (header(2**31 - 1, 10_001, 200, 200, 1, 0, 2**31 - 1), "cut off"),
        (header(204, 51, *[2**31 - 1] * 3, 1, 52), "claims"),
        (struct.pack(">7if", 204, 51, 1, 1, 1, 1, 52, 0), "little-endian"),
        (header(32, 2, 1, 1, 1, 0, 0) + struct.pack("<2f", 1, np.nan), "week 0.*0.0000 % filling"),
    ],
)
def test_bad_files(tmp_path, content, message):
    (tmp_path / "bad.SAMK").write_bytes(content)
    with pytest.raises(ev.FileFormatError, match=rf"bad\.SAMK: .*{message}"):
        read_vverd(tmp_path / "bad.SAMK")


def test_a_file_past_the_size_limit(tmp_path):
    (tmp_path / "big.SAMK").touch()
    os.truncate(tmp_path / "big.SAMK", 2**30 + 1)
    with pytest.raises(ev.InputError, match="past the limit"):
        read_vverd(tmp_path / "big.SAMK")


def test_writing_scaled_curves_warns_that_their_thresholds_are_lost(tmp_path):
    path, plain = tmp_path / "scaled.SAMK", ev.WaterValues([40, 20, 4], unit="EUR/MWh")
    ev.write_vverd(path, plain.scaled_to(20, week=1, filling=0.5))
    scaled = plain.scaled_to(40, week=1, filling=0.5)
    with pytest.warns(ev.InputWarning, match="scaled by 2,.*check_scaling=False"):
        ev.write_vverd(path, scaled, unit="EUR/MWh")
    ev.write_vverd(path, scaled, check_scaling=False)
    # The warning's advice gives the layers back.
    lakes = ev.Reservoirs(["A", "B"], [100, 100], [1, 1], regulation=[0.5, 2])
    seasons = ev.Seasons(start_threshold=30, end_threshold=20)
    read = ev.disaggregate(lakes, ev.read_water_values(path, "EUR/MWh"), 10, seasons=seasons)
    np.testing.assert_allclose(read.sizes, ev.disaggregate(lakes, plain, 10).sizes)


def test_only_one_areas_water_values_can_be_written(tmp_path):
    with pytest.raises(ev.InputError, match="one area's water values, found dict"):
        ev.write_vverd(tmp_path / "a.SAMK", {"A": ev.WaterValues([2, 1])})
