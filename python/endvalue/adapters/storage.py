"""Pairs reservoirs with the StorageUnits and Stores of a PyPSA network.

Stored energy is followed through the network's Links, to find how much of it reaches the grid. An
energy equivalent counts delivered energy, while a component's level lies before the losses.
"""

import numbers
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from endvalue._base.names import NameIndex
from endvalue._base.units import MWH_PER_GWH
from endvalue._inputs.alignment import ONLY_SOME, by_label
from endvalue.errors import InputError, InputWarning, listing, warn
from endvalue.result import EndValues

LEVELS = {"StorageUnit": "StorageUnit-state_of_charge", "Store": "Store-e"}
"""Each component's variable for what it holds."""

_ELECTRIC_CARRIERS = frozenset({"AC", "DC"})
# The efficiencies of a cascade without losses add up to 1 only within rounding.
_ROUNDING = 1e-6


class Storage(NamedTuple):
    """The component that stands for one reservoir."""

    row: int
    """The reservoir's position in `end.names`."""
    component: str
    name: str
    volume_unit: float
    """Mm³ in one unit of its level."""


class Pairing(NamedTuple):
    """How the user's components stand for reservoirs; see `pypsa.extra_functionality`."""

    component: str | None
    names: Any
    volume_unit: Any
    capacity_tolerance: float

    def find(self, network: Any, end: EndValues, last: Any) -> list[Storage]:
        """The storage of each reservoir that has a value to give, as of the snapshot `last`."""
        kinds = [self.component] if self.component else LEVELS
        tables = {kind: network.components[kind].static for kind in kinds}
        units = _fill_in(end, self.volume_unit, "volume_unit")
        components, problems = _find_components(tables, end, self.names, units)
        dispatch = network.get_switchable_as_dense("StorageUnit", "efficiency_dispatch", [last])
        outlets, final_outlets = Outlets(network, last), Outlets(network, network.snapshots[-1])
        storages, undersized = [], {}
        for row, (kind, name) in components.items():
            static, unit, through_links = tables[kind].loc[name], units[row], 1.0
            if unit is None:
                through_links = outlets.efficiency(kind, static)
                own = dispatch[name].iloc[0] if kind == "StorageUnit" else 1.0
                mwh = end.energy_equivalent[row] * MWH_PER_GWH
                unit, held = own * through_links / mwh, _capacity(kind, static)
                # Where efficiencies vary, `reservoirs` sizes by one figure for the whole network.
                if kind == "StorageUnit" and not self._agree(held * unit, end.max_volume[row]):
                    usual = _mean_dispatch(network, static) * final_outlets.efficiency(kind, static)
                    if self._agree(held * usual / mwh, end.max_volume[row]):
                        unit = usual / mwh
            storage = Storage(row, kind, name, unit)
            storages.append(storage)
            if problem := _find_wrong_setting(storage, static):
                problems.append(f"{kind} {name!r} {problem}")
                continue
            capacity, expected = _capacity(kind, static), end.max_volume[row] / unit
            if self._agree(capacity, expected):
                continue
            if self._agree(capacity, expected * through_links):
                undersized[name] = through_links
            else:
                mismatch = self._describe_mismatch(storage, static, end, through_links)
                problems.append(f"{kind} {name!r} {mismatch}")
        if problems:
            raise InputError("cannot give the network these end values", problems)
        if undersized:
            _warn_of_losses(undersized)
        return storages

    def _agree(self, capacity: float, expected: float) -> bool:
        return bool(abs(capacity / expected - 1) <= self.capacity_tolerance)

    def _describe_mismatch(
        self, storage: Storage, static: Any, end: EndValues, through_links: float
    ) -> str:
        volume = end.max_volume[storage.row]
        capacity, expected = _capacity(storage.component, static), volume / storage.volume_unit
        losses = "any efficiency_dispatch"
        if through_links != 1:
            losses += f" and by {through_links:.6g}, the efficiency of its Links and sign"
        advice = (
            f"Unless volume_unit= says otherwise, that is MWh down to the sea, divided by "
            f"{losses}. Correct one of them, or raise capacity_tolerance="
        )
        if self._agree(capacity, expected * static.get("efficiency_dispatch", 1.0)):
            advice = (
                "It looks sized by the energy that it delivers, as in PyPSA-Eur; divide max_hours "
                "by efficiency_dispatch, or take the reservoirs from the network with "
                "endvalue.adapters.pypsa.reservoirs"
            )
        size = "e_nom" if storage.component == "Store" else "p_nom × max_hours"
        return (
            f"holds {capacity:,.6g} ({size}), but its reservoir's {volume:g} Mm³ come to "
            f"{expected:,.6g}. {advice}"
        )


