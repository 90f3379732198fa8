"""The area has three flat curves, at 60, 40 and 10 EUR/MWh, so a value tells the snow level."""

import re
from pathlib import Path

import numpy as np
import pytest

import endvalue as ev
from command_line import call, clean_run, refusal, report_of, rows_of, write

LAKES = "area,name,max_volume,energy_equivalent,regulation\nN,A,100,1,1\nS,B,50,1,1\n"
CURVE = "snow_level,snow\n0,100\n1,200\n2,400\n"
TABLES = "--snow", "snow.csv", "--snow-curve", "levels.csv"
STUDY = "lakes.csv", "values", "--unit", "EUR/MWh", "--end-filling", 0.3
NORTH = *STUDY, "--area", "N", *TABLES


@pytest.fixture(autouse=True)
def _snowy_study(lakes):
    write(lakes=LAKES, levels=CURVE, snow="week,snow\n10,150\n11,300\n12,50\n13,500\n")
    Path("values").mkdir()
    for area in "NS":
        table = np.broadcast_to(np.array([60.0, 40, 10])[:, None], (52, 3, 2))
        ev.write_vverd(f"values/{area}.SAMK", ev.WaterValues(table))


def values(*line):
    return [float(x["value_per_mm3"]) / 1000 for x in rows_of(clean_run("layers", *line).stdout)]


def test_each_week_gets_its_own_level_within_the_curve():
    assert values(*NORTH, "-w", "10-13") == [50, 25, 60, 10]
    assert values(*NORTH, "-w", "11,10") == [25, 50]


def test_a_moment_blends_the_snow_and_not_the_levels():
    """225 GWh is an eighth of the way from level 1 to 2."""
    assert values(*NORTH, "-w", 10.5) == [40 - 30 / 8]


def test_a_curve_by_week_repeats_and_the_snow_does_not():
    rows = "".join(f"{w},{n},{100 * n * (w - 9)}\n" for w in (11, 10) for n in (2, 0, 1))
    write(levels="week,snow_level,snow\n" + rows, snow="week,snow\n10,150\n11,100\n62,50\n12,0\n")
    assert values(*NORTH, "-w", "10,11,62") == [25, 50, 50]
    assert "snow.csv has no snow of N for week 63" in refusal("layers", *NORTH, "-w", 63)
    assert "levels.csv has no curve of N for week 12" in refusal("layers", *NORTH, "-w", 12)


def test_either_table_may_have_areas():
    write(snow="area,week,snow\nS,10,300\nn,10,150\nOther,10,0\n")
    assert values(*STUDY, *TABLES, "-w", 10) == [50, 25]
    rows = "".join(
        f"{area},{n},{step * n}\n" for area, step in (("S", 600), ("N", 75)) for n in range(3)
    )
    write(levels="area,snow_level,snow\n" + rows)
    assert values(*STUDY, *TABLES, "-w", 10) == [10, 50]
    write(snow="week,snow\n10,75\n")
    assert values(*STUDY, *TABLES, "-w", 10) == [40, 57.5]


def test_years_count_from_the_first_and_week_53_ends_its_year():
    write(snow="year,week,snow\n2025,1,400\n2026,53,150\n2026,52,100\n2027,1,300\n")
    assert values(*NORTH, "-w", "52-53", "--first-year", 2026) == [50, 25]
    assert "no snow of N for week 1." in refusal("layers", *NORTH, "-w", 1, "--first-year", 2026)
    assert "--first-year" in refusal("layers", *NORTH, "-w", 52)


def test_tables_are_read_as_people_save_them():
    write(snow="Uke;Snømagasin (TWh)\n10;0,15\n11;\n")
    assert values(*NORTH, "-w", 10) == [50]
    assert "week 11 (needed for week 10.5)" in refusal("layers", *NORTH, "-w", 10.5)


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"snow": "week,snow\n10,1\n10,2\n"}, "line 3: this row has the same week as line 2"),
        ({"snow": "week,snow\n10,-1\n"}, "line 2, column snow: expected a number, 0 or more"),
        ({"snow": "week,snow\n10,\n"}, "no figures of snow for N"),
        ({"snow": "week,snow (mm)\n10,100\n"}, "column snow"),
        ({"snow": "week,snow_level\n10,1\n"}, "snow"),
        ({"snow": "area,week,snow\nS,10,1\n"}, "expected rows for the area 'N'; found 'S'"),
        ({"snow": "year,week,snow\n2026,54,1\n"}, "2026 has no ISO week 54"),
        (
            {"snow": "year,week,snow\n2026,10,1\n2027,53,1\n"},
            "line 3: the year 2027 has no ISO week",
        ),
        ({"snow": "Snow, % of normal\nweek,snow\n10,130\n"}, "the title mentions %"),
        ({"levels": "week,snow_level,snow\n53,0,1\n53,1,2\n53,2,3\n"}, "ends in week 53"),
        ({"levels": CURVE.replace("2,400\n", "")}, "levels 0, 1, but the water values have 3"),
        ({"levels": CURVE.replace("0,100", "3,500")}, "levels 1, 2, 3, but"),
        ({"levels": CURVE.replace("400", "150")}, "line 4: level 2 stands for less snow"),
    ],
)
def test_a_faulty_table_is_refused(tables, cause):
    write(**tables)
    assert cause in refusal("layers", *NORTH, "-w", 10, "--first-year", 2026)


