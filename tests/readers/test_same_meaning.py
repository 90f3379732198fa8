"""A table means the same by every route, whatever its headings, units and spellings."""

import random

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import endvalue as ev
from command_line import clean_run, rows_of
from endvalue._base.headings import read_heading

YEARS, WEEKS = (2021, 2022), range(1, 53)
YEAR_WORDS = ("year", "years", "weather_year", "År", "aar", "iso_aar")
WEEK_WORDS = ("week", "weeks", "Uke", "veke", "vecka", "iso_uke", "ukenr")
# How many of each unit make 1 GWh in a week of 168 hours.
ENERGY = {
    **dict.fromkeys(("GWh", "GWh/week", "GWh per week", "GWh/uke"), 1),
    **dict.fromkeys(("MWh", "MWhe", "mwh"), 1000),
    **dict.fromkeys(("MW", "MWmed", "MWh/h"), 1000 / 168),
    **dict.fromkeys(("GWh/day", "GWh pr. døgn", "gwh_day"), 1 / 7),
    **{"TWh": 0.001, "kWh": 1e6, "GW": 1 / 168},
}
# How many of each unit make 1 of its currency per MWh.
MONEY = {
    **dict.fromkeys(("EUR/MWh", "€/MWh", "eur_mwh", "NOK per MWh", "EUR/MWhe", "PLN/MWh"), 1),
    **{"øre/kWh": 0.1, "cent/kWh": 0.1, "EUR/GWh": 1000, "NOK/kWh": 0.001},
}
VOLUME = {"Mm3": 1, "mill. m³": 1, "hm3": 1, "1000 m3": 1000, "m3": 1e6, "km³": 0.001}
AREA = {"storage": 2000, "capacity": 700, "grid": 10, "inflow_levels": 1, "price_levels": 1}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def spell(pick, words, unit=""):
    word = pick([str.lower, str.upper, str.title, str])(pick(words))
    return pick(["{} ({})", "{} [{}]", "{} {}", "{}_{}"]).format(word, unit) if unit else word


def by_week(pick, words, unit, figures):
    """A long table, with its rows in any order."""
    columns = {
        spell(pick, YEAR_WORDS): np.repeat(YEARS, 52),
        spell(pick, WEEK_WORDS): np.tile(WEEKS, 2),
        spell(pick, words, unit): figures.ravel(),
    }
    return pd.DataFrame(columns).sample(frac=1, random_state=pick(range(99)), ignore_index=True)


def saved(pick, frame, name):
    delimiter, decimal = pick([(",", "."), (";", ","), ("\t", ".")])
    frame.to_csv(name, sep=delimiter, decimal=decimal, index=False, float_format="%.17g")
    return name


def in_memory(frame):
    keys = list(frame.columns[:2])
    indexed = frame.set_index(keys)
    return [frame, indexed, indexed.iloc[:, 0], pl.DataFrame(frame.to_dict("list"))]


@pytest.mark.parametrize("seed", range(len(ENERGY)))
def test_a_history(seed):
    pick, numbers = random.Random(seed).choice, np.random.default_rng(seed)
    gwh, per_mwh = numbers.uniform(20, 90, (2, 2, 52))
    energy, money = list(ENERGY)[seed % len(ENERGY)], list(MONEY)[seed % len(MONEY)]
    inflow = by_week(pick, ("inflow", "tilsig", "tillrinning"), energy, gwh * ENERGY[energy])
    prices = by_week(pick, ("price", "pris", "spot price"), money, per_mwh * MONEY[money])
    files = saved(pick, inflow, "inflow.csv"), saved(pick, prices, "prices.csv")

    history = ev.read_history(*files)
    model = ev.fit_water_values(history, **AREA)
    assert_allclose(history.inflow, gwh, rtol=1e-14)
    assert_allclose(history.prices[..., 0] * model.water_values.factor, 1000 * per_mwh, rtol=1e-14)
    for frames in zip(in_memory(inflow), in_memory(prices), strict=True):
        again = ev.read_history(*frames)
        assert_array_equal(
            [again.inflow, again.prices[..., 0]], [model.inflow, history.prices[..., 0]]
        )
        fitted = ev.fit_water_values(frames[0], ev.Market(prices=frames[1]), **AREA)
        assert (fitted.years, fitted.unit, again.unit) == (YEARS, model.unit, model.unit)
        assert_array_equal(fitted.grid_values, model.grid_values)
        assert_array_equal(ev.Market(demand=frames[0], shortage_cost=99).demand, history.inflow)

    flags = [f"--{name.replace('_', '-')}={value}" for name, value in AREA.items()]
    clean_run("fit", files[0], "--prices", files[1], *flags, "-o", "model.npz")
    written = ev.read_model("model.npz")
    assert written.unit == model.unit
    assert_array_equal(written.grid_values, model.grid_values)