def _find_components(
    tables: dict[str, Any], end: EndValues, names: Any, units: list[Any]
) -> tuple[dict[int, tuple[str, str]], list[str]]:
    """The kind and name of each reservoir's component, by its row; and what went wrong."""
    components = [(kind, name) for kind, table in tables.items() for name in table.index]
    index = NameIndex([name for _, name in components], [""] * len(components))
    rows: dict[tuple[str, str], int] = {}
    problems = []
    for row, (label, name) in enumerate(zip(end.labels, _fill_in(end, names, "name"), strict=True)):
        # Water that gives no energy has no measure in MWh, and is worth nothing.
        if not end.max_volume[row] or (units[row] is None and not end.energy_equivalent[row]):
            continue
        name = label if name is None else str(name)
        matches = [components[position] for position in index.find(name)]
        if not matches:
            missing = f"no {' or '.join(tables)} named {name!r}"
            advice = f"map reservoirs to components with names=, or, {ONLY_SOME}"
            problems.append(f"{label!r}: {missing}; {advice}")
        elif len({kind for kind, _ in matches}) > 1:
            problems.append(f"{name!r} is both a StorageUnit and a Store; give component=")
        elif len(matches) > 1:
            spellings = listing([spelling for _, spelling in matches])
            problems.append(f"{name!r} can be any of {spellings}; choose one with names=")
        elif matches[0] in rows:
            problems.append(f"{name!r} also stands for {end.labels[rows[matches[0]]]!r}")
        else:
            rows[matches[0]] = row
    return {row: component for component, row in rows.items()}, problems


def _capacity(component: str, static: Any) -> float:
    return float(static["e_nom"] if component == "Store" else static["p_nom"] * static["max_hours"])


def _find_wrong_setting(storage: Storage, static: Any) -> str | None:
    if storage.component == "Store":
        cyclic, initial, extendable = "e_cyclic", "e_initial", "e_nom_extendable"
    else:
        cyclic, initial = "cyclic_state_of_charge", "state_of_charge_initial"
        extendable = "p_nom_extendable"
    if not static["active"]:
        return "is not active; activate it, or leave its reservoir out"
    if static[cyclic]:
        return (
            f"is cyclic, so it chooses its own start level for free; set {cyclic}=False, and "
            f"{initial} to what it holds"
        )
    if static[extendable]:
        return f"is extendable, but a reservoir's volume is fixed; set {extendable}=False"
    if not (isinstance(storage.volume_unit, numbers.Real) and storage.volume_unit > 0):
        return (
            f"gets {storage.volume_unit} Mm³ in one unit of its level; volume_unit, sign and "
            "efficiency_dispatch must be above 0"
        )
    return None


def _warn_of_losses(efficiencies: dict[str, float]) -> None:
    name, efficiency = next(iter(efficiencies.items()))
    warn(
        InputWarning(
            f"{listing(list(efficiencies))} are sized as if all that they hold reached the grid, "
            f"but their Links or sign change that ({name!r} delivers {efficiency:.4g} MWh for each "
            "one), and the end values count only what is delivered. Divide the size and the start "
            "level by that efficiency, or accept the size with capacity_tolerance=. If the rest is "
            "produced outside this network, give volume_unit="
        )
    )


def _fill_in(end: EndValues, given: Any, what: str) -> list[Any]:
    """One item for each reservoir; None for those that labelled data leaves out."""
    if given is None or isinstance(given, numbers.Real):
        return [given] * len(end.names)
    if getattr(given, "shape", None) == ():
        return [np.asarray(given).item()] * len(end.names)
    items = by_label(end.reservoirs, given, what)
    return [items.get(row) for row in range(len(end.names))]


