"""Finds water values that a PyPSA network holds already, in the form of costs."""

from typing import Any

import numpy as np

from endvalue._base.arrays import Floats
from endvalue.adapters._shared.pypsa_outlets import Outlets
from endvalue.adapters.storage import Storage

# Running costs of hydropower are a few per cent of its water value.
_SUSPECT_SHARE = 0.25
# A link that costs more than this many times the dearest water carries a penalty, as for spill.
_PENALTY_FACTOR = 2.0


def find_priced_water(
    network: Any, snapshots: Any, storages: list[Storage], sizes: Floats, values: Floats
) -> list[str]:
    """Describe each cost that is large enough to be a storage's water value.

    `sizes` and `values` are [storage, segment], in units of its level and the objective's money.
    """
    hours = network.snapshot_weightings.loc[snapshots]
    # If the objective counts a snapshot as more hours than the storage does, each cost weighs more.
    stretch = hours["objective"].sum() / hours["stores"].sum()

    def series(component: str, attribute: str) -> Any:
        return network.get_switchable_as_dense(component, attribute, snapshots)

    kinds = {storage.component for storage in storages}
    running = {kind: series(kind, "marginal_cost").mean() for kind in kinds}
    holding = {kind: hours["objective"] @ series(kind, "marginal_cost_storage") for kind in kinds}
    efficiency = series("StorageUnit", "efficiency_dispatch").mean()
    link_costs = series("Link", "marginal_cost").mean()
    outlets = Outlets(network, snapshots[-1])

    found = []
    for storage, own_sizes, own_values in zip(storages, sizes, values, strict=True):
        kind, name = storage.component, storage.name
        typical = _median_value(own_sizes, own_values)
        if not typical:
            continue
        # What a marginal cost of 1 adds to the objective for one unit of the level.
        per_level = stretch * (efficiency[name] if kind == "StorageUnit" else 1.0)
        costs = {f"{kind} {name!r}": running[kind][name]}
        if kind == "Store":
            drawing = outlets.of(network.stores.at[name, "bus"])
            for link in [outlet.name for outlet in drawing if outlet.component == "Link"]:
                if link_costs[link] * per_level <= _PENALTY_FACTOR * own_values.max():
                    costs[f"Link {link!r}"] = link_costs[link]
        for owner, cost in costs.items():
            if cost * per_level > _SUSPECT_SHARE * typical:
                found.append(
                    f"{owner} has marginal_cost {cost:.4g}, where the water is worth about "
                    f"{typical / per_level:.4g}"
                )
        if -holding[kind][name] > _SUSPECT_SHARE * typical:
            found.append(
                f"{kind} {name!r} earns {-holding[kind][name]:.4g} from marginal_cost_storage, "
                f"where the water is worth about {typical:.4g}"
            )
    return found


def _median_value(sizes: Floats, values: Floats) -> float:
    """The median value of the water that is worth something.

    A mean would be dominated by the shortage cost in the bottom layers.
    """
    valued = (sizes > 0) & (values > 0)
    if not valued.any():
        return 0.0
    middles = np.cumsum(sizes[valued]) - sizes[valued] / 2
    return float(np.interp(sizes[valued].sum() / 2, middles, values[valued]))
