"""Reads one quantity's files, in any layout, as a series of weeks."""

import dataclasses
import re
from collections.abc import Sequence

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.units import WEEK_HOURS, parse_unit, settle_energy_unit, settle_money_unit
from endvalue._history.areas import matching_labels, zone_in
from endvalue._history.by_date import gather_by_date, read_dated_rows
from endvalue._history.clock import DAY, HOUR, Ints
from endvalue._history.columns import HistoryColumn, Layout, check_blocks, find_layout, meanings_of
from endvalue._history.joined import Joined, Part, join, refuse_repeats
from endvalue._history.request import USE_A_DATAFRAME
from endvalue._history.series import GatheredWeeks, Series, fill_weeks
from endvalue._history.table import HistoryTable
from endvalue._tables.grid import Mask, text_of
from endvalue._tables.headers import rename_advice
from endvalue.errors import InputError, InputWarning, listing, warn
from endvalue.size_limits import MAX_CELLS, check_size
from endvalue.weeks import WEEK_53, YEAR, serial_week

# A net load, and a production less pumping, can be negative in some hours.
_NET = ("demand", "production")

_HOLD_HINT = '; if the table leaves out rows that repeat, give fill_gaps="hold" (--fill-gaps hold)'

# Such headings may as well number areas or scenarios, unless there is one for each hour.
_BARE_NUMBER = re.compile(r"(?i)h?\W?\d+")

_RUNNING_SUM = re.compile(r"(?i)[ck]umul|\bytd\b|to date|hittil")
_SPAN_IN_NAME = re.compile(r"(\d{4})(\d{4})\d{4}-(\d{4})(\d{4})\d{4}[^/\\]*$")
_LATE_DECEMBER, _EARLY_JANUARY = 1228, 104

_BOUNDS = {"year": (0, 9999), "week": (1, WEEK_53), "block": (0, 10_000)}
# A year, a week and a block are packed into one number that sorts by time.
_WEEKS, _BLOCKS = WEEK_53 + 1, 10_001


def read_series(sources: Sequence[HistoryTable]) -> Series:
    """Prices by block, or the GWh of each week."""
    parts = read_parts(sources, [find_figures(source) for source in sources])
    source = parts[0].source
    if source.request.quantity == "price":
        unit = settle_money_unit(stated_units(parts), source.request.unit, source.place)
        return dataclasses.replace(to_series(parts, gather_means(parts)), unit=unit)
    gathered = _gather_energy(parts)
    return to_series(parts, gathered._replace(periods=gathered.periods.sum(axis=1, keepdims=True)))


def find_figures(source: HistoryTable) -> Layout:
    keys = source.keys.keys() & {"date", "day", "year", "week"}
    if not keys:
        found = listing([column.written[:40] for column in source.columns])
        raise InputError(
            f"{source.place}: expected the columns year and week, or dates like 2026-01-05; found "
            f"{found}. Name them with rename= (--rename HEADING=date), or {USE_A_DATAFRAME}"
        )
    request, in_rows = source.request, source.area is not None
    layout = find_layout(source.free_columns, keys, request, in_rows, source.place)
    _warn_of_running_sum(source, layout.columns[0])
    if keys == {"week"} and layout.across == "block" and request.quantity == "stored":
        return _name_year(source, layout)
    if layout.across == "block" and len(layout.columns) > 1:
        _tell_of_blocks(source, layout)
    return layout


def _warn_of_running_sum(source: HistoryTable, column: HistoryColumn) -> None:
    quantity = source.request.quantity
    is_sum = _RUNNING_SUM.search(f"{column.heading.word} {column.heading.remark}")
    if is_sum and not column.renamed and quantity != "stored":
        advice = f"Take differences, or confirm it ({rename_advice(column.written, quantity)})"
        doubt = f"{column.written!r} may be a running sum, but is read as each row's own figure"
        warn(InputWarning(f"{source.place}: {doubt}. {advice}"))


def _tell_of_blocks(source: HistoryTable, layout: Layout) -> None:
    """Say that numbered columns are read as blocks, and warn if they may be areas."""
    first, count, quantity = layout.columns[0], len(layout.columns), source.request.quantity
    text = f"the {count} numbered columns are read as equal parts of each row's time"
    is_bare = _BARE_NUMBER.fullmatch(first.heading.word)
    if is_bare or quantity != "price":
        source.remark(text)
    # Plain numbers head a week's blocks of prices only if they are too many to be areas.
    is_weekly_price = quantity == "price" and not source.is_dated
    is_sure = count >= DAY // HOUR or (is_weekly_price and first.heading.word.isdecimal())
    if is_bare and not is_sure and not any(x.renamed for x in layout.columns):
        advice = rename_advice(first.written, f"block_{layout.numbers[0]}")
        advice = f"Confirm that ({advice}), or choose one of them (area=, --area)"
        warn(InputWarning(f"{source.place}: {text}. {advice}"))


