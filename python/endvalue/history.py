"""An area's past in weeks: its inflow, its market, and how it was run."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from typing import Any, ClassVar
from weakref import WeakValueDictionary

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.file_records import FileRecord
from endvalue.errors import InputError
from endvalue.weeks import YEAR, check_years, describe_years

# The number of axes that each array has when its first one runs over the years.
_AXES_BY_YEAR = {
    "inflow": 2,
    "unregulated": 2,
    "prices": 3,
    "demand": 2,
    "stored": 2,
    "filling": 2,
    "production": 2,
    "storage": 2,
    "stored_before": 1,
}


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class History:
    """An area's inflow, market and operation in the same whole years, from `read_history`.

    Give it whole to `fit_water_values` or `calibrate_water_values`, or as `recent=` to set today's
    levels. What was not read is None.

    Attributes:
        years: The whole years, rising. A short history, such as the last 13 weeks, has none.
        inflow: GWh, [year, week]. With `stored` and `production`, it is what their balance implies.
        unregulated: GWh that cannot be stored, on top of `inflow`: [year, week] or [week].
        prices: In `unit`: [year, week, block]. Prices that serve every year are [week], or
            [1, week, block] if they have blocks.
        demand: GWh: [year, week], or [week] for a table of one year.
        supply: The GWh a week in each step of a supply curve: [step] or [week, step].
        cost: The cost of each step, in `unit`.
        unit: Of the prices or costs, as stated or given; None if unknown.
        last_year: The year of `last_week`. It may be a part year after `years`.
        last_week: The latest week that both inflow and prices have.
        recent_inflow: GWh in the weeks that end with `last_week`, [week].
        recent_prices: The mean prices of the same weeks.
        remarks: What the reader left out or filled in.
        area: The area that was chosen, or that the table names.
        files: The name and SHA-256 of each file, and the options that it was read with.
        stored: GWh in the reservoirs at the end of each week, [year, week].
        filling: The same as a share of the storage. If the table has no storage, only one of
            `stored` and `filling` is known.
        production: GWh, [year, week]. With `stored` and `inflow`, it is what their balance implies.
        storage: GWh that the reservoirs can hold, [year, week], if the table gives it.
        stored_before: GWh just before each year's first week, [year]; NaN where it is unknown.
    """

    years: tuple[int, ...]
    inflow: Floats | None
    unregulated: Floats | None
    prices: Floats | None
    demand: Floats | None
    supply: Floats | None
    cost: Floats | None
    unit: str | None
    last_year: int
    last_week: int
    recent_inflow: Floats | None
    recent_prices: Floats | None
    remarks: tuple[str, ...]
    area: str | None = None
    files: tuple[FileRecord, ...] = ()
    stored: Floats | None = None
    filling: Floats | None = None
    production: Floats | None = None
    storage: Floats | None = None
    stored_before: Floats | None = None

    # A bare `history.inflow` is traced back to its history through these, for a released route.
    _living: ClassVar[WeakValueDictionary[int, History]] = WeakValueDictionary()

    def __post_init__(self) -> None:
        self._living[id(self)] = self

    def __repr__(self) -> str:
        parts = [describe_years(self.years)]
        if self.years and self.inflow is not None:
            parts.append(f"{self.inflow.mean() * YEAR:,.1f} GWh of inflow a year")
        parts.append(f"up to week {self.last_week} of {self.last_year}")
        title = f"History of {self.area}" if self.area else "History"
        return "\n  ".join([f"<{title}: {', '.join(parts)}", *self.remarks]) + ">"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        """The inflow, so that a history can stand for it and bring its years along."""
        if self.inflow is None:
            raise InputError("this history has no inflow")
        if self.unregulated is not None:
            raise InputError(
                "this history has unregulated inflow too, which an array would lose; give the "
                "history itself to fit_water_values"
            )
        return np.array(self.inflow, dtype=dtype)

    def select(self, years: Iterable[int]) -> History:
        """Some of the years, such as those to fit on. The recent weeks stay as they are.

        Args:
            years: Their numbers, such as `range(1991, 2011)`.

        Raises:
            InputError: If the history lacks one of them.
        """
        chosen = check_years(years)
        if lacking := set(chosen) - set(self.years):
            raise InputError(
                f"cannot use {describe_years(lacking)}: the history has "
                f"{describe_years(self.years)}"
            )
        positions = [self.years.index(year) for year in chosen]
        arrays = {}
        for name, axes in _AXES_BY_YEAR.items():
            array = getattr(self, name)
            if array is not None and array.ndim == axes and len(array) == len(self.years):
                arrays[name] = array[positions]
        return dataclasses.replace(self, years=chosen, **arrays)

    def so_far(self) -> dict[str, Any]:
        """The arguments with which `FittedModel.levels` gives the levels of the last week."""
        recent = self.recent_prices if self.recent_inflow is None else self.recent_inflow
        return {
            "week": self.last_week,
            "inflow": self.recent_inflow,
            "prices": self.recent_prices,
            "first_week": self.last_week - (1 if recent is None else len(recent)) + 1,
        }
