"""Every row and column of a history table is used, or is named as left out."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import endvalue as ev
from history.tables import expected, weekly_rows


def of_areas(column, labels, **more):
    """A year and eight weeks for each label, with ten times the inflow for each further one."""
    rows = [
        [x, y, w, 10**n * v]
        for n, x in enumerate(labels)
        for y, w, v in weekly_rows(2021, 2022)[:60]
    ]
    return pd.DataFrame(rows, columns=[column, "year", "week", "inflow (GWh)"]).assign(**more)


@pytest.mark.parametrize("slip", ["Fjell.", "Fjlel", "", "Mountain"])
def test_the_newest_rows_bear_another_name(slip):
    table = of_areas("area", ["Fjell", "Fjord"])
    table.loc[57:59, "area"] = slip
    with pytest.warns(
        ev.InputWarning, match=f"index 57: .* area '{slip}' is left out, in 3 row.*where="
    ):
        ev.read_history(table, area="Fjell")
    for value in ("=Fjell", "Fjell"):
        history = ev.read_history(table, area="Fjell", where={"area": value})
        assert history.last_week == 5
        assert f"'{slip}'" in history.remarks[0]
    if slip:
        assert ev.read_history(table, area="Fjord").last_week == 8


@pytest.mark.parametrize("slip", ["Reservior", ""])
def test_rows_that_where_nearly_chooses(slip):
    table = pd.concat(
        [of_areas("kind", ["Reservoir", "River"], area=x) for x in "AB"], ignore_index=True
    )
    table.loc[59, "kind"] = slip
    with pytest.warns(ev.InputWarning, match=f"kind '{slip}' is left out.*\"kind==Reservoir\""):
        ev.read_history(table, area="A", where={"kind": "Reservoir"})
    assert ev.read_history(table, area="A", where={"kind": "=Reservoir"}).last_week == 7
    assert ev.read_history(table, area="B", where={"kind": "Reservoir"}).last_week == 8


def test_other_series_notes_and_forecasts_are_left_out_quietly():
    table = of_areas("country", ["Ireland", "Iceland"], status="final").drop([58, 59])
    table.loc[56:57, "status"] = "forecast"
    table.loc[200] = ["", 2022, 9, np.nan, "final"]
    table.loc[201] = ["All", 2021, None, 999, "final"]
    assert ev.read_history(table, area="Ireland", where={"status": "final"}).last_week == 4


def test_a_like_name_with_a_shorter_record_is_left_out_quietly():
    table = of_areas("country", ["Iceland", "Ireland"]).drop(range(60, 110))
    assert ev.read_history(table, area="Iceland").last_week == 8


def test_a_footnote_in_the_column_of_dates(table):
    rows = [[f"{day:%F}", x, 40] for day in pd.date_range("2024-01-15", periods=7) for x in "AB"]
    path = table("date,area,price", [*rows, ["Kilde: Statens årbok", "", ""]])
    assert ev.read_history(prices=path, area="A").recent_prices == [40]


def test_a_slip_in_the_last_hours_of_a_week():
    hours = pd.date_range("2024-01-15", periods=2 * 168, freq="h")
    table = pd.DataFrame({"date": hours, "area": ["NO2"] * 333 + ["N02"] * 3, "price": 40})
    with pytest.warns(ev.InputWarning, match="'N02' is left out, in 3 row"):
        assert ev.read_history(prices=table, area="NO2").last_week == 3


def test_areas_in_other_time_zones_are_left_out_quietly():
    def rows(area, zone):
        mondays = pd.date_range("2024-01-15", periods=20, freq="7D").tz_localize(zone)
        return pd.DataFrame({"date": mondays.tz_convert("UTC"), "area": area, "price": 40})

    table = pd.concat([rows("NO1", "Europe/Oslo"), rows("FI", "Europe/Helsinki")])
    assert ev.read_history(prices=table, area="NO1", timezone="Europe/Oslo").last_week == 22


def test_areas_with_different_steps_share_their_days():
    def rows(area, step):
        times = pd.date_range("2024-01-15", "2024-01-22", freq=step).strftime("%d.%m.%Y %H:%M")
        return pd.DataFrame({"MTU": times[:-1] + " - " + times[1:], "Area": area, "price": 40})

    table = pd.concat([rows("BZN|NO2", "h"), rows("BZN|DE-LU", "15min")])
    assert ev.read_history(prices=table, area="NO2").recent_prices == [40]


@pytest.mark.parametrize("area", [None, "NO", "Norway"])
@pytest.mark.parametrize("names", [("NO", "Norway"), ("Norway", "NO"), ("NOR", "NO", "Norway", "")])
def test_a_country_in_several_spellings(names, area):
    table = of_areas("country", ["NO"]).assign(country=np.resize(names, 60))
    history = ev.read_history(table, area=area)
    assert_array_equal(history.inflow, expected(2021))
    assert "are read as one area" in history.remarks[0]


def test_countries_that_take_turns_are_read_with_a_warning():
    table = of_areas("country", ["CH"]).assign(country=["CH"] * 30 + ["Switzerland"] * 30)
    with pytest.warns(ev.InputWarning, match="read as one area.*--rename country="):
        assert_array_equal(ev.read_history(table).inflow, expected(2021))
    assert_array_equal(ev.read_history(table, rename={"country": ""}).inflow, expected(2021))


def test_countries_side_by_side_stay_apart():
    table = of_areas("country", ["NO", "Norway"])
    assert_allclose(ev.read_history(table, area="Norway").inflow, 10 * expected(2021))
    with pytest.raises(ev.InputError, match="several areas"):
        ev.read_history(table)


@pytest.mark.parametrize(
    ("header", "label"),
    [
        ("Area,price", ["BZN|SE3"]),
        ("price SE3", []),
        ("SE3", []),
        ("Price [EUR/MWh] - BZN|SE3", []),
    ],
)
@pytest.mark.parametrize("area", [None, {"stored": "NO1"}])
def test_tables_that_name_different_areas(table, header, label, area):
    stored = table("year,week,Stored Energy Value [GWh] - BZN|NO1", weekly_rows(2021))
    rows = [[year, week, *label, 50] for year, week, _ in weekly_rows(2021)]
    prices = table(f"year,week,{header}", rows)
    with pytest.warns(ev.InputWarning, match="area 'SE3', but 'NO1' in.*prices=SE3"):
        ev.read_history(stored=stored, prices=prices, area=area)
    assert ev.read_history(stored=stored, prices=prices, area={"prices": "SE3"}).area == "NO1"
    same = table(
        f"year,week,{header}".replace("SE3", "NO1"),
        [[*x[:2], *["NO1"] * len(label), 5] for x in rows],
    )
    assert ev.read_history(stored=stored, prices=same, area=area).area == "NO1"


def test_a_column_that_is_nearly_one_of_ours(table, inflow):
    path = table(
        "year,week,inflow (GWh),unregulated inflow (GWh)", [[*x, 5] for x in weekly_rows(2021)]
    )
    with pytest.warns(ev.InputWarning, match="'unregulated inflow .GWh.' is ignored.*rename="):
        ev.read_history(path)
    assert ev.read_history(path, rename={"unregulated inflow (GWh)": ""}).unregulated is None
    steps = table("wek,supply (GWh),cost", [[week, 5, 30] for week in range(1, 53)])
    with pytest.warns(ev.InputWarning, match="'wek' is ignored"):
        ev.read_history(inflow, supply=steps)
    assert ev.read_history(inflow, supply=steps, rename={"wek": "week"}).supply.shape == (52, 1)


def test_areas_that_are_named_like_hours_are_not_added_up_unseen(table):
    path = table("GWh\nyear,week,H1,H2", [[*row, 5] for row in weekly_rows(2021)])
    with pytest.warns(ev.InputWarning, match="equal parts.*H1=block_1.*area="):
        ev.read_history(path)
    assert_allclose(ev.read_history(path, rename={"H1": "block_1"}).inflow, expected(2021) + 5)


def test_a_column_that_serves_another_argument_is_not_named():
    table = of_areas("area", ["A"], price=40, snow=3)[:52]
    assert ev.read_history(table, table).remarks == (
        "the inflow table: these columns are left out: 'snow'",
    )


def generate(random):
    """Two areas by week or by day, as lists of rows: the header first, and the figure last."""
    days = pd.date_range("2021-01-04", periods=7 * int(random.integers(54, 60)))
    if random.random() < 0.5:
        header, times = ["date"], [[f"{day:%F}"] for day in days]
    else:
        header, times = ["year", "week"], [list(day.isocalendar()[:2]) for day in days[::7]]
    rows = [
        [area, "Hydro", *time, int(random.integers(50, 99))]
        for time in times
        for area in ("Fjell", "Fjord")
    ]
    return [["area", "kind", *header, "inflow (GWh)"], *rows]


def edit(random, rows):
    """Makes one edit. Gives a text that would name it, and by how much it adds to the inflow."""
    row = rows[1 + 2 * int(random.choice([random.integers(len(rows) // 2), len(rows) // 2 - 1]))]
    kind = random.choice(["figure", "no figure", "label", "column", "sum", "day"])
    if kind == "figure":
        row[-1] += 7
        return None, 7
    if kind == "no figure":
        row[-1] = ""
        return f"line {next(n for n, x in enumerate(rows, 1) if x is row)}", None
    if kind == "label":
        column = int(random.integers(2))
        row[column] = str(random.choice([row[column] + ".", row[column][:-1], "", "Other"]))
        return repr(row[column]), None
    if kind == "column":
        heading = str(random.choice(["", "snow (mm)", "tilsig (GWh)", "inflow 2", "note"]))
        position = int(random.integers(len(row)))
        for n, own in enumerate(rows):
            own.insert(position, 12 if n else heading)
        return repr(heading or f"column {position + 1}"), None
    if kind == "sum" or "date" not in rows[0]:
        rows.append([*row[:2], "Sum", *[""] * (len(row) - 4), 999])
        return f"line {len(rows)}", None
    day = pd.Timestamp(rows[-1][2]) + pd.Timedelta(days=1)
    rows.append([*row[:2], f"{day:%F}", 60])
    return f"week {day.week} of 2022 is left out", None


@pytest.mark.parametrize("seed", range(80))
def test_an_edit_changes_the_history_or_is_named(table, seed):
    def read(rows):
        path = table(",".join(rows[0]), rows[1:])
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            history = ev.read_history(path, area="Fjell", where={"kind": "Hydro"}, fill_gaps=168)
        return history, " ".join(str(warning.message) for warning in caught)

    random = np.random.default_rng(seed)
    rows = generate(random)
    before, warned = read(rows)
    assert not warned
    name, added = edit(random, rows)
    after, warned = read(rows)
    if added:
        assert after.recent_inflow.sum() == before.recent_inflow.sum() + added
    else:
        assert name in " ".join(after.remarks)
        assert name not in " ".join(before.remarks)
    if name in ("''", "'Fjell.'", "'Fjel'", "'Hydro.'", "'Hydr'"):
        assert name in warned


def test_a_supply_table_with_steps_for_several_cases_is_warned_of():
    weeks = pd.DataFrame({"year": 2020, "week": range(1, 53), "inflow (GWh)": 9, "demand (GWh)": 9})
    steps = pd.DataFrame({"case": ["wet", "dry"], "supply (MW)": 5, "cost (EUR/MWh)": [20, 60]})
    with pytest.warns(ev.InputWarning, match="'case' is ignored, so every row counts"):
        ev.read_history(weeks, demand=weeks, supply=steps)
    history = ev.read_history(weeks, demand=weeks, supply=steps, where={"case": "dry"})
    assert history.cost.tolist() == [60]


def test_a_step_of_supply_that_sums_the_others_is_warned_of():
    weeks = pd.DataFrame({"year": 2020, "week": range(1, 53), "inflow (GWh)": 9, "demand (GWh)": 9})

    def read(last, size, **options):
        steps = {"name": ["Wind", "Gas", last], "supply (GWh)": [2, 3, size], "cost (EUR/MWh)": 9}
        return ev.read_history(weeks, demand=weeks, supply=pd.DataFrame(steps), **options)

    with pytest.warns(ev.InputWarning, match="'Total supply' is as large as all the other steps"):
        read("Total supply", 5)
    assert read("Total supply", 5, rename={"name": "name"}).supply.tolist() == [2, 3, 5]
    assert read("Total Energies", 4).supply.sum() + read("Import", 5).supply.sum() == 19


def test_a_heading_that_tells_of_a_running_sum_is_warned_of():
    weeks = pd.DataFrame({"year": 2020, "week": range(1, 53), "Accumulated inflow (GWh)": 9})
    with pytest.warns(ev.InputWarning, match="may be a running sum"):
        ev.read_history(weeks)
    assert ev.read_history(weeks, rename={"Accumulated inflow": "inflow"}).inflow.max() == 9


@pytest.mark.parametrize(
    ("heading", "quiet", "warned"),
    [("week starting", 7, 8), ("from", 4, 10), ("week ending", 7, 6), ("from - to", 4, 10)],
)
def test_weeks_that_start_late_or_end_early_are_warned_of(heading, quiet, warned):
    def read(day, **options):
        # 4 January 2021 is a Monday.
        days = pd.date_range(f"2021-01-{day:02}", periods=10, freq="7D")
        return ev.read_history(pd.DataFrame({heading: days, "inflow (GWh)": 9}), **options)

    assert read(quiet).last_week == read(warned, rename={heading: "date"}).last_week == 10
    with pytest.warns(ev.InputWarning, match=f"from Monday to Sunday, despite '{heading}'"):
        read(warned)


def test_holding_through_an_outage_is_warned_of():
    def read(mark, **options):
        figures = [10.0, mark, mark, *[20.0] * 11, mark]
        days = pd.DataFrame({"date": pd.date_range("2021-01-04", periods=15), "GWh": figures})
        return ev.read_history(days, fill_gaps="hold", **options).recent_inflow.tolist()

    assert read("") == read("N/A", rename={"GWh": "inflow (GWh)"}) == [110, 140]
    with pytest.warns(ev.InputWarning, match="2 row.s. are marked as missing"):
        read("N/A")
