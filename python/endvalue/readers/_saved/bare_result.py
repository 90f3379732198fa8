"""A result from a bare table: rows of layers, with no record of what they were made from."""

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue._base.names import NameIndex
from endvalue._base.units import unit_factor
from endvalue.errors import FileFormatError, InputError, InputWarning, listing, warn
from endvalue.readers._saved import table_rules
from endvalue.readers._saved.layer_grid import LayerGrid
from endvalue.readers._saved.table_rules import ROUNDING, refuse_any
from endvalue.reservoirs import Reservoirs
from endvalue.result import WeeklyEndValues

_OTHER_RESERVOIRS = "the table is cut off or edited, or was made from other reservoirs or limits"


def build_result(
    grid: LayerGrid, reservoirs: Reservoirs | None, unit: str | None, partial: bool, custom: bool
) -> WeeklyEndValues:
    """See `read_layers`."""
    if grid.starts is None or grid.values is None:
        column = "start_mm3" if grid.starts is None else "value_per_mm3"
        raise FileFormatError(f"{grid.source}: no column {column}, which a result needs")
    table_rules.check_rows(grid)
    targets = table_rules.stack_layers(grid, grid.starts)
    equivalents = table_rules.infer_equivalents(grid, grid.values)
    values = table_rules.complete_values(grid, grid.values, equivalents, custom)
    arrays = {"sizes": grid.sizes, "targets": targets, "values": values}
    areas = list(range(len(grid.rows_by_area)))
    lacks: tuple[str, ...] = ()
    uneven_weeks = []
    if reservoirs is None:
        reservoirs, lacks = _stand_in(grid, targets), ("energy_equivalent",)
        if not custom:
            uneven_weeks = table_rules.check_energy(grid, equivalents, targets[..., -1])
    else:
        rows = _find_rows(grid, reservoirs.included)
        _adopt_limits(grid, reservoirs.included, rows, targets)
        if not custom:
            _check_equivalents(grid, reservoirs.included, equivalents[rows])
        if (rows != np.arange(len(rows))).any():
            arrays = {name: array.take(rows, axis=1) for name, array in arrays.items()}
        first_rows = np.unique(reservoirs.included.area_index, return_index=True)[1]
        areas = grid.area_index[rows[first_rows]].tolist()

    levels = None
    if grid.levels is not None and not np.isnan(grid.levels).any():
        levels = tuple(grid.levels[:, area].copy() for area in areas)
    if unit is not None:
        unit_factor(unit)
    result = WeeklyEndValues(
        reservoirs=reservoirs,
        weeks=grid.slot_weeks,
        sizes=arrays.pop("sizes"),
        curves=(),
        seasons=(),
        smoothing=0,
        method="unknown",
        layer_value="unknown",
        levels=levels,
        units=None if unit is None else (unit,) * len(areas),
        provenance={"version": None, "unit": unit, "options": {}, "inputs": []},
        table=arrays | {"below_minimum_value": arrays["values"][..., 0].copy()},
        lacks=lacks,
    )
    if not partial:
        _warn_of_lacks(result, grid.source, uneven_weeks)
    return result


def _stand_in(grid: LayerGrid, targets: Floats) -> Reservoirs:
    """Reservoirs with true names and volumes. Their equivalents and regulation are never used."""
    areas, names = zip(*grid.reservoirs, strict=True)
    try:
        return Reservoirs(names, targets[..., -1].max(axis=0), 0, 1, area=areas)
    except InputError as error:
        raise FileFormatError(grid.source, error.problems) from None


def _find_rows(grid: LayerGrid, included: Reservoirs) -> NDArray[np.intp]:
    """The table's row for each reservoir. Both must hold the same ones."""
    found = NameIndex(included.names, included.area).match(grid.reservoirs).found
    keys = zip(included.area, included.names, strict=True)
    only_given = ["/".join(filter(None, key)) for n, key in enumerate(keys) if n not in found]
    rows = list(found.values())
    unused = sorted(set(range(len(grid.reservoirs))) - set(rows))
    only_table = ["/".join(filter(None, grid.reservoirs[row])) for row in unused]
    problems = []
    if only_given:
        problems.append(f"the table lacks {listing(only_given)}")
    if only_table:
        problems.append(f"the reservoirs lack or exclude {listing(only_table)}")
    if problems:
        raise InputError(f"{grid.source}: {_OTHER_RESERVOIRS}", problems)
    return np.array(rows)


def _adopt_limits(
    grid: LayerGrid, included: Reservoirs, rows: NDArray[np.intp], targets: Floats
) -> None:
    """Check that the layers fill each range (rule 1), and give them its exact top."""
    limits = np.empty((2, *targets.shape[:2]))
    for slot, week in enumerate(grid.slot_weeks):
        limits[:, slot, rows] = included.limits(week)
    lower, upper = limits
    miss = np.maximum(np.abs(targets[..., 0] - lower), np.abs(targets[..., -1] - upper))
    fault = "the layers do not reach from the reservoir's minimum to its limit"
    refuse_any(grid, miss > ROUNDING * upper, fault, _OTHER_RESERVOIRS)
    targets[..., -1] = upper


def _check_equivalents(grid: LayerGrid, included: Reservoirs, inferred: Floats) -> None:
    """The equivalents that the values tell must be in proportion to the reservoirs' own."""
    for area in range(len(included.area_names)):
        own = np.flatnonzero((included.area_index == area) & ~np.isnan(inferred))
        given = included.energy_equivalent[own]
        expected = given * inferred[own].max(initial=0)
        wrong = own[np.abs(inferred[own] * given.max(initial=0) - expected) > ROUNDING * expected]
        if len(wrong):
            raise InputError(
                f"{grid.source}: the values of {included.labels[wrong[0]]!r} and its area do not "
                f"go as their energy equivalents; {_OTHER_RESERVOIRS}"
            )


def _warn_of_lacks(result: WeeklyEndValues, source: str, uneven_weeks: list[float]) -> None:
    """Name what the table does not tell, and what stands in for it."""
    lacks, remedies = [], ["compute the layers anew and save them as Parquet or Excel"]
    if "energy_equivalent" in result.lacks:
        lacks += [
            "the energy equivalents",
            "the physical maximum volumes, so each reservoir ends at the top of its layers, "
            "with nothing above a limit",
        ]
        remedies.append("give the reservoirs (reservoirs=, --reservoirs)")
    with_minimum = [result.labels[row] for row in np.flatnonzero(result.lower.any(axis=0))]
    if with_minimum:
        lacks.append(
            f"the value of water below the minimum in {listing(with_minimum, 3)}, which gets that "
            "of the bottom layer and may be too low"
        )
    if not lacks:
        return
    unknown = "provenance" if result.units else "unit and provenance"
    message = f"{source} holds only the layers. It lacks the {unknown}; {'; '.join(lacks)}. "
    if uneven_weeks:
        message += (
            f"In week {listing(uneven_weeks)} its layers differ in energy, so they are smoothed, "
            "or rows are missing. "
        )
    message += f"Either {', or '.join(remedies)}, or accept this with partial=True (--partial)"
    warn(InputWarning(message))
