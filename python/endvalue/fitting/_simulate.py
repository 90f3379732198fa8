"""Runs a model through some years: the work of `FittedModel.simulate`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from endvalue import _native
from endvalue._base.arrays import Floats
from endvalue._base.units import same_money_unit, unit_factor
from endvalue.errors import InputError
from endvalue.fitting._area import GWH_A_WEEK, Area
from endvalue.fitting._behaviour import storable_part
from endvalue.fitting._levels import to_levels
from endvalue.fitting._plausibility import (
    doubts_of_demand,
    doubts_of_scale,
    warn_of_doubts,
    warn_of_units,
)
from endvalue.fitting._weekly import Inflows, check_history, follows_on, to_number
from endvalue.fitting._whole_history import choose_market, choose_unit, take_inflow
from endvalue.fitting.market import Market, line_up
from endvalue.fitting.simulation import Simulation
from endvalue.history import History

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_Model: TypeAlias = Any
"""A `FittedModel`. Its module imports this one, so it cannot be named here."""


def simulate(
    model: _Model,
    inflow: ArrayLike | History | None,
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
    whole = inflow if isinstance(inflow, History) else None
    inflow, unregulated, years = take_inflow(inflow, unregulated, years)
    history = _with_unregulated(model, check_history(inflow, unregulated, years), unregulated)
    if market is None:
        market = _default_market(model, history, whole)
    history = line_up(history, market)
    if (market.prices is None) != (model.market.prices is None):
        kind = "a demand" if model.market.prices is None else "prices"
        raise InputError(f"the model was fitted to a market with {kind}; give one of that kind")
    share = None if model.calibration is None else model.calibration.parameters["run_of_river"]
    if check_units:
        warn_of_units(_doubts(model, history, market))
        if share and market is not model.market:
            doubt = (
                f"this calibrated model produces {share:.0%} of the inflow at once, outside the "
                "market, so that production meets none of the demand and lowers no cost. Give a "
                "demand without it, and without unregulated inflow"
            )
            warn_of_doubts([doubt], "check_units")

    starts = np.append(start, np.full(len(history.inflow) - 1, np.nan))
    arrays = run_model(model, history, market, starts, run_of_river=share)
    numbers = history.years or tuple(range(1, len(history.inflow) + 1))
    return Simulation(**arrays, start=start, years=numbers)


def run_model(
    model: _Model, history: Inflows, market: Market, starts: Floats, *, run_of_river: float | None
) -> dict[str, Floats]:
    """The arrays of a `Simulation`. `run_of_river` is None unless the model is a calibrated one."""
    area = Area(*(getattr(model, name) for name in Area._fields))
    levels = _levels_by_week(model, history, market)
    traded = history if run_of_river is None else storable_part(history, run_of_river)
    arrays = operate(traded, market, area, model.grid_values, starts=starts, **levels)
    arrays |= _market_outcome(market, area, arrays["release"])
    arrays["cost"] *= unit_factor(model.unit)
    if run_of_river is not None:
        # Run of river and unregulated inflow are produced too, as far as the plants have room.
        outflow = arrays["release"] + history.inflow - traded.inflow + history.unregulated
        arrays["release"] = outflow.clip(max=area.capacity * GWH_A_WEEK)
        arrays["spill"] += outflow - arrays["release"]
    return arrays | levels


def _with_unregulated(model: _Model, history: Inflows, given: object) -> Inflows:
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


def _default_market(model: _Model, history: Inflows, whole: History | None) -> Market:
    """The model's own, unless that belongs to other years and the history brings its own."""
    market: Market = model.market
    if not market._by_year or np.array_equal(history.inflow, model.inflow):
        return market
    if whole is None or (whole.prices is None and whole.demand is None):
        raise InputError(
            "the model was fitted with a market that differs by year; give that of these "
            "years as market=, or a history that holds it"
        )
    if (market.prices is None) == (whole.demand is None):
        kind = "a demand" if market.prices is None else "prices and no demand"
        raise InputError(f"the model was fitted to a market with {kind}; give such a history")
    if market.demand is not None and whole.supply is None:
        return market.replace(demand=whole.demand)
    choose_unit(model.unit, whole.unit)
    # A model that was scaled to today's money scales the history's money alike.
    factor = model.scaling["factor"] if model.scaling else 1.0
    shortage_cost = None if market.shortage_cost is None else market.shortage_cost / factor
    own: Market = choose_market(whole, None, shortage_cost)
    return own._scaled(factor)


