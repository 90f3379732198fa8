"""Reads an area's inflow, its market and its record, for fitting and calibrating."""

from __future__ import annotations

import dataclasses
import glob
import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Any, TypeAlias

from endvalue._base.doubts import keeps_doubts
from endvalue._base.file_records import FileRecord
from endvalue._base.units import WEEK_HOURS
from endvalue._history.areas import are_alike, zone_in
from endvalue._history.balance import fill_week_53
from endvalue._history.clock import find_zone
from endvalue._history.columns import TIMES
from endvalue._history.figures import read_series
from endvalue._history.market import read_supply
from endvalue._history.pairing import pair_series, weeks_in_use
from endvalue._history.request import DEFAULT_FILL_HOURS, HistoryRequest
from endvalue._history.rows import find_heading
from endvalue._history.series import Series, tell_of_filling
from endvalue._history.stored import read_stored
from endvalue._history.table import HistoryTable, open_history_table
from endvalue._tables.grid import Cells, Grid
from endvalue._tables.headers import warn_of_ignored
from endvalue._tables.notes import checking_rename
from endvalue._tables.read_options import ReadOptions
from endvalue._tables.sources import (
    Source,
    TableSource,
    check_options,
    file_record,
    open_source,
    sha256_of,
)
from endvalue.errors import FileAccessError, InputError, InputWarning, UnitWarning, listing, warn
from endvalue.history import History
from endvalue.weeks import check_years

if TYPE_CHECKING:
    import pandas as pd

_Tables: TypeAlias = "TableSource | pd.Series[Any] | Sequence[TableSource | pd.Series[Any]]"

_TABLES = ("inflow", "unregulated", "prices", "demand", "supply", "stored", "production")

COMMON_YEARS: Any = object()
"""As `years`, it takes those that all tables have, with no warning that others drop out."""

UNUSED_COLUMNS = ": these columns are left out: "
# Under a heading that is slightly off, these would be lost with no other trace.
_OPTIONAL_COLUMNS = {"inflow": ("unregulated",), "supply": ("week", "area")}

_MARKET = ("price", "demand", "supply", "cost")
_HEADINGS = (*TIMES, *_MARKET, "inflow", "unregulated", "stored", "filling", "production")


