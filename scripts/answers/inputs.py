"""The objects, files and functions that the cases name."""

import contextlib
import copy
import dataclasses
import datetime
import functools
import io
import os
import pickle
import shlex
import shutil
import subprocess
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import typer.main

import endvalue as ev
import endvalue.readers
from endvalue.adapters.windows import Schedule
from endvalue.cli.app import app
from scripts.answers.spoiling import spoil
from scripts.store_release import DETD

ROOT = Path(__file__).resolve().parents[2]
PACKAGE = Path(ev.__file__).parent
DATA = ROOT.parent / "shared" / "data"
SMALL = {"points": 6, "grid": 40, "inflow_levels": 3}
"""Keeps a fit quick, and gives it levels to choose between."""

TABLES = {
    "long.csv": "area,fill,value (EUR/MWh)\n"
    + "".join(f"{a},{f},{60 - f / 2}\n" for a in ("Fjell", "Fjord") for f in (0, 20, 50, 100)),
    "wide.csv": "week,100 %,50 %,0 %\n" + "".join(f"{w},5,20,{w + 30}\n" for w in range(1, 53)),
    "one-week.csv": "week,fill,value (EUR/MWh)\n30,0,60\n30,50,20\n30,100,5\n",
    "fillings.csv": "week,min_filling (%),max_filling (%)\n10,5,\n30,40,95\n45,10,90\n",
    "volumes.csv": "name,volume (Mm3)\nStorvatn,400\nMidtvatn,150\n",
    "bare.csv": "60,20,5\n61,21,6\n62,22,7\n",
    "columns.csv": "reservoir,column\nLangvatn,a\nBretjørn,b\nSvartvatn,c\nElvedam,d\nReinsjø,e\n"
    "Kvernvatn,f\n",
    "model.lp": "Minimize\n obj: 2 a + b + c + d + e + f\nSubject To\n water: a + b + c + d + e + f"
    " <= 500\nBounds\n a <= 480\n b <= 45\nEnd\n",
}


def namespace() -> dict[str, Any]:
    """Writes the files to the current folder, and gives the names."""
    ev.demo.write("study")
    shutil.copytree(ROOT / "tests/stored/0.2.0", "stored")
    shutil.copytree(ROOT / "tests/stored/0.1.0", "stored/first")
    if DATA.is_dir():
        Path("data").symlink_to(DATA)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        names = objects()
        write_files(names)
    names |= {"ev": ev, "np": np, "pd": pd, "copy": copy, "datetime": datetime}
    names |= {"replace": dataclasses.replace, "Seasons": ev.Seasons, "Schedule": Schedule}
    functions = [spoil, command, program, pickled, recent, limited, yearly, dated, emps, windows]
    functions += [noted, streamed, written, weekly, network, attached]
    return names | {function.__name__: function for function in functions}


def objects() -> dict[str, Any]:
    both, demo_curves = ev.demo.study()
    fjell, fjord = both.select("Fjell"), both.select("Fjord")
    curves = {area: x.replace(table=x.table[..., ::10]) for area, x in demo_curves.items()}
    history, demand = ev.demo.history(), ev.demo.history("Fjord", "demand")
    record = ev.demo.record()
    model = ev.fit_water_values(history, reservoirs=fjell, **SMALL)
    fjord_model = ev.fit_water_values(demand, reservoirs=fjord, shortage_cost=300, **SMALL)
    market = ev.Market(prices=history.prices, unit="EUR/MWh")
    bounds = {"min_filling": np.linspace(0, 0.4, 52), "max_filling": 0.9, "points": 11}
    bounded = ev.fit_water_values(history, reservoirs=fjell, grid=40, **bounds)
    return {
        "both": both,
        "fjell": fjell,
        "fjord": fjord,
        "curves": curves,
        "curve": ev.WaterValues([60, 30, 14, 11, 2], unit="EUR/MWh"),
        "history": history,
        "demand": demand,
        "record": record,
        "market": market,
        "inflow_frame": pd.DataFrame(history.inflow, index=history.years, columns=range(1, 53)),
        "model": model,
        "fjord_model": fjord_model,
        "bare_model": ev.fit_water_values(
            history.inflow.copy(), market, storage=2500, capacity=500, **SMALL
        ),
        "bounded": bounded,
        "scaled": model.scaled_to(62, week=30, filling=0.7, recent=history),
        "calibrated": ev.calibrate_water_values(
            record.select(range(2019, 2026)), reservoirs=fjell, points=6
        ),
        "models": {"Fjell": model, "Fjord": fjord_model},
        "mixed": {"Fjell": model, "Fjord": curves["Fjord"]},
        "histories": {"Fjell": history, "Fjord": demand},
        "end": ev.disaggregate(both, curves, 30, snow_level=1),
        "batch": ev.disaggregate_weeks(both, curves, "29-31", snow_level=1),
        "year": ev.disaggregate_weeks(fjord, curves, "1-52", snow_level=1, first_year=2026),
        "ahead": ev.disaggregate_weeks(fjell, model, "51-54", recent=history, first_year=2026),
    }


