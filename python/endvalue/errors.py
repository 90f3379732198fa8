"""The errors and warnings that endvalue raises, and how their messages spell things."""

import re
import shlex
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from functools import cached_property
from types import FrameType
from typing import Any, Self

_MOST_SHOWN = 20


class EndValueError(Exception):
    """Base of every error from endvalue."""


class Fault(str):
    """One line of a message, which knows where in the input it points."""

    line: str
    """Such as "line 5" or "row 3" of a file; empty if it has none."""
    reservoir: int | None
    """The position of the reservoir that it is about."""
    each: Callable[[], Iterable[str]] | None = None
    """If it stands for many faults, this tells them one by one."""

    def __new__(cls, text: str, line: str = "", reservoir: int | None = None) -> Self:
        fault = super().__new__(cls, text)
        fault.line, fault.reservoir = line, reservoir
        return fault


def _unfold(faults: Iterable[str]) -> Iterator[str]:
    for fault in faults:
        if not isinstance(fault, Fault):
            yield fault
        elif fault.each:
            yield from _unfold(fault.each())
        else:
            yield str(fault)


class InputError(EndValueError, ValueError):
    """Input that cannot be used.

    Args:
        message: What could not be done, or the one fault.
        problems: The faults, if there are several. The message shows 20 of them.
    """

    def __init__(self, message: str, problems: Iterable[str] = ()) -> None:
        listed = tuple(problems)
        self._told = listed or (message,)
        if len(listed) == 1:
            message = f"{message}: {listed[0]}"
        elif listed:
            lines = [f"{message}: {len(listed)} problems", *listed[:_MOST_SHOWN]]
            if len(listed) > _MOST_SHOWN:
                lines.append(f"and {len(listed) - _MOST_SHOWN} more")
            message = "\n  - ".join(lines)
        super().__init__(str(message) if isinstance(message, Fault) else message)

    @cached_property
    def problems(self) -> tuple[str, ...]:
        """Every fault found, also those that the message only counts."""
        return tuple(_unfold(self._told))

    def __reduce__(self) -> tuple[Any, ...]:
        # Without this method, Dask's traceback library unpickles subclasses of OSError wrongly.
        state = {name: value for name, value in self.__dict__.items() if name != "_told"}
        return type(self), self.args, state | {"problems": self.problems}


class FileFormatError(InputError):
    """A file that does not follow its format."""


class FileAccessError(InputError, OSError):
    """A file that cannot be opened, read or written."""


class SizeLimitError(InputError):
    """Input past one of the limits in `endvalue.size_limits`."""


class MissingExtraError(EndValueError, ImportError):
    """An optional dependency is not installed."""


class EndValueWarning(UserWarning):
    """Base of every warning from endvalue."""


class InputWarning(EndValueWarning):
    """Part of the input was left out, or looks unintended."""


class RepairWarning(EndValueWarning):
    """`repair=True` changed a water value curve."""


class ThresholdWarning(EndValueWarning):
    """The depletion thresholds miss the curve or do not fit its unit. `Seasons` settles it."""


class UnitWarning(EndValueWarning):
    """Figures state no unit, or another than the one assumed. `unit=` settles it."""


class Listener:
    """Notes our warnings in a block, whatever the user's filters, and the paths that it opens."""

    def __init__(self) -> None:
        self.warnings: list[EndValueWarning] = []
        self.paths: set[str] = set()

    def __enter__(self) -> Self:
        self._token = _LISTENERS.set((*_LISTENERS.get(), self))
        return self

    def __exit__(self, *_: object) -> None:
        _LISTENERS.reset(self._token)


_LISTENERS: ContextVar[tuple[Listener, ...]] = ContextVar("listeners", default=())


def note_path(path: str) -> None:
    """Tell the listeners of a file or folder that a warning may name."""
    for listener in _LISTENERS.get():
        listener.paths.add(path)


def warn(warning: EndValueWarning) -> None:
    """Warn from the user's own line, however deep in the package the cause was found."""
    for listener in _LISTENERS.get():
        listener.warnings.append(warning)
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "endvalue":
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


def listing(items: Sequence[object], most: int = 8) -> str:
    """The first few items, for a message."""
    shown = ", ".join(repr(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"


def as_unicode(text: str) -> str:
    """Text that any file can hold. A file's name can have bytes that are no UTF-8."""
    return text.encode(errors="backslashreplace").decode()


def quoted(argument: object, *, always: bool = False) -> str:
    """An argument of a printed command, as it must be pasted. On Windows the shell is cmd.exe.

    Double quotes come first, since every shell removes those.

    >>> print(quoted("study.toml"), quoted("my study.toml"))
    study.toml "my study.toml"
    """
    text = str(argument)
    if not always and re.fullmatch(r"[\w+=:,./\-]+", text):
        return text
    if sys.platform != "win32":
        return shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'
    # cmd.exe fills in %NAME% even within quotes, so a quote goes between the sign and the name.
    parts = re.split(r"%(?=\w+%)", text)
    # A quote is doubled to stand for itself, and so are the backslashes before a quote.
    parts = [re.sub(r'(\\+)(?="|\Z)', r"\1\1", part).replace('"', '""') for part in parts]
    return "%".join(f'"{part}"' for part in parts)
