"""One quantity week by week, whichever layout its table had."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue.weeks import YEAR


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


@dataclasses.dataclass(frozen=True)
class Series:
    """Weeks are numbered 52 × year + week − 1. A table without years is year 0."""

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

    @property
    def span(self) -> range:
        """From the first week that the table has to the last, gaps included."""
        return range(self.first, self.first + len(self.figures))

    @property
    def whole_years(self) -> range:
        """Those that lie within the span, with or without gaps."""
        return range(-(-self.span.start // YEAR), self.span.stop // YEAR)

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
