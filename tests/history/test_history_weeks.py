"""History tables by year and week."""

import csv
import hashlib
import pickle
import random

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import endvalue as ev
from endvalue.readers import reading_notes
from history.tables import WEEKS, expected, figure, weekly_rows

BOTH = expected(2021, 2022)


def test_rows_are_read_by_label_in_any_order(table):
    rows = weekly_rows(2021, 2022)
    random.Random(0).shuffle(rows)
    history = ev.read_history(table("Inflow [GWh],Week,Year", [row[::-1] for row in rows]))
    assert history.years == (2021, 2022)
    assert_array_equal(history.inflow, BOTH)
    assert_array_equal(pickle.loads(pickle.dumps(history)).inflow, BOTH)


def test_a_norwegian_spreadsheet(table):
    path = table("Tilsig i GWh\n\nÅr;Uke;Tilsig", weekly_rows(2021, 2022), ";", ",")
    path.write_bytes(path.read_text(encoding="utf-8").encode("cp1252"))
    assert_array_equal(ev.read_history(path).inflow, BOTH)


def test_a_column_for_each_year_or_each_week(table):
    by_year = table("GWh\nweek,2022,2021", [[w, figure(2022, w), figure(2021, w)] for w in WEEKS])
    assert_array_equal(ev.read_history(by_year).inflow, BOTH)
    header = "year," + ",".join(f"week {week}" for week in WEEKS)
    by_week = table(header, [[2021, *BOTH[0]], [2022, *BOTH[1]]])
    assert_array_equal(ev.read_history(by_week, inflow_unit="GWh").inflow, BOTH)


@pytest.mark.parametrize("library", [pd, pl])
def test_data_frames(library):
    years, weeks, values = zip(*weekly_rows(2021, 2022), strict=True)
    frame = library.DataFrame({"year": years, "week": weeks, "inflow_gwh": values})
    assert_array_equal(ev.read_history(frame).inflow, BOTH)


def test_each_table_finds_its_own_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this workbook"])
    for title, heading in (
        ("Priser", "NO2 (EUR/MWh)"),
        ("A", "inflow (MWh)"),
        ("B", "inflow (GWh)"),
    ):
        sheet = book.create_sheet(title)
        for row in [["year", "week", heading], *weekly_rows(2021, 2022)]:
            sheet.append(row)
    book.save(path := tmp_path / "history.xlsx")
    with pytest.raises(ev.InputError, match=r"'A', 'B' all hold such a table.*sheet="):
        ev.read_history(path, path)
    history = ev.read_history(path, path, sheet={"inflow": "A"})
    assert_allclose(history.inflow, BOTH / 1000)
    assert_allclose(history.prices[..., 0], BOTH)


@pytest.mark.parametrize(
    ("heading", "factor"),
    [
        ("inflow (MWh)", 0.001),
        ("inflow_twh", 1000),
        ("inflow [MW]", 0.168),
        ("inflow (MWh/h)", 0.168),
        ("inflow_GWh_per_day", 7),
        ("Tilsig GWh/uke", 1),
        ("GW", 168),
    ],
)
def test_energy_and_power_become_gwh(table, heading, factor):
    path = table(f"year,week,{heading}", weekly_rows(2021, 2022))
    assert_allclose(ev.read_history(path).inflow, BOTH * factor)


def test_a_missing_unit_warns_until_it_is_given(table):
    path = table("year,week,inflow", weekly_rows(2021, 2022))
    with pytest.warns(ev.UnitWarning, match=r"GWh a week.*inflow_unit=") as caught:
        assert_array_equal(ev.read_history(path).inflow, BOTH)
    assert len(caught) == 1
    assert_allclose(ev.read_history(path, inflow_unit="MWh").inflow, BOTH / 1000)


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        ("year,week,inflow (MWh)", {"inflow_unit": "GWh"}, "mixed units"),
        ("All in MWh\nyear,week,inflow", {"inflow_unit": "GWh"}, "mixed units"),
        ("year,week,inflow (Mm3)", {}, "energy equivalent"),
        ("year,week,inflow_m3s", {}, "energy equivalent"),
        ("year,week,inflow 1000 MWh", {}, "found '1000 MWh'"),
        ("year,week,inflow GWh/year", {}, "found 'GWh/year'"),
        ("year,week,price (EUR/MWh)", {}, "no column inflow"),
        ("a,b,inflow", {}, "year and week, or date.*rename="),
    ],
)
def test_headings_that_cannot_be_used(table, header, options, message):
    with pytest.raises(ev.InputError, match=message):
        ev.read_history(table(header, weekly_rows(2021)), **options)


