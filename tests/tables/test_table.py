import subprocess
import sys
import unicodedata

import numpy as np
import pytest

import endvalue as ev
from endvalue._tables.read_options import ReadOptions
from endvalue._tables.sources import read_table

CLEAN = "name,max_volume\nBlåsjø,3105.5\n0418,0.25\n"
NORDIC = "name;max_volume\r\nBlåsjø;3105,5\r\n0418;0,25\r\n"


@pytest.fixture
def read(tmp_path):
    def read(content, optional=(), **options):
        path = tmp_path / "t.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        given = ReadOptions(**options)
        return read_table(path, required=("name", "max_volume"), optional=optional, options=given)

    return read


FORMS = {
    "clean": CLEAN,
    "semicolons and decimal commas": NORDIC,
    "tabs": NORDIC.replace(";", "\t"),
    "spaces": "name   max_volume\nBlåsjø     3105.5\n0418         0.25\n",
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "declared separator": "sep=;\r\n" + NORDIC,
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": NORDIC.encode("utf-16"),
    "UTF-16 without BOM": NORDIC.encode("utf-16-be"),
    "Windows-1252": NORDIC.encode("cp1252"),
    "decomposed letters": unicodedata.normalize("NFD", CLEAN),
    "spaces in thousands": NORDIC.replace("3105", "3 105"),
    "no-break spaces in thousands": NORDIC.replace("3105", "3\xa0105"),
    "points in thousands": NORDIC.replace("3105", "3.105"),
    "commas in thousands": CLEAN.replace("3105.5", '"3,105.5"'),
    "quoted decimal commas": 'name,max_volume\n"Blåsjø","3105,5"\n"0418","0,25"\n',
    "exponents": "name;max_volume\nBlåsjø;3,1055E+03\n0418;2,5e-1\n",
    "padding": ' name , max_volume \n "Blåsjø" , 3105.5 \n 0418 , 0.25',
    "letter case": CLEAN.replace("name,max_volume", "NAME,Max Volume"),
    "camel case": CLEAN.replace("max_volume", "maxVolume"),
    "title": "Magasiner, 2026, med navn\nname: all\n\n" + NORDIC,
    "empty rows": NORDIC.replace("\r\n", "\r\n;\r\n \r\n"),
    "comment": CLEAN + "# checked in May\n",
    "repeated header": CLEAN.replace("0418", "name,max_volume\n0418"),
    "row of units": NORDIC.replace("Blåsjø", ";Mm³\r\nBlåsjø"),
    "row of dashes": NORDIC.replace("Blåsjø", ";-\r\nBlåsjø"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "other columns": 'id,max_volume,note,name\n1,3105.5,"a;b\nc",Blåsjø\n2,0.25,,0418\n',
    "id kept as text by a formula": CLEAN.replace("0418", '="0418"'),
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_a_table_is_the_same_however_it_was_saved(read, content):
    table = read(content)
    assert table.texts("name") == ["Blåsjø", "0418"]
    assert table.numbers("max_volume", "Mm³").tolist() == [3105.5, 0.25]


@pytest.mark.parametrize(
    ("rows", "decimal", "expected"),
    [
        ("name,max_volume\na,1.234", None, 1.234),
        ("name;max_volume\na;1.234\nb;0.5", None, 1.234),
        ("name;max_volume\na;1.234\nb;0,5", None, 1234),
        ("name;max_volume\na;1,234\nb;0,5", None, 1.234),
        ("name;max_volume\na;1,234\nb;0.5", None, 1234),
        ("name;max_volume\na;1.234\nb;1.000.000", None, 1234),
        ("name;max_volume;min_volume\na;1,234;0,5", None, 1.234),
        ('name,max_volume,units_in_plant\na,1.234,"1,2"', None, 1.234),
        ("name;max_volume\na;1,234", ",", 1.234),
        ("name;max_volume\na;1,234", ".", 1234),
        ("name,max_volume\na,1.234", ",", 1234),
    ],
)
def test_three_decimals_or_thousands_is_decided_by_evidence(read, rows, decimal, expected):
    optional = ["min_volume"] if "min_volume" in rows else []
    assert read(rows, optional, decimal=decimal).numbers("max_volume")[0] == expected


@pytest.mark.parametrize(
    "rows",
    [
        "name;max_volume\na;1.234",
        "name\tmax_volume\na\t1,234",
        'name,max_volume\na,"1,234"',
        "name;max_volume\na;1.234\nb;0,5\nc;0.5",
        "name;max_volume\na;1.234\nb;2500,5",
        "name;max_volume\n0,5;1.234",
    ],
)
def test_without_evidence_the_number_is_refused(read, rows):
    with pytest.raises(ev.InputError, match=r"line 2, column max_volume.*1.234 or 1234.*--decimal"):
        read(rows).numbers("max_volume")


@pytest.mark.parametrize("cell", ["1 5", "1_000", "1,2,3", "12 m", "5 %", "1e999", "#REF!", "١"])
def test_what_is_no_number_is_refused(read, cell):
    with pytest.raises(ev.InputError, match="line 3, column max_volume: expected a"):
        read(f"name;max_volume\na;1\nb;{cell}\n").numbers("max_volume")


def test_a_number_must_have_the_decimal_mark_that_was_given(read):
    with pytest.raises(ev.InputError, match=r"decimal comma, found '0\.5'"):
        read("name;max_volume\na;0.5", decimal=",").numbers("max_volume")


def test_empty_cells_are_nan(read):
    assert np.isnan(read("name,max_volume\na,\nb,NA\nc\nd,-").numbers("max_volume")).all()


@pytest.mark.parametrize(
    ("heading", "expected"),
    [
        ("max_volume (Mm3)", 2500),
        ("Max volume [mill. m³]", 2500),
        ("max_volume_mm3", 2500),
        ("max_volume（Mm3）", 2500),
        ("max_volume (1000 m3)", 2.5),
        ("max_volume m3", 0.0025),
        ("max_volume [km³]", 2_500_000),
    ],
)
def test_a_stated_unit_is_converted(read, heading, expected):
    assert read(f"name;{heading}\na;2500").numbers("max_volume", "Mm³")[0] == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name;max_volume (GWh)\na;1", "cannot convert 'GWh' to Mm³"),
        ("name;max_volume_gwh\na;1", "cannot convert 'gwh' to Mm³"),
        ("name;max_volume\n;%\na;1", "cannot convert '%' to Mm³"),
        ("Volumes in 1000 m³\nname;max_volume\na;1", "title mentions 1000 m3"),
        ("name;max_volume (m3)\n;Mm3\na;1", "two units"),
        ("name,max_volume\na,1,5", "line 2: found 3 cells under 2 headings"),
        ("name,max_volume,note\na,1,5,\nb,2,", "line 2: found 4 cells under 3 headings"),
        ('name,max_volume,note\na,1,"x\nb,2,y\n', "line 2: a quotation mark"),
        ("name,max_volume,Max volume\na,1,2", "columns 2 and 3 are both max_volume"),
        ("name,volume\na,1", "line 1: .*max_volume"),
        ("name,max_volume\n", "no rows below the header"),
        ("\n \n", "it is empty"),
        (NORDIC.encode("cp865"), "line 2: .*--encoding"),
        (NORDIC.encode("mac-roman"), "line 2: .*--encoding"),
        (CLEAN.encode() + "Sør,1".encode("cp1252"), "line 2: .*--encoding"),
    ],
)
def test_a_doubtful_table_is_refused_with_the_cause(read, content, message):
    with pytest.raises(ev.InputError, match=message):
        read(content).numbers("max_volume", "Mm³")


