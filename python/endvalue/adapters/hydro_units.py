"""Reads the hydro units of a PyPSA network as reservoirs."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.extras import require
from endvalue._base.names import NameIndex
from endvalue._base.units import MWH_PER_GWH
from endvalue._inputs.alignment import align_numbers
from endvalue.adapters.storage import Outlets, extremes
from endvalue.errors import InputError, InputWarning, listing, warn
from endvalue.reservoirs import Reservoirs

_HOURS_A_YEAR = 8760.0
# Some networks hold 52 weeks, or leave out a leap day.
_SHORTEST_YEAR_HOURS = 360 * 24
# A flow of 1 m³/s gives this much power at an energy equivalent of 1 kWh/m³.
_MW_PER_M3S = 3.6


def reservoirs(
    network: Any,
    *,
    carriers: str | Iterable[str] = "hydro",
    units: Iterable[str] | None = None,
    area_by: str | None = None,
    annual_inflow: Any = None,
    allow_pumping: bool = False,
) -> Reservoirs:
    """One reservoir for each hydro StorageUnit, sized so that `extra_functionality` accepts it.

    A network knows energy, not water. So one "Mm³" here is one GWh delivered, after
    `efficiency_dispatch`, and every energy equivalent is 1. The network is not changed, and its
    units may be cyclic. Stores are not read, since their inflow and turbines are other components.

    Args:
        network: A `pypsa.Network` without scenarios or investment periods.
        carriers: The carriers of the StorageUnits to take. Inactive units are left out.
        units: The names of the StorageUnits, in place of `carriers`.
        area_by: The column of `network.buses` that gives each unit's area, or "bus". By default
            "country" if the buses have it, and else all are in one area.
        annual_inflow: GWh delivered in a year, by unit, in place of the mean over the snapshots.
        allow_pumping: Accept units that can pump, such as a large reservoir with a small pump.
            Storage that lives by pumping needs a curve of its own; see docs/how-to/battery.md.

    Returns:
        Reservoirs named as the units, with `max_volume` from `p_nom × max_hours`, `annual_inflow`
        from `inflow`, and `max_discharge` from `p_nom × p_max_pu`.

    Raises:
        InputError: If no unit is found, or one is extendable or has a gap in its figures.

    Warns:
        InputWarning: If the snapshots cover less than a year, a unit can pump, or Stores have
            those carriers.
    """
    check_network(network)
    table = _select_units(network, carriers, units)
    if extendable := list(table.index[table["p_nom_extendable"]]):
        raise InputError(
            f"{listing(extendable)} are extendable, but a reservoir's volume is fixed; set "
            "p_nom_extendable=False, or call network.optimize.fix_optimal_capacities() first"
        )
    if not allow_pumping:
        _warn_of_pumps(network, table)
    outlets = Outlets(network, network.snapshots[-1])
    through_links = [outlets.efficiency("StorageUnit", unit) for _, unit in table.iterrows()]
    efficiency = _read_series(network, "efficiency_dispatch", table.index) * through_links
    stored = (table["p_nom"] * table["max_hours"]).to_numpy() / MWH_PER_GWH
    available = _mean(network, _read_series(network, "p_max_pu", table.index))
    power = table["p_nom"].to_numpy() * available * through_links
    found = Reservoirs(
        names=list(table.index),
        max_volume=stored * _mean(network, efficiency),
        energy_equivalent=1.0,
        regulation=1.0,
        area=_find_areas(network, table, area_by),
        max_discharge=power / _MW_PER_M3S,
    )
    if annual_inflow is None:
        _warn_of_short_year(network)
        delivered = _read_series(network, "inflow", table.index) * efficiency
        inflow = _mean(network, delivered) * _HOURS_A_YEAR / MWH_PER_GWH
    else:
        inflow = align_numbers(found, annual_inflow, "annual_inflow")
    return found.replace(annual_inflow=inflow, regulation=None)


def check_network(network: Any) -> None:
    """Refuse what is no network, or has more than one storage level for a unit and a snapshot."""
    if not isinstance(network, require("pypsa", "pypsa").Network):
        raise InputError(f"expected a pypsa.Network, found {type(network).__name__}")
    if network.has_scenarios or network.has_periods:
        kind = "scenario" if network.has_scenarios else "investment period"
        raise InputError(
            f"the network has {kind}s, each of which needs its own end values and weight; call "
            f"endvalue.adapters.linopy.attach(network.model, ...) for each {kind} in an "
            "extra_functionality of your own"
        )


def _select_units(network: Any, carriers: str | Iterable[str], units: Iterable[str] | None) -> Any:
    """The rows of `network.storage_units` that are to be reservoirs."""
    table = network.components["StorageUnit"].static
    if units is not None:
        names = [units] if isinstance(units, str) else list(units)
        index = NameIndex(list(table.index), [""] * len(table))
        rows = [index.find(str(name)) for name in names]
        if unknown := [name for name, found in zip(names, rows, strict=True) if len(found) != 1]:
            raise InputError(f"the network has no StorageUnit named {listing(unknown)}")
        return table.iloc[[row for (row,) in rows]]
    wanted = [carriers] if isinstance(carriers, str) else list(carriers)
    chosen = table[table["carrier"].isin(wanted) & table["active"]]
    store_carriers = network.components["Store"].static["carrier"]
    stores = list(store_carriers.index[store_carriers.isin(wanted)])
    about_stores = (
        f"the Stores {listing(stores)} have no inflow or turbine of their own to read, so give "
        "them to Reservoirs(...) yourself"
    )
    if chosen.empty:
        present = listing(list(table["carrier"].unique())) or "none"
        raise InputError(
            f"the network has no active StorageUnit with the carrier {listing(wanted)} (found "
            f"{present}); give carriers= or units=" + (f"; {about_stores}" if stores else "")
        )
    if stores:
        warn(InputWarning(f"{about_stores}; to take only StorageUnits, name them in units="))
    return chosen


def _find_areas(network: Any, table: Any, area_by: str | None) -> list[str] | None:
    if area_by == "bus":
        return list(table["bus"])
    column, buses = area_by or "country", network.components["Bus"].static
    if column in buses:
        return list(table["bus"].map(buses[column]).fillna("").astype(str))
    if area_by:
        raise InputError(
            f"area_by is {area_by!r}; expected 'bus' or a column of network.buses: "
            f"{listing(list(buses.columns), 30)}"
        )
    return None


def _read_series(network: Any, attribute: str, names: Any) -> Floats:
    """An attribute as [snapshot, unit], whether it is static or varies."""
    series = network.get_switchable_as_dense("StorageUnit", attribute)[names]
    figures: Floats = series.to_numpy(dtype=np.float64)
    if not np.isfinite(figures).all():
        snapshot, unit = np.argwhere(~np.isfinite(figures))[0]
        raise InputError(f"{names[unit]!r} has no {attribute} at {series.index[snapshot]}")
    return figures


def _mean(network: Any, series: Floats) -> Floats:
    """Each unit's mean over the snapshots, weighted by their `stores` hours."""
    mean: Floats = np.average(series, axis=0, weights=network.snapshot_weightings["stores"])
    return mean


def _warn_of_pumps(network: Any, table: Any) -> None:
    draws_power = extremes(network, "StorageUnit", "p_min_pu")[0] < 0
    stores_it = extremes(network, "StorageUnit", "efficiency_store")[1] > 0
    if pumping := [name for name in table.index if draws_power[name] and stores_it[name]]:
        warn(
            InputWarning(
                f"{listing(pumping)} can pump (p_min_pu is below 0), but an area's layers are "
                "shared out as if reservoirs were filled by inflow alone. A unit with little "
                "inflow gets the dearest layers, so the model may buy dear power to fill it. "
                "Leave pumped storage out, or set p_min_pu=0 where there is no pump; to keep them "
                "as they are, give allow_pumping=True"
            )
        )


def _warn_of_short_year(network: Any) -> None:
    hours = network.snapshot_weightings["stores"].sum()
    if hours < _SHORTEST_YEAR_HOURS:
        warn(
            InputWarning(
                f"the snapshots cover {hours:g} hours (snapshot_weightings.stores), so a year's "
                "inflow is scaled up from one season, and the reservoirs' regulation may be far "
                "off; give a network of whole years, or annual_inflow="
            )
        )
