"""Pairs each area's reservoirs with its water values, seasons and levels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, Union

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.names import name_key
from endvalue._inputs.by_area import for_area, lacks_area, levels_for
from endvalue._inputs.curves import level_rises
from endvalue._method import models
from endvalue.errors import InputError, listing
from endvalue.options import Options
from endvalue.reservoirs import Reservoirs
from endvalue.seasons import Seasons
from endvalue.size_limits import MAX_WEEK
from endvalue.water_values import Level, WaterValues
from endvalue.weeks import YEAR, whole_weeks

if TYPE_CHECKING:
    from endvalue.fitting.model import FittedModel
    from endvalue.history import History

_Source: TypeAlias = Union[WaterValues, "FittedModel"]
AreaWaterValues: TypeAlias = _Source | Mapping[str, _Source]

_DEFAULT_SEASONS = Seasons()


class AreaInput(NamedTuple):
    """One area's input for a batch of weeks."""

    name: str
    water_values: WaterValues
    seasons: Seasons
    smoothing: int
    levels: tuple[Level, ...]
    """Price, snow and inflow."""
    repairs: dict[str, float] | None
    """The largest change to each repaired curve, by place; None if repair is off."""
    layer_value: str
    model: FittedModel | None = None
    recent: History | None = None
    doubts: Sequence[str] = ()
    """What to warn of, for fitted curves."""

    @property
    def holds_means(self) -> bool:
        """Whether each point of `water_values` but the first holds the value of a whole layer."""
        return self.model is not None and self.layer_value == "mean"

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
                week = int(np.clip(week, table.first_week, table.last_week))
            area = f"{self.name}, " if self.name and self.name not in table.source else ""
            return area + table.place(week, self.levels_at(position))

        return level_rises(table.nearest_curves(weeks, self.levels), place, self.repairs)


def pair_areas(
    reservoirs: Reservoirs, water_values: AreaWaterValues, weeks: Sequence[float], options: Options
) -> list[AreaInput]:
    """An `AreaInput` for each of `reservoirs.area_names`, checked for these weeks."""
    names = reservoirs.area_names
    if len(names) > 1:
        _check_several_areas(names, water_values)
    reservoirs.limit_rows(whole_weeks(weeks))
    sources, areas, problems = {}, [], {}
    for name in names:
        try:
            sources[name] = _source(name, water_values)
        except InputError as error:
            problems[name] = error
    for name in sources:
        try:
            areas.append(_pair_area(name, reservoirs, sources, weeks, options))
        except InputError as error:
            problems[name] = error
    if problems and len(names) == 1:
        raise problems[names[0]]
    if problems:
        listed = [f"{name}: {problems[name]}" for name in names if name in problems]
        raise InputError("cannot use the water values", listed)
    return areas


def _check_several_areas(names: Sequence[str], water_values: AreaWaterValues) -> None:
    if isinstance(water_values, WaterValues) or models.is_model(water_values):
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


def _pair_area(
    name: str,
    reservoirs: Reservoirs,
    sources: Mapping[str, Any],
    weeks: Sequence[float],
    options: Options,
) -> AreaInput:
    """`sources` holds the model or curves of every area in the run."""
    source, recent = sources[name], None
    doubts: list[str] = []
    model = None if isinstance(source, WaterValues) else source
    layer_value = options["layer_value"] or ("upper" if model is None else "mean")
    if model is None:
        table = source
    else:
        table = model._layer_means if layer_value == "mean" else model.water_values
    if table.fitted_for:
        members = reservoirs.by_area[reservoirs.area_names.index(name)]
        of_limits = models.check_fit(members, table, of_model=model is not None)
        doubts += of_limits if options["check_limits"] else []
    if not table.repeats:
        table.check_weeks(whole_weeks(weeks))
    seasons = _seasons(name, sources, options)
    if table.scaling:
        seasons = seasons._scaled(table.scaling["factor"])
    smoothing = int(for_area(name, options["smoothing"], "smoothing"))
    if smoothing:
        _check_smoothing(smoothing, seasons)
    if model is None:
        if options["recent"] is not None:
            _refuse_recent(sources, options["recent"])
        levels = _curve_levels(name, sources, weeks, options)
    else:
        levels, recent, of_recent = models.model_levels(name, sources, weeks, options)
        doubts += of_recent if options["check_recent"] else []
    return AreaInput(
        name=name,
        water_values=table,
        seasons=seasons,
        smoothing=smoothing,
        levels=table.checked_levels(levels, len(weeks)),
        repairs={} if options["repair"] else None,
        layer_value=layer_value,
        model=model,
        recent=recent,
        doubts=doubts,
    )


def _check_smoothing(smoothing: int, seasons: Seasons) -> None:
    shortest = min(seasons.depletion_weeks, YEAR - seasons.depletion_weeks)
    if 2 * smoothing > shortest:
        raise InputError(
            f"smoothing={smoothing} makes the two windows overlap, since the shorter season has "
            f"{shortest} weeks; use at most {shortest // 2}"
        )


def _seasons(name: str, sources: Mapping[str, Any], options: Options) -> Seasons:
    has_model = not isinstance(sources[name], WaterValues)
    given = None
    if not (has_model and lacks_area(name, options["seasons"], sources)):
        given = for_area(name, options["seasons"], "seasons")
    if not (given is None or isinstance(given, Seasons)):
        raise InputError(f"expected seasons=Seasons(...), found {given!r}")
    return models.model_seasons(sources[name], given) if has_model else given or _DEFAULT_SEASONS


def _curve_levels(
    name: str, sources: Mapping[str, Any], weeks: Sequence[float], options: Options
) -> list[Any]:
    """Levels that are given for the models alone leave the areas with curves without one."""
    levels = []
    for option in ("price_level", "snow_level", "inflow_level"):
        given = options.get(option)
        if given is not None and type(given) is not int:
            if lacks_area(name, given, [name, *_with_models(sources)]):
                given = None
            given = levels_for(name, given, weeks, options["first_year"], option)
        levels.append(given)
    return levels


def _with_models(sources: Mapping[str, Any]) -> list[str]:
    return [name for name, source in sources.items() if not isinstance(source, WaterValues)]


def _refuse_recent(sources: Mapping[str, Any], recent: object) -> None:
    """One history that no model can use would otherwise be passed over in silence."""
    if isinstance(recent, Mapping) or _with_models(sources):
        return
    raise InputError(
        "recent= sets the levels of a model, but these water values are curves alone. Give the "
        "model itself, not its water_values, or leave recent out"
    )


def covered_weeks(reservoirs: Reservoirs, water_values: AreaWaterValues) -> range:
    """The weeks for which every area has both water values and limits."""
    tables = [
        x for x in tables_in_use(reservoirs, water_values).values() if isinstance(x, WaterValues)
    ]
    spans = [range(MAX_WEEK + 1), *(table.weeks for table in tables if not table.repeats)]
    rows = len(reservoirs.limit_tables[0])
    if rows > 1 and rows % YEAR:
        spans.append(range(1, rows + 1))
    return range(max(span.start for span in spans), min(span.stop for span in spans))


def tables_in_use(
    reservoirs: Reservoirs, water_values: AreaWaterValues
) -> dict[str, WaterValues | FittedModel]:
    return {name: _source(name, water_values) for name in reservoirs.included.area_names}


def _source(name: str, water_values: AreaWaterValues) -> Any:
    source = for_area(name, water_values, "water values")
    if not (isinstance(source, WaterValues) or models.is_model(source)):
        raise InputError(
            f"expected WaterValues or a FittedModel, found {type(source).__name__}; see "
            "read_water_values()"
        )
    return source
