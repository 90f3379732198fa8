"""Numbers weeks in a row through years of 52, and words years and weeks for messages."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from endvalue.errors import InputError
from endvalue.weeks import YEAR, is_whole


def weeks_of(year: int) -> range:
    """Week 1 of a year has the number 52 × year."""
    return range(YEAR * year, YEAR * (year + 1))


def iso_weeks(weeks: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The ISO year and week of weeks that count from Monday 1 January of year 1."""
    # A week belongs to the year of its Thursday.
    thursdays = np.datetime64("0001-01-04") + 7 * weeks
    years = thursdays.astype("datetime64[Y]")
    return years.astype(np.int64) + 1970, (thursdays - years).astype(np.int64) // 7 + 1


def check_years(given: Iterable[int]) -> tuple[int, ...]:
    """The years that a caller chose, rising and each once."""
    years = list(given) if isinstance(given, Iterable) else [given]
    if not years or not all(map(is_whole, years)):
        raise InputError(f"years is {given!r}; expected whole numbers, such as range(1991, 2021)")
    return tuple(sorted(set(map(int, years))))


def describe_years(years: Iterable[int]) -> str:
    """Such as "years 1991 to 2000, 2005"."""
    runs = runs_in(sorted(years))
    if not runs:
        return "no whole year"
    parts = [str(run[0]) if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs]
    return ("year " if sum(map(len, runs)) == 1 else "years ") + ", ".join(parts)


def describe_weeks(weeks: Sequence[int], with_years: bool = True) -> str:
    """Weeks in a row, by their first and last."""
    if not weeks:
        return "no whole week"
    (first_year, first), (last_year, last) = divmod(weeks[0], YEAR), divmod(weeks[-1], YEAR)
    if first_year != last_year:
        return f"week {first + 1} of year {first_year} to week {last + 1} of year {last_year}"
    text = f"week {first + 1}" if first == last else f"weeks {first + 1} to {last + 1}"
    return f"{text} of year {first_year}" if with_years else text


def runs_in(numbers: Iterable[int]) -> list[range]:
    """The stretches of rising numbers that follow each other."""
    runs: list[range] = []
    for number in numbers:
        if runs and runs[-1].stop == number:
            runs[-1] = range(runs[-1].start, number + 1)
        else:
            runs.append(range(number, number + 1))
    return runs
