"""Puts the labelled arguments of `Reservoirs` in the order of its names."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from endvalue._base.labels import Axis, Labelled, label_text, split_labels
from endvalue._base.names import NameIndex
from endvalue._inputs.week_labels import index_by_week, weeks_from_one
from endvalue.errors import InputError, listing


class ArgumentAligner:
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
