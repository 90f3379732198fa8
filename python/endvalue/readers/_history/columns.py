"""Finds the columns of a history table: those that tell the time, and those with the figures."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.names import matching_names, name_key
from endvalue.errors import InputError, listing
from endvalue.readers._history.dates import starts_with_date
from endvalue.readers._history.units import remove_units, units_of_columns, units_of_title
from endvalue.readers._sources import Source
from endvalue.readers._table import headers
from endvalue.readers._table.grid import LEFT_OUT, Grid, Problems, text_of
from endvalue.readers._table.number_cells import MISSING, is_number
from endvalue.readers._table.opening import only_grid
from endvalue.readers._table.table import Table
from endvalue.size_limits import MAX_FIGURE

# The headings for each column, in English, Norwegian and Swedish.
_KEYS = {
    "year": ("year", "weather_year", "iso_year", "år", "aar", "værår", "tilsigsår", "väderår"),
    "week": ("week", "iso_week", "uke", "veke", "vecka"),
    "hour": ("hour", "hours", "time", "tid", "klokkeslett", "timme", "klockslag"),
    "block": ("block", "blokk", "prisavsnitt"),
    "area": ("area", "område", "omrade", "prisområde", "elområde"),
    "unit": ("unit", "units", "enhet"),
}
_DATES = ("date", "dato", "datum", "timestamp", "datetime", "snapshot", "start", "from", "fra")
QUANTITIES = {
    "inflow": ("inflow", "inflows", "tilsig", "tillrinning"),
    "unregulated": ("unregulated", "uregulert", "oreglerad"),
    "price": ("price", "prices", "pris", "priser", "spotpris"),
    "demand": ("demand", "load", "forbruk", "förbrukning", "last"),
    "stored": ("stored",),
    "production": ("production",),
    "supply": ("supply", "capacity", "kapasitet", "kapacitet", "tilbud", "utbud"),
    "cost": ("cost", "marginal_cost", "kostnad", "price", "pris"),
}
_NO_NAME = ("", "value", "values", "verdi", "värde")
_NO_HEADING = re.compile(r"|Unnamed: \d+")
_SUM = re.compile(r"((grand )?total[te]?|sum(ma)?|i alt):?", re.IGNORECASE)
_SUM_OR_MEAN = re.compile(rf"{_SUM.pattern}|(mean|average|middel|medel|\w*snitt):?", re.IGNORECASE)
_TIMES = (*_KEYS["year"], *_KEYS["week"], *_KEYS["hour"], *_DATES)
_BLOCK = re.compile(r"(?:block|blokk|period|prisavsnitt|hour|h|time|timme)[\s_.-]*(\d{1,4})")
_NUMBERED = re.compile(r"(?:(?:week|uke|vecka|w|year|år)[\s_.-]*)?(\d{1,4})")


@dataclass
class HistoryOptions:
    """What the caller chose for all tables, and what reading them has to tell the caller."""

    area: str | None = None
    zone: tzinfo | None = None
    decimal: str | None = None
    encoding: str | None = None
    rename: Mapping[str, str] | None = None
    remarks: list[str] = field(default_factory=list)
    without_unit: dict[str, str] = field(default_factory=dict)
    """The place of each table whose energy unit was not stated, by its option's name."""


class _OpenTable(Table):
    """A table whose columns are chosen after it is opened, since areas' names may head them."""

    def _check_unused(
        self, used: set[int], required: Sequence[str], names: Sequence[str]
    ) -> list[str]:
        return []


