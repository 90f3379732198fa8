"""Explains why another implementation's layers differ from ours. Start reading here."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias, Unpack, cast

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue._base.files import FilePath
from endvalue._base.names import matching_names
from endvalue._method.run import Run
from endvalue._method.sources import AreaWaterValues, included_of, sources_in_use
from endvalue._saved.parts import Progress, Results
from endvalue._saved.rows import LayerGrid
from endvalue._tables.sources import TableSource
from endvalue.errors import InputError, listing
from endvalue.options import CHOICES, Options, with_defaults
from endvalue.reservoirs import Reservoirs
from endvalue.result import list_weeks
from endvalue.seasons import Seasons
from endvalue.verification.against import TOLERANCE, check_tolerance, their_grid
from endvalue.verification.blame import find_cause, measure
from endvalue.verification.conventions import pair_reservoirs, read_area
from endvalue.verification.cross_check import open_levels, read_inputs
from endvalue.verification.report import Gap, Reconciliation
from endvalue.verification.trials import (
    GOAL_FIELDS,
    LEVEL_FIELDS,
    SEASON_FIELDS,
    Question,
    Setting,
    Trials,
)
from endvalue.verification.value_search import find_curves, find_factor, find_ratios

Positions: TypeAlias = NDArray[np.intp]

# One call has one of each of these, for all its areas.
_SHARED = ("shift", *(name for name in Setting._fields if name in CHOICES))
_USUAL_TRIALS = 400


def reconcile(
    reservoirs: Reservoirs | FilePath,
    water_values: AreaWaterValues | FilePath,
    theirs: TableSource | Results,
    *,
    unit: str | Mapping[str, str | None] | None = None,
    tolerance: float = TOLERANCE,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Reconciliation:
    """Find the conventions and options under which another implementation's layers are ours.

    Args:
        reservoirs, water_values, unit: As for `verify`.
        theirs: Their layers, as for `compare_layers`, in any of the conventions that the manual
            lists. All their weeks are used.
        tolerance: A share of each reservoir's volume, and of its largest value. Their rounding
            comes on top.
        progress: Is called with the per cent of the search that is done since the last call, as
            `tqdm(total=100).update` wants it.
        options: As for `disaggregate_weeks`. Those that you give are held, and `seasons` holds
            both its weeks and its thresholds. The others are sought, and so is a missing level.

    Returns:
        A `Reconciliation`. Print it for the report; a mismatch raises nothing.

    Raises:
        InputError: If their reservoirs, weeks or layers cannot be paired with ours, or for input
            that `disaggregate_weeks` refuses. Its warnings come when you run it.

    >>> import endvalue as ev
    >>> pair = ev.Reservoirs(["Small", "Large"], [100, 100], [1, 1], regulation=[0.5, 2])
    >>> curve = ev.WaterValues([50, 30, 10])
    >>> found = ev.reconcile(pair, curve, ev.disaggregate(pair, curve, 30, layer_value="mean"))
    >>> found.ok, found.options
    (True, {'layer_value': 'mean'})
    """
    with_defaults(options)
    reservoirs, water_values = read_inputs(reservoirs, water_values, unit)
    given = [name for name, value in options.items() if value is not None]
    held = [*given, *SEASON_FIELDS] if "seasons" in given else given
    job = Job(reservoirs, water_values, lambda _: options, lambda _: held, tolerance)
    return job.reconcile(their_grid(theirs), progress)


class Job(NamedTuple):
    """What the user has given.

    Attributes:
        options_for: The options for some weeks, since a command's levels may depend on them.
        held_in: The fields of `Setting` that the user has chosen for an area.
        weeks, only: The weeks of their table, and our reservoirs, to look at; by default all.
    """

    reservoirs: Reservoirs
    water_values: AreaWaterValues
    options_for: Callable[[Sequence[float]], Options]
    held_in: Callable[[str], Collection[str]]
    tolerance: float = TOLERANCE
    weeks: Sequence[float] | None = None
    only: Reservoirs | None = None

    def reconcile(self, grid: LayerGrid, progress: Progress | None) -> Reconciliation:
        check_tolerance(self.tolerance)
        names = included_of(self.reservoirs).area_names
        rows, conventions = pair_reservoirs(grid, self.reservoirs)
        slots = self._choose_slots(grid, rows)
        runs, meter = self._runs(grid, slots), _Meter(progress, len(names))
        areas = []
        for index, name in enumerate(names):
            own = rows[np.array(self.reservoirs.area) == name]
            question = self._ask(index, runs, _stated_levels(grid, slots, own), meter.tick)
            areas.append(_Area(self, name, question, grid, slots, own))
            meter.finish_area()
        for name in _SHARED:
            _agree_on(name, areas)

        lacked, notes = self._left_out(grid, slots, rows)
        fields = {name: _merge(areas, name) for name in areas[0].findings}
        fields["conventions"] += tuple(conventions)
        fields["notes"] += tuple(notes)
        weeks = runs[areas[0].setting.shift].weeks
        return Reconciliation(
            ok=all(area.ok for area in areas) and not lacked,
            options=cast(Options, {**self.options_for(weeks), **_found_options(areas)}),
            weeks=tuple(weeks),
            changes={area.name: area.changes() for area in areas},
            **fields,
        )

    def open_levels(self, weeks: Sequence[float]) -> dict[str, dict[str, int]]:
        """By option and area, the number of levels where there are several and none is given."""
        sources = sources_in_use(self.reservoirs, self.water_values)
        _, counts = open_levels(sources, weeks, self.options_for(weeks))
        return {
            name: {area: count for area, count in by_area.items() if count > 1}
            for name, by_area in counts.items()
            if max(by_area.values()) > 1
        }

    def _choose_slots(self, grid: LayerGrid, rows: Positions) -> Positions:
        """Those of the table that are in the chosen weeks, and at no other levels than ours."""
        slots = np.argsort(grid.slot_weeks, kind="stable")
        if self.weeks is not None:
            own = np.array(grid.slot_weeks)[slots, None]
            slots = slots[np.isclose(own, self.weeks, rtol=1e-9, atol=0).any(axis=1)]
        if not len(slots):
            raise InputError(
                f"{grid.source}: it holds week {list_weeks(grid.weeks)}, and not week "
                f"{list_weeks(self.weeks or ())}"
            )
        if grid.levels is None:
            return slots
        run = next(iter(self._runs(grid, slots).values()))
        fitting, unchosen = np.ones(len(slots), dtype=bool), self.open_levels(run.weeks)
        for area in run.areas:
            stated = _stated_levels(grid, slots, rows[np.array(self.reservoirs.area) == area.name])
            given = [area.name not in unchosen.get(name, ()) for name in LEVEL_FIELDS]
            fitting &= ~(np.abs(stated - area.level_table(len(slots))) > 1e-9)[:, given].any(axis=1)
        if not fitting.any():
            raise InputError(f"{grid.source}: it holds only other levels than those that are given")
        return slots[fitting]

    def _runs(self, grid: LayerGrid, slots: Positions) -> dict[int, Run]:
        """The user's run for their weeks, and for those one earlier and later, if input allows."""
        sources, runs, errors = sources_in_use(self.reservoirs, self.water_values), {}, []
        for shift in (0, -1, 1):
            weeks = [grid.slot_weeks[slot] + shift for slot in slots]
            try:
                options = self.options_for(weeks)
                given, counts = open_levels(sources, weeks, options)
                levels = {name: given[name] | dict.fromkeys(counts[name], 0) for name in counts}
                options = cast(Options, {**options, **levels})
                runs[shift] = Run(self.reservoirs, self.water_values, weeks, options)
            except InputError as error:
                errors.append(error)
        if not runs:
            raise errors[0]
        return runs

    def _ask(
        self, index: int, runs: dict[int, Run], stated: Floats, tick: Callable[[int], None]
    ) -> Question:
        """One area's part of the job. `stated` are the levels that their table has for it."""
        shift, run = next(iter(runs.items()))
        area = run.areas[index]
        fields = {name: getattr(area.seasons, name) for name in SEASON_FIELDS}
        if area.water_values.scaling and area.seasons.end_filling is None:
            # The user's thresholds refer to the curves before scaling.
            factor = area.water_values.scaling["factor"]
            fields |= {name: float(f"{fields[name] / factor:.14g}") for name in GOAL_FIELDS[:2]}
        fields |= {name: run.options.get(name) for name in _SHARED[1:]}
        fields |= {"smoothing": area.smoothing, "layer_value": area.table.layer_value}
        counts = {}
        for name, by_area in self.open_levels(run.weeks).items():
            levels = stated[:, LEVEL_FIELDS.index(name)]
            if area.name in by_area and np.isnan(levels).any():
                counts[name] = by_area[area.name]
            elif area.name in by_area:
                fields[name] = tuple(levels.tolist()) if np.ptp(levels) else float(levels[0])
        held = set(self.held_in(area.name)) & set(Setting._fields) - set(LEVEL_FIELDS)
        if held & set(GOAL_FIELDS):
            # A filling and thresholds exclude each other.
            held |= {"end_filling"} if area.seasons.end_filling is None else set(GOAL_FIELDS)
        return Question(
            water_values=self.water_values,
            base=Setting(shift=shift, **fields),
            held=frozenset(held),
            weeks={shift: run.weeks for shift, run in runs.items()},
            levels={shift: run.areas[index].levels for shift, run in runs.items()},
            open_levels=counts,
            repair=run.options["repair"],
            tick=tick,
        )

    def _left_out(
        self, grid: LayerGrid, slots: Positions, rows: Positions
    ) -> tuple[list[str], list[str]]:
        """Their reservoirs that our areas lack, and notes on all that was not compared."""
        others = [key for row, key in enumerate(grid.reservoirs) if row not in rows]
        ours = self.reservoirs.area_names
        lacked = [x for area, x in others if "" in (area, *ours) or matching_names(area, ours)]
        notes = []
        if lacked:
            notes.append(f"Only their table has {listing(lacked)}.")
        if len(lacked) < len(others):
            notes.append("Their table also holds other areas, which were not compared.")
        if len(slots) < len(grid.slot_weeks):
            notes.append("Their table also holds other weeks or levels, which were not compared.")
        if grid.values is None:
            notes.append(
                "Their table has no value_per_mm3, so values were not compared, and no fraction of "
                "a level was sought."
            )
        return lacked, notes


