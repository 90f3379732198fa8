"""The energy that a cubic metre yields on its way from each module to the sea."""

from typing import NamedTuple

from endvalue.readers.detd import HydroSystem

# One m³/s is 0.0036 Mm³ an hour, so MW per m³/s is 3.6 times GWh per Mm³.
_MW_PER_FLOW = 3.6


class Step(NamedTuple):
    """A way out of a module: what it yields in GWh/Mm³, and where it leads; None is the sea."""

    gain: float
    to: int | None


def energy_equivalents(system: HydroSystem, pumps: bool) -> list[float]:
    """GWh/Mm³ for each module, along the discharge route or, with pumps, the best route."""
    discharges = [Step(m.local_energy_equivalent, m.discharge_to) for m in system.modules]
    route = list(discharges)
    equivalents = _sum_along(route)
    if not pumps:
        return equivalents
    choices = []
    for pump in system.pump_routes:
        if pump.pumps_from is not None and pump.capacity > 0:
            cost = pump.power / pump.capacity / _MW_PER_FLOW
            choices.append((pump.pumps_from, Step(-cost, pump.pumps_to)))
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


def _sum_along(route: list[Step]) -> list[float]:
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


def _passes_through(route: list[Step], start: int | None, module: int) -> bool:
    while start is not None and start != module:
        start = route[start].to
    return start == module
