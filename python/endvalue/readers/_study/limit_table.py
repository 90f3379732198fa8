"""Weekly limits from a table of points, laid over reservoirs from any source."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.file_records import FileRecord
from endvalue._base.names import NameIndex, suggest
from endvalue._inputs.reservoir_checks import repeat_weeks
from endvalue._tables.headers import describe_missing, ignoring_advice, rename_advice
from endvalue._tables.problems import Problems
from endvalue._tables.table import CheckedColumns, Table
from endvalue.errors import InputError, InputWarning, listing, warn
from endvalue.readers._study.volume_units import read_volumes, warn_of_units
from endvalue.reservoirs import Reservoirs
from endvalue.size_limits import MAX_CELLS, MAX_WEEK, check_size
from endvalue.weeks import WEEK_53, YEAR, serial_week, weekly_limit, year_around

REQUIRED = ("name", "week")
OPTIONAL = ("min_volume", "max_limit", "area")
_MOST_SUGGESTIONS = 20
# A table that starts in such a week may write week 18 of 2026 as 2618.
_WITH_YEAR = range(1001, 10_000)
_YEAR_NUMBER = re.compile(r"(19|20)?[0-9]{1,2}")


def with_limits(reservoirs: Reservoirs, table: Table, files: Sequence[FileRecord]) -> Reservoirs:
    """The reservoirs with the tighter of their own limits and the table's, week by week."""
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
    if table.has("year") and not table.is_confirmed(table.columns["year"].position):
        _check_years(columns, volumes, owners, weeks)
    minimums = _gather_points(columns, "min_volume", volumes["min_volume"].tolist(), owners, weeks)
    maximums = _gather_points(columns, "max_limit", volumes["max_limit"].tolist(), owners, weeks)
    curves = [*minimums.items(), *maximums.items()]
    last = max((points[-1][0] for _, points in curves), default=1)
    _check_week_53(columns, curves, last, owners, weeks)
    columns.problems.check("the limits")
    warn_of_units(table, {"max_volume": max_volume, **volumes})
    _warn_of_year_in_week(table, min(weeks))

    is_empty = np.isnan(list(volumes.values())).all(axis=0)
    if is_empty.any():
        lines = [table.line(row) for row in np.flatnonzero(is_empty).tolist()]
        table.remark(f"left out, with no figure: {listing(lines)}")
    # Elsewhere, an empty cell only means that the row is there for the other limit.
    counts = Counter(owners)
    may_mean_none = is_empty | np.array([counts[owner] >= YEAR for owner in owners])
    for column, points_of, free in (
        ("min_volume", minimums, 0 * max_volume),
        ("max_limit", maximums, max_volume),
    ):
        blank = np.flatnonzero(may_mean_none & np.isnan(volumes[column])).tolist()
        held = {n: points_of[owner] for n in blank if (owner := owners[n]) in points_of}
        limited = [n for n, x in held.items() if np.interp(weeks[n], *np.transpose(x)) != free[n]]
        _warn_of_blanks(table, column, limited)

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


def _check_week_53(
    columns: CheckedColumns,
    curves: Sequence[tuple[int, Sequence[tuple[int, float]]]],
    last: int,
    owners: Sequence[int | None],
    weeks: Sequence[int],
) -> None:
    """Refuse each reservoir's curve that ends in week 53. `last` is the table's last week."""
    # A limit that never changes loses nothing in a second year that the table has anyway.
    cut_off = {
        owner
        for owner, points in curves
        if points[-1][0] == WEEK_53 and (last == WEEK_53 or len({x for _, x in points}) > 1)
    }
    fault = (
        f"week {WEEK_53} would start a second year, with the limit held through all of it; a "
        f"year has {YEAR} weeks, so leave this week out or go on to a later one"
    )
    rows = [n for n, week in enumerate(weeks) if week == WEEK_53 and owners[n] in cut_off]
    columns.problems += columns.table.describe_rows("week", rows, lambda _: fault)


def _warn_of_year_in_week(table: Table, first: int) -> None:
    if first in _WITH_YEAR and not table.is_confirmed(table.columns["week"].position):
        doubt = f"the first week is {first}, counted from the study's start; is a year in it?"
        advice = rename_advice(table.heading("week"), table.heading("week"))
        warn(InputWarning(f"{table.header_place}: {doubt} If not, confirm it ({advice})"))


def _warn_of_blanks(table: Table, column: str, rows: list[int]) -> None:
    if rows and not table.is_confirmed(table.columns[column].position):
        heading = table.heading(column)
        warn(
            InputWarning(
                f"{table.place(rows[0])}: {column} is empty in {len(rows)} row(s), but the limit "
                "of the weeks around them holds there too. For no limit, write 0 or the full "
                f"volume; else confirm it ({rename_advice(heading, heading)})"
            )
        )


def _check_years(
    columns: CheckedColumns,
    volumes: Mapping[str, Floats],
    owners: list[int | None],
    weeks: list[int],
) -> None:
    """Reservoirs do not know the study's first year, so a column of years can place no limit."""
    table, years = columns.table, columns.texts("year")
    advice = (
        f"To place a limit, count its weeks on from the study's first year, so that week 10 of "
        f"the second is {YEAR + 10}. If the years do not matter, "
        f"{ignoring_advice(table.heading('year'))}"
    )
    curves: defaultdict[tuple[str, int], dict[str, set[tuple[int, float]]]] = defaultdict(dict)
    for column, figures in volumes.items():
        for owner, year, week, volume in zip(owners, years, weeks, figures.tolist(), strict=True):
            if owner is not None and not math.isnan(volume):
                curves[column, owner].setdefault(year, set()).add((week, volume))
    differing = {owner for (_, owner), by_year in curves.items() if _differs_by_year(by_year)}
    fault = f"this reservoir's limit differs by year, which is not read. {advice}"
    faults = table.describe_rows("year", sorted(map(owners.index, differing)), lambda _: fault)
    Problems(faults).check("the limits")
    count = len(set(years))
    is_yearly = count > 1 and all(len(x) == count and _are_alike(x) for x in curves.values())
    if any(years) and not is_yearly and not columns.problems:
        warn(
            InputWarning(
                f"{table.header_place}: the column {table.heading('year')!r} is ignored, so a "
                f"limit in weeks 1 to {YEAR} holds in every year. {advice}"
            )
        )


def _are_alike(by_year: Mapping[str, set[tuple[int, float]]]) -> bool:
    return len(set(map(frozenset, by_year.values()))) == 1


def _differs_by_year(by_year: Mapping[str, set[tuple[int, float]]]) -> bool:
    """Whether the points give another limit between the first and the last without their years."""
    points = sorted(set().union(*by_year.values()))
    counts_on = points[-1][0] > WEEK_53
    if counts_on or _are_alike(by_year) or not all(map(_YEAR_NUMBER.fullmatch, by_year)):
        return False
    dated = [(serial_week(int(year), week), x) for year, own in by_year.items() for week, x in own]
    serials, volumes = zip(*sorted(dated), strict=True)
    span = np.arange(serials[0], serials[-1] + 1)
    yearly = weekly_limit(points, YEAR).take(span, mode="wrap")
    return not np.allclose(np.interp(span, serials, volumes), yearly)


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