@keeps_doubts
def read_history(
    inflow: _Tables | None = None,
    prices: _Tables | None = None,
    *,
    demand: _Tables | None = None,
    supply: _Tables | None = None,
    unregulated: _Tables | None = None,
    stored: _Tables | None = None,
    production: _Tables | None = None,
    area: str | Mapping[str, str] | None = None,
    where: Mapping[str, object] | None = None,
    years: Iterable[int] | None = None,
    unit: str | None = None,
    inflow_unit: str | None = None,
    demand_unit: str | None = None,
    supply_unit: str | None = None,
    stored_unit: str | None = None,
    production_unit: str | None = None,
    stored_at: str | None = None,
    fill_gaps: float | str | None = None,
    timezone: str | None = None,
    sheet: str | int | Mapping[str, str | int] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    rename: Mapping[str, str] | None = None,
) -> History:
    """Read an area's inflow, market and record as years of 52 weeks, paired by their numbers.

    Each table is a text, HTML or Excel file, a DataFrame or a Series, with `year` and `week` or
    with dates. A list of them, or a pattern such as `prices-*.csv`, makes one table, whose
    overlaps must agree. One table can serve several arguments. Dates count in their ISO week, and
    week 53 is left out. A fit needs a whole year, but a few weeks are enough for `recent=`.

    Args:
        inflow: Inflow that can be stored, as energy or power.
        prices: One column, or one for each of the week's equally long blocks.
        demand: As energy or power, and perhaps negative at times. One year serves every year.
        supply: The steps of a supply curve: `supply` and `cost`, and perhaps `week`.
        unregulated: Inflow that cannot be stored; by default the inflow table's column of that
            name, if it has one.
        stored: The energy in the reservoirs at the end of each week, or their filling, and
            perhaps a column `storage`. With `inflow` or `production`, the balance gives the other.
        production: Of the plants that those reservoirs feed, as energy or power.
        area: For tables with a column for each area, or with a column that names it. Tables that
            call it differently take a mapping, as {"inflow": "NO2", "prices": "Kr.sand"}.
        where: Chooses rows by other columns, as {"Sequence": "Sequence 1"}, in each table that has
            such a column. A value that starts with "=" stills the warning of other spellings.
        years: Those to use. By default all the whole ones that the tables have in common.
        unit: Of prices and costs that state none, such as "EUR/MWh". It also chooses among
            columns in several currencies.
        inflow_unit: For a table that states none: "GWh" or "MWh" in each row's period, or a rate
            such as "MW" or "GWh/week". Weekly figures default to GWh.
        demand_unit: As `inflow_unit`.
        supply_unit: As `inflow_unit`.
        stored_unit: "MWh", "GWh" or "TWh", or "%" or "fraction" for a filling.
        production_unit: As `inflow_unit`.
        stored_at: "start" or "end": when in each row's week, day or hour `stored` was read. Left
            out, it is the end, with a warning if the dates or the heading suggest otherwise.
        fill_gaps: The most hours in a week that may be filled in. 0 refuses every gap, and 168
            also fills up to two whole weeks in a row. Left out, it is 24, or 168 with `stored`,
            and filling gives a warning. "hold" keeps each figure until the next row, for up to
            two weeks, which suits tables that leave out repeats. `stored` is then filled as by 168.
        timezone: The market's clock, such as "Europe/Oslo". Times with an offset or in UTC are
            moved to it, and others are taken to be on it.
        sheet: A name or a position from 0, or one for each table, as {"prices": "Spot"}.
        decimal: "." or ",", for tables whose numbers do not show it.
        encoding: For text tables that are neither Unicode nor Windows-1252.
        rename: Maps headings to columns, as {"NO2": "price"}. For "#", see `read_reservoirs`.

    Returns:
        The history, for `fit_water_values`, `calibrate_water_values` and `recent=`. Its `remarks`
        name the rows and columns that were left out, and what was filled in.

    Raises:
        InputError: For longer gaps, repeated times, mixed or unknown units, dates that can be read
            in two ways, or tables with no week in common.

    Warns:
        UnitWarning: If weekly energy states no unit, and none is given.
        InputWarning: If gaps are filled and `fill_gaps` is not given; if a table has whole years
            that another lacks or ends in zeros, and `years` is not given; if a record's balance
            does not close, or its readings may start their weeks; if rows or columns that may be
            meant are left out; or if the tables name different areas.
    """
    arguments = (inflow, unregulated, prices, demand, supply, stored, production)
    given = {name: x for name, x in zip(_TABLES, arguments, strict=True) if x is not None}
    _check_tables(set(given))
    chosen_years = None if years is None or years is COMMON_YEARS else check_years(years)
    if where is not None and not isinstance(where, Mapping):
        raise InputError(
            f"where must map headings to values, as {{'Sequence': 1}}; found {where!r}"
        )
    if stored_at not in (None, "start", "end"):
        raise InputError(f"stored_at is {stored_at!r}; expected 'start' or 'end'")
    sources = _open_sources(given)
    reading = ReadOptions(None if isinstance(sheet, Mapping) else sheet, decimal, encoding, rename)
    check_options([source for files in sources.values() for source in files], reading)
    sheets = _choose_sheets(sheet, sources)
    areas = _choose_areas(area, sources)
    units = {"inflow": inflow_unit, "unregulated": inflow_unit, "prices": unit}
    units |= {"demand": demand_unit, "supply": supply_unit}
    units |= {"stored": stored_unit, "production": production_unit}
    shared = HistoryRequest(
        "",
        where=where or {},
        zone=find_zone(timezone),
        fill_hours=_check_fill_gaps(fill_gaps, is_record=stored is not None),
    )
    requests = {
        name: dataclasses.replace(
            shared,
            quantity="price" if name == "prices" else name,
            reading=dataclasses.replace(reading, sheet=sheets.get(name)),
            area=areas.get(name),
            unit=units[name],
            # Stored energy hardly ever stands still.
            holds=fill_gaps == "hold" and name != "stored",
            stored_at=stored_at if name == "stored" else None,
        )
        for name in sources
    }

    # Hashing a large file takes as long as splitting it, and can run beside that.
    pool = ThreadPoolExecutor(max_workers=1)
    options = {"timezone": timezone, "fill_gaps": fill_gaps}
    files = pool.submit(_record_files, sources, requests, options)
    pool.shutdown(wait=False)  # A refusal need not wait for the hash.
    with checking_rename(rename):
        tables = _open_tables(sources, requests)
    _check_where(shared.where, tables)
    series = _read_all_series(tables)
    curve = read_supply(tables["supply"], unit) if "supply" in tables else None
    _warn_of_other_areas(tables)
    fields = pair_series(series, chosen_years, may_drop_years=years is COMMON_YEARS)
    tell_of_filling(series.values(), weeks_in_use(fields), settled=fill_gaps is not None)
    _warn_of_units(shared.without_unit)
    remarks = _gather_remarks(tables, sources)
    if "prices" in series:
        unit = series["prices"].unit
    return History(
        **fields,
        supply=curve.supply if curve else None,
        cost=curve.cost if curve else None,
        unit=curve.unit if curve else unit,
        remarks=tuple(dict.fromkeys(remarks)),
        area=_name_area(area, tables),
        files=files.result(),
    )


