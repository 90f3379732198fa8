"""Writes and reads a model as a .npz file; docs/reference/model-file.md gives the format.

The reader trusts no size or header in the archive, and checks that the fields make a model that is
safe to use.
"""

from __future__ import annotations

import io
import json
import math
import re
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.doubts import warn_again, with_doubts
from endvalue._base.file_records import copy_records
from endvalue._base.files import FilePath, atomic_path, read_bytes
from endvalue._base.units import unit_factor
from endvalue._inputs.curves import check_scaling
from endvalue._tables.sources import MODEL_DESCRIPTION, file_record, sha256_of
from endvalue.errors import EndValueError, FileFormatError, InputError, SizeLimitError
from endvalue.fitting._levels import IndexRule
from endvalue.fitting._weekly import check_history, to_count, to_number
from endvalue.fitting.calibration import Calibration
from endvalue.fitting.limits import check_fit_size
from endvalue.fitting.market import Market, line_up
from endvalue.fitting.model import FittedModel
from endvalue.frozen import Frozen
from endvalue.size_limits import MAX_FIGURE, MAX_TEXT_BYTES, check_size
from endvalue.weeks import YEAR

_KIND, _FORMAT = "endvalue model", 1
MAX_MODEL_BYTES = MAX_TEXT_BYTES
"""Also when unpacked."""

_UNIX = 3

_MAX_DESCRIPTION_BYTES = 4 * 2**20
_MAX_MEMBERS = 1000
_DIRECTORY_ENTRY = b"PK\x01\x02"
# NumPy's own reader evaluates the header, and allocates whatever shape it claims.
_ARRAY_HEADER = re.compile(
    rb"\x93NUMPY\x01\x00..\{'descr': '<f8', 'fortran_order': False, "
    rb"'shape': \(((?:\d{1,9},? ?){1,4})\), \} *\n",
    re.DOTALL,
)
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, OverflowError, RuntimeError)


def write_model(path: FilePath, model: FittedModel) -> None:
    """Save a model whole, as arrays and JSON. The same model always gives the same bytes.

    Args:
        path: Such as "NO2.npz". It is replaced only if the whole file could be written.
        model: From `fit_water_values`, `calibrate_water_values` or `scaled_to`.

    Raises:
        InputError: If `model` is no model.
        SizeLimitError: If it is too large for `read_model`.
        FileAccessError: If the file cannot be written.
    """
    content = pack_model(path, model)
    with atomic_path(path) as draft:
        draft.write_bytes(content)


def pack_model(path: FilePath, model: FittedModel) -> bytes:
    """The content of a model's file. `path` is for messages."""
    if not isinstance(model, FittedModel):
        raise InputError(f"expected a FittedModel, found {type(model).__name__}")
    fields = model._arguments() | {"median_filling": model._median_filling}
    # The record of the file that it was read from belongs to that file, not to the model.
    del fields["files"]
    # JSON has no infinity.
    fields["capacity"] = model.capacity if math.isfinite(model.capacity) else None
    members: dict[str, bytes] = {}
    description = {"kind": _KIND, "format": _FORMAT, "model": _describe(fields, "", members)}
    text = json.dumps(description, indent=1, sort_keys=True, allow_nan=False)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, member in {MODEL_DESCRIPTION: text.encode(), **members}.items():
            # A bare entry has a fixed date, but would name the system that wrote it.
            entry = zipfile.ZipInfo(name)
            entry.create_system, entry.external_attr = _UNIX, 0o644 << 16
            archive.writestr(entry, member)
    advice = "fit with fewer levels or a smaller grid"
    check_size(f"{path}: bytes", content.getbuffer().nbytes, MAX_MODEL_BYTES, advice)
    return content.getvalue()


def _describe(value: Any, name: str, members: dict[str, bytes]) -> Any:
    """`value` as JSON can hold it. Its arrays go to `members`, each named by its place."""
    if isinstance(value, np.ndarray):
        member = io.BytesIO()
        np.save(member, np.ascontiguousarray(value, dtype="<f8"), allow_pickle=False)
        members[f"{name}.npy"] = member.getvalue()
        return {"array": name}
    if isinstance(value, Frozen):
        value = value._arguments()
    if isinstance(value, Mapping):
        return {key: _describe(value[key], f"{name}.{key}".lstrip("."), members) for key in value}
    return value.item() if isinstance(value, np.generic) else value


def read_model(path: FilePath, *, check_doubts: bool = True) -> FittedModel:
    """Read a model that `write_model` saved. Nothing in the file is run as code.

    Args:
        path: The .npz file.
        check_doubts: Give again the warnings that the model was made under. Unless this is False,
            layers from the model keep them too.

    Returns:
        The model, with a record of this file in `files`.

    Raises:
        FileFormatError: If the file is no model, is damaged, or is from a newer release.
        SizeLimitError: If it is over 256 MB, packed or unpacked.
        FileAccessError: If it cannot be read.
    """
    return parse_model(str(path), read_bytes(path), check_doubts)