def test_a_unit_column_holds_one_unit(table):
    rows = [[*row, "MWh"] for row in weekly_rows(2021, 2022)]
    assert_allclose(ev.read_history(table("year,week,inflow,unit", rows)).inflow, BOTH / 1000)
    rows[70][-1] = "GWh"
    with pytest.raises(ev.InputError, match=r"mixed units.*GWh.*MWh"):
        ev.read_history(table("year,week,inflow,unit", rows))


def test_a_change_of_unit_that_no_heading_tells(table):
    in_mwh = [[year, week, 1000 * value] for year, week, value in weekly_rows(2022)]
    path = table("year,week,inflow (GWh)", weekly_rows(2020, 2021) + in_mwh)
    with pytest.raises(ev.InputError, match=r"mixed units.* in year 2022.*years="):
        ev.read_history(path)
    history = ev.read_history(path, years=[2020, 2021])
    assert_array_equal(history.inflow, expected(2020, 2021))
    assert (history.last_year, history.last_week) == (2021, 52)
    assert "later ones have faults" in history.remarks[0]
    with pytest.raises(ev.InputError, match=r"mixed units.* in week 3 of year 2022"):
        ev.read_history(table("year,week,inflow (GWh)", weekly_rows(2021) + in_mwh[:3]))


def test_an_area_is_chosen_among_columns(table):
    rows = [[*row, 2 * row[2]] for row in weekly_rows(2021, 2022)]
    path = table("year,week,Nord (GWh),inflow SØR (GWh)", rows)
    with pytest.raises(ev.InputError, match=r"'Nord \(GWh\)', 'inflow SØR.*HEADING=inflow.*area="):
        ev.read_history(path)
    with pytest.raises(ev.InputError, match="no column inflow or 'Vest'"):
        ev.read_history(path, area="Vest")
    assert_array_equal(ev.read_history(path, area="sør").inflow, 2 * BOTH)
    assert_array_equal(ev.read_history(path, rename={"Nord (GWh)": "inflow"}).inflow, BOTH)


def test_an_area_is_chosen_among_rows(table):
    rows = [
        [area, y, w, n * v] for n, area in ((1, "N"), (2, "S")) for y, w, v in weekly_rows(2021)
    ]
    path = table("area,year,week,inflow (GWh)", rows)
    with pytest.raises(ev.InputError, match=r"several areas.*area="):
        ev.read_history(path)
    assert_array_equal(ev.read_history(path, area="s").inflow, 2 * BOTH[:1])


def test_a_lone_column_serves_no_other_area(table):
    path = table("year,week,Nord (GWh)", weekly_rows(2021, 2022))
    assert_array_equal(ev.read_history(path).inflow, BOTH)
    with pytest.raises(ev.InputError, match="no column inflow or 'Sør'"):
        ev.read_history(path, area="Sør")


def test_numbered_areas_are_not_added_up(table):
    path = table("GWh\nyear,week,1,2", [[*row, 5] for row in weekly_rows(2021, 2022)])
    with pytest.raises(ev.InputError, match="area="):
        ev.read_history(path)
    assert_array_equal(ev.read_history(path, area="1").inflow, BOTH)


def test_years_are_paired_by_label(table):
    inflow = table("year,week,inflow (GWh)", weekly_rows(2019, 2020, 2021))
    prices = table("year,week,price (EUR/MWh)", weekly_rows(2020, 2021, 2022))
    with pytest.warns(ev.InputWarning, match=r"only years 2020 to 2021.*years=range\(2020, 2022\)"):
        ev.read_history(inflow, prices)
    history = ev.read_history(inflow, prices, years=range(2020, 2022))
    assert (history.years, history.unit) == ((2020, 2021), "EUR/MWh")
    assert_array_equal(history.inflow, expected(2020, 2021))
    assert_array_equal(history.prices[..., 0], expected(2020, 2021))
    with pytest.raises(ev.InputError, match="cannot use year 2019"):
        ev.read_history(inflow, prices, years=range(2019, 2022))
    with pytest.raises(ev.InputError, match="no year in common"):
        ev.read_history(inflow, table("year,week,price", weekly_rows(1, 2, 3)))


