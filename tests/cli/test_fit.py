import shlex
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import endvalue as ev
from command_line import call, clean_run, refusal, rows_of, write
from endvalue.cli.fit import _showing_progress

PRICES = ("inflow.csv", "--prices", "prices.csv", "--area", "Fjell", "--grid", 40)
DEMAND = ("--demand", "demand.csv", "--supply", "supply.csv", "--shortage-cost", 300)
AREA = ("--storage", 2800, "--capacity", 550)
LAKES = ("--reservoirs", "reservoirs.csv", "--limits", "limits.csv")


@pytest.fixture(autouse=True)
def _in_the_study(study, monkeypatch):
    monkeypatch.chdir(study)


def fit_in_python(**options):
    history = ev.demo.history()
    market = ev.Market(prices=history.prices)
    return ev.fit_water_values(history, market, unit="EUR/MWh", grid=40, **options)


def todays_flags(done):
    return shlex.split(done.stdout.splitlines()[-1])


def test_a_worked_calculation_in_mixed_units():
    # 10 GWh of inflow meets a demand of 25.2 (150 MW). The step at 10 gives 8.4 (50 MW), so the
    # step at 40 is always in use, and is what water replaces.
    weeks = range(1, 53)
    write(
        steady="year;week;inflow (MWh)\n" + "".join(f"2020;{week};10000\n" for week in weeks),
        load="week,demand (MW)\n" + "".join(f"{week},150\n" for week in weeks),
        steps="supply (MW),cost (NOK/MWh)\n100,40\n50,10\n",
    )
    market = "--demand", "load.csv", "--supply", "steps.csv", "--shortage-cost", 300
    area = "--storage", 100, "--capacity", 300, "--inflow-levels", 1
    done = clean_run("fit", "steady.csv", *market, *area, "-o", "values.csv")
    assert "520 GWh of inflow a year" in done.stdout
    values = ev.read_water_values("values.csv")
    assert values.unit == "NOK/MWh"
    assert values.curve(30)[25] == pytest.approx(40, abs=0.01)


@pytest.mark.parametrize(
    ("name", "more"),
    [("v.csv", ()), ("v.csv", ("--style", "nordic")), ("v.xlsx", ()), ("v.SAMK", ())],
)
def test_each_format_holds_the_fitted_values(name, more):
    levels = "--price-levels", 2, "--inflow-levels", 3, "--points", 7, "--discount-rate", 0.05
    clean_run("fit", *PRICES, *AREA, *levels, *more, "-o", name)
    model = fit_in_python(
        storage=2800, capacity=550, price_levels=2, inflow_levels=3, points=7, discount_rate=0.05
    )
    is_vverd = name.endswith("SAMK")
    values = ev.read_water_values(name, "EUR/MWh" if is_vverd else None)
    assert (values.unit, values.first_week, values.repeats) == ("EUR/MWh", 1, True)
    assert_allclose(values.table, model.water_values.table, rtol=1e-7 if is_vverd else 1e-15)


@pytest.mark.parametrize("market", [("--prices", "prices.csv"), DEMAND])
@pytest.mark.parametrize("name", ["v.csv", "v.SAMK"])
def test_layers_takes_the_file_and_the_printed_flags(market, name):
    done = clean_run("fit", "inflow.csv", *market, *LAKES, "--area", "fjord", "-o", name)
    assert "ends with week 30 of year 2026" in done.stdout
    inputs = "reservoirs.csv", name, "--limits", "limits.csv", "--area", "Fjord"
    rows = rows_of(clean_run("layers", *inputs, *todays_flags(done)).stdout)
    assert {(row["week"], row["area"]) for row in rows} == {("30", "Fjord")}
    clean_run("layers", *inputs, *todays_flags(done)[2:], "--week", 10)


def test_todays_level_follows_the_running_year():
    def level():
        return float(todays_flags(clean_run("fit", *PRICES, *AREA, "--price-levels", 3))[3])

    history = ev.demo.history()
    model = fit_in_python(storage=2800, capacity=550, price_levels=3)
    assert level() == pytest.approx(model.levels(**history.so_far())["price_level"], abs=5e-4)
    with Path("prices.csv").open("a") as prices, Path("inflow.csv").open("a") as inflow:
        for week in range(31, 45):
            print(f"2026,{week},200,200,200,200", file=prices)
            print(f"2026,{week},40,30", file=inflow)
    assert level() == 2


def test_filling_limits_by_week():
    write(band="week,min_filling (%),max_filling\n10,0,0.9\n30,40,\n40,0,\n")
    limits = "--filling-limits", "band.csv", "--min-filling", 0.1
    clean_run("fit", *PRICES, *AREA, *limits, "--price-levels", 1, "-o", "v.csv")
    lowest = np.interp(np.arange(1, 53), [10, 30, 40], [0, 0.4, 0]).clip(0.1)
    model = fit_in_python(
        storage=2800, capacity=550, price_levels=1, min_filling=lowest, max_filling=0.9
    )
    assert_array_equal(ev.read_water_values("v.csv").table, model.water_values.table)
    write(band="week,min_filling\n10,40\n")
    assert "a heading with (%)" in refusal("fit", *PRICES, *AREA, *limits)


