import dataclasses

import pytest

import endvalue as ev
from detd_text import CASCADE, detd, module, pump
from endvalue.readers.detd_reservoirs import reservoirs_of

# 3.6 MW for 10 m³/s costs 0.1 GWh/Mm³.
LIFT = detd(
    module(1, "HIGH", 400, 1.5),
    module(2, "LOW", 30, 0.2),
    module(3, "FEEDER", 10, 0.3, to=2),
    module(4, "POND", 1, 0, to=2, kind=0),
    pumps=[pump(2, 1, 3.6, 10)],
)


def equivalents(path, **options):
    return ev.read_reservoirs(path, **options).energy_equivalent.tolist()


def test_a_pump_raises_its_reservoir_and_all_upstream(file):
    path = file(LIFT, "A.DETD")
    assert equivalents(path, pumps=True) == pytest.approx([1.5, 1.4, 1.7, 1.4])
    assert equivalents(path, pumps=False) == [1.5, 0.2, 0.5, 0.2]


def test_without_a_choice_one_warning_names_the_valued_reservoirs(file):
    path = file(LIFT, "A.DETD")
    with pytest.warns(ev.InputWarning, match=r"LOW \(0.2 to 1.4\), FEEDER .*pumps=True") as caught:
        assert equivalents(path) == [1.5, 0.2, 0.5, 0.2]
    assert len(caught) == 1
    assert "POND" not in str(caught[0].message)


def test_a_folder_warns_once_and_only_of_the_chosen_areas(file):
    file(LIFT, "A.DETD"), file(LIFT, "B.DETD")
    folder = file(CASCADE, "C.DETD").parent
    with pytest.warns(ev.InputWarning, match=r"in A; LOW.* in B") as caught:
        ev.read_reservoirs(folder, allow_shared_lakes=True)
    assert len(caught) == 1
    assert ev.read_reservoirs(folder, areas="c").area_names == ("C",)


def test_a_pump_that_gains_nothing_changes_nothing(file):
    text = detd(module(1, "HIGH", 9, 0.3), module(2, "LOW", 8, 0.25), pumps=[pump(2, 1, 3.6, 10)])
    assert equivalents(file(text, "A.DETD")) == equivalents(file(text, "A.DETD"), pumps=True)


def test_water_gains_nothing_by_going_round_in_a_circle(file):
    modules = module(1, "LOW", 8, 0.5), module(2, "HIGH", 9, 1.0, to=1)
    path = file(detd(*modules, pumps=[pump(1, 2, 3.6, 10)]), "A.DETD")
    assert equivalents(path, pumps=True) == [0.5, 1.5]


@pytest.mark.parametrize("step", [1, -1])
def test_pumps_in_a_chain_count_in_any_order(file, step):
    modules = [module(n, f"L{n}", 5, 2.0 if n == 3 else 0) for n in (1, 2, 3)]
    pumps = [pump(1, 2, 3.6, 10), pump(2, 3, 7.2, 10)][::step]
    path = file(detd(*modules, pumps=pumps), "A.DETD")
    assert equivalents(path, pumps=True) == pytest.approx([1.7, 1.8, 2.0])


def test_an_unreadable_pump_matters_only_when_pumps_count(file):
    path = file(LIFT.replace("1, 3.6,", "1, x,"), "A.DETD")
    assert equivalents(path, pumps=False)[1] == 0.2
    with pytest.warns(ev.InputWarning, match="could not all be read"):
        ev.read_reservoirs(path)
    with pytest.raises(ev.InputError, match=r"only 0 of its 1 pumps.*pumps=False"):
        ev.read_reservoirs(path, pumps=True)


def test_a_system_stored_without_its_pumps_is_not_taken_to_have_none(file):
    stored = dataclasses.replace(ev.read_detd(file(LIFT, "A.DETD")), pump_routes=())
    with pytest.raises(ev.InputError, match="only 0 of its 1 pumps"):
        reservoirs_of(stored, "A", pumps=True)


def test_a_table_has_no_pumps_to_count(file):
    path = file("name,max_volume,energy_equivalent,regulation\nA,1,1,1\n")
    assert equivalents(path, pumps=False) == [1]
    with pytest.raises(ev.InputError, match="pumps=True does not apply to a text table"):
        ev.read_reservoirs(path, pumps=True)


@pytest.mark.parametrize(
    ("area", "name", "expected"),
    [
        ("VESTSYD", "Groendalsvatn Pumpe", 1.61),
        ("SORLAND", "ROLLEIVSTADp", 0.849),
        ("SORLAND", "N BERSÅ", 2.446),
    ],
)
def test_real_pumps_agree_with_nves_data(shared, area, name, expected):
    reservoirs = ev.read_reservoirs(shared / "detd" / f"{area}.DETD", pumps=True)
    found = reservoirs.energy_equivalent[reservoirs.names.index(name)]
    assert found == pytest.approx(expected, abs=0.002)


@pytest.fixture
def neighbours(file):
    east = file(detd(module(1, "LAKE", 400, 0.8), module(2, "TARN", 5, 1)), "East.DETD")
    west = file(detd(module(1, "LAKE", 400, 0.2), module(2, "TARN", 6, 1)), "West.DETD")
    return east, west


def test_a_lake_in_two_files_is_named_once(neighbours):
    folder = neighbours[0].parent
    with pytest.warns(ev.InputWarning, match=": LAKE in East and West") as caught:
        ev.read_reservoirs(folder).as_one_area()
    assert len(caught) == 1
    assert len(ev.read_reservoirs(folder, allow_shared_lakes=True)) == 4
    assert len(ev.read_reservoirs(folder, areas=["West"])) == 2


def test_so_it_is_when_the_files_are_read_apart_and_joined(neighbours):
    parts = [ev.read_reservoirs(path) for path in neighbours]
    with pytest.warns(ev.InputWarning, match=": LAKE in East and West"):
        ev.Reservoirs.concat(parts)
    assert len(ev.Reservoirs.concat(parts, allow_shared_lakes=True)) == 4


def test_the_real_shared_lakes(shared):
    with pytest.warns(ev.InputWarning, match="NAMSVATN in HELGELAND and NORGEMIDT") as caught:
        ev.read_reservoirs(shared / "detd", areas=["HELGELAND", "NORGEMIDT", "TELEMARK"])
    (message,) = (str(warning.message) for warning in caught)
    assert len(message.partition(": ")[2].partition(" in ")[0].split(", ")) == 6
