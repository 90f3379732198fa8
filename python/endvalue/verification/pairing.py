"""Finds each of our reservoirs and weeks in someone else's table of layers."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from endvalue._base.names import NameIndex
from endvalue._saved.rows import LayerGrid
from endvalue._views import levels_by_week
from endvalue.errors import InputError, listing
from endvalue.reservoirs import Reservoirs
from endvalue.result import EndValues

# A week or level that has been through a spreadsheet keeps ten digits.
_ROUNDING = 1e-9


class Pairs(NamedTuple):
    """What can be compared in one of our weeks.

    Attributes:
        rows, slots, their_rows: [pair]: our reservoir, and its place in their table.
        unmatched: In words, what has no partner.
    """

    rows: NDArray[np.intp]
    slots: NDArray[np.intp]
    their_rows: NDArray[np.intp]
    unmatched: list[str]


class Matcher:
    """Pairs our weeks with a table's, and keeps track of the rows that are left."""

    def __init__(self, grid: LayerGrid) -> None:
        self._grid = grid
        self._weeks = np.array(grid.slot_weeks, dtype=float)
        self._listed = np.asarray(grid.present.any(axis=-1))
        # [slot, reservoir]: one more than the highest layer.
        self._counts = grid.present.shape[-1] - grid.present[..., ::-1].argmax(axis=-1)
        self._asked = np.zeros(self._listed.shape, dtype=bool)
        self._uses = np.zeros(self._listed.shape, dtype=np.intp)
        self._known: tuple[Reservoirs, NDArray[np.intp]] | None = None

    def pair(self, end: EndValues) -> Pairs:
        """The pairs of one week. If both sides repeat a week, they are taken in turn."""
        slots = np.flatnonzero(np.isclose(self._weeks, end.week, rtol=_ROUNDING, atol=0))
        if not len(slots):
            return Pairs(slots, slots, slots, [f"week {end.week} is not in their table"])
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
        return Pairs(np.flatnonzero(paired), slot[paired], theirs[paired], unmatched)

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
        for slot, row in np.argwhere(self._asked & (self._uses == 0)):
            used = (self._weeks == self._weeks[slot]) & (self._uses[:, row] > 0)
            arrays = [
                array for array in (grid.sizes, grid.starts, grid.values) if array is not None
            ]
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
        for column, array in (
            ("start_mm3", self._grid.starts),
            ("value_per_mm3", self._grid.values),
        ):
            if array is None:
                yield f"Their table has no {column}, so that was not compared."
        unasked = np.flatnonzero(~self._asked.any(axis=1))
        if len(unasked):
            weeks = listing([self._grid.slot_weeks[slot] for slot in unasked])
            yield f"Their table also holds weeks or levels that were not compared: week {weeks}."
