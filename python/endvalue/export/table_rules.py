"""What a bare table of layers must obey, unless it has been cut off or edited."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue.errors import FileFormatError
from endvalue.export.layer_grid import LayerGrid

DAMAGED = "the table is cut off or edited; write it anew"
# Of a reservoir's top or largest value. A spreadsheet that saves a CSV keeps ten digits.
ROUNDING = 1e-8
# Of an area's energy, as in `verify`.
_ENERGY_ROUNDING = 1e-9


class Figures(NamedTuple):
    """A table's figures, with the empty layers that it leaves out put back.

    Attributes:
        targets: [slot, reservoir, layer + 1], Mm³.
        values: [slot, reservoir, layer], money per Mm³.
    """

    targets: Floats
    values: Floats


def refuse_any(grid: LayerGrid, bad: NDArray[np.bool_], fault: str, cause: str = DAMAGED) -> None:
    """Raise at the first of `bad`, which is [slot, reservoir] or [slot, reservoir, layer]."""
    if bad.any():
        cell = np.unravel_index(bad.argmax(), bad.shape)
        raise FileFormatError(f"{grid.place(*map(int, cell))}: {fault}; {cause}")


def check_table(grid: LayerGrid, starts: Floats, values: Floats, custom: bool) -> Figures:
    """The whole figures of a sound table. `custom` layers need not follow the method's rules."""
    whole = bool(grid.present.all())
    if not whole:
        _check_rows(grid)
    refuse_any(grid, grid.sizes < 0, "the size is negative")
    targets = _stack_layers(grid, starts, whole)

    filled = values if whole else values.copy()
    for area in range(grid.area_index.max() + 1):
        rows = np.flatnonzero(grid.area_index == area)
        equivalents, curves = _factor_values(values, rows)
        if not custom:
            _check_area(grid, rows, values, equivalents, curves, targets[:, rows, -1])
        if not whole:
            filled[:, rows] = _fill_values(values[:, rows], equivalents[:, None] * curves[:, None])
    rises = np.zeros(filled.shape, dtype=bool)
    np.greater(filled[..., 1:], filled[..., :-1], out=rises[..., 1:])
    refuse_any(grid, rises, "the value is above that of the layer below")
    return Figures(targets, filled)


def _check_rows(grid: LayerGrid) -> None:
    """Only empty layers may be absent, and then all of them."""
    counts = grid.present.sum(axis=-1)
    refuse_any(grid, counts == 0, "found no rows, although other weeks have them")
    keeps_empty = (grid.present & (grid.sizes == 0)).any(axis=-1) & (counts > 1)
    if not keeps_empty.any():
        return
    # Areas that were solved one by one can differ in their number of layers.
    expected = np.full(len(grid.reservoirs), counts.max())
    for area in range(grid.area_index.max() + 1):
        own = grid.area_index == area
        if counts[:, own].size > 1:
            expected[own] = counts[:, own].max()
    absent = ~grid.present & (np.arange(grid.present.shape[-1]) < expected[:, None])
    refuse_any(grid, absent, "the row is missing")


def _stack_layers(grid: LayerGrid, starts: Floats, whole: bool) -> Floats:
    """The layers' edges. Each layer must start where the one below it ends."""
    targets = np.empty((*starts.shape[:2], starts.shape[2] + 1))
    apart = np.zeros(starts.shape, dtype=bool)
    # Week by week the work stays in cache.
    for slot, edges in enumerate(targets):
        ends = starts[slot] + grid.sizes[slot]
        edges[:, :-1], edges[:, -1] = starts[slot], np.fmax.reduce(ends, axis=-1)
        if not whole:
            # An absent layer is empty, so it starts where the next one does.
            edges[:] = np.fmin.accumulate(edges[:, ::-1], axis=-1)[:, ::-1]
        apart[slot] = np.abs(ends - edges[:, 1:]) > ROUNDING * edges[:, -1:]
    refuse_any(grid, targets[..., 0] < 0, "the layers start below 0")
    refuse_any(grid, apart, "start and size do not add up to the start of the next layer")
    return targets


def _factor_values(values: Floats, rows: NDArray[np.intp]) -> tuple[Floats, Floats]:
    """An area's values as equivalents [reservoir] times curves [slot, layer], up to a scale.

    Each is NaN where the table does not tell it.
    """
    table = values[:, rows].swapaxes(0, 1).reshape(len(rows), -1)
    telling = (table != 0) & ~np.isnan(table)
    equivalents, curves = np.full(len(rows), np.nan), np.full(table.shape[1], np.nan)
    # A known reservoir tells the curve at its layers, which tells the others that share them.
    new = np.array([telling.sum(axis=1).argmax()])
    equivalents[new] = 1.0
    while len(new):
        for row in new[equivalents[new] > 0]:
            unknown = np.isnan(curves)
            if not unknown.any():
                break
            curves[unknown] = table[row, unknown] / equivalents[row]
        shared = ~np.isnan(table) & (np.abs(curves) > 0)
        new = np.flatnonzero(np.isnan(equivalents) & shared.any(axis=1))
        columns = shared[new].argmax(axis=1)
        equivalents[new] = table[new, columns] / curves[columns]
    return equivalents, curves.reshape(len(values), -1)


def _check_area(
    grid: LayerGrid,
    rows: NDArray[np.intp],
    values: Floats,
    equivalents: Floats,
    curves: Floats,
    tops: Floats,
) -> None:
    """All reservoirs follow one curve, and each layer holds the same energy (rule 2).

    The last shows if a reservoir is missing, where nothing else would.
    """
    cause = f"{DAMAGED}. If the layers are your own, or those of some reservoirs only, give "
    cause += "custom=True (--custom)"
    known = ~np.isnan(equivalents)
    weights = np.where(known, equivalents, 0.0)
    strays = np.zeros(values.shape[:2], dtype=bool)
    for slot, curve in enumerate(curves):
        expected = equivalents[:, None] * curve
        gaps = np.abs(values[slot, rows] - expected)
        strays[slot, rows] = (gaps > ROUNDING * np.abs(expected)).any(axis=-1)
    refuse_any(grid, strays, "the values do not follow the area's curve", cause)

    layer_counts = []
    for slot in range(len(curves)):
        sizes = grid.sizes[slot, rows]
        energy = weights @ sizes
        # An area with fewer points than another has empty layers on top.
        used = np.flatnonzero(sizes.any(axis=0)).max(initial=-1) + 1
        judged = energy[:used][~sizes[~known, :used].any(axis=0)]
        allowed = _ENERGY_ROUNDING * (weights @ tops[slot])
        if judged.max(initial=0) > allowed:
            layer_counts.append(used)
        if len(judged) and (np.ptp(judged) > allowed or len(set(layer_counts[-2:])) > 1):
            area = grid.reservoirs[rows[0]][0] or "the area"
            raise FileFormatError(
                f"{grid.source}: the layers of {area} do not all hold the same energy in week "
                f"{grid.slot_weeks[slot]}; {cause}"
            )


def _fill_values(values: Floats, estimates: Floats) -> Floats:
    """Values for absent layers: from the area's curve, and between those of their neighbours."""
    ceiling = np.fmin.accumulate(values, axis=-1)
    floor = np.fmax.accumulate(values[..., ::-1], axis=-1)[..., ::-1]
    between = np.fmin(np.fmax(estimates, floor), ceiling)
    return np.where(np.isnan(values), np.minimum.accumulate(between, axis=-1), values)