def read_frame(frame: Any, quantity: str) -> Series:
    """One DataFrame or Series that is given to the fit, where weekly energy is in GWh."""
    request = HistoryRequest(quantity)
    name = request.argument
    tables = _open_tables(_open_sources({name: frame}), {name: request})
    if len(tables) > 1:
        raise InputError(
            "the inflow table has unregulated inflow too; give read_history(table) to the fit"
        )
    series = read_series(tables[name])
    tell_of_filling([series], series.span, settled=False)
    return series


def _check_tables(given: set[str]) -> None:
    if not given & {"inflow", "prices", "stored"}:
        raise InputError("expected inflow, prices or stored")
    if "prices" in given and given & {"demand", "supply"}:
        raise InputError("expected inflow, with either prices or a demand and its supply")
    for name, needed in (("production", "stored"), ("unregulated", "inflow")):
        if name in given and needed not in given:
            raise InputError(f"{name} is of no use without {needed}= (--{needed})")


def _check_fill_gaps(hours: float | str | None, *, is_record: bool) -> float:
    if isinstance(hours, str) and hours == "hold":
        return WEEK_HOURS
    if hours is None:
        # A record has a figure a week at best, so its smallest gap is a whole week.
        return WEEK_HOURS if is_record else DEFAULT_FILL_HOURS
    is_number = isinstance(hours, numbers.Real) and not isinstance(hours, bool)
    if not (is_number and 0 <= float(hours) <= WEEK_HOURS):
        raise InputError(f"fill_gaps is {hours!r}; expected hours from 0 to 168, or 'hold'")
    return float(hours)


def _choose_sheets(
    sheet: str | int | Mapping[str, str | int] | None, sources: Mapping[str, Sequence[Source]]
) -> Mapping[str, str | int | None]:
    workbooks = [name for name in sources if any(x.form == "workbook" for x in sources[name])]
    if not isinstance(sheet, Mapping):
        return dict.fromkeys(workbooks, sheet)
    if unknown := [name for name in sheet if name not in workbooks]:
        raise InputError(
            f"sheet names {listing(unknown)}, but the workbooks are {listing(workbooks)}"
        )
    return sheet


def _choose_areas(area: str | Mapping[str, str] | None, tables: Iterable[str]) -> dict[str, str]:
    if not isinstance(area, Mapping):
        return {} if area is None else dict.fromkeys(tables, str(area))
    if unknown := [name for name in area if name not in _TABLES]:
        raise InputError(f"area names {listing(unknown)}, but the tables are {listing(_TABLES)}")
    return {name: str(own) for name, own in area.items() if own is not None}


