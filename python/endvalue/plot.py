"""Pictures of end values. Each function draws on Matplotlib axes, new or given, and returns them.

The reservoirs with the most energy are coloured and named, and the rest are grey, so that a picture
stays legible with a hundred of them. Layers from a table that holds no maximum volumes are drawn
against the top of the layers, and the axis says so.
"""

from __future__ import annotations

import numbers
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np

from endvalue._base.arrays import Floats, to_floats
from endvalue._base.extras import axes_or_new, require
from endvalue._base.html import without_controls
from endvalue._base.labels import labelled
from endvalue._base.names import NameIndex, matching_names
from endvalue._base.units import currency
from endvalue._method.blending import transition_near
from endvalue.errors import InputError, listing
from endvalue.result import EndValues, WeeklyEndValues
from endvalue.seasons import Seasons
from endvalue.weeks import YEAR, to_weeks

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

__all__ = ["marginal_values", "target_filling", "targets_through_year"]

Highlight: TypeAlias = int | Sequence[str]
_Result: TypeAlias = EndValues | WeeklyEndValues
_LegendEntry: TypeAlias = tuple[Any, str]

# Matplotlib's default colours without its grey.
_COLOURS = ("C0", "C1", "C2", "C3", "C4", "C5", "C6", "C8", "C9")
_LINE_STYLES = ("-", "-.", ":")
_LONGEST_NAME = 24

# Round figures for an area that is fed by melting snow. They serve the picture alone.
_BEFORE_DEPLETION, _AFTER_DEPLETION = 0.85, 0.3


def target_filling(
    end: EndValues, ax: Axes | None = None, *, area: str | None = None, highlight: Highlight = 7
) -> Axes:
    """Draw each reservoir's target filling against its area's filling, in one week.

    Args:
        end: One week's result.
        ax: The axes to draw on; by default those of a new figure.
        area: The area to draw. Needed if the result has several.
        highlight: The names of the reservoirs to colour and name, or how many of the largest.

    Returns:
        The axes.

    Raises:
        InputError: For an unknown area or reservoir, or a batch of weeks.
        MissingExtraError: Without Matplotlib.
    """
    index, rows = _find_area(end, EndValues, area)
    named = _choose_named(end, rows, highlight)
    points = end._figures.layer_counts[index] + 1
    filling = np.linspace(0, 100, points)
    lines = {row: (filling, 100 * end.targets[row, :points] / end.max_volume[row]) for row in rows}

    ax = axes_or_new(ax)
    ax.plot([0, 100], [0, 100], color="0.3", linestyle=":", linewidth=1)
    _add_legend(ax, _draw_reservoirs(ax, end, lines, named))
    ax.set(xlim=(0, 100), ylim=(-2, 102))
    ax.set(xlabel="Area's filling (% of usable energy)", ylabel=f"Target (% of {_name_full(end)})")
    _set_title(ax, end, index, f"targets in week {end.week:.6g}")
    return ax


def marginal_values(
    end: EndValues,
    ax: Axes | None = None,
    *,
    area: str | None = None,
    highlight: Highlight = 7,
    relative: bool = False,
) -> Axes:
    """Draw each reservoir's marginal value, in its currency per Mm³, against its volume.

    Args:
        end, ax, area, highlight: As for `target_filling`, which also lists the errors.
        relative: Give volumes in per cent of each reservoir's maximum, and not in Mm³.

    Returns:
        The axes.
    """
    index, rows = _find_area(end, EndValues, area)
    named = _choose_named(end, rows, highlight)
    if end.curves:
        sizes, values = end.segments()
        bottoms = np.zeros(len(sizes))
    else:
        # A bare table does not tell what water outside its layers is worth.
        sizes, values, bottoms = end.sizes, end.values, end.lower
    lines = {}
    for row in rows:
        used = sizes[row] > 0
        edges = np.concatenate([[bottoms[row]], sizes[row, used]]).cumsum()
        if relative:
            edges *= 100 / end.max_volume[row]
        # Each step has a start and an end at the same height.
        lines[row] = edges.repeat(2)[1:-1], values[row, used].repeat(2)

    ax = axes_or_new(ax)
    _add_legend(ax, _draw_reservoirs(ax, end, lines, named))
    ax.set(xlabel=f"Volume (% of {_name_full(end)})" if relative else "Volume (Mm³)")
    ax.set(ylabel=f"Marginal value ({_escape(_name_money(end, index))} per Mm³)")
    ax.yaxis.set_major_formatter(require("matplotlib.ticker", "plot").EngFormatter())
    _set_title(ax, end, index, f"marginal values in week {end.week:.6g}")
    return ax


