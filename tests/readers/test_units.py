import pandas as pd
import pytest

import endvalue as ev
from endvalue._base.units import default_threshold_advice, money_conflict
from endvalue.readers import reading_notes
from endvalue.readers.vverd import read_vverd

HEADER = "name,max_volume,energy_equivalent,regulation"


@pytest.fixture
def samk(tmp_path):
    for area in ("North", "South"):
        ev.write_vverd(tmp_path / f"{area}.SAMK", ev.WaterValues([60, 5]))
    return tmp_path / "North.SAMK"


def test_every_source_without_a_unit_warns_once_and_any_unit_settles_it(file, samk):
    table = file("area,0,100\nA,60,5\nB,60,5\n")
    for source in (samk, samk.parent, table, [pd.Series([5, 60], index=[100, 0])] * 2):
        with pytest.warns(ev.UnitWarning, match="unit=, --unit") as caught:
            found = ev.read_water_values(source)
        assert (len(caught), caught[0].filename) == (1, __file__)
        assert repr(found) == repr(ev.read_water_values(source, "mu/GWh"))
    with pytest.warns(ev.UnitWarning):
        assert read_vverd(samk).unit == read_vverd(samk, "mu/GWh").unit


def test_the_warning_quotes_prodrisks_currency_file(file, samk):
    file("EUR\r\nEc\r\nMWh\r\n", "Currency.txt")
    for source in (samk, samk.parent):
        with pytest.warns(ev.UnitWarning, match="'EUR', 'Ec', 'MWh', which suggests EUR/MWh"):
            ev.read_water_values(source)


def test_each_area_can_have_its_own_unit(samk):
    found = ev.read_water_values(samk.parent, {"north": "EUR/MWh", "South": "øre/kWh"})
    assert [values.factor for values in found.values()] == [1e3, 1e4]
    with pytest.warns(ev.UnitWarning, match="no unit for 'South'"):
        ev.read_water_values(samk.parent, {"North": "EUR/MWh"})
    with pytest.raises(ev.InputError, match="name no areas, so they take one unit"):
        ev.read_water_values(samk, {"North": "EUR/MWh", "South": "NOK/MWh"})


@pytest.mark.parametrize(
    ("stated", "given"),
    [
        ("kr/MWh", "EUR/MWh"),
        ("øre/MWh", "NOK/MWh"),
        ("øre/MWh", "kr/MWh"),
        ("cent/MWh", "EUR/MWh"),
        ("øre/kWh", "cent/kWh"),
        ("kEUR/GWh", "EUR/GWh"),
        ("MNOK/GWh", "kr/GWh"),
        ("1000 kr/GWh", "NOK/GWh"),
        ("mill. kr/GWh", "kNOK/GWh"),
        ("mill.kr/GWh", "NOK/GWh"),
        ("millioner kroner/GWh", "NOK/GWh"),
        ("thousands of EUR/GWh", "EUR/GWh"),
        ("k€/GWh", "EUR/GWh"),
        ("M€/GWh", "EUR/GWh"),
        ("k NOK/GWh", "NOK/GWh"),
        ("c€/MWh", "EUR/MWh"),
        ("$/MWh", "EUR/MWh"),
        ("SEK/MWh", "NOK/MWh"),
    ],
)
def test_other_money_is_noticed(file, stated, given):
    assert money_conflict([stated, given])
    with pytest.raises(ev.InputError, match="are not converted"):
        ev.read_water_values(file(f"fill,value ({stated})\n0,2\n1,1\n"), given)
    with pytest.raises(ev.InputError, match="are not converted"):
        ev.read_water_values(file(f"Run 4, in {stated}\nfill,value\n0,2\n1,1\n"), given)


def test_euro_cents_are_not_read_as_euros(file):
    assert ev.read_water_values(file("fill,value (c€/kWh)\n0,2\n1,1\n")).factor == 1e4


@pytest.mark.parametrize(
    ("stated", "given"),
    [
        ("kr/MWh", "NOK/MWh"),
        ("mu/MWh", "øre/MWh"),
        ("1000 kr/GWh", "kNOK/GWh"),
        ("$/MWh", "USD/MWh"),
    ],
)
def test_the_unit_that_tells_most_is_kept(file, stated, given):
    assert ev.read_water_values(file(f"fill,value ({stated})\n0,2\n1,1\n"), given).unit == given


@pytest.mark.parametrize(
    ("unit", "expected"),
    [
        *((unit, None) for unit in ("EUR/MWh", "€/MWh", "øre/kWh", "mu/GWh", "kEUR/GWh")),
        ("NOK/MWh", "150 and 100 NOK/MWh"),
        ("kr/kWh", "0.15 and 0.1 kr/kWh"),
        ("EUR/kWh", "0.015 and 0.01 EUR/kWh"),
        ("cent/kWh", "1.5 and 1 cent/kWh"),
        ("EUR/GWh", "15000 and 10000 EUR/GWh"),
        ("øre/MWh", "15000 and 10000 øre/MWh"),
        ("MNOK/GWh", "0.15 and 0.1 MNOK/GWh"),
        ("BRL/MWh", "not BRL/MWh"),
    ],
)
def test_the_default_thresholds_in_other_units(unit, expected):
    advice = default_threshold_advice(unit)
    assert advice is None if expected is None else advice.endswith(expected)


