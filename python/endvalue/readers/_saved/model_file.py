"""Reads a model file, and checks that its fields make a model that is safe to use."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from endvalue._base.file_records import copy_records, file_record, sha256_of
from endvalue._base.files import FilePath, read_bytes
from endvalue._base.units import unit_factor
from endvalue._inputs.curves import check_scaling
from endvalue.errors import FileFormatError, InputError, SizeLimitError
from endvalue.fitting._history import check_history, to_count, to_number
from endvalue.fitting._levels import IndexRule
from endvalue.fitting.calibration import Calibration
from endvalue.fitting.limits import check_fit_size
from endvalue.fitting.market import Market, line_up
from endvalue.fitting.model import FittedModel
from endvalue.readers._saved.model_archive import ModelArchive
from endvalue.size_limits import MAX_FIGURE
from endvalue.weeks import YEAR


def read_model(path: FilePath) -> FittedModel:
    """Read a model that `write_model` saved. Nothing in the file is run as code.

    Args:
        path: The .npz file.

    Returns:
        The model, with a record of this file in `files`.

    Raises:
        FileFormatError: If the file is no model, is damaged, or is from a newer release.
        SizeLimitError: If it is over 256 MB, packed or unpacked.
        FileAccessError: If it cannot be read.
    """
    return parse_model(str(path), read_bytes(path))


def parse_model(name: str, content: bytes) -> FittedModel:
    """The model in the bytes of the file `name`."""
    archive = ModelArchive(name, content)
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
    return model


def _fill_in(described: Any, archive: ModelArchive) -> Any:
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
    return {
        "version": given["version"],
        "history_area": given["history_area"],
        "options": dict(given["options"]),
        "inputs": list(copy_records(given["inputs"])),
    }
