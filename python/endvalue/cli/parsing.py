"""Turns a command line and its study file into a call.

Typer splits the line and writes the help. We convert the values ourselves: Typer keeps only the
last of a repeated option, and its newer versions load Pydantic for the job, which takes about as
long as loading NumPy. This uses the parser inside Typer, so pyproject.toml bounds its version.
"""

import copy
import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Option
from typer.core import TyperCommand

from endvalue.cli.console import RunLog, reporting
from endvalue.cli.parameters import AREA_SETTINGS, Given, call_with, declared_parameters, value_type
from endvalue.errors import InputError, quoted

Command = Callable[..., None]

_CONFIG = inspect.Parameter(
    "config",
    inspect.Parameter.KEYWORD_ONLY,
    default=None,
    annotation=Annotated[
        Path | None,
        Option(metavar="FILE", help="A study file (TOML) with any of these. Flags override it."),
    ],
)
_NUMBERS = {int: "a whole number", float: "a number"}


def typer_function(command: Command, *, takes_study_file: bool) -> Command:
    """A stand-in whose signature and docstring tell Typer what the command takes."""
    parameters = list(declared_parameters(command).values())
    if takes_study_file:
        parameters.insert(0, _CONFIG)

    def declared() -> None:
        """Typer only reads this function; `command_class` calls the command itself."""

    declared.__doc__ = command.__doc__
    declared.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    declared.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return declared


def command_class(
    command: Command, all_commands: Callable[[], Mapping[str, Command]], base: type[TyperCommand]
) -> type[TyperCommand]:
    """What Typer runs for `command`. `all_commands` gives those that share a study file."""

    declared = declared_parameters(command) | {"config": _CONFIG}

    class Parsed(base):  # type: ignore[valid-type, misc]
        def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
            with reporting(str(self.name)) as log:
                # A line that cannot be split may still ask for JSON.
                log.is_json = "--json" in args and "json" in declared
                ctx.params, ctx.args = _split_line(self, ctx, args)
            help_option = self.get_help_option(ctx)
            if help_option and help_option.name in ctx.params:
                super().parse_args(ctx, ["--help"])
            return []

        def invoke(self, ctx: Any) -> None:
            with reporting(str(self.name)) as log:
                given = self._read_settings(ctx, log)
                try:
                    call_with(command, given)
                finally:
                    if log.is_json:
                        log.inputs += [x.record("") for x in given.opened.values() if x.content]

        def _read_settings(self, ctx: Any, log: RunLog) -> Given:
            """The study file is read first, since it may say how to report a fault in the flags."""
            words = dict(ctx.params)
            switches = {name: words[name][-1] for name in ("strict", "json") if name in words}
            log.follow(switches)
            given = Given(switches)
            if "config" in words:
                from endvalue.cli.study_file import read_study_file

                path = _convert_words(self, declared, {"config": words.pop("config")})["config"]
                given, problems = read_study_file(path, all_commands(), str(self.name), switches)
                log.follow({key: x for key, x in given.settings().items() if key in declared})
                if problems:
                    raise InputError(str(path), problems)
            if ctx.args:
                extra = " ".join(ctx.args)
                ctx.fail(f"Got unexpected extra arguments ({extra}); quote any pattern")
            given = replace(given, flags=_convert_words(self, declared, words))
            for option in self.params:
                if option.required and option.name not in given.settings():
                    ctx.fail(f"Missing {option.param_type_name} '{_spelling(option)}'.")
            return given

    return Parsed


def _split_line(
    command: TyperCommand, ctx: Any, args: list[str]
) -> tuple[dict[str, Any], list[str]]:
    """All that each parameter was given, as a list of words, and the words that are left over."""
    gathering = copy.copy(command)
    gathering.params = [copy.copy(option) for option in command.params]
    for option in gathering.params:
        option.multiple = True
    found, extra, _ = gathering.make_parser(ctx).parse_args(list(args))
    # An argument that was left out is None, or a marker of Click's own.
    words = {}
    for name, value in found.items():
        if isinstance(value, str | bool):
            words[name] = [value]
        elif isinstance(value, list | tuple) and value:
            words[name] = list(value)
    return words, extra


def _convert_words(
    parsed: TyperCommand, declared: Mapping[str, inspect.Parameter], words: dict[str, list[Any]]
) -> dict[str, Any]:
    flags = {}
    for option in parsed.params:
        if option.name not in words:
            continue
        kind = value_type(declared[option.name])
        values = [_convert(word, kind.item, _spelling(option)) for word in words[option.name]]
        if not kind.repeats and not (kind.item is Path and _are_one_file(values)):
            _refuse_different(option, dict(zip(values, words[option.name], strict=True)))
        flags[option.name] = values if kind.repeats else values[0]
    return flags


def _convert(word: Any, kind: type, spelling: str) -> Any:
    if kind is Path and word.lower().endswith(".toml") and not spelling.startswith("-"):
        raise InputError(f"{word} is a study file, which commands take as --config {quoted(word)}")
    if kind is Path and word.startswith(("~/", "~\\")):
        # cmd.exe leaves the home folder to the program.
        return Path(word).expanduser()
    try:
        return kind(word)
    except ValueError:
        raise InputError(f"{spelling} is {word!r}; expected {_NUMBERS[kind]}") from None


def _are_one_file(paths: list[Path]) -> bool:
    return len({os.path.realpath(path) for path in paths}) == 1


def _refuse_different(option: Any, words_by_value: dict[Any, Any]) -> None:
    if len(words_by_value) < 2:
        return
    if option.is_flag:
        raise InputError(f"found both {option.opts[0]} and {option.secondary_opts[0]}; give one")
    message = f"{_spelling(option)} takes one value, found {' and '.join(words_by_value.values())}"
    if option.name in AREA_SETTINGS:
        message += "; to set it by area, use [areas.NAME] sections in a study file (--config)"
    raise InputError(message)


def _spelling(option: Any) -> str:
    if option.param_type_name == "argument":
        return str(option.metavar or option.name.upper())
    return str(option.opts[0])
