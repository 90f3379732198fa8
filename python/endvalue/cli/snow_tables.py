"""Reads the tables of --snow and --snow-curve, which give an area's snow level in each week."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from endvalue._base.arrays import Floats, blend
from endvalue._base.names import matching_names
from endvalue.cli.console import tell
from endvalue.cli.parameters import Given, call_with
from endvalue.cli.reading import Reading
from endvalue.errors import InputError, InputWarning, listing, warn
from endvalue.size_limits import MAX_WEEK
from endvalue.snow import snow_level
from endvalue.weeks import (
    WEEK_53,
    YEAR,
    name_week,
    row_of,
    runs_in,
    serial_week,
    weeks_in_iso_year,
    whole_weeks,
)

# These are shares of the most snow that the curve has in any week.
_TOO_MUCH, _DEEP, _NEXT_TO_NONE = 2, 0.25, 0.01
# One curve for all the year does not tell when it is winter, so these weeks stand for that.
_WINTER = range(1, 17)
_ANY_WEEK = -1


class Snow(NamedTuple):
    """One area's snow, and what its levels stand for."""

    area: str
    path: Path
    gwh: dict[int, float]
    """By study week."""
    curve_path: Path
    curves: dict[int, Floats]
    """The GWh of each level, by week or for `_ANY_WEEK`."""
    files: list[Any]
    checks_scale: bool

    def levels(self, weeks: Sequence[float]) -> Floats:
        """[week]. A moment within a week blends the snow of two weeks, and their curves."""
        needed = whole_weeks(weeks)
        rows = {week: self._row(int(week), name_week(week, needed)) for week in needed}
        found = [blend(rows[math.floor(x)], rows[math.ceil(x)], x % 1) for x in weeks]
        levels = np.array([snow_level(row[0], row[1:]) for row in found])
        if self.checks_scale:
            self._warn_of_scale(rows)
        span = " to ".join(dict.fromkeys(f"{x:.3g}" for x in (levels.min(), levels.max())))
        tell(f"note: {self.area or 'the area'}: snow level {span}, from {self.path}")
        return levels

    def _row(self, week: int, named: str) -> Floats:
        """The week's snow, and then its curve."""
        whose = f" of {self.area}" if self.area else ""
        if week not in self.gwh:
            raise InputError(
                f"{self.path} has no snow{whose} for {named}. Give every week that is asked for, "
                "and a forecast for the coming ones. Weeks count on from the study's first year"
            )
        if (curve := self._curve(week)) is None:
            raise InputError(f"{self.curve_path} has no curve{whose} for {named}")
        return np.append(self.gwh[week], curve)

    def _curve(self, week: int) -> Floats | None:
        choices = [_ANY_WEEK, week] + ([row_of(week) + 1] if max(self.curves) <= YEAR else [])
        return next((self.curves[choice] for choice in choices if choice in self.curves), None)

    def _warn_of_scale(self, rows: dict[float, Floats]) -> None:
        """A level is held at the curve's end, where a wrong figure would go unseen."""
        if doubtful := self._doubtful_weeks().intersection(rows):
            week = min(doubtful)
            gwh, *curve = rows[week]
            warn(
                InputWarning(
                    f"{self.path}: the snow of {self.area or 'the area'} is {gwh:g} GWh in week "
                    f"{week}, where its levels in {self.curve_path} stand for {curve[0]:g} "
                    f"to {curve[-1]:g}. Correct it, state any other unit in the heading, as in "
                    "'snow (TWh)', or accept it with --no-check-units (check_units = false)"
                )
            )

    def _doubtful_weeks(self) -> set[int]:
        """Those whose snow looks like a figure in another unit, or like a 0 for no data."""
        most = max(curve[-1] for curve in self.curves.values())
        doubtful = {week for week, gwh in self.gwh.items() if gwh > _TOO_MUCH * most}
        bare = sorted(week for week, gwh in self.gwh.items() if gwh < _NEXT_TO_NONE * most)
        for run in runs_in(bare):
            # Snow comes and goes by degrees, so deep snow never lies next to bare ground.
            beside = max(self.gwh.get(run.start - 1, 0), self.gwh.get(run.stop, 0))
            has_no_winter = len(bare) == len(self.gwh) and any(
                self._is_winter(x, most) for x in run
            )
            if beside > _DEEP * most or has_no_winter:
                doubtful.update(run)
        return doubtful

    def _is_winter(self, week: int, most: float) -> bool:
        if _ANY_WEEK in self.curves:
            return row_of(week) + 1 in _WINTER
        curve = self._curve(week)
        return curve is not None and bool(np.median(curve) > _DEEP * most)


