"""Fitted water values, and what it takes to use them."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np

from endvalue._base.arrays import Floats, blend
from endvalue._base.doubts import Doubt, keeps_doubts, with_doubts
from endvalue._base.file_records import FileRecord
from endvalue._inputs.curves import check_anchor, factor_to, record_scaling, warn_of_extreme_anchor
from endvalue._inputs.fitted_for import FittedFor, LimitLayers, limit_layers
from endvalue._method.sources import ALL_WEEKS, AreaLevels, AreaSource, AreaTable, Query, check_fit
from endvalue.errors import InputError
from endvalue.fitting._area import Area
from endvalue.fitting._levels import IndexRule, LevelAxis
from endvalue.fitting._plausibility import warn_of_doubts
from endvalue.fitting._program import shortfall_value
from endvalue.fitting._released import check_first_week, levels_without_recent
from endvalue.fitting._simulate import simulate
from endvalue.fitting._today import LevelFinder, Today
from endvalue.fitting._weekly import Inflows, follows_on
from endvalue.fitting.calibration import Calibration
from endvalue.fitting.market import Market
from endvalue.fitting.simulation import Simulation
from endvalue.frozen import Frozen
from endvalue.history import History
from endvalue.seasons import Seasons
from endvalue.water_values import WaterValues
from endvalue.weeks import Week, row_of, to_weeks

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

# Models that were pickled by 0.2.0 lack these fields.
_ADDED_FIELDS: dict[str, Any] = {
    "calibration": None,
    "area": "",
    "provenance": {"version": None, "history_area": None, "options": {}, "inputs": []},
    "scaling": None,
    "files": (),
}

_ROUNDING = 1e-12


class _DefaultWeek(int):
    """Tells a default week from the same week when the caller names it."""


_DEPLETION_START = _DefaultWeek(Seasons.depletion_start)
_DEPLETION_END = _DefaultWeek(Seasons.depletion_end)


class Levels(TypedDict):
    """Keywords for `disaggregate`. Levels count from 0, and fractions lie between two."""

    inflow_level: float
    price_level: float


class FittedModel(Frozen):
    """What `fit_water_values` and `calibrate_water_values` give. It is immutable.

    Give it to `disaggregate` in place of water values. It brings its unit, area and seasons, and
    takes today's levels from `recent=`. `write_model` saves it.

    Attributes:
        area: The name of its area; empty if that is unknown.
        water_values: The curves at the end of each of 52 weeks, by price level and inflow level.
        inflow, unregulated: The history, GWh, [year, week].
        years: Its year numbers, or None if it had none.
        market, unit, points, discount_rate: As given. A calibration finds its own market, which
            is for the inflow that remains after the share `run_of_river`.
        storage: GWh.
        capacity: MW.
        min_filling, max_filling: [week], shares of the storage, the reservoirs' limits included.
        curve_range: [week, 2]: the fillings at the ends of each curve of `water_values`. They are
            0 and 1, or the limits of `reservoirs`, between which `disaggregate` lays a curve out.
        grid_values: [week, price level, inflow level, cell]: the value of each equal cell of the
            storage in later weeks, before the limits of the week itself.
        inflow_centres, price_centres: [week, level]: the mean index of each level.
        inflow_rule, price_rule: The fades and weights of the running sums in each index.
        iterations: The years it took to settle.
        calibration: The parameters and errors of `calibrate_water_values`; None for a fit.
        scaling: The "factor", "price", "week" and "filling" of `scaled_to`; None without it. Its
            "recent_factor" puts recent prices on the scale of those in `market`.
        files: The record of the file that it was read from, if any.
    """

    _fields = (
        *Inflows._fields,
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
        *_ADDED_FIELDS,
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
    calibration: Calibration | None
    area: str
    scaling: Mapping[str, float] | None
    files: tuple[FileRecord, ...]
    _provenance: Mapping[str, Any]
    _cached_with_doubts = ("water_values", "_layer_means")

    def __init__(self, **fields: Any) -> None:
        fields = _ADDED_FIELDS | fields
        self._set(**{name: fields[name] for name in self._fields if name != "provenance"})
        self._set(_provenance=fields["provenance"])

    def _replace(self, **changes: Any) -> FittedModel:
        """A copy with some fields changed."""
        return FittedModel(**self._arguments() | changes)

    def _add_doubts(self, doubts: Iterable[Doubt]) -> None:
        super()._add_doubts(doubts)
        self._set(_provenance=with_doubts(self._provenance, self._doubts))

    def __repr__(self) -> str:
        title = f"FittedModel of {self.area}" if self.area else "FittedModel"
        capacity = f"{self.capacity:,.1f} MW, " if math.isfinite(self.capacity) else ""
        return (
            f"<{title}: {self.storage:,.1f} GWh, {capacity}{len(self.inflow)} year(s), "
            f"{self.inflow_levels} inflow and {self.price_levels} price level(s), {self.unit}>"
        )

    @property
    def provenance(self) -> dict[str, Any]:
        """How the model was made, as a new dict that JSON can hold.

        It has endvalue's "version", the fit's "options", the "history_area" as the history named
        it, and as "inputs" each file's "name" and "sha256". What is unknown is None or empty.
        If it was made under warnings, "doubts" lists the "kind" and "message" of each.
        """
        return copy.deepcopy(dict(self._provenance))

    def __area_source__(self) -> AreaSource:
        """Lets the model stand for an area's water values in `disaggregate`."""
        return _ModelSource(self)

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
        """The curves at the end of each week, at `points` evenly spaced fillings."""
        first, last = self.curve_range.T
        return self._as_water_values(self._values_at(np.linspace(first, last, self.points, axis=1)))

    @cached_property
    def _layer_means(self) -> WaterValues:
        """The first point of each curve, and then the mean of the grid over each layer."""
        layers = limit_layers(self._fitted_for, self.points - 1)
        shortfall = shortfall_value(self.market)
        means = _means_of_layers(self.grid_values, self.curve_range, layers, shortfall)
        table = np.concatenate([self._values_at(self.curve_range[:, :1]), means], axis=3)
        return self._as_water_values(np.minimum.accumulate(table, axis=3))

    @property
    def _limits(self) -> Floats:
        return np.column_stack([self.min_filling, self.max_filling])

    @property
    def _fitted_for(self) -> FittedFor:
        curve_range, limits = self.curve_range * self.storage, self._limits * self.storage
        return FittedFor(area=self.area, curve_range=curve_range, limits=limits)

    def _values_at(self, fillings: Floats) -> Floats:
        shortfall = shortfall_value(self.market)
        return _values_at_points(self.grid_values, fillings, self._limits, shortfall)

    def _as_water_values(self, table: Floats) -> WaterValues:
        curves = WaterValues(
            table[:, :, None],
            unit=self.unit,
            source=self.files[0]["name"] if self.files else "fitted water values",
            files=self.files,
            fitted_for=self._fitted_for,
            scaling=self.scaling,
        )
        curves._add_doubts(self._doubts)
        return curves

    def levels(
        self,
        week: Week,
        inflow: ArrayLike | None = None,
        prices: ArrayLike | None = None,
        *,
        recent: History | None = None,
        first_week: int | None = None,
        first_year: int | None = None,
        check_units: bool = True,
    ) -> Levels:
        """The levels at the end of a week, from the weeks up to it.

        `disaggregate` finds them by itself when it gets the model and `recent`.

        Args:
            week: A study week, or a date with `first_year`. Week 29.5 has the levels of week 29.
            inflow: In place of `recent`: storable inflow, GWh. As [week], its last value is that
                of `week`. As [year, week], its last row is this year. With labels or
                `first_week`, and in that last row, what comes after `week` is not read. Weeks
                before the first count as normal, so give all that you have, best three years.
            prices: The same for prices, with or without a last axis of blocks. Weeks before the
                first count as being as dear as it is, for the time of year, and three months are
                enough.
            recent: A history of any length. A week after its last gets the levels that the model
                expects from there.
            first_week: The study week of the first value of each [week] series without labels.
            first_year: The study's first year, for a date, and to place the weeks of `recent`.
            check_units: Warn of figures that lie outside those of the fit, and of a stale history.

        Returns:
            The keywords `inflow_level` and `price_level` for `disaggregate`.

        Raises:
            InputError: If a series that is needed is missing, has a gap, or lacks `week`.
        """
        asked, finder = to_weeks([week], first_year), self._level_finder
        if recent is None:
            given = {"inflow": inflow, "price": prices}
            found = levels_without_recent(finder, asked, given, first_week, first_year, check_units)
        elif inflow is not None or prices is not None:
            raise InputError("give either recent=, or inflow= and prices=")
        else:
            today = finder.today(recent, asked, first_year, ("inflow", "price"))
            warn_of_doubts(today.doubts if check_units else [], "check_units")
            found = today.of_first_week()
            check_first_week(first_week)
        return Levels(inflow_level=found.get("inflow", 0.0), price_level=found.get("price", 0.0))

    @cached_property
    def _level_finder(self) -> LevelFinder:
        axes, blocks = {}, 0
        follows = follows_on(self.years, len(self.inflow))
        if self.inflow_levels > 1:
            rule = IndexRule(**self.inflow_rule)
            axes["inflow"] = LevelAxis(rule, self.inflow, self.inflow_centres, follows)
        if self.market.prices is not None:
            rule, prices = IndexRule(**self.price_rule), self.market._blocks.mean(axis=2)
            blocks = self.market._blocks.shape[2]
            axes["price"] = LevelAxis(
                rule, prices, self.price_centres, follows[: len(prices)], self._recent_factor
            )
        counts = {"price": self.price_levels, "inflow": self.inflow_levels}
        names = [self.area, self._provenance["history_area"]]
        return LevelFinder(counts, axes, blocks, self.unit, names)

    @property
    def _recent_factor(self) -> float:
        return self.scaling.get("recent_factor", 1.0) if self.scaling else 1.0

    @keeps_doubts
    def scaled_to(
        self,
        price: float,
        *,
        week: Week,
        filling: float,
        recent: History | None = None,
        price_level: float | None = None,
        inflow_level: float | None = None,
        first_year: int | None = None,
        check_recent: bool = True,
        check_limits: bool = True,
    ) -> FittedModel:
        """A model in today's money, in which water is worth `price` at one week and filling.

        Every value, price and cost is multiplied by one factor: `price` over what the water was
        worth at today's levels. The levels stay, and the area is run as before. The factor is kept
        in `scaling`, and in the provenance of results.

        Args:
            price: What the water is worth today, such as a spot or forward price, in `unit`.
            week: The week in which it is worth that.
            filling: The share of the area's storage that is filled then, 0 to 1.
            recent: Sets the levels, as in `disaggregate`. If its prices lie beyond the highest or
                the lowest level, the new model counts such prices as that level's.
            price_level, inflow_level: In place of those from `recent`.
            first_year: The study's first year, for a date, and to place the weeks of `recent`.
            check_recent: Warn if `recent` is stale, or lies outside the years even after scaling.
            check_limits: Warn if the filling lies on an end of the curve, where spill or shortage
                sets the value.

        Raises:
            InputError: If a level is needed, the filling lies outside that week's limits, or the
                water is worth nothing there.
        """
        price, filling = check_anchor(price, filling)
        asked = to_weeks([week], first_year)
        week = asked[0]
        place = _place_on_curve(self.curve_range, self._limits, week, filling)
        given = {"price": price_level, "inflow": inflow_level}
        open_axes = [name for name, level in given.items() if level is None]
        today = Today({}, [])
        if recent is not None:
            today = self._level_finder.today(recent, asked, first_year, open_axes)
        levels = given | today.of_first_week()
        curve = self.water_values.curve(week, None, levels["price"], levels["inflow"])
        value = self.water_values._value_at(curve, week, place)
        factor = factor_to(price, value, week, filling)
        if check_limits:
            warn_of_extreme_anchor(value, curve, self.water_values.table, factor)
        scaling = record_scaling(self.scaling, factor, price, week, filling)
        if self.market.prices is not None:
            scaling["recent_factor"] = self._recent_factor * factor / today.price_excess
        scaled = self._replace(
            market=self.market._scaled(factor),
            grid_values=self.grid_values * factor,
            price_centres=self.price_centres * factor,
            scaling=scaling,
        )
        if recent is not None and check_recent:
            doubts = scaled._level_finder.today(recent, asked, first_year, open_axes).doubts
            warn_of_doubts([f"in scaled_to, {doubt}" for doubt in doubts], "check_recent")
        scaled._set(_median_filling=self._median_filling)
        return scaled

    def simulate(
        self,
        inflow: ArrayLike | History | None = None,
        market: Market | None = None,
        start: float = 0.6,
        *,
        unregulated: ArrayLike | None = None,
        years: Iterable[int] | None = None,
        check_units: bool = True,
    ) -> Simulation:
        """Runs the area as one reservoir through some years, each week without sight of the next.

        Args:
            inflow: Storable inflow, GWh, [year, week]; by default that of the fit. A whole history
                brings its years, its unregulated inflow and, where the model's market differs by
                year, its market. A calibrated model takes the record's whole inflow.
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

    def seasons(
        self, depletion_start: int = _DEPLETION_START, depletion_end: int = _DEPLETION_END
    ) -> Seasons:
        """Seasons for `method="target"` that need no threshold, and so fit any unit and market.

        `disaggregate` takes them by itself when it gets the model. The default weeks of a
        calibrated model are those of its highest and its lowest normal filling.

        Args:
            depletion_start: The last week of filling; `plot_filling` shows where it lies.
            depletion_end: The last week of depletion.

        Returns:
            `Seasons` whose `end_filling` is the median filling at the end of depletion when the
            history is simulated, as a share of that week's `curve_range`.

        Raises:
            InputError: For a week outside 1 to 52, or a season without length.
        """
        normal = None if self.calibration is None else self.calibration.normal_filling
        if normal is not None and normal.min() < normal.max():
            if isinstance(depletion_start, _DefaultWeek):
                depletion_start = int(normal.argmax()) + 1
            if isinstance(depletion_end, _DefaultWeek):
                depletion_end = int(normal.argmin()) + 1
        weeks = Seasons(depletion_start, depletion_end)
        row = weeks.depletion_end - 1
        share = float(np.interp(self._median_filling[row], self.curve_range[row], [0.0, 1.0]))
        return Seasons(weeks.depletion_start, weeks.depletion_end, end_filling=share)

    @cached_property
    def _median_filling(self) -> Floats:
        """[week]. A model file holds it, so that a daily run need not simulate."""
        median: Floats = np.median(self._simulated_history.filling, axis=0)
        return median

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


class _ModelSource:
    """A model's answers to what the method asks of an area; see `AreaSource`."""

    takes_recent = True
    weeks = ALL_WEEKS

    def __init__(self, model: FittedModel) -> None:
        self._model = model

    def level_count(self, axis: str) -> int:
        return self._model._level_finder.counts.get(axis, 1)

    def table(self, query: Query) -> AreaTable:
        rule = query.options["layer_value"] or "mean"
        holds_means = rule == "mean"
        table = self._model._layer_means if holds_means else self._model.water_values
        doubts = check_fit(query, table, refuse_other_name=True)
        return AreaTable(table, rule, holds_means=holds_means, has_own_values=True, doubts=doubts)

    def seasons(self, query: Query) -> Seasons:
        """The model's own end filling, unless the given seasons set one, or their thresholds."""
        given = None if query.leaves_out(query.options["seasons"]) else query.given_seasons()
        if given is None:
            return self._model.seasons()
        plain = Seasons(given.depletion_start, given.depletion_end)
        if given == plain and given.has_default_threshold:
            return self._model.seasons(given.depletion_start, given.depletion_end)
        return given

    def levels(self, query: Query) -> AreaLevels:
        return self._model._level_finder.for_run(query)

    def description(self) -> dict[str, Any]:
        model = self._model
        return {
            "area": model.area,
            "years": None if model.years is None else list(model.years),
            "storage": model.storage,
            "capacity": model.capacity if math.isfinite(model.capacity) else None,
            "calibrated": model.calibration is not None,
            **model._provenance,
        }


