"""Takes labelled data apart, without importing the libraries that it comes from."""

import numbers
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Axis(NamedTuple):
    """One dimension of a Series, DataFrame or DataArray."""

    name: str
    """In lower case; empty if it has none."""
    labels: list[Any]
    is_range: bool
    """Whether the labels only count, as pandas' own row numbers do."""
    has_labels: bool = True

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
        return Labelled(given.to_numpy(), [_pandas_axis(index) for index in given.axes])
    if hasattr(given, "dims") and hasattr(given, "to_numpy") and given.dims:
        return Labelled(given.to_numpy(), [_xarray_axis(given, dim) for dim in given.dims])
    if hasattr(given, "schema") and hasattr(given, "columns"):
        names = list(getattr(given, "column_names", given.columns))
        values = np.column_stack([np.asarray(given[name]) for name in names])
        if names == [f"column_{n}" for n in range(len(names))]:
            return Labelled(values, [_counting(len(values)), _counting(len(names))])
        return Labelled(values, [_counting(len(values)), Axis("", names, False)])
    return None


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


def label_numbers(labels: Sequence[Any]) -> NDArray[np.float64]:
    """Each label as a number, also from text such as "30" or "50 %"; NaN where it is none."""
    found = np.full(len(labels), np.nan)
    for position, label in enumerate(labels):
        if isinstance(label, numbers.Real) and not isinstance(label, bool):
            found[position] = float(label)
        elif isinstance(label, str):
            digits = label.removesuffix("%").strip()
            if digits.replace(".", "", 1).isdecimal():
                found[position] = float(digits)
    return found


def _counting(length: int, name: str = "") -> Axis:
    return Axis(name, list(range(length)), is_range=True, has_labels=False)


def _pandas_axis(index: Any) -> Axis:
    name = "" if index.name is None else str(index.name).lower()
    labels = index.tolist()
    from_zero = index.dtype.kind == "i" and labels == list(range(len(labels)))
    return Axis(name, labels, is_range=from_zero or type(index).__name__ == "RangeIndex")


def _xarray_axis(array: Any, dimension: Any) -> Axis:
    name = str(dimension).lower()
    if dimension not in array.indexes:
        along = [key for key, labels in array.coords.items() if labels.dims == (dimension,)]
        if len(along) == 1:
            return Axis(str(along[0]).lower(), array[along[0]].to_numpy().tolist(), is_range=False)
        return _counting(array.sizes[dimension], name)
    # xarray makes up names such as dim_0 for the axes of a DataFrame that has none.
    name = "" if name.startswith("dim_") else name
    return _pandas_axis(array.indexes[dimension])._replace(name=name)
