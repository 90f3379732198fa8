"""Finds a history table's sheet and header, and the columns that hold a quantity's figures."""

import itertools
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from endvalue._base.headings import (
    Heading,
    as_price_unit,
    is_word,
    means,
    read_heading,
    unit_in,
    word_key,
)
from endvalue._base.units import kind_of, money_conflict, parse_unit
from endvalue._history import areas
from endvalue._history.dates import starts_with_date
from endvalue._history.request import USE_A_DATAFRAME, HistoryRequest
from endvalue._tables import headers
from endvalue._tables.grid import LEFT_OUT, Cell, Grid, Row, text_of
from endvalue._tables.headers import rename_advice
from endvalue._tables.number_cells import MISSING, currencies_in, is_number
from endvalue._tables.opening import only_grid
from endvalue._tables.table import Table
from endvalue.errors import InputError, listing
from endvalue.weeks import WEEK_53

TIMES = ("year", "week", "date", "hour")
# ENTSO-E writes n/e for a figure that is not expected.
ALSO_MISSING = ("n/e",)
# Nord Pool writes week 1 of 2019 as "01 - 19".
WEEK_AND_YEAR = re.compile(r"(?P<week>\d\d?)\s+-\s+(?P<year>\d\d)")
# SMARD ends each heading by telling whether it has resampled the figures.
_RESOLUTION = re.compile(r"(?i) (original|berechnete|calculated) ?(auflösungen|resolutions)$")
_FIRST_ROWS = 50
_SEVERAL_ROWS = f"A table whose headings run over several rows is not read; {USE_A_DATAFRAME}"

_FLOWS_AND_PRICES = ("inflow", "unregulated", "price", "demand", "supply")
_RECORD = ("stored", "filling", "storage", "production")
# pandas writes its row numbers under no heading, and reads that back as "Unnamed: 0".
_NO_HEADING = re.compile(r"|Unnamed: \d+")
_NUMBERED = re.compile(r"(\D*?)[\s_.-]*(\d{1,4})")
_FEWEST_BARE_BLOCKS = 7


class HistoryColumn(NamedTuple):
    position: int
    heading: Heading
    """Its parts, after any renaming."""
    written: str
    """The heading in the source."""
    renamed: bool
    first_cell: str
    """The first that is not empty."""

    def means(self, *meanings: str) -> bool:
        return means(self.heading.word, *meanings)


class _OpenTable(Table):
    """A table whose columns are chosen after it is opened, since areas' names may head them."""

    def _check_unused(self, required: Sequence[str], names: Sequence[str]) -> list[str]:
        return []


def open_table(grids: Sequence[Grid], request: HistoryRequest) -> tuple[Table, list[HistoryColumn]]:
    """The table in the sheet that suits the quantity best, and its columns."""
    quantity = request.quantity
    best = max(1, *(_suitability(grid, quantity) for grid in grids))
    flag = "--history-sheet TABLE=SHEET"
    grid = only_grid(grids, lambda grid: _suitability(grid, quantity), best, flag)
    header = _find_header(grid, quantity)
    if joined := _join_headings(grid, header):
        grid, header = grid.with_row(header + 1, joined), header + 1
    _check_header(grid, header, quantity)
    table = _OpenTable(grid, (), (), request.reading.decimal, header=header)
    top = table.select(np.arange(min(len(table), _FIRST_ROWS)))
    columns = [
        HistoryColumn(
            position,
            _read_heading(heading),
            table.own_headings[position],
            position in grid.old_headings,
            _first_cell(top, position) or _first_cell(table, position),
        )
        for position, heading in enumerate(table.headings)
        if heading != LEFT_OUT
    ]
    # Where rows are chosen by their labels, a second row of headings is left out with the rest.
    if not request.where and not any(column.means("area", "region") for column in columns):
        _check_second_header(top, columns)
    return table, columns


def _check_second_header(top: Table, columns: Sequence[HistoryColumn]) -> None:
    """Refuse a first row that has words above all the figures."""
    first = {column: text_of(cell) for column in columns for cell in top.cells(column.position)[:1]}
    if any(is_number(text) or starts_with_date(text) for text in first.values()):
        return
    figures = [x for x in first if top.cells(x.position).where_shape(is_number).any()]
    above = [first[x] for x in figures if x.written and not x.means(*TIMES)]
    if above and not any(map(is_empty, above)):
        raise InputError(f"{top.place(0)}: found more headings. {_SEVERAL_ROWS}")


