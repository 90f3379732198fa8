"""The layouts of public downloads, with figures of our own.

They cover March 2024, whose last Sunday has 23 hours, and so the whole weeks 10 to 13.
"""

import datetime
import re
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import endvalue as ev
from history.tables import expected, moments, weekly_rows, write

HOUR = datetime.timedelta(hours=1)
OSLO = ZoneInfo("Europe/Oslo")
START = datetime.datetime(2024, 3, 1, tzinfo=OSLO).astimezone(datetime.UTC)
HOURS = [(START + n * HOUR).astimezone(OSLO) for n in range(31 * 24 - 1)]
DAYS = list(moments("2024-01-01", "2024-12-30", days=1))


def price(hour):
    """The week's number, which makes a week that has slipped show."""
    return hour.isocalendar().week + 0.25


def check_prices(history, unit="EUR/MWh"):
    assert (history.last_year, history.last_week, history.unit) == (2024, 13, unit)
    assert_allclose(history.recent_prices, [10.25, 11.25, 12.25, 13.25])


def span(hour):
    return f"{hour:%d.%m.%Y %H:%M} - {hour + HOUR:%d.%m.%Y %H:%M}"


def utc(hour):
    return f"{hour.astimezone(datetime.UTC):%Y-%m-%d %H:%M}"


def current_entsoe_span(hour):
    ends = [hour, (hour.astimezone(datetime.UTC) + HOUR).astimezone(OSLO)]
    marks = [f" ({x.tzname()})" if (x.day, x.hour) in ((31, 1), (31, 3)) else "" for x in ends]
    return " - ".join(f"{x:%d/%m/%Y %H:%M:%S}{mark}" for x, mark in zip(ends, marks, strict=True))


LAYOUTS = {
    "ENTSO-E": (
        "MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh),Intraday Price (EUR/MWh)",
        lambda t: [current_entsoe_span(t), "BZN|FI", "Without Sequence", price(t), ""],
        {"area": "FI"},
    ),
    "older ENTSO-E": (
        "MTU (CET/CEST),Day-ahead Price [EUR/MWh],Currency,BZN|FI",
        lambda t: [span(t), price(t), "EUR", ""],
        {"area": "FI"},
    ),
    "ENTSO-E's library": (
        "DateTime(UTC),AreaCode,AreaMapCode,Price[Currency/MWh],Currency,UpdateTime(UTC)",
        lambda t: [utc(t), "10YFI", "FI", price(t), "EUR", "2025-01-01 10:00:00"],
        {"area": "FI", "timezone": "Europe/Oslo"},
    ),
    "Nord Pool": (
        "Delivery Start (CET);Delivery End (CET);FI Price (EUR);NO2 Price (EUR)",
        lambda t: [f"{t:%d.%m.%Y %H:%M:%S}", f"{t + HOUR:%d.%m.%Y %H:%M:%S}", 1.5, price(t)],
        {"area": "NO2", "unit": "EUR/MWh"},
    ),
    "older Nord Pool": (
        "Elspot Prices in EUR/MWh;;;\nData was last updated 31-12-2024;;;\n;Hours;Kr.sand;FRE",
        lambda t: [f"{t:%d-%m-%Y}", f"{t:%H} - {(t.hour + 1) % 24:02}", price(t), ""],
        {"area": "Kr.sand"},
    ),
    "Energi Data Service": (
        "TimeUTC;TimeDK;PriceArea;DayAheadPriceDKK;DayAheadPriceEUR",
        lambda t: [utc(t), f"{t:%Y-%m-%d %H:%M}", "DK2", 8 * price(t), price(t)],
        {"area": "DK2", "unit": "EUR/MWh"},
    ),
    "Ember": (
        "Country,ISO3 Code,Datetime (UTC),Datetime (Local),Price (EUR/MWhe)",
        lambda t: ["Norway", "NOR", utc(t), f"{t:%Y-%m-%d %H:%M}", price(t)],
        {"area": "NOR"},
    ),
    "SMARD": (
        "Start date;End date;Austria [EUR/MWh] Original;Norway 2 [EUR/MWh] Original",
        lambda t: [f"{t:%b %d, %Y %I:%M %p}", f"{t + HOUR:%b %d, %Y %I:%M %p}", "-", price(t)],
        {"area": "Norway 2"},
    ),
    "older SMARD": (
        "Datum;Anfang;Ende;Polen [EUR/MWh] Originalauflösungen;Schweiz [EUR/MWh] Berechnet",
        lambda t: [f"{t:%d.%m.%Y}", f"{t:%H:%M}", f"{t + HOUR:%H:%M}", 1.5, price(t)],
        {"area": "Schweiz"},
    ),
}


