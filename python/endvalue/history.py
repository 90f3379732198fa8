"""An area's past in weeks: its inflow, its market, and how it was run."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.doubts import Doubt, merge_doubts
from endvalue._base.file_records import FileRecord
from endvalue.errors import InputError
from endvalue.weeks import (
    WEEK_53,
    WEEK_53_LATER,
    YEAR,
    check_years,
    describe_years,
    serial_week,
    year_and_week,
)

# The number of axes that each array has when its first one runs over the years.
_AXES_BY_YEAR = {
    "inflow": 2,
    "unregulated": 2,
    "prices": 3,
    "demand": 2,
    "stored": 2,
    "filling": 2,
    "production": 2,
    "storage": 2,
    "stored_before": 1,
}
_EDITED = 0.01
"""A year's figures count as edited if their mean size has moved by more than this share."""


class RecentWeeks(NamedTuple):
    """The inflow or the mean prices that set today's levels, up to their own last week."""

    figures: Floats
    """[week]: weeks in a row, with any week 53 among them."""
    ends: Floats
    """The serial week of each. A week 53 has that of week 52, plus `WEEK_53_LATER`."""
    cut_short: str = ""
    """Why the table's later weeks are left out, if they are."""
    is_outdated: bool = False
    """Whether the user has changed the history's whole years, and not these weeks."""

    @property
    def last(self) -> int:
        return int(np.floor(self.ends[-1]))

    def describe_end(self) -> str:
        year, week = year_and_week(self.last)
        return f"week {week if self.ends[-1] == self.last else WEEK_53} of {year}"


class AsRead(NamedTuple):
    """A series as it was read, and what the history's fields held then, so that edits show."""

    weeks: RecentWeeks
    last: int
    recent: Floats
    year_sizes: Mapping[int, float]


