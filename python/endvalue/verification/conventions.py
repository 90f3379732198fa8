"""Reads another implementation's table as we would have written it, and notes what that took."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue._base.names import NameIndex
from endvalue._saved.rows import LayerGrid
from endvalue.errors import InputError, listing
from endvalue.reservoirs import Reservoirs
from endvalue.result import WeeklyEndValues

# Rounding moves a figure by half its last place. The rest is for the error of what we fit.
_OF_LAST_PLACE = 0.6
# So few different figures may be round by nature, and are not taken for coarsely rounded ones.
_FEW_FIGURES = 20
_COARSEST_VOLUME = 0.1
_VOLUME_UNITS = (1.0, 1e3, 1e6, 1e-3)


class TheirColumn(NamedTuple):
    """One column of their table, as [week, reservoir, 1 + layers], with NaN where it says nothing.

    The volume below the minimum comes first, and then the layers from the bottom.

    Attributes:
        rounding: How far each figure may have been moved by rounding.
        slack: The same with the tolerance.
    """

    given: Floats
    rounding: Floats
    slack: Floats


class TheirLayers(NamedTuple):
    """Their layers for all of our reservoirs in one area, the excluded ones too.

    Attributes:
        listed: [week, reservoir]: whether their table has any row.
        sizes, starts: In Mm³.
        values: In their own money, and with their own sign.
    """

    listed: NDArray[np.bool_]
    sizes: TheirColumn
    starts: TheirColumn
    values: TheirColumn

    def surplus(self, reservoirs: Reservoirs, weeks: Sequence[float]) -> Floats:
        """[week, reservoir]: by how much the layers exceed our range; NaN where they fill it."""
        lower, upper = (table[reservoirs.limit_rows(weeks)] for table in reservoirs.limit_tables)
        surplus = self.sizes.given[..., 1:].sum(axis=2) - (upper - lower)
        is_whole = (np.array(weeks) % 1 == 0)[:, None]
        return np.where(is_whole & (np.abs(surplus) > self.noise), surplus, np.nan)

    @property
    def minimum(self) -> Floats:
        """[week, reservoir]: that of its own row, or else the lowest start; NaN without either."""
        stated, lowest = self.sizes.given[..., 0], np.fmin.reduce(self.starts.given, axis=2)
        return np.where(np.isnan(stated), lowest, stated)

    @property
    def noise(self) -> Floats:
        """[week, reservoir]: how far rounding may have moved the sum of the layers."""
        rounding, slack = self.sizes.rounding[..., 1:], self.sizes.slack[..., 1:]
        return np.asarray(rounding.sum(axis=2) + slack.min(axis=2))

    def take(self, rows: NDArray[np.bool_]) -> "TheirLayers":
        """The layers of some of the reservoirs."""
        columns = [TheirColumn(*(array[:, rows] for array in column)) for column in self[1:]]
        return TheirLayers(self.listed[:, rows], *columns)


def pair_reservoirs(grid: LayerGrid, ours: Reservoirs) -> tuple[NDArray[np.intp], list[str]]:
    """Their row for each of our reservoirs, or -1, and the conventions of their names.

    Raises:
        InputError: If no reservoir that gets an end value is in their table.
    """
    found = NameIndex(ours.names, ours.area, in_any_area=True).match(grid.reservoirs).found
    conventions = []
    if not found and all(name.isdecimal() for _, name in grid.reservoirs):
        keys = zip(ours.area, ours.names, strict=True)
        numbers = [str(ours._module_numbers.get(key, "")) for key in keys]
        labels = [(area, name.lstrip("0")) for area, name in grid.reservoirs]
        found = NameIndex(numbers, ours.area, in_any_area=True).match(labels).found
        conventions = ["Reservoirs are named by their module numbers."]
        if not found and not any(numbers):
            found = _pair_by_volume(grid, ours)
            pairs = [f"{grid.reservoirs[found[row]][1]} is {ours.labels[row]!r}" for row in found]
            conventions = [f"Reservoirs are numbered. By their volumes, {', '.join(pairs)}."]
    rows = np.array([found.get(row, -1) for row in range(len(ours))], dtype=np.intp)
    if (rows[~ours.follows_target] < 0).all():
        raise InputError(f"{grid.source}: {_why_no_names_fit(grid, ours)}")
    return rows, conventions


def _pair_by_volume(grid: LayerGrid, ours: Reservoirs) -> dict[int, int]:
    """Pairs numbers with reservoirs that know none, if most have the same volume on both sides."""
    totals = grid.sizes.sum(axis=2).max(axis=0)
    lower, upper = (table[ours.limit_rows(grid.weeks, nearest=True)] for table in ours.limit_tables)
    # With a row for the minimum, their layers add up to the upper limit.
    volumes = np.stack([(upper - lower).max(axis=0), upper.max(axis=0)])[..., None]
    gaps = (np.abs(volumes - totals) / np.maximum(volumes + totals, 1e-300)).min(axis=0)
    worth = np.zeros(gaps.shape)
    if grid.values is not None:
        # Of two with one volume, the one with more energy has the dearer water.
        dearest = np.nan_to_num(np.abs(grid.values)).max(axis=(0, 2))
        shares = [x / max(x.max(), 1e-300) for x in (ours.energy_equivalent, dearest)]
        worth = np.abs(shares[0][:, None] - shares[1])
    found: dict[int, int] = {}
    taken = set()
    for cell in np.lexsort([ours.follows_target.repeat(len(totals)), (gaps + worth / 100).ravel()]):
        row, theirs = divmod(int(cell), len(totals))
        if row not in found and theirs not in taken:
            found[row] = theirs
            taken.add(theirs)
    are_alike = np.median([gaps[pair] for pair in found.items()]) < 1e-3
    return dict(sorted(found.items())) if are_alike else {}


def _why_no_names_fit(grid: LayerGrid, ours: Reservoirs) -> str:
    areas, names = (list(dict.fromkeys(column)) for column in zip(*grid.reservoirs, strict=True))
    known = [name for name in names if ours.included._name_index.find(name)]
    if known and any(areas):
        return (
            f"its areas are {listing(areas, 4)}, and ours are {listing(ours.area_names, 4)}; give "
            "them the same names, or leave out its column of areas"
        )
    if known:
        return f"{listing(known, 4)} lie in several of our areas; give it a column of areas"
    return (
        f"none of its reservoirs ({listing(names, 4)}) is one of ours "
        f"({listing(ours.included.labels, 4)}); give them our names, or the module numbers of our "
        "DETD file"
    )


def read_area(
    grid: LayerGrid,
    slots: NDArray[np.intp],
    rows: NDArray[np.intp],
    ours: WeeklyEndValues,
    widest: int,
    tolerance: float,
) -> tuple[TheirLayers, list[str]]:
    """Their layers for one area, and the conventions that were undone.

    Args:
        slots, rows: Where the area's weeks and reservoirs lie in `grid`.
        ours: The area under any options, which is enough to tell up from down.
        widest: The most layers that any of our areas has.
    """
    cells = np.ix_(slots, rows)
    present = grid.present[cells] & (rows >= 0)[:, None]
    listed, included = np.asarray(present.any(axis=2)), ~ours.reservoirs.follows_target
    # The table is [column, week, reservoir, row], with sizes, starts and values as its columns.
    table = np.full((3, *present.shape), np.nan)
    for column, array in zip(table, (grid.sizes, grid.starts, grid.values), strict=True):
        if array is not None:
            np.copyto(column, array[cells], where=present)

    conventions = []
    table = _fit_width(table, ours.sizes.shape[-1], widest, grid.source)
    unit = _volume_unit(np.nansum(table[0][:, included], axis=2), ours.upper)
    table, has_minimum = _put_minimum_first(table, ours, unit)
    if _runs_from_top(table[:, :, included, 1:], ours, unit):
        table[..., 1:] = table[..., :0:-1].copy()
        conventions.append("Layers are numbered from the top.")
    if has_minimum:
        conventions.append("One more row holds the volume below the minimum.")
    if unit != 1:
        conventions.append(f"Volumes are {unit:g} times ours, so not in Mm3.")

    # A row that is left out is empty.
    stated = table[0, ..., 0 if has_minimum else 1 :]
    stated[np.isnan(stated) & listed[..., None]] = 0
    sizes, starts, values = table[0] / unit, table[1] / unit, table[2]
    if _starts_from_minimum(starts[:, included, 1:], sizes[:, included, 1:], ours):
        starts[:, included, 1:] += ours.lower[..., None]
        conventions.append("start_mm3 leaves out the minimum.")

    largest = np.nan_to_num(np.abs(values)).max(axis=2, keepdims=True)
    rounding = [_find_rounding(column, _COARSEST_VOLUME * unit) / unit for column in table[:2]]
    rounding.append(_find_rounding(values, largest.max() / 1000))
    if _are_differences(sizes[:, included, 1:], rounding[0][:, included, 1:], ours):
        if grid.starts is None:
            layers = sizes[:, included, 1:]
            starts[:, included, 1:] = ours.lower[..., None] + layers.cumsum(axis=2) - layers
            rounding[1] = 2 * rounding[0]
        rounding[0] = 2 * rounding[0]
    # Even a tolerance of 0 must allow for the last bits of a sum.
    scales = ours.reservoirs.max_volume[:, None], ours.reservoirs.max_volume[:, None], largest
    columns = [
        TheirColumn(given, own, own + (tolerance + 1e-13) * scale)
        for given, own, scale in zip((sizes, starts, values), rounding, scales, strict=True)
    ]
    return TheirLayers(listed, *columns), conventions


def _are_differences(sizes: Floats, rounding: Floats, ours: WeeklyEndValues) -> bool:
    """Whether sizes lie between rounded edges, so that their errors do not add up."""
    many = (sizes > 0).sum(axis=2) >= 10
    misses = np.abs(sizes.sum(axis=2) - (ours.upper - ours.lower))
    is_even = np.ptp(rounding) == 0 and rounding.any()
    return bool(
        is_even and many.sum() >= 10 and (misses <= 2 * rounding[..., 0])[many].mean() > 0.9
    )


def _fit_width(table: Floats, layers: int, widest: int, source: str) -> Floats:
    """The table with one row more than we have layers."""
    # Beside an area with more layers, this one may have empty ones on top, as in our own tables.
    for first in (layers, layers + 1, 0) if widest > layers else ():
        padding = slice(first, first + widest - layers)
        if padding.stop <= table.shape[-1] and not np.nan_to_num(table[0, ..., padding]).any():
            table = np.delete(table, padding, axis=-1)
            break
    width = table.shape[-1]
    # Only a table that leaves out empty layers can end below our top layer.
    is_dense = not np.isnan(table[0][~np.isnan(table[0]).all(axis=2)]).any()
    if width > layers + 1 or (width < layers and is_dense):
        raise InputError(
            f"{source}: it has {width} layers for each reservoir, and our water values give "
            f"{layers}, from curves of {layers + 1} points; give both sides the same curves"
        )
    return np.pad(table, [(0, 0)] * 3 + [(0, layers + 1 - width)], constant_values=np.nan)


def _volume_unit(theirs: Floats, ours: Floats) -> float:
    """How many of their units make one Mm³, from the volumes on both sides."""
    ratio = theirs.sum() / max(ours[theirs > 0].sum(), 1e-300)
    return next((unit for unit in _VOLUME_UNITS if 0.1 < ratio / unit < 10), 1.0)


def _put_minimum_first(table: Floats, ours: WeeklyEndValues, unit: float) -> tuple[Floats, bool]:
    """The table with the row for the minimum first, and whether it had such a row."""
    included = ~ours.reservoirs.follows_target
    was_last = np.roll(table, 1, axis=-1)
    # A reservoir that has no minimum may start its layers in the row that others use for one.
    needs_none = np.isnan(table[0, ..., -1])
    needs_none[:, included] &= ours.lower == 0
    where_needed = np.where(needs_none[..., None], was_last, table)

    def misfit(candidate: Floats) -> float:
        """In any reading of the method, layers fill the range and hold the same energy."""
        stated = candidate[0][:, included] / unit
        sizes = np.nan_to_num(stated)
        unfilled = np.abs(sizes[..., 1:].sum(axis=2) - (ours.upper - ours.lower))
        uneven = np.ptp(ours.energy_equivalent @ sizes[..., 1:], axis=1)
        other_minimum = np.nansum(np.abs(stated[..., 0] - ours.lower))
        # Their limits may differ from ours, so the energy decides if they have the whole area.
        weight = 100 if sizes.any(axis=(0, 2)).mean() > 0.8 else 0
        return float(unfilled.sum() + other_minimum + weight * uneven.sum())

    best = min([was_last, table, where_needed], key=misfit)
    # Without one row too many, it takes strong signs to read any as the minimum.
    if np.isnan(table[0, ..., -1]).all() and misfit(best) > misfit(was_last) / 4:
        best = was_last
    return best, not np.isnan(best[0, ..., 0]).all()


def _runs_from_top(table: Floats, ours: WeeklyEndValues, unit: float) -> bool:
    """Starts rise from the bottom. Without them, the way in which it is more like ours wins."""
    sizes, starts, values = table
    if trend := np.nansum(np.diff(starts)):
        return bool(trend < 0)
    # Their values may have any factor and sign.
    stated, given = ~np.isnan(values), np.nan_to_num(values)
    likeness = [
        abs((given * own).sum()) / max(np.linalg.norm(own * stated), 1e-300)
        for own in (ours.values, ours.values[..., ::-1])
    ]
    if not np.isclose(likeness[0], likeness[1], rtol=0.02, atol=0):
        return bool(likeness[1] > likeness[0])
    sizes = np.nan_to_num(sizes / unit)
    upwards, downwards = sizes.cumsum(axis=2), sizes[..., ::-1].cumsum(axis=2)
    edges = ours.sizes.cumsum(axis=2)
    return bool(np.abs(downwards - edges).sum() < np.abs(upwards - edges).sum())


def _starts_from_minimum(starts: Floats, sizes: Floats, ours: WeeklyEndValues) -> bool:
    """Whether the layers fill the range above our minimum, and yet start at 0."""
    lowest, total = np.fmin.reduce(starts, axis=2), sizes.sum(axis=2)
    telling = (ours.lower > 0) & ~np.isnan(lowest)
    from_minimum = (lowest < ours.lower / 2) & (total < ours.upper - ours.lower / 2)
    return bool(telling.any() and from_minimum[telling].mean() > 0.5)


def _find_rounding(column: Floats, coarsest: float) -> Floats:
    """How far rounding may have moved each figure.

    Figures that are rounder than three digits and than `coarsest` may be so by nature. They are
    taken to be rounded no more than that, since a real difference could hide there.
    """
    figures = np.unique(np.abs(column[np.abs(column) > 0]))
    if not len(figures):
        return np.zeros(column.shape)

    def last_places(figures: Floats, digits: int) -> Floats:
        with np.errstate(divide="ignore"):
            places: Floats = 10 ** (np.floor(np.log10(figures)) + 1 - digits)
        return places

    def are_multiples(figures: Floats, places: Floats | float) -> bool:
        counts = figures / places
        return bool((np.abs(counts - counts.round()) <= 1e-13 * counts).all())

    # A sample rules out most counts at once.
    sample = figures[:: len(figures) // 50 + 1]
    both = sample, figures
    decimals = (10.0**-n for n in range(-3, 9) if all(are_multiples(x, 10.0**-n) for x in both))
    digits = (n for n in range(3, 9) if all(are_multiples(x, last_places(x, n)) for x in both))
    places: Floats = np.full(column.shape, min(next(decimals, 0.0), coarsest))
    if count := next(digits, None):
        places = np.maximum(places, last_places(np.nan_to_num(np.abs(column)), count))
    if len(figures) < _FEW_FIGURES:
        places = np.minimum(places, figures[-1] / 1000)
    return _OF_LAST_PLACE * places
