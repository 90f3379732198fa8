"""One disaggregation, from the user's arguments to the arrays of a result. Start reading here."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

from endvalue._base.arrays import Floats
from endvalue._base.doubts import gather_doubts, with_doubts
from endvalue._inputs.by_area import mixes_levels
from endvalue._method import diagnostics
from endvalue._method.areas import pair_areas
from endvalue._method.balanced import balanced_sizes
from endvalue._method.blending import WholeWeeks, smooth, split_fractions, window_of
from endvalue._method.fitted_limits import layer_curves, move_edges
from endvalue._method.provenance import record_provenance
from endvalue._method.solver import Request
from endvalue._method.sources import AreaWaterValues, included_of
from endvalue._method.targets import equal_sizes, goal_week, target_sizes
from endvalue.errors import Listener
from endvalue.options import Options, check_threads, with_defaults
from endvalue.reservoirs import Reservoirs
from endvalue.seasons import Seasons
from endvalue.size_limits import MAX_RESULT_LAYERS, MAX_TABLE_VALUES, check_size
from endvalue.weeks import Week, are_whole, to_weeks

_METHODS = {"target": target_sizes, "equal": equal_sizes, "balanced": balanced_sizes}


class Solution(NamedTuple):
    """The fields of a result, which `EndValues` describes. Each array has a leading week axis."""

    reservoirs: Reservoirs
    weeks: tuple[float, ...]
    sizes: Floats
    curves: tuple[Floats, ...]
    """One for each area, as are the other tuples."""
    seasons: tuple[Seasons, ...]
    smoothing: int | tuple[int, ...]
    method: str
    layer_value: str
    levels: tuple[Floats, ...]
    units: tuple[str, ...]
    provenance: dict[str, Any]

    def first_week(self) -> dict[str, Any]:
        """The keywords of `EndValues`, which has no week axis."""
        fields = self._asdict()
        fields["week"] = fields.pop("weeks")[0]
        fields["sizes"] = self.sizes[0]
        fields["curves"] = tuple([area[0] for area in self.curves])
        fields["levels"] = tuple([area[0] for area in self.levels])
        return fields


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
        self.reservoirs, self.included = reservoirs, included_of(reservoirs)
        self.areas = pair_areas(self.included, water_values, self.weeks, self.options)
        points = max([area.water_values.points for area in self.areas])
        check_size("weeks × points", len(self.weeks) * points, MAX_TABLE_VALUES)
        self.layers_per_week = len(self.included) * (points - 1)
        self._widest_window = 2 * max([area.smoothing for area in self.areas])
        # A moment between two weeks needs both, and smoothing needs its whole window.
        at_once = max(1 if are_whole(self.weeks) else 2, self._widest_window)
        self._check_size(at_once, "use fewer reservoirs at a time, or fewer points on a curve")
        # A result has one rule for all its areas. Where that will not do, its curves hold the
        # values of the layers themselves, which the rule "upper" then hands on as they are.
        self._fitted = [area for area in self.areas if area.water_values.fitted_for]
        self._by_layer = any(area.table.has_own_values for area in self._fitted)
        self.provenance = record_provenance(reservoirs, self.areas, self.options)

    def warn_of_input(self) -> None:
        """Give the warnings that need no solving."""
        whole = split_fractions(self.weeks, self.areas)
        if self.reservoirs._is_part:
            diagnostics.warn_of_part(self.reservoirs.labels)
        diagnostics.warn_of_mixed_money(self.areas)
        if self._fitted:
            diagnostics.warn_of_fitted(self._fitted)
        if self.options["layer_value"] == "mean" and self.options["check_limits"]:
            diagnostics.warn_of_lost_minimum(whole.areas, whole.weeks)
        diagnostics.warn_of_other_weeks(whole.areas, whole.weeks)
        if self.options["method"] != "equal":
            diagnostics.warn_of_unread_seasons(self.areas, self.options["seasons"])
        if self.options["method"] == "target":
            diagnostics.warn_of_thresholds(whole.areas, whole.weeks)

    def keep_doubts(self, heard: Listener) -> None:
        """Add the run's warnings and its inputs' to the provenance that all its results share."""
        inputs: list[object] = [self.reservoirs]
        for area in self.areas:
            inputs += (area.water_values, area.recent)
            heard.paths.add(area.water_values.source)
        if doubts := gather_doubts(inputs, heard):
            self.provenance.update(with_doubts(self.provenance, doubts))

    def solve(self, part: slice) -> Solution:
        """The layers of some of the weeks. This is the whole method, from top to bottom."""
        weeks, areas = self.weeks[part], [area.take(part) for area in self.areas]
        whole = split_fractions(weeks, areas)
        advice = "ask for fewer weeks at a time, or use iter_weeks()"
        self._check_size(max(len(weeks), len(whole.weeks)), advice)
        request = self._request_for(whole)

        # Size the layers of the whole weeks, blend them where the season changes, and put an edge
        # on each limit of a fit.
        size_layers = _METHODS[self.options["method"]]
        sizes = size_layers(request)
        if self._widest_window and size_layers is not equal_sizes:
            smooth(sizes, request, size_layers)
        if self._fitted:
            move_edges(sizes, request)

        # Blend whole weeks into the moments that were asked for, and give the layers their values.
        return Solution(
            reservoirs=self.reservoirs,
            weeks=weeks,
            sizes=whole.to_batch(sizes),
            curves=self._curves_in_money(request, whole),
            seasons=tuple([area.seasons for area in areas]),
            smoothing=_one_if_alike([area.smoothing for area in areas]),
            method=self.options["method"],
            layer_value="upper" if self._by_layer else areas[0].table.layer_value,
            levels=tuple([area.level_table(len(weeks)) for area in areas]),
            units=tuple([area.water_values.unit for area in areas]),
            provenance=self.provenance,
        )

    def _check_size(self, weeks: int, advice: str) -> None:
        what = "layers in the result (weeks × reservoirs × layers)"
        check_size(what, weeks * self.layers_per_week, MAX_RESULT_LAYERS, advice)

    def _request_for(self, whole: WholeWeeks) -> Request:
        curves = [area.curves(whole.weeks) for area in whole.areas]
        return Request(self.included, whole.areas, whole.weeks, self.options, self.threads, curves)

    def _curves_in_money(self, request: Request, whole: WholeWeeks) -> tuple[Floats, ...]:
        """Each area's curves as [week of the batch, point], in money per GWh."""
        assert request.curves is not None
        in_money = []
        for area, curves in zip(request.areas, request.curves, strict=True):
            money = curves * area.water_values.factor
            in_money.append(
                layer_curves(area, whole, money) if self._by_layer else whole.to_batch(money)
            )
        return tuple(in_money)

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


def _one_if_alike(by_area: list[int]) -> int | tuple[int, ...]:
    return tuple(by_area) if len(set(by_area)) > 1 else by_area[0]
