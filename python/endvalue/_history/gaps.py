"""Fills short gaps in a series, and notices zeros that stand for weeks yet to come."""

import dataclasses
import math
from collections.abc import Container, Iterable, Sequence

import numpy as np

from endvalue._base.units import WEEK_HOURS
from endvalue._history.request import DEFAULT_FILL_HOURS
from endvalue._history.series import Series
from endvalue.errors import InputWarning, warn
from endvalue.weeks import YEAR, describe_weeks, runs_in

# A straight line across more weeks could miss a whole flood.
_MOST_WEEKS_IN_A_ROW = 2


def fill_weeks(series: Series) -> Series:
    """The series with straight lines across the gaps that last for a whole week or two."""
    if series.has_years and series.first % YEAR == 1 and len(series.figures) >= YEAR - 1:
        # A year that lacks only its first week is worth keeping.
        series = series.over(range(series.first - 1, series.span.stop))
    figures, filled = series.figures.copy(), dict(series.filled_hours)
    for run in runs_in(series.lacking(series.span)):
        if len(run) > _MOST_WEEKS_IN_A_ROW or run.stop == series.span.stop:
            continue
        before, after, later = series.take([run.start - 1, run.stop, run.stop + 1])
        if run.start == series.first:
            # What is stored goes on as it went, whereas a flow or a price stays as it was.
            slope = later - after if series.quantity in ("stored", "filling") else 0
            line = after - np.arange(len(run), 0, -1)[:, None] * slope
            line = np.maximum(line, np.minimum(after, 0))
        else:
            line = np.linspace(before, after, len(run) + 2)[1:-1]
        gap = figures[run.start - series.first : run.stop - series.first]
        np.copyto(gap, line, where=np.isnan(gap))
        filled |= dict.fromkeys(run, WEEK_HOURS)
    return dataclasses.replace(series, figures=figures, filled_hours=filled)


def tell_of_filling(tables: Iterable[Series], used: Container[int], *, settled: bool) -> None:
    """Remark on the gaps that were filled in the `used` weeks, and warn unless that is settled."""
    told, most = [], 0.0
    for series in tables:
        filled = {
            week: hours
            for week, hours in sorted(series.filled_hours.items())
            if week in used or not series.has_years
        }
        if not filled:
            continue
        runs = [describe_weeks(run, series.has_years) for run in runs_in(filled)]
        where = ", ".join(runs[:3]) + (f" and {len(runs) - 3} more" if runs[3:] else "")
        total = sum(filled.values())
        text = f"{total:g} missing hour(s) of {series.quantity} are filled, in {where}"
        series.remark(text)
        told.append(f"{series.source}: {text}")
        most = max(most, *filled.values())
    if told and not settled:
        hours = max(DEFAULT_FILL_HOURS, math.ceil(most))
        advice = f"Accept that with fill_gaps={hours} (--fill-gaps {hours}), or refuse it with 0"
        warn(InputWarning(f"{'; '.join(told)}. {advice}"))


def check_trailing_zeros(series: Series, years: Sequence[int] | None) -> Series:
    """Sheets often hold zeros in the rest of this year's rows. `years` tells if they are real."""
    zeros = series.first + np.flatnonzero((series.figures == 0).all(axis=1))
    *earlier, last = runs_in(zeros.tolist()) or [range(0)]
    if last.stop != series.span.stop or last == series.span:
        return series
    if len(last) <= max([1, *map(len, earlier)]):
        return series
    year = last.start // YEAR
    if years is None:
        warn(
            InputWarning(
                f"{series.source}: the {series.quantity} is 0 in {describe_weeks(last)}, at the "
                "table's end. If those weeks are yet to come, leave their cells empty, or give "
                f"years= (--years) without {year}. If the zeros are real, give it with {year}"
            )
        )
    elif year > years[-1]:
        series.remark(f"the zeros in {describe_weeks(last)} are left out")
        return series.over(range(series.first, last.start))
    return series
