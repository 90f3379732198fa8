import struct

import pytest

from endvalue.reference import Table, read_vverd


def test_the_eops_file(shared):
    table = read_vverd(shared / "vverd" / "VVERD_000.EOPS")
    assert (table.first_week, len(table.blocks)) == (1, 156)
    for week in (1, 80, 156):
        for price in range(7):
            stored = [(10 + 0.3 * n) * 0.5 * price for n in range(51)]
            assert table.curve(week, price_level=price) == pytest.approx(stored[::-1])


def test_the_samk_file(shared):
    table = read_vverd(shared / "vverd" / "TELEMARK.SAMK")
    assert table.curve(30, 1)[25] == pytest.approx(35.381512)
    assert table.curve(18, 0)[0] == pytest.approx(42.440231)
    assert table.curve(40, 2)[-1] == pytest.approx(5.111252)


def write(path, tail):
    """Week 0 holds one curve of two points in a padded block, and `tail` follows it."""
    header = struct.pack("<7if", 32, 2, 1, 1, 1, 0, 0, 0)
    path.write_bytes(header + struct.pack("<2f24x", 1, 2) + tail)
    return path


@pytest.mark.parametrize(
    ("tail", "curve"),
    [
        (b"", [2, 1]),
        (bytes(32), [2, 1]),
        (struct.pack("<f", 3), [2, 1]),
        (struct.pack("<2f", 3, 4), [4, 3]),
    ],
)
def test_the_terminal_block(tmp_path, tail, curve):
    assert read_vverd(write(tmp_path / "a.VVERD", tail)).curve(1) == curve


@pytest.mark.parametrize("size", [10, 36])
def test_a_truncated_file_is_refused(tmp_path, size):
    path = write(tmp_path / "a.VVERD", b"")
    path.write_bytes(path.read_bytes()[:size])
    with pytest.raises(ValueError, match="VVERD"):
        read_vverd(path)


def test_axes_are_price_snow_inflow(tmp_path):
    path = tmp_path / "a.VVERD"
    path.write_bytes(struct.pack("<7if32x16f", 64, 2, 2, 2, 2, 0, 0, 0, *range(16)))
    table = read_vverd(path)
    assert table.curve(0, price_level=1) == [9, 8]
    assert table.curve(0, snow_level=1) == [5, 4]
    assert table.curve(0, inflow_level=1) == [3, 2]
    assert table.curve(0, 0.25, 0.5, 0.5) == [7, 6]
    with pytest.raises(ValueError, match="snow"):
        table.curve(0, 1.5)


@pytest.mark.parametrize(
    ("weeks", "taken"), [(1, [1, 1]), (52, [52, 8]), (53, [52, 8]), (5, [1, 5])]
)
def test_weeks_outside_the_table(weeks, taken):
    table = Table(1, [[[[[week, 0]]]] for week in range(1, weeks + 1)])
    assert [table.curve(week)[0] for week in (0, 60)] == taken