@pytest.fixture
def download(table):
    def write(name):
        header, row, _ = LAYOUTS[name]
        return table(header, map(row, HOURS), ";" if ";" in header else ",")

    return write


@pytest.mark.parametrize("name", LAYOUTS)
def test_prices_as_they_are_downloaded(download, name):
    check_prices(ev.read_history(prices=download(name), **LAYOUTS[name][2]))


@pytest.mark.parametrize("name", ["ENTSO-E", "older ENTSO-E", "Energi Data Service"])
def test_another_area_is_refused_until_the_table_is_given_its_own(download, name):
    options = LAYOUTS[name][2]
    with pytest.raises(ev.InputError, match=f"no area 'X', but '{options['area']}'.*history-area"):
        ev.read_history(prices=download(name), **options | {"area": "X"})
    by_table = {"area": {"inflow": "X", "prices": options["area"]}}
    check_prices(ev.read_history(prices=download(name), **options | by_table))


def test_a_country_may_hold_the_area(download):
    with pytest.warns(ev.InputWarning, match="no area 'NO2', but 'Norway'"):
        check_prices(ev.read_history(prices=download("Ember"), area="NO2"))


def test_the_unit_chooses_among_currencies_and_a_rename_keeps_its_own(download):
    path = download("Energi Data Service")
    with pytest.raises(ev.InputError, match=r"'DayAheadPriceDKK', 'DayAheadPriceEUR'.*unit="):
        ev.read_history(prices=path)
    assert ev.read_history(prices=path, unit="DKK/MWh").recent_prices[0] == 8 * 10.25
    with pytest.raises(ev.InputError, match=r"mixed units.*DKK"):
        ev.read_history(prices=path, rename={"DayAheadPriceDKK": "price"}, unit="EUR/MWh")
    in_utc = {"rename": {"TimeUTC": "date"}, "timezone": "Europe/Copenhagen"}
    check_prices(ev.read_history(prices=path, unit="EUR/MWh", **in_utc))


def test_a_currency_column_must_agree_with_the_heading(table):
    rows = [[span(t), 40, "EUR" if t.day < 20 else "PLN"] for t in HOURS]
    with pytest.raises(ev.InputError, match=r"mixed units.*PLN"):
        ev.read_history(prices=table("MTU,Day-ahead Price [EUR/MWh],Currency", rows))


def test_a_currency_in_the_cells(table):
    rows = [[span(t), f"€{price(t)}"] for t in HOURS]
    check_prices(ev.read_history(prices=table("date,price (EUR/MWh)", rows)))
    with pytest.raises(ev.InputError, match="mixed units"):
        ev.read_history(prices=table("date,price (NOK/MWh)", rows))


def test_daily_prices_in_html_under_a_title(tmp_path):
    days = "".join(f"<tr><td>{t:%d-%m-%Y}</td><td>{price(t)}</td></tr>" for t in HOURS[12::24])
    head = "<tr><td>Prices in EUR/MWh</td></tr><tr><td></td><td>Oslo</td></tr>"
    (path := tmp_path / "prices.xls").write_text(f"<html><table>{head}{days}</table></html>")
    check_prices(ev.read_history(prices=path, area="Oslo"))