def targets_through_year(
    weeks: WeeklyEndValues,
    ax: Axes | None = None,
    *,
    filling: ArrayLike | Mapping[Any, float] | None = None,
    area: str | None = None,
    highlight: Highlight = 7,
) -> Axes:
    """Draw the targets week by week while the area follows a path of fillings.

    Depletion and the smoothing windows are shaded.

    Args:
        weeks: A batch, in which each week occurs at one level.
        filling: The area's share of its usable energy, 0 to 1: one number for all weeks, one for
            each of `weeks.weeks`, or points as a mapping or Series by week. Points are joined by
            straight lines, and repeat every year if none lies past week 52. The default falls
            from 0.85 when depletion starts to 0.3, or the seasons' `end_filling`, when it ends.
        ax, area, highlight: As for `target_filling`.

    Returns:
        The axes.

    Raises:
        InputError: As `target_filling`, and for a filling outside 0 to 1 or points that do not
            cover the weeks.
    """
    index, rows = _find_area(weeks, WeeklyEndValues, area)
    if weeks.mixes_levels:
        raise InputError(
            "a week occurs at different levels in this batch; draw one level at a time"
        )
    named = _choose_named(weeks, rows, highlight)
    seasons = weeks.seasons[index] if weeks.seasons else Seasons()
    times, order = np.unique(weeks.weeks, return_index=True)
    path = _filling_path(filling, weeks.weeks, seasons)[order]
    layers = weeks._figures.layer_counts[index]
    filled = np.clip(path[:, None] * layers - np.arange(weeks.sizes.shape[-1]), 0, 1)
    lines = {}
    for row in rows:
        volumes = weeks.lower[order, row] + (weeks.sizes[order, row] * filled).sum(axis=1)
        lines[row] = times, 100 * volumes / weeks.max_volume[row]

    ax = axes_or_new(ax)
    entries = _draw_reservoirs(ax, weeks, lines, named)
    if np.ptp(path):
        (line,) = ax.plot(times, 100 * path, color="black", linestyle="--", linewidth=1.8)
        entries.append((line, "Area's filling"))
        _set_title(ax, weeks, index, "targets through the year")
    else:
        _set_title(ax, weeks, index, f"targets at {100 * path[0]:.4g} % filling")
    if weeks.seasons:
        entries += _shade_seasons(ax, times, seasons, weeks.smoothing_by_area[index])
    _add_legend(ax, entries)
    ax.set(xlim=(times[0] - 0.5, times[-1] + 0.5), ylim=(-2, 102))
    ax.set(xlabel="Week", ylabel=f"Target (% of {_name_full(weeks)})")
    return ax


def _find_area(result: Any, expected: type[_Result], area: str | None) -> tuple[int, list[int]]:
    """The area's position, and its reservoirs that have a volume."""
    if not isinstance(result, expected):
        raise InputError(f"this picture needs {expected.__name__}, found {type(result).__name__}")
    reservoirs = result.reservoirs.included
    names = reservoirs.area_names
    matches = names if area is None else matching_names(area, names)
    if len(matches) != 1:
        raise InputError(f"choose one area to draw with area=, from {listing(names)}")
    index = names.index(matches[0])
    rows = np.flatnonzero((reservoirs.area_index == index) & (reservoirs.max_volume > 0))
    return index, rows.tolist()


def _name_full(result: _Result) -> str:
    """What `max_volume` stands for: a bare table holds no physical volumes."""
    return "the layers' top" if result.lacks else "maximum volume"


def _name_money(end: EndValues, index: int) -> str:
    unit = end.units[index] if end.units else None
    return (currency(unit) if unit else None) or "money"


def _choose_named(result: _Result, rows: list[int], highlight: Highlight) -> list[int]:
    if isinstance(highlight, numbers.Integral):
        if not result.lacks:
            energy = result.max_volume * result.energy_equivalent
        else:
            # Within an area, the top value of a reservoir is in proportion to its equivalent.
            top_values = np.atleast_2d(np.abs(result.values).max(axis=-1)).max(axis=0)
            energy = result.max_volume * top_values
        return sorted(rows, key=lambda row: -energy[row])[: max(int(highlight), 0)]
    index = NameIndex([result.names[row] for row in rows], [result.areas[row] for row in rows])
    wanted = [highlight] if isinstance(highlight, str) else cast(Sequence[str], highlight)
    if unknown := [name for name in wanted if not index.find(str(name))]:
        raise InputError(f"cannot highlight {listing(unknown)}: not among this area's layers")
    named = [rows[match] for name in wanted for match in index.find(str(name))]
    return list(dict.fromkeys(named))


def _escape(text: str) -> str:
    """Keeps Matplotlib from reading the user's text as mathematics, and an SVG well-formed."""
    return without_controls(text).replace("$", r"\$")


