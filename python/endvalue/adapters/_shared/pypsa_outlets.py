"""Follows stored energy through a PyPSA network's Links, to find how much of it reaches the grid.

An energy equivalent counts delivered energy, while a component's level lies before the losses.
"""

from collections import defaultdict
from functools import cached_property
from typing import Any, NamedTuple

_ELECTRIC_CARRIERS = frozenset({"AC", "DC"})
# The efficiencies of a cascade without losses add up to 1 only within rounding.
_ROUNDING = 1e-6


class Outlet(NamedTuple):
    """A Link or Process that can draw on a bus."""

    component: str
    name: str
    yields: dict[str, float]
    """What each of its other buses gets for one unit that it draws."""


class Outlets:
    """The ways from each bus to the grid, with the efficiencies of one snapshot."""

    def __init__(self, network: Any, snapshot: Any) -> None:
        self._network, self._snapshot = network, snapshot
        self._carriers = network.buses["carrier"].to_dict()

    def of(self, bus: str) -> list[Outlet]:
        """What draws on a bus. The grid has no outlets, since its Links are transmission."""
        return [] if bus in self._grid else self._by_bus.get(bus, [])

    def efficiency(self, component: str, bus: str) -> float:
        """The MWh that reach the grid by the best way, for one unit that a component gives out.

        It is 1 where no way leads to the grid, as in a model that sells through a Link's cost.
        """
        # A StorageUnit has a turbine of its own, so it is normally past the losses.
        if component == "StorageUnit" and self._is_electric(bus):
            return 1.0
        share = self._delivered_from(bus, {})
        return share if share > 0 and abs(share - 1) > _ROUNDING else 1.0

    def _delivered_from(self, bus: str, known: dict[str, float]) -> float:
        if bus in self._grid:
            return 1.0
        if bus not in known:
            # Water that a pump brings back to this bus counts as 0, which ends the loop.
            known[bus] = 0.0
            known[bus] = max([0.0, *(self._delivered_by(way, bus, known) for way in self.of(bus))])
        return known[bus]

    def _delivered_by(self, outlet: Outlet, source: str, known: dict[str, float]) -> float:
        total = 0.0
        for bus, amount in outlet.yields.items():
            share = self._delivered_from(bus, known)
            # Losses after the turbine are the grid's, and no part of an energy equivalent.
            is_turbine = self._is_electric(bus) and not self._is_electric(source)
            total += amount * (1.0 if share and is_turbine else share)
        return total

    def _is_electric(self, bus: str) -> bool:
        return bus in self._grid or self._carriers.get(bus) in _ELECTRIC_CARRIERS

    @cached_property
    def _grid(self) -> set[str]:
        """The buses with a demand, a buyer or a line. If some are AC or DC, only those count."""
        network = self._network
        buses = {*_buses_with_demand(network), *_buses_with_buyers(network)}
        for branches in (network.lines, network.transformers):
            buses |= {*branches["bus0"], *branches["bus1"]}
        return {bus for bus in buses if self._carriers.get(bus) in _ELECTRIC_CARRIERS} or buses

    @cached_property
    def _by_bus(self) -> dict[str, list[Outlet]]:
        outlets = defaultdict(list)
        for component, name, rates in self._flows():
            for bus, drawn in rates.items():
                if drawn < 0:
                    yields = {other: rate / -drawn for other, rate in rates.items() if other != bus}
                    outlets[bus].append(Outlet(component, name, yields))
        return outlets

    def _flows(self) -> list[tuple[str, str, dict[str, float]]]:
        """What each Link or Process gives its buses, in each direction in which it can run."""
        flows = []
        # PyPSA 1.0 has no Process.
        for component in ("Link", "Process") if hasattr(self._network, "processes") else ("Link",):
            table = self._network.components[component].static
            if table.empty:
                continue
            forward = extremes(self._network, component, "p_max_pu")[1] > 0
            backward = extremes(self._network, component, "p_min_pu")[0] < 0
            for name, rates in self._rates(component, table[table["active"]]).items():
                # A turbine that is out in all the snapshots will still release the water later.
                if forward[name] or not backward[name]:
                    flows.append((component, name, rates))
                if backward[name]:
                    flows.append((component, name, {bus: -rate for bus, rate in rates.items()}))
        return flows

    def _rates(self, component: str, table: Any) -> dict[str, dict[str, float]]:
        """By name, what each of its buses gets for one unit of forward flow."""
        rates: dict[str, dict[str, float]] = {name: defaultdict(float) for name in table.index}
        for column in table.filter(regex=r"^bus\d+$"):
            port = column.removeprefix("bus")
            if component == "Process":
                by_name = self._at_snapshot(component, f"rate{port}")
            elif port == "0":
                by_name = dict.fromkeys(table.index, -1.0)
            else:
                by_name = self._at_snapshot(component, f"efficiency{'' if port == '1' else port}")
            for name, bus in table[column].items():
                if bus in self._carriers:
                    rates[name][bus] += by_name[name]
        return rates

    def _at_snapshot(self, component: str, attribute: str) -> dict[str, float]:
        series = self._network.get_switchable_as_dense(component, attribute, [self._snapshot])
        return dict(series.iloc[0].to_dict())


def extremes(network: Any, component: str, attribute: str) -> tuple[Any, Any]:
    """Each component's lowest and highest figure over all snapshots, whether it varies or not."""
    components = network.components[component]
    static, varying = components.static[attribute], components.dynamic[attribute]
    lowest, highest = (each.reindex(static.index) for each in (varying.min(), varying.max()))
    return lowest.fillna(static), highest.fillna(static)


def _buses_with_demand(network: Any) -> Any:
    """A Load that only ever gives energy is a reservoir's inflow."""
    loads = network.loads
    lowest, highest = extremes(network, "Load", "p_set")
    takes = (loads["sign"] * lowest < 0) | (loads["sign"] * highest < 0)
    gives = (loads["sign"] * lowest > 0) | (loads["sign"] * highest > 0)
    return loads["bus"][takes | ~gives]


def _buses_with_buyers(network: Any) -> Any:
    """A Generator that pays for the energy it takes is a buyer; otherwise it is a spillway."""
    generators = network.generators
    lowest_cost, highest_cost = extremes(network, "Generator", "marginal_cost")
    runs_backward = extremes(network, "Generator", "p_min_pu")[0] < 0
    buys = (generators["sign"] > 0) & runs_backward & (highest_cost > 0)
    buys |= (generators["sign"] < 0) & (lowest_cost < 0)
    return generators["bus"][buys]
