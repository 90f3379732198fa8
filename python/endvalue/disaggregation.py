"""Spreads area water values over reservoirs: the package's main calls."""

from __future__ import annotations

from collections.abc import Generator, Iterable, Iterator
from typing import Any, Unpack

from endvalue._method.diagnostics import warn_of_repairs
from endvalue._method.run import Run, Solution
from endvalue._method.sources import AreaWaterValues
from endvalue.errors import Listener
from endvalue.options import Options
from endvalue.reservoirs import Reservoirs
from endvalue.result import EndValues, WeeklyEndValues
from endvalue.weeks import Week

# `iter_weeks` solves about 4 MB at a time.
_LAYERS_PER_PART = 2**19


def disaggregate(
    reservoirs: Reservoirs, water_values: AreaWaterValues, week: Week, **options: Unpack[Options]
) -> EndValues:
    """The end values of the reservoirs at the end of one week.

    Args:
        reservoirs: From `read_reservoirs`, or built with `Reservoirs`.
        water_values: `WaterValues` or a `FittedModel`, or a mapping with one for each area.
        week: Week 30 is the end of week 30, counted from the study's start at 52 weeks a year.
            A fraction blends two weeks; see `week_at`. With `first_year`, a date stands for the
            end of its week.
        method: "target" (the default: SINTEF's target reservoirs), "equal" or "balanced".
        recent: For a model: a `History` up to about today, or a mapping by area. It sets the levels
            that are not given. A week after its last gets the levels that the model expects.
        snow_level, price_level, inflow_level: From 0; fractions interpolate. Needed when the
            table has several. One number, or a mapping by area.
        seasons: `Seasons`, or a mapping by area. By default weeks 41 to 18 deplete. A model
            brings the filling that it expects by then, in place of the default thresholds.
        smoothing: Weeks to blend on each side of a change of season, or a mapping by area.
        regulation: "given", or "computed" from volume and inflow for every reservoir.
        layer_value: A layer takes the value at its "upper" edge, the "mean", or the "lower" edge.
            The default for a model is the "mean", which it takes over its whole grid.
        depletion_curve: Seek the threshold in the curve of the "week", or of depletion's "end".
        depletion_search: "interpolate" there, or "step" to the first point at or below it.
        depletion_limits: Spread that filling under the limits of the "week", or of the "end".
        repair: Fit a falling curve to one that rises, and warn, where it would be refused.
        first_year: The study's first year, for dates, and to place the weeks of `recent`.
        check_limits: False accepts other storage or limits than those of the fit.
        check_recent: False accepts a `recent` that is stale, or lies outside the fitted years.

    Returns:
        `EndValues`, with `sizes` in Mm³ and `values` in money per Mm³, as [reservoir, layer].

    Raises:
        InputError: If the week or a level lies outside the input, an area has no water values,
            a model is for another area, or a curve in use rises.

    Warns:
        ThresholdWarning: If the depletion thresholds do not fit the unit or the curve.
        RepairWarning: If a curve was repaired.
        InputWarning: If the areas mix currencies, the week looks unintended, one of the two
            checks above fails, or `seasons` is left out for curves beside an EmpsSamtap.xml.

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
    # Text and arrays would otherwise be read as several weeks.
    weeks = week if isinstance(week, int) else [week]
    return EndValues(**_solve(reservoirs, water_values, weeks, options).first_week())


def disaggregate_weeks(
    reservoirs: Reservoirs,
    water_values: AreaWaterValues,
    weeks: Week | Iterable[Week],
    *,
    threads: int | None = None,
    **options: Unpack[Options],
) -> WeeklyEndValues:
    """The end values for several weeks, each exactly as `disaggregate` gives it.

    Args:
        reservoirs, water_values: As for `disaggregate`.
        weeks: Numbers, dates, or text such as "1-52".
        threads: An upper limit, by default all cores. It never changes the result.
        options: As for `disaggregate`. A level may also differ by week: a list in the order of
            `weeks`, or a mapping, Series or DataFrame that is labelled by week.

    Returns:
        `WeeklyEndValues`, with `sizes` in Mm³ and `values` in money per Mm³, as
        [week, reservoir, layer].

    Raises:
        InputError: As `disaggregate` does, which also lists the warnings.
        SizeLimitError: If the result would take over 4 GB; use `iter_weeks`.
    """
    return WeeklyEndValues(**_solve(reservoirs, water_values, weeks, options, threads)._asdict())


def _solve(
    reservoirs: Reservoirs,
    water_values: AreaWaterValues,
    weeks: Week | Iterable[Week],
    options: Options,
    threads: int | None = None,
) -> Solution:
    with Listener() as heard:
        run = Run(reservoirs, water_values, weeks, options, threads)
        run.warn_of_input()
        solution = run.solve(slice(None))
        warn_of_repairs(run.areas)
    run.keep_doubts(heard)
    return solution


def iter_weeks(
    reservoirs: Reservoirs,
    water_values: AreaWaterValues,
    weeks: Week | Iterable[Week],
    *,
    threads: int | None = None,
    **options: Unpack[Options],
) -> WeekStream:
    """Like `disaggregate_weeks`, but gives the weeks in turn and holds only a few in memory.

    Args:
        reservoirs, water_values, weeks, threads, options: As for `disaggregate_weeks`.

    Returns:
        An iterator of `EndValues`, which can be gone through once.

    Raises:
        InputError: As `disaggregate` does. All errors and warnings come from this call, before
            the first result.
    """
    with Listener() as heard:
        run = Run(reservoirs, water_values, weeks, options, threads)
        run.warn_of_input()
        step = max(1, _LAYERS_PER_PART // run.layers_per_week)
        parts = [slice(start, start + step) for start in range(0, len(run.weeks), step)]
        for part in parts:
            run.check_curves(part)
        warn_of_repairs(run.areas)
    run.keep_doubts(heard)
    return WeekStream(run, parts)


class WeekStream(Generator[EndValues, None, None]):
    """What `iter_weeks` gives: an iterator of `EndValues` that solves a few weeks at a time.

    Attributes:
        weeks: All its weeks, also those that it has given.
        mixes_levels: Whether a week occurs at different levels.
    """

    def __init__(self, run: Run, parts: Iterable[slice]) -> None:
        self.weeks, self.mixes_levels = tuple(run.weeks), run.mixes_levels()
        self._unsolved = (WeeklyEndValues(**run.solve(part)._asdict()) for part in parts)
        self._batch: WeeklyEndValues | None = None
        self._position = 0

    def send(self, _: None) -> EndValues:
        """The next week, as `next` gives it."""
        if self._batch is None or self._position == len(self._batch):
            # Letting go first keeps one batch in memory, not two.
            self._batch = None
            self._batch, self._position = next(self._unsolved), 0
        self._position += 1
        return self._batch[self._position - 1]

    def throw(self, *error: Any) -> Any:
        """End the stream with an error, as a generator's `throw` does."""
        self._batch = None
        return self._unsolved.throw(*error)

    def batches(self) -> Iterator[WeeklyEndValues]:
        """The weeks that are left, a few at a time."""
        if self._batch is not None and self._position < len(self._batch):
            rest, self._batch = self._batch[self._position :], None
            yield rest
        yield from self._unsolved
