"""Keeps warnings with what was made under them, so that a saved file can give them again.

An input holds its doubts in `_doubts`. Results and models also have them in their provenance,
which is what files keep.
"""

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ParamSpec, TypeAlias, TypeVar

from endvalue import errors
from endvalue.errors import EndValueWarning, InputWarning, Listener, as_unicode, quoted, warn

Doubt: TypeAlias = Mapping[str, str]
"""A warning as JSON can hold it: the name of its class as "kind", and its "message"."""

_Arguments = ParamSpec("_Arguments")
_Made = TypeVar("_Made")


def keeps_doubts(make: Callable[_Arguments, _Made]) -> Callable[_Arguments, _Made]:
    """What the call makes gets the call's warnings, and the doubts of its arguments.

    The call is a constructor, or returns a new object.
    """

    @functools.wraps(make)
    def keeping(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Made:
        with Listener() as heard:
            made = make(*arguments, **keywords)
        if doubts := gather_doubts([*arguments, *keywords.values()], heard):
            holder: Any = arguments[0] if made is None else made
            holder._add_doubts(doubts)
        return made

    return keeping


def gather_doubts(inputs: Iterable[object], heard: Listener) -> list[Doubt]:
    """The doubts of the inputs, and then the warnings that were heard.

    Those that a file gave again belong to its own model, and not to what was read beside it.
    """
    doubts = [doubt for given in inputs for doubt in getattr(given, "_doubts", ())]
    return doubts + [doubt_of(x, heard.paths) for x in heard.warnings if not hasattr(x, "_saved")]


def doubt_of(warning: Warning, paths: Iterable[str]) -> Doubt:
    """The warning without the folders of `paths`.

    A saved file is handed on, and must have the same bytes wherever its inputs lay.
    """
    # The core is imported sooner without this module, and most runs give no warning.
    from pathlib import Path

    if saved := getattr(warning, "_saved", None):
        return dict(saved)
    message = str(warning)
    for path in sorted({*paths, *(str(Path(x)) for x in paths)}, key=len, reverse=True):
        if path not in message:
            continue
        if not Path(path).is_dir():
            name = Path(path).name
            message = message.replace(quoted(path), quoted(name)).replace(path, name)
        elif message.startswith((f"{path}:", f"{path} ")):
            message = "the folder" + message.removeprefix(path)
    return {"kind": type(warning).__name__, "message": as_unicode(message)}


def merge_doubts(*lists: Iterable[Doubt]) -> list[Doubt]:
    """Copies of them all, each once.

    Raises:
        KeyError, TypeError: For anything but doubts, as from a damaged file.
    """
    pairs = dict.fromkeys((x["kind"], x["message"]) for doubts in lists for x in doubts)
    if not all(isinstance(text, str) for pair in pairs for text in pair):
        raise TypeError("a doubt holds no text")
    return [{"kind": kind, "message": message} for kind, message in pairs]


def with_doubts(provenance: Mapping[str, Any], doubts: Iterable[Doubt]) -> dict[str, Any]:
    """A copy with these doubts too. One without any has no such key."""
    merged = merge_doubts(provenance.get("doubts", ()), doubts)
    return {**provenance, "doubts": merged} if merged else dict(provenance)


def warn_again(source: str, provenance: Mapping[str, Any]) -> None:
    """Give the warnings that the file `source` was saved with, each in its own class."""
    for doubt in provenance.get("doubts", ()):
        kind = getattr(errors, doubt["kind"], None)
        if not (isinstance(kind, type) and issubclass(kind, EndValueWarning)):
            kind = InputWarning
        warning = kind(
            f"{source} was saved with a warning. Settle that and make the file anew, or accept it "
            f"with check_doubts=False (--no-check-doubts). It said: {doubt['message']}"
        )
        # What is made from the file keeps the first wording, and so not one inside another.
        vars(warning)["_saved"] = doubt
        warn(warning)
