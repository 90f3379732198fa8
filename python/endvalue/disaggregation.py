"""Spreads area water values over reservoirs: the package's main calls."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Unpack

from endvalue._base.arrays import Floats
from endvalue._method.areas import Area, AreaWaterValues, pair_areas
from endvalue._method.balanced import balanced_sizes
from endvalue._method.diagnostics import warn_of_repairs, warn_of_thresholds
from endvalue._method.smoothing import check_windows, smooth
from endvalue._method.solver import Request
from endvalue._method.targets import equal_sizes, target_sizes
from endvalue.errors import InputError
from endvalue.options import Options, with_defaults
from endvalue.reservoirs import Reservoirs
from endvalue.result import EndValues, WeeklyEndValues
from endvalue.size_limits import MAX_RESULT_LAYERS, MAX_TABLE_VALUES, check_size
from endvalue.weeks import Week, is_whole, to_week, to_weeks

_METHODS = {"target": target_sizes, "equal": equal_sizes, "balanced": balanced_sizes}

# `iter_weeks` solves about 8 MB at a time.
_LAYERS_PER_PART = 2**20


def disaggregate(
    reservoirs: Reservoirs, water_values: AreaWaterValues, week: Week, **options: Unpack[Options]
) -> EndValues:
    """The end values of the reservoirs at the end of one week.

    `water_values` is one `WaterValues`, or a mapping with one for each area. `Options` lists the
    keywords.

    >>> import endvalue as ev
    >>> pair = ev.Reservoirs(["Small", "Large"], [100, 100], [1, 1], regulation=[0.5, 2])
    >>> end = ev.disaggregate(pair, ev.WaterValues([50, 30, 10]), week=30)
    >>> end.sizes.round(6)
    array([[20., 80.],
           [80., 20.]])
    >>> end.values
    array([[30., 10.],
           [30., 10.]])
    """
    options = with_defaults(options)
    run = Run(reservoirs, water_values, (to_week(week, options["first_year"]),), options, None)
    sizes, curves = run.solve(run.weeks, run.areas)
    warn_of_repairs(run.areas)
    own = tuple([curve[0] for curve in curves])
    return EndValues(week=run.weeks[0], sizes=sizes[0], curves=own, **run.settings())


def disaggregate_weeks(
    reservoirs: Reservoirs,
    water_values: AreaWaterValues,
    weeks: Week | Iterable[Week],
    *,
    threads: int | None = None,
    **options: Unpack[Options],
) -> WeeklyEndValues:
    """The end values for several weeks, each exactly as `disaggregate` gives it.

    `weeks` are numbers, dates, or text such as "1-52". `threads` is an upper limit, by default
    all cores; it never changes the result.
    """
    run = Run.of_weeks(reservoirs, water_values, weeks, options, threads)
    result = run.result(slice(None))
    warn_of_repairs(run.areas)
    return result


def iter_weeks(
    reservoirs: Reservoirs,
    water_values: AreaWaterValues,
    weeks: Week | Iterable[Week],
    *,
    threads: int | None = None,
    **options: Unpack[Options],
) -> Iterator[EndValues]:
    """Like `disaggregate_weeks`, but yields the weeks in turn and holds only a few in memory."""
    run = Run.of_weeks(reservoirs, water_values, weeks, options, threads)
    step = max(1, _LAYERS_PER_PART // run.layers_per_week)
    parts = [slice(start, start + step) for start in range(0, len(run.weeks), step)]
    # A bad curve in a late week should fail before anything is written.
    for part in parts:
        for area in run.areas:
            area.take(part).curves(run.weeks[part])

    def results() -> Iterator[EndValues]:
        for part in parts:
            yield from run.result(part)
        warn_of_repairs(run.areas)

    return results()


class Run:
    """Checked input for a batch of weeks."""

    def __init__(
        self,
        reservoirs: Reservoirs,
        water_values: AreaWaterValues,
        weeks: tuple[int, ...],
        options: Options,
        threads: int | None,
    ) -> None:
        if not isinstance(reservoirs, Reservoirs):
            found = type(reservoirs).__name__
            raise InputError(f"expected Reservoirs, found {found}; see read_reservoirs()")
        self.reservoirs, self.weeks, self.options, self.threads = (
            reservoirs,
            weeks,
            options,
            threads,
        )
        self.included = reservoirs.included
        self.included.limit_rows(weeks)
        self.areas = pair_areas(self.included, water_values, weeks, options)
        layers = max([area.water_values.points for area in self.areas]) - 1
        check_size("weeks × points", len(weeks) * (layers + 1), MAX_TABLE_VALUES)
        self.layers_per_week = len(self.included) * layers
        self.smoothing = int(options["smoothing"])
        if self.smoothing:
            for area in self.areas:
                check_windows(area.seasons, self.smoothing)
        if options["method"] == "target":
            warn_of_thresholds(self.areas, weeks, self.smoothing)

    @classmethod
    def of_weeks(
        cls,
        reservoirs: Reservoirs,
        water_values: AreaWaterValues,
        weeks: Week | Iterable[Week],
        options: Options,
        threads: int | None = None,
    ) -> Run:
        options = with_defaults(options)
        if threads is not None:
            if not (is_whole(threads) and threads >= 1):
                raise InputError(f"threads is {threads!r}; expected a whole number, 1 or more")
            threads = min(int(threads), 1024)
        checked = to_weeks(weeks, options["first_year"])
        return cls(reservoirs, water_values, checked, options, threads)

    def result(self, part: slice) -> WeeklyEndValues:
        weeks = self.weeks[part]
        sizes, curves = self.solve(weeks, [area.take(part) for area in self.areas])
        return WeeklyEndValues(weeks=weeks, sizes=sizes, curves=tuple(curves), **self.settings())

    def settings(self) -> dict[str, Any]:
        """What a result keeps of the input."""
        return {
            "reservoirs": self.reservoirs,
            "seasons": tuple([area.seasons for area in self.areas]),
            "smoothing": self.smoothing,
            "method": self.options["method"],
            "layer_value": self.options["layer_value"],
        }

    def solve(self, weeks: Sequence[int], areas: Sequence[Area]) -> tuple[Floats, list[Floats]]:
        """The layer sizes, and each area's curves in money per GWh."""
        check_size(
            "layers in the result (weeks × reservoirs × layers)",
            max(len(weeks), self.smoothing) * self.layers_per_week,
            MAX_RESULT_LAYERS,
            "ask for fewer weeks at a time, or use iter_weeks()",
        )
        curves = [area.curves(weeks) for area in areas]
        method = _METHODS[self.options["method"]]
        request = Request(self.included, areas, weeks, self.options, self.threads, curves)
        sizes = method(request)
        if self.smoothing and self.options["method"] != "equal":
            smooth(sizes, request, self.smoothing, method)
        return sizes, [c * area.water_values.factor for c, area in zip(curves, areas, strict=True)]
