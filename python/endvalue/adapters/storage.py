"""Pairs reservoirs with the StorageUnits and Stores of a PyPSA network."""

import numbers
from typing import Any, NamedTuple

from endvalue.errors import InputError, listing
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
        units = _each(end, self.volume_unit, "volume_unit")
        names = _each(end, self.names, "name")
        efficiency = network.get_switchable_as_dense("StorageUnit", "efficiency_dispatch", [last])
        found: dict[tuple[str, str], Storage] = {}
        problems = []
        for row, (label, name, unit) in enumerate(zip(end.labels, names, units, strict=True)):
            energy = end.energy_equivalent[row] * _MWH_PER_GWH
            # Water that gives no energy has no measure in MWh, and is worth nothing.
            if not end.max_volume[row] or (not energy and unit is None):
                continue
            name = label if name is None else str(name)
            kinds = [kind for kind, table in tables.items() if name in table.index]
            if not kinds:
                missing = f"no {' or '.join(tables)} named {name!r}"
                problems.append(f"{label!r}: {missing}; map reservoirs to components with names=")
            elif len(kinds) > 1:
                problems.append(f"{name!r} is both a StorageUnit and a Store; give component=")
            elif (key := (kinds[0], name)) in found:
                problems.append(f"{name!r} also stands for {end.labels[found[key].row]!r}")
            else:
                # The energy equivalent counts delivered energy; a state of charge lies before
                # the loss in dispatch.
                delivered = efficiency[name].iloc[0] if kinds[0] == "StorageUnit" else 1.0
                found[key] = Storage(row, *key, delivered / energy if unit is None else unit)
                problem = self._problem(found[key], tables[kinds[0]].loc[name], end)
                problems += [f"{kinds[0]} {name!r} {problem}"] if problem else []
        if problems:
            raise InputError("cannot give the network these end values", problems)
        return list(found.values())

    def _problem(self, storage: Storage, static: Any, end: EndValues) -> str | None:
        if storage.component == "Store":
            size, cyclic, extendable = "e_nom", "e_cyclic", "e_nom_extendable"
            capacity = static["e_nom"]
        else:
            size, cyclic = "p_nom × max_hours", "cyclic_state_of_charge"
            capacity, extendable = static["p_nom"] * static["max_hours"], "p_nom_extendable"
        if not static["active"]:
            return "is not active; activate it, or leave its reservoir out"
        if static[cyclic]:
            return f"is cyclic, so it chooses its own start level for free; set {cyclic}=False"
        if static[extendable]:
            return f"is extendable, but a reservoir's volume is fixed; set {extendable}=False"
        if not (isinstance(storage.volume_unit, numbers.Real) and storage.volume_unit > 0):
            return (
                f"gets {storage.volume_unit} Mm³ in one unit of its level; volume_unit and "
                "efficiency_dispatch must be above 0"
            )
        volume = end.max_volume[storage.row]
        if abs(capacity * storage.volume_unit / volume - 1) > self.capacity_tolerance:
            return (
                f"holds {capacity:,.6g} ({size}), but its reservoir's {volume:g} Mm³ come to "
                f"{volume / storage.volume_unit:,.6g}. Unless volume_unit= says otherwise, that is "
                "MWh down to the sea, divided by any efficiency_dispatch. Correct one of them, or "
                "raise capacity_tolerance="
            )
        return None


def _each(end: EndValues, given: Any, what: str) -> list[Any]:
    """One item for each reservoir; None for those that a mapping leaves out."""
    if given is None or isinstance(given, numbers.Real):
        return [given] * len(end.names)
    if not hasattr(given, "keys"):
        return end.align(given, what)
    items = {
        "/".join(map(str, key)) if isinstance(key, tuple) else str(key): item
        for key, item in given.items()
    }
    # A misspelt key would quietly leave its reservoir with the default.
    every = end.reservoirs
    known = {*every.labels, *end.labels, *map("/".join, zip(every.area, every.names, strict=True))}
    if unknown := [key for key in items if key not in known]:
        raise InputError(
            f"found a {what} for {listing(unknown)}, but the reservoirs are {listing(end.labels)}"
        )
    return [
        items.get(f"{area}/{name}", items.get(label))
        for area, name, label in zip(end.areas, end.names, end.labels, strict=True)
    ]
