"""Tells whether a study would still make the models that it uses.

`changes.py` finds the keys and files that have changed. A new option makes a model out of date at
once. Tables are read again and compared with the figures that the model holds, since a history may
just have grown, and a file may just have been saved again.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from endvalue._base.units import money_conflict, unit_factor
from endvalue.cli.areas import making
from endvalue.cli.calibrate import CalibrationInputs
from endvalue.cli.changes import Changes, Recipe, are_close
from endvalue.cli.fit import FitInputs, FitTables
from endvalue.cli.history_tables import TABLES, HistoryTables, parse_years
from endvalue.cli.parameters import Given, call_with, declared_parameters
from endvalue.cli.reading import Reading, quietly
from endvalue.errors import InputError
from endvalue.fitting._area import read_area
from endvalue.fitting._record import check_record, price_slope, take_record
from endvalue.weeks import YEAR, iso_week

if TYPE_CHECKING:
    from endvalue.fitting import FittedModel
    from endvalue.history import History

_OF_THE_AREA = {"reservoirs", "limits", "filling_limits"}
_OF_THE_WATER = ("inflow", "unregulated", "stored", "production")
_HOW_TO_READ = {*declared_parameters(FitTables), *declared_parameters(Reading)} - {"years", *TABLES}
# The share by which the last days of a record's last week may move its mean price.
_LAST_DAYS = 0.005

_Checks: TypeAlias = Iterator[tuple[Sequence[str], bool]]
"""Tables, and whether a figure that they give today is the one that the model holds."""


class Models:
    """The models of one study."""

    def __init__(self, given: Given) -> None:
        self._given = given
        self._fit = Recipe(given, "fit", FitInputs)
        self._calibration = Recipe(given, "calibrate", CalibrationInputs)

    def may_be_outdated(self, provenance: Mapping[str, Any]) -> bool:
        """Whether a file or key behind the models of saved layers has changed."""
        # The history may have grown between the two, and was then compared with the models.
        later = [record for record in provenance["inputs"] if record.get("role") in TABLES]
        for area, own in provenance["models"].items():
            recipe = self._calibration if own["calibrated"] else self._fit
            if recipe.changes([*own["inputs"], *later], [area], own["options"]):
                return True
        return False

    def doubt(self, area: str, model: "FittedModel", recent: "History | None") -> str | None:
        """The warning, if the model is out of date. `recent` has been read for today's levels."""
        recipe = self._calibration if model.calibration else self._fit
        stated = _stated_by(model, recipe.settings(area).get("years"))
        changes = recipe.changes(model.provenance["inputs"], [area], stated)
        if changes:
            changes = quietly(self._confirm, changes, recipe, area, model, recent)
        if not changes:
            return None
        name = f"the model of {area}" if area else "the model"
        remedy = making(recipe.given, recipe.given.command)
        return changes.describe(name, self._given, f"Make it again with `{remedy}`")

    def _confirm(
        self, changes: Changes, recipe: Recipe, area: str, model: "FittedModel", recent: Any
    ) -> Changes:
        """Those of the `changes` that give the model other figures."""
        today, then = self._given.for_area(area), recipe.given.for_area(area)
        tables = then.settings().keys() & TABLES & _roles(model.provenance["inputs"])
        if not set(changes.keys) <= _HOW_TO_READ | _OF_THE_AREA | tables:
            return changes
        suspects = set(changes.files)
        if changes.keys:
            # Another way of reading may change the figures of any file.
            suspects |= tables | (_OF_THE_AREA & {*then.settings(), *changes.keys})
        inputs, name = call_with(recipe.inputs, then), area or model.area

        # A file that can no longer be read stays a suspect.
        with suppress(InputError):
            is_checked = suspects & _OF_THE_AREA and today.settings().get("check_limits", True)
            if not is_checked or _is_area_alike(name, model, inputs, "filling_limits" in suspects):
                suspects -= _OF_THE_AREA
            if in_doubt := suspects - _OF_THE_AREA:
                # The history grows every week, so the day's is used wherever it will do.
                for_day, for_model = (vars(call_with(HistoryTables, x)) for x in (today, then))
                is_recent = recent and for_day == for_model and in_doubt <= _roles(recent.files)
                history = recent if is_recent else inputs.read_history(name)
                suspects -= _tables_alike(model, history, then, may_be_short=is_recent)
        files = {key: names for key, names in changes.files.items() if key in suspects}
        return Changes(changes.keys if suspects else [], files)


def _stated_by(model: "FittedModel", years: str | None) -> dict[str, Any]:
    """The keys that a model tells by itself. `years` is the study's, which has many spellings."""
    stated = {**model.provenance["options"], "storage": model.storage, "capacity": model.capacity}
    if model.market.shortage_cost is not None:
        stated["shortage_cost"] = round(model.market.shortage_cost / _scale_of(model), 6)
    if years and model.calibration is None:
        stated["years"] = (
            years if set(parse_years("years", years)) == set(model.years or ()) else ""
        )
    return stated