def _name_year(source: HistoryTable, layout: Layout) -> Layout:
    """ENTSO-E's stored energy by week may have its year only in the span in the file's name."""
    if found := _SPAN_IN_NAME.search(source.table.source):
        first, first_day, end, end_day = map(int, found.groups())
        # An ISO year reaches a few days into those around it.
        year = first + (first_day >= _LATE_DECEMBER)
        if year == end - (end_day <= _EARLY_JANUARY) and len(layout.columns) == 1:
            source.remark(f"the year {year} is taken from the file's name")
            return Layout("year", [year], layout.columns)
    raise InputError(
        f"{source.place}: the stored energy needs a column year, or dates. A file of one year may "
        "instead have its span in its name, as ENTSO-E's have: NAME_202101040000-202201030000.csv"
    )


def read_parts(
    sources: Sequence[HistoryTable], layouts: Sequence[Layout], quantity: str | None = None
) -> list[Part]:
    """The rows that have figures. A file with none, such as next year's, is passed over."""
    quantity = quantity or sources[0].request.quantity
    parts = []
    for source, layout in zip(sources, layouts, strict=True):
        figures = source.read_figures(quantity, layout.columns, signed=quantity in ("price", *_NET))
        if quantity in _NET:
            _check_negative(source, figures)
        filled = np.asarray(~np.isnan(figures).all(axis=1))
        if not filled.all():
            lines = ", ".join(map(source.table.line, np.flatnonzero(~filled)[:3].tolist()))
            source.remark(f"{np.count_nonzero(~filled)} row(s) have no {quantity}, as {lines}")
            if source.request.holds:
                _warn_of_outages(source, layout.columns[0], filled)
        if filled.any():
            view = source.select(filled)
            units = view.find_units(layout.columns, money=quantity == "price")
            parts.append(Part(view, layout, figures if filled.all() else figures[filled], units))
    if not parts:
        raise InputError(f"{sources[0].place}: found no figures for {quantity}")
    for part in parts[1:]:
        _check_alike(parts[0], part)
    return parts


def _warn_of_outages(source: HistoryTable, column: HistoryColumn, filled: Mask) -> None:
    """A repeat is left out or empty, whereas a mark such as N/A tells that nothing is known."""
    is_inside = np.maximum.accumulate(filled) & np.maximum.accumulate(filled[::-1])[::-1]
    is_marked = source.table.cells(column.position).where_shape(lambda x: "/" in text_of(x))
    if len(rows := np.flatnonzero(is_inside & is_marked & ~filled)) and not column.renamed:
        doubt = f"{len(rows)} row(s) are marked as missing, but hold the figure before them"
        confirm = rename_advice(column.written, source.request.quantity)
        advice = f"Give fill_gaps=168 in place of hold, or confirm it ({confirm})"
        warn(InputWarning(f"{source.table.place(rows[0])}: {doubt}. {advice}"))


def stated_units(parts: Sequence[Part]) -> list[str]:
    """Those of all the files. One file's unit says nothing of another's."""
    stated = sorted({unit for part in parts for unit in part.units})
    for part in parts:
        if stated and not part.units and part.source.request.unit is None:
            request = part.source.request
            name = "unit" if request.quantity == "price" else f"{request.unit_name}_unit"
            raise InputError(
                f"{part.source.place}: found no unit, where other files state {listing(stated)}; "
                f"if it is the same, give it ({name}=, --{name.replace('_', '-')})"
            )
    return stated


def gather_means(parts: Sequence[Part]) -> GatheredWeeks:
    """The figures of each period as they stand, for a quantity that does not add up over time."""
    if not parts[0].source.is_dated:
        return _gather_by_week(parts)
    rows = read_dated_rows(parts, are_rates=parts[0].source.request.quantity == "price")
    return gather_by_date(rows, rows.entries.figures, add=False)


