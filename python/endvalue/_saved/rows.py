"""Rows of layers, from us or another implementation, laid out as [week, reservoir, layer]."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue._base.names import name_key
from endvalue._tables.read_options import ReadOptions
from endvalue._tables.sources import Source, read_table
from endvalue._views import LEVEL_COLUMNS, TEXT_COLUMNS
from endvalue.errors import InputError
from endvalue.size_limits import MAX_POINTS, MAX_RESULT_LAYERS, MAX_WEEK, check_size
from endvalue.weeks import to_week

_Key = TypeVar("_Key")

REQUIRED = ("week", "reservoir", "layer", "size_mm3")
OPTIONAL = ("area", "start_mm3", "value_per_mm3", *LEVEL_COLUMNS)

# A stray week or layer number must not blow a small table up to gigabytes.
_CELLS_FOR_ANY_TABLE, _CELLS_PER_ROW = 2**26, 64


@dataclass(frozen=True)
class LayerRows:
    """A table's rows in their own order.

    A run is a stretch of rows with the same reservoir, week and levels. Those keys are kept once
    for each run, which makes a table of millions of rows quick to lay out.

    Attributes:
        place: Names the file and line of a row, for a message.
        reservoirs: Each (area, name) once. The area is empty if the table has none.
        moments: Each week once for each set of levels: (week,) or (week, price, snow, inflow).
        runs: [run, 3]: its first row, and its positions in `reservoirs` and `moments`.
        layers, sizes, starts, values: [row]. Columns that the table lacks are None.
    """

    source: str
    place: Callable[[int], str]
    reservoirs: list[tuple[str, str]]
    moments: list[tuple[float, ...]]
    runs: NDArray[np.intp]
    layers: NDArray[np.integer[Any]]
    sizes: Floats
    starts: Floats | None
    values: Floats | None

    @property
    def run_lengths(self) -> NDArray[np.intp]:
        return np.diff(self.runs[:, 0], append=len(self.layers))


def read_table_rows(source: Source, options: ReadOptions) -> LayerRows:
    """The rows of any table."""
    table = read_table(source, required=REQUIRED, optional=OPTIONAL, options=options)
    numeric = [column for column in (*REQUIRED, *OPTIONAL) if column not in TEXT_COLUMNS]
    figures = {column: table.numbers(column) for column in numeric if table.has(column)}
    areas = table.texts("area") if table.has("area") else [""] * len(table)
    codes: dict[tuple[str, str], int] = {}
    reservoir = encode(zip(areas, table.texts("reservoir"), strict=True), codes)
    return rows_of_columns(table.source, table.place, list(codes), reservoir, figures)


def rows_of_columns(
    source: str,
    place: Callable[[int], str],
    reservoirs: list[tuple[str, str]],
    reservoir: NDArray[np.intp],
    figures: Mapping[str, Floats],
) -> LayerRows:
    """Checked rows, from each row's position in `reservoirs` and the columns of numbers."""
    for column, numbers in figures.items():
        _check_figures(column, numbers, place)
    keys = [figures["week"]]
    if any(column in figures for column in LEVEL_COLUMNS):
        # Level -1 stands for one that the table does not state.
        unknown = np.full(len(reservoir), np.nan)
        keys += [np.nan_to_num(figures.get(column, unknown), nan=-1) for column in LEVEL_COLUMNS]
    changes = np.zeros(len(reservoir), dtype=bool)
    changes[0] = True
    for key in (reservoir, *keys):
        changes[1:] |= key[1:] != key[:-1]
    firsts = np.flatnonzero(changes)
    moments: dict[tuple[float, ...], int] = {}
    moment = encode(zip(*[key[firsts].tolist() for key in keys], strict=True), moments)
    return LayerRows(
        source=source,
        place=place,
        reservoirs=reservoirs,
        moments=list(moments),
        runs=np.column_stack([firsts, reservoir[firsts], moment]),
        layers=figures["layer"].astype(np.intp),
        sizes=figures["size_mm3"],
        starts=figures.get("start_mm3"),
        values=figures.get("value_per_mm3"),
    )


def unify_spellings(rows: LayerRows) -> LayerRows:
    """The rows with each area and reservoir in its commonest spelling, such as Fjord for FJORD.

    If two spellings have a row for the same layer, they are different reservoirs and nothing
    changes.
    """
    first_row, reservoir, moment = rows.runs.T
    row_counts = np.bincount(reservoir, rows.run_lengths)
    areas: dict[str, str] = {}
    keys: dict[tuple[str, str], tuple[str, str]] = {}
    for position in np.argsort(-row_counts, kind="stable"):
        area, name = rows.reservoirs[position]
        area = areas.setdefault(name_key(area), area)
        keys.setdefault((name_key(area), name_key(name)), (area, name))
    spellings = [keys[name_key(area), name_key(name)] for area, name in rows.reservoirs]
    if spellings == rows.reservoirs:
        return rows

    def count_layers(of_run: NDArray[np.intp]) -> int:
        cases = np.repeat(of_run * len(rows.moments) + moment, rows.run_lengths)
        return len(np.unique(cases * (MAX_POINTS + 1) + rows.layers))

    codes: dict[tuple[str, str], int] = {}
    unified = encode(spellings, codes)[reservoir]
    if count_layers(unified) < count_layers(reservoir):
        return rows
    return replace(rows, reservoirs=list(codes), runs=np.column_stack([first_row, unified, moment]))


def encode(keys: Iterable[_Key], codes: dict[_Key, int]) -> NDArray[np.intp]:
    """Each key's code. New keys are added to `codes`, which count from 0."""
    return np.array([codes.setdefault(key, len(codes)) for key in keys], dtype=np.intp)


def _check_figures(column: str, numbers: Floats, place: Callable[[int], str]) -> None:
    if column == "week":
        sound, expected = (numbers >= 0) & (numbers <= MAX_WEEK), f"a week from 0 to {MAX_WEEK}"
    elif column == "layer":
        # `lay_out` refuses -1, except in a table that is only compared.
        sound = (numbers == numbers.round()) & (numbers >= -1) & (numbers <= MAX_POINTS)
        expected = f"a whole number from 0 to {MAX_POINTS}"
    elif column in LEVEL_COLUMNS:
        sound, expected = ~(numbers < 0), "a level, 0 or more"
    else:
        sound, expected = np.isfinite(numbers), "a number"
    if not sound.all():
        row = int(sound.argmin())
        found = "nothing" if np.isnan(numbers[row]) else f"{numbers[row]:g}"
        raise InputError(f"{place(row)}: expected {expected} in {column}, found {found}")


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
        units: Those of the water values behind it, where they are known.
    """

    source: str
    reservoirs: list[tuple[str, str]]
    slot_weeks: tuple[float, ...]
    levels: Floats | None
    present: NDArray[np.bool_]
    sizes: Floats
    starts: Floats | None
    values: Floats | None
    units: tuple[str, ...] = ()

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


def lay_out(rows: LayerRows, first_layer: int | None = None, lowest: int = 0) -> LayerGrid:
    """Layers count from `first_layer`, or else from the table's lowest, but from 1 at most.

    A layer below `lowest` is refused.
    """
    least = int(rows.layers.min())
    if least < lowest:
        place = rows.place(int(rows.layers.argmin()))
        raise InputError(
            f"{place}: expected a whole number from 0 to {MAX_POINTS} in layer, found {least}"
        )
    if first_layer is None:
        first_layer = min(least, 1)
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
