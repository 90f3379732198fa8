"""Water values from a long table (a row for each point) or a wide one (a row for each curve).

A pandas Series by filling is read as a wide table. Prodrisk has a list, one for each price level.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue._base.headings import as_price_unit, price_units_in, read_heading
from endvalue._base.labels import label_numbers
from endvalue._base.units import is_money, is_unit, money_conflict, money_of, states_nothing
from endvalue._inputs.fitted_for import LIMIT_COLUMNS, read_limit_columns
from endvalue._tables.frames import KEYS_OF_CURVES, cells_of, counts_from_zero, frame_grid
from endvalue._tables.grid import Cell, Grid
from endvalue._tables.headers import names_in, rename_advice
from endvalue._tables.notes import start_notes
from endvalue._tables.number_cells import NumberReader, is_number
from endvalue._tables.opening import rename_headings
from endvalue._tables.problems import Problems
from endvalue._tables.table import CheckedColumns, Table, found_columns, unexpected
from endvalue.errors import Fault, InputError, listing
from endvalue.readers._study.fillings import (
    Fillings,
    check_direction,
    check_wide_table,
    on_even_grid,
    read_fillings,
)
from endvalue.readers._value_options import ValueOptions
from endvalue.size_limits import MAX_FIGURE, MAX_POINTS, MAX_WEEK, check_size
from endvalue.water_values import WaterValues

_AXES = ("week", "price_level", "snow_level", "inflow_level")
_MOST_LISTED = 100


REQUIRED = ("fill", "value")
OPTIONAL = ("area", *_AXES, "unit", "currency")


def read_long(grid: Grid, options: ValueOptions) -> WaterValues | dict[str, WaterValues]:
    try:
        table = Table(grid, REQUIRED, (*OPTIONAL, *LIMIT_COLUMNS), options.decimal)
    except InputError as error:
        if found_columns(grid, REQUIRED):
            raise
        wide = (
            "a table with a column for each filling needs those as its headings, from 0 to 100 % "
            f"({rename_advice('HEADING', '50')}), and may have week"
        )
        raise InputError("cannot read the table", [*error._told, wide]) from None
    columns = CheckedColumns(table)
    fill, value = table.columns["fill"], table.columns["value"]
    fillings = _read_numbers(columns, "fill", fill.position, percent=True)
    values = _read_numbers(columns, "value", value.position)
    stated = _stated_units(value.unit)
    fill_unit = _fill_unit(table.cells(fill.position), fill.unit)
    return _split_by_area(columns, fillings[:, None], fill_unit, values[:, None], stated, options)


def read_wide(
    grid: Grid, header: int, options: ValueOptions, fill_unit: str = ""
) -> WaterValues | dict[str, WaterValues]:
    table = Table(grid, (), OPTIONAL, options.decimal, header=header)
    columns, heading = CheckedColumns(table), grid.rows[header]
    positions = [n for n, cell in enumerate(heading) if is_number(cell)]
    check_size(f"{table.header_place}: fillings", len(positions), MAX_POINTS)
    labels = [heading[n] for n in positions]
    table.note_as_used("fillings", positions)
    fillings, faults = table.reader.read(labels, percent=True)
    columns.problems += [f"{table.header_place}: {fault}" for fault in faults.values()]
    values = np.column_stack([_read_numbers(columns, table.headings[n], n) for n in positions])
    check_wide_table(columns, grid, positions, fillings, values, options)
    stated = [unit for n in positions for unit in _stated_units(table.unit_row.get(n, ""))]
    stated += [unit for n in positions for unit in price_units_in(table.own_headings[n])]
    for position, text in enumerate(table.headings):
        # A unit that heads another column of numbers belongs to that column. One with no numbers
        # below it is a note on the water values.
        if price_units_in(text) and not any(map(is_number, table.cells(position))):
            stated += price_units_in(text)
    fillings = np.broadcast_to(fillings, values.shape)
    return _split_by_area(columns, fillings, _fill_unit(labels, fill_unit), values, stated, options)


def _stated_units(unit: str) -> list[str]:
    """The unit that a heading states, even if it is unknown, so that it can be refused."""
    return [] if states_nothing(unit) else [as_price_unit(unit)]


def _fill_unit(cells: Sequence[Cell], stated: str) -> str:
    return "%" if not stated and any("%" in str(cell) for cell in set(cells)) else stated


def _read_numbers(
    columns: CheckedColumns, name: str, position: int, percent: bool = False
) -> Floats:
    """A column in which every cell must be a number."""
    cells = columns.table.cells(position)
    values, faults = columns.table.reader.read(cells, percent=percent)
    for row in np.flatnonzero(~(np.abs(values) <= MAX_FIGURE)).tolist():
        faults.setdefault(row, unexpected(cells[row], "a number"))
    columns.problems += columns.table.describe(name, sorted(faults.items()))
    return values


def _split_by_area(
    columns: CheckedColumns,
    fillings: Floats,
    fill_unit: str,
    values: Floats,
    stated: list[str],
    options: ValueOptions,
) -> WaterValues | dict[str, WaterValues]:
    """`fillings` and `values` are [row, cell]."""
    table = columns.table
    areas, units = columns.areas(), columns.texts("unit")
    currencies = columns.texts("currency")
    keys = np.column_stack([columns.counts(axis, MAX_WEEK) for axis in _AXES])
    limits = np.column_stack([columns.figures(name, "GWh") for name in LIMIT_COLUMNS])
    columns.problems.check("the water values")
    stated = [*stated, *price_units_in(table.notes)]
    rows_of: dict[str, list[int]] = {}
    for row, area in enumerate(areas):
        rows_of.setdefault(area, []).append(row)
    found = {}
    for area, rows in rows_of.items():
        source = f"{table.source}, area {area}" if area else table.source
        with columns.problems.gathering():
            own = dict.fromkeys(units[row] for row in rows if units[row])
            unit = options.settled_unit([*stated, *own], source, area)
            _check_currencies({currencies[row] for row in rows}, unit, source)
            points = read_fillings(fillings[rows].ravel(), fill_unit, source)
            for remark in points.remarks:
                table.remark(f"{area}: {remark}" if area else remark)
            options.check_order(bool(points.numbers[0] < points.numbers[-1]), source)
            own_keys = keys[rows]
            if values.shape[1] > 1 and not table.has("week"):
                own_keys[:, 0] = _count_earlier(own_keys)
            first = int(own_keys[:, 0].min()) if table.has("week") else None
            first_week = options.settled_first_week(first, source)
            if not table.has("week"):
                own_keys[:, 0] += first_week
            array = _arrange_values(table, source, rows, own_keys, points, values[rows])
            water_values = WaterValues(
                array,
                first_week=first_week,
                unit=unit,
                source=source,
                files=options.files,
                week_stated=table.has("week") and len(array) == 1,
                fitted_for=read_limit_columns(area, own_keys[:, 0], limits[rows]),
            )
            found[area] = check_direction(water_values, options)
    if table.has("week"):
        columns.problems += _find_lacking_weeks(found)
    columns.problems.check("the water values")
    return found.get("", found)


def _check_currencies(marks: set[str], unit: str, source: str) -> None:
    """A column of currencies tells no scale, so NOK suits øre/kWh too."""
    known = filter(is_money, [money_of(unit).currency, *(x.split("/")[0] for x in marks)])
    if money_conflict(f"{money_of(f'{word}/kWh').currency}/kWh" for word in known):
        found = listing(sorted(marks))
        raise InputError(f"{source}: found the currency {found}, but the unit {unit}")


def _find_lacking_weeks(areas: dict[str, WaterValues]) -> Iterator[str]:
    """Find areas whose curves repeat, and would so hide that they lack another area's week."""
    weeks = {week for water_values in areas.values() for week in water_values.weeks}
    for water_values in areas.values():
        lacking = sorted(weeks.difference(water_values.weeks))
        if lacking and water_values.repeats:
            yield (
                f"{water_values.source}: no values for week {listing(lacking)}, which another "
                "area has; add them, or give each area a file of its own"
            )


