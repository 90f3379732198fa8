"""Reads weekly figures by their labels, from pandas, polars, xarray or a mapping."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from endvalue._base.arrays import Floats, to_floats
from endvalue.errors import InputError, listing
from endvalue.weeks import YEAR, is_whole

_AXIS_NAMES = {
    "year": ("year", "years", "weather_year", "år", "aar"),
    "week": ("week", "weeks", "uke", "vecka"),
    "block": ("block", "blocks"),
    "step": ("step", "steps"),
}
_NUMBERED = re.compile(r"[^\W\d]*[ _]?(\d{1,9})(?:\.0)?")


class Axis(NamedTuple):
    """The name is one of `_AXIS_NAMES`. Either field is None if the input does not tell."""

    name: str | None = None
    labels: Sequence[Any] | None = None


class Labelled(NamedTuple):
    """Figures with their axes in the order asked for, and years and weeks rising."""

    values: Floats
    labels: dict[str, tuple[Any, ...] | None]
    """For each axis by name; None where the input has none."""

    @property
    def years(self) -> tuple[int, ...] | None:
        return self.labels.get("year")


def read_labelled(given: Any, what: str, *layouts: tuple[str, ...]) -> Labelled:
    """`given` in the first of `layouts` that has its number of axes, and its names for them."""
    values, axes = _split_labels(given, what)
    named = {axis.name for axis in axes} - {None}
    fitting = [names for names in layouts if len(names) == len(axes) and named <= set(names)]
    if not fitting or not values.size:
        expected = " or ".join(f"[{', '.join(names)}]" for names in layouts if names)
        by = f", by {' and '.join(sorted(map(str, named)))}" if named else ""
        raise InputError(f"{what} has shape {values.shape}{by}; expected {expected}")
    order = _axis_order(axes, fitting[0])
    values = values.transpose(order)
    labels: dict[str, tuple[Any, ...] | None] = {}
    for position, name in enumerate(fitting[0]):
        found = axes[order[position]].labels
        if found is not None and name in ("year", "week"):
            numbers = _to_numbers(found, name, what)
            values, found = values.take(np.argsort(numbers), axis=position), sorted(numbers)
        labels[name] = None if found is None else tuple(found)
    return Labelled(values.copy(), labels)


def _axis_order(axes: list[Axis], layout: tuple[str, ...]) -> list[int]:
    """Named axes go to their place, and the others fill the rest in turn."""
    names = [axis.name for axis in axes]
    if "week" in layout and "week" not in names:
        weekly = [i for i, axis in enumerate(axes) if not axis.name and _holds_weeks(axis)]
        if len(weekly) == 1:
            names[weekly[0]] = "week"
    others = (position for position, name in enumerate(names) if name is None)
    return [names.index(name) if name in names else next(others) for name in layout]


def _holds_weeks(axis: Axis) -> bool:
    return {_to_number(label) for label in axis.labels or ()} == set(range(1, YEAR + 1))


def _to_number(label: Any) -> int | None:
    """7 from 7, "7" or "week 7"."""
    if is_whole(label):
        return int(label)
    match = _NUMBERED.fullmatch(label.strip()) if isinstance(label, str) else None
    return int(match[1]) if match else None


def _to_numbers(labels: Sequence[Any], name: str, what: str) -> list[int]:
    numbers = []
    for label in labels:
        number = _to_number(label)
        if number is None:
            raise InputError(
                f"{what} has the label {label!r} where a {name} number is expected; "
                "read_history() makes years and weeks of a table by date"
            )
        numbers.append(number)
    repeated = [number for number, count in Counter(numbers).items() if count > 1]
    if repeated:
        raise InputError(f"{what} has {name} {listing(repeated)} more than once")
    return numbers


def _axis_name(given: Any) -> str | None:
    text = str(given).strip().casefold().replace(" ", "_")
    return next((name for name, words in _AXIS_NAMES.items() if text in words), None)


def _split_labels(given: Any, what: str) -> tuple[Floats, list[Axis]]:
    if hasattr(given, "dims") and hasattr(given, "indexes"):
        axes = [_index_axis(given.indexes.get(dim), dim) for dim in given.dims]
        return to_floats(given, what), _without_repeated_names(axes, what)
    if hasattr(given, "columns") or hasattr(given, "to_frame"):
        return _split_table(given, what)
    if isinstance(given, Mapping):
        return _split_mapping(given, what)
    values = to_floats(given, what)
    axes = [Axis()] * values.ndim
    if getattr(given, "years", None) is not None:
        axes[0] = Axis("year", list(given.years))
    return values, axes


def _without_repeated_names(axes: list[Axis], what: str) -> list[Axis]:
    names = [axis.name for axis in axes if axis.name]
    if len(set(names)) < len(names):
        raise InputError(f"{what} has two axes of one kind: {listing(names)}")
    return axes


def _index_axis(index: Any, name: Any) -> Axis:
    """pandas numbers what has no labels from 0."""
    if index is None or (type(index).__name__ == "RangeIndex" and index.start == 0 < index.step):
        return Axis(_axis_name(name))
    return Axis(_axis_name(name), list(index))


def _split_mapping(given: Mapping[Any, Any], what: str) -> tuple[Floats, list[Axis]]:
    parts = [_split_labels(part, what) for part in given.values()]
    inner = parts[0][1] if parts else []
    if any(axes != inner for _, axes in parts):
        raise InputError(f"the parts of {what} differ in their labels or their number of axes")
    return to_floats([values for values, _ in parts], what), [Axis(None, list(given)), *inner]


def _split_table(given: Any, what: str) -> tuple[Floats, list[Axis]]:
    """A Series or a frame. Years and weeks may stand in its index, or in columns of their own."""
    frame = given if hasattr(given, "columns") else given.to_frame()
    key_columns = [column for column in frame.columns if _axis_name(column)]
    value_columns = [column for column in frame.columns if not _axis_name(column)]
    if len(set(frame.columns)) < len(frame.columns):
        raise InputError(f"{what} has several columns with one heading")
    keys = [Axis(_axis_name(column), list(frame[column])) for column in key_columns]
    index = getattr(frame, "index", None)
    if index is not None and (not keys or any(map(_axis_name, index.names))):
        levels = [index.get_level_values(level) for level in range(index.nlevels)]
        keys = [_index_axis(level, level.name) for level in levels] + keys
    values = to_floats(frame[value_columns].to_numpy(), what)
    if len(keys) > 1:
        values, keys = _unstack(values, keys, what)
    axes = keys or [Axis()]
    if len(value_columns) == 1:
        return values[..., 0], _without_repeated_names(axes, what)
    if index is None:
        numbered = value_columns == [f"column_{i}" for i in range(len(value_columns))]
        columns = Axis(None, None if numbered else value_columns)
    else:
        columns = _index_axis(frame.columns, frame.columns.name)
        columns = columns._replace(labels=columns.labels and value_columns)
    return values, _without_repeated_names([*axes, columns], what)


def _unstack(rows: Floats, keys: list[Axis], what: str) -> tuple[Floats, list[Axis]]:
    """An axis for each key. What no row gives is NaN."""
    columns = [key.labels or range(len(rows)) for key in keys]
    places = [{label: i for i, label in enumerate(dict.fromkeys(column))} for column in columns]
    repeated = [key for key, count in Counter(zip(*columns, strict=True)).items() if count > 1]
    if repeated:
        raise InputError(f"{what} has more than one row for {listing(repeated)}")
    shape = [len(place) for place in places]
    if np.prod(shape, dtype=float) > YEAR * max(len(rows), 1):
        raise InputError(f"most rows of {what} are missing: its labels span {tuple(shape)}")
    values = np.full([*shape, rows.shape[1]], np.nan)
    pairs = zip(places, columns, strict=True)
    values[tuple([place[label] for label in column] for place, column in pairs)] = rows
    return values, [Axis(key.name, list(place)) for key, place in zip(keys, places, strict=True)]
