"""Pairs each area's reservoirs with its water values, seasons and levels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.names import matching_names
from endvalue._base.units import currency
from endvalue._inputs.curves import level_rises
from endvalue.errors import InputError, InputWarning, listing, warn
from endvalue.options import Options
from endvalue.reservoirs import Reservoirs
from endvalue.seasons import Seasons
from endvalue.size_limits import MAX_WEEK
from endvalue.water_values import Level, WaterValues
from endvalue.weeks import YEAR

AreaWaterValues: TypeAlias = WaterValues | Mapping[str, WaterValues]

_DEFAULT_SEASONS = Seasons()


class Area(NamedTuple):
    """One area's input for a batch of weeks."""

    name: str
    water_values: WaterValues
    seasons: Seasons
    levels: tuple[Level, ...]
    """Price, snow and inflow."""
    repairs: dict[str, float] | None
    """The largest change to each repaired curve, by place; None if repair is off."""

    def levels_at(self, position: int) -> tuple[float, ...]:
        """The levels of one week of the batch."""
        return tuple(x if isinstance(x, float) else float(x[position]) for x in self.levels)

    def take(self, positions: Sequence[int] | slice) -> Area:
        """The area for some weeks of the batch."""
        levels = [x if isinstance(x, float) else x[positions] for x in self.levels]
        return self._replace(levels=tuple(levels))

    def curves(self, weeks: Sequence[int]) -> Floats:
        """Falling curves as [week, point], in the table's unit."""
        table = self.water_values

        def place(position: int) -> str:
            week = weeks[position]
            if not table.repeats:
                week = int(np.clip(week, table.first_week, table.last_week))
            area = f"{self.name}, " if self.name and self.name not in table.source else ""
            return area + table.place(week, self.levels_at(position))

        return level_rises(table.nearest_curves(weeks, self.levels), place, self.repairs)


def pair_areas(
    reservoirs: Reservoirs, water_values: AreaWaterValues, weeks: Sequence[int], options: Options
) -> list[Area]:
    """An `Area` for each of `reservoirs.area_names`."""
    names = reservoirs.area_names
    if isinstance(water_values, WaterValues) and len(names) > 1:
        raise InputError(
            f"the reservoirs lie in {len(names)} areas ({listing(names)}), but the water values "
            "are for one. Give a mapping from area to water values (or a folder), pick an area "
            "with select() (--area), or pool them with as_one_area() (--one-area)"
        )
    areas, problems = [], []
    for name in names:
        try:
            areas.append(_area(name, water_values, weeks, options))
        except InputError as error:
            if len(names) == 1:
                raise
            problems.append(f"{name}: {error}")
    if problems:
        raise InputError("cannot use the water values", problems)
    if len(areas) > 1:
        currencies = {currency(area.water_values.unit) or "" for area in areas} - {""}
        if len(currencies) > 1:
            mixed = " and ".join(sorted(currencies))
            warn(InputWarning(f"the areas' water values mix {mixed}; money is not converted"))
    return areas


def _area(name: str, water_values: AreaWaterValues, weeks: Sequence[int], options: Options) -> Area:
    table = _table(name, water_values)
    seasons = for_area(name, options["seasons"], "seasons")
    if seasons is None:
        seasons = _DEFAULT_SEASONS
    if not isinstance(seasons, Seasons):
        raise InputError(f"expected seasons=Seasons(...), found {seasons!r}")
    table.check_weeks(weeks)
    levels = (
        for_area(name, options["price_level"], "price_level"),
        for_area(name, options["snow_level"], "snow_level"),
        for_area(name, options["inflow_level"], "inflow_level"),
    )
    repairs: dict[str, float] | None = {} if options["repair"] else None
    return Area(name, table, seasons, table.checked_levels(levels, len(weeks)), repairs)


def covered_weeks(reservoirs: Reservoirs, water_values: AreaWaterValues) -> range:
    """The weeks for which every area has both water values and limits."""
    tables = tables_in_use(reservoirs, water_values).values()
    spans = [range(MAX_WEEK + 1), *(table.weeks for table in tables if not table.repeats)]
    rows = len(reservoirs.limit_tables[0])
    if rows > 1 and rows % YEAR:
        spans.append(range(1, rows + 1))
    return range(max(span.start for span in spans), min(span.stop for span in spans))


def tables_in_use(reservoirs: Reservoirs, water_values: AreaWaterValues) -> dict[str, WaterValues]:
    return {name: _table(name, water_values) for name in reservoirs.included.area_names}


def _table(name: str, water_values: AreaWaterValues) -> WaterValues:
    table = for_area(name, water_values, "water values")
    if not isinstance(table, WaterValues):
        raise InputError(
            f"expected WaterValues, found {type(table).__name__}; see read_water_values()"
        )
    return table


def for_area(name: str, given: Any, what: str) -> Any:
    """An option's value for one area: the option itself, or its entry in a mapping."""
    if given is None or not isinstance(given, Mapping):
        return given
    if name in given:
        return given[name]
    keys = matching_names(name, given) if name else list(given)
    if len(keys) == 1:
        return given[keys[0]]
    if not name:
        raise InputError(f"the reservoirs name no area, so cannot choose {what} by area")
    raise InputError(f"no {what} for area {name!r}; found {listing(list(given), 30)}")