def test_rows_that_repeat_are_told_once_and_can_be_chosen(table):
    rows = [[utc(t), f"Sequence {n}", n * price(t)] for t in HOURS for n in (1, 2)]
    path = table("MTU (UTC),Sequence,price (EUR/MWh)", rows)
    with pytest.raises(
        ev.InputError, match=r"742 more rows.*differ in 'Sequence'.*where="
    ) as error:
        ev.read_history(prices=path)
    assert len(error.value.problems) == 1
    first = {"Sequence": "Sequence 1"}
    check_prices(ev.read_history(prices=path, where=first, timezone="Europe/Oslo"))
    with pytest.raises(ev.InputError, match="no row has 3 in the column 'Sequence'"):
        ev.read_history(prices=path, where={"sequence": 3})
    with pytest.raises(ev.InputError, match="no heading 'Auction'"):
        ev.read_history(prices=path, where={"Auction": 1})


def test_the_actual_load_goes_before_the_forecast(table, inflow):
    headings = [f"{x} [MW] - Norway (NO)" for x in ("Total Load Forecast", "Actual Total Load")]
    path = table(",".join(["Date", *headings]), [[day, 900, 1000] for day in DAYS])
    for area in (None, "NO", "norway"):
        assert_allclose(ev.read_history(inflow, demand=path, area=area).demand, 168)
    with pytest.raises(ev.InputError, match=r"no area 'SE', but 'Norway \(NO\)'"):
        ev.read_history(inflow, demand=path, area="SE")


def test_a_hint_that_cannot_tell_lists_the_candidates(table):
    header = "id_subsistema;ena_data;bruta_mwmed;armazenavel_mwmed"
    path = table(
        header, [[x, day, 5, size] for day in DAYS for x, size in (("S", 1), ("N ", 300))], ";"
    )
    with pytest.raises(ev.InputError, match=r"'bruta_mwmed', 'armazenavel_mwmed'.*HEADING=inflow"):
        ev.read_history(path, area="N")
    history = ev.read_history(path, area="N", rename={"armazenavel_mwmed": "inflow"})
    assert_allclose(history.inflow, 0.3 * 168)


def test_a_remark_in_a_heading_may_name_another_area(table):
    path = table("year,week,inflow (GWh) NO1", weekly_rows(2021))
    assert ev.read_history(path, area="NO1").inflow[0, 0] == 21.01
    with pytest.raises(ev.InputError, match="no column inflow or 'NO2'"):
        ev.read_history(path, area="NO2")


def test_files_by_year_make_one_table(table, tmp_path):
    # Week 11 begins in one file and ends in the other, which has a column more.
    early = table("date,Oslo (EUR/MWh)", [[span(t), price(t)] for t in HOURS[:330]])
    rows = [[span(t), 9, price(t)] for t in HOURS[300:]]
    late = table("date,NL (EUR/MWh),Oslo (EUR/MWh)", rows)
    check_prices(ev.read_history(prices=[late, early], area="Oslo"))
    history = ev.read_history(prices=tmp_path / "table*.csv", area="Oslo")
    check_prices(history)
    assert [file["name"] for file in history.files] == [early.name, late.name]

    rows[5][2] = 99
    differing = table("date,NL (EUR/MWh),Oslo (EUR/MWh)", rows)
    message = f"2024-03-13 17:00, with 11.25 in {early}, line 307 and 99 in {differing}, line 7"
    with pytest.raises(ev.InputError, match="must agree.*" + re.escape(message)):
        ev.read_history(prices=[early, differing], area="Oslo")
    with pytest.raises(ev.FileAccessError, match="none that fits the pattern"):
        ev.read_history(prices=tmp_path / "prices-*.csv")


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ("inflow (GWh)", "inflow (MWh)", "mixed units"),
        ("inflow (GWh)", "inflow", "found no unit, where other files state 'GWh'"),
        ("North (GWh)", "South (GWh)", "found 'South', where .* has 'North'"),
    ],
)
def test_files_that_do_not_belong_together(table, first, second, message):
    files = [
        table(f"year,week,{heading}", weekly_rows(year))
        for heading, year in ((first, 2021), (second, 2022))
    ]
    with pytest.raises(ev.InputError, match=message):
        ev.read_history(files)


