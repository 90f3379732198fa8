"""Finds lakes that feed two areas, and so stand in the DETD files of both."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from endvalue._base.names import name_key
from endvalue.errors import InputWarning, warn


def warn_of_shared_lakes(parts: Iterable[Any]) -> None:
    """Warn if `Reservoirs` from different DETD files have lakes of the same name and volume.

    In NVE's model, only the shared lakes have both in common. Tables are not checked, since
    their author chose the rows, and plain names with round figures could agree by chance.
    """
    found: defaultdict[tuple[str, float], list[tuple[int, str, str, bool]]] = defaultdict(list)
    for number, part in enumerate(parts):
        if any(record.get("format") == "detd" for record in part.files):
            for i, name in enumerate(part.names):
                entry = (number, part.area[i], name, not part.follows_target[i])
                found[name_key(name), float(part.max_volume[i])].append(entry)
    lakes: defaultdict[tuple[str, ...], list[str]] = defaultdict(list)
    valued_twice = False
    for entries in found.values():
        numbers, areas, names, valued = zip(*entries, strict=True)
        if len(set(numbers)) > 1:
            lakes[areas].append(names[0])
            valued_twice |= sum(valued) > 1
    if valued_twice:
        places = [f"{', '.join(names)} in {' and '.join(areas)}" for areas, names in lakes.items()]
        warn(
            InputWarning(
                f"the same lake stands in several areas, so its water is counted in each: "
                f"{'; '.join(places)}. Each area has only its own plants' energy equivalent. Use "
                "one of the areas (areas=, --area), or keep the lakes in all of them with "
                "allow_shared_lakes=True (--allow-shared-lakes)"
            )
        )
