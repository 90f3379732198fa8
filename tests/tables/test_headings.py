import re
import shlex

import pandas as pd
import pytest

import endvalue as ev
from detd_text import CASCADE
from endvalue._base.headings import read_heading
from endvalue.readers import identify, reading_notes

HEADER = "name,max_volume,energy_equivalent,regulation"


def advised(message):
    """Each --rename in a message, as the argument that it stands for."""
    flags = re.findall(r'--rename ("[^"]*"|[^\s)]+)', str(message))
    return [dict([shlex.split(flag)[0].rsplit("=", 1)]) for flag in flags]


@pytest.mark.parametrize(
    "header",
    [
        "Navn;Område;Magasinvolum (Mm3);Energiekvivalent;Årstilsig;Nedre grense;Øvre grense",
        "MAGASIN;omraade;Volum i mill. m3;energiekvivalent_kwh_m3;Tilsig;Min. volum;ovre_grense",
        "Namn;Elområde;Magasinsvolym;Energiekvivalent [kWh/m³];Tillrinning;Undre gräns;Övre gräns",
        "name;Prisområde;max_volume;energy_equivalent;annual_inflow;Nedre grense;max_limit",
    ],
)
def test_nordic_reservoirs(file, header):
    found = ev.read_reservoirs(file(f"{header}\nSjø;Nord;80,5;1,5;161;10;70\n"))
    assert (found.names, found.area, found.energy[0]) == (("Sjø",), ("Nord",), 120.75)
    assert found.degree_of_regulation()[0] == 0.5
    assert [limit[0] for limit in found.limits(1)] == [10, 70]


@pytest.mark.parametrize(
    "text",
    [
        "Uke;Fyllingsgrad (%);Vannverdi (øre/kWh)\n4;0;100\n4;50;20\n4;100;0\n",
        "Vecka;Fyllnadsgrad;Vattenvärde;Enhet\n4;0;100;öre/kWh\n4;0,5;20;öre/kWh\n4;1;0;öre/kWh\n",
        "Vannverdier i øre/kWh\nUke;0;50;100\n4;100;20;0\n",
    ],
)
def test_nordic_water_values(file, text):
    values = ev.read_water_values(file(text))
    assert (values.first_week, values.curve(4).tolist(), values.factor) == (4, [100, 20, 0], 1e4)


def test_a_columns_own_name_goes_before_a_nordic_one(file):
    found = ev.read_reservoirs(file(f"Navn,Volum,{HEADER}\nSjø,3,A,5,1,1\n"))
    assert (found.names, found.max_volume[0]) == (("A",), 5)


def test_two_nordic_headings_for_one_column_are_not_guessed_between(file):
    path = file("Magasin,Navn,max_volume,energy_equivalent,regulation\n17,Sjø,5,1,1\n")
    with pytest.raises(ev.InputError, match="both name") as caught:
        ev.read_reservoirs(path)
    assert ev.read_reservoirs(path, rename=advised(caught.value)[0]).names == ("17",)


@pytest.mark.parametrize("order", [None, "empty_to_full", "full_to_empty"])
@pytest.mark.parametrize(
    "text",
    [
        "wk,low,mid,high\n20,18,10,5\n24,19,11,6\n",
        "# wk low mid\n20 18 10\n24 19 11\n",
        "# week low mid\n20,18,10\n24,19,11\n",
        "Title\nlow;mid;high\n20;18;10;5\n24;19;11;6\n",
        "wk;prices;;\n20;18;10;5\n24;19;11;6\n",
        "Level;Price\n0;100\n50;20\n100;5\n",
        "Level Price\n0 100\n50 20\n100 5\n",
        "wk,level,price\n1,0,100\n1,50,20\n1,100,5\n",
        "Stored,Worth\n500,90 at the bottom\n1000,70\n2000,40\n",
    ],
)
def test_a_header_is_never_dropped(file, text, order):
    with pytest.raises(ev.InputError, match=r"no column fill.*found the headings.*--rename") as no:
        ev.read_water_values(file(text), "EUR/MWh", order=order)
    assert "--order" not in str(no.value)


@pytest.mark.parametrize("title", ["Water values in EUR/MWh", "# In EUR/MWh, from the May run"])
@pytest.mark.parametrize("row", ["30;20;10", "30 20 10"])
def test_a_title_may_stand_above_bare_numbers(file, title, row):
    values = ev.read_water_values(file(f"{title}\n{row}\n"), order="empty_to_full")
    assert (values.curve(1).tolist(), values.unit) == ([30, 20, 10], "EUR/MWh")


