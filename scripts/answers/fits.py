"""Cases of fitting and calibrating, and of what a model does."""

from collections.abc import Iterator

from scripts.answers.method import MOMENTS, RECENT, WEEK
from scripts.answers.variations import call, each, product, vary

MODELS = "model | bounded | bare_model | fjord_model | scaled | calibrated"
INFLOWS = (
    "history | history.inflow | history.inflow.copy() | inflow_frame | inflow_frame.stack()"
    " | history.inflow[0] | history.inflow[:3] | history.inflow * 1000 | record | demand"
    " | weekly('2018-12-31', '2022-01-02', 'inflow (GWh)')"
    " | inflow_frame.reindex(columns=range(1, 54))"
    " | dated('2018-12-31', '2022-01-02', 'D', None, 'inflow (MW)').set_index('date')"
    " | history.select([2015, 2016, 2019]) | replace(history, unregulated=history.inflow / 9)"
)
BAD_INFLOWS = (
    "None | 'wet' | history.inflow[:, :51] | -history.inflow | history.inflow * np.nan"
    " | inflow_frame.T | inflow_frame[::-1] | recent(2026, 30) | np.ones((3, 53))"
)
MARKETS = (
    "- | market | ev.Market(prices=history.prices[0, :, 0]) | ev.Market(prices=history.prices[:3])"
    " | ev.Market(prices=inflow_frame, unit='NOK/MWh') | market.replace(prices=history.prices * 99)"
    " | ev.Market(demand=demand.demand, supply=demand.supply, cost=demand.cost, shortage_cost=300)"
)


def cases() -> Iterator[str]:
    yield from fitting()
    yield from levels()
    yield from uses()


def fitting() -> Iterator[str]:
    small = {"points": "5", "grid": "20"}
    bases = [
        {"inflow": "history", "reservoirs": "fjell"},
        {"inflow": "demand", "reservoirs": "fjord", "shortage_cost": "300"},
        {"inflow": "history.inflow", "market": "market", "storage": "2500", "capacity": "500"},
        {"inflow": "inflow_frame", "market": "market", "reservoirs": "fjell"},
    ]
    good = {
        "capacity": "300 | -",
        "area": "'Fjell' | 'Other'",
        "unit": "'EUR/MWh' | 'NOK/MWh'",
        "inflow_levels": "1 | 2",
        "price_levels": "1 | 2",
        "discount_rate": "0.05",
        "min_filling": "0.1 | np.linspace(0, 0.3, 52)",
        "max_filling": "0.9",
        "unregulated": "3 | 0.5 | history.inflow / 5",
        "years": "range(2014, 2026) | [2015, 2016, 2020]",
        "check_units": "False",
        "price_taker": "True",
    }
    bad = {
        "inflow": BAD_INFLOWS,
        "market": "history | history.prices",
        "reservoirs": "both | limited(104) | limited(30) | - | 3",
        "storage": "0 | 2.5 | 1e7",
        "capacity": "-1 | 0.5",
        "shortage_cost": "- | 1",
        "points": "1",
        "inflow_levels": "0 | 99",
        "discount_rate": "5",
        "min_filling": "20 | [0.1, 0.2] | 0.95",
        "years": "[1990] | 'all'",
        "max_iterations": "1",
    }
    for arguments in vary([base | small for base in bases], good, bad, mixes=100, repeats=2):
        yield call("ev.fit_water_values", arguments)
    yield from product(
        "ev.fit_water_values({}, {}, reservoirs=fjell, points=5, grid=20)",
        INFLOWS,
        MARKETS.replace("-", "None", 1),
    )
    bases = [{"record": "record.select(range(2019, 2026))", "reservoirs": "fjell", "points": "5"}]
    good = {
        "record": "record | replace(record, prices=None) | record.select([2015, 2016, 2018, 2019])"
        " | replace(record, stored=None, filling=record.stored / 2900)"
        " | replace(record, storage=record.stored * 0 + 2900) | replace(record, inflow=None)"
        " | replace(record, inflow=None, production=record.production / 9)"
        " | replace(record, inflow=record.inflow / 9)"
        " | replace(record, stored=record.stored[::-1])",
        "unseen": "() | [2019]",
        "slope": "2 | 30",
        "price": "50",
        "capacity": "600",
        "check_units": "False",
    }
    bad = {
        "record": "history | record.stored | record.select([2015])",
        "reservoirs": "- | both | fjord",
        "storage": "100",
        "unseen": "[1990] | ['x'] | range(2019, 2026)",
        "slope": "0",
        "unit": "'NOK/MWh'",
    }
    for arguments in vary(bases, good, bad, mixes=30):
        yield call("ev.calibrate_water_values", arguments)
    yield from product(
        "ev.Market({}{})",
        "prices=inflow_frame | prices=[1, 2] | demand=50, supply=[9, 9], cost=[5, 1] | demand=-1"
        " | demand=50 | demand=50, supply=[9, 9, 9], cost=[5, 1]",
        " | , shortage_cost=3 | , shortage_cost=99, years=[2020] | , unit='GWh'",
    )


