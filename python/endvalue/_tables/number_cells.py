"""Reads numbers with a decimal point or comma, and with or without marks between thousands."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.units import is_money
from endvalue._native import parse_cells
from endvalue._tables.grid import Cell, Cells, text_of

MISSING = frozenset({"", "-", "–", "—", "na", "n/a", "nan", "null", "none", "<na>", "\\n"})

_OTHER = {".": ",", ",": "."}
_NAMES = {".": "point", ",": "comma"}
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u202f\u2009\u2007’", "--   '")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}([ '{other}])\d{{3}}(?:\1\d{{3}})*)(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in _OTHER.items()
}
_BARE = re.compile(r"[0-9eE+\-.,]+")
_UNGROUPED = re.compile(r"[+-]?[1-9]\d{3}")
_INFINITY = re.compile(r"\+?(inf|infinity|∞)", re.IGNORECASE)
_CURRENCY = re.compile(r"^[+-]?([€$£]|[^\W\d_]{2,3}) ?|(?<=\d) ?([€$£]|[^\W\d_]{2,3})$")


def _tidy(cell: Cell) -> str:
    text = text_of(cell)
    # Spreadsheets keep a cell as text with a leading apostrophe.
    return (text if text.isascii() else text.translate(_TYPOGRAPHY)).removeprefix("'")


def _marks(text: str) -> list[str]:
    """The decimal marks with which `text` is a number."""
    return [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]


def _split_currency(text: str) -> tuple[str, str]:
    """The number and the currency in a text such as -€75 or 75 kr. Other text has no currency."""
    found = _CURRENCY.search(text)
    if found and is_money(currency := found[1] or found[2]):
        number = re.sub(rf" ?{re.escape(currency)} ?", "", text, count=1)
        if _marks(number):
            return number, currency
    return text, ""


def _marks_shown(cell: str) -> list[str]:
    """The decimal marks with which a cell is a number, a percentage or an amount of money."""
    return _marks(_split_currency(_tidy(cell).removesuffix("%").rstrip())[0])


def is_number(cell: Cell) -> bool:
    """Whether a cell holds a number or a percentage, with either decimal mark."""
    return not isinstance(cell, str) or bool(_marks(_tidy(cell).removesuffix("%").rstrip()))


def currencies_in(cells: Sequence[Cell]) -> list[str]:
    """The distinct currencies in cells such as €75, as they are written."""
    found = (_split_currency(_tidy(cell))[1] for cell in Cells.of(cells).shapes()[0])
    return list(dict.fromkeys(filter(None, found)))


class NumberReader:
    """Reads one table's numbers. Only those like 1.234 and 1,234 depend on the rest of it.

    Args:
        cells: Gives the cells that can show which decimal mark the table has.
        decimal: The mark that the user named.
        usual: The mark of this kind of file, taken if no cell speaks against it.
    """

    def __init__(
        self, cells: Callable[[], Iterable[Cell]], decimal: str | None, usual: str | None
    ) -> None:
        self._cells, self._decimal, self._usual = cells, decimal, usual
        self._shown: set[str] | None = None

    def read(
        self,
        cells: Sequence[Cell],
        *,
        percent: bool = False,
        money: bool = False,
        unbounded: bool = False,
        missing: Collection[str] = (),
    ) -> tuple[Floats, dict[int, str]]:
        """The numbers, with NaN for empty and bad cells, and the fault of each bad one.

        Args:
            cells: One column.
            percent: Whether a number may end with %.
            money: Whether a number may have a currency; see `currencies_in`.
            unbounded: Whether a number may be infinite.
            missing: More words than `MISSING` that stand for an empty cell, in lower case.
        """
        column = Cells.of(cells)
        examples, shapes = column.shapes()
        texts = {n: _tidy(cell) for n, cell in enumerate(examples) if isinstance(cell, str)}
        own_mark = None if self._decimal else _find_own_mark(examples)
        ungrouped = any(map(_UNGROUPED.match, texts.values()))

        def find_mark(text: str) -> str:
            digits = text.removesuffix("%").rstrip() if percent else text
            digits = _split_currency(digits)[0] if money else digits
            return self._find_mark(text, digits, own_mark, ungrouped)

        marks = np.zeros(len(examples), dtype=np.uint8)
        infinite, faulty = np.zeros((2, len(examples)), dtype=bool)
        for shape, text in texts.items():
            if _INFINITY.fullmatch(text):
                infinite[shape] = True
            elif text.casefold() not in MISSING and text.casefold() not in missing:
                try:
                    marks[shape] = ord(find_mark(text))
                except ValueError:
                    faulty[shape] = True
        values = parse_cells(column, marks.take(shapes))
        values[infinite.take(shapes)] = np.inf

        def describe(cell: Cell) -> str:
            try:
                if isinstance(cell, str) and not _INFINITY.fullmatch(_tidy(cell)):
                    find_mark(_tidy(cell))
            except ValueError as error:
                return str(error)
            return f"expected a finite number, found {cell!r}"

        too_large = values == -np.inf if unbounded else np.isinf(values)
        bad = np.flatnonzero(faulty.take(shapes) | too_large)
        values[bad] = np.nan
        bad_cells, codes = column.take(bad).distinct()
        faults = [describe(cell) for cell in bad_cells]
        return values, dict(zip(bad.tolist(), map(faults.__getitem__, codes.tolist()), strict=True))

    def _table_mark(self) -> str | None:
        """The table's decimal mark, if that is beyond doubt."""
        if self._shown is None:
            shown = (_marks_shown(cell) for cell in self._cells() if isinstance(cell, str))
            self._shown = {marks[0] for marks in shown if len(marks) == 1}
        if not self._shown:
            return self._usual
        return next(iter(self._shown)) if len(self._shown) == 1 else None

    def _find_mark(self, text: str, digits: str, own_mark: str | None, ungrouped: bool) -> str:
        """The decimal mark of `digits`, which is the number in the cell `text`."""
        marks = _marks(digits)
        if not marks:
            raise ValueError(f"expected a number, found {text[:40]!r}")
        if self._decimal and self._decimal not in marks:
            name = _NAMES[self._decimal]
            raise ValueError(f"expected a number with a decimal {name}, found {text!r}")
        if len(marks) == 1 or not ("." in digits or "," in digits):
            return marks[0]
        if mark := self._decimal or own_mark:
            return mark
        mark = self._table_mark()
        # A mark between thousands needs evidence, and a column that groups all its thousands.
        if mark and (mark in digits or (self._shown and not ungrouped)):
            return mark
        low, high = float(digits.replace(",", ".")), float(re.sub("[.,]", "", digits))
        raise ValueError(
            f"{text!r} can mean {low:g} or {high:g}; name the decimal mark with decimal='.' or "
            "decimal=',' (--decimal)"
        )


def _find_own_mark(examples: Sequence[Cell]) -> str | None:
    """The decimal mark of a column of bare numbers in which one, such as 2.5, shows it."""
    if not all(isinstance(cell, str) and _BARE.fullmatch(cell) for cell in examples):
        return None
    marks = set(_OTHER).intersection(*(_marks(str(cell)) for cell in examples))
    mark = marks.pop() if len(marks) == 1 else None
    return mark if mark and not any(_OTHER[mark] in str(cell) for cell in examples) else None
