"""Reads DETD files as areas of reservoirs, and tells what their pumps would change."""

from collections.abc import Sequence
from typing import NamedTuple

from endvalue._base.file_records import file_record, sha256_of
from endvalue.errors import InputWarning, warn
from endvalue.readers._emps.equivalents import energy_equivalents
from endvalue.readers.detd import HydroSystem, parse_detd
from endvalue.readers.detd_reservoirs import reservoirs_of
from endvalue.reservoirs import Reservoirs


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
    pumped = zip(system.modules, energy_equivalents(system, pumps=True), strict=True)
    higher = [equivalent for module, equivalent in pumped if module.max_volume > 0]
    return [
        f"{reservoirs.names[i]} ({equivalent:.3g} to {higher[i]:.3g})"
        for i, equivalent in enumerate(reservoirs.energy_equivalent)
        if higher[i] > equivalent and not reservoirs.follows_target[i]
    ]
