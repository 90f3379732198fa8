"""Gathers the commands. Each is a plain function in a module of its own; see `parameters`."""

import importlib
from collections.abc import Callable
from typing import Annotated

import typer

from endvalue import __version__
from endvalue.cli.parsing import command_class, typer_function

COMMANDS = {
    "demo": "demo",
    "inspect": "inspection",
    "layers": "layers",
    "value": "value",
    "verify": "verify",
    "plot": "plot",
    "attach": "attach",
    "fit": "fit",
}
"""Each command's module, which holds a function of the command's name."""

_WITHOUT_STUDY_FILE = ("demo", "inspect")
_CONTEXT = {"help_option_names": ["-h", "--help"], "max_content_width": 100}


def build_app(only: str | None = None) -> typer.Typer:
    """The app with all commands, or one that is `only` that command and starts sooner."""
    app = typer.Typer(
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
        runner = command_class(function, _study_file_commands)
        app.command(name, cls=runner, context_settings=_CONTEXT)(declared)
    return app


def _load_command(name: str) -> Callable[..., None]:
    function: Callable[..., None] = getattr(
        importlib.import_module(f"endvalue.cli.{COMMANDS[name]}"), name
    )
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
    """End values for hydropower scheduling LPs, from the water values of whole areas."""
