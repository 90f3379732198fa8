"""Reads one quantity's table, in any layout, as a series of weeks."""

import numpy as np

from endvalue._base.arrays import Floats
from endvalue.errors import InputError, listing
from endvalue.readers._history.columns import HistoryTable
from endvalue.readers._history.dates import HOUR
from endvalue.readers._history.series import WEEK_HOURS, Series
from endvalue.readers._history.units import (
    settle_energy_unit,
    settle_money_unit,
)
from endvalue.readers._history.weeks import DatedRows
from endvalue.readers._table.grid import Problems
from endvalue.size_limits import MAX_CELLS, check_size
from endvalue.weeks import YEAR

_LAST_YEAR = 9999


def read_series(source: HistoryTable, unit: str | None) -> Series:
    """`unit` is the one that the caller gave for this table."""
    table, is_price = source.table, source.quantity == "price"
    if not (table.has("date") or table.has("week") or table.has("year")):
        raise InputError(
            f"{source.place}: expected the columns year and week, or dates like 2026-01-05; found "
            f"{listing([heading[:40] for heading in table.headings])}. Name them with rename= "
            "(--rename HEADING=date)"
        )
    across, numbers, positions = _find_figures(source)
    source.use(source.quantity, positions)
    figures = source.read_figures(positions, signed=is_price)
    filled = np.flatnonzero(~np.isnan(figures).all(axis=1))
    rows, figures = [source.rows[n] for n in filled], figures[filled]
    if not rows:
        raise InputError(f"{source.place}: found no figures for {source.quantity}")
    stated = source.find_units(positions, rows, money=is_price)

    gaps: dict[tuple[int, int], str] = {}
    if table.has("date"):
        dated = DatedRows(source, rows)
        if not is_price:
            hours = dated.steps[:, None] / HOUR / figures.shape[1]
            figures = to_gwh(source, figures, hours, stated, unit)
        labels, values, gaps = dated.gather(figures, add=not is_price)
    else:
        labels, values = _gather_by_week(source, rows, figures, across, numbers)
        if not is_price:
            values = to_gwh(source, values, np.array(WEEK_HOURS / values.shape[1]), stated, unit)
    if not is_price:
        values = values.sum(axis=1, keepdims=True)

    by_week = {
        _number(*label): row for label, row in zip(labels, values, strict=True) if label[1] <= YEAR
    }
    week_53 = {y: float(row.mean()) for (y, w), row in zip(labels, values, strict=True) if w > YEAR}
    if week_53:
        source.remark(f"week 53 is left out, in {listing(sorted(week_53))}")
    if not by_week:
        raise InputError(f"{table.source}: found no whole week")
    first, weeks = min(by_week), max(by_week) - min(by_week) + 1
    check_size(f"{source.place}: weeks × blocks", weeks * values.shape[1], MAX_CELLS)
    dense = np.full((weeks, values.shape[1]), np.nan)
    dense[np.array(list(by_week)) - first] = list(by_week.values())
    return Series(
        source.quantity,
        table.source,
        source.remark,
        first,
        dense,
        has_years=table.has("date") or table.has("year") or across == "year",
        unit=settle_money_unit(stated, unit, source.place) if is_price else None,
        week_53=week_53,
        gap_times={_number(*label): time for label, time in gaps.items() if label[1] <= YEAR},
    )


def to_gwh(
    source: HistoryTable, figures: Floats, hours: Floats, stated: list[str], given: str | None
) -> Floats:
    """The energy of figures that are each for a period of `hours`."""
    shortest, name = float(hours.min()), source.quantity
    unit = settle_energy_unit(stated, given, shortest, source.place)
    if unit is not None:
        return figures / unit.divisor(hours)
    name = "inflow" if name in ("unregulated", "production") else name
    if shortest < WEEK_HOURS:
        raise InputError(
            f"{source.place}: the {source.quantity} states no unit, and could be power or energy. "
            f"State it in the heading, as in '{source.quantity} (MW)', or give {name}_unit= "
            f"(--{name}-unit) as MW, MWh or GWh"
        )
    source.options.without_unit[name] = source.table.source
    return figures


