"""Opens a file or DataFrame of layers with the reader that suits it."""

import io
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, Literal, NamedTuple

from endvalue._base.csv_text import Marks
from endvalue._base.files import accessing
from endvalue._base.layer_format import ROWS_SHEET
from endvalue._tables.decoding import ZIP_MARK
from endvalue._tables.read_options import ReadOptions
from endvalue._tables.sources import TableSource, open_source
from endvalue._views import COLUMNS, LEVEL_COLUMNS
from endvalue.errors import FileFormatError, InputError, SizeLimitError
from endvalue.readers._saved import layer_parquet, layer_workbook
from endvalue.readers._saved.layer_table import REQUIRED, LayerRows, read_table_rows
from endvalue.readers._saved.quick_csv import NotOurSpelling, find_marks, read_own_rows

_HEAD_BYTES = 256


class SavedLayers(NamedTuple):
    """What a file of layers says of itself.

    Attributes:
        format: Its version, or None for CSV.
        provenance: As `EndValues.provenance`, or None if the file holds only rows.
    """

    kind: Literal["CSV", "Parquet", "Excel"]
    format: int | None
    provenance: Mapping[str, Any] | None


def describe_saved(source: TableSource) -> SavedLayers | None:
    """What a file of `write_layers` says of itself, without reading its rows; None for any other.

    Raises:
        InputError: If the file cannot be read, or has a later format.
    """
    with _open_bytes(source) as (source, name, file):
        head = _peek(file)
        if head.startswith(layer_parquet.MARK):
            parquet = layer_parquet.ParquetLayers(file, name)
            if not set(REQUIRED) <= set(parquet.headings):
                return None
            record = parquet.record or {"format": 1, "provenance": None}
            return SavedLayers("Parquet", record["format"], record["provenance"])
    if find_marks(head):
        return SavedLayers("CSV", None, None)
    if head.startswith(ZIP_MARK) and (own := layer_workbook.read_record(open_source(source))):
        return SavedLayers("Excel", own["format"], own["provenance"])
    return None


def read_rows(
    source: TableSource, options: ReadOptions, refuse_open_line: bool = False
) -> tuple[LayerRows, dict[str, Any] | None]:
    """The rows, and the file's record of a result if it has one.

    Args:
        refuse_open_line: Refuse our CSV if its last line has no end, as after a cut in a number.
    """
    unusual = None
    with _open_bytes(source) as (source, name, file):
        head = _peek(file)
        if head.startswith(layer_parquet.MARK):
            parquet = layer_parquet.ParquetLayers(file, name)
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
        if own_sheet and (record := layer_workbook.read_record(opened)):
            return layer_workbook.read_own_sheet(opened), record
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