def _open_tables(
    sources: Mapping[str, Sequence[Source]], requests: Mapping[str, HistoryRequest]
) -> dict[str, list[HistoryTable]]:
    # A file is split into cells once, however many arguments it serves.
    grids: dict[tuple[int, object], Sequence[Grid]] = {}

    def open_file(source: Source, request: HistoryRequest) -> HistoryTable:
        sheet = request.reading.sheet if source.form == "workbook" else None
        if (key := (id(source), sheet)) not in grids:
            grids[key] = source.grids(_HEADINGS, dataclasses.replace(request.reading, sheet=sheet))
        return open_history_table(grids[key], request)

    tables = {name: [open_file(x, requests[name]) for x in sources[name]] for name in requests}
    inflow = tables.get("inflow", [])
    if "unregulated" not in tables and any(table.find_named("unregulated") for table in inflow):
        request = dataclasses.replace(requests["inflow"], quantity="unregulated")
        tables["unregulated"] = [dataclasses.replace(x, request=request) for x in inflow]
    return tables


def _check_where(where: Mapping[str, object], tables: Mapping[str, Sequence[HistoryTable]]) -> None:
    columns = [column for files in tables.values() for table in files for column in table.columns]
    if unknown := [heading for heading in where if not find_heading(heading, columns)]:
        found = listing(list(dict.fromkeys(column.written for column in columns)), 20)
        raise InputError(f"found no heading {listing(unknown)} (where=, --where) among {found}")


def _read_all_series(tables: Mapping[str, Sequence[HistoryTable]]) -> dict[str, Series]:
    series: dict[str, Series] = {}
    for name, files in tables.items():
        if name == "stored":
            series |= read_stored(files)
        elif name != "supply":
            series[name] = read_series(files)
    if "stored" in series and (flow := series.get("production") or series.get("inflow")):
        series |= {x: fill_week_53(series[x], flow) for x in ("stored", "filling") if x in series}
    return series


def _gather_remarks(
    tables: Mapping[str, Sequence[HistoryTable]], sources: Mapping[str, Sequence[Source]]
) -> list[str]:
    """What each table has noted, and the columns that serve no argument."""
    by_file: dict[object, list[HistoryTable]] = {}
    for name, files in sources.items():
        for file, table in zip(files, tables[name], strict=True):
            key = id(file.given) if file.form == "frame" else table.table.source
            by_file.setdefault(key, []).append(table)
    remarks = []
    for views in by_file.values():
        notes = [view.table.reading_notes for view in views]
        ignored = [x for x in notes[0].ignored if all(x in own.ignored for own in notes)]
        for view, own in zip(views, notes, strict=True):
            own.ignored = list(ignored)
            remarks += [f"{own.source}: {remark}" for remark in own.remarks]
            optional = _OPTIONAL_COLUMNS.get(view.request.quantity, ())
            if absent := [x for x in optional if x not in tables and x not in own.used]:
                _warn_of_spare_columns(view, ignored, absent)
        unnamed = set.intersection(*(view.unnamed_columns for view in views))
        if names := [*ignored, *(f"column {position + 1}" for position in sorted(unnamed))]:
            remarks.append(f"{notes[0].source}{UNUSED_COLUMNS}{listing(names, 100)}")
    return remarks


def _warn_of_spare_columns(view: HistoryTable, ignored: list[str], absent: list[str]) -> None:
    spare = {}
    for column in view.columns:
        if column.written in ignored and not view.table.is_confirmed(column.position):
            # Only a step of supply can hold for some times or cases unseen, and "from" is a place.
            may_choose = view.request.quantity == "supply" and column.written.casefold() != "from"
            cells = view.table.cells(column.position) if may_choose else Cells.of([])
            spare[column.written] = cells
    warn_of_ignored(view.place, spare, (), absent)


