"""Parses DETD files, each an EMPS area's detailed hydro system, into modules."""

from __future__ import annotations

import codecs
import copy
import math
import re
from dataclasses import dataclass
from pathlib import Path

from endvalue._base.files import FilePath, read_bytes
from endvalue._inputs.routing import downstream_first
from endvalue._tables.decoding import marked_encoding
from endvalue.errors import Fault, FileFormatError, InputError, InputWarning, warn
from endvalue.size_limits import MAX_RESERVOIRS
from endvalue.weeks import YEAR, are_whole_years

__all__ = ["HydroSystem", "Module", "Pump", "VolumeRestriction", "parse_detd", "read_detd"]

VERIFIED_VERSION = 96
_MAXIMUM, _MINIMUM, _HEAD_CURVE, _END = 1, 2, 7, 10
_SOFT, _HARD = 1, 2
_BUFFER, _REGULATING = 0, 500

# Norwegian letters lie below 0xA0 in CP865 and above it in Latin-1, so one table serves both.
_MIXED = bytes(range(0xA0)).decode("cp865") + bytes(range(0xA0, 0x100)).decode("latin-1")
_SEVEN_BIT = str.maketrans("[\\]{|}", "ÆØÅæøå")
# An editor that takes CP865 for Latin-1 or Windows-1252 and saves Unicode leaves these behind.
_MISTAKEN = {code: _MIXED[code] for code in range(0x80, 0xA0)} | {
    ord(mark): letter for mark, letter in zip("’‘›†„”Ž™", "ÆæøåäöÄÖ", strict=True)
}
# A field ends in a comma, which the closing comment does not. A name may hold either mark.
_FIELD = re.compile(r"\s*+(?:'(.*?)'|([^,'\s]++))\s*+,")
_LAST_NUMBER = re.compile(r"\s*+([^,'\s]++)")


@dataclass(frozen=True)
class VolumeRestriction:
    """A minimum or maximum volume.

    Attributes:
        is_minimum: False for a maximum.
        hard: False if the model may break it at a cost.
        points: (week, Mm³) pairs in week order.
    """

    is_minimum: bool
    hard: bool
    points: tuple[tuple[int, float], ...]


@dataclass(frozen=True)
class Module:
    """A reservoir, a plant or both.

    Attributes:
        name: Decoded and trimmed; may be blank.
        number: The module number.
        max_volume: Mm³; 0 for a plant without a reservoir.
        regulation: Degree of regulation, years.
        regulated_inflow, unregulated_inflow: Local inflow, Mm³ a year.
        max_discharge, max_bypass: m³/s.
        local_energy_equivalent: Of this module's plant alone, GWh/Mm³.
        is_buffer: True if it follows a predefined volume.
        discharge_to, bypass_to, spill_to: Positions in `HydroSystem.modules`; None is the sea.
        restrictions: Its minimum and maximum volumes.
    """

    name: str
    number: int
    max_volume: float
    regulation: float
    regulated_inflow: float
    unregulated_inflow: float
    max_discharge: float
    max_bypass: float
    local_energy_equivalent: float
    is_buffer: bool
    discharge_to: int | None
    bypass_to: int | None
    spill_to: int | None
    restrictions: tuple[VolumeRestriction, ...]


@dataclass(frozen=True)
class Pump:
    """A pump between two modules.

    Attributes:
        name: Decoded and trimmed.
        number: The module number.
        power: Mean power, MW.
        capacity: The mean of its capacities at two heads, m³/s.
        pumps_from, pumps_to: Positions in `HydroSystem.modules`; None is outside the area.
    """

    name: str
    number: int
    power: float
    capacity: float
    pumps_from: int | None
    pumps_to: int | None


@dataclass(frozen=True)
class HydroSystem:
    """The content of a DETD file.

    Attributes:
        area: The file's name without its suffix.
        version: The format version; only 96 is verified.
        cycle_weeks: The weeks in the data cycle, such as 52 or 156.
        pumps: The number of pumps.
        modules: In file order.
        downstream_first: Positions in `modules`, each after all that it can send water to.
        pump_routes: The pumps. It lacks those whose lines could not be read, and is empty in a
            pickle from 0.1.0.
    """

    area: str
    version: int
    cycle_weeks: int
    pumps: int
    modules: tuple[Module, ...]
    downstream_first: tuple[int, ...]
    pump_routes: tuple[Pump, ...] = ()


def read_detd(path: FilePath) -> HydroSystem:
    """The modules, pumps and routes of a DETD file, before any reservoirs are derived.

    Args:
        path: The file. The area takes its name.

    Returns:
        A `HydroSystem`. `read_reservoirs` gives the reservoirs that follow from it.

    Raises:
        FileFormatError: The file does not follow the format; the message names the line.
        FileAccessError: It cannot be read.
    """
    return parse_detd(read_bytes(path), str(path))


