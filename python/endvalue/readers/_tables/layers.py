"""Tables of layers, as `endvalue layers` or another implementation writes them."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from endvalue._base.arrays import Floats
from endvalue.errors import InputError
from endvalue.readers._sources import read_table
from endvalue.size_limits import MAX_WEEK


class Layers(NamedTuple):
    """One reservoir's layers in one week, bottom first. Figures that the table lacks are None."""

    sizes: Floats
    starts: Floats | None
    values: Floats | None


LayerTable = dict[int, dict[tuple[str, str], Layers]]
"""By week, then by (area, name). The area is empty if the table has none."""


def read_layers(source: Any, *, decimal: str | None = None) -> LayerTable:
    """Layers may count from 0 or from 1, and rows may come in any order."""
    table = read_table(
        source,
        required=("week", "reservoir", "layer", "size_mm3"),
        optional=("area", "start_mm3", "value_per_mm3"),
        decimal=decimal,
    )
    figures = {
        column: table.numbers(column)
        for column in ("week", "layer", "size_mm3", "start_mm3", "value_per_mm3")
        if table.has(column)
    }
    for column, numbers in figures.items():
        sound = np.isfinite(numbers)
        counts = column in ("week", "layer")
        if counts:
            sound &= (numbers == numbers.round()) & (numbers >= 0) & (numbers <= MAX_WEEK)
        for row in np.flatnonzero(~sound)[:1].tolist():
            expected = f"a whole number from 0 to {MAX_WEEK}" if counts else "a number"
            found = "nothing" if np.isnan(numbers[row]) else f"{numbers[row]:g}"
            raise InputError(f"{table.place(row)}: expected {expected} in {column}, found {found}")

    areas = table.texts("area") if table.has("area") else [""] * len(table)
    keys = zip(figures["week"].astype(int).tolist(), areas, table.texts("reservoir"), strict=True)
    groups = defaultdict(list)
    for row, key in enumerate(keys):
        groups[key].append(row)
    first = min(figures["layer"].min(), 1)
    found_layers: LayerTable = defaultdict(dict)
    for (week, area, name), listed in groups.items():
        rows = np.array(listed)[np.argsort(figures["layer"][listed], kind="stable")]
        wrong = figures["layer"][rows] != first + np.arange(len(rows))
        if wrong.any():
            row = int(rows[wrong.argmax()])
            raise InputError(
                f"{table.place(row)}: expected layer {first + wrong.argmax():g} of {name!r} in "
                f"week {week}, found {figures['layer'][row]:g}; give every layer once"
            )
        starts, values = (
            figures[column][rows] if column in figures else None
            for column in ("start_mm3", "value_per_mm3")
        )
        found_layers[week][area, name] = Layers(figures["size_mm3"][rows], starts, values)
    return dict(found_layers)