class _Outlet(NamedTuple):
    """A Link or Process that can draw on a bus."""

    component: str
    name: str
    yields: dict[str, float]
    """What each of its other buses gets for one unit that it draws."""
    flow: float
    """Its `p`, which its costs are paid on, for one unit that it draws."""
    has_capacity: bool


Way = list[tuple[_Outlet, float]]


class Outlets:
    """The ways from each bus to the grid, with the efficiencies of one snapshot."""

    def __init__(self, network: Any, snapshot: Any) -> None:
        self._network, self._snapshot = network, snapshot
        self._carriers = network.components["Bus"].static["carrier"].to_dict()

    def of(self, bus: str) -> list[_Outlet]:
        """What draws on a bus. The grid has no outlets, since its Links are transmission."""
        return [] if bus in self._grid else self._by_bus.get(bus, [])

    def efficiency(self, component: str, static: Any) -> float:
        """The MWh that reach the grid by the best way, for one unit that a component gives out.

        It is 1 where no way leads to the grid, as in a model that sells through a Link's cost.
        """
        bus = static["bus"]
        share = self._delivered_from(bus, {}) if self._is_water(component, bus) else 1.0
        return float(static["sign"]) * (share if share > 0 and abs(share - 1) > _ROUNDING else 1.0)

    def _is_water(self, component: str, bus: str) -> bool:
        """Whether what a component gives this bus has yet to pass a turbine."""
        # A StorageUnit has a turbine of its own, so it is normally past the losses.
        return not (self._is_electric(bus) if component == "StorageUnit" else bus in self._grid)

    def below(self, storages: list[Storage]) -> tuple[list[Way], set[str]]:
        """The outlets on each storage's way, and the buses of water that those pass.

        Each outlet comes with its flow for one unit that the storage gives its bus. A way ends at
        the grid, after the turbine, or where it joins that of another storage.
        """
        tables = {kind: self._network.components[kind].static for kind in LEVELS}
        buses = [(each.component, tables[each.component].at[each.name, "bus"]) for each in storages]
        starts = [bus if self._is_water(kind, bus) else "" for kind, bus in buses]
        water = set(starts) - {""}
        return [list(self._follow(bus, 1.0, water)) for bus in starts], water

    def _follow(self, bus: str, amount: float, water: set[str]) -> Iterator[tuple[_Outlet, float]]:
        for outlet in [each for each in self.of(bus) if each.has_capacity]:
            yield outlet, amount * outlet.flow
            for other, share in outlet.yields.items():
                is_power = other in self._grid or self._is_turbine(bus, other)
                if share > 0 and not is_power and other not in water:
                    water.add(other)
                    yield from self._follow(other, amount * share, water)

    def _delivered_from(self, bus: str, known: dict[str, float]) -> float:
        if bus in self._grid:
            return 1.0
        if bus not in known:
            # Water that a pump brings back to this bus counts as 0, which ends the loop.
            known[bus] = 0.0
            shares = [(self._delivered_by(way, bus, known), way) for way in self.of(bus)]
            known[bus] = max([0.0, *(share for share, way in shares if way.has_capacity)])
            # An outlet of no capacity counts only as the sole way, since it may be out for now.
            known[bus] = known[bus] or max([0.0, *(share for share, _ in shares)])
        return known[bus]

    def _delivered_by(self, outlet: _Outlet, source: str, known: dict[str, float]) -> float:
        total = 0.0
        for bus, amount in outlet.yields.items():
            share = self._delivered_from(bus, known)
            # Losses after the turbine are the grid's, and no part of an energy equivalent.
            total += amount * (1.0 if share and self._is_turbine(source, bus) else share)
        return total

    def _is_turbine(self, source: str, target: str) -> bool:
        return self._is_electric(target) and not self._is_electric(source)

    def _is_electric(self, bus: str) -> bool:
        return bus in self._grid or self._carriers.get(bus) in _ELECTRIC_CARRIERS

    @cached_property
    def _grid(self) -> set[str]:
        """The buses with a demand, a buyer or a line. If some are AC or DC, only those count."""
        network = self._network
        buses = {*_buses_with_demand(network), *_buses_with_buyers(network)}
        for branches in (active(network, "Line"), active(network, "Transformer")):
            buses |= {*branches["bus0"], *branches["bus1"]}
        return {bus for bus in buses if self._carriers.get(bus) in _ELECTRIC_CARRIERS} or buses

    @cached_property
    def _by_bus(self) -> dict[str, list[_Outlet]]:
        outlets = defaultdict(list)
        for component in kinds_in(self._network, ["Link", "Process"]):
            table = active(self._network, component)
            forward = extremes(self._network, component, "p_max_pu")[1] > 0
            backward = extremes(self._network, component, "p_min_pu")[0] < 0
            can_run = have_capacity(table)
            for name, rates in self._rates(component, table).items():
                # A turbine that is out in all the snapshots will still release the water later.
                runs_forward = forward[name] or not backward[name]
                for bus, rate in rates.items():
                    if (rate < 0 and runs_forward) or (rate > 0 and backward[name]):
                        yields = {to: own / -rate for to, own in rates.items() if to != bus}
                        outlets[bus].append(
                            _Outlet(component, name, yields, -1 / rate, can_run[name])
                        )
        return outlets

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
        # A plant with a curve counts at its best point, as the best of several plants does.
        best = steps(self._network, component, attribute).max().dropna()
        return {**series.iloc[0].to_dict(), **best.to_dict()}