def test_gaps_are_listed_and_can_be_passed_by(table):
    rows = weekly_rows(2019, 2021, 2022)
    rows[4][2] = ""
    del rows[9:12]
    path = table("year,week,inflow (GWh)", rows)
    with pytest.raises(ev.InputError, match="years=") as caught:
        ev.read_history(path)
    assert caught.value.problems == (
        "week 5 of year 2019",
        "weeks 10 to 12 of year 2019",
        "weeks 1 to 52 of year 2020",
    )
    assert_array_equal(ev.read_history(path, years=[2021, 2022]).inflow, BOTH)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ([2021, 7, 1.0], "line 54: week 7 of 2021 is also on line 8"),
        ([2022, 0, 1.0], "line 54, column week: expected a whole number from 1 to 53, found '0'"),
        (["Notes", "", 99.0], "line 54, column year"),
        ([2022, 1, -9999], "expected 0 or more, found -9999"),
        ([2022, 1, "n.d."], "expected a number"),
        ([2022, 3, 1.0], "lacks figures in: weeks 1 to 2 of year 2022"),
    ],
)
def test_a_bad_row(table, row, message):
    with pytest.raises(ev.InputError, match=message):
        ev.read_history(table("year,week,inflow (GWh)", [*weekly_rows(2021), row]))


def test_total_rows_are_left_out(table):
    rows = [*weekly_rows(2021), [2021, "Sum", 99], *weekly_rows(2022), ["Total", "", 99]]
    steps = table("name,supply (GWh),cost", [["Gas", 5, 70], ["Totalt", 5, 70]])
    history = ev.read_history(table("year,week,inflow (GWh)", rows), supply=steps)
    assert_array_equal(history.inflow, BOTH)
    assert history.supply.tolist() == [5]
    assert "2 row(s) of sums or means: line 54, line 107" in history.remarks[0]


def test_a_size_in_the_title_is_no_unit(table):
    path = table(
        "Inflow to Tokke (430 MW) 2021-2022 MWh\nyear,week,inflow", weekly_rows(2021, 2022)
    )
    history = ev.read_history(path)
    assert_allclose(history.inflow, BOTH / 1000)
    assert "the unit MWh is taken from the title" in history.remarks[0]


def test_an_area_that_is_named_like_a_block(table):
    path = table("GWh\nyear,week,H1,H2", [[*row, 5] for row in weekly_rows(2021, 2022)])
    assert_array_equal(ev.read_history(path, area="H1").inflow, BOTH)


def test_a_few_weeks_make_a_history_without_years(table):
    rows = weekly_rows(2021, 2022)[45:58]
    history = ev.read_history(table("year,week,inflow (GWh)", rows))
    assert (history.years, history.last_year, history.last_week) == ((), 2022, 6)
    assert history.recent_inflow.tolist() == [row[2] for row in rows]
    assert "too few weeks for a fit: week 46 of year 2021 to week 6 of" in history.remarks[0]

    prices_alone = ev.read_history(prices=table("year,week,price (EUR/MWh)", rows))
    assert prices_alone.inflow is None
    assert prices_alone.recent_prices.tolist() == [row[2] for row in rows]


def test_part_years_stay_out_of_the_fit_but_count_for_the_levels(table):
    rows = weekly_rows(2020, weeks=range(50, 54)) + weekly_rows(2021, 2022)
    inflow = table("year,week,inflow (GWh)", rows[:66])
    history = ev.read_history(inflow, table("year,week,price", rows[:65]))
    assert history.years == (2021,)
    assert (history.last_year, history.last_week) == (2022, 9)
    assert_allclose(history.recent_inflow[[0, 2, 3, -1]], [20.5, 20.52, 21.01, 22.09])
    assert_array_equal(history.recent_prices, history.recent_inflow)
    assert history.so_far()["first_week"] == -2 - 52
    assert "week 53 is left out, in 2020" in repr(history)
    assert "weeks 1 to 10 of year 2022" in repr(history)


