"""The reservoirs and water values that are timed."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import endvalue as ev
from endvalue._base.arrays import Floats

SHARED = Path(__file__).resolve().parents[3] / "shared" / "data"
COUNT, WEEKS, POINTS = 780, 156, 51
SCENARIOS, DEPLETION_WEEK = 1000, 10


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


def streamer(reservoirs: ev.Reservoirs, weeks: int) -> Callable[[], Iterator[ev.EndValues]]:
    """A call that starts a new stream of so many weeks."""
    values = dict.fromkeys(reservoirs.area_names, water_values())
    return lambda: ev.iter_weeks(reservoirs, values, range(1, weeks + 1))


def scenarios() -> tuple[ev.EndValues, Floats]:
    """One week of the country as one area, and end volumes as [scenario, reservoir]."""
    end = ev.disaggregate(country()[0].as_one_area(), water_values(), DEPLETION_WEEK)
    return end, np.random.default_rng(2).random((SCENARIOS, COUNT)) * end.max_volume


def write_country(folder: Path) -> list[object]:
    """Write `country()` and its water values as files, and return the command's arguments."""
    from endvalue._saved.tables import write_table

    reservoirs = country()[0]
    figures = ("area", "max_volume", "energy_equivalent", "annual_inflow")
    columns = {"name": reservoirs.names} | {name: getattr(reservoirs, name) for name in figures}
    write_table(folder / "reservoirs.csv", columns)

    lower, upper = np.transpose([reservoirs.limits(week) for week in range(1, 53)], (1, 2, 0))
    limited = (lower > 0).any(axis=1) | (upper.min(axis=1) < reservoirs.max_volume)
    limits = {
        "name": np.repeat(np.array(reservoirs.names)[limited], 52),
        "week": np.tile(np.arange(1, 53), limited.sum()),
        "min_volume": lower[limited].ravel(),
        "max_limit": upper[limited].ravel(),
    }
    write_table(folder / "limits.csv", limits)

    for area in reservoirs.area_names:
        ev.write_vverd(folder / f"{area}.SAMK", water_values(WEEKS))
    options = ["--limits", folder / "limits.csv", "--unit", "EUR/MWh"]
    return [folder / "reservoirs.csv", folder, *options]


def area_files() -> list[object]:
    """The command's arguments for the files of a real area, or else for the demo study's."""
    options = ["--unit", "EUR/MWh", "--snow-level", 1]
    if not SHARED.is_dir():
        return [ev.demo.FOLDER / "reservoirs.csv", ev.demo.FOLDER, *options]
    return [SHARED / "detd" / "TELEMARK.DETD", SHARED / "vverd" / "TELEMARK.SAMK", *options]
