"""Reads the inflow and market of an area, for `fit_water_values`."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from endvalue.errors import InputError, UnitWarning, listing, warn
from endvalue.readers._history.clock import find_zone
from endvalue.readers._history.columns import HistoryOptions, HistoryTable
from endvalue.readers._history.figures import read_series
from endvalue.readers._history.gaps import fill_weeks
from endvalue.readers._history.market import read_supply
from endvalue.readers._history.pairing import pair_series
from endvalue.readers._history.series import WEEK_HOURS
from endvalue.readers._history.week_numbers import check_years
from endvalue.readers._sources import Source, TableSource, check_options, open_source
from endvalue.readers._table.notes import checking_rename
from endvalue.readers.history import History

if TYPE_CHECKING:
    import pandas as pd


def read_history(
    inflow: TableSource | pd.Series[Any] | None = None,
    prices: TableSource | pd.Series[Any] | None = None,
    *,
    demand: TableSource | pd.Series[Any] | None = None,
    supply: TableSource | None = None,
    unregulated: TableSource | pd.Series[Any] | None = None,
    stored: TableSource | pd.Series[Any] | None = None,
    production: TableSource | pd.Series[Any] | None = None,
    area: str | None = None,
    years: Iterable[int] | None = None,
    unit: str | None = None,
    inflow_unit: str | None = None,
    demand_unit: str | None = None,
    supply_unit: str | None = None,
    stored_unit: str | None = None,
    fill_gaps: float | None = None,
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
        "stored": stored,
        "production": production,
    }
    _check_tables({name for name, table in given.items() if table is not None})
    chosen = None if years is None else check_years(years)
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
        "stored": stored_unit,
        "production": inflow_unit,
    }

    with checking_rename(rename):
        tables = {
            name: HistoryTable(source, name.removesuffix("s"), sheets.get(name), options)
            for name, source in sources.items()
        }
        lacks = "inflow" in tables and "unregulated" not in tables
        if lacks and tables["inflow"].find_named("unregulated") is not None:
            source, own_sheet = sources["inflow"], sheets.get("inflow")
            tables["unregulated"] = HistoryTable(source, "unregulated", own_sheet, options)
    series = {name: read_series(tables[name], units[name]) for name in units if name in tables}
    curve = read_supply(tables["supply"], supply_unit, unit) if "supply" in tables else None
    _share_notes(tables.values())

    if fill_gaps is None:
        fill_gaps = 24 if stored is None else WEEK_HOURS
    if fill_gaps >= WEEK_HOURS:
        series = {name: fill_weeks(found)[0] for name, found in series.items()}
    fields = pair_series(series, chosen)
    _warn_of_units(options.without_unit)
    if "prices" in series:
        unit = series["prices"].unit
    return History(
        **fields,
        supply=curve.supply if curve else None,
        cost=curve.cost if curve else None,
        unit=curve.unit if curve else unit,
        remarks=tuple(dict.fromkeys(options.remarks)),
        area=options.area,
        files=tuple(x.record(name) for name, x in sources.items() if x.form != "frame"),
    )


def _check_tables(given: set[str]) -> None:
    if not given & {"inflow", "prices", "stored"}:
        raise InputError("expected inflow, prices or stored")
    if "prices" in given and given & {"demand", "supply"}:
        raise InputError("expected inflow, with either prices or a demand and its supply")
    for name, needed in (("production", "stored"), ("unregulated", "inflow")):
        if name in given and needed not in given:
            raise InputError(f"{name} is of no use without {needed}= (--{needed})")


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
