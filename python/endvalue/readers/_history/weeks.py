"""Gathers rows by date into ISO weeks."""

import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue.errors import InputError
from endvalue.readers._history.clock import Change, to_local
from endvalue.readers._history.columns import HistoryTable
from endvalue.readers._history.dates import DAY, HOUR, WEEK, Ints, read_times, to_datetime
from endvalue.readers._table.grid import Problems
from endvalue.size_limits import MAX_CELLS, check_size
from endvalue.weeks import YEAR

_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
# A year that was cut out on one European clock may be stamped on another.
_ZONES_APART = 3 * HOUR


class DatedWeeks(NamedTuple):
    """The weeks that a table spans from Monday to Sunday."""

    labels: list[tuple[int, int]]
    """The ISO year and week."""
    periods: Floats
    """[week, period], with NaN in a gap."""
    gaps: dict[tuple[int, int], str]
    """The first time that a week lacks."""


class DatedRows:
    """Some rows of a table, each of which starts a period of `steps` minutes."""

    def __init__(self, source: HistoryTable, rows: list[int]) -> None:
        self.source, self.rows = source, rows
        times, zone = read_times(source.table, rows), source.options.zone
        self.clock, self._change_at = to_local(times, zone)
        self._zone_is_known = zone is not None or times.offsets is not None
        self.steps = _find_steps(self.clock, source.place)
        # Shorter periods are gathered into hours.
        self.period = max(int(self.steps.max()), HOUR)
        late = np.flatnonzero(self.clock % DAY > DAY // 2)
        if self.period >= DAY and len(late) and zone is None and times.offsets is not None:
            raise InputError(
                f"{self._place(late[0])}: {_show(self.clock[late[0]])} may be the next day's "
                "midnight on the market's clock; name that clock with timezone= (--timezone), "
                "such as Europe/Oslo, or UTC to take the day as written"
            )
        self._refuse_repeats()
        weekday = int(self.clock.min()) % WEEK // DAY
        if self.period == WEEK and weekday:
            source.remark(f"each {_WEEKDAYS[weekday]} stands for its week from Monday to Sunday")

    def gather(self, figures: Floats, *, add: bool) -> DatedWeeks:
        """The sum of each period's figures, or else their mean. They are [row, part of the row]."""
        each_week, first_week = WEEK // self.period, int(self.clock.min()) // WEEK
        weeks = int(self.clock.max()) // WEEK - first_week + 1
        cells = weeks * each_week * figures.shape[1]
        check_size(
            f"{self.source.place}: periods from the first date to the last", cells, MAX_CELLS
        )
        slots = (self.clock - first_week * WEEK) // self.period
        minutes = np.bincount(slots, self.steps, minlength=weeks * each_week)
        periods = np.zeros((len(minutes), figures.shape[1]))
        np.add.at(periods, slots, figures)
        if not add:
            periods /= np.maximum(np.bincount(slots, minlength=len(minutes)), 1)[:, None]

        first, last = int(slots.min()), int(slots.max())
        changes = 0
        for slot in np.flatnonzero(minutes != self.period).tolist():
            start = first_week * WEEK + slot * self.period
            change = self._clock_change(start) if first <= slot <= last else None
            if change == "skipped" and minutes[slot] == 0:
                periods[slot] = 0.0 if add else periods[slot - 1]
                changes += 1
            elif change == "repeated" and minutes[slot] == 2 * HOUR:
                changes += 1
            elif minutes[slot] < self.period:
                periods[slot] = np.nan
            else:
                row = np.flatnonzero(slots == slot)[1]
                raise InputError(
                    f"{self._place(row)}: {_show(self.clock[row])} lies less than the table's "
                    f"step, {_describe_step(self.steps[row])}, from another row"
                )
        if changes and not self._zone_is_known:
            self.source.remark(f"{changes} missing or repeated hours fit European summer time")
        # A first or last hour that lacks some of its rows is no gap.
        first, last = first + (minutes[first] < self.period), last - (minutes[last] < self.period)
        by_week = periods.reshape(weeks, each_week, -1)
        return self._keep_whole_weeks(by_week, first_week, int(first), int(last))

    def _keep_whole_weeks(
        self, by_week: Floats, first_week: int, first: int, last: int
    ) -> DatedWeeks:
        """`by_week` is [week, period, part], and the table covers periods `first` to `last`."""
        labels, kept, gaps = [], [], {}
        for n, periods in enumerate(by_week):
            monday = (first_week + n) * WEEK
            year, week, _ = to_datetime(monday).isocalendar()
            slots = n * len(periods) + np.arange(len(periods))
            inside = (slots >= first) & (slots <= last)
            if not inside.all():
                outside = monday + self.period * np.flatnonzero(~inside)
                if not _lie_beyond_year(outside, self.period, year, week):
                    continue
                _fill_from_other_days(periods, inside)
                share = f"{1 - inside.mean():.0%}"
                self.source.remark(
                    f"week {week} of {year} reaches outside the table; that part, {share}, is "
                    "taken to be like the week's other days"
                )
            missing = np.flatnonzero(np.isnan(periods).any(axis=1) & inside)
            if len(missing):
                gaps[year, week] = _show(monday + missing[0] * self.period) + self._zone_advice()
            labels.append((year, week))
            kept.append(n)
        return DatedWeeks(labels, by_week[kept].reshape(len(kept), by_week[0].size), gaps)

    def _clock_change(self, minutes: int) -> Change:
        return self._change_at(minutes) if self.period == HOUR else None

    def _refuse_repeats(self) -> None:
        order = np.argsort(self.clock, kind="stable")
        faults = []
        for n in np.flatnonzero(np.diff(self.clock[order]) == 0).tolist():
            earlier, row = order[n], order[n + 1]
            if self._clock_change(self.clock[row]) != "repeated":
                other = self.source.table.line(self.rows[earlier])
                fault = f"{_show(self.clock[row])} is also on {other}{self._zone_advice()}"
                faults.append(f"{self._place(row)}: {fault}")
        Problems(faults).check("the dates")

    def _zone_advice(self) -> str:
        if self._zone_is_known or self.period != HOUR:
            return ""
        return " (if the clock was changed then, name it with timezone=, --timezone)"

    def _place(self, row: int) -> str:
        return self.source.table.place(self.rows[row])


def _find_steps(clock: Ints, place: str) -> Ints:
    """Each row's length in minutes. Hours may give way to shorter periods once, as markets' did."""
    starts = np.unique(clock)
    if len(starts) < 2:
        raise InputError(f"{place}: found one date; expected a row for each hour, day or week")
    distances = np.diff(starts)
    step = _most_common(distances)
    steps = np.full(len(clock), step)
    if step <= HOUR and (short := np.flatnonzero(distances < HOUR)).size:
        step = _most_common(distances[short])
        steps[:] = step
        if HOUR in distances[: short[0]]:
            steps[clock < starts[short[0]] // HOUR * HOUR] = HOUR
    if not (HOUR % step == 0 or (step % HOUR == 0 and DAY % step == 0) or step == WEEK):
        raise InputError(
            f"{place}: the rows lie {_describe_step(step)} apart; expected one for each hour, day "
            "or week"
        )
    return steps


def _most_common(values: Ints) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def _lie_beyond_year(times: Ints, period: int, year: int, week: int) -> bool:
    """Whether a table of the calendar year would lack these periods of ISO week 1 or 52."""
    monday = int(times[0]) // WEEK * WEEK
    if week == 1:
        new_year = (datetime.date(year, 1, 1).toordinal() - 1) * DAY
        return bool(times[-1] + period <= max(new_year, monday) + _ZONES_APART)
    year_end = datetime.date(year, 12, 31).toordinal() * DAY
    return week == YEAR and bool(times[0] >= min(year_end, monday + WEEK) - _ZONES_APART)


def _fill_from_other_days(periods: Floats, inside: NDArray[np.bool_]) -> None:
    """Give each period outside the table the mean of the same time on the week's other days."""
    time_of_day = np.arange(len(periods)) % (len(periods) // 7)
    for slot in np.flatnonzero(~inside):
        periods[slot] = periods[inside & (time_of_day == time_of_day[slot])].mean(axis=0)


def _describe_step(minutes: int) -> str:
    if minutes >= DAY:
        return f"{minutes / DAY:g} day(s)"
    return f"{minutes / HOUR:g} hour(s)" if minutes >= HOUR else f"{minutes} minutes"


def _show(minutes: int) -> str:
    return to_datetime(minutes).isoformat(" ", "minutes").removesuffix(" 00:00")