@pytest.mark.parametrize("text", ["100,5\n50,20\n0,60\n", "7,0,60\n7,0.5,20\n7,1,5\n"])
def test_a_column_of_fillings_is_not_read_as_water_values(file, text):
    with pytest.raises(ev.InputError, match="like fillings; add a header"):
        ev.read_water_values(file(text), "EUR/MWh", order="empty_to_full")


def test_pairs_without_a_header_are_not_read_as_weeks(file):
    for source in (file("0,100\n40,20\n100,5\n"), pd.DataFrame([[0, 60], [0.5, 20], [1, 5]])):
        with pytest.raises(ev.InputError, match="pairs of filling and value"):
            ev.read_water_values(source, "EUR/MWh")


def test_order_is_advised_only_for_rows_that_look_like_curves(file):
    with pytest.raises(ev.InputError, match="without a header") as caught:
        ev.read_water_values(file("500,90\n1000,70\n2000,40\n"))
    assert "--order" not in str(caught.value)


def test_reservoirs_with_unknown_headings_are_not_called_swapped(file):
    path = file("Lake;Size;Yield;Years\nA;400;1,5;2\nB;100;0,5;1\n")
    with pytest.raises(ev.InputError, match="no column name, max_volume, energy_equivalent; found"):
        ev.read_reservoirs(path)
    rename = {"lake": "name", "Size": "max_volume", "Yield": "energy_equivalent"}
    assert identify(path, rename=rename) == "reservoirs"
    assert ev.read_reservoirs(path, rename=rename | {"Years": "regulation"}).energy.sum() == 650


@pytest.mark.parametrize(
    ("heading", "rename", "expected"),
    [
        ("Size (1000 m3)", {"Size": "max_volume"}, 2),
        ("Size (1000 m3)", {"Size (1000 m3)": "max_volume"}, 2),
        ("stored_gwh", {"stored_gwh": "max_volume"}, 4000),
        ("SizeGWh", {"SizeGWh": "max_volume"}, 4000),
        ("GWh stored", {"GWh stored": "max_volume"}, 4000),
        ("Size (m3) in 2025", {"Size (m3) in 2025": "max_volume"}, 0.002),
        ("Size (tm3)", {"Size": "max_volume (1000 m3)"}, 2),
    ],
)
def test_a_renamed_column_keeps_its_unit(file, heading, rename, expected):
    path = file(f"name,{heading},energy_equivalent,regulation\nA,2000,0.5,1\n")
    assert ev.read_reservoirs(path, rename=rename).max_volume[0] == expected


@pytest.mark.parametrize("heading", ["price_eur_mwh", "price_mwh", "Price per MWh", "P [€/MWh]"])
def test_renamed_water_values_keep_their_unit(file, heading):
    path = file(f"fill,{heading}\n0,60\n1,5\n")
    assert ev.read_water_values(path, rename={heading: "value"}).factor == 1000


def test_headings_can_be_renamed_to_fillings_or_left_out(file):
    path = file("low,mid,high,note\n20,10,5,dry\n")
    rename = {"low": 0, "mid": "50", "high": "100", "note": ""}
    assert ev.read_water_values(path, "EUR/MWh", rename=rename).curve(1).tolist() == [20, 10, 5]


def test_only_the_header_is_renamed(file):
    header = HEADER.replace("name", "Lake")
    path = file(f"Lake\n{header}\nLake,5,1,1\n{header}\nTarn,5,1,1\n")
    assert ev.read_reservoirs(path, rename={"Lake": "name"}).names == ("Lake", "Tarn")


def test_a_rename_must_match_a_heading_in_one_of_the_tables(file):
    detd, limits = file(CASCADE, "A.DETD"), file("name,wk,max_limit\nTOP,1,7\n")
    assert ev.read_reservoirs(detd, limits=limits, rename={"wk": "week"}).limits(1)[1][2] == 7
    with pytest.raises(ev.InputError, match=r"no heading 'Lake' to rename.*'wk'"):
        ev.read_reservoirs(detd, limits=limits, rename={"wk": "week", "Lake": "name"})
    with pytest.raises(ev.InputError, match="no table with a header was read"):
        ev.read_reservoirs(detd, rename={"wk": "week"})


