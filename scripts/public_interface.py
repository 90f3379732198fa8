"""Describes the installed package's public names and command-line flags as plain data."""

import dataclasses
import importlib
import inspect
from collections.abc import Iterator
from typing import Any

import typer.main

import endvalue as ev
from endvalue.cli.app import app

_MODULES = (
    "endvalue",
    "endvalue.demo",
    "endvalue.plot",
    "endvalue.readers",
    "endvalue.reference",
    "endvalue.size_limits",
    "endvalue.verification",
    *(f"endvalue.adapters.{name}" for name in ev.adapters.__all__),
)
# Reached only through a result, an error or a pickle.
_OTHERS = (
    "endvalue.adapters.storage:Pairing",
    "endvalue.adapters.windows:Schedule",
    "endvalue.demo:FOLDER",
    "endvalue.demo:UNIT",
    "endvalue.frozen:restore",
    "endvalue.readers.detd:HydroSystem",
    "endvalue.readers.detd:Module",
    "endvalue.readers.detd:VolumeRestriction",
    "endvalue.readers.detd_reservoirs:NoReservoirsError",
    "endvalue.readers.vverd:read_vverd",
    "endvalue.verification.against:Difference",
    "endvalue.verification.report:Deviation",
)
_PROTOCOLS = ("__bool__", "__call__", "__getitem__", "__iter__", "__len__")


def names() -> dict[str, Any]:
    """Each "module:name" or "module:class.member", with its description."""
    found = {}
    for path in _public_paths():
        thing = resolve(path)
        found[path] = describe(path)
        if not callable(thing):
            continue
        home = f"{thing.__module__}:{thing.__name__}"
        found[home] = found[path]
        if inspect.isclass(thing):
            found |= {f"{home}.{name}": describe(f"{home}.{name}") for name in _members(thing)}
    return dict(sorted(found.items()))


def resolve(path: str) -> Any:
    """The object at "module:name"."""
    module, _, name = path.partition(":")
    return getattr(importlib.import_module(module), name)


def describe(path: str) -> dict[str, Any]:
    """A name's parameters and base classes. Raises if it does not exist."""
    owner_path, _, member = path.rpartition(".")
    if ":" in owner_path:
        owner = resolve(owner_path)
        if member not in _members(owner):
            raise AttributeError(f"{owner_path} has no {member}")
        thing = getattr(owner, member, None)
        return {"parameters": _parameters(thing)} if inspect.isfunction(thing) else {}
    thing = resolve(path)
    if not callable(thing) or thing is ev.Options:
        return {}
    if not inspect.isclass(thing):
        return {"parameters": _parameters(thing)}
    bases = [base.__name__ for base in thing.__mro__[1:] if not base.__name__.startswith("_")]
    # Built-in constructors have no signature.
    if issubclass(thing, BaseException | dict) and not issubclass(thing, ev.InputError):
        return {"bases": bases}
    return {"bases": bases, "parameters": _parameters(thing)}


def commands() -> dict[str, Any]:
    """Each "command flag" or "command position", with what it takes."""
    root: Any = typer.main.get_command(app)
    found = {}
    for name, command in {"endvalue": root, **root.commands}.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        for parameter in command.params:
            if parameter in arguments:
                found[f"{name} {arguments.index(parameter)}"] = {"metavar": parameter.metavar}
                continue
            for flag in (*parameter.opts, *parameter.secondary_opts):
                found[f"{name} {flag}"] = {
                    "default": parameter.default,
                    "takes_value": not parameter.is_flag,
                    "required": parameter.required,
                }
    return found


def _public_paths() -> Iterator[str]:
    for path in _MODULES:
        module = importlib.import_module(path)
        own = [name for name, x in vars(module).items() if getattr(x, "__module__", "") == path]
        for name in getattr(module, "__all__", own):
            if name == "__version__" or not name.startswith("_"):
                yield f"{path}:{name}"
    yield from _OTHERS


def _members(cls: type) -> set[str]:
    found = set()
    for base in cls.__mro__:
        if base.__module__.startswith("endvalue"):
            found |= {*vars(base), *inspect.get_annotations(base)}
    return {name for name in found if not name.startswith("_") or name in _PROTOCOLS}


def _parameters(function: Any) -> list[list[str]]:
    """[name, how it is passed, default] in order, with `**options` and `**fields` spelt out."""
    found = []
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD and name == "options":
            found += [[key, "keyword", "optional"] for key in ev.Options.__annotations__]
        elif parameter.kind is parameter.VAR_KEYWORD and name == "fields":
            found += _parameters(function.__mro__[1])
        elif parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            found.append([name, "any number", "optional"])
        else:
            how = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else "position"
            found.append([name, how, _default(parameter)])
    return found


def _default(parameter: inspect.Parameter) -> str:
    default = parameter.default
    if default is parameter.empty:
        return "required"
    if dataclasses.is_dataclass(default):
        return "optional"
    return default.__name__ if callable(default) else repr(default)
