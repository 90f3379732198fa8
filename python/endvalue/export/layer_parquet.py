"""Writes the table of layers as Parquet, with the result's record in the file's metadata."""

import json
from collections.abc import Iterator
from contextlib import closing
from typing import Any, BinaryIO

from endvalue._base.extras import require
from endvalue._base.layer_format import RECORD_NAME
from endvalue._views import TEXT_COLUMNS, TableLayout, flat_columns
from endvalue.export.background import map_in_background, start_flushing
from endvalue.export.layer_record import Recorder
from endvalue.export.result_parts import Result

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