def _stated_levels(grid: LayerGrid, slots: Positions, rows: Positions) -> Floats:
    """[slot, 3]: the levels that their table has for these reservoirs' area, or NaN."""
    if grid.levels is None or rows.max() < 0:
        return np.full((len(slots), 3), np.nan)
    levels: Floats = grid.levels[slots, grid.area_index[rows.max()]]
    return levels


class _Area:
    """The search in one area.

    Attributes:
        setting, ok: The best that was found, and whether every figure agrees under it.
        findings: Its part of those fields of `Reconciliation` that are lists.
    """

    def __init__(
        self,
        job: Job,
        name: str,
        question: Question,
        grid: LayerGrid,
        slots: Positions,
        rows: Positions,
    ) -> None:
        self.name, self.reservoirs = name, job.reservoirs.select(name)
        self.asked, self.question = question, question
        only = job.only or job.reservoirs
        kept = {own for area, own in zip(only.area, only.names, strict=True) if area == name}
        self.wanted = np.array([own in kept for own in self.reservoirs.included.names])

        # Limits that change through the year tell how their weeks are numbered.
        readings, misfits = {}, {}
        for shift, weeks in question.weeks.items():
            ours = question.solve(self.reservoirs, question.base._replace(shift=shift))
            readings[shift] = read_area(grid, slots, rows, ours, job.tolerance)
            misfits[shift] = np.isfinite(readings[shift][0].surplus(self.reservoirs, weeks)).sum()
        fitting = {x: question.weeks[x] for x in misfits if misfits[x] == min(misfits.values())}
        if grid.values is None:
            self.question = question._replace(weeks=fitting)
        self.theirs, self.conventions, self.rounding = readings[next(iter(fitting))]
        self.search()

    def search(self) -> None:
        question, reservoirs = self.question, self.reservoirs
        included = self.theirs.take(~reservoirs.follows_target)
        curves = find_curves(question, reservoirs, self.theirs)
        ours = question.solve(reservoirs, question.base._replace(**curves[0]))
        factor = find_factor(find_ratios(included.values, ours.values))
        guess, trials, notes = find_cause(question, ours, self.theirs, curves, factor)

        self.setting = trials.best
        ours = question.solve(reservoirs, self.setting)
        left = measure(ours, included, factor, self.wanted)
        self.ok = not (left.notes or guess.suspects)
        if guess.suspects:
            mended, rest = question.solve(guess.reservoirs, self.setting), trials.theirs
            totals = measure(mended, rest, factor, np.zeros(len(mended.names), dtype=bool)).totals
            outcome = (
                f"{totals[0].gwh:.3g} GWh would be left" if totals else "the layers would agree"
            )
            notes.append(f"With those inputs, {outcome}.")
        if not self.ok and self.asked.held:
            held = [name for name in Setting._fields if name in self.asked.held]
            notes.append(f"These were held as you gave them: {', '.join(held)}.")
        order = {gap.reservoir: rank for rank, gap in enumerate(left.remainder)}
        self.findings: dict[str, list[Any]] = {
            "conventions": self._conventions(factor, ours.currency, left.is_rounded),
            "ties": _describe_ties(trials, self.asked.held) if self.ok else [],
            "suspects": sorted(guess.suspects, key=lambda x: order.get(x.reservoir, -1)),
            "totals": left.totals,
            "remainder": left.remainder,
            "notes": [*notes, *left.notes],
        }

    def _conventions(self, factor: float, money: str | None, is_rounded: bool) -> list[str]:
        setting, conventions = self.setting, list(self.conventions)
        if setting.shift:
            week = self.asked.weeks[setting.shift][0]
            conventions.append(f"Weeks are off by one: their {week - setting.shift} is our {week}.")
        if factor < 0:
            conventions.append("Values are negative, as costs.")
        if abs(factor) != 1:
            ours = f"{money or 'our money'} per Mm3"
            conventions.append(f"Values are {abs(factor):.10g} times ours, so not in {ours}.")
        unit = setting.start_threshold / Seasons.start_threshold
        is_scaled = np.isclose(setting.end_threshold, unit * Seasons.end_threshold, 1e-6, 0)
        if is_scaled and unit != 1 and "start_threshold" in self.changes():
            conventions.append(f"The thresholds are 15 and 10, in a unit {unit:.6g} times ours.")
        if is_rounded:
            conventions.append(f"Figures are rounded to {self.rounding}.")
        return conventions

    def changes(self) -> dict[str, Any]:
        """The fields that the user must set to get this setting, as a command takes them."""
        setting, base = self.setting, self.asked.base
        names = set(setting.changes_from(base)) | {
            x for x in LEVEL_FIELDS if getattr(base, x) is not None
        }
        if names & set(SEASON_FIELDS) and (base.end_filling, setting.end_filling) != (None, None):
            # A model would otherwise bring its own filling for those weeks.
            names -= set(GOAL_FIELDS)
            names |= set(GOAL_FIELDS[:2] if setting.end_filling is None else GOAL_FIELDS[2:])
        return {name: getattr(setting, name) for name in Setting._fields[1:] if name in names}

    def option(self, name: str) -> Any:
        """One keyword of `disaggregate_weeks`."""
        if name == "seasons":
            return self.setting.seasons()
        value, shift = getattr(self.setting, name), self.setting.shift
        if value is None:
            value = self.asked.levels[shift][LEVEL_FIELDS.index(name)]
        if np.ndim(value) == 0:
            return value
        weeks, levels = self.asked.weeks[shift], np.array(value).tolist()
        return dict(zip(weeks, levels, strict=True)) if len(set(weeks)) == len(weeks) else levels


