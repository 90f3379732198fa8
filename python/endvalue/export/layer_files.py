"""Saves results as CSV, Parquet or Excel, and reads them back."""

# Each format's code is imported on use, which keeps a run that writes CSV quick to start.
from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from endvalue._base.files import FilePath, atomic_path
from endvalue.errors import InputError
from endvalue.export.csv_text import CSV_SUFFIXES, Style, marks_of
from endvalue.export.layer_csv import write_csv
from endvalue.export.result_parts import Progress, Results, open_parts
from endvalue.options import check_threads
from endvalue.reservoirs import Reservoirs
from endvalue.result import WeeklyEndValues

if TYPE_CHECKING:
    from endvalue.readers._saved.layer_sources import SavedLayers
    from endvalue.readers._sources import TableSource


def write_layers(
    path: FilePath,
    results: Results,
    *,
    style: Style = "standard",
    skip_empty: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
) -> None:
    """Write a row for each week, reservoir and layer. The same input gives the same bytes.

    The columns are area, week, reservoir, layer, start_mm3, size_mm3 and value_per_mm3. If a week
    occurs at different levels, price_level, snow_level and inflow_level follow. An existing file
    is replaced only when all is written.

    Args:
        path: Ends in .csv, .parquet or .xlsx. The last two also keep the rest of the result and
            its provenance, so that `read_layers` gives it back whole.
        results: One week, a batch, `iter_weeks(...)`, or any iterable of results. An iterator is
            never held in memory. Results that differ in reservoirs or method leave only rows.
        style: For CSV: "nordic" has semicolons, decimal commas and a byte-order mark.
        skip_empty: Leave out layers of size 0. A reservoir that has no others keeps layer 0.
        threads: An upper limit, by default all cores. It never changes the file.
        progress: Is called with the number of weeks done since the last call.

    Raises:
        InputError: If there are no results, as in a spent iterator; if two differ in the same
            week at the same levels; or if the file cannot be written.
        SizeLimitError: If the rows are too many for Excel.
        MissingExtraError: Without the "parquet" or "excel" extra, for those formats.
    """
    marks, threads = marks_of(style), check_threads(threads)
    suffix = Path(path).suffix.lower()
    if suffix in CSV_SUFFIXES:
        with open_parts(results, skip_empty, progress) as (layout, parts), _create(path) as file:
            write_csv(file, parts, layout, marks, threads)
    elif suffix in (".parquet", ".pq"):
        from endvalue.export.layer_parquet import write_parquet

        with open_parts(results, skip_empty, progress) as (layout, parts), _create(path) as file:
            write_parquet(file, parts, layout, threads)
    elif suffix == ".xlsx":
        from endvalue.export.layer_workbook import gather_parts, write_workbook

        with open_parts(results, skip_empty, None) as (layout, parts):
            gathered = gather_parts(parts, layout, str(path))
        with atomic_path(path) as draft:
            write_workbook(draft, gathered, layout, progress)
    else:
        raise InputError(f"{path}: cannot write layers as {suffix}; use .csv, .parquet or .xlsx")


@contextmanager
def _create(path: FilePath) -> Iterator[BinaryIO]:
    with atomic_path(path) as draft, draft.open("wb") as file:
        yield file


def stream_csv(
    file: BinaryIO,
    results: Results,
    *,
    style: Style = "standard",
    skip_empty: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
) -> None:
    """Write the CSV of `write_layers` to an open binary file, such as `sys.stdout.buffer`."""
    marks, threads = marks_of(style), check_threads(threads)
    with open_parts(results, skip_empty, progress) as (layout, parts):
        write_csv(file, parts, layout, marks, threads)


def read_layers(
    source: TableSource,
    *,
    reservoirs: Reservoirs | TableSource | None = None,
    unit: str | None = None,
    partial: bool = False,
    custom: bool = False,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    rename: Mapping[str, str] | None = None,
) -> WeeklyEndValues:
    """Read the result that `write_layers` or `endvalue layers` saved.

    Parquet and Excel files give it back whole and bit for bit, and need no other argument. CSV
    files, DataFrames and the Parquet files of version 0.1.0 are bare tables: they hold the layers
    and nothing else, and an `InputWarning` names what they lack.

    Args:
        source: A path or a DataFrame.
        reservoirs: Those that the layers were made from, or their file. They give a bare table
            its energy equivalents and physical volumes, and show if it has lost a reservoir.
        unit: That of the water values, such as "EUR/MWh". It names a bare table's currency, and
            changes no number.
        partial: Accept a bare table without a warning. A reservoir's volume is then the top of
            its layers, and water below a minimum gets the value of the bottom layer.
        custom: Accept a bare table in which an area's layers differ in energy, or its reservoirs
            follow different curves, as after `with_sizes` or with only some of the reservoirs.
        sheet, decimal, encoding, rename: As for `read_reservoirs`.

    Returns:
        The weeks in the order of the file, as arrays of [week, reservoir, layer].

    Raises:
        FileFormatError: If the file is cut off or edited against the rules, or has a later format.
        InputError: If it cannot be read, or `reservoirs` or `unit` contradicts it.

    >>> import endvalue as ev
    >>> lake = ev.Reservoirs(["Lake"], [100], [2], regulation=1)
    >>> table = ev.disaggregate(lake, ev.WaterValues([50, 30, 10]), week=30).to_pandas()
    >>> ev.read_layers(table, reservoirs=lake).at_week(30).value_at([60])
    array([3200.])
    """
    from endvalue.export.saved_result import restore_result
    from endvalue.readers import read_reservoirs
    from endvalue.readers._saved.bare_result import build_result
    from endvalue.readers._saved.layer_grid import lay_out
    from endvalue.readers._saved.layer_sources import TableOptions, read_rows

    if reservoirs is not None and not isinstance(reservoirs, Reservoirs):
        reservoirs = read_reservoirs(reservoirs)
    options = TableOptions(sheet, decimal, encoding, rename)
    rows, record = read_rows(source, options, refuse_open_line=True)
    grid = lay_out(rows, first_layer=0 if record else None)
    if record is None or record["result"] is None:
        return build_result(grid, reservoirs, unit, partial, custom)
    result = restore_result(grid, record)
    _check_agreement(result, grid.source, reservoirs, unit)
    return result


def _check_agreement(
    result: WeeklyEndValues, source: str, reservoirs: Reservoirs | None, unit: str | None
) -> None:
    """A whole result takes nothing from the arguments, which must not pass for applied."""
    if unit is not None and {own.casefold() for own in result.units or ()} != {unit.casefold()}:
        raise InputError(
            f"{source} was made with the unit {result.provenance['unit']!r}, not {unit!r}; "
            "leave out the unit, or make the layers anew"
        )
    if reservoirs is not None and _summarise(reservoirs) != _summarise(result.reservoirs):
        raise InputError(
            f"{source} was made from other reservoirs than those given; leave them out, since "
            "the file holds its own, or make the layers anew"
        )


def _summarise(reservoirs: Reservoirs) -> set[tuple[str, str, float, float]]:
    own = reservoirs.included
    return set(zip(own.area, own.names, own.max_volume, own.energy_equivalent, strict=True))


def describe_saved(source: TableSource) -> SavedLayers | None:
    """What a file of `write_layers` says of itself, without reading its rows; None for any other.

    Raises:
        InputError: If the file cannot be read, or has a later format.
    """
    from endvalue.readers._saved.layer_sources import describe

    return describe(source)