def _values_at_points(
    grid_values: Floats, fillings: Floats, limits: Floats, shortfall: float
) -> Floats:
    """[week, price level, inflow level, point], read between the middles of the grid's cells.

    `fillings` are [week, point] and `limits` [week, 2], both as shares of the storage.
    """
    cells = grid_values.shape[3]
    fillings = fillings[:, None, None]
    place = (fillings * cells - 0.5).clip(0, cells - 1)
    low, high = _take(grid_values, np.floor(place)), _take(grid_values, np.ceil(place))
    values = low + place % 1 * (high - low)
    # A point on a limit belongs below it, since it prices the layer of which it is the top.
    lowest, highest = limits.T[..., None, None, None]
    values = np.where(fillings > highest + _ROUNDING, 0.0, values)
    values = np.where((lowest > 0) & (fillings <= lowest + _ROUNDING), shortfall, values)
    return np.minimum.accumulate(values, axis=3)


def _means_of_layers(
    grid_values: Floats, curve_range: Floats, layers: LimitLayers, shortfall: float
) -> Floats:
    """[week, price level, inflow level, layer]: the mean of the grid between each layer's edges."""
    cells = grid_values.shape[3]
    edges = cells * (curve_range[:, :1] + layers.edges * np.diff(curve_range))[:, None, None]
    cell = np.floor(edges).clip(0, cells - 1)
    # Summing from the top keeps the large values of a shortage out of the small ones' rounding.
    from_top = grid_values[..., ::-1].cumsum(axis=3)[..., ::-1]
    above_edge = _take(from_top, cell) - (edges - cell) * _take(grid_values, cell)
    means = -np.diff(above_edge) / np.maximum(np.diff(edges), _ROUNDING)
    # Holding each mean between its first and last cell keeps a flat stretch exactly flat.
    last_cell = np.maximum(np.ceil(edges[..., 1:]) - 1, cell[..., :-1]).clip(0, cells - 1)
    means = means.clip(_take(grid_values, last_cell), _take(grid_values, cell[..., :-1]))
    means = np.where(layers.above_maximum[:, None, None], 0.0, means)
    return np.where(layers.below_minimum[:, None, None], shortfall, means)


def _place_on_curve(curve_range: Floats, limits: Floats, week: float, filling: float) -> float:
    """Where a share of the storage lies on a week's curve, from 0 to 1."""
    before, after = row_of(math.floor(week)), row_of(math.ceil(week))
    lowest, highest = blend(limits[before], limits[after], week % 1)
    if not lowest <= filling <= highest:
        raise InputError(
            f"filling is {filling:g}, but the model keeps the area between {lowest:.3g} and "
            f"{highest:.3g} in week {week:g}"
        )
    ends = blend(curve_range[before], curve_range[after], week % 1)
    return float(np.interp(filling, ends, [0.0, 1.0]))


def _take(by_cell: Floats, cell: Floats) -> Floats:
    return np.take_along_axis(by_cell, cell.astype(np.intp), axis=3)