@pytest.mark.parametrize("seed", range(12))
def test_a_study(seed):
    pick = random.Random(seed).choice
    volume, money = list(VOLUME)[seed % len(VOLUME)], list(MONEY)[seed % len(MONEY)]
    lakes = {
        spell(pick, ("name", "navn", "magasin")): ["Upper"],
        spell(pick, ("max_volume", "max volume", "volum"), volume): [250.0 * VOLUME[volume]],
        spell(pick, ("energy_equivalent", "energiekvivalent"), pick(["kWh/m3", "GWh/Mm³"])): [2],
        spell(pick, ("regulation", "reguleringsgrad"), pick(["", "years", "år"])): [1],
    }
    curve = {
        spell(pick, WEEK_WORDS): [30, 30],
        spell(pick, ("fill", "fyllingsgrad"), pick(["", "%"])): [0, 100],
        spell(pick, ("value", "vannverdi"), money): [40.0 * MONEY[money]] * 2,
    }
    # 250 Mm³ at 2 GWh/Mm³ are 500,000 MWh, and each is worth 40.
    expected = 500_000 * 40
    files = saved(pick, pd.DataFrame(lakes), "a.csv"), saved(pick, pd.DataFrame(curve), "b.csv")
    frames = [(kind(lakes), kind(curve)) for kind in (pd.DataFrame, pl.DataFrame)]
    for sources in (files, *frames):
        inputs = ev.read_reservoirs(sources[0]), ev.read_water_values(sources[1])
        end = ev.disaggregate(*inputs, week=30, method="balanced")
        assert end.value_at([250]) == pytest.approx(expected)
    rows = rows_of(clean_run("layers", *files, "--week", 30, "--method", "balanced").stdout)
    worth = sum(float(row["size_mm3"]) * float(row["value_per_mm3"]) for row in rows)
    assert worth == pytest.approx(expected)


@pytest.mark.parametrize("unit", ["m3/s", "Mm3", "GWh/month", "1000 MWh", "TJ", "cfs", "EUR/MWh"])
def test_what_is_no_energy_is_refused_by_every_route(unit):
    frame = by_week(lambda items: items[0], ["inflow"], unit, np.ones(104))
    for given in in_memory(frame):
        with pytest.raises(ev.InputError, match="expected energy or power"):
            ev.read_history(given)
        with pytest.raises(ev.InputError, match="expected energy or power"):
            ev.Market(demand=given, shortage_cost=99)


def test_the_fit_reads_frames_by_date_and_with_part_years():
    days = pd.date_range("2020-12-01", "2023-02-01")
    weeks = days[days.day_of_week == 0].isocalendar()
    by_date = pd.Series(100.0, days, name="load (MW)")
    with_week_53 = weeks[["year", "week"]].reset_index(drop=True).assign(**{"load (MW)": 100.0})
    for frame in (by_date, with_week_53, with_week_53.assign(source="measured")):
        market = ev.Market(demand=frame, shortage_cost=99)
        assert market.years == YEARS
        assert_allclose(market.demand, 16.8)


def test_a_unit_in_attrs_is_never_lost():
    by_week, by_date = (
        pd.Series(5000.0, x) for x in (WEEKS, pd.date_range("2021-01-04", periods=52, freq="7D"))
    )
    by_week.attrs = by_date.attrs = {"units": "MWh"}
    assert_array_equal(ev.Market(demand=by_week, shortage_cost=99).demand, 5)
    with pytest.raises(ev.InputError, match="'MWh' in its attrs"):
        ev.Market(demand=by_date, shortage_cost=99)


def test_steps_state_their_units_in_headings_or_labels():
    by_step = {"supply": {"gas (MW)": 500}, "cost": {"gas (EUR/MWh)": 40}}
    weekly = {name: pd.DataFrame(steps, WEEKS) for name, steps in by_step.items()}
    for steps in (by_step, weekly):
        market = ev.Market(demand=100, **steps, shortage_cost=99)
        assert_allclose(market.supply, 84)
        assert ev.fit_water_values(np.full((2, 52), 50), market, **AREA).unit == "EUR/MWh"


