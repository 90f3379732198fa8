"""Explains why another implementation's layers differ from ours. Start reading here."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias, Unpack, cast

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue._base.files import FilePath
from endvalue._base.names import matching_names
from endvalue._base.units import money_conflict
from endvalue._inputs.alignment import rows_named
from endvalue._method.run import Run
from endvalue._method.sources import AreaWaterValues, included_of, sources_in_use
from endvalue._saved.parts import Progress, Results
from endvalue._saved.rows import LayerGrid
from endvalue._tables.sources import TableSource
from endvalue._views import LEVEL_COLUMNS
from endvalue.errors import InputError, listing
from endvalue.options import CHOICES, Options, with_defaults
from endvalue.reservoirs import Reservoirs
from endvalue.result import WeeklyEndValues, list_weeks
from endvalue.verification.against import TOLERANCE, check_tolerance, their_grid
from endvalue.verification.blame import Differences, Guess, find_cause, measure
from endvalue.verification.conventions import TheirLayers, pair_reservoirs, read_area
from endvalue.verification.cross_check import open_levels, read_inputs
from endvalue.verification.report import Gap, Reconciliation, Suspect, short
from endvalue.verification.trials import (
    GOAL_FIELDS,
    SEASON_FIELDS,
    THRESHOLD_UNITS,
    Question,
    Setting,
    Trials,
)
from endvalue.verification.value_search import find_factor, find_ratios, find_value_fits

Positions: TypeAlias = NDArray[np.intp]

# One call has one of each of these, for all its areas.
_SHARED_OPTIONS = tuple(name for name in Setting._fields if name in CHOICES)
_SHARED = ("shift", *_SHARED_OPTIONS, "factor")
_USUAL_TRIALS = 400
_ONLY = "to compare just some reservoirs, give only= (--only)."


def reconcile(
    reservoirs: Reservoirs | FilePath,
    water_values: AreaWaterValues | FilePath,
    theirs: TableSource | Results,
    *,
    unit: str | Mapping[str, str | None] | None = None,
    only: Any = None,
    tolerance: float = TOLERANCE,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Reconciliation:
    """Find the conventions and options under which another implementation's layers are ours.

    Args:
        reservoirs, water_values, unit: As for `verify`.
        theirs: Their layers, as for `compare_layers`, in any of the conventions that the manual
            lists. All their weeks are used, in the table's order.
        only: The reservoirs to compare, as for `EndValues.only`. By default they must have all.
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
    kept = None if only is None else reservoirs._subset(rows_named(reservoirs, only))
    job = Job(reservoirs, water_values, lambda _: options, lambda _: held, tolerance, only=kept)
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
        distinct = _without_repeats(grid)
        slots = self._choose_slots(grid, distinct, rows)
        faults, remarks = self._left_out(grid, rows, has_all_slots=len(slots) == len(distinct))
        runs, meter = self._runs(grid, slots), _Meter(progress, len(names))
        usual = next(iter(runs.values()))
        unchosen = self.open_levels(usual.weeks)
        chosen = self.only or self.reservoirs
        keys = set(zip(chosen.area, chosen.names, strict=True))
        wanted = np.array(
            [x in keys for x in zip(self.reservoirs.area, self.reservoirs.names, strict=True)]
        )
        rows, areas = np.where(wanted, rows, -1), []
        widest = max(area.water_values.points - 1 for area in usual.areas)
        for index, name in enumerate(names):
            members = np.array(self.reservoirs.area) == name
            own, reservoirs = rows[members], self.reservoirs.select(name)
            if own.max() >= 0:
                stated = _stated_levels(grid, slots, own)
                question = self._ask(index, runs, unchosen, stated, meter.tick)
                read = partial(read_area, grid, slots, own, widest=widest, tolerance=self.tolerance)
                areas.append(_Area(reservoirs, wanted[members], question, read))
            elif wanted[members].any():
                faults.append(f"Their table lacks all of {name}; {_ONLY}")
            meter.finish_area()
        if not areas:
            raise InputError(f"{grid.source}: it has none of {listing(chosen.labels)}")
        for name in _SHARED:
            _agree_on(name, areas)

        first = areas[0].outcome.setting
        units = [area.water_values.unit for area in runs[first.shift].areas]
        if grid.units and abs(first.factor) == 1 and (mix := money_conflict([*units, *grid.units])):
            faults.append(f"{mix}.")
        ok = all(area.outcome.ok for area in areas) and not faults
        fields = {name: _merge(areas, name) for name in areas[0].outcome.findings}
        fields["conventions"] += tuple(conventions)
        fields["notes"] += (*faults, *remarks)
        fields["ties"] = fields["ties"] if ok else ()
        weeks = runs[first.shift].weeks
        return Reconciliation(
            ok=ok,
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

    def _choose_slots(self, grid: LayerGrid, slots: Positions, rows: Positions) -> Positions:
        """Those that are in the chosen weeks, and at no other levels than ours."""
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
            given = [area.name not in unchosen.get(name, ()) for name in LEVEL_COLUMNS]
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
                run = Run(self.reservoirs, self.water_values, weeks, options)
                run.check_curves(slice(None))
                runs[shift] = run
            except InputError as error:
                errors.append(error)
        if not runs:
            raise errors[0]
        return runs

    def _ask(
        self,
        index: int,
        runs: dict[int, Run],
        unchosen: dict[str, dict[str, int]],
        stated: Floats,
        tick: Callable[[int], None],
    ) -> Question:
        """One area's part of the job.

        `unchosen` is from `open_levels`, and `stated` are the levels that their table has for it.
        """
        shift, run = next(iter(runs.items()))
        area = run.areas[index]
        fields = {name: getattr(area.seasons, name) for name in SEASON_FIELDS}
        if area.water_values.scaling and area.seasons.end_filling is None:
            # The user's thresholds refer to the curves before scaling.
            factor = area.water_values.scaling["factor"]
            fields |= {name: float(f"{fields[name] / factor:.14g}") for name in GOAL_FIELDS[:2]}
        fields |= {name: run.options.get(name) for name in _SHARED_OPTIONS}
        fields |= {"smoothing": area.smoothing, "layer_value": area.table.layer_value}
        counts = {}
        for name, by_area in unchosen.items():
            levels = stated[:, LEVEL_COLUMNS.index(name)]
            if area.name in by_area and np.isnan(levels).any():
                counts[name] = by_area[area.name]
            elif area.name in by_area:
                fields[name] = tuple(levels.tolist()) if np.ptp(levels) else float(levels[0])
        held = set(self.held_in(area.name)) & set(Setting._fields) - set(LEVEL_COLUMNS)
        if held & set(GOAL_FIELDS):
            # A filling and thresholds exclude each other.
            held |= {"end_filling"} if area.seasons.end_filling is None else set(GOAL_FIELDS)
        return Question(
            water_values=self.water_values,
            base=Setting(shift=shift, factor=1.0, **fields),
            held=frozenset(held),
            weeks={shift: run.weeks for shift, run in runs.items()},
            levels={shift: run.areas[index].levels for shift, run in runs.items()},
            open_levels=counts,
            repair=run.options["repair"],
            tick=tick,
        )

    def _left_out(
        self, grid: LayerGrid, rows: Positions, *, has_all_slots: bool
    ) -> tuple[list[str], list[str]]:
        """What was not compared, in sentences: first what stands in the way of `ok`."""
        others = [key for row, key in enumerate(grid.reservoirs) if row not in rows]
        ours = self.reservoirs.area_names
        lacked = [x for area, x in others if "" in (area, *ours) or matching_names(area, ours)]
        absent = [x for x in self.weeks or () if not np.isclose(grid.weeks, x, 1e-9, 0).any()]
        faults, remarks = [], []
        if lacked and not self.only:
            faults.append(f"Only their table has {listing(lacked)}.")
        elif others:
            remarks.append("Their table also holds other reservoirs, which were not compared.")
        if absent:
            faults.append(f"Their table lacks week {list_weeks(absent)}.")
        if not has_all_slots:
            remarks.append("Their table also holds other weeks or levels, which were not compared.")
        if grid.values is None:
            remarks.append(
                "Their table has no value_per_mm3, so values were not compared, and a level was "
                "sought only as one whole number for all weeks."
            )
        return faults, remarks


def _without_repeats(grid: LayerGrid) -> Positions:
    """The table's slots, less those that only repeat an earlier one."""
    firsts: dict[object, int] = {}
    columns = [column for column in (grid.sizes, grid.starts, grid.values) if column is not None]
    for slot, week in enumerate(grid.slot_weeks):
        levels = None if grid.levels is None else np.nan_to_num(grid.levels[slot]).tobytes()
        first = firsts.setdefault((week, levels), slot)
        if first == slot:
            continue
        differs = np.any([column[slot] != column[first] for column in columns], axis=0)
        differs &= grid.present[slot]
        if differs.any():
            raise InputError(
                f"{grid.place(slot, *np.argwhere(differs)[0])} comes again with other figures; "
                "give every layer once, or a column for the levels"
            )
    return np.array(list(firsts.values()))


def _stated_levels(grid: LayerGrid, slots: Positions, rows: Positions) -> Floats:
    """[slot, 3]: the levels that their table has for these reservoirs' area, or NaN."""
    if grid.levels is None or rows.max() < 0:
        return np.full((len(slots), 3), np.nan)
    levels: Floats = grid.levels[slots, grid.area_index[rows.max()]]
    return levels


class _Outcome(NamedTuple):
    """The best setting for one area, whether every figure agrees under it, and what to tell.

    `findings` are its part of those fields of `Reconciliation` that are lists.
    """

    setting: Setting
    ok: bool
    findings: dict[str, list[Any]]


class _Area:
    """The search in one area.

    Attributes:
        asked: What the user has given.
        agreed: The same, holding also what all areas have agreed on so far.
    """

    def __init__(
        self,
        reservoirs: Reservoirs,
        wanted: NDArray[np.bool_],
        question: Question,
        read: Callable[[WeeklyEndValues], tuple[TheirLayers, list[str]]],
    ) -> None:
        self.name, self.reservoirs = reservoirs.area[0], reservoirs
        self.wanted = wanted[~reservoirs.follows_target]
        self.asked = self.agreed = question
        # Limits that change through the year tell how their weeks are numbered.
        self.misfits: dict[int, int] = {}
        for shift, weeks in question.weeks.items():
            reading = read(question.solve(reservoirs, question.base._replace(shift=shift)))
            misfits = int(np.isfinite(reading[0].surplus(reservoirs, weeks)).sum())
            if misfits < min(self.misfits.values(), default=np.inf):
                self.theirs, self.conventions = reading
            self.misfits[shift] = misfits
        self.outcome = self.search(question)

    def search(self, question: Question) -> _Outcome:
        reservoirs = self.reservoirs
        included = self.theirs.take(~reservoirs.follows_target)
        fits = find_value_fits(question, reservoirs, self.theirs)
        fewest = min(self.misfits[x["shift"]] for x in fits)
        fits = [x for x in fits if self.misfits[x["shift"]] == fewest]
        ours = question.solve(reservoirs, question.base._replace(**fits[0]))
        if "factor" not in question.held:
            factor = find_factor(find_ratios(included.values, ours.values))
            question = question.holding("factor", factor)
        guess, trials, notes = find_cause(question, ours, self.theirs, fits)

        setting = trials.best
        left = measure(question.solve(reservoirs, setting), included, setting.factor, self.wanted)
        suspects, remarks = self._judge(guess, trials, left)
        notes += [*remarks, *left.notes]
        if left.notes and not left.remainder and not included.listed[:, self.wanted].all():
            notes.append(f"The layers that it does have agree; {_ONLY}")
        if left.remainder and self.asked.held:
            held = [name for name in Setting._fields if name in self.asked.held]
            notes.append(f"These were held as you gave them: {', '.join(held)}.")
        findings: dict[str, list[Any]] = {
            "conventions": self._conventions(setting, ours.currency, left),
            "ties": _describe_ties(trials, self.asked.held),
            "suspects": suspects,
            "totals": left.totals,
            "remainder": left.remainder,
            "notes": notes,
        }
        return _Outcome(setting, not (left.notes or suspects), findings)

    def _judge(
        self, guess: Guess, trials: Trials, left: Differences
    ) -> tuple[list[Suspect], list[str]]:
        """The suspects that are worth naming, the worst first, and a note on them."""
        if not guess.suspects:
            return [], []
        name, count = Counter(x.input for x in guess.suspects).most_common(1)[0]
        if name != "follows_target" and count > max(trials.theirs.listed.any(axis=0).sum() / 2, 2):
            return [], [
                f"Most reservoirs would need another {name}. Check that their figures are in Mm3 "
                "and in money per Mm3, and for the same reservoirs."
            ]
        mended = trials.question.solve(guess.reservoirs, trials.best)
        rest = measure(mended, trials.theirs, trials.best.factor, wanted=False)
        sizes = trials.theirs.sizes.given
        if rest.totals and not np.nansum(sizes % 1):
            return [], ["Their sizes are whole Mm3, which is too coarse to tell; ask for decimals."]
        # A limit may only seem to differ, as under other week numbers, so it must explain more.
        suspects = [
            x
            for x in guess.suspects
            if left.is_halved_in(rest)
            or (x.week is None and left.is_halved_in(rest, x.reservoir))
            or (x.input == "follows_target" and not x.theirs)
        ]
        if not suspects:
            return [], []
        outcome = "the layers would agree"
        if rest.totals:
            outcome = f"{short(rest.totals[0].gwh)} GWh would be left"
        order = {gap.reservoir: rank for rank, gap in enumerate(left.remainder)}
        suspects.sort(key=lambda x: order.get(x.reservoir, -1))
        return suspects, [f"With those inputs, {outcome}."]

    def _conventions(self, setting: Setting, money: str | None, left: Differences) -> list[str]:
        conventions, money = list(self.conventions), money or "our money"
        if setting.shift:
            week = min(self.asked.weeks[setting.shift])
            conventions.append(f"Weeks are off by one: their {week - setting.shift} is our {week}.")
        if setting.factor < 0:
            conventions.append("Values are negative, as costs.")
        if (factor := abs(setting.factor)) != 1:
            conventions.append(f"Values are {factor:.10g} times ours, as in another unit or money.")
        found = setting.start_threshold, setting.end_threshold
        if not left.notes and setting.start_threshold != self.asked.base.start_threshold:
            for unit in {*THRESHOLD_UNITS, 1 / factor} - {1}:
                if np.allclose(found, unit * np.array([15, 10]), rtol=1e-6, atol=0):
                    conventions.append(f"Thresholds are 15 and 10 in a unit {unit:.6g} times ours.")
        units = ("Mm3 in a layer", "Mm3 in a reservoir's sum", f"{money} per Mm3")
        gaps = [
            f"{short(x)} {unit}" for x, unit in zip(left.excused, units, strict=True) if x > 1e-9
        ]
        if gaps:
            conventions.append(f"Figures are rounded, which excuses up to {', '.join(gaps)}.")
        return conventions

    def changes(self) -> dict[str, Any]:
        """The options that the user must set to get this setting, as a command takes them."""
        setting, base = self.outcome.setting, self.asked.base
        names = set(setting.changes_from(base)) - {"shift", "factor"}
        names |= {name for name in LEVEL_COLUMNS if getattr(base, name) is not None}
        if names & set(SEASON_FIELDS) and (base.end_filling, setting.end_filling) != (None, None):
            # A model would otherwise bring its own filling for those weeks.
            names -= set(GOAL_FIELDS)
            names |= set(GOAL_FIELDS[:2] if setting.end_filling is None else GOAL_FIELDS[2:])
        return {name: getattr(setting, name) for name in Setting._fields if name in names}

    def option(self, name: str) -> Any:
        """One keyword of `disaggregate_weeks`."""
        setting = self.outcome.setting
        if name == "seasons":
            return setting.seasons()
        value, shift = getattr(setting, name), setting.shift
        if value is None:
            value = self.asked.levels[shift][LEVEL_COLUMNS.index(name)]
        if np.ndim(value) == 0:
            return value
        weeks, levels = self.asked.weeks[shift], np.array(value).tolist()
        return dict(zip(weeks, levels, strict=True)) if len(set(weeks)) == len(weeks) else levels


def _agree_on(name: str, areas: list[_Area]) -> None:
    """Holds a field at the value, among those found, under which the most areas agree."""
    values = [getattr(area.outcome.setting, name) for area in areas]
    default = getattr(areas[0].asked.base, name)
    if values == [getattr(area.asked.base, name) for area in areas]:
        # Defaults may differ, since a model has its own rule for the values.
        for area, own in zip(areas, values, strict=True):
            area.agreed = area.agreed.holding(name, own)
        return
    tried = {}
    # An area to which the field makes no difference has the default, so that is tried last.
    for value in sorted(dict.fromkeys(values), key=lambda x: x == default):
        tried[value] = [
            area.outcome if own == value else area.search(area.agreed.holding(name, value))
            for area, own in zip(areas, values, strict=True)
        ]
        if all(outcome.ok for outcome in tried[value]):
            break
    best = max(tried, key=lambda x: (sum(outcome.ok for outcome in tried[x]), x == default))
    for area, outcome in zip(areas, tried[best], strict=True):
        area.agreed, area.outcome = area.agreed.holding(name, best), outcome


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
    items = list(dict.fromkeys(item for area in areas for item in area.outcome.findings[name]))
    if name in ("totals", "remainder"):
        return tuple(sorted(items, key=Gap.size, reverse=True))
    merged = []
    for item in items:
        where = [area.name for area in areas if item in area.outcome.findings[name]]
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
        ties.append("other seasons and thresholds, since under three of their weeks deplete")
        skipped |= of_seasons
    for name, own, *others in zip(Setting._fields, best, *matching, strict=True):
        values = [x for x in dict.fromkeys(others) if x not in (own, None) and type(x) is not tuple]
        if isinstance(own, int | float):
            values = [x for x in values if not np.isclose(x, own, rtol=1e-3, atol=0)]
            values = sorted({float(f"{x(values):.4g}") for x in (min, max) if values})
        texts = [f"{x:g}" if isinstance(x, float) else repr(x) for x in values]
        if values and name == "shift":
            ties.append("shifted week numbers, with the seasons shifted too")
        elif values and name not in skipped:
            ties.append(f"{name} {' or '.join(texts)}")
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
