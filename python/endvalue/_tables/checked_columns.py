"""Reads a table's columns and gathers their faults, to report them together."""

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue._base.names import name_key
from endvalue._tables.grid import text_of
from endvalue._tables.problems import Problems
from endvalue._tables.table import Table
from endvalue.size_limits import MAX_FIGURE


class CheckedColumns:
    """A column that is absent or unreadable comes back empty; see `problems` before using any."""

    def __init__(self, table: Table) -> None:
        self.table, self.problems = table, Problems()

    def refuse(self, column: str, bad: NDArray[np.bool_], expected: str) -> None:
        if bad.any():
            cells = self.table.cells(self.table.columns[column].position)
            found = {row: text_of(cells[row])[:40] for row in np.flatnonzero(bad).tolist()}
            faults = [
                (row, f"expected {expected}, found {repr(text) if text else 'an empty cell'}")
                for row, text in found.items()
            ]
            self.problems += self.table.describe(column, faults)

    def texts(self, column: str, *, required: bool = False) -> list[str]:
        if self.table.has(column):
            with self.problems.gathering():
                texts = self.table.texts(column)
                self.refuse(column, np.array([required and not text for text in texts]), "a name")
                return texts
        return [""] * len(self.table)

    def areas(self) -> list[str]:
        """Each area as it is first spelt, since two letter cases would split it unseen."""
        areas = self.texts("area")
        if any(areas):
            self.refuse("area", np.array([not area for area in areas]), "a name")
        first: dict[str, str] = {}
        spelling = {area: first.setdefault(name_key(area), area) for area in dict.fromkeys(areas)}
        for area, kept in spelling.items():
            if area != kept:
                self.table.remark(f"the area {area!r} is read as {kept!r}")
        return [spelling[area] for area in areas]

    def figures(
        self,
        column: str,
        unit: str,
        *,
        required: bool = False,
        unbounded: bool = False,
        percent: bool = False,
    ) -> Floats:
        """Numbers of 0 or more, with NaN for empty cells."""
        if self.table.has(column):
            with self.problems.gathering():
                values = self.table.numbers(column, unit, unbounded=unbounded, percent=percent)
                sound = (values >= 0) & ((values <= MAX_FIGURE) | unbounded)
                bad = ~sound if required else ~sound & ~np.isnan(values)
                self.refuse(column, bad, "a number, 0 or more")
                return values
        return np.full(len(self.table), np.nan)

    def counts(self, column: str, most: int) -> NDArray[np.int64]:
        """Whole numbers from 0, such as weeks and levels."""
        if self.table.has(column):
            with self.problems.gathering():
                values = self.table.numbers(column)
                sound = (values >= 0) & (values <= most) & (values == np.floor(values))
                self.refuse(column, ~sound, f"a whole number from 0 to {most}")
                return np.where(sound, values, 0).astype(np.int64)
        return np.zeros(len(self.table), dtype=np.int64)