def use_columns(table: Table, name: str, columns: Sequence[HistoryColumn]) -> None:
    """Count columns as read, so that they show the decimal mark and are noted as used."""
    positions = [column.position for column in columns]
    table.columns[name] = headers.Column(positions[0], "")
    for position in positions[1:]:
        table.columns[f"{name} {position}"] = headers.Column(position, "")
    table.note_as_used(name, positions)


def is_empty(cell: Cell) -> bool:
    text = text_of(cell).casefold()
    return text in MISSING or text in ALSO_MISSING


def _read_heading(text: str) -> Heading:
    """As in any table, but "Total (grid load)" is the grid load."""
    heading = read_heading(_RESOLUTION.sub("", text))
    if means(heading.word, "total", "gesamt") and is_word(heading.remark):
        return heading._replace(word=heading.remark, remark="")
    return heading


def _join_headings(grid: Grid, header: int) -> Row | None:
    """One row of headings, if areas stand above such words as "Price (EUR)", as at Nord Pool."""
    if grid.is_frame or header + 1 >= len(grid.rows):
        return None
    upper, lower = ([text_of(cell) for cell in grid.rows[n]] for n in (header, header + 1))
    if lower[0] or not all(_is_word_with_unit(text) for text in lower if text):
        return None
    joined: list[Cell] = []
    area = ""
    for position, (above, text) in enumerate(itertools.zip_longest(upper, lower, fillvalue="")):
        # An area's merged cell stands above all its columns.
        area = grid.old_headings.get(position, above) or area
        if not text or above == LEFT_OUT:
            joined.append(above)
        elif position in grid.old_headings:
            joined.append(f"{above} ({read_heading(text).unit})")
        else:
            joined.append(f"{area} {text}")
    return joined


def _is_word_with_unit(text: str) -> bool:
    heading = read_heading(text)
    return heading.word[:1].isalpha() and bool(heading.units) and unit_in(text) is None


def _first_cell(table: Table, position: int) -> str:
    return text_of(table.cells(position).first(lambda cell: not is_empty(cell)))


def _suitability(grid: Grid, quantity: str) -> int:
    """2 for a sheet that the quantity's name heads or names, 1 for another history, else 0."""
    header = grid.rows[headers.header_row(grid, TIMES, [quantity])]
    is_named = means(read_heading(grid.sheet or "").word, quantity)
    if len(header) > 1 and (is_named or headers.names_in(header, [quantity])):
        return 2
    return 1 if headers.names_in(header, TIMES) else 0


def _find_header(grid: Grid, quantity: str) -> int:
    if quantity == "supply":
        return headers.header_row(grid, ["supply"], [*TIMES, "cost"])
    header = headers.header_row(grid, TIMES, [quantity])
    if _count_filled(grid.rows[header]) > 1:
        return header
    # Dates need no heading, so a title such as "Prices" can look more like a header than it does.
    for position, row in enumerate(grid.top):
        has_time = any(starts_with_date(x) or WEEK_AND_YEAR.fullmatch(x) for x in map(text_of, row))
        if has_time and any(map(is_number, row)):
            return max(position - 1, header)
    return header


def _check_header(grid: Grid, header: int, quantity: str) -> None:
    row, place = grid.rows[header], grid.place(header)
    headings = [text_of(cell) for cell in row]
    if any(map(starts_with_date, headings)):
        raise InputError(f"{place}: expected a header, such as date,{quantity}")
    only_times = all(means(read_heading(x).word, *TIMES) for x in headings if x)
    below = grid.rows[header + 1] if 0 < header < len(grid.rows) - 1 else ()
    if only_times and _count_filled(below) > _count_filled(row):
        raise InputError(f"{place}: the figures have no headings in this row. {_SEVERAL_ROWS}")


def _count_filled(row: Row) -> int:
    return sum(bool(text_of(cell)) for cell in row)


class Layout(NamedTuple):
    """The columns of figures, and the number of the "block", "week" or "year" that each is for."""

    across: str
    numbers: list[int]
    columns: list[HistoryColumn]


def meanings_of(quantity: str) -> tuple[str, ...]:
    """Stored energy may be given as a filling."""
    return ("stored", "filling") if quantity == "stored" else (quantity,)


