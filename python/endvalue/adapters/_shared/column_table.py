"""Finds each reservoir's column in a model file, from the user's table or mapping."""

import os
from collections.abc import Mapping
from typing import Any

from endvalue._base.labels import labelled
from endvalue._inputs.alignment import excluded_among
from endvalue._tables.read_options import ReadOptions
from endvalue._tables.sources import Source, open_source, read_table
from endvalue.errors import InputError, InputWarning, listing, warn
from endvalue.result import EndValues


def match_columns(
    end: EndValues, given: Any, ignore_unmatched: bool, reading: ReadOptions
) -> list[Any]:
    """One column for each of `end.names`."""
    if isinstance(given, str | os.PathLike | Source) or hasattr(given, "columns"):
        source = open_source(given)
        where, columns = source.name, _read_columns(source, end, reading)
    elif options := [name for name, value in vars(reading).items() if value is not None]:
        raise InputError(f"{listing(options)} can only apply to a table of columns; leave it out")
    else:
        where, columns = "columns", given
    try:
        matched = end.align(columns, "column")
    except InputError as error:
        raise InputError(f"{where}: every reservoir needs one column", error.problems) from error
    columns = labelled(columns)
    if isinstance(columns, Mapping) and not ignore_unmatched:
        used = set(map(str, matched))
        unused = {label: column for label, column in columns.items() if str(column) not in used}
        if unused:
            _warn_of_unused(end, unused, where)
    return matched


def _read_columns(source: Source, end: EndValues, reading: ReadOptions) -> dict[Any, str]:
    table = read_table(
        source, required=("reservoir", "column"), optional=("area",), options=reading
    )
    reservoirs = table.texts("reservoir")
    areas = table.texts("area") if table.has("area") else [""] * len(reservoirs)
    columns: dict[Any, str] = {}
    problems = []
    for row, (area, reservoir, column) in enumerate(
        zip(areas, reservoirs, table.texts("column"), strict=True)
    ):
        # If the reservoirs have no areas, the table's areas cannot match and are passed over.
        key = (area, reservoir) if area and any(end.areas) else reservoir
        if key in columns:
            problems.append(f"{table.place(row)}: {reservoir!r} is listed again; keep one row")
        columns[key] = column
    if problems:
        raise InputError("every reservoir needs one column", problems)
    return columns


def _warn_of_unused(end: EndValues, unused: dict[Any, Any], where: str) -> None:
    excluded = excluded_among(end.reservoirs, unused)
    unknown = [label for label in unused if label not in excluded]
    causes = []
    if excluded:
        causes.append(
            f"{listing(excluded)} follow a predefined volume (to value them, clear follows_target, "
            "or read with include_buffers=True, --include-buffers)"
        )
    if unknown:
        causes.append(f"{listing(unknown)} are not among the reservoirs")
    warn(
        InputWarning(
            f"{where}: the columns {listing(list(unused.values()))} get no end value, so the model "
            f"may empty them: {', and '.join(causes)}. If you mean that, give "
            "ignore_unmatched=True (--ignore-unmatched)"
        )
    )
