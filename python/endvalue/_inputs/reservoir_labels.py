"""Puts the labelled arguments of `Reservoirs` in the order of its names."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from endvalue._base.labels import Axis, label_text, split_labels
from endvalue._inputs.week_labels import index_by_week, weeks_from_one
from endvalue.errors import InputError, listing


class LineUp:
    """Labels are the reservoirs' names, or else row labels that the arguments share.

    Args:
        index: The row labels of `names`, if that is labelled itself.
    """

    def __init__(self, names: tuple[str, ...], index: Axis | None) -> None:
        self._names = names
        self._rows = None if index is None else index.labels
        self._has_index = index is not None

    def in_order(self, field: str, given: Any, areas: Sequence[str] | None) -> Any:
        """A plain array or list for labelled data; anything else as it is."""
        if isinstance(given, Mapping):
            order = self._by_name(field, list(given), areas)
            if order is None:
                raise InputError(f"{field} is a mapping, but none of its keys is one of the names")
            items = list(given.values())
            if any(hasattr(item, "__len__") and not isinstance(item, str) for item in items):
                raise InputError(f"{field} maps names to lists; give a DataFrame by week and name")
            return [items[position] for position in order]
        table = split_labels(given)
        if table is None:
            return given
        if len(table.axes) == 2:
            table, names = index_by_week(table), set(self._names)
            by_row, by_column = (names & set(map(label_text, axis.labels)) for axis in table.axes)
            if by_row == names != by_column and not table.axes[0].counts_rows:
                table = table.move(0, 1)
            table = weeks_from_one(table, field)
        order = self._order(field, table.axes[-1], areas)
        return table.values if order is None else table.take(order, -1).values

    def _order(self, field: str, axis: Axis, areas: Sequence[str] | None) -> list[int] | None:
        """None leaves the order as it is."""
        if self._has_index and axis.labels == self._rows:
            return None
        texts = list(map(label_text, axis.labels))
        if self._has_index and self._are_rows(axis) and set(texts) != set(self._names):
            return self._by_row(axis)
        if axis.is_unlabelled and set(texts) == set(self._names) and texts != list(self._names):
            raise InputError(
                f"{field} is labelled 0, 1, 2 and so on, which may be row numbers or the names in "
                "another order; give a list in the order of names, or a mapping"
            )
        if not axis.is_range or set(texts) >= set(self._names):
            order = self._by_name(field, axis.labels, areas)
            if order is not None:
                return order
        if self._rows is None:
            self._rows = axis.labels
        elif axis.labels != self._rows and self._are_rows(axis):
            raise InputError(
                f"{field} has the row labels of an earlier argument in another order; label them "
                "by name, or give names as a Series with those labels"
            )
        return None

    def _are_rows(self, axis: Axis) -> bool:
        """Whether an axis holds each of the shared row labels once."""
        rows = self._rows or []
        return len(axis.labels) == len(rows) == len(set(rows)) and set(axis.labels) == set(rows)

    def _by_row(self, axis: Axis) -> list[int]:
        position = {label: n for n, label in enumerate(axis.labels)}
        return [position[label] for label in self._rows or ()]

    def _by_name(
        self, field: str, labels: list[Any], areas: Sequence[str] | None
    ) -> list[int] | None:
        """None if no label is a name."""
        texts = list(map(label_text, labels))
        if texts == list(self._names):
            return list(range(len(texts)))
        position = {text: n for n, text in enumerate(texts)}
        label_counts, name_counts = Counter(texts), Counter(self._names)
        order, missing = [], []
        for row, name in enumerate(self._names):
            keys: list[Any] = [] if areas is None else [(areas[row], name), f"{areas[row]}/{name}"]
            if name_counts[name] == 1:
                keys.append(name)
            found = [position[key] for key in keys if label_counts[key] == 1]
            if found:
                order.append(found[0])
            else:
                missing.append(name)
        if not order and position.keys().isdisjoint(self._names):
            return None
        if missing:
            raise InputError(
                f"{field} is read by its labels, and needs exactly one for {listing(missing)}; "
                "correct them, or give a list in the order of names"
            )
        return order
