"""Weekly limits from a table of points, laid over reservoirs from any source."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from endvalue._base.file_records import FileRecord
from endvalue._base.names import NameIndex, suggest
from endvalue._inputs.reservoir_checks import repeat_weeks
from endvalue._tables.grid import Grid
from endvalue._tables.headers import describe_missing
from endvalue._tables.table import CheckedColumns, Table
from endvalue.errors import InputError, listing
from endvalue.readers._study.volume_units import read_volumes, warn_of_units
from endvalue.reservoirs import Reservoirs
from endvalue.size_limits import MAX_CELLS, MAX_WEEK, check_size
from endvalue.weeks import WEEK_53, YEAR, weekly_limit, year_around

REQUIRED = ("name", "week")
OPTIONAL = ("min_volume", "max_limit", "area")
_MOST_SUGGESTIONS = 20


def with_limits(
    reservoirs: Reservoirs, grid: Grid, decimal: str | None, files: Sequence[FileRecord]
) -> Reservoirs:
    """The reservoirs with the tighter of their own limits and the table's, week by week."""
    table = Table(grid, REQUIRED, OPTIONAL, decimal, index_as="name")
    columns = CheckedColumns(table)
    if not (table.has("min_volume") or table.has("max_limit")):
        missing = describe_missing(["min_volume", "max_limit"], table.own_headings, any_of=True)
        columns.problems.append(f"{table.header_place}: {missing}")
    owners = _find_owners(columns, reservoirs)
    before = len(columns.problems)
    weeks = columns.counts("week", MAX_WEEK).tolist()
    if len(columns.problems) > before:
        owners = [None] * len(table)
    # A row without a reservoir is refused below, whichever figures it gets here.
    positions = [owner or 0 for owner in owners]
    equivalent, max_volume = (
        reservoirs.energy_equivalent[positions],
        reservoirs.max_volume[positions],
    )
    volumes = {
        column: read_volumes(columns, column, equivalent, max_volume)
        for column in ("min_volume", "max_limit")
    }
    minimums = _gather_points(columns, "min_volume", volumes["min_volume"].tolist(), owners, weeks)
    maximums = _gather_points(columns, "max_limit", volumes["max_limit"].tolist(), owners, weeks)
    curves = [*minimums.values(), *maximums.values()]
    last = max((points[-1][0] for points in curves), default=1)
    if last == WEEK_53:
        fault = (
            f"week {last} would start a second year, with the limit held through all of it; a "
            f"year has {YEAR} weeks, so leave this week out or go on to a later one"
        )
        columns.problems += table.describe("week", [(weeks.index(last), fault)])
    columns.problems.check("the limits")
    warn_of_units(table, {"max_volume": max_volume, **volumes})

    cycle = year_around(last)[-1]
    own_lower, own_upper = np.atleast_2d(reservoirs.min_volume, reservoirs.max_limit)
    rows = math.lcm(cycle, len(own_lower), len(own_upper))
    check_size(f"{table.source}: weeks × reservoirs", rows * len(reservoirs), MAX_CELLS // 3)
    lower, upper = repeat_weeks(own_lower, rows), repeat_weeks(own_upper, rows)
    for points_of, limits, tighter in ((minimums, lower, np.fmax), (maximums, upper, np.fmin)):
        for owner, points in points_of.items():
            limit = np.tile(weekly_limit(points, cycle), rows // cycle)
            limits[:, owner] = tighter(limits[:, owner], limit)
    try:
        return reservoirs.replace(
            min_volume=lower, max_limit=upper, files=[*reservoirs.files, *files]
        )
    except InputError as error:
        problems = [f"{table.source}: {problem}" for problem in error.problems]
        raise InputError("cannot use the limits", problems) from None


def _find_owners(columns: CheckedColumns, reservoirs: Reservoirs) -> list[int | None]:
    """Each row's reservoir, or None for a row that has been noted as a problem."""
    index = NameIndex(reservoirs.names, reservoirs.area)
    keys = list(zip(columns.texts("area"), columns.texts("name", required=True), strict=True))
    owners: dict[tuple[str, str], int | None] = {}
    for row, (area, name) in enumerate(keys):
        if (area, name) in owners:
            continue
        found, anywhere = index.find((area, name)), index.find(name)
        owners[area, name] = found[0] if len(found) == 1 else None
        if len(found) == 1 or not name:
            continue
        areas = listing([reservoirs.area[n] for n in anywhere])
        if found:
            fault = (
                f"{name!r} fits {len(found)} reservoirs, in {areas}; give its area and exact name"
            )
        elif anywhere:
            fault = f"no reservoir {name!r} in area {area!r}; it lies in area {areas}"
        else:
            fault = f"no reservoir {name!r}"
            if len(columns.problems) < _MOST_SUGGESTIONS:
                fault += suggest(name, reservoirs.names)
        columns.problems += columns.table.describe("name", [(row, fault)])
    return [owners[key] for key in keys]


def _gather_points(
    columns: CheckedColumns,
    column: str,
    volumes: list[float],
    owners: list[int | None],
    weeks: list[int],
) -> dict[int, list[tuple[int, float]]]:
    """Each reservoir's (week, Mm³) points, in week order."""
    rows: defaultdict[int, dict[int, int]] = defaultdict(dict)
    for row, (owner, week, volume) in enumerate(zip(owners, weeks, volumes, strict=True)):
        if owner is not None and not math.isnan(volume):
            first = rows[owner].setdefault(week, row)
            if volumes[first] != volume:
                other = f"{volumes[first]:.12g} on {columns.table.line(first)}"
                fault = f"week {week} has {volume:.12g} here and {other}; keep one"
                columns.problems += columns.table.describe(column, [(row, fault)])
    return {
        owner: [(week, volumes[row]) for week, row in sorted(by_week.items())]
        for owner, by_week in rows.items()
    }
