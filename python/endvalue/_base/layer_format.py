"""What the writers and readers of Parquet and Excel files of layers must agree on.

Beside its rows, such a file holds a record in JSON, from which the result comes back whole.
"""

import base64
import zlib
from typing import Any

import numpy as np

from endvalue._base.arrays import Floats
from endvalue.size_limits import MAX_TABLE_VALUES

FORMAT = 2
"""Format 1 has the rows alone."""
RECORD_NAME = "endvalue"
"""The key in a Parquet file's metadata, and the hidden sheet of a workbook."""
ROWS_SHEET = "layers"
SETTINGS = ("smoothing", "method", "layer_value", "units")
"""The attributes of a result that the record holds as they are."""


def add_to_checksum(sizes: Floats, checksum: int = 0) -> int:
    # Adding 0 turns -0.0 into the 0.0 that a left-out layer comes back as.
    return zlib.crc32((sizes + 0.0).ravel().data, checksum)


def pack_bytes(content: bytes) -> str:
    return base64.b64encode(zlib.compress(content, 1)).decode()


def unpack_bytes(text: str) -> bytes:
    unpacker = zlib.decompressobj()
    content = unpacker.decompress(base64.b64decode(text), 8 * MAX_TABLE_VALUES)
    if not unpacker.eof:
        raise ValueError("the data is incomplete")
    return content


def pack_array(array: Floats) -> dict[str, Any]:
    return {"shape": array.shape, "float64": pack_bytes(array.astype("<f8").tobytes())}


def unpack_array(packed: dict[str, Any]) -> Floats:
    numbers = np.frombuffer(unpack_bytes(packed["float64"]), dtype="<f8")
    return numbers.astype(np.float64).reshape(packed["shape"])