def find_layout(
    columns: Sequence[HistoryColumn],
    keys: set[str],
    request: HistoryRequest,
    area_in_rows: bool,
    place: str,
) -> Layout:
    """`keys` are the times that the rows tell, and `area_in_rows` whether they tell the area."""
    quantity = request.quantity
    named = find_named(columns, quantity, request, area_in_rows, place)
    blocks = _find_numbered(columns, ("block", "period", "hour", "h"), place)
    numbered = _find_numbered(columns, ("", "week", "w", "year"), place)
    if keys == {"year"}:
        if not numbered:
            raise InputError(
                f"{place}: expected a column week, or a column for each week; otherwise "
                f"{USE_A_DATAFRAME}"
            )
        if outside := [week for week in numbered if not 1 <= week <= WEEK_53]:
            raise InputError(f"{place}: expected weeks 1 to 53, found {listing(outside)}")
        return _layout("week", numbered)
    if named and (not blocks or named in blocks.values()):
        return _layout("block", {1: named})
    if keys == {"week"} and not blocks:
        by_year = numbered or _find_numbered(columns, meanings_of(quantity), place, lowest=1000)
        if by_year:
            return _layout("year", by_year)
    # Headings 1 to 5 more probably number areas than blocks of the week.
    if quantity == "price" and len(numbered) >= _FEWEST_BARE_BLOCKS and not blocks:
        blocks = numbered
    if not blocks:
        return _layout("block", {1: _find_only(columns, request, area_in_rows, place)})
    check_blocks(list(blocks), place)
    return _layout("block", blocks)


def find_named(
    columns: Sequence[HistoryColumn],
    quantity: str,
    request: HistoryRequest,
    area_in_rows: bool,
    place: str,
) -> HistoryColumn | None:
    """The column that is renamed to a quantity, or else that of the area, or else of its name."""
    meanings, area = meanings_of(quantity), request.area
    named = [column for column in columns if column.means(*meanings)]
    found = [column for column in named if column.renamed]
    if area and not found:
        alone = quantity == request.quantity
        found = [column for column in columns if _is_of_area(column, area, meanings, alone)]
    if not found:
        # A remark may name another area, as in "inflow (GWh) NO1".
        any_remark = area is None or area_in_rows
        found = [column for column in named if any_remark or not column.heading.remark]
    found = _narrow(found, quantity, request.unit if quantity == request.quantity else None)
    if len(found) > 1:
        raise InputError(f"{place}: {_describe_several(found, quantity)}")
    return found[0] if found else None


def has_column_of_area(columns: Sequence[HistoryColumn], request: HistoryRequest) -> bool:
    meanings, area = meanings_of(request.quantity), request.area
    return area is not None and any(_is_of_area(x, area, meanings, alone=True) for x in columns)


def check_blocks(numbers: Sequence[int], place: str) -> None:
    if missing := sorted(set(range(min(numbers[0], 1), numbers[-1])) - set(numbers)):
        raise InputError(f"{place}: found blocks up to {numbers[-1]}, but not {listing(missing)}")


def _layout(across: str, numbered: dict[int, HistoryColumn]) -> Layout:
    return Layout(across, list(numbered), list(numbered.values()))


def _is_of_area(column: HistoryColumn, area: str, meanings: Sequence[str], alone: bool) -> bool:
    """Whether a heading names the quantity and the area. With `alone`, the area is enough."""
    word, remark, name = column.heading.word, column.heading.remark, areas.letters_of(area)
    if stated := areas.area_in_heading(column.written):
        return column.means(*meanings) and bool(areas.matching_labels(area, [stated]))
    if alone and areas.letters_of(word) == name:
        return not any(map(_names_a_quantity, areas.words_in(remark))) or means(remark, *meanings)
    words = areas.words_in(f"{word} {remark}")
    for cut in range(len(words) + 1):
        before, after = "".join(words[:cut]), "".join(words[cut:])
        for own, rest in ((before, after), (after, before)):
            if own == name and (means(rest, *meanings) or (alone and not rest)):
                return True
    return False


def _narrow(found: list[HistoryColumn], quantity: str, unit: str | None) -> list[HistoryColumn]:
    """Of several columns that could serve, those that pass each test which any of them passes."""
    tests: tuple[Callable[[HistoryColumn], bool], ...] = (
        lambda column: bool(column.first_cell),
        lambda column: _has_unit_of(column, quantity),
        lambda column: not column.heading.remark,
        lambda column: unit is not None and _agrees_with(column, unit),
        lambda column: word_key(column.heading.word) == quantity,
        # Stored energy tells more than a filling does.
        lambda column: quantity == "stored" and kind_of(column.heading.unit) == "energy",
    )
    for passes in tests:
        found = [column for column in found if passes(column)] or found
    return found


