"""Pairs reservoirs with the StorageUnits and Stores of a PyPSA network."""

import numbers
from typing import Any, NamedTuple

import numpy as np

from endvalue._inputs.alignment import by_label
from endvalue.errors import InputError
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
        names = _fill_in(end, self.names, "name")
        efficiency = network.get_switchable_as_dense("StorageUnit", "efficiency_dispatch", [last])
        found: dict[tuple[str, str], Storage] = {}
        problems = []
        for row, (label, name, unit) in enumerate(zip(end.labels, names, units, strict=True)):
            # Water that gives no energy has no measure in MWh, and is worth nothing.
            if not end.max_volume[row] or (unit is None and not end.energy_equivalent[row]):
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
                if unit is None:
                    # The energy equivalent counts delivered energy; a state of charge lies before
                    # the loss in dispatch.
                    delivered = efficiency[name].iloc[0] if kinds[0] == "StorageUnit" else 1.0
                    unit = delivered / (end.energy_equivalent[row] * _MWH_PER_GWH)
                found[key] = Storage(row, *key, unit)
                if problem := self._find_problem(found[key], tables[kinds[0]].loc[name], end):
                    problems.append(f"{kinds[0]} {name!r} {problem}")
        if problems:
            raise InputError("cannot give the network these end values", problems)
        return list(found.values())

    def _find_problem(self, storage: Storage, static: Any, end: EndValues) -> str | None:
        if storage.component == "Store":
            size, capacity = "e_nom", static["e_nom"]
            cyclic, initial, extendable = "e_cyclic", "e_initial", "e_nom_extendable"
        else:
            size, capacity = "p_nom × max_hours", static["p_nom"] * static["max_hours"]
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
        volume = end.max_volume[storage.row]
        expected = volume / storage.volume_unit
        if abs(capacity / expected - 1) <= self.capacity_tolerance:
            return None
        advice = (
            "Unless volume_unit= says otherwise, that is MWh down to the sea, divided by any "
            "efficiency_dispatch. Correct one of them, or raise capacity_tolerance="
        )
        undivided = expected * static.get("efficiency_dispatch", 1.0)
        if abs(capacity / undivided - 1) <= self.capacity_tolerance:
            advice = (
                "It looks sized by the energy that it delivers, as in PyPSA-Eur; divide max_hours "
                "by efficiency_dispatch, or take the reservoirs from the network with "
                "endvalue.adapters.pypsa.reservoirs"
            )
        return (
            f"holds {capacity:,.6g} ({size}), but its reservoir's {volume:g} Mm³ come to "
            f"{expected:,.6g}. {advice}"
        )


def _fill_in(end: EndValues, given: Any, what: str) -> list[Any]:
    """One item for each reservoir; None for those that labelled data leaves out."""
    if given is None or isinstance(given, numbers.Real):
        return [given] * len(end.names)
    if getattr(given, "shape", None) == ():
        return [np.asarray(given).item()] * len(end.names)
    items = by_label(end.reservoirs, given, what)
    return [items.get(row) for row in range(len(end.names))]
