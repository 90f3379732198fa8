"""Layer sizes by SINTEF's target reservoir method, and by equal shares.

Equations and steps have their numbers from SINTEF's text; docs/explanation/method.md links to it.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from endvalue import _native
from endvalue._base.arrays import Floats
from endvalue._method.areas import AreaInput
from endvalue._method.solver import Request
from endvalue.options import Options
from endvalue.seasons import Seasons
from endvalue.weeks import WEEKS_OF_YEAR, row_of


def target_sizes(request: Request) -> Floats:
    """Layers between the target reservoirs of evenly spaced energy levels.

    A reservoir has the volume v_max, the degree of regulation r and the energy equivalent e. Its
    target v is set so that all share one damping d, and together hold the area's energy E:

        equation (1), filling:      d = r (v_max − v) / v_max
        equation (2):               Σ e v = E
        equation (3), depletion:    d = r (v_tr − v) / v_max

    Algorithm 1 solves those within the limits. Algorithm 2 first finds the trajectory v_tr.

    We depart from Algorithm 1 in one thing. It never frees a reservoir that it has set to a limit,
    and so can miss the equations under a maximum restriction. We always meet them.
    """
    taper, goal_filling = _plan_depletion(request)
    goal_row = None
    if request.options["depletion_limits"] == "end":
        closing = [x.seasons.closing_week(week) for week in request.weeks for x in request.areas]
        goal_row = request.reservoirs.limit_rows(closing, nearest=True)
    return tapered_sizes(request, taper, goal_filling, goal_row)


def tapered_sizes(
    request: Request, taper: Floats, goal_filling: Floats, goal_row: Sequence[int] | None
) -> Floats:
    """The rest of `target_sizes`, once depletion is planned for each week and area.

    `goal_row` has the row of the limits that each goal obeys. None is the week's own.
    """
    computed = request.options["regulation"] == "computed"
    regulation = request.reservoirs.degree_of_regulation(computed=computed)
    system = request.system()
    sizes = system.empty_sizes()
    # The rest runs in rust/src/solver/target:
    #   Algorithm 1, step 1 sorts the reservoirs.
    #   Algorithm 1, step 2 solves equations (1) and (2).
    #   Algorithm 1, step 3 holds each reservoir within its limits.
    # In depletion it goes on:
    #   Algorithm 2, step 3 spreads `goal_filling` over the reservoirs, by Algorithm 1.
    #   Algorithm 2, step 4 moves each trajectory from full towards that goal, by `taper`.
    #   Algorithm 2, step 5 runs Algorithm 1 again, with equations (3) and (2).
    _native.layer_sizes(
        system,
        sizes,
        regulation=regulation,
        taper=taper,
        goal_filling=goal_filling,
        goal_row=goal_row,
    )
    return sizes


def equal_sizes(request: Request) -> Floats:
    """Layers that are each the same share of their reservoir's range."""
    # That is what the solver gives an area without energy.
    count = len(request.reservoirs)
    system = request.system()._replace(energy_equivalent=np.zeros(count))
    sizes, zeros = system.empty_sizes(), np.zeros((len(request.weeks), len(request.areas)))
    _native.layer_sizes(system, sizes, regulation=np.ones(count), taper=zeros, goal_filling=zeros)
    return sizes


def goal_week(week: int, area: AreaInput, options: Options) -> int | None:
    """The week in whose curve the depletion threshold is sought; None if it is not sought."""
    seasons = area.seasons
    if options["method"] != "target" or seasons.end_filling is not None:
        return None
    if not seasons.progress(week):
        return None
    return seasons.closing_week(week) if options["depletion_curve"] == "end" else week


def _plan_depletion(request: Request) -> tuple[Floats, Floats]:
    """[week, area]: how far the trajectories have tapered, and the filling that they aim for."""
    shape = len(request.weeks), len(request.areas)
    taper, goal_filling = np.zeros(shape), np.zeros(shape)
    rows = [row_of(week) for week in request.weeks]
    for index, area in enumerate(request.areas):
        progress, thresholds = _through_year(area.seasons)
        if any(tapered := [progress[row] for row in rows]):
            taper[:, index] = tapered
            # Algorithm 2, step 1: the end-of-depletion water value of each week.
            goal_filling[:, index] = _goal_filling(request, index, [thresholds[x] for x in rows])
    return taper, goal_filling


@lru_cache
def _through_year(seasons: Seasons) -> tuple[list[float], list[float]]:
    """The progress of depletion and the threshold, in each week of the year."""
    return list(map(seasons.progress, WEEKS_OF_YEAR)), list(map(seasons.threshold, WEEKS_OF_YEAR))


def _goal_filling(
    request: Request, index: int, thresholds: list[float]
) -> Floats | list[float] | float:
    """Algorithm 2, step 2: one area's end-of-depletion energy, as a filling, for each week.

    Those of the filling season go unused.
    """
    area, weeks = request.areas[index], request.weeks
    if area.seasons.end_filling is not None:
        return area.seasons.end_filling
    filling_at = (
        _first_point if request.options["depletion_search"] == "step" else _native.filling_at
    )
    if request.curves is not None and request.options["depletion_curve"] == "week":
        return filling_at(request.curves[index], thresholds)
    # Only curves in use are checked, so filling weeks stay out.
    sources = {n: goal_week(week, area, request.options) for n, week in enumerate(weeks)}
    used = {position: source for position, source in sources.items() if source is not None}
    curves = area.take(list(used)).curves(list(used.values()))
    filling = np.zeros(len(weeks))
    filling[list(used)] = filling_at(curves, [thresholds[n] for n in used])
    return filling


def _first_point(curves: Floats, thresholds: Sequence[float]) -> Floats:
    """The filling of each falling curve's first point at or below its threshold, or else 1."""
    # A point on the threshold may lie a rounding error above it, which must not cost a whole step.
    limits = np.array(thresholds)[:, None]
    points_above = (curves[:, :-1] > limits + 1e-12 * np.abs(limits)).sum(axis=1)
    filling: Floats = points_above / (curves.shape[1] - 1)
    return filling
