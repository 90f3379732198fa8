"""Whatever a table holds is used, or is named as left out."""

import random
import re
import warnings

import numpy as np
import pandas as pd
import pytest

import endvalue as ev
from command_line import call, clean_run, refusal, rows_of
from endvalue.readers import reading_notes

HEADER = "name,max_volume,energy_equivalent,regulation"
LAKES = f"{HEADER}\nUpper,1000,1,1\nLower,400,1,1\n"


@pytest.fixture
def limited(file):
    def limited(text, **options):
        return ev.read_reservoirs(file(LAKES, "lakes.csv"), limits=file(text), **options)

    return limited


@pytest.fixture
def value(file):
    """The command line that values today's table."""

    def value(today, *flags):
        curve = file("fill,value (EUR/MWh)\n0,60\n1,5\n", "curve.csv")
        today = file(today) if isinstance(today, str) else today
        inputs = file(LAKES, "lakes.csv"), curve, "--volumes", today
        return "value", *inputs, "--week", 30, "--method", "equal", "-o", "-", *flags

    return value


def volumes_of(done):
    return {row["reservoir"]: float(row["volume_mm3"]) for row in rows_of(done.stdout)}


def with_warnings(read):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return read(), " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("name", "is_read"),
    [("# Old", False), ("## 10502", False), ("#Old", True), ("#1", True), ("# 1", True)],
)
def test_a_row_that_starts_with_a_hash_is_a_comment_or_a_name(file, name, is_read):
    path = file(f"{LAKES}{name},50,1,1\n")
    for source in (path, pd.read_csv(path)):
        done = "read" if is_read else "left out"
        with pytest.warns(ev.InputWarning, match=f"{done} '{name}'.*'#': ''.*'#': '#'"):
            assert (name in ev.read_reservoirs(source).names) == is_read
        assert ev.read_reservoirs(source, rename={"#": ""}).names == ("Upper", "Lower")
        assert ev.read_reservoirs(source, rename={"#": "#"}).names == ("Upper", "Lower", name)


def test_names_that_all_start_with_a_hash_are_names(file):
    assert ev.read_reservoirs(file(f"{HEADER}\n#1,5,1,1\n# b,5,1,1\n")).names == ("#1", "# b")


def test_what_is_said_of_comments_is_recorded_and_needs_no_comment(file):
    (record,) = ev.read_reservoirs(file(LAKES), rename={"#": ""}).files
    assert record["options"]["rename"] == {"#": ""}


def test_a_failed_cell_is_no_comment(file):
    with pytest.raises(ev.InputError, match="found #REF!"):
        ev.read_reservoirs(file(f"{LAKES}#REF!,5,1,1\n"), rename={"#": ""})


def test_comments_in_tables_of_history_and_supply(file):
    weeks = "".join(f"2021,{week},40\n" for week in range(1, 53))
    inflow = file(f"year,week,inflow (GWh)\n# 2021,1,900\n{weeks}")
    with pytest.warns(ev.InputWarning, match="line 2: left out '# 2021'"):
        assert ev.read_history(inflow).inflow.max() == 40
    steps = file("cost (EUR/MWh),name,supply (GWh)\n3,Wind,5\n41,# Import,7\n", "supply.csv")
    demand = file(f"year,week,demand (GWh)\n{weeks}", "demand.csv")
    history = ev.read_history(inflow, demand=demand, supply=steps, rename={"#": ""})
    assert history.supply.tolist() == [5]


def test_a_row_of_sums_in_todays_table_is_left_out(value):
    done = clean_run(*value("name,volume\nUpper,700\nTotal,700\n"))
    assert volumes_of(done) == {"Upper": 700}
    assert "left out as sums: 'Total'" in done.stderr


def test_comments_in_todays_table(value):
    done = clean_run(*value("name,volume\nUpper,700\n# Lower,100\n", "--rename", "#="))
    assert volumes_of(done) == {"Upper": 700}


