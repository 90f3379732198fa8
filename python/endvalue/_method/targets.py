"""Layer sizes by the target reservoir method, and by equal shares."""

from collections.abc import Sequence

import numpy as np

from endvalue import _native
from endvalue._base.arrays import Floats
from endvalue._inputs.curves import filling_at
from endvalue._method.areas import Area
from endvalue._method.solver import solve_with
from endvalue.options import Options
from endvalue.reservoirs import Reservoirs
from endvalue.seasons import progress_by_week, thresholds_by_week
from endvalue.weeks import YEAR


def target_sizes(
    reservoirs: Reservoirs,
    areas: Sequence[Area],
    weeks: Sequence[int],
    options: Options,
    threads: int | None,
    curves: Sequence[Floats] | None = None,
) -> Floats:
    """[week, reservoir, layer], unsmoothed. `curves` are the areas' own, if already at hand."""
    taper, goal = np.zeros((2, len(weeks), len(areas)))
    for column, area in enumerate(areas):
        calendar = progress_by_week(area.seasons)
        progress = [calendar[week % YEAR] for week in weeks]
        if any(progress):
            taper[:, column] = progress
            own = None if curves is None else curves[column]
            goal[:, column] = _end_of_depletion(area, weeks, progress, options, own)
    regulation = reservoirs.degree_of_regulation(computed=options["regulation"] == "computed")
    figures = reservoirs.energy_equivalent, regulation
    return solve_with(
        _native.layer_sizes, reservoirs, areas, weeks, figures, (taper, goal), threads
    )


def equal_sizes(
    reservoirs: Reservoirs,
    areas: Sequence[Area],
    weeks: Sequence[int],
    options: Options,
    threads: int | None,
    curves: Sequence[Floats] | None = None,
) -> Floats:
    """[week, reservoir, layer], each the same share of its reservoir's range."""
    # That is what the solver gives an area without energy.
    energy, regulation = np.zeros(len(reservoirs)), np.ones(len(reservoirs))
    taper = np.zeros((len(weeks), len(areas)))
    figures = energy, regulation
    return solve_with(
        _native.layer_sizes, reservoirs, areas, weeks, figures, (taper, taper), threads
    )


def _end_of_depletion(
    area: Area, weeks: Sequence[int], progress: list[float], options: Options, own: Floats | None
) -> Floats:
    """The filling that each depletion week aims for; other weeks get an unused number."""
    calendar = thresholds_by_week(area.seasons)
    thresholds = np.array([calendar[week % YEAR] for week in weeks])
    at_end = options["depletion_curve"] == "end"
    if own is not None and not at_end:
        return filling_at(own, thresholds)
    # Only curves in use are checked, so filling weeks stay out.
    used = [position for position, share in enumerate(progress) if share]
    sources = [area.seasons.closing_week(weeks[i]) if at_end else weeks[i] for i in used]
    filling = np.zeros(len(weeks))
    filling[used] = filling_at(area.take(used).curves(sources), thresholds[used])
    return filling