def _number(year: int, week: int) -> int:
    return YEAR * year + week - 1


def _find_figures(source: HistoryTable) -> tuple[str, list[int], list[int]]:
    """What runs across the columns ("block", "year" or "week"), their numbers and positions."""
    table = source.table
    keys = {key for key in ("date", "year", "week") if table.has(key)}
    named = source.find_named(source.quantity)
    blocks, numbered = source.find_numbered(blocks=True), source.find_numbered(blocks=False)
    if keys == {"year"}:
        if not numbered:
            raise InputError(f"{source.place}: expected a column week, or a column for each week")
        if outside := [week for week in numbered if not 1 <= week <= YEAR + 1]:
            raise InputError(f"{source.place}: expected weeks 1 to 53, found {listing(outside)}")
        return "week", list(numbered), list(numbered.values())
    if named is not None and (not blocks or named in blocks.values()):
        return "block", [1], [named]
    if keys == {"week"} and numbered and not blocks:
        return "year", list(numbered), list(numbered.values())
    # Fewer bare numbers are more probably those of areas.
    if source.quantity == "price" and len(numbered) >= 7 and not blocks:
        blocks = numbered
        source.remark(f"the {len(blocks)} numbered columns are read as equally long blocks")
    if not blocks:
        return "block", [1], [source.find_only()]
    _check_blocks(list(blocks), source.place)
    if source.quantity != "price":
        source.remark(
            f"the {len(blocks)} numbered columns are read as equal parts of each row's time"
        )
    return "block", list(blocks), list(blocks.values())


def _check_blocks(numbers: list[int], place: str) -> None:
    if missing := sorted(set(range(min(numbers[0], 1), numbers[-1])) - set(numbers)):
        raise InputError(f"{place}: found blocks up to {numbers[-1]}, but not {listing(missing)}")


def _gather_by_week(
    source: HistoryTable, rows: list[int], figures: Floats, across: str, numbers: list[int]
) -> tuple[list[tuple[int, int]], Floats]:
    """Each (year, week) that has a figure, and its figures by block; NaN for those it lacks."""
    table = source.table
    if table.has("hour"):
        heading = table.headings[table.columns["hour"].position]
        raise InputError(
            f"{source.place}: cannot use {heading!r} without a date, and blocks must be equally "
            f"long. If it numbers the hours of the week, use --rename '{heading}=block' (rename=)"
        )
    keys = {}
    for key, first, last in (("year", 0, _LAST_YEAR), ("week", 1, YEAR + 1), ("block", 0, 10_000)):
        if table.has(key):
            keys[key] = np.array(source.read_counts(key, rows, first, last))[:, None]
    if len(numbers) > 1 or across != "block":
        if across in keys:
            raise InputError(f"{source.place}: found both a column {across} and one for each")
        keys[across] = np.array([numbers])
    filled = ~np.isnan(figures)
    years, weeks, blocks = (
        np.broadcast_to(keys.get(key, 0), figures.shape)[filled]
        for key in ("year", "week", "block")
    )
    row_of = np.nonzero(filled)[0]

    labels, week_of = np.unique(years * 100 + weeks, return_inverse=True)
    block_numbers = np.unique(keys.get("block", 0))
    _check_blocks(block_numbers.tolist(), source.place)
    check_size(f"{source.place}: weeks × blocks", len(labels) * len(block_numbers), MAX_CELLS)
    cells = week_of * len(block_numbers) + blocks - block_numbers[0]
    order = np.argsort(cells, kind="stable")
    faults = {}
    for n in np.flatnonzero(np.diff(cells[order]) == 0).tolist():
        earlier, later = order[n], order[n + 1]
        of_year = f" of {years[later]}" if "year" in keys else ""
        other = table.line(rows[row_of[earlier]])
        faults[rows[row_of[later]]] = f"week {weeks[later]}{of_year} is also on {other}; keep one"
    Problems(table.describe("week", sorted(faults.items()))).check(f"the {source.quantity} table")
    values = np.full(len(labels) * len(block_numbers), np.nan)
    values[cells] = figures[filled]
    return [divmod(label, 100) for label in labels.tolist()], values.reshape(len(labels), -1)