@pytest.mark.parametrize("name", ["#1", "# A"])
def test_our_own_tables_have_no_comments(name, tmp_path):
    lakes = ev.Reservoirs([name, "B"], 100, 1, 1, area=[name, "South"])
    assert ev.read_reservoirs(lakes.to_pandas()).names == (name, "B")
    curves = dict.fromkeys(lakes.area, ev.WaterValues([9, 5, 1], unit="EUR/MWh"))
    end = ev.disaggregate(lakes, curves, 20, method="equal")
    saved = [tmp_path / f"layers.{suffix}" for suffix in ("csv", "xlsx", "parquet")]
    for path in saved:
        ev.write_layers(path, end)
    for source in (*saved, end.to_pandas()):
        assert ev.read_layers(source, partial=True).names == (name, "B")


def test_a_column_without_a_heading_can_be_left_out(file):
    lakes = file(LAKES, "lakes.csv")
    limits = file(f"Limits{',' * 9}\nLake,week,,min_volume\nUpper,1,7,5\n")
    with pytest.warns(ev.InputWarning, match="--rename =\\)"):
        ev.read_reservoirs(lakes, limits=limits, rename={"Lake": "name"})
    found = ev.read_reservoirs(lakes, limits=limits, rename={"Lake": "name", "": ""})
    assert found.limits(1)[0].tolist() == [5, 0]
    clean_run("inspect", lakes, "--limits", limits, "--rename", "Lake=name", "--rename", "=")


IN_ENERGY = "name,max_volume (GWh),regulation\nUpper,1000,1\n"


def test_limits_in_mm3_for_reservoirs_that_count_gwh(file):
    path, limits = file(IN_ENERGY, "lakes.csv"), file("name,week,min_volume (Mm3)\nUpper,1,50\n")
    for lakes in (path, pd.read_csv(path)):
        with pytest.warns(ev.InputWarning, match=r"counts water.*min_volume \(GWh\)"):
            ev.read_reservoirs(lakes, limits=limits)
        rename = {"min_volume (Mm3)": "min_volume (GWh)"}
        assert ev.read_reservoirs(lakes, limits=limits, rename=rename).limits(1)[0] == [50]


def test_todays_volumes_in_mm3_for_reservoirs_that_count_gwh(file, tmp_path):
    curve = file("fill,value (EUR/MWh)\n0,60\n1,5\n", "curve.csv")
    study = file(IN_ENERGY, "lakes.csv"), curve, "--week", 30, "--method", "equal"
    clean_run("layers", *study, "-o", tmp_path / "layers.parquet")
    today = "--volumes", file("name,volume (Mm3)\nUpper,700\n"), "-o", "-"
    for inputs in (study, ["--layers", tmp_path / "layers.parquet"]):
        assert "volume counts water" in call("value", *inputs, *today).stderr
        done = clean_run("value", *inputs, *today, "--rename", "volume (Mm3)=volume (GWh)")
        assert volumes_of(done) == {"Upper": 700}


def test_a_row_without_a_limit_is_noted(limited):
    with reading_notes() as notes:
        limited("name,week,min_volume\nUpper,1,0\nUpper,2,\n")
    assert notes.tables[1].remarks == ["left out, with no figure: 'line 3'"]


