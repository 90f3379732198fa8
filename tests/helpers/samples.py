"""Inputs and checks that several test modules share."""

import subprocess
import sys

import numpy as np

import endvalue as ev

DETD_AREAS = (
    *("FINNMARK", "HALLINGDAL", "HAUGESUND", "HELGELAND", "NORGEMIDT"),
    *("SORLAND", "SOROST", "SVARTISEN", "TELEMARK", "VESTSYD"),
)
CURVE = ev.WaterValues([15, 10, 8, 4, 0])


def pair(**changes):
    figures = {"max_volume": [120, 120], "energy_equivalent": [1, 1], "regulation": [0.5, 1]}
    return ev.Reservoirs(**({"names": ["A", "B"]} | figures | changes))


def many(count, seed=0):
    rng = np.random.default_rng(seed)
    volume = 10 ** rng.uniform(-1, 3, count)
    return ev.Reservoirs(
        [f"R{i}" for i in range(count)],
        volume,
        rng.uniform(0.1, 3, count),
        10 ** rng.uniform(-2, 1, count),
        min_volume=volume * rng.uniform(0, 0.4, (52, count)) * (rng.random(count) < 0.2),
    )


def telemark_values(shared):
    return ev.read_water_values(shared / "vverd" / "TELEMARK.SAMK", unit="EUR/MWh")


def run(*arguments, **options):
    """The command in a process of its own."""
    command = [sys.executable, "-m", "endvalue", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300, **options)
