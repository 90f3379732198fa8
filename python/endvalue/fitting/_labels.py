"""Reads weekly figures by their labels, from pandas, polars, xarray or a mapping."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from endvalue._base.arrays import Floats, to_floats
from endvalue._base.labels import Labelled, split_labels
from endvalue._inputs.week_labels import WEEK_AXES
from endvalue.errors import InputError, listing
from endvalue.weeks import YEAR, is_whole

_AXIS_NAMES = {
    "year": ("year", "years", "weather_year", "år", "aar"),
    "week": WEEK_AXES,
    "block": ("block", "blocks", "hour"),
    "step": ("step", "steps"),
}
_NUMBERED = re.compile(r"([^\W\d_]*)[ _]?(\d{1,9})(?:\.0)?")


class Axis(NamedTuple):
    """The name is one of `_AXIS_NAMES`. Either field is None if the input does not tell."""

    name: str | None = None
    labels: Sequence[Any] | None = None


_ONE_COLUMN = Axis()


class Figures(NamedTuple):
    """Figures with their axes in the order asked for, and years and weeks rising."""

    values: Floats
    labels: dict[str, tuple[Any, ...] | None]
    """For each axis by name; None where the input has none."""

    @property
    def years(self) -> tuple[int, ...] | None:
        return self.labels.get("year")


def read_labelled(given: Any, what: str, *layouts: tuple[str, ...]) -> Figures:
    """`given` in the first of `layouts` that has its number of axes, and its names for them."""
    values, axes = _split(given, what)
    # One column is a series, unless it is the one step of a supply by week.
    one_step = ("week", "step") in layouts and values.shape == (YEAR, 1)
    if axes and axes[-1] is _ONE_COLUMN and not one_step:
        values, axes = values[..., 0], axes[:-1]
    named = [axis.name for axis in axes if axis.name]
    if len(set(named)) < len(named):
        raise InputError(f"{what} has two axes of one kind: {listing(named)}")
    fitting = [names for names in layouts if len(names) == len(axes) and {*named} <= {*names}]
    if not fitting or not values.size:
        expected = " or ".join(f"[{', '.join(names)}]" for names in layouts if names)
        by = f", by {' and '.join(named)}" if named else ""
        raise InputError(f"{what} has shape {values.shape}{by}; expected {expected}")
    order = _axis_order(axes, fitting[0])
    values = values.transpose(order)
    labels: dict[str, tuple[Any, ...] | None] = {}
    for position, name in enumerate(fitting[0]):
        found = axes[order[position]].labels
        if found is not None and name in ("year", "week"):
            numbers = _to_numbers(found, name, what)
            values, found = values.take(np.argsort(numbers), axis=position), sorted(numbers)
        if name == "block":
            _check_blocks(axes[order[position]], what)
        labels[name] = None if found is None else tuple(found)
    return Figures(values.copy(), labels)


def _axis_order(axes: list[Axis], layout: tuple[str, ...]) -> list[int]:
    """Named axes go to their place, and the others fill the rest in turn."""
    names = [axis.name for axis in axes]
    if "week" in layout and "week" not in names:
        weekly = [i for i, axis in enumerate(axes) if not axis.name and _holds_weeks(axis)]
        if len(weekly) == 1:
            names[weekly[0]] = "week"
    others = (position for position, name in enumerate(names) if name is None)
    return [names.index(name) if name in names else next(others) for name in layout]


def _check_blocks(axis: Axis, what: str) -> None:
    """Columns that are not known to be blocks may be price areas, or other figures."""
    labels = axis.labels or ()
    if not axis.name and any(_to_number(label, "block") is None for label in labels):
        raise InputError(
            f"{what} has the columns {listing(labels)}. Choose one, or if they are the blocks of a "
            "week, number them or name their axis 'block'"
        )


def _holds_weeks(axis: Axis) -> bool:
    return {_to_number(label, "week") for label in axis.labels or ()} == set(range(1, YEAR + 1))


def _to_number(label: Any, name: str) -> int | None:
    """7 from 7 or "7", and on the week axis also from "week 7" or "w07"."""
    if is_whole(label):
        return int(label)
    match = _NUMBERED.fullmatch(label.strip().casefold()) if isinstance(label, str) else None
    if match and match[1] in ("", name[0], *_AXIS_NAMES[name]):
        return int(match[2])
    return None


def _to_numbers(labels: Sequence[Any], name: str, what: str) -> list[int]:
    numbers = []
    for label in labels:
        number = _to_number(label, name)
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


def _split(given: Any, what: str) -> tuple[Floats, list[Axis]]:
    table = split_labels(given)
    if table is not None and hasattr(given, "dims"):
        return to_floats(table.values, what), _axes_of(table)
    if table is not None:
        return _split_rows(table, getattr(getattr(given, "index", None), "names", ()), what)
    if isinstance(given, Mapping):
        return _split_mapping(given, what)
    values = to_floats(given, what)
    axes = [Axis()] * values.ndim
    if getattr(given, "years", None) is not None:
        axes[0] = Axis("year", list(given.years))
    return values, axes


def _axes_of(table: Labelled) -> list[Axis]:
    return [Axis(_axis_name(a.name), None if a.is_unlabelled else a.labels) for a in table.axes]


def _split_mapping(given: Mapping[Any, Any], what: str) -> tuple[Floats, list[Axis]]:
    parts = [_split(part, what) for part in given.values()]
    inner = parts[0][1] if parts else []
    if any(axes != inner for _, axes in parts):
        raise InputError(f"the parts of {what} differ in their labels or their number of axes")
    return to_floats([values for values, _ in parts], what), [Axis(None, list(given)), *inner]


def _split_rows(
    table: Labelled, index_names: Sequence[Any], what: str
) -> tuple[Floats, list[Axis]]:
    """A Series or a frame. Years and weeks may stand in its index, or in columns of their own."""
    index, *others = _axes_of(table)
    columns = others[0] if others else Axis()
    cells = table.values if others else table.values[:, None]
    keys = [index]
    if len(index_names) > 1 and index.labels:
        levels = zip(index_names, zip(*index.labels, strict=True), strict=True)
        keys = [Axis(_axis_name(name), labels) for name, labels in levels]
    names = [_axis_name(heading) for heading in columns.labels or ()]
    if columns.labels and any(names):
        keys = [key for key in keys if key.name]
        keys += [Axis(name, cells[:, i].tolist()) for i, name in enumerate(names) if name]
        kept = [i for i, name in enumerate(names) if not name]
        cells, columns = cells[:, kept], Axis(columns.name, [columns.labels[i] for i in kept])
    values = to_floats(cells, what)
    if len(keys) > 1:
        values, keys = _unstack(values, keys, what)
    return values, [*keys, _ONE_COLUMN if cells.shape[1] == 1 else columns]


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
