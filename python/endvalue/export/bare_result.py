"""A result from a bare table: rows of layers, with no record of what they were made from."""

from typing import Any

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.units import unit_factor
from endvalue.errors import FileFormatError, InputError, InputWarning, listing, warn
from endvalue.export.layer_grid import LayerGrid
from endvalue.export.table_rules import ROUNDING, check_table, refuse_any
from endvalue.readers._tabular.grid import text_of
from endvalue.reservoirs import Reservoirs
from endvalue.result import WeeklyEndValues

_OTHER_RESERVOIRS = "the table is cut off or edited, or was made from other reservoirs or limits"


def build_result(
    grid: LayerGrid, reservoirs: Reservoirs | None, unit: str | None, custom: bool
) -> WeeklyEndValues:
    """See `read_layers`."""
    if grid.starts is None or grid.values is None:
        column = "start_mm3" if grid.starts is None else "value_per_mm3"
        raise FileFormatError(f"{grid.source}: no column {column}, which a result needs")
    targets, values = check_table(grid, grid.starts, grid.values, custom)
    arrays = {"sizes": grid.sizes, "targets": targets, "values": values}
    areas = np.arange(grid.area_index.max() + 1)
    lacks: tuple[str, ...] = ()
    if reservoirs is None:
        reservoirs, lacks = _stand_in(grid, targets), ("energy_equivalent",)
    else:
        rows = find_rows(grid, reservoirs)
        _adopt_limits(grid, reservoirs.included, rows, targets)
        if (rows != np.arange(len(rows))).any():
            arrays = {name: array.take(rows, axis=1) for name, array in arrays.items()}
        if not custom:
            _check_equivalents(grid, reservoirs.included, arrays["values"])
        areas = np.array(list(dict.fromkeys(grid.area_index[rows].tolist())))

    levels = None
    if grid.levels is not None and not np.isnan(grid.levels).any():
        levels = tuple(grid.levels[:, area].copy() for area in areas)
    if unit is not None:
        unit_factor(unit)
    return WeeklyEndValues(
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


def _stand_in(grid: LayerGrid, targets: Floats) -> Reservoirs:
    """Names and volumes. The result lacks the equivalents, and never uses the regulation."""
    areas, names = zip(*grid.reservoirs, strict=True)
    try:
        return Reservoirs(names, targets[..., -1].max(axis=0), 0, 1, area=areas)
    except InputError as error:
        raise FileFormatError(grid.source, error.problems) from None


def find_rows(grid: LayerGrid, reservoirs: Reservoirs) -> Any:
    """The table's row for each included reservoir.

    Raises:
        InputError: Unless both hold the same reservoirs.
    """
    included = reservoirs.included
    row_of = {(text_of(area), text_of(name)): n for n, (area, name) in enumerate(grid.reservoirs)}
    row_of |= {key: row for row, key in enumerate(grid.reservoirs)}
    keys = list(zip(included.area, included.names, strict=True))
    rows = [row_of.get(key, row_of.get((text_of(key[0]), text_of(key[1])))) for key in keys]
    only_given = [
        "/".join(filter(None, key)) for key, n in zip(keys, rows, strict=True) if n is None
    ]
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


def _adopt_limits(grid: LayerGrid, included: Reservoirs, rows: Any, targets: Floats) -> None:
    """Check that the layers fill each range (rule 1), and give them its exact top."""
    limits = np.empty((2, *targets.shape[:2]))
    for slot, week in enumerate(grid.slot_weeks):
        limits[:, slot, rows] = included.limits(week)
    lower, upper = limits
    miss = np.maximum(np.abs(targets[..., 0] - lower), np.abs(targets[..., -1] - upper))
    fault = "the layers do not reach from the reservoir's minimum to its limit"
    refuse_any(grid, miss > ROUNDING * upper, fault, _OTHER_RESERVOIRS)
    targets[..., -1] = upper


def _check_equivalents(grid: LayerGrid, included: Reservoirs, values: Floats) -> None:
    """Within an area, values go as the energy equivalents."""
    largest = np.maximum(values[..., 0].max(axis=0), -values[..., -1].min(axis=0))
    for area in range(len(included.area_names)):
        own = np.flatnonzero(included.area_index == area)
        found = largest[own] * included.energy_equivalent[own].max()
        expected = included.energy_equivalent[own] * largest[own].max()
        wrong = own[np.abs(found - expected) > ROUNDING * expected.max()]
        # The values of left-out layers are estimates, which prove nothing.
        if len(wrong) and grid.present.all():
            raise InputError(
                f"{grid.source}: the values of {included.labels[wrong[0]]!r} do not fit its "
                f"energy equivalent; {_OTHER_RESERVOIRS}"
            )


def warn_of_lacks(result: WeeklyEndValues, source: str) -> None:
    """Name what the table does not tell, and what stands in for it."""
    lacks, remedies = [], ["save the result anew as Parquet or Excel"]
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
    if lacks:
        unknown = "provenance" if result.units else "unit and provenance"
        warn(
            InputWarning(
                f"{source} holds only the layers. It lacks the {unknown}; {'; '.join(lacks)}. "
                f"Either {', or '.join(remedies)}, or accept this with partial=True (--partial)"
            )
        )
