"""Runs the fast path and the reference on the same input."""

import itertools
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias, Unpack, cast

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.files import FilePath
from endvalue._inputs.by_area import lacks_area, levels_for
from endvalue._method.diagnostics import warn_of_repairs
from endvalue._method.run import Run
from endvalue._method.sources import AreaSource, AreaWaterValues, covered_weeks, sources_in_use
from endvalue.errors import EndValueWarning, InputError
from endvalue.options import Options
from endvalue.readers import identify, read_reservoirs, read_water_values
from endvalue.reservoirs import Reservoirs
from endvalue.result import WeeklyEndValues
from endvalue.verification.bridge import ReferenceArea
from endvalue.verification.case import Case, Findings
from endvalue.verification.report import Verification
from endvalue.water_values import AXES
from endvalue.weeks import YEAR, Week, to_weeks

# Enough weeks at a time to exercise the batch path, few enough to hold any study.
_WEEKS_PER_PART = 52
_TOLERANCE = 1e-9

Step: TypeAlias = tuple[Run, int]
"""A choice of levels, and a week's position."""


def verify(
    reservoirs: Reservoirs | FilePath,
    water_values: AreaWaterValues | FilePath,
    weeks: Week | Iterable[Week] | None = None,
    *,
    unit: str | Mapping[str, str | None] | None = None,
    tolerance: float = _TOLERANCE,
    progress: Callable[[Sequence[Any]], Iterable[Any]] = iter,
    **options: Unpack[Options],
) -> Verification:
    """Compare `disaggregate_weeks` with `endvalue.reference`, and measure the four rules.

    Args:
        reservoirs: `Reservoirs`, or a path to read with the default options.
        water_values: As for `disaggregate`, or a path to read in `unit`. The reference reads a
            VVERD file with its own reader, so a path checks our parser too.
        weeks: Whole or fractional. By default the first 52 that the water values cover.
        unit: Of water values that are given as a path, such as "EUR/MWh"; or one by area.
        tolerance: The largest deviation that passes, as a share of the reservoir's volume or
            largest value, or of the area's energy.
        progress: Wraps the list of steps and yields each in turn, as `tqdm` does.
        options: As for `disaggregate`, except that every level is checked where none is chosen,
            by a level or by `recent`.

    Returns:
        A report that is true if every check holds. A mismatch raises nothing.

    Raises:
        InputError: Input that `disaggregate_weeks` refuses, or a `progress` that drops steps.
    """
    from_file = isinstance(water_values, str | os.PathLike)
    reservoirs, water_values = read_inputs(reservoirs, water_values, unit)
    if weeks is None:
        weeks = default_weeks(covered_weeks(reservoirs, water_values))
    return cross_check(
        reservoirs, water_values, weeks, options, progress, tolerance, from_file=from_file
    )


def read_inputs(
    reservoirs: Reservoirs | FilePath,
    water_values: AreaWaterValues | FilePath,
    unit: str | Mapping[str, str | None] | None,
) -> tuple[Reservoirs, AreaWaterValues]:
    """Reads those that are given as paths."""
    if isinstance(reservoirs, str | os.PathLike):
        reservoirs = read_reservoirs(reservoirs)
    if isinstance(water_values, str | os.PathLike):
        water_values = read_water_values(water_values, unit)
    elif unit is not None:
        raise InputError(
            "unit is for water values given as a path; curves and models carry their own"
        )
    return reservoirs, water_values


def default_weeks(covered: Sequence[int]) -> Sequence[int]:
    """The first year of those that have input, without week 0."""
    return covered[1 if 0 in covered else 0 :][:YEAR]


def cross_check(
    reservoirs: Reservoirs,
    water_values: AreaWaterValues,
    weeks: Week | Iterable[Week],
    options: Options,
    progress: Callable[[Sequence[Any]], Iterable[Any]],
    tolerance: float = _TOLERANCE,
    *,
    from_file: bool,
) -> Verification:
    """As `verify`. `from_file` says that the curves are as in their files, so can be read again."""
    if not 0 < tolerance < 1:
        raise InputError(f"tolerance is {tolerance!r}; expected a share between 0 and 1")
    sources = sources_in_use(reservoirs, water_values)
    chosen = to_weeks(weeks, options.get("first_year"))
    runs = [
        Run(reservoirs, water_values, chosen, variant)
        for variant in _level_choices(sources, chosen, options)
    ]
    _warn_of_input(runs, water_values)
    references = [
        ReferenceArea(
            members,
            area,
            runs[0].options,
            reread=from_file and _is_vverd(area.water_values.source),
        )
        for members, area in zip(runs[0].included.by_area, runs[0].areas, strict=True)
    ]
    findings = Findings(tolerance)
    steps = [(run, position) for run in runs for position in range(len(run.weeks))]
    for run, position in _follow_progress(steps, progress):
        offset = position % _WEEKS_PER_PART
        if not offset:
            part = slice(position, position + _WEEKS_PER_PART)
            batch = WeeklyEndValues(**run.solve(part)._asdict())
            reordered = _reordered_sizes(run, water_values, part)
        # Taken once, since each indexing makes a result that derives its values anew.
        end = batch[offset]
        for area, ref in zip(run.areas, references, strict=True):
            case = Case(end, run.weeks[position], area.take([position]), ref, findings)
            case.check(reordered[offset])
    warn_of_repairs([area for run in runs for area in run.areas])
    return findings.report(chosen, runs[0].options["method"])


