"""One quantity week by week, whichever layout its table had, and what is done about its gaps."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue._base.units import WEEK_HOURS
from endvalue._history.request import DEFAULT_FILL_HOURS
from endvalue.errors import InputError, InputWarning, warn
from endvalue.weeks import YEAR, describe_weeks, runs_in, year_and_week, years_within

# A straight line across more weeks could miss a whole flood.
MOST_WEEKS_IN_A_ROW = 2


class GatheredWeeks(NamedTuple):
    """The whole weeks of a table, rising, with any week 53 still among them."""

    years: NDArray[np.int64]
    weeks: NDArray[np.int64]
    periods: Floats
    """[week, period], with NaN in a gap."""
    filled_hours: Floats
    """[week]."""
    gap_times: dict[int, str]
    """The first time that a week lacks, by the week's position, unless it lacks them all."""
    weekday: str = ""
    """That of most rows, in a table by date with a row for each week."""
    late_years: Sequence[int] = ()


@dataclasses.dataclass(frozen=True)
class Series:
    """Its weeks are serial ones; see `weeks`. A table without years is year 0."""

    quantity: str
    source: str
    """The file or files, for messages."""
    remark: Callable[[str], None]
    """Tells the user of something that was done with the table."""
    first: int
    figures: Floats
    """[week from the first, block], with NaN in a gap. Only prices have several blocks."""
    has_years: bool = True
    unit: str | None = None
    """Of prices, if it is known."""
    week_53: Mapping[int, float] = dataclasses.field(default_factory=dict)
    """The mean figure of the week that is left out, by year."""
    gap_times: Mapping[int, str] = dataclasses.field(default_factory=dict)
    """For a table by date, the first time that each week with a gap lacks."""
    filled_hours: Mapping[int, float] = dataclasses.field(default_factory=dict)
    """The hours that were filled in, by week."""
    gap_hint: str = ""
    """What else a gap may be, as the end of a sentence."""
    fills_weeks: bool = False
    """Whether the caller has allowed all the filling that we offer."""
    as_known: Series | None = None
    """For today's levels, if later weeks have revised some figures: each as it was at its time."""
    late_years: Sequence[int] = ()
    """Those whose week 52 holds the reading from the next year's start, for want of a week 53."""

    @property
    def span(self) -> range:
        """From the first week that the table has to the last, gaps included."""
        return range(self.first, self.first + len(self.figures))

    @property
    def whole_years(self) -> range:
        """Those that lie within the span, with or without gaps."""
        return years_within(self.span)

    @property
    def whole_weeks_53(self) -> Mapping[int, float]:
        """If years in a row have a week 53, it holds a day or two, or only pads a grid."""
        return {} if any(year + 1 in self.week_53 for year in self.week_53) else self.week_53

    def take(self, weeks: Sequence[int]) -> Floats:
        """[week, block], with NaN outside the span."""
        positions = np.asarray(weeks, dtype=int) - self.first
        inside = (positions >= 0) & (positions < len(self.figures))
        taken = np.full((len(positions), self.figures.shape[1]), np.nan)
        taken[inside] = self.figures[positions[inside]]
        return taken

    def lacking(self, weeks: Sequence[int]) -> list[int]:
        """Those of the weeks that have a gap."""
        gaps = np.isnan(self.take(weeks)).any(axis=1)
        return [weeks[n] for n in np.flatnonzero(gaps).tolist()]

    def over(self, span: range) -> Series:
        """The same series, cut or padded with gaps to another span."""
        return dataclasses.replace(self, first=span.start, figures=self.take(span))


def common_span(tables: Sequence[Series]) -> range:
    return range(max(x.span.start for x in tables), min(x.span.stop for x in tables))