def test_blocks_as_columns_or_rows(table, inflow):
    wide = table("year,week,block_2,block_1", [[*row, -1.0] for row in weekly_rows(2021, 2022)])
    rows = [[y, w, b, v if b == 2 else -1.0] for y, w, v in weekly_rows(2021, 2022) for b in (2, 1)]
    for prices in (wide, table("year,week,block,price", rows)):
        history = ev.read_history(inflow, prices)
        assert_array_equal(history.prices, np.stack([-np.ones((2, 52)), BOTH], axis=2))
        assert history.recent_prices[-1] == pytest.approx((22.52 - 1) / 2)
    with pytest.raises(ev.InputError, match="lacks figures in: week 2 of year 2021"):
        ev.read_history(inflow, table("year,week,block,price", rows[:2] + rows[3:]))


@pytest.mark.parametrize(
    ("headings", "unit", "message"),
    [
        ("block_1,block_3", None, "but not 2"),
        ("block_1 (EUR/MWh),block_2 (NOK/MWh)", None, "mixed units"),
        ("price (øre/kWh),note", "NOK/MWh", "mixed units"),
        ("price (GWh),note", None, "money per energy"),
        ("block_1,hours", None, "equally long"),
        ("peak,offpeak", None, "no column price"),
    ],
)
def test_prices_that_cannot_be_used(table, inflow, headings, unit, message):
    prices = table(f"year,week,{headings}", [[*row, 5] for row in weekly_rows(2021, 2022)])
    with pytest.raises(ev.InputError, match=message):
        ev.read_history(inflow, prices, unit=unit)


def test_one_table_serves_several_arguments(table):
    rows = [[*row, 2.0, 30.0, "x"] for row in weekly_rows(2021, 2022)]
    path = table("year,week,inflow_gwh,unregulated_gwh,price_eur_mwh,note", rows)
    with reading_notes() as notes:
        history = ev.read_history(path, path)
    assert_array_equal(history.inflow, BOTH)
    assert (history.unregulated == 2).all()
    assert (history.prices == 30).all()
    assert history.unit.upper() == "EUR/MWH"
    assert {tuple(read.ignored) for read in notes.tables} == {("note",)}
    with pytest.raises(ev.InputError, match="give the history itself"):
        np.asarray(history)


def test_demand_by_week_by_year_or_from_one_year(table, inflow):
    profile = table("week,demand (MW)", [[week, 1000.0 * week] for week in WEEKS])
    assert_allclose(ev.read_history(inflow, demand=profile).demand, 168 * WEEKS)
    by_year = table("year,week,load (GWh)", weekly_rows(2022, 2021))
    assert_array_equal(ev.read_history(inflow, demand=by_year).demand, BOTH)
    history = ev.read_history(inflow, demand=table("year,week,load (GWh)", weekly_rows(2030)))
    assert_array_equal(history.demand, expected(2030)[0])
    assert "the demand of year 2030 serves every year" in history.remarks[0]


def test_one_year_of_prices_in_blocks_serves_every_year(table, inflow):
    blocks = np.stack([WEEKS, 2 * WEEKS], axis=1)[None]
    profile = table("week,block_1,block_2", [[week, week, 2 * week] for week in WEEKS])
    assert_array_equal(ev.read_history(inflow, profile).prices, blocks)
    dated = table("year,week,block_1,block_2", [[2030, week, week, 2 * week] for week in WEEKS])
    with pytest.warns(ev.InputWarning, match=r"serve every year.*years=range\(2021, 2023\)"):
        ev.read_history(inflow, dated)
    history = ev.read_history(inflow, dated, years=range(2021, 2023))
    assert_array_equal(history.select([2022]).prices, blocks)