def test_volumes_as_energy_and_limits_as_shares(file):
    header = "name,max_volume (GWh),energy_equivalent (MW/(m3/s)),annual_inflow (TWh/year)"
    path = file(f"{header},min_volume (MWh),max_limit (%)\nA,900,5.4,0.45,150000,90 %\n")
    found = ev.read_reservoirs(path)
    figures = found.max_volume, found.energy_equivalent, found.annual_inflow, *found.limits(1)
    assert [figure[0] for figure in figures] == pytest.approx([600, 1.5, 300, 100, 540])


def test_weekly_limits_as_energy_or_shares(file):
    reservoirs = file(f"{HEADER}\nA,3,0.1,1\nB,200,2,1\n", "reservoirs.csv")
    limits = file("name,week,min_volume (GWh),max_limit (fraction)\nB,1,100,0.75\nA,1,0.3,\n")
    lower, upper = ev.read_reservoirs(reservoirs, limits=limits).limits(1)
    assert (lower.tolist(), upper.tolist()) == ([3, 50], [3, 150])


@pytest.mark.parametrize(
    "header", ["name,max_volume (GWh),regulation", "name,max_volume,regulation\n,GWh,"]
)
def test_energy_needs_no_equivalent(file, header):
    with reading_notes() as notes:
        found = ev.read_reservoirs(file(f"{header}\nA,900,1\n"))
    assert (found.energy[0], found.energy_equivalent[0]) == (900, 1)
    assert "count GWh" in notes.tables[0].remarks[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,max_volume (GWh),annual_inflow (Mm3)\nA,9,1", "annual_inflow counts water"),
        ("name,max_volume (GWh),regulation,max_discharge\nA,9,1,5", "max_discharge counts water"),
        ("name,max_volume (GWh),energy_equivalent,regulation\nA,9,0,1", "equivalent is 0"),
        (f"{HEADER},max_limit (%)\nA,9,1,1,120", "at most 100 %"),
        ("name,max_volume,regulation\nA,9,1", "no column energy_equivalent"),
    ],
)
def test_energy_and_water_are_not_mixed(file, text, message):
    with pytest.raises(ev.InputError, match=message):
        ev.read_reservoirs(file(text))


@pytest.mark.parametrize(
    ("text", "column", "unit", "expected"),
    [
        (f"{HEADER}\nA,10,1200,1", "energy_equivalent", "MWh/Mm3", 1.2),
        (f"{HEADER}\nA,10,0.0012,1", "energy_equivalent", "MWh/m3", 1.2),
        (f"{HEADER}\nA,10,1,45\nB,10,1,120", "regulation", "%", 0.45),
        (f"{HEADER},annual_inflow\nA,10,1,1,2e7", "annual_inflow", "m3", 20),
        (f"{HEADER},max_discharge\nA,10,1,1,300000", "max_discharge", "l/s", 300),
        (f"{HEADER},max_limit\nA,100,1,1,0.9", "max_limit", "fraction", 90),
        (f"{HEADER},max_limit\nA,100,1,1,90000\nB,10,1,1,8000", "max_limit", "1000 m3", 90),
        (f"Volumes in GWh\n{HEADER}\nA,10,2,1", "max_volume", "GWh", 5),
        (f"{HEADER},min_volume\nA,10,2,1,4".replace("e,en", "e (GWh),en"), "min_volume", "GWh", 2),
    ],
)
def test_a_doubtful_figure_is_warned_of_and_the_advice_works(file, text, column, unit, expected):
    rename = {column: f"{column} ({unit})"}
    with pytest.warns(ev.InputWarning, match=f"column {column}") as caught:
        ev.read_reservoirs(file(text))
    assert len(caught) == 1
    assert f"rename={rename}" in str(caught[0].message)
    found = getattr(ev.read_reservoirs(file(text), rename=rename), column)
    assert found[0] == pytest.approx(expected)


def test_a_huge_volume_is_warned_of_once(file):
    path, limits = file(f"{HEADER}\nA,4e8,1,1\n"), file("name,week,min_volume\nA,1,5\n", "l.csv")
    with pytest.warns(ev.InputWarning, match="max_volume") as caught:
        ev.read_reservoirs(path, limits=limits)
    assert len(caught) == 1
    assert ev.read_reservoirs(path, rename={"max_volume": "max_volume (m3)"}).max_volume[0] == 400
