"""Gathers the rows of tables by year and week."""

from collections.abc import Sequence

import numpy as np

from endvalue._history.columns import check_blocks
from endvalue._history.dates import Ints
from endvalue._history.joined import Joined, Part, join, refuse_repeats
from endvalue._history.series import GatheredWeeks
from endvalue._tables.heading_hints import rename_advice
from endvalue.errors import InputError
from endvalue.size_limits import MAX_CELLS, check_size
from endvalue.weeks import YEAR

_BOUNDS = {"year": (0, 9999), "week": (1, YEAR + 1), "block": (0, 10_000)}
# A year, a week and a block are packed into one number that sorts by time.
_WEEKS, _BLOCKS = YEAR + 2, 10_001


def has_years(part: Part) -> bool:
    return part.source.is_dated or "year" in part.source.keys or part.layout.across == "year"


def gather_by_week(parts: Sequence[Part]) -> GatheredWeeks:
    """The weeks that have a figure. Their periods are their blocks."""
    times, figures, origins, blocks, first_row = [], [], [], set(), 0
    for part in parts:
        keys = _read_keys(part)
        filled = ~np.isnan(part.figures)
        time = (keys["year"] * _WEEKS + keys["week"]) * _BLOCKS + keys["block"]
        times.append(np.broadcast_to(time, filled.shape)[filled])
        figures.append(part.figures[filled])
        origins.append(first_row + np.nonzero(filled)[0])
        blocks.add(tuple(np.unique(keys["block"]).tolist()))
        first_row += len(filled)
    place = parts[0].source.place
    if len(blocks) > 1:
        raise InputError(f"{place}: the files must have the same blocks")
    numbers = blocks.pop()
    check_blocks(numbers, place)

    def show(time: int) -> str:
        year, week = divmod(time // _BLOCKS, _WEEKS)
        return f"week {week} of {year}" if has_years(parts[0]) else f"week {week}"

    in_files = Joined(
        parts, np.concatenate(times), np.concatenate(figures)[:, None], np.concatenate(origins)
    )
    entries = join(in_files, show)
    if len(repeats := np.flatnonzero(np.diff(entries.times) == 0) + 1):
        refuse_repeats(entries, repeats, show)
    labels, positions = np.unique(entries.times // _BLOCKS, return_inverse=True)
    check_size(f"{place}: weeks × blocks", len(labels) * len(numbers), MAX_CELLS)
    table = np.full((len(labels), len(numbers)), np.nan)
    table[positions, entries.times % _BLOCKS - numbers[0]] = entries.figures[:, 0]
    return GatheredWeeks(labels // _WEEKS, labels % _WEEKS, table, np.zeros(len(labels)), {})


def _read_keys(part: Part) -> dict[str, Ints]:
    """The year, week and block of the figures, each as [row, 1], [1, column] or one 0."""
    source, (across, numbers, _) = part.source, part.layout
    if "hour" in source.keys:
        heading = source.keys["hour"].written
        raise InputError(
            f"{source.place}: cannot use {heading!r} without a date, and blocks must be equally "
            f"long. If it numbers the hours of the week, say so ({rename_advice(heading, 'block')})"
        )
    keys = {key: np.zeros((1, 1), dtype=np.int64) for key in _BOUNDS}
    for key, bounds in _BOUNDS.items():
        if key in source.keys:
            keys[key] = source.read_counts(key, *bounds)[:, None]
    if len(numbers) > 1 or across != "block":
        if across in source.keys:
            raise InputError(f"{source.place}: found both a column {across} and one for each")
        keys[across] = np.array([numbers])
    return keys
