"""Takes what a fit needs from a whole `History`: its market, unit, area and files."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from endvalue._base.file_records import FileRecord, copy_records
from endvalue._base.names import matching_names
from endvalue._base.units import (
    UNKNOWN_UNIT,
    money_conflict,
    same_money_unit,
    settle_money_unit,
    unit_factor,
)
from endvalue._native import __version__
from endvalue.errors import InputError, InputWarning, UnitWarning, warn
from endvalue.fitting._released import history_of, warn_of_unregulated_left_behind
from endvalue.fitting.market import Market
from endvalue.history import History
from endvalue.reservoirs import Reservoirs
from endvalue.weeks import check_years


def take_inflow(inflow: Any, unregulated: Any, years: Any) -> tuple[Any, Any, Any]:
    """The inflow, the unregulated inflow and the years, with a history's own as the defaults."""
    if not isinstance(inflow, History):
        if unregulated is None:
            warn_of_unregulated_left_behind(inflow)
        return inflow, unregulated, years
    if inflow.inflow is None:
        raise InputError("the history holds no inflow; read it with read_history(inflow, ...)")
    if not inflow.years:
        why = "".join(f"; {remark}" for remark in inflow.remarks)
        raise InputError(f"too few years: the history has no whole year from week 1 to 52{why}")
    if years is not None and check_years(years) != inflow.years:
        raise InputError("the history is labelled with its own years; choose some with select()")
    return inflow.inflow, inflow.unregulated if unregulated is None else unregulated, inflow.years


def choose_market(history: History | None, market: Any, shortage_cost: float | None) -> Any:
    """The market that is given, or else that of the history."""
    if market is not None:
        if shortage_cost is not None:
            raise InputError("shortage_cost is for a history's demand; a Market holds its own")
        return market
    if history is None:
        raise InputError("give a history from read_history(), or both an inflow and a Market")
    if history.demand is None and history.prices is None:
        raise InputError(
            "the history holds neither prices nor a demand; read one, or give a Market"
        )
    if history.demand is None:
        if shortage_cost is not None:
            raise InputError("shortage_cost is for a demand, but the history holds prices")
        return Market(prices=history.prices)
    if shortage_cost is None:
        raise InputError(
            "the history holds a demand, so give the cost of not meeting it, in "
            f"{history.unit or 'the unit of the costs'}, as shortage_cost= (--shortage-cost)"
        )
    return Market(
        demand=history.demand, supply=history.supply, cost=history.cost, shortage_cost=shortage_cost
    )


def choose_unit(unit: str | None, stated: str | None) -> str:
    """The unit that is given, which must agree with the one that the history states."""
    if unit is None and stated is None:
        warn(
            UnitWarning(
                f"the prices or costs have no unit, so they are read as {UNKNOWN_UNIT}; in øre/kWh "
                "or cent/kWh, every result would be 10 times too small. Name the unit (unit=, "
                "--unit), or give a history that states it whole, as fit_water_values(history, ...)"
            )
        )
    if unit is None:
        return stated or UNKNOWN_UNIT
    factor = unit_factor(unit)
    if stated is not None and (factor != unit_factor(stated) or money_conflict([unit, stated])):
        raise InputError(
            f"the history's money is in {stated}, but unit is {unit!r}; figures are not "
            "converted, so leave unit out"
        )
    return unit


def warn_of_other_unit(market: Market, unit: str | None) -> None:
    """This is no error, since a Series keeps its name when its figures are converted."""
    if unit and market.unit and not same_money_unit(market.unit, unit):
        warn(
            UnitWarning(
                f"the market's money is marked {market.unit}, but is read as {unit} without being "
                f"converted. If that is right, say so with Market(..., unit={unit!r})"
            )
        )


def stated_unit(inflow: Any, market: Market, given: str | None) -> str | None:
    """The unit that the market's money is known to be in, from its headings or the history."""
    warn_of_other_unit(market, given)
    if given is None and market.unit is not None:
        return settle_money_unit([market.unit], None, "the market")
    if given is None:
        stated = getattr(inflow, "unit", None)
        return stated if isinstance(stated, str) else None
    history = inflow if isinstance(inflow, History) else history_of(inflow)
    if history is None:
        return None
    # The caller may have converted the history's figures to the unit given.
    own = history.cost if market.prices is None else history.prices
    used = market.cost if market.prices is None else market.prices
    unchanged = own is not None and used is not None and np.isclose(used.mean(), own.mean())
    return history.unit if unchanged else None


def choose_area(
    area: str | None, reservoirs: Reservoirs | None, history: History | None, refuse: bool = True
) -> str:
    """The name of the model's area, which is empty if nothing tells it.

    The history of another area than the reservoirs' is refused, or else warned of.
    """
    if not (area is None or isinstance(area, str)):
        raise InputError(f"area is {area!r}; expected a name")
    own = reservoirs.area_names[0] if reservoirs is not None else ""
    if area is not None:
        if area and own and not matching_names(area, [own]):
            raise InputError(f"area is {area!r}, but the reservoirs lie in {own!r}")
        return area and (own or area)
    read = getattr(history, "area", None) or ""
    if own and read and not matching_names(read, [own]):
        message = (
            f"the history is that of {read!r}, but the reservoirs lie in {own!r}. If those are "
            f"two names of one area, give area={own!r}"
        )
        if refuse:
            raise InputError(message)
        warn(InputWarning(message))
    return own or read


def describe_fit(
    files: Iterable[FileRecord], history_area: str | None, options: Mapping[str, Any]
) -> dict[str, Any]:
    """A model's `provenance`, which is the same after a trip through JSON."""
    record = {
        "version": __version__,
        "history_area": history_area,
        "options": dict(options),
        "inputs": copy_records(files),
    }
    plain: dict[str, Any] = json.loads(json.dumps(record, default=str))
    return plain
