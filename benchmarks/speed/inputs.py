"""The reservoirs and water values that are timed."""

from pathlib import Path

import numpy as np

import endvalue as ev

SHARED = Path(__file__).resolve().parents[3] / "shared" / "data"
COUNT, WEEKS, POINTS = 780, 156, 51


def country() -> tuple[ev.Reservoirs, str]:
    """780 reservoirs in five areas with weekly limits, and where they came from."""
    nve = SHARED / "nve"
    if nve.is_dir():
        return ev.read_reservoirs(nve / "reservoirs.csv", limits=nve / "limits.csv"), "NVE's"
    rng = np.random.default_rng(0)
    volume = rng.lognormal(3, 1.7, COUNT)
    summer = np.interp(np.arange(1, 53), [17, 26, 36, 40], [0, 1, 1, 0])[:, None]
    reservoirs = ev.Reservoirs(
        [f"R{i}" for i in range(COUNT)],
        volume,
        rng.uniform(0.05, 3, COUNT),
        annual_inflow=volume / rng.lognormal(-1, 1.5, COUNT),
        area=[f"A{i % 5}" for i in range(COUNT)],
        min_volume=summer * volume * rng.uniform(0.3, 0.9, COUNT) * (rng.random(COUNT) < 0.1),
    )
    return reservoirs, "generated"


def resized(reservoirs: ev.Reservoirs, count: int) -> ev.Reservoirs:
    """One area of `count` reservoirs. Repeats get another inflow, since ties sort too easily."""
    rows = np.arange(count) % len(reservoirs)
    jitter = np.random.default_rng(1).uniform(0.8, 1.25, count)
    jitter[: len(reservoirs)] = 1
    return ev.Reservoirs(
        [f"R{i}" for i in range(count)],
        reservoirs.max_volume[rows],
        reservoirs.energy_equivalent[rows],
        annual_inflow=reservoirs.annual_inflow[rows] * jitter,
        min_volume=reservoirs.min_volume[..., rows],
        max_limit=reservoirs.max_limit[..., rows],
    )


def water_values(weeks: int = 10 * WEEKS) -> ev.WaterValues:
    """Curves that differ every week, and cross the thresholds at ever different fillings."""
    week, filling = np.ix_(np.arange(1, weeks + 1), np.linspace(0, 1, POINTS))
    usual = np.interp(week, [18, 40], [0.2, 0.8], period=52) + 0.05 * np.sin(week / 9)
    return ev.WaterValues(25 * np.exp(-3 * (filling - usual)) * (1 - filling**8), unit="EUR/MWh")


def real_area() -> tuple[ev.Reservoirs, ev.WaterValues]:
    """The largest DETD area with its buffers, or a generated stand-in."""
    if not SHARED.is_dir():
        return resized(country()[0], 130), water_values()
    return (
        ev.read_reservoirs(SHARED / "detd" / "SORLAND.DETD", include_buffers=True),
        ev.read_water_values(SHARED / "vverd" / "TELEMARK.SAMK", unit="EUR/MWh"),
    )
