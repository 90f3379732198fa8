"""Sets up the dynamic program, and repeats the year until it settles.

The storage is cut into a grid of equal cells. With V[w, s](x) as the worth of holding x at the end
of week w in state s, the program steps back by

    V[w-1, s](x) = R[w-1](x) + discount * sum over t of P[w](s, t) * E[best(w, t, x)]
    best(w, t, x) = max over q of U(q) + V[w, t](x + inflow - q)

P is the transition between states, and U(q) what the market gives for a release q. E is the mean
over the outcomes of state t, each with its inflow and market. The reward R for storing is 0 except
in a calibration. The water values are the slopes of V, and only they are kept.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from endvalue import _native
from endvalue._base.arrays import Floats
from endvalue.errors import InputError, InputWarning, warn
from endvalue.fitting._area import GWH_A_WEEK, Area
from endvalue.fitting._levels import transitions
from endvalue.fitting._weekly import Inflows, follows_on
from endvalue.fitting.market import Market
from endvalue.weeks import YEAR

ACCEPTED_ERROR = 0.005
"""The share of a value by which a settled fit may still be off."""
_AIMED_ERROR = 0.0001
"""The share that a fit goes on to, once its changes have proved to be a poor guide."""
_SLOWEST_RATIO = 0.999
"""Stands for the ratio of two changes in a row where they do not shrink."""


class Program(NamedTuple):
    """Energy is counted in cells of the grid; rust/src/fitting/program.rs has the rest."""

    discount: float
    shortfall_value: float
    lower: Floats
    upper: Floats
    reward: Floats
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
    history: Inflows,
    market: Market,
    area: Area,
    *,
    price_shares: Floats,
    inflow_shares: Floats,
    grid: int,
    discount_rate: float,
    reward: Floats | None = None,
) -> Program:
    """The shares are [year, week, level]. A state is a price level and an inflow level.

    `reward` is [week, cell]: what water earns by being stored at the end of the week.
    """
    follows = follows_on(history.years, len(history.inflow))
    by_price, by_inflow = transitions(price_shares, follows), transitions(inflow_shares, follows)
    states = by_price.shape[1] * by_inflow.shape[1]
    transition = np.einsum("wpq,wij->wpiqj", by_price, by_inflow).reshape(YEAR, states, states)

    outcomes = _list_outcomes(price_shares, inflow_shares)
    possible = outcomes.probability > 0
    week, inflow_year = np.nonzero(possible)[0], outcomes.inflow_year[possible]
    sizes, values = market._uses(area.capacity * GWH_A_WEEK)
    market_year = outcomes.market_year[possible] if len(sizes) > 1 else 0
    cell = area.storage / grid
    return Program(
        discount=(1 + discount_rate) ** (-1 / YEAR),
        shortfall_value=shortfall_value(market),
        lower=area.min_filling * grid,
        upper=area.max_filling * grid,
        reward=np.empty((0, grid)) if reward is None else reward,
        transition=np.ascontiguousarray(transition),
        first_outcome=np.append(0, possible.sum(axis=2).cumsum()).astype(np.uintp),
        probability=outcomes.probability[possible],
        inflow=history.inflow[inflow_year, week] / cell,
        unregulated=history.unregulated[inflow_year, week] / cell,
        market_row=(market_year * YEAR + week).astype(np.uintp),
        use_sizes=np.ascontiguousarray(sizes.reshape(-1, sizes.shape[2]) / cell),
        use_values=np.ascontiguousarray(values.reshape(-1, values.shape[2])),
    )


def _list_outcomes(price_shares: Floats, inflow_shares: Floats) -> Outcomes:
    """The outcomes of a state are the weeks of the history that lie in it."""
    years, _, price_levels = price_shares.shape
    inflow_levels = inflow_shares.shape[2]
    if price_levels > 1 and inflow_levels > 1:
        return _couple_quantiles(price_shares, inflow_shares)
    shares = (price_shares * inflow_shares).transpose(1, 2, 0)
    year = np.broadcast_to(np.arange(years), shares.shape)
    return Outcomes(shares / shares.sum(axis=2, keepdims=True), year, year)


def _couple_quantiles(price_shares: Floats, inflow_shares: Floats) -> Outcomes:
    """Pairs the years of each price level with those of each inflow level, by quantile coupling.

    Few years, or none, lie in both levels of a state. So each level lays its years along the line
    from 0 to 1, in calendar order and as long as their shares. Each stretch on which neither year
    changes is an outcome. For example, price years A and B with half each, and inflow years C and
    D with 1/4 and 3/4, give AC, AD and BD with the probabilities 1/4, 1/4 and 1/2.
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
    # The position of the year in use equals the number of years that end before the stretch.
    of_prices = order < years
    market_year = of_prices.cumsum(axis=2) - of_prices
    return Outcomes(probability, np.arange(2 * years) - market_year, market_year)


def settle(
    program: Program,
    curves: Floats,
    *,
    tolerance: float,
    tolerance_given: bool,
    max_iterations: int,
    threads: int | None,
    progress: Callable[[int, float], object] | None,
) -> int:
    """Renews `curves`, [week, state, cell], until they settle. Returns the years it took.

    They have settled when no value changes by `tolerance`, and the error that remains in each is
    small: at most `ACCEPTED_ERROR` of the value, or else no more than a tolerance that was given.
    """
    # A high shortage cost can inflate the default tolerance, so that excuses far less.
    negligible = tolerance if tolerance_given else tolerance / 100

    def within(share: float) -> bool:
        return bool((remaining <= np.maximum(share * curves[-1], negligible)).all())

    change, share = np.inf, ACCEPTED_ERROR
    steps = remaining = np.zeros_like(curves[-1])
    for iteration in range(1, max_iterations + 1):
        before, earlier_steps = curves[-1].copy(), steps
        change = _native.sweep_year(program, curves, threads=threads)
        steps = np.abs(curves[-1] - before)
        if progress is not None:
            progress(iteration, change)
        if change < tolerance:
            # The first year has no ratio of changes yet.
            remaining = steps if iteration == 1 else _remaining_error(steps, earlier_steps)
            if within(share):
                return iteration
            share = _AIMED_ERROR

    states, grid = curves.shape[1:]
    inflow = float((program.probability * program.inflow).sum()) / states
    unsettled = f"the water values have not settled after {max_iterations} years"
    advice = (
        "They settle slowly when water can stay stored for many years, and here a year's inflow "
        f"is {inflow / grid:.3g} times the storage. Check that both are in GWh; then give a "
        "discount_rate, or raise max_iterations or tolerance"
    )
    if not change < tolerance:
        raise InputError(
            f"{unsettled}: the last changed them by {change:.3g}, and the tolerance is "
            f"{tolerance:.3g}. {advice}"
        )
    if not within(ACCEPTED_ERROR):
        warn(InputWarning(f"{unsettled}: they may still be {remaining.max():.3g} off. {advice}"))
    return max_iterations


def _remaining_error(steps: Floats, earlier_steps: Floats) -> Floats:
    """If each change is a ratio r of the one before, they add up to change / (1 - r)."""
    ratio = np.full_like(steps, _SLOWEST_RATIO)
    np.divide(steps, earlier_steps, out=ratio, where=steps < _SLOWEST_RATIO * earlier_steps)
    return steps / (1 - ratio)
