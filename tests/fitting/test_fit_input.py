"""What `Market` and `fit_water_values` read, refuse and warn of."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import endvalue as ev
from fitting import histories as made
from fitting.histories import AREA, COST, DEMAND, MARKET, SUPPLY, WEEKS

YEARS = (2001, 2002, 2003, 2004, 2005, 2006)
INFLOW, PRICES = made.inflow(6), made.prices(6)
WIDE = pd.DataFrame(INFLOW, index=YEARS, columns=WEEKS)
INDEX = pd.MultiIndex.from_product([YEARS, WEEKS], names=["year", "week"])
LONG = pd.Series(INFLOW.ravel(), INDEX, name="inflow").sample(frac=1, random_state=0)
NAMED = pd.DataFrame(PRICES.reshape(-1, 3), INDEX, ["NO1", "NO2", "NO3"])
CUBE = xr.DataArray(PRICES, {"year": list(YEARS), "week": WEEKS}, ["year", "week", "block"])


def fit(inflow=INFLOW, market=MARKET, **changes):
    return ev.fit_water_values(inflow, market, **(AREA | {"grid": 20} | changes))


@pytest.mark.parametrize(
    "given",
    [
        WIDE.iloc[::-1, ::-1],
        WIDE.T,
        WIDE.rename(columns="week {}".format, index=str).sort_index(axis=1),
        WIDE.rename_axis("Year").reset_index(),
        LONG,
        LONG.swaplevel(),
        LONG.swaplevel().rename_axis([None, None]),
        LONG.reset_index(),
        LONG.reset_index("week"),
        LONG.to_xarray().transpose(),
        pl.DataFrame(LONG.reset_index().to_dict("list")),
        dict(zip(YEARS[::-1], INFLOW[::-1], strict=True)),
    ],
)
def test_inflow_is_read_by_label(given):
    model = fit(given)
    assert_array_equal(model.inflow, INFLOW)
    assert model.years == YEARS


@pytest.mark.parametrize("given", [pd.DataFrame(INFLOW), xr.DataArray(INFLOW), INFLOW.tolist()])
def test_row_numbers_are_no_labels(given):
    model = fit(given)
    assert_array_equal(model.inflow, INFLOW)
    assert model.years is None


@pytest.mark.parametrize(
    "given",
    [
        CUBE.transpose("block", "week", "year")[:, ::-1, ::-1],
        CUBE.to_series(),
        CUBE.to_dataframe("price").reset_index(),
        NAMED.rename_axis(columns="block")[::-1],
        NAMED.set_axis(["block_1", "block_2", "block_3"], axis=1),
    ],
)
def test_prices_are_read_by_label(given):
    market = ev.Market(prices=given)
    assert_array_equal(market.prices, PRICES)
    assert market.years == YEARS


def test_columns_may_be_price_areas():
    with pytest.raises(ev.InputError, match=r"columns 'NO1', 'NO2', 'NO3'\. Choose one"):
        ev.Market(prices=NAMED)
    assert_array_equal(ev.Market(prices=NAMED["NO2"]).prices, PRICES[..., 1:2])


def test_a_history_brings_its_years_and_its_unit():
    history = ev.demo.history()
    model = fit(history, ev.Market(prices=history.prices), unit=None)
    assert (model.years, model.unit) == (tuple(range(2014, 2026)), "EUR/MWh")
    with pytest.warns(ev.UnitWarning, match="no unit"):
        assert fit(unit=None).unit == "mu/MWh"


def test_steps_are_matched_by_label():
    market = ev.Market(
        demand=pd.Series(DEMAND, WEEKS)[::-1],
        supply=pd.Series({"gas": 30, "wind": 20}),
        cost=pd.DataFrame({"wind": 1, "gas": 40 + WEEKS}, WEEKS)[::-1],
        shortage_cost=300,
    )
    assert_array_equal(market.demand, DEMAND)
    assert_array_equal([market.supply[4], market.cost[4]], [[30, 20], [45, 1]])
    one_step = market.replace(supply=[30], cost=pd.DataFrame({"gas": 99 - WEEKS}, WEEKS))
    assert_array_equal(one_step.cost[:, 0], 99 - WEEKS)


def test_the_order_of_steps_does_not_matter():
    sizes = np.array([5.0, 10, 15, 20, np.inf, 3])
    up, down = (MARKET.replace(supply=sizes[::way], cost=COST[::way]) for way in (1, -1))
    assert_array_equal(fit(market=up).grid_values, fit(market=down).grid_values)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"prices": PRICES}, "either demand="),
        ({"demand": None}, "either demand="),
        ({"shortage_cost": None}, "shortage_cost is None"),
        ({"shortage_cost": 0.3}, "costs 70, more than shortage_cost"),
        ({"cost": None}, "go together"),
        ({"cost": COST[:5]}, "6 steps and cost has 5"),
        ({"supply": DEMAND, "cost": DEMAND / 4}, r"52 steps or 52 weeks.*\(52, 1\)"),
        ({"supply": {"gas": 1}, "cost": {"coal": 1}}, "steps 'gas', but cost has 'coal'"),
        ({"supply": -SUPPLY}, "step 1: found -10"),
        ({"demand": np.ones(53)}, "52 weeks"),
        ({"demand": "high"}, "array of numbers"),
    ],
)
def test_a_market_that_is_refused(changes, message):
    with pytest.raises(ev.InputError, match=message):
        MARKET.replace(**changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"inflow": LONG.drop((2003, 7))}, "year 2003, week 7: found no value"),
        ({"inflow": pd.concat([LONG, LONG[:1]])}, "more than one row"),
        ({"inflow": WIDE.set_axis(WEEKS + 1, axis=1)}, "has week 53 and it lacks week 1"),
        ({"inflow": WIDE.rename(index={2002: 2001})}, "year 2001 more than once"),
        ({"inflow": WIDE.rename(index="block {}".format)}, "where a year number is expected"),
        ({"inflow": INFLOW.T}, r"shape \(52, 6\)"),
        ({"inflow": INFLOW.ravel()}, "a row for each year"),
        ({"inflow": -INFLOW}, "year 1, week 1: found -"),
        (
            {"inflow": WIDE.rename(index=lambda year: year + 1), "market": ev.Market(prices=CUBE)},
            "only the inflow has 2007 and the inflow lacks 2001",
        ),
        ({"market": ev.Market(prices=PRICES[:5])}, "same years, but have 6 and 5"),
        ({"inflow": WIDE, "unregulated": WIDE.iloc[1:]}, "only the inflow has 2001"),
        ({"inflow": WIDE, "years": range(6)}, "labelled otherwise"),
        ({"years": [3, 2, 1]}, "expected 6 rising"),
        ({"unregulated": 0.2}, "not a share"),
        ({"market": PRICES}, "expected a Market"),
        ({"market": ev.Market(prices=PRICES), "capacity": np.inf}, "finite capacity"),
        ({"price_levels": 2}, "no prices by year"),
        ({"inflow_levels": 7}, "too few years: inflow_levels=7"),
        ({"inflow_levels": 0}, "1 or more"),
        ({"storage": None}, "either storage="),
        ({"storage": 0}, "storage is 0"),
        ({"capacity": None}, "capacity is None"),
        ({"capacity": np.nan}, "capacity is nan"),
        ({"discount_rate": 5}, "such as 0.05"),
        ({"min_filling": 20}, "found 20; expected a number from 0 to 1"),
        ({"min_filling": WEEKS / 52, "max_filling": 0.5}, "in week 27"),
        ({"unit": "EUR"}, "unit"),
        ({"threads": 0}, "threads"),
        ({"points": 1}, "points"),
    ],
)
def test_a_fit_that_is_refused(changes, message):
    with pytest.raises(ev.InputError, match=message):
        fit(**changes)


@pytest.mark.parametrize(
    "changes",
    [{"grid": 10**6}, {"points": 10**7}, {"inflow": made.inflow(101), "inflow_levels": 101}],
)
def test_size_limits(changes):
    with pytest.raises(ev.SizeLimitError):
        fit(**changes)


@pytest.mark.parametrize("factor", [1000, 0.001])
@pytest.mark.parametrize("wrong", ["inflow", "storage", "capacity", "demand", "supply", "energy"])
def test_a_factor_of_a_thousand_is_noticed(wrong, factor):
    figures = {"inflow": INFLOW, "storage": 3000, "capacity": 1000}
    figures |= {"demand": DEMAND, "supply": SUPPLY}
    for name in figures.keys() - {"capacity"} if wrong == "energy" else [wrong]:
        figures[name] = figures[name] * factor
    market = MARKET.replace(demand=figures.pop("demand"), supply=figures.pop("supply"))
    with pytest.warns(ev.InputWarning, match="a unit may be wrong.*check_units=False") as caught:
        warned = fit(market=market, **figures, discount_rate=0.5)
    assert len(caught) == 1
    settled = fit(market=market, **figures, discount_rate=0.5, check_units=False)
    assert_array_equal(settled.grid_values, warned.grid_values)


def test_another_scale_than_that_of_the_fit_is_noticed():
    model = fit(market=ev.Market(prices=PRICES), inflow_levels=2)
    for call in (
        lambda **option: model.levels(30, INFLOW[0, :30] * 1000, [30], **option),
        lambda **option: model.levels(30, INFLOW[0, :30], [0.03], **option),
        lambda **option: model.simulate(INFLOW / 1000, model.market, **option).start,
        lambda **option: model.simulate(INFLOW, ev.Market(prices=PRICES * 1000), **option).start,
    ):
        with pytest.warns(ev.InputWarning, match="in the fit"):
            warned = call()
        assert call(check_units=False) == warned


def test_a_short_history_warns_and_gets_fewer_levels():
    with pytest.warns(ev.InputWarning, match=r"4 year\(s\).*inflow_levels=1"):
        assert fit(INFLOW[:4]).inflow_levels == 2
    assert fit(INFLOW[:4], inflow_levels=1).inflow_levels == 1


def test_not_settling_says_why_and_the_advice_helps():
    large = {"storage": 60_000, "max_iterations": 30}
    with pytest.raises(ev.InputError, match=r"not settled after 30 years.*0\.07\d+ times the"):
        fit(**large)
    for advice in ({"discount_rate": 0.9}, {"max_iterations": 2000}):
        assert fit(**(large | advice)).iterations > 1
    with pytest.warns(ev.InputWarning, match="may still be"):
        fit(**large, tolerance=5)


def test_progress_is_told_and_can_stop_the_fit():
    told = []
    model = fit(tolerance=0.01, progress=lambda *step: told.append(step))
    assert [done for done, _ in told] == list(range(1, model.iterations + 1))
    assert told[-1][1] < 0.01 <= told[-2][1]
    with pytest.raises(ZeroDivisionError):
        fit(progress=lambda *_: 1 / 0)
