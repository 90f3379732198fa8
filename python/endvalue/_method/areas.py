"""Pairs each area's reservoirs with its water values, seasons and levels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.names import name_key
from endvalue._inputs.by_area import for_area, indexed
from endvalue._inputs.curves import level_rises
from endvalue._method.sources import (
    AreaSource,
    AreaTable,
    AreaWaterValues,
    Query,
    area_source,
    find_source,
)
from endvalue.errors import InputError, listing
from endvalue.options import Options
from endvalue.reservoirs import Reservoirs
from endvalue.seasons import Seasons
from endvalue.water_values import Level, WaterValues
from endvalue.weeks import YEAR, Weeks, nearest_held, whole_weeks

if TYPE_CHECKING:
    from endvalue.history import History

# For so few, searching an option's labels takes less time than indexing them.
_FEW_AREAS = 8


class AreaInput(NamedTuple):
    """One area's input for a batch of weeks."""

    name: str
    source: AreaSource
    table: AreaTable
    seasons: Seasons
    smoothing: int
    levels: tuple[Level, ...]
    """Price, snow and inflow."""
    repairs: dict[str, float] | None
    """The largest change to each repaired curve, by place; None if repair is off."""
    recent: History | None
    doubts: Sequence[str]
    """What to warn of, for fitted curves."""

    @property
    def water_values(self) -> WaterValues:
        return self.table.water_values

    def levels_at(self, position: int) -> tuple[float, ...]:
        """The levels of one week of the batch."""
        return tuple(x if isinstance(x, float) else float(x[position]) for x in self.levels)

    def level_table(self, weeks: int) -> Floats:
        """[week, 3]: the price, snow and inflow levels of the batch."""
        table = np.empty((weeks, len(self.levels)))
        table[:, 0], table[:, 1], table[:, 2] = self.levels
        return table

    def take(self, positions: Sequence[int] | slice) -> AreaInput:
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
                week = nearest_held(week, table.weeks)
            area = f"{self.name}, " if self.name and self.name not in table.source else ""
            return area + table.place(week, self.levels_at(position))

        return level_rises(table.nearest_curves(weeks, self.levels), place, self.repairs)


def pair_areas(
    reservoirs: Reservoirs, water_values: AreaWaterValues, weeks: Weeks, options: Options
) -> list[AreaInput]:
    """An `AreaInput` for each of `reservoirs.area_names`, checked for these weeks."""
    names = reservoirs.area_names
    if len(names) > 1:
        _check_several_areas(names, water_values)
    if len(names) > _FEW_AREAS:
        water_values = indexed(water_values, names)
        options = cast(Options, {key: indexed(given, names) for key, given in options.items()})
    reservoirs.limit_rows(whole_weeks(weeks))
    sources, areas, problems = {}, [], {}
    for name in names:
        try:
            sources[name] = area_source(name, water_values)
        except InputError as error:
            problems[name] = error
    models = {name for name, source in sources.items() if source.takes_recent}
    for name in sources:
        try:
            areas.append(_pair_area(Query(name, reservoirs, sources, models, weeks, options)))
        except InputError as error:
            problems[name] = error
    if problems and len(names) == 1:
        raise problems[names[0]]
    if problems:
        listed = [f"{name}: {problems[name]}" for name in names if name in problems]
        raise InputError("cannot use the water values", listed)
    return areas


def _check_several_areas(names: Sequence[str], water_values: AreaWaterValues) -> None:
    if find_source(water_values) is not None:
        raise InputError(
            f"the reservoirs lie in {len(names)} areas ({listing(names)}), but the water values "
            "are for one. Give a mapping from area to water values (or a folder), pick an area "
            "with select() (--area), or pool them with as_one_area() (--one-area)"
        )
    if not isinstance(water_values, Mapping) or all(name in water_values for name in names):
        return
    # Two spellings of one area would both match its water values, and be solved apart.
    first: dict[str, str] = {}
    for name in names:
        other = first.setdefault(name_key(name), name)
        if other != name and not (name in water_values and other in water_values):
            raise InputError(
                f"the areas {other!r} and {name!r} seem to be one. Spell it one way, or give water "
                "values under each of the two names"
            )


def _pair_area(query: Query) -> AreaInput:
    source, options = query.sources[query.area], query.options
    table = source.table(query)
    water_values = table.water_values
    if not water_values.repeats:
        water_values.check_weeks(whole_weeks(query.weeks))
    seasons = source.seasons(query)
    if water_values.scaling:
        seasons = seasons._scaled(water_values.scaling["factor"])
    smoothing = int(for_area(query.area, options["smoothing"], "smoothing"))
    if smoothing:
        _check_smoothing(smoothing, seasons)
    found = source.levels(query)
    return AreaInput(
        name=query.area,
        source=source,
        table=table,
        seasons=seasons,
        smoothing=smoothing,
        levels=water_values.checked_levels(found.levels, len(query.weeks)),
        repairs={} if options["repair"] else None,
        recent=found.recent,
        doubts=(*table.doubts, *found.doubts),
    )


def _check_smoothing(smoothing: int, seasons: Seasons) -> None:
    shortest = min(seasons.depletion_weeks, YEAR - seasons.depletion_weeks)
    if 2 * smoothing > shortest:
        raise InputError(
            f"smoothing={smoothing} makes the two windows overlap, since the shorter season has "
            f"{shortest} weeks; use at most {shortest // 2}"
        )
