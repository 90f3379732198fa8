"""Layer sizes by the target reservoir method, and by equal shares."""

import numpy as np

from endvalue import _native
from endvalue._base.arrays import Floats
from endvalue._inputs.curves import filling_at
from endvalue._method.areas import Area
from endvalue._method.solver import Request
from endvalue.options import Options


def target_sizes(request: Request) -> Floats:
    """Layers between target volumes of equal damping; see docs/method.md."""
    taper, goal_filling = np.zeros((2, len(request.weeks), len(request.areas)))
    for index, area in enumerate(request.areas):
        progress = [area.seasons.progress(week) for week in request.weeks]
        depleting = [position for position, share in enumerate(progress) if share]
        if depleting:
            taper[:, index] = progress
            goal_filling[depleting, index] = _goal_filling(request, index, depleting)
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


def goal_week(week: int, area: Area, options: Options) -> int | None:
    """The week in whose curve the depletion threshold is sought; None if it is not sought."""
    seasons = area.seasons
    if options["method"] != "target" or seasons.end_filling is not None:
        return None
    if not seasons.progress(week):
        return None
    return seasons.closing_week(week) if options["depletion_curve"] == "end" else week


def _goal_filling(request: Request, index: int, positions: list[int]) -> Floats | float:
    """The end-of-depletion filling that one area aims for, in these weeks of depletion."""
    area = request.areas[index]
    if area.seasons.end_filling is not None:
        return area.seasons.end_filling
    weeks = [request.weeks[position] for position in positions]
    if request.options["depletion_curve"] == "end":
        curves = area.take(positions).curves([area.seasons.closing_week(week) for week in weeks])
    elif request.curves is None:
        curves = area.take(positions).curves(weeks)
    else:
        curves = request.curves[index].take(positions, axis=0)
    return filling_at(curves, np.array([area.seasons.threshold(week) for week in weeks]))
