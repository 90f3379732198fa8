"""Fit now and then, and run every day."""

import errno
import functools
import shutil
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import endvalue as ev
from command_line import call, clean_run, refusal, rows_of, write

STUDY = "--config", "fitted.toml"
SMALL = "--grid", 50, "--points", 11
FJORD_MARKET = 'demand = "demand.csv"\nsupply = "supply.csv"\nshortage_cost = 300\n'
FJORD_CURVES = 'water_values = "Fjord.SAMK"\nunit = "EUR/MWh"\nsnow_level = 1\n'
TODAY = {"Storvatn": 0.72, "Midtvatn": 0.81, "Langvatn": 0.58}


@pytest.fixture(scope="module")
def fitted_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fitted")
    ev.demo.write(folder)
    clean_run("fit", "--config", folder / "fitted.toml", *SMALL)
    return folder


@pytest.fixture(autouse=True)
def _in_a_fitted_study(fitted_once, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(fitted_once, tmp_path / "study"))


@functools.cache
def python_models():
    """The demo's two areas, fitted without the command line or a file."""
    reservoirs, small = ev.demo.study()[0], {"grid": 50, "points": 11}
    fjell, fjord = ev.demo.history("Fjell"), ev.demo.history("Fjord", "demand")
    return {
        "Fjell": ev.fit_water_values(fjell, reservoirs=reservoirs.select("Fjell"), **small),
        "Fjord": ev.fit_water_values(
            fjord, reservoirs=reservoirs.select("Fjord"), shortage_cost=300, **small
        ),
    }


def read_recent():
    return {
        "Fjell": ev.read_history("inflow.csv", "prices.csv", area="Fjell"),
        "Fjord": ev.read_history("inflow.csv", area="Fjord"),
    }


def edit(old, new):
    text = Path("fitted.toml").read_text("utf-8")
    assert old in text
    Path("fitted.toml").write_text(text.replace(old, new, 1), "utf-8")


def assert_layers(arguments, expected):
    rows = rows_of(clean_run("layers", *arguments).stdout)
    assert_array_equal([float(row["size_mm3"]) for row in rows], expected.sizes.ravel())
    assert_array_equal([float(row["value_per_mm3"]) for row in rows], expected.values.ravel())


def add_week(year, week):
    """A new row in each history table, with the figures of the same week six years earlier."""
    for table in (Path("inflow.csv"), Path("prices.csv")):
        start = f"{year - 6},{min(week, 52)},"
        row = next(line for line in table.read_text().splitlines() if line.startswith(start))
        with table.open("a") as file:
            print(f"{year},{week},{row.removeprefix(start)}", file=file)


def test_sixty_days_across_new_year_from_one_fit():
    """They run from 3 December 2026, through that year's week 53, to 31 January 2027."""
    write(today="name,filling (fraction)\n" + "".join(f"{x},{TODAY[x]}\n" for x in TODAY))
    reservoirs, saved = ev.demo.study()[0], Path("models/Fjell.npz").read_bytes()
    for week in range(31, 49):
        add_week(2026, week)
    recent, totals, levels = read_recent(), set(), set()
    for day in range(60):
        now = datetime(2026, 12, 3, 8) + timedelta(days=day)
        if now.weekday() == 0:
            add_week(*(now - timedelta(days=1)).isocalendar()[:2])
            recent = read_recent()
        week = ev.week_at(now, 2026)
        end = ev.disaggregate(reservoirs, python_models(), week, recent=recent, first_year=2026)
        worth = end.explain(fillings=TODAY)
        moment = "--at", f"{now:%d.%m.%Y %H:%M}"
        rows = rows_of(clean_run("value", *STUDY, *moment, "-o", "-").stdout)
        for column in ("value_per_mwh", "value_per_mm3", "total_value"):
            assert_array_equal([float(row[column]) for row in rows], worth[column])
        if now.weekday() == 0:
            assert_layers((*STUDY, *moment), end)
        totals.add(worth["total_value"].sum())
        levels.add(end.provenance["options"]["inflow_level"]["Fjord"])
    # The study's time stands still through the seven days of week 53.
    assert (len(totals), len(levels) > 5) == (54, True)
    assert (recent["Fjell"].last_year, recent["Fjell"].last_week) == (2027, 3)
    assert Path("models/Fjell.npz").read_bytes() == saved


