"""Opens the files and frames that each argument of `read_history` names."""

import dataclasses
import glob
import os
from collections.abc import Mapping, Sequence
from typing import Any

from endvalue._history.header import TIMES
from endvalue._tables.grid import Grid
from endvalue._tables.read_options import ReadOptions
from endvalue._tables.sources import Source, open_source
from endvalue.errors import FileAccessError, InputError

_MARKET = ("price", "demand", "supply", "cost")
_HEADINGS = (*TIMES, *_MARKET, "inflow", "unregulated", "stored", "filling", "production")


def expand(table: Any) -> list[Any]:
    """The paths, frames and sources in an argument, with the files of each pattern in order."""
    found = []
    for item in table if isinstance(table, list | tuple) else [table]:
        name = os.fsdecode(item) if isinstance(item, str | os.PathLike) else ""
        if "\0" in name or not any(mark in name for mark in "*?[") or os.path.lexists(name):
            found.append(item)
        # Brackets are more often part of a folder's name than of a pattern.
        elif paths := glob.glob(name.replace("[", "[[]")) or glob.glob(name):  # noqa: PTH207
            found += sorted(paths)
        else:
            raise FileAccessError(f"{name}: found no such file, and none that fits the pattern")
    return found


def open_sources(given: Mapping[str, Any]) -> dict[str, list[Source]]:
    """A file that serves several arguments is read once, since it may be a pipe."""
    opened: dict[object, Source] = {}
    sources: dict[str, list[Source]] = {}
    for name, table in given.items():
        items = {str(x) if isinstance(x, str | os.PathLike) else id(x): x for x in expand(table)}
        if not items:
            raise InputError(f"{name} is an empty list; expected files or DataFrames")
        for number, (key, item) in enumerate(items.items(), start=1):
            if key not in opened:
                opened[key] = open_source(item)
            title = f"{name} table {number}" if len(items) > 1 else f"the {name} table"
            sources.setdefault(name, []).append(_as_table(opened[key], name, title))
    return sources


class GridCache:
    """Splits a file into cells once, however many arguments it serves."""

    def __init__(self) -> None:
        self._grids: dict[tuple[int, object], Sequence[Grid]] = {}

    def grids(self, source: Source, reading: ReadOptions) -> Sequence[Grid]:
        if source.form != "workbook":
            reading = dataclasses.replace(reading, sheet=None)
        key = (id(source), reading.sheet)
        if key not in self._grids:
            self._grids[key] = source.grids(_HEADINGS, reading)
        return self._grids[key]


def _as_table(source: Source, name: str, title: str) -> Source:
    """A Series becomes a table of one column, and a DataFrame gets a title for messages."""
    if source.form == "series":
        (column,) = source.given
        source = open_source(column.to_frame(column.name if isinstance(column.name, str) else name))
    return dataclasses.replace(source, name=title) if source.form == "frame" else source