def parse_detd(content: bytes, source: str) -> HydroSystem:
    lines = _Lines(content, source)
    lines.advance("a DETD header (name, TOTAL or EGET, version)", at_least=3)
    if lines.text(1).upper() not in ("TOTAL", "EGET"):
        raise lines.error(f"expected TOTAL or EGET in a DETD header, found {lines.text(1)[:40]!r}")
    version = lines.integer(2, "the format version")
    if version != VERIFIED_VERSION:
        warn(InputWarning(f"{source}: DETD version {version}; only {VERIFIED_VERSION} is verified"))
    lines.advance("the numbers of modules, pumps and weeks", at_least=3)
    count = lines.integer(0, "a number of modules", 0, MAX_RESERVOIRS)
    pumps = lines.integer(1, "a number of pumps", 0, MAX_RESERVOIRS)
    cycle = lines.integer(2, "weeks in the data cycle", YEAR, 10 * YEAR)
    if not are_whole_years(cycle):
        raise lines.error(f"expected a data cycle of whole years, such as 52 or 156, found {cycle}")

    modules = tuple(_read_module(lines, position, count) for position in range(count))
    pump_routes = [_read_pump(lines, position, count) for position in range(pumps)]
    lines.finish()

    routes = [
        [to for to in (module.discharge_to, module.bypass_to, module.spill_to) if to is not None]
        for module in modules
    ]
    try:
        order = downstream_first(routes, [f"{m.name} ({i})" for i, m in enumerate(modules, 1)])
    except InputError as error:
        raise FileFormatError(f"{source}: {error}") from None
    # The name in the header is often a watercourse's (SIMA_H in HALLINGDAL.DETD), not the area's.
    return HydroSystem(
        area=Path(source).stem,
        version=version,
        cycle_weeks=cycle,
        pumps=pumps,
        modules=modules,
        downstream_first=tuple(order),
        pump_routes=tuple(pump for pump in pump_routes if pump),
    )


def _read_pump(lines: _Lines, position: int, count: int) -> Pump | None:
    """None if its lines make no sense, which matters only to those who ask for pumps."""
    lines.subject = f"pump {position + 1}"
    held = []
    for _ in range(6):
        lines.advance("the six lines of a pump")
        held.append(copy.copy(lines))
    title, figures, upper, _, lower, _ = held
    if len(title.fields) < 2 or len(figures.fields) != 6:
        return None
    try:
        pumps_from, pumps_to = (line.integer(0, "a module", 0, count) for line in (lower, upper))
        return Pump(
            name=title.text(1),
            number=title.integer(0, "a module number"),
            power=figures.number(1, "a power", 0),
            capacity=(figures.number(2, "a flow", 0) + figures.number(4, "a flow", 0)) / 2,
            pumps_from=pumps_from - 1 if pumps_from else None,
            pumps_to=pumps_to - 1 if pumps_to else None,
        )
    except FileFormatError:
        return None


def _read_module(lines: _Lines, position: int, count: int) -> Module:
    lines.subject = f"module {position + 1}"
    lines.advance("a module's number, name, module number, owner share and type", 5)
    if lines.integer(0, "an internal number") != position + 1:
        raise lines.error(f"expected internal number {position + 1}, found {lines.fields[0]}")
    name, number = lines.text(1), lines.integer(2, "a module number")
    lines.subject += f", {name}"

    lines.advance("volume, regulation, inflow, series and two years", 6)
    max_volume = lines.number(0, "a maximum volume", 0)
    regulation = lines.number(1, "a degree of regulation", 0)
    regulated = lines.number(2, "a regulated inflow")
    lines.advance("discharge, bypass, energy equivalent and dead storage", 4)
    max_discharge = lines.number(0, "a maximum discharge", 0)
    max_bypass = lines.number(1, "a maximum bypass")
    equivalent = lines.number(2, "an energy equivalent")
    lines.advance("the kind of reservoir and a point count", 2)
    kind = lines.integer(0, "the kind of reservoir")
    if kind not in (_BUFFER, _REGULATING):
        raise lines.error(f"expected 0 (buffer) or 500 (regulating reservoir), found {kind}")
    lines.advance("the reference curve", 2 * lines.integer(1, "a point count", 1))
    lines.advance("unregulated inflow and series", 2)
    unregulated = lines.number(0, "an unregulated inflow")

    # A production curve opens with two fields; the routes that follow have three.
    lines.advance("a production curve or the routes", at_least=2)
    while len(lines.fields) == 2:
        points = lines.integer(0, "a point count", -1)
        if points != -1:
            lines.advance("a production curve's last week and points", 1 + 2 * points)
        lines.advance("a production curve or the routes", at_least=2)
    if len(lines.fields) != 3:
        raise lines.error(f"expected three routes, found {len(lines.fields)} fields")
    routes = [lines.integer(index, "a receiving module", 0, count) for index in range(3)]
    discharge_to, bypass_to, spill_to = (route - 1 if route else None for route in routes)
    lines.advance("the hydraulic coupling", 3)

    return Module(
        name=name,
        number=number,
        max_volume=max_volume,
        regulation=regulation,
        regulated_inflow=regulated,
        unregulated_inflow=unregulated,
        max_discharge=max_discharge,
        max_bypass=max_bypass,
        local_energy_equivalent=equivalent,
        is_buffer=kind == _BUFFER,
        discharge_to=discharge_to,
        bypass_to=bypass_to,
        spill_to=spill_to,
        restrictions=_read_restrictions(lines),
    )


