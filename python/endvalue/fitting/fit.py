"""Fits an area's water values to its history."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.doubts import keeps_doubts
from endvalue.errors import InputError, InputWarning, warn
from endvalue.fitting._area import Area, read_area
from endvalue.fitting._levels import INFLOW_RULE, PRICE_RULE, level_centres, level_shares
from endvalue.fitting._plausibility import doubts_of_fit, warn_of_large_price_taker, warn_of_units
from endvalue.fitting._program import build_program, settle
from endvalue.fitting._released import takes_any_area
from endvalue.fitting._weekly import Inflows, check_history, follows_on, to_count, to_number
from endvalue.fitting._whole_history import (
    choose_area,
    choose_market,
    choose_unit,
    describe_fit,
    stated_unit,
    take_inflow,
)
from endvalue.fitting.limits import check_fit_size
from endvalue.fitting.market import Market, line_up
from endvalue.fitting.model import FittedModel
from endvalue.history import History
from endvalue.options import check_threads
from endvalue.reservoirs import Reservoirs
from endvalue.weeks import YEAR

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

INFLOW_LEVELS, PRICE_LEVELS = 5, 7
YEARS_PER_LEVEL = 2
"""The default number of levels is lowered until each has this many years."""


FEW_YEARS = 6
RELATIVE_TOLERANCE = 1e-5


@keeps_doubts
def fit_water_values(
    inflow: History | ArrayLike,
    market: Market | None = None,
    *,
    shortage_cost: float | None = None,
    storage: float | None = None,
    capacity: float | None = None,
    reservoirs: Reservoirs | None = None,
    area: str | None = None,
    unit: str | None = None,
    points: int = 51,
    inflow_levels: int | None = None,
    price_levels: int | None = None,
    discount_rate: float = 0.0,
    min_filling: ArrayLike | None = None,
    max_filling: ArrayLike | None = None,
    unregulated: ArrayLike | None = None,
    years: Iterable[int] | None = None,
    grid: int = 500,
    tolerance: float | None = None,
    max_iterations: int = 2000,
    check_units: bool = True,
    price_taker: bool = False,
    threads: int | None = None,
    progress: Callable[[int, float], object] | None = None,
) -> FittedModel:
    """Water values for one area as one reservoir, from its inflow and its market.

    Stochastic dynamic programming steps back through the 52 weeks until the year settles. The area
    is on its own: there is no trade, no snow and no head effect. pandas, polars and xarray objects
    are read by their labels, and the years of inflow and market must be the same.

    Args:
        inflow: A `History`, which brings its market, unit, area, years and unregulated inflow.
            Or else the inflow that can be stored, GWh, as [year, week]; [week] is one year.
        market: A demand to meet, or prices to sell at. By default that of the history.
        shortage_cost: The cost of unmet demand, for a history that holds a demand.
        storage: GWh when the area is full.
        capacity: MW of all its plants.
        reservoirs: One area's reservoirs, in place of `storage`. Their volume limits apply, and
            their `max_discharge` gives the capacity unless that is given.
        area: The name of the area, for which alone the model may be used. By default that of the
            reservoirs or the history, which must then agree.
        unit: Of the market's costs or prices, and so of the water values, such as "EUR/MWh".
            It is needed unless the history states it.
        points: On each curve of the result, from empty to full.
        inflow_levels: Classes of recent inflow, from dry to wet. By default 5, and 1 with prices
            by year. A short history lowers the default, to leave two years in each level.
        price_levels: Classes of recent prices, from low to high. By default 7 with prices
            by year.
        discount_rate: A share a year, such as 0.05.
        min_filling, max_filling: Shares of the storage at the end of a week, as one number or
            [week]. Water below the minimum is worth the shortage cost or the highest price, and
            water above the maximum nothing.
        unregulated: Inflow that cannot be stored, on top of `inflow`, GWh, as one number, [week]
            or [year, week]. It uses the same plants.
        years: The numbers of the years, where `inflow` has no labels. Years without numbers are
            taken to follow each other.
        grid: The number of equal cells that the program cuts the storage into.
        tolerance: The year has settled when no value changes by this much, in `unit`, and the
            error that remains is below it or 0.5 % of the value. By default 1e-5 of the median
            cost or price.
        max_iterations: The most years to step back through.
        check_units: Warn of figures so out of proportion that a unit may be wrong.
        price_taker: True confirms that an area with over 10 TWh of inflow a year, which would
            move a real price, shall take its prices as given.
        threads: An upper limit, by default all cores. It never changes the result.
        progress: Called after each year, with the number done and the largest change.

    Returns:
        The model, for `disaggregate` and `write_model`.

    Raises:
        InputError: For gaps, wrong shapes, years that differ, fewer years than levels, or values
            that do not settle.
        SizeLimitError: Past one of `endvalue.fitting.limits`.

    Warns:
        UnitWarning: If nothing states the unit.
        InputWarning: For few years, figures out of proportion, or a large price taker.

    With steady inflow, 15 GWh must be bought every week, so water replaces the step at 40:

    >>> market = Market(demand=25, supply=[10, 10], cost=[10, 40], shortage_cost=300)
    >>> area = {"storage": 100, "capacity": 300, "unit": "EUR/MWh", "inflow_levels": 1}
    >>> model = fit_water_values([10] * 52, market, **area)
    >>> model.water_values.curve(week=30)[25].round(2).item()
    40.0
    """
    whole = inflow if isinstance(inflow, History) else None
    any_area = takes_any_area(market)
    taken = take_inflow(inflow, unregulated, years)
    market = choose_market(whole, market, shortage_cost)
    history = line_up(check_history(*taken), market)
    reservoir = read_area(storage, capacity, reservoirs, min_filling, max_filling)
    if market.prices is not None and math.isinf(reservoir.capacity):
        raise InputError("a price taker needs a finite capacity, in MW")
    area = choose_area(area, reservoirs, whole, refuse=not any_area)
    unit = choose_unit(unit, stated_unit(inflow, market, unit))
    points, grid = to_count(points, "points", 2), to_count(grid, "grid", 2)
    rate = to_number(discount_rate, "discount_rate", "a share a year, such as 0.05", highest=0.99)
    max_iterations = to_count(max_iterations, "max_iterations")
    tolerance_given = tolerance is not None
    if tolerance is None:
        tolerance = RELATIVE_TOLERANCE * (_typical_value(market) or 1.0)
    tolerance = to_number(tolerance, "tolerance", f"more than 0 {unit}", lowest=1e-300)
    threads = check_threads(threads)
    count = len(history.inflow)
    price_levels, inflow_levels = _choose_levels(price_levels, inflow_levels, market, count)
    check_fit_size(count, price_levels, inflow_levels, points, grid)
    if check_units:
        warn_of_units(doubts_of_fit(history, market, reservoir))
    if market.prices is not None and not price_taker:
        warn_of_large_price_taker(history)
    model = solve_model(
        history,
        market,
        reservoir,
        unit=unit,
        price_levels=price_levels,
        inflow_levels=inflow_levels,
        points=points,
        grid=grid,
        discount_rate=rate,
        tolerance=tolerance,
        max_iterations=max_iterations,
        threads=threads,
        progress=progress,
        tolerance_given=tolerance_given,
    )
    files = [*getattr(whole, "files", ()), *getattr(reservoirs, "files", ())]
    options = {
        "price_levels": price_levels,
        "inflow_levels": inflow_levels,
        "points": points,
        "grid": grid,
        "discount_rate": rate,
        "tolerance": tolerance,
    }
    provenance = describe_fit(files, getattr(whole, "area", None), options)
    return model._replace(area=area, provenance=provenance)


def _typical_value(market: Market) -> float:
    """The median of the costs or prices above 0, which no spike or shortage cost can move."""
    values = market._merit_order()[1]
    return float(np.median(values[values > 0])) if values.max() > 0 else 0.0


def _choose_levels(price: Any, inflow: Any, market: Market, years: int) -> tuple[int, int]:
    """The numbers of price levels and inflow levels."""
    has_prices = market.prices is not None and market._by_year
    if years < FEW_YEARS and price is None and inflow is None:
        argument = "price_levels" if has_prices else "inflow_levels"
        warn(
            InputWarning(
                f"{years} year(s) of history say little of what may come, so the water values will "
                f"be too sure of the future. Give {FEW_YEARS} or more, or accept that with "
                f"{argument}=1 (--{argument.replace('_', '-')} 1)"
            )
        )
    most = max(years // YEARS_PER_LEVEL, 1)
    if price is None:
        price = min(PRICE_LEVELS, most) if market._prices_vary else 1
    if inflow is None:
        inflow = 1 if has_prices else min(INFLOW_LEVELS, most)
    price, inflow = to_count(price, "price_levels"), to_count(inflow, "inflow_levels")
    if price > 1 and not has_prices:
        raise InputError(f"price_levels is {price}, but the market has no prices by year")
    for name, count in (("price_levels", price), ("inflow_levels", inflow)):
        if count > years:
            raise InputError(
                f"too few years: {name}={count} needs at least {count}, and the history has {years}"
            )
    return price, inflow


def solve_model(
    history: Inflows,
    market: Market,
    area: Area,
    *,
    unit: str,
    price_levels: int,
    inflow_levels: int,
    points: int,
    grid: int,
    discount_rate: float,
    tolerance: float,
    max_iterations: int,
    threads: int | None,
    progress: Callable[[int, float], object] | None,
    tolerance_given: bool = False,
    reward: Floats | None = None,
) -> FittedModel:
    """Sorts the weeks into levels, and runs the dynamic program. It checks nothing."""
    count = len(history.inflow)
    follows = follows_on(history.years, count)
    wetness = dearness = np.zeros((count, YEAR))
    if inflow_levels > 1:
        wetness = INFLOW_RULE.of_history(history.inflow, follows)
    if price_levels > 1:
        dearness = PRICE_RULE.of_history(market._blocks.mean(axis=2), follows)
    inflow_shares = level_shares(wetness, inflow_levels)
    price_shares = level_shares(dearness, price_levels)
    program = build_program(
        history,
        market,
        area,
        price_shares=price_shares,
        inflow_shares=inflow_shares,
        grid=grid,
        discount_rate=discount_rate,
        reward=reward,
    )
    curves = np.zeros((YEAR, price_levels * inflow_levels, grid))
    iterations = settle(
        program,
        curves,
        tolerance=tolerance,
        tolerance_given=tolerance_given,
        max_iterations=max_iterations,
        threads=threads,
        progress=progress,
    )
    return FittedModel(
        **history._asdict(),
        **area._asdict(),
        market=market,
        grid_values=curves.reshape(YEAR, price_levels, inflow_levels, grid),
        inflow_centres=level_centres(wetness, inflow_shares),
        price_centres=level_centres(dearness, price_shares),
        inflow_rule=INFLOW_RULE._asdict(),
        price_rule=PRICE_RULE._asdict(),
        unit=unit,
        points=points,
        discount_rate=discount_rate,
        iterations=iterations,
    )