def write_files(names: dict[str, Any]) -> None:
    for folder in ("study/models", "study/calibrated", "saved"):
        Path(folder).mkdir()
    for area, model in names["models"].items():
        ev.write_model(f"study/models/{area}.npz", model)
    ev.write_model("study/calibrated/Fjell.npz", names["calibrated"])
    ev.write_vverd("saved/bounded.SAMK", names["bounded"].water_values)
    ev.write_model("saved/scaled.npz", names["scaled"])
    for name in ("end", "batch", "year", "ahead"):
        for suffix in ("csv", "parquet", "xlsx"):
            ev.write_layers(f"saved/{name}.{suffix}", names[name])
    for name, text in TABLES.items():
        Path(name).write_text(text, encoding="utf-8")
    Path("HILL.DETD").write_bytes(DETD)
    for name in ("inflow", "prices", "record"):
        table = pd.read_csv(f"study/{name}.csv")
        parts = {"short": table[-13:], "stale": table[-90:-40], "late": table[-200:]}
        for part, rows in parts.items():
            rows.to_csv(f"{part}-{name}.csv", index=False)
    dated("2019-12-20", "2021-01-20", "D", None, "inflow (GWh)").to_csv("daily.csv", index=False)
    hours = dated("2026-03-16", "2026-04-13", "h", "Europe/Oslo", "price (EUR/MWh)")
    hours.to_csv("hourly.csv", index=False)


@functools.cache
def root_command() -> Any:
    return typer.main.get_command(app)


def command(line: str, *more: str) -> dict[str, Any]:
    """Runs a command on the whole app, which is built once."""
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    code = None
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            root_command().main([*shlex.split(line), *more], "endvalue")
        except SystemExit as end:
            code = end.code
    stdout, stderr = (stream.buffer.getvalue().decode() for stream in (out, err))
    return {"exit": code or 0, "stdout": stdout, "stderr": stderr}


def program(line: str) -> dict[str, Any]:
    """Runs a command in a new process, where nothing has been imported before it."""
    words = [sys.executable, "-m", "endvalue", *shlex.split(line)]
    environment = os.environ | {"PYTHONPATH": str(PACKAGE.parent)}
    run = subprocess.run(words, capture_output=True, encoding="utf-8", env=environment, check=False)
    return {"exit": run.returncode, "stdout": run.stdout, "stderr": run.stderr}


def written(name: str, text: str) -> str:
    Path("in", name).write_text(text, encoding="utf-8")
    return f"in/{name}"


def pickled(value: Any) -> Any:
    return pickle.loads(pickle.dumps(value))


def noted(read: Any, *arguments: Any) -> Any:
    """What was read, and the notes on how."""
    with endvalue.readers.reading_notes() as notes:
        return read(*arguments), notes


def streamed(**arguments: Any) -> list[Any]:
    return list(ev.iter_weeks(**arguments))


@functools.cache
def recent(year: int, week: int, weeks: int = 13) -> ev.History:
    """Fjell's history as it stood after a week."""
    tables = [pd.read_csv(f"study/{name}.csv") for name in ("inflow", "prices")]
    last = (year - 2014) * 52 + week
    return ev.read_history(*(table[max(last - weeks, 0) : last] for table in tables), area="Fjell")


