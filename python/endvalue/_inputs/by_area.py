"""Picks an area's own entry from options that may be given by area, and levels by week too."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from endvalue._base.arrays import Floats
from endvalue._base.labels import Axis, Labelled, label_text, split_labels
from endvalue._base.names import matching_names
from endvalue._inputs.week_labels import are_weeks, index_by_week, names_weeks, pick_weeks
from endvalue.errors import InputError, listing
from endvalue.frozen import Frozen


def for_area(name: str, given: Any, what: str) -> Any:
    """An option's value for one area: the option itself, or its entry in a mapping or Series."""
    if given is None or isinstance(given, (Frozen, int)):
        return given
    if isinstance(given, Mapping):
        labels, items = list(given), list(given.values())
    elif (table := split_labels(given)) is not None and len(table.axes) == 1:
        labels, items = table.axes[0].labels, table.values.tolist()
    else:
        return given
    return items[_find_area(name, labels, what)]


def is_by_area(name: str, given: Any) -> bool:
    """Whether a level is labelled by area, as far as the area `name` can tell."""
    if isinstance(given, Mapping):
        by_area = _holds_areas(name, Axis("", list(given), is_range=False))
        return by_area or any(isinstance(item, Mapping) for item in given.values())
    table = split_labels(given)
    return table is not None and any(_holds_areas(name, x) for x in index_by_week(table).axes)


def lacks_area(name: str, given: Any, areas: Iterable[str]) -> bool:
    """Whether a mapping has no entry for this area, but has one for another of `areas`."""
    if not isinstance(given, Mapping):
        return False
    texts = [str(label_text(label)) for label in given]
    named = [area for area in areas if matching_names(area, texts)]
    return bool(named) and name not in named


def levels_for(
    name: str, given: Any, weeks: Sequence[float], first_year: int | None, what: str
) -> Any:
    """One area's level, or one for each week, from whatever is labelled by area, week or both."""
    if given is None or isinstance(given, int | float):
        return given
    if isinstance(given, Mapping):
        labels = list(given)
        if not labels or _holds_areas(name, Axis("", labels, is_range=False)):
            return levels_for(name, for_area(name, given, what), weeks, first_year, what)
        items = [for_area(name, item, what) for item in given.values()]
        return pick_weeks(labels, items, weeks, first_year, what)
    table = split_labels(given)
    if table is None:
        return given
    table = _take_area(name, index_by_week(table), what)
    if len(table.axes) != 1 or table.axes[0].is_unlabelled:
        return table.values
    return pick_weeks(table.axes[0].labels, table.values, weeks, first_year, what)


def mixes_levels(weeks: Sequence[float], levels: Sequence[Floats]) -> bool:
    """Whether a week occurs at different levels. Each area's `levels` are [week, 3]."""
    first: dict[float, int] = {}
    for position, week in enumerate(weeks):
        other = first.setdefault(week, position)
        if other != position and any((area[other] != area[position]).any() for area in levels):
            return True
    return False


def _take_area(name: str, table: Labelled, what: str) -> Labelled:
    """The table without its axis of areas, if it has one."""
    for position in reversed(range(len(table.axes))):
        if _holds_areas(name, table.axes[position]):
            moved = table.move(position, 0)
            row = _find_area(name, moved.axes[0].labels, what)
            return Labelled(moved.values[row, ...], moved.axes[1:])
    return table


def _holds_areas(name: str, axis: Axis) -> bool:
    if axis.is_unlabelled or names_weeks(axis):
        return False
    # Areas may be numbered.
    return not are_weeks(axis.labels) or name in map(label_text, axis.labels)


def _find_area(name: str, labels: Sequence[Any], what: str) -> int:
    texts = [str(label_text(label)) for label in labels]
    matches = matching_names(name, texts) if name else texts
    if len(matches) == 1:
        return texts.index(matches[0])
    if not name:
        raise InputError(f"the reservoirs name no area, so cannot choose {what} by area")
    if matches:
        raise InputError(f"found {what} for area {name!r} {len(matches)} times; keep one")
    raise InputError(f"no {what} for area {name!r}; found {listing(labels, 30)}")
