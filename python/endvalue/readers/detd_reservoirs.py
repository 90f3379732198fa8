"""Derives an area's reservoirs from its DETD modules."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.file_records import FileRecord
from endvalue.errors import InputError
from endvalue.readers._emps.equivalents import energy_equivalents
from endvalue.readers.detd import HydroSystem
from endvalue.reservoirs import Reservoirs
from endvalue.size_limits import MAX_TABLE_VALUES, check_size
from endvalue.weeks import YEAR, weekly_limit


class NoReservoirsError(InputError):
    """A sound DETD file in which no module has a volume."""


def reservoirs_of(
    system: HydroSystem,
    source: str,
    include_buffers: bool = False,
    restrictions: bool = True,
    *,
    pumps: bool = False,
    files: Sequence[FileRecord] = (),
) -> Reservoirs:
    """The modules with a volume, in file order."""
    modules = system.modules
    kept = [position for position, module in enumerate(modules) if module.max_volume > 0]
    if not kept:
        raise NoReservoirsError(
            f"{source}: area {system.area} has no reservoirs: none of its {len(modules)} modules "
            "has a volume, so there is no stored water to value; leave this area out"
        )
    names = _unique_names(system, kept)
    if pumps and len(system.pump_routes) < system.pumps:
        raise InputError(
            f"{source}: could read only {len(system.pump_routes)} of its {system.pumps} pumps; "
            "correct their lines, or leave pumps out (pumps=False, --no-pumps)"
        )
    equivalent = energy_equivalents(system, pumps)
    inflow = [module.regulated_inflow + module.unregulated_inflow for module in modules]
    next_reservoir = [""] * len(modules)
    for position in system.downstream_first:
        if (below := modules[position].discharge_to) is not None:
            next_reservoir[position] = names.get(below, next_reservoir[below])
    for position in reversed(system.downstream_first):
        if (below := modules[position].discharge_to) is not None:
            inflow[below] += inflow[position]

    min_volume, max_limit = _weekly_limits(system, kept) if restrictions else (None, None)
    try:
        return Reservoirs(
            names=names.values(),
            max_volume=[modules[i].max_volume for i in kept],
            energy_equivalent=[equivalent[i] for i in kept],
            regulation=[modules[i].regulation for i in kept],
            annual_inflow=[inflow[i] for i in kept],
            area=system.area,
            follows_target=[modules[i].is_buffer and not include_buffers for i in kept],
            min_volume=min_volume,
            max_limit=max_limit,
            max_discharge=[modules[i].max_discharge for i in kept],
            discharge_to=[next_reservoir[i] for i in kept],
            files=files,
        )
    except InputError as error:
        raise InputError(source, error.problems) from None


def _unique_names(system: HydroSystem, kept: list[int]) -> dict[int, str]:
    """A name that is blank or repeats within the area gets its module number."""
    modules = {position: system.modules[position] for position in kept}
    counts = Counter(module.name for module in modules.values())
    names = {}
    for position, module in modules.items():
        if module.name and counts[module.name] == 1:
            names[position] = module.name
        else:
            names[position] = f"{module.name} ({module.number})".strip()
    return names


def _weekly_limits(system: HydroSystem, kept: list[int]) -> tuple[Floats, Floats]:
    rules = [(column, r) for column, i in enumerate(kept) for r in system.modules[i].restrictions]
    weeks = system.cycle_weeks if any(r.points[-1][0] > YEAR for _, r in rules) else YEAR
    check_size("weekly limits", weeks * len(kept), MAX_TABLE_VALUES)
    lower, upper = np.zeros((weeks, len(kept))), np.full((weeks, len(kept)), np.inf)
    for column, rule in rules:
        if not rule.is_minimum:
            upper[:, column] = np.minimum(upper[:, column], weekly_limit(rule.points, weeks))
        elif rule.hard:
            lower[:, column] = np.maximum(lower[:, column], weekly_limit(rule.points, weeks))
    return lower, upper