def _doubts(model: _Model, history: Inflows, market: Market) -> list[str]:
    doubts = doubts_of_scale("inflow", history.inflow, model.inflow)
    if market is not model.market:
        if market.unit and not same_money_unit(market.unit, model.unit):
            doubts.append(f"the market is marked {market.unit}, and was {model.unit} in the fit")
        doubts += doubts_of_demand(market, float((model.inflow + model.unregulated).mean()))
        fitted = model.market._merit_order()[1].mean(axis=2)
        doubts += doubts_of_scale("price", market._merit_order()[1].mean(axis=2), fitted)
    return doubts


def _levels_by_week(model: _Model, history: Inflows, market: Market) -> dict[str, Floats]:
    shape = history.inflow.shape
    follows = follows_on(history.years, shape[0])
    levels = {"inflow_level": np.zeros(shape), "price_level": np.zeros(shape)}
    for name, axis in model._level_finder.axes.items():
        if axis.count > 1:
            series = history.inflow if name == "inflow" else market._blocks.mean(axis=2)
            deviations = np.broadcast_to(series - axis.history.mean(axis=0), shape)
            index = axis.rule.of_years(deviations, follows)
            levels[f"{name}_level"] = to_levels(index, axis.centres)
    return levels


class Operation(NamedTuple):
    """Energy is in GWh, and series are flat; rust/src/fitting/operation.rs has the rest."""

    storage: float
    lower: Floats
    upper: Floats
    curves: Floats
    starts: Floats
    inflow: Floats
    unregulated: Floats
    price_level: Floats
    inflow_level: Floats
    use_sizes: Floats
    use_values: Floats


def operate(
    history: Inflows,
    market: Market,
    area: Area,
    curves: Floats,
    *,
    starts: Floats,
    price_level: Floats,
    inflow_level: Floats,
) -> dict[str, Floats]:
    """The filling, release, spill and water value of a `Simulation`.

    `curves` are a model's `grid_values`, and the levels are [year, week]. `starts` holds the
    filling before each year, or NaN where a year goes on from the one before.
    """
    sizes, values = market._uses(area.capacity * GWH_A_WEEK)
    operation = Operation(
        storage=area.storage,
        lower=area.min_filling * area.storage,
        upper=area.max_filling * area.storage,
        curves=np.ascontiguousarray(curves),
        starts=starts * area.storage,
        inflow=history.inflow.ravel(),
        unregulated=history.unregulated.ravel(),
        price_level=price_level.ravel(),
        inflow_level=inflow_level.ravel(),
        use_sizes=np.ascontiguousarray(sizes.reshape(-1, sizes.shape[2])),
        use_values=np.ascontiguousarray(values.reshape(-1, values.shape[2])),
    )
    by_week = _native.operate(operation).reshape(-1, 4)
    stored, release, spill, water_value = by_week.T.copy().reshape(4, *history.inflow.shape)
    return {
        "filling": stored / area.storage,
        "release": release,
        "spill": spill,
        "water_value": water_value,
    }


def _market_outcome(market: Market, area: Area, release: Floats) -> dict[str, Floats]:
    """The shortage and the cost, as GWh × price, that a release by year and week leaves."""
    sizes = market._uses(area.capacity * GWH_A_WEEK)[0]
    better = sizes.cumsum(axis=2) - sizes
    placed = (release[..., None] - better).clip(0.0, sizes)
    needed, costs = market._merit_order()
    bought = needed - placed
    shortage = bought[..., 0].clip(min=0.0) if market.prices is None else np.zeros(release.shape)
    return {"shortage": shortage, "cost": (bought * costs).sum(axis=2)}
