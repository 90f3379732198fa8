import hashlib
import json
import os
import struct
import subprocess
import sys

import pytest

import endvalue as ev
from detd_text import CASCADE
from endvalue import _native
from endvalue._tables.sources import open_source
from endvalue.readers import identify

TABLE = "Lake,max_volume,energy_equivalent,regulation\nTOP,5,1,1\n"


def summary(read):
    return [(file["name"], file["role"], file["sha256"]) for file in read.files]


def expected(*pairs):
    return [
        (path.name, role, hashlib.sha256(path.read_bytes()).hexdigest()) for path, role in pairs
    ]


@pytest.fixture
def samk(tmp_path):
    ev.write_vverd(tmp_path / "VVERD_001.SAMK", ev.WaterValues([60, 5]))
    return tmp_path / "VVERD_001.SAMK"


def test_a_table_and_its_limits_with_the_options_that_applied(file):
    table, limits = file(TABLE), file("name,week,min_volume\nTOP,1,2\n", "limits.csv")
    found = ev.read_reservoirs(table, limits=limits, decimal=".", rename={"Lake": "name"})
    assert summary(found) == expected((table, "reservoirs"), (limits, "limits"))
    first, second = json.loads(json.dumps(found.files))
    assert first["options"] == {
        "include_buffers": False,
        "restrictions": True,
        "decimal": ".",
        "rename": {"Lake": "name"},
    }
    assert (second["options"], "edited" in first) == ({"decimal": "."}, False)


@pytest.mark.parametrize("text", ["fill,value\n0,2\n1,1\n", "0,100\n2,1\n", "3,2,1\n"])
def test_water_value_tables(file, text):
    found = ev.read_water_values(file(text), "EUR/MWh", order="empty_to_full")
    assert summary(found) == expected((file(text), "water_values"))
    assert found.files[0]["options"] == {"unit": "EUR/MWh", "order": "empty_to_full"}


def test_a_folder_records_its_list_of_areas_too(file, samk):
    detd, areas = file(CASCADE, "North.DETD"), samk.with_name("C20_OMRADE.EMPS")
    areas.write_bytes(struct.pack("<2i", 8, 1) + b"NORTH")
    assert summary(ev.read_reservoirs(samk.parent)) == expected((detd, "reservoirs"))
    found = ev.read_water_values(samk.parent, "EUR/MWh")["North"]
    assert summary(found) == expected((samk, "water_values"), (areas, "area_list"))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no /dev/fd")
def test_pipes_are_read_once(file, samk):
    files = {"vverd": samk, "detd": file(CASCADE, "A.DETD")}
    for kind, path in (files | {"reservoirs": file(TABLE.replace("Lake", "name"))}).items():
        # The files fit in a pipe's buffer.
        reading, writing = os.pipe()
        os.write(writing, path.read_bytes())
        os.close(writing)
        source = open_source(f"/dev/fd/{reading}")
        os.close(reading)
        assert identify(source) == kind
        if kind == "vverd":
            found = ev.read_water_values(source, "EUR/MWh")
            assert found.curve(1).tolist() == [60, 5]
        else:
            found = ev.read_reservoirs(source)
            # In the DETD file, TOP's water passes plants of 0.5, 1 and 0.25 kWh/m³.
            figures = {"detd": (44, 1.75), "reservoirs": (5, 1)}[kind]
            row = found.names.index("TOP")
            assert (found.max_volume[row], found.energy_equivalent[row]) == figures
        assert found.files[0]["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()


def test_a_file_that_changes_while_it_is_read_gets_no_false_record(samk, monkeypatch):
    read = _native.read_vverd

    def replace_and_read(path):
        if sys.platform == "win32":
            # There an open file cannot be replaced, but it can be written over.
            ev.write_vverd(samk.with_name("new"), ev.WaterValues([70, 6, 1]))
            samk.write_bytes(samk.with_name("new").read_bytes())
        else:
            ev.write_vverd(path, ev.WaterValues([70, 6, 1]))
        return read(path)

    monkeypatch.setattr(_native, "read_vverd", replace_and_read)
    with pytest.raises(ev.FileAccessError, match="changed while it was read"):
        ev.read_water_values(samk, "EUR/MWh")


def test_emps_files_are_read_without_the_table_machinery(file, samk):
    code = (
        "import sys, endvalue as ev; ev.read_reservoirs(sys.argv[1]);"
        "ev.read_water_values(sys.argv[2], 'EUR/MWh'); print(*sys.modules)"
    )
    command = [sys.executable, "-c", code, file(CASCADE, "A.DETD"), samk]
    loaded = set(subprocess.check_output(command, text=True).split())
    assert "endvalue.readers.detd" in loaded
    assert not {"endvalue._tables.table", "difflib", "csv", "xml"} & loaded
