"""The order in which water passes through a cascade."""

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter

from endvalue.errors import InputError


def routes_by_name(
    areas: Sequence[str], names: Sequence[str], receivers: Sequence[str]
) -> list[list[int]]:
    """Each reservoir's receiver as a list of one index; empty if its area has none of that name."""
    index = {key: i for i, key in enumerate(zip(areas, names, strict=True))}
    return [[index[key]] if key in index else [] for key in zip(areas, receivers, strict=True)]


def downstream_first(routes: Sequence[Sequence[int]], names: Sequence[str]) -> list[int]:
    """Indices, each after all that it feeds. `routes[i]` is where i's water goes.

    Raises `InputError`, naming the members, if water can run in a loop.
    """
    try:
        return list(TopologicalSorter(dict(enumerate(routes))).static_order())
    except CycleError as error:
        loop = " -> ".join(names[index] for index in reversed(error.args[1]))
        raise InputError(f"routing loop: {loop}; every route must reach the sea") from None
