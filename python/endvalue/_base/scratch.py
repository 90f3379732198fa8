"""Files and folders that are gone afterwards, even if the process is told to stop."""

import ctypes
import os
import shutil
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

# By default these end the process without running any `finally`. Windows has no SIGHUP.
_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]

# The process that made each path. A forked child inherits the handler, but must not remove its
# parent's files.
_owners: dict[Path, int] = {}


@contextmanager
def removed_afterwards(path: Path) -> Iterator[None]:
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
    with removed_afterwards(folder):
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
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)