def _agree_on(name: str, areas: list[_Area]) -> None:
    """Holds a field at the first change that an area needs, and searches the others again."""
    changed = [x for x in areas if getattr(x.setting, name) != getattr(x.asked.base, name)]
    if not changed:
        return
    value = getattr(max(changed, key=lambda area: area.ok).setting, name)
    for area in areas:
        base, held = area.question.base._replace(**{name: value}), area.question.held | {name}
        area.question = area.question._replace(base=base, held=held, weeks=area.asked.weeks)
        if getattr(area.setting, name) != value:
            area.search()


def _found_options(areas: list[_Area]) -> dict[str, Any]:
    """The keywords that were found. One that differs by area is a mapping."""
    options = {}
    for field in [name for area in areas for name in area.changes()]:
        name = "seasons" if field in SEASON_FIELDS else field
        by_area = {area.name: area.option(name) for area in areas}
        first, *others = by_area.values()
        options[name] = first if all(other == first for other in others) else by_area
    return options


def _merge(areas: list[_Area], name: str) -> tuple[Any, ...]:
    """One field of all areas. A sentence that holds for only some of them names those."""
    items = list(dict.fromkeys(item for area in areas for item in area.findings[name]))
    if name in ("totals", "remainder"):
        return tuple(sorted(items, key=Gap.size, reverse=True))
    merged = []
    for item in items:
        where = [area.name for area in areas if item in area.findings[name]]
        is_local = isinstance(item, str) and len(where) < len(areas)
        if not is_local:
            merged.append(item)
        elif not (name == "ties" and item.startswith(_SHARED)):
            merged.append(f"In {', '.join(where)}: {item}")
    return tuple(merged)


