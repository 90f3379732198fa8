import datetime

import openpyxl
import pytest

import endvalue as ev

# The missing unit has tests of its own.
pytestmark = pytest.mark.filterwarnings("ignore::endvalue.UnitWarning")

HEADER = ["name", "max_volume", "energy_equivalent", "regulation", "min_volume"]
RESERVOIRS = [HEADER, ["0418", 100, 1.234, 1], [10502, "1 250,5", 0.5, 1]]
LIMITS = [["name", "week", "min_volume"], [10502, 1, 7]]
VALUES = [["Values in EUR/MWh"], [], [None, "week", 1, 0.5, 0], [None, 4, 11, 21, 31]]


@pytest.fixture
def workbook(tmp_path):
    def workbook(cells=(), **sheets):
        book = openpyxl.Workbook()
        book.active.append(["Read me first"])
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        for reference, value in cells:
            sheet[reference] = value
        book.save(tmp_path / "study.xlsx")
        return tmp_path / "study.xlsx"

    return workbook


def test_each_table_is_found_on_its_own_sheet(workbook):
    path = workbook(Values=VALUES, Limits=LIMITS, Lakes=RESERVOIRS)
    reservoirs, values = ev.read_reservoirs(path, limits=path), ev.read_water_values(path)
    assert reservoirs.names == ("0418", "10502")
    assert reservoirs.max_volume.tolist() == [100, 1250.5]
    assert reservoirs.energy_equivalent.tolist() == [1.234, 0.5]
    assert reservoirs.limits(1)[0].tolist() == [0, 7]
    assert (values.first_week, values.unit) == (4, "EUR/MWh")
    assert values.curve(4).tolist() == [31, 21, 11]


def test_two_fitting_sheets_need_a_choice(workbook):
    path = workbook(Old=RESERVOIRS[:2], New=RESERVOIRS)
    with pytest.raises(ev.InputError, match=r"'Old', 'New' .*--sheet"):
        ev.read_reservoirs(path)
    assert [len(ev.read_reservoirs(path, sheet=sheet)) for sheet in ("new", 1)] == [2, 1]
    with pytest.raises(ev.InputError, match="no sheet 'Newer'; found 'Sheet', 'Old', 'New'"):
        ev.read_reservoirs(path, sheet="Newer")


@pytest.mark.parametrize(
    ("value", "found"),
    [
        ("#REF!", "#REF!"),
        ("#N/A", "#N/A"),
        ("=B3/2", "never calculated"),
        (datetime.date(2026, 5, 1), "2026-05-01"),
        (True, "True"),
    ],
)
def test_a_cell_without_a_number_does_not_pass_as_no_limit(workbook, value, found):
    with pytest.raises(ev.InputError, match=f"sheet 'Lakes', row 3, column min_volume.*{found}"):
        ev.read_reservoirs(workbook([("E3", value)], Lakes=RESERVOIRS))


def test_a_huge_range_is_refused_before_it_is_allocated(workbook):
    with pytest.raises(ev.SizeLimitError, match="stray cells"):
        ev.read_reservoirs(workbook([("XFD1048576", 1)], Lakes=RESERVOIRS))


def test_a_cut_off_workbook_is_refused(workbook):
    path = workbook(Lakes=RESERVOIRS)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(ev.FileFormatError, match="cannot read it as an Excel workbook"):
        ev.read_reservoirs(path)