def _count_earlier(keys: NDArray[np.int64]) -> list[int]:
    """How many earlier rows have each row's levels."""
    counters: defaultdict[tuple[int, ...], Iterator[int]] = defaultdict(itertools.count)
    return [next(counters[tuple(key)]) for key in keys.tolist()]


def _arrange_values(
    table: Table,
    source: str,
    rows: Sequence[int],
    keys: NDArray[np.int64],
    fillings: Fillings,
    values: Floats,
) -> Floats:
    """[week, price, snow, inflow, point] from `values`, which are [row, cell].

    `keys` is [row, axis], and `fillings` has a number for each value.
    """
    starts = np.array([keys[:, 0].min(), 0, 0, 0])
    Problems(_find_gaps(source, keys, starts)).check("the water values")
    width = values.shape[1]
    index = np.column_stack([np.repeat(keys - starts, width, axis=0), fillings.numbers])
    shape = tuple((index.max(axis=0) + 1).tolist())

    def describe(cell: Sequence[int]) -> str:
        labels = zip(_AXES, starts, cell, strict=False)
        parts = [f"{axis} {start + n}" for axis, start, n in labels if table.has(axis)]
        return ", ".join([*parts, f"{100 * fillings.shares[cell[-1]]:.4g} % filling"])

    # Sorting finds the faults without allocating the table that the keys claim.
    order = np.lexsort(index.T[::-1])
    index = index[order]
    repeats = np.flatnonzero((index[1:] == index[:-1]).all(axis=1))
    problems = Problems()
    pairs = {(rows[order[n] // width], rows[order[n + 1] // width]): n for n in repeats[::-1]}
    for (first, second), n in sorted(pairs.items())[:_MOST_LISTED]:
        other = "is there twice" if first == second else f"is also on {table.line(first)}"
        advice = f"keep one, or tell them apart by a column named area, {', '.join(_AXES)}"
        problems.append(table.fault(second, f"{describe(index[n])} {other}; {advice}"))
    if missing := math.prod(shape) - len(index) + len(repeats):
        present = set(map(tuple, index.tolist()))
        absent = (cell for cell in itertools.product(*map(range, shape)) if cell not in present)
        for cell in itertools.islice(absent, _MOST_LISTED):
            problems.append(f"{source}: no value for {describe(cell)}")
        if missing > _MOST_LISTED:
            problems.insert(0, f"{source}: {missing:,} values are missing")
    problems.check("the water values")
    return on_even_grid(values.ravel()[order].reshape(shape), fillings.shares)


def _find_gaps(source: str, keys: NDArray[np.int64], starts: NDArray[np.int64]) -> Iterator[str]:
    for axis, column, start in zip(_AXES, keys.T, starts.tolist(), strict=True):
        for below, above in itertools.pairwise([start - 1, *np.unique(column).tolist()]):
            if above - below > 1:
                span = f"{below + 1}" if above - below == 2 else f"{below + 1} to {above - 1}"
                note = "; levels count from 0" if below < start else ""
                yield f"{source}: no values for {axis} {span}{note}"


def read_series(
    levels: Sequence[Any], options: ValueOptions, rename: Mapping[str, str]
) -> WaterValues | dict[str, WaterValues]:
    """One curve for all weeks. A Series with a MultiIndex is a long table."""
    source = "the Series"
    stated = [unit for series in levels for unit in price_units_in(str(series.name))]
    if len(levels) == 1 and levels[0].index.nlevels > 1:
        frame = levels[0].to_frame(f"value ({''.join(stated[:1])})")
        return read_long(rename_headings(frame_grid(frame, source), rename, ()), options)
    names = [series.name for series in levels]
    if (np.diff(label_numbers(names)) < 0).any():
        raise InputError(f"the Series are named {names}; list them by rising price level")
    problems, curves = Problems(), []
    for level, series in enumerate(levels):
        with problems.gathering():
            curves.append(
                _read_curve(series, f"Series {level}" if len(levels) > 1 else source, options)
            )
    if len(lengths := sorted(set(map(len, curves)))) > 1:
        problems.append(f"the Series must have the same fillings, but have {lengths} points")
    problems.check("the water values")
    table = np.array(curves)[None, :, None, None, :]
    unit = options.settled_unit(stated, source)
    first_week = options.settled_first_week(None, source)
    found = WaterValues(table, first_week=first_week, unit=unit, source=source)
    return check_direction(found, options)


def _read_curve(series: Any, source: str, options: ValueOptions) -> Floats:
    """From empty to full."""
    check_size(f"{source}: points", len(series), MAX_POINTS)
    if len(series) < 2 or series.index.nlevels > 1:
        raise InputError(f"{source}: expected 2 values or more, with their fillings as the index")
    if names_in([str(series.index.name)], KEYS_OF_CURVES):
        raise InputError(f"{source} is indexed by {series.index.name}; expected fillings")
    labels, cells = cells_of(series.index), cells_of(series)
    reader = NumberReader(lambda: [*labels, *cells], options.decimal, None)
    (fillings, _), (values, faults) = reader.read(labels, percent=True), reader.read(cells)
    problems = Problems()
    for n in np.flatnonzero(np.isnan(fillings) | ~(np.abs(values) <= MAX_FIGURE)).tolist():
        line = f"index {labels[n]!r}"
        fault = faults.get(n, f"expected a filling and a value, found the value {cells[n]!r}")
        problems.append(Fault(f"{source}, {line}: {fault}", line))
    problems.check("the water values")
    if counts_from_zero(series.index):
        if options.order:
            return values if options.order == "empty_to_full" else values[::-1]
        if len(series) not in (2, 101):
            raise InputError(
                f"{source} has no fillings; make them its index, from 0 to 100 %, or say which "
                "way the values run (order=)"
            )
    numbers, shares, remarks = read_fillings(fillings, _filling_unit(series, labels), source)
    if len(shares) < len(numbers):
        twice = int((numbers == np.bincount(numbers).argmax()).argmax())
        raise InputError(f"{source}: the filling {labels[twice]} is there twice")
    options.check_order(bool(numbers[0] < numbers[-1]), source)
    if remarks:
        start_notes(source).remarks += remarks
    return on_even_grid(values[numbers.argsort()], shares)


def _filling_unit(series: Any, labels: Sequence[object]) -> str:
    name = str(series.index.name or "")
    unit = read_heading(name).unit or name
    if is_unit(unit):
        return unit
    return "%" if "%" in str(labels) else ""
