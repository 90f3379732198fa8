"""Splits a text table into cells, whichever delimiter it has."""

import itertools
import re
from collections.abc import Callable, Iterator

import numpy as np

from endvalue._native import count_byte, split_cells
from endvalue._tables.cells import Cells, Positions, Row, Rows
from endvalue._tables.grid import MAX_TITLE_ROWS, Grid
from endvalue._tables.html_tables import html_grid, is_html
from endvalue._tables.number_cells import is_number
from endvalue.errors import FileFormatError
from endvalue.size_limits import MAX_CELLS, MAX_ROWS, check_size

# In order of preference: a file with semicolons may also hold decimal commas.
_DELIMITERS = "\t;,|"
_DECLARED = re.compile(r'"?sep=([^"\r\n])"?[;,\t]*(?=[\r\n])', re.IGNORECASE)
_SAMPLE_BYTES = 100_000


def split_text(content: bytes, source: str, count_columns: Callable[[Row], int]) -> Grid:
    """`content` is UTF-8, and `count_columns` tells how many known column names a row holds."""
    sample = content.lstrip()[:_SAMPLE_BYTES].decode(errors="ignore")
    if is_html(sample):
        return html_grid(content.decode(), source)
    if declared := _DECLARED.match(content[:_SAMPLE_BYTES].decode(errors="ignore")):
        delimiter, content = declared[1], content[len(declared[0].encode()) :]
    else:
        delimiter = _find_delimiter(sample, count_columns)
    if not delimiter.isascii():
        # The tokenizer needs a delimiter of one byte.
        delimiter, content = "\x1f", content.replace(delimiter.encode(), b"\x1f")
    check_size(f"{source}: lines", max(count_byte(content, end) for end in b"\r\n"), MAX_ROWS)
    check_size(f"{source}: cells", count_byte(content, ord(delimiter)), MAX_CELLS)
    try:
        rows, lines = _split(content, delimiter)
    except ValueError as error:
        raise FileFormatError(
            f'{source}, line {error}: a quotation mark (") is not closed, or a cell is far too long'
        ) from None
    return Grid(source, rows, lines, "line", delimiter)


def _split(content: bytes, delimiter: str) -> tuple[Rows, Positions]:
    """The rows that hold anything, and the line on which each starts."""
    buffer, (bounds, rows, lines) = split_cells(content, ord(delimiter))
    return Rows(Cells(buffer, bounds[:-1], bounds[1:]), rows[:-1], np.diff(rows)), lines


def _find_delimiter(sample: str, count_columns: Callable[[Row], int]) -> str:
    """The one that brings out most column names in a row, or failing that most numbers."""
    lines = list(itertools.islice(filter(str.strip, sample.splitlines()), MAX_TITLE_ROWS))

    def split_lines(delimiter: str) -> Iterator[Row]:
        # Each line is split alone, since a wrong delimiter may leave a quotation open.
        rows = (_split(line.encode(), delimiter)[0].cells for line in lines if delimiter in line)
        return (tuple(cells[:200]) for cells in rows if len(cells) > 1)

    def score(delimiter: str) -> tuple[int, int]:
        rows = list(split_lines(delimiter))
        names = max(map(count_columns, rows), default=0)
        return names, max((sum(map(is_number, row)) for row in rows), default=0)

    present = [delimiter for delimiter in _DELIMITERS if any(delimiter in line for line in lines)]
    if len(present) == 1 and any(map(count_columns, split_lines(present[0]))):
        return present[0]
    scores = {delimiter: score(delimiter) for delimiter in _DELIMITERS}
    best = max(scores, key=scores.__getitem__)
    # Spaces also stand in titles, names and thousands, so they are the last resort.
    return " " if scores[best] == (0, 0) and max(score(" ")) > 1 else best
