"""With `equal`, A has two layers of 50 Mm³, worth 30 and 10 EUR/MWh × 2,000 MWh/Mm³."""

from pathlib import Path

import openpyxl
import pytest

from command_line import CURVE, call, clean_run, refusal, rows_of, write


@pytest.fixture
def line(lakes):
    return "value", *lakes, "-w", 30, "--method", "equal", "--volumes", "today.csv"


def test_the_chain_and_the_total(line):
    write(today="name,volume\nB,10\nA,60\n")
    shown = clean_run(*line, "-o", "worth.csv").stdout.splitlines()
    assert "EUR/MWh" in shown[3]
    assert shown[4].split() == ["A", "60.0", "60.0", "1", "100.0", "10.00", "20,000", "3,200,000"]
    assert shown[6].split() == ["Total", "70.0", "3,500,000"]
    assert Path("worth.csv").read_text().splitlines() == [
        "area,reservoir,volume_mm3,filling,layer,area_filling,value_per_mwh,value_per_mm3,"
        "total_value",
        ",A,60.0,0.6,1,1.0,10.0,20000.0,3200000.0",
        ",B,10.0,0.2,0,0.5,30.0,30000.0,300000.0",
    ]
    assert clean_run(*line, "-o", "-").stdout == Path("worth.csv").read_text()
    again = clean_run(*line[:-1], "worth.csv", "--rename", "reservoir=name")
    assert again.stdout.splitlines() == shown
    clean_run(*line, "-o", "worth.xlsx")
    assert openpyxl.load_workbook("worth.xlsx").active["I2"].value == 3_200_000


@pytest.mark.parametrize(
    "today",
    [
        "name,filling\nA,0.6\nB,0.2\n",
        "name,filling\nA,60\nB,20\n",
        "name,filling\nA,60 %\nB,20%\n",
        "name;filling (%)\na;60,0\nb;20,0\n",
        "name,filling (fraction)\nA,0.6\nB,0.2\n",
        "name,volume (1000 m3)\nA,60000\nB,10000\n",
        "name,volume (GWh)\nA,120\nB,10\n",
        "name,volume,filling\nA,60,\nB,,0.2\n",
        "name,volume,filling (%)\nA,60,60.4\nB,10,20\n",
        "Magasin;Fyllingsgrad (%)\nA;60\nB;20\n",
    ],
)
def test_ways_to_write_today(line, today):
    write(today=today)
    rows = rows_of(clean_run(*line, "-o", "-").stdout)
    assert [float(row["volume_mm3"]) for row in rows] == pytest.approx([60, 10])


@pytest.mark.parametrize(
    ("today", "message"),
    [
        ("name,filling\nA,85\nB,0.5\n", "may be per cent or fractions"),
        ("name,filling\nA,1.02\n", "may be per cent or fractions"),
        ("name,filling\nA,85%\nB,0.5\n", "may be per cent or fractions"),
        ("name,filling (fraction)\nA,85\n", "line 2: 'A' has the filling 8500 %"),
        ("name,filling (Mm3)\nA,85\n", "found the unit 'Mm3'"),
        ("name,volume (%)\nA,85\n", "cannot convert"),
        ("name,volume\nA,60\nB,51\n", "line 3: 'B' holds 0 to 50 Mm3"),
        ("name,volume\nA,\n", "neither a volume nor a filling"),
        ("name,volume\nA,1\na,2\n", "is on line 2 too"),
        ("name,volume\nAa,1\n", "no reservoir 'Aa'; did you mean 'A'?"),
        ("name,volume,filling\nA,60,0.7\n", "which is not 70 %"),
        ("name,stock\nA,60\n", "--rename HEADING=volume"),
    ],
)
def test_doubtful_tables_are_refused(line, today, message):
    write(today=today)
    assert message in refusal(*line)


def test_the_advice_settles_it(line):
    write(today="name,filling (%)\nA,85\nB,0.5\n")
    assert [row["volume_mm3"] for row in rows_of(clean_run(*line, "-o", "-").stdout)] == [
        "85.0",
        "0.25",
    ]
    write(today="name,stock\nA,60\n")
    assert "3,200,000" in clean_run(*line, "--rename", "stock=volume").stdout


def test_excels_per_cent_cells_are_not_taken_for_small_fillings(line):
    book = openpyxl.Workbook()
    book.active.append(["name", "filling (%)"])
    book.active.append(["A", 0.6])
    book.active["B2"].number_format = "0%"
    book.save("today.xlsx")
    assert "'filling (fraction)'" in refusal(*line[:-1], "today.xlsx")
    book.active["B1"] = "filling (fraction)"
    book.save("today.xlsx")
    assert "3,200,000" in clean_run(*line[:-1], "today.xlsx").stdout


def test_areas_buffers_and_limits(line):
    write(
        lakes="name,area,max_volume,energy_equivalent,regulation,min_volume,max_limit,"
        "follows_target\nA,N,100,2,1,20,80,0\nA,S,100,2,1,20,80,0\nC,N,5,1,1,0,,1\n",
        curve="area,fill,value (EUR/MWh)\nN,0,50\nN,100,10\nS,0,50\nS,100,10\n",
        today="name,volume\nA,10\n",
    )
    assert "'A' can mean 'N/A', 'S/A'; add a column area" in refusal(*line)
    write(today="area,name,volume\nn,A,10\nS,A,90\nN,C,1\n")
    done = call(*line)
    assert "below min" in done.stdout.splitlines()[4]
    assert "above max" in done.stdout.splitlines()[5]
    assert "--include-buffers" in done.stderr
    assert "3 of 3 reservoirs" in clean_run(*line, "--include-buffers").stdout
    write(curve=CURVE)
    assert "S/A" in clean_run(*line, "--one-area", "--include-buffers").stdout
    done = clean_run(*line, "--area", "S")
    assert ("1 of 1 reservoir" in done.stdout, "left out: 'A', 'C'" in done.stderr) == (True, True)


def test_neither_today_nor_saved_layers_are_overwritten(line, lakes):
    write(today="name,volume\nA,60\n")
    clean_run("layers", *lakes, "-w", 30, "-o", "layers.csv")
    assert "holds layers" in refusal(*line, "-o", "layers.csv")
    assert "one of the input files" in refusal(*line, "-o", "today.csv")
