"""Sets up the dynamic program, and repeats the year until it settles."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from endvalue import _native
from endvalue._base.arrays import Floats
from endvalue.errors import InputError
from endvalue.fitting._area import GWH_A_WEEK, Area
from endvalue.fitting._history import History, follows_on
from endvalue.fitting._levels import transitions
from endvalue.fitting.market import Market
from endvalue.weeks import YEAR


class Program(NamedTuple):
    """Energy is counted in layers of the grid; rust/src/fitting/program.rs has the rest."""

    discount: float
    shortfall_value: float
    lower: Floats
    upper: Floats
    transition: Floats
    first_outcome: NDArray[np.uintp]
    probability: Floats
    inflow: Floats
    unregulated: Floats
    market_row: NDArray[np.uintp]
    use_sizes: Floats
    use_values: Floats


class Outcomes(NamedTuple):
    """All are [week, state, outcome]."""

    probability: Floats
    inflow_year: NDArray[np.intp]
    market_year: NDArray[np.intp]


def shortfall_value(market: Market) -> float:
    """The value of water below the minimum filling: that of the market's best use."""
    return max(float(market._merit_order()[1].max()), 0.0)


def build_program(
    history: History,
    market: Market,
    area: Area,
    *,
    price_shares: Floats,
    inflow_shares: Floats,
    grid: int,
    discount_rate: float,
) -> Program:
    """The shares are [year, week, level]. A state is a price level and an inflow level."""
    follows = follows_on(history.years, len(history.inflow))
    by_price, by_inflow = transitions(price_shares, follows), transitions(inflow_shares, follows)
    states = by_price.shape[1] * by_inflow.shape[1]
    transition = np.einsum("wpq,wij->wpiqj", by_price, by_inflow).reshape(YEAR, states, states)

    outcomes = _list_outcomes(price_shares, inflow_shares)
    possible = outcomes.probability > 0
    week, inflow_year = np.nonzero(possible)[0], outcomes.inflow_year[possible]
    market_year = outcomes.market_year[possible] if market.year_count else 0
    sizes, values = market._uses(area.capacity * GWH_A_WEEK)
    layer = area.storage / grid
    return Program(
        discount=(1 + discount_rate) ** (-1 / YEAR),
        shortfall_value=shortfall_value(market),
        lower=area.min_filling * grid,
        upper=area.max_filling * grid,
        transition=np.ascontiguousarray(transition),
        first_outcome=np.append(0, possible.sum(axis=2).cumsum()).astype(np.uintp),
        probability=outcomes.probability[possible],
        inflow=history.inflow[inflow_year, week] / layer,
        unregulated=history.unregulated[inflow_year, week] / layer,
        market_row=(market_year * YEAR + week).astype(np.uintp),
        use_sizes=np.ascontiguousarray(sizes.reshape(-1, sizes.shape[2]) / layer),
        use_values=np.ascontiguousarray(values.reshape(-1, values.shape[2])),
    )


def _list_outcomes(price_shares: Floats, inflow_shares: Floats) -> Outcomes:
    """The outcomes of a state are the weeks of the history that lie in it."""
    years, _, price_levels = price_shares.shape
    inflow_levels = inflow_shares.shape[2]
    if price_levels > 1 and inflow_levels > 1:
        return _pair_years(price_shares, inflow_shares)
    shares = (price_shares * inflow_shares).transpose(1, 2, 0)
    year = np.broadcast_to(np.arange(years), shares.shape)
    return Outcomes(shares / shares.sum(axis=2, keepdims=True), year, year)


def _pair_years(price_shares: Floats, inflow_shares: Floats) -> Outcomes:
    """Few years lie in both levels of a state, or none. So the years of each level are laid end to
    end, in their order, and those that lie side by side make an outcome.
    """
    years = len(price_shares)
    ends = []
    for shares in (price_shares, inflow_shares):
        running = shares.transpose(1, 2, 0).cumsum(axis=2)
        ends.append(running / running[..., -1:])
    both = np.concatenate(np.broadcast_arrays(ends[0][:, :, None], ends[1][:, None]), axis=3)
    both = both.reshape(YEAR, -1, 2 * years)
    order = both.argsort(axis=2, kind="stable")
    probability = np.diff(np.take_along_axis(both, order, axis=2), prepend=0.0)
    # The year in use is the number of years that have ended before.
    of_prices = order < years
    market_year = of_prices.cumsum(axis=2) - of_prices
    return Outcomes(probability, np.arange(2 * years) - market_year, market_year)


def settle(
    program: Program,
    curves: Floats,
    *,
    tolerance: float,
    max_iterations: int,
    threads: int | None,
    progress: Callable[[int, float], object] | None,
) -> int:
    """Renews `curves`, [week, state, layer], until they settle. Returns the years it took."""
    change = np.inf
    for iteration in range(1, max_iterations + 1):
        change = _native.sweep_year(program, curves, threads=threads)
        if progress is not None:
            progress(iteration, change)
        if change < tolerance:
            return iteration
    states, grid = curves.shape[1:]
    inflow = float((program.probability * program.inflow).sum()) / states
    raise InputError(
        f"the water values have not settled after {max_iterations} years: the last changed them by "
        f"{change:.3g}, and the tolerance is {tolerance:.3g}. They settle slowly when water can "
        f"stay stored for many years, and here a year's inflow is {inflow / grid:.3g} times the "
        "storage. Check that both are in GWh; then give a discount_rate, or raise max_iterations "
        "or tolerance"
    )