def check_gaps(series: Series, weeks: Sequence[int]) -> None:
    problems = []
    for run in runs_in(series.lacking(weeks)):
        time = series.gap_times.get(run.start)
        where = describe_weeks(run, series.has_years)
        problems.append(f"{where}, first at {time}" if time else where)
    if problems:
        advice = "fill them, or allow up to 168 hours a week with fill_gaps= (--fill-gaps)"
        if series.fills_weeks:
            advice = "fill them in the table, as we fill at most two weeks in a row"
        advice += series.gap_hint
        if series.has_years:
            advice += "; or choose other years with years= (--years)"
        name = f"{series.source}: the {series.quantity}"
        raise InputError(f"{name} has gaps; {advice}. It lacks figures in", problems)


def fill_weeks(series: Series, *, hold: bool) -> Series:
    """Bridge gaps of a whole week or two with a straight line, or `hold` the figure before them."""
    _, first_week = year_and_week(series.first)
    if series.has_years and first_week == 2 and len(series.figures) >= YEAR - 1:
        # A year that lacks only its first week is worth keeping.
        series = series.over(range(series.first - 1, series.span.stop))
    figures, filled = series.figures.copy(), dict(series.filled_hours)
    for run in runs_in(series.lacking(series.span)):
        if len(run) > MOST_WEEKS_IN_A_ROW or run.stop == series.span.stop:
            continue
        before, after, later = series.take([run.start - 1, run.stop, run.stop + 1])
        if run.start == series.first:
            # What is stored goes on as it went, whereas a flow or a price stays as it was.
            slope = later - after if series.quantity in ("stored", "filling") else 0
            line = after - np.arange(len(run), 0, -1)[:, None] * slope
            line = np.maximum(line, np.minimum(after, 0))
        else:
            line = np.linspace(before, before if hold else after, len(run) + 2)[1:-1]
        gap = figures[run.start - series.first : run.stop - series.first]
        np.copyto(gap, line, where=np.isnan(gap))
        filled |= dict.fromkeys(run, WEEK_HOURS)
    return dataclasses.replace(series, figures=figures, filled_hours=filled)


def tell_of_filling(tables: Iterable[Series], used: Container[int], *, settled: bool) -> None:
    """Remark on the gaps that were filled in the `used` weeks, and warn unless that is settled."""
    told, hints, most = [], set(), 0.0
    for series in tables:
        # The balance of a week also rests on what was stored the week before.
        reach = 1 if series.quantity == "stored" else 0
        filled = sorted(series.filled_hours)
        filled = [x for x in filled if x in used or x + reach in used or not series.has_years]
        if not filled:
            continue
        runs = [describe_weeks(run, series.has_years) for run in runs_in(filled)]
        where = ", ".join(runs[:3]) + (f" and {len(runs) - 3} more" if runs[3:] else "")
        added = [series.filled_hours[week] for week in filled]
        text = f"{sum(added):g} missing hour(s) of {series.quantity} are filled, in {where}"
        series.remark(text)
        told.append(f"{series.source}: {text}")
        most = max(most, *added)
        hints.add(series.gap_hint)
    if told and not settled:
        hours = max(DEFAULT_FILL_HOURS, math.ceil(most))
        advice = f"Accept that with fill_gaps={hours} (--fill-gaps {hours}), or refuse it with 0"
        warn(InputWarning(f"{'; '.join(told)}. {advice}{''.join(sorted(hints))}"))


def check_trailing_zeros(series: Series, years: Sequence[int] | None) -> Series:
    """Sheets often hold zeros in the rest of this year's rows. `years` tells if they are real."""
    zeros = series.first + np.flatnonzero((series.figures == 0).all(axis=1))
    *earlier, last = runs_in(zeros.tolist()) or [range(0)]
    if last.stop != series.span.stop or last == series.span:
        return series
    # A flow may well stop for a week, but reservoirs hardly ever run dry.
    usual = 0 if series.quantity in ("stored", "filling") else 1
    if len(last) <= max([usual, *map(len, earlier)]):
        return series
    year, _ = year_and_week(last.start)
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