@pytest.mark.parametrize(("gwh", "warns"), [(799, False), (801, True), (4.1, False), (3.9, True)])
def test_snow_on_another_scale_than_its_curve_warns(gwh, warns):
    write(snow=f"week,snow\n10,{gwh}\n")
    assert call("layers", *NORTH, "-w", 10, "--strict").exit_code == (3 if warns else 0)
    clean_run("layers", *NORTH, "-w", 10, "--no-check-units")


WEEKLY = "week,snow_level,snow\n10,0,0\n10,1,200\n10,2,400\n25,0,0\n25,1,{}\n25,2,150\n"


@pytest.mark.parametrize(
    ("levels", "snow", "week", "warns"),
    [
        # Zeros for no data, or a figure in TWh, beside deep snow.
        (CURVE, "9,101 10,0 11,0", 11, True),
        (CURVE, "9,99 10,0 11,0", 11, False),
        (CURVE, "10,0 11,250", 10, True),
        (CURVE, "9,250 10,0.26", 10, True),
        (WEEKLY.format(60), "9,300 10,0 11,290", 10, True),
        (CURVE, "8,0 9,250 10,260", 10, False),
        # A whole table without snow is sound only if it has no winter.
        (CURVE, "16,0.3 17,0.2", 17, True),
        (CURVE, "17,0.3 18,0.2", 17, False),
        (CURVE, "62,0", 62, True),
        (WEEKLY.format(101), "25,0.4", 25, True),
        (WEEKLY.format(99), "25,0.4", 25, False),
        # An early melt.
        (WEEKLY.format(101), "22,60 23,35 24,3 25,0", 25, False),
    ],
)
def test_next_to_no_snow_warns_where_it_is_unlikely(levels, snow, week, warns):
    write(levels=levels, snow="\n".join(["week,snow", *snow.split()]))
    assert call("layers", *NORTH, "-w", week, "--strict").exit_code == (3 if warns else 0)


@pytest.mark.parametrize("cell", ["2027-03-14", "14.03.2027", "2027", "2026/27"])
def test_an_ignored_column_that_tells_the_year_warns(cell):
    write(snow=f"when,week,snow,source\n{cell},10,150,NVE\n")
    assert "the column 'when' is ignored" in call("layers", *NORTH, "-w", 10).stderr
    clean_run("layers", *NORTH, "-w", 10, "--rename", "when=")


def test_flags_that_contradict_or_lack_each_other_are_refused():
    line = "layers", *STUDY, "-w", 10
    assert "needs --snow-curve" in refusal(*line, *TABLES[:2])
    assert "--snow-curve would have no effect" in refusal(*line, *TABLES[2:], "--snow-level", 1)
    assert "both --snow and --snow-level" in refusal(*line, *TABLES, "--snow-level", 1)
    assert "no effect" in refusal(
        "layers", "lakes.csv", "curve.csv", "--one-area", "-w", 10, *TABLES
    )
    assert "one of the input files" in refusal(*line, *TABLES, "-o", "snow.csv")


def test_the_stronger_place_of_a_study_decides_between_snow_and_a_level():
    top = 'snow_level = 2\nsnow_curve = "levels.csv"\nweek = 10\n'
    Path("s.toml").write_text(top + '[areas.S]\nsnow = "snow.csv"\n')
    assert values(*STUDY, "--config", "s.toml") == [10, 50]
    assert values(*STUDY, "--config", "s.toml", "--snow-level", 0) == [60, 60]
    assert values(*STUDY, "--config", "s.toml", *TABLES[:2]) == [50, 50]


def test_an_anchor_takes_the_snow_of_its_own_week():
    anchor = "--scaled-to", "price=100,week=10,filling=0.5", "--no-check-limits"
    assert values(*NORTH, "-w", "10-11", *anchor) == [100, 50]


def test_verify_and_plot_keep_to_the_weeks_that_have_snow(monkeypatch):
    assert report_of("verify", *NORTH, "--json")["result"]["weeks"] == [10, 11, 12, 13]
    drawn = []
    monkeypatch.setattr(
        "endvalue.cli.plot.targets_through_year", lambda x, *_, **__: drawn.append(x)
    )
    clean_run("plot", *NORTH, "-w", 11, "-o", "a.png")
    assert drawn[0].levels[0][:, 1].tolist() == [0.5, 1.5, 0, 2]
    write(snow="week,snow\n0,100\n")
    assert "has none of the weeks" in refusal("verify", *NORTH)


def test_saved_layers_record_the_snow_and_go_out_of_date_with_it():
    keys = (
        'reservoirs = "lakes.csv"\nwater_values = "values"\nunit = "EUR/MWh"\nend_filling = 0.3\n'
    )
    Path("s.toml").write_text(keys + 'snow = "snow.csv"\nsnow_curve = "levels.csv"\n')
    write(today="name,volume\nA,60\n")
    clean_run("layers", "--config", "s.toml", "-w", "10-11", "-o", "l.parquet")
    saved = ev.read_layers("l.parquet")
    assert saved.levels[0][:, 1].tolist() == [0.5, 1.5]
    assert {"snow", "snow_curve"} <= {x["role"] for x in saved.provenance["inputs"]}
    line = (
        "value",
        "--config",
        "s.toml",
        "--layers",
        "l.parquet",
        "--volumes",
        "today.csv",
        "-w",
        10,
    )
    clean_run(*line)
    write(snow="week,snow\n10,160\n11,300\n")
    assert re.search(r"out of date: the hash of \S*snow.csv", call(*line).stderr)
