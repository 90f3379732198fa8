"""Compares our layers with those of another implementation."""

from __future__ import annotations

import io
from collections.abc import Generator, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from endvalue._base.names import NameIndex
from endvalue._base.units import money_conflict
from endvalue._saved.layers import read_rows, stream_csv
from endvalue._saved.parts import Progress, Result, Results, each_result
from endvalue._saved.rows import LayerGrid, lay_out, unify_spellings
from endvalue._tables.read_options import ReadOptions
from endvalue._tables.sources import Source, TableSource
from endvalue._views import levels_by_week
from endvalue.errors import InputError, listing
from endvalue.reservoirs import Reservoirs
from endvalue.result import EndValues

TOLERANCE = 1e-6
_SHOWN = 10

# A week or level that has been through a spreadsheet keeps ten digits.
_ROUNDING = 1e-9


class Difference(NamedTuple):
    """The figure that differs most for one reservoir in one week.

    Attributes:
        share: The gap as a share of the reservoir's volume, or of its largest value.
        reservoir: Its label.
        column: "start_mm3", "size_mm3" or "value_per_mm3".
        layer: From 0 at the bottom.
        ours, theirs: In the column's unit.
    """

    share: float
    week: float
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
        tolerance: The largest `Difference.share` that counts as agreeing.
        notes: The columns that their table lacks, and its weeks that we were not given.
    """

    differences: tuple[Difference, ...]
    unmatched: tuple[str, ...]
    tolerance: float
    notes: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        """Whether something was compared, and all of it agrees."""
        if self.unmatched or not self.differences:
            return False
        return all(difference.share <= self.tolerance for difference in self.differences)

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
        else:
            cause = f": {self.unmatched[0]}" if self.unmatched else ""
            lines = [f"Nothing in their table can be paired with ours as it stands{cause}."]
        lines += self.notes
        if failing:
            lines += _list_worst(failing, "reservoir") + _list_worst(failing, "week")
        if self.unmatched:
            lines += ["", f"Not compared ({len(self.unmatched)}):"]
            lines += [f"  {problem}" for problem in self.unmatched[:_SHOWN]]
        return "\n".join([*lines, "", "The layers agree." if self.ok else "MISMATCH."])


def _list_worst(failing: list[Difference], field: str) -> list[str]:
    worst: dict[Any, Difference] = {}
    for difference in failing:
        worst.setdefault(getattr(difference, field), difference)
    return ["", f"Worst {field}s ({len(worst)} differ):"] + [
        f"  {d.share:8.2e}  {d.reservoir}, week {d.week}, layer {d.layer}: {d.column} is "
        f"{d.ours:.8g} here and {d.theirs:.8g} there"
        for d in list(worst.values())[:_SHOWN]
    ]


def read_their_layers(
    source: TableSource,
    *,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    rename: Mapping[str, str] | None = None,
) -> LayerGrid:
    """A table for `compare_layers`, read with the options of `read_reservoirs`. It has `weeks`.

    Raises:
        InputError: If it is no table of layers.
    """
    rows, record = read_rows(source, ReadOptions(sheet, decimal, encoding, rename))
    # Layer -1 may be their row for the minimum.
    return lay_out(rows, first_layer=0) if record else lay_out(unify_spellings(rows), lowest=-1)


def their_grid(theirs: TableSource | Results | LayerGrid) -> LayerGrid:
    """Their side of a comparison, from a table or from results of our own."""
    if isinstance(theirs, LayerGrid):
        return theirs
    if isinstance(theirs, Result | list | tuple | Generator | map):
        units: set[str] = set()

        def noting_units(result: Result) -> Result:
            units.update(result.units or ())
            return result

        # Our own CSV has every digit, and is the one way from any results to rows.
        text = io.BytesIO()
        stream_csv(text, map(noting_units, each_result(theirs)))
        grid = read_their_layers(Source("text", "the second result", None, text.getvalue()))
        return replace(grid, units=tuple(sorted(units)))
    return read_their_layers(cast(TableSource, theirs))


def check_tolerance(tolerance: float) -> None:
    if not 0 <= tolerance < 1:
        raise InputError(f"tolerance is {tolerance!r}; expected a share between 0 and 1")


def compare_layers(
    ours: Results,
    theirs: TableSource | Results | LayerGrid,
    *,
    tolerance: float = TOLERANCE,
    progress: Progress | None = None,
) -> Comparison:
    """Compare our weeks with the same weeks of a table. `reconcile` explains a difference.

    Args:
        ours: One week, a batch, `iter_weeks(...)`, or any iterable of results.
        theirs: A path or a DataFrame with the columns of `write_layers`, of which `area`,
            `start_mm3` and `value_per_mm3` may be left out. Rows may come in any order. Layers
            run from the bottom and count from 0, 1 or -1, and one without a row is empty. It may
            also be a second result, in any form that `ours` takes.
        tolerance: A share of each reservoir's volume, and of its largest value.
        progress: Is called with the number of weeks done since the last call.

    Returns:
        A `Comparison`, which is true if all of our weeks are in the table and agree.

    Raises:
        InputError: If there are no results, as in a spent iterator, or the table cannot be read.
    """
    check_tolerance(tolerance)
    results = each_result(ours)
    grid = their_grid(theirs)
    matcher = _Matcher(grid)
    differences: list[Difference] = []
    unmatched: list[str] = []
    for result in results:
        for end in [result] if isinstance(result, EndValues) else result:
            pairs = matcher.pair(end)
            unmatched += pairs.unmatched
            if grid.units and (conflict := money_conflict([*(end.units or ()), *grid.units])):
                unmatched.append(f"week {end.week}: {conflict}")
            differences += _find_differences(end, grid, pairs)
            if progress:
                progress(1)
    matcher.check_repeats()
    differences.sort(reverse=True)
    return Comparison(tuple(differences), tuple(unmatched), tolerance, tuple(matcher.notes()))


def _find_differences(end: EndValues, grid: LayerGrid, pairs: _Pairs) -> Iterator[Difference]:
    """For each pair, the figure that differs most."""
    rows, count = pairs.rows, min(end.sizes.shape[1], grid.sizes.shape[2])
    each = np.arange(len(rows))
    volume = end.reservoirs.included.max_volume[rows]
    largest_value = np.abs(end.values).max(axis=1)[rows]
    columns, found = [], []
    # Of equal shares the first is reported.
    for column, mine, other, scale in (
        ("value_per_mm3", end.values, grid.values, largest_value),
        ("start_mm3", end.targets, grid.starts, volume),
        ("size_mm3", end.sizes, grid.sizes, volume),
    ):
        if other is None:
            continue
        mine, other = mine[rows, :count], other[pairs.slots, pairs.their_rows, :count]
        # An absent row has NaN for its start and value, and `fmax` turns that into no gap.
        gaps = np.fmax(np.abs(mine - other), 0.0)
        layer = np.where(np.isnan(other), -1.0, gaps).argmax(axis=1)
        gap = gaps[each, layer]
        # Where there is nothing to measure against, any gap is a whole one.
        with np.errstate(over="ignore"):
            share = np.divide(gap, scale, out=np.sign(gap), where=scale > 0)
        columns.append(column)
        found.append([share, layer, mine[each, layer], other[each, layer]])
    figures = np.array(found)
    worst = figures[:, 0].argmax(axis=0)
    labels = end.labels
    for row, column_number, (share, layer, own, their) in zip(
        rows.tolist(), worst.tolist(), figures[worst, :, each].tolist(), strict=True
    ):
        yield Difference(
            share, end.week, labels[row], columns[column_number], int(layer), own, their
        )


class _Pairs(NamedTuple):
    """What can be compared in one of our weeks.

    Attributes:
        rows, slots, their_rows: [pair]: our reservoir, and its place in their table.
        unmatched: In words, what has no partner.
    """

    rows: NDArray[np.intp]
    slots: NDArray[np.intp]
    their_rows: NDArray[np.intp]
    unmatched: list[str]


class _Matcher:
    """Pairs our weeks with a table's, and keeps track of the rows that are left."""

    def __init__(self, grid: LayerGrid) -> None:
        self._grid = grid
        self._weeks = np.array(grid.slot_weeks, dtype=float)
        self._listed = np.asarray(grid.present.any(axis=-1))
        # [slot, reservoir]: one more than the highest layer.
        self._counts = grid.present.shape[-1] - grid.present[..., ::-1].argmax(axis=-1)
        self._asked = np.zeros(self._listed.shape, dtype=bool)
        self._uses = np.zeros(self._listed.shape, dtype=np.intp)
        self._optional = {"start_mm3": grid.starts, "value_per_mm3": grid.values}
        self._known: tuple[Reservoirs, NDArray[np.intp]] | None = None

    def pair(self, end: EndValues) -> _Pairs:
        """The pairs of one week. If both sides repeat a week, they are taken in turn."""
        slots = np.flatnonzero(np.isclose(self._weeks, end.week, rtol=_ROUNDING, atol=0))
        if not len(slots):
            return _Pairs(slots, slots, slots, [f"week {end.week} is not in their table"])
        theirs = self._find_rows(end.reservoirs.included)
        listed = self._listed[slots][:, theirs] & (theirs >= 0)
        fitting = listed & self._has_levels(end, slots, theirs)
        uses = np.where(fitting, self._uses[slots][:, theirs], np.inf)
        slot, found = slots[uses.argmin(axis=0)], np.isfinite(uses.min(axis=0))
        self._uses[slot[found], theirs[found]] += 1
        candidates, rows = np.nonzero(fitting)
        self._asked[slots[candidates], theirs[rows]] = True

        counts, layers = self._counts[slot, theirs], end.sizes.shape[1]
        above_theirs = (end.sizes != 0) & (np.arange(layers) >= counts[:, None])
        paired = found & (counts <= layers) & ~above_theirs.any(axis=1)
        unmatched = []
        for row in np.flatnonzero(~paired):
            if found[row]:
                fault = f"has {layers} layers here and {counts[row]} there"
            elif listed[:, row].any():
                fault = "is in their table only at other levels"
            else:
                fault = "is only in our result"
            unmatched.append(f"week {end.week}: {end.labels[row]!r} {fault}")
        left = np.count_nonzero(self._listed[slots], axis=0) > 0
        left[theirs[theirs >= 0]] = False
        for row in np.flatnonzero(left):
            label = "/".join(self._grid.reservoirs[row]).removeprefix("/")
            unmatched.append(f"week {end.week}: {label!r} is only in their table")
        return _Pairs(np.flatnonzero(paired), slot[paired], theirs[paired], unmatched)

    def _find_rows(self, ours: Reservoirs) -> NDArray[np.intp]:
        """Their row for each of our reservoirs, or -1."""
        if self._known and self._known[0] is ours:
            return self._known[1]
        index = NameIndex(ours.names, ours.area, in_any_area=True)
        found = index.match(self._grid.reservoirs).found
        rows = [found.get(row, -1) for row in range(len(ours))]
        self._known = ours, np.array(rows, dtype=np.intp)
        return self._known[1]

    def _has_levels(
        self, end: EndValues, slots: NDArray[np.intp], theirs: NDArray[np.intp]
    ) -> NDArray[np.bool_]:
        """[slot, reservoir]: whether no level that both sides state differs."""
        if self._grid.levels is None:
            return np.ones((len(slots), len(theirs)), dtype=bool)
        stated = self._grid.levels[slots][:, self._grid.area_index[theirs]]
        differs = np.abs(stated - levels_by_week(end)) > _ROUNDING * (1 + stated)
        return np.asarray(~differs.any(axis=-1))

    def check_repeats(self) -> None:
        """Refuse rows that repeat those which were compared, unless they say the same."""
        grid = self._grid
        arrays = [array for array in (grid.sizes, *self._optional.values()) if array is not None]
        for slot, row in np.argwhere(self._asked & (self._uses == 0)):
            used = (self._weeks == self._weeks[slot]) & (self._uses[:, row] > 0)
            if not any(
                all(np.array_equal(a[slot, row], a[other, row], equal_nan=True) for a in arrays)
                for other in np.flatnonzero(used)
            ):
                layer = int(grid.present[slot, row].argmax())
                raise InputError(
                    f"{grid.place(slot, row, layer)} comes again with other figures; give every "
                    "layer once"
                )

    def notes(self) -> Iterator[str]:
        """What an agreement says nothing about."""
        for column, array in self._optional.items():
            if array is None:
                yield f"Their table has no {column}, so that was not compared."
        unasked = np.flatnonzero(~self._asked.any(axis=1))
        if len(unasked):
            weeks = listing([self._grid.slot_weeks[slot] for slot in unasked])
            yield f"Their table also holds weeks or levels that were not compared: week {weeks}."