def test_each_warning_is_settled_by_its_flag():
    lines = Path("prices.csv").read_text().splitlines()
    write(
        bare=Path("inflow.csv").read_text().replace(" (GWh)", ""),
        late="\n".join([lines[0].replace(" (EUR/MWh)", ""), *lines[53:]]),
    )
    arguments = "fit", "bare.csv", "--prices", "late.csv", "--area", "Fjell", "--grid", 40
    assert "--unit EUR/MWh" in refusal(*arguments, *AREA)
    arguments += ("--unit", "EUR/MWh", "--storage", 2.8, "--capacity", 550)
    advice = ("--years", "2015-2025"), ("--inflow-unit", "GWh"), ("--no-check-units",)
    warned = call(*arguments).stderr
    assert warned.count("warning:") == 3
    assert all(flag[0] in warned for flag in advice)
    done = clean_run(*arguments, *(word for flag in advice for word in flag))
    assert "years 2015 to 2025" in done.stdout


def test_sheets_of_one_workbook():
    book = openpyxl.Workbook()
    for title, name in (("A", "inflow"), ("B", "prices")):
        sheet = book.create_sheet(title)
        for line in Path(f"{name}.csv").read_text().splitlines():
            sheet.append(line.split(","))
    book.save("book.xlsx")
    arguments = "fit", "book.xlsx", "--prices", "book.xlsx", *PRICES[3:], *AREA
    assert "--history-sheet" in refusal(*arguments)
    done = clean_run(*arguments, "--sheet", "A", "--history-sheet", "prices=B")
    assert done.stdout == clean_run("fit", *PRICES, *AREA).stdout


def test_a_study_file_and_a_picture():
    Path("fit.toml").write_text(
        'reservoirs = "reservoirs.csv"\n[fit]\ninflow = "inflow.csv"\nprices = "prices.csv"\n'
        'area = "Fjell"\ngrid = 40\npicture = "filling.png"\n'
    )
    assert "2,882 GWh of storage" in clean_run("fit", "--config", "fit.toml").stdout
    assert Path("filling.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", ["inflow.csv", "./prices.csv", "reservoirs.csv", "limits.csv"])
def test_an_input_is_never_overwritten(name):
    before = Path(name).read_bytes()
    assert "one of the input files" in refusal("fit", *PRICES, *LAKES, "-o", name)
    assert Path(name).read_bytes() == before


@pytest.mark.parametrize("fault", [("--max-iterations", 1), ("--style", "french")])
def test_a_failed_run_leaves_both_outputs(fault):
    for name in ("v.csv", "p.png"):
        Path(name).write_text("old")
    refusal("fit", *PRICES, *AREA, *fault, "-o", "v.csv", "--picture", "p.png")
    assert Path("v.csv").read_text() == Path("p.png").read_text() == "old"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "found no INFLOW"),
        (("inflow.csv", *AREA), "either --prices, or --demand"),
        ((*PRICES, *DEMAND, *AREA), "either --prices, or --demand"),
        (("inflow.csv", *DEMAND[:4], *AREA), "--shortage-cost"),
        (PRICES, "either --storage"),
        ((*PRICES, *AREA[:2]), "needs --capacity"),
        ((*PRICES, *AREA, "--limits", "limits.csv"), "--filling-limits"),
        ((*PRICES[:3], *LAKES), "choose one with --area"),
        ((*PRICES, *AREA, "--area", "Fjord"), "one area"),
        ((*PRICES, *AREA, "--min-filling", 20), "shares from 0 to 1"),
        ((*PRICES, *AREA, "--years", "2020-2015"), "--years is"),
        ((*PRICES, *AREA, "--years", "2020", "--price-levels", 3), "too few years"),
        ((*PRICES, *AREA, "--unit", "NOK/MWh"), "mixed units"),
        ((*PRICES, *AREA, "-o", "v.parquet"), "expected a name that ends in"),
        (("prices.csv", "--prices", "inflow.csv", *PRICES[3:], *AREA), "EUR/MWh"),
    ],
)
def test_refusals(arguments, message):
    assert message in refusal("fit", *arguments)


def test_a_terminal_sees_progress(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with _showing_progress() as progress:
        model = fit_in_python(storage=2800, capacity=550, progress=progress)
    assert f"\rFitting: year {model.iterations}, " in capsys.readouterr().err


def test_real_files(shared):
    market = "--prices", shared / "prices/blocks.csv", "--unit", "EUR/MWh", "--years", "24-50"
    area = "--reservoirs", shared / "detd/TELEMARK.DETD"
    inflow = shared / "inflow/weekly_gwh.csv", "--inflow-unit", "GWh"
    done = clean_run("fit", *inflow, *market, *area, "--grid", 40, "-o", "v.SAMK")
    clean_run("layers", area[1], "v.SAMK", *todays_flags(done))
