"""File access with clear errors, output that is whole or absent, and scratch files that vanish."""

import ctypes
import errno
import os
import shutil
import signal
import stat
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from endvalue.errors import FileAccessError, InputError, note_path
from endvalue.size_limits import MAX_TEXT_BYTES, check_size

FilePath: TypeAlias = str | os.PathLike[str]

# As many as Linux follows.
_MAX_LINKS = 40

# Windows's code for a file that a program has open.
_SHARING_VIOLATION = 32

# By default these end the process without running any `finally`. Windows has SIGBREAK for SIGHUP.
_STOP_NAMES = ("SIGTERM", "SIGHUP", "SIGBREAK")
_STOP_SIGNALS = [getattr(signal, name) for name in _STOP_NAMES if hasattr(signal, name)]

# The process that made each path. A forked child inherits the handler, but must not remove its
# parent's files.
_owners: dict[Path, int] = {}


@contextmanager
def accessing(path: FilePath, verb: str = "read") -> Iterator[None]:
    """Turn the system's errors into ours, naming the file."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, found {type(path).__name__}")
    if "\0" in str(path):
        raise InputError(f"expected the path of a file, found {path!r}")
    note_path(str(path))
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


def is_same_file(first: FilePath, second: FilePath) -> bool:
    """Whether both paths lead to one regular file, by whatever links or spelling."""
    try:
        return Path(first).is_file() and Path(first).samefile(second)
    except OSError:
        return False


@contextmanager
def atomic_path(path: FilePath) -> Iterator[Path]:
    """Yield a path to write to, whose content reaches `path` only if the block succeeds.

    It has the suffix of `path`, since some writers take the format from it. A pipe or a device is
    written directly. /dev/stdout and /dev/fd/N are written where the descriptor stands, so a
    shell's `>>` appends.

    Raises:
        FileAccessError: If `path` is read-only, even to root, or cannot be written.
    """
    with accessing(path, "write"):
        path_given = Path(path)
        if path_given.exists() and not path_given.is_file():
            # A device or a pipe must not be replaced; a folder fails when it is opened.
            yield path_given
        elif (descriptor := _find_descriptor(path_given)) is not None:
            with scratch_folder() as folder:
                draft = folder / f"draft{path_given.suffix}"
                yield draft
                _copy_to_descriptor(draft, descriptor)
        else:
            target = Path(os.path.realpath(path))
            _check_writable(target)
            draft = target.with_name(f".endvalue-{os.urandom(6).hex()}{path_given.suffix}")
            with _removed_afterwards(draft):
                draft.touch(exist_ok=False)
                yield draft
                _sync(draft)
                if target.exists():
                    _check_not_open(target)
                    shutil.copymode(target, draft)
                draft.replace(target)


def write_together(contents: Mapping[Path, bytes]) -> None:
    """No file is replaced until all have been written, and a stop waits for the last of them."""
    with _putting_off_stops(), ExitStack() as drafts:
        for path, content in contents.items():
            draft = drafts.enter_context(atomic_path(path))
            draft.write_bytes(content)
            # A full disk may show only now, which must be before the first file is replaced.
            _sync(draft)


@contextmanager
def _putting_off_stops() -> Iterator[None]:
    """Hold Ctrl-C and the signals that stop a process, and deliver them when the block ends."""
    held: list[int] = []
    # Python lets only the main thread set handlers, and cannot put back those of C libraries.
    is_main = threading.current_thread() is threading.main_thread()
    numbers = [
        x for x in (signal.SIGINT, *_STOP_SIGNALS) if is_main and signal.getsignal(x) is not None
    ]
    handlers = {x: signal.signal(x, lambda number, _frame: held.append(number)) for x in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for caught in held:
            signal.raise_signal(caught)


def _find_descriptor(path: Path) -> int | None:
    """The open file of this process that a path such as /dev/stdout stands for."""
    folders = {os.path.realpath(f"{root}/fd") for root in ("/dev", "/proc/self")}
    for _ in range(_MAX_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) in folders:
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def _copy_to_descriptor(draft: Path, descriptor: int) -> None:
    # What the program has printed so far comes first.
    for stream in (sys.stdout, sys.stderr):
        if stream is not None and not stream.closed:
            stream.flush()
    with draft.open("rb") as source, open(descriptor, "wb", closefd=False) as target:
        shutil.copyfileobj(source, target)


def _check_writable(target: Path) -> None:
    """Replacing a file takes only the folder's permission, and root may write to anything."""
    if not target.exists():
        return
    anyone_writes = target.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH)
    if not anyone_writes or not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, "the file is read-only")
    _check_not_open(target)


def _check_not_open(target: Path) -> None:
    """Windows cannot replace a file that a program has open, and says only "Access is denied"."""
    if sys.platform == "win32":
        try:
            # Giving a file its own name changes nothing, and fails with the true cause.
            target.rename(target)
        except OSError as error:
            if error.winerror == _SHARING_VIOLATION:
                cause = "it is open in a program; close it there and try again"
                raise PermissionError(errno.EACCES, cause) from error


def _sync(draft: Path) -> None:
    """Wait until a file is on the disk. A device or a pipe has nothing to wait for."""
    if draft.is_file():
        with draft.open("rb+") as file:
            os.fsync(file.fileno())


@contextmanager
def _removed_afterwards(path: Path) -> Iterator[None]:
    """Remove a file or folder when the block ends, or when SIGTERM or SIGHUP ends the process.

    A signal that the program handles or ignores is left to it. Python lets only the main thread
    set handlers, so a signal can leave another thread's path behind.
    """
    caught = []
    if threading.current_thread() is threading.main_thread():
        caught = [number for number in _STOP_SIGNALS if _has_default_action(number)]
    try:
        _owners[path] = os.getpid()
        for number in caught:
            signal.signal(number, _clean_up_and_stop)
        yield
    finally:
        _remove_path(path)
        del _owners[path]
        for number in caught:
            if signal.getsignal(number) is _clean_up_and_stop:
                signal.signal(number, signal.SIG_DFL)


@contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    """Yield a private, empty folder in `parent`, by default the system's temporary folder."""
    # This is slow to import, and most runs need no such folder.
    import tempfile

    folder = Path(tempfile.mkdtemp(prefix="endvalue-", dir=parent))
    with _removed_afterwards(folder):
        yield folder


def _has_default_action(number: int) -> bool:
    """Asks the system, since `signal.getsignal` misses handlers that C libraries have set."""
    prototype = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)
    return prototype(("PyOS_getsig", ctypes.pythonapi))(number) is None


def _clean_up_and_stop(number: int, _frame: object) -> None:
    for path, owner in list(_owners.items()):
        if owner == os.getpid():
            _remove_path(path)
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    # The first process of a container survives that signal, so it has to exit by itself.
    raise SystemExit(128 + number)


def _remove_path(path: Path) -> None:
    # A path that could not be made cannot be removed either, and the first error tells why.
    with suppress(OSError):
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink()
