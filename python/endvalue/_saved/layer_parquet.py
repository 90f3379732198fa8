"""Writes and reads the table of layers as Parquet, with the result's record in the metadata."""

import json
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any, BinaryIO

import numpy as np

from endvalue._base.extras import require
from endvalue._saved.background import map_in_background, start_flushing
from endvalue._saved.parts import Result
from endvalue._saved.record import RECORD_NAME, Recorder, parse_record
from endvalue._saved.rows import OPTIONAL, REQUIRED, LayerRows, rows_of_columns
from endvalue._views import TEXT_COLUMNS, TableLayout, flat_columns
from endvalue.errors import FileFormatError, listing
from endvalue.size_limits import MAX_RESULT_LAYERS, check_size

_PLAIN = ("layer", "start_mm3", "size_mm3", "value_per_mm3")


def write_parquet(
    file: BinaryIO, parts: Iterator[Result], layout: TableLayout, threads: int | None
) -> None:
    """Write a row group for each part, while the next one is prepared."""
    arrow, parquet = require("pyarrow", "parquet"), require("pyarrow.parquet", "parquet")
    text = arrow.dictionary(arrow.int32(), arrow.string())
    types = {
        heading: text if heading in TEXT_COLUMNS else arrow.from_numpy_dtype(layout.dtype(heading))
        for heading in layout.headings
    }
    # No cell is ever null, and saying so saves a third of the time.
    schema = arrow.schema(arrow.field(*column, nullable=False) for column in types.items())
    recorder = Recorder()

    def to_table(part: Result) -> Any:
        recorder.add(part)
        columns = flat_columns(part, layout)
        for heading, texts in zip(TEXT_COLUMNS, (part.areas, part.names), strict=True):
            columns[heading] = arrow.array(texts).dictionary_encode().take(columns[heading])
        return arrow.table(columns, schema=schema)

    writer = parquet.ParquetWriter(
        file,
        schema,
        # A dictionary of numbers is slow to build, and saves little after compression.
        use_dictionary=[heading for heading in layout.headings if heading not in _PLAIN],
        write_statistics=["week"],
        write_batch_size=2**14,
        # Without Arrow's own schema, readers see plain text and not our dictionaries.
        store_schema=False,
    )
    with writer, closing(map_in_background(to_table, parts, threads)) as tables:
        for table in tables:
            writer.write_table(table)
            start_flushing(file, table.nbytes)
        writer.add_key_value_metadata({RECORD_NAME: json.dumps(recorder.record())})


class ParquetLayers:
    """A Parquet file, of which only the footer is read so far."""

    def __init__(self, file: BinaryIO, source: str) -> None:
        self._arrow, self._source = require("pyarrow", "parquet"), source
        parquet = require("pyarrow.parquet", "parquet")
        with self._parsing():
            metadata = parquet.ParquetFile(file, thrift_string_size_limit=2**31 - 1).metadata
            self.headings: list[str] = metadata.schema.names
            texts = [heading for heading in TEXT_COLUMNS if heading in self.headings]
            self._file = parquet.ParquetFile(file, metadata=metadata, read_dictionary=texts)
        recorded = (metadata.metadata or {}).get(RECORD_NAME.encode())
        self.record = None if recorded is None else parse_record(recorded, source)

    @contextmanager
    def _parsing(self) -> Iterator[None]:
        try:
            yield
        except (self._arrow.ArrowException, OSError, UnicodeError) as error:
            raise FileFormatError(
                f"{self._source}: cannot read it as a Parquet file of layers; it may be cut off "
                f"or edited ({error})"
            ) from error

    def read_rows(self) -> LayerRows:
        source, count = self._source, self._file.metadata.num_rows
        absent = [heading for heading in REQUIRED if self.headings.count(heading) != 1]
        if absent:
            raise FileFormatError(
                f"{source}: expected a column {absent[0]}; found {listing(self.headings)}"
            )
        if not count:
            raise FileFormatError(f"{source}: found no rows")
        check_size(f"{source}: rows", count, MAX_RESULT_LAYERS)
        headings = [heading for heading in (*REQUIRED, *OPTIONAL) if heading in self.headings]
        with self._parsing():
            # A column at a time holds less, and lets Ctrl-C through.
            figures = {
                heading: self._read_column(heading).cast("float64").to_numpy()
                for heading in headings
                if heading not in TEXT_COLUMNS
            }
            names, name_codes = self._read_texts("reservoir")
            areas, area_codes = self._read_texts("area") if "area" in headings else ([""], 0)
        pairs = self._arrow.array(area_codes * len(names) + name_codes).dictionary_encode()
        found = [divmod(pair, len(names)) for pair in pairs.dictionary.to_pylist()]
        return rows_of_columns(
            source,
            lambda row: f"{source}, row {row + 1}",
            [(areas[area], names[name]) for area, name in found],
            pairs.indices.to_numpy(),
            figures,
        )

    def _read_column(self, heading: str) -> Any:
        column = self._file.read([heading]).column(0)
        # pyarrow can give a damaged column too few rows, without an error.
        if len(column) != self._file.metadata.num_rows:
            raise self._arrow.ArrowInvalid(f"{heading} has {len(column)} rows")
        return column

    def _read_texts(self, heading: str) -> tuple[list[str], Any]:
        """The distinct texts, and each row's position among them. A null is an empty text."""
        column = self._read_column(heading).dictionary_encode().combine_chunks()
        texts = [*map(str, column.dictionary.to_pylist()), ""]
        codes = column.indices.cast("int64").fill_null(texts.index(""))
        return texts, np.asarray(codes)
