"""Lets a fitted model stand for an area's water values, and holds fitted curves to their area."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.names import matching_names
from endvalue._inputs.by_area import for_area, is_by_area, lacks_area, levels_for
from endvalue.errors import InputError
from endvalue.options import Options
from endvalue.reservoirs import Reservoirs
from endvalue.seasons import Seasons
from endvalue.water_values import WaterValues
from endvalue.weeks import YEAR

if TYPE_CHECKING:
    from endvalue.fitting.model import FittedModel
    from endvalue.history import History

_SETTLE_LIMITS = "check_limits=False (--no-check-limits)"
_SETTLE_RECENT = "check_recent=False (--no-check-recent)"
_SAME_STORAGE = 0.005
"""Energy that differs by less than this share of the storage counts as the same."""


class ModelLevels(NamedTuple):
    levels: list[Any]
    """Price, snow and inflow, as `WaterValues.checked_levels` takes them."""
    recent: History | None
    doubts: list[str]


def is_model(given: object) -> bool:
    # The fit is imported only when it may be needed, so that a run on EMPS curves starts sooner.
    if isinstance(given, WaterValues | Mapping):
        return False
    from endvalue.fitting.model import FittedModel

    return isinstance(given, FittedModel)


def model_seasons(model: FittedModel, given: Seasons | None) -> Seasons:
    """The model's own end filling, unless the given seasons set one, or their thresholds."""
    if given is None:
        return model.seasons()
    plain = Seasons(given.depletion_start, given.depletion_end)
    if given == plain and given.has_default_threshold:
        return model.seasons(given.depletion_start, given.depletion_end)
    return given


def model_levels(
    name: str, sources: Mapping[str, Any], weeks: Sequence[float], options: Options
) -> ModelLevels:
    """The levels that are given, and for the rest those of the recent history.

    `sources` holds the model or curves of every area in the run.
    """
    model: FittedModel = sources[name]
    recent = _recent_of(name, sources, options["recent"])
    beside_curves = not all(map(is_model, sources.values()))
    counts = {"price": model.price_levels, "inflow": model.inflow_levels}
    levels = {}
    for axis, count in counts.items():
        option = f"{axis}_level"
        given = options.get(option)
        if lacks_area(name, given, sources):
            given = None
        elif given is not None and beside_curves and not is_by_area(name, given):
            if count > 1 and recent is not None:
                raise InputError(
                    f"{option} is given for all areas, but recent= sets this model's levels; "
                    f"give {option} by area"
                )
            given = given if count > 1 else None
        levels[axis] = levels_for(name, given, weeks, options["first_year"], option)
    open_axes = [axis for axis, level in levels.items() if level is None]
    doubts: list[str] = []
    if recent is not None:
        today = model._today(recent, weeks, options["first_year"], open_axes, area=name)
        levels |= {axis: x if len(x) > 1 else float(x[0]) for axis, x in today.levels.items()}
        doubts = [f"{doubt}; or accept it with {_SETTLE_RECENT}" for doubt in today.doubts]
    for axis, count in counts.items():
        if levels[axis] is None and count > 1:
            table = "prices" if axis == "price" else axis
            raise InputError(
                f"the model has {count} {axis} levels; give the latest history as recent= "
                f"(--{table}), or choose a level from 0 to {count - 1} ({axis}_level=, "
                f"--{axis}-level)"
            )
    return ModelLevels([levels["price"], None, levels["inflow"]], recent, doubts)


def _recent_of(name: str, sources: Mapping[str, Any], given: Any) -> Any:
    if isinstance(given, Mapping):
        if not given or lacks_area(name, given, sources):
            return None
        return for_area(name, given, "recent history")
    if given is not None and sum(map(is_model, sources.values())) > 1:
        raise InputError("recent= is one history, but there are several models; give it by area")
    return given


def check_fit(members: Reservoirs, table: WaterValues, *, of_model: bool) -> list[str]:
    """Refuse what was fitted for another area than that of `members`; give lesser doubts."""
    assert table.fitted_for is not None
    doubts = _doubts_of_limits(members, table.fitted_for["curve_range"])
    own, (name,) = table.fitted_for["area"], members.area_names
    if not (name and own) or matching_names(own, [name]):
        return doubts
    message = (
        f"{table.source}: made for the area {own!r}, but the reservoirs lie in {name!r}. If those "
        f"are two names of one area, give reservoirs.replace(area={own!r})"
    )
    # Curves have been usable under any name, and here the reservoirs seem to be the same ones.
    if not (of_model or doubts):
        return [f"{message}, or {_SETTLE_LIMITS}"]
    raise InputError(message)


def _doubts_of_limits(members: Reservoirs, fitted: Floats) -> list[str]:
    """Whether one area's reservoirs hold other energy between their limits than the fit's did."""
    energy = np.stack([x @ members.energy_equivalent for x in members.limit_tables], axis=1)
    rows = np.arange(YEAR if len(energy) == 1 else len(energy))
    found, fitted = energy[rows % len(energy)], fitted[rows % YEAR]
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
