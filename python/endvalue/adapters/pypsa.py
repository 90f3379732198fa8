"""End values for the StorageUnits and Stores of a PyPSA network."""

from __future__ import annotations

from typing import Any, Literal, Unpack

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.extras import require
from endvalue._method.sources import AreaWaterValues
from endvalue.adapters._shared import (
    CAPACITY_TOLERANCE,
    Variable,
    check_scaling,
    check_weight,
    refuse_second_block,
    warn_of_weights,
)
from endvalue.adapters.hydro_units import check_network, reservoirs
from endvalue.adapters.linopy import LinopyBlock, add_block, attached_weights
from endvalue.adapters.storage import LEVELS, Outlets, Pairing, Storage
from endvalue.adapters.windows import Schedule, Source, WeekRule
from endvalue.errors import InputError, InputWarning, warn
from endvalue.lp import MIN_SIZE, build_block
from endvalue.options import Options

__all__ = ["ExtraFunctionality", "extra_functionality", "reservoirs"]

# Running costs of hydropower are a few per cent of its water value.
_SUSPECT_SHARE = 0.25
# A link that costs more than this many times the dearest water carries a penalty, as for spill.
_PENALTY_FACTOR = 2.0


def extra_functionality(
    source: Source,
    water_values: AreaWaterValues | None = None,
    *,
    week: WeekRule = None,
    component: Literal["StorageUnit", "Store"] | None = None,
    names: Any = None,
    volume_unit: Any = None,
    capacity_tolerance: float = CAPACITY_TOLERANCE,
    compact: bool = True,
    limit_penalty: float = 0.0,
    weight: float | None = None,
    total_weight: float = 1.0,
    exact_time: bool = False,
    allow_costs: bool = False,
    **options: Unpack[Options],
) -> ExtraFunctionality:
    """What to give `optimize` or `optimize_with_rolling_horizon` as `extra_functionality`.

    A snapshot is named by its start, and lasts for its `stores` weighting, but never past the next
    snapshot. A window takes the ISO week in which its last snapshot ends, overlap included. One
    that runs up to Monday 00:00 takes the week that closes then, and week 53 counts as 52.

    Args:
        source: Reservoirs, a batch of weeks, or one week's result for every window.
        water_values, options: With reservoirs, as for `disaggregate`: curves, or models with
            `recent`. Each window reads `recent` up to its own week and no further. `first_year`
            is the year that holds week 1. Models need none, nor does a batch that was made with it.
        week: In place of the dates: a week, or a function from a window's snapshots to its week.
        component: The kind to look among; by default both.
        names: The component's name for each reservoir; by default the reservoir's own.
        volume_unit: Mm³ in one unit of a component's level, for all or by reservoir. By default
            the level is MWh down to the sea, before the losses in `efficiency_dispatch` and in the
            Links that lead to the grid. Of several ways, the most efficient counts. The grid is
            the buses with a load, a line, or a generator that buys; if some of those are AC or
            DC, only they count. A reservoir with energy equivalent 0 is skipped unless it has a
            `volume_unit`.
        capacity_tolerance: The share by which a capacity may differ from its reservoir's. The
            reservoir's volume caps the last level in any case.
        compact, limit_penalty, weight, total_weight: As for `endvalue.adapters.linopy.attach`.
        exact_time: Value the storage at the moment when each window ends, as a blend of the weeks
            on either side (see `week_at`). By default it is valued as at the end of that week.
        allow_costs: Accept costs of over a quarter of a reservoir's median water value, which may
            count the water twice. They are sought in the component's `marginal_cost` and
            `marginal_cost_storage`, and in the Links from a Store's own bus, except those that
            cost over twice the highest water value, as a penalty for spill does.

    Returns:
        The callback. It checks the network when PyPSA calls it, and raises `InputError` if a
        reservoir has no component that fits, or its week is not among those given. Components must
        be active, and neither cyclic nor extendable. The network must have no scenarios or
        investment periods, and needs `weight` if its `objective` and `stores` weightings differ.

    Raises:
        InputError: If the arguments do not go together.
    """
    require("pypsa", "pypsa")
    if component not in (None, *LEVELS):
        raise InputError(f"component is {component!r}; expected 'StorageUnit' or 'Store'")
    if not capacity_tolerance >= 0:
        raise InputError(f"capacity_tolerance is {capacity_tolerance!r}; expected 0 or more")
    return ExtraFunctionality(
        Schedule(source, water_values, week, options, exact_time),
        Pairing(component, names, volume_unit, capacity_tolerance),
        compact,
        limit_penalty,
        None if weight is None else check_weight(weight),
        check_weight(total_weight, "total_weight"),
        allow_costs,
    )


