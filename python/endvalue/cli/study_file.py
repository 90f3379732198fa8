"""Reads a study file: the commands' arguments as TOML. See docs/reference/study-file.md."""

import datetime
import inspect
import json
import tomllib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from endvalue._base.files import read_bytes
from endvalue._base.names import suggest
from endvalue._tables.decoding import decode
from endvalue._tables.sources import Source
from endvalue.cli.parameters import AREA_SETTINGS, Given, declared_parameters, value_type
from endvalue.errors import FileFormatError, InputError

_AREAS = "areas"
_EXPECTED = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text in quotes",
    Path: "a path in quotes",
}
# These are text on the command line, but a study file may give them as numbers or dates.
_ALSO_TAKES: dict[str, tuple[type, ...]] = {
    "week": (int, float, datetime.date),
    "at": (datetime.date, datetime.datetime),
    "highlight": (int,),
    "years": (int,),
    "unseen": (int,),
    "filling": (int, float),
    "fill_gaps": (int, float),
}
_BACKSLASH_HINT = (
    "a backslash between double quotes starts an escape; write paths with / or in single quotes"
)
_CONTROL_CHARACTERS = frozenset(map(chr, range(32)))
_TAKES_PAIRS = ("rename", "filling", "history_sheet", "history_area", "where", "scaled_to")


def read_study_file(
    path: Path, commands: Mapping[str, Callable[..., None]], command: str, flags: dict[str, Any]
) -> tuple[Given, list[str]]:
    """The file's settings for one of `commands`, beside the `flags` that override them.

    With them come its problems: every unknown key and wrong type, also in other commands' sections.
    """
    source = Source("text", str(path), path, read_bytes(path))
    document = _parse(path, source.content)
    by_command = {name: declared_parameters(function) for name, function in commands.items()}
    # The positional INFLOW is only another spelling of --inflow, and has no key of its own.
    del by_command["fit"]["inflow_argument"]
    # Where two commands give a name different types, the running one decides.
    known = {name: found for declared in by_command.values() for name, found in declared.items()}
    known |= by_command[command]
    reader = _SectionReader(path.parent, by_command)

    sections = {
        name: document.pop(name) for name in commands if isinstance(document.get(name), dict)
    }
    area_sections = document.pop(_AREAS, {})
    shared = reader.read_section("", document, known)
    own = {
        name: reader.read_section(f"[{name}] ", section, by_command[name])
        for name, section in sections.items()
    }
    areas = reader.read_areas(area_sections, {name: known[name] for name in AREA_SETTINGS})
    return Given(flags, path, shared, own, command, areas, opened={path: source}), reader.problems


def _parse(path: Path, content: bytes) -> dict[str, Any]:
    text = decode(content, str(path), None)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = f"; {_BACKSLASH_HINT}" if "\\" in text else ""
        raise FileFormatError(f"{path}: not valid TOML: {error}{hint}") from None


class _SectionReader:
    """Converts sections to the commands' types, and gathers their `problems`."""

    def __init__(self, folder: Path, by_command: Mapping[str, Mapping[str, Any]]) -> None:
        self.problems: list[str] = []
        self._folder, self._by_command = folder, by_command

    def read_section(
        self, place: str, section: dict[str, Any], known: Mapping[str, inspect.Parameter]
    ) -> dict[str, Any]:
        settings = {}
        for key, value in section.items():
            name = key.replace("-", "_")
            if name in settings:
                self.problems.append(f"{place}{name} is set twice")
            elif name not in known or (isinstance(value, dict) and name not in _TAKES_PAIRS):
                self.problems.append(place + self._explain_unknown(key, value, known, place))
            else:
                try:
                    settings[name] = self._convert(known[name], value)
                except InputError as error:
                    self.problems.append(f"{place}{key} is {_shown(value)}; expected {error}")
        return settings

    def read_areas(
        self, sections: Any, known: Mapping[str, inspect.Parameter]
    ) -> dict[str, dict[str, Any]]:
        if not isinstance(sections, dict) or not all(type(x) is dict for x in sections.values()):
            self.problems.append(
                f"expected a section such as [{_AREAS}.Fjell] for each area; to choose among the "
                'areas, write area = ["Fjell"]'
            )
            return {}
        return {
            area: self.read_section(f"[{_AREAS}.{area}] ", section, known)
            for area, section in sections.items()
        }

    def _explain_unknown(self, key: str, value: Any, known: Iterable[str], place: str) -> str:
        name = key.replace("-", "_")
        if isinstance(value, dict) and name in AREA_SETTINGS:
            return f"{key} takes one value; set it by area in [{_AREAS}.NAME] sections"
        if isinstance(value, dict) and not place:
            hint = suggest(key, [_AREAS, *self._by_command, *_TAKES_PAIRS])
            return f"unknown section [{key}]" + (hint or f"; an area's is [{_AREAS}.{key}]")
        if isinstance(value, dict):
            return f"{key} is a table, which does not belong here"
        if any(name in declared for declared in self._by_command.values()):
            return f"{key} cannot be set in this section; move it above the first section"
        return f"unknown key {key!r}{suggest(name, known)}"

    def _convert(self, parameter: inspect.Parameter, value: Any) -> Any:
        """Raises an InputError that holds only what was expected."""
        kind = value_type(parameter)
        if isinstance(value, dict):
            pairs = [f"{key}={item}" for key, item in value.items()]
            return pairs if kind.repeats else ",".join(pairs)
        if not kind.repeats:
            return self._convert_item(parameter.name, kind.item, value)
        items = value if isinstance(value, list) else [value]
        return [self._convert_item(parameter.name, kind.item, item) for item in items]

    def _convert_item(self, name: str, kind: type, value: Any) -> Any:
        found = type(value)
        if found is kind:
            return value
        if kind is float and found is int:
            return float(value)
        if kind is int and found is float and value.is_integer():
            return int(value)
        if kind is Path and found is str and value:
            if not _CONTROL_CHARACTERS.isdisjoint(value):
                raise InputError(f"a path, but {_BACKSLASH_HINT}")
            # "-" is standard output.
            return Path(value) if value == "-" else self._folder / Path(value).expanduser()
        if kind is str and found in _ALSO_TAKES.get(name, ()):
            return str(value)
        raise InputError(_EXPECTED[kind])


def _shown(value: Any) -> str:
    """A value much as the file spells it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        # JSON spells escapes as TOML does, so a carriage return shows as the \r that was typed.
        return f"the text {json.dumps(value, ensure_ascii=False)}"
    return str(value)
