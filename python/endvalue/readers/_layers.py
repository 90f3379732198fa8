"""Reads saved layers back as a result.

A file with a record comes back whole. A bare table holds rows of layers and nothing else.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from endvalue._base.arrays import Floats
from endvalue._base.doubts import warn_again, with_doubts
from endvalue._base.names import NameIndex, name_key
from endvalue._base.units import currency, unit_factor
from endvalue._saved.layers import read_rows
from endvalue._saved.record import restore_result
from endvalue._saved.rows import LayerGrid, LayerRows, lay_out, unify_spellings
from endvalue._saved.table_rules import (
    ROUNDING,
    check_energy,
    check_rows,
    complete_values,
    infer_equivalents,
    refuse_any,
    stack_layers,
)
from endvalue._tables.read_options import ReadOptions
from endvalue._tables.sources import TableSource
from endvalue.errors import FileFormatError, InputError, InputWarning, listing, warn
from endvalue.readers import read_reservoirs
from endvalue.reservoirs import Reservoirs
from endvalue.result import WeeklyEndValues

_OTHER_RESERVOIRS = "the table is cut off or edited, or was made from other reservoirs or limits"


def read_layers(
    source: TableSource,
    *,
    reservoirs: Reservoirs | TableSource | None = None,
    unit: str | None = None,
    partial: bool = False,
    custom: bool = False,
    check_doubts: bool = True,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    rename: Mapping[str, str] | None = None,
) -> WeeklyEndValues:
    """Read the result that `write_layers` or `endvalue layers` saved.

    Parquet and Excel files give it back whole and bit for bit, and need no other argument. CSV
    files, DataFrames and Parquet files of format 1 are bare tables: they hold the layers
    and nothing else, and an `InputWarning` names what they lack.

    Args:
        source: A path or a DataFrame.
        reservoirs: Those that the layers were made from, or their file. They give a bare table
            its energy equivalents and physical volumes, and show if it has lost a reservoir.
        unit: That of the water values, such as "EUR/MWh". It names a bare table's currency, and
            changes no number.
        partial: Accept a bare table without a warning. A reservoir's volume is then the top of
            its layers, and water below a minimum gets the value of the bottom layer.
        custom: Accept a bare table in which an area's layers differ in energy, or its reservoirs
            follow different curves, as after `with_sizes` or with only some of the reservoirs.
        check_doubts: Give again the warnings that a Parquet or Excel file was saved with.
        sheet, decimal, encoding, rename: As for `read_reservoirs`.

    Returns:
        The weeks in the order of the file, as arrays of [week, reservoir, layer].

    Raises:
        FileFormatError: If the file is cut off or edited against the rules, or has a later format.
        InputError: If it cannot be read, or `reservoirs` or `unit` contradicts it.

    >>> import endvalue as ev
    >>> lake = ev.Reservoirs(["Lake"], [100], [2], regulation=1)
    >>> table = ev.disaggregate(lake, ev.WaterValues([50, 30, 10]), week=30).to_pandas()
    >>> ev.read_layers(table, reservoirs=lake).at_week(30).value_at([60])
    array([3200.])
    """
    if reservoirs is not None and not isinstance(reservoirs, Reservoirs):
        reservoirs = read_reservoirs(reservoirs)
    options = ReadOptions(sheet, decimal, encoding, rename)
    rows, record = read_rows(source, options, refuse_open_line=True)
    first_layer = 0 if record else None
    if record and record["result"] is not None:
        result = restore_result(lay_out(rows, first_layer), record)
        _check_agreement(result, rows.source, reservoirs, unit)
    else:
        result = _read_bare_table(rows, first_layer, reservoirs, unit, partial, custom)
        if record:
            result._set(_provenance=with_doubts(result._provenance, record.get("doubts", ())))
    if check_doubts:
        warn_again(rows.source, result._provenance)
    return result


def _read_bare_table(
    rows: LayerRows,
    first_layer: int | None,
    reservoirs: Reservoirs | None,
    unit: str | None,
    partial: bool,
    custom: bool,
) -> WeeklyEndValues:
    unified = unify_spellings(rows)
    try:
        return _build_result(lay_out(unified, first_layer), reservoirs, unit, partial, custom)
    except InputError:
        if unified is not rows:
            # The spellings may stand for different areas after all, such as "a" and "A".
            with suppress(InputError):
                return _build_result(lay_out(rows, first_layer), reservoirs, unit, partial, custom)
        raise


def _check_agreement(
    result: WeeklyEndValues, source: str, reservoirs: Reservoirs | None, unit: str | None
) -> None:
    """Refuses arguments that contradict a whole result, since they cannot change it."""
    own_units = {(currency(own), unit_factor(own)) for own in result.units or ()}
    if unit is not None and own_units != {(currency(unit), unit_factor(unit))}:
        raise InputError(
            f"{source} was made with the unit {result.provenance['unit']!r}, not {unit!r}; "
            "leave out the unit, or make the layers anew"
        )
    if reservoirs is not None and _summarise(reservoirs) != _summarise(result.reservoirs):
        raise InputError(
            f"{source} was made from other reservoirs than those given; leave them out, since "
            "the file holds its own, or make the layers anew"
        )


def _summarise(reservoirs: Reservoirs) -> set[tuple[str, str, float, float]]:
    own = reservoirs.included
    areas, names = map(name_key, own.area), map(name_key, own.names)
    return set(zip(areas, names, own.max_volume, own.energy_equivalent, strict=True))


def _build_result(
    grid: LayerGrid, reservoirs: Reservoirs | None, unit: str | None, partial: bool, custom: bool
) -> WeeklyEndValues:
    """See `read_layers`."""
    if grid.starts is None or grid.values is None:
        column = "start_mm3" if grid.starts is None else "value_per_mm3"
        raise FileFormatError(f"{grid.source}: no column {column}, which a result needs")
    check_rows(grid)
    targets = stack_layers(grid, grid.starts)
    equivalents = infer_equivalents(grid, grid.values)
    values = complete_values(grid, grid.values, equivalents, custom)
    arrays = {"sizes": grid.sizes, "targets": targets, "values": values}
    areas = list(range(len(grid.rows_by_area)))
    lacks: tuple[str, ...] = ()
    uneven_weeks = []
    if reservoirs is None:
        reservoirs, lacks = _stand_in(grid, targets), ("energy_equivalent",)
        if not custom:
            uneven_weeks = check_energy(grid, equivalents, targets[..., -1])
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
        advice = "if it was saved from only(), give that result's reservoirs (--only)"
        problems.append(f"the table lacks {listing(only_given)}; {advice}")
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