def test_the_other_commands_run_from_the_models():
    assert "Passed" in clean_run("verify", *STUDY, "-w", "30,30.5").stdout
    clean_run("plot", *STUDY, "-w", 30, "--area", "Fjord", "--kind", "year", "-o", "year.svg")
    assert "Langvatn" in Path("year.svg").read_text("utf-8")
    names = ev.demo.study()[0].included.select("Fjord").names
    columns = [f"v{number}" for number in range(len(names))]
    write(columns="reservoir,column\n" + "".join(map("{},{}\n".format, names, columns)))
    Path("m.lp").write_text(
        f"Maximize\n obj: x\nSubject To\n c: x + {' + '.join(columns)} = 9\nEnd"
    )
    line = "attach", "m.lp", *STUDY, "-w", 30, "--area", "Fjord", "--columns", "columns.csv"
    clean_run(*line, "-o", "direct.lp")
    clean_run("layers", *STUDY, "-w", 30, "-o", "saved.parquet")
    clean_run(*line, "--layers", "saved.parquet", "-o", "saved.lp")
    assert Path("direct.lp").read_text() == Path("saved.lp").read_text()
    add_week(2026, 31)
    assert "the hash of inflow.csv, prices.csv" in (
        call("value", *STUDY, "--layers", "saved.parquet").stderr
    )


def test_a_model_by_flags_alone():
    history = "--inflow", "inflow.csv", "--prices", "prices.csv"
    lakes = "reservoirs.csv", "--limits", "limits.csv", "--area", "fjell"
    done = clean_run("fit", *history, "--reservoirs", *lakes, *SMALL, "-o", "one.npz")
    assert ("Flags" in done.stdout, done.stderr.endswith("wrote one.npz\n")) == (False, True)
    fjell, model = ev.demo.study()[0].select("Fjell"), python_models()["Fjell"]
    expected = ev.disaggregate(fjell, model, 32, recent=ev.demo.history())
    assert_layers((*lakes, "one.npz", *history, "-w", 32), expected)
    assert "(--prices)" in refusal("layers", *lakes, "one.npz", "-w", 32)

    without_limits = "layers", "reservoirs.csv", "one.npz", *history, "-w", 32, "--area"
    assert "limits differ from the fit's" in call(*without_limits, "Fjell").stderr
    clean_run(*without_limits, "Fjell", "--no-check-limits")
    assert "made for the area 'Fjell'" in refusal(*without_limits, "Fjord")


def test_a_stale_history_warns_until_it_is_accepted():
    assert "--no-check-recent" in call("layers", *STUDY, "-w", 50).stderr
    done = clean_run("layers", *STUDY, "-w", 50, "--no-check-recent")
    assert "Fjell: levels from the history, which ends with week 30 of 2026" in done.stderr


def test_emps_curves_stand_beside_a_model():
    edit(FJORD_MARKET, FJORD_CURVES)
    shutil.rmtree("models")
    assert "endvalue fit --config fitted.toml" in refusal("layers", *STUDY, "-w", 30)
    assert "Fjord has curves" in clean_run("fit", *STUDY, *SMALL).stderr
    assert [path.name for path in Path("models").iterdir()] == ["Fjell.npz"]
    reservoirs, curves = ev.demo.study()
    expected = ev.disaggregate_weeks(
        reservoirs,
        {"Fjell": python_models()["Fjell"], "Fjord": curves["Fjord"]},
        [30, 43],
        snow_level=1,
        recent={"Fjell": ev.demo.history()},
    )
    assert_layers((*STUDY, "-w", "30,43"), expected)
    assert "Passed" in clean_run("verify", *STUDY, "-w", 30).stdout
    # The curves' levels may stand at the top, where they leave the model to its history.
    edit("snow_level = 1\n", "")
    edit("first_year", "snow_level = 1\nprice_level = 0\nfirst_year")
    assert_layers((*STUDY, "-w", "30,43"), expected)


