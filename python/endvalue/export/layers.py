"""Saves results as CSV, Parquet or Excel."""

# Each format's code is imported on use, which keeps a run that writes CSV quick to start.
from pathlib import Path
from typing import BinaryIO

from endvalue._base.csv_text import CSV_SUFFIXES, Style, marks_of
from endvalue._base.files import FilePath, atomic_path
from endvalue.errors import InputError
from endvalue.export.layer_csv import write_csv
from endvalue.export.result_parts import Progress, Results, open_parts
from endvalue.options import check_threads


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
        from endvalue.export.layer_workbook import gather_parts, write_workbook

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
            from endvalue.export.layer_parquet import write_parquet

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
