"""Compares our layers with those of another implementation."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from endvalue._base.arrays import Floats
from endvalue.errors import InputError
from endvalue.readers._tables.layers import Layers, read_layers
from endvalue.result import EndValues
from endvalue.verification.rules import TINY

_SHOWN = 10


class Difference(NamedTuple):
    """The figure that differs most for one reservoir in one week."""

    share: float
    """Of the reservoir's volume, or of its largest value."""
    week: int
    reservoir: str
    column: str
    layer: int
    ours: float
    theirs: float


@dataclass(frozen=True)
class Comparison:
    """True if both sides hold the same layers. Print it for the report.

    Attributes:
        differences: One for each reservoir and week on both sides, the worst first.
        unmatched: What is on one side only, or has another number of layers.
    """

    differences: tuple[Difference, ...]
    unmatched: tuple[str, ...]
    tolerance: float

    @property
    def ok(self) -> bool:
        return not self.unmatched and all(d.share <= self.tolerance for d in self.differences)

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return f"<Comparison: {'agree' if self.ok else 'MISMATCH'}, {len(self.differences)} cases>"

    def __str__(self) -> str:
        failing = [d for d in self.differences if d.share > self.tolerance]
        lines = [
            f"Compared {len(self.differences)} cases of reservoir and week; "
            f"{len(failing)} differ by more than {self.tolerance:g}."
        ]
        if self.differences:
            lines.append(f"Largest relative difference: {self.differences[0].share:.2g}.")
        for title, key in (("reservoirs", "reservoir"), ("weeks", "week")) if failing else ():
            worst: dict[Any, Difference] = {}
            for difference in failing:
                worst.setdefault(getattr(difference, key), difference)
            lines += ["", f"Worst {title} ({len(worst)} differ):"]
            lines += [
                f"  {d.share:8.2e}  {d.reservoir}, week {d.week}, layer {d.layer}: {d.column} is "
                f"{d.ours:.8g} here and {d.theirs:.8g} there"
                for d in list(worst.values())[:_SHOWN]
            ]
        if self.unmatched:
            lines += ["", f"Not compared ({len(self.unmatched)}):"]
            lines += [f"  {problem}" for problem in self.unmatched[:_SHOWN]]
        return "\n".join([*lines, "", "The layers agree." if self.ok else "MISMATCH."])


def compare_layers(
    ours: EndValues | Iterable[EndValues], theirs: Any, *, tolerance: float = 1e-6
) -> Comparison:
    """Compare our weeks with the same weeks of a table: a path or a DataFrame.

    The table has the columns of `endvalue layers`; `area`, `start_mm3` and `value_per_mm3` may be
    left out. Layers run from the bottom, and count from 0 or 1.
    """
    if not 0 <= tolerance < 1:
        raise InputError(f"tolerance is {tolerance!r}; expected a share between 0 and 1")
    table = theirs if isinstance(theirs, dict) else read_layers(theirs)
    differences, unmatched = [], []
    for end in [ours] if isinstance(ours, EndValues) else ours:
        if end.week not in table:
            unmatched.append(f"week {end.week} is not in their table")
            continue
        for row, label, layers in _pairs(end, table[end.week]):
            if row is None or layers is None:
                side = "their table" if row is None else "our result"
                unmatched.append(f"week {end.week}: {label!r} is only in {side}")
            elif (
                len(layers.sizes) > end.sizes.shape[1] or end.sizes[row, len(layers.sizes) :].any()
            ):
                counts = f"{end.sizes.shape[1]} layers here and {len(layers.sizes)} there"
                unmatched.append(f"week {end.week}: {label!r} has {counts}")
            else:
                differences.append(_largest_difference(end, row, layers))
    return Comparison(tuple(sorted(differences, reverse=True)), tuple(unmatched), tolerance)


def _pairs(
    end: EndValues, theirs: dict[tuple[str, str], Layers]
) -> Iterator[tuple[int | None, str, Layers | None]]:
    left = dict(theirs)
    # Reservoirs that name no area match by name alone.
    by_name = {name: (area, name) for area, name in theirs} if not any(end.areas) else {}
    for row, (area, name, label) in enumerate(zip(end.areas, end.names, end.labels, strict=True)):
        key = (area, name) if (area, name) in left else by_name.get(name, ("", label))
        yield row, label, left.pop(key, None)
    for (area, name), layers in left.items():
        yield None, f"{area}/{name}".removeprefix("/"), layers


def _largest_difference(end: EndValues, row: int, theirs: Layers) -> Difference:
    volume = end.max_volume[row]
    columns: list[tuple[str, Floats, Floats | None, float]] = [
        ("size_mm3", end.sizes[row], theirs.sizes, volume),
        ("start_mm3", end.targets[row], theirs.starts, volume),
        ("value_per_mm3", end.values[row], theirs.values, np.abs(end.values[row]).max()),
    ]
    found = []
    for column, mine, other, scale in columns:
        if other is not None:
            gaps = np.abs(mine[: len(other)] - other)
            layer = int(gaps.argmax())
            share = float(gaps[layer] / max(scale, gaps[layer] if not scale else 0.0, TINY))
            figures = float(mine[layer]), float(other[layer])
            found.append(Difference(share, end.week, end.labels[row], column, layer, *figures))
    return max(found)
