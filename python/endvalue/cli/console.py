"""How commands talk: results on standard output, and all else on standard error.

With --json, all of it is one object on standard output. docs/reference/commands.md has the fields
and the exit codes, which are promised.
"""

import errno
import io
import math
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

import typer

from endvalue import __version__, errors
from endvalue._base.doubts import Doubt, doubt_of
from endvalue.errors import EndValueError, EndValueWarning, InputError, Listener, as_unicode

Item = TypeVar("Item")

MISMATCH, BAD_INPUT, WARNED, CRASHED = 1, 2, 3, 4

# Typer has this class from Click, or from its own copy of Click, and exports only a subclass.
_USAGE_ERROR: Any = typer.BadParameter.__base__


class _StoppedError(Exception):
    """A warning has ended a strict run."""


class RunLog:
    """What one run of a command has read, said and found."""

    def __init__(self, command: str = "") -> None:
        self.command = command
        self.is_strict = self.is_json = self.is_writing = False
        self.area = ""
        """The one that the run is working on, if it has several."""
        self.heard = Listener()
        self.warnings: dict[str, tuple[Warning, str]] = {}
        """Each with its area, by the text that was shown."""
        self.errors: list[dict[str, str]] = []
        self.notes: list[str] = []
        self.inputs: list[Mapping[str, Any]] = []
        self.result: Mapping[str, Any] | None = None

    def follow(self, settings: Mapping[str, Any]) -> None:
        """Take --strict and --json from what is known of the settings so far."""
        self.is_strict, self.is_json = settings.get("strict", False), settings.get("json", False)

    def show_warning(self, message: Any, *_: Any, **__: Any) -> None:
        text = f"area {self.area}: {message}" if self.area else str(message)
        # Python can show each warning once too, but forgets them whenever a library sets a filter.
        if text not in self.warnings and not self.is_json:
            tell(f"warning: {text}")
        self.warnings.setdefault(text, (message, self.area))
        if self.is_writing:
            self.stop_if_warned()

    def stop_if_warned(self) -> None:
        if self.is_strict and self.warnings:
            raise _StoppedError

    def show_error(self, kind: str, message: str) -> None:
        self.errors.append({"kind": kind, "message": message})
        if not self.is_json:
            tell(f"error: {message}")

    def to_json(self, exit_code: int) -> str:
        # A run without --json starts sooner without this module.
        import json

        inputs = dict.fromkeys((record["name"], record["sha256"]) for record in self.inputs)
        report = {
            "ok": exit_code == 0,
            "exit_code": exit_code,
            "command": self.command,
            "version": __version__,
            "errors": self.errors,
            "warnings": [
                {"kind": type(warning).__name__, "message": text}
                for text, (warning, _) in self.warnings.items()
            ],
            "notes": self.notes,
            "inputs": [{"name": name, "sha256": sha256} for name, sha256 in inputs],
            "result": self.result if exit_code in (0, MISMATCH) else None,
        }
        # The text is ASCII, so no code page on its way can change a name.
        return json.dumps(_plain(report), indent=1, allow_nan=False)


_LOG: ContextVar[RunLog] = ContextVar("log")


def run_log() -> RunLog:
    """That of the running command. Outside one, it is a log that nobody reads."""
    return _LOG.get(None) or RunLog()


def tell(text: str) -> None:
    """Write a line on standard error, or keep it for the JSON."""
    if (log := run_log()).is_json:
        log.notes.append(text.removeprefix("note: "))
    else:
        typer.echo(text, err=True)


def before_writing() -> None:
    """Stop a strict run that has warned. From here on, a warning stops it at once.

    Until then it goes on, so that the user hears of all the doubts in one run.
    """
    log = run_log()
    log.is_writing = True
    log.stop_if_warned()


def answer(text: Callable[[], str], figures: Callable[[], Mapping[str, Any]]) -> None:
    """Give the command's result, for people or for --json."""
    log = run_log()
    before_writing()
    if log.is_json:
        log.result = figures()
    else:
        with quiet_on_closed_pipe():
            print(text())


def doubts_of_run(area: str | None = None) -> list[Doubt]:
    """The warnings so far, as a file keeps them. An area's leave out those of the other areas."""
    log = run_log()
    given = [warning for warning, own in log.warnings.values() if area is None or own in ("", area)]
    # Another library's warning, such as of a missing font, says nothing of the figures.
    return [doubt_of(x, log.heard.paths) for x in given if isinstance(x, EndValueWarning)]