def test_an_area_has_its_own_file_size_and_seasons():
    own = 'water_values = "own.npz"\nstorage = 900\ncapacity = 250\ninflow_levels = 2\n'
    edit(FJORD_MARKET, FJORD_MARKET + own)
    edit("[areas.Fjell]\n", "[areas.Fjell]\ndepletion_end = 24\n")
    clean_run("fit", *STUDY, *SMALL)
    model = ev.read_model("own.npz")
    assert (model.area, model.storage, model.capacity, model.inflow_levels) == (
        "Fjord",
        900,
        250,
        2,
    )
    fjell, model = ev.demo.study()[0].select("Fjell"), python_models()["Fjell"]
    seasons = model.seasons(40, 24)
    expected = ev.disaggregate(fjell, model, 22, recent=ev.demo.history(), seasons=seasons)
    assert_layers((*STUDY, "--area", "Fjell", "-w", 22), expected)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("shortage_cost = 300", "shortage_cost = 300\nmax_iterations = 1", "area Fjord: "),
        ('"supply.csv"', '"lost.csv"', "area Fjord: lost.csv"),
        ("shortage_cost = 300", 'shortage_cost = 300\nwater_values = "today.csv/a.npz"', "cannot"),
        ("[areas.Fjord]", "[areas.Fjor]", "unknown area 'Fjor'; did you mean 'Fjord'?"),
        ('"models"', '"models/Fjell.npz"', "each model is of one area"),
    ],
)
def test_all_models_are_saved_or_none(old, new, message):
    before = {path: path.read_bytes() for path in Path("models").iterdir()}
    edit(old, new)
    assert message in refusal("fit", *STUDY, "--grid", 20)
    assert {path: path.read_bytes() for path in Path("models").iterdir()} == before


def test_a_folder_and_one_picture_for_several_areas():
    clean_run("fit", *STUDY, *SMALL, "-o", "new/place", "--picture", "both.svg")
    assert Path("new/place/Fjord.npz").read_bytes() == Path("models/Fjord.npz").read_bytes()
    picture = Path("both.svg").read_text("utf-8")
    assert ("Fjell: Filling" in picture, "Fjord: Filling" in picture) == (True, True)


def test_history_that_only_the_fit_can_see_is_pointed_out():
    edit('inflow = "inflow.csv"', '[fit]\ninflow = "inflow.csv"')
    assert "move them above the first section" in refusal("layers", *STUDY, "-w", 30)


def test_a_missing_model_names_its_command():
    Path("models/Fjord.npz").unlink()
    assert "endvalue fit --config fitted.toml" in refusal("layers", *STUDY, "-w", 30)


@pytest.mark.parametrize("command", [("inspect",), ("layers", "-w", 30), ("fit",)])
def test_a_study_file_without_its_flag(command):
    assert "--config fitted.toml" in refusal(*command, "fitted.toml")


def test_recent_prices_need_not_have_the_years_of_the_inflow():
    def values():
        rows = rows_of(clean_run("layers", *STUDY, "-w", 30).stdout)
        return [float(row["value_per_mm3"]) for row in rows]

    expected = values()
    heading, *rows = Path("prices.csv").read_text().splitlines(keepends=True)
    write(prices=heading + "".join(rows[-90:]))
    assert_allclose(values(), expected, rtol=1e-9)


def test_one_inflow_for_two_areas_warns_until_each_names_it():
    rows = np.loadtxt("inflow.csv", delimiter=",", skiprows=1, usecols=(0, 1, 3))
    np.savetxt("one.csv", rows, "%g", ",", header="year,week,inflow (GWh)", comments="")
    edit('"inflow.csv"', '"one.csv"')
    edit("[areas.Fjell]\n", "[areas.Fjell]\ninflow_levels = 2\nprice_levels = 1\n")
    fit, daily = ("fit", *STUDY, *SMALL), ("layers", *STUDY, "-w", 30)
    for line in (fit, daily):
        assert "Fjell and Fjord get the same inflow" in call(*line).stderr
    for section in ("[areas.Fjell]\n", "[areas.Fjord]\n"):
        edit(section, section + 'inflow = "one.csv"\n')
    # The models still hold the warning of their fit.
    clean_run(*daily, "--no-check-doubts")
    clean_run(*fit)
    clean_run(*daily)
    assert "the same inflow" in call(*daily, "--inflow", "one.csv").stderr


