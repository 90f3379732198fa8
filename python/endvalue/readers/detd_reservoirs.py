"""Derives an area's reservoirs from its DETD modules, with the energy on their way to the sea."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.file_records import FileRecord
from endvalue._tables.sources import file_record, sha256_of
from endvalue.errors import InputError, InputWarning, warn
from endvalue.readers.detd import HydroSystem, parse_detd
from endvalue.reservoirs import Reservoirs
from endvalue.size_limits import MAX_TABLE_VALUES, check_size
from endvalue.weeks import YEAR, weekly_limit

# One m³/s is 0.0036 Mm³ an hour, so MW per m³/s is 3.6 times GWh per Mm³.
_MW_PER_FLOW = 3.6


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
    equivalent = _energy_equivalents(system, pumps)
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
        reservoirs = Reservoirs(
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
    keys = zip(reservoirs.area, reservoirs.names, strict=True)
    numbers = [modules[position].number for position in kept]
    reservoirs._set(_module_numbers=dict(zip(keys, numbers, strict=True)))
    return reservoirs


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


class _Step(NamedTuple):
    """A way out of a module: what it yields in GWh/Mm³, and where it leads; None is the sea."""

    gain: float
    to: int | None


def _energy_equivalents(system: HydroSystem, pumps: bool) -> list[float]:
    """GWh/Mm³ for each module, along the discharge route or, with pumps, the best route."""
    discharges = [_Step(m.local_energy_equivalent, m.discharge_to) for m in system.modules]
    route = list(discharges)
    equivalents = _sum_along(route)
    if not pumps:
        return equivalents
    choices = []
    for pump in system.pump_routes:
        if pump.pumps_from is not None and pump.capacity > 0:
            cost = pump.power / pump.capacity / _MW_PER_FLOW
            choices.append((pump.pumps_from, _Step(-cost, pump.pumps_to)))
            choices.append((pump.pumps_from, discharges[pump.pumps_from]))
    # One pump can make another worth using. Every switch gains, so this comes to an end.
    improved = True
    while improved:
        improved = False
        for module, step in choices:
            total = step.gain + (0.0 if step.to is None else equivalents[step.to])
            # Water that comes back to where it was pumped from has yielded nothing.
            if total > equivalents[module] and not _passes_through(route, step.to, module):
                route[module] = step
                equivalents, improved = _sum_along(route), True
    return equivalents


def _sum_along(route: list[_Step]) -> list[float]:
    totals: dict[int, float] = {}
    for start in range(len(route)):
        pending = []
        module: int | None = start
        while module is not None and module not in totals:
            pending.append(module)
            module = route[module].to
        for module in reversed(pending):
            gain, below = route[module]
            totals[module] = gain if below is None else gain + totals[below]
    return [totals[module] for module in range(len(route))]


def _passes_through(route: list[_Step], start: int | None, module: int) -> bool:
    while start is not None and start != module:
        start = route[start].to
    return start == module


class DetdOptions(NamedTuple):
    """As in `read_reservoirs`."""

    include_buffers: bool
    restrictions: bool
    pumps: bool | None
    areas: Sequence[str] | None


class DetdArea(NamedTuple):
    system: HydroSystem
    reservoirs: Reservoirs


def read_area(source: str, content: bytes, options: DetdOptions) -> DetdArea:
    system = parse_detd(content, source)
    used = {
        "include_buffers": bool(options.include_buffers),
        "restrictions": bool(options.restrictions),
        "pumps": bool(options.pumps),
    }
    record = file_record(source, sha256_of(content), "reservoirs", "detd", **used)
    return DetdArea(system, reservoirs_of(system, source, **used, files=[record]))


def warn_of_pumps(source: str, areas: Sequence[DetdArea]) -> None:
    """Name the valued reservoirs whose energy equivalent is higher with pumps."""
    findings = []
    for system, reservoirs in areas:
        if len(system.pump_routes) < system.pumps:
            findings.append(f"any in {system.area}, whose pumps could not all be read")
        elif raised := _raised_by_pumps(system, reservoirs):
            findings.append(f"{', '.join(raised)} in {system.area}")
    if findings:
        warn(
            InputWarning(
                f"{source}: pumps are left out, though they would raise the energy equivalent "
                f"(GWh/Mm³), and so the value, of {'; '.join(findings)}. Count them with "
                "pumps=True (--pumps), or keep these numbers with pumps=False (--no-pumps)"
            )
        )


def _raised_by_pumps(system: HydroSystem, reservoirs: Reservoirs) -> list[str]:
    if not system.pumps:
        return []
    pumped = zip(system.modules, _energy_equivalents(system, pumps=True), strict=True)
    higher = [equivalent for module, equivalent in pumped if module.max_volume > 0]
    return [
        f"{reservoirs.names[i]} ({equivalent:.3g} to {higher[i]:.3g})"
        for i, equivalent in enumerate(reservoirs.energy_equivalent)
        if higher[i] > equivalent and not reservoirs.follows_target[i]
    ]
