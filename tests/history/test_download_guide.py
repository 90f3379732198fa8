"""Runs the first command of the guide to downloads, on files in the publishers' layouts."""

import datetime
import math
import shlex
from pathlib import Path

import endvalue as ev
from command_line import clean_run
from history.tables import moments, write

GUIDE = Path(__file__).parents[2] / "docs" / "how-to" / "read-downloads.md"
YEARS = range(2021, 2024)


def write_downloads(folder):
    rows = []
    for year in YEARS:
        days = moments(f"{year}-01-01", f"{year + 1}-01-01", days=1)
        prices, generation = [], []
        for day in days:
            start, winter = f"{day:%d/%m/%Y %H:%M:%S}", math.cos(day.timetuple().tm_yday / 58)
            prices.append([start, "BZN|NO2", 40 + 10 * winter])
            generation.append([start, "BZN|NO2", "Wind Onshore", 77])
            generation.append([start, "BZN|NO2", "Hydro Water Reservoir", 1000 + 200 * winter])
        header = "MTU (CET/CEST),Area,"
        write(folder / f"prices-{year}.csv", header + "Day-ahead Price (EUR/MWh)", prices)
        write(
            folder / f"generation-{year}.csv",
            header + "Production Type,Generation (MW)",
            generation,
        )
        for week in range(1, 53):
            filling = 0.6 - 0.1 * math.sin(2 * math.pi * week / 52)
            sunday = datetime.date.fromisocalendar(year, week, 7)
            rows += [[sunday, "EL", n, year, week, filling, 3 * n, 3 * n * filling] for n in (1, 2)]
    header = "dato_Id,omrType,omrnr,iso_aar,iso_uke,fyllingsgrad,kapasitet_TWh,fylling_TWh"
    write(folder / "reservoirs-nve.csv", header, rows)


def test_the_first_command(tmp_path, monkeypatch):
    write_downloads(tmp_path)
    monkeypatch.chdir(tmp_path)
    command = GUIDE.read_text(encoding="utf-8").split("```console")[1].split("```")[0]
    arguments = shlex.split(command.replace("\\\n", ""))[1:]
    # The years are all alike, so no model could beat their mean in one that it has not seen.
    done = clean_run(*arguments, "--unseen", "none")
    assert "omrnr" not in done.stderr
    model = ev.read_model("NO2.npz")
    assert (model.area, model.storage, model.unit) == ("NO2", 6000, "EUR/MWh")
