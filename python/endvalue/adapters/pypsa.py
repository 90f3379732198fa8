"""End values for the StorageUnits and Stores of a PyPSA network."""

from __future__ import annotations

import traceback
from collections.abc import Iterable
from functools import cache
from typing import Any, Literal, Unpack

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.extras import require
from endvalue._method.sources import AreaWaterValues
from endvalue.adapters._attributes import find_unknown
from endvalue.adapters._shared import (
    CAPACITY_TOLERANCE,
    Volume,
    check_scaling,
    check_weight,
    check_weights,
    warn_of_excluded,
)
from endvalue.adapters.hydro_units import check_network, reservoirs
from endvalue.adapters.linopy import LinopyBlock, add_block, attached_weights
from endvalue.adapters.storage import LEVELS, Outlets, Pairing, Storage, Way, active, steps
from endvalue.adapters.windows import Schedule, Source, WeekRule
from endvalue.errors import InputError, InputWarning, listing, warn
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
    allow_attributes: str | Iterable[str] = (),
    ignore_unmatched: bool = False,
    **options: Unpack[Options],
) -> ExtraFunctionality:
    """What to give `optimize` or `optimize_with_rolling_horizon` as `extra_functionality`.

    A snapshot is named by its start, and lasts for its `stores` weighting, but never past the next
    snapshot. A window takes the ISO week in which its last snapshot ends, overlap included. One
    that runs up to Monday 00:00 takes the week that closes then, and week 53 counts as 52.

    Args:
        source: Reservoirs, a batch of weeks, or one week's result for every window.
        water_values, options: With reservoirs, as for `disaggregate`: curves, or models with
            `recent`. Where snapshots are dates, a window reads only the weeks of `recent` that have
            ended by its own end; `check_recent=False` accepts a finished result that has read more.
            `first_year` is the year that holds week 1. Models need none, nor does a batch that was
            made with it.
        week: In place of the dates: a week, or a function from a window's snapshots to its week.
            Dates that lie over a week from it do not cut `recent` short.
        component: The kind to look among; by default both.
        names: The component's name for each reservoir; by default the reservoir's own.
        volume_unit: Mm³ in one unit of a component's level, for all or by reservoir. By default
            the level is MWh down to the sea, before `sign` and the losses in `efficiency_dispatch`
            and in the Links and Processes that lead to the grid. Of several ways that have a
            capacity, the most efficient counts, and of a piecewise efficiency its best point. The
            grid is the buses with a load, a line, or a generator that buys; if some of those are
            AC or DC, only they count. A reservoir with energy equivalent 0 is skipped unless it
            has a `volume_unit`.
        capacity_tolerance: The share by which a capacity may differ from its reservoir's. The
            reservoir's volume caps the last level in any case.
        compact, limit_penalty, weight, total_weight: As for `endvalue.adapters.linopy.attach`.
        exact_time: Value the storage at the moment when each window ends, as a blend of the weeks
            on either side (see `week_at`). By default it is valued as at the end of that week.
        allow_costs: Accept costs of over a quarter of a reservoir's median water value, which may
            count the water twice. They are sought in the component's `marginal_cost` and
            `marginal_cost_storage`, and in the Links and Processes on the water's way, except those
            that cost over twice the highest water value, as a penalty for spill does.
        allow_attributes: Accept these attributes, such as "delay2". Otherwise any that the end
            values take no account of gets a warning, if it is set on a component that holds or
            touches the water.
        ignore_unmatched: Accept components and `names` for reservoirs that are excluded.

    Returns:
        The callback. It checks the network when PyPSA calls it, and raises `InputError` if a
        reservoir has no component that fits, or its week is not among those given. Components must
        be active, and neither cyclic nor extendable. The network must have no scenarios or
        investment periods, and needs `weight` if its `objective` and `stores` weightings differ.
        `optimize_mga` and its kin are refused, since their objective is not money.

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
        [allow_attributes] if isinstance(allow_attributes, str) else allow_attributes,
        ignore_unmatched,
    )


class ExtraFunctionality:
    """Called by PyPSA for each window.

    Attributes:
        weeks: The week that each window got, in order.
        block: The end values in the latest window. `block.value()` is their part of its objective,
            and `block.marginal_values()` has the duals, with NaN for a reservoir that was skipped.
    """

    # Pickles from earlier releases lack these attributes.
    _total_weight, _check_costs, _check_excluded = 1.0, True, True
    _allowed: frozenset[str] = frozenset()

    def __init__(
        self,
        schedule: Schedule,
        pairing: Pairing,
        compact: bool,
        limit_penalty: float,
        weight: float | None,
        total_weight: float = 1.0,
        allow_costs: bool = False,
        allow_attributes: Iterable[str] = (),
        ignore_unmatched: bool = False,
    ) -> None:
        self._schedule, self._pairing, self._compact = schedule, pairing, compact
        self._limit_penalty, self._weight = limit_penalty, weight
        self._total_weight, self._check_costs = total_weight, not allow_costs
        self._allowed, self._check_excluded = frozenset(allow_attributes), not ignore_unmatched
        self.weeks: list[float] = []
        self.block: LinopyBlock | None = None

    def __repr__(self) -> str:
        return f"<ExtraFunctionality: {self._schedule.source!r}>"

    def __call__(self, network: Any, snapshots: Any) -> None:
        """Add the end values after the last of `snapshots` to `network.model`."""
        check_network(network)
        weight = _objective_weight(network, snapshots) if self._weight is None else self._weight
        if weight:
            _refuse_alternatives()
        end = self._schedule.for_window(network, snapshots)
        storages = self._pairing.find(network, end, snapshots[-1])
        if not storages:
            raise InputError("no reservoir has both a volume and an energy equivalent to value")
        rows = [storage.row for storage in storages]
        units = np.ones(len(end.names))
        units[rows] = [storage.volume_unit for storage in storages]
        scale = check_scaling(end, self._limit_penalty, weight, units, self._total_weight)

        model = network.model
        levels = {
            kind: model.variables[LEVELS[kind]].labels.sel(snapshot=snapshots[-1]).to_series()
            for kind in {storage.component for storage in storages}
        }
        # A reservoir that is skipped gets a row with no variable, which keeps its layers empty.
        volumes = [Volume({}) for _ in end.names]
        for storage in storages:
            volumes[storage.row] = Volume({int(levels[storage.component][storage.name]): 1.0})
        check_weights(end.labels, volumes, scale, attached_weights(model), is_new=True)
        ways, water = Outlets(network, snapshots[-1]).below(storages)
        # A rolling horizon gets each of these warnings once, and not in every window.
        self._warn_of_attributes(find_unknown(network, storages, water, self._allowed))
        if self._check_costs:
            sizes, values = (array[rows] for array in scale.segments(end))
            priced = _find_priced_water(network, snapshots, storages, ways, sizes, values)
            self._warn_of_costs(priced)
        if self._check_excluded:
            present = {name for kind in LEVELS for name in active(network, kind).index}
            spare = dict.fromkeys(sorted(present - {storage.name for storage in storages}))
            self._check_excluded = not warn_of_excluded(end, spare, self._pairing.names)
        self.block = add_block(model, end, scale, model.objective.sense, self._compact, volumes)
        self.weeks.append(end.week)

    def _warn_of_attributes(self, found: dict[tuple[str, str], list[str]]) -> None:
        if not found:
            return
        places = "; ".join(f"{' of '.join(key)} {listing(found[key], 3)}" for key in found)
        allowed = self._allowed.union(attribute for attribute, _ in found)
        warn(
            InputWarning(
                f"the end values take no account of {places}. Water may then be valued wrongly, "
                "or not at all, as when a delay leaves it on its way at the end. If that does not "
                f"matter, give allow_attributes={sorted(allowed)}"
            )
        )
        self._allowed = allowed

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
        self._check_costs = False


def _objective_weight(network: Any, snapshots: Any) -> float:
    """The default weight, 1, which needs the objective to count the same hours as the storage."""
    hours = network.snapshot_weightings.loc[snapshots]
    unequal = hours.index[~np.isclose(hours["objective"], hours["stores"], rtol=1e-6)]
    if len(unequal):
        objective, stores = hours.loc[unequal[0], ["objective", "stores"]]
        raise InputError(
            f"the objective weighs snapshot {unequal[0]} as {objective:.7g} hours and the storage "
            f"as {stores:.7g} (snapshot_weightings), so costs and end values are not on one scale; "
            "make them equal in every snapshot, or give weight= for the end values"
        )
    return 1.0


def _refuse_alternatives() -> None:
    """Refuse a call from PyPSA's search for alternatives, whose objective is no longer money.

    The model itself does not tell, since a user's own may have a constraint called "budget" too.
    """
    callers = {frame.f_globals.get("__name__") for frame, _ in traceback.walk_stack(None)}
    if "pypsa.optimization.mga" in callers:
        raise InputError(
            "optimize_mga and its kin replace the costs by another objective, to which money "
            "cannot be added; leave the end values out there, and hold the last levels at those "
            "of the optimum with state_of_charge_set or e_set"
        )


def _find_priced_water(
    network: Any,
    snapshots: Any,
    storages: list[Storage],
    ways: list[Way],
    sizes: Floats,
    values: Floats,
) -> list[str]:
    """Describe each cost that is large enough to be a storage's water value.

    `sizes` and `values` are [storage, segment], in units of its level and the objective's money.
    """
    hours = network.snapshot_weightings.loc[snapshots]
    # If the objective counts a snapshot as more hours than the storage does, each cost weighs more.
    stretch = hours["objective"].sum() / hours["stores"].sum()

    def series(component: str, attribute: str) -> Any:
        return network.get_switchable_as_dense(component, attribute, snapshots)

    @cache
    def running(component: str) -> dict[str, list[float]]:
        """By name, the mean marginal cost, or else the steps of a piecewise one."""
        curves = steps(network, component, "marginal_cost").dropna(axis=1, how="all")
        means = {name: [cost] for name, cost in series(component, "marginal_cost").mean().items()}
        return means | {name: list(curve.dropna()) for name, curve in curves.items()}

    kinds = {storage.component for storage in storages}
    holding = {kind: hours["objective"] @ series(kind, "marginal_cost_storage") for kind in kinds}
    efficiency = series("StorageUnit", "efficiency_dispatch").mean()

    found = []
    for storage, way, own_sizes, own_values in zip(storages, ways, sizes, values, strict=True):
        kind, name = storage.component, storage.name
        typical = _median_value(own_sizes, own_values)
        if not typical:
            continue
        # What a marginal cost of 1 adds to the objective for one unit of the level.
        per_level = stretch * (efficiency[name] if kind == "StorageUnit" else 1.0)
        to_bus = per_level * network.components[kind].static.at[name, "sign"]
        penalty = _PENALTY_FACTOR * own_values.max()
        payers = [(kind, name, per_level, np.inf)]
        payers += [(each.component, each.name, to_bus * flow, penalty) for each, flow in way]
        for component, payer, factor, most in payers:
            costs = running(component)[payer]
            if suspect := [x for x in costs if _SUSPECT_SHARE * typical < x * factor <= most]:
                found.append(
                    f"{component} {payer!r} has marginal_cost {suspect[0]:.4g}, where the water is "
                    f"worth about {typical / factor:.4g}"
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