def test_one_demand_for_two_areas_warns():
    write(load="week,demand (GWh)\n" + "".join(f"{week},30\n" for week in range(1, 53)))
    market = "--demand", "load.csv", "--supply", "supply.csv", "--shortage-cost", 300
    assert "get the same demand" in call("fit", *STUDY, *SMALL, *market).stderr


def test_a_history_is_refused_where_it_has_no_effect_and_never_overwritten():
    emps = "layers", "--config", "study.toml"
    assert "--inflow would have no effect" in refusal(*emps, "--inflow", "inflow.csv")
    assert "one of the input files" in refusal("layers", *STUDY, "-w", 30, "-o", "prices.csv")


def test_scaling_a_worked_curve(lakes):
    """The curve is 30 at half full, so a price of 45 there makes its 30 and 10 into 45 and 15."""
    line = "layers", *lakes, "-w", 30, "--method", "equal", "--scaled-to"
    done = clean_run(*line, "price=45, week=30, filling=0.5")
    assert "scaled by 1.5\n" in done.stderr
    rows = rows_of(done.stdout)
    assert [float(row["value_per_mm3"]) for row in rows] == [90_000, 30_000, 45_000, 15_000]
    assert "expected these three" in refusal(*line, "price=45")
    assert "expected such as price=62" in refusal(*line, "45")
    assert "expected numbers" in refusal(*line, "price=high,week=30,filling=0.5")


def test_scaling_by_area():
    edit(
        FJORD_MARKET,
        FJORD_CURVES + "scaled_to = { price = 50, week = 2026-07-23, filling = 0.5 }\n",
    )
    edit("# scaled_to", "scaled_to")
    clean_run("layers", *STUDY, "-w", 30, "-o", "scaled.parquet")
    result, (reservoirs, curves) = ev.read_layers("scaled.parquet"), ev.demo.study()
    recent = ev.demo.history()
    fjell = python_models()["Fjell"].scaled_to(62, week=30, filling=0.71, recent=recent)
    expected = ev.disaggregate(reservoirs.select("Fjell"), fjell, 30, recent=recent)
    assert_array_equal(result.select("Fjell")[0].values, expected.values)
    factor = 50 / curves["Fjord"].curve(30, snow_level=1)[25]
    plain = ev.disaggregate(reservoirs.select("Fjord"), curves["Fjord"], 30, snow_level=1)
    assert_allclose(result.select("Fjord")[0].values, factor * plain.values)
    assert "Fjord (factor=" in clean_run("inspect", "scaled.parquet").stdout
    assert "Passed" in clean_run("verify", *STUDY, "-w", 30).stdout


def test_the_same_study_in_other_units_gives_the_same_layers():
    """1 cent/kWh is 10 EUR/MWh, and 1 GWh a week is 1,000 / 168 MW."""
    expected = rows_of(clean_run("layers", *STUDY, "--area", "Fjell", "-w", "30,43").stdout)
    for name, old, new, factor in (
        ("inflow.csv", "GWh", "MW", 1000 / 168),
        ("prices.csv", "EUR/MWh", "cent/kWh", 0.1),
    ):
        heading = Path(name).read_text().partition("\n")[0].replace(old, new)
        table = np.loadtxt(name, delimiter=",", skiprows=1)
        table[:, 2:] *= factor
        np.savetxt(name, table, "%.17g", ",", header=heading, comments="")
    for refit in (False, True):
        if refit:
            clean_run("fit", *STUDY, *SMALL, "--area", "Fjell")
        found = rows_of(clean_run("layers", *STUDY, "--area", "Fjell", "-w", "30,43").stdout)
        for column in ("size_mm3", "value_per_mm3"):
            ours, theirs = ([float(row[column]) for row in rows] for rows in (found, expected))
            assert_allclose(ours, theirs, rtol=1e-6, atol=1e-6)