def to_series(
    parts: Sequence[Part], gathered: GatheredWeeks, quantity: str | None = None
) -> Series:
    """Lay the weeks out in years of 52, and fill whole weeks if the caller allows that."""
    source, (years, weeks, periods, filled_hours, gap_times, *_) = parts[0].source, gathered
    name = source.table.source + (f" and {len(parts) - 1} more file(s)" if parts[1:] else "")
    request, is_kept, numbers = source.request, weeks <= YEAR, serial_week(years, weeks)
    if not is_kept.any():
        raise InputError(f"{name}: too few rows; found no whole week, from Monday to Sunday")
    whole_53 = np.flatnonzero(~is_kept & ~np.isnan(periods).any(axis=1))
    if not is_kept.all():
        source.remark(f"week 53 is left out, in {listing(years[~is_kept].tolist())}")
    first, last = numbers[is_kept][[0, -1]].tolist()
    check_size(f"{name}: weeks × blocks", (last - first + 1) * periods.shape[1], MAX_CELLS)
    figures = np.full((last - first + 1, periods.shape[1]), np.nan)
    figures[numbers[is_kept] - first] = periods[is_kept]
    filled = np.flatnonzero(is_kept & (filled_hours > 0))
    series = Series(
        quantity or request.quantity,
        name,
        source.remark,
        first,
        figures,
        has_years=_has_years(parts[0]),
        week_53={int(years[n]): float(periods[n].mean()) for n in whole_53},
        gap_times={int(numbers[n]): time for n, time in gap_times.items() if is_kept[n]},
        filled_hours={int(numbers[n]): float(filled_hours[n]) for n in filled},
        gap_hint="" if request.holds else _HOLD_HINT,
        fills_weeks=request.fill_hours >= WEEK_HOURS,
        late_years=gathered.late_years,
    )
    # Rows by date are held already, and a gap among blocks has no one figure before it.
    if not series.fills_weeks or (request.holds and (source.is_dated or figures.shape[1] > 1)):
        return series
    return fill_weeks(series, hold=request.holds)


def to_gwh(source: HistoryTable, figures: Floats, hours: Floats, stated: list[str]) -> Floats:
    """The energy of figures that are each for a period of `hours`."""
    request, shortest = source.request, float(hours.min())
    unit = settle_energy_unit(stated, request.unit, shortest, source.place)
    if unit is not None:
        return figures / unit.divisor(hours)
    if shortest < WEEK_HOURS:
        raise InputError(
            f"{source.place}: the {request.quantity} states no unit, and could be power or energy. "
            f"State it in the heading, as in '{request.quantity} (MW)', or give "
            f"{request.unit_name}_unit= (--{request.unit_name}-unit) as MW, MWh or GWh"
        )
    request.without_unit[request.unit_name] = source.table.source
    return figures


def _gather_energy(parts: Sequence[Part]) -> GatheredWeeks:
    """The GWh of each period."""
    source, stated = parts[0].source, stated_units(parts)
    if not source.is_dated:
        gathered = _gather_by_week(parts)
        hours = np.array(WEEK_HOURS / gathered.periods.shape[1])
        return gathered._replace(periods=to_gwh(source, gathered.periods, hours, stated))
    units = [parse_unit(str(text)) for text in [*stated, source.request.unit] if text is not None]
    rows = read_dated_rows(parts, are_rates=bool(units) and all(x and x.hours for x in units))
    figures = rows.entries.figures
    energy = to_gwh(source, figures, rows.steps[:, None] / HOUR / figures.shape[1], stated)
    return gather_by_date(rows, energy, add=True)


def _check_alike(first: Part, other: Part) -> None:
    """Files make one table only if they tell time alike, and hold the same area."""
    place, name = other.source.place, first.source.table.source
    if _shape_of(first) != _shape_of(other):
        raise InputError(f"{place}: expected the times and blocks that {name} has")
    one, another = _area_of(first), _area_of(other)
    is_chosen = other.source.request.area is not None
    if not is_chosen and one and another and not matching_labels(one, [another]):
        raise InputError(
            f"{place}: found {another!r}, where {name} has {one!r}; choose an area (area=, "
            "--area), or name the column of each file (rename=, --rename)"
        )


def _area_of(part: Part) -> str | None:
    """What may be the name of the area in a file: its label, or else the figures' own heading."""
    if part.source.area or len(part.layout.columns) > 1 or part.layout.across != "block":
        return part.source.area or zone_in(part.layout.columns[0].written)
    (column,) = part.layout.columns
    is_named = column.means("", "figures", *meanings_of(part.source.request.quantity), "storage")
    return None if is_named else column.heading.word


def _shape_of(part: Part) -> tuple[bool, bool, int]:
    is_dated = part.source.is_dated
    return is_dated, _has_years(part), part.figures.shape[1] if is_dated else 0


def _check_negative(source: HistoryTable, figures: Floats) -> None:
    """Refuse the negative figures that cannot be those of a net load."""
    negative, quantity = figures[figures < 0], source.request.quantity
    if not len(negative):
        return
    place = source.table.place(int((figures < 0).any(axis=1).argmax()))
    if np.ptp(negative) == 0 and re.fullmatch(r"-(1|9{2,}(\.9+)?)", f"{negative[0]:.10g}"):
        raise InputError(
            f"{place}: the {quantity} is {negative[0]:g} in {len(negative):,} cell(s) and never "
            "negative otherwise, so that seems to mark a missing figure; leave those cells empty"
        )
    if np.nansum(figures) <= 0:
        raise InputError(
            f"{place}: expected a {quantity} of 0 or more on average, found {np.nanmean(figures):g}"
        )


