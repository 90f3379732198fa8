"""Reads figures by year, week, block or step from arrays, mappings and labelled data."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from endvalue._base.arrays import Floats, to_floats
from endvalue._base.headings import is_measure, read_heading
from endvalue._base.labels import Axis, Labelled, index_by, label_numbers, meaning_of, split_labels
from endvalue.errors import InputError, listing
from endvalue.weeks import WEEKS_OF_YEAR, YEAR

_AXES = ("year", "week", "block", "step")


class Figures(NamedTuple):
    """Figures with their axes in the order asked for, and their years and weeks rising."""

    values: Floats
    labels: dict[str, tuple[Any, ...] | None]
    """For each axis by name; None where the input has none."""
    unit: str | None = None
    """Of prices or costs, if the input states it. It may be a currency alone."""

    @property
    def years(self) -> tuple[int, ...] | None:
        return self.labels.get("year")


def read_figures(given: Any, what: str, layouts: Sequence[tuple[str, ...]]) -> Figures:
    """`given` in the first layout, such as ("year", "week"), that fits its axes and their names."""
    values, axes = _take_apart(given, what, keep_column=("week", "step") in layouts)
    names = [meaning_of(axis.name, _AXES) for axis in axes]
    named = [name for name in names if name]
    if len(set(named)) < len(named):
        raise InputError(f"{what} has two axes of one kind: {listing(named)}")
    fitting = [layout for layout in layouts if len(layout) == len(axes) and {*named} <= {*layout}]
    if not fitting or not values.size:
        expected = " or ".join(f"[{', '.join(layout)}]" for layout in layouts if layout)
        by = f", by {' and '.join(named)}" if named else ""
        raise InputError(f"{what} has shape {values.shape}{by}; expected {expected}")
    layout = fitting[0]

    # An axis without a name holds the weeks if it is the only one that is labelled 1 to 52.
    weekly = [n for n, axis in enumerate(axes) if not names[n] and _counts_weeks(axis)]
    if "week" in layout and "week" not in names and len(weekly) == 1:
        names[weekly[0]] = "week"
    # The other axes without a name take the places that are left, in their order.
    unnamed = (position for position, name in enumerate(names) if name is None)
    order = [names.index(name) if name in names else next(unnamed) for name in layout]
    values = values.transpose(order)

    labels: dict[str, tuple[Any, ...] | None] = dict.fromkeys(layout)
    for position, name in enumerate(layout):
        axis = axes[order[position]]
        if axis.is_unlabelled:
            continue
        if name in ("year", "week"):
            numbers = _read_numbers(axis.labels, name, what)
            values = values.take(np.argsort(numbers), axis=position)
            labels[name] = tuple(sorted(numbers))
            continue
        # The step "gas (MW)" of a supply is the step "gas (EUR/MWh)" of its cost.
        labels[name] = tuple(map(_without_unit, axis.labels))
        if name == "block" and name not in names and not _are_blocks(labels[name] or ()):
            raise InputError(
                f"{what} has the columns {listing(axis.labels)}. Choose one, or if they are the "
                "blocks of a week, number them or name their axis 'block'"
            )
    return Figures(values.copy(), labels)


def stated_units(given: Any) -> list[str]:
    """The units that labelled data states in its `attrs`, its name, its headings or its labels."""
    table, units = split_labels(given), []
    labels = [label for axis in table.axes for label in axis.labels] if table else []
    if table is None and isinstance(given, Mapping):
        labels = list(given)
        units += [unit for part in given.values() for unit in stated_units(part)]
    units += own_units(given)
    if hasattr(given, "columns") and table is not None:
        units += [unit for label in table.axes[1].labels for unit in read_heading(str(label)).units]
    # In a row's label only brackets hold a unit, since "gas 400 MW" may be the name of a step.
    for label in {label for label in labels if isinstance(label, str)}:
        units += [x for x in read_heading(label).units if f"({x})" in label or f"[{x}]" in label]
    return sorted({unit for unit in units if is_measure(unit)})


def own_units(given: Any) -> list[str]:
    """The units that labelled data states in its name and its `attrs`."""
    # A DataFrame has no name, but gives its column "name" as an attribute.
    name = "" if hasattr(given, "columns") else getattr(given, "name", "")
    attributes = getattr(given, "attrs", {})
    texts = [str(name), *(f"({attributes.get(key, '')})" for key in ("units", "unit"))]
    return [unit for text in texts for unit in read_heading(text).units]


def _without_unit(label: Any) -> Any:
    heading = read_heading(str(label))
    return f"{heading.word} {heading.remark}".strip() if is_measure(heading.unit) else label


def _counts_weeks(axis: Axis) -> bool:
    return set(label_numbers(axis.labels, "week").tolist()) == set(WEEKS_OF_YEAR)


def _are_blocks(labels: Sequence[Any]) -> bool:
    """Whether columns are numbered as blocks. Other columns may be price areas."""
    numbers = np.fmax(label_numbers(labels, "block"), label_numbers(labels, "hour"))
    return not np.isnan(numbers).any()


def _read_numbers(labels: Sequence[Any], name: str, what: str) -> list[int]:
    """The year or week that each label stands for."""
    found = label_numbers(list(map(_without_unit, labels)), name).tolist()
    for label, number in zip(labels, found, strict=True):
        if not number.is_integer():
            raise InputError(f"{what} has the label {label!r} where a {name} number is expected")
    numbers = list(map(int, found))
    if repeated := [number for number, count in Counter(numbers).items() if count > 1]:
        raise InputError(f"{what} has {name} {listing(repeated)} more than once")
    return numbers


def _take_apart(given: Any, what: str, keep_column: bool = False) -> Labelled:
    """Any input as numbers, with an axis for each dimension and for each column of keys.

    A frame with one column of figures is a series. With `keep_column`, one that has a row for each
    week keeps its column, which is the one step of a supply that varies by week.
    """
    table = split_labels(given)
    if table is None and isinstance(given, Mapping):
        parts = [_take_apart(part, what) for part in given.values()]
        inner = parts[0].axes if parts else []
        if any(_labels_of(part.axes) != _labels_of(inner) for part in parts):
            raise InputError(f"the parts of {what} differ in their labels or their number of axes")
        values = to_floats([part.values for part in parts], what)
        return Labelled(values, [Axis("", list(given), is_range=False), *inner])
    if table is None:
        values = to_floats(given, what)
        axes = [Axis.counting(length) for length in values.shape]
        if getattr(given, "years", None) is not None:
            axes[0] = Axis("year", list(given.years), is_range=False)
        return Labelled(values, axes)
    # Hours are blocks, but other words for them, such as "time", may name an axis of weeks.
    axes = [_hours_as_blocks(axis) for axis in table.axes]
    if hasattr(given, "dims"):
        return Labelled(to_floats(table.values, what), axes)
    if len(axes) == 1:
        table = Labelled(table.values[:, None], [*axes, Axis.counting(1)])
    else:
        table = index_by(Labelled(table.values, axes), _AXES)
    values, axes = _unstack(table, what)
    if values.shape[-1] > 1:
        return Labelled(values, axes)
    if keep_column and values.shape == (YEAR, 1):
        return Labelled(values, [axes[0], Axis.counting(1)])
    return Labelled(values[..., 0], axes[:-1]) if values.size else Labelled(values, axes)


def _labels_of(axes: Sequence[Axis]) -> list[Any]:
    return [(meaning_of(axis.name, _AXES), axis.labels) for axis in axes]


def _hours_as_blocks(axis: Axis) -> Axis:
    def renamed(name: Any) -> Any:
        return "block" if str(name).lower() == "hour" else name

    labels, levels = list(map(renamed, axis.labels)), tuple(map(renamed, axis.level_names))
    return axis._replace(name=renamed(axis.name), labels=labels, level_names=levels)


def _unstack(table: Labelled, what: str) -> Labelled:
    """A frame as numbers, with an axis for each level of its rows. What no row gives is NaN."""
    (rows, columns), figures = table.axes, to_floats(table.values, what)
    if len(rows.levels) == 1:
        return Labelled(figures, table.axes)
    if repeated := [label for label, count in Counter(rows.labels).items() if count > 1]:
        raise InputError(f"{what} has more than one row for {listing(repeated)}")
    axes, places = [], []
    for level in rows.levels:
        place_of = {label: n for n, label in enumerate(dict.fromkeys(level.labels))}
        axes.append(Axis(level.name, list(place_of), is_range=False))
        places.append([place_of[label] for label in level.labels])
    shape = [len(axis.labels) for axis in axes]
    if np.prod(shape, dtype=float) > YEAR * max(len(figures), 1):
        raise InputError(f"most rows of {what} are missing: its labels span {tuple(shape)}")
    values = np.full([*shape, figures.shape[1]], np.nan)
    values[tuple(places)] = figures
    return Labelled(values, [*axes, columns])
