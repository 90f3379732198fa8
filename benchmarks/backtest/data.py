"""The real areas, in the groups that are reported, and their weather."""

import csv
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
WEEKS = 52

# The areas with an inflow series and more than 1 TWh, by falling storage.
LARGE = ("SORLAND", "TELEMARK", "HELGELAND", "SVARTISEN", "NORGEMIDT", "HAUGESUND")
# Smaller than 1 TWh or without a series of their own.
OTHERS = ("HALLINGDAL", "VESTSYD", "FINNMARK", "SOROST")
BORROWED_SERIES = {"HALLINGDAL": "TELEMARK", "VESTSYD": "HAUGESUND"}


def detd_path(data: Path, area: str) -> Path:
    return data / "detd" / f"{area}.DETD"


def read_weather(data: Path, area: str) -> Floats:
    """[year, week]: each week's inflow as a share of the mean year's."""
    column = BORROWED_SERIES.get(area, area)
    with (data / "inflow" / "weekly_gwh.csv").open(newline="") as file:
        series = np.array([float(row[column]) for row in csv.DictReader(file)]).reshape(-1, WEEKS)
    shares: Floats = series / series.sum(axis=1).mean()
    return shares


def read_prices(data: Path) -> tuple[slice, Floats]:
    """The weather years that have prices, and those as [year, week, block] in EUR/MWh."""
    rows = np.loadtxt(data / "prices" / "blocks.csv", delimiter=",", skiprows=1)
    years = slice(int(rows[0, 0]) - 1, int(rows[-1, 0]))
    return years, rows[:, 2:].reshape(-1, WEEKS, rows.shape[1] - 2)
