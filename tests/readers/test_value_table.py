import itertools
import random

import pytest

import endvalue as ev

# The missing unit has tests of its own.
pytestmark = pytest.mark.filterwarnings("ignore::endvalue.UnitWarning")

# Every cell differs, so a slip of one week or one filling shows.
CURVES = [[31.5, 21, 11], [32, 22, 13]]
LONG = "week,fill,value\n7,0,31.5\n7,50,21\n7,100,11\n8,0,32\n8,50,22\n8,100,13\n"
WIDE = "week,0,50,100\n7,31.5,21,11\n8,32,22,13\n"


@pytest.fixture
def read(tmp_path):
    def read(text, *arguments, **options):
        path = tmp_path / "values.csv"
        path.write_text(text, encoding="utf-8")
        return ev.read_water_values(path, *arguments, **options)

    return read


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (LONG, {}),
        (LONG.replace(",50,", ",0.5,").replace(",100,", ",1,"), {}),
        (LONG.replace("fill", "Fill (%)"), {"order": "empty_to_full", "first_week": 7}),
        (WIDE, {}),
        ("Weeks,7,8\n\n" + WIDE, {}),
        ("Week;100 %;50 %;0 %\n8;13;22;32\n7;11;21;31,5\n", {}),
        ("week;0;0,5;1;note\n7;31,5;21;11;dry\n8;32;22;13;\n", {}),
        ("1,0.5,0\n11,21,31.5\n13,22,32\n", {"first_week": 7}),
        ("31.5,21,11\n32,22,13\n", {"first_week": 7, "order": "empty_to_full"}),
        ("11 21 31.5\n13 22 32\n", {"first_week": 7, "order": "full_to_empty"}),
    ],
)
def test_every_layout_gives_the_same_curves(read, text, options):
    values = read(text, **options)
    assert (values.weeks, values.unit) == (range(7, 9), "mu/GWh")
    assert [values.curve(week).tolist() for week in (7, 8)] == CURVES
    assert values.source.endswith("values.csv")


def test_rows_find_their_area_week_and_levels_in_any_order(read):
    cells = itertools.product((1, 2), (3, 4), (0, 1), (0, 1, 2), (0, 1), (0, 1))
    rows = [f"A{a},{w},{p},{s},{i},{f},{a}{w}{p}{s}{i}{9 - f}" for a, w, p, s, i, f in cells]
    random.Random(1).shuffle(rows)
    areas = read("area,week,price_level,snow_level,inflow_level,fill,value\n" + "\n".join(rows))
    assert sorted(areas) == ["A1", "A2"]
    curve = areas["A2"].curve(4, price_level=1, snow_level=2, inflow_level=0)
    assert curve.tolist() == [241209, 241208]


def test_rows_without_weeks_count_within_their_area(read):
    areas = read("area,0,100\nA,9,1\nB,8,2\nA,7,3\n")
    assert areas["A"].curve(2).tolist() == [7, 3]
    assert areas["B"].weeks == range(1, 2)


def test_a_single_area_is_still_checked_against_the_reservoirs(read):
    reservoirs = ev.Reservoirs(["Lake"], 10, 1, 1, area="South")
    with pytest.raises(ev.InputError, match="no water values for area 'South'"):
        ev.disaggregate(reservoirs, read("area,fill,value\nNorth,0,20\nNorth,1,5\n"), week=30)


def test_rounded_thirds_are_even(read):
    assert read("0,33,67,100\n4,3,2,1\n").curve(1).tolist() == [4, 3, 2, 1]


STATED = [
    LONG.replace("value", "value (EUR/MWh)"),
    LONG.replace("value", "value_eur_per_mwh"),
    LONG.replace("value\n", "value\n,%,€/MWh\n"),
    "fill,value,unit\n0,2,EUR/MWh\n1,1,EUR/MWh\n",
    "Water values for 2026 EUR per MWh\n" + WIDE,
    WIDE + "# in EUR/MWh\n",
    WIDE.replace("100\n", "100,EUR/MWh\n"),
    WIDE.replace("100\n", "100\n,EUR/MWh,EUR/MWh,EUR/MWh\n"),
]


@pytest.mark.parametrize("text", STATED)
def test_a_stated_unit_is_used_and_must_agree_with_the_one_given(read, text):
    assert read(text).factor == read(text, "EUR/MWh").factor == 1000
    for other in ("EUR/GWh", "NOK/MWh"):
        with pytest.raises(ev.InputError, match=f"the table states .* given is {other}"):
            read(text, other)


@pytest.mark.parametrize("heading", ["value_per_mwh", "value (per MWh)"])
def test_a_unit_without_a_currency_takes_the_one_given(read, heading):
    assert read(LONG.replace("value", heading)).factor == 1000
    assert read(LONG.replace("value", heading), "NOK/MWh").unit == "NOK/MWh"


