"""Observed lakes against the fillings that each method's layers give them at the same energy."""

import csv
import datetime
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import endvalue as ev
from benchmarks.backtest.data import DATA, WEEKS, Floats, read_weather
from benchmarks.backtest.dynamic_program import water_values
from benchmarks.backtest.market import MARKETS
from benchmarks.backtest.report import table_head, table_row
from benchmarks.backtest.study import MAIN, SCENARIOS, UNIT, read_area, weekly_layers

# The other areas have one observed lake each, which leaves nothing to split.
AREAS = ("SORLAND", "TELEMARK", "HALLINGDAL")
METHODS = ("target", "balanced", "equal")
SEASONAL_MEAN = "Seasonal mean"

Misses = Mapping[str, Floats]
"""By method, [row, lake]: the filling that it gives less the observed one."""


class Record(NamedTuple):
    """An area's observed lakes, with a row for the end of each week."""

    names: Sequence[str]
    years: NDArray[np.int64]
    weeks: NDArray[np.int64]
    fillings: Floats
    """[row, lake], 0 to 1."""


def read_lakes(data: Path, area: str) -> Record:
    """Weeks in which one of the lakes has a gap are left out, since their sum is unknown."""
    with (data / "observed" / "lakes.csv").open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    columns = [column for column in rows[0] if column.startswith(f"{area}/")]
    rows = [row for row in rows if all(row[column] for column in columns)]
    years, weeks, _ = np.transpose(
        [datetime.date.fromisoformat(row["date"]).isocalendar() for row in rows]
    )
    fillings = np.array([[float(row[column]) for column in columns] for row in rows])
    names = [column.partition("/")[2] for column in columns]
    # A lake can stand above its highest regulated level, where the model has no volume.
    return Record(names, years, np.minimum(weeks, WEEKS), fillings.clip(0, 1))


def split(lakes: ev.EndValues, fillings: Floats) -> Floats:
    """[row, lake]: the fillings at which the layers hold the same energy as these `fillings`.

    The lakes fill their layers together from the bottom. Energy outside the layers' range leaves
    them at their limits.
    """
    energy = (fillings * lakes.max_volume) @ lakes.energy_equivalent
    edges = lakes.energy_equivalent @ lakes.targets
    volumes = np.column_stack([np.interp(energy, edges, own) for own in lakes.targets])
    shares: Floats = volumes / lakes.max_volume
    return shares


def seasonal_mean(record: Record) -> Floats:
    """[row, lake]: the mean filling of the same week in the other half of the years."""
    years = np.unique(record.years)
    early = record.years < years[len(years) // 2]
    return np.array(
        [
            record.fillings[(record.weeks == week) & (early != half)].mean(axis=0)
            for week, half in zip(record.weeks, early, strict=True)
        ]
    )


def compare(record: Record, reservoirs: ev.Reservoirs, values: ev.WaterValues) -> Misses:
    """`reservoirs` is the whole area, since the lakes alone would get other layers."""
    found = {}
    for method in METHODS:
        lakes = weekly_layers(method, reservoirs, values).only(record.names)
        found[method] = np.empty_like(record.fillings)
        for end in lakes:
            rows = record.weeks == end.week
            found[method][rows] = split(end, record.fillings[rows])
    found[SEASONAL_MEAN] = seasonal_mean(record)
    return {name: fillings - record.fillings for name, fillings in found.items()}


def run_area(area: str, data: Path = DATA) -> Misses:
    """The layers are those whose cost the cascades' main scenario measures."""
    cascade, reservoirs = read_area(area, data)
    past, _ = np.split(read_weather(data, area) * cascade.inflow_gwh, 2)
    market = MARKETS[SCENARIOS[MAIN].market].scaled(cascade.inflow_gwh)
    table = water_values(cascade.storage_gwh, cascade.capacity_gwh, past, market)
    return compare(read_lakes(data, area), reservoirs, ev.WaterValues(table, unit=UNIT))


def error_table(by_area: Mapping[str, Misses]) -> Iterator[str]:
    """The RMSE in points, in which every lake and week weighs the same."""
    rivals = [*METHODS, SEASONAL_MEAN]
    yield from table_head(["Area", *rivals])
    groups = {area: [misses] for area, misses in by_area.items()}
    for name, group in {**groups, "**All**": list(by_area.values())}.items():
        pooled = (np.concatenate([misses[rival].ravel() for misses in group]) for rival in rivals)
        yield table_row([name, *(f"{100 * np.sqrt(np.mean(own**2)):.1f}" for own in pooled)])
