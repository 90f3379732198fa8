import csv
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
    return ev.fit_water_values(history, grid=40, **options)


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
    done = clean_run("fit", "steady.csv", *market, *area, "-o", "values.npz")
    assert "520 GWh of inflow a year" in done.stdout
    values = ev.read_model("values.npz").water_values
    assert values.unit == "NOK/MWh"
    assert values.curve(30)[25] == pytest.approx(40, abs=0.01)


@pytest.mark.parametrize(
    ("name", "more"),
    [("v.csv", ()), ("v.csv", ("--style", "nordic")), ("v.xlsx", ()), ("v.SAMK", ())],
)
def test_each_format_holds_the_fitted_values(name, more):
    levels = "--price-levels", 2, "--inflow-levels", 3, "--points", 7, "--discount-rate", 0.05
    line = "fit", *PRICES, *AREA, *levels, *more, "-o", name
    warned = call(*line).stderr
    assert (warned.count("warning:"), "-o Fjell.npz" in warned) == (1, True)
    model = fit_in_python(
        storage=2800, capacity=550, price_levels=2, inflow_levels=3, points=7, discount_rate=0.05
    )
    is_vverd = name.endswith("SAMK")
    values = ev.read_water_values(name, "EUR/MWh" if is_vverd else None)
    values = values if is_vverd else values["Fjell"]
    assert (values.unit, values.first_week, values.repeats) == ("EUR/MWh", 1, True)
    assert_allclose(values.table, model.water_values.table, rtol=1e-7 if is_vverd else 1e-15)


def test_the_flags_for_a_vverd_file_bring_the_limits():
    small = "--grid", 40, "--points", 11, "--curves-only"
    done = clean_run(
        "fit", "inflow.csv", *DEMAND, *LAKES, "--area", "fjell", *small, "-o", "v.SAMK"
    )
    assert "ends with week 30 of year 2026" in done.stdout
    line = "layers", "reservoirs.csv", "v.SAMK", "--area", "Fjell", *todays_flags(done)
    rows = rows_of(clean_run(*line).stdout)
    # limits.csv gives Midtvatn a minimum of 140 Mm³ in week 30.
    assert next(row for row in rows if row["reservoir"] == "Midtvatn")["start_mm3"] == "140.0"
    # A script may name the limits itself as well, in any spelling.
    assert rows_of(clean_run(*line, "--limits", Path("limits.csv").resolve()).stdout) == rows


def test_the_flags_for_a_table_leave_the_limits_to_the_script():
    done = clean_run("fit", *PRICES, *LAKES, "--points", 11, "--curves-only", "-o", "v.csv")
    line = "layers", "reservoirs.csv", "v.csv", "--area", "Fjell", *todays_flags(done)
    assert "limits differ from the fit's" in call(*line).stderr
    clean_run(*line, "--limits", Path("limits.csv").rename("moved.csv"))


def test_a_fitted_table_knows_its_area_and_limits():
    done = clean_run("fit", *PRICES, *AREA, "--points", 5, "--curves-only", "-o", "v.csv")
    line = "layers", "reservoirs.csv", "v.csv", *todays_flags(done), "--area"
    assert "no water values for area 'Fjord'" in refusal(*line, "Fjord")
    assert "differ from the fit's" in call(*line, "Fjell").stderr


def test_the_printed_flags_follow_the_areas_seasons():
    text = Path("study.toml").read_text().replace("depletion_end = 18", "depletion_end = 24", 1)
    Path("study.toml").write_text(text)
    flags = todays_flags(clean_run("fit", "--config", "study.toml", "--grid", 40))
    model = fit_in_python(reservoirs=ev.demo.study()[0].select("Fjell"))
    assert flags[flags.index("--end-filling") + 1] == f"{model.seasons(40, 24).end_filling:.3f}"
    assert flags[flags.index("--depletion-end") + 1] == "24"


