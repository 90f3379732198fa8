"""Lays rows of layers, in any order, out as [week, reservoir, layer]."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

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
    """A table of layers. A slot is one occurrence of a week, in the order of the table.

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


def lay_out(rows: LayerRows, first_layer: int | None = None) -> LayerGrid:
    """Layers count from `first_layer`: by default from 0, or from 1 if the table has no layer 0."""
    if first_layer is None:
        first_layer = min(int(rows.layers.min()), 1)
    layer_count = int(rows.layers.max()) + 1 - first_layer
    shape = (len(rows.moments), len(rows.reservoirs), layer_count)
    firsts, reservoir, moment = rows.runs.T
    lengths = np.diff(firsts, append=len(rows.layers))
    layers = rows.layers - first_layer

    repeat = np.zeros(len(firsts), dtype=np.intp)
    cells = _find_cells(moment, reservoir, lengths, layers, shape)
    if _has_repeats(cells):
        # Every row becomes a run, as the rows of one run may belong to several slots.
        moment, reservoir = np.repeat(moment, lengths), np.repeat(reservoir, lengths)
        repeat, lengths = _count_earlier(cells), np.ones(len(cells), dtype=np.intp)
    area = _index_areas(rows.reservoirs)[reservoir]
    slot, slot_weeks, levels = _assign_slots(rows, moment, area, repeat)
    if len(slot_weeks) != shape[0] or (slot != moment).any():
        shape = (len(slot_weeks), *shape[1:])
        cells = _find_cells(slot, reservoir, lengths, layers, shape)
    cell_count = shape[0] * shape[1] * shape[2]
    limit = min(max(_CELLS_FOR_ANY_TABLE, _CELLS_PER_ROW * len(cells)), MAX_RESULT_LAYERS)
    check_size(f"{rows.source}: weeks × reservoirs × layers", cell_count, limit)
    in_place = len(cells) == cell_count and bool((cells[1:] > cells[:-1]).all())

    def spread(column: Floats, absent: float) -> Floats:
        if in_place:
            return column.reshape(shape)
        grid = np.full(shape, absent)
        grid.ravel()[cells] = column
        return grid

    present = np.full(shape, in_place)
    if not in_place:
        present.ravel()[cells] = True
    return LayerGrid(
        source=rows.source,
        reservoirs=rows.reservoirs,
        slot_weeks=slot_weeks,
        levels=levels,
        present=present,
        sizes=spread(rows.sizes, 0.0),
        starts=None if rows.starts is None else spread(rows.starts, np.nan),
        values=None if rows.values is None else spread(rows.values, np.nan),
    )


def _index_areas(reservoirs: list[tuple[str, str]]) -> NDArray[np.intp]:
    return encode([area for area, _ in reservoirs], {})


def _find_cells(
    slot: NDArray[np.intp],
    reservoir: NDArray[np.intp],
    lengths: NDArray[np.intp],
    layers: NDArray[np.intp],
    shape: tuple[int, ...],
) -> NDArray[np.intp]:
    """Each row's position in a flat grid, from the slot, reservoir and length of each run."""
    cells = np.repeat((slot * shape[1] + reservoir) * shape[2], lengths)
    cells += layers
    return cells


def _has_repeats(cells: NDArray[np.intp]) -> bool:
    if (cells[1:] > cells[:-1]).all():
        return False
    in_order = np.sort(cells)
    return bool((in_order[1:] == in_order[:-1]).any())


def _count_earlier(cells: NDArray[np.intp]) -> NDArray[np.intp]:
    """For each row, how many earlier ones have the same cell."""
    order = np.argsort(cells, kind="stable")
    in_order = cells[order]
    counts = np.empty_like(cells)
    counts[order] = np.arange(len(cells)) - np.searchsorted(in_order, in_order)
    return counts


def _assign_slots(
    rows: LayerRows, moment: NDArray[np.intp], area: NDArray[np.intp], repeat: NDArray[np.intp]
) -> tuple[NDArray[np.intp], tuple[float, ...], Floats | None]:
    """Each run's slot, and the slots' weeks and levels.

    Levels differ between areas, so each area's occurrences of a week are counted on their own.
    """
    area_count = int(area.max()) + 1
    keys = (repeat * len(rows.moments) + moment) * area_count + area
    _, first_runs, key_index = np.unique(keys, return_index=True, return_inverse=True)
    slot_of_key = np.empty(len(first_runs), dtype=np.intp)
    slots: dict[tuple[float, int], int] = {}
    occurrences: Counter[tuple[float, int]] = Counter()
    for key in np.argsort(first_runs).tolist():
        run = first_runs[key]
        week, own_area = rows.moments[moment[run]][0], int(area[run])
        slot_of_key[key] = slots.setdefault((week, occurrences[week, own_area]), len(slots))
        occurrences[week, own_area] += 1

    levels = None
    if len(rows.moments[0]) > 1:
        levels = np.full((len(slots), area_count, 3), np.nan)
        levels[slot_of_key, area[first_runs]] = np.array(rows.moments)[moment[first_runs], 1:]
        levels[levels < 0] = np.nan
    return slot_of_key[key_index], tuple(to_week(week) for week, _ in slots), levels