def _has_years(part: Part) -> bool:
    return part.source.is_dated or "year" in part.source.keys or part.layout.across == "year"


def _gather_by_week(parts: Sequence[Part]) -> GatheredWeeks:
    """The weeks that have a figure. Their periods are their blocks."""
    times, figures, origins, blocks, first_row = [], [], [], set(), 0
    for part in parts:
        keys = _read_keys(part)
        filled = ~np.isnan(part.figures)
        time = (keys["year"] * _WEEKS + keys["week"]) * _BLOCKS + keys["block"]
        times.append(np.broadcast_to(time, filled.shape)[filled])
        figures.append(part.figures[filled])
        origins.append(first_row + np.nonzero(filled)[0])
        blocks.add(tuple(np.unique(keys["block"]).tolist()))
        first_row += len(filled)
    place = parts[0].source.place
    if len(blocks) > 1:
        raise InputError(f"{place}: the files must have the same blocks")
    numbers = blocks.pop()
    check_blocks(numbers, place)

    def show(time: int) -> str:
        year, week = divmod(time // _BLOCKS, _WEEKS)
        return f"week {week} of {year}" if _has_years(parts[0]) else f"week {week}"

    in_files = Joined(
        parts, np.concatenate(times), np.concatenate(figures)[:, None], np.concatenate(origins)
    )
    entries = join(in_files, show)
    if len(repeats := np.flatnonzero(np.diff(entries.times) == 0) + 1):
        refuse_repeats(entries, repeats, show)
    labels, positions = np.unique(entries.times // _BLOCKS, return_inverse=True)
    check_size(f"{place}: weeks × blocks", len(labels) * len(numbers), MAX_CELLS)
    table = np.full((len(labels), len(numbers)), np.nan)
    table[positions, entries.times % _BLOCKS - numbers[0]] = entries.figures[:, 0]
    late = []
    if parts[0].source.request.stored_at == "start":
        # Week 1 starts where the year before ends, which is with week 53 if the table has that.
        ends = np.where(np.isin(labels - 2, labels), labels - 2, labels - 3)
        late = (ends[(labels % _WEEKS == 1) & (ends % _WEEKS == YEAR)] // _WEEKS).tolist()
        labels = np.where(labels % _WEEKS == 1, ends, labels - 1)
    years, weeks = np.divmod(labels, _WEEKS)
    return GatheredWeeks(years, weeks, table, np.zeros(len(labels)), {}, late_years=late)


def _read_keys(part: Part) -> dict[str, Ints]:
    """The year, week and block of the figures, each as [row, 1], [1, column] or one 0."""
    source, (across, numbers, _) = part.source, part.layout
    if "hour" in source.keys:
        heading = source.keys["hour"].written
        raise InputError(
            f"{source.place}: cannot use {heading!r} without a date, and blocks must be equally "
            f"long. If it numbers the hours of the week, say so ({rename_advice(heading, 'block')})"
        )
    keys = {key: np.zeros((1, 1), dtype=np.int64) for key in _BOUNDS}
    for key, bounds in _BOUNDS.items():
        if key in source.keys:
            keys[key] = source.read_counts(key, *bounds)[:, None]
    if len(numbers) > 1 or across != "block":
        if across in source.keys:
            raise InputError(f"{source.place}: found both a column {across} and one for each")
        keys[across] = np.array([numbers])
    if source.keys.keys() >= {"year", "week"}:
        _check_years_of_weeks(source, keys["year"][:, 0] * _WEEKS + keys["week"][:, 0])
    return keys


def _check_years_of_weeks(source: HistoryTable, times: Ints) -> None:
    """A week at New Year may bear the wrong one of its years, which the rows beside it show."""
    firsts = np.flatnonzero(np.diff(times, prepend=-1))
    for rows in (firsts, firsts[::-1]):
        own, near, far = times[rows[:-2]], times[rows[1:-1]], times[rows[2:]]
        meant = 2 * near - far
        is_stray = (np.abs(near - far) == 1) & (np.abs(own - meant) == _WEEKS)
        is_stray &= np.isin(own % _WEEKS, (1, YEAR, WEEK_53)) & ~np.isin(meant, times)
        for n in np.flatnonzero(is_stray).tolist():
            year, week = divmod(own[n], _WEEKS)
            raise InputError(
                f"{source.table.place(rows[n])}: week {week} of {year} stands beside week "
                f"{near[n] % _WEEKS} of {near[n] // _WEEKS}, a year that lacks its week {week}. "
                f"Correct the row's year, or move it to its place if {year} is meant"
            )