def sizes_of_years(years: tuple[int, ...], figures: Floats | None) -> dict[int, float]:
    """The mean size of each year's figures. Those that serve every year give none."""
    if figures is None or np.ndim(figures) < 2 or len(figures) != len(years):
        return {}
    return {year: float(np.abs(own).mean()) for year, own in zip(years, figures, strict=True)}


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class History:
    """An area's inflow, market and operation in the same whole years, from `read_history`.

    Give it whole to `fit_water_values` or `calibrate_water_values`, or as `recent=` to set today's
    levels. What was not read is None.

    Attributes:
        years: The whole years, rising. A short history, such as the last 13 weeks, has none.
        inflow: GWh, [year, week]. With `stored` and `production`, it is what their balance implies.
        unregulated: GWh that cannot be stored, on top of `inflow`: [year, week] or [week].
        prices: In `unit`: [year, week, block]. Prices that serve every year are [week], or
            [1, week, block] if they have blocks.
        demand: GWh: [year, week], or [week] for a table of one year.
        supply: The GWh a week in each step of a supply curve: [step] or [week, step].
        cost: The cost of each step, in `unit`.
        unit: Of the prices or costs, as stated or given; None if unknown.
        last_year: The year of `last_week`. It may be a part year after `years`.
        last_week: The latest week that both inflow and prices have. As `recent=`, each of the two
            counts up to its own last week, and a week 53 counts too.
        recent_inflow: GWh in the weeks that end with `last_week`, [week].
        recent_prices: The mean prices of the same weeks. If you change `inflow` or `prices`, change
            these two along.
        remarks: What the reader left out or filled in.
        area: The area that was chosen, or that the table names.
        files: The name and SHA-256 of each file, and the options that it was read with.
        stored: GWh in the reservoirs at the end of each week, [year, week].
        filling: The same as a share of the storage. If the table has no storage, only one of
            `stored` and `filling` is known.
        production: GWh, [year, week]. With `stored` and `inflow`, it is what their balance implies.
        storage: GWh that the reservoirs can hold, [year, week], if the table gives it.
        stored_before: GWh just before each year's first week, [year]; NaN where it is unknown.
    """

    years: tuple[int, ...]
    inflow: Floats | None
    unregulated: Floats | None
    prices: Floats | None
    demand: Floats | None
    supply: Floats | None
    cost: Floats | None
    unit: str | None
    last_year: int
    last_week: int
    recent_inflow: Floats | None
    recent_prices: Floats | None
    remarks: tuple[str, ...]
    area: str | None = None
    files: tuple[FileRecord, ...] = ()
    stored: Floats | None = None
    filling: Floats | None = None
    production: Floats | None = None
    storage: Floats | None = None
    stored_before: Floats | None = None
    _as_read: Mapping[str, AsRead] | None = None
    _doubts: tuple[Doubt, ...] = ()

    # A bare `history.inflow` is traced back to its history through these, for a released route.
    _living: ClassVar[WeakValueDictionary[int, History]] = WeakValueDictionary()
    # The array may outlive its history, so the memory of those that lack a part is noted too.
    _beside_unregulated: ClassVar[WeakValueDictionary[int, Floats]] = WeakValueDictionary()

    def __post_init__(self) -> None:
        self._living[id(self)] = self
        if isinstance(self.inflow, np.ndarray) and np.any(np.asarray(self.unregulated)):
            memory = self.inflow.base if isinstance(self.inflow.base, np.ndarray) else self.inflow
            self._beside_unregulated[id(memory)] = memory

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()

    def _add_doubts(self, doubts: Iterable[Doubt]) -> None:
        self.__dict__["_doubts"] = tuple(merge_doubts(self._doubts, doubts))

    def __repr__(self) -> str:
        parts = [describe_years(self.years)]
        if self.years and self.inflow is not None:
            parts.append(f"{self.inflow.mean() * YEAR:,.1f} GWh of inflow a year")
        parts.append(f"up to {self._describe_end()}")
        title = f"History of {self.area}" if self.area else "History"
        return "\n  ".join([f"<{title}: {', '.join(parts)}", *self.remarks]) + ">"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        """The inflow, so that a history can stand for it and bring its years along."""
        if self.inflow is None:
            raise InputError("this history has no inflow")
        if self.unregulated is not None:
            raise InputError(
                "this history has unregulated inflow too, which an array would lose; give the "
                "history itself to fit_water_values"
            )
        return np.array(self.inflow, dtype=dtype)

    def select(self, years: Iterable[int]) -> History:
        """Some of the years, such as those to fit on. The recent weeks stay as they are.

        Args:
            years: Their numbers, such as `range(1991, 2011)`.

        Raises:
            InputError: If the history lacks one of them.
        """
        chosen = check_years(years)
        if lacking := set(chosen) - set(self.years):
            raise InputError(
                f"cannot use {describe_years(lacking)}: the history has "
                f"{describe_years(self.years)}"
            )
        positions = [self.years.index(year) for year in chosen]
        arrays = {}
        for name, axes in _AXES_BY_YEAR.items():
            array = getattr(self, name)
            if array is not None and array.ndim == axes and len(array) == len(self.years):
                arrays[name] = array[positions]
        return dataclasses.replace(self, years=chosen, **arrays)

    def _recent_weeks(self, name: str) -> RecentWeeks | None:
        """Those of the "inflow" or the "prices". Fields that the user has changed go first."""
        recent, last = getattr(self, f"recent_{name}"), serial_week(self.last_year, self.last_week)
        if recent is None or not len(recent):
            return None
        read = (self._as_read or {}).get(name)
        weeks = RecentWeeks(np.asarray(recent), last + np.arange(1.0 - len(recent), 1))
        if read is None or read.last != last:
            return weeks
        if not np.array_equal(read.recent, recent):
            why = f"history.recent_{name} has been changed, and lacks the table's later weeks"
            return weeks._replace(cut_short=why if (read.weeks.ends >= last + 1).any() else "")
        # Only the last year tells of today's scale. Earlier ones may be put in today's money.
        for year, size in list(sizes_of_years(self.years, getattr(self, name)).items())[-1:]:
            if not math.isclose(size, read.year_sizes.get(year, size), rel_tol=_EDITED):
                return read.weeks._replace(is_outdated=True)
        return read.weeks if len(read.weeks.ends) else None

    def _until(self, year: int, week: int) -> History:
        """The history as it was known at the end of an ISO week, which may be week 53."""
        end = serial_week(year, min(week, YEAR)) + (WEEK_53_LATER if week > YEAR else 0)
        last, known = serial_week(self.last_year, self.last_week), {}
        for name in ("inflow", "prices"):
            if weeks := self._recent_weeks(name):
                ends = weeks.ends[weeks.ends <= end]
                # The moment is known to follow any last week 53, so that counts from week 52.
                ends[-1:] = np.floor(ends[-1:])
                weeks = weeks._replace(figures=weeks.figures[: len(ends)], ends=ends)
                known[name] = AsRead(weeks, last, getattr(self, f"recent_{name}"), {})
        if known and not any(len(own.weeks.ends) for own in known.values()):
            raise InputError(f"the recent history has no week up to week {week} of {year}")
        return dataclasses.replace(self, _as_read=known)

    def _describe_end(self) -> str:
        """Such as "week 30 of 2026", for each series if they differ."""
        found = {name: self._recent_weeks(name) for name in ("inflow", "prices")}
        ends = {name: own.describe_end() for name, own in found.items() if own}
        if len(set(ends.values())) > 1:
            return " and ".join(f"{end} for the {name}" for name, end in ends.items())
        return next(iter(ends.values()), f"week {self.last_week} of {self.last_year}")

    def so_far(self) -> dict[str, Any]:
        """The arguments with which `FittedModel.levels` gives the levels of the last week."""
        recent = self.recent_prices if self.recent_inflow is None else self.recent_inflow
        return {
            "week": self.last_week,
            "inflow": self.recent_inflow,
            "prices": self.recent_prices,
            "first_week": self.last_week - (1 if recent is None else len(recent)) + 1,
        }
