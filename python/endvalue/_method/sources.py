"""What the method asks of an area's water values, and how plain curves answer.

A fitted model answers the same questions, in `fitting`. So the method never asks which it holds.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.names import matching_names
from endvalue._inputs.by_area import for_area, lacks_area, levels_for
from endvalue.errors import InputError
from endvalue.options import Options
from endvalue.reservoirs import Reservoirs
from endvalue.seasons import Seasons
from endvalue.size_limits import MAX_WEEK
from endvalue.water_values import WaterValues
from endvalue.weeks import YEAR, Weeks, are_whole_years, row_of

if TYPE_CHECKING:
    from endvalue.history import History

ALL_WEEKS = range(MAX_WEEK + 1)

_DEFAULT_SEASONS = Seasons()
_SETTLE_LIMITS = "check_limits=False (--no-check-limits)"
_SAME_STORAGE = 0.005
"""Energy that differs by less than this share of the storage counts as the same."""


class AreaSource(Protocol):
    """Where one area's water values come from."""

    @property
    def takes_recent(self) -> bool:
        """Whether `recent=` can set its levels, as for a model.

        Its curves are then the same in every year, and only that history tells the year.
        """

    @property
    def weeks(self) -> range:
        """The weeks that it has values for."""

    def level_count(self, axis: str) -> int:
        """The number of "price", "snow" or "inflow" levels."""

    def table(self, query: Query) -> AreaTable:
        """Its curves. It refuses reservoirs of another area than the one that it was made for."""

    def seasons(self, query: Query) -> Seasons:
        """The seasons that are given, or else its own."""

    def levels(self, query: Query) -> AreaLevels:
        """The levels that are given, and those that it finds by itself."""

    def description(self) -> dict[str, Any] | None:
        """What a result's provenance notes of the model behind the curves, if there is one."""


class Model(Protocol):
    """Stands for `FittedModel`, which the method does not import."""

    def __area_source__(self) -> AreaSource: ...


AreaWaterValues: TypeAlias = WaterValues | Model | Mapping[str, WaterValues | Model]


class Query(NamedTuple):
    """What a run wants of one area's source."""

    area: str
    reservoirs: Reservoirs
    """Those of all areas."""
    sources: Mapping[str, AreaSource]
    """Those of all areas too, since an option by area may leave some areas out."""
    areas_taking_recent: set[str]
    weeks: Weeks
    options: Options

    def leaves_out(self, given: Any) -> bool:
        """Whether an option is given for other areas of the run, but not for this one."""
        return lacks_area(self.area, given, self.sources)

    def given_seasons(self) -> Seasons | None:
        given = for_area(self.area, self.options["seasons"], "seasons")
        if not (given is None or isinstance(given, Seasons)):
            raise InputError(f"expected seasons=Seasons(...), found {given!r}")
        return given

    def level_by_week(self, given: Any, option: str) -> Any:
        """This area's level, or its level for each week, from what is given as `option`."""
        return levels_for(self.area, given, self.weeks, self.options["first_year"], option)


class AreaTable(NamedTuple):
    """An area's curves, and how its layers take their values from them."""

    water_values: WaterValues
    layer_value: str
    holds_means: bool = False
    """Whether each point but the first holds the value of a whole layer."""
    has_own_values: bool = False
    """Whether some layer has another value than the rule `layer_value` would read off the curve."""
    lacks_seasons: bool = False
    """Whether the curves were fitted, but come without the seasons of their model."""
    doubts: Sequence[str] = ()


class AreaLevels(NamedTuple):
    levels: list[Any]
    """Price, snow and inflow, as `WaterValues.checked_levels` takes them."""
    recent: History | None = None
    doubts: Sequence[str] = ()


def find_source(given: object) -> AreaSource | None:
    """The source that curves or a model stand for; None for anything else."""
    if isinstance(given, WaterValues):
        return _Curves(given)
    as_source = getattr(type(given), "__area_source__", None)
    return None if as_source is None else as_source(given)


def area_source(name: str, water_values: AreaWaterValues) -> AreaSource:
    given = for_area(name, water_values, "water values")
    if (source := find_source(given)) is None:
        raise InputError(
            f"expected WaterValues or a FittedModel, found {type(given).__name__}; see "
            "read_water_values()"
        )
    return source


def included_of(reservoirs: object) -> Reservoirs:
    if not isinstance(reservoirs, Reservoirs):
        found = type(reservoirs).__name__
        raise InputError(f"expected Reservoirs, found {found}; see read_reservoirs()")
    return reservoirs.included


def sources_in_use(reservoirs: Reservoirs, water_values: AreaWaterValues) -> dict[str, AreaSource]:
    return {name: area_source(name, water_values) for name in included_of(reservoirs).area_names}


