"""Lines up the user's volumes or variables with the reservoirs of a result."""

from collections.abc import Iterable
from typing import Any

from endvalue.errors import InputError, listing
from endvalue.reservoirs import Reservoirs


def align(reservoirs: Reservoirs, given: Any, what: str) -> list[Any]:
    """One item for each included reservoir; see `EndValues.align`."""
    included = reservoirs.included
    if _has_labels(given, included):
        return _by_name(reservoirs, given, what)
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"expected one {what} for each reservoir, found {given!r}")
    items = list(given)
    if len(items) != len(included):
        hint = f" ({len(reservoirs.excluded)} more are excluded)" if reservoirs.excluded else ""
        short = included.labels[len(items) :]
        raise InputError(
            f"expected one {what} for each of the {len(included)} reservoirs{hint}, found "
            f"{len(items)}" + (f"; none is left for {listing(short)}" if short else "")
        )
    return items


def _has_labels(given: Any, reservoirs: Reservoirs) -> bool:
    if not hasattr(given, "keys"):
        return False
    # A Series with pandas' default index is a plain list, unless those numbers are the names.
    index = getattr(given, "index", None)
    if type(index).__name__ == "RangeIndex":
        return {str(label) for label in given.keys()} >= set(reservoirs.names)  # noqa: SIM118
    return True


def _by_name(reservoirs: Reservoirs, given: Any, what: str) -> list[Any]:
    items: dict[Any, list[Any]] = {}
    for key, item in given.items():
        text = tuple(map(str, key)) if isinstance(key, tuple) else str(key)
        items.setdefault(text, []).append(item)
    included = reservoirs.included
    found, problems = [], []
    for area, name, label in zip(included.area, included.names, included.labels, strict=True):
        # The most exact key wins, since an excluded reservoir may carry the bare name.
        matches = items.get((area, name)) or items.get(f"{area}/{name}") or items.get(label) or []
        if len(matches) == 1:
            found.append(matches[0])
        elif matches:
            problems.append(f"{label!r} is given {len(matches)} times")
        elif name in items:
            problems.append(f"{name!r} occurs in several areas; write {(area, name)} or {label!r}")
        else:
            problems.append(f"no {what} for {label!r}")
    if problems:
        raise InputError(f"every reservoir needs one {what}", problems)
    return found
