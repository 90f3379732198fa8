"""Fills short gaps in a series, and notices zeros that stand for weeks yet to come."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from endvalue.errors import InputWarning, warn
from endvalue.readers._history.series import Series
from endvalue.readers._history.week_numbers import describe_weeks, runs_in
from endvalue.weeks import YEAR

# A straight line across more weeks could miss a whole flood.
_MOST_WEEKS_IN_A_ROW = 2


def fill_weeks(series: Series) -> tuple[Series, list[int]]:
    """The series with straight lines across its short gaps, and the weeks that were filled."""
    if series.has_years and series.first % YEAR == 1 and len(series.figures) >= YEAR - 1:
        # A year that lacks only its first week is worth keeping.
        series = series.over(range(series.first - 1, series.span.stop))
    figures, filled = series.figures.copy(), []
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
        filled += run
    return dataclasses.replace(series, figures=figures), filled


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
