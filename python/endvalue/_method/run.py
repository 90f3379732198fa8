"""One disaggregation, from the user's arguments to the arrays of a result. Start reading here."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from endvalue._inputs.by_area import mixes_levels
from endvalue._method import diagnostics
from endvalue._method.areas import AreaWaterValues, pair_areas
from endvalue._method.balanced import balanced_sizes
from endvalue._method.fractions import split_fractions
from endvalue._method.provenance import record_provenance
from endvalue._method.smoothing import smooth, window_of
from endvalue._method.solver import Request
from endvalue._method.targets import equal_sizes, goal_week, target_sizes
from endvalue.errors import InputError
from endvalue.options import Options, with_defaults
from endvalue.reservoirs import Reservoirs
from endvalue.size_limits import MAX_RESULT_LAYERS, MAX_TABLE_VALUES, check_size
from endvalue.weeks import Week, is_whole, to_weeks

_METHODS = {"target": target_sizes, "equal": equal_sizes, "balanced": balanced_sizes}
_MOST_THREADS = 1024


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
        if threads is not None and not (is_whole(threads) and threads >= 1):
            raise InputError(f"threads is {threads!r}; expected a whole number, 1 or more")
        self.threads = None if threads is None else min(int(threads), _MOST_THREADS)
        self.weeks = to_weeks(weeks, self.options["first_year"])
        if not isinstance(reservoirs, Reservoirs):
            found = type(reservoirs).__name__
            raise InputError(f"expected Reservoirs, found {found}; see read_reservoirs()")
        self.reservoirs, self.included = reservoirs, reservoirs.included
        self.areas = pair_areas(self.included, water_values, self.weeks, self.options)
        points = max([area.water_values.points for area in self.areas])
        check_size("weeks × points", len(self.weeks) * points, MAX_TABLE_VALUES)
        self.layers_per_week = len(self.included) * (points - 1)
        self.provenance = record_provenance(reservoirs, self.areas, self.options)

    def warn_of_input(self) -> None:
        """Give the warnings that need no solving."""
        whole = split_fractions(self.weeks, self.areas)
        diagnostics.warn_of_mixed_money(self.areas)
        diagnostics.warn_of_other_weeks(whole.areas, whole.weeks)
        if self.options["method"] == "target":
            diagnostics.warn_of_thresholds(whole.areas, whole.weeks)

    def solve(self, part: slice) -> dict[str, Any]:
        """The keywords of `WeeklyEndValues` for some of the weeks."""
        weeks, areas = self.weeks[part], [area.take(part) for area in self.areas]
        whole = split_fractions(weeks, areas)
        most_weeks = max(len(weeks), len(whole.weeks), *(2 * area.smoothing for area in areas))
        check_size(
            "layers in the result (weeks × reservoirs × layers)",
            most_weeks * self.layers_per_week,
            MAX_RESULT_LAYERS,
            "ask for fewer weeks at a time, or use iter_weeks()",
        )
        curves = [area.curves(whole.weeks) for area in whole.areas]
        method = _METHODS[self.options["method"]]
        request = Request(
            self.included, whole.areas, whole.weeks, self.options, self.threads, curves
        )
        sizes = method(request)
        if method is not equal_sizes:
            smooth(sizes, request, method)

        smoothing = tuple([area.smoothing for area in areas])
        return {
            "reservoirs": self.reservoirs,
            "weeks": weeks,
            "sizes": whole.to_batch(sizes),
            "curves": tuple(
                [
                    whole.to_batch(curve * area.water_values.factor)
                    for curve, area in zip(curves, areas, strict=True)
                ]
            ),
            "seasons": tuple([area.seasons for area in areas]),
            "smoothing": smoothing if len(set(smoothing)) > 1 else smoothing[0],
            "method": self.options["method"],
            "layer_value": self.options["layer_value"],
            "levels": tuple([area.level_table(len(weeks)) for area in areas]),
            "units": tuple([area.water_values.unit for area in areas]),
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
