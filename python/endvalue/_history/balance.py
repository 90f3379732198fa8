"""The water balance of an observed record: inflow − production = the change in stored energy."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.units import WEEK_HOURS
from endvalue._history.series import Series, common_span
from endvalue.errors import InputWarning, warn
from endvalue.weeks import (
    YEAR,
    describe_weeks,
    serial_week,
    span_of,
    weeks_of,
    year_and_week,
    years_touching,
)

# Shares of all the water. Published figures are rounded and revised, which explains less than this.
_MOST_NEGATIVE = 0.02
_MOST_UNEXPLAINED = 0.02
# As a share of the mean inflow. Figures that lie a week apart miss by more in a typical week.
_MOST_UNEXPLAINED_IN_A_WEEK = 0.2
# A share of the storage. A new reservoir or border moves more water than a revised figure does.
_LARGEST_STEP = 0.05


def stored_before(stored: Series, weeks: Sequence[int]) -> Floats:
    """GWh at the start of each week, which for week 1 may be the end of a week 53."""
    before = stored.take([week - 1 for week in weeks])[:, 0]
    for n, (year, week) in enumerate(map(year_and_week, weeks)):
        if week == 1:
            before[n] = stored.week_53.get(year - 1, before[n])
    return before


def fill_week_53(stored: Series, flow: Series) -> Series:
    """Give the readings each week 53 that only the flow has, so that no change spans two weeks.

    If whole weeks may not be filled, the reading that is missing becomes a gap.
    """
    figures, week_53, filled = stored.figures.copy(), dict(stored.week_53), {**stored.filled_hours}
    for year in flow.whole_weeks_53.keys() - week_53.keys():
        week = serial_week(year, YEAR)
        before, own, after = stored.take([week - 1, week, week + 1])[:, 0]
        is_late = year in stored.late_years
        if np.isnan(middle := (own + (before if is_late else after)) / 2):
            continue
        if stored.fills_weeks:
            filled[week] = WEEK_HOURS
        else:
            middle = np.nan
        figures[week - stored.first], week_53[year] = (middle, own) if is_late else (own, middle)
    return dataclasses.replace(stored, figures=figures, week_53=week_53, filled_hours=filled)


def implied_by_balance(quantity: str, stored: Series, known: Series) -> Series:
    """The "inflow" that a known production implies, or the "production" that an inflow does."""
    span = common_span([stored, known])
    change = stored.take(span)[:, 0] - stored_before(stored, span)
    flow = known.take(span)[:, 0] + (change if quantity == "inflow" else -change)
    if span.start == stored.first and len(span) > 1:
        flow[0] = flow[1]
        stored.remark(
            f"the {quantity} of {describe_weeks(span[:1])} is taken to be the next week's, since "
            "the record does not tell what was stored before"
        )
    week_53 = {}
    for year in stored.week_53.keys() & known.week_53.keys() if quantity == "inflow" else ():
        rise = stored.week_53[year] - stored.take([serial_week(year, YEAR)]).item()
        week_53[year] = max(known.week_53[year] + rise, 0.0)
    implied = dataclasses.replace(
        stored, quantity=quantity, first=span.start, figures=flow[:, None], week_53=week_53
    )
    return _without_negative_weeks(implied)


def even_out(flow: Floats, *, looks_ahead: bool = True) -> Floats:
    """A year's flow with no week below 0, and the same sum: [..., week].

    A negative week becomes 0, and the following weeks make up for it, or else the last ones before.
    Without `looks_ahead` those stay as they are, so that no week depends on a later one.
    """
    total = np.cumsum(flow, axis=-1)
    most = np.maximum(total[..., -1:], 0) if looks_ahead else np.inf
    rising = np.clip(np.maximum.accumulate(total, axis=-1), 0, most)
    lifted = rising - total
    return np.asarray(np.maximum(flow + np.diff(lifted, axis=-1, prepend=0), 0))


def _without_negative_weeks(series: Series) -> Series:
    """Each year is evened out alone, so that its balance closes whichever years are used."""
    negative = series.figures < 0
    if not negative.any():
        return series
    years = years_touching(series.span)
    padded = series.over(span_of(years))
    flow = padded.figures.reshape(len(years), YEAR)

    def evened(*, looks_ahead: bool) -> Series:
        figures = even_out(np.nan_to_num(flow), looks_ahead=looks_ahead)
        figures[np.isnan(flow)] = np.nan
        return dataclasses.replace(padded, figures=figures.reshape(-1, 1)).over(series.span)

    lacking = -series.figures[negative].sum()
    share = lacking / np.nansum(np.abs(series.figures))
    lowest = series.first + int(np.nanargmin(series.figures))
    text = (
        f"the balance implies a negative {series.quantity} in {negative.sum()} week(s), "
        f"{lacking:,.1f} GWh in all ({share:.1%}), and most in {describe_weeks([lowest])}. Those "
        "weeks are set to 0 and the nearest ones lowered, so that each year keeps its sum"
    )
    series.remark(text)
    if share > _MOST_NEGATIVE and series.quantity == "inflow":
        warn(
            InputWarning(
                f"{series.source}: {text}. Check that the stored energy and the production cover "
                "the same plants in the right units, or give inflow= in place of production="
            )
        )
    return dataclasses.replace(evened(looks_ahead=True), as_known=evened(looks_ahead=False))


def check_storage_steady(storage: Series, years: Sequence[int]) -> None:
    """Warn if reservoirs join or leave the area, since the balance takes their water for a flow."""
    weeks = weeks_of(years)
    before, after = storage.take([week - 1 for week in weeks])[:, 0], storage.take(weeks)[:, 0]
    if len(steps := np.flatnonzero(np.abs(after - before) > _LARGEST_STEP * before)):
        first = int(steps[0])
        warn(
            InputWarning(
                f"{storage.source}: the storage goes from {before[first]:,.1f} to "
                f"{after[first]:,.1f} GWh in {describe_weeks([weeks[first]])}, and the balance "
                "takes any water that came or went with it for a flow. Leave that year out with "
                "years= (--years), or name it there to accept this"
            )
        )


def check_closes(stored: Series, inflow: Series, production: Series, years: Sequence[int]) -> None:
    """Warn if a record that gives all three figures loses or gains water."""
    weeks = weeks_of(years)
    water = inflow.take(weeks)[:, 0]
    change = stored.take(weeks)[:, 0] - stored_before(stored, weeks)
    unexplained = water - production.take(weeks)[:, 0] - change
    if np.isnan(unexplained).all() or not water.any():
        return
    mean, typical = np.nanmean(unexplained), np.sqrt(np.nanmean(unexplained**2))
    if (
        abs(mean) > _MOST_UNEXPLAINED * water.mean()
        or typical > _MOST_UNEXPLAINED_IN_A_WEEK * water.mean()
    ):
        text = (
            "the water balance does not close: inflow less production and the change in stored "
            f"energy is {mean * YEAR:,.1f} GWh a year ({mean / water.mean():.0%} of the inflow), "
            f"and {typical:,.1f} GWh in a typical week"
        )
        stored.remark(text)
        warn(
            InputWarning(
                f"{stored.source}: {text}. Spill, pumping or other plants can explain that. Leave "
                "out inflow= or production=, and the balance gives it"
            )
        )
