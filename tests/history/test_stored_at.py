"""When the stored energy was read, and readings that cannot be real."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import endvalue as ev
from command_line import clean_run
from history.tables import WEEKS, expected, weekly_rows

# ISO year 2020 begins on this Monday, and has 53 weeks.
MONDAY = pd.Timestamp("2019-12-30")
ENDS = np.array([1000 + WEEKS, 1053 + WEEKS])


def level_at(times):
    """It rises by 1 GWh a week, from 1,000 GWh when 2020 begins."""
    return 1000 + (times.tz_localize(None) - MONDAY) / pd.Timedelta(weeks=1)


def readings(step, *, at_end=False, first=MONDAY, last="2022-01-03", zone=None):
    times = pd.date_range(first, last, freq=step, tz=zone)
    read_at = times.tz_localize(None) + pd.Timedelta(step if at_end else 0)
    return pd.DataFrame({"date": times, "stored (GWh)": level_at(read_at)})


def by_week(table):
    year, week, _ = table.pop("date").dt.isocalendar().to_numpy(int).T
    return table.assign(year=year, week=week)


@pytest.mark.parametrize("stored_at", ["start", "end"])
@pytest.mark.parametrize("step", ["7D", "1D", "6h", "1h", "week"])
def test_readings_land_at_their_moment(step, stored_at):
    zone = "Europe/Oslo" if step == "1h" else None
    table = readings("7D" if step == "week" else step, at_end=stored_at == "end", zone=zone)
    production = by_week(readings("7D")).assign(**{"production (GWh)": 30})
    stored = by_week(table) if step == "week" else table
    history = ev.read_history(stored=stored, production=production, stored_at=stored_at)
    assert_allclose(history.stored, ENDS)
    assert_allclose(history.inflow, 31)
    assert_allclose(history.stored_before, [1000 if stored_at == "start" else np.nan, 1053])


def test_week_1_ends_week_52_in_a_table_without_week_53(table):
    rows = [[*row, 100] for row in weekly_rows(2020, 2021)]
    path = table("year,week,stored (GWh),storage (GWh)", rows)
    prices = table("year,week,price", weekly_rows(2020))
    history = ev.read_history(stored=path, prices=prices, stored_at="start")
    assert_allclose(history.filling[0, [0, 50, 51]], [0.2002, 0.2052, 0.2101])
    assert [file["options"] for file in history.files] == [{}, {"stored_at": "start"}]


def test_a_column_for_each_hour_starts_with_its_first():
    hours = readings("1h", last="2022-01-03 23:00")
    days = pd.DataFrame(hours["stored (GWh)"].to_numpy().reshape(-1, 24), hours["date"][::24])
    options = {"stored_at": "start", "stored_unit": "GWh"}
    assert_allclose(ev.read_history(stored=days.add_prefix("hour "), **options).stored, ENDS)


@pytest.mark.parametrize("stored_at", ["start", "end"])
def test_a_level_goes_on_past_the_end_of_a_calendar_year(stored_at):
    table = readings("1D", at_end=stored_at == "end", first="2020-01-01", last="2021-12-31")
    assert_allclose(ev.read_history(stored=table, stored_at=stored_at).stored, ENDS)


@pytest.mark.parametrize(("first", "day"), [("2019-12-30", "Monday"), ("2020-01-01", "Wednesday")])
def test_weekly_dates_that_are_no_sundays_leave_doubt(first, day):
    with pytest.warns(ev.InputWarning, match=f"the dates are {day}s.*stored_at=.*--stored-at"):
        ev.read_history(stored=readings("7D", first=first))


def test_tables_that_leave_no_doubt():
    mondays = readings("7D")
    for table in (
        readings("7D", first="2020-01-05"),
        readings("1D"),
        mondays.assign(date=mondays["date"].dt.strftime("%G-W%V")),
        mondays.rename(columns={"stored (GWh)": "Level at end of week (GWh)"}),
    ):
        assert ev.read_history(stored=table).years == (2020, 2021)


@pytest.mark.parametrize(
    "header",
    [
        "year,week,Level at beginning of each week (GWh)",
        "year,week,StartLevel (GWh)",
        "year,week,Innhold ved ukestart (GWh)",
        "Read on Monday of each week\nyear,week,stored (GWh)",
    ],
)
def test_a_heading_or_a_title_that_speaks_of_the_start(table, header):
    path = table(header, weekly_rows(2021, 2022))
    with pytest.warns(ev.InputWarning, match="the table says .*stored_at="):
        ev.read_history(stored=path)
    assert ev.read_history(stored=path, stored_at="start").stored[0, 9] == 21.11
    assert ev.read_history(stored=path, stored_at="end").stored[0, 9] == 21.10


def test_no_other_moment_is_known():
    with pytest.raises(ev.InputError, match="stored_at is 'monday'; expected 'start' or 'end'"):
        ev.read_history(stored=readings("7D"), stored_at="monday")


@pytest.mark.parametrize("timezone", [None, "Europe/Oslo"])
@pytest.mark.parametrize("hours", [24, 168])
def test_stamps_that_slip_by_an_hour_when_summer_time_ends(timezone, hours):
    rows = 168 // hours
    times = pd.date_range("2022-06-06", periods=40 * rows, freq=f"{hours}h", tz="Europe/Oslo")
    energy = pd.Series(np.arange(len(times)) // rows + 1.0, times, name="inflow (GWh)")
    history = ev.read_history(energy, timezone=timezone)
    assert (history.last_year, history.last_week) == (2023, 10)
    assert_allclose(history.recent_inflow, rows * np.arange(1, 41))


@pytest.mark.parametrize("zeros", [[0], [20], [20, 21], [51], [104]])
def test_a_reading_of_0_is_missing(zeros):
    record = by_week(readings("7D", at_end=True)).assign(**{"production (GWh)": 30})
    record.loc[zeros, "stored (GWh)"] = 0
    with pytest.warns(ev.InputWarning, match="fill_gaps=168.*reading of 0") as caught:
        ev.read_history(stored=record, production=record)
    assert len(caught) == 1
    history = ev.read_history(stored=record, production=record, fill_gaps=168)
    assert_allclose(history.inflow, 31, atol=0.5 * (zeros[0] > 50) + 1e-9)
    with pytest.raises(ev.InputError, match=r"has gaps.*reading of 0"):
        ev.read_history(stored=record, production=record, fill_gaps=0)


def test_a_reading_of_0_in_a_year_that_is_not_used_is_no_cause_for_doubt(table):
    rows = weekly_rows(2020, 2021)
    rows[9][2] = 0
    history = ev.read_history(stored=table("year,week,stored (GWh)", rows), years=[2021])
    assert_allclose(history.stored, expected(2021))


def test_a_last_reading_of_0_is_yet_to_come(table):
    path = table("year,week,stored (GWh)", [*weekly_rows(2021), [2022, 1, 21.53], [2022, 2, 0]])
    with pytest.warns(ev.InputWarning, match="is 0 in week 2 of year 2022.*years="):
        ev.read_history(stored=path)
    history = ev.read_history(stored=path, years=[2021])
    assert (history.last_year, history.last_week) == (2022, 1)
    assert_allclose(history.stored, expected(2021))


@pytest.mark.parametrize(
    ("flags", "keys", "options"),
    [
        ("--stored-at end --fill-gaps hold", "", {"stored_at": "end", "fill_gaps": "hold"}),
        (
            "--fill-gaps 24",
            '[areas.Fjell]\nstored_at = "end"',
            {"stored_at": "end", "fill_gaps": 24},
        ),
        ("", 'fill_gaps = "hold"', {"fill_gaps": "hold"}),
        ("", "fill_gaps = 24", {"fill_gaps": 24}),
    ],
)
def test_flags_and_study_keys(tmp_path, monkeypatch, flags, keys, options):
    ev.demo.write(tmp_path)
    monkeypatch.chdir(tmp_path)
    tables = 'stored = "record.csv"\nproduction = "record.csv"\nprices = "prices.csv"\n'
    (tmp_path / "own.toml").write_text(tables + keys)
    command = "calibrate --config own.toml --area Fjell --reservoirs reservoirs.csv -o model.npz"
    clean_run(*command.split(), "--years", "2022-2025", "--unseen", "none", *flags.split())
    (file,) = (x for x in ev.read_model("model.npz").provenance["inputs"] if x["role"] == "stored")
    assert file["options"] == {"area": "Fjell", **options}
