"""History tables by date. ISO year 2021 runs from 4 January 2021 to 2 January 2022."""

import datetime
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import endvalue as ev
from history.tables import expected, figure_at, moments, weekly_rows

YEAR = ("2021-01-04", "2022-01-03")
DAYS = list(moments(*YEAR, days=1))
HOURS = list(moments(*YEAR, hours=1))
OSLO = ZoneInfo("Europe/Oslo")


def local_hours(zone):
    """Every hour of the year on a clock with summer time."""
    start = datetime.datetime(2021, 1, 4, tzinfo=zone).astimezone(datetime.UTC)
    return [(start + datetime.timedelta(hours=n)).astimezone(zone) for n in range(len(HOURS))]


def hours_in_weeks(short, long):
    hours = np.full((1, 52), 168)
    hours[0, [short - 1, long - 1]] = 167, 169
    return hours


@pytest.fixture
def inflow(table):
    return table("year,week,inflow (GWh)", weekly_rows(2021))


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y"),
        *("%d %b %Y", "%d-%b-%Y", '"%B %d, %Y"', "%Y-%m-%dT11:00:00Z", "%m/%d/%Y 12:00 AM"),
    ],
)
def test_days_in_each_spelling(table, form):
    path = table("date,inflow (GWh)", [[day.strftime(form), figure_at(day)] for day in DAYS])
    assert_allclose(ev.read_history(path).inflow, 7 * expected(2021))


@pytest.mark.parametrize(
    ("step", "unit", "factor"),
    [
        ({"hours": 1}, "MW", 0.168),
        ({"hours": 1}, "MWh", 0.168),
        ({"hours": 3}, "MW", 0.168),
        ({"hours": 3}, "MWh", 0.056),
        ({"days": 1}, "MW", 0.168),
        ({"days": 1}, "MWh", 0.007),
        ({"days": 1}, "GWh/week", 1),
        ({"days": 7}, "MW", 0.168),
        ({"days": 7}, "GWh", 1),
    ],
)
def test_power_is_averaged_and_energy_added(table, step, unit, factor):
    rows = [[moment, figure_at(moment)] for moment in moments(*YEAR, **step)]
    history = ev.read_history(table("time,inflow", rows[::-1]), inflow_unit=unit)
    assert_allclose(history.inflow, factor * expected(2021))
    assert history.remarks == ()


def test_days_without_a_unit_are_refused(table):
    with pytest.raises(ev.InputError, match=r"power or energy.*inflow_unit="):
        ev.read_history(table("date,inflow", [[day, 1] for day in DAYS]))


def test_weeks_by_their_sunday_or_their_iso_name(table):
    for form in ("%Y-%m-%d", "%G-W%V"):
        rows = [[day.strftime(form), figure_at(day)] for day in DAYS[6::7]]
        history = ev.read_history(table("week,inflow (GWh)", rows))
        assert_allclose(history.inflow, expected(2021))
        assert ("each Sunday" in repr(history)) == (form == "%Y-%m-%d")


def test_a_pandas_series_and_an_excel_sheet(tmp_path):
    series = pd.Series(map(figure_at, DAYS), pd.DatetimeIndex(DAYS))
    assert_allclose(ev.read_history(series, inflow_unit="GWh").inflow, 7 * expected(2021))
    book = openpyxl.Workbook()
    for row in [["Dato", "Tilsig (GWh)"], *series.items()]:
        book.active.append(row)
    book.save(tmp_path / "inflow.xlsx")
    assert_allclose(ev.read_history(tmp_path / "inflow.xlsx").inflow, 7 * expected(2021))


def test_calendar_years_keep_their_first_and_last_week_and_lose_week_53(table):
    # Week 1 of 2020 starts on 30 December, 2020 has 53 weeks, and 2021 ends on a Friday.
    rows = [[day, figure_at(day)] for day in moments("2020-01-01", "2022-01-01", days=1)]
    history = ev.read_history(table("date,inflow (GWh)", rows))
    assert_allclose(history.inflow, 7 * expected(2020, 2021))
    first, last, long_year = history.remarks
    assert "week 1 of 2020 reaches outside the table; that part, 29%" in first
    assert "week 52 of 2021" in last
    assert "week 53 is left out, in 2020" in long_year