def test_a_name_that_is_no_unit_changes_nothing():
    for name in ("dry year", "inflow (observed)", "Lake M", "inflow (GWh, NO2)", "load (net GWh)"):
        demand = pd.Series(5.0, WEEKS, name=name)
        assert_array_equal(ev.Market(demand=demand, shortage_cost=99).demand, 5)


def test_prices_in_another_unit_than_the_fits_are_warned_of():
    prices = by_week(lambda items: items[0], ["price"], "øre/kWh", np.full(104, 40.0))
    inflow, in_euros = np.full((2, 52), 50), {**AREA, "unit": "EUR/MWh"}
    with pytest.warns(ev.UnitWarning, match=r"øre/kWh.*Market\(.*unit="):
        ev.fit_water_values(inflow, ev.Market(prices=prices), **in_euros)
    ev.fit_water_values(inflow, ev.Market(prices=prices, unit="EUR/MWh"), **in_euros)


def test_todays_levels_from_a_frame_of_prices_in_blocks(study):
    history = ev.demo.history()
    model = ev.fit_water_values(history, storage=2800, capacity=550, grid=10, inflow_levels=1)
    frame = pd.read_csv(study / "prices.csv")
    assert model.levels(30, prices=frame) == model.levels(**history.so_far())
    with pytest.warns(ev.InputWarning, match="marked NOK/MWh"):
        model.levels(30, prices=frame.rename(columns=lambda text: text.replace("EUR", "NOK")))


@pytest.mark.parametrize(
    ("unit", "gwh"),
    [
        ("weekly GWh", 40),
        ("net MWh", 0.04),
        ("daily GWh", 280),
        ("weekly mean MW", 6.72),
        ("GWh 2020", 40),
        *((unit, None) for unit in ("monthly GWh", "cumulative GWh", "hundred GWh", "% of GWh")),
    ],
)
def test_words_beside_a_unit(file, unit, gwh):
    rows = "".join(f"2021;{week};40\n" for week in WEEKS)
    path = file(f"year;week;NO2 ({unit}) 2020\n{rows}")
    if gwh is None:
        with pytest.raises(ev.InputError, match="expected energy or power"):
            ev.read_history(path)
    else:
        assert_allclose(ev.read_history(path).inflow, gwh)


def test_a_rate_after_a_slash_is_no_price(file):
    path = file("name;max_volume;energy_equivalent;Size/GWh/a\nA;100;2;40\n")
    reservoirs = ev.read_reservoirs(path, rename={"Size/GWh/a": "annual_inflow"})
    assert reservoirs.annual_inflow.tolist() == [20]


def test_reservoirs_warn_of_a_series_in_another_unit():
    def series(name):
        return pd.Series([10.0], ["Lake (GWh)"], name=name)

    plain = {"names": ["Lake (GWh)"], "max_volume": 50, "energy_equivalent": 2, "regulation": 1}
    for argument, other, same in [
        ("max_volume", "Size (GWh)", "Size (mill. m3)"),
        ("min_volume", "lowest (%)", "Lake M"),
        ("energy_equivalent", "e (MWh/Mm3)", "e (kWh/m3)"),
        ("annual_inflow", "inflow_m3s", "inflow_mm3"),
    ]:
        with pytest.warns(ev.InputWarning, match=f"{argument} states the unit"):
            ev.Reservoirs(**plain | {argument: series(other)})
        with pytest.warns(ev.InputWarning, match=f"{argument} states the unit"):
            ev.Reservoirs(**plain).replace(**{argument: series(other)})
        assert getattr(ev.Reservoirs(**plain | {argument: series(same)}), argument).tolist() == [10]
    in_energy = plain | {"max_volume": series("Size (GWh)"), "energy_equivalent": 1}
    assert ev.Reservoirs(**in_energy).energy.tolist() == [10]


@pytest.mark.parametrize("name", ["value (EUR/MWh)", "value_eur_mwh"])
def test_water_values_warn_of_a_series_in_another_unit(name):
    curve = pd.Series([60.0, 5.0], [0, 100], name=name)
    for other in ({}, {"unit": "NOK/MWh"}):
        with pytest.warns(ev.UnitWarning, match="state the unit.*unit="):
            ev.WaterValues(curve, **other)
    assert ev.WaterValues(curve, unit="€/MWh").curve(1).tolist() == [60, 5]


def test_a_sentence_with_slashes_is_no_unit():
    remark = "brukes før 2015 og til min/maks/gj.snitt"
    assert read_heading(f"Tilsig ({remark})") == ("Tilsig", (), "", remark)
