"""VVERD files (.SAMK, .EOPS, .VVERD), parsed and encoded by the Rust core."""

from endvalue import _native
from endvalue._base.files import FilePath, accessing, atomic_path
from endvalue.errors import FileFormatError, InputError
from endvalue.size_limits import MAX_WEEK, check_size
from endvalue.water_values import WaterValues


def read_vverd(path: FilePath, unit: str = "mu/GWh") -> WaterValues:
    """The water values in a VVERD file, which does not say what its unit is."""
    with accessing(path):
        try:
            table, first_week, interest_rate = _native.read_vverd(path)
        except ValueError as error:
            raise FileFormatError(f"{path}: {error}") from None
    check_size(f"{path}: first week", first_week, MAX_WEEK)
    return WaterValues._adopt(
        table=table, first_week=first_week, unit=unit, interest_rate=interest_rate, source=str(path)
    )


def write_vverd(path: FilePath, water_values: WaterValues) -> None:
    """Write a VVERD file. Values are rounded to float32, and the unit is not stored."""
    try:
        content = _native.encode_vverd(
            water_values.table, water_values.first_week, water_values.interest_rate
        )
    except ValueError as error:
        raise InputError(f"cannot write {path}: {error}") from None
    with atomic_path(path) as draft:
        draft.write_bytes(content)