def covered_weeks(reservoirs: Reservoirs, water_values: AreaWaterValues) -> range:
    """The weeks for which every area has both water values and limits."""
    sources = sources_in_use(reservoirs, water_values).values()
    spans = [ALL_WEEKS, *(source.weeks for source in sources)]
    rows = len(reservoirs.limit_tables[0])
    if rows > 1 and not are_whole_years(rows):
        spans.append(range(1, rows + 1))
    return range(max(span.start for span in spans), min(span.stop for span in spans))


class _Curves:
    """The source of an area that has `WaterValues` alone, from EMPS or from anywhere else."""

    takes_recent = False

    def __init__(self, water_values: WaterValues) -> None:
        self._water_values = water_values

    @property
    def weeks(self) -> range:
        return ALL_WEEKS if self._water_values.repeats else self._water_values.weeks

    def level_count(self, axis: str) -> int:
        return int(getattr(self._water_values, f"{axis}_levels"))

    def table(self, query: Query) -> AreaTable:
        water_values, rule = self._water_values, query.options["layer_value"] or "upper"
        if not water_values.fitted_for:
            return AreaTable(water_values, rule)
        doubts = check_fit(query, water_values, refuse_other_name=False)
        layers = water_values._limit_layers
        assert layers is not None
        if rule == "upper":
            has_own_values = bool(layers.moved.any())
        else:
            has_own_values = bool(layers.on_minimum.any() or layers.above_maximum.any())
        return AreaTable(
            water_values, rule, has_own_values=has_own_values, lacks_seasons=True, doubts=doubts
        )

    def seasons(self, query: Query) -> Seasons:
        return query.given_seasons() or _DEFAULT_SEASONS

    def levels(self, query: Query) -> AreaLevels:
        recent = query.options["recent"]
        # One history that no model can use would otherwise be passed over in silence.
        if not (recent is None or isinstance(recent, Mapping) or query.areas_taking_recent):
            raise InputError(
                "recent= sets the levels of a model, but these water values are curves alone. Give "
                "the model itself, not its water_values, or leave recent out"
            )
        levels = []
        for option in ("price_level", "snow_level", "inflow_level"):
            given = query.options.get(option)
            if given is not None and type(given) is not int:
                # Levels that are given for the models alone leave this area without one.
                if lacks_area(query.area, given, query.areas_taking_recent):
                    given = None
                given = query.level_by_week(given, option)
            levels.append(given)
        return AreaLevels(levels)

    def description(self) -> None:
        return None


def check_fit(query: Query, table: WaterValues, *, refuse_other_name: bool) -> list[str]:
    """Refuse fitted curves that were made for another area, and give lesser doubts.

    Curves have been usable under any name. So without `refuse_other_name`, another name is only a
    doubt, as long as the reservoirs seem to be the same ones.
    """
    assert table.fitted_for is not None
    members = query.reservoirs.by_area[query.reservoirs.area_names.index(query.area)]
    doubts = _doubts_of_limits(members, table.fitted_for["curve_range"])
    own, name = table.fitted_for["area"], query.area
    if name and own and not matching_names(own, [name]):
        message = (
            f"{table.source}: made for the area {own!r}, but the reservoirs lie in {name!r}. If "
            f"those are two names of one area, give reservoirs.replace(area={own!r})"
        )
        if refuse_other_name or doubts:
            raise InputError(f"no water values for area {name!r}: {message}")
        doubts = [f"{message}, or {_SETTLE_LIMITS}"]
    return doubts if query.options["check_limits"] else []


def _doubts_of_limits(members: Reservoirs, fitted: Floats) -> list[str]:
    """Whether one area's reservoirs hold other energy between their limits than the fit's did."""
    energy = np.stack([x @ members.energy_equivalent for x in members.limit_tables], axis=1)
    rows = np.arange(YEAR if len(energy) == 1 else len(energy))
    found, fitted = energy[rows % len(energy)], fitted[row_of(rows + 1)]
    gaps = np.abs(found - fitted).max(axis=1)
    if gaps.max() <= _SAME_STORAGE * fitted.max():
        return []
    row = int(gaps.argmax())
    return [
        f"the storage or limits differ from the fit's, so the values land on other volumes than "
        f"they were made for: in week {row + 1} the reservoirs hold from {found[row, 0]:,.1f} to "
        f"{found[row, 1]:,.1f} GWh, and those of the fit from {fitted[row, 0]:,.1f} to "
        f"{fitted[row, 1]:,.1f}. Use the fit's reservoirs and limits (--limits), fit again with "
        f"reservoirs=, or accept it with {_SETTLE_LIMITS}"
    ]
