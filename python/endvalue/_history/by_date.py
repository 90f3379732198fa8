"""Gathers the rows of tables by date into ISO weeks."""

import datetime
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue._history.areas import words_in
from endvalue._history.clock import DAY, HOUR, WEEK, Clock, Ints, to_datetime, to_local
from endvalue._history.joined import Joined, Part, join, refuse_repeats
from endvalue._history.request import USE_A_DATAFRAME
from endvalue._history.series import MOST_WEEKS_IN_A_ROW, GatheredWeeks
from endvalue._history.table import HistoryTable
from endvalue._tables.headers import rename_advice
from endvalue.errors import InputError, InputWarning, warn
from endvalue.size_limits import MAX_CELLS, check_size
from endvalue.weeks import YEAR, iso_weeks

_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_THURSDAY = _WEEKDAYS.index("Thursday")
_STARTS = {"start", "starting", "beginning", "commencing", "from", "fra", "från"}
_ENDS = {"end", "ending", "ended", "to", "til", "till"}
# A year that was cut out on one European clock may be stamped on another.
_ZONES_APART = 3 * HOUR
# A clock is changed twice a year, so more repeated hours than this have another cause.
_MOST_CHANGES = 20_000
_SHORTEST_MONTH = 28 * DAY
_LONGEST_GAP = 100 * 365 * DAY
_ZONE_ADVICE = "if the clock was changed then, name it with timezone= (--timezone)"

# This many equal distances in a row show a new step. Fewer are more probably gaps.
_STEADY = 6


class _DatedRows(NamedTuple):
    """Rows by rising time on the market's clock, each of which lasts for its `steps` minutes."""

    entries: Joined
    steps: Ints
    clock: Clock


