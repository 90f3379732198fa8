"""File access with clear errors, and output that is whole or absent."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from endvalue.errors import FileAccessError
from endvalue.size_limits import MAX_TEXT_BYTES, check_size

FilePath: TypeAlias = str | os.PathLike[str]


@contextmanager
def accessing(path: FilePath, verb: str = "read") -> Iterator[None]:
    """Turn the system's errors into ours, naming the file."""
    try:
        yield
    except (FileAccessError, BrokenPipeError):
        raise
    except OSError as error:
        raise FileAccessError(f"{path}: cannot {verb} it: {error.strerror or error}") from error


def read_bytes(path: FilePath) -> bytes:
    """The content of a text or Excel file within the size limit."""
    with accessing(path), Path(path).open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        check_size(f"{path}: bytes", size, MAX_TEXT_BYTES)
        # A pipe reports no size.
        content = file.read(-1 if size else MAX_TEXT_BYTES + 1)
    check_size(f"{path}: bytes", len(content), MAX_TEXT_BYTES)
    return content


@contextmanager
def atomic_path(path: FilePath) -> Iterator[Path]:
    """Yield a path to write to, which replaces `path` only if the block succeeds.

    It has the suffix of `path`, since some writers take the format from it.
    """
    with accessing(path, "write"):
        if Path(path).exists() and not Path(path).is_file():
            # A device or a pipe must not be replaced; a folder fails when it is opened.
            yield Path(path)
            return
        target = Path(os.path.realpath(path))
        draft = target.with_name(f".endvalue-{os.urandom(6).hex()}{Path(path).suffix}")
        draft.touch(exist_ok=False)
        try:
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
