"""Reads what the reservoirs hold, as energy or as a filling, and what they can hold."""

import dataclasses
import re
from collections.abc import Sequence

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.units import Unit, parse_unit
from endvalue._history.columns import HistoryColumn, Layout
from endvalue._history.figures import (
    find_figures,
    gather_means,
    read_parts,
    stated_units,
    to_series,
)
from endvalue._history.joined import Part
from endvalue._history.series import Series
from endvalue._history.table import HistoryTable
from endvalue.errors import InputError, InputWarning, listing, warn
from endvalue.weeks import YEAR, describe_weeks, runs_in, serial_week

# Reservoirs can stand a little above their highest regulated level.
_FULLEST = 1.1
_SAME_STORAGE = 0.005
_UNIT_ADVICE = "stored_unit= (--stored-unit)"
# No area empties this many times faster than it does in any other week.
_FASTEST_FALL = 2
_ZERO_HINT = "; a sudden reading of 0 counts as missing, so write 0.001 if it is real"

_AT_START = re.compile(
    r"(?i)start(?!ing|ed)|begin|begynn|början|anfang|opening|initial|in?ngående|m[aoå]n[dt]a[gy]"
)
_AT_END = re.compile(r"(?i)(?<![a-z])(?:end|closing|slut|utg[aå]|sunday|s[øö]ndag)")
_WEEK = re.compile(r"(?i)week|uke|veck|woche")
# A name such as 2026-W02, or a span of dates, tells the week and not the day of the reading.
_WHOLE_WEEK = re.compile(r"(?i)\d-?W\d| [-–] ")


def read_stored(sources: Sequence[HistoryTable]) -> dict[str, Series]:
    """The series "stored" in GWh or "filling" as a share, and all three if there is a "storage"."""
    parts = read_parts(sources, [find_figures(source) for source in sources])
    unit = _settle_unit(parts)
    if unit.kind == "share":
        found = {"filling": _read_ends(parts, "filling", float(100 / unit.size))}
    else:
        found = {"stored": _read_ends(parts, "stored", float(1 / unit.size))}
    if storage := _read_storage(sources, unit):
        found = _complete(found, storage)
    if "filling" in found:
        _check_filling(found["filling"])
    return found


def _read_ends(parts: Sequence[Part], quantity: str, divisor: float) -> Series:
    """Each week's last figure."""
    source, gathered = parts[0].source, gather_means(parts)
    column = -1
    if source.request.stored_at == "start":
        # The rows are moved already, and the first figure of a row is the one at its start.
        column = -parts[0].figures.shape[1] if source.is_dated else 0
    if gathered.periods.shape[1] > 1:
        source.remark("readings within a week are left out, but for the one at its end")
    levels = gathered.periods[:, [column]] / divisor
    if quantity != "storage" and source.request.stored_at is None:
        _warn_of_moment(parts, gathered.weekday)
    zeros = [] if quantity == "storage" else _find_false_zeros(levels[:, 0])
    levels[zeros] = np.nan
    series = to_series(parts, gathered._replace(periods=levels), quantity)
    return dataclasses.replace(series, gap_hint=_ZERO_HINT if zeros else "")


def _warn_of_moment(parts: Sequence[Part], weekday: str) -> None:
    """Warn if the readings may not be from the end of their periods."""
    source = parts[0].source
    titles = [part.source.table.notes for part in parts if _WEEK.search(part.source.table.notes)]
    texts = [*(part.layout.columns[0].written for part in parts), *titles]
    names_weeks = any(_WHOLE_WEEK.search(column.first_cell) for column in source.keys.values())
    if text := next(filter(_AT_START.search, texts), ""):
        doubt = f"the table says {text[:120]!r}"
    elif weekday in ("", "Sunday") or names_weeks or any(map(_AT_END.search, texts)):
        return
    else:
        doubt = f"the dates are {weekday}s"
    advice = 'Say which holds, with stored_at="start" or "end" (--stored-at)'
    taken = "each reading is taken to be from the end of its week or day"
    warn(InputWarning(f"{source.place}: {doubt}, but {taken}. {advice}"))


