"""Opens the .npz archive of a model, and trusts no size or header in it."""

import io
import json
import math
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.model_format import DESCRIPTION, FORMAT, KIND, MAX_MODEL_BYTES
from endvalue.errors import EndValueError, FileFormatError
from endvalue.size_limits import check_size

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


class ModelArchive:
    """The members of a model file. `name` is the file's, for messages."""

    def __init__(self, name: str, content: bytes) -> None:
        self._name = name
        if not content.startswith(b"PK"):
            raise self.not_a_model("it is no .npz archive")
        # Counted before the directory is parsed, which would take long for millions of members.
        check_size(f"{name}: members", content.count(_DIRECTORY_ENTRY), _MAX_MEMBERS)
        with self._unpacking():
            self._archive = zipfile.ZipFile(io.BytesIO(content))
        unpacked = sum(entry.file_size for entry in self._archive.infolist())
        check_size(f"{name}: bytes when unpacked", unpacked, MAX_MODEL_BYTES)
        names = self._archive.namelist()
        self._unread = set(names)
        if DESCRIPTION not in names:
            raise self.not_a_model(f"it holds no {DESCRIPTION}")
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
        size = self._archive.getinfo(DESCRIPTION).file_size
        check_size(f"{self._name}: bytes in {DESCRIPTION}", size, _MAX_DESCRIPTION_BYTES)
        member = self._read(DESCRIPTION)
        try:
            description = json.loads(member, parse_float=_finite, parse_constant=_finite)
        except (ValueError, RecursionError) as error:
            raise self.damaged(f"{DESCRIPTION} is no JSON ({error})") from None
        if not isinstance(description, dict) or description.get("kind") != KIND:
            raise self.not_a_model(f"its {DESCRIPTION} describes something else")
        version = description.get("format")
        if type(version) is not int or version < 1:
            raise self.damaged("its format has no number")
        if version > FORMAT:
            raise FileFormatError(
                f"{self._name}: the model file has format {version}, which is newer than this "
                f"release's {FORMAT}; upgrade endvalue to read it"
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