def limited(rows: int) -> ev.Reservoirs:
    """Two reservoirs with limits that differ in each of so many weeks."""
    lower = np.linspace([0, 10], [300, 40], rows)
    return ev.Reservoirs(["A", "B"], [900, 200], [2, 1], [2, 0.5], area="Fjell", min_volume=lower)


def yearly(weeks: int, first_week: int = 1, unit: str = "EUR/MWh") -> ev.WaterValues:
    """Curves that differ in each of so many weeks."""
    table = np.outer(np.linspace(1, 1.5, weeks), [60, 30, 12, 8, 1])
    return ev.WaterValues(table, first_week=first_week, unit=unit)


def dated(
    start: str, stop: str, step: str, zone: str | None, heading: str, style: str = ""
) -> pd.DataFrame:
    """A table by date. With a `style` for strftime, its dates are text."""
    times = pd.date_range(start, stop, freq=step, tz=zone)
    dates = times.strftime(style) if style else times
    return pd.DataFrame({"date": dates, heading: 20.0 + np.arange(len(times)) % 23})


def weekly(start: str, stop: str, heading: str) -> pd.DataFrame:
    """A table by ISO year and week, with week 53 where a year has one."""
    table = dated(start, stop, "W-MON", None, heading)
    return table.pop("date").dt.isocalendar()[["year", "week"]].join(table)


def emps(*kinds: str) -> str:
    """An EMPS folder with an area for each kind of DETD file."""
    contents = {
        "good": DETD,
        "alone": DETD,
        "dry": DETD.replace(b"400,", b"0,").replace(b"30,0.5", b"0,0.5"),
        "cut": DETD[:90],
        "old": DETD.replace(b"96,", b"95,", 1),
        "empty": b"",
    }
    for number, kind in enumerate(kinds):
        own_lakes = contents[kind].replace(b"Lake", b"Lake%d" % number)
        Path(f"in/{kind}{number}.DETD").write_bytes(own_lakes)
        if kind != "alone":
            shutil.copyfile("study/Fjell.SAMK", f"in/{kind}{number}.SAMK")
    return "in"


@functools.cache
def network(start: str | None, step: str = "D") -> Any:
    """Fjell in PyPSA, with 14 snapshots that each stand for a day."""
    import pypsa

    fjell = ev.demo.study()[0].select("Fjell").included
    days = pd.date_range(start, periods=14, freq=step) if start else pd.RangeIndex(14)
    grid = pypsa.Network(snapshots=days)
    grid.snapshot_weightings.loc[:, :] = 24.0
    grid.add("Bus", "grid")
    grid.add("Generator", "gas", bus="grid", p_nom=900, marginal_cost=40)
    units = {"bus": "grid", "carrier": "hydro", "p_nom": 100, "max_hours": fjell.energy * 10}
    grid.add("StorageUnit", list(fjell.names), inflow=30.0, **units)
    return grid


def windows(grid: Any, schedule: Schedule) -> list[ev.EndValues]:
    """The end values of three windows. Building PyPSA's problems would take a second."""
    return [schedule.for_window(grid, grid.snapshots[:stop]) for stop in (4, 7, 14)]


def attached(library: str, end: ev.EndValues, **options: Any) -> Any:
    """The objective of a small problem, with the end values in it."""
    adapter = getattr(ev.adapters, library)
    if library == "pypsa":
        grid = network("2026-07-13")
        problem = grid.optimize.create_model(include_objective_constant=False)
        adapter.extra_functionality(end, **options)(grid, grid.snapshots)
        return problem.objective.expression.coeffs.values
    import highspy

    problem = highspy.Highs()
    problem.silent()
    volumes = [problem.addVariable(ub=size, obj=1) for size in end.max_volume]
    adapter.attach(problem, end, volumes, **options)
    lp = problem.getLp()
    return [np.array(x) for x in (lp.col_cost_, lp.col_upper_, lp.a_matrix_.value_, lp.row_lower_)]
