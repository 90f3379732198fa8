"""A folder of areas: a DETD file, and a VVERD file or a model, for each."""

from __future__ import annotations

import re
import struct
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING

from endvalue._base.file_records import FileRecord
from endvalue._base.files import accessing, read_bytes
from endvalue._base.names import name_key
from endvalue._tables.problems import Problems
from endvalue._tables.sources import MODEL_DESCRIPTION, file_record, has_vverd_header, sha256_of
from endvalue.errors import FileFormatError, InputError, InputWarning, warn
from endvalue.readers._value_options import ValueOptions
from endvalue.readers.detd_reservoirs import DetdArea, DetdOptions, NoReservoirsError, read_area
from endvalue.readers.vverd import load_vverd
from endvalue.water_values import WaterValues

if TYPE_CHECKING:
    from endvalue.fitting.model import FittedModel

_AREA_LIST = "C20_OMRADE.EMPS"
_NUMBERED = re.compile(r"vverd_(\d{1,9})\.(?:samk|eops)")
_NAME_BYTES = 20


def folder_areas(folder: Path, options: DetdOptions) -> list[DetdArea]:
    """The area of every DETD file that has reservoirs, in alphabetical order."""
    files = _detd_files(folder)
    if not files:
        raise InputError(f"{folder}: found no DETD files in this folder")
    problems, areas, empty = Problems(), [], []
    for path in files.values():
        with problems.gathering():
            try:
                areas.append(read_area(str(path), read_bytes(path), options))
            except NoReservoirsError:
                empty.append(path.stem)
    problems.check(str(folder))
    if not areas:
        raise NoReservoirsError(f"{folder}: no module in {', '.join(empty)} has a volume")
    if empty and options.areas is None:
        warn(InputWarning(f"{folder}: left out for having no reservoirs: {', '.join(empty)}"))
    return areas


def folder_water_values(
    folder: Path, options: ValueOptions
) -> WaterValues | dict[str, WaterValues | FittedModel]:
    """Each area's model, or its curves under the name of its DETD file if it has one."""
    models, damaged = _read_models(folder, options)
    modelled = set(map(name_key, models))
    detd = {key: path for key, path in _detd_files(folder).items() if key not in modelled}
    files = _files(folder, ".samk", ".vverd")
    # EOPS files are the one-area model's, and count only where EMPS has left no water values.
    if not any(_area_number(x) is not None or has_vverd_header(_head(x)) for x in files):
        files += _files(folder, ".eops")
    area_names, area_list = _read_area_list(folder, files)
    candidates, unplaced = _place_files(files, area_names)
    single = [path for path in files if path.suffix.lower() == ".eops"]
    if len(single) == 1 and unplaced == [single[0].name] and not modelled:
        if len(detd) != 1:
            return load_vverd(single[0], options.given_unit())
        area = next(iter(detd.values())).stem
        return {area: load_vverd(single[0], options.given_unit(area))}
    problems, found = Problems(), {}
    unreadable = [x for x in damaged if name_key(x.stem) not in {*candidates, *modelled}]
    for key, placed in candidates.items():
        area, path = placed[0]
        with problems.gathering():
            if key in modelled:
                raise InputError(f"{area} has both {path.name} and a model file; keep one")
            if len(placed) > 1:
                names = " and ".join(path.name for _, path in placed)
                raise InputError(f"{names} are both water values for {area}; keep one")
            name = detd[key].stem if key in detd else area
            numbered = _area_number(path) is not None
            unit = options.given_unit(name)
            try:
                found[name] = load_vverd(path, unit, files=area_list if numbered else ())
            except FileFormatError:
                # EMPS gives the suffix .SAMK to other files too.
                if key in detd or numbered:
                    raise
                unreadable.append(path)
    problems.check(str(folder))
    # A folder of water values alone is for reservoirs from elsewhere.
    unpaired = {
        "no water values for": [path.stem for path in detd.values() if path.stem not in found],
        "no DETD file for": [area for area in found if detd and name_key(area) not in detd],
        f"no area in {_AREA_LIST}, or no such list, for": unplaced,
        "left out as empty, damaged or no water values:": [path.name for path in unreadable],
    }
    notes = [f"{what} {', '.join(names)}" for what, names in unpaired.items() if names]
    if not found and not modelled:
        expected = (
            f"expected <area>.SAMK, .VVERD, .EOPS or .npz, or VVERD_nnn.SAMK with {_AREA_LIST}"
        )
        raise InputError("; ".join([f"{folder}: found no water values", expected, *notes[-2:]]))
    if notes:
        warn(InputWarning(f"{folder}: {'; '.join(notes)}"))
    return {**found, **models}


def _parse_area_names(path: Path, content: bytes) -> list[str]:
    """The names in C20_OMRADE.EMPS, from area 1 on."""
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


def _head(path: Path, size: int = 64) -> bytes:
    with accessing(path), path.open("rb") as file:
        return file.read(size)


def _area_number(path: Path) -> int | None:
    match = _NUMBERED.fullmatch(name_key(path.name))
    return int(match[1]) if match else None


def _read_area_list(folder: Path, files: list[Path]) -> tuple[dict[int, str], list[FileRecord]]:
    """The area of each number, and the list's record; both empty if none is there or needed."""
    lists = [x for x in _files(folder, ".emps") if name_key(x.name) == name_key(_AREA_LIST)]
    if not lists or all(_area_number(path) is None for path in files):
        return {}, []
    if len(lists) > 1:
        raise InputError(f"{folder}: found both {lists[0].name} and {lists[1].name}; keep one")
    content = read_bytes(lists[0])
    names = dict(enumerate(_parse_area_names(lists[0], content), start=1))
    return names, [file_record(lists[0], sha256_of(content), "area_list", "c20")]


def _place_files(
    files: list[Path], area_names: dict[int, str]
) -> tuple[dict[str, list[tuple[str, Path]]], list[str]]:
    """The (area, file) pairs for each area's key, and the numbered files that have no area."""
    candidates, unplaced = defaultdict(list), []
    for path in files:
        number = _area_number(path)
        area = path.stem if number is None else area_names.get(number)
        if area:
            candidates[name_key(area)].append((area, path))
        else:
            unplaced.append(path.name)
    return candidates, unplaced


def load_model(name: str, content: bytes, options: ValueOptions) -> FittedModel:
    """A unit that the caller gives must agree with the model's own."""
    # This loads the fit, which a run on curves can do without.
    from endvalue._saved.model_file import parse_model

    model = parse_model(name, content, options.check_doubts)
    options.settled_unit([model.unit], name, model.area or Path(name).stem)
    return model


def _read_models(folder: Path, options: ValueOptions) -> tuple[dict[str, FittedModel], list[Path]]:
    """Each model by its area, or else its file's name; and the .npz files that are damaged."""
    models: dict[str, FittedModel] = {}
    first_path: dict[str, Path] = {}
    damaged = []
    for path in sorted(filter(Path.is_file, _files(folder, ".npz"))):
        # A study's folder may hold other .npz files. Those start with an array, and ours do not.
        if MODEL_DESCRIPTION.encode() not in (head := _head(path, 512))[:64]:
            if not (head.startswith(b"PK") and b".npy" in head):
                damaged.append(path)
            continue
        model = load_model(str(path), read_bytes(path), options)
        area = model.area or path.stem
        if (other := first_path.setdefault(name_key(area), path)) != path:
            raise InputError(
                f"{folder}: {other.name} and {path.name} are both for {area}; keep one"
            )
        models[area] = model
    return models, damaged