def read_dated_rows(parts: Sequence[Part], *, are_rates: bool) -> _DatedRows:
    """Power and prices are rates, which hold until the next row where the rows lie unevenly."""
    source = parts[0].source
    zone = source.request.zone
    local, clock = to_local([part.source.read_times() for part in parts], zone, source.place)
    figures = np.concatenate([part.figures for part in parts]) if parts[1:] else parts[0].figures
    entries = join(Joined(parts, local, figures, np.arange(len(local), dtype=np.int32)), _show)
    is_first = np.diff(entries.times, prepend=-1) != 0
    _check_repeats(entries, np.flatnonzero(~is_first), clock)
    # The distinct times are the rows' own unless an hour is repeated, and that saves two copies.
    has_repeats = not is_first.all()
    starts = entries.times[is_first] if has_repeats else entries.times
    if len(starts) < 2:
        raise InputError(f"{source.place}: found one date; expected one for each hour, day or week")

    of_row = np.cumsum(is_first, dtype=np.int32) - 1 if has_repeats else slice(None)
    steps = _find_even_steps(starts)
    holds = source.request.holds and figures.shape[1] == 1
    if holds and are_rates and np.diff(starts).min() < _SHORTEST_MONTH:
        steps[:] = _find_finest_step(starts)
    elif are_rates and figures.shape[1] == 1 and not _is_even(starts, steps):
        source.remark("the rows lie unevenly, so each figure holds until the next row")
        lengths = _find_holding_times(starts, source.place)
        return _split_evenly(_DatedRows(entries, lengths[of_row], clock))
    if not _fills_weeks(step := int(steps.min())):
        raise _refuse_step(step, source.place)
    if step >= DAY:
        entries = _undo_slip(entries)
        _check_midnight(entries, clock, zone)
    if step == WEEK:
        _tell_of_weekday(source, int(entries.times[0]) % WEEK // DAY)
    rows = _DatedRows(entries, steps[of_row], clock)
    return _hold_figures(rows) if holds else rows


def gather_by_date(rows: _DatedRows, figures: Floats, *, add: bool) -> GatheredWeeks:
    """The sum of each period's figures, or else their mean. They are [row, part of the row]."""
    source = rows.entries.parts[0].source
    # Shorter periods are gathered into hours.
    period = max(int(rows.steps.max()), HOUR)
    # A reading from the start of a period is that of the end of the period before.
    lead = period if source.request.stored_at == "start" else 0
    times = rows.entries.times - lead if lead else rows.entries.times
    first_week, each_week = int(times[0]) // WEEK, WEEK // period
    count = (int(times[-1]) // WEEK - first_week + 1) * each_week
    _check_span(rows.entries, count)
    slots = (times - first_week * WEEK) // period
    minutes = _sum_by(slots, rows.steps, count)
    # Figures are added in the file's order, since another order would change the last bits.
    origins = rows.entries.origins
    order = (
        np.argsort(origins, kind="stable") if (origins[1:] < origins[:-1]).any() else slice(None)
    )
    periods = np.column_stack([_sum_by(slots[order], x[order], count) for x in figures.T])
    if not add:
        periods /= np.maximum(np.bincount(slots, minlength=count), 1)[:, None]

    if period == HOUR:
        _allow_clock_changes(rows, periods, minutes, first_week * WEEK + lead, add=add)
    if len(crowded := np.flatnonzero(minutes > period)):
        row = int(np.searchsorted(slots, crowded[0])) + 1
        raise InputError(
            f"{rows.entries.place(row)}: {_show(times[row] + lead)} lies less than the table's "
            f"step, {_describe_step(rows.steps[row])}, from another row"
        )
    # A first or last hour that lacks some of its rows is no gap, but lies outside the table.
    first, last = slots[0] + (minutes[slots[0]] < period), slots[-1] - (minutes[slots[-1]] < period)
    inside = np.zeros(count, dtype=bool)
    inside[first : last + 1] = True
    lacking = np.where(inside, period - minutes, 0).reshape(-1, each_week)
    periods[(minutes == 0) | ~inside] = np.nan
    if add:
        partial = np.flatnonzero((minutes > 0) & (minutes < period))
        periods[partial] *= period / minutes[partial, None]

    by_week = periods.reshape(len(lacking), each_week, -1)
    most = 0 if source.request.holds else source.request.fill_hours
    filled_hours = _fill_gaps(by_week, lacking, inside, most)
    return _keep_whole_weeks(rows, by_week, inside.reshape(lacking.shape), filled_hours, lead)


def _check_span(entries: Joined, periods: int) -> None:
    """One mistyped year could make us lay out the hours of many centuries."""
    times = entries.times
    after = int(np.diff(times).argmax()) + 1
    if times[after] - times[after - 1] > _LONGEST_GAP:
        stray = after if 2 * after > len(times) else after - 1
        raise InputError(
            f"{entries.place(stray)}: there is no row between {_show(times[after - 1])} and "
            f"{_show(times[after])}; is a year mistyped?"
        )
    what = f"{entries.parts[0].source.place}: periods from the first date to the last"
    check_size(what, periods * entries.figures.shape[1], MAX_CELLS)


def _sum_by(slots: Ints, figures: Floats | Ints, count: int) -> Floats:
    return np.asarray(np.bincount(slots, figures, count), dtype=np.float64)


def _check_repeats(entries: Joined, repeats: Ints, clock: Clock) -> None:
    """Only the hour in which the clock is set back may come twice."""
    hours = entries.times[repeats] // HOUR
    distinct = np.unique(hours)
    if len(distinct) <= _MOST_CHANGES:
        set_back = [x for x in distinct.tolist() if clock.change_at(x * HOUR) == "repeated"]
        faults = repeats[~np.isin(hours, set_back)]
    else:
        faults = repeats
    if len(faults):
        on_weekends = (entries.times[faults] % WEEK >= 5 * DAY).all()
        may_be_clock = on_weekends and not clock.is_known and (np.diff(entries.times) == HOUR).any()
        refuse_repeats(entries, faults, _show, _ZONE_ADVICE if may_be_clock else "")


def _tell_of_weekday(source: HistoryTable, weekday: int) -> None:
    """A date stands for the ISO week that holds it, though its heading may mean another."""
    text = f"each {_WEEKDAYS[weekday]} stands for its week from Monday to Sunday"
    if weekday:
        source.remark(text)
    column = source.keys.get("date")
    # `stored_at` tells the moment of a reading.
    if column is None or column.renamed or source.request.quantity == "stored":
        return
    # A week that starts after Thursday, or ends before it, lies mostly in another ISO week.
    words = set(words_in(column.written))
    is_end = words & _ENDS and not words & _STARTS
    if (words & _STARTS and weekday > _THURSDAY) or (is_end and weekday < _THURSDAY):
        advice = f"Move the dates, or confirm it ({rename_advice(column.written, 'date')})"
        warn(InputWarning(f"{source.place}: {text}, despite {column.written!r}. {advice}"))


def _undo_slip(entries: Joined) -> Joined:
    """Midnights that are counted on in steps of 24 hours slip to 23:00 when summer time ends."""
    times_of_day = entries.times % DAY
    if set(np.unique(times_of_day).tolist()) - {HOUR} != {0, 23 * HOUR}:
        return entries
    entries.parts[0].source.remark("rows at 23:00 count from the next midnight, like the others")
    return entries._replace(times=entries.times + HOUR * (times_of_day == 23 * HOUR))


def _check_midnight(entries: Joined, clock: Clock, zone: datetime.tzinfo | None) -> None:
    """Days and weeks that are stamped in UTC begin on the evening before."""
    times_of_day = entries.times % DAY
    if not clock.has_offsets and set(np.unique(times_of_day).tolist()) == {22 * HOUR, 23 * HOUR}:
        source = entries.parts[0].source
        key = "date" if "date" in source.keys else "day"
        advice = rename_advice(source.keys[key].written, "date (UTC)")
        raise InputError(
            f"{source.place}: the rows begin at 22:00 or 23:00, as European days do in UTC. Say "
            f"that they are in UTC ({advice}), and name the market's clock with timezone= "
            "(--timezone)"
        )
    late = np.flatnonzero(times_of_day > DAY // 2)
    if clock.has_offsets and zone is None and len(late):
        raise InputError(
            f"{entries.place(late[0])}: {_show(entries.times[late[0]])} may be the next day's "
            "midnight on the market's clock; name that clock with timezone= (--timezone), such "
            "as Europe/Oslo, or UTC to take the day as written"
        )


def _split_evenly(rows: _DatedRows) -> _DatedRows:
    """Each row as several of one length, which divides an hour or is a day."""
    step = int(np.gcd.reduce(np.concatenate([rows.entries.times, rows.steps, [DAY]])))
    step = step if step == DAY else int(np.gcd(step, HOUR))
    return _repeat(rows._replace(steps=np.full(len(rows.steps), step)), rows.steps // step)


def _hold_figures(rows: _DatedRows) -> _DatedRows:
    """Each row again in every period up to the next row. The last one lasts out its day."""
    times, steps = rows.entries.times, rows.steps
    lacking = np.maximum(np.diff(times, append=(times[-1] // DAY + 1) * DAY) - steps, 0)
    # A longer gap is more probably a file that is missing.
    copies = np.where(lacking <= MOST_WEEKS_IN_A_ROW * WEEK, lacking // steps, 0)
    # A table that lacks only the hour which summer time skips is whole.
    for row in np.flatnonzero((lacking == HOUR) & (not rows.clock.is_known)).tolist():
        if rows.clock.change_at(int(times[row] + steps[row])) == "skipped":
            copies[row] = 0
    if hours := copies @ steps / HOUR:
        rows.entries.parts[0].source.remark(f"{hours:g} hour(s) hold the figure before them")
    return _repeat(rows, 1 + copies)


def _repeat(rows: _DatedRows, counts: Ints) -> _DatedRows:
    """Each row so many times, one step after another."""
    place, step = rows.entries.parts[0].source.place, _describe_step(int(rows.steps.min()))
    check_size(f"{place}: periods of {step}", int(counts.sum()), MAX_CELLS)
    entries = rows.entries.take(np.repeat(np.arange(len(counts)), counts))
    steps = np.repeat(rows.steps, counts)
    within = np.arange(len(steps)) - np.repeat(np.cumsum(counts) - counts, counts)
    entries = entries._replace(times=entries.times + steps * within)
    # The two rows of a repeated time have left their parts out of order.
    order = np.argsort(entries.times, kind="stable")
    return _DatedRows(entries.take(order), steps[order], rows.clock)


def _allow_clock_changes(
    rows: _DatedRows, periods: Floats, minutes: Floats, start: int, *, add: bool
) -> None:
    """Mark the hours that summer time skips or repeats as whole, in `minutes`.

    A skipped hour has no energy, and takes the price of the hour before.
    """
    is_lone_gap = (minutes[1:-1] == 0) & (minutes[:-2] > 0)
    suspects = np.union1d(np.flatnonzero(is_lone_gap) + 1, np.flatnonzero(minutes > HOUR))
    # Held figures were laid out on a clock that never changes, so any hour may need this.
    is_held = add and rows.clock.is_known and rows.entries.parts[0].source.request.holds
    changes = 0
    for slot in (np.flatnonzero(minutes) if is_held else suspects).tolist():
        change = rows.clock.change_at(start + slot * HOUR)
        if change == "skipped" and (is_held or minutes[slot] == 0):
            periods[slot] = 0.0 if add else periods[slot - 1]
        elif change == "repeated" and is_held and minutes[slot] <= 2 * HOUR:
            periods[slot] *= 2 * HOUR / minutes[slot]
        elif not (change == "repeated" and HOUR < minutes[slot] <= 2 * HOUR):
            continue
        minutes[slot] = HOUR
        changes += 1
    if changes and not rows.clock.is_known:
        remark = f"{changes} missing or repeated hours fit European summer time"
        rows.entries.parts[0].source.remark(remark)


def _fill_gaps(by_week: Floats, lacking: Floats, inside: NDArray[np.bool_], most: float) -> Floats:
    """Fill the weeks that lack at most `most` hours, and give the hours filled in each week.

    A missing period lies on the line between the same time of day on the nearest days that have
    it, which keeps both the day's shape and the trend. `lacking` is in minutes, [week, period].
    """
    weeks, each_week, _ = by_week.shape
    is_empty = np.isnan(by_week) & inside.reshape(weeks, each_week, 1)
    if not (is_empty.any() or lacking.any()):
        return np.zeros(weeks)
    # A row with a column for each hour can lack some of them.
    hours = np.maximum(lacking, is_empty.mean(axis=2) * (WEEK // each_week)).sum(axis=1) / HOUR
    # Whole weeks are left to `series.fill_weeks`, which limits how many in a row are filled.
    may_fill = (hours > 0) & (hours <= most) & (hours < WEEK // HOUR)
    if may_fill.any():
        by_day = by_week.reshape(weeks * 7, -1)
        wanted = (is_empty & may_fill[:, None, None]).reshape(by_day.shape)
        for time_of_day in np.flatnonzero(wanted.any(axis=0)).tolist():
            figures, days = by_day[:, time_of_day], np.flatnonzero(wanted[:, time_of_day])
            if len(known := np.flatnonzero(~np.isnan(figures))):
                figures[days] = np.interp(days, known, figures[known])
    by_week[(lacking > 0) & ~may_fill[:, None]] = np.nan
    return np.where(may_fill, hours, 0.0)


def _keep_whole_weeks(
    rows: _DatedRows, by_week: Floats, inside: NDArray[np.bool_], filled_hours: Floats, lead: int
) -> GatheredWeeks:
    """Drop a first or last week that the table covers in part, unless a calendar year cuts it."""
    source, times = rows.entries.parts[0].source, rows.entries.times
    period, first_week = WEEK // by_week.shape[1], (int(times[0]) - lead) // WEEK
    years, weeks = iso_weeks(first_week + np.arange(len(by_week)))
    # Of stored energy, only the week's last reading is needed.
    is_level = source.request.quantity == "stored"
    is_kept = np.array(inside[:, -1] if is_level else inside.all(axis=1))
    for n in np.flatnonzero(~is_kept).tolist():
        outside = (first_week + n) * WEEK + lead + period * np.flatnonzero(~inside[n])
        week = f"week {weeks[n]} of {years[n]}"
        if inside[n].any() and _lie_beyond_year(outside, period, int(years[n]), int(weeks[n])):
            (_continue_level if is_level else _fill_from_other_days)(by_week[n], inside[n])
            is_kept[n] = True
            source.remark(
                f"{week} reaches outside the table; that part, "
                f"{1 - inside[n].mean():.0%}, is taken to be like the week's other days"
            )
        else:
            source.remark(f"{week} is left out, since the table has only part of it")

    kept = np.flatnonzero(is_kept)
    is_gap = (np.isnan(by_week).any(axis=2) & inside)[kept]
    gap_times = {}
    for n in np.flatnonzero(is_gap.any(axis=1) & ~is_gap.all(axis=1)).tolist():
        gap_times[n] = _show((first_week + kept[n]) * WEEK + lead + period * is_gap[n].argmax())
    periods = by_week[kept].reshape(len(kept), by_week[0].size)
    weekday = _WEEKDAYS[_most_common(times % WEEK // DAY)] if period == WEEK else ""
    return GatheredWeeks(years[kept], weeks[kept], periods, filled_hours[kept], gap_times, weekday)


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


def _continue_level(periods: Floats, inside: NDArray[np.bool_]) -> None:
    """Let what is stored go on to the week's end as it went in the week's other days."""
    first, last = np.flatnonzero(inside)[[0, -1]]
    slope = (periods[last] - periods[first]) / max(last - first, 1)
    periods[-1] = np.maximum(periods[last] + slope * (len(periods) - 1 - last), 0)


def _show(minutes: int) -> str:
    return to_datetime(minutes).isoformat(" ", "minutes").removesuffix(" 00:00")


def _find_even_steps(starts: Ints) -> Ints:
    """Minutes for each of the distinct, rising times: the usual step, or an hour amid less."""
    distances = np.diff(starts)
    step = _most_common(distances)
    is_short = distances < HOUR
    if step > HOUR or not is_short.any():
        return np.full(len(starts), step)
    steps = np.full(len(starts), step if step < HOUR else _most_common(distances[is_short]))
    # A row that is alone in its hour is hourly, if it is one of many or comes before the rest.
    is_alone = ~np.append(is_short, False) & (starts % HOUR == 0)
    steps[is_alone & _is_steady(is_alone)] = HOUR
    first_short = int(is_short.argmax())
    if HOUR in distances[:first_short]:
        steps[starts < starts[first_short] // HOUR * HOUR] = HOUR
    return steps


def _find_finest_step(starts: Ints) -> int:
    """Where repeats are left out, the usual distance between rows says little of their step."""
    steps = np.gcd(np.gcd.reduce(np.diff(starts)), [WEEK, DAY, HOUR])
    return int(next(filter(_fills_weeks, steps.tolist())))


def _fills_weeks(step: int) -> bool:
    """Whether rows of this length make up whole hours, days or weeks."""
    return HOUR % step == 0 or (step % HOUR == 0 and DAY % step == 0) or step == WEEK


def _is_even(starts: Ints, steps: Ints) -> bool:
    """Whether the rows keep to their steps, apart from gaps and from changes of the clock."""
    distances = np.diff(starts)
    differs = distances != steps[:-1]
    if not _fills_weeks(int(steps.min())):
        return False
    if not differs.any():
        return True
    in_the_next_period = np.diff(starts // int(steps.max())) == 1
    differs &= ~(in_the_next_period & (steps.max() >= DAY))
    return bool(differs.mean() <= 0.5 and not (differs & _is_steady(distances)).any())


def _find_holding_times(starts: Ints, place: str) -> Ints:
    """Minutes for which each rate holds: until the next row, unless that follows a gap."""
    days = np.datetime64("0001-01-01") + (starts // DAY).astype("timedelta64[D]")
    months = days.astype("datetime64[M]")
    if (months == days).all() and not (starts % DAY).any():
        ends = (months + np.timedelta64(1, "M")).astype(days.dtype)
        return np.asarray(ends - days, dtype=np.int64) * DAY
    distances = np.diff(starts)
    if np.median(distances) > WEEK:
        raise _refuse_step(_most_common(distances), place)
    steady = np.flatnonzero(_is_steady(distances))
    if len(steady) < len(distances) / 2:
        return np.append(np.minimum(distances, WEEK), min(distances.max(), WEEK))
    # A row lasts no longer than those of the latest steady stretch, and the rest is a gap.
    stretch = np.maximum(np.searchsorted(steady, np.arange(len(starts)), "right") - 1, 0)
    return np.asarray(np.minimum(distances[steady[stretch]], np.append(distances, WEEK)))


def _refuse_step(step: int, place: str) -> InputError:
    return InputError(
        f"{place}: the rows lie {_describe_step(step)} apart; expected one for each hour, day or "
        f"week, or a rate such as MW at least once a week. Otherwise {USE_A_DATAFRAME}"
    )


def _describe_step(minutes: int) -> str:
    if minutes >= DAY and minutes % DAY == 0:
        return f"{minutes // DAY} day(s)"
    return f"{minutes / HOUR:g} hour(s)" if minutes >= HOUR else f"{minutes} minutes"


def _is_steady(values: Ints | NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Whether each value is one of many equal ones in a row."""
    bounds = np.flatnonzero(values[1:] != values[:-1]) + 1
    lengths = np.diff(bounds, prepend=0, append=len(values))
    return np.repeat(lengths >= _STEADY, lengths)


def _most_common(values: Ints) -> int:
    middle = values[len(values) // 2]
    if 2 * np.count_nonzero(values == middle) > len(values):
        return int(middle)
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])
