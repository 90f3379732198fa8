"""How commands talk: results on standard output, and all else on standard error."""

import errno
import io
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import typer

from endvalue.errors import EndValueError, EndValueWarning, InputError

Item = TypeVar("Item")

MISMATCH, BAD_INPUT = 1, 2


def tell(text: str) -> None:
    """Write a line on standard error."""
    typer.echo(text, err=True)


@contextmanager
def reporting() -> Iterator[None]:
    """Show errors without a traceback, and each warning once."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Standard output gets the same bytes as a file would, whatever the locale.
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")
    # Python can show each warning once too, but forgets them whenever a library sets a filter.
    shown = set()

    def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            tell(f"warning: {message}")

    try:
        with warnings.catch_warnings(), quiet_on_closed_pipe():
            warnings.simplefilter("always", EndValueWarning)
            warnings.showwarning = show_warning
            yield
    except (EndValueError, OSError) as error:
        tell(f"error: {error}")
        raise typer.Exit(BAD_INPUT) from None
    except MemoryError:
        tell("error: not enough memory for this input")
        raise typer.Exit(BAD_INPUT) from None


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
    show = warnings.showwarning

    def show_with_area(message: Warning | str, *details: Any, **more: Any) -> None:
        show(f"area {area}: {message}", *details, **more)

    warnings.showwarning = show_with_area
    try:
        yield
    except InputError as error:
        raise InputError(f"area {area}: {error}") from None
    finally:
        warnings.showwarning = show


@contextmanager
def progress_bar(
    length: int, label: str, *, hidden: bool = False
) -> Iterator[Callable[[int], None]]:
    """Yields a function that advances the bar by some steps. Only a terminal shows the bar."""
    if hidden or length < 2 or not sys.stderr.isatty():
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
