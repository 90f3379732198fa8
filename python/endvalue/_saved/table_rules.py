"""What a bare table of layers must obey, unless it has been cut off or edited."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue._saved.rows import LayerGrid
from endvalue.errors import FileFormatError
from endvalue.seasons import Seasons
from endvalue.weeks import weeks_apart

DAMAGED = "the table is cut off or edited; write it anew"
# A spreadsheet that saves a CSV keeps ten digits, so volumes and values may be off by this share.
ROUNDING = 1e-8
# Layers count as equal within this share of the area's energy, as in `verify`.
_ENERGY_ROUNDING = 1e-9
# Uneven layers within this many weeks of a change of season are put down to smoothing.
_USUAL_SMOOTHING = 4
# Working on this many cells at a time keeps them in the processor's cache.
_CELLS_PER_STEP = 2**15


def refuse_any(grid: LayerGrid, bad: NDArray[np.bool_], fault: str, cause: str = DAMAGED) -> None:
    """Raise at the first of `bad`, which is [slot, reservoir] or [slot, reservoir, layer]."""
    if bad.any():
        cell = np.unravel_index(bad.argmax(), bad.shape)
        raise FileFormatError(f"{grid.place(*map(int, cell))}: {fault}; {cause}")


def _steps(slots: int, cells_per_slot: int) -> Iterator[slice]:
    step = max(1, _CELLS_PER_STEP // cells_per_slot)
    return (slice(first, first + step) for first in range(0, slots, step))


def check_rows(grid: LayerGrid) -> None:
    """A table must have either every layer, or exactly those that are not empty."""
    if grid.is_full:
        return
    counts = grid.present.sum(axis=-1)
    refuse_any(grid, counts == 0, "found no rows, although other weeks have them")
    keeps_empty = (grid.present & (grid.sizes == 0)).any(axis=-1) & (counts > 1)
    if not keeps_empty.any():
        return
    # Areas that were solved one by one can differ in their number of layers.
    expected = np.full(len(grid.reservoirs), counts.max())
    for own in grid.rows_by_area:
        if counts[:, own].size > 1:
            expected[own] = counts[:, own].max()
    absent = ~grid.present & (np.arange(grid.present.shape[-1]) < expected[:, None])
    refuse_any(grid, absent, "the row is missing")


def stack_layers(grid: LayerGrid, starts: Floats) -> Floats:
    """The layers' edges as [slot, reservoir, layer + 1]. Each must start where the last ends."""
    refuse_any(grid, grid.sizes < 0, "the size is negative")
    targets = np.empty((*starts.shape[:2], starts.shape[2] + 1))
    apart = np.zeros(starts.shape, dtype=bool)
    for own in _steps(len(starts), starts[0].size):
        edges, ends = targets[own], starts[own] + grid.sizes[own]
        edges[..., :-1], edges[..., -1] = starts[own], ends[..., -1]
        if not grid.is_full:
            # An absent layer is empty, so it starts where the next one does.
            edges[..., -1] = np.fmax.reduce(ends, axis=-1)
            edges[:] = np.fmin.accumulate(edges[..., ::-1], axis=-1)[..., ::-1]
        ends -= edges[..., 1:]
        apart[own] = np.abs(ends, out=ends) > ROUNDING * edges[..., -1:]
    refuse_any(grid, targets[..., 0] < 0, "the layers start below 0")
    refuse_any(grid, apart, "start and size do not add up to the start of the next layer")
    return targets


def infer_equivalents(grid: LayerGrid, values: Floats) -> Floats:
    """[reservoir]: the energy equivalents, on a scale of each area's own; NaN if unknown.

    An area's reservoirs share one curve, so their values in any layer go as their equivalents.
    """
    equivalents = np.full(len(grid.reservoirs), np.nan)
    for rows in grid.rows_by_area:
        for week in values:
            equivalents[rows] = _extend_equivalents(equivalents[rows], week[rows])
            if not np.isnan(equivalents[rows]).any():
                break
    return equivalents


def _extend_equivalents(equivalents: Floats, values: Floats) -> Floats:
    """Add those of the reservoirs that share a layer with a known one, in one week's values."""
    nonzero = np.count_nonzero(np.abs(values) > 0, axis=1)
    if np.isnan(equivalents).all() and nonzero.any():
        equivalents[nonzero.argmax()] = 1.0
    while True:
        curve = _infer_curves(equivalents, values)
        shared = ~np.isnan(values) & (np.abs(curve) > 0)
        new = np.flatnonzero(np.isnan(equivalents) & shared.any(axis=1))
        if not len(new):
            return equivalents
        layers = shared[new].argmax(axis=1)
        equivalents[new] = values[new, layers] / curve[0, layers]