def test_frames_that_overlap_make_one_table():
    frame = pd.DataFrame(weekly_rows(2021, 2022), columns=["year", "week", "inflow (GWh)"])
    history = ev.read_history([frame[40:], frame[:60]])
    assert history.inflow.ravel().tolist() == frame["inflow (GWh)"].tolist()


def test_year_and_week_go_before_a_date_of_publication(table):
    def published(year, week):
        return datetime.date.fromisocalendar(year, week, 3) + datetime.timedelta(days=7)

    rows = [
        [y, w, 20_000_100 + w, published(y, w), 20_210_100 + w] for y, w, _ in weekly_rows(2021)
    ]
    history = ev.read_history(table("year,week,inflow (kWh),published,id", rows))
    assert_allclose(history.inflow[0], 20.0001 + np.arange(1, 53) / 1e6, rtol=1e-12)
    with pytest.warns(ev.InputWarning, match="other ISO weeks than 'week' tells"):
        ev.read_history(table("year,week,inflow (kWh),date,id", rows))


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Year,Month,Day", lambda day: [day.year, day.month, day.day]),
        ("date", lambda day: [(day - datetime.datetime(1899, 12, 30)).days]),
        ("year,week,measured", lambda day: [day.year, 1, day.date()]),
    ],
)
def test_other_ways_to_tell_the_day(table, header, cells):
    rows = [[*cells(day), day.isocalendar().week] for day in DAYS]
    history = ev.read_history(table(f"{header},inflow (GWh)", rows))
    assert_allclose(history.inflow, [7 * np.arange(1, 53)])


@pytest.mark.parametrize(
    ("header", "rows", "cause"),
    [
        (
            "climatic_year,date,value",
            [[year, day, 1] for year in (2016, 2017) for day in DAYS],
            "differ in 'climatic_year'",
        ),
        ("LAKE,,A,B\nYEAR,WEEK,,", [[*row, 1] for row in weekly_rows(2021)], "several rows"),
        ("year,week,inflow,,year,week,inflow", [[*x, "", *x] for x in weekly_rows(2021)], "side"),
        ("date,A (GWh),date,B (GWh)", [[day, 1, day, 2] for day in DAYS], "side by side"),
        ("date,inflow (GWh)", [[f"2021-{n}-01", 1] for n in range(1, 13)], "31 day"),
    ],
)
def test_a_layout_that_is_not_read_gets_one_message(table, header, rows, cause):
    with pytest.raises(ev.InputError, match=f"{cause}.*DataFrame") as error:
        ev.read_history(table(header, rows))
    assert len(error.value.problems) == 1


def test_weeks_that_are_written_with_their_year(table):
    def write(title, years):
        rows = [[f"{w:02}\xa0-\xa0{y % 100:02}", y + w] for y in years for w in range(1, 53)]
        return table(f"{title};\n;NO", rows, ";")

    files = [write("Hydro reservoir in GWh", [year]) for year in (1999, 2000)]
    history = ev.read_history(stored=files, area="NO")
    assert history.years == (1999, 2000)
    assert_allclose(history.stored[:, [0, 51]], [[2000, 2051], [2001, 2052]])
    history = ev.read_history(prices=write("Prices in NOK/MWh", [2019]), area="NO")
    assert (history.years, history.unit, history.prices[0, 9, 0]) == ((2019,), "NOK/MWh", 2029)


