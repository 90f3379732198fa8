"""Splits a text table into cells, whichever delimiter it has."""

import itertools
import re
from collections.abc import Callable

import numpy as np

from endvalue._native import split_cells
from endvalue.errors import FileFormatError
from endvalue.readers._table.cells import Cells, Positions, Row, Rows
from endvalue.readers._table.grid import MAX_TITLE_ROWS, Grid
from endvalue.readers._table.html_tables import html_grid, is_html
from endvalue.readers._table.number_cells import is_number
from endvalue.size_limits import MAX_CELLS, MAX_ROWS, check_size

# In order of preference: a file with semicolons may also hold decimal commas.
_DELIMITERS = "\t;,|"
_DECLARED = re.compile(r'"?sep=([^"\r\n])"?[;,\t]*(?=[\r\n])', re.IGNORECASE)
_SAMPLE_CHARACTERS = 100_000


def split_text(text: str, source: str, count_columns: Callable[[Row], int]) -> Grid:
    """`count_columns` tells how many known column names a row holds."""
    if is_html(text):
        return html_grid(text, source)
    if declared := _DECLARED.match(text):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = _find_delimiter(text.lstrip()[:_SAMPLE_CHARACTERS], count_columns)
    if not delimiter.isascii():
        # The tokenizer needs a delimiter of one byte.
        delimiter, text = "\x1f", text.replace(delimiter, "\x1f")
    content = text.encode(errors="surrogatepass")
    # A large file's text is freed before its cells take their memory.
    del text
    check_size(f"{source}: lines", max(_count(content, "\n"), _count(content, "\r")), MAX_ROWS)
    check_size(f"{source}: cells", _count(content, delimiter), MAX_CELLS)
    try:
        rows, lines = _split(content, delimiter)
    except ValueError as error:
        raise FileFormatError(
            f'{source}, line {error}: a quotation mark (") is not closed, or a cell is far too long'
        ) from None
    return Grid(source, rows, lines, "line", delimiter)


def _count(content: bytes, character: str) -> int:
    """Ten times as fast as `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(content, dtype=np.uint8) == ord(character)))


def _split(content: bytes, delimiter: str) -> tuple[Rows, Positions]:
    """The rows that hold anything, and the line on which each starts."""
    buffer, (bounds, rows, lines) = split_cells(content, ord(delimiter))
    return Rows(Cells(buffer, bounds[:-1], bounds[1:]), rows[:-1], np.diff(rows)), lines


def _find_delimiter(sample: str, count_columns: Callable[[Row], int]) -> str:
    """The one that brings out most column names in a row, or failing that most numbers."""
    lines = list(itertools.islice(filter(str.strip, sample.splitlines()), MAX_TITLE_ROWS))

    def score(delimiter: str) -> tuple[int, int]:
        # Each line is split alone, since a wrong delimiter may leave a quotation open.
        holding = [line.encode(errors="replace") for line in lines if delimiter in line]
        rows = [tuple(_split(line, delimiter)[0].cells[:200]) for line in holding]
        rows = [row for row in rows if len(row) > 1]
        names = max(map(count_columns, rows), default=0)
        return names, max((sum(map(is_number, row)) for row in rows), default=0)

    scores = {delimiter: score(delimiter) for delimiter in _DELIMITERS}
    best = max(scores, key=scores.__getitem__)
    # Spaces also stand in titles, names and thousands, so they are the last resort.
    return " " if scores[best] == (0, 0) and max(score(" ")) > 1 else best
