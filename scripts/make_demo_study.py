"""Writes the fictional study that ships in the package: python scripts/make_demo_study.py [FOLDER]

The water values follow a formula with a plausible shape. They come from no market model, and
have nothing to do with the history, which is drawn from a fixed seed.
"""

import math
import random
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import NormalDist
from typing import Any

import numpy as np

import endvalue as ev

RESERVOIRS = """\
name,area,max_volume,energy_equivalent,regulation,annual_inflow,follows_target,max_discharge,discharge_to
Storvatn,Fjell,900,1.9,,400,0,30,Midtvatn
Blåtjern,Fjell,60,1.6,,110,0,8,Midtvatn
Midtvatn,Fjell,240,1.1,0.6,860,0,55,Dalsjø
Snøvatn,Fjell,320,1.4,,290,0,20,Dalsjø
Dalsjø,Fjell,110,0.45,,1500,0,90,Inntaket
Inntaket,Fjell,2,0.15,,1540,1,95,
Ørnevatn,Fjell,150,2.1,,190,0,13,
Langvatn,Fjord,480,1.3,,340,0,25,Svartvatn
Bretjørn,Fjord,45,1.5,,150,0,10,Svartvatn
Svartvatn,Fjord,130,0.8,,720,0,45,Elvedam
Elvedam,Fjord,12,0.2,,900,0,55,
Reinsjø,Fjord,210,1.7,,260,0,18,Kvernvatn
Kvernvatn,Fjord,35,0.6,,400,0,25,
"""

LIMITS = """\
name,area,week,min_volume,max_limit
Midtvatn,Fjell,20,0,
Midtvatn,Fjell,26,140,
Midtvatn,Fjell,34,140,
Midtvatn,Fjell,37,0,
Dalsjø,Fjell,12,,110
Dalsjø,Fjell,16,,70
Dalsjø,Fjell,22,,70
Dalsjø,Fjell,26,,110
Svartvatn,Fjord,1,20,
Svartvatn,Fjord,52,20,
"""

SUPPLY = """\
area,name,supply (MW),cost (EUR/MWh)
Fjell,Wind,40,3
Fjell,Import at night,45,22
Fjell,Import by day,45,41
Fjell,Gas,40,75
Fjord,Wind,25,3
Fjord,Import at night,30,22
Fjord,Import by day,25,41
Fjord,Gas,25,75
"""