def test_areas_may_stand_above_their_quantities(table):
    header = "Delivery Start (CET);FI;;NO2;\n;Buy (MW);Price (EUR);Buy (MW);Price (EUR)"
    path = table(header, [[f"{t:%d.%m.%Y %H:%M}", 7, 8, 9, price(t)] for t in HOURS], ";")
    check_prices(ev.read_history(prices=path, area="NO2", unit="EUR/MWh"))
    with pytest.raises(ev.InputError, match=r"mixed units.*EUR"):
        ev.read_history(prices=path, area="NO2", unit="NOK/MWh")


@pytest.mark.parametrize(
    "heading",
    [
        "Netzlast [MWh] Berechnete Auflösungen",
        "Gesamt (Netzlast) [MWh] Originalauflösungen",
        "Total (grid load) [MWh] Original resolutions",
    ],
)
def test_a_load_whose_heading_tells_its_resolution(table, inflow, heading):
    rows = [[f"{day:%d.%m.%Y}", "3.000,50", "24.000,00"] for day in DAYS]
    path = table(f"Datum von;Residuallast [MWh] Originalauflösungen;{heading}", rows, ";")
    assert_allclose(ev.read_history(inflow, demand=path, area="DE").demand, 168)


def test_a_title_shows_that_the_file_holds_another_quantity(table):
    path = table("Consumption in MWh;\n;NO2", [[span(t), price(t)] for t in HOURS], ";")
    with pytest.warns(ev.InputWarning, match="title states MWh, which is no unit of price"):
        ev.read_history(prices=path, area="NO2", unit="EUR/MWh")
    check_prices(ev.read_history(prices=path, rename={"NO2": "price"}, unit="EUR/MWh"))


def test_weeks_that_begin_on_sunday_night_are_in_utc(table):
    mondays = [day.replace(tzinfo=OSLO) for day in DAYS[:364:7]]
    path = table("DateTime,stored (GWh)", [[utc(day), n] for n, day in enumerate(mondays, start=1)])
    with pytest.raises(ev.InputError, match=r"22:00 or 23:00.*'DateTime': 'date \(UTC\)'"):
        ev.read_history(stored=path)
    in_utc = {"rename": {"DateTime": "date (UTC)"}, "timezone": "Europe/Oslo", "stored_at": "end"}
    assert_allclose(ev.read_history(stored=path, **in_utc).stored, [np.arange(1, 53)])


def test_a_long_heading_can_be_copied_from_the_hint(table):
    heading = "Tilsig fra modell (brukes for de eldste årene, og til min/maks/snitt i figurene)"
    rows = [["NO2", *row, 900] for row in weekly_rows(2021)] + [["Filtre: ingen", "", "", "", ""]]
    path = table(f"Område;År;Uke;{heading};Snø", rows, ";")
    with pytest.raises(ev.InputError, match=re.escape(repr(heading))):
        ev.read_history(path, area="NO2")
    history = ev.read_history(path, area="NO2", inflow_unit="GWh", rename={heading: "inflow"})
    assert history.inflow[0, 0] == 21.01


@pytest.mark.parametrize(
    "spans",
    [
        ("202101040000-202201030000", "202201030000-202301020000"),
        ("202101032300-202201022300", "202201022300-202301012300 (1)"),
        ("202012312300-202112312300", "202201010000-202301010000"),
    ],
)
def test_a_file_for_each_year_has_it_in_its_name(tmp_path, spans):
    header = "Week,Stored Energy Value [GWh] - BZN|NO1"
    for year, span in zip((2021, 2022), spans, strict=True):
        rows = [[f"Week {week}", value] for _, week, value in weekly_rows(year)]
        write(tmp_path / f"Hydro Storage Plants_{span}.csv", header, [*rows, ["Week 53", "N/A"]])
    history = ev.read_history(stored=tmp_path / "*.csv")
    assert (history.years, history.area) == ((2021, 2022), "NO1")
    assert_allclose(history.stored, expected(2021, 2022))
    assert "the year 2021 is taken from the file's name" in history.remarks[0]