def _set_title(ax: Axes, result: _Result, index: int, subject: str) -> None:
    area = result.reservoirs.included.area_names[index]
    ax.set_title(f"{_escape(area)}: {subject}" if area else subject.capitalize())


def _draw_reservoirs(
    ax: Axes, result: _Result, lines: dict[int, tuple[Any, Floats]], named: list[int]
) -> list[_LegendEntry]:
    # A line through a single week would not show.
    marker = "o" if all(len(x) == 1 for x, _ in lines.values()) else None
    others = [row for row in lines if row not in named]
    # Many grey lines are drawn fainter, so that they stay in the background.
    alpha = 0.5 if len(others) < 30 else 0.3
    grey = [
        ax.plot(*lines[row], color="0.5", linewidth=0.6, alpha=alpha, marker=marker)[0]
        for row in others
    ]
    entries = []
    for rank, row in enumerate(named):
        name = result.names[row]
        if len(name) > _LONGEST_NAME:
            name = name[: _LONGEST_NAME - 1] + "…"
        turn, colour = divmod(rank, len(_COLOURS))
        style = _LINE_STYLES[turn % len(_LINE_STYLES)]
        (line,) = ax.plot(
            *lines[row], color=_COLOURS[colour], linestyle=style, linewidth=2, marker=marker
        )
        entries.append((line, _escape(name)))
    if grey:
        entries.append((grey[0], f"{len(grey)} more" if named else f"{len(grey)} reservoirs"))
    return entries


def _shade_seasons(ax: Axes, times: Floats, seasons: Seasons, smoothing: int) -> list[_LegendEntry]:
    weeks = range(round(times[0]), round(times[-1]) + 1)
    depleting = [week for week in weeks if seasons.progress(week)]
    blended = [week for week in weeks if transition_near(week, seasons, smoothing) is not None]
    entries = _shade_weeks(ax, depleting, "Depletion", facecolor="#e3edf7")
    return entries + _shade_weeks(ax, blended, "Smoothing", facecolor="#f0c674", alpha=0.3)


def _shade_weeks(ax: Axes, weeks: list[int], label: str, **style: Any) -> list[_LegendEntry]:
    if not weeks:
        return []
    runs = np.split(np.array(weeks), np.flatnonzero(np.diff(weeks) > 1) + 1)
    spans = [ax.axvspan(run[0] - 0.5, run[-1] + 0.5, linewidth=0, **style) for run in runs]
    return [(spans[0], label)]


def _add_legend(ax: Axes, entries: list[_LegendEntry]) -> None:
    ax.legend(
        [handle for handle, _ in entries],
        [label for _, label in entries],
        loc="upper center",
        bbox_to_anchor=(0.5, -0.16),
        ncols=3,
        fontsize="small",
        frameon=False,
    )
    ax.spines[["top", "right"]].set_visible(False)


def _filling_path(given: Any, weeks: Sequence[float], seasons: Seasons) -> Floats:
    """[week] from 0 to 1; `plot.targets_through_year` says what may be `given`."""
    if given is None:
        lowest = _AFTER_DEPLETION if seasons.end_filling is None else seasons.end_filling
        highest = max(_BEFORE_DEPLETION, lowest)
        given = {seasons.depletion_start: highest, seasons.depletion_end: lowest}
    given = labelled(given)
    if isinstance(given, Mapping):
        return _join_points(given, weeks)
    shares = _to_shares(given)
    if shares.shape not in ((), (len(weeks),)):
        raise InputError(
            f"filling has shape {shares.shape}; give one share, one for each of the {len(weeks)} "
            "weeks, or a mapping by week"
        )
    return np.broadcast_to(shares, len(weeks))


def _join_points(points: Mapping[Any, Any], weeks: Sequence[float]) -> Floats:
    times, shares = np.array(to_weeks(list(points))), _to_shares(list(points.values()))
    if shares.shape != times.shape:
        raise InputError("filling must have one share for each of its weeks")
    if times.max() <= YEAR:
        return np.interp(weeks, times, shares, period=YEAR)
    if min(weeks) < times.min() or max(weeks) > times.max():
        raise InputError(
            f"the fillings cover weeks {times.min():g} to {times.max():g}, but the picture needs "
            f"{min(weeks):g} to {max(weeks):g}; only points within weeks 1 to {YEAR} repeat"
        )
    order = times.argsort()
    return np.interp(weeks, times[order], shares[order])


def _to_shares(given: Any) -> Floats:
    shares = to_floats(given, "filling")
    outside = shares[~((shares >= 0) & (shares <= 1))]
    if outside.size:
        raise InputError(f"filling is {outside[0]:g}; expected a share from 0 to 1")
    return shares
