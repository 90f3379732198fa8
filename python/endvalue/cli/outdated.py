"""Tells whether a study would still make the models that it uses."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from endvalue._base.units import money_conflict, unit_factor
from endvalue.cli.areas import making
from endvalue.cli.calibrate import CalibrationInputs
from endvalue.cli.changes import Changes, Recipe, are_close
from endvalue.cli.fit import FitInputs, FitTables
from endvalue.cli.history_tables import TABLES, HistoryTables
from endvalue.cli.parameters import Given, call_with, declared_parameters
from endvalue.cli.reading import Reading, quietly
from endvalue.errors import InputError
from endvalue.fitting._area import read_area
from endvalue.fitting._record import check_record, price_slope, take_record

if TYPE_CHECKING:
    from endvalue.fitting import FittedModel
    from endvalue.history import History

_OF_THE_AREA = {"reservoirs", "limits", "filling_limits"}
_OF_THE_WATER = ("inflow", "unregulated", "stored", "production")
# A model holds all that these keys lead to, so its figures tell whether a change matters.
_READING = {*_OF_THE_AREA, *declared_parameters(FitTables), *declared_parameters(Reading)}
_READING -= {"years", *TABLES}


class Models:
    """The models of one study."""

    def __init__(self, given: Given) -> None:
        self._given = given
        self._recipes = {
            False: Recipe(given, "fit", FitInputs),
            True: Recipe(given, "calibrate", CalibrationInputs),
        }

    def may_be_outdated(self, provenance: Mapping[str, Any]) -> bool:
        """Whether a file or key behind the models of saved layers has changed."""
        known = provenance["inputs"]
        return any(
            self._recipes[own["calibrated"]].changes(own, [area], own["options"], known)
            for area, own in provenance["models"].items()
        )

    def doubt(self, area: str, model: "FittedModel", recent: "History | None") -> str | None:
        """The warning, if the model is out of date. `recent` has been read for today's levels."""
        recipe, provenance = self._recipes[model.calibration is not None], model.provenance
        stated = provenance["options"]
        if model.market.shortage_cost is not None:
            stated["shortage_cost"] = round(model.market.shortage_cost / _scale_of(model), 6)
        keys, files = changes = recipe.changes(provenance, [area], stated)
        settings, roles = recipe.settings(area), {x.get("role") for x in provenance["inputs"]}
        tables = settings.keys() & roles & set(TABLES)
        if changes and set(keys) <= _READING | tables:
            asked = set(files)
            if keys:
                asked |= tables | (_OF_THE_AREA & {*settings, *keys})
            if not self._given.settings().get("check_limits", True):
                asked -= _OF_THE_AREA
            given = recipe.given.for_area(area)
            if recent and not keys and self._is_read_alike(area, given):
                # The history grows every week, and this saves reading it twice.
                with suppress(InputError):
                    alike = _tables_alike(model, recent, given, may_be_short=True)
                    asked -= alike & {record["role"] for record in recent.files}
            asked -= quietly(_figures_alike, area or model.area, model, given, asked)
            changes = Changes(keys if asked else [], {x: files[x] for x in files if x in asked})
        if not changes:
            return None
        name = f"the model of {area}" if area else "the model"
        remedy = making(recipe.given, recipe.given.command)
        return changes.describe(name, self._given, f"Make it again with `{remedy}`")

    def _is_read_alike(self, area: str, given: Given) -> bool:
        today, then = (call_with(HistoryTables, x) for x in (self._given.for_area(area), given))
        return (today.paths, today.years) == (then.paths, then.years)


def _figures_alike(area: str, model: "FittedModel", given: Given, keys: set[str]) -> set[str]:
    """Those of the `keys` whose files give the model's own figures. One that fails gives none."""
    alike: set[str] = set()
    group: Callable[..., Any] = FitInputs if model.calibration is None else CalibrationInputs
    inputs = call_with(group, given)
    with suppress(InputError):
        if keys & _OF_THE_AREA and _is_area_alike(area, model, inputs, keys):
            alike |= _OF_THE_AREA
        if keys - _OF_THE_AREA:
            alike |= _tables_alike(model, inputs.read_history(area), given)
    return alike


