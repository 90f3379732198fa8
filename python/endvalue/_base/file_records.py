"""Records of the files that an input was read from, for a result's provenance."""

import copy
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from endvalue.errors import InputError

FileRecord: TypeAlias = Mapping[str, Any]
"""What JSON can hold: "name" without its folder, "sha256", "role", and the reader's "options"."""


def copy_records(records: Iterable[FileRecord]) -> tuple[FileRecord, ...]:
    """Private copies, each once."""
    copies: list[FileRecord] = []
    for record in records:
        if not (isinstance(record, Mapping) and {"name", "sha256"} <= record.keys()):
            raise InputError(f"files must be mappings with name and sha256, found {record!r}")
        if record not in copies:
            copies.append(copy.deepcopy(dict(record)))
    return tuple(copies)


def mark_edited(records: Iterable[FileRecord]) -> tuple[FileRecord, ...]:
    """The records of an input that no longer equals its files."""
    return tuple({**record, "edited": True} for record in records)