def _read_restrictions(lines: _Lines) -> tuple[VolumeRestriction, ...]:
    found: list[VolumeRestriction] = []
    while True:
        lines.advance("a restriction's type, point count and flag", 3)
        kind = lines.integer(0, "a restriction type", 1)
        if kind == _END:
            return tuple(found)
        if kind not in (_MAXIMUM, _MINIMUM):
            for _ in range(2 if kind == _HEAD_CURVE else 1):
                lines.advance(f"the data of a restriction of type {kind}")
            continue
        count = lines.integer(1, "a point count", 1)
        flag = lines.integer(2, "a flag (1 soft, 2 hard)", _SOFT, _HARD)
        lines.advance(f"{count} pairs of week and volume", 2 * count)
        points = [
            (lines.integer(index, "a week", 0, 10 * YEAR), lines.number(index + 1, "a volume", 0))
            for index in range(0, 2 * count, 2)
        ]
        weeks = [week for week, _ in points]
        if weeks != sorted(set(weeks)):
            raise lines.error(f"expected a restriction's weeks to rise, found {weeks[:20]}")
        found.append(VolumeRestriction(kind == _MINIMUM, flag == _HARD, tuple(points)))


def decode(content: bytes) -> str:
    """The text of a file as LTM wrote it, or as an editor saved it again."""
    marked = marked_encoding(content)
    # An editor may put UTF-8's mark before text that it did not convert.
    if marked and marked != "utf-8-sig":
        return content.decode(marked, errors="replace")
    content = content.removeprefix(codecs.BOM_UTF8)
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return codecs.charmap_decode(content, "strict", _MIXED)[0]


class _Lines:
    """A cursor over the lines that hold anything. `subject` names what is being read."""

    def __init__(self, content: bytes, source: str) -> None:
        text = decode(content).rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
        self._lines = ((n, x) for n, x in enumerate(text.split("\n"), start=1) if x.strip())
        self._source, self._number = source, 0
        self.fields: list[str] = []
        self.subject = ""

    def error(self, problem: str) -> FileFormatError:
        line = f"line {self._number or 1}" + (f" ({self.subject})" if self.subject else "")
        return FileFormatError(Fault(f"{self._source}, {line}: {problem}", line))

    def advance(self, what: str, count: int | None = None, at_least: int = 1) -> None:
        """Move to the next line, which holds `what` in `count` fields."""
        entry = next(self._lines, None)
        if entry is None:
            cause = "it is cut off, or its counts are wrong" if self._number else "it is empty"
            raise self.error(f"expected {what}, found the end of the file; {cause}")
        self._number, line = entry
        self.fields, position = [], 0
        while match := _FIELD.match(line, position):
            self.fields.append(match[2] if match[1] is None else match[1])
            position = match.end()
        if match := _LAST_NUMBER.match(line, position):
            self.fields.append(match[1])
        if len(self.fields) < at_least or count not in (None, len(self.fields)):
            raise self.error(
                f"expected {what} in {count or f'{at_least} or more'} fields, "
                f"found {len(self.fields)}: {line.strip()[:60]!r}"
            )

    def finish(self) -> None:
        """Refuse lines beyond those that the counts promise, as modules would go missing."""
        entry = next(self._lines, None)
        if entry is not None:
            self._number, self.subject = entry[0], ""
            raise self.error(
                f"expected the end of the file, found {entry[1].strip()[:60]!r}; "
                "check the numbers of modules and pumps on the second line"
            )

    def text(self, index: int) -> str:
        return self.fields[index].translate(_SEVEN_BIT).translate(_MISTAKEN).strip()

    def number(self, index: int, what: str, low: float = -1e30, high: float = 1e30) -> float:
        field = self.fields[index]
        try:
            value = float(field) if field.isascii() and "_" not in field else math.nan
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            span = f"from {low:g} to {high:g}" if high < 1e30 else f"of {low:g} or more"
            expected = f"{what} {span}" if low > -1e30 else f"{what} as a number"
            raise self.error(f"expected {expected}, found {field[:40]!r}")
        return value

    def integer(self, index: int, what: str, low: float = -1e30, high: float = 1e30) -> int:
        value = self.number(index, what, low, high)
        if not value.is_integer():
            raise self.error(f"expected {what} as a whole number, found {self.fields[index]!r}")
        return int(value)