def _is_area_alike(area: str, model: "FittedModel", inputs: Any, keys: Collection[str]) -> bool:
    reservoirs = inputs.areas.reservoirs_of(area)
    limits = inputs.read_filling_limits() if "filling_limits" in keys else {}
    capacity = inputs.areas.capacity or (
        model.capacity if model.calibration or not reservoirs else None
    )
    found = read_area(
        None if reservoirs else model.storage,
        capacity,
        reservoirs,
        limits.get("min_filling"),
        limits.get("max_filling"),
    )
    names = ("storage", "capacity", "curve_range", *limits)
    return all(are_close(getattr(found, name), getattr(model, name)) for name in names)


def _tables_alike(
    model: "FittedModel", history: "History", given: Given, *, may_be_short: bool = False
) -> set[str]:
    """The tables whose figures are the model's own in the years that it was made from.

    With `may_be_short`, a history of under half as many years is there only for today's levels.
    """
    fitted = model.years or ()
    years = [year for year in fitted if year in history.years]
    is_whole = len(years) == len(fitted)
    if not (is_whole or (may_be_short and 2 * len(history.years) < len(fitted))):
        return set()
    if model.calibration is not None:
        pairs = _calibrated_pairs(model, history, given) if is_whole else iter(())
    else:
        pairs = _fitted_pairs(model, history, years)
    return set(TABLES).difference(*(keys for keys, *pair in pairs if not are_close(*pair)))


def _fitted_pairs(model: "FittedModel", history: "History", years: list[int]) -> Iterator[Any]:
    """Tables, with figures that they give today and those that the model holds."""
    market, factor = model.market, _scale_of(model)
    ratio = _in_money_of(model, history)
    if history.cost is not None:
        yield ["supply"], history.supply, market.supply
        yield ["supply"], history.cost * factor, market.cost
        # The unit of the costs is also that of the shortage cost.
        yield ["supply"], ratio, 1.0
    if not years:
        return
    history, rows = history.select(years), np.isin(model.years or (), years)
    of_market = rows if market._by_year else slice(None)
    if history.inflow is not None:
        unregulated = 0.0 if history.unregulated is None else history.unregulated
        yield _OF_THE_WATER, history.inflow, model.inflow[rows]
        yield _OF_THE_WATER, unregulated, model.unregulated[rows]
    if history.prices is not None and market.prices is not None:
        yield ["prices"], history.prices * ratio * factor, market.prices[of_market]
    if history.demand is not None and market.demand is not None:
        yield ["demand"], history.demand, market.demand[of_market]


def _calibrated_pairs(model: "FittedModel", history: "History", given: Given) -> Iterator[Any]:
    """The same for a calibration, which keeps of the fillings and prices only what it needs."""
    calibration = model.calibration
    assert calibration is not None
    prices = history.select(calibration.seen_years).prices
    if prices is not None and "price" not in given.settings():
        mean = prices.mean() * _in_money_of(model, history)
        yield ["prices"], mean, model.provenance["options"].get("price")
    if "stored" not in given.settings():
        return
    years = {*calibration.seen_years, *calibration.unseen_years} & set(history.years)
    whole, _ = take_record(check_record(history.select(years)), model.storage)
    seen = whole.select(calibration.seen_years)
    yield _OF_THE_WATER, seen.history.inflow, model.inflow
    yield _OF_THE_WATER, seen.history.unregulated, model.unregulated
    yield _OF_THE_WATER, seen.filling.mean(axis=0), calibration.normal_filling
    if prices is not None:
        yield ["stored", "prices"], price_slope(seen) or 0.0, calibration.price_slope or 0.0


def _scale_of(model: "FittedModel") -> float:
    return model.scaling["factor"] if model.scaling else 1.0


def _in_money_of(model: "FittedModel", history: "History") -> float:
    """The factor from the history's unit to the model's; NaN for another currency."""
    unit = history.unit or model.unit
    if money_conflict([unit, model.unit]):
        return np.nan
    return unit_factor(unit) / unit_factor(model.unit)
