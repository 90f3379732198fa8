"""Records of the files that were read, which results carry as their provenance."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from endvalue._base.file_records import FileRecord
from endvalue._base.files import FilePath


def sha256_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def file_record(path: FilePath, sha256: str, role: str, form: str, **options: Any) -> FileRecord:
    """Options that are None were not given, and are left out."""
    given = {
        name: value.item() if isinstance(value, np.generic) else value
        for name, value in options.items()
        if value is not None
    }
    name = Path(path).name
    return {"name": name, "sha256": sha256, "role": role, "format": form, "options": given}