def _has_unit_of(column: HistoryColumn, quantity: str) -> bool:
    """Whether a column states no unit that rules the quantity out."""
    is_money = kind_of(column.heading.unit) in ("money", "price")
    return not column.heading.unit or is_money == (quantity in ("price", "cost"))


def _agrees_with(column: HistoryColumn, unit: str) -> bool:
    own = column.heading.unit
    if kind_of(own) == "money":
        own = f"{own}/{unit.rpartition('/')[2]}"
    if kind_of(own) == "price":
        return kind_of(unit) == "price" and not money_conflict([as_price_unit(own), unit])
    return parse_unit(own) == parse_unit(unit)


def _describe_several(found: Sequence[HistoryColumn], quantity: str) -> str:
    shown = listing([column.written for column in found])
    if len({column.written for column in found}) == 1:
        return f"found {found[0].written!r} {len(found)} times; keep one, or {USE_A_DATAFRAME}"
    units = {column.heading.unit for column in found}
    if len(units) == len(found) and all(kind_of(unit) in ("money", "price") for unit in units):
        return f"the columns {shown} all hold {quantity}; choose by its unit (unit=, --unit)"
    return f"the columns {shown} all hold {quantity}; {_choose_advice(quantity)}"


def _choose_advice(quantity: str) -> str:
    return f'choose one (rename={{HEADING: {quantity!r}}}, --rename "HEADING={quantity}")'


def _find_numbered(
    columns: Sequence[HistoryColumn], meanings: Sequence[str], place: str, lowest: int = 0
) -> dict[int, HistoryColumn]:
    """The columns such as "block_3" or "2019" by their numbers, if the word has such a meaning."""
    found: dict[int, HistoryColumn] = {}
    for column in columns:
        match = _NUMBERED.fullmatch(column.heading.word)
        if not (match and means(match[1], *meanings) and int(match[2]) >= lowest):
            continue
        if found.setdefault(int(match[2]), column) != column:
            raise InputError(
                f"{place}: found {column.heading.word!r} twice; keep one, or {USE_A_DATAFRAME}"
            )
    return dict(sorted(found.items()))


def _find_only(
    columns: Sequence[HistoryColumn], request: HistoryRequest, area_in_rows: bool, place: str
) -> HistoryColumn:
    """The one column of figures that is left, unless it may be of another quantity or area."""
    quantity, area = request.quantity, None if area_in_rows else request.area
    numeric = [
        column
        for column in columns
        if (is_number(column.first_cell) or currencies_in([column.first_cell]))
        and not _NO_HEADING.fullmatch(column.written)
        and not _counts_years(column)
    ]
    possible = [column for column in numeric if not _names_another(column, quantity)]
    if len(numeric) == len(possible) == 1:
        only = numeric[0]
        is_nameless = not only.heading.remark and means(only.heading.word, "", "figures")
        if is_nameless or not area:
            return only

    wanted = f"{quantity} or {area!r}" if area else quantity
    shown = listing([column.written[:120] for column in possible or columns], 20)
    message = f"{place}: no column {wanted} among {shown or 'the headings'}"
    if len(possible) == 1:
        heading = possible[0].written
        advice = rename_advice(heading, quantity)
        message += f". If {heading!r} is the {quantity} that you want, say so ({advice})"
    elif possible:
        by_area = request.area_advice() if area else "area=, --area"
        message += f"; {_choose_advice(quantity)}"
        message += "" if area_in_rows else f", or name it as this table's area ({by_area})"
    raise InputError(message)


def _counts_years(column: HistoryColumn) -> bool:
    """Such as "climatic_year", which labels the rows and holds no figures."""
    is_last_word = any(means(word, "year") for word in areas.words_in(column.written)[-1:])
    return is_last_word and kind_of(column.heading.unit) in (None, "years")


def _names_a_quantity(word: str) -> bool:
    return means(word, *_FLOWS_AND_PRICES, *_RECORD)


def _names_another(column: HistoryColumn, quantity: str) -> bool:
    if column.means(*meanings_of(quantity)):
        return False
    others = [meaning for meaning in _FLOWS_AND_PRICES if meaning != quantity]
    words = areas.words_in(column.heading.word)
    # A production can well stand for an inflow or a demand, as that of a plant without storage.
    is_other = column.means(*others, "stored", "filling", "storage")
    return is_other or any(means(word, *others) for word in words)