def test_rows_that_were_sorted_above_the_header(file):
    path = file(f"Lower,400,1,1\n{HEADER}\nUpper,1000,1,1\n")
    with pytest.warns(ev.InputWarning, match="line 1: this row looks like data"):
        ev.read_reservoirs(path)
    assert ev.read_reservoirs(path, rename={"#": ""}).names == ("Upper",)
    assert len(ev.read_reservoirs(file(f"Version,2,of,2026\n{LAKES}"))) == 2


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        *((x, (5, 6)) for x in ("floor", "Magasinkrav", "alaraja", "2027", "to_week", "month", "")),
        ("valid from", ("2027-05-01", "2027-06-01")),
        ("date", ("1 May", "1 June")),
        ("scenario", ("wet", "dry")),
        ("active", ("yes", "no")),
    ],
)
def test_a_column_that_could_change_a_limit(limited, heading, cells):
    text = f"name,week,{heading},max_limit\nUpper,18,{cells[0]},900\nUpper,22,{cells[1]},800\n"
    with pytest.warns(ev.InputWarning, match=f"'{heading}' is ignored.*'{heading}': ''"):
        limited(text)
    for new in ("", heading):
        assert limited(text, rename={heading: new}).limits(20)[1][0] == 850


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *((x, 17) for x in ("owner", "comment", "id", "Magasinnr", "plantId", "min_discharge")),
        *((x, 17) for x in ("module", "penalty", "start volume (Mm3)", "volumOppdemt_Mm3")),
        ("tilsig 1991-2020 (Mm3)", 17),
        ("river", "Otra"),
        ("scenario", "base"),
        ("last updated", "2026-05-01"),
        ("spare", ""),
    ],
)
def test_a_harmless_column_is_quiet(limited, file, heading, cell):
    limited(f"name,week,max_limit,{heading}\nUpper,1,900,{cell}\nUpper,9,800,{cell}\n")
    ev.read_reservoirs(file(f"{HEADER},{heading}\nA,50,1,1,{cell}\n"))


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        *((x, (5, 5)) for x in ("floor", "ceiling", "Magasinkrav", "kept back (Mm3)")),
        ("valid_to", ("", 2030)),
        ("scenario_id", (1, 2)),
    ],
)
def test_a_column_that_could_change_a_reservoir(file, heading, cells):
    path = file(f"{HEADER},{heading}\nA,50,1,1,{cells[0]}\nB,50,1,1,{cells[1]}\n")
    with pytest.warns(ev.InputWarning, match=re.escape(f"'{heading}' is ignored")):
        ev.read_reservoirs(path)
    ev.read_reservoirs(path, rename={heading: ""})


def test_water_values_of_two_years_are_not_folded_into_one_unseen(file):
    def table(*years):
        return file(f"year,week,0,100\n{years[0]},26,9,1\n{years[1]},27,8,1\n")

    ev.read_water_values(table(2026, 2026), "EUR/MWh")
    with pytest.warns(ev.InputWarning, match="'year' is ignored"):
        ev.read_water_values(table(2027, 2026), "EUR/MWh")
    ev.read_water_values(table(2027, 2026), "EUR/MWh", rename={"year": ""})


@pytest.mark.parametrize(
    ("heading", "rows"),
    [
        ("month", ("17,4", "18,5")),
        ("season", ("17,winter", "18,summer")),
        ("year", ("53,2026", "54,2027")),
        ("date", ("53,2026-12-28", "54,2027-01-04")),
    ],
)
def test_a_time_that_the_week_tells_already_is_quiet(file, heading, rows):
    ev.read_water_values(file(f"week,{heading},0,100\n{rows[0]},9,1\n{rows[1]},8,1\n"), "EUR/MWh")


def test_a_level_among_weekly_limits_is_not_offered_as_a_volume(limited):
    with pytest.warns(ev.InputWarning, match="levels must first be turned"):
        limited("name,week,min_volume,kote\nUpper,1,50,420\n")


@pytest.mark.parametrize("heading", ["blok_4", "block four", "b4", "blcok_0"])
def test_a_mistyped_block_of_prices(file, heading):
    rows = "".join(f"2021,{week},10,20,30,80,5,35\n" for week in range(1, 53))
    path = file(f"In EUR/MWh\nyear,week,block_1,block_2,block_3,{heading},NO4,block_mean\n{rows}")
    with pytest.warns(ev.InputWarning, match=f"'{heading}' is ignored") as caught:
        ev.read_history(prices=path)
    assert len(caught) == 1
    means = [
        ev.read_history(prices=path, rename={heading: x}).prices.mean() for x in ("block_4", "")
    ]
    assert means == [35, 20]


