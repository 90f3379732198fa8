"""Splits a text table into cells, whichever delimiter it has.

That includes HTML tables, which some publishers serve with the ending .xls.
"""

import itertools
import re
from collections.abc import Callable, Iterator
from html.parser import HTMLParser

import numpy as np

from endvalue._native import count_byte, split_cells
from endvalue._tables.grid import MAX_TITLE_ROWS, Cells, Grid, Positions, Row, Rows
from endvalue._tables.number_cells import is_number
from endvalue.errors import FileFormatError
from endvalue.size_limits import MAX_CELLS, MAX_ROWS, MAX_SHEET_CELLS, check_size

# In order of preference: a file with semicolons may also hold decimal commas.
_DELIMITERS = "\t;,|"
_DECLARED = re.compile(r'"?sep=([^"\r\n])"?[;,\t]*(?=[\r\n])', re.IGNORECASE)
_SAMPLE_BYTES = 100_000

_MARKUP = re.compile(r"<(!doctype|!--|\?xml|html|head|meta|style|body|div|table)(?=[\s>-])", re.I)
_ROW_OF_CELLS = re.compile(r"<tr\b[^<]*<t[dh]\b", re.I)


def split_text(content: bytes, source: str, count_columns: Callable[[Row], int]) -> Grid:
    """`content` is UTF-8, and `count_columns` tells how many known column names a row holds."""
    sample = content.lstrip()[:_SAMPLE_BYTES].decode(errors="ignore")
    if declared := _DECLARED.match(content[:_SAMPLE_BYTES].decode(errors="ignore")):
        delimiter, content = declared[1], content[len(declared[0].encode()) :]
    elif (titles := _lines_before_html(sample)) is not None:
        return _html_grid(content, source, titles)
    else:
        delimiter = _find_delimiter(sample, count_columns)
    if not delimiter.isascii():
        # The tokenizer needs a delimiter of one byte.
        delimiter, content = "\x1f", content.replace(delimiter.encode(), b"\x1f")
    check_size(f"{source}: lines", max(count_byte(content, end) for end in b"\r\n"), MAX_ROWS)
    # The delimiters bound the work of splitting. A run of spaces is only one of them.
    padding = 2 * content.count(b"  ") if delimiter == " " else 0
    check_size(f"{source}: cells", count_byte(content, ord(delimiter)) - padding, MAX_CELLS)
    try:
        rows, lines = _split(content, delimiter)
    except ValueError as error:
        raise FileFormatError(
            f'{source}, line {error}: a quotation mark (") is not closed, or a cell is far too long'
        ) from None
    check_size(f"{source}: cells", len(rows.cells), MAX_CELLS)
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


def _lines_before_html(text: str) -> list[str] | None:
    """The plain text above the markup, which may state a unit; None if the text is no HTML."""
    markup = _MARKUP.search(text)
    if markup is None:
        return None
    before = text[: markup.start()]
    # Markup in a cell of a delimited table follows a delimiter, or an open quotation mark.
    _, is_below, line = before.rpartition("\n")
    in_cell = before.count('"') % 2 or (is_below and "<" not in line and {*line} & {*_DELIMITERS})
    if before.strip() and (in_cell or not _ROW_OF_CELLS.search(text)):
        return None
    return list(filter(str.strip, re.sub("<[^<>]*>", " ", before).splitlines()))


def _html_grid(content: bytes, source: str, titles: list[str]) -> Grid:
    """The rows are counted from 1, as a spreadsheet shows them."""
    # Counting the tags takes a hundredth of the time that parsing them does.
    tags = content.lower().count
    check_size(f"{source}: cells", tags(b"<td") + tags(b"<th") - tags(b"<thead"), MAX_SHEET_CELLS)
    check_size(f"{source}: rows", tags(b"<tr"), MAX_ROWS)
    parser = _TableParser(source)
    try:
        parser.feed(content.decode())
        parser.close()
    # The standard library's parser asserts on some malformed declarations.
    except AssertionError as error:
        raise FileFormatError(f"{source}: cannot read it as HTML ({error})") from None
    if not parser.rows or parser.open_tables:
        found = "a table that is cut off" if parser.rows else "no table"
        raise FileFormatError(f"{source} is HTML or XML with {found}; download it again, or as CSV")
    # A line break in HTML is only a space.
    rows = [*([title] for title in titles), *parser.rows]
    return Grid.of(source, [[" ".join(cell.split()) for cell in row] for row in rows])


class _TableParser(HTMLParser):
    """A merged cell has its text in its first column. That text repeats in each of its rows."""

    def __init__(self, source: str) -> None:
        super().__init__()
        self.source = source
        self.rows: list[list[str]] = []
        self.open_tables = self._tables_with_numbers = self._cell_count = 0
        self._has_numbers = False
        self._column: int | None = None
        """Where the text of the open cell goes."""
        self._rows_left: dict[int, int] = {}
        """For each column, how many more rows a merged cell covers."""

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.open_tables += 1
            self._column, self._rows_left, self._has_numbers = None, {}, False
        elif tag in ("tr", "caption") and self.open_tables:
            self._end_row()
            self.rows.append([])
            if tag == "caption":
                self._start_cell(1, 1)
        elif tag in ("td", "th") and self.rows:
            spans = dict(attrs)
            self._start_cell(_read_span(spans.get("colspan")), _read_span(spans.get("rowspan")))
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")
        elif tag == "sup":
            # Without this, 10<sup>3</sup> and a footnote's mark would both become more digits.
            self.handle_data("^")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "caption"):
            self._column = None
        elif tag == "table" and self.open_tables:
            self._end_row()
            self.open_tables -= 1

    def handle_data(self, data: str) -> None:
        if self._column is None:
            return
        self.rows[-1][self._column] += data
        if self._column and not self._has_numbers and data.strip()[:1].isdecimal():
            self._has_numbers = True
            self._tables_with_numbers += 1
            if self._tables_with_numbers > 1:
                raise FileFormatError(
                    f"{self.source} is HTML with several tables; choose one with "
                    "pandas.read_html, and pass the DataFrame"
                )

    def _start_cell(self, columns: int, rows: int) -> None:
        self._repeat_merged_cells()
        row = self.rows[-1]
        self._column = len(row)
        self._add(row, [""] * columns)
        if rows > 1:
            self._rows_left |= dict.fromkeys(range(self._column, len(row)), rows - 1)

    def _repeat_merged_cells(self) -> None:
        row = self.rows[-1]
        while self._rows_left.get(len(row)) and len(self.rows) > 1:
            self._rows_left[len(row)] -= 1
            self._add(row, self.rows[-2][len(row) : len(row) + 1] or [""])

    def _end_row(self) -> None:
        self._column = None
        if self.rows:
            self._repeat_merged_cells()

    def _add(self, row: list[str], cells: list[str]) -> None:
        self._cell_count += len(cells)
        check_size(f"{self.source}: cells", self._cell_count, MAX_SHEET_CELLS)
        row += cells


def _read_span(text: str | None) -> int:
    """A browser reads a span that is no number from 1 to 1,000 as 1."""
    return int(text) if text and re.fullmatch(r"1000|[1-9][0-9]{0,2}", text.strip()) else 1
