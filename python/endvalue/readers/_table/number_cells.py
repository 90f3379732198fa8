"""Reads numbers with a decimal point or comma, and with or without marks between thousands."""

import math
import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from endvalue._base.arrays import Floats
from endvalue.readers._table.grid import Cell, text_of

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
_PLAIN = {mark: re.compile(rf"[0-9eE+\-{mark}]*") for mark in _OTHER}
_UNGROUPED = re.compile(r"[+-]?[1-9]\d{3}")
_INFINITY = re.compile(r"\+?(inf|infinity|∞)", re.IGNORECASE)


def _tidy(cell: str) -> str:
    text = text_of(cell)
    # Spreadsheets keep a cell as text with a leading apostrophe.
    return (text if text.isascii() else text.translate(_TYPOGRAPHY)).removeprefix("'")


def _marks(text: str) -> list[str]:
    """The decimal marks with which `text` is a number."""
    return [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]


def _value(text: str, mark: str) -> float:
    return float(text.replace(" ", "").replace("'", "").replace(_OTHER[mark], "").replace(",", "."))


def is_number(cell: Cell) -> bool:
    """Whether a cell holds a number or a percentage, with either decimal mark."""
    return not isinstance(cell, str) or bool(_marks(_tidy(cell).removesuffix("%").rstrip()))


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
        self, cells: Sequence[Cell], *, percent: bool = False, unbounded: bool = False
    ) -> tuple[Floats, dict[int, str]]:
        """The numbers, with NaN for empty and bad cells, and the fault of each bad one."""
        if (plain := self._read_plain(cells)) is not None:
            return plain, {}
        tidy = {cell: _tidy(cell) for cell in set(cells) if isinstance(cell, str)}
        ungrouped = any(map(_UNGROUPED.match, tidy.values()))
        known: dict[Cell, float] = {}
        faults: dict[Cell, str] = {}
        for cell in set(cells):
            try:
                value = self._number(tidy[cell], percent, ungrouped) if cell in tidy else cell
                known[cell] = float(value)
                if math.isinf(known[cell]) and not (unbounded and known[cell] > 0):
                    raise ValueError(f"expected a finite number, found {cell!r}")
            except (ValueError, OverflowError) as error:
                known[cell], faults[cell] = math.nan, str(error)
        values = np.array([known[cell] for cell in cells], dtype=np.float64)
        return values, {row: faults[cell] for row, cell in enumerate(cells) if cell in faults}

    def _read_plain(self, cells: Sequence[Cell]) -> Floats | None:
        """The quick way, for columns of bare numbers."""
        try:
            if str in set(map(type, cells)):
                text = "".join(cells)  # type: ignore[arg-type]
                mark = "," if "," in text else "."
                if not _PLAIN[mark].fullmatch(text):
                    return None
                shown = not self._decimal and any(_marks(str(x)) == [mark] for x in cells[:1000])
                if mark in text and not shown and self._mark() != mark:
                    return None
                if mark == ",":
                    cells = [str(cell).replace(",", ".") for cell in cells]
            values = np.array(cells, dtype=np.float64)
        except (TypeError, ValueError, OverflowError):
            return None
        return values if np.isfinite(values).all() else None

    def _mark(self) -> str | None:
        """The table's decimal mark, if that is beyond doubt."""
        if self._decimal:
            return self._decimal
        if self._shown is None:
            self._shown = set()
            # Once a mark is seen, only cells with the other one, or with groups, can tell more.
            for cell in self._cells():
                if not isinstance(cell, str):
                    continue
                points, commas = cell.count("."), cell.count(",")
                lone = "" if points + commas > 1 else "." if points else ","
                if points + commas and lone not in self._shown:
                    marks = _marks(_tidy(cell).removesuffix("%").rstrip())
                    self._shown.update(marks if len(marks) == 1 else ())
        if not self._shown:
            return self._usual
        return next(iter(self._shown)) if len(self._shown) == 1 else None

    def _number(self, text: str, percent: bool, ungrouped: bool) -> float:
        if text.casefold() in MISSING:
            return math.nan
        if _INFINITY.fullmatch(text):
            return math.inf
        digits = text.removesuffix("%").rstrip() if percent else text
        marks = _marks(digits)
        if not marks:
            raise ValueError(f"expected a number, found {text[:40]!r}")
        if self._decimal and self._decimal not in marks:
            name = _NAMES[self._decimal]
            raise ValueError(f"expected a number with a decimal {name}, found {text!r}")
        if len(marks) == 1 or _value(digits, ".") == _value(digits, ","):
            return _value(digits, marks[0])
        mark = self._mark()
        # Thousands need more than habit behind them, and a column that groups all of its own.
        if mark and (self._decimal or mark in digits or (self._shown and not ungrouped)):
            return _value(digits, mark)
        low, high = sorted((_value(digits, mark) for mark in marks), key=abs)
        raise ValueError(
            f"{text!r} can mean {low:g} or {high:g}; name the decimal mark with decimal='.' or "
            "decimal=',' (--decimal)"
        )
