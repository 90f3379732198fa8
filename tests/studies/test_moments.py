"""Seeded studies, with EMPS curves in one area and a model in the other, at any moment."""

import datetime
import functools
import pickle
import random
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import endvalue as ev

# Weeks are drawn from anywhere, so many lie far from the history's end, and are doubted.
pytestmark = pytest.mark.filterwarnings("ignore::endvalue.InputWarning")

SEEDS = range(8)
LONG_YEARS = (2020, 2026)
FIT_YEARS = range(2019, 2025)
TABLE_WEEKS = 156
SEASONS = {"Emps": ev.Seasons(start_threshold=25, end_threshold=20)}


class Study(NamedTuple):
    reservoirs: ev.Reservoirs
    curves: ev.WaterValues
    table: pd.DataFrame
    """The whole past by ISO week, from 2019 to the middle of 2027."""
    is_record: bool
    options: dict


def make_past(rng):
    times = [
        (year, week)
        for year in range(2019, 2028)
        for week in range(1, 54 if year in LONG_YEARS else 53)
        if (year, week) <= (2027, 26)
    ]
    table = pd.DataFrame(times, columns=["year", "week"])
    season, count = np.sin((table.week - 13) * np.pi / 26), len(table)
    spells = np.convolve(rng.normal(size=(count + 7)), np.ones(8) / 8, "valid")
    table["inflow (GWh)"] = (10 + 7 * season) * rng.uniform(0.5, 1.5, count)
    table["price (EUR/MWh)"] = 40 - 8 * season + 15 * spells
    table["production (GWh)"] = rng.uniform(8, 12, count)
    # The readings err by so much that some winter weeks imply a negative inflow.
    table["stored (GWh)"] = 250 - 55 * np.cos((table.week - 13) * np.pi / 26)
    table["stored (GWh)"] += rng.normal(0, 2, count)
    return table


@functools.cache
def make_study(seed):
    rng = np.random.default_rng(seed)
    volume = rng.uniform(50, 200, 6)
    lowest = np.zeros((52, 6))
    lowest[rng.integers(0, 52, 20), rng.integers(0, 6, 20)] = 0.3
    reservoirs = ev.Reservoirs(
        list("ABCDEF"),
        volume,
        rng.uniform(0.8, 1.2, 6),
        regulation=rng.uniform(0.2, 2, 6),
        area=["Emps"] * 3 + ["Model"] * 3,
        min_volume=lowest * volume,
    )
    # Every year of the table is the same, and each curve passes through the thresholds.
    year = -np.sort(-rng.uniform(0, 60, (52, 2, 9)))
    year[..., 0], year[..., -1] = 70, 0
    curves = ev.WaterValues(np.tile(year, (3, 1, 1)), unit="EUR/MWh")
    options = {
        "seasons": SEASONS,
        "smoothing": int(rng.choice([0, 2, 4])),
        "depletion_curve": ["week", "end"][seed % 2],
        "snow_level": {"Emps": float(rng.uniform(0, 1))},
    }
    if seed % 4 > 1:
        # This season changes at New Year, so that smoothing reaches beyond both ends of the table.
        options["seasons"] = {"Emps": ev.Seasons(51, 20, start_threshold=25, end_threshold=20)}
    return Study(reservoirs, curves, make_past(rng), seed % 3 == 0, options)


def read_past(study, water_end=(2027, 26), price_end=(2027, 26), shift=0, **options):
    def up_to(end, *columns):
        table = study.table[study.table.year * 100 + study.table.week <= end[0] * 100 + end[1]]
        return table[["year", "week", *columns]].assign(year=table.year + shift)

    water = {"inflow": up_to(water_end, "inflow (GWh)")}
    if study.is_record:
        water = {x: up_to(water_end, f"{x} (GWh)") for x in ("stored", "production")}
    return ev.read_history(**water, prices=up_to(price_end, "price (EUR/MWh)"), **options)


@functools.cache
def water_values(seed, shift=0):
    study = make_study(seed)
    model = ev.fit_water_values(
        read_past(study, shift=shift, years=[year + shift for year in FIT_YEARS]),
        reservoirs=study.reservoirs.select("Model"),
        capacity=150,
        price_levels=3,
        inflow_levels=2,
        grid=40,
        points=9,
    )
    return {"Emps": study.curves, "Model": model}


def solve(seed, weeks, recent, call=ev.disaggregate_weeks, shift=0, **options):
    study = make_study(seed)
    options |= study.options | {"recent": {"Model": recent}}
    return call(study.reservoirs, water_values(seed, shift), weeks, **options)