@contextmanager
def reporting(command: str) -> Iterator[RunLog]:
    """Show errors without a traceback and each warning once, and exit with the right code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Standard output gets the same bytes as a file would, whatever the locale.
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")
    log, exit_code = RunLog(command), 0
    token = _LOG.set(log)
    try:
        with log.heard, warnings.catch_warnings(), quiet_on_closed_pipe():
            warnings.simplefilter("always", EndValueWarning)
            warnings.showwarning = log.show_warning
            yield log
            log.stop_if_warned()
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in Rust is no `Exception`.
        if isinstance(error, _USAGE_ERROR) and not log.is_json:
            raise
        exit_code = _explain_end(error, log)
    finally:
        _LOG.reset(token)
    if log.is_json and (exit_code or log.result is not None):
        try:
            with quiet_on_closed_pipe():
                print(log.to_json(exit_code))
        except OSError as error:
            tell(f"error: cannot print the JSON: {error}")
            _discard_output()
            exit_code = BAD_INPUT
    if exit_code:
        raise typer.Exit(exit_code)


def _explain_end(error: Any, log: RunLog) -> int:
    """Show what ended the run, and give its exit code."""
    if isinstance(error, typer.Exit):
        return int(error.exit_code)
    if isinstance(error, _StoppedError):
        if not log.is_json:
            found = count(len(log.warnings), "warning")
            tell(f"error: --strict stops at {found}; nothing is written")
        return WARNED
    if isinstance(error, EndValueError):
        kind = next(x for x in type(error).__mro__ if x.__module__ == errors.__name__)
        log.show_error(kind.__name__, str(error))
    elif isinstance(error, OSError):
        log.show_error(errors.FileAccessError.__name__, str(error))
    elif isinstance(error, MemoryError):
        log.show_error(errors.SizeLimitError.__name__, "not enough memory for this input")
    elif isinstance(error, _USAGE_ERROR):
        log.show_error(InputError.__name__, error.format_message())
    else:
        import traceback

        # Python would exit with 1, which a scheduler takes for a mismatch.
        trace = "".join(traceback.format_exception(error))
        log.show_error("InternalError", f"a fault in endvalue itself; please report it\n{trace}")
        return CRASHED
    return BAD_INPUT


def _plain(value: Any) -> Any:
    """What every reader of JSON takes: no NaN or infinity, and no text that is not Unicode."""
    if isinstance(value, Mapping):
        return {_plain(str(key)): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, str):
        return as_unicode(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


@contextmanager
def quiet_on_closed_pipe() -> Iterator[None]:
    """A reader such as `head` may stop listening; that is no error."""
    try:
        yield
        sys.stdout.flush()
    except OSError as error:
        if not _is_closed_pipe(error):
            raise
        _discard_output()


def _is_closed_pipe(error: OSError) -> bool:
    if isinstance(error, BrokenPipeError):
        return True
    # Windows calls it an invalid argument. A bad file name gets that error too, but with the name.
    return sys.platform == "win32" and error.errno == errno.EINVAL and error.filename is None


def _discard_output() -> None:
    """Python flushes standard output again on exit, and would report the closed pipe there."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def naming_area(area: str, among_several: bool) -> Iterator[None]:
    """Begin the block's errors and warnings with the area, if there are several that it can be."""
    if not among_several:
        yield
        return
    log = run_log()
    log.area = area
    try:
        yield
    except InputError as error:
        error.args = (f"area {area}: {error}",)
        raise
    finally:
        log.area = ""


def shows_progress() -> bool:
    return sys.stderr.isatty() and not run_log().is_json


@contextmanager
def progress_bar(
    length: int, label: str, *, hidden: bool = False
) -> Iterator[Callable[[int], None]]:
    """Yields a function that advances the bar by some steps. Only a terminal shows the bar."""
    if hidden or length < 2 or not shows_progress():
        yield lambda steps: None
        return
    with typer.progressbar(length=length, label=label, file=sys.stderr) as bar:
        yield bar.update


def progress(items: Iterable[Item], length: int, label: str) -> Iterator[Item]:
    """The items, with a progress bar."""
    with progress_bar(length, label) as advance:
        for item in items:
            yield item
            advance(1)


def count(number: int, noun: str) -> str:
    """A number with its noun, as in "1 week" and "2 weeks"."""
    return f"1 {noun}" if number == 1 else f"{number} {noun}s"


def table(rows: list[list[str]], text_columns: int = 1) -> str:
    """Aligned columns: text to the left, then numbers to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if column < text_columns else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )
