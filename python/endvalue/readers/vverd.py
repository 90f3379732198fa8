"""VVERD files (.SAMK, .EOPS, .VVERD), parsed and encoded by the Rust core."""

import hashlib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

from endvalue import _native
from endvalue._base.arrays import Floats
from endvalue._base.doubts import keeps_doubts
from endvalue._base.file_records import FileRecord
from endvalue._base.files import FilePath, accessing, atomic_path, read_bytes
from endvalue._base.units import DEFAULT_UNIT, money_conflict, unit_factor
from endvalue._tables.sources import file_record, find_beside, sha256_of
from endvalue.errors import (
    FileAccessError,
    FileFormatError,
    InputError,
    InputWarning,
    UnitWarning,
    warn,
)
from endvalue.readers._value_options import warn_of_missing_unit
from endvalue.size_limits import MAX_WEEK, check_size
from endvalue.water_values import WaterValues


class _Model(Protocol):
    """Stands for `FittedModel`, which is defined further along the flow of data."""

    @property
    def water_values(self) -> WaterValues: ...


class _NotGiven(str):
    """Tells the default unit from the same unit when the caller names it."""


_NO_UNIT = _NotGiven(DEFAULT_UNIT)
_SEASONS_FILE = "EmpsSamtap.xml"


@keeps_doubts
def read_vverd(path: FilePath, unit: str = _NO_UNIT) -> WaterValues:
    """The water values in a VVERD file, whatever its suffix.

    Args:
        path: The file.
        unit: Such as "EUR/MWh". The file names none, so leaving it out gives a `UnitWarning`.

    Returns:
        `WaterValues`, with curves from empty to full.

    Raises:
        FileFormatError: The file does not follow the format.
        FileAccessError: It cannot be read.
    """
    if unit is not _NO_UNIT:
        return load_vverd(path, unit)
    water_values = load_vverd(path, None)
    warn_of_missing_unit(str(path), Path(path).parent)
    return water_values


def load_vverd(
    path: FilePath, unit: str | None, content: bytes = b"", files: Sequence[FileRecord] = ()
) -> WaterValues:
    """Without a warning. `content` is what a pipe held, and `files` are others that were used."""
    with accessing(path):
        if not content and not Path(path).is_file():
            content = read_bytes(path)
        try:
            if content:
                parsed, sha256 = _native.decode_vverd(content), sha256_of(content)
            else:
                parsed, sha256 = _read_and_hash(path)
        except FileAccessError:
            raise
        except ValueError as error:
            raise FileFormatError(f"{path}: {error}") from None
    table, first_week, interest_rate = parsed
    check_size(f"{path}: first week", first_week, MAX_WEEK)
    record = file_record(path, sha256, "water_values", "vverd", unit=unit)
    # The curves carry this to the run, since only that knows whether seasons are given.
    if seasons := find_beside(Path(path).parent, _SEASONS_FILE):
        record = {**record, "unread_seasons": seasons.name}
    return WaterValues._adopt(
        table=table,
        first_week=first_week,
        unit=unit or DEFAULT_UNIT,
        interest_rate=interest_rate,
        source=str(path),
        files=(record, *files),
    )


def _read_and_hash(path: FilePath) -> tuple[tuple[Floats, int, float], str]:
    """In two passes, so that a large file is never held beside its table."""
    with Path(path).open("rb") as file:
        before = _version(os.fstat(file.fileno()))
        parsed = _native.read_vverd(path)
        sha256 = hashlib.file_digest(file, "sha256").hexdigest()
    with Path(path).open("rb") as file:
        if _version(os.fstat(file.fileno())) != before:
            raise FileAccessError(f"{path}: it changed while it was read; try again")
    return parsed, sha256


def _version(status: os.stat_result) -> tuple[int, int, int]:
    return status.st_ino, status.st_size, status.st_mtime_ns


def write_vverd(
    path: FilePath,
    water_values: WaterValues | _Model,
    *,
    unit: str | None = None,
    check_scaling: bool = True,
) -> None:
    """Write a VVERD file.

    Args:
        path: Replaced only if the whole file could be written.
        water_values: They are rounded to float32, and their unit is not stored. A model gives its
            `water_values`; `write_model` keeps all of it.
        unit: The unit that the file will be read in, which must be that of the values.
        check_scaling: False accepts that the file does not keep the factor of `scaled_to`.

    Raises:
        InputError: A value is too large for float32, or the table for the format.
        FileAccessError: The file cannot be written.

    Warns:
        UnitWarning: For fitted values without `unit`.
        InputWarning: For scaled values, whose depletion thresholds are scaled with them only as
            long as they keep their factor.
    """
    water_values = getattr(water_values, "water_values", water_values)
    if not isinstance(water_values, WaterValues):
        raise InputError(f"expected one area's water values, found {type(water_values).__name__}")
    own = water_values.unit
    if unit is not None and (
        unit_factor(unit) != water_values.factor or money_conflict([unit, own])
    ):
        raise InputError(
            f"cannot write {path} in {unit}: the values are in {own}, and are not converted"
        )
    if unit is None and water_values.fitted_for is not None:
        warn(
            UnitWarning(
                f"{path} will hold no unit, area or limits, and its values must be read as {own}. "
                "Save the model whole with write_model, or confirm the unit with "
                f"unit={own!r}"
            )
        )
    if check_scaling and water_values.scaling and (factor := water_values.scaling["factor"]) != 1:
        warn(
            InputWarning(
                f"{path} will not tell that its curves are scaled by {factor:.6g}, so the same "
                "depletion thresholds will give other layers. Write the curves unscaled, or "
                "multiply the thresholds by that factor and give check_scaling=False"
            )
        )
    try:
        content = _native.encode_vverd(
            water_values.table, water_values.first_week, water_values.interest_rate
        )
    except ValueError as error:
        raise InputError(f"cannot write {path}: {error}") from None
    with atomic_path(path) as draft:
        draft.write_bytes(content)
