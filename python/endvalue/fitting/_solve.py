"""From checked input to a model: the core that fitting and calibrating share."""

from collections.abc import Callable

import numpy as np

from endvalue._base.arrays import Floats
from endvalue.fitting._area import Area
from endvalue.fitting._history import Inflows, follows_on
from endvalue.fitting._levels import INFLOW_RULE, PRICE_RULE, level_centres, level_shares
from endvalue.fitting._program import build_program, settle
from endvalue.fitting.market import Market
from endvalue.fitting.model import FittedModel
from endvalue.weeks import YEAR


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