@pytest.mark.parametrize(
    "heading", ["lavesteVannstand_moh", "min_volume_moh", "min level (m)", "Laveste kote"]
)
def test_a_water_level_is_not_offered_as_a_volume(file, heading):
    path = file(f"{HEADER},{heading}\nA,1000,1,1,420\n")
    with pytest.warns(ev.InputWarning, match="levels must first be turned") as caught:
        ev.read_reservoirs(path)
    assert "=min_volume" not in str(caught[0].message)
    with pytest.raises((ev.InputError, ev.InputWarning), match=r"cannot convert|may be a level"):
        ev.read_reservoirs(path, rename={heading: "min_volume"})
    assert ev.read_reservoirs(path, rename={heading: "min_volume (Mm3)"}).min_volume[0] == 420


def test_fractions_without_a_unit_do_not_become_mm3_unseen(limited, value):
    text = "name,week,min_volume\nUpper,1,0.25\nUpper,30,0.5\n"
    with pytest.warns(ev.InputWarning, match=r"min_volume \(fraction\)"):
        limited(text)
    for unit, expected in (("fraction", 500), ("Mm3", 0.5)):
        found = limited(text, rename={"min_volume": f"min_volume ({unit})"})
        assert found.limits(30)[0][0] == expected
    today = "name,volume\nUpper,0.75\n"
    assert "volume=filling (fraction)" in call(*value(today)).stderr
    done = clean_run(*value(today, "--rename", "volume=filling (fraction)"))
    assert volumes_of(done) == {"Upper": 750}


@pytest.mark.parametrize("units_below", [False, True])
@pytest.mark.parametrize(
    ("column", "unit", "as_shown", "as_stored"),
    [
        ("max_limit", "fraction", 180, 1.8),
        ("min_volume", "fraction", 180, 1.8),
        ("regulation", "years", 0.9, 0.009),
    ],
)
def test_cells_that_excel_shows_as_per_cent(
    tmp_path, units_below, column, unit, as_shown, as_stored
):
    heading, path = column if units_below else f"{column} (%)", tmp_path / "lakes.xlsx"
    rows = [[None, None, None, None, "%"]] * units_below + [["A", 200, 1, 50, 0.9]]
    headings = ["name", "max_volume", "energy_equivalent", "annual_inflow", heading]
    pd.DataFrame(rows, columns=headings).to_excel(path, index=False)
    with pytest.warns(ev.InputWarning, match=rf"Excel stores.*\({unit}\).*\(percent\)"):
        ev.read_reservoirs(path)
    for stated, expected in ((unit, as_shown), ("percent", as_stored)):
        found = ev.read_reservoirs(path, rename={heading: f"{column} ({stated})"})
        assert getattr(found, column)[0] == pytest.approx(expected)


def test_todays_fillings_that_excel_shows_as_per_cent(value, tmp_path):
    frame = pd.DataFrame({"name": ["Upper"], "filling (%)": [0.7]})
    frame.to_excel(tmp_path / "today.xlsx", index=False)
    assert "Excel stores" in refusal(*value(tmp_path / "today.xlsx"))
    assert "Excel stores" in call(*value(frame.to_csv(index=False))).stderr
    done = clean_run(*value(tmp_path / "today.xlsx", "--rename", "filling=filling (percent)"))
    assert volumes_of(done) == {"Upper": pytest.approx(7)}
    assert volumes_of(clean_run(*value("name,filling (%)\nUpper,0.5 %\n"))) == {"Upper": 5}