class ExtraFunctionality:
    """Called by PyPSA for each window.

    Attributes:
        weeks: The week that each window got, in order.
        block: The end values in the latest window; `block.value()` is their part of its objective.
    """

    # Pickles from 0.1.0 lack these attributes.
    _total_weight, _check_costs = 1.0, True

    def __init__(
        self,
        schedule: Schedule,
        pairing: Pairing,
        compact: bool,
        limit_penalty: float,
        weight: float | None,
        total_weight: float = 1.0,
        allow_costs: bool = False,
    ) -> None:
        self._schedule, self._pairing, self._compact = schedule, pairing, compact
        self._limit_penalty, self._weight = limit_penalty, weight
        self._total_weight, self._check_costs = total_weight, not allow_costs
        self.weeks: list[float] = []
        self.block: LinopyBlock | None = None

    def __repr__(self) -> str:
        return f"<ExtraFunctionality: {self._schedule.source!r}>"

    def __call__(self, network: Any, snapshots: Any) -> None:
        """Add the end values after the last of `snapshots` to `network.model`."""
        check_network(network)
        weight = _objective_weight(network, snapshots) if self._weight is None else self._weight
        end = self._schedule.for_window(network, snapshots)
        storages = self._pairing.find(network, end, snapshots[-1])
        if not storages:
            raise InputError("no reservoir has both a volume and an energy equivalent to value")
        rows = [storage.row for storage in storages]
        units = np.ones(len(end.names))
        units[rows] = [storage.volume_unit for storage in storages]
        scale = check_scaling(end, self._limit_penalty, weight, units, self._total_weight)
        sizes, values = (array[rows] for array in scale.segments(end))
        labels = tuple(end.labels[row] for row in rows)
        model = network.model
        block = build_block(
            labels, sizes, values, model.objective.sense, self._compact, min_size=MIN_SIZE
        )

        levels = {
            kind: model.variables[LEVELS[kind]].labels.sel(snapshot=snapshots[-1]).to_series()
            for kind in {storage.component for storage in storages}
        }
        volumes = [int(levels[storage.component][storage.name]) for storage in storages]
        attached = attached_weights(model)
        variables = [Variable(volume, np.inf, attached[volume]) for volume in volumes]
        refuse_second_block(labels, variables, scale)
        warn_of_weights(labels, variables, scale)
        if self._check_costs:
            self._warn_of_costs(_find_priced_water(network, snapshots, storages, sizes, values))
        self.block = add_block(model, end, block, volumes, weight)
        self.weeks.append(end.week)

    def _warn_of_costs(self, found: list[str]) -> None:
        if not found:
            return
        more = f" (and {len(found) - 3} more)" if len(found) > 3 else ""
        warn(
            InputWarning(
                f"{'; '.join(found[:3])}{more}. If that stands for the water value, the end values "
                "count it twice: keep only the running cost there. If it is a cost of its own, "
                "give allow_costs=True"
            )
        )
        # A rolling horizon would otherwise repeat the warning in every window.
        self._check_costs = False


def _objective_weight(network: Any, snapshots: Any) -> float:
    """The default weight, 1, which needs the objective to count the same hours as the storage."""
    hours = network.snapshot_weightings.loc[snapshots]
    if not np.allclose(hours["objective"], hours["stores"], rtol=1e-6):
        raise InputError(
            f"the objective weighs the window as {hours['objective'].sum():g} hours and the "
            f"storage as {hours['stores'].sum():g} (snapshot_weightings), so costs and end values "
            "are not on one scale; make them equal, or give weight= for the end values"
        )
    return 1.0


def _find_priced_water(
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
