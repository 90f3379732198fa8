"""Reads the inflow and market of an area, for `fit_water_values`."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from endvalue._base.arrays import Floats
from endvalue.errors import InputError, UnitWarning, listing, warn
from endvalue.readers._history import years as pairing
from endvalue.readers._history.clock import find_zone
from endvalue.readers._history.columns import HistoryOptions, HistoryTable
from endvalue.readers._history.market import read_supply
from endvalue.readers._history.series import Series, read_series
from endvalue.readers._sources import Source, TableSource, check_options, open_source
from endvalue.readers._table.notes import checking_rename
from endvalue.weeks import YEAR

if TYPE_CHECKING:
    import pandas as pd

_SET_LEVELS = frozenset({"inflow", "prices"})


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class History:
    """An area's inflow and market in the same whole years. What was not read is None.

    Attributes:
        years: The years' numbers, rising.
        inflow: GWh, [year, week].
        unregulated: GWh that cannot be stored, on top of `inflow`: [year, week] or [week].
        prices: In `unit`: [year, week, block], or [week] for a table without years.
        demand: GWh: [year, week], or [week] for a table of one year.
        supply, cost: GWh a week and their cost in `unit`: [step] or [week, step].
        unit: Of the prices or costs, as stated or given; None if unknown.
        last_year, last_week: The latest week that both inflow and prices have. It may lie in a
            part year after `years`.
        recent_inflow, recent_prices: [week]: GWh and mean prices up to that week, for
            `FittedModel.levels`.
        remarks: What the reader left out or filled in.
    """

    years: tuple[int, ...]
    inflow: Floats
    unregulated: Floats | None
    prices: Floats | None
    demand: Floats | None
    supply: Floats | None
    cost: Floats | None
    unit: str | None
    last_year: int
    last_week: int
    recent_inflow: Floats
    recent_prices: Floats | None
    remarks: tuple[str, ...]

    def __repr__(self) -> str:
        lines = [
            f"<History: {pairing.describe_years(self.years)}, {self.inflow.mean() * YEAR:,.1f} GWh "
            f"of inflow a year, up to week {self.last_week} of {self.last_year}",
            *self.remarks,
        ]
        return "\n  ".join(lines) + ">"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        """The inflow, so that a history can stand for it and bring its years along."""
        if self.unregulated is not None:
            raise InputError(
                "this history has unregulated inflow too; give history.inflow, and "
                "unregulated=history.unregulated"
            )
        return np.array(self.inflow, dtype=dtype)

    def so_far(self) -> dict[str, Any]:
        """The arguments with which `FittedModel.levels` gives the levels of the last week."""
        return {
            "week": self.last_week,
            "inflow": self.recent_inflow,
            "prices": self.recent_prices,
            "first_week": self.last_week - len(self.recent_inflow) + 1,
        }


def read_history(
    inflow: TableSource | pd.Series[Any],
    prices: TableSource | pd.Series[Any] | None = None,
    *,
    demand: TableSource | pd.Series[Any] | None = None,
    supply: TableSource | None = None,
    unregulated: TableSource | pd.Series[Any] | None = None,
    area: str | None = None,
    years: Iterable[int] | None = None,
    unit: str | None = None,
    inflow_unit: str | None = None,
    demand_unit: str | None = None,
    supply_unit: str | None = None,
    timezone: str | None = None,
    sheet: str | int | Mapping[str, str | int] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    rename: Mapping[str, str] | None = None,
) -> History:
    """Read an area's inflow and market as whole years of 52 weeks, paired by year.

    Each table is a text or Excel file, a DataFrame or a Series, with `year` and `week`, or with a
    `date` for each hour, day or week. Dates count in their ISO week, and week 53 is left out. One
    table can serve several arguments. docs/reference/history-tables.md shows the layouts.

    Args:
        inflow: Inflow that can be stored, as energy or power.
        prices: One column, or one for each of the week's equally long blocks.
        demand: As energy or power. A table of one year serves every year.
        supply: The steps of a supply curve: `supply` and `cost`, and perhaps `week`.
        unregulated: Inflow that cannot be stored; by default the inflow table's column of that
            name, if it has one.
        area: For tables with a column for each area, or with an `area` column.
        years: Those to use. By default all that the tables have in common.
        unit: Of prices and costs that state none, such as "EUR/MWh".
        inflow_unit, demand_unit, supply_unit: For tables that state none: "GWh" or "MWh" in each
            row's period, or a rate such as "MW" or "GWh/week". Weekly figures default to GWh.
        timezone: The market's clock, such as "Europe/Oslo". Times with an offset are moved to it,
            and others are taken to be on it.
        sheet: A name or a position from 0, or one for each table, as {"prices": "Spot"}.
        decimal: "." or ",", for tables whose numbers do not show it.
        encoding: For text tables that are neither Unicode nor Windows-1252.
        rename: Maps headings to columns, as {"NO2": "price"}.

    Returns:
        The arrays for `Market` and `fit_water_values`, and the latest weeks for `levels`.

    Raises:
        InputError: For gaps, repeated times, mixed or unknown units, dates that can be read in two
            ways, or no whole year in common.

    Warns:
        UnitWarning: If weekly energy states no unit, and none is given.
        InputWarning: If a table has whole years that another lacks, and `years` is not given.
    """
    given = {
        "inflow": inflow,
        "unregulated": unregulated,
        "prices": prices,
        "demand": demand,
        "supply": supply,
    }
    if inflow is None or (prices is not None and not (demand is None and supply is None)):
        raise InputError("expected inflow, with either prices or a demand and its supply")
    sources = _open_sources(given)
    check_options(list(sources.values()), sheet=sheet, decimal=decimal, encoding=encoding)
    sheets = _choose_sheets(sheet, sources)
    options = HistoryOptions(
        None if area is None else str(area), find_zone(timezone), decimal, encoding, rename
    )
    units = {
        "inflow": inflow_unit,
        "unregulated": inflow_unit,
        "prices": unit,
        "demand": demand_unit,
    }

    with checking_rename(rename):
        tables = {
            name: HistoryTable(source, name.removesuffix("s"), sheets.get(name), options)
            for name, source in sources.items()
        }
        if "unregulated" not in tables and tables["inflow"].find_named("unregulated") is not None:
            source, own_sheet = sources["inflow"], sheets.get("inflow")
            tables["unregulated"] = HistoryTable(source, "unregulated", own_sheet, options)
    series = {name: read_series(tables[name], units[name]) for name in units if name in tables}
    curve = read_supply(tables["supply"], supply_unit, unit) if "supply" in tables else None
    _share_notes(tables.values())

    if not series["inflow"].has_years:
        raise InputError(f"{tables['inflow'].place}: the inflow needs a column year, or dates")
    profiles = {name: found for name, found in series.items() if _is_profile(name, found)}
    by_year = {name: found for name, found in series.items() if name not in profiles}
    chosen = pairing.choose_years(list(by_year.values()), years)
    arrays = {name: pairing.take_years(found, chosen) for name, found in by_year.items()}
    figures = {name: table if name == "prices" else table[..., 0] for name, table in arrays.items()}
    figures |= {name: _take_profile(found) for name, found in profiles.items()}

    watched = {name: by_year[name] for name in by_year if name in _SET_LEVELS}
    last, recent = pairing.take_latest(watched, arrays, None if years is None else chosen[-1])
    for found in by_year.values():
        _remark_on_part_years(found)
    _warn_of_units(options.without_unit)
    if "prices" in series:
        unit = series["prices"].unit
    return History(
        years=chosen,
        inflow=figures["inflow"],
        unregulated=figures.get("unregulated"),
        prices=figures.get("prices"),
        demand=figures.get("demand"),
        supply=curve.supply if curve else None,
        cost=curve.cost if curve else None,
        unit=curve.unit if curve else unit,
        last_year=last // YEAR,
        last_week=last % YEAR + 1,
        recent_inflow=recent["inflow"],
        recent_prices=recent.get("prices"),
        remarks=tuple(dict.fromkeys(options.remarks)),
    )


def _open_sources(given: Mapping[str, Any]) -> dict[str, Source]:
    """A path that serves several arguments is read once, since it may be a pipe."""
    opened: dict[object, Source] = {}
    sources = {}
    for name, table in given.items():
        if table is None:
            continue
        key = str(table) if isinstance(table, str | os.PathLike) else id(table)
        if key not in opened:
            opened[key] = open_source(table)
        source = opened[key]
        if source.form == "series" and len(source.given) == 1:
            (column,) = source.given
            source = open_source(
                column.to_frame(column.name if isinstance(column.name, str) else name)
            )
        if source.form == "frame":
            source = dataclasses.replace(source, name=f"the {name} table")
        sources[name] = source
    return sources


def _choose_sheets(
    sheet: str | int | Mapping[str, str | int] | None, sources: Mapping[str, Source]
) -> Mapping[str, str | int | None]:
    workbooks = [name for name, source in sources.items() if source.form == "workbook"]
    if not isinstance(sheet, Mapping):
        return dict.fromkeys(workbooks, sheet)
    if unknown := [name for name in sheet if name not in workbooks]:
        raise InputError(
            f"sheet names {listing(unknown)}, but the workbooks are {listing(workbooks)}"
        )
    return sheet


def _share_notes(tables: Iterable[HistoryTable]) -> None:
    """A column that serves another argument is not ignored."""
    notes = [table.table.reading_notes for table in tables]
    for own in notes:
        used = {x for other in notes if other.source == own.source for x in other.used.values()}
        own.ignored = [heading for heading in own.ignored if heading not in used]


def _is_profile(name: str, series: Series) -> bool:
    """Whether a table serves every year."""
    return not series.has_years or (name == "demand" and len(pairing.whole_years(series)) == 1)


def _take_profile(series: Series) -> Floats:
    """[week]."""
    years = pairing.whole_years(series) if series.has_years else range(1)
    if series.has_years:
        series.source.remark(f"the demand of {pairing.describe_years(years)} serves every year")
    (table,) = pairing.take_years(series, years)
    if table.shape[1] > 1:
        raise InputError(f"{series.source.place}: prices in blocks need a column year, or dates")
    return np.array(table[:, 0])


def _remark_on_part_years(series: Series) -> None:
    whole = pairing.whole_years(series)
    before = range(series.span.start, whole.start * YEAR)
    after = range(whole.stop * YEAR, series.span.stop)
    for part in filter(None, (before, after)):
        series.source.remark(f"a part year stays out of the fit: {pairing.describe_weeks(part)}")


def _warn_of_units(without_unit: Mapping[str, str]) -> None:
    if without_unit:
        found = " and ".join(f"the {name} in {place}" for name, place in without_unit.items())
        advice = ", ".join(f"{name}_unit= (--{name}-unit)" for name in without_unit)
        warn(
            UnitWarning(
                f"found no unit for {found}, and read it as GWh a week; state GWh, MWh or MW in "
                f"the heading, or with {advice}"
            )
        )