def parse_model(name: str, content: bytes, check_doubts: bool = True) -> FittedModel:
    """The model in the bytes of the file `name`."""
    archive = _ModelArchive(name, content)
    description = archive.description()
    try:
        fields = _fill_in(description, archive)
        record = file_record(name, sha256_of(content), "water_values", "model")
        model = FittedModel(**_checked(fields) | {"files": (record,)})
        model._set(_median_filling=_array(fields, "median_filling", (YEAR,), 0.0, 1.0 + 1e-9))
    except FileFormatError:
        raise
    except SizeLimitError as error:
        raise SizeLimitError(f"{name}: {error}") from None
    except InputError as error:
        raise archive.damaged(str(error)[:300]) from None
    except KeyError as error:
        raise archive.damaged(f"it lacks {error}") from None
    except (TypeError, ValueError, AttributeError, LookupError, ArithmeticError, RecursionError):
        raise archive.damaged("a field holds another kind of value than it should") from None
    if check_doubts:
        warn_again(name, model._provenance)
        model._add_doubts(model._provenance.get("doubts", ()))
    return model


def _fill_in(described: Any, archive: _ModelArchive) -> Any:
    """The fields with their arrays read, and their lists as tuples."""
    if isinstance(described, list):
        return tuple(described)
    if not isinstance(described, dict):
        return described
    if described.keys() == {"array"}:
        return archive.array(str(described["array"]))
    return {
        key: value if key == "provenance" else _fill_in(value, archive)
        for key, value in described.items()
    }


def _checked(fields: dict[str, Any]) -> dict[str, Any]:
    grid_values = _array(fields, "grid_values", (YEAR, None, None, None), 0.0)
    if (np.diff(grid_values) > 1e-9 * grid_values.max()).any():
        raise InputError("its values rise with the filling")
    _, price_levels, inflow_levels, cells = grid_values.shape
    inflow = _array(fields, "inflow", (None, YEAR), 0.0)
    unregulated = _array(fields, "unregulated", inflow.shape, 0.0)
    points = to_count(fields["points"], "points", 2)
    check_fit_size(len(inflow), price_levels, inflow_levels, points, cells)
    market = Market._rebuild(**fields["market"])
    history = line_up(check_history(inflow, unregulated, fields["years"]), market)
    price_years = 1 if market.prices is None else len(market._blocks)
    if inflow_levels > len(inflow) or price_levels > price_years:
        raise InputError("it has more levels than years")
    if not (isinstance(fields["unit"], str) and isinstance(fields["area"], str)):
        raise InputError("its unit or area is no text")
    unit_factor(fields["unit"])
    capacity = math.inf if fields["capacity"] is None and market.prices is None else None
    return {
        **history._asdict(),
        **_checked_limits(fields),
        "storage": to_number(fields["storage"], "storage", "GWh", lowest=1e-9),
        "capacity": capacity or to_number(fields["capacity"], "capacity", "MW", lowest=1e-9),
        "market": market,
        "grid_values": grid_values,
        "inflow_centres": _array(fields, "inflow_centres", (YEAR, inflow_levels)),
        "price_centres": _array(fields, "price_centres", (YEAR, price_levels)),
        "inflow_rule": _checked_rule(fields["inflow_rule"]),
        "price_rule": _checked_rule(fields["price_rule"]),
        "unit": fields["unit"],
        "points": points,
        "discount_rate": to_number(fields["discount_rate"], "discount_rate", "a share", highest=1),
        "iterations": to_count(fields["iterations"], "iterations", 0),
        "calibration": _checked_calibration(fields["calibration"]),
        "area": fields["area"],
        "provenance": _checked_provenance(fields["provenance"]),
        "scaling": check_scaling(fields["scaling"]),
    }


def _array(
    fields: dict[str, Any],
    name: str,
    shape: tuple[int | None, ...],
    lowest: float = -MAX_FIGURE,
    highest: float = MAX_FIGURE,
) -> Any:
    """None in `shape` stands for any length."""
    array = fields[name]
    if not isinstance(array, np.ndarray) or array.ndim != len(shape) or not array.size:
        raise InputError(f"{name} is no array of {len(shape)} axes")
    if any(length not in (None, found) for length, found in zip(shape, array.shape, strict=True)):
        raise InputError(f"{name} has the shape {array.shape}, which does not fit the rest")
    if not lowest <= array.min() <= array.max() <= highest:
        raise InputError(f"{name} holds figures outside {lowest:g} to {highest:g}")
    return array


def _checked_limits(fields: dict[str, Any]) -> dict[str, Any]:
    ends = _array(fields, "curve_range", (YEAR, 2), 0.0, 1.0)
    lowest = _array(fields, "min_filling", (YEAR,), 0.0, 1.0)
    highest = _array(fields, "max_filling", (YEAR,), 0.0, 1.0)
    if np.diff([ends[:, 0], lowest, highest, ends[:, 1]], axis=0).min() < 0:
        raise InputError("its limits cross")
    return {"curve_range": ends, "min_filling": lowest, "max_filling": highest}


