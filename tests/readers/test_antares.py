import numpy as np
import pytest

import endvalue as ev
from endvalue.readers import reading_notes

# Day d at filling f % is 1000 d + 100 − f.
DAYS = 1000.0 * np.arange(1, 366)[:, None] + np.arange(100, -1, -1)


@pytest.fixture
def read(tmp_path):
    def read(days=DAYS, delimiter="\t", **options):
        path = tmp_path / "waterValues_north.txt"
        np.savetxt(path, days, fmt="%.3f", delimiter=delimiter)
        return ev.read_water_values(path, **options)

    return read


@pytest.mark.parametrize("delimiter", "\t;,")
def test_week_w_is_day_7w_per_mwh(read, delimiter):
    values = read(delimiter=delimiter)
    assert (values.weeks, values.points, values.unit) == (range(1, 53), 101, "mu/MWh")
    assert values.curve(1)[[0, 30, 100]].tolist() == [7100, 7070, 7000]
    assert values.curve(52)[0] == 364100


def test_three_decimals_are_decimals(read):
    assert read(DAYS / 1000).curve(1)[30] == 7.07


def test_a_first_day_that_looks_like_fillings_is_no_header(read):
    assert read(DAYS - 1000).curve(1)[0] == 6100


def test_the_year_may_start_in_another_week(read):
    values = read(unit="EUR/MWh", first_week=27)
    assert (values.curve(27)[0], values.curve(26)[0], values.unit) == (7100, 364100, "EUR/MWh")


@pytest.mark.parametrize(
    ("days", "options", "message"),
    [
        (DAYS, {"unit": "EUR/GWh"}, "per MWh, not in EUR/GWh"),
        (DAYS, {"order": "full_to_empty"}, "run empty to full"),
        (DAYS[:300], {"order": "empty_to_full"}, "300 × 101 .* 365 × 101"),
        (DAYS[:, :100], {}, "365 × 100 .* 365 × 101"),
        (DAYS[:, ::-1], {}, "upside down"),
        (DAYS * (np.arange(101) % 2) + 1, {}, r"day 7 \(the end of week 1\).* 0 % .* zigzags"),
    ],
)
def test_refusals(read, days, options, message):
    with pytest.raises(ev.InputError, match=message):
        read(days, **options)


def test_a_few_rises_are_left_for_repair(read):
    days = DAYS.copy()
    days[:, 40] += 5
    values, reservoirs = read(days), ev.Reservoirs(["Lake"], 10, 1, 1)
    with pytest.raises(ev.InputError, match=r"week 30.*rises.* 40 %"):
        ev.disaggregate(reservoirs, values, week=30)
    with pytest.warns(ev.RepairWarning):
        ev.disaggregate(reservoirs, values, week=30, repair=True)


def test_the_zigzag_form_gives_each_layer_the_mean_of_its_columns(read):
    layers = 500.0 - 5 * np.arange(100)
    columns = [0.0]
    for value in layers:
        columns.append(2 * value - columns[-1])
    with reading_notes() as notes:
        values = read(np.tile(columns, (365, 1)))
    end = ev.disaggregate(ev.Reservoirs(["Lake"], 10, 1, 1), values, week=45)
    assert end.values[0].tolist() == (1000 * layers).tolist()
    assert "zigzag" in notes.tables[0].remarks[0]


def test_the_real_zigzag_table(shared):
    values = ev.read_water_values(shared / "antares" / "waterValues_area.txt")
    end = ev.disaggregate(ev.Reservoirs(["Lake"], 10, 1, 1), values, week=30)
    assert end.values[0, [0, -1]] / 1000 == pytest.approx([3100.01, -400])