def _infer_curves(equivalents: Floats, values: Floats) -> Floats:
    """[..., 1, layer] from an area's values as [..., reservoir, layer]; NaN where unknown."""
    usable = np.where(equivalents > 0, equivalents, np.nan)
    curves: Floats = np.fmax.reduce(values / usable[:, None], axis=-2, keepdims=True)
    return curves


def complete_values(grid: LayerGrid, values: Floats, equivalents: Floats, custom: bool) -> Floats:
    """The values with those of absent layers. They must fall and, unless `custom`, share curves."""
    filled = values if grid.is_full else values.copy()
    strays = np.zeros(values.shape[:2], dtype=bool)
    for rows in grid.rows_by_area:
        for own in _steps(len(values), len(rows) * values.shape[-1]):
            found = values[own].take(rows, axis=1)
            curves = _infer_curves(equivalents[rows], found)
            expected = equivalents[rows, None] * curves
            if not grid.is_full:
                filled[own, rows] = _fill_values(found, expected)
            found -= expected
            allowed = ROUNDING * np.abs(expected)
            strays[own, rows] = (np.abs(found, out=found) > allowed).any(axis=-1)
    if not custom:
        cause = f"{DAMAGED}, or give custom=True (--custom) if the values are your own"
        refuse_any(grid, strays, "the values do not follow the area's curve", cause)
    rises = np.zeros(filled.shape, dtype=bool)
    np.greater(filled[..., 1:], filled[..., :-1], out=rises[..., 1:])
    refuse_any(grid, rises, "the value is above that of the layer below")
    return filled


def _fill_values(values: Floats, estimates: Floats) -> Floats:
    """Values for absent layers: from the area's curve, and between those of their neighbours."""
    ceiling = np.fmin.accumulate(values, axis=-1)
    floor = np.fmax.accumulate(values[..., ::-1], axis=-1)[..., ::-1]
    between = np.fmin(np.fmax(estimates, floor), ceiling)
    return np.where(np.isnan(values), np.minimum.accumulate(between, axis=-1), values)


def check_energy(grid: LayerGrid, equivalents: Floats, tops: Floats) -> list[float]:
    """Each of an area's layers holds the same energy (rule 2), unless a reservoir is missing.

    Smoothing bends the rule where limits change. It acts on runs of weeks, around the changes of
    season. Returns the weeks that it may explain, and refuses any other.
    """
    weeks = np.array(grid.slot_weeks)
    changes = np.array([Seasons().depletion_start, Seasons().depletion_end]) + 0.5
    distance = weeks_apart(weeks[:, None], changes).min(axis=1)
    doubtful: set[float] = set()
    for rows in grid.rows_by_area:
        uneven = _find_uneven(grid, rows, equivalents[rows], tops[:, rows])
        explained = distance < _USUAL_SMOOTHING
        if not uneven.all():
            explained |= _has_neighbour(weeks, weeks[uneven])
        if (uneven & ~explained).any():
            area = grid.reservoirs[rows[0]][0] or "the area"
            week = grid.slot_weeks[(uneven & ~explained).argmax()]
            raise FileFormatError(
                f"{grid.source}: the layers of {area} do not all hold the same energy in week "
                f"{week}; {DAMAGED}. If they are smoothed, from a fit with limits, your own, or "
                "those of some reservoirs only, give the reservoirs (reservoirs=, --reservoirs) or "
                "custom=True (--custom)"
            )
        doubtful.update(grid.slot_weeks[slot] for slot in np.flatnonzero(uneven))
    return sorted(doubtful)


def _has_neighbour(weeks: Floats, others: Floats) -> NDArray[np.bool_]:
    """For weeks that are among `others`, whether another of those lies within one week."""
    others = np.unique(others)
    return np.searchsorted(others, weeks + 1, "right") - np.searchsorted(others, weeks - 1) > 1


def _find_uneven(
    grid: LayerGrid, rows: NDArray[np.intp], equivalents: Floats, tops: Floats
) -> NDArray[np.bool_]:
    """[slot]: whether the layers of one area differ in energy."""
    unknown = np.isnan(equivalents)
    weights = np.nan_to_num(equivalents)
    energy = np.empty((len(grid.sizes), grid.sizes.shape[-1]))
    for own in _steps(len(energy), len(rows) * energy.shape[1]):
        sizes = grid.sizes[own].take(rows, axis=1)
        energy[own] = np.where(sizes[:, unknown].any(axis=1), np.nan, weights @ sizes)
    # An area with fewer points than another has empty layers on top.
    energy = energy[:, : np.flatnonzero(energy.any(axis=0)).max(initial=0) + 1]
    spread = np.fmax.reduce(energy, axis=1) - np.fmin.reduce(energy, axis=1)
    uneven: NDArray[np.bool_] = spread > _ENERGY_ROUNDING * (tops @ weights)
    return uneven
