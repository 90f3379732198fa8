"""Prints the differences between two records."""

import difflib
import json
from collections.abc import Iterator
from typing import Any

ABSENT = "(absent)"
MOST_FIELDS = 5
MOST_LINES = 20


def compare(old: dict[str, Any], new: dict[str, Any]) -> bool:
    """Whether the answers agree. A record made with -k is compared on its own cases."""
    names = [name for name in old["cases"] | new["cases"] if old["k"] in name and new["k"] in name]
    added: set[str] = set()
    gone: set[str] = set()
    differing = 0
    for name in names:
        before, after = old["cases"].get(name, ABSENT), new["cases"].get(name, ABSENT)
        found = list(differences("", before, after, added, gone))
        if not found:
            continue
        differing += 1
        print(name)
        for field, was, now in found[:MOST_FIELDS]:
            print(f"  {field.strip() or 'the case'}")
            for line in contrast(was, now)[:MOST_LINES]:
                print(f"    {line}")
        if len(found) > MOST_FIELDS:
            print(f"  and {len(found) - MOST_FIELDS} more fields")
    if added:
        print(f"New attributes, which count as no difference: {', '.join(sorted(added))}")
    if gone:
        print(f"Attributes that are gone: {', '.join(sorted(gone))}")
    print(f"{differing} of {len(names)} cases differ")
    return bool(names) and not differing and not gone


def differences(
    field: str, old: Any, new: Any, added: set[str], gone: set[str]
) -> Iterator[tuple[str, Any, Any]]:
    """The innermost fields that differ.

    An attribute that comes or goes would show in thousands of cases, so it is put in a set instead.
    """
    if old == new:
        return
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            is_attribute = key.startswith(".") and old.get("class") == new.get("class")
            if is_attribute and (key in old) != (key in new):
                (added if key in new else gone).add(new["class"] + key)
                continue
            inner = field + key if key.startswith((".", "[")) else f"{field} {key}"
            yield from differences(inner, old.get(key, ABSENT), new.get(key, ABSENT), added, gone)
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for position, (was, now) in enumerate(zip(old, new, strict=True)):
            yield from differences(f"{field}[{position}]", was, now, added, gone)
    else:
        yield field, old, new


def contrast(old: Any, new: Any) -> list[str]:
    """The lines that differ, marked with - and +."""
    changes = list(difflib.unified_diff(lines_of(old), lines_of(new), n=0, lineterm=""))
    shown = [f"{line[0]} {line[1:]}" for line in changes[2:] if not line.startswith("@@")]
    return shown or [f"- {old!r}", f"+ {new!r}"]


def lines_of(value: Any) -> list[str]:
    if isinstance(value, str):
        return value.split("\n")
    if isinstance(value, list):
        return [line for item in value for line in lines_of(item)]
    return [json.dumps(value, ensure_ascii=False)[:400]]