# Each kind of table has a header, rows, and headings that hide one of its optional columns.
TABLES = {
    "reservoirs": (
        f"{HEADER},min_volume,max_limit",
        ["A,100,1,2,10,90", "B,200,2,1,20,150", "C,300,3,3,30,250"],
        {"min_volume": ["floor", "Magasinkrav", "x (Mm3)"], "max_limit": ["ceiling", "Upper"]},
    ),
    "limits": (
        "name,week,min_volume,max_limit",
        ["Upper,10,10,900", "Upper,20,50,700", "Upper,30,20,950", "Lower,5,30,300"],
        {"min_volume": ["floor", "krav", "alaraja", "Q"], "max_limit": ["tak", "cap", "2027"]},
    ),
    "values": (
        "week,0,25,50,100",
        ["7,90,80,30,5", "8,91,81,31,6", "9,92,82,32,7"],
        {"25": ["2S", "quarter"], "50": ["5O", "half"]},
    ),
    "today": ("name,volume", ["Upper,700", "Lower,100"], {}),
}
HARMLESS = {"owner": "Kraft AS", "comment": "checked", "id": "17", "river": "Otra"}


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize("seed", range(12))
def test_every_row_and_column_is_used_or_named(kind, seed, file, limited, value):
    rng = random.Random(f"{kind}{seed}")
    header, lines, disguises = TABLES[kind]
    extra = rng.sample(list(HARMLESS), rng.randrange(3))
    rows = [[*line.split(","), *(HARMLESS[x] for x in extra)] for line in lines]
    headings = [*header.split(","), *extra]

    def figures(text):
        if kind == "values":
            return ev.read_water_values(file(text), "EUR/MWh").table.tolist()
        found = limited(text) if kind == "limits" else ev.read_reservoirs(file(text))
        return [np.asarray(x).tolist() for x in (found.energy, *found.limit_tables)]

    def read(headings, rows):
        """The figures, all that is said of them, and the headings that are noted."""
        text = "\n".join(map(",".join, [headings, *rows]))
        if kind == "today":
            done = call(*value(text))
            return done.stdout, "".join(re.findall(r"(?:warning|error).*", done.stderr)), headings
        with reading_notes() as notes:
            try:
                found, said = with_warnings(lambda: figures(text))
            except ev.InputError as error:
                return None, str(error), headings
        used = ", ".join(notes.tables[-1].used.values()).split(", ")
        return found, said, [*used, *notes.tables[-1].ignored]

    whole, said, noted = read(headings, rows)
    assert (said, sorted(noted)) == ("", sorted(headings))
    for n, row in enumerate(rows):
        others = [*rows[:n], *rows[n + 1 :]]
        assert read(headings, others)[0] != whole, "the row is used"
        mark = rng.choice(["# ", "#", "## "])
        found, said, _ = read(headings, [*rows[:n], [mark + row[0], *row[1:]], *rows[n + 1 :]])
        assert found is None or repr(mark + row[0]) in said
    for column, others in disguises.items():
        other = rng.choice(others)
        found, said, noted = read([other if x == column else x for x in headings], rows)
        assert found != whole, "the column is used"
        assert repr(other) in said
        assert other in noted


def one_lake(file, limits, **options):
    lakes = file("name,max_volume,energy_equivalent,regulation\nLake,900,1.5,1\n", "lakes.csv")
    return ev.read_reservoirs(lakes, limits=file(limits), **options)


@pytest.mark.parametrize(("column", "free"), [("min_volume", 0), ("max_limit", 900)])
@pytest.mark.parametrize("other", ["", "300"])
def test_empty_cells_around_a_summer_limit_are_warned_of(file, column, free, other):
    def table(outside):
        second = {"min_volume": "max_limit", "max_limit": "min_volume"}[column]
        rows = [f"Lake,{n},{300 if 26 <= n <= 34 else outside},{other}\n" for n in range(1, 53)]
        return f"name,week,{column},{second}\n{''.join(rows)}"

    with pytest.warns(ev.InputWarning, match=f"line 2: {column} is empty in 43 row"):
        one_lake(file, table(""))
    assert getattr(one_lake(file, table(""), rename={column: column}), column)[9, 0] == 300
    assert getattr(one_lake(file, table(free)), column)[9, 0] == free