def test_a_rename_must_give_a_column(file):
    with pytest.raises(ev.InputError, match="'Floor' is renamed to 'minimum', which is none of"):
        ev.read_reservoirs(file(f"{HEADER},Floor\nA,5,1,1,2\n"), rename={"Floor": "minimum"})


def test_one_rename_can_serve_several_calls(file):
    rename = {"Lake": "name", "Level": "fill", "Typo": "week"}
    with reading_notes(shared_rename=True) as notes:
        ev.read_reservoirs(
            file(f"{HEADER},Owner\nA,5,1,1,X".replace("name", "Lake")), rename=rename
        )
        ev.read_water_values(file("Level,value\n0,2\n1,1\n"), "EUR/MWh", rename=rename)
    first, second = notes.tables
    assert (first.used["name"], first.ignored) == ("Lake", ["Owner"])
    assert second.renamed == {"Level": "fill"}
    with pytest.raises(ev.InputError, match="no heading 'Typo' to rename"):
        notes.check_rename(rename)


def test_a_near_heading_gets_one_hint_which_works(file):
    path = file("name,volume_Mm3,energy_equivalent,regulation,annual_output_GWh\nA,40,1,1,9\n")
    with pytest.raises(ev.InputError) as caught:
        ev.read_reservoirs(path)
    (rename,) = advised(caught.value)
    assert ev.read_reservoirs(path, rename=rename).max_volume[0] == 40


@pytest.mark.parametrize("heading", ["min_volme", "Nedre grnse", "Lower bound", "Laveste volum"])
def test_a_limit_is_not_lost_in_silence_and_both_remedies_work(file, heading):
    path = file(f"{HEADER},{heading}\nA,5,1,1,2\n")
    with pytest.raises((ev.InputError, ev.InputWarning)) as caught:
        ev.read_reservoirs(path)
    minimums = [ev.read_reservoirs(path, rename=x).min_volume[0] for x in advised(caught.value)]
    assert minimums == [2, 0]


@pytest.mark.parametrize(
    "heading", ["min_discharge", "mean_discharge_2020", "max_power", "Areal", "annual_production"]
)
def test_a_further_column_is_ignored(file, heading):
    header = f"{HEADER},max_discharge,discharge_to" if "mean" in heading else HEADER
    row = "A,5,1,1,3," if "mean" in heading else "A,5,1,1"
    assert len(ev.read_reservoirs(file(f"{header},{heading}\n{row},2\n"))) == 1


def test_a_mistyped_filling_is_not_passed_over(file):
    path = file("week,0,5O,100\n1,60,20,5\n")
    with pytest.warns(ev.InputWarning, match="'5O' stands among the fillings") as caught:
        ev.read_water_values(path, "EUR/MWh")
    renames = advised(str(caught[0].message).replace("FILLING", "50"))
    found = [ev.read_water_values(path, "EUR/MWh", rename=x) for x in renames]
    assert [values.curve(1).tolist() for values in found] == [[60, 20, 5], [60, 5]]


@pytest.mark.parametrize(
    ("heading", "parts"),
    [
        ("SpotPriceDKK", ("SpotPrice", ("DKK",), "", "")),
        ("Price (EUR/MWhe)", ("Price", ("EUR/MWhe",), "", "")),
        ("Zone 2 [€/MWh] Original", ("Zone 2", ("€/MWh",), "", "Original")),
        ("Total Load [MW] - Sweden (SE)", ("Total Load", ("MW",), "", "Sweden SE")),
        ("Tilsig (målt før 2015)", ("Tilsig", (), "", "målt før 2015")),
        ("inflow_gwh_no2", ("inflow", ("gwh",), "", "no2")),
        ("natural_mwmed", ("natural", ("mwmed",), "", "")),
        ("inflow (MWh) (x1000)", ("inflow", ("MWh", "x1000"), "", "")),
        ("inflow GWh/month", ("inflow", ("GWh/month",), "", "")),
        ("inflow (acre feet)", ("inflow", ("acre feet",), "", "")),
        ("Tilsig (simulert)", ("Tilsig", (), "", "simulert")),
        *((f"x ({unit})", ("x", (unit,), "", "")) for unit in ("mm", "TJ", "MWmes", "kEUR")),
        ("Inflow per day (GWh)", ("Inflow per day", ("GWh/day",), "", "")),
        ("inflow_a", ("inflow_a", (), "", "")),
        ("iso_aar", ("iso_aar", (), "", "")),
        ("MTU (CET/CEST)", ("MTU", (), "CET/CEST", "")),
        ("Time (UTC+1)", ("Time", (), "UTC+1", "")),
        *((f"time{zone}", ("time", (), "UTC", "")) for zone in ("UTC", "Utc", "utc", "_utc")),
        ("outcome", ("outcome", (), "", "")),
    ],
)
def test_the_parts_of_a_heading(heading, parts):
    assert read_heading(heading) == parts


