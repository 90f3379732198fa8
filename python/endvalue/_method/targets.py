"""Layer sizes by the target reservoir method, and by equal shares."""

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
    """Layers between target volumes of equal damping; see docs/explanation/method.md."""
    shape = len(request.weeks), len(request.areas)
    taper, goal_filling = np.zeros(shape), np.zeros(shape)
    for index, area in enumerate(request.areas):
        by_week, _ = _through_year(area.seasons)
        progress = [by_week[row_of(week)] for week in request.weeks]
        if any(progress):
            taper[:, index] = progress
            goal_filling[:, index] = _goal_filling(request, index)
    computed = request.options["regulation"] == "computed"
    regulation = request.reservoirs.degree_of_regulation(computed=computed)
    system = request.system()
    sizes = system.empty_sizes()
    _native.layer_sizes(
        system, sizes, regulation=regulation, taper=taper, goal_filling=goal_filling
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


@lru_cache
def _through_year(seasons: Seasons) -> tuple[list[float], list[float]]:
    """The progress of depletion and the threshold, in each week of the year."""
    return list(map(seasons.progress, WEEKS_OF_YEAR)), list(map(seasons.threshold, WEEKS_OF_YEAR))


def _goal_filling(request: Request, index: int) -> Floats | list[float] | float:
    """The filling that one area aims for in each week of depletion; other weeks' go unused."""
    area, weeks = request.areas[index], request.weeks
    if area.seasons.end_filling is not None:
        return area.seasons.end_filling
    _, by_week = _through_year(area.seasons)
    thresholds = [by_week[row_of(week)] for week in weeks]
    if request.curves is not None and request.options["depletion_curve"] == "week":
        return _native.filling_at(request.curves[index], thresholds)
    # Only curves in use are checked, so filling weeks stay out.
    sources = {n: goal_week(week, area, request.options) for n, week in enumerate(weeks)}
    used = {position: source for position, source in sources.items() if source is not None}
    curves = area.take(list(used)).curves(list(used.values()))
    filling = np.zeros(len(weeks))
    filling[list(used)] = _native.filling_at(curves, [thresholds[n] for n in used])
    return filling