@pytest.mark.parametrize("title", ["Limits in %", "Lowest volume (%)", "Limits [GWh]"])
def test_a_unit_in_the_title_of_limits_is_warned_of(file, title):
    with pytest.warns(ev.InputWarning, match="read as Mm³, though the table also speaks of"):
        one_lake(file, f"{title}\nname,week,min_volume\nLake,20,80\n")
    assert one_lake(file, f"{title}\nname,week,min_volume (%)\nLake,20,80\n").limits(1)[0] == 720


@pytest.mark.parametrize("name", ["Samlet", "All reservoirs", "Hele vassdraget"])
def test_more_words_for_a_row_of_sums(file, name):
    rows = f"name,max_volume,energy_equivalent,regulation\nA,100,1,1\nB,200,1,1\n{name},300,1,1\n"
    with pytest.warns(ev.InputWarning, match="the sum of other rows"):
        assert ev.read_reservoirs(file(rows)).names == ("A", "B")


@pytest.mark.parametrize("name", ["All others", "Resten samlet"])
def test_the_rest_of_the_reservoirs_are_no_row_of_sums(file, name):
    rows = f"name,max_volume,energy_equivalent,regulation\nA,100,1,1\n{name},100,1,1\n"
    assert ev.read_reservoirs(file(rows)).names == ("A", name)


@pytest.mark.parametrize("heading", ["Uregulert tilsig", "non-storable inflow", "run of river"])
def test_unregulated_inflow_under_another_heading_is_warned_of(file, heading):
    weeks = "".join(f"2021,{week},40,5\n" for week in range(1, 53))
    table = file(f"year,week,inflow (GWh),{heading} (GWh)\n{weeks}")
    with pytest.warns(ev.InputWarning, match="is meant as unregulated"):
        ev.read_history(table)
    assert ev.read_history(table, rename={heading: "unregulated"}).unregulated.max() == 5


def test_a_column_of_currencies_counts_for_water_values(file):
    table = file("fill,value,Valuta\n0,600,NOK\n100,100,NOK\n")
    assert ev.read_water_values(table, "NOK/MWh").curve(1).tolist() == [600, 100]
    assert ev.read_water_values(table, "øre/kWh").unit == "øre/kWh"
    in_euros = file("fill,value,currency\n0,6,EUR\n100,1,EUR\n", "euros.csv")
    assert ev.read_water_values(in_euros, "cent/kWh").unit == "cent/kWh"
    with pytest.raises(ev.InputError, match="the currency 'NOK', but the unit EUR/MWh"):
        ev.read_water_values(table, "EUR/MWh")


@pytest.mark.parametrize("heading", ["Aktiv", "Include", "In use", "Status"])
def test_a_column_that_switches_rows_off_is_warned_of(file, heading):
    with pytest.warns(ev.InputWarning, match=f"'{heading}' is ignored, so every row counts"):
        one_lake(file, f"name,week,min_volume,{heading}\nLake,1,60,yes\nLake,9,70,no\n")


def test_weeks_that_may_hold_a_year_are_warned_of(file):
    one_lake(file, "name,week,min_volume\nLake,1000,60\n")
    one_lake(file, "name,week,min_volume\nLake,1001,60\n", rename={"week": "week"})
    with pytest.warns(ev.InputWarning, match="the first week is 1001"):
        one_lake(file, "name,week,min_volume\nLake,1001,60\n")


def test_only_known_currencies_contradict_each_other(file):
    table = file("fill,value,currency\n0,600,BRL\n100,100,BRL\n")
    assert ev.read_water_values(table, "R$/MWh").unit == "R$/MWh"
    table = file("fill,value,currency\n0,600,NOK/MWh\n100,100,NOK/MWh\n", "crowns.csv")
    with pytest.raises(ev.InputError, match="the currency 'NOK/MWh', but the unit EUR/MWh"):
        ev.read_water_values(table, "EUR/MWh")


def test_a_column_called_current_is_no_currency(file):
    table = file("fill,value,current\n0,600,1\n100,100,2\n")
    assert ev.read_water_values(table, "EUR/MWh").curve(1).tolist() == [600, 100]