def _warn_of_input(runs: Sequence[Run], water_values: AreaWaterValues) -> None:
    """Give each warning once, by seeing all choices of levels as one batch."""
    first = runs[0]
    levels: dict[str, dict[str, Floats]] = {f"{axis}_level": {} for axis in AXES}
    for index, area in enumerate(first.areas):
        table = np.vstack([run.areas[index].level_table(len(run.weeks)) for run in runs])
        for by_area, column in zip(levels.values(), table.T, strict=True):
            by_area[area.name] = column
    options = cast(Options, {**first.options, **levels})
    whole = Run(first.reservoirs, water_values, first.weeks * len(runs), options)
    # Levels that are given leave `recent` unread, so its doubts come from the first run.
    pairs = zip(whole.areas, first.areas, strict=True)
    whole.areas = [area._replace(doubts=own.doubts) for area, own in pairs]
    whole.warn_of_input()


def _follow_progress(
    steps: Sequence[Step], progress: Callable[[Sequence[Any]], Iterable[Any]]
) -> Iterator[Step]:
    """The steps, as `progress` counts them. One that it drops must not pass for checked."""
    for done, (step, given) in enumerate(itertools.zip_longest(steps, progress(list(steps)))):
        if given is not step:
            raise InputError(
                f"progress passed on {done} of the {len(steps)} steps as it got them; it must "
                "yield each in turn, as tqdm does. To check fewer, choose them with weeks="
            )
        yield step


def _is_vverd(source: str) -> bool:
    return Path(source).is_file() and identify(source) == "vverd"


def open_levels(
    sources: Mapping[str, AreaSource], weeks: Sequence[float], options: Options
) -> tuple[dict[str, dict[str, Any]], dict[str, dict[str, int]]]:
    """By option and area: the level that is given, and the number of levels where none is."""
    given: dict[str, dict[str, Any]] = {}
    counts: dict[str, dict[str, int]] = {}
    recent = options.get("recent")
    is_given = bool(recent) if isinstance(recent, Mapping) else recent is not None
    with_models = [name for name, source in sources.items() if source.takes_recent]
    for axis in AXES:
        option = f"{axis}_level"
        chosen, own = options.get(option), given.setdefault(option, {})
        for name, source in sources.items():
            own[name] = None
            if not (with_models and lacks_area(name, chosen, sources)):
                own[name] = levels_for(name, chosen, weeks, options.get("first_year"), option)
            has_recent = name in with_models and is_given and not lacks_area(name, recent, sources)
            if own[name] is None and not has_recent:
                counts.setdefault(option, {})[name] = source.level_count(axis)
    return given, counts


def _level_choices(
    sources: Mapping[str, AreaSource], weeks: Sequence[float], options: Options
) -> Iterator[Options]:
    """The options once for each combination of the levels that the user left open."""
    given, counts = open_levels(sources, weeks, options)
    choices = {
        option: [
            given[option] | {name: min(level, count - 1) for name, count in by_area.items()}
            for level in range(max(by_area.values()))
        ]
        for option, by_area in counts.items()
    }
    for levels in itertools.product(*choices.values()):
        yield cast(Options, {**options, **dict(zip(choices, levels, strict=True))})


def _reordered_sizes(run: Run, water_values: AreaWaterValues, part: slice) -> Floats:
    """The sizes from the reservoirs in reverse, which swaps every pair, in the first order."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EndValueWarning)
        backwards = run.reservoirs._subset(np.arange(len(run.reservoirs))[::-1])
        sizes = Run(backwards, water_values, run.weeks, run.options).solve(part).sizes
    return sizes[:, ::-1]
