"""A program written against a release keeps working. Never rewrite a file in stored/; add one."""

import json
from pathlib import Path

import pytest

import endvalue as ev
from scripts import public_interface
from scripts.store_release import layers_digest

RELEASES = sorted(path.parent for path in Path(__file__).parents[1].glob("stored/*/names.json"))

# Defaults that were corrected on purpose. The year picture held an area at one filling all year.
CORRECTED = (
    "endvalue.plot:targets_through_year: filling defaults to None, not 0.8",
    "plot --filling was",
)


def stored(name):
    return [
        entry
        for release in RELEASES
        for entry in json.loads((release / f"{name}.json").read_text()).items()
    ]


def parameter_breaks(old, new):
    by_name = {name: (position, how, default) for position, (name, how, default) in enumerate(new)}
    for position, (name, how, default) in enumerate(old):
        if name not in by_name:
            yield f"{name} is gone"
            continue
        new_position, new_how, new_default = by_name.pop(name)
        if how == "position" and (new_position, new_how) != (position, how):
            yield f"{name} has moved"
        if default not in ("required", new_default):
            yield f"{name} defaults to {new_default}, not {default}"
    for name, (_, _, default) in by_name.items():
        if default == "required":
            yield f"{name} is new and required"


def name_breaks():
    return [problem for problem in _name_breaks() if not problem.startswith(CORRECTED)]


def flag_breaks():
    return [problem for problem in _flag_breaks() if not problem.startswith(CORRECTED)]


def _name_breaks():
    for path, old in stored("names"):
        try:
            new = public_interface.describe(path)
        except (ImportError, AttributeError):
            yield f"{path} is gone"
            continue
        for base in set(old.get("bases", ())) - set(new.get("bases", ())):
            yield f"{path} is no longer a {base}"
        for problem in parameter_breaks(old.get("parameters", ()), new.get("parameters", ())):
            yield f"{path}: {problem}"


def _flag_breaks():
    now, released = public_interface.commands(), dict(stored("commands"))
    for flag, old in stored("commands"):
        if flag not in now:
            yield f"{flag} is gone"
        elif now[flag] != old and not (old.get("required") and now[flag]["takes_value"]):
            yield f"{flag} was {old} and is {now[flag]}"
    commands = {flag.split()[0] for flag in released}
    for flag in now.keys() - released.keys():
        if flag.split()[0] in commands and now[flag].get("required"):
            yield f"{flag} is new and required"


def test_every_released_name_and_parameter_remains():
    assert len(stored("names")) > 200
    assert list(name_breaks()) == []


def test_every_released_flag_remains():
    assert len(stored("commands")) > 100
    assert list(flag_breaks()) == []


@pytest.mark.parametrize(("flags", "digest"), sorted(set(stored("digests"))))
def test_flags_give_the_released_bytes(flags, digest):
    assert layers_digest(flags) == digest


def test_a_removed_name_is_noticed(monkeypatch):
    monkeypatch.delattr(ev.Reservoirs, "select")
    assert set(name_breaks()) == {"endvalue.reservoirs:Reservoirs.select is gone"}


def test_a_changed_default_is_noticed(monkeypatch):
    monkeypatch.setattr(ev.EndValues.to_lp, "__defaults__", ("max", True))
    assert set(name_breaks()) == {
        "endvalue.result:EndValues.to_lp: sense defaults to 'max', not 'min'"
    }


def test_a_removed_flag_is_noticed(monkeypatch):
    flags = public_interface.commands()
    del flags["layers --smoothing"]
    monkeypatch.setattr(public_interface, "commands", lambda: flags)
    assert set(flag_breaks()) == {"layers --smoothing is gone"}


def test_the_next_release_can_be_described():
    described = json.loads(json.dumps(public_interface.names()))
    assert {f"endvalue:{name}" for name in ev.__all__} <= described.keys()
