"""Water values without a header: rows of numbers alone.

Antares' waterValues_<area>.txt is one: 365 days × 101 fillings from empty to full, per MWh.
"""

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.headings import price_units_in
from endvalue._base.units import unit_factor
from endvalue._inputs.curves import ROUNDING
from endvalue._tables.grid import Grid, Row, text_of
from endvalue._tables.notes import start_notes
from endvalue._tables.number_cells import NumberReader
from endvalue._tables.problems import Problems
from endvalue._tables.table import check_consecutive, notes
from endvalue.errors import InputError
from endvalue.readers._study.fillings import DAYS, check_direction
from endvalue.readers._value_options import ValueOptions
from endvalue.size_limits import MAX_CELLS, MAX_FIGURE, check_size
from endvalue.water_values import WaterValues
from endvalue.weeks import are_whole_years

ANTARES_SHAPE = (365, 101)
_ANTARES_UNIT = "mu/MWh"


def read_bare(grid: Grid, start: int, options: ValueOptions) -> WaterValues:
    """An Antares table, or a row for each week in the caller's order, from row `start` on."""
    body = [n for n in range(start, len(grid.rows)) if n not in grid.comments]
    if not body:
        raise InputError(f"{grid.source}: found no water values")
    spans = [_span(grid.rows[n]) for n in body]
    left, right = min(first for first, _ in spans), max(last for _, last in spans)
    shape = (len(body), right - left)
    check_size(f"{grid.source}: cells", shape[0] * shape[1], MAX_CELLS)
    is_antares = shape == ANTARES_SHAPE
    usual = "." if is_antares or grid.delimiter == "," else None
    values = _read_numbers(grid, body, range(left, right), options.decimal, usual)
    title = notes(grid, start)
    if is_antares:
        return _read_antares(values, grid.source, price_units_in(title), options)

    # A cut-off Antares table must not pass as weeks.
    odd_count = shape[0] > 1 and not are_whole_years(shape[0])
    daily = shape[0] in DAYS or (shape[1] == ANTARES_SHAPE[1] and odd_count)
    _refuse_key_columns(values, grid.source)
    if options.order is None or daily:
        advice = ""
        if not daily and _look_like_curves(values):
            advice = (
                ". Or, if every column is a water value and none holds weeks or fillings, say "
                "which way the rows run (order=, --order)"
            )
        raise InputError(
            f"{grid.source}: found {shape[0]} × {shape[1]} numbers without a header, where an "
            f"Antares table has 365 × 101. For a row for each week, add a header with the "
            f"fillings from 0 to 100 %{advice}"
        )
    check_consecutive(grid, body)
    unit = options.settled_unit(price_units_in(title), grid.source)
    first_week = options.settled_first_week(None, grid.source)
    found = WaterValues(
        values, options.order, first_week, unit, source=grid.source, files=options.files
    )
    return check_direction(found, options)


def _refuse_key_columns(values: Floats, source: str) -> None:
    """Weeks or fillings would be read as water values."""
    if len(values) < 2:
        return
    if (np.diff(values[:, 0]) == 1).all() and values[0, 0] % 1 == 0:
        raise InputError(
            f"{source}: the first column counts like weeks; add a header with week and the "
            "fillings from 0 to 100 %"
        )
    # A long table has few columns, and a row for each filling.
    for number, column in enumerate(values.T[:-1] if values.shape[1] <= 3 else (), start=1):
        if sorted(column[[0, -1]]) in ([0, 1], [0, 100]):
            raise InputError(
                f"{source}: column {number} runs from empty to full like fillings; add a header "
                "with fill and value"
            )


def _look_like_curves(values: Floats) -> bool:
    """Two columns are more often pairs of filling and value than curves of two points."""
    steps = np.diff(values)
    one_way = max((steps <= 0).all(axis=1).mean(), (steps >= 0).all(axis=1).mean()) > 0.5
    return values.shape[1] > 2 and bool(one_way)


def _span(row: Row) -> tuple[int, int]:
    """From the first cell that holds anything to just past the last."""
    filled = [n for n, cell in enumerate(row) if text_of(cell)] or [0]
    return filled[0], filled[-1] + 1


def _read_numbers(
    grid: Grid, body: list[int], columns: range, decimal: str | None, usual: str | None
) -> Floats:
    rows = [grid.rows[n] for n in body]
    cells = [row[n] if n < len(row) else "" for row in rows for n in columns]
    values, faults = NumberReader(lambda: set(cells), decimal, usual).read(cells)
    for cell in np.flatnonzero(~(np.abs(values) <= MAX_FIGURE))[:1000].tolist():
        faults.setdefault(cell, f"expected a number, found {text_of(cells[cell])[:40]!r}")
    width = len(columns)
    problems = Problems(
        grid.fault(body[cell // width], fault, column=str(columns[cell % width] + 1))
        for cell, fault in sorted(faults.items())
    )
    problems.check("the water values")
    return values.reshape(-1, width)


def _read_antares(
    days: Floats, source: str, stated: list[str], options: ValueOptions
) -> WaterValues:
    """The curves at the ends of the 52 weeks, which are days 7, 14 and so on."""
    unit = options.settled_unit(stated, source) if stated or options.given_unit() else _ANTARES_UNIT
    if unit_factor(unit) != unit_factor(_ANTARES_UNIT):
        raise InputError(f"{source}: an Antares table is per MWh, not in {unit}")
    options.check_order(True, f"{source}, an Antares table")
    first_week = options.settled_first_week(None, source)
    curves = days[6::7]
    if _is_zigzag_form(curves):
        # A layer takes its upper edge's value by default, so each mean goes there.
        means = _neighbour_means(curves)
        curves = np.column_stack([means[:, 0], means])
        start_notes(source).remarks.append(
            "Antares' zigzag form: each layer gets the mean of its two columns"
        )
    _refuse_zigzag(curves, source, first_week)
    found = WaterValues(
        curves, first_week=first_week, unit=unit, source=source, files=options.files
    )
    return check_direction(found, options)


def _neighbour_means(curves: Floats) -> Floats:
    return (curves[:, :-1] + curves[:, 1:]) / 2


def _is_zigzag_form(curves: Floats) -> bool:
    """Older versions of Antares average neighbours, and RTE's tool writes columns for that.

    It starts each day at 0, so the columns jump up and down while their means fall.
    """
    if curves[:, 0].any():
        return False
    rise_of_means = np.diff(_neighbour_means(curves)).clip(min=0).sum()
    return bool(rise_of_means < 0.1 * np.diff(curves).clip(min=0).sum())


def _refuse_zigzag(curves: Floats, source: str, first_week: int) -> None:
    """Refuse a table that goes up and down at every other point, which no repair can mend."""
    steps = np.diff(curves)
    noise = ROUNDING * np.abs(curves).max(axis=1, keepdims=True)
    rises, falls = steps > noise, steps < -noise
    zigzags = np.minimum(rises.mean(axis=1), falls.mean(axis=1)) > 1 / 3
    if zigzags.mean() > 0.5:
        row = int(zigzags.argmax())
        point = int(rises[row].argmax())
        raise InputError(
            f"{source}: day {7 * (row + 1)} (the end of week {first_week + row}): the water value "
            f"rises from {curves[row, point]:g} at {point} % filling to "
            f"{curves[row, point + 1]:g} at {point + 1} %, and the table zigzags like this in "
            f"{zigzags.sum()} of {len(curves)} weeks. Values must fall from empty to full, or in "
            "Antares' zigzag form start at 0 and have means of neighbours that fall"
        )
