import datetime

import pytest

import endvalue as ev
from endvalue._history.clock import to_datetime
from endvalue._history.dates import holds_dates, read_moment, read_times
from endvalue._tables.grid import Cells
from endvalue._tables.read_options import ReadOptions
from endvalue._tables.sources import read_table


@pytest.fixture
def times(file):
    """Each row's time as written, with its UTC offset in minutes if it has one."""

    def times(header, *rows, need_offsets=False):
        names = header.split(";")
        columns = ["year", "month", "day"] if "day" in names else ["date"]
        options = ReadOptions(rename=None if "day" in names else {names[0]: "date"})
        path = file("\n".join(["sep=;", header, *rows]))
        table = read_table(path, required=columns, optional=["hour"], options=options)
        clock, offsets = read_times(table, need_offsets=need_offsets)
        shown = [f"{to_datetime(minutes):%Y-%m-%d %H:%M}" for minutes in clock]
        return shown if offsets is None else list(zip(shown, offsets.tolist(), strict=True))

    return times


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("MTU", "23/07/2026 {0:02}:00:00 - 23/07/2026 {1:02}:00:00"),
        ("date;hour", "23-07-2026;{0:02}\xa0-\xa0{1:02}"),
        ("date", "2026-07-23 Kl. {0:02}-{1:02}"),
        ("date", "2026-07-23 {0:02}:00-{1:02}:00"),
        ("date", "Jul 23, 2026 {0}:00\u202fAM"),
        ("date", '="20260723T{0:02}"'),
        ("date;hour", "46226;{0}"),
        ("year;month;day;hour", "2026.0;7;23;{0}"),
    ],
)
def test_spellings(times, header, form):
    found = times(header, *(form.format(hour, hour + 1) for hour in range(6, 10)))
    assert found == [f"2026-07-23 0{hour}:00" for hour in range(6, 10)]


def test_a_serial_number_has_its_time_as_a_fraction(times):
    assert times("date", "45292,041666", "45292.75") == ["2024-01-01 01:00", "2024-01-01 18:00"]


@pytest.mark.parametrize("cell", ["2024", "365", "202401", "99999", "25000000", "13.01.2024,5"])
def test_other_numbers_are_no_dates(times, cell):
    with pytest.raises(ev.InputError, match=f"line 3, column date: expected a .*'{cell}'"):
        times("date", cell)


def test_utc_is_stated_by_the_old_heading_or_after_a_span(times):
    expected = [("2024-01-13 05:00", 0)]
    assert times("HourUTC", "2024-01-13 05:00") == expected
    assert times("MTU", "13.01.2024 05:00 - 13.01.2024 06:00 (UTC)") == expected


@pytest.mark.parametrize("marks", [(" (CEST)", " (CET)"), ("", "")])
def test_european_summer_time(times, marks):
    rows = ["31/03/2024 01:00", "31/03/2024 03:00", "27/10/2024 01:00"]
    rows += [f"27/10/2024 02:00{mark}" for mark in marks] + ["27/10/2024 03:00"]
    assert times("MTU (CET/CEST)", *rows)[3:5] == ["2024-10-27 02:00"] * 2
    for step in (1, -1):
        found = times("MTU (CET/CEST)", *rows[::step], need_offsets=True)[::step]
        assert [offset for _, offset in found] == [60, 120, 120, 120, 60, 60]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["", "20240105", "20240106", "Sum"], True),
        ([20240105.0], True),
        (["25000000"], False),
        (["20240105.5"], False),
        (["20100101", "20100199"], False),
        (["45292"], False),
    ],
)
def test_a_column_of_figures_holds_no_dates(cells, expected):
    assert holds_dates(Cells.of(cells)) is expected


def test_one_moment():
    for text in ("23.07.2026 08:00", "7/23/2026 8am", "23 Jul 2026 kl. 8", "2026-07-23T08"):
        assert read_moment(text) == datetime.datetime(2026, 7, 23, 8)
    assert read_moment("05.07.2026 08:00 CEST").isoformat() == "2026-07-05T08:00:00+02:00"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("05/07/2026", "the day or the month first"),
        ("30.02.2026", "no day that exists"),
        ("23.07.26", "four-digit year"),
        ("23.07.2026 08:61", "expected a date"),
        ("23.07.2026 08:00+24", "expected a date"),
        ("31.12.9999 24:00", "expected a date"),
    ],
)
def test_a_moment_in_doubt_is_refused(text, message):
    with pytest.raises(ev.InputError, match=message):
        read_moment(text)
