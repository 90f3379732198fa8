"""Tells how long each row of a table by date lasts."""

import numpy as np
from numpy.typing import NDArray

from endvalue._history.dates import DAY, HOUR, WEEK, Ints
from endvalue._history.request import USE_A_DATAFRAME
from endvalue.errors import InputError

# This many equal distances in a row show a new step. Fewer are more probably gaps.
_STEADY = 6


def find_even_steps(starts: Ints) -> Ints:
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


def fills_weeks(step: int) -> bool:
    """Whether rows of this length make up whole hours, days or weeks."""
    return HOUR % step == 0 or (step % HOUR == 0 and DAY % step == 0) or step == WEEK


def is_even(starts: Ints, steps: Ints) -> bool:
    """Whether the rows keep to their steps, apart from gaps and from changes of the clock."""
    distances = np.diff(starts)
    differs = distances != steps[:-1]
    if not fills_weeks(int(steps.min())):
        return False
    if not differs.any():
        return True
    in_the_next_period = np.diff(starts // int(steps.max())) == 1
    differs &= ~(in_the_next_period & (steps.max() >= DAY))
    return bool(differs.mean() <= 0.5 and not (differs & _is_steady(distances)).any())


def find_holding_times(starts: Ints, place: str) -> Ints:
    """Minutes for which each rate holds: until the next row, unless that follows a gap."""
    days = np.datetime64("0001-01-01") + starts // DAY
    months = days.astype("datetime64[M]")
    if (months == days).all() and not (starts % DAY).any():
        return np.asarray((months + 1).astype(days.dtype) - days, dtype=np.int64) * DAY
    distances = np.diff(starts)
    if np.median(distances) > WEEK:
        raise refuse_step(_most_common(distances), place)
    steady = np.flatnonzero(_is_steady(distances))
    if len(steady) < len(distances) / 2:
        return np.append(np.minimum(distances, WEEK), min(distances.max(), WEEK))
    # A row lasts no longer than those of the latest steady stretch, and the rest is a gap.
    stretch = np.maximum(np.searchsorted(steady, np.arange(len(starts)), "right") - 1, 0)
    return np.asarray(np.minimum(distances[steady[stretch]], np.append(distances, WEEK)))


def refuse_step(step: int, place: str) -> InputError:
    return InputError(
        f"{place}: the rows lie {describe_step(step)} apart; expected one for each hour, day or "
        f"week, or a rate such as MW at least once a week. Otherwise {USE_A_DATAFRAME}"
    )


def describe_step(minutes: int) -> str:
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
