"""Lays rows of layers, in any order, out as [week, reservoir, layer]."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue.readers._saved.layer_table import LayerRows, encode
from endvalue.size_limits import MAX_RESULT_LAYERS, check_size
from endvalue.weeks import to_week

# A stray week or layer number must not blow a small table up to gigabytes.
_CELLS_FOR_ANY_TABLE, _CELLS_PER_ROW = 2**26, 64


@dataclass(frozen=True)
class LayerGrid:
    """A table of layers as arrays.

    The first axis counts slots rather than weeks, since a table may hold a week several times,
    such as at two snow levels. Each time gets a slot, in the order of the table.

    Attributes:
        reservoirs: Each (area, name), in the order of the table.
        slot_weeks: [slot].
        levels: [slot, area, 3] of price, snow and inflow, with NaN for those not stated; None if
            the table has no such columns.
        present: [slot, reservoir, layer]: whether the table has that row.
        sizes: The same shape, in Mm³, with 0 for absent rows.
        starts, values: The same, with NaN for absent rows; None without that column.
    """

    source: str
    reservoirs: list[tuple[str, str]]
    slot_weeks: tuple[float, ...]
    levels: Floats | None
    present: NDArray[np.bool_]
    sizes: Floats
    starts: Floats | None
    values: Floats | None

    @property
    def weeks(self) -> tuple[float, ...]:
        """Each week once, in rising order."""
        return tuple(sorted(set(self.slot_weeks)))

    @cached_property
    def area_index(self) -> NDArray[np.intp]:
        """[reservoir]: its area, counted in the order of the table."""
        return _index_areas(self.reservoirs)

    @cached_property
    def rows_by_area(self) -> list[NDArray[np.intp]]:
        """The reservoirs of each area."""
        return [np.flatnonzero(self.area_index == n) for n in range(self.area_index.max() + 1)]

    @cached_property
    def is_full(self) -> bool:
        """Whether the table has a row for every slot, reservoir and layer."""
        return bool(self.present.all())

    def place(self, slot: int, reservoir: int, layer: int | None = None) -> str:
        """Names a reservoir in a week, or one of its layers, for a message."""
        area, name = self.reservoirs[reservoir]
        words = f"{self.source}: {name!r}" + (f" in {area}" if area else "")
        words += f", week {self.slot_weeks[slot]}"
        return words if layer is None else f"{words}, layer {layer}"


class _Runs(NamedTuple):
    """The runs of `LayerRows`, with each field as [run].

    Attributes:
        moment, reservoir: Positions in the lists of `LayerRows`.
        repeat: How many times the table has had the same rows before.
    """

    length: NDArray[np.intp]
    moment: NDArray[np.intp]
    reservoir: NDArray[np.intp]
    repeat: NDArray[np.intp]


def lay_out(rows: LayerRows, first_layer: int | None = None) -> LayerGrid:
    """Layers count from `first_layer`: by default from 0, or from 1 if the table has no layer 0."""
    if first_layer is None:
        first_layer = min(int(rows.layers.min()), 1)
    layers = rows.layers - first_layer
    shape = (len(rows.moments), len(rows.reservoirs), int(layers.max()) + 1)
    _, reservoir, moment = rows.runs.T
    runs = _Runs(rows.run_lengths, moment, reservoir, repeat=np.zeros_like(moment))

    # Usually each moment is one slot. The cells are found again only if that proves untrue.
    cells = _find_cells(runs, runs.moment, layers, shape)
    if not _is_rising(cells) and not _is_rising(np.sort(cells)):
        runs = _split_repeats(runs, cells)
    slot, slot_weeks, levels = _assign_slots(rows, runs)
    if not np.array_equal(slot, runs.moment):
        shape = (len(slot_weeks), *shape[1:])
        cells = _find_cells(runs, slot, layers, shape)

    cell_count = shape[0] * shape[1] * shape[2]
    limit = min(max(_CELLS_FOR_ANY_TABLE, _CELLS_PER_ROW * len(cells)), MAX_RESULT_LAYERS)
    check_size(f"{rows.source}: weeks × reservoirs × layers", cell_count, limit)
    is_in_order = len(cells) == cell_count and _is_rising(cells)

    def arrange(column: NDArray[Any], absent: float) -> NDArray[Any]:
        if is_in_order:
            return column.reshape(shape)
        grid = np.full(shape, absent)
        grid.ravel()[cells] = column
        return grid

    return LayerGrid(
        source=rows.source,
        reservoirs=rows.reservoirs,
        slot_weeks=slot_weeks,
        levels=levels,
        present=arrange(np.ones(len(cells), dtype=bool), False),
        sizes=arrange(rows.sizes, 0.0),
        starts=None if rows.starts is None else arrange(rows.starts, np.nan),
        values=None if rows.values is None else arrange(rows.values, np.nan),
    )


def _index_areas(reservoirs: list[tuple[str, str]]) -> NDArray[np.intp]:
    return encode([area for area, _ in reservoirs], {})


def _is_rising(cells: NDArray[np.intp]) -> bool:
    return bool((cells[1:] > cells[:-1]).all())


def _find_cells(
    runs: _Runs, slot: NDArray[np.intp], layers: NDArray[np.intp], shape: tuple[int, ...]
) -> NDArray[np.intp]:
    """Each row's position in the flattened grid, given each run's slot and each row's layer."""
    cells = np.repeat((slot * shape[1] + runs.reservoir) * shape[2], runs.length)
    cells += layers
    return cells


def _split_repeats(runs: _Runs, cells: NDArray[np.intp]) -> _Runs:
    """Makes every row a run of its own, and counts the earlier rows that have the same cell."""
    order = np.argsort(cells, kind="stable")
    in_order = cells[order]
    repeat = np.empty_like(cells)
    repeat[order] = np.arange(len(cells)) - np.searchsorted(in_order, in_order)
    moment, reservoir = np.repeat(runs.moment, runs.length), np.repeat(runs.reservoir, runs.length)
    return _Runs(np.ones_like(cells), moment, reservoir, repeat)


def _assign_slots(
    rows: LayerRows, runs: _Runs
) -> tuple[NDArray[np.intp], tuple[float, ...], Floats | None]:
    """Each run's slot, and the slots' weeks and levels.

    Areas can have different levels in one slot. So the second time that an area has week 30
    shares a slot with the second time that any other area has it, whatever their levels are.
    """
    area = _index_areas(rows.reservoirs)[runs.reservoir]
    area_count = int(area.max()) + 1
    # The runs of a group have the same repeat, moment and area, and so the same slot.
    keys = (runs.repeat * len(rows.moments) + runs.moment) * area_count + area
    _, first_runs, group_of_run = np.unique(keys, return_index=True, return_inverse=True)
    group_moment, group_area = runs.moment[first_runs], area[first_runs]

    group_slot = np.empty(len(first_runs), dtype=np.intp)
    slots: dict[tuple[float, int], int] = {}
    times_seen: Counter[tuple[float, int]] = Counter()
    for group in np.argsort(first_runs).tolist():
        week, own_area = rows.moments[group_moment[group]][0], int(group_area[group])
        group_slot[group] = slots.setdefault((week, times_seen[week, own_area]), len(slots))
        times_seen[week, own_area] += 1

    levels = None
    if len(rows.moments[0]) > 1:
        levels = np.full((len(slots), area_count, 3), np.nan)
        levels[group_slot, group_area] = np.array(rows.moments)[group_moment, 1:]
        levels[levels < 0] = np.nan
    return group_slot[group_of_run], tuple(to_week(week) for week, _ in slots), levels
