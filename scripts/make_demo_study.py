"""Writes the fictional study that ships in the package: python scripts/make_demo_study.py [FOLDER]

The water values follow a formula with a plausible shape. They come from no market model.
"""

import sys
from pathlib import Path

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


def water_values(normal_price: float) -> ev.WaterValues:
    """Water is worth `normal_price` at the week's usual filling, and less as spill threatens."""
    week, snow, filling = np.ix_(np.arange(1, 53), np.arange(3), np.linspace(0, 1, 51))
    usual = np.interp(week, [18, 40], [0.25, 0.85], period=52)
    snow_pack = np.interp(week, [16, 30, 42], [0.12, 0.0, 0.0], period=52)
    spill_risk = np.interp(week, [1, 18, 40], [0.7, 1.0, 0.85], period=52)
    surplus = filling + (snow - 1) * snow_pack - usual
    table = normal_price * np.exp(-2.2 * surplus) * (1 - spill_risk * filling**10)
    # Rounded, so that the files do not depend on the platform's exp().
    return ev.WaterValues(table.round(2), unit="EUR/MWh")


def write(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "reservoirs.csv").write_bytes(RESERVOIRS.encode())
    (folder / "limits.csv").write_bytes(LIMITS.encode())
    ev.write_vverd(folder / "Fjell.SAMK", water_values(38))
    ev.write_vverd(folder / "Fjord.SAMK", water_values(32))


if __name__ == "__main__":
    shipped = Path(__file__).parents[1] / "python" / "endvalue" / "demo" / "study"
    write(Path(sys.argv[1]) if sys.argv[1:] else shipped)
