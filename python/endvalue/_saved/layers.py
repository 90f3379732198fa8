"""Saves results as CSV, Parquet or Excel, and opens such a file with the reader that suits it."""

# Each format is imported on use, which keeps a run that writes CSV quick to start.
from __future__ import annotations

import io
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Literal, NamedTuple

from endvalue._base.files import FilePath, accessing, atomic_path
from endvalue._saved.layer_csv import NotOurSpelling, find_marks, read_own_rows, write_csv
from endvalue._saved.parts import Progress, Results, open_parts
from endvalue._saved.tables import CSV_SUFFIXES, Marks, Style, marks_of
from endvalue._tables.decoding import ZIP_MARK
from endvalue._tables.read_options import ReadOptions
from endvalue._tables.sources import TableSource, open_source
from endvalue._views import COLUMNS, LEVEL_COLUMNS
from endvalue.errors import FileFormatError, InputError, SizeLimitError
from endvalue.options import check_threads

if TYPE_CHECKING:
    from endvalue._saved.rows import LayerRows

_HEAD_BYTES = 256
_PARQUET_MARK = b"PAR1"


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
    if suffix == ".xlsx":
        from endvalue._saved.layer_workbook import gather_parts, write_workbook

        with open_parts(results, skip_empty, None) as (layout, parts):
            gathered = gather_parts(parts, layout, str(path))
        with atomic_path(path) as draft:
            write_workbook(draft, gathered, layout, progress)
        return
    if suffix not in (*CSV_SUFFIXES, ".parquet", ".pq"):
        raise InputError(f"{path}: cannot write layers as {suffix}; use .csv, .parquet or .xlsx")
    with (
        open_parts(results, skip_empty, progress) as (layout, parts),
        atomic_path(path) as draft,
        draft.open("wb") as file,
    ):
        if suffix in CSV_SUFFIXES:
            write_csv(file, parts, layout, marks, threads)
        else:
            from endvalue._saved.layer_parquet import write_parquet

            write_parquet(file, parts, layout, threads)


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


class _SavedLayers(NamedTuple):
    """What a file of layers says of itself.

    Attributes:
        format: Its version, or None for CSV.
        provenance: As `EndValues.provenance`, or None if the file holds only rows.
    """

    kind: Literal["CSV", "Parquet", "Excel"]
    format: int | None
    provenance: Mapping[str, Any] | None


def describe_saved(source: TableSource) -> _SavedLayers | None:
    """What a file of `write_layers` says of itself, without reading its rows; None for any other.

    Raises:
        InputError: If the file cannot be read, or has a later format.
    """
    with _open_bytes(source) as (source, name, file):
        head = _peek(file)
        if head.startswith(_PARQUET_MARK):
            from endvalue._saved.layer_parquet import ParquetLayers
            from endvalue._saved.rows import REQUIRED

            parquet = ParquetLayers(file, name)
            if not set(REQUIRED) <= set(parquet.headings):
                return None
            record = parquet.record or {"format": 1, "provenance": None}
            return _SavedLayers("Parquet", record["format"], record["provenance"])
    if find_marks(head):
        return _SavedLayers("CSV", None, None)
    if not head.startswith(ZIP_MARK):
        return None
    from endvalue._saved.layer_workbook import read_record

    own = read_record(open_source(source))
    return _SavedLayers("Excel", own["format"], own["provenance"]) if own else None


def read_rows(
    source: TableSource, options: ReadOptions, refuse_open_line: bool = False
) -> tuple[LayerRows, dict[str, Any] | None]:
    """The rows, and the file's record of a result if it has one.

    Args:
        refuse_open_line: Refuse our CSV if its last line has no end, as after a cut in a number.
    """
    from endvalue._saved.layer_parquet import ParquetLayers
    from endvalue._saved.layer_workbook import read_own_sheet, read_record
    from endvalue._saved.record import ROWS_SHEET
    from endvalue._saved.rows import read_table_rows

    unusual = None
    with _open_bytes(source) as (source, name, file):
        head = _peek(file)
        if head.startswith(_PARQUET_MARK):
            parquet = ParquetLayers(file, name)
            return parquet.read_rows(), parquet.record
        marks = find_marks(head)
        if marks and refuse_open_line:
            _check_last_line(file, name)
        if marks and _suit_own_csv(options, marks):
            try:
                return read_own_rows(file, name, marks), None
            except NotOurSpelling as error:
                unusual = error
    try:
        opened = open_source(source)
        own_sheet = opened.form == "workbook" and options.sheet in (None, ROWS_SHEET)
        if own_sheet and (record := read_record(opened)):
            return read_own_sheet(opened), record
        return read_table_rows(opened, options), None
    except SizeLimitError as error:
        if unusual is None:
            raise
        raise InputError(f"{unusual}, and other tables must be smaller: {error}") from None


def _suit_own_csv(options: ReadOptions, marks: Marks) -> bool:
    """Whether the options agree with reading a CSV file the way that we write it."""
    return (
        options.sheet is None
        and options.decimal in (None, marks.decimal)
        and str(options.encoding).lower() in ("none", "utf-8", "utf8", "utf-8-sig")
        and not set(options.rename or ()) & {*COLUMNS, *LEVEL_COLUMNS}
    )


@contextmanager
def _open_bytes(source: TableSource) -> Iterator[tuple[TableSource, str, BinaryIO]]:
    """The source, its name and its bytes. A file on disk is not loaded, as it may be very large."""
    if isinstance(source, str | os.PathLike):
        name = os.fsdecode(source)
        with accessing(name):
            if Path(name).is_file():
                with Path(name).open("rb") as file:
                    yield source, name, file
                return
    opened = open_source(source)
    yield opened, opened.name, io.BytesIO(opened.content)


def _peek(file: BinaryIO) -> bytes:
    head = file.read(_HEAD_BYTES)
    file.seek(0)
    return head


def _check_last_line(file: BinaryIO, name: str) -> None:
    file.seek(-1, os.SEEK_END)
    last = file.read(1)
    file.seek(0)
    if last != b"\n":
        raise FileFormatError(
            f"{name}: the last line has no end, so the file seems cut off; write it anew, or add "
            "a line break if that line is whole"
        )
