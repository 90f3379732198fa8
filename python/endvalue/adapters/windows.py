"""Finds the end values for each window of snapshots that PyPSA solves."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

from endvalue._base.extras import require
from endvalue._method.areas import AreaWaterValues
from endvalue.disaggregation import disaggregate
from endvalue.errors import InputError, InputWarning, warn
from endvalue.options import Options, with_defaults
from endvalue.reservoirs import Reservoirs
from endvalue.result import EndValues, WeeklyEndValues
from endvalue.weeks import YEAR, Week, to_week, week_of

Source: TypeAlias = EndValues | WeeklyEndValues | Reservoirs
WeekRule: TypeAlias = "Week | Callable[[Any], Week] | None"


class Schedule:
    """The user's end values, and the rule that picks a week of them."""

    def __init__(
        self, source: Source, water_values: AreaWaterValues | None, week: WeekRule, options: Options
    ) -> None:
        if not isinstance(source, Source):
            raise InputError(
                "expected a result of disaggregate() or disaggregate_weeks(), or Reservoirs and "
                f"water values; found {type(source).__name__}"
            )
        self.first_year = with_defaults(options)["first_year"]
        unused = [name for name in options if name != "first_year"]
        if isinstance(source, Reservoirs):
            if water_values is None:
                raise InputError("found reservoirs but no water values; give both")
        elif water_values is not None or unused:
            raise InputError(
                f"{', '.join(unused) or 'water values'} cannot change a finished result; give "
                "reservoirs and water values in its place"
            )
        self.source, self.water_values = source, water_values
        self.week, self.options = week, options

    def for_window(self, network: Any, snapshots: Any) -> EndValues:
        """The end values after the last of `snapshots`."""
        source = self.source
        if isinstance(source, EndValues):
            self._check(source, network, snapshots)
            return source
        week = self._week(network, snapshots)
        try:
            if isinstance(source, WeeklyEndValues):
                return source.at_week(week)
            assert self.water_values is not None
            return disaggregate(source, self.water_values, week, **self.options)
        except InputError as error:
            raise InputError(f"the window with last snapshot {snapshots[-1]}: {error}") from error

    def _week(self, network: Any, snapshots: Any) -> int:
        if self.week is not None:
            week = self.week(snapshots) if callable(self.week) else self.week
            return to_week(week, self.first_year)
        moment = last_moment(network, snapshots)
        if moment is None:
            raise InputError(
                f"the snapshots are not dates (the last is {snapshots[-1]}); give week=, a number "
                "or a function from a window's snapshots to its last week"
            )
        if self.first_year is None:
            raise InputError(
                f"to find the week of {moment:%Y-%m-%d}, give first_year=, the year that holds "
                "week 1 of the water values; or give week="
            )
        return to_week(moment, self.first_year)

    def _check(self, end: EndValues, network: Any, snapshots: Any) -> None:
        """One result serves every window, which is seldom meant in a rolling horizon."""
        if self.week is not None:
            if (week := self._week(network, snapshots)) != end.week:
                raise InputError(f"week= gives week {week}, but the result is for week {end.week}")
            return
        moment = last_moment(network, snapshots)
        if moment is None:
            return
        week = week_of(moment, self.first_year or moment.isocalendar().year)
        # Without the study's first year, only the week of the year can be compared.
        if (week - end.week) if self.first_year else (week - end.week) % YEAR:
            warn(
                InputWarning(
                    f"the window ends on {moment:%Y-%m-%d}, in week {week}, but the end values "
                    f"are for week {end.week}; give a batch of weeks, or week={end.week} if you "
                    "mean it"
                )
            )


def last_moment(network: Any, snapshots: Any) -> Any:
    """A time just inside the end of the last snapshot, or None if snapshots are not dates.

    A snapshot is named by its start, and its storage level is the one at its end. So a window
    that runs up to Monday 00:00 belongs to the week that closes then.
    """
    pandas = require("pandas", "pypsa")
    if not isinstance(network.snapshots, pandas.DatetimeIndex):
        return None
    start, second = pandas.Timestamp(snapshots[-1]), pandas.Timedelta(seconds=1)
    length = round(float(network.snapshot_weightings.at[start, "stores"]) * 3600) * second
    later = network.snapshots[network.snapshots > start]
    # A weighting that stands for several periods does not make the snapshot longer.
    stop = min(start + length, later.min()) if len(later) else start + length
    return max(start, stop - second)