def _describe_ties(trials: Trials, held: Collection[str]) -> list[str]:
    """For each field, some other values with which a setting matched too."""
    best, matching, ties = trials.best, trials.matching(), []
    skipped = set(GOAL_FIELDS[2:] if best.end_filling is None else GOAL_FIELDS[:2])
    seasons, of_seasons = best.seasons(), set(SEASON_FIELDS) - set(held)
    depleting = {x for x in trials.question.weeks[best.shift] if seasons.progress(x)}
    if len(depleting) < 3 and of_seasons:
        ties.append(f"other seasons and thresholds, with {len(depleting)} week(s) of depletion")
        skipped |= of_seasons
    for name, own, *others in zip(Setting._fields, best, *matching, strict=True):
        values = [x for x in dict.fromkeys(others) if x not in (own, None)]
        if isinstance(own, float):
            values = sorted(x for x in values if not np.isclose(x, own, rtol=1e-3, atol=0))
            values = sorted({float(f"{x:.4g}") for x in values[:1] + values[-1:]})
        if values and name == "shift":
            ties.append("shifted weeks")
        elif values and name not in skipped:
            ties.append(f"{name} {listing(values, 4)}")
    return ties


class _Meter:
    """Turns trials into per cent. Their number is unknown, so an area's later ones count less."""

    def __init__(self, progress: Progress | None, areas: int) -> None:
        self.progress, self.areas = progress, areas
        self.finished = self.trials = self.told = 0

    def tick(self, trials: int) -> None:
        self.trials += trials
        done = min(self.finished + self.trials / (self.trials + _USUAL_TRIALS), self.areas)
        per_cent = int(100 * done / self.areas)
        if self.progress and per_cent > self.told:
            self.progress(per_cent - self.told)
            self.told = per_cent

    def finish_area(self) -> None:
        self.finished, self.trials = self.finished + 1, 0
        self.tick(0)
