"""Gathers the commands. Each is a plain function in a module of its own; see `parameters`."""

import importlib
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import typer
from typer.core import TyperCommand, TyperGroup

from endvalue import __version__
from endvalue.cli.parsing import command_class, typer_function


class Entry(NamedTuple):
    """Where a command's function lives, and how the help presents it."""

    module: str
    group: str
    everyday: str
    """The parameters that its help lists first."""


_START, _USE, _MAKE = "Get started", "Use water values", "Make water values without EMPS"
COMMANDS = {
    "demo": Entry("demo", _START, "write"),
    "inspect": Entry("inspection", _START, "unit area"),
    "layers": Entry("layers", _USE, "config week output limits unit snow_level"),
    "value": Entry("value", _USE, "config volumes week at first_year layers output"),
    "attach": Entry("attach", _USE, "config columns output week at first_year layers"),
    "plot": Entry("plot", _USE, "config output week area layers"),
    "verify": Entry("verify", _USE, "config week against"),
    "fit": Entry("fit", _MAKE, "config inflow prices reservoirs limits area output"),
    "calibrate": Entry(
        "calibrate", _MAKE, "config stored production prices reservoirs area output picture"
    ),
}

_WITHOUT_STUDY_FILE = ("demo", "inspect")
_CONTEXT = {"help_option_names": ["-h", "--help"]}


def build_app(only: str | None = None) -> typer.Typer:
    """The app with all commands, or one that is `only` that command and starts sooner."""
    app = typer.Typer(
        cls=_Root,
        add_completion=False,
        no_args_is_help=only is None,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings=_CONTEXT,
    )
    if only is None:
        app.callback()(_root)
    for name in [only] if only else COMMANDS:
        function = _load_command(name)
        declared = typer_function(function, takes_study_file=name not in _WITHOUT_STUDY_FILE)
        runner = command_class(function, _study_file_commands, base=_WithHelp)
        app.command(name, cls=runner, context_settings=_CONTEXT)(declared)
    return app


class _WithHelp(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        from endvalue.cli.help import command_help

        name = str(self.name)
        everyday = COMMANDS[name].everyday.split()
        formatter.write(command_help(name, _load_command(name), self.params, everyday))


class _Root(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        from endvalue.cli.help import root_help

        groups: dict[str, dict[str, Any]] = {}
        for name, entry in COMMANDS.items():
            groups.setdefault(entry.group, {})[name] = _load_command(name)
        formatter.write(root_help(_root, groups))


def _load_command(name: str) -> Callable[..., None]:
    module = importlib.import_module(f"endvalue.cli.{COMMANDS[name].module}")
    function: Callable[..., None] = getattr(module, name)
    return function


def _study_file_commands() -> dict[str, Callable[..., None]]:
    return {name: _load_command(name) for name in COMMANDS if name not in _WITHOUT_STUDY_FILE}


def _show_version(asked: bool) -> None:
    if asked:
        print(f"endvalue {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """End values for hydropower scheduling LPs, from the water values of whole areas.

    Example:
      endvalue demo --write study
      endvalue layers --config study/study.toml -o layers.csv
      endvalue value --config study/study.toml

    Results go to standard output, or to the file of -o. Errors, warnings, notes and progress go to
    standard error. An input may be a pipe. Every switch has an opposite, such as --no-repair, to
    override a study file.

    Exit status:
      0  Done, also when a reader such as `head` stopped early.
      1  `verify` found a mismatch.
      2  Bad input. Files that were to be written are left as they were.
    """
