"""An input on each side of the thresholds in the reader of any table."""

import openpyxl
import pytest

import endvalue as ev

HEADER, ROW = "name,max_volume,energy_equivalent,regulation", "A,100,2,1"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "lakes.csv").write_bytes(text.encode(encoding))
        return ev.read_reservoirs(tmp_path / "lakes.csv", **options)

    return read


def test_the_header_may_be_the_100th_row(read):
    assert read("Title\n" * 99 + f"{HEADER}\n{ROW}\n").names == ("A",)
    with pytest.raises(ev.InputError):
        read("Title\n" * 100 + f"{HEADER}\n{ROW}\n")


def test_a_text_may_have_4_million_lines(read):
    text = f"{HEADER}\n{ROW}" + "\n" * 3_999_999
    assert read(text).names == ("A",)
    with pytest.raises(ev.SizeLimitError, match="lines"):
        read(text + "\n")


def test_a_text_of_over_30_million_cells_is_refused(read):
    # The largest accepted text is slow to read, so the message stands for that side.
    with pytest.raises(ev.SizeLimitError, match=r"30,000,001, and the limit is 30,000,000$"):
        read(f"sep=,\n{HEADER}\n{ROW}\n" + "," * 29_999_995)


def test_a_sheet_of_over_5_million_cells_is_refused(tmp_path):
    # The largest accepted sheet is slow to read, so the message stands for that side.
    book = openpyxl.Workbook()
    book.active.cell(row=5001, column=1000, value=1)
    book.save(tmp_path / "lakes.xlsx")
    with pytest.raises(ev.SizeLimitError, match="5,001,000, and the limit is 5,000,000;"):
        ev.read_reservoirs(tmp_path / "lakes.xlsx")


def test_unmarked_utf_16_needs_70_per_cent_of_latin_letters(read):
    def text(greek):
        # The first 200 characters decide.
        return f"{HEADER}\n{'λ' * greek:x<200},100,2,1\n"

    assert read(text(59), "utf-16-le").names[0].count("λ") == 59
    with pytest.raises(ev.FileFormatError, match="binary data"):
        read(text(60), "utf-16-le")


@pytest.mark.parametrize(
    ("quiet", "warned"),
    [
        # Of 24 and of 22 letters in all, 16 match those of follows_target: 67 and 73 %.
        pytest.param("wstargetxyz", "wstargetx", id="70 % alike"),
        pytest.param("fo", "fol", id="three first letters"),
    ],
)
def test_an_ignored_column_that_resembles_an_absent_one(read, quiet, warned):
    assert read(f"{HEADER},{quiet}\n{ROW},1\n").excluded == ()
    with pytest.warns(ev.InputWarning, match="meant as follows_target"):
        read(f"{HEADER},{warned}\n{ROW},1\n")


def test_a_slip_in_a_synonym_counts_only_in_a_long_one(read):
    # The synonyms are "tilsig", with six letters, and "nedstrøms", with nine.
    assert read(f"{HEADER},tilsug\n{ROW},1\n").names == ("A",)
    with pytest.raises(ev.InputError, match="meant as discharge_to"):
        read(f"{HEADER},nedstrims\n{ROW},1\n")
