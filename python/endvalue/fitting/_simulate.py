"""Runs a model through some years: the work of `FittedModel.simulate`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.units import unit_factor
from endvalue.errors import InputError
from endvalue.fitting._area import Area
from endvalue.fitting._history import History, check_history, follows_on, to_number
from endvalue.fitting._levels import to_levels
from endvalue.fitting._operation import market_outcome, operate
from endvalue.fitting._plausibility import doubts_of_demand, doubts_of_scale, warn_of_units
from endvalue.fitting.market import Market, line_up
from endvalue.fitting.simulation import Simulation

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from endvalue.fitting.model import FittedModel


def simulate(
    model: FittedModel,
    inflow: ArrayLike | None,
    market: Market | None,
    start: float,
    unregulated: ArrayLike | None,
    *,
    years: Iterable[int] | None,
    check_units: bool,
) -> Simulation:
    """See `FittedModel.simulate`."""
    start = to_number(start, "start", "a filling from 0 to 1", highest=1.0)
    if inflow is None:
        inflow, years = model.inflow, model.years if years is None else years
    history = _with_unregulated(model, check_history(inflow, unregulated, years), unregulated)
    market = _choose_market(model, market, history)
    history = line_up(history, market)
    if (market.prices is None) != (model.market.prices is None):
        kind = "a demand" if model.market.prices is None else "prices"
        raise InputError(f"the model was fitted to a market with {kind}; give one of that kind")
    if check_units:
        warn_of_units(_doubts(model, history, market))
    levels = _levels_by_week(model, history, market)
    area = Area(*(getattr(model, name) for name in Area._fields))
    starts = np.append(start, np.full(len(history.inflow) - 1, np.nan))
    arrays = operate(history, market, area, model.grid_values, starts=starts, **levels)
    arrays |= market_outcome(market, area, arrays["release"])
    arrays["cost"] *= unit_factor(model.unit)
    numbers = history.years or tuple(range(1, len(history.inflow) + 1))
    return Simulation(**arrays, **levels, start=start, years=numbers)


def _with_unregulated(model: FittedModel, history: History, given: object) -> History:
    if given is not None:
        return history
    if np.array_equal(history.inflow, model.inflow):
        return history._replace(unregulated=model.unregulated)
    if (model.unregulated != model.unregulated[0]).any():
        raise InputError(
            "the model was fitted with unregulated inflow that differs by year; give that of "
            "these years as unregulated="
        )
    return history._replace(unregulated=history.unregulated + model.unregulated[0])


def _choose_market(model: FittedModel, given: Market | None, history: History) -> Market:
    if given is not None:
        return given
    if model.market._by_year and not np.array_equal(history.inflow, model.inflow):
        raise InputError(
            "the model was fitted with a market that differs by year; give that of these "
            "years as market="
        )
    return model.market


def _doubts(model: FittedModel, history: History, market: Market) -> list[str]:
    doubts = doubts_of_scale("inflow", history.inflow, model.inflow)
    if market is not model.market:
        doubts += doubts_of_demand(market, float((model.inflow + model.unregulated).mean()))
        fitted = model.market._merit_order()[1].mean(axis=2)
        doubts += doubts_of_scale("price", market._merit_order()[1].mean(axis=2), fitted)
    return doubts


def _levels_by_week(model: FittedModel, history: History, market: Market) -> dict[str, Floats]:
    shape = history.inflow.shape
    follows = follows_on(history.years, shape[0])
    levels = {"inflow_level": np.zeros(shape), "price_level": np.zeros(shape)}
    for axis, (rule, fitted, centres) in model._scales().items():
        series = history.inflow if axis == "inflow" else market._blocks.mean(axis=2)
        deviations = np.broadcast_to(series - fitted.mean(axis=0), shape)
        levels[f"{axis}_level"] = to_levels(rule.of_years(deviations, follows), centres)
    return levels
