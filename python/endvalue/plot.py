"""Pictures of end values. Each function draws on Matplotlib axes, new or given, and returns them.

The reservoirs with the most energy are coloured and named, and the rest are grey, so that a picture
stays legible with a hundred of them. `highlight` is their number, or a list of names.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.extras import require
from endvalue._method.smoothing import transition_near
from endvalue.errors import InputError, listing
from endvalue.result import EndValues, WeeklyEndValues

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["marginal_values", "target_filling", "targets_through_year"]

Highlight: TypeAlias = int | Sequence[str]

# Matplotlib's default colours without its grey.
_COLOURS = ("C0", "C1", "C2", "C3", "C4", "C5", "C6", "C8", "C9")


def target_filling(
    end: EndValues, ax: Axes | None = None, *, area: str | None = None, highlight: Highlight = 7
) -> Axes:
    """Each reservoir's target filling against its area's filling, in one week."""
    index, rows = _area(end, EndValues, area)
    ax = _axes(ax)
    points = len(end.curves[index])
    filling = np.linspace(0, 100, points)
    lines = {i: (filling, 100 * end.targets[i, :points] / end.max_volume[i]) for i in rows}
    ax.plot([0, 100], [0, 100], color="0.3", linestyle=":", linewidth=1)
    _draw(ax, end, lines, highlight)
    ax.set(xlim=(0, 100), ylim=(-2, 102), title=_title(end, index, f"targets in week {end.week}"))
    ax.set(xlabel="Area's filling (% of usable energy)", ylabel="Target (% of maximum volume)")
    return ax


def marginal_values(
    end: EndValues,
    ax: Axes | None = None,
    *,
    area: str | None = None,
    highlight: Highlight = 7,
    relative: bool = False,
) -> Axes:
    """Each reservoir's marginal value against its volume, in Mm³ or `relative` to its maximum."""
    index, rows = _area(end, EndValues, area)
    ax = _axes(ax)
    sizes, values = end.segments()
    lines = {}
    for i in rows:
        used = sizes[i] > 0
        edges = np.concatenate([[0], sizes[i, used].cumsum()])
        edges *= 100 / end.max_volume[i] if relative else 1
        lines[i] = edges.repeat(2)[1:-1], values[i, used].repeat(2)
    _draw(ax, end, lines, highlight)
    ax.set(xlabel="Volume (% of maximum)" if relative else "Volume (Mm³)")
    ax.set(ylabel="Marginal value (money per Mm³)")
    ax.set(title=_title(end, index, f"marginal values in week {end.week}"))
    ax.yaxis.set_major_formatter(require("matplotlib.ticker", "plot").EngFormatter())
    return ax


def targets_through_year(
    weeks: WeeklyEndValues,
    ax: Axes | None = None,
    *,
    filling: float = 0.8,
    area: str | None = None,
    highlight: Highlight = 7,
) -> Axes:
    """Targets week by week at one `filling` (0 to 1) of the area, over its seasons and windows."""
    index, rows = _area(weeks, WeeklyEndValues, area)
    if not 0 <= filling <= 1:
        raise InputError(f"filling is {filling!r}; expected a share from 0 to 1")
    ax = _axes(ax)
    numbers, order = np.unique(weeks.weeks, return_index=True)
    layers = weeks.curves[index].shape[-1] - 1
    filled = np.clip(filling * layers - np.arange(weeks.sizes.shape[-1]), 0, 1)
    targets = (weeks.lower + weeks.sizes @ filled)[order]

    seasons = weeks.seasons[index]
    depleting = [w for w in numbers if seasons.progress(w)]
    blended = [w for w in numbers if transition_near(w, seasons, weeks.smoothing) is not None]
    bands = _shade(ax, depleting, "Depletion", facecolor="#e3edf7")
    bands += _shade(ax, blended, "Smoothing", facecolor="none", edgecolor="#d9b36c", hatch="///")
    lines = {i: (numbers, 100 * targets[:, i] / weeks.max_volume[i]) for i in rows}
    _draw(ax, weeks, lines, highlight, bands)
    ax.set(xlim=(numbers[0] - 0.5, numbers[-1] + 0.5), ylim=(-2, 102))
    ax.set(xlabel="Week", ylabel="Target (% of maximum volume)")
    ax.set(title=_title(weeks, index, f"targets at {100 * filling:g} % filling"))
    return ax


def _axes(ax: Axes | None) -> Axes:
    if ax is None:
        ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    return cast("Axes", ax)


def _area(result: Any, expected: type, area: str | None) -> tuple[int, list[int]]:
    """The area's position, and its reservoirs that have a volume."""
    if not isinstance(result, expected):
        raise InputError(f"this picture needs {expected.__name__}, found {type(result).__name__}")
    reservoirs = cast(EndValues, result).reservoirs.included
    names = reservoirs.area_names
    if area not in names and (area is not None or len(names) > 1):
        raise InputError(f"choose one area to draw with area=, from {listing(names)}")
    index = 0 if area is None else names.index(area)
    rows = np.flatnonzero((reservoirs.area_index == index) & (reservoirs.max_volume > 0))
    return index, rows.tolist()


def _plain(text: str) -> str:
    """Keeps Matplotlib from reading the user's text as mathematics."""
    return text.replace("$", r"\$")


def _title(result: EndValues | WeeklyEndValues, index: int, subject: str) -> str:
    area = result.reservoirs.included.area_names[index]
    return f"{_plain(area)}: {subject}" if area else subject.capitalize()


def _shade(ax: Axes, weeks: Sequence[int], label: str, **style: Any) -> list[tuple[Any, str]]:
    runs = np.split(np.array(weeks), np.flatnonzero(np.diff(weeks) > 1) + 1) if weeks else []
    spans = [ax.axvspan(run[0] - 0.5, run[-1] + 0.5, linewidth=0, **style) for run in runs]
    return [(span, label) for span in spans[:1]]


def _draw(
    ax: Axes,
    result: EndValues | WeeklyEndValues,
    lines: dict[int, tuple[Any, Floats]],
    highlight: Highlight,
    bands: Sequence[tuple[Any, str]] = (),
) -> None:
    if isinstance(highlight, int):
        energy = result.max_volume * result.energy_equivalent
        named = sorted(lines, key=lambda i: -energy[i])[: max(highlight, 0)]
    else:
        by_name = {result.names[i]: i for i in lines}
        wanted = [highlight] if isinstance(highlight, str) else highlight
        if unknown := [name for name in wanted if name not in by_name]:
            raise InputError(f"cannot highlight {listing(unknown)}: not among this area's layers")
        named = [by_name[name] for name in wanted]
    others = [i for i in lines if i not in named]
    grey = [ax.plot(*lines[i], color="0.55", linewidth=0.6, alpha=0.5)[0] for i in others]
    entries: list[tuple[Any, str]] = []
    for rank, i in enumerate(named):
        name = result.names[i] if len(result.names[i]) <= 24 else result.names[i][:23] + "…"
        (line,) = ax.plot(*lines[i], color=_COLOURS[rank % len(_COLOURS)], linewidth=2)
        entries.append((line, _plain(name)))
    entries += [(line, f"{len(grey)} more") for line in grey[:1]]
    entries += bands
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
