"""Pairs reservoirs with the StorageUnits and Stores of a PyPSA network."""

import numbers
from typing import Any, NamedTuple

import numpy as np

from endvalue._base.names import NameIndex
from endvalue._inputs.alignment import by_label
from endvalue.adapters._shared.pypsa_outlets import Outlets
from endvalue.errors import InputError, InputWarning, listing, warn
from endvalue.result import EndValues

_MWH_PER_GWH = 1000.0
LEVELS = {"StorageUnit": "StorageUnit-state_of_charge", "Store": "Store-e"}
"""Each component's variable for what it holds."""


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
        tables = {"StorageUnit": network.storage_units, "Store": network.stores}
        if self.component:
            tables = {self.component: tables[self.component]}
        units = _fill_in(end, self.volume_unit, "volume_unit")
        components, problems = _find_components(tables, end, self.names, units)
        dispatch = network.get_switchable_as_dense("StorageUnit", "efficiency_dispatch", [last])
        outlets = Outlets(network, last)
        storages, undersized = [], {}
        for row, (kind, name) in components.items():
            static, unit, through_links = tables[kind].loc[name], units[row], 1.0
            if unit is None:
                through_links = outlets.efficiency(kind, static["bus"])
                own = dispatch[name].iloc[0] if kind == "StorageUnit" else 1.0
                unit = own * through_links / (end.energy_equivalent[row] * _MWH_PER_GWH)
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
            losses += f" and by {through_links:.6g}, the efficiency of its Links to the grid"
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
            problems.append(f"{label!r}: {missing}; map reservoirs to components with names=")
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
            f"gets {storage.volume_unit} Mm³ in one unit of its level; volume_unit and "
            "efficiency_dispatch must be above 0"
        )
    return None


def _warn_of_losses(efficiencies: dict[str, float]) -> None:
    name, efficiency = next(iter(efficiencies.items()))
    warn(
        InputWarning(
            f"{listing(list(efficiencies))} are sized as if all that they hold reached the grid, "
            f"but their Links change that ({name!r} delivers {efficiency:.4g} MWh for each one), "
            "and the end values count only what is delivered. Divide the size and the start level "
            "by that efficiency, or accept the size with capacity_tolerance=. If the rest is "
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
