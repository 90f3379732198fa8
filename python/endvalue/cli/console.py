"""How commands talk: results on standard output, and all else on standard error."""

import functools
import io
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, ParamSpec, TypeVar

import typer

from endvalue.errors import EndValueError, EndValueWarning

Arguments = ParamSpec("Arguments")
Item = TypeVar("Item")

BAD_INPUT = 2


def reporting(command: Callable[Arguments, None]) -> Callable[Arguments, None]:
    """Give a command short errors and warnings, with no traceback."""

    @functools.wraps(command)
    def run(*args: Arguments.args, **kwargs: Arguments.kwargs) -> None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            # The same bytes as in a file, whatever the locale.
            sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")
        try:
            with warnings.catch_warnings(), quiet_on_closed_pipe():
                warnings.simplefilter("default", EndValueWarning)
                warnings.showwarning = _show_warning
                command(*args, **kwargs)
        except (EndValueError, OSError) as error:
            typer.echo(f"error: {error}", err=True)
            raise typer.Exit(BAD_INPUT) from None
        except MemoryError:
            typer.echo("error: not enough memory for this input", err=True)
            raise typer.Exit(BAD_INPUT) from None

    return run


@contextmanager
def quiet_on_closed_pipe() -> Iterator[None]:
    """A reader such as `head` may stop listening; that is no error."""
    try:
        yield
        sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes again on exit, and would complain there.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    typer.echo(f"warning: {message}", err=True)


def progress(items: Iterable[Item], length: int, label: str) -> Iterator[Item]:
    """The items, with a progress bar if standard error is a terminal."""
    hidden = length < 2 or not sys.stderr.isatty()
    with typer.progressbar(items, length, label=label, file=sys.stderr, hidden=hidden) as bar:
        yield from bar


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