class HistoryTable:
    """A table of one `quantity`. `rows` are those of the chosen area."""

    def __init__(
        self, source: Source, quantity: str, sheet: str | int | None, options: HistoryOptions
    ) -> None:
        self.quantity, self.options = quantity, options
        own = QUANTITIES[quantity]
        known = [*_TIMES, *own, *QUANTITIES["cost"]]
        grids = source.grids(known, sheet, options.encoding, options.rename)
        best = max(_fit_of(grid, own) for grid in grids)
        flag = "--history-sheet TABLE=SHEET"
        self._grid = grid = only_grid(grids, lambda grid: _fit_of(grid, own), max(best, 1), flag)
        first = own if quantity == "supply" else _TIMES
        header = headers.header_row(grid, first, known)
        self.table = table = _OpenTable(grid, (), (), options.decimal, header=header)
        self.place = table.header_place
        self._first_cells = [_first_cell(table, n) for n in range(len(table.headings))]
        self._free = {n: heading for n, heading in enumerate(table.headings) if heading != LEFT_OUT}
        self._find_keys(grid.rows[header])
        self._leave_out_totals()
        self.rows = self._rows_of_area()

    def remark(self, text: str) -> None:
        self.table.remark(text)
        self.options.remarks.append(f"{self.table.source}: {text}")

    def use(self, name: str, positions: Sequence[int]) -> None:
        """Count columns as read, so that they show the decimal mark and are noted as used."""
        self.table.columns[name] = headers.Column(positions[0], "")
        for position in positions[1:]:
            self.table.columns[f"{name} {position}"] = headers.Column(position, "")
        for position in positions:
            self._free.pop(position, None)
        self.table.note_as_used(name, positions)

    def find_named(self, quantity: str) -> int | None:
        """The column that a quantity's name heads, or that of the chosen area."""
        own = QUANTITIES[quantity]
        named = [n for n, heading in self._free.items() if _name_in(heading) in own]
        renamed = [n for n in named if n in self._grid.old_headings]
        area = _name_in(self.options.area or "")
        in_area = [*(f"{word}_{area}" for word in own), *(f"{area}_{word}" for word in own)]
        if quantity == self.quantity:
            in_area.append(area)
        of_area = [n for n, heading in self._free.items() if area and _name_in(heading) in in_area]
        found = renamed or of_area or named
        if len(found) > 1:
            both = listing([self.table.headings[n] for n in found])
            raise InputError(f"{self.place}: the columns {both} all hold {quantity}; keep one")
        return found[0] if found else None

    def find_numbered(self, blocks: bool) -> dict[int, int]:
        """The positions of columns such as "block_3", or else such as "2019", by number."""
        pattern = _BLOCK if blocks else _NUMBERED
        found: dict[int, int] = {}
        for position, heading in self._free.items():
            match = pattern.fullmatch(_name_in(heading))
            if match and found.setdefault(int(match[1]), position) != position:
                raise InputError(f"{self.place}: found {heading!r} twice; keep one")
        return dict(sorted(found.items()))

    def find_only(self) -> int:
        """The one column of figures that is left, unless its heading names something else."""
        # A column without a heading is the row numbers that pandas writes.
        named = [n for n, heading in self._free.items() if not _NO_HEADING.fullmatch(heading)]
        left = [n for n in named if is_number(self._first_cells[n])]
        quantity, area = self.quantity, self.options.area
        if len(left) == 1:
            name = _name_in(self._free[left[0]])
            other = any(word in words for word in name.split("_") for words in self._others())
            if name in _NO_NAME or not (area or other):
                return left[0]
        found = [self.table.own_headings[n] for n in left]
        advice = f"; name it with --rename '{found[0]}={quantity}' (rename=)" if found else ""
        if len(left) > 1 and not area:
            advice += ", or choose an area with --area (area=)"
        wanted = f"{quantity} or {area!r}" if area else quantity
        shown = listing([heading[:40] for heading in self.table.own_headings], 20)
        raise InputError(f"{self.place}: no column {wanted} among {shown}{advice}")

    def find_units(self, positions: Sequence[int], rows: Sequence[int], money: bool) -> list[str]:
        """The units of money or of energy that the columns state, or failing that the title."""
        units = units_of_columns(self.table, positions, rows, money)
        if not units and (units := units_of_title(self.table, money)):
            self.remark(f"the unit {units[0]} is taken from the title")
        return units

    def read_figures(
        self, positions: Sequence[int], *, signed: bool, unbounded: bool = False
    ) -> Floats:
        """[row of the area, column], with NaN for empty cells."""
        table, problems, columns = self.table, Problems(), []
        for position in positions:
            every = table.cells(position)
            values, faults = table.reader.read(
                [every[row] for row in self.rows], unbounded=unbounded
            )
            low = -MAX_FIGURE if signed else 0
            high = np.inf if unbounded else MAX_FIGURE
            for n in np.flatnonzero((values < low) | (values > high)).tolist():
                expected = "a smaller number" if abs(values[n]) > MAX_FIGURE else "0 or more"
                faults[n] = f"expected {expected}, found {values[n]:g}"
            placed = [(self.rows[n], fault) for n, fault in sorted(faults.items())]
            problems += table.describe(table.headings[position], placed)
            columns.append(values)
        problems.check(f"the {self.quantity} table")
        return np.column_stack(columns)

    def read_counts(self, column: str, rows: Sequence[int], first: int, last: int) -> list[int]:
        """Whole numbers within bounds, such as years and weeks."""
        every = self.table.cells(self.table.columns[column].position)
        values, _ = self.table.reader.read([every[row] for row in rows])
        sound = (values >= first) & (values <= last) & (values == np.floor(values))
        expected = f"expected a whole number from {first} to {last}"
        faults = [
            (rows[n], f"{expected}, found {text_of(every[rows[n]])[:40]!r}")
            for n in np.flatnonzero(~sound).tolist()
        ]
        Problems(self.table.describe(column, faults)).check(f"the {self.quantity} table")
        return [int(value) for value in values]

    def _others(self) -> list[Sequence[str]]:
        return [words for key, words in QUANTITIES.items() if key not in (self.quantity, "cost")]

    def _find_keys(self, heading_row: Sequence[str | float]) -> None:
        if any(map(starts_with_date, self.table.headings)):
            raise InputError(f"{self.place}: expected a header, such as date,{self.quantity}")
        dated = [n for n in self._free if starts_with_date(self._first_cells[n])]
        if dated:
            named = [n for n in dated if _name_in(self._free[n]) in _DATES]
            renamed = [n for n in named if n in self._grid.old_headings]
            chosen = renamed or named or dated
            if len(chosen) > 1:
                found = [self._free[n] for n in chosen]
                raise InputError(
                    f"{self.place}: the columns {listing(found)} all hold dates; name the one on "
                    f"which each period starts with --rename '{found[0]}=date' (rename=)"
                )
            self.use("date", chosen)
        for key, names in {"date": _DATES[:3], **_KEYS}.items():
            free = [
                cell if n in self._free and n not in dated else ""
                for n, cell in enumerate(heading_row)
            ]
            positions = [column.position for _, column in headers.columns_in(free, names)]
            if len(positions) > 1:
                raise InputError(
                    f"{self.place}: found {len(positions)} columns for {key}; keep one"
                )
            if dated and key in ("date", "year", "week"):
                # The dates tell these, and a calendar year beside an ISO week would mislead.
                for position in positions:
                    del self._free[position]
            elif positions:
                self.use(key, positions)

    def _leave_out_totals(self) -> None:
        """A row with such a word in place of its time or name is no period, and no step."""
        table = self.table
        positions = [
            table.columns[key].position for key in ("date", "year", "week") if table.has(key)
        ]
        pattern = _SUM_OR_MEAN
        if self.quantity == "supply":
            # A step may well be called "average".
            positions, pattern = [*positions, *self._free], _SUM
        totals = set()
        for cells in map(table.cells, positions):
            words = {cell for cell in set(cells) if pattern.fullmatch(text_of(cell))}
            totals |= {row for row, cell in enumerate(cells) if cell in words}
        if totals:
            lines = ", ".join(table.line(row) for row in sorted(totals)[:8])
            self.remark(f"left out {len(totals)} row(s) of sums or means: {lines}")
            table.leave_out(totals)

    def _rows_of_area(self) -> list[int]:
        if not self.table.has("area"):
            return list(range(len(self.table)))
        cells, area = self.table.texts("area"), self.options.area
        areas = list({name_key(cell): cell for cell in cells}.values())
        found = areas if area is None else matching_names(area, areas)
        if len(found) != 1:
            fault = "several areas" if area is None else f"no area {area!r}"
            raise InputError(
                f"{self.place}: found {fault}; choose with --area (area=): {listing(areas, 20)}"
            )
        spellings = {cell for cell in set(cells) if name_key(cell) == name_key(found[0])}
        return [row for row, cell in enumerate(cells) if cell in spellings]


def _name_in(heading: str) -> str:
    """A heading without its unit, in lower case with underscores."""
    return "_".join(re.findall(r"[^\W_]+", name_key(remove_units(heading[:200]))))


def _first_cell(table: Table, position: int) -> str:
    texts = map(text_of, table.cells(position))
    return next((text for text in texts if text.casefold() not in MISSING), "")


def _fit_of(grid: Grid, own: Sequence[str]) -> int:
    """2 for a sheet that the quantity's name heads or names, 1 for another history, else 0."""
    header = grid.rows[headers.header_row(grid, _TIMES, own)]
    if len(header) > 1 and (_name_in(grid.sheet or "") in own or headers.names_in(header, own)):
        return 2
    return 1 if headers.names_in(header, _TIMES) else 0
