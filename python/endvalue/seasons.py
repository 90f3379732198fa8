"""The filling and depletion seasons."""

import math
import numbers
from dataclasses import dataclass

from endvalue.errors import InputError
from endvalue.weeks import YEAR, is_whole


@dataclass(frozen=True)
class Seasons:
    """When an area depletes, and how empty it aims to be by then.

    Args:
        depletion_start: The last week of filling.
        depletion_end: The last week of depletion.
        start_threshold: The water value that marks the end-of-depletion filling when depletion
            starts, in the unit of the table's own numbers.
        end_threshold: The same when depletion ends.

    >>> [Seasons().progress(week) for week in (40, 43, 18, 19)]
    [0.0, 0.1, 1.0, 0.0]
    """

    depletion_start: int = 40
    depletion_end: int = 18
    start_threshold: float = 15.0
    end_threshold: float = 10.0

    def __post_init__(self) -> None:
        problems = []
        for field in ("depletion_start", "depletion_end"):
            week = getattr(self, field)
            if is_whole(week) and 1 <= week <= YEAR:
                object.__setattr__(self, field, int(week))
            else:
                problems.append(f"{field} is {week!r}; expected a week from 1 to {YEAR}")
        for field in ("start_threshold", "end_threshold"):
            value = getattr(self, field)
            if isinstance(value, numbers.Real) and math.isfinite(value):
                object.__setattr__(self, field, float(value))
            else:
                problems.append(f"{field} is {value!r}; expected a finite number")
        if self.depletion_start == self.depletion_end:
            problems.append(f"depletion starts and ends in the same week, {self.depletion_end}")
        if problems:
            raise InputError("invalid seasons", problems)

    @property
    def depletion_weeks(self) -> int:
        return (self.depletion_end - self.depletion_start) % YEAR

    def progress(self, week: int) -> float:
        """How far depletion has come by the end of a week, up to 1; 0 in the filling season."""
        share = (week - self.depletion_start) % YEAR / self.depletion_weeks
        return share if share <= 1 else 0.0

    def threshold(self, week: int) -> float:
        """The threshold in a week of depletion."""
        elapsed, length = (week - self.depletion_start) % YEAR, self.depletion_weeks
        if elapsed >= length:
            return self.end_threshold
        # Dividing last keeps round thresholds exact, which decides on a flat stretch of curve.
        return self.start_threshold + (self.end_threshold - self.start_threshold) * elapsed / length

    def closing_week(self, week: int) -> int:
        """The week in which depletion next ends."""
        return week + (self.depletion_end - week) % YEAR
