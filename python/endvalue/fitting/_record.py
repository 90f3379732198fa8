"""What a calibration takes from an observed record: its fillings, inflow, prices and slope.

A slope is the per cent of value that ten more points of filling take away.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._history.balance import even_out
from endvalue.errors import InputError
from endvalue.fitting._area import GWH_A_WEEK, Area
from endvalue.fitting._weekly import Inflows, check_history, follows_on
from endvalue.history import History

_SAME_STORAGE = 0.02
"""Two storages that differ by less than this share count as the same."""

_DEFAULT_SLOPE = 20.0
_DEFAULT_SPREAD = 10.0
"""How far the slopes of real areas are taken to lie from the default: a standard deviation."""


_OTHER_STORAGE = 0.1
"""Two storages that differ by more than this share can hardly be those of one area."""
_EMPTIEST = 0.15
"""A real area fills more than this share of its storage at some time, even in a long drought."""
_MOST_UNEXPLAINED = 0.1
"""The share of the inflow by which the stored energy may rise without any inflow to explain it."""


class Record(NamedTuple):
    """Whole years of an area's operation.

    Attributes:
        filling: [year, week]: the share of the storage at the end of the week.
        before: [year]: the filling just before the first week.
        prices: [year, week], or None unless the record has prices by year.
    """

    history: Inflows
    filling: Floats
    before: Floats
    prices: Floats | None

    @property
    def years(self) -> tuple[int, ...]:
        return self.history.years or ()

    @property
    def follows(self) -> list[bool]:
        return follows_on(self.years, len(self.years))

    @property
    def starts(self) -> Floats:
        """[year]: the observed filling where a run of years begins, and NaN within it."""
        return np.where(self.follows, np.nan, self.before)

    @property
    def rise(self) -> Floats:
        """[year, week]: the change in the filling."""
        return np.diff(self.filling, prepend=self.before[:, None])

    def select(self, years: Iterable[int]) -> Record:
        chosen = tuple(years)
        rows = [self.years.index(year) for year in chosen]
        history = Inflows(self.history.inflow[rows], self.history.unregulated[rows], chosen)
        prices = None if self.prices is None else self.prices[rows]
        return Record(history, self.filling[rows], self.before[rows], prices)


def check_record(given: object) -> History:
    """Refuses what is no history, or lacks what a calibration needs."""
    if not isinstance(given, History):
        raise InputError(
            f"expected a record from read_history(stored=...), found {type(given).__name__}"
        )
    if given.stored is None and given.filling is None:
        raise InputError("the record holds no stored energy; read it with stored= (--stored)")
    if given.inflow is None and given.production is None:
        raise InputError("the record needs inflow= or production= (--inflow, --production) too")
    if not given.years:
        why = "".join(f"; {remark}" for remark in given.remarks)
        raise InputError(f"too few years: the record has no whole year from week 1 to 52{why}")
    return given


def take_record(given: History, storage: float) -> tuple[Record, list[str]]:
    """The record of an area with `storage` GWh, and remarks on what had to be adjusted."""
    remarks = [_without_folder(remark, given) for remark in given.remarks]
    if given.filling is not None:
        filling = given.filling
    else:
        assert given.stored is not None
        filling = given.stored / storage
    if filling.max() > 1 + _SAME_STORAGE:
        raise InputError(
            f"the record holds up to {filling.max() * storage:,.6g} GWh, but the storage is only "
            f"{storage:,.6g} GWh. Check their units, and that both cover the same reservoirs"
        )
    if filling.max() > 1:
        remarks.append(f"fillings of up to {filling.max():.1%} count as full")
    filling = filling.clip(0.0, 1.0)

    # Each year's own storage turns the energy before it into a filling.
    storages = np.full(len(filling), storage)
    if given.storage is not None:
        storages = given.storage[:, 0]
        least, most = given.storage.min(), given.storage.max()
        if most > least * (1 + _SAME_STORAGE):
            remarks.append(
                f"the storage varies from {least:,.0f} to {most:,.0f} GWh; each week's filling is "
                f"applied to the model's {storage:,.0f} GWh"
            )
    before = _filling_before(given, filling, storages)

    inflow = given.inflow
    if inflow is None:
        assert given.production is not None
        implied = given.production + storage * np.diff(filling, prepend=before[:, None])
        inflow = even_out(implied)
        if weeks := np.count_nonzero(implied < 0):
            remarks.append(
                f"the balance implies a negative inflow in {weeks} week(s). Those are set to 0 "
                "and the nearest ones lowered, so that each year keeps its sum"
            )
    history = check_history(inflow, given.unregulated, given.years)
    if not history.inflow.any():
        raise InputError("the record has no inflow in any week; check its units")
    by_year = given.prices is not None and given.prices.shape[:-1] == filling.shape
    prices = given.prices.mean(axis=2) if given.prices is not None and by_year else None
    return Record(history, filling, before, prices), remarks


def _without_folder(remark: str, given: History) -> str:
    """A model is handed on, so it names files without the folders of this machine."""
    starts = [remark.find(f"{file['name']}: ") for file in given.files]
    return remark[min((start for start in starts if start >= 0), default=0) :]


def _filling_before(given: History, filling: Floats, storages: Floats) -> Floats:
    """Where neither the record nor the year before tells, week 1 is taken to move as week 2."""
    guessed = 2 * filling[:, 0] - filling[:, 1]
    follows = follows_on(given.years, len(filling))
    before = np.where(follows, np.roll(filling[:, -1], 1), guessed)
    if given.stored_before is not None and (given.filling is None or given.storage is not None):
        before = np.where(np.isnan(given.stored_before), before, given.stored_before / storages)
    return before.clip(0.0, 1.0)


def check_capacity(record: Record, area: Area) -> None:
    """No market can explain a record whose water the plants could not have used."""
    water = record.history.inflow + record.history.unregulated - record.rise * area.storage
    if (mean := float(water.mean()) / GWH_A_WEEK) > area.capacity:
        raise InputError(
            f"the record produces {mean:,.0f} MW on average, but the capacity is only "
            f"{area.capacity:,.6g} MW; give that of all the area's plants (capacity=, --capacity)"
        )


def doubts_of_record(given: History, record: Record, storage: float) -> list[str]:
    """Signs that the storage, the stored energy and the inflow do not belong together."""
    doubts = []
    if given.storage is not None and abs(given.storage[-1, -1] / storage - 1) > _OTHER_STORAGE:
        stated = given.storage[-1, -1]
        doubts.append(f"the storage is {storage:,.6g} GWh, but the record states {stated:,.6g}")
    if record.filling.max() < _EMPTIEST:
        doubts.append(f"the record never fills more than {record.filling.max():.1%} of the storage")
    inflow = record.history.inflow
    unexplained = (record.rise * storage - inflow).clip(min=0.0).sum() / inflow.sum()
    if unexplained > _MOST_UNEXPLAINED:
        doubts.append(
            f"the water balance does not close, as the stored energy rises by {unexplained:.0%} "
            "of the inflow in weeks without inflow to explain it"
        )
    return doubts


_FROM_PRICES = (5.0, 50.0)
"""Prices that suggest a slope outside this range are led by something other than the filling."""
_LOWEST_PRICE = 0.1
"""As a share of the mean price. Weeks near or below 0 would otherwise rule the logarithms."""


def curve_slope(grid_values: Floats, normal_filling: Floats) -> float:
    """The slope across the normal filling, as a mean over the weeks and levels."""
    curves = grid_values.mean(axis=(1, 2))
    cells = (np.arange(curves.shape[1]) + 0.5) / curves.shape[1]
    around = normal_filling.clip(0.05, 0.95)[:, None] + [-0.05, 0.0, 0.05]
    values = [np.interp(x, cells, curve) for x, curve in zip(around, curves, strict=True)]
    below, at, above = np.sum(values, axis=0)
    return float(100 * (below - above) / at) if at > 0 else 0.0


def price_slope(record: Record) -> float | None:
    """The regression of the log price on the filling, each less its mean for the week.

    It is None without prices by year, or with a filling that is the same in every year.
    """
    filling = record.filling - record.filling.mean(axis=0)
    if record.prices is None or record.prices.mean() <= 0 or np.abs(filling).max() < 1e-9:
        return None
    logs = np.log(record.prices.clip(min=_LOWEST_PRICE * record.prices.mean()))
    return float(-10 * (filling * logs).sum() / (filling**2).sum())


def choose_slope(record: Record) -> float:
    """The slope of the prices, drawn towards the default as far as the years disagree on it."""
    years, slope = record.years, price_slope(record)
    without_one = [price_slope(record.select(y for y in years if y != out)) for out in years]
    known = [other for other in without_one if other is not None]
    if slope is None or len(known) < len(years):
        return _DEFAULT_SLOPE
    # This is the jackknife's variance. Whole years are left out, since weeks in a row are alike.
    variance = (len(years) - 1) * np.var(known)
    trust = _DEFAULT_SPREAD**2 / (_DEFAULT_SPREAD**2 + variance)
    return float(np.clip(_DEFAULT_SLOPE + trust * (slope - _DEFAULT_SLOPE), *_FROM_PRICES))
