"""Splits a text table into cells, whichever delimiter it has."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterator

from endvalue.errors import FileFormatError
from endvalue.readers._table.grid import MAX_TITLE_ROWS, Grid, Row
from endvalue.readers._table.number_cells import is_number
from endvalue.size_limits import MAX_CELLS, MAX_ROWS, check_size

# In order of preference: a file with semicolons may also hold decimal commas.
_DELIMITERS = "\t;,|"
_DECLARED = re.compile(r'"?sep=(.)"?[;,\t]*(?=[\r\n])', re.IGNORECASE)
_SAMPLE_CHARACTERS = 100_000


def split_text(text: str, source: str, count_columns: Callable[[Row], int]) -> Grid:
    """`count_columns` tells how many known column names a row holds."""
    check_size(f"{source}: lines", max(text.count("\n"), text.count("\r")), MAX_ROWS)
    if declared := _DECLARED.match(text):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = _delimiter(text.lstrip()[:_SAMPLE_CHARACTERS], count_columns)
    check_size(f"{source}: cells", text.count(delimiter), MAX_CELLS)
    try:
        lines, rows = _rows(text, source, delimiter, strict=True)
    except FileFormatError:
        # Text after a closing quote does no harm, as long as no quote swallows a line.
        lines, rows = _rows(text, source, delimiter, strict=False)
    return Grid(source, rows, lines, "line", delimiter)


def _delimiter(sample: str, count_columns: Callable[[Row], int]) -> str:
    """The one that brings out most column names in a row, or failing that most numbers."""

    def score(delimiter: str) -> tuple[int, int]:
        rows = []
        for line in itertools.islice(filter(str.strip, sample.splitlines()), MAX_TITLE_ROWS):
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            rows.append(cells[:200] if len(cells) > 1 else [])
        names = max(map(count_columns, rows), default=0)
        return names, max((sum(map(is_number, row)) for row in rows), default=0)

    scores = {delimiter: score(delimiter) for delimiter in _DELIMITERS}
    best = max(scores, key=scores.__getitem__)
    # Spaces also stand in titles, names and thousands, so they are the last resort.
    return " " if scores[best] == (0, 0) and max(score(" ")) > 1 else best


def _rows(text: str, source: str, delimiter: str, strict: bool) -> tuple[list[int], list[Row]]:
    stream: Iterator[str] = io.StringIO(text, newline="")
    if delimiter == " ":
        stream = (line.strip(" \r\n") + "\n" for line in stream)
    lines: list[int] = []
    rows: list[Row] = []
    line = 1
    try:
        reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True, strict=strict)
        for cells in reader:
            joined = "".join(cells)
            if not strict and (reader.line_num > line or joined.endswith(("\n", "\r"))):
                raise csv.Error
            if joined and not joined.isspace():
                lines.append(line)
                # The garbage collector stops tracking tuples of text, which saves seconds.
                rows.append(tuple(cells))
            line = reader.line_num + 1
    except (csv.Error, ValueError):
        raise FileFormatError(
            f'{source}, line {line}: a quotation mark (") is not closed, or a cell is far too long'
        ) from None
    return lines, rows