def test_some_years_are_selected_with_all_that_belongs_to_them(table):
    rows = [[*row, -row[2], 2 * row[2]] for row in weekly_rows(2020, 2021, 2022)]
    path = table("year,week,inflow (GWh),price,unregulated (GWh)", rows)
    history = ev.read_history(path, path, area="Fjord").select([2022, 2020])
    assert (history.years, history.area) == ((2020, 2022), "Fjord")
    assert_array_equal(history.inflow, expected(2020, 2022))
    assert_array_equal(history.prices[..., 0], -expected(2020, 2022))
    assert_array_equal(history.unregulated, 2 * expected(2020, 2022))
    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    assert [(x["role"], x["sha256"]) for x in history.files] == [
        ("inflow", digest),
        ("prices", digest),
    ]
    with pytest.raises(ev.InputError, match="cannot use year 2021"):
        history.select([2021])


@pytest.mark.parametrize("mistyped", ["Fjord.", "Fiord", ""])
def test_a_supply_step_with_a_mistyped_area(table, inflow, mistyped):
    rows = [["Fjord", 1, 10], [mistyped, 2, 20], ["Fjell", 3, 30], ["Fjord 2", 4, 40]]
    options = {"supply": table("area,supply (GWh),cost", rows), "area": "Fjord"}
    with pytest.warns(ev.InputWarning, match=f"line 3: the supply of the area '{mistyped}' is"):
        ev.read_history(inflow, **options)
    assert ev.read_history(inflow, **options, where={"area": "Fjord"}).cost.tolist() == [10]


def test_a_supply_curve(table, inflow):
    steps = table("name,cost (NOK/MWh),capacity (MW)", [["Gas", 700, 500], ["Import", 300, "inf"]])
    history = ev.read_history(inflow, supply=steps)
    assert history.supply.tolist() == [pytest.approx(84), np.inf]
    assert (history.cost.tolist(), history.unit) == ([700, 300], "NOK/MWh")
    with pytest.raises(ev.InputError, match="line 2, column cost: expected a number"):
        ev.read_history(inflow, supply=table("supply,cost", [[1, ""]]))


def test_a_supply_step_may_say_where_it_comes_from(table, inflow):
    steps = table("from,country,supply (GWh),cost", [["Cable", "DE", 1, 70], ["Line", "SE", 2, 30]])
    assert ev.read_history(inflow, supply=steps, area="SE").cost.tolist() == [70, 30]


def test_a_supply_curve_by_week(table, inflow):
    rows = [[2, 7, 90], *([week, week, 20] for week in WEEKS[::-1])]
    history = ev.read_history(inflow, supply=table("week,supply,cost", rows), supply_unit="GWh")
    assert history.supply[:3].tolist() == [[1, 0], [7, 2], [3, 0]]
    assert history.cost[1].tolist() == [90, 20]
    with pytest.raises(ev.InputError, match="no supply in week 1"):
        ev.read_history(inflow, supply=table("week,supply (GWh),cost", rows[:-1]))


@pytest.mark.parametrize("area", ["Fjell", "Fjord"])
@pytest.mark.parametrize("kind", ["prices", "demand"])
def test_the_demo_history_fits_without_a_warning(area, kind):
    history = ev.demo.history(area, kind)
    if kind == "prices":
        market = ev.Market(prices=history.prices)
    else:
        steps = {"supply": history.supply, "cost": history.cost}
        market = ev.Market(demand=history.demand, **steps, shortage_cost=300)
    reservoirs = ev.demo.study()[0].select(area)
    model = ev.fit_water_values(history, market, reservoirs=reservoirs, unit=history.unit, grid=50)
    assert model.years == tuple(range(2014, 2026))
    assert model.levels(**history.so_far()) != model.levels(52, history.inflow, history.prices)


def test_real_files_against_a_separate_parser(shared):
    inflow, prices = shared / "inflow/weekly_gwh.csv", shared / "prices/blocks.csv"
    history = ev.read_history(
        inflow, prices, area="Sorland", inflow_unit="GWh", years=range(24, 51)
    )
    rows = csv.DictReader(inflow.read_text().splitlines())
    found = [float(row["SORLAND"]) for row in rows if int(row["year"]) >= 24]
    assert history.inflow.ravel().tolist() == found
    assert_array_equal(
        history.prices, np.loadtxt(prices, delimiter=",", skiprows=1)[:, 2:].reshape(27, 52, 56)
    )
