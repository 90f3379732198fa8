"""Tables of layers, as `endvalue layers` or another implementation writes them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue._base.names import name_key
from endvalue._tables.read_options import ReadOptions
from endvalue._tables.sources import Source, read_table
from endvalue._views import LEVEL_COLUMNS, TEXT_COLUMNS
from endvalue.errors import InputError
from endvalue.size_limits import MAX_POINTS, MAX_WEEK

Key = TypeVar("Key")

REQUIRED = ("week", "reservoir", "layer", "size_mm3")
OPTIONAL = ("area", "start_mm3", "value_per_mm3", *LEVEL_COLUMNS)


@dataclass(frozen=True)
class LayerRows:
    """A table's rows in their own order.

    A run is a stretch of rows with the same reservoir, week and levels. Those keys are kept once
    for each run, which makes a table of millions of rows quick to lay out.

    Attributes:
        place: Names the file and line of a row, for a message.
        reservoirs: Each (area, name) once. The area is empty if the table has none.
        moments: Each week once for each set of levels: (week,) or (week, price, snow, inflow).
        runs: [run, 3]: its first row, and its positions in `reservoirs` and `moments`.
        layers, sizes, starts, values: [row]. Columns that the table lacks are None.
    """

    source: str
    place: Callable[[int], str]
    reservoirs: list[tuple[str, str]]
    moments: list[tuple[float, ...]]
    runs: NDArray[np.intp]
    layers: NDArray[np.integer[Any]]
    sizes: Floats
    starts: Floats | None
    values: Floats | None

    @property
    def run_lengths(self) -> NDArray[np.intp]:
        return np.diff(self.runs[:, 0], append=len(self.layers))


def read_table_rows(source: Source, options: ReadOptions) -> LayerRows:
    """The rows of any table."""
    table = read_table(source, required=REQUIRED, optional=OPTIONAL, options=options)
    numeric = [column for column in (*REQUIRED, *OPTIONAL) if column not in TEXT_COLUMNS]
    figures = {column: table.numbers(column) for column in numeric if table.has(column)}
    areas = table.texts("area") if table.has("area") else [""] * len(table)
    codes: dict[tuple[str, str], int] = {}
    reservoir = encode(zip(areas, table.texts("reservoir"), strict=True), codes)
    return rows_of_columns(table.source, table.place, list(codes), reservoir, figures)


def rows_of_columns(
    source: str,
    place: Callable[[int], str],
    reservoirs: list[tuple[str, str]],
    reservoir: NDArray[np.intp],
    figures: Mapping[str, Floats],
) -> LayerRows:
    """Checked rows, from each row's position in `reservoirs` and the columns of numbers."""
    for column, numbers in figures.items():
        _check_figures(column, numbers, place)
    keys = [figures["week"]]
    if any(column in figures for column in LEVEL_COLUMNS):
        # Level -1 stands for one that the table does not state.
        unknown = np.full(len(reservoir), np.nan)
        keys += [np.nan_to_num(figures.get(column, unknown), nan=-1) for column in LEVEL_COLUMNS]
    changes = np.zeros(len(reservoir), dtype=bool)
    changes[0] = True
    for key in (reservoir, *keys):
        changes[1:] |= key[1:] != key[:-1]
    firsts = np.flatnonzero(changes)
    moments: dict[tuple[float, ...], int] = {}
    moment = encode(zip(*[key[firsts].tolist() for key in keys], strict=True), moments)
    return LayerRows(
        source=source,
        place=place,
        reservoirs=reservoirs,
        moments=list(moments),
        runs=np.column_stack([firsts, reservoir[firsts], moment]),
        layers=figures["layer"].astype(np.intp),
        sizes=figures["size_mm3"],
        starts=figures.get("start_mm3"),
        values=figures.get("value_per_mm3"),
    )


def unify_spellings(rows: LayerRows) -> LayerRows:
    """The rows with each area and reservoir in its commonest spelling, such as Fjord for FJORD.

    If two spellings have a row for the same layer, they are different reservoirs and nothing
    changes.
    """
    first_row, reservoir, moment = rows.runs.T
    row_counts = np.bincount(reservoir, rows.run_lengths)
    areas: dict[str, str] = {}
    keys: dict[tuple[str, str], tuple[str, str]] = {}
    for position in np.argsort(-row_counts, kind="stable"):
        area, name = rows.reservoirs[position]
        area = areas.setdefault(name_key(area), area)
        keys.setdefault((name_key(area), name_key(name)), (area, name))
    spellings = [keys[name_key(area), name_key(name)] for area, name in rows.reservoirs]
    if spellings == rows.reservoirs:
        return rows

    def count_layers(of_run: NDArray[np.intp]) -> int:
        cases = np.repeat(of_run * len(rows.moments) + moment, rows.run_lengths)
        return len(np.unique(cases * (MAX_POINTS + 1) + rows.layers))

    codes: dict[tuple[str, str], int] = {}
    unified = encode(spellings, codes)[reservoir]
    if count_layers(unified) < count_layers(reservoir):
        return rows
    return replace(rows, reservoirs=list(codes), runs=np.column_stack([first_row, unified, moment]))


def encode(keys: Iterable[Key], codes: dict[Key, int]) -> NDArray[np.intp]:
    """Each key's code. New keys are added to `codes`, which count from 0."""
    return np.array([codes.setdefault(key, len(codes)) for key in keys], dtype=np.intp)


def _check_figures(column: str, numbers: Floats, place: Callable[[int], str]) -> None:
    if column == "week":
        sound, expected = (numbers >= 0) & (numbers <= MAX_WEEK), f"a week from 0 to {MAX_WEEK}"
    elif column == "layer":
        sound = (numbers == numbers.round()) & (numbers >= 0) & (numbers <= MAX_POINTS)
        expected = f"a whole number from 0 to {MAX_POINTS}"
    elif column in LEVEL_COLUMNS:
        sound, expected = ~(numbers < 0), "a level, 0 or more"
    else:
        sound, expected = np.isfinite(numbers), "a number"
    if not sound.all():
        row = int(sound.argmin())
        found = "nothing" if np.isnan(numbers[row]) else f"{numbers[row]:g}"
        raise InputError(f"{place(row)}: expected {expected} in {column}, found {found}")
