import numpy as np
import pytest

import endvalue as ev

HEADER = "name,max_volume,energy_equivalent,regulation"
FULL = (
    "name,area,max_volume,energy_equivalent,regulation,annual_inflow,min_volume,max_limit,"
    "follows_target,max_discharge,discharge_to\n"
    "Upper,NO2,100,1.5,2,,10,90,,35,0418\n"
    "0418,NO2,20,0.5,,400,,,SANN,,\n"
)


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        path = tmp_path / "reservoirs.csv"
        path.write_text(text, encoding="utf-8")
        return ev.read_reservoirs(path, **options)

    return read


def test_every_column_is_read(read):
    expected = {
        "names": ("Upper", "0418"),
        "area": ("NO2", "NO2"),
        "max_volume": [100, 20],
        "energy_equivalent": [1.5, 0.5],
        "regulation": [2, np.nan],
        "annual_inflow": [np.nan, 400],
        "min_volume": [10, 0],
        "max_limit": [90, np.inf],
        "follows_target": [False, True],
        "max_discharge": [35, np.nan],
        "discharge_to": ("0418", ""),
    }
    reservoirs = read(FULL)
    np.testing.assert_equal({field: getattr(reservoirs, field) for field in expected}, expected)


def test_buffers_can_be_included_and_restrictions_left_out(read):
    reservoirs = read(FULL, include_buffers=True, restrictions=False)
    assert reservoirs.excluded == ()
    np.testing.assert_equal(reservoirs.limits(1), ([0, 0], [100, 20]))


def test_units_are_converted(read):
    reservoirs = read(
        "name;max_volume (1000 m3);energy_equivalent (MWh/Mm³);regulation (%);"
        "annual_inflow [mill. m3/år];max_discharge (l/s)\nA;2500;1200;45;7;500\n"
    )
    fields = ("max_volume", "energy_equivalent", "regulation", "annual_inflow", "max_discharge")
    assert [getattr(reservoirs, field)[0] for field in fields] == [2.5, 1.2, 0.45, 7, 0.5]


def test_an_impossible_energy_equivalent_is_warned_of(read):
    with pytest.warns(ev.InputWarning, match="line 2, column energy_equivalent: 1200 GWh/Mm³"):
        read(f"{HEADER}\nA,10,1200,1\n")


def test_all_problems_are_reported_with_line_and_column(read):
    with pytest.raises(ev.InputError) as caught:
        read(f"{HEADER},follows_target\nA,,1,1,\nB,5,-1,1,maybe\nA,5,1,x,\n")
    places = {problem.split(".csv, ")[1].partition(":")[0] for problem in caught.value.problems}
    assert places == {
        "line 2, column max_volume",
        "line 3, column energy_equivalent",
        "line 3, column follows_target",
        "line 4, column name",
        "line 4, column regulation",
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{HEADER},min_volume\nA,5,1,1,\nB,5,1,1,6", "line 3: .*min_volume 6 is above"),
        (f"{HEADER},discharge_to\nA,5,1,1,B", "line 2: .*discharge_to 'B' is no reservoir"),
        (f"{HEADER}\nA,5,1,1\nB,5,1,1\nSum,12,2,2", "line 4, .*row of sums"),
        (f"{HEADER},area\nA,5,1,1,NO1\nB,5,1,1,", "line 3, column area"),
        (f"{HEADER},area (km2)\nA,5,1,1,2.5", "found the unit 'km2'"),
        (f"{HEADER},aera\nA,5,1,1,NO1", "meant as area, rename it"),
        ("name,max_volume,energy_equivalent\nA,5,1", "no column regulation or annual_inflow"),
    ],
)
def test_faults_name_their_place(read, text, message):
    with pytest.raises(ev.InputError, match=message):
        read(text)


def test_nve_reservoirs_with_their_limits(shared):
    folder = shared / "nve"
    reservoirs = ev.read_reservoirs(folder / "reservoirs.csv", limits=folder / "limits.csv")
    assert len(reservoirs) == 780
    assert reservoirs.energy.sum() == pytest.approx(85_840, abs=5)
    lower, _ = reservoirs.limit_tables
    assert (lower == reservoirs.max_volume).any(axis=0).sum() == 9
