"""Readers: one module for each format, and the calls that choose between them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

from endvalue._base.doubts import doubt_of, gather_doubts, keeps_doubts
from endvalue._base.files import FilePath
from endvalue._inputs.reservoir_checks import warn_of_shared_lakes
from endvalue._released_paths import moved_module
from endvalue._tables.notes import ReadingNotes, TableNotes, checking_rename, reading_notes
from endvalue._tables.read_options import ReadOptions
from endvalue._tables.sources import Source, TableSource, check_options, open_source
from endvalue.errors import Listener
from endvalue.readers._folder import folder_areas, folder_water_values, load_model
from endvalue.readers._value_options import Order, ValueOptions, warn_of_missing_unit
from endvalue.readers.detd_reservoirs import DetdArea, DetdOptions, read_area, warn_of_pumps
from endvalue.readers.vverd import load_vverd
from endvalue.reservoirs import Reservoirs
from endvalue.water_values import WaterValues

# The table readers are imported where they are used, so that a run on EMPS files starts sooner.
if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from endvalue._history.reading import read_history
    from endvalue.fitting.model import FittedModel
    from endvalue.history import History

__all__ = [
    "History",
    "ReadingNotes",
    "TableNotes",
    "identify",
    "read_history",
    "read_reservoirs",
    "read_water_values",
    "reading_notes",
]


class _FittedTable(dict[str, WaterValues]):
    """A dict by area that also passes for its entry, as long as it has only one.

    The table of `endvalue fit --storage` had no area column in 0.2.0, and has had one since. So
    some programs take what is read from it for curves, and others for a dict.
    """

    # `isinstance` asks both this and the real type. Deriving from `WaterValues` instead would keep
    # the first curves in use after the program had changed the dict.
    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return type(*self.values()) if len(self) == 1 else dict

    def __getattr__(self, name: str) -> Any:
        if len(self) != 1 or name.startswith("__"):
            raise AttributeError(f"'dict' object has no attribute {name!r}")
        return getattr(next(iter(self.values())), name)

    def __reduce__(self) -> tuple[Any, ...]:
        return _FittedTable, (dict(self),)


@keeps_doubts
def read_reservoirs(
    source: TableSource,
    *,
    include_buffers: bool = False,
    restrictions: bool = True,
    limits: TableSource | None = None,
    pumps: bool | None = None,
    areas: str | Sequence[str] | None = None,
    allow_shared_lakes: bool = False,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    rename: Mapping[str, str] | None = None,
) -> Reservoirs:
    """Read reservoirs from a file, a folder or a DataFrame.

    Args:
        source: A DETD file, an EMPS folder, or a table (text, Excel, pandas or polars) with
            `name`, `max_volume` in Mm³, `energy_equivalent` in GWh/Mm³, and `regulation` in
            years or `annual_inflow` in Mm³. A heading may state another unit.
        include_buffers: Also value the reservoirs that follow a predefined volume.
        restrictions: False leaves out the source's own limits; `limits` still applies.
        limits: A table of weekly limits, with `name`, `week`, and `min_volume` or `max_limit` in
            Mm³. Where the source has a limit too, the tighter holds.
        pumps: For DETD files. True gives each reservoir the energy equivalent of its best route,
            less the energy that pumps use. False follows the discharge route alone. So does the
            default, which warns if that makes a difference.
        areas: Keep only these areas, named in any letter case.
        allow_shared_lakes: True accepts lakes that stand in two DETD files without a warning.
        sheet: A name, or a position from 0, in `source` if that is a workbook, else in `limits`.
            Needed only if several sheets hold such a table.
        decimal: "." or ",", for tables whose numbers do not show it.
        encoding: For text tables that are neither Unicode nor Windows-1252.
        rename: The column that each of the tables' own headings stands for, as in
            `{"Lake": "name"}`. An empty name leaves the column out. The key "#" stands for the
            rows that start with #: "" leaves them out, and "#" reads them.

    Returns:
        `Reservoirs` in the source's order, with a record of each file in `files`.

    Raises:
        InputError: The source cannot be used, or an option does not apply to it. The message
            lists every fault with its file, line and column.
    """
    opened = open_source(source)
    points = None if limits is None else open_source(limits)
    sources = [opened] if points is None else [opened, points]
    reading = ReadOptions(sheet, decimal, encoding, rename)
    check_options(sources, reading)
    check_options([opened], pumps=pumps or None)
    wanted = [areas] if isinstance(areas, str) else areas
    options = DetdOptions(include_buffers, restrictions, pumps, wanted)
    with checking_rename(rename) as notes:
        detd_areas = _read_detd_areas(opened, options)
        if len(detd_areas) == 1:
            reservoirs = detd_areas[0].reservoirs
        elif detd_areas:
            reservoirs = Reservoirs.concat(
                [area.reservoirs for area in detd_areas], allow_shared_lakes=True
            )
        else:
            from endvalue.readers._study.reading import read_reservoir_table

            reservoirs = read_reservoir_table(opened, reading, include_buffers, restrictions)
        if points is not None:
            from endvalue.readers._study.reading import add_limits

            if opened.form == "workbook":
                reading = replace(reading, sheet=None)
            count_energy = any("energy_equivalent" not in table.used for table in notes.tables)
            reservoirs = add_limits(reservoirs, points, reading, count_energy)
    if wanted is not None:
        reservoirs = reservoirs.select(*wanted)
    kept = [area for area in detd_areas if area.system.area in reservoirs.area_names]
    if pumps is None:
        warn_of_pumps(opened.name, kept)
    if not allow_shared_lakes:
        warn_of_shared_lakes(area.reservoirs for area in kept)
    return reservoirs


def read_water_values(
    source: TableSource | pd.Series[Any] | Sequence[pd.Series[Any]] | xr.DataArray,
    unit: str | Mapping[str, str | None] | None = None,
    *,
    order: Order | None = None,
    first_week: int | None = None,
    check_doubts: bool = True,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    rename: Mapping[str, str] | None = None,
) -> WaterValues | FittedModel | Mapping[str, WaterValues | FittedModel]:
    """Read an area's water values, or those of several areas.

    Args:
        source: A VVERD file, a model file, a folder of those, a long or wide table (text, Excel,
            pandas or polars), an Antares table, a Series by filling, Prodrisk's list of Series,
            or a DataArray whose dimensions are named like a long table's columns.
        unit: Such as "EUR/MWh", or a mapping by area. It must agree with any unit that the
            source states. With neither, the values are read as "mu/GWh", with a `UnitWarning`.
        order: "empty_to_full" or "full_to_empty", for values without fillings.
        first_week: The week of the first row, for tables without weeks. The default is 1.
        check_doubts: Give again the warnings that a model was made under.
        sheet: A name, or a position from 0. Needed only if several sheets hold water values.
        decimal: "." or ",", for tables whose numbers do not show it.
        encoding: For text tables that are neither Unicode nor Windows-1252.
        rename: The column or filling that each of the table's own headings stands for, as in
            `{"iso_week": "week", "vv_50": "50"}`. An empty name leaves the column out.

    Returns:
        `WaterValues`, or a dict of them by area for a folder and for a table with an `area`
        column. A model file gives a `FittedModel`. Each has a record of its file in `files`.
        The dict from a table that `endvalue fit` wrote also serves as its one area's curves.

    Raises:
        InputError: The source cannot be used, or an option does not apply to it. The message
            lists every fault with its file, line and column.
    """
    options = ValueOptions(unit, order, first_week, decimal, check_doubts)
    reading = ReadOptions(sheet, decimal, encoding, rename)
    water_values: WaterValues | Mapping[str, WaterValues | FittedModel]
    with Listener() as heard, checking_rename(rename):
        opened = open_source(source)
        check_options([opened], reading, order=order, first_week=first_week)
        if opened.form == "model":
            return load_model(opened.name, opened.content, options)
        if opened.form == "folder":
            water_values = folder_water_values(opened.given, options)
        elif opened.form == "vverd":
            water_values = load_vverd(opened.given, options.given_unit(), opened.content)
        else:
            from endvalue.readers._study.reading import read_value_table

            water_values = read_value_table(opened, reading, options)
    by_area = water_values if isinstance(water_values, Mapping) else {"": water_values}
    curves = {area: own for area, own in by_area.items() if isinstance(own, WaterValues)}
    without_unit = options.without_unit
    if opened.form in ("folder", "vverd"):
        without_unit = [area for area in curves if options.given_unit(area) is None]
    # A model keeps its own doubts, and an area that has a unit is not in doubt for the others.
    doubts, of_unit = gather_doubts([], heard), []
    if without_unit:
        warning = warn_of_missing_unit(opened.name, opened.folder, without_unit)
        of_unit = [doubt_of(warning, heard.paths)]
    for area, own in curves.items():
        own._add_doubts(doubts + of_unit if area in without_unit or len(curves) == 1 else doubts)
    if len(curves) == 1 and any(area and own.fitted_for for area, own in curves.items()):
        return _FittedTable(curves)
    return water_values


def identify(
    path: FilePath | Source,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    rename: Mapping[str, str] | None = None,
) -> Literal["detd", "vverd", "model", "folder", "reservoirs", "limits", "water_values"]:
    """Tell what a file holds, by its content where the suffix does not tell.

    Args:
        path: A file or a folder.
        sheet: A workbook's sheet, by name or by position from 0. The default is the first that
            holds a known kind of table.
        encoding: For text tables that are neither Unicode nor Windows-1252.
        rename: As for the readers, which also check that every entry matches a heading.

    Returns:
        "detd", "vverd", "model" or "folder", or for a table "reservoirs", "limits" or
        "water_values".

    Raises:
        FileFormatError: It is none of those.
        FileAccessError: It cannot be read.
    """
    opened = open_source(path)
    if opened.form == "detd" or opened.form == "vverd" or opened.form == "folder":
        return opened.form
    if opened.form == "model":
        return "model"
    from endvalue.readers._study.reading import identify_table

    return identify_table(opened, ReadOptions(sheet, None, encoding, rename))


def _read_detd_areas(source: Source, options: DetdOptions) -> list[DetdArea]:
    """Empty if the source is no DETD file and no folder."""
    if source.form == "folder":
        return folder_areas(source.given, options)
    if source.form == "detd":
        return [read_area(source.name, source.content, options)]
    return []


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in ("History", "read_history"):
            from endvalue._history import reading

            return getattr(reading, name)
        return moved_module(__name__, name)