def test_a_remark_on_a_volume_is_not_passed_over(file):
    for heading, rename in (("max_volume", None), ("Size", {"Size": "max_volume"})):
        path = file(f"name,{heading} (Mm cubed),energy_equivalent,regulation\nA,5,1,1\n")
        with pytest.raises(ev.InputError, match="cannot convert 'Mm cubed'"):
            ev.read_reservoirs(path, rename=rename)


def test_a_hint_that_cannot_tell_lists_the_candidates(file):
    path = file("name,max_volume_1,max_volume_2,energy_equivalent,regulation\nA,40,50,1,1\n")
    with pytest.raises(ev.InputError, match="'max_volume_1', 'max_volume_2'") as caught:
        ev.read_reservoirs(path)
    assert advised(caught.value) == [{"HEADING": "max_volume"}]


def test_a_country_is_not_the_area_of_reservoirs(file):
    assert ev.read_reservoirs(file(f"{HEADER},Country\nA,5,1,1,NO\n")).area == ("",)


def test_a_currency_alone_must_agree_with_the_unit_given(file):
    path, rename = file("fill,PriceEUR\n0,60\n1,5\n"), {"PriceEUR": "value"}
    assert ev.read_water_values(path, "EUR/MWh", rename=rename).factor == 1000
    with pytest.raises(ev.InputError, match="states 'EUR', and the unit given is DKK/MWh"):
        ev.read_water_values(path, "DKK/MWh", rename=rename)
    with pytest.warns(ev.UnitWarning):
        assert ev.read_water_values(path, rename=rename).unit == "mu/GWh"


def test_a_renamed_share_stays_a_share(file):
    path = file(f"{HEADER},fraction allowed\nA,50,1,1,0.5\n")
    assert ev.read_reservoirs(path, rename={"fraction allowed": "max_limit"}).max_limit[0] == 25


@pytest.mark.parametrize("column", ["max_volume", "annual_inflow"])
@pytest.mark.parametrize(
    "heading", ["GWh_a total", "total_GWh_a_2020", "Total GWh per lake", "Total (GWh) (v2)"]
)
def test_words_after_a_unit_are_no_period(file, column, heading):
    other = "annual_inflow (Mm3)" if column == "max_volume" else "max_volume"
    path = file(f"name,{other},energy_equivalent,{heading}\nA,7,2,60\n")
    assert getattr(ev.read_reservoirs(path, rename={heading: column}), column)[0] == 30


def test_a_further_column_with_a_columns_own_name_is_no_misspelling(file):
    with pytest.warns(ev.InputWarning, match="'min_volume_Mm3_1990' is ignored"):
        ev.read_reservoirs(file(f"{HEADER},min_volume_Mm3_1990\nA,5,1,1,2\n"))


@pytest.mark.parametrize("heading", ["Lake  size", '"Lake\nsize"', "Lake\xa0 size"])
def test_runs_of_spaces_do_not_matter_in_a_heading(file, heading):
    path = file(f"name,{heading},energy_equivalent,regulation\nA,5,1,1\n")
    assert ev.read_reservoirs(path, rename={"Lake size": "max_volume"}).max_volume[0] == 5


@pytest.mark.parametrize("heading", ["climatic_year", "Climate Year", "Klimaår"])
def test_a_climate_year_is_a_year(file, heading):
    rows = "".join(f"{week},{2000 + n},{10 * n}\n" for week in range(1, 53) for n in (1, 2))
    history = ev.read_history(file(f"week,{heading},inflow (GWh)\n{rows}"))
    assert (history.years, history.inflow[:, 0].tolist()) == ((2001, 2002), [10, 20])


@pytest.mark.parametrize("heading", ["stored_mwmes", "stored (MWmês)", "stored [MW-months]"])
def test_a_megawatt_month_is_730_mwh(file, heading):
    rows = "".join(f"2021,{week},2000\n" for week in range(1, 53))
    history = ev.read_history(stored=file(f"year,week,{heading}\n{rows}"))
    assert history.stored[0, 0] == pytest.approx(1460)