def test_a_running_week_does_not_count(table):
    rows = [[day, figure_at(day)] for day in moments("2021-01-04", "2022-01-22", days=1)]
    history = ev.read_history(table("date,inflow (GWh)", rows))
    assert (history.years, history.last_year, history.last_week) == ((2021,), 2022, 2)
    assert history.recent_inflow[-1] == pytest.approx(7 * 22.02)


@pytest.mark.parametrize(
    ("spell", "timezone"),
    [
        (lambda hour: hour.isoformat(), None),
        (lambda hour: hour.strftime("%d.%m.%Y %H:%M"), None),
        (lambda hour: hour.strftime("%Y-%m-%d %H:%M %Z"), None),
        (lambda hour: hour.strftime("%Y-%m-%d %H:%M"), "Europe/Oslo"),
        (lambda hour: hour.astimezone(datetime.UTC).strftime("%Y-%m-%dT%H:%MZ"), "Europe/Oslo"),
    ],
)
def test_summer_time(table, spell, timezone):
    # The clocks change on 28 March and 31 October, in weeks 12 and 43.
    rows = [[spell(hour), 1000, hour.hour + hour.fold] for hour in local_hours(OSLO)]
    path = table("time,inflow (MW),price", rows)
    history = ev.read_history(path, path, timezone=timezone)
    assert_allclose(history.inflow, hours_in_weeks(12, 43))
    prices = np.tile(np.arange(24.0), (1, 52, 7))
    prices[0, [11, 42], 6 * 24 + 2] = 1, 2.5
    assert_array_equal(history.prices, prices)


def test_summer_time_outside_europe_needs_its_zone(table):
    rows = [[f"{hour:%Y-%m-%d %H:%M}", 1] for hour in local_hours(ZoneInfo("America/Toronto"))]
    path = table("time,inflow (GW)", rows)
    with pytest.raises(ev.InputError, match=r"2021-11-07 01:00 is also on line.*timezone="):
        ev.read_history(path)
    assert_allclose(
        ev.read_history(path, timezone="America/Toronto").inflow, hours_in_weeks(10, 44)
    )
    with pytest.raises(ev.InputError, match="unknown timezone 'Toronto'"):
        ev.read_history(path, timezone="Toronto")


def test_local_days_that_are_stamped_in_utc(table):
    days = [day.replace(tzinfo=OSLO) for day in DAYS]
    rows = [[f"{day.astimezone(datetime.UTC):%Y-%m-%d %H:%M}", figure_at(day)] for day in days]
    path = table("date (UTC),inflow (GWh)", rows)
    with pytest.raises(ev.InputError, match=r"next day's midnight.*timezone="):
        ev.read_history(path)
    assert_allclose(ev.read_history(path, timezone="Europe/Oslo").inflow, 7 * expected(2021))


@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("date,hour", lambda t: f"{t:%Y-%m-%d},{t.hour}"),
        ("date,hour", lambda t: f"{t:%Y-%m-%d},{t.hour + 1}"),
        (",Hours", lambda t: f"{t:%d-%m-%Y},{t.hour:02} - {(t.hour + 1) % 24:02}"),
        (
            "MTU (CET)",
            lambda t: f"{t:%d.%m.%Y %H:%M} - {t + datetime.timedelta(hours=1):%d.%m.%Y %H:%M}",
        ),
        ("timestamp,hour", lambda t: f"{t},{t.hour}"),
        ("year,week,start", lambda t: f"{t.year},1,{t:%m/%d/%Y %I:%M %p}"),
    ],
)
def test_hours_in_each_spelling(table, inflow, header, spell):
    prices = table(f"{header},price", [[spell(hour), n] for n, hour in enumerate(HOURS)])
    assert ev.read_history(inflow, prices).prices.ravel().tolist() == list(range(len(HOURS)))