def test_several_files_their_own_area_name_and_a_gap():
    """Hourly prices of 40 in 2024 and 2025, which lack one hour, beside another area's of 90."""
    hours = np.arange("2024-01-01T00", "2025-12-29T00", dtype="datetime64[h]")
    rows = [f"{hour}:00,40,90\n" for hour in np.delete(hours, 1000).astype(str)]
    heading = "time,Oslo (EUR/MWh),Bergen (EUR/MWh)\n"
    write(spot_1=heading + "".join(rows[:9000]), spot_2=heading + "".join(rows[9000:]))
    line = "fit", "--inflow", "inflow.csv", *PRICES[3:], *AREA, "--years", "2024-2025"
    line += ("--price-levels", 1, "--history-area", "prices=Oslo")
    pattern = "--prices", "spot_*.csv"
    assert "--fill-gaps" in call(*line, *pattern).stderr
    assert "gaps" in refusal(*line, *pattern, "--fill-gaps", 0)
    clean_run(
        *line, "--prices", "spot_1.csv", "--prices", "spot_2.csv", "--fill-gaps", 1, "-o", "m"
    )
    model = ev.read_model("m/Fjell.npz")
    assert (model.area, model.years) == ("Fjell", (2024, 2025))
    assert_allclose(model.market.prices, 40)
    assert "one of the input files" in refusal(*line, *pattern, "-o", "spot_2.csv")
    daily = "layers", "reservoirs.csv", "m", "--area", "Fjell", "-w", 52, "--no-check-limits"
    clean_run(*daily, *pattern, "--history-area", "prices=Oslo", "--fill-gaps", 1)


def test_a_large_price_taker_is_confirmed_by_its_flag():
    rows = [f"{year},{week},300\n" for year in range(2014, 2026) for week in range(1, 53)]
    write(large="year,week,inflow (GWh)\n" + "".join(rows))
    line = "fit", "large.csv", *PRICES[1:], "--storage", 9000, "--capacity", 3500
    assert "--price-taker" in call(*line).stderr
    clean_run(*line, "--price-taker")


def test_todays_level_follows_the_running_year():
    def level(*more):
        return float(todays_flags(clean_run("fit", *PRICES, *AREA, "--price-levels", 3, *more))[3])

    history = ev.demo.history()
    model = fit_in_python(storage=2800, capacity=550, price_levels=3)
    assert level() == pytest.approx(model.levels(**history.so_far())["price_level"], abs=5e-4)
    with Path("prices.csv").open("a") as prices, Path("inflow.csv").open("a") as inflow:
        for week in range(31, 45):
            print(f"2026,{week},200,200,200,200", file=prices)
            print(f"2026,{week},40,30", file=inflow)
    assert "outside the fitted years" in call("fit", *PRICES, *AREA).stderr
    assert level("--no-check-units") == 2


def test_filling_limits_by_week():
    write(band="week,min_filling (%),max_filling\n10,0,0.9\n30,40,\n40,0,\n")
    limits = "--filling-limits", "band.csv", "--min-filling", 0.1
    clean_run("fit", *PRICES, *AREA, *limits, "--price-levels", 1, "-o", "v.npz")
    lowest = np.interp(np.arange(1, 53), [10, 30, 40], [0, 0.4, 0]).clip(0.1)
    model = fit_in_python(
        storage=2800, capacity=550, price_levels=1, min_filling=lowest, max_filling=0.9
    )
    assert_array_equal(ev.read_model("v.npz").grid_values, model.grid_values)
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
        ((*PRICES, *AREA, "--area", "Fjord", "-o", "models"), "cannot share a size"),
        ((*PRICES, *AREA, "--inflow", "inflow.csv"), "put the pattern in quotes"),
        ((*PRICES, *AREA, "--history-area", "price=Oslo"), "did you mean 'prices'?"),
        ((*PRICES, *AREA, "--points", 10001, "-o", "v.xlsx"), "rows: found 3,120,312"),
        ((*PRICES, *AREA, "-o", "-"), "expected a name that ends in"),
        ((*PRICES, *AREA, "--min-filling", 20), "shares from 0 to 1"),
        ((*PRICES, *AREA, "--years", "2020-2015"), "--years is"),
        ((*PRICES, *AREA, "--years", "2020-2021", "--price-levels", 3), "too few years"),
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
    done = clean_run("fit", *inflow, *market, *area, "--grid", 40, "--price-taker", "-o", "v.npz")

    with inflow[0].open() as file:
        rows = [row for row in csv.DictReader(file) if int(row["year"]) >= 24]
    yearly = sum(float(row["TELEMARK"]) for row in rows) / 27
    assert f"{yearly:,.0f} GWh of inflow a year" in done.stdout
    with market[1].open() as file:
        blocks = np.loadtxt(file, delimiter=",", skiprows=1)[:, 2:]
    model = ev.read_model("v.npz")
    assert (model.area, model.years) == ("TELEMARK", tuple(range(24, 51)))
    assert_array_equal(model.market.prices.ravel(), blocks.ravel())

    recent = "--inflow", *inflow, *market
    rows = rows_of(clean_run("layers", area[1], "v.npz", *recent, "-w", 52).stdout)
    assert len(rows) == 26 * 50
