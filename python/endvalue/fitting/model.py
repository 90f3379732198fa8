"""Fitted water values, and what it takes to use them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np

from endvalue._base.arrays import Floats
from endvalue.errors import InputError
from endvalue.fitting._area import Area
from endvalue.fitting._history import (
    History,
    to_count,
)
from endvalue.fitting._levels import IndexRule, to_levels
from endvalue.fitting._plausibility import doubts_of_scale, warn_of_units
from endvalue.fitting._program import shortfall_value
from endvalue.fitting._recent import recent_inflow, recent_prices
from endvalue.fitting._simulate import simulate
from endvalue.fitting.market import Market
from endvalue.fitting.simulation import Simulation
from endvalue.frozen import Frozen
from endvalue.seasons import Seasons
from endvalue.size_limits import MAX_WEEK
from endvalue.water_values import WaterValues
from endvalue.weeks import YEAR, Week, to_week

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

# Models that were pickled by 0.2.0 lack these fields.
_ADDED_FIELDS: dict[str, Any] = {"calibration": None}


class Levels(TypedDict):
    """Keywords for `disaggregate`. Levels count from 0, and fractions lie between two."""

    inflow_level: float
    price_level: float


class FittedModel(Frozen):
    """What `fit_water_values` gives. It is immutable, and can be pickled.

    Attributes:
        water_values: The curves at the end of each of 52 weeks, by price level and inflow level.
        inflow, unregulated: The history, GWh, [year, week].
        years: Its year numbers, or None if it had none.
        market, unit, points, discount_rate: As given.
        storage: GWh.
        capacity: MW.
        min_filling, max_filling: [week], shares of the storage, the reservoirs' limits included.
        curve_range: [week, 2]: the fillings at the ends of each curve of `water_values`. They are
            0 and 1, or the limits of `reservoirs`, between which `disaggregate` lays a curve out.
        grid_values: [week, price level, inflow level, layer]: the value of each layer of the
            grid in later weeks, before the limits of the week itself.
        inflow_centres, price_centres: [week, level]: the mean index of each level.
        inflow_rule, price_rule: The fades and weights of the running sums in each index.
        iterations: The years it took to settle.
        calibration: The parameters and errors of `calibrate_water_values`; None for a fit.
    """

    _fields = (
        *History._fields,
        *Area._fields,
        "market",
        "grid_values",
        "inflow_centres",
        "price_centres",
        "inflow_rule",
        "price_rule",
        "unit",
        "points",
        "discount_rate",
        "iterations",
        "calibration",
    )
    inflow: Floats
    unregulated: Floats
    years: tuple[int, ...] | None
    storage: float
    capacity: float
    min_filling: Floats
    max_filling: Floats
    curve_range: Floats
    market: Market
    grid_values: Floats
    inflow_centres: Floats
    price_centres: Floats
    inflow_rule: Mapping[str, Any]
    price_rule: Mapping[str, Any]
    unit: str
    points: int
    discount_rate: float
    iterations: int
    calibration: Any

    def __init__(self, **fields: Any) -> None:
        fields = _ADDED_FIELDS | fields
        self._set(**{name: fields[name] for name in self._fields})

    def _replace(self, **changes: Any) -> FittedModel:
        """A copy with some fields changed."""
        return FittedModel(**self._arguments() | changes)

    def __repr__(self) -> str:
        return (
            f"<FittedModel: {self.storage:,.1f} GWh, {self.capacity:,.1f} MW, {len(self.inflow)} "
            f"year(s), {self.inflow_levels} inflow and {self.price_levels} price level(s), "
            f"{self.unit}>"
        )

    @property
    def inflow_levels(self) -> int:
        """The number of inflow levels."""
        return int(self.inflow_centres.shape[1])

    @property
    def price_levels(self) -> int:
        """The number of price levels."""
        return int(self.price_centres.shape[1])

    @cached_property
    def water_values(self) -> WaterValues:
        """The curves at the end of each week, read from the grid between its layers' middles."""
        grid = self.grid_values.shape[3]
        first, last = self.curve_range.T
        fillings = np.linspace(first, last, self.points, axis=1)[:, None, None]
        place = (fillings * grid - 0.5).clip(0, grid - 1)
        low, high = (
            np.take_along_axis(self.grid_values, layer.astype(np.intp), axis=3)
            for layer in (np.floor(place), np.ceil(place))
        )
        table = self._within_limits(low + place % 1 * (high - low), fillings)
        table = np.minimum.accumulate(table, axis=3)
        return WaterValues(table[:, :, None], unit=self.unit, source="fitted water values")

    def _within_limits(self, values: Floats, fillings: Floats) -> Floats:
        """A point on a limit belongs below it, since it prices the layer of which it is the top."""
        shape = (YEAR,) + (1,) * (values.ndim - 1)
        lowest, highest = self.min_filling.reshape(shape), self.max_filling.reshape(shape)
        rounding = 1e-12
        values = np.where(fillings > highest + rounding, 0.0, values)
        short = (lowest > 0) & (fillings <= lowest + rounding)
        return np.where(short, shortfall_value(self.market), values)

    def levels(
        self,
        week: Week,
        inflow: ArrayLike | None = None,
        prices: ArrayLike | None = None,
        *,
        first_week: int | None = None,
        first_year: int | None = None,
        check_units: bool = True,
    ) -> Levels:
        """The levels at the end of a week, from the weeks up to it.

        Args:
            week: A study week, or a date with `first_year`. Week 29.5 has the levels of week 29.
            inflow: Storable inflow, GWh; needed with several inflow levels. As [week], its last
                value is that of `week`. As [year, week], its last row is this year. With labels
                or `first_week`, and in that last row, what comes after `week` is not read. Weeks
                before the first count as normal, so give all that you have, best three years.
            prices: The same for prices, with or without a last axis of blocks; needed with
                several price levels. Weeks before the first count as being as dear as it is,
                for the time of year, and three months are enough.
            first_week: The study week of the first value of each [week] series without labels.
            first_year: The study's first year, for a date.
            check_units: Warn of figures on another scale than those of the fit.

        Returns:
            The keywords `inflow_level` and `price_level` for `disaggregate`.

        Raises:
            InputError: If a series that is needed is missing, has a gap, or lacks `week`.
        """
        number = math.floor(to_week(week, first_year))
        if first_week is not None:
            first_week = to_count(first_week, "first_week", lowest=-MAX_WEEK)
        series = {}
        if self.inflow_levels > 1 and inflow is not None:
            series["inflow"] = recent_inflow(inflow, number, first_week)
        if self.price_levels > 1 and prices is not None:
            series["price"] = recent_prices(
                prices, number, first_week, self.market._blocks.shape[2]
            )
        found, doubts = {"inflow": 0.0, "price": 0.0}, []
        for axis, (rule, history, centres) in self._scales().items():
            if axis not in series:
                argument = "prices" if axis == "price" else axis
                raise InputError(
                    f"the model has {centres.shape[1]} {axis} levels; give the weeks so far as "
                    f"{argument}="
                )
            recent = series[axis]
            rows = np.arange(number - len(recent), number) % YEAR
            index = rule.of_weeks(recent - history.mean(axis=0)[rows])
            found[axis] = float(to_levels(index[-1], centres[rows[-1]]))
            doubts += doubts_of_scale(axis, recent[-YEAR:], history[:, rows[-YEAR:]])
        if check_units:
            warn_of_units(doubts)
        return Levels(inflow_level=found["inflow"], price_level=found["price"])

    def _scales(self) -> dict[str, tuple[IndexRule, Floats, Floats]]:
        """For each axis that has several levels: its rule, its history, and its centres."""
        scales = {}
        if self.inflow_levels > 1:
            scales["inflow"] = IndexRule(**self.inflow_rule), self.inflow, self.inflow_centres
        if self.price_levels > 1:
            prices = self.market._blocks.mean(axis=2)
            scales["price"] = IndexRule(**self.price_rule), prices, self.price_centres
        return scales

    def simulate(
        self,
        inflow: ArrayLike | None = None,
        market: Market | None = None,
        start: float = 0.6,
        *,
        unregulated: ArrayLike | None = None,
        years: Iterable[int] | None = None,
        check_units: bool = True,
    ) -> Simulation:
        """Runs the area as one reservoir through some years, each week without sight of the next.

        Args:
            inflow: Storable inflow, GWh, [year, week]; by default the history of the fit.
            market: By default that of the fit. One that differs by year must have these years.
            start: The filling before the first week, 0 to 1.
            unregulated: As in `fit_water_values`; by default that of the fit, if it is the same
                in every year or `inflow` is the history.
            years: The numbers of the years, where `inflow` has no labels.
            check_units: Warn of figures on another scale than those of the fit.

        Returns:
            Filling, release, spill, cost and levels, by year and week.

        Raises:
            InputError: For gaps, wrong shapes, or years that differ.
        """
        return simulate(
            self, inflow, market, start, unregulated, years=years, check_units=check_units
        )

    def seasons(self, depletion_start: int = 40, depletion_end: int = 18) -> Seasons:
        """Seasons for `method="target"` that need no threshold, and so fit any unit and market.

        Args:
            depletion_start: The last week of filling; `plot_filling` shows where it lies.
            depletion_end: The last week of depletion.

        Returns:
            `Seasons` whose `end_filling` is the median filling at the end of depletion when the
            history is simulated, as a share of that week's `curve_range`.

        Raises:
            InputError: For a week outside 1 to 52, or a season without length.
        """
        weeks = Seasons(depletion_start, depletion_end)
        row = weeks.depletion_end - 1
        median = np.median(self._simulated_history.filling[:, row])
        share = float(np.interp(median, self.curve_range[row], [0.0, 1.0]))
        return Seasons(weeks.depletion_start, weeks.depletion_end, end_filling=share)

    @cached_property
    def _simulated_history(self) -> Simulation:
        """It starts where a first run ended, so that an arbitrary start does not show."""
        first = self.simulate(check_units=False)
        return self.simulate(start=first.filling[-1, -1], check_units=False)

    def plot_filling(self, ax: Axes | None = None) -> Axes:
        """Draws percentiles of the filling through the year, when the history is simulated.

        Args:
            ax: Matplotlib axes; by default new ones.

        Returns:
            The axes.
        """
        return self._simulated_history.plot_filling(ax)
