"""Turns the arguments of `Reservoirs` into arrays in the order of its names, and finds faults."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from endvalue._base.arrays import Floats, to_floats
from endvalue._base.labels import Axis, Labelled, label_text, split_labels
from endvalue._base.names import NameIndex, name_key
from endvalue._inputs.routing import downstream_first, routes_by_name
from endvalue._inputs.week_labels import index_by_week, weeks_from_one
from endvalue.errors import Fault, InputError, InputWarning, listing, warn
from endvalue.size_limits import MAX_FIGURE, MAX_RESERVOIRS, MAX_TABLE_VALUES, check_size
from endvalue.weeks import are_whole_years

# Each figure, and what stands for it when it is not given; None if it is required.
_FIGURES = {
    "max_volume": None,
    "energy_equivalent": None,
    "regulation": math.nan,
    "annual_inflow": math.nan,
    "max_discharge": math.nan,
    "follows_target": 0.0,
    "min_volume": 0.0,
    "max_limit": math.inf,
}
_WEEKLY = ("min_volume", "max_limit")
# These are in Mm³ and GWh, and somewhat above those of any real reservoir.
_LARGEST_VOLUME, _LARGEST_ENERGY = 3e5, 1e5


def check_arguments(given: dict[str, Any]) -> dict[str, Any]:
    """The attributes for these arguments; raises one `InputError` with all their problems."""
    if isinstance(given["names"], str | set | frozenset) or not isinstance(
        given["names"], Iterable
    ):
        raise InputError(f"names must be a list of names, found {given['names']!r}")
    index = split_labels(given["names"])
    if index is not None and len(index.axes) > 1:
        raise InputError("names must be a list of names, found a table; see read_reservoirs()")
    names = tuple(map(_text, given["names"] if index is None else index.values.tolist()))
    check_size("reservoirs", len(names), MAX_RESERVOIRS)
    if not names:
        raise InputError("found no reservoirs; give at least one")
    fields: dict[str, Any] = {"names": names}
    problems: list[str] = []
    aligner = _ArgumentAligner(names, None if index is None else index.axes[0])
    for field in ("area", "discharge_to", *_FIGURES):
        try:
            convert = _figure if field in _FIGURES else _texts
            in_order = aligner.in_order(field, given[field], fields.get("area"))
            fields[field] = convert(field, in_order, names)
        except InputError as error:
            problems += error.problems

    areas = fields.get("area", ("",) * len(names))
    places = _places_of(names, areas)
    problems += _name_problems(names, areas)
    for field in _FIGURES:
        if field in fields:
            problems += _figure_problems(field, fields[field], places)
    if len(fields) == len(given):
        problems += _regulation_problems(fields, places)
        problems += _limit_problems(fields, places)
        fields["discharge_to"] = _spell_receivers(names, areas, fields["discharge_to"])
        problems += _route_problems(fields, places)
    if problems:
        raise InputError("invalid reservoirs", problems)
    return fields | {"follows_target": fields["follows_target"] == 1}


def warn_of_huge_volumes(labels: Sequence[str], volume: Floats, equivalent: Floats) -> None:
    """Warns of volumes that seem to be in m³, unless a tiny energy equivalent makes up for it."""
    huge = np.flatnonzero(
        (volume > _LARGEST_VOLUME) & (volume * equivalent > _LARGEST_ENERGY)
    ).tolist()
    if huge:
        warn(
            InputWarning(
                f"{listing([labels[row] for row in huge])}: max_volume is {volume[huge[0]]:g} Mm³, "
                "but the largest real reservoirs hold about 200,000. If it is in m³, divide it by "
                "1e6, or head a table's column 'max_volume (m3)'"
            )
        )


def _places_of(names: Sequence[str], areas: Sequence[str]) -> list[str]:
    """The words that name each reservoir at the start of a message."""
    several = len(set(areas)) > 1
    return [
        f"reservoir {name!r}" + (f" in {area}" if several else "")
        for name, area in zip(names, areas, strict=True)
    ]


def repeat_weeks(limits: Floats, rows: int) -> Floats:
    """A new [week, reservoir] table, repeated to a multiple of its weeks."""
    return np.tile(limits, (rows // len(limits), 1))


def limit_tables(
    max_volume: Floats, min_volume: Floats, max_limit: Floats
) -> tuple[Floats, Floats]:
    """`lower` and `upper` as [week, reservoir], over a common number of weeks."""
    lower, upper = np.atleast_2d(min_volume, np.minimum(max_limit, max_volume))
    rows = math.lcm(len(lower), len(upper))
    lengths = {len(lower), len(upper)} - {1}
    if len(lengths) > 1 and not all(map(are_whole_years, lengths)):
        raise InputError(
            f"min_volume covers {len(lower)} weeks and max_limit {len(upper)}; "
            "give both for the same weeks, or for whole years"
        )
    check_size("weekly limits", rows * len(max_volume), MAX_TABLE_VALUES)
    return repeat_weeks(lower, rows), repeat_weeks(upper, rows)


def _text(value: object) -> str:
    missing = value is None or (isinstance(value, float) and math.isnan(value))
    return "" if missing else str(value)


def _texts(field: str, given: Any, names: tuple[str, ...]) -> tuple[str, ...]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        return (_text(given),) * len(names)
    texts = tuple(_text(item) for item in given)
    if len(texts) != len(names):
        raise InputError(f"{field} has {len(texts)} entries for {len(names)} reservoirs")
    return texts


def _figure(field: str, given: Any, names: tuple[str, ...]) -> Floats:
    default = _FIGURES[field]
    array = to_floats(given, field)
    if default is not None and np.isnan(array).any() and np.asarray(given).dtype == object:
        array[np.asarray(given, dtype=object) == np.array(None)] = default
    if array.ndim == 0:
        return np.full(len(names), array)
    most_axes = 2 if field in _WEEKLY else 1
    if array.shape[-1] != len(names) or array.ndim > most_axes or not array.size:
        weekly = f" or (weeks, {len(names)})" if field in _WEEKLY else ""
        raise InputError(f"{field} has shape {array.shape}; expected ({len(names)},){weekly}")
    return array


def _name_problems(names: tuple[str, ...], areas: tuple[str, ...]) -> Iterator[str]:
    some_have_areas = any(areas)
    for position, (name, area) in enumerate(zip(names, areas, strict=True), start=1):
        if not name.strip():
            yield f"reservoir number {position} has no name"
        if not area and some_have_areas:
            yield f"reservoir {name!r} has no area, although others have one"
    for (area, name), count in Counter(zip(areas, names, strict=True)).items():
        if count > 1 and name.strip():
            yield f"the name {name!r} is used {count} times in {area or 'the area'}; rename them"


def _faults(bad: Any, places: list[str]) -> Iterator[tuple[tuple[int, ...], str]]:
    """The first bad cell of each reservoir, and its place in words."""
    for reservoir in np.flatnonzero(np.atleast_2d(bad).any(axis=0)).tolist():
        if bad.ndim == 1:
            yield (reservoir,), places[reservoir]
        elif len(bad) == 1:
            yield (0, reservoir), places[reservoir]
        else:
            rows = np.flatnonzero(bad[:, reservoir])
            more = f" and {len(rows) - 1} more" if len(rows) > 1 else ""
            yield (rows[0], reservoir), f"{places[reservoir]}, week {rows[0] + 1}{more}"


def _figure_problems(field: str, array: Floats, places: list[str]) -> Iterator[str]:
    default = _FIGURES[field]
    if field == "follows_target":
        sound, expected = (array == 0) | (array == 1), "true or false"
    else:
        sound, expected = (array >= 0) & (array <= MAX_FIGURE), "a finite number, 0 or more"
    if default is not None:
        sound |= np.isnan(array) if math.isnan(default) else array == default
    if field in _WEEKLY:
        expected += ", or None for no limit"
    for cell, place in _faults(~sound, places):
        text = f"{place}: {field} is {array[cell]:g}; expected {expected}"
        yield Fault(text, reservoir=cell[-1])


def _regulation_problems(fields: dict[str, Any], places: list[str]) -> Iterator[str]:
    missing = np.isnan(fields["regulation"]) | (fields["regulation"] == 0)
    needed = (fields["max_volume"] > 0) & (fields["follows_target"] == 0)
    for cell, place in _faults(missing & needed & np.isnan(fields["annual_inflow"]), places):
        text = f"{place}: give a regulation above 0, or an annual_inflow to compute it from"
        yield Fault(text, reservoir=cell[-1])


def _limit_problems(fields: dict[str, Any], places: list[str]) -> Iterator[str]:
    try:
        lower, upper = limit_tables(fields["max_volume"], fields["min_volume"], fields["max_limit"])
    except InputError as error:
        yield from error.problems
        return
    for cell, place in _faults((lower > upper) & (upper >= 0), places):
        ceiling = "max_volume" if upper[cell] == fields["max_volume"][cell[-1]] else "max_limit"
        text = f"{place}: min_volume {lower[cell]:.12g} is above {ceiling} {upper[cell]:.12g}"
        yield Fault(text, reservoir=cell[-1])


def _spell_receivers(
    names: tuple[str, ...], areas: tuple[str, ...], receivers: tuple[str, ...]
) -> tuple[str, ...]:
    """Each receiver as its own reservoir spells it. An unknown one stays as it is."""
    known = set(zip(areas, names, strict=True))
    if all(key in known for key in zip(areas, receivers, strict=True) if key[1]):
        return receivers
    index = NameIndex(names, areas)
    found = [index.find(key) for key in zip(areas, receivers, strict=True)]
    pairs = zip(found, receivers, strict=True)
    return tuple(names[rows[0]] if len(rows) == 1 else given for rows, given in pairs)


def _route_problems(fields: dict[str, Any], places: list[str]) -> Iterator[str]:
    if not any(fields["discharge_to"]):
        return
    routes = routes_by_name(fields["area"], fields["names"], fields["discharge_to"])
    for position, receiver in enumerate(fields["discharge_to"]):
        if receiver and not routes[position]:
            yield Fault(
                f"{places[position]}: discharge_to {receiver!r} is no reservoir of its area; "
                "leave it empty for the sea or another area",
                reservoir=position,
            )
    try:
        downstream_first(routes, fields["names"])
    except InputError as error:
        yield from error.problems


class _ArgumentAligner:
    """Orders one argument after another, by the first of these ways that fits its labels.

    1. By row label, if `names` is a Series and the argument has the same row labels.
    2. By the reservoirs' names.
    3. By position. Two such arguments must not have the same labels in different orders.

    Args:
        name_rows: The row labels of `names`, if that is labelled itself.
    """

    def __init__(self, names: tuple[str, ...], name_rows: Axis | None) -> None:
        self._names = names
        self._name_rows = None if name_rows is None else name_rows.labels
        self._first_rows = self._name_rows
        self._known_orders: dict[tuple[Any, ...], list[int]] = {}

    @cached_property
    def _index(self) -> NameIndex:
        """The names without their areas, which are an argument too and may not be known yet."""
        return NameIndex(self._names, [""] * len(self._names))

    def in_order(self, field: str, given: Any, areas: Sequence[str] | None) -> Any:
        """A plain array or list for labelled data; anything else as it is."""
        if isinstance(given, Mapping):
            return self._order_mapping(field, given, areas)
        table = split_labels(given)
        if table is None:
            return given
        if len(table.axes) == 2:
            table = weeks_from_one(self._names_as_columns(index_by_week(table)), field)
        axis = table.axes[-1]
        order = self._by_row_label(axis) or self._by_axis_names(field, axis, areas)
        if order is None:
            self._check_positions(field, axis)
            return table.values
        return table.take(order, -1).values

    def _order_mapping(
        self, field: str, given: Mapping[Any, Any], areas: Sequence[str] | None
    ) -> list[Any]:
        order = self._by_name(field, list(given), areas)
        if order is None:
            raise InputError(f"{field} is a mapping, but none of its keys is one of the names")
        items = list(given.values())
        if any(hasattr(item, "__len__") and not isinstance(item, str) for item in items):
            raise InputError(f"{field} maps names to lists; give a DataFrame by week and name")
        return [items[position] for position in order]

    def _names_as_columns(self, table: Labelled) -> Labelled:
        """Transposes a table that has the names down its rows, and the weeks across."""
        rows, columns = table.axes
        if self._has_all_names(rows) and not self._has_all_names(columns) and not rows.counts_rows:
            return table.move(0, 1)
        return table

    def _has_all_names(self, axis: Axis) -> bool:
        return self._index.finds_all(map(label_text, axis.labels), range(len(self._names)))

    def _are_the_names(self, axis: Axis) -> bool:
        return set(map(label_text, axis.labels)) == set(self._names)

    def _by_row_label(self, axis: Axis) -> list[int] | None:
        rows = self._name_rows
        if axis.labels == rows:
            return list(range(len(axis.labels)))
        if rows is None or not _is_reordering(axis.labels, rows) or self._are_the_names(axis):
            return None
        position = {label: n for n, label in enumerate(axis.labels)}
        return [position[label] for label in rows]

    def _by_axis_names(
        self, field: str, axis: Axis, areas: Sequence[str] | None
    ) -> list[int] | None:
        """Reservoirs may be called 0, 1 and 2, so a library's own row numbers need care."""
        if axis.is_range and not set(map(str, axis.labels)).issuperset(self._names):
            return None
        if (
            axis.is_unlabelled
            and self._are_the_names(axis)
            and tuple(map(str, axis.labels)) != self._names
        ):
            raise InputError(
                f"{field} is labelled 0, 1, 2 and so on, which may be row numbers or the names in "
                "another order; give a list in the order of names, or a mapping"
            )
        if self._only_resembles_names(axis):
            return None
        return self._by_name(field, axis.labels, areas)

    def _only_resembles_names(self, axis: Axis) -> bool:
        """Labels such as "upper" and "rest" for the names Upper and Lower may go by position."""
        labels = axis.labels
        if len(labels) != len(self._names) or not set(labels).isdisjoint(self._names):
            return False
        if not all(isinstance(label, str) and "/" not in label for label in labels):
            return False
        found = map(self._index.find, labels)
        return all(not rows or position in rows for position, rows in enumerate(found))

    def _by_name(
        self, field: str, labels: list[Any], areas: Sequence[str] | None
    ) -> list[int] | None:
        """The position of each reservoir's label, or None if no label names a reservoir."""
        texts = tuple(map(label_text, labels))
        if texts == self._names:
            return list(range(len(texts)))
        # The columns of one table all come with the same labels, which are matched only once.
        key = texts, areas is None
        if key in self._known_orders:
            return self._known_orders[key]
        index = self._index if areas is None else NameIndex(self._names, areas)
        matches = index.match(texts)
        if not any(matches):
            return None
        missing = [name for row, name in enumerate(self._names) if row not in matches.found]
        if missing:
            raise InputError(
                f"{field} is read by its labels, and needs exactly one for {listing(missing)}; "
                "correct them, or give a list in the order of names"
            )
        return self._known_orders.setdefault(key, list(matches.found.values()))

    def _check_positions(self, field: str, axis: Axis) -> None:
        if self._first_rows is None:
            self._first_rows = axis.labels
        elif axis.labels != self._first_rows and _is_reordering(axis.labels, self._first_rows):
            raise InputError(
                f"{field} has the row labels of an earlier argument in another order; label them "
                "by name, or give names as a Series with those labels"
            )


def _is_reordering(labels: list[Any], rows: list[Any]) -> bool:
    """Whether `labels` holds each of `rows` exactly once."""
    return len(labels) == len(rows) == len(set(rows)) and set(labels) == set(rows)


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