def test_the_unit_of_another_column_is_not_taken(read):
    assert read("week,0,100,spot (NOK/MWh)\n1,9,1,400\n").unit == "mu/GWh"


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (LONG.replace("8,50,22\n", ""), {}, "no value for week 8, 50 % filling"),
        (LONG.replace("8,", "10,"), {}, "no values for week 8 to 9"),
        (LONG + "8,50,23\n", {}, "line 8: week 8, 50 % filling is also on line 6"),
        (LONG.replace("8,50,", "8,40,"), {}, "no value for week 7, 40 % filling"),
        (LONG.replace(",100,", ",98,"), {}, "run from 0 to 98"),
        (LONG.replace("value", "value (NOK/Mm3)"), {}, "money per energy.*'NOK/Mm3'"),
        (LONG.replace("fill", "fill (Mm3)"), {}, "cannot convert 'Mm3'"),
        (LONG.replace("week", "wek"), {}, "meant as week, rename it"),
        (LONG.replace("value", "value (EUR/MWh x 10)"), {}, "money per energy"),
        ("fill (%),value\n0,2\n1,1\n", {}, "from 0 to 100"),
        ("snow_level,fill,value\n1,0,2\n1,1,1\n", {}, "snow_level 0; levels count from 0"),
        ("week,fill,value\n1,0,2\n1000000000,1,1\n", {}, "line 3, column week"),
        (WIDE.replace("22", ""), {}, "line 3, column 50: expected a number, found an empty"),
        (WIDE.replace("week", "wk"), {}, "'wk' is no filling"),
        (WIDE.replace("week", ""), {}, "without a name"),
        (WIDE, {"first_week": 1}, "starts in week 7, but first_week=1"),
        (WIDE, {"order": "full_to_empty"}, "the fillings run empty to full"),
        (WIDE, {"order": "up"}, "order is 'up'"),
        ("week,0,50,50,100\n1,4,3,2,1\n", {}, "50 % filling is there twice"),
        ("4,0%,50%,100%\n1,9,5,2\n2,8,4,1\n", {}, "the first heading, '4', is out of line"),
        ("0,100\n" + "2,1\n" * 365, {}, "365 rows look like days"),
        ("10,50,90\n3,2,1\n", {"order": "empty_to_full"}, "run from 10 to 90"),
        ("31,21,11\n33,22,12\n", {}, "without a header.*--order"),
        ("1,11,31\n2,12,32\n", {"order": "full_to_empty"}, "first column counts like weeks"),
        ("week,100,50,0\n7,31,21,11\n", {}, "week 7.*upside down.* 11 when empty to 31 when"),
        ("n/a,21,11\n33,22,12\n", {"order": "empty_to_full"}, "line 1, column 1: expected a"),
        ("31,21,11\n", {"order": "full_to_empty"}, "upside down"),
    ],
)
def test_faults_are_refused_with_the_cause(read, text, options, message):
    with pytest.raises(ev.InputError, match=message):
        read(text, **options)


def test_an_empty_row_among_unnumbered_weeks_is_warned_of(read):
    with pytest.warns(ev.InputWarning, match="line 5: the empty row above is not counted"):
        values = read("0,100\n9,1\n8,2\n,\n7,3\n")
    assert values.curve(3).tolist() == [7, 3]


def test_sparse_keys_do_not_allocate_the_table_that_they_span(read):
    rows = "".join(f"{n},{n},{n},{n},{n % 2},1\n" for n in range(1000))
    with pytest.raises(ev.InputError, match="1,999,999,999,000 values are missing"):
        read("week,price_level,snow_level,inflow_level,fill,value\n" + rows)


def test_one_upside_down_week_is_refused_when_it_is_used(read):
    values = read("week,0,50,100\n30,31,21,11\n31,12,22,32\n")
    with pytest.raises(ev.InputError, match=r"week 31.*upside down"):
        ev.disaggregate(ev.Reservoirs(["Lake"], 10, 1, 1), values, week=31)


def test_the_gradient_of_a_cost_is_told_to_change_its_sign(file):
    with pytest.raises(ev.InputError, match="change their sign") as caught:
        ev.read_water_values(file("fill,value\n0,-80\n0.5,-40\n1,0\n"), "EUR/MWh")
    assert "order" not in str(caught.value)
    bare = file("-80,-40,-5\n")
    with pytest.raises(ev.InputError, match="change their sign"):
        ev.read_water_values(bare, "EUR/MWh", order="empty_to_full")
    assert ev.read_water_values(bare, "EUR/MWh", order="full_to_empty").curve(1)[0] == -5
    turned = file("fill,value\n1,-80\n0.5,-40\n0,-5\n")
    with pytest.warns(ev.InputWarning, match="change their sign.*order="):
        ev.read_water_values(turned, "EUR/MWh")
    assert ev.read_water_values(turned, "EUR/MWh", order="full_to_empty").curve(1)[0] == -5
