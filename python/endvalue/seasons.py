"""The filling and depletion seasons."""

import math
import numbers
from dataclasses import dataclass

from endvalue.errors import InputError
from endvalue.weeks import YEAR, is_whole, weeks_since

# These are SINTEF's thresholds. `Seasons` tests for them with `is`, so a user who writes 15 and 10
# counts as having chosen them, and gets no warning that they may not fit the unit. Only identity
# survives `dataclasses.replace` and `asdict` while the fields stay plain floats, as released.
_START_THRESHOLD, _END_THRESHOLD = 15.0, 10.0


@dataclass(frozen=True)
class Seasons:
    """When an area depletes, and how empty it aims to be by then.

    Args:
        depletion_start: The last week of filling.
        depletion_end: The last week of depletion.
        start_threshold: The water value that marks the end-of-depletion filling when depletion
            starts, in the unit of the table's own numbers.
        end_threshold: The same when depletion ends. The defaults fit EUR/MWh and øre/kWh.
        end_filling: The area's end-of-depletion filling itself, 0 to 1, in place of the
            thresholds. It needs no unit.

    Raises:
        InputError: For a week outside 1 to 52, a season without length, or both ways of setting
            the filling at once.

    >>> [Seasons().progress(week) for week in (40, 43, 18, 19)]
    [0.0, 0.1, 1.0, 0.0]
    """

    depletion_start: int = 40
    depletion_end: int = 18
    start_threshold: float = _START_THRESHOLD
    end_threshold: float = _END_THRESHOLD
    end_filling: float | None = None

    # This has no annotation, so that it is not a field and is not compared. Older pickles lack it.
    _default_thresholds = None

    def __post_init__(self) -> None:
        defaults = self.start_threshold is _START_THRESHOLD or self.end_threshold is _END_THRESHOLD
        object.__setattr__(self, "_default_thresholds", defaults)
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
        if self.end_filling is not None:
            if isinstance(self.end_filling, numbers.Real) and 0 <= self.end_filling <= 1:
                object.__setattr__(self, "end_filling", float(self.end_filling))
            else:
                problems.append(f"end_filling is {self.end_filling!r}; expected a share, 0 to 1")
            if (self.start_threshold, self.end_threshold) != (_START_THRESHOLD, _END_THRESHOLD):
                problems.append("end_filling takes the place of the thresholds; give one of them")
        if self.depletion_start == self.depletion_end:
            problems.append(f"depletion starts and ends in the same week, {self.depletion_end}")
        if problems:
            raise InputError("invalid seasons", problems)

    @property
    def has_default_threshold(self) -> bool:
        """Whether a threshold was left at its default."""
        if self._default_thresholds is None:
            return self.start_threshold == _START_THRESHOLD or self.end_threshold == _END_THRESHOLD
        return self._default_thresholds

    @property
    def depletion_weeks(self) -> int:
        """The length of the depletion season."""
        return weeks_since(self.depletion_start, self.depletion_end)

    def progress(self, week: float) -> float:
        """How far depletion has come by the end of a week, up to 1; 0 in the filling season.

        The trajectories of SINTEF's Algorithm 2, step 4, have tapered by this share.
        """
        share = weeks_since(self.depletion_start, week) / self.depletion_weeks
        return share if share <= 1 else 0.0

    def threshold(self, week: float) -> float:
        """The threshold in a week of depletion, in the unit of the table's own numbers.

        In SINTEF's text this is the end-of-depletion water value of Algorithm 2, step 1.
        """
        elapsed, length = weeks_since(self.depletion_start, week), self.depletion_weeks
        if elapsed >= length:
            return self.end_threshold
        # Dividing last keeps round thresholds exact, which decides on a flat stretch of curve.
        return self.start_threshold + (self.end_threshold - self.start_threshold) * elapsed / length

    def _scaled(self, factor: float) -> "Seasons":
        """The seasons that find the same fillings in curves that were multiplied by `factor`."""
        if self.end_filling is not None:
            return self
        start, end = self.start_threshold * factor, self.end_threshold * factor
        scaled = Seasons(self.depletion_start, self.depletion_end, start, end)
        object.__setattr__(scaled, "_default_thresholds", self.has_default_threshold)
        return scaled

    def closing_week(self, week: int) -> int:
        """The week in which depletion next ends."""
        return week + weeks_since(week, self.depletion_end)