def test_a_column_for_each_hour_of_the_day(table, inflow):
    header = "date," + ",".join(f"Hour {hour}" for hour in range(1, 25))
    path = table(header, [[day.date(), *range(24 * n, 24 * n + 24)] for n, day in enumerate(DAYS)])
    assert ev.read_history(inflow, path).prices.ravel().tolist() == list(range(len(HOURS)))
    demand = ev.read_history(inflow, demand=path, demand_unit="GW").demand
    assert demand[0] == pytest.approx(sum(range(168)))


def test_hours_may_give_way_to_quarters(table):
    times = [*moments(YEAR[0], "2021-12-01", hours=1), *moments("2021-12-01", YEAR[1], minutes=15)]
    rows = [[time, 1000, time.minute] for time in times]
    path = table("time,inflow (MW),price", rows)
    history = ev.read_history(path, path)
    assert_allclose(history.inflow, 168)
    assert history.prices[0, [0, -1], 0].tolist() == [0, 22.5]
    with pytest.raises(ev.InputError, match="week 52 of year 2021, first at 2022-01-02 21:00"):
        ev.read_history(table("time,inflow (MW),price", rows[:-10] + rows[-9:]), fill_gaps=0)


def swap(day):
    return day.replace(month=day.day, day=day.month) if day.day <= 12 else day


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (DAYS[:40] + DAYS[42:], "week 6 of year 2021, first at 2021-02-13"),
        (DAYS[:1] + DAYS[2:], "week 1 of year 2021, first at 2021-01-05"),
        ([*DAYS, DAYS[3]], "line 366: 2021-01-07 is also on line 5"),
        ([*DAYS, "2021-01-07 12:00"], "less than the table's step, 1 day"),
        ([*DAYS, "2021-02-30"], "a day that exists, found '2021-02-30'"),
        ([*DAYS, "Notes"], "line 366, column date: expected a date"),
        ([*DAYS, "2022-01-03T00:00Z"], "expected a UTC offset"),
        ([f"{day:%d.%m.%y}" for day in DAYS], "four-digit year"),
        ([f"01/{month}/2021" for month in range(1, 13)], "the day or the month first"),
        ([f"2021-{month}-01" for month in range(1, 13)], r"31 day\(s\) apart"),
        (["13/01/2021", "01/14/2021"], "'13/01/2021' has the day first"),
        (list(map(swap, moments("2021-01-01", "2023-01-01", days=1))), "change places"),
        ([*DAYS, "0221-01-05"], "line 366: there is no row between 0221-01-05 and 2021-01-04"),
        (DAYS[:3], "no whole week"),
        (DAYS[:1], "one date"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_dates_that_cannot_be_used(table, dates, message):
    with pytest.raises(ev.InputError, match=message):
        ev.read_history(table("date,inflow (GWh)", [[date, 1] for date in dates]), fill_gaps=0)


def test_of_two_date_columns_the_start_is_named(table):
    rows = [[day + datetime.timedelta(days=1), day, figure_at(day)] for day in DAYS]
    path = table("until,since,inflow (GWh)", rows)
    with pytest.raises(ev.InputError, match=r"all hold dates.*rename="):
        ev.read_history(path)
    assert_allclose(ev.read_history(path, rename={"since": "date"}).inflow, 7 * expected(2021))


@pytest.mark.parametrize(("year", "long_week"), [(1995, 38), (1996, 43)])
def test_summer_time_ended_in_september_until_1995(table, year, long_week):
    start = datetime.datetime.fromisocalendar(year, 1, 1).replace(tzinfo=OSLO)
    hours = pd.date_range(start, periods=52 * 168, freq="h")
    path = table("MTU (CET/CEST),inflow (GW)", [[f"{hour:%F %R}", 1] for hour in hours])
    history = ev.read_history(path, timezone="Europe/Oslo")
    assert_allclose(history.inflow, hours_in_weeks(12 if year == 1995 else 13, long_week))