def assert_same(one, other):
    assert_array_equal(one.sizes, other.sizes)
    assert_array_equal(one.values, other.values)


def draw_end(rng):
    return rng.choice([(2026, 30), (2026, 50), (2026, 52), (2026, 53), (2027, 1), (2027, 9)])


def draw_weeks(rng):
    edges = [1, 2, 51, 52, 52.5, 53, 54, 104, 105, 155.25, TABLE_WEEKS]
    return rng.sample(edges, 6) + rng.sample(range(3, TABLE_WEEKS), 4)


@pytest.mark.parametrize("first_year", [None, 2025, 2026])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_week_is_the_same_alone_in_a_batch_in_a_stream_and_saved(seed, first_year, tmp_path):
    rng = random.Random(f"{seed} {first_year}")
    recent = read_past(make_study(seed), draw_end(rng), draw_end(rng))
    weeks = list(dict.fromkeys(draw_weeks(rng)))
    batch = solve(seed, weeks, recent, first_year=first_year)
    stream = solve(seed, weeks[::-1], recent, ev.iter_weeks, first_year=first_year)
    copies = [pickle.loads(pickle.dumps(batch))]
    for name in ("layers.parquet", "layers.xlsx"):
        ev.write_layers(tmp_path / name, batch)
        copies.append(ev.read_layers(tmp_path / name))
    for week, streamed in zip(weeks[::-1], stream, strict=True):
        alone = solve(seed, week, recent, ev.disaggregate, first_year=first_year)
        assert_same(streamed, alone)
        assert_same(batch.at_week(week), alone)
        for copy in copies:
            assert_allclose(copy.at_week(week).sizes, alone.sizes, rtol=1e-13, atol=1e-12)
            assert_allclose(copy.at_week(week).values, alone.values, rtol=1e-13)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_date_is_the_same_alone_and_in_a_batch_across_week_53(seed):
    recent = read_past(make_study(seed), (2026, 53), draw_end(random.Random(seed)))
    days = [datetime.date(2026, 12, 20) + datetime.timedelta(days) for days in range(0, 24, 4)]
    for day, end in zip(days, solve(seed, days, recent, first_year=2026), strict=True):
        assert_same(end, solve(seed, day, recent, ev.disaggregate, first_year=2026))


@pytest.mark.parametrize("seed", SEEDS)
def test_equal_years_of_a_table_give_equal_layers_also_in_its_first_and_last(seed):
    study = make_study(seed)
    lakes = study.reservoirs.select("Emps")
    years = ev.disaggregate_weeks(lakes, study.curves, f"1-{TABLE_WEEKS}", **study.options)
    first, middle, last = np.split(years.sizes, 3)
    assert_array_equal(first, middle)
    assert_array_equal(last, middle)


@pytest.mark.parametrize("seed", SEEDS)
def test_moving_a_study_by_some_years_changes_only_the_years(seed):
    rng, study = random.Random(seed), make_study(seed)
    shift, ends, weeks = rng.choice([-2000, -30, 1, 7]), (draw_end(rng), draw_end(rng)), "1-156"
    here, there = read_past(study, *ends), read_past(study, *ends, shift=shift)
    assert there.years == tuple(year + shift for year in here.years)
    assert_same(solve(seed, weeks, there, shift=shift), solve(seed, weeks, here))
    assert_same(
        solve(seed, weeks, there, shift=shift, first_year=2026 + shift),
        solve(seed, weeks, here, first_year=2026),
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_history_from_after_the_moment_changes_no_number(seed):
    rng, study = random.Random(seed), make_study(seed)
    whole = read_past(study)
    moments = [(2026, 52), (2026, 53), (2027, 1), (2025, 52)]
    for year, week in moments + [(2026, week) for week in rng.sample(range(1, 52), 8)]:
        sunday = datetime.date.fromisocalendar(year, week, 7)
        then = read_past(study, (year, week), (year, week))
        asked = [sunday, ev.week_of(sunday, 2025) + 0.4]
        if (year, week) == (2026, 52):
            # What follows week 52 in the study's count lies after week 53.
            asked[1] = ev.week_at("2027-01-02 12:00", 2025)
        known = solve(seed, asked, then, first_year=2025)
        assert_same(solve(seed, asked, whole, first_year=2025), known)
        assert_same(solve(seed, asked[:1], whole._until(year, week), first_year=2025), known[:1])
