"""Stores what a release promises: its names and flags, its pickles, and the files it writes.

Run it once for each release, with that release installed:

    python -m scripts.store_release tests/stored/VERSION
"""

import contextlib
import hashlib
import json
import pickle
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import endvalue as ev
from scripts.public_interface import commands, names

# Every flag that bears on the numbers. `balanced` is left out, since its logarithms may round
# differently from one processor to the next.
FLAG_SETS = (
    "",
    "--smoothing 2",
    "--method equal",
    "--snow-level 0.25 --price-level 0 --inflow-level 0",
    "--depletion-start 42 --depletion-end 16",
    "--start-threshold 30 --end-threshold 20",
    "--depletion-curve end",
    "--regulation computed --include-buffers",
    "--layer-value mean --area Fjord",
    "--layer-value lower --no-restrictions --repair",
)

DETD = b"""'','EGET',96,
2,0,52,
1,'Lake',101,100,0,
400,0.5,800,'S',1961,1990,
10,100,1.5,0,
500,1,
1,50,
30,'S',
2,2,0,
0,0,0,
2,2,2,
20,0,30,100,
10,0,0,
2,'Pond',102,100,0,
30,0.5,60,'S',1961,1990,
12,100,0.25,0,
0,1,
1,50,
0,'S',
0,0,0,
0,0,0,
10,0,0,
"""


def layers_digest(flags: str) -> str:
    """The SHA-256 of the demo study's year, as the command writes it with these flags."""
    folder = ev.demo.FOLDER
    level = [] if "--snow-level" in flags else ["--snow-level", "1"]
    command = [sys.executable, "-m", "endvalue", "layers", folder / "reservoirs.csv", folder]
    command += ["--limits", folder / "limits.csv", "--week", "1-52", "--unit", "EUR/MWh"]
    done = subprocess.run([*command, *level, *flags.split()], capture_output=True, check=True)
    return hashlib.sha256(done.stdout).hexdigest()


def example() -> tuple[ev.Reservoirs, dict[str, ev.WaterValues]]:
    """The worked example of tests/cases, and an area with fewer points and awkward names."""
    reservoirs = ev.Reservoirs(
        ["A", "B", "=Øvre, 1", "0418"],
        [100, 100, 40, 10],
        [1, 1, 2, 0],
        [0.5, 1, 1, 1],
        area=["North", "North", "South", "South"],
        min_volume=[70, 0, 0, 0],
        max_limit=[100, 50, None, None],
    )
    return reservoirs, {
        "North": ev.WaterValues([50, 40, 30, 20, 10], unit="EUR/MWh"),
        "South": ev.WaterValues([60, 20, 5], unit="EUR/MWh"),
    }


def objects(scratch: Path) -> dict[str, Any]:
    """One of each kind that users can pickle."""
    reservoirs, water_values = example()
    batch = ev.disaggregate_weeks(reservoirs, water_values, [30, 31])
    theirs = batch.to_pandas().query("week == 30")
    theirs.loc[3, "size_mm3"] += 1
    (scratch / "HILL.DETD").write_bytes(DETD)
    (scratch / "FLAT.DETD").write_bytes(DETD.replace(b"400,", b"0,").replace(b"30,0.5", b"0,0.5"))
    try:
        ev.read_reservoirs(scratch / "FLAT.DETD")
    except ev.InputError as error:
        no_reservoirs = type(error)("no reservoirs")
    kinds = [getattr(ev, name) for name in ev.__all__ if name.endswith(("Error", "Warning"))]
    callback = ev.adapters.pypsa.extra_functionality
    return {
        "batch": batch,
        "verification": ev.verify(reservoirs, water_values, [30]),
        "comparison": ev.compare_layers(batch, theirs),
        "detd": ev.read_detd(scratch / "HILL.DETD"),
        "explanation": batch.at_week(30).explain({"A": 85}),
        "summary": ev.adapters.model_file.Summary(2, 7, "max"),
        "callback": callback(
            reservoirs.select("North"),
            water_values["North"],
            first_year=2026,
            names={"A": "Upper"},
            weight=0.5,
            seasons=ev.Seasons(42, 16),
        ),
        "errors": [kind("a message") for kind in kinds],
        "problems": ev.InputError("two faults", ["first", "second"]),
        "no_reservoirs": no_reservoirs,
    }


