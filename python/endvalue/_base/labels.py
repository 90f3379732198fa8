"""Takes apart the labelled data of pandas, polars, xarray and Arrow, without importing them."""

import numbers
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_NUMBERED = re.compile(r"([^\W\d_]*)[ _]?(\d+\.?\d*|\.\d+) *%?")


class Axis(NamedTuple):
    """One dimension of a Series, DataFrame or DataArray."""

    name: str
    """In lower case; empty if it has none."""
    labels: list[Any]
    is_range: bool
    """Whether the labels only count, as pandas' own row numbers do."""
    has_labels: bool = True
    level_names: tuple[str, ...] = ()
    """If each label is a tuple, as in a MultiIndex, the name of each of its parts."""

    @classmethod
    def counting(cls, length: int, name: str = "") -> "Axis":
        """An axis that was given no labels."""
        return cls(name, list(range(length)), is_range=True, has_labels=False)

    @property
    def levels(self) -> list["Axis"]:
        """An axis for each level of a MultiIndex, or else just this one."""
        if not self.level_names:
            return [self]
        return [
            Axis(name, [label[n] for label in self.labels], is_range=False)
            for n, name in enumerate(self.level_names)
        ]

    @property
    def is_week(self) -> bool:
        """Whether its name says that it holds weeks."""
        return meaning_of(self.name, ["week"]) is not None

    @property
    def counts_rows(self) -> bool:
        """Whether the labels may be the library's own row numbers, which stand for nothing."""
        return self.is_range and not (self.name and self.has_labels)

    @property
    def is_unlabelled(self) -> bool:
        """Whether it only counts from 0, as an axis does that was given no labels."""
        return self.counts_rows and self.labels == list(range(len(self.labels)))


class Labelled(NamedTuple):
    """An array with an `Axis` for each dimension."""

    values: NDArray[Any]
    axes: list[Axis]

    def take(self, order: Sequence[int] | NDArray[np.intp], axis: int) -> "Labelled":
        """With one axis in another order."""
        axes = list(self.axes)
        axes[axis] = axes[axis]._replace(labels=[axes[axis].labels[n] for n in order])
        return Labelled(self.values.take(order, axis), axes)

    def move(self, axis: int, to: int) -> "Labelled":
        """With one axis in another place."""
        axes = list(self.axes)
        axes.insert(to % len(axes), axes.pop(axis))
        return Labelled(np.moveaxis(self.values, axis, to), axes)


def split_labels(given: Any) -> Labelled | None:
    """The values and labels of a pandas, xarray, polars or Arrow object; None for all else."""
    if hasattr(given, "axes") and hasattr(given, "iloc"):
        return Labelled(given.to_numpy(), [pandas_axis(index) for index in given.axes])
    if hasattr(given, "dims") and hasattr(given, "to_numpy") and given.dims:
        return Labelled(given.to_numpy(), [_xarray_axis(given, dim) for dim in given.dims])
    if hasattr(given, "schema") and hasattr(given, "columns"):
        names = list(getattr(given, "column_names", given.columns))
        values = np.column_stack([np.asarray(given[name]) for name in names])
        if names == [f"column_{n}" for n in range(len(names))]:
            return Labelled(values, [Axis.counting(len(values)), Axis.counting(len(names))])
        return Labelled(values, [Axis.counting(len(values)), Axis("", names, False)])
    return None


def meaning_of(name: object, meanings: Sequence[str]) -> str | None:
    """Which of the meanings an axis' name or a column's heading has, by the words of all tables."""
    if not str(name):
        return None
    # These are imported here, so that a run without labelled data starts sooner.
    from endvalue._base.headings import means, read_heading

    word = read_heading(str(name)).word
    return next((meaning for meaning in meanings if means(word, meaning)), None)


def index_by(table: Labelled, meanings: Sequence[str]) -> Labelled:
    """A frame whose columns with these meanings, such as "week", have become its row labels."""
    if len(table.axes) != 2:
        return table
    rows, columns = table.axes
    positions: dict[str, int] = {}
    for position, heading in enumerate(columns.labels):
        if meaning := meaning_of(heading, meanings):
            positions.setdefault(meaning, position)
    if not positions:
        return table
    others = [meaning for meaning in meanings if meaning not in positions]
    keys = {level.name: level.labels for level in rows.levels if meaning_of(level.name, others)}
    keys |= {meaning: table.values[:, n].tolist() for meaning, n in positions.items()}
    rows = Axis("", list(zip(*keys.values(), strict=True)), False, level_names=tuple(keys))
    rest = table.take([n for n in range(len(columns.labels)) if n not in positions.values()], 1)
    return Labelled(rest.values, [rows if len(keys) > 1 else rows.levels[0], rest.axes[1]])


def labelled(given: Any) -> Any:
    """Labelled data as a dict along its last labelled axis, or as an array if it has no labels.

    Anything else comes back as it is. A label that occurs twice keeps its last item.
    """
    table = split_labels(given)
    if table is None:
        return given
    for axis in reversed(range(len(table.axes))):
        if not table.axes[axis].is_unlabelled:
            return dict(zip(table.axes[axis].labels, table.move(axis, 0).values, strict=True))
    return table.values


def label_text(label: Any) -> Any:
    """A label as text, or a tuple of texts. A spreadsheet turns the id 418 into 418.0."""
    if isinstance(label, tuple):
        return tuple(map(label_text, label))
    return str(label).removesuffix(".0") if isinstance(label, float) else str(label)


def label_numbers(labels: Sequence[Any], meaning: str = "") -> NDArray[np.float64]:
    """Each label as a number, also from text such as "30" or "50 %"; NaN where it is none.

    With a `meaning` such as "week", a label may also be "week 7", "Uke 7" or "w07".
    """
    found = np.full(len(labels), np.nan)
    for position, label in enumerate(labels):
        if isinstance(label, numbers.Real) and not isinstance(label, bool):
            found[position] = float(label)
        elif isinstance(label, str) and (match := _NUMBERED.fullmatch(label.strip())):
            word = match[1].casefold()
            if word in ("", meaning[:1]) or meaning_of(word, [meaning]):
                found[position] = float(match[2])
    return found


def pandas_axis(index: Any) -> Axis:
    """A pandas Index as an `Axis`."""
    name = "" if index.name is None else str(index.name).lower()
    labels = index.tolist()
    from_zero = index.dtype.kind == "i" and labels == list(range(len(labels)))
    is_range = from_zero or type(index).__name__ == "RangeIndex"
    levels = tuple(str(x or "").lower() for x in index.names) if index.nlevels > 1 else ()
    return Axis(name, labels, is_range, level_names=levels)


def _xarray_axis(array: Any, dimension: Any) -> Axis:
    name = str(dimension).lower()
    if dimension not in array.indexes:
        along = [key for key, labels in array.coords.items() if labels.dims == (dimension,)]
        if len(along) == 1:
            return Axis(str(along[0]).lower(), array[along[0]].to_numpy().tolist(), is_range=False)
        return Axis.counting(array.sizes[dimension], name)
    # xarray makes up names such as dim_0 for the axes of a DataFrame that has none.
    name = "" if name.startswith("dim_") else name
    return pandas_axis(array.indexes[dimension])._replace(name=name)
