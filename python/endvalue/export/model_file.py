"""Writes a fitted model as a .npz file; docs/reference/model-file.md gives the format."""

from __future__ import annotations

import io
import json
import math
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np

from endvalue._base.files import FilePath, atomic_path
from endvalue._base.model_format import DESCRIPTION, FORMAT, KIND, MAX_MODEL_BYTES
from endvalue.errors import InputError
from endvalue.fitting.model import FittedModel
from endvalue.frozen import Frozen
from endvalue.size_limits import check_size

_UNIX = 3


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
    if not isinstance(model, FittedModel):
        raise InputError(f"expected a FittedModel, found {type(model).__name__}")
    fields = model._arguments() | {"median_filling": model._median_filling}
    # The record of the file that it was read from belongs to that file, not to the model.
    del fields["files"]
    # JSON has no infinity.
    fields["capacity"] = model.capacity if math.isfinite(model.capacity) else None
    members: dict[str, bytes] = {}
    description = {"kind": KIND, "format": FORMAT, "model": _describe(fields, "", members)}
    text = json.dumps(description, indent=1, sort_keys=True, allow_nan=False)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, member in {DESCRIPTION: text.encode(), **members}.items():
            # A bare entry has a fixed date, but would name the system that wrote it.
            entry = zipfile.ZipInfo(name)
            entry.create_system, entry.external_attr = _UNIX, 0o644 << 16
            archive.writestr(entry, member)
    advice = "fit with fewer levels or a smaller grid"
    check_size(f"{path}: bytes", content.getbuffer().nbytes, MAX_MODEL_BYTES, advice)
    with atomic_path(path) as draft:
        draft.write_bytes(content.getbuffer())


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