def _find_false_zeros(levels: Floats) -> list[int]:
    """The positions of zeros that the reservoirs cannot have fallen to."""
    real = levels[levels > 0]
    fastest = _FASTEST_FALL * -np.diff(real).min(initial=0)
    found: list[int] = []
    for run in runs_in(np.flatnonzero(levels == 0).tolist()) if len(real) else ():
        beside = real[max(int(np.count_nonzero(levels[: run.start] > 0)) - 1, 0)]
        # Zeros at the end may be weeks to come, and `check_trailing_zeros` tells of those.
        if beside > fastest and run.stop < len(levels):
            found += run
    return found


def _settle_unit(parts: Sequence[Part]) -> Unit:
    source, column = parts[0].source, parts[0].layout.columns[0]
    texts = [*stated_units(parts), *filter(None, [source.request.unit])]
    if column.first_cell.endswith("%"):
        texts.append("%")
    highest = max(float(np.nanmax(part.figures)) for part in parts)
    if not texts and column.means("filling") and highest <= _FULLEST:
        texts = ["fraction"]
    if not texts:
        raise InputError(
            f"{source.place}: the stored energy states no unit; give {_UNIT_ADVICE} as MWh, GWh or "
            "TWh, or as % or fraction for a filling"
        )
    unit, *others = {parse_unit(str(text)) for text in texts}
    if others or unit is None or unit.kind not in ("energy", "share") or unit.hours:
        raise InputError(
            f"{source.place}: expected one unit of stored energy, such as GWh, or % or fraction "
            f"for a filling; found {listing(texts)}"
        )
    if unit == parse_unit("%") and highest <= _FULLEST:
        raise InputError(
            f"{source.place}: the filling is at most {highest:g} %; if it is a fraction, say that "
            f"in the heading or with {_UNIT_ADVICE}"
        )
    return unit


def _read_storage(sources: Sequence[HistoryTable], stored_unit: Unit) -> Series | None:
    """GWh, if every file has a column of it. Without a unit, it has that of the stored energy."""
    columns: list[HistoryColumn] = []
    units = set()
    for source in sources:
        column = source.find_named("storage")
        if column is None or not column.first_cell:
            return None
        stated = source.find_units([column], money=False, in_rows=False)
        units |= {parse_unit(text) for text in stated} or {stored_unit}
        columns.append(column)
    unit, *others = units
    # A capacity in MW is that of the plants.
    if others or unit is None or unit.kind != "energy" or unit.hours:
        return None
    parts = read_parts(sources, [Layout("block", [1], [x]) for x in columns], "storage")
    return _read_ends(parts, "storage", float(1 / unit.size))


def _complete(found: dict[str, Series], storage: Series) -> dict[str, Series]:
    """The stored energy and the filling, from one of them and the latest storage that is stated."""
    ((name, given),) = found.items()
    known = np.flatnonzero(storage.figures[:, 0] > 0)
    if not len(known):
        raise InputError(f"{storage.source}: expected a storage above 0")
    latest = np.searchsorted(storage.first + known, given.span, side="right") - 1
    sizes = storage.figures[known[np.maximum(latest, 0)]]
    _remark_on_change(given, sizes[:, 0])
    storage = dataclasses.replace(storage, first=given.first, figures=sizes, filled_hours={})
    quantity, convert = ("stored", np.multiply) if name == "filling" else ("filling", np.divide)
    # Week 53 is taken to have the storage of week 52.
    week_53 = {
        year: convert(figure, storage.take([serial_week(year, YEAR)])).item()
        for year, figure in given.week_53.items()
    }
    figures = convert(given.figures, sizes)
    other = dataclasses.replace(
        given, quantity=quantity, figures=figures, week_53=week_53, filled_hours={}
    )
    return {name: given, quantity: other, "storage": storage}


def _remark_on_change(series: Series, sizes: Floats) -> None:
    if np.ptp(sizes) > _SAME_STORAGE * sizes.max():
        week = series.first + 1 + int(np.abs(np.diff(sizes)).argmax())
        series.remark(
            f"the storage changes between {sizes.min():,.1f} and {sizes.max():,.1f} GWh, most in "
            f"{describe_weeks([week])}; each filling is a share of its own week's storage"
        )


def _check_filling(filling: Series) -> None:
    if (highest := np.nanmax(filling.figures)) > _FULLEST:
        week = filling.first + int(np.nanargmax(filling.figures))
        raise InputError(
            f"{filling.source}: the filling is {highest:.0%} in {describe_weeks([week])}; check "
            f"the units of the table, or give {_UNIT_ADVICE}"
        )
