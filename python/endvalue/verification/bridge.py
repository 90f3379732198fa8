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
from endvalue._method.areas import Area
from endvalue.options import Options
from endvalue.reservoirs import Reservoirs


class ReferenceArea:
    """With `reread`, the reference takes the water values from their VVERD file by itself."""

    def __init__(self, members: Reservoirs, area: Area, options: Options, reread: bool) -> None:
        self.options, self.unit = options, area.water_values.unit
        given = members.regulation * (options["regulation"] == "given")
        self.reservoirs = [
            reference.Reservoir(*figures)
            for figures in zip(
                members.max_volume.tolist(),
                members.energy_equivalent.tolist(),
                np.nan_to_num(given).tolist(),
                np.nan_to_num(members.annual_inflow).tolist(),
                np.atleast_2d(members.min_volume).T.tolist(),
                np.atleast_2d(members.max_limit).T.tolist(),
                strict=True,
            )
        ]
        seasons, values = area.seasons, area.water_values
        # Exact thresholds, since one rounding decides which end of a flat stretch is found.
        start, end = (
            cast(float, Fraction(value))
            for value in (seasons.start_threshold, seasons.end_threshold)
        )
        self.seasons = reference.Seasons(seasons.depletion_start, seasons.depletion_end, start, end)
        if reread:
            self.table = reference.read_vverd(values.source)
        else:
            self.table = reference.Table(values.first_week, values.table.tolist())

    def _arguments(self, week: int, levels: Sequence[float]) -> dict[str, Any]:
        price, snow, inflow = levels

        @cache
        def curve_of(week: int) -> list[float]:
            return reference.monotone(self.table.curve(week, snow, price, inflow))

        return {
            "reservoirs": self.reservoirs,
            "week": week,
            "curve_of": curve_of,
            "seasons": self.seasons,
            "depletion_curve": self.options["depletion_curve"],
        }

    def sizes(self, week: int, levels: Sequence[float], solve: Any) -> Floats:
        sizes = reference.layer_sizes(
            **self._arguments(week, levels),
            smoothing=int(self.options["smoothing"]),
            method=self.options["method"],
            solve=solve,
        )
        return np.array(sizes, dtype=float)

    def open_range(self, week: int, levels: Sequence[float]) -> Floats:
        """How far each reservoir's layers move when the energy moves by a rounding error, Mm³."""
        step = 1e-13 * math.fsum(r.max_volume * r.energy_equivalent for r in self.reservoirs)

        full = [reservoir.max_volume for reservoir in self.reservoirs]

        def shifted(untapered: float, tapered: float) -> Floats:
            def solve(reservoirs: Any, week: int, energy: float, anchors: Any) -> list[float]:
                change = untapered if anchors == full else tapered
                return reference.solve_equations(reservoirs, week, energy + change, anchors)

            return self.sizes(week, levels, solve).cumsum(axis=1)

        # A depletion week is solved twice, and equal errors in the two can cancel.
        targets = [shifted(*changes) for changes in product((-step, step), repeat=2)]
        spread: Floats = 2 * np.ptp(targets, axis=0).max(axis=1)
        return spread

    def anchors(self, week: int, levels: Sequence[float]) -> Floats:
        arguments = self._arguments(week, levels)
        return np.array(reference.anchors(**arguments, solve=reference.solve_equations), float)

    def values(self, week: int, levels: Sequence[float]) -> Floats:
        """[reservoir, 1 + layers]: the value below the minimum, then the layers' values."""
        curve = self._arguments(week, levels)["curve_of"](week)
        below = reference.layer_values(self.reservoirs, [max(curve)] * 2, self.unit)
        rule = self.options["layer_value"]
        return np.hstack([below, reference.layer_values(self.reservoirs, curve, self.unit, rule)])

    def limits(self, week: int) -> Floats:
        """[2, reservoir]: lower and upper."""
        return np.array([reservoir.limits(week) for reservoir in self.reservoirs], float).T

    def slopes(self) -> Floats:
        return np.array([reservoir.slope for reservoir in self.reservoirs], float)
