"""Picks an area's own entry from options that may be given by area, and levels by week too."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue._base.labels import Axis, label_text, split_labels
from endvalue._base.names import NameIndex
from endvalue._inputs.week_labels import are_weeks, index_by_week, names_weeks, pick_weeks
from endvalue.errors import InputError, listing
from endvalue.frozen import Frozen


class _Labels:
    """The labels of a mapping or an axis, among which an area is found without a search."""

    def __init__(self, axis: Axis) -> None:
        self.axis = axis
        texts = [str(label_text(label)) for label in axis.labels]
        self._may_be_areas = not (axis.is_unlabelled or names_weeks(axis))
        self._may_be_weeks = are_weeks(axis.labels)
        self.matches = NameIndex(texts, [""] * len(texts)).find

    def hold_areas(self, name: str) -> bool:
        # Areas may be numbered.
        return self._may_be_areas and (not self._may_be_weeks or bool(self.matches(name)))

    def find(self, name: str, what: str) -> int:
        matches = self.matches(name) if name else range(len(self.axis.labels))
        if len(matches) == 1:
            return matches[0]
        if not name:
            raise InputError(f"the reservoirs name no area, so cannot choose {what} by area")
        if matches:
            raise InputError(f"found {what} for area {name!r} {len(matches)} times; keep one")
        raise InputError(f"no {what} for area {name!r}; found {listing(self.axis.labels, 30)}")


class _Entries(dict[Any, Any]):
    """A mapping with its labels at hand. `named` are those of `areas` that it has an entry for."""

    def __init__(self, given: Mapping[Any, Any], areas: Collection[str]) -> None:
        super().__init__(given)
        self.labels = _Labels(Axis("", list(given), is_range=False))
        self.named = [area for area in areas if self.labels.matches(area)]
        self._areas = areas

    @cached_property
    def by_week(self) -> list[Any]:
        """The entries, if they are for weeks and so serve every area."""
        return [indexed(item, self._areas) for item in self.values()]


class _Table(NamedTuple):
    given: Any
    values: NDArray[Any]
    axes: list[_Labels]


def indexed(given: Any, areas: Collection[str] = ()) -> Any:
    """An option as the functions here read it. A run that does this once is linear in its areas."""
    if given is None or isinstance(given, (_Entries, Frozen)):
        return given
    if isinstance(given, Mapping):
        return _Entries(given, areas)
    if (table := split_labels(given)) is None:
        return given
    table = index_by_week(table)
    return _Table(given, table.values, list(map(_Labels, table.axes)))


def for_area(name: str, given: Any, what: str) -> Any:
    """An option's value for one area: the option itself, or its entry in a mapping or Series."""
    if given is None or isinstance(given, (Frozen, int)):
        return given
    if name and isinstance(given, dict) and name in given:
        return given[name]
    found = indexed(given)
    if isinstance(found, _Entries):
        return found[found.labels.axis.labels[found.labels.find(name, what)]]
    if isinstance(found, _Table) and len(found.axes) == 1:
        return found.values.item(found.axes[0].find(name, what))
    return found.given if isinstance(found, _Table) else given


def is_by_area(name: str, given: Any) -> bool:
    """Whether a level is labelled by area, as far as the area `name` can tell."""
    found = indexed(given)
    if isinstance(found, _Entries):
        return found.labels.hold_areas(name) or any(isinstance(x, Mapping) for x in found.values())
    return isinstance(found, _Table) and any(axis.hold_areas(name) for axis in found.axes)


def lacks_area(name: str, given: Any, areas: Collection[str]) -> bool:
    """Whether a mapping has no entry for this area, but has one for another of `areas`."""
    if not isinstance(given, Mapping) or isinstance(given, Frozen) or name in given:
        return False
    found = indexed(given, areas)
    return not found.labels.matches(name) and any(area in areas for area in found.named)


def levels_for(
    name: str, given: Any, weeks: Sequence[float], first_year: int | None, what: str
) -> Any:
    """One area's level, or one for each week, from whatever is labelled by area, week or both."""
    if given is None or isinstance(given, int | float):
        return given
    if name and isinstance(given, dict) and name in given:
        return levels_for(name, given[name], weeks, first_year, what)
    found = indexed(given)
    if isinstance(found, _Entries):
        if not found or found.labels.hold_areas(name):
            return levels_for(name, for_area(name, found, what), weeks, first_year, what)
        items = [for_area(name, item, what) for item in found.by_week]
        return pick_weeks(list(found), items, weeks, first_year, what)
    if not isinstance(found, _Table):
        return given
    values, axes = _take_area(name, found, what)
    if len(axes) != 1 or axes[0].axis.is_unlabelled:
        return values
    return pick_weeks(axes[0].axis.labels, values, weeks, first_year, what)


def mixes_levels(weeks: Sequence[float], levels: Sequence[Floats]) -> bool:
    """Whether a week occurs at different levels. Each area's `levels` are [week, 3]."""
    first: dict[float, int] = {}
    for position, week in enumerate(weeks):
        other = first.setdefault(week, position)
        if other != position and any((area[other] != area[position]).any() for area in levels):
            return True
    return False


def _take_area(name: str, table: _Table, what: str) -> tuple[NDArray[Any], list[_Labels]]:
    """The values and axes of the table without its axis of areas, if it has one."""
    for position, axis in reversed(list(enumerate(table.axes))):
        if axis.hold_areas(name):
            values = np.moveaxis(table.values, position, 0)[axis.find(name, what), ...]
            return values, [other for other in table.axes if other is not axis]
    return table.values, table.axes
