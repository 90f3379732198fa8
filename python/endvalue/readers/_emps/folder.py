"""An EMPS folder: a DETD file and a VVERD file for each area."""

import re
import struct
from collections import defaultdict
from pathlib import Path

from endvalue._base.files import accessing, read_bytes
from endvalue._base.names import name_key
from endvalue.errors import FileFormatError, InputError, InputWarning, warn
from endvalue.readers._tabular.grid import Problems
from endvalue.readers.detd_reservoirs import NoReservoirsError, read_detd_reservoirs
from endvalue.readers.vverd import read_vverd
from endvalue.reservoirs import Reservoirs
from endvalue.water_values import WaterValues

AREA_LIST = "C20_OMRADE.EMPS"
_NUMBERED = re.compile(r"vverd_(\d{1,9})\.samk")
_NAME_BYTES = 20


def folder_reservoirs(folder: Path, include_buffers: bool, restrictions: bool) -> Reservoirs:
    """The reservoirs of every DETD file, with the areas in alphabetical order."""
    files = _detd_files(folder)
    if not files:
        raise InputError(f"{folder}: found no DETD files in this folder")
    problems, parts, empty = Problems(), [], []
    for path in files.values():
        with problems.gathering():
            try:
                parts.append(
                    read_detd_reservoirs(
                        path, include_buffers=include_buffers, restrictions=restrictions
                    )
                )
            except NoReservoirsError:
                empty.append(path.stem)
    problems.check(str(folder))
    if not parts:
        raise NoReservoirsError(f"{folder}: no module in {', '.join(empty)} has a volume")
    if empty:
        warn(InputWarning(f"{folder}: left out for having no reservoirs: {', '.join(empty)}"))
    return Reservoirs.concat(parts)


def folder_water_values(folder: Path, unit: str) -> dict[str, WaterValues]:
    """Each area's water values, under the name of its DETD file if it has one."""
    detd = _detd_files(folder)
    candidates, unplaced = _candidates(folder)
    problems, found, foreign = Problems(), {}, []
    for key, files in candidates.items():
        area, path = files[0]
        with problems.gathering():
            if len(files) > 1:
                names = " and ".join(path.name for _, path in files)
                raise InputError(f"{names} are both water values for {area}; keep one")
            try:
                found[detd[key].stem if key in detd else area] = read_vverd(path, unit)
            except FileFormatError:
                # EMPS gives the suffix .SAMK to other files too.
                if key in detd or _NUMBERED.fullmatch(name_key(path.name)):
                    raise
                foreign.append(path.name)
    problems.check(str(folder))
    # A folder of water values alone is for reservoirs from elsewhere.
    unpaired = {
        "no water values for": [path.stem for path in detd.values() if path.stem not in found],
        "no DETD file for": [area for area in found if detd and name_key(area) not in detd],
        f"no area in {AREA_LIST}, or no such list, for": unplaced,
        "not readable as water values, and left out:": foreign,
    }
    notes = [f"{what} {', '.join(names)}" for what, names in unpaired.items() if names]
    if not found:
        expected = f"expected <area>.SAMK, <area>.VVERD, or VVERD_nnn.SAMK with {AREA_LIST}"
        raise InputError("; ".join([f"{folder}: found no water values", expected, *notes[-2:]]))
    if notes:
        warn(InputWarning(f"{folder}: {'; '.join(notes)}"))
    return found


def read_area_names(path: Path) -> list[str]:
    """The names in C20_OMRADE.EMPS, from area 1 on."""
    content = read_bytes(path)
    block, count = struct.unpack("<2i", content[:8].ljust(8, b"\0"))
    end = block + _NAME_BYTES * count
    # The last name need not be padded.
    if block < 8 or count < 1 or len(content) <= end - _NAME_BYTES:
        raise FileFormatError(
            f"{path}: expected a list of areas, but its header claims {count} names from byte "
            f"{block} on, and the file has {len(content)} bytes"
        )
    names = content[block:end].decode("cp865")
    return [names[n : n + _NAME_BYTES].strip(" \0") for n in range(0, len(names), _NAME_BYTES)]


def _files(folder: Path, *suffixes: str) -> list[Path]:
    with accessing(folder):
        # macOS leaves a hidden ._ file beside each one that it copies.
        paths = [x for x in folder.iterdir() if x.suffix.lower() in suffixes and x.name[0] != "."]
        return sorted(
            (x for x in paths if not x.is_dir()), key=lambda x: (name_key(x.name), x.name)
        )


def _detd_files(folder: Path) -> dict[str, Path]:
    files: dict[str, Path] = {}
    for path in _files(folder, ".detd"):
        if (other := files.setdefault(name_key(path.stem), path)) != path:
            raise InputError(f"{folder}: {other.name} and {path.name} are the same area; keep one")
    return files


def _candidates(folder: Path) -> tuple[dict[str, list[tuple[str, Path]]], list[str]]:
    """The (area, file) pairs for each area's key, and the numbered files that have no area."""
    files = _files(folder, ".samk", ".vverd")
    numbers = {x: int(match[1]) for x in files if (match := _NUMBERED.fullmatch(name_key(x.name)))}
    lists = [
        x for x in _files(folder, ".emps") if name_key(x.name) == name_key(AREA_LIST) and numbers
    ]
    if len(lists) > 1:
        raise InputError(f"{folder}: found both {lists[0].name} and {lists[1].name}; keep one")
    names = dict(enumerate(read_area_names(lists[0]), start=1)) if lists else {}
    candidates, unplaced = defaultdict(list), []
    for path in files:
        if area := names.get(numbers[path]) if path in numbers else path.stem:
            candidates[name_key(area)].append((area, path))
        else:
            unplaced.append(path.name)
    return candidates, unplaced