def read_snow(area: str, level_count: int, given: Given) -> Snow | None:
    """None if the area has no table of snow, or no levels to choose among.

    `given` has the area's own section applied.
    """
    settings = given.settings()
    if "snow" not in settings:
        return None
    if "snow_level" in settings:
        raise InputError("found both --snow and --snow-level; give one")
    path, curve_path = settings["snow"], settings.get("snow_curve")
    if level_count == 1:
        tell(f"note: {area or 'the area'} has no snow levels, so {path} plays no part there")
        return None
    if curve_path is None:
        raise InputError(
            "--snow needs --snow-curve, a table of the snow that each level stands for"
        )
    reading = call_with(Reading, given)
    gwh = _read_gwh(_AreaRows(reading, path, area, "week", "year"), settings.get("first_year"))
    curves = _read_curves(_AreaRows(reading, curve_path, area, "snow_level", "week"), level_count)
    files = [reading.open(path).record("snow"), reading.open(curve_path).record("snow_curve")]
    return Snow(area, path, gwh, curve_path, curves, files, settings.get("check_units", True))


class _AreaRows:
    """One area's rows of a table that has the columns `snow` and `key`, and perhaps `other_key`."""

    def __init__(self, reading: Reading, path: Path, area: str, key: str, other_key: str) -> None:
        # A run on EMPS's own files starts sooner without this module.
        from endvalue._tables.table import CheckedColumns

        self.table = table = reading.read_table(path, (key, "snow"), (other_key, "area"))
        columns = CheckedColumns(table)
        areas = columns.areas()
        self.keys = {name: columns.counts(name, MAX_WEEK).tolist() for name in (key, other_key)}
        self.gwh: list[float] = columns.figures("snow", "GWh").tolist()
        columns.problems.check("the snow")
        if "%" in table.notes and not table.stated_unit("snow"):
            raise InputError(f"{path}: the title mentions %; give the snow in GWh, as 'snow (GWh)'")
        names = list(dict.fromkeys(areas))
        own = matching_names(area, names) if area and any(names) else names
        if len(own) != 1:
            wanted = f"the area {area!r}" if area else "one area, as the reservoirs name none"
            raise InputError(f"{path}: expected rows for {wanted}; found {listing(names, 30)}")
        # A row with no figure yet is as good as none.
        self._rows = [n for n, x in enumerate(areas) if x == own[0] and not math.isnan(self.gwh[n])]
        if not self._rows:
            raise InputError(f"{path}: found no figures of snow for {area or 'the area'}")

    def by_key(self) -> dict[tuple[int, ...], int]:
        """The row of each pair of keys. A key that the table lacks is 0."""
        rows: dict[tuple[int, ...], int] = {}
        for row in self._rows:
            first = rows.setdefault(tuple(column[row] for column in self.keys.values()), row)
            if first != row:
                same = " and ".join(filter(self.table.has, self.keys))
                fault = f"this row has the same {same} as {self.table.line(first)}; keep one"
                raise InputError(self.table.fault(row, fault))
        return rows


def _read_gwh(found: _AreaRows, first_year: int | None) -> dict[int, float]:
    table = found.table
    if not table.has("year"):
        return {week: found.gwh[row] for (week, _), row in found.by_key().items()}
    if first_year is None:
        raise InputError(f"{table.source} has years, so give the study's first (--first-year)")
    gwh = {}
    # The study's year ends with any week 53, so that comes last and replaces week 52.
    for (week, year), row in sorted(found.by_key().items()):
        if not 1 <= week <= weeks_in_iso_year(year):
            raise InputError(table.fault(row, f"the year {year} has no ISO week {week}"))
        gwh[serial_week(year, min(week, YEAR)) - serial_week(first_year, 0)] = found.gwh[row]
    return gwh


def _read_curves(found: _AreaRows, level_count: int) -> dict[int, Floats]:
    table = found.table
    by_week: dict[int, dict[int, int]] = {}
    for (level, week), row in sorted(found.by_key().items()):
        by_week.setdefault(week if table.has("week") else _ANY_WEEK, {})[level] = row
    if max(by_week) == WEEK_53:
        raise InputError(
            f"{table.source} ends in week 53, which is week 1 of the study's second year; leave "
            "out an ISO week 53, so that the curve repeats"
        )
    curves = {}
    for week, rows in by_week.items():
        if list(rows) != list(range(level_count)):
            when = "" if week == _ANY_WEEK else f" in week {week}"
            raise InputError(
                f"{table.source}: found the snow levels {listing(list(rows))}{when}, but the water "
                f"values have {level_count}, from 0 to {level_count - 1}"
            )
        curves[week] = np.array([found.gwh[row] for row in rows.values()])
        if len(falls := np.flatnonzero(np.diff(curves[week]) < 0)):
            level = int(falls[0]) + 1
            fault = f"level {level} stands for less snow than level {level - 1}"
            raise InputError(table.fault(rows[level], fault))
    return curves