# Water is short in every week and the dearer step is never used up, so all water is worth 40.
FIT_TABLES = {
    "inflow.csv": "year,week,inflow (GWh),unregulated (GWh)\n"
    + "".join(f"{year},{week},{year - 2016},1\n" for year in (2023, 2024) for week in range(1, 53)),
    "demand.csv": "week,demand (GWh)\n" + "".join(f"{week},25\n" for week in range(1, 53)),
    "supply.csv": "supply (GWh),cost (EUR/MWh)\n10,10\n20,40\n",
}
FIT_FLAGS = (
    "inflow.csv --demand demand.csv --supply supply.csv --shortage-cost 300 --storage 100 "
    "--capacity 300 --inflow-levels 2 --points 5 --grid 20"
)


def fitted_objects(scratch: Path) -> dict[str, Any]:
    """A small fit, and what goes into it and comes out of it. Its tables are left in `scratch`."""
    for name, text in FIT_TABLES.items():
        (scratch / name).write_text(text)
    history = ev.read_history(
        scratch / "inflow.csv", demand=scratch / "demand.csv", supply=scratch / "supply.csv"
    )
    market = ev.Market(
        demand=history.demand, supply=history.supply, cost=history.cost, shortage_cost=300
    )
    model = ev.fit_water_values(
        history.inflow,
        market,
        storage=100,
        capacity=300,
        unit=history.unit,
        unregulated=history.unregulated,
        years=history.years,
        inflow_levels=2,
        points=5,
        grid=20,
    )
    return {"history": history, "market": market, "model": model, "simulation": model.simulate()}


def store_pickles(folder: Path, things: dict[str, Any]) -> None:
    for name, thing in things.items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(thing, protocol=4))


def store_fit(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        store_pickles(folder, fitted_objects(Path(scratch)))
        for suffix in ("csv", "xlsx", "npz"):
            command = [sys.executable, "-m", "endvalue", "fit", *FIT_FLAGS.split()]
            output = folder.resolve() / f"fitted.{suffix}"
            subprocess.run([*command, "-o", output], cwd=scratch, capture_output=True, check=True)


def store_calibration(folder: Path) -> None:
    """The demo's record, its calibrated model, and layers that are made from both."""
    # A history's remarks name its files, and must not tell where the package is installed.
    with contextlib.chdir(ev.demo.FOLDER):
        record = ev.read_history(
            stored="record.csv", production="record.csv", prices="prices.csv", area="Fjell"
        )
    reservoirs = ev.demo.study()[0].select("Fjell")
    model = ev.calibrate_water_values(record, reservoirs=reservoirs)
    store_pickles(folder, {"record": record, "calibrated": model})
    ev.write_model(folder / "calibrated.npz", model)
    end = ev.disaggregate(reservoirs, model, record.last_week, recent=record)
    ev.write_layers(folder / "calibrated.parquet", end)


def store(folder: Path) -> None:
    folder.mkdir()
    digests = {flags: layers_digest(flags) for flags in FLAG_SETS}
    for name, content in (("names", names()), ("commands", commands()), ("digests", digests)):
        lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items()]
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    with tempfile.TemporaryDirectory() as scratch:
        made = objects(Path(scratch))
    store_pickles(folder, made)
    for suffix in ("csv", "parquet", "xlsx"):
        ev.write_layers(folder / f"layers.{suffix}", made["batch"])
    store_fit(folder)
    store_calibration(folder)
    for study_file in ev.demo.FOLDER.glob("*.toml"):
        shutil.copy(study_file, folder)


if __name__ == "__main__":
    store(Path(sys.argv[1]))
