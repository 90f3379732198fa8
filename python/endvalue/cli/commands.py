"""Gathers the commands, and writes their help. Each is a plain function; see `parameters`.

The help has an example, the everyday options, and then the others in named groups. Typer's own
groups need Rich, which is slow to load and draws boxes. Ours is plain text of a fixed width, and so
the same in a terminal, in a pipe and in the manual.
"""

import importlib
import inspect
import sys
import textwrap
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer
from typer.core import TyperCommand, TyperGroup

from endvalue import __version__
from endvalue.cli.parameters import declared_parameters, value_type
from endvalue.cli.parsing import command_class, typer_function

_WIDTH = 79
_TEXT_COLUMN = 26
_METAVARS = {Path: "FILE", int: "N", float: "NUMBER", str: "TEXT"}

_RESERVOIRS = "limits restrictions include_buffers pumps allow_shared_lakes"
_READING_HISTORY = (
    "inflow_unit demand_unit supply_unit stored_unit production_unit timezone fill_gaps "
    "stored_at history_area history_sheet where"
)
_READING = "rename decimal encoding sheet water_values_sheet order first_week"

# An option that is in no group belongs to its command alone, and follows the everyday ones.
_GROUPS_FOR_LAYERS = {
    "Weeks and areas": "week at first_year area only one_area",
    "Saved layers": "layers layers_reservoirs partial custom",
    "Reservoirs": _RESERVOIRS,
    "Water values": "unit snow_level snow snow_curve check_units price_level inflow_level "
    "scaled_to repair",
    "A model and its recent history": "inflow prices stored production years check_recent "
    "check_limits check_saved check_doubts",
    "Method and seasons": "method smoothing depletion_start depletion_end end_filling "
    "start_threshold end_threshold depletion_curve depletion_search depletion_limits "
    "regulation layer_value",
    "Reading history tables": _READING_HISTORY,
    "Reading any table": _READING,
    "Unattended runs": "strict json",
}
_GROUPS_FOR_MODELS = {
    "History and market": "inflow prices price demand supply shortage_cost unit unregulated "
    "stored production years",
    "The area": "storage capacity one_area min_filling max_filling filling_limits",
    "Reservoirs": _RESERVOIRS,
    "Reading history tables": _READING_HISTORY,
    "Reading any table": _READING,
    "Unattended runs": "strict json",
}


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


def build_app(only: str | None = None, *, with_commands: bool = True) -> typer.Typer:
    """The app with all commands. It starts sooner with `only` one, or with just its own options."""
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
    if not with_commands:
        return app
    for name in [only] if only else COMMANDS:
        function = _load_command(name)
        declared = typer_function(function, takes_study_file=name not in _WITHOUT_STUDY_FILE)
        runner = command_class(function, _study_file_commands, base=_WithHelp)
        app.command(name, cls=runner, context_settings=_CONTEXT)(declared)
    return app


class _WithHelp(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        formatter.write(_command_help(str(self.name), self.params))


class _Root(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        formatter.write(_root_help())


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
      3  --strict met a warning. Nothing is written.
      4  A fault in endvalue itself.
    """


def _command_help(name: str, options: Sequence[Any]) -> str:
    """The help of a command, whose parameters Typer has turned into `options`.

    The command's docstring gives the text. What follows its example comes after the options.
    """
    command = _load_command(name)
    types = {key: value_type(found).item for key, found in declared_parameters(command).items()}
    arguments = [option for option in options if option.param_type_name == "argument"]
    rows = {
        option.name: (_spell(option, types.get(option.name, Path)), _describe(option))
        for option in options
        if option not in arguments
    }

    def take(names: Iterable[str]) -> list[tuple[str, str]]:
        return [rows.pop(name) for name in names if name in rows]

    first = take(COMMANDS[name].everyday.split())
    titles = _GROUPS_FOR_MODELS if name in ("fit", "calibrate") else _GROUPS_FOR_LAYERS
    groups = {title: take(names.split()) for title, names in titles.items()}
    usage = [x.metavar if x.required else f"[{x.metavar}]" for x in arguments]
    opening, closing = _split_docstring(command)
    return _join(
        " ".join([f"Usage: endvalue {name} [OPTIONS]", *usage]),
        *opening,
        _section("Arguments", [(x.metavar, x.help) for x in arguments]),
        _section("Everyday options", first),
        _section(f"More options of {name}", list(rows.values())),
        *(_section(title, group) for title, group in groups.items()),
        *closing,
    )


def _root_help() -> str:
    """The help of `endvalue` itself."""
    opening, closing = _split_docstring(_root)
    groups: dict[str, list[tuple[str, str]]] = {}
    for name, entry in COMMANDS.items():
        groups.setdefault(entry.group, []).append((name, _summary(_load_command(name))))
    listed = [_section(title, rows, column=13) for title, rows in groups.items()]
    options = [("--version", "Show the version."), ("-h, --help", "Also after any command.")]
    return _join(
        "Usage: endvalue COMMAND [OPTIONS]",
        *opening,
        *listed,
        _section("Options", options, column=14),
        *closing,
    )


def _spell(option: Any, item_type: type) -> str:
    """Such as "-o, --output FILE". A switch that is off by default shows only how to turn it on."""
    flags = sorted(option.opts, key=len)
    if not option.is_flag:
        return f"{', '.join(flags)} {option.metavar or _METAVARS[item_type]}"
    return ", ".join(flags if option.default is False else [*flags, *option.secondary_opts])


def _describe(option: Any) -> str:
    default = option.default
    if option.required:
        return f"{option.help} Required."
    if default is None or default is False or "Default:" in option.help:
        return str(option.help)
    if isinstance(default, float):
        default = f"{default:g}"
    return f"{option.help} Default: {'on' if default is True else default}."


def _section(title: str, rows: Sequence[tuple[str, str]], column: int = _TEXT_COLUMN) -> str:
    """A title over terms and their descriptions; nothing if there are none."""
    if not rows:
        return ""
    lines, margin = [f"{title}:"], " " * column
    for term, description in rows:
        start = f"  {term}  ".ljust(column)
        if len(start) > column:
            lines.append(start.rstrip())
            start = margin
        lines.append(_wrap(description, start, margin))
    return "\n".join(lines)


def _split_docstring(command: Callable[..., None]) -> tuple[list[str], list[str]]:
    """The paragraphs up to and with the example, and the rest. Indented ones keep their lines."""
    whole = inspect.getdoc(command) or ""
    if sys.platform == "win32":
        # This is how cmd.exe continues a line.
        whole = whole.replace(" \\\n", " ^\n")
    paragraphs = [text if "\n  " in text else _wrap(text) for text in whole.split("\n\n")]
    for position, text in enumerate(paragraphs, start=1):
        if text.startswith("Example"):
            return paragraphs[:position], paragraphs[position:]
    return paragraphs, []


def _summary(command: Callable[..., None]) -> str:
    return (inspect.getdoc(command) or "").partition("\n")[0]


def _wrap(text: str, start: str = "", margin: str = "") -> str:
    # A flag must not be broken at one of its hyphens.
    return textwrap.fill(
        text, _WIDTH, initial_indent=start, subsequent_indent=margin, break_on_hyphens=False
    )


def _join(*parts: str) -> str:
    return "\n\n".join(filter(None, parts)) + "\n"
