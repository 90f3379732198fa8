"""Hands one area's input to `endvalue.reference`, unprocessed, and collects its answers."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from itertools import product
from typing import Any, cast

import numpy as np

from endvalue import reference
from endvalue._base.arrays import Floats
from endvalue._method.areas import AreaInput
from endvalue.options import Options
from endvalue.reference.balanced import Cutter, cut_curves
from endvalue.reference.blends import smoothing_window
from endvalue.reference.fitted_limits import FittedLimits
from endvalue.reference.inputs import YEAR
from endvalue.reference.specification import CurveOf, Solver
from endvalue.reservoirs import Reservoirs
from endvalue.seasons import Seasons


class ReferenceArea:
    """One area as the reference sees it. `levels` are those of price, snow and inflow.

    With `reread`, the reference takes the water values from their VVERD file by itself.
    """

    def __init__(
        self, members: Reservoirs, area: AreaInput, options: Options, reread: bool
    ) -> None:
        values = area.water_values
        self.unit, self.method = values.unit, options["method"]
        self.rule, self.fitted_for = area.table.layer_value, values.fitted_for
        # A model's table of means holds the value of each layer at the point above it.
        self.holds_means, self.layers = area.table.holds_means, values.points - 1
        self.smoothing = 0 if self.method == "equal" else area.smoothing
        computed = options["regulation"] == "computed" and self.method == "target"
        self.reservoirs = _convert_reservoirs(members, computed)
        self.seasons = _convert_seasons(area.seasons)
        self.depletion: dict[str, Any] = {
            "seasons": self.seasons,
            "depletion_curve": options["depletion_curve"],
            "depletion_search": options["depletion_search"],
            "depletion_limits": options["depletion_limits"],
        }
        if reread:
            self.table = reference.read_vverd(values.source)
        else:
            self.table = reference.Table(values.first_week, values.table.tolist())

    def windows(self, week: float) -> list[range]:
        """The weeks whose layers are blended into this one's: a window for each whole week."""
        whole_weeks = range(math.floor(week), math.ceil(week) + 1)
        return [smoothing_window(w, self.seasons, self.smoothing) for w in whole_weeks]

    def sizes(
        self,
        week: float,
        levels: Sequence[float],
        solve: Solver = reference.solve_equations,
        cut: Cutter = cut_curves,
    ) -> Floats:
        """[reservoir, layer]."""
        curve_of = self._curves_at(levels)

        def sizes_of(whole_week: int) -> list[list[float]]:
            sizes = reference.layer_sizes(
                self.reservoirs,
                whole_week,
                curve_of,
                smoothing=self.smoothing,
                method=self.method,
                solve=solve,
                cut=cut,
                **self.depletion,
            )
            limits = self._fitted_limits(whole_week)
            return sizes if limits is None else [limits.recut(row) for row in sizes]

        return np.array(reference.blend_weeks(week, sizes_of), dtype=float)

    def may_differ(self, week: float) -> bool:
        """Whether an anchor can lie outside its limits, where Algorithm 1 goes astray."""
        weeks = [w for window in self.windows(week) for w in window]
        restricted = any(r.limits(w)[1] < r.max_volume for r in self.reservoirs for w in weeks)
        return restricted or self.depletion["depletion_limits"] == "end"

    def has_moved_edge(self, week: float) -> bool:
        """Whether a limit of the fit lies between two of the even edges."""
        limits = [self._fitted_limits(w) for w in (math.floor(week), math.ceil(week))]
        return any(own is not None and own.moves_an_edge() for own in limits)

    def _fitted_limits(self, week: int) -> FittedLimits | None:
        if self.fitted_for is None:
            return None
        row = (week - 1) % YEAR
        figures = [*self.fitted_for["curve_range"][row], *self.fitted_for["limits"][row]]
        return FittedLimits(self.layers, *map(float, figures))

    def open_range(self, week: float, levels: Sequence[float]) -> Floats:
        """How far each reservoir's layers move when the energy moves by a rounding error, Mm³."""
        step = 1e-13 * math.fsum(r.max_volume * r.energy_equivalent for r in self.reservoirs)
        full = [reservoir.max_volume for reservoir in self.reservoirs]

        def shift_targets(untapered: float, tapered: float) -> Floats:
            def solve(reservoirs: Any, week: int, energy: float, anchors: Any) -> list[float]:
                change = untapered if anchors == full else tapered
                return reference.solve_equations(reservoirs, week, energy + change, anchors)

            def cut(reservoirs: Any, curves: Any, energy: float) -> list[float]:
                return cut_curves(reservoirs, curves, energy + untapered)

            return self.sizes(week, levels, solve=solve, cut=cut).cumsum(axis=1)

        # A depletion week is solved twice, and equal errors in the two can cancel.
        targets = [shift_targets(*changes) for changes in product((-step, step), repeat=2)]
        spread: Floats = 2 * np.ptp(targets, axis=0).max(axis=1)
        return spread

    def anchors(self, week: int, levels: Sequence[float]) -> Floats:
        anchors = reference.anchors(
            self.reservoirs,
            week,
            self._curves_at(levels),
            solve=reference.solve_equations,
            **self.depletion,
        )
        return np.array(anchors, dtype=float)

    def values(self, week: float, levels: Sequence[float]) -> Floats:
        """[reservoir, 1 + layers]: the value below the minimum, then the layers' values."""
        curve_of = self._curves_at(levels)

        def by_layer(whole_week: int) -> list[list[float]]:
            curve, limits = list(curve_of(whole_week)), self._fitted_limits(whole_week)
            return [curve if limits is None else [curve[0], *limits.layer_values(curve, self.rule)]]

        if self.fitted_for is None or self.holds_means:
            (curve,) = reference.blend_weeks(week, lambda w: [list(curve_of(w))])
            rule = "upper" if self.holds_means else self.rule
        else:
            (curve,), rule = reference.blend_weeks(week, by_layer), "upper"
        below = reference.layer_values(self.reservoirs, [max(curve)] * 2, self.unit)
        return np.hstack([below, reference.layer_values(self.reservoirs, curve, self.unit, rule)])

    def limits(self, week: float) -> Floats:
        """[2, reservoir]: lower and upper."""
        limits = reference.blend_weeks(week, lambda w: [list(r.limits(w)) for r in self.reservoirs])
        return np.array(limits, dtype=float).T

    def slopes(self) -> Floats:
        return np.array([reservoir.slope for reservoir in self.reservoirs], dtype=float)

    def _curves_at(self, levels: Sequence[float]) -> CurveOf:
        price, snow, inflow = levels
        return cache(lambda week: reference.monotone(self.table.curve(week, snow, price, inflow)))


def _convert_reservoirs(members: Reservoirs, computed: bool) -> list[reference.Reservoir]:
    def known(figure: float) -> float | None:
        return None if math.isnan(figure) else float(figure)

    position_of = {name: position for position, name in enumerate(members.names)}
    return [
        reference.Reservoir(
            max_volume=float(members.max_volume[i]),
            energy_equivalent=float(members.energy_equivalent[i]),
            regulation=None if computed else known(members.regulation[i]),
            annual_inflow=known(members.annual_inflow[i]),
            min_volume=np.atleast_2d(members.min_volume)[:, i].tolist(),
            max_limit=np.atleast_2d(members.max_limit)[:, i].tolist(),
            max_discharge=known(members.max_discharge[i]),
            discharge_to=position_of.get(members.discharge_to[i]),
        )
        for i in range(len(members))
    ]


def _convert_seasons(seasons: Seasons) -> reference.Seasons:
    # Exact thresholds, since one rounding decides which end of a flat stretch is found.
    start = cast(float, Fraction(seasons.start_threshold))
    end = cast(float, Fraction(seasons.end_threshold))
    return reference.Seasons(
        seasons.depletion_start, seasons.depletion_end, start, end, seasons.end_filling
    )
