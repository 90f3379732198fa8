"""`endvalue plot`: draws targets and marginal values."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from endvalue._base.extras import require
from endvalue._base.files import atomic_path
from endvalue._base.names import NameIndex, split_names, suggest
from endvalue.cli.console import before_writing, progress_bar, tell
from endvalue.cli.parameters import Strict
from endvalue.cli.results import Results, Saved
from endvalue.cli.study import Study
from endvalue.disaggregation import disaggregate_weeks
from endvalue.errors import InputError, listing
from endvalue.plot import Highlight, marginal_values, target_filling, targets_through_year
from endvalue.result import EndValues, WeeklyEndValues
from endvalue.weeks import Weeks, year_around

_KINDS = ("filling", "marginal", "year")
_FORMATS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_MOST_AREAS = 30
_NAMED_BY_DEFAULT = 7


def plot(
    results: Results,
    output: Annotated[Path, Option("--output", "-o", help=".png, .svg or .pdf.")],
    kind: Annotated[
        str, Option(metavar="all|filling|marginal|year", help="The pictures to draw.")
    ] = "all",
    filling: Annotated[
        str | None,
        Option(
            metavar="SHARE|WEEK=SHARE,...",
            help="The area's filling in the year picture, 0 to 1: 0.8, or a path such as "
            "18=0.2,40=0.9. Default: a seasonal path.",
        ),
    ] = None,
    highlight: Annotated[
        list[str] | None,
        Option(metavar="NAME|COUNT", help="Reservoirs to colour. Default: the 7 largest."),
    ] = None,
    relative: Annotated[
        bool, Option(help="Draw marginal values against per cent of each reservoir.")
    ] = False,
    strict: Strict = False,
) -> None:
    """Draw targets and marginal values, in a row for each area.

    Example:
      endvalue plot --config study/study.toml --week 30 --area Fjell \\
          --highlight Storvatn,Midtvatn -o fjell.png

    The pictures:
      filling   Each reservoir's target against the area's filling, in one week.
      marginal  Its marginal value against its volume, in that week.
      year      Its target week by week, while the area follows a path of fillings.

    Given one week, `year` shows the year around it. Given several, it shows those, and the other
    pictures show the first.

    The default path runs straight from 85 % when depletion starts to 30 %, or --end-filling, when
    it ends, and back. It is an illustration, not a forecast. The points of --filling repeat every
    year if none lies past week 52.
    """
    if kind not in ("all", *_KINDS):
        raise InputError(f"--kind is {kind!r}; expected 'all', {listing(_KINDS)}")
    if output.suffix.lower() not in _FORMATS:
        raise InputError(f"{output}: expected a name that ends in {listing(_FORMATS)}")
    kinds = _KINDS if kind == "all" else (kind,)
    path = _parse_filling(filling)
    results.protect_inputs(output)
    figures = require("matplotlib.figure", "plot")
    with results.study.reading.noting():
        if results.layers:
            end, batch = _take_saved(results.read_saved(results.layers), kinds)
        else:
            end, batch = _compute(results.study, kinds)
    end, batch = results.study.part_of(end), results.study.part_of(batch)
    areas = end.reservoirs.included.area_names
    if len(areas) > _MOST_AREAS:
        raise InputError(f"{len(areas)} areas do not fit one picture; choose some with --area")
    highlights = _highlights_by_area(highlight, end)

    before_writing()
    figure = figures.Figure(figsize=(5.2 * len(kinds), 4.8 * len(areas)), layout="constrained")
    grid = figure.subplots(len(areas), len(kinds), squeeze=False)
    # Saving takes about as long as all the drawing, so it gets half of the bar.
    with progress_bar(2 * grid.size, "Drawing") as advance:
        for area, row in zip(areas, grid, strict=True):
            chosen: dict[str, Any] = {"area": area, "highlight": highlights[area]}
            for picture, ax in zip(kinds, row, strict=True):
                if picture == "year":
                    targets_through_year(batch, ax, filling=path, **chosen)
                elif picture == "filling":
                    target_filling(end, ax, **chosen)
                else:
                    marginal_values(end, ax, relative=relative, **chosen)
                advance(1)
        with atomic_path(output) as draft:
            figure.savefig(draft, dpi=110)
        advance(grid.size)
    tell(f"wrote {output}")


def _compute(study: Study, kinds: tuple[str, ...]) -> tuple[EndValues, WeeklyEndValues]:
    """The week to draw, and the weeks of the year picture."""
    asked = Weeks([1]) if kinds == ("year",) and not study.has_weeks else study.weeks()
    weeks = set(asked)
    if len(asked) == 1 and "year" in kinds:
        covered = study.covered_weeks()
        weeks |= {week for week in year_around(asked[0]) if week in covered}
    drawn = Weeks(sorted(weeks)).with_origins(asked.origins)
    drawn.after_week_53 = frozenset(drawn.index(asked[n]) for n in asked.after_week_53)
    batch = disaggregate_weeks(*study.inputs, drawn, **study.options(drawn))
    return batch.at_week(asked[0]), batch


def _take_saved(saved: Saved, kinds: tuple[str, ...]) -> tuple[EndValues, WeeklyEndValues]:
    """The same as `_compute`, as far as the file has those weeks."""
    result = saved.result
    if kinds == ("year",) and not saved.study.has_weeks:
        return result[0], result
    asked = saved.asked_weeks()
    ends = saved.at_weeks(asked)
    first, last = min(asked), max(asked)
    if len(asked) == 1:
        year = year_around(asked[0])
        first, last = min(first, year[0]), year[-1]
    within = [position for position, week in enumerate(result.weeks) if first <= week <= last]
    return ends[0], result[within[0] : within[-1] + 1] if within else result


def _parse_filling(text: str | None) -> float | dict[float, float] | None:
    """One share, or shares by week."""
    if text is None:
        return None
    try:
        if "=" not in text:
            return float(text)
        points = [point.split("=") for point in text.split(",")]
        by_week = {float(week): float(share) for week, share in points}
    except ValueError:
        raise InputError(
            f"--filling is {text!r}; expected a share such as 0.8, or a path such as 18=0.2,40=0.9"
        ) from None
    if len(by_week) < len(points):
        raise InputError(f"--filling is {text!r}; give each week once")
    return by_week


def _highlights_by_area(given: list[str] | None, end: EndValues) -> dict[str, Highlight]:
    """Each area's part of --highlight. "3" is a count, unless a reservoir has that name."""
    areas = end.reservoirs.included.area_names
    if not given:
        return dict.fromkeys(areas, _NAMED_BY_DEFAULT)
    index = NameIndex(end.names, end.areas)
    if len(given) == 1 and given[0].isdecimal() and not index.find(given[0]):
        return dict.fromkeys(areas, int(given[0]))

    named: dict[str, list[str]] = {area: [] for area in areas}
    for name in split_names(given, index):
        rows = index.find(name)
        if not rows:
            hint = suggest(name, end.labels)
            raise InputError(f"--highlight: no reservoir {name!r} has layers here{hint}")
        for row in rows:
            named[end.areas[row]].append(end.names[row])
    return dict(named)
