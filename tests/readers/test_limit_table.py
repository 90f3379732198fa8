import pytest

import endvalue as ev

RESERVOIRS = """name,area,max_volume,energy_equivalent,regulation,min_volume,max_limit
Lake,North,100,1,1,15,90
Lake,South,100,1,1,,
Tarn,South,50,1,1,,
"""
HEADER = "name,area,week,min_volume,max_limit\n"


@pytest.fixture
def read(tmp_path):
    def read(rows, source=None, header=HEADER, **options):
        (tmp_path / "reservoirs.csv").write_text(RESERVOIRS)
        (tmp_path / "limits.csv").write_text(header + rows)
        source = source or tmp_path / "reservoirs.csv"
        return ev.read_reservoirs(source, limits=tmp_path / "limits.csv", **options)

    return read


def lower(reservoirs, position, weeks):
    return [reservoirs.limits(week)[0][position] for week in weeks]


def upper(reservoirs, position, weeks):
    return [reservoirs.limits(week)[1][position] for week in weeks]


def test_points_are_joined_by_lines_held_outside_and_repeated_yearly(read):
    reservoirs = read("Tarn,,20,30,\nTarn,,10,10,\ntarn,south,15,,45\nTarn,,10,10,\n")
    assert lower(reservoirs, 2, [1, 10, 15, 20, 52, 53, 67]) == [10, 10, 20, 30, 30, 10, 20]
    assert upper(reservoirs, 2, [1, 52]) == [45, 45]
    assert lower(reservoirs, 1, [15]) == [0]


def test_the_tighter_of_a_constant_and_a_weekly_limit_holds(read):
    rows = "Lake,North,10,0,100\nLake,North,20,40,60\n"
    assert lower(read(rows), 0, [10, 15, 20]) == [15, 20, 40]
    assert upper(read(rows), 0, [10, 15, 20]) == [90, 80, 60]
    assert lower(read(rows, restrictions=False), 0, [10, 15, 20]) == [0, 20, 40]
    assert upper(read(rows, restrictions=False), 0, [10, 15, 20]) == [100, 80, 60]


def test_a_point_past_week_52_makes_a_cycle_of_whole_years(read):
    reservoirs = read("Tarn,,50,0,\nTarn,,60,10,\nLake,South,1,1,\nLake,South,52,52,\n")
    assert lower(reservoirs, 2, [3, 55, 104, 105, 159]) == [0, 5, 10, 0, 5]
    assert lower(reservoirs, 1, [3, 55]) == [3, 3]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Tarm,,1,1,", "line 2, column name: no reservoir 'Tarm'; did you mean 'Tarn'"),
        ("Lake,,1,1,", "'Lake' fits 2 reservoirs, in 'North', 'South'"),
        ("Tarn,North,1,1,", "no reservoir 'Tarn' in area 'North'"),
        ("Tarn,,1,1,\nTarn,,1,2,", "line 3, column min_volume: week 1 has 2 here and 1 on line 2"),
        ("Tarn,,1,0,\nTarn,,53,2,", "line 3, column week: week 53 would start a second year"),
        ("Tarn,,1.5,1,", "line 2, column week: expected a whole number"),
        ("Tarn,,1000000000,1,", "line 2, column week: expected a whole number from 0 to 52000"),
        ("Tarn,,1,0,\nTarn,,52,51,", "limits.csv: .*week 52: min_volume 51 is above max_volume"),
    ],
)
def test_faults_name_their_place(read, rows, message):
    with pytest.raises(ev.InputError, match=message):
        read(rows)


def test_a_maximum_under_another_name_does_not_vanish(read):
    with pytest.warns(ev.InputWarning, match="'max_volume' is ignored.*max_limit"):
        read("Tarn,1,1,40", header="name,week,min_volume,max_volume\n")


def test_a_distant_week_for_many_reservoirs_is_refused(read, tmp_path):
    source = tmp_path / "many.csv"
    rows = "".join(f"r{n},1,1,1\n" for n in range(1000))
    source.write_text("name,max_volume,energy_equivalent,regulation\n" + rows)
    with pytest.raises(ev.SizeLimitError, match="weeks × reservoirs"):
        read("r1,,52000,1,", source)


def test_limits_go_on_top_of_a_detd_file(read, shared):
    path = shared / "detd" / "TELEMARK.DETD"
    plain = ev.read_reservoirs(path)
    free = int((plain.limit_tables[0].max(axis=0) == 0).argmax())
    reservoirs = read(f"{plain.names[free]},Telemark,1,0.125,", path)
    added = reservoirs.limits(28)[0] - plain.limits(28)[0]
    assert added[free] == added.sum() == 0.125


BY_YEAR = "name,year,week,min_volume\n"


@pytest.mark.parametrize(
    "rows",
    [
        "Tarn,2026,40,40\nTarn,2026,50,30\nTarn,2027,10,0",
        "Tarn,2026,20,10\nTarn,2027,20,30",
        "Tarn,26,20,0\nTarn,26,25,30\nTarn,26,30,0\nTarn,27,40,0",
    ],
)
def test_a_limit_that_differs_by_year_is_refused(read, rows):
    with pytest.raises(ev.InputError, match=r"line 2, column year: .*differs by year.* is 62"):
        read(rows, header=BY_YEAR)


def test_another_reservoirs_later_weeks_do_not_hide_the_years(read):
    rows = "Lake,North,2027,60,20\nTarn,South,2026,50,30\nTarn,South,2027,10,0"
    with pytest.raises(ev.InputError, match="line 3, column year"):
        read(rows, header="name,area,year,week,min_volume\n")


def test_years_that_are_alike_are_quiet(read):
    rows = "".join(f"Tarn,{year},10,10\nTarn,{year},20,30\n" for year in (2026, 2027))
    assert lower(read(rows, header=BY_YEAR), 2, [15, 67, 119]) == [20, 20, 20]


@pytest.mark.parametrize(
    ("rows", "week", "expected"),
    [
        pytest.param("Tarn,2027,10,10\nTarn,2027,20,30", 15, 20, id="one year"),
        pytest.param("Tarn,2026,50,10\nTarn,2027,60,30", 55, 20, id="weeks that count on"),
        pytest.param("Tarn,2026,52,10\nTarn,2027,1,10\nTarn,2027,21,30", 63, 20, id="a winter"),
        pytest.param("Tarn,2026/27,10,10\nTarn,all,20,30", 15, 20, id="words"),
    ],
)
def test_years_that_may_not_matter_are_warned_of(read, rows, week, expected):
    with pytest.warns(ev.InputWarning, match="'year' is ignored.*holds in every year"):
        assert lower(read(rows, header=BY_YEAR), 2, [week]) == [expected]
    for new in ("", "year"):
        assert lower(read(rows, header=BY_YEAR, rename={"year": new}), 2, [week]) == [expected]


def test_week_53_is_judged_for_each_reservoir(read):
    others = "Lake,South,1,5,\nLake,South,53,9,\nLake,South,60,5,\n"
    with pytest.raises(ev.InputError, match=r"line 6, column week: week 53 would start") as caught:
        read(f"{others}Tarn,,26,30,\nTarn,,53,0,")
    assert len(caught.value.problems) == 1
    assert lower(read(f"{others}Tarn,,1,7,\nTarn,,53,7,"), 2, [26, 78]) == [7, 7]


@pytest.mark.parametrize("row", ["0.2\t0.5\t0.9\n", "0\t0.5\t1\n"])
def test_rule_curves_without_headings_are_told_what_they_lack(read, row):
    with pytest.raises(ev.InputError, match="needs the headings name, week, and min_volume"):
        read(row * 365, header="")