def kinds_in(network: Any, kinds: Iterable[str]) -> list[str]:
    """Those kinds of component that the network has any of. PyPSA 1.0 knows no Process."""
    present = {each.name for each in network.components.values() if not each.static.empty}
    return [kind for kind in kinds if kind in present]


def active(network: Any, component: str) -> Any:
    """The static table of the components that take part in the optimisation."""
    table = network.components[component].static
    return table[table["active"]]


def have_capacity(table: Any) -> Any:
    """By name, whether a Link or Process has a capacity, or may be given one."""
    most = table["p_nom_set"].fillna(table["p_nom_max"])
    return most.where(table["p_nom_extendable"], table["p_nom"]) > 0


def steps(network: Any, component: str, attribute: str) -> Any:
    """[breakpoint, name]: the figures of the components whose attribute is piecewise."""
    components = network.components[component]
    curves = getattr(components, "piecewise", {}).get(attribute)
    if curves is None or curves.empty:
        return components.dynamic[attribute].iloc[:0, :0]
    flows = curves.drop(columns=attribute, level="attribute").droplevel("attribute", axis=1)
    # PyPSA passes over the figure at no flow.
    return curves.xs(attribute, axis=1, level="attribute").where(flows != 0)


def _mean_dispatch(network: Any, static: Any) -> float:
    """A StorageUnit's `efficiency_dispatch` over all snapshots, by their `stores` hours."""
    series = network.components["StorageUnit"].dynamic["efficiency_dispatch"].get(static.name)
    if series is None:
        return float(static["efficiency_dispatch"])
    return float(np.average(series, weights=network.snapshot_weightings["stores"]))


def extremes(network: Any, component: str, attribute: str) -> tuple[Any, Any]:
    """Each component's lowest and highest figure over all snapshots, whether it varies or not."""
    components = network.components[component]
    lowest = highest = components.static[attribute]
    for varying in (components.dynamic[attribute], steps(network, component, attribute)):
        lowest = varying.min().reindex(lowest.index).fillna(lowest)
        highest = varying.max().reindex(highest.index).fillna(highest)
    return lowest, highest


def _buses_with_demand(network: Any) -> Any:
    """A Load that only ever gives energy is a reservoir's inflow."""
    loads = network.components["Load"].static
    lowest, highest = extremes(network, "Load", "p_set")
    takes = (loads["sign"] * lowest < 0) | (loads["sign"] * highest < 0)
    gives = (loads["sign"] * lowest > 0) | (loads["sign"] * highest > 0)
    return loads["bus"][loads["active"] & (takes | ~gives)]


def _buses_with_buyers(network: Any) -> Any:
    """A Generator that pays for the energy it takes is a buyer; otherwise it is a spillway."""
    generators = network.components["Generator"].static
    lowest_cost, highest_cost = extremes(network, "Generator", "marginal_cost")
    runs_backward = extremes(network, "Generator", "p_min_pu")[0] < 0
    buys = (generators["sign"] > 0) & runs_backward & (highest_cost > 0)
    buys |= (generators["sign"] < 0) & (lowest_cost < 0)
    return generators["bus"][generators["active"] & buys]
