"""Reads the rows and the record of a Parquet file of layers."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np

from endvalue._base.extras import require
from endvalue._base.layer_format import RECORD_NAME
from endvalue._views import TEXT_COLUMNS
from endvalue.errors import FileFormatError, listing
from endvalue.readers._saved.layer_record import parse_record
from endvalue.readers._saved.layer_table import OPTIONAL, REQUIRED, LayerRows, rows_of_columns
from endvalue.size_limits import MAX_RESULT_LAYERS, check_size

MARK = b"PAR1"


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