# GWh a year: about what the reservoirs' own inflow yields.
INFLOW = {"Fjell": 2290, "Fjord": 1410}
FJELL_STORAGE, FJORD_STORAGE = 2882.5, 1175.9
# Twelve whole years, and one that is under way.
HISTORY_WEEKS = [(2014 + n // 52, n % 52 + 1) for n in range(12 * 52 + 30)]


def snow_step(week: Any) -> Any:
    """The snow between one level and the next, as a share of the area's storage."""
    return np.interp(week, [16, 30, 42], [0.12, 0.0, 0.0], period=52)


def snow() -> tuple[str, str]:
    """Fjord's snow in 2026, somewhat above the normal of level 1, and what its levels stand for."""
    observed, curve = ["area,year,week,snow (GWh)"], ["area,week,snow_level,snow (GWh)"]
    for week in range(1, 53):
        step = FJORD_STORAGE * snow_step(week)
        observed.append(f"Fjord,2026,{week},{(2.1 + week / 80) * step:.1f}")
        curve += [f"Fjord,{week},{level},{(level + 1) * step:.1f}" for level in range(3)]
    return "\n".join([*observed, ""]), "\n".join([*curve, ""])


def water_values(normal_price: float) -> ev.WaterValues:
    """Water is worth `normal_price` at the week's usual filling, and less as spill threatens."""
    week, snow, filling = np.ix_(np.arange(1, 53), np.arange(3), np.linspace(0, 1, 51))
    usual = np.interp(week, [18, 40], [0.25, 0.85], period=52)
    spill_risk = np.interp(week, [1, 18, 40], [0.7, 1.0, 0.85], period=52)
    surplus = filling + (snow - 1) * snow_step(week) - usual
    table = normal_price * np.exp(-2.2 * surplus) * (1 - spill_risk * filling**10)
    # Rounded, so that the files do not depend on the platform's exp().
    return ev.WaterValues(table.round(2), unit="EUR/MWh")


def weather(seed: int, memory: float) -> Iterator[float]:
    """Standard normal figures, each of which keeps the share `memory` of the one before."""
    # Only random() is promised to give the same numbers in every version of Python.
    draws, state = random.Random(seed), 0.0
    while True:
        state = memory * state + math.sqrt(1 - memory**2) * NormalDist().inv_cdf(draws.random())
        yield state


def winter(week: int) -> float:
    """1 in late January, and -1 in late July."""
    return math.cos(2 * math.pi * (week - 4) / 52)


def history() -> tuple[str, str]:
    """Inflow with a snowmelt and autumn rain, and prices that rise in winter and after drought."""
    shape = np.interp(np.arange(1, 53), [12, 17, 22, 30, 41, 50], [1, 3, 14, 5, 7, 2], period=52)
    inflow = ["year,week,Fjell (GWh),Fjord (GWh)"]
    prices = ["year,week," + ",".join(f"block_{n} (EUR/MWh)" for n in range(1, 5))]
    spells, fuel, showers, surplus = weather(1, 0.9), weather(2, 0.95), weather(3, 0), 0.0
    for year, week in HISTORY_WEEKS:
        wet = next(spells)
        surplus += 0.08 * (wet - surplus)
        usual = [total * shape[week - 1] / shape.sum() for total in INFLOW.values()]
        areas = [mean * math.exp(0.35 * wet + 0.2 * next(showers) - 0.08) for mean in usual]
        inflow.append(f"{year},{week}," + ",".join(f"{gwh:.1f}" for gwh in areas))
        price = 38 * math.exp(0.25 * winter(week) - 0.3 * surplus + 0.2 * next(fuel))
        blocks = (price * share for share in (0.8, 1.15, 1.0, 1.05))
        prices.append(f"{year},{week}," + ",".join(f"{block:.1f}" for block in blocks))
    return "\n".join([*inflow, ""]), "\n".join([*prices, ""])


def demand() -> str:
    """A quarter more than the inflow, with its peak in winter."""
    rows = ["week,Fjell (GWh),Fjord (GWh)"]
    for week in range(1, 53):
        areas = (1.25 * total / 52 * (1 + 0.25 * winter(week)) for total in INFLOW.values())
        rows.append(f"{week}," + ",".join(f"{gwh:.1f}" for gwh in areas))
    return "\n".join([*rows, ""])


def record(inflow_table: str) -> str:
    """How Fjell was run, by a rule of thumb: produce more in winter, and when fuller than usual."""
    rows = ["area,year,week,stored (GWh),production (GWh)"]
    stored, habits = 0.62 * FJELL_STORAGE, weather(4, 0.85)
    for line in inflow_table.splitlines()[1:]:
        year, week, inflow = (float(cell) for cell in line.split(",")[:3])
        usual = np.interp(week, [3, 16, 19, 27, 44], [0.63, 0.39, 0.39, 0.61, 0.76], period=52)
        planned = 0.85 * INFLOW["Fjell"] / 52 * (1 + 0.3 * winter(int(week)) + 0.1 * next(habits))
        production = round(planned + 0.15 * inflow + 0.025 * (stored - usual * FJELL_STORAGE), 1)
        stored = round(stored + inflow - production, 1)
        rows.append(f"Fjell,{year:.0f},{week:.0f},{stored:.1f},{production:.1f}")
    return "\n".join([*rows, ""])


def write(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    inflow, prices = history()
    observed_snow, snow_curve = snow()
    tables = {
        "snow": observed_snow,
        "snow_curve": snow_curve,
        "reservoirs": RESERVOIRS,
        "limits": LIMITS,
        "inflow": inflow,
        "prices": prices,
        "demand": demand(),
        "supply": SUPPLY,
        "record": record(inflow),
    }
    for name, text in tables.items():
        (folder / f"{name}.csv").write_bytes(text.encode())
    ev.write_vverd(folder / "Fjell.SAMK", water_values(38))
    ev.write_vverd(folder / "Fjord.SAMK", water_values(32))


if __name__ == "__main__":
    shipped = Path(__file__).parents[1] / "python" / "endvalue" / "demo" / "study"
    write(Path(sys.argv[1]) if sys.argv[1:] else shipped)