@pytest.mark.parametrize("name", ["levels", "a_202101040000-202301020000"])
def test_weeks_of_no_one_year_are_refused(tmp_path, name):
    path = write(tmp_path / f"{name}.csv", "week,stored (GWh)", [x[1:] for x in weekly_rows(2021)])
    with pytest.raises(ev.InputError, match=r"needs a column year, or dates.*in its name"):
        ev.read_history(stored=path)


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(("week", "year"), [(1, 2021), (1, 2019), (53, 2021)])
@pytest.mark.parametrize(("header", "form"), [("year,week", "{0},{1}"), ("", "{1:02} - {2}")])
def test_a_week_at_new_year_that_bears_the_wrong_year(table, header, form, week, year, step):
    times = [(year if w == week else 2020, w) for w in range(1, 54)][::step]
    path = table(f"{header},stored (GWh)", [[form.format(y, w, y % 100), 5] for y, w in times])
    line = 2 + times.index((year, week))
    with pytest.raises(ev.InputError, match=f"line {line}: week {week} of {year} stands beside"):
        ev.read_history(stored=path)


def test_years_may_take_turns_within_each_week(table):
    rows = sorted(weekly_rows(2021, 2022)[1:], key=lambda row: row[1])
    assert ev.read_history(table("year,week,inflow (GWh)", rows)).years == (2022,)


@pytest.mark.parametrize(
    ("heading", "form", "first", "step"),
    [
        ("date", "%d/%m/%Y %R", "2026-03-02", "h"),
        ("date", "%m/%d/%Y %R", "2026-03-02", "h"),
        ("MTU", "%m/%d/%Y %R", "2026-03-02", "h"),
        ("MTU (CET/CEST)", "%d/%m/%Y", "2026-01-05", "D"),
    ],
)
def test_a_single_week_whose_days_could_be_months(table, heading, form, first, step):
    times = pd.date_range(first, pd.Timestamp(first) + 167 * HOUR, freq=step)
    history = ev.read_history(
        prices=table(f"{heading},price", [[x, 50] for x in times.strftime(form)])
    )
    assert (history.last_week, history.recent_prices) == (times[0].week, [50])
    assert history.remarks[0].endswith(f"is read as {first}")


@pytest.mark.parametrize("form", ["10.{:02}.2026", "{:02}/10/2026"])
def test_the_months_of_a_year_are_not_taken_for_the_days_of_a_month(table, form):
    path = table("date,price", [[form.format(month), 50] for month in range(1, 13)])
    with pytest.raises(ev.InputError, match="no date tells whether"):
        ev.read_history(prices=path)


@pytest.mark.parametrize(
    ("header", "options"),
    [
        (",Pumped,Reservoir\n,Consumption,Aggregated", {"rename": {"Reservoir": "inflow"}}),
        (",Pumped,Reservoir\n,Consumption,Aggregated\ntime,,", {}),
        (" ,Vatten,Vatten\n,produktion,produktion\n2024,SE1,SE2\n,MWh,MWh", {"area": "SE2"}),
    ],
)
def test_headings_over_several_rows_get_one_message(table, header, options):
    with pytest.raises(ev.InputError, match=r"line [23]: .*several rows.*DataFrame") as error:
        ev.read_history(table(header, [[day, 1, 2] for day in DAYS]), **options)
    assert len(error.value.problems) == 1


def test_years_of_two_digits_get_one_message(table):
    path = table("Date,stored (GWh)", [[f"{x.month}/{x.day}/{x:%y}", 7] for x in DAYS])
    with pytest.raises(ev.InputError, match=r"two digits.*four-digit year.*DataFrame") as error:
        ev.read_history(stored=path)
    assert str(error.value).count("two digits") == 1
