"""One disaggregation, from the user's arguments to the arrays of a result. Start reading here."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from endvalue._inputs.by_area import mixes_levels
from endvalue._method import diagnostics
from endvalue._method.areas import AreaWaterValues, pair_areas
from endvalue._method.balanced import balanced_sizes
from endvalue._method.blending import smooth, split_fractions, window_of
from endvalue._method.fitted_limits import layer_curves, move_edges, needs_own_values
from endvalue._method.provenance import record_provenance
from endvalue._method.solver import Request
from endvalue._method.targets import equal_sizes, goal_week, target_sizes
from endvalue.errors import InputError
from endvalue.options import Options, check_threads, with_defaults
from endvalue.reservoirs import Reservoirs
from endvalue.size_limits import MAX_RESULT_LAYERS, MAX_TABLE_VALUES, check_size
from endvalue.weeks import Week, to_weeks

_METHODS = {"target": target_sizes, "equal": equal_sizes, "balanced": balanced_sizes}


class Run:
    """Checked input for a batch of weeks, which is solved whole or a part at a time."""

    def __init__(
        self,
        reservoirs: Reservoirs,
        water_values: AreaWaterValues,
        weeks: Week | Iterable[Week],
        options: Options,
        threads: int | None = None,
    ) -> None:
        self.options = with_defaults(options)
        self.threads = check_threads(threads)
        self.weeks = to_weeks(weeks, self.options["first_year"])
        if not isinstance(reservoirs, Reservoirs):
            found = type(reservoirs).__name__
            raise InputError(f"expected Reservoirs, found {found}; see read_reservoirs()")
        self.reservoirs, self.included = reservoirs, reservoirs.included
        self.areas = pair_areas(self.included, water_values, self.weeks, self.options)
        points = max([area.water_values.points for area in self.areas])
        check_size("weeks × points", len(self.weeks) * points, MAX_TABLE_VALUES)
        self.layers_per_week = len(self.included) * (points - 1)
        self._widest_window = 2 * max([area.smoothing for area in self.areas])
        # A result has one rule for all its areas. Where that will not do, its curves hold the
        # values of the layers themselves, which the rule "upper" then hands on as they are.
        self._fitted = [area for area in self.areas if area.water_values.fitted_for]
        self._by_layer = any(map(needs_own_values, self._fitted))
        self.provenance = record_provenance(reservoirs, self.areas, self.options)

    def warn_of_input(self) -> None:
        """Give the warnings that need no solving."""
        whole = split_fractions(self.weeks, self.areas)
        diagnostics.warn_of_mixed_money(self.areas)
        if self._fitted:
            diagnostics.warn_of_fitted(self._fitted)
        if self.options["layer_value"] == "mean" and self.options["check_limits"]:
            diagnostics.warn_of_lost_minimum(whole.areas, whole.weeks)
        diagnostics.warn_of_other_weeks(whole.areas, whole.weeks)
        if self.options["method"] == "target":
            diagnostics.warn_of_thresholds(whole.areas, whole.weeks)

    def solve(self, part: slice) -> dict[str, Any]:
        """The keywords of `WeeklyEndValues` for some of the weeks."""
        return {**self._solve(part, slice(None)), "weeks": self.weeks[part]}

    def solve_only_week(self) -> dict[str, Any]:
        """The keywords of `EndValues`, for a run of one week."""
        return {**self._solve(slice(None), 0), "week": self.weeks[0]}

    def _solve(self, part: slice, kept: slice | int) -> dict[str, Any]:
        """`kept` indexes the week axis of each array."""
        weeks, areas = self.weeks[part], [area.take(part) for area in self.areas]
        whole = split_fractions(weeks, areas)
        check_size(
            "layers in the result (weeks × reservoirs × layers)",
            max(len(weeks), len(whole.weeks), self._widest_window) * self.layers_per_week,
            MAX_RESULT_LAYERS,
            "ask for fewer weeks at a time, or use iter_weeks()",
        )
        curves = [area.curves(whole.weeks) for area in whole.areas]
        method = _METHODS[self.options["method"]]
        request = Request(
            self.included, whole.areas, whole.weeks, self.options, self.threads, curves
        )
        sizes = method(request)
        if self._widest_window and method is not equal_sizes:
            smooth(sizes, request, method)
        if self._fitted:
            move_edges(sizes, request)

        in_money, levels, seasons, smoothing, units = [], [], [], [], []
        for curve, area in zip(curves, areas, strict=True):
            money = curve * area.water_values.factor
            money = layer_curves(area, whole, money) if self._by_layer else whole.to_batch(money)
            in_money.append(money[kept])
            levels.append(area.level_table(len(weeks))[kept])
            seasons.append(area.seasons)
            smoothing.append(area.smoothing)
            units.append(area.water_values.unit)
        return {
            "reservoirs": self.reservoirs,
            "sizes": whole.to_batch(sizes)[kept],
            "curves": tuple(in_money),
            "seasons": tuple(seasons),
            "smoothing": tuple(smoothing) if len(set(smoothing)) > 1 else smoothing[0],
            "method": self.options["method"],
            "layer_value": "upper" if self._by_layer else areas[0].layer_value,
            "levels": tuple(levels),
            "units": tuple(units),
            "provenance": self.provenance,
        }

    def check_curves(self, part: slice) -> None:
        """Check or repair every curve that `solve` would use, without solving."""
        if self.options["method"] == "target":
            self.included.degree_of_regulation(computed=self.options["regulation"] == "computed")
        whole = split_fractions(self.weeks[part], [area.take(part) for area in self.areas])
        for area in whole.areas:
            area.curves(whole.weeks)
            positions, sources = [], []
            for position, week in enumerate(whole.weeks):
                for solved in window_of(week, area.seasons, area.smoothing) or [week]:
                    if (source := goal_week(solved, area, self.options)) is not None:
                        positions.append(position)
                        sources.append(source)
            if sources:
                area.take(positions).curves(sources)

    def mixes_levels(self) -> bool:
        """Whether a week occurs at different levels."""
        return mixes_levels(self.weeks, [area.level_table(len(self.weeks)) for area in self.areas])
