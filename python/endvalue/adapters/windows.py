"""Finds the end values for each window of snapshots that PyPSA solves."""

from __future__ import annotations

import datetime
import numbers
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from endvalue._base.extras import require
from endvalue._method.sources import AreaWaterValues, sources_in_use
from endvalue.disaggregation import disaggregate
from endvalue.errors import InputError, InputWarning, warn
from endvalue.history import History
from endvalue.options import Options, with_defaults
from endvalue.reservoirs import Reservoirs
from endvalue.result import EndValues, WeeklyEndValues
from endvalue.weeks import (
    YEAR,
    Week,
    iso_week,
    iso_year,
    to_week,
    week_at,
    week_of,
    weeks_after_in_any_year,
)

Source: TypeAlias = EndValues | WeeklyEndValues | Reservoirs
WeekRule: TypeAlias = "Week | Callable[[Any], Week] | None"

_SECOND, _WEEK = datetime.timedelta(seconds=1), datetime.timedelta(weeks=1)
# One hour, in weeks. A week typed with two decimals, such as 29.48, is within this of its moment.
_HOUR = 1 / 168


class Schedule:
    """The user's end values, and the rule that picks a week of them."""

    # Pickles from 0.1.0 lack this attribute.
    exact_time = False

    def __init__(
        self,
        source: Source,
        water_values: AreaWaterValues | None,
        week: WeekRule,
        options: Options,
        exact_time: bool = False,
    ) -> None:
        if not isinstance(source, Source):
            raise InputError(
                "expected a result of disaggregate() or disaggregate_weeks(), or Reservoirs and "
                f"water values; found {type(source).__name__}"
            )
        self.first_year = with_defaults(options)["first_year"]
        unused = [name for name in options if name not in ("first_year", "check_recent")]
        if isinstance(source, Reservoirs):
            if water_values is None:
                raise InputError("found reservoirs but no water values; give both")
        elif water_values is not None or unused:
            raise InputError(
                f"{', '.join(unused) or 'water values'} cannot change a finished result; give "
                "reservoirs and water values in its place"
            )
        if exact_time and week is not None:
            raise InputError(
                "exact_time=True finds the week from the snapshots; leave out it or week=, which "
                "may be a fraction too"
            )
        self.exact_time = exact_time
        self.source, self.water_values = source, water_values
        self.week, self.options = week, options

    def for_window(self, network: Any, snapshots: Any) -> EndValues:
        """The end values after the last of `snapshots`."""
        source, stop = self.source, window_end(network, snapshots)
        if not isinstance(source, Reservoirs) and stop is not None and self.week is None:
            self._warn_of_hindsight(source, stop)
        if isinstance(source, EndValues):
            self._check_week(source, stop, snapshots)
            return source
        first_year = self._find_first_year(stop, snapshots)
        week = self._find_week(stop, snapshots, first_year)
        try:
            if isinstance(source, WeeklyEndValues):
                return source.at_week(week)
            assert self.water_values is not None
            options: Options = {**self.options, "first_year": first_year}
            if "recent" in options and stop is not None and self._goes_by_dates(week, stop):
                options["recent"] = self._known_at(stop, options["recent"])
            return disaggregate(source, self.water_values, week, **options)
        except InputError as error:
            raise InputError(f"the window with last snapshot {snapshots[-1]}: {error}") from error

    def _goes_by_dates(self, week: float, stop: Any) -> bool:
        """Dates far from the week of `week=` are mere labels, as those of a weather year are."""
        if self.week is None:
            return True
        year = iso_year(stop)
        own = week_at(stop, year) + YEAR * (year - (self.first_year or year))
        distance = own - week if self.first_year else weeks_after_in_any_year(own, week)
        return abs(distance) <= 1

    def _known_at(self, stop: Any, recent: Any) -> Any:
        """The history, or that of each area, with only the weeks that have ended by `stop`."""
        if isinstance(recent, Mapping):
            return {area: self._known_at(stop, own) for area, own in recent.items()}
        try:
            return recent._until(*iso_week(stop - _WEEK)) if isinstance(recent, History) else recent
        except InputError:
            # With one week for all windows, dates before the whole history are mere labels.
            if isinstance(self.week, numbers.Real):
                return recent
            raise

    def _warn_of_hindsight(self, result: EndValues | WeeklyEndValues, stop: Any) -> None:
        """Warn once if a finished result has heard the rest of the week in which a window ends."""
        heard = result.provenance["options"].get("recent") or {}
        by_area = [heard] if "last_week" in heard else filter(None, heard.values())
        last = max(((own["last_year"], own["last_week"]) for own in by_area), default=(0, 0))
        week = iso_week(stop)
        ends_early = week == iso_week(stop - _SECOND)
        if ends_early and last >= week and self.options.get("check_recent", True):
            warn(
                InputWarning(
                    f"the window ends on {stop:%Y-%m-%d %H:%M}, but its end values were made with "
                    "a history that holds the rest of that week; give the reservoirs, the model "
                    "and recent= in their place, or accept that with check_recent=False"
                )
            )
            self.options = {**self.options, "check_recent": False}

    def _find_first_year(self, stop: Any, snapshots: Any) -> int | None:
        """The year that is given, else that of a batch; models go by the window's own year."""
        if self.first_year is not None or self.week is not None:
            return self.first_year
        if isinstance(self.source, WeeklyEndValues):
            of_batch: int | None = self.source.provenance["options"].get("first_year")
            return of_batch
        if stop is None or not self._is_alike_every_year():
            return None
        return iso_year(_last_moment(stop, snapshots))

    def _is_alike_every_year(self) -> bool:
        """Whether every area has a model, and no limit differs from one year to the next."""
        assert isinstance(self.source, Reservoirs)
        assert self.water_values is not None
        sources = sources_in_use(self.source, self.water_values).values()
        limits_repeat = len(self.source.limit_tables[0]) in (1, YEAR)
        return limits_repeat and all(source.takes_recent for source in sources)

    def _find_week(self, stop: Any, snapshots: Any, first_year: int | None) -> float:
        if self.week is not None:
            week = self.week(snapshots) if callable(self.week) else self.week
            return to_week(week, first_year)
        if stop is None:
            raise InputError(
                f"the snapshots are not dates (the last is {snapshots[-1]}); give week=, a number "
                "or a function from a window's snapshots to its last week"
            )
        if first_year is None:
            raise InputError(
                f"to find the week of {snapshots[-1]:%Y-%m-%d}, give first_year=, the year that "
                "holds week 1 of the water values; or give week="
            )
        if self.exact_time:
            return to_week(week_at(stop, first_year))
        return to_week(week_of(_last_moment(stop, snapshots), first_year))

    def _check_week(self, end: EndValues, stop: Any, snapshots: Any) -> None:
        """Warn if a window ends in another week than the one result that serves them all."""
        if self.week is not None:
            if (week := self._find_week(stop, snapshots, self.first_year)) != end.week:
                raise InputError(f"week= gives week {week}, but the result is for week {end.week}")
            return
        if stop is None:
            return
        moment = _last_moment(stop, snapshots)
        first_year = self.first_year or iso_year(moment)
        if self.exact_time or not float(end.week).is_integer():
            week = week_at(stop, first_year)
        else:
            week = week_of(moment, first_year)
        distance = week - end.week if self.first_year else weeks_after_in_any_year(week, end.week)
        if abs(distance) > _HOUR:
            warn(
                InputWarning(
                    f"the window ends on {moment:%Y-%m-%d}, in week {week:g}, but the end values "
                    f"are for week {end.week:g}; give a batch of weeks, or week={end.week} if you "
                    "mean it"
                )
            )


def window_end(network: Any, snapshots: Any) -> Any:
    """When the last snapshot ends, or None if snapshots are not dates.

    A snapshot is named by its start, and its storage level is the one at its end.
    """
    pandas = require("pandas", "pypsa")
    if not isinstance(network.snapshots, pandas.DatetimeIndex):
        return None
    start = pandas.Timestamp(snapshots[-1])
    hours = float(network.snapshot_weightings.at[start, "stores"])
    stop = start + round(hours * 3600) * _SECOND
    later = network.snapshots[network.snapshots > start]
    # One day may be weighted to stand for a whole month, but it still ends when the next begins.
    return min(stop, later.min()) if len(later) else stop


def _last_moment(stop: Any, snapshots: Any) -> Any:
    """A window's last second, so that one that ends on Monday 00:00 counts in the week before."""
    return max(snapshots[-1], stop - _SECOND)
