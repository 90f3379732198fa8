"""The rows of one or more files as one table, in the order of their times."""

import bisect
import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple, NoReturn

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.headings import means
from endvalue._base.units import kind_of
from endvalue._history import areas
from endvalue._history.clock import Ints
from endvalue._history.columns import HistoryColumn, Layout
from endvalue._history.request import USE_A_DATAFRAME
from endvalue._history.rows import labels_in
from endvalue._history.table import HistoryTable
from endvalue._tables.grid import Positions
from endvalue.errors import InputError, listing

_SAME_FIGURE = 1e-9
_MOST_KINDS_OF_ROW = 200
_ROWS_COMPARED = 2000


class Part(NamedTuple):
    """The rows of one file that have figures."""

    source: HistoryTable
    layout: Layout
    figures: Floats
    """[row, column], in the table's own unit."""
    units: list[str]
    """Those that the table states."""


class Joined(NamedTuple):
    """Entries from several files, by rising time. A time that two files have is the first one's."""

    parts: Sequence[Part]
    times: Ints
    figures: Floats
    origins: Positions
    """Each entry's row, counted through all the parts."""

    def locate(self, entry: int) -> tuple[HistoryTable, int]:
        """An entry's table, and its row there."""
        starts = [0, *itertools.accumulate(len(part.figures) for part in self.parts)]
        row = int(self.origins[entry])
        number = bisect.bisect_right(starts, row) - 1
        return self.parts[number].source, row - starts[number]

    def place(self, entry: int) -> str:
        source, row = self.locate(entry)
        return source.table.place(row)

    def take(self, entries: Positions) -> "Joined":
        return Joined(self.parts, self.times[entries], self.figures[entries], self.origins[entries])


def join(entries: Joined, show: Callable[[int], str]) -> Joined:
    """Sort entries that come file after file, and drop those that an earlier file has too."""
    if (np.diff(entries.times) < 0).any():
        entries = entries.take(np.argsort(entries.times, kind="stable"))
    if len(entries.parts) == 1:
        return entries
    ends = np.cumsum([len(part.figures) for part in entries.parts])
    files = np.searchsorted(ends, entries.origins, side="right")
    is_new_time = np.diff(entries.times, prepend=-1) != 0
    # A file can have a time twice, when the clock is set back. Such a group is compared by its sum.
    is_new_group = is_new_time | (np.diff(files, prepend=-1) != 0)
    starts = np.flatnonzero(is_new_group)
    sums = np.add.reduceat(entries.figures, starts)
    earlier = np.flatnonzero(~is_new_time[starts]) - 1
    same = np.isclose(sums[earlier], sums[earlier + 1], rtol=_SAME_FIGURE, atol=0, equal_nan=True)
    if len(differing := earlier[~same.all(axis=1)]):
        one, other = starts[differing[0]], starts[differing[0] + 1]
        raise InputError(
            f"files that overlap must agree, but they differ at {len(differing):,} time(s). The "
            f"first is {show(entries.times[one])}, with {entries.figures[one].mean():g} in "
            f"{entries.place(one)} and {entries.figures[other].mean():g} in {entries.place(other)}"
        )
    return entries.take(np.flatnonzero(is_new_time[starts][np.cumsum(is_new_group) - 1]))


def refuse_repeats(
    entries: Joined, repeats: Positions, show: Callable[[int], str], advice: str = ""
) -> NoReturn:
    """Tell once that the entries `repeats` have the times of those before them, and why."""
    source, row = entries.locate(repeats[0])
    earlier = entries.locate(repeats[0] - 1)[1]
    message = (
        f"{source.table.place(row)}: {show(entries.times[repeats[0]])} is also on "
        f"{source.table.line(earlier)}"
    )
    if len(repeats) > 1:
        message += f", and {len(repeats) - 1:,} more rows repeat a time"
    part = next(part for part in entries.parts if part.source is source)
    pairs = [(entries.locate(n), entries.locate(n - 1)[1]) for n in repeats[:_ROWS_COMPARED]]
    later, before = zip(*((row, x) for (table, row), x in pairs if table is source), strict=True)
    found = _find_difference(part, np.array(later), np.array(before))
    if not found:
        raise InputError(f"{message}; {advice or 'keep one row for each time'}")
    column, values = found
    message += f". The rows differ in {column.written!r}, which holds {listing(values, 25)}"
    if any(means(word, "year") for word in areas.words_in(column.written)):
        raise InputError(f"{message}. Years that share their dates are not read; {USE_A_DATAFRAME}")
    raise InputError(
        f"{message}; choose one (where={{{column.written!r}: VALUE}}, --where "
        f'"{column.written}=VALUE"). To combine them, {USE_A_DATAFRAME}'
    )


def _find_difference(
    part: Part, rows: Positions, others: Positions
) -> tuple[HistoryColumn, list[str]] | None:
    """The column of few labels that tells every row from its other, and those labels."""
    source, found = part.source, []
    for column in source.columns:
        is_figure = kind_of(column.heading.unit) in ("energy", "price", "money", "share")
        if column in part.layout.columns or column in source.keys.values() or is_figure:
            continue
        labels = labels_in(source.table, column)
        is_few = len(labels.texts) <= min(_MOST_KINDS_OF_ROW, len(source.table) // 2)
        if column.written and is_few and (labels.codes[rows] != labels.codes[others]).all():
            found.append((column, labels.texts))
    return min(found, key=lambda pair: len(pair[1]), default=None)
