"""Reads what a fit takes by week alone: a supply curve, and limits on the area's filling."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._inputs.limit_curves import weekly_limit
from endvalue.errors import InputError, listing
from endvalue.readers._history.columns import HistoryTable
from endvalue.readers._history.figures import to_gwh
from endvalue.readers._history.series import WEEK_HOURS
from endvalue.readers._history.units import settle_money_unit
from endvalue.readers._sources import TableSource, read_table
from endvalue.readers._table.checked_columns import CheckedColumns
from endvalue.readers._table.grid import Problems
from endvalue.weeks import YEAR

_NO_LIMITS = {"min_filling": 0.0, "max_filling": 1.0}


class SupplyCurve(NamedTuple):
    """GWh a week and their cost, as [step] or [week, step]."""

    supply: Floats
    cost: Floats
    unit: str | None


def read_supply(source: HistoryTable, supply_unit: str | None, unit: str | None) -> SupplyCurve:
    table, rows = source.table, source.rows
    if table.has("year") or table.has("date"):
        raise InputError(
            f"{source.place}: a supply curve can differ by week, but not by year or date"
        )
    positions = {}
    for name in ("supply", "cost"):
        position = source.find_named(name)
        if position is None:
            raise InputError(
                f"{source.place}: no column {name} among {listing(table.headings)}; name it with "
                f"rename= (--rename HEADING={name})"
            )
        source.use(name, [position])
        positions[name] = [position]
    sizes = source.read_figures(positions["supply"], signed=False, unbounded=True)[:, 0]
    costs = source.read_figures(positions["cost"], signed=True)[:, 0]
    problems = Problems()
    for name, figures in (("supply", sizes), ("cost", costs)):
        empty = np.flatnonzero(np.isnan(figures)).tolist()
        problems += table.describe(name, [(rows[n], "expected a number") for n in empty])
    problems.check("the supply table")

    stated = source.find_units(positions["supply"], rows, money=False)
    sizes = to_gwh(source, sizes, np.array(float(WEEK_HOURS)), stated, supply_unit)
    # A unit column speaks of the sizes.
    stated = source.find_units(positions["cost"], [], money=True)
    unit = settle_money_unit(stated, unit, source.place)
    if not table.has("week"):
        return SupplyCurve(sizes, costs, unit)

    steps = defaultdict(list)
    for n, week in enumerate(source.read_counts("week", rows, 1, YEAR + 1)):
        steps[week].append(n)
    if steps.pop(YEAR + 1, None):
        source.remark("week 53 is left out")
    if missing := [week for week in range(1, YEAR + 1) if week not in steps]:
        raise InputError(f"{source.place}: found no supply in week {listing(missing)}")
    shape = (YEAR, max(map(len, steps.values())))
    # A week with fewer steps is padded with empty ones.
    supply, cost = np.zeros(shape), np.full(shape, costs.min())
    for week, found in steps.items():
        supply[week - 1, : len(found)], cost[week - 1, : len(found)] = sizes[found], costs[found]
    return SupplyCurve(supply, cost, unit)


def read_filling_limits(source: TableSource, **options: Any) -> tuple[Floats, Floats]:
    """The lowest and the highest share of the storage, [week]. `options` are `read_table`'s."""
    table = read_table(source, required=("week",), optional=tuple(_NO_LIMITS), **options)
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
