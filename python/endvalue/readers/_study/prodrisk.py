"""Water values as pandas Series by filling. Prodrisk has a list, with one for each price level."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.headings import price_units_in, read_heading
from endvalue._base.labels import label_numbers
from endvalue._base.units import is_unit
from endvalue._tables.frames import KEYS_OF_CURVES, cells_of, counts_from_zero, frame_grid
from endvalue._tables.headers import names_in
from endvalue._tables.notes import start_notes
from endvalue._tables.number_cells import NumberReader
from endvalue._tables.opening import rename_headings
from endvalue._tables.problems import Problems
from endvalue.errors import InputError
from endvalue.readers._study.fillings import check_direction, on_even_grid, read_fillings
from endvalue.readers._study.value_table import read_long
from endvalue.readers._value_options import ValueOptions
from endvalue.size_limits import MAX_FIGURE, MAX_POINTS, check_size
from endvalue.water_values import WaterValues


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
    return check_direction(WaterValues(table, first_week=first_week, unit=unit, source=source))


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
    Problems(
        f"{source}, index {labels[n]!r}: "
        + faults.get(n, f"expected a filling and a value, found the value {cells[n]!r}")
        for n in np.flatnonzero(np.isnan(fillings) | ~(np.abs(values) <= MAX_FIGURE)).tolist()
    ).check("the water values")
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
