"""Reads what a fit takes by week alone: a supply curve, and limits on the area's filling."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.headings import may_be_total
from endvalue._base.units import WEEK_HOURS, settle_money_unit
from endvalue._history.columns import HistoryColumn
from endvalue._history.figures import to_gwh
from endvalue._history.table import HistoryTable
from endvalue._tables.grid import text_of
from endvalue._tables.headers import rename_advice
from endvalue._tables.problems import Problems
from endvalue._tables.read_options import ReadOptions
from endvalue._tables.sources import TableSource, read_table
from endvalue._tables.table import CheckedColumns
from endvalue.errors import InputError, InputWarning, listing, warn
from endvalue.weeks import WEEK_53, WEEKS_OF_YEAR, YEAR, weekly_limit

_NO_LIMITS = {"min_filling": 0.0, "max_filling": 1.0}


class SupplyCurve(NamedTuple):
    """GWh a week and their cost, as [step] or [week, step]."""

    supply: Floats
    cost: Floats
    unit: str | None


def read_supply(sources: Sequence[HistoryTable], money_unit: str | None) -> SupplyCurve:
    """The steps of all the files make one curve."""
    sizes_by_file, costs_by_file, units_by_file = zip(*map(_read_steps, sources), strict=True)
    sizes, costs, first = np.concatenate(sizes_by_file), np.concatenate(costs_by_file), sources[0]
    stated = sorted({unit for units in units_by_file for unit in units})
    unit = settle_money_unit(stated, money_unit, first.place)
    by_week = {"week" in source.keys for source in sources}
    if by_week == {False}:
        return SupplyCurve(sizes, costs, unit)
    if len(by_week) > 1:
        raise InputError(f"{first.place}: only some of the supply's files have a column week")

    weeks = np.concatenate([source.read_counts("week", 1, WEEK_53) for source in sources])
    rows = [np.flatnonzero(weeks == week) for week in WEEKS_OF_YEAR]
    if (weeks > YEAR).any():
        first.remark("week 53 is left out")
    if missing := [week for week, found in enumerate(rows, start=1) if not len(found)]:
        raise InputError(f"{first.place}: found no supply in week {listing(missing)}")
    shape = (YEAR, max(map(len, rows)))
    # A week with fewer steps is padded with empty ones.
    supply, cost = np.zeros(shape), np.full(shape, costs.min())
    for week, found in enumerate(rows):
        supply[week, : len(found)], cost[week, : len(found)] = sizes[found], costs[found]
    return SupplyCurve(supply, cost, unit)


def _read_steps(source: HistoryTable) -> tuple[Floats, Floats, list[str]]:
    """Each step's GWh a week and its cost, and the units that the costs state."""
    if source.is_dated or "year" in source.keys:
        raise InputError(
            f"{source.place}: a supply curve can differ by week, but not by year or date"
        )
    size, cost = (_find_column(source, name) for name in ("supply", "cost"))
    sizes = source.read_figures("supply", [size], signed=False, unbounded=True)[:, 0]
    costs = source.read_figures("cost", [cost], signed=True)[:, 0]
    problems = Problems()
    for name, figures in (("supply", sizes), ("cost", costs)):
        problems += source.table.describe_rows(
            name, np.isnan(figures), lambda _: "expected a number"
        )
    problems.check("the supply table")
    _warn_of_sums(source, sizes)
    stated = source.find_units([size], money=False)
    sizes = to_gwh(source, sizes, np.array(float(WEEK_HOURS)), stated)
    # A column of units speaks of the sizes.
    return sizes, costs, source.find_units([cost], money=True, in_rows=False)


def _warn_of_sums(source: HistoryTable, sizes: Floats) -> None:
    """A plain "Total" is left out already, but "Total supply" may be a step's name too."""
    table = source.table
    is_half = np.isclose(2 * sizes, sizes.sum(), rtol=0.005) & (sizes < np.inf)
    for row in np.flatnonzero(is_half).tolist():
        for column in source.columns:
            name = text_of(table.cells(column.position)[row])
            if may_be_total(name) and not table.is_confirmed(column.position):
                advice = rename_advice(column.written, column.written)
                doubt = f"{name!r} is as large as all the other steps, and counts as one more"
                text = f"{table.place(row)}: {doubt}. Remove it, or confirm it ({advice})"
                warn(InputWarning(text))


def _find_column(source: HistoryTable, name: str) -> HistoryColumn:
    column = source.find_named(name)
    if column is None:
        raise InputError(
            f"{source.place}: no column {name} among {listing(source.table.own_headings)}; name it "
            f"with rename= (--rename HEADING={name})"
        )
    return column


def read_filling_limits(source: TableSource, **options: Any) -> tuple[Floats, Floats]:
    """The lowest and the highest share of the storage, [week]. `options` are `ReadOptions`'s."""
    reading = ReadOptions(**options)
    table = read_table(source, required=("week",), optional=tuple(_NO_LIMITS), options=reading)
    columns = CheckedColumns(table)
    weeks = columns.counts("week", YEAR)
    limits = {name: columns.figures(name, "%") for name in _NO_LIMITS}
    if np.isnan(list(limits.values())).all():
        columns.problems.append(f"{table.header_place}: found no min_filling or max_filling")
    columns.problems.check("the limits")

    curves = []
    for name, figures in limits.items():
        shares = figures / 100 if table.stated_unit(name) else figures
        given = ~np.isnan(shares)
        columns.refuse(name, shares > 1, "a share from 0 to 1, or a heading with (%)")
        columns.refuse("week", given & (np.bincount(weeks, given)[weeks] > 1), "each week once")
        points = sorted(zip(weeks[given].tolist(), shares[given].tolist(), strict=True))
        curves.append(weekly_limit(points or [(1, _NO_LIMITS[name])], YEAR))
    columns.problems.check("the limits")
    return curves[0], curves[1]