def _checked_rule(given: dict[str, Any]) -> dict[str, Any]:
    rule = IndexRule(**given)
    if not 0 < len(rule.fades) <= 10:
        raise InputError(f"an index has {len(rule.fades)} running sums")
    for fade, weight in zip(rule.fades, rule.weights, strict=True):
        to_number(fade, "a fade", "a share", lowest=1e-6, highest=1.0)
        to_number(weight, "a weight", "a number from 0", highest=1e6)
    return rule._replace(lasts=bool(rule.lasts))._asdict()


def _checked_calibration(given: dict[str, Any] | None) -> Calibration | None:
    if given is None:
        return None
    _array(given, "normal_filling", (YEAR,))
    for name in ("observed", "simulated", "seasonal_mean") if given["unseen_years"] else ():
        _array(given, name, (None, YEAR))
    calibration = Calibration._rebuild(**given)
    # The report reads every field, so a fault shows here and not when the user prints it.
    str(calibration)
    return calibration


def _checked_provenance(given: dict[str, Any]) -> dict[str, Any]:
    texts = given["version"], given["history_area"]
    if not all(text is None or isinstance(text, str) for text in texts):
        raise InputError("its version or its history's area is no text")
    provenance = {
        "version": given["version"],
        "history_area": given["history_area"],
        "options": dict(given["options"]),
        "inputs": list(copy_records(given["inputs"])),
    }
    return with_doubts(provenance, given.get("doubts", ()))


class _ModelArchive:
    """The members of a model file. `name` is the file's, for messages."""

    def __init__(self, name: str, content: bytes) -> None:
        self._name = name
        if not content.startswith(b"PK"):
            raise self.not_a_model("it is no .npz archive" if content else "it is empty")
        # Counted before the directory is parsed, which would take long for millions of members.
        check_size(f"{name}: members", content.count(_DIRECTORY_ENTRY), _MAX_MEMBERS)
        with self._unpacking():
            self._archive = zipfile.ZipFile(io.BytesIO(content))
        unpacked = sum(entry.file_size for entry in self._archive.infolist())
        check_size(f"{name}: bytes when unpacked", unpacked, MAX_MODEL_BYTES)
        names = self._archive.namelist()
        self._unread = set(names)
        if MODEL_DESCRIPTION not in names:
            raise self.not_a_model(f"it holds no {MODEL_DESCRIPTION}")
        if len(self._unread) < len(names):
            raise self.damaged("two members have the same name")

    def not_a_model(self, why: str) -> FileFormatError:
        return FileFormatError(f"{self._name}: not a model file, since {why}; see write_model()")

    def damaged(self, what: str) -> FileFormatError:
        return FileFormatError(
            f"{self._name}: the model file is damaged: {what}. Copy it anew, or fit again"
        )

    def description(self) -> Any:
        """The model's fields as JSON holds them, if the format is one that we know."""
        size = self._archive.getinfo(MODEL_DESCRIPTION).file_size
        check_size(f"{self._name}: bytes in {MODEL_DESCRIPTION}", size, _MAX_DESCRIPTION_BYTES)
        member = self._read(MODEL_DESCRIPTION)
        try:
            description = json.loads(member, parse_float=_finite, parse_constant=_finite)
        except (ValueError, RecursionError) as error:
            raise self.damaged(f"{MODEL_DESCRIPTION} is no JSON ({error})") from None
        if not isinstance(description, dict) or description.get("kind") != _KIND:
            raise self.not_a_model(f"its {MODEL_DESCRIPTION} describes something else")
        version = description.get("format")
        if type(version) is not int or version < 1:
            raise self.damaged("its format has no number")
        if version > _FORMAT:
            raise FileFormatError(
                f"{self._name}: the model file has format {version}, which is newer than this "
                f"release's {_FORMAT}; upgrade endvalue to read it"
            )
        return description.get("model")

    def array(self, name: str) -> Floats:
        """One array of float64, whose header must agree with its bytes."""
        member = self._read(f"{name}.npy")
        header = _ARRAY_HEADER.match(member[:1024])
        if header is None:
            raise self.damaged(f"{name}.npy is no plain array of float64")
        shape = [int(length) for length in re.findall(rb"\d+", header[1])]
        if 8 * math.prod(shape) != len(member) - header.end() or max(shape) > MAX_MODEL_BYTES:
            raise self.damaged(f"{name}.npy claims the shape {tuple(shape)}, but has other bytes")
        return np.frombuffer(member, "<f8", offset=header.end()).astype(np.float64).reshape(shape)

    def _read(self, name: str) -> bytes:
        # Reading each member once keeps the work within the size that was checked.
        if name not in self._unread:
            raise self.damaged(f"it lacks {name[:60]!r}")
        self._unread.remove(name)
        entry = self._archive.getinfo(name)
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise self.damaged(f"{name} is packed in a way that .npz files are not")
        with self._unpacking(), self._archive.open(entry) as file:
            # Asking for a size bounds what is unpacked, however much the member really holds.
            return file.read(entry.file_size + 1)

    @contextmanager
    def _unpacking(self) -> Iterator[None]:
        try:
            yield
        except EndValueError:
            raise
        except (*_ZIP_FAULTS, ValueError) as error:
            raise self.damaged(f"its archive is cut short or changed ({error})") from None


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(f"{text[:20]} is no finite number")
    return number