def _is_area_alike(area: str, model: "FittedModel", inputs: Any, has_limits: bool) -> bool:
    reservoirs, capacity = inputs.areas.reservoirs_of(area), inputs.areas.capacity
    tells_capacity = reservoirs and np.isfinite(reservoirs.max_discharge).any()
    # A run by flags cannot know whether the fit was given a capacity.
    is_derived = tells_capacity and inputs.areas.given.study_file and not model.calibration
    capacity = capacity or (None if is_derived else model.capacity)
    limits = inputs.read_filling_limits() if has_limits else {}
    lowest, highest = limits.get("min_filling"), limits.get("max_filling")
    found = read_area(None if reservoirs else model.storage, capacity, reservoirs, lowest, highest)
    names = ("storage", "capacity", "curve_range", *limits)
    return all(are_close(getattr(found, name), getattr(model, name)) for name in names)


def _tables_alike(
    model: "FittedModel", history: "History", given: Given, *, may_be_short: bool
) -> set[str]:
    """The tables whose figures are the model's own in the years that it was made from.

    With `may_be_short`, a history of under half as many years is there only for today's levels.
    """
    fitted = model.years or ()
    years = [year for year in fitted if year in history.years]
    is_whole = len(years) == len(fitted)
    if not (is_whole or (may_be_short and 2 * len(history.years) < len(fitted))):
        return set()
    # Tables that ended on 31 December may have lacked the last days of week 52.
    last = years[-1] if years else 0
    was_cut = iso_week(datetime(last + 1, 1, 1)) == (last, YEAR)
    if model.calibration is None:
        checks = _check_fit(model, history, years, was_cut)
    else:
        checks = _check_calibration(model, history, given, was_cut) if is_whole else iter(())
    return set(TABLES) - {table for tables, agree in checks if not agree for table in tables}


def _check_fit(model: "FittedModel", history: "History", years: list[int], cut: bool) -> _Checks:
    market, ratio = model.market, _in_money_of(model, history)
    if history.cost is not None:
        yield ["supply"], are_close(history.supply, market.supply)
        # The unit of the costs is also that of the shortage cost, so it must not change.
        yield ["supply"], ratio == 1 and are_close(history.cost * _scale_of(model), market.cost)
    if not years:
        return
    history, rows = history.select(years), np.isin(model.years or (), years)
    of_market = rows if market._by_year else slice(None)
    if history.inflow is not None:
        yield _OF_THE_WATER, _weeks_agree(history.inflow, model.inflow[rows], cut)
    if history.unregulated is not None:
        yield _OF_THE_WATER, _weeks_agree(history.unregulated, model.unregulated[rows], cut)
    elif history.inflow is not None and "unregulated" not in _roles(model.provenance["inputs"]):
        # The inflow table may have lost its column of it.
        yield _OF_THE_WATER, not model.unregulated.any()
    if history.prices is not None and market.prices is not None:
        prices = history.prices * ratio * _scale_of(model)
        yield ["prices"], _weeks_agree(prices, market.prices[of_market], cut)
    if history.demand is not None and market.demand is not None:
        yield ["demand"], _weeks_agree(history.demand, market.demand[of_market], cut)


def _check_calibration(
    model: "FittedModel", history: "History", given: Given, cut: bool
) -> _Checks:
    """A calibration keeps of the fillings and prices only what it needs."""
    calibration = model.calibration
    assert calibration is not None
    prices = history.select(calibration.seen_years).prices
    if prices is not None and "price" not in given.settings():
        mean = prices.mean() * _in_money_of(model, history)
        saved = model.provenance["options"].get("price", np.nan)
        yield ["prices"], abs(mean / saved - 1) <= _LAST_DAYS if cut else are_close(mean, saved)
    if "stored" not in given.settings():
        return
    years = {*calibration.seen_years, *calibration.unseen_years} & set(history.years)
    whole, _ = take_record(check_record(history.select(years)), model.storage)
    seen = whole.select(calibration.seen_years)
    yield _OF_THE_WATER, _weeks_agree(seen.history.inflow, model.inflow, cut)
    yield _OF_THE_WATER, _weeks_agree(seen.history.unregulated, model.unregulated, cut)
    yield _OF_THE_WATER, _weeks_agree(seen.filling.mean(axis=0), [calibration.normal_filling], cut)
    if prices is not None and not cut:
        yield ["stored", "prices"], are_close(price_slope(seen) or 0, calibration.price_slope or 0)


def _weeks_agree(found: Any, saved: Any, but_the_last: bool) -> bool:
    """Compares figures by [year, week], perhaps without the last year's last week."""
    saved = np.array(saved, ndmin=2)
    if but_the_last:
        # Shapes that differ are left for `are_close` to tell.
        with suppress(ValueError):
            saved[-1, -1] = np.broadcast_to(found, saved.shape)[-1, -1]
    return are_close(found, saved)


def _roles(records: Iterable[Mapping[str, Any]]) -> set[Any]:
    return {record.get("role") for record in records}


def _scale_of(model: "FittedModel") -> float:
    return model.scaling["factor"] if model.scaling else 1.0


def _in_money_of(model: "FittedModel", history: "History") -> float:
    """The factor from the history's unit to the model's; NaN for another currency."""
    unit = history.unit or model.unit
    if money_conflict([unit, model.unit]):
        return np.nan
    return unit_factor(unit) / unit_factor(model.unit)