def test_an_encoding_can_be_named(read):
    assert read(NORDIC.encode("cp865"), encoding="cp865").texts("name")[0] == "Blåsjø"
    with pytest.raises(ev.InputError, match="marked as utf-8-sig, not cp1252"):
        read(CLEAN.encode("utf-8-sig"), encoding="cp1252")
    with pytest.raises(ev.InputError, match="unknown encoding 'nordic'"):
        read(CLEAN, encoding="nordic")


@pytest.mark.parametrize("heading", ["min_volme", "Min volme (Mm3)", "mni_volume", "min_volue_mm3"])
def test_a_misspelt_optional_column_is_refused(read, heading):
    with pytest.raises(ev.InputError, match="meant as min_volume, rename it"):
        read(f"name,max_volume,{heading}\na,2,1", ["min_volume"])


@pytest.mark.parametrize("heading", ["minimum", "vol_min", "unit"])
def test_a_related_column_is_warned_of(read, heading):
    with pytest.warns(ev.InputWarning, match=f"'{heading}' is ignored"):
        read(f"name,max_volume,{heading}\na,2,1", ["min_volume"])


def test_names_that_look_like_units_are_no_row_of_units(file):
    table = read_table(file("reservoir,column\nA,a\nB,b\n"), required=("reservoir", "column"))
    assert (table.texts("reservoir"), table.texts("column")) == (["A", "B"], ["a", "b"])


def test_one_guarding_apostrophe_is_taken_off(read):
    table = read("name,max_volume\n'=A1,1\n''-x,1\n'plain,1\n'@b,1\n\"'\tc\",1\n")
    assert table.texts("name") == ["=A1", "'-x", "'plain", "@b", "\tc"]


def test_a_place_counts_the_lines_of_the_file(read):
    table = read('Title\n\nname,max_volume\n"a\nb",1\n\nc,2\n')
    assert len(table) == 2
    assert table.place(1).endswith("t.csv, line 7")


def test_files_are_read_without_pandas(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("fill,value\n0,2\n1,1\n")
    code = "import sys, endvalue; endvalue.read_water_values(sys.argv[1]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code, path], text=True).split()
    assert "endvalue._tables.table" in loaded
    assert not {"pandas", "python_calamine", "scipy"} & set(loaded)


def test_a_declared_delimiter_goes_before_markup_in_a_cell(file):
    head = "sep=;\n<table><tr><td>Lakes</table>\nname;max_volume;energy_equivalent;regulation\n"
    assert ev.read_reservoirs(file(f"{head}A;100;1;1\n")).names == ("A",)
