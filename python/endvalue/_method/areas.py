"""Pairs each area's reservoirs with its water values, seasons and levels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._inputs.by_area import for_area, levels_for
from endvalue._inputs.curves import level_rises
from endvalue.errors import InputError, listing
from endvalue.options import Options
from endvalue.reservoirs import Reservoirs
from endvalue.seasons import Seasons
from endvalue.size_limits import MAX_WEEK
from endvalue.water_values import Level, WaterValues
from endvalue.weeks import YEAR, whole_weeks

AreaWaterValues: TypeAlias = WaterValues | Mapping[str, WaterValues]

_DEFAULT_SEASONS = Seasons()


class Area(NamedTuple):
    """One area's input for a batch of weeks."""

    name: str
    water_values: WaterValues
    seasons: Seasons
    smoothing: int
    levels: tuple[Level, ...]
    """Price, snow and inflow."""
    repairs: dict[str, float] | None
    """The largest change to each repaired curve, by place; None if repair is off."""

    def levels_at(self, position: int) -> tuple[float, ...]:
        """The levels of one week of the batch."""
        return tuple(x if isinstance(x, float) else float(x[position]) for x in self.levels)

    def level_table(self, weeks: int) -> Floats:
        """[week, 3]: the price, snow and inflow levels of the batch."""
        table = np.empty((weeks, len(self.levels)))
        table[:, 0], table[:, 1], table[:, 2] = self.levels
        return table

    def take(self, positions: Sequence[int] | slice) -> Area:
        """The area for some weeks of the batch."""
        if np.ndarray not in map(type, self.levels):
            return self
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
    reservoirs: Reservoirs, water_values: AreaWaterValues, weeks: Sequence[float], options: Options
) -> list[Area]:
    """An `Area` for each of `reservoirs.area_names`, checked for these weeks."""
    names = reservoirs.area_names
    if isinstance(water_values, WaterValues) and len(names) > 1:
        raise InputError(
            f"the reservoirs lie in {len(names)} areas ({listing(names)}), but the water values "
            "are for one. Give a mapping from area to water values (or a folder), pick an area "
            "with select() (--area), or pool them with as_one_area() (--one-area)"
        )
    areas, problems, whole = [], [], whole_weeks(weeks)
    reservoirs.limit_rows(whole)
    for name in names:
        try:
            table = _table(name, water_values)
            table.check_weeks(whole)
            areas.append(_area(name, table, weeks, options))
        except InputError as error:
            if len(names) == 1:
                raise
            problems.append(f"{name}: {error}")
    if problems:
        raise InputError("cannot use the water values", problems)
    return areas


def _area(name: str, table: WaterValues, weeks: Sequence[float], options: Options) -> Area:
    seasons = for_area(name, options["seasons"], "seasons")
    if seasons is None:
        seasons = _DEFAULT_SEASONS
    if not isinstance(seasons, Seasons):
        raise InputError(f"expected seasons=Seasons(...), found {seasons!r}")
    smoothing = int(for_area(name, options["smoothing"], "smoothing"))
    shortest = min(seasons.depletion_weeks, YEAR - seasons.depletion_weeks)
    if 2 * smoothing > shortest:
        raise InputError(
            f"smoothing={smoothing} makes the two windows overlap, since the shorter season has "
            f"{shortest} weeks; use at most {shortest // 2}"
        )
    levels = [
        levels_for(name, options[option], weeks, options["first_year"], option)
        for option in ("price_level", "snow_level", "inflow_level")
    ]
    return Area(
        name=name,
        water_values=table,
        seasons=seasons,
        smoothing=smoothing,
        levels=table.checked_levels(levels, len(weeks)),
        repairs={} if options["repair"] else None,
    )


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