def _warn_of_other_areas(tables: Mapping[str, Sequence[HistoryTable]]) -> None:
    """A table that is given no area may still name one. The water's tables say which is meant."""
    named = []
    for name in sorted(tables, key=lambda name: name not in ("stored", "inflow")):
        table = tables[name][0]
        heading = table.table.reading_notes.used.get(table.request.quantity, "")
        if area := table.area or table.request.area or zone_in(heading):
            named.append((table, area))
    for table, area in named[1:]:
        first, meant = named[0]
        if table.request.area is None and not are_alike(meant, area):
            found = f"found the area {area!r}, but {meant!r} in {first.table.source}"
            advice = f"give this table its own area ({table.request.area_advice(area)})"
            warn(InputWarning(f"{table.place}: {found}. If they belong together, {advice}"))


def _name_area(
    area: str | Mapping[str, str] | None, tables: Mapping[str, Sequence[HistoryTable]]
) -> str | None:
    """A market may have another name than the reservoirs' area, so the water's tables name it."""
    if area is not None and not isinstance(area, Mapping):
        return str(area)
    water = [tables[name][0] for name in ("stored", "inflow") if name in tables]
    # A label such as "Norway (NO)" leaves it open what the user's reservoirs call the area.
    labels = [table.area for table in water if "(" not in (table.area or "")]
    return next(filter(None, [*(table.request.area for table in water), *labels]), None)


def _record_files(
    sources: Mapping[str, Sequence[Source]],
    requests: Mapping[str, HistoryRequest],
    options: Mapping[str, object],
) -> tuple[FileRecord, ...]:
    files = {id(x): x for group in sources.values() for x in group if x.form != "frame"}
    hashes = {key: sha256_of(source.content) for key, source in files.items()}
    records = []
    for name, request in requests.items():
        reading = request.reading
        own = {
            "area": request.area,
            "unit": request.unit,
            "stored_at": request.stored_at,
            "where": {str(key): str(value) for key, value in request.where.items()} or None,
            "sheet": reading.sheet,
            "decimal": reading.decimal,
            "encoding": reading.encoding,
            "rename": {str(key): value for key, value in (reading.rename or {}).items()} or None,
        }
        records += [
            file_record(source.name, hashes[id(source)], name, source.form, **own, **options)
            for source in sources[name]
            if id(source) in hashes
        ]
    return tuple(records)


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


def expand(table: Any) -> list[Any]:
    """The paths, frames and sources in an argument, with the files of each pattern in order."""
    found = []
    for item in table if isinstance(table, list | tuple) else [table]:
        name = os.fsdecode(item) if isinstance(item, str | os.PathLike) else ""
        if "\0" in name or not any(mark in name for mark in "*?[") or os.path.lexists(name):
            found.append(item)
        # Brackets are more often part of a folder's name than of a pattern.
        elif paths := glob.glob(name.replace("[", "[[]")) or glob.glob(name):  # noqa: PTH207
            found += sorted(paths)
        else:
            raise FileAccessError(f"{name}: found no such file, and none that fits the pattern")
    return found


def _open_sources(given: Mapping[str, Any]) -> dict[str, list[Source]]:
    """A file that serves several arguments is read once, since it may be a pipe."""
    opened: dict[object, Source] = {}
    sources: dict[str, list[Source]] = {}
    for name, table in given.items():
        items = {str(x) if isinstance(x, str | os.PathLike) else id(x): x for x in expand(table)}
        if not items:
            raise InputError(f"{name} is an empty list; expected files or DataFrames")
        for number, (key, item) in enumerate(items.items(), start=1):
            if key not in opened:
                opened[key] = open_source(item)
            title = f"{name} table {number}" if len(items) > 1 else f"the {name} table"
            sources.setdefault(name, []).append(_as_table(opened[key], name, title))
    return sources


def _as_table(source: Source, name: str, title: str) -> Source:
    """A Series becomes a table of one column, and a DataFrame gets a title for messages."""
    if source.form == "series":
        (column,) = source.given
        source = open_source(column.to_frame(column.name if isinstance(column.name, str) else name))
    return dataclasses.replace(source, name=title) if source.form == "frame" else source