def test_inspect_describes_a_model():
    shown = clean_run("inspect", "models/Fjell.npz").stdout
    parts = "Fitted model of Fjell", "EUR/MWh", "2014 to 2025", "price levels   6", "prices.csv"
    assert [part for part in parts if part not in shown] == []
    assert "a demand to meet" in clean_run("inspect", "models").stdout
    Path("cut.npz").write_bytes(Path("models/Fjell.npz").read_bytes()[:-100])
    assert "cut.npz" in refusal("inspect", "cut.npz")


@pytest.mark.parametrize("more", [(), ("--picture", "filling.svg")])
def test_a_full_disk_is_told_by_the_models_own_name(monkeypatch, more):
    def fail(path, content):
        raise OSError(errno.ENOSPC, "No space left on device", str(path))

    monkeypatch.setattr(Path, "write_bytes", fail)
    shown = refusal("fit", *STUDY, *SMALL, *more)
    assert f"{Path('models/Fjell.npz')}: cannot write it: No space" in shown
    assert (".endvalue" in shown, Path("filling.svg").exists()) == (False, False)


@pytest.mark.parametrize("maker", ["fit", "calibrate"])
def test_a_table_without_areas_is_that_of_the_chosen_area(maker):
    rows = [line.split(",") for line in Path("reservoirs.csv").read_text("utf-8").splitlines()]
    write(bare="".join(",".join([x[0], *x[2:]]) + "\n" for x in rows if x[1] != "Fjord"))
    tables = {"fit": 'inflow = "inflow.csv"\ngrid = 50'}.get(
        maker, 'stored = "record.csv"\nproduction = "record.csv"\nunseen = "none"'
    )
    shown = []
    for name in ("reservoirs", "bare"):
        Path("one.toml").write_text(
            f'reservoirs = "{name}.csv"\narea = "Fjell"\nwater_values = "{name}.npz"\n'
            f'[areas.Fjell]\nprices = "prices.csv"\n{tables}'
        )
        clean_run(maker, "--config", "one.toml")
        shown.append(clean_run("value", "--config", "one.toml", "-w", 30, "--volumes", "today.csv"))
    assert shown[0].stdout == shown[1].stdout
    assert "bare.csv names no area" in shown[1].stderr
    two = "--area", "Fjell", "--area", "Fjord"
    assert "no area 'Fjell'" in refusal(maker, "--config", "one.toml", *two)


def add_weeks(prices):
    with Path("inflow.csv").open("a") as inflow, Path("prices.csv").open("a") as table:
        for week, price in prices.items():
            inflow.write(f"2026,{week},41.5,19.2\n")
            table.write(f"2026,{week}{f',{price}' * 4}\n")


def test_week_53_counts_from_the_moment_that_it_ends():
    def worth(moment):
        rows = rows_of(clean_run("value", *STUDY, "--at", moment, "-o", "-").stdout)
        return float(rows[0]["value_per_mwh"])

    add_weeks(dict.fromkeys(range(31, 53), 40))
    moments = "2026-12-28", "2027-01-03T23:00", "2027-01-04", "2027-01-04T08:00"
    before = list(map(worth, moments))
    add_weeks({53: 70})
    after = list(map(worth, moments))
    assert after[:2] == before[:2]
    assert all(new > old + 0.5 for new, old in zip(after[2:], before[2:], strict=True))
    clean_run("fit", *STUDY, *SMALL)


def test_week_1_after_new_year_is_doubted():
    add_weeks(dict.fromkeys(range(31, 53), 40))
    assert "Is week 53 meant?" in call("value", *STUDY, "--week", 1).stderr
    clean_run("value", *STUDY, "--week", 53)
    clean_run("value", *STUDY, "--week", 1, "--no-check-recent")


def test_a_flag_accepts_an_anchor_on_the_end_of_a_curve():
    flags = "--week", 30, "--area", "Fjord", "--scaled-to", "price=62,week=30,filling=0.97"
    assert "an end of the curve" in call("value", *STUDY, *flags).stderr
    clean_run("value", *STUDY, *flags, "--no-check-limits")