def levels() -> Iterator[str]:
    bases = [
        {"week": "30", "recent": "history"},
        {"week": "30", "inflow": "history"},
        {"week": "30", "inflow": "history.recent_inflow", "prices": "history.recent_prices"},
        {"week": "30", "inflow": "history.inflow", "prices": "history.prices"},
    ]
    good = {
        "week": WEEK,
        "inflow": INFLOWS + " | inflow_frame.iloc[-1] | [40, 50] | recent(2025, 52)",
        "prices": "- | history.prices | history.prices[-1] | [40] | inflow_frame | [4000] * 9",
        "first_week": "1 | 20 | -30",
        "first_year": "2026 | 2025 | 2014",
        "check_units": "False",
    }
    bad = {
        "week": "-1 | '2026-07-23'",
        "inflow": BAD_INFLOWS + " | []",
        "prices": "history | [np.nan] | np.ones((2, 52, 9))",
        "recent": "demand | [1] | histories | replace(history, unit='NOK/MWh')",
        "first_week": "99 | 1.5",
    }
    for model in each(MODELS):
        for arguments in vary(bases, good, bad, mixes=100, repeats=2):
            yield call(f"{model}.levels", arguments)
    yield from product("{}.levels(**{}.so_far())", MODELS, RECENT.removeprefix("- | "))
    yield from product(
        "{}.levels({}, recent={}, first_year={})",
        "model | calibrated",
        f"{WEEK} | {MOMENTS}",
        "history | recent(2025, 52) | recent(2026, 2, 60) | recent(2020, 52, 110)",
        "None | 2025 | 2026",
    )


def uses() -> Iterator[str]:
    yield from product(
        "{}.seasons({})", MODELS, " | 40, 18 | 40 | depletion_end=18 | 35, 52 | 9, 9 | 0, 53"
    )
    good = {
        "inflow": INFLOWS,
        "market": MARKETS,
        "start": "0 | 1",
        "unregulated": "2 | history.inflow / 5",
        "years": "range(2014, 2026) | [2015, 2016, 2019]",
        "check_units": "False",
    }
    bad = {"inflow": BAD_INFLOWS, "market": "history", "start": "60", "years": "[1, 1]"}
    for model in each(MODELS):
        for arguments in vary([{}], good, bad, mixes=30):
            yield call(f"{model}.simulate", arguments)
    yield "model.simulate().to_pandas()"

    anchor = {"price": "62", "week": "30", "filling": "0.7"}
    bases = [anchor | {"recent": "history"}, anchor | {"price_level": "0", "inflow_level": "1"}]
    good = {
        "week": WEEK,
        "recent": RECENT,
        "price": "5 | 900",
        "filling": "0.2 | 1",
        "price_level": "- | 0.5",
        "first_year": "2025 | 2026",
    }
    bad = {"price": "0 | '9'", "filling": "0 | 70", "inflow_level": "99", "recent": "demand"}
    for model in ("model", "scaled", "calibrated"):
        for arguments in vary(bases, good | {"check_recent": "False"}, bad, mixes=20):
            yield call(f"{model}.scaled_to", arguments)
    yield from product(
        "{}week={}, filling={})",
        "yearly(52).scaled_to(50,  | model.water_values.scaled_to(50, price_level=0, "
        "inflow_level=1, ",
        "0 | 29.5 | 53",
        "0 | 0.5 | 2",
    )
