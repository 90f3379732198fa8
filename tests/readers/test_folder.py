import struct

import numpy as np
import pytest

import endvalue as ev
from detd_text import CASCADE, detd


def area_list(*names, block=64):
    header = struct.pack("<2i", block, len(names)).ljust(block, b"\0")
    return header + b"".join(name.ljust(20).encode("cp865") for name in names)


@pytest.fixture
def folder(tmp_path):
    """Files by name: text, bytes, or a number for water values that start at it."""

    def folder(files):
        for name, content in files.items():
            if isinstance(content, int):
                ev.write_vverd(tmp_path / name, ev.WaterValues([content, 1]))
            else:
                (tmp_path / name).write_bytes(content.encode() if type(content) is str else content)
        return tmp_path

    return folder


def test_areas_are_paired_in_any_letter_case(folder):
    path = folder(
        {
            "North.detd": CASCADE,
            "NORTH.samk": 20,
            "west.DETD": CASCADE,
            "West.VVERD": 30,
            "Sør.DETD": CASCADE,
            "vverd_002.samk": 40,
            "c20_omrade.emps": area_list("NORTH", "SØR", "WEST"),
            "._North.detd": b"\0\5\26\7",
        }
    )
    reservoirs = ev.read_reservoirs(path, allow_shared_lakes=True)
    values = ev.read_water_values(path, "EUR/MWh")
    assert (reservoirs.area_names, len(reservoirs)) == (("North", "Sør", "west"), 9)
    assert {area: v.curve(1)[0] for area, v in values.items()} == {
        "North": 20,
        "west": 30,
        "Sør": 40,
    }
    assert {v.unit for v in values.values()} == {"EUR/MWh"}


def test_one_warning_names_every_file_without_a_partner(folder):
    files = {"A.DETD": CASCADE, "A.SAMK": 20, "B.DETD": CASCADE, "C.DETD": CASCADE, "D.SAMK": 30}
    path = folder(files | {"VVERD_007.SAMK": 40, "RESULTS.SAMK": b"other"})
    with pytest.warns(ev.InputWarning) as caught:
        assert list(ev.read_water_values(path, "EUR/MWh")) == ["A", "D"]
    (message,) = (str(warning.message) for warning in caught)
    for part in ("no water values for B, C;", "no DETD file for D;", "VVERD_007", "RESULTS.SAMK"):
        assert part in message


def test_water_values_alone_need_no_partner(folder):
    assert list(ev.read_water_values(folder({"A.SAMK": 20, "B.SAMK": 30}), "EUR/MWh")) == ["A", "B"]


@pytest.mark.parametrize("others", [{}, {"RESULTS.SAMK": b"other"}])
def test_the_one_area_models_file_serves_the_folders_area(folder, others):
    path = folder({"VVERD_000.EOPS": 20} | others)
    assert ev.read_water_values(path, "EUR/MWh").curve(1).tolist() == [20, 1]
    folder({"North.DETD": CASCADE})
    assert ev.read_water_values(path, "EUR/MWh")["North"].curve(1).tolist() == [20, 1]


def test_eops_files_give_way_to_those_of_emps(folder):
    path = folder({"A.SAMK": 20, "A.EOPS": 30, "VVERD_000.EOPS": 40})
    assert ev.read_water_values(path, "EUR/MWh")["A"].curve(1)[0] == 20


def test_an_area_without_reservoirs_is_left_out(folder):
    path = folder({"A.DETD": CASCADE, "Dry.DETD": detd()})
    with pytest.warns(ev.InputWarning, match="no reservoirs: Dry"):
        assert ev.read_reservoirs(path).area_names == ("A",)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"A.SAMK": 20, "a.VVERD": 30}, "A.SAMK and a.VVERD are both water values for A"),
        ({"A.SAMK": 2, "VVERD_001.SAMK": 3, "C20_OMRADE.EMPS": area_list("A")}, "are both water"),
        ({"A.DETD": CASCADE, "A.SAMK": b"damaged", "B.SAMK": 20}, "A.SAMK"),
        ({"VVERD_001.SAMK": 20}, "found no water values.*no such list, for VVERD_001.SAMK"),
        ({"VVERD_001.SAMK": 20, "C20_OMRADE.EMPS": area_list("A", "B")[:80]}, "claims 2 names"),
        ({}, "found no water values"),
    ],
)
def test_refusals(folder, files, message):
    with pytest.raises(ev.InputError, match=message):
        ev.read_water_values(folder(files))


def test_the_real_areas_load_as_one_folder(shared):
    with pytest.warns(ev.InputWarning, match="FINLAND"):
        reservoirs = ev.read_reservoirs(shared / "detd", pumps=False, allow_shared_lakes=True)
    assert (len(reservoirs.area_names), len(reservoirs)) == (10, 491)


@pytest.mark.parametrize("name", ["South.npz", "South.SAMK"])
@pytest.mark.parametrize("content", [b"", b"PK\3\4\0\0", bytes(600), b"<html>Sign in</html>"])
def test_an_empty_or_damaged_file_is_named(folder, name, content):
    with pytest.raises(ev.InputError, match=f"empty, damaged.*{name}"):
        ev.read_water_values(folder({name: content}), "EUR/MWh")
    with pytest.warns(ev.InputWarning, match=f"empty, damaged.*{name}"):
        assert list(ev.read_water_values(folder({"North.SAMK": 20}), "EUR/MWh")) == ["North"]


def test_other_archives_are_passed_over_quietly(folder):
    path = folder({"North.SAMK": 20, "North.npz": b""})
    np.savez(path / "notes.npz", **{"a long name " * 9: [1]})
    assert list(ev.read_water_values(path, "EUR/MWh")) == ["North"]


def test_an_areas_empty_files_are_named_as_empty(folder):
    path = folder({"North.DETD": b"", "North.SAMK": b""})
    with pytest.raises(ev.InputError, match=r"North\.DETD.*it is empty"):
        ev.read_reservoirs(path)
    with pytest.raises(ev.InputError, match=r"North\.SAMK.*an empty file"):
        ev.read_water_values(path, "EUR/MWh")


def test_curves_note_the_seasons_beside_them(folder):
    path = folder({"North.SAMK": 20})
    assert "unread_seasons" not in ev.read_water_values(path, "EUR/MWh")["North"].files[0]
    folder({"EMPSSAMTAP.XML": "<x/>"})
    alone = ev.read_water_values(path / "North.SAMK", "EUR/MWh")
    for values in (alone, ev.read_water_values(path, "EUR/MWh")["North"]):
        assert values.files[0]["unread_seasons"] == "EMPSSAMTAP.XML"
