"""Reads saved layers back as a result."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress

from endvalue._base.names import name_key
from endvalue._base.units import currency, unit_factor
from endvalue._tables.read_options import ReadOptions
from endvalue._tables.sources import TableSource
from endvalue.errors import InputError
from endvalue.readers import read_reservoirs
from endvalue.readers._saved.bare_result import build_result
from endvalue.readers._saved.layer_grid import lay_out
from endvalue.readers._saved.layer_record import restore_result
from endvalue.readers._saved.layer_sources import read_rows
from endvalue.readers._saved.layer_table import unify_spellings
from endvalue.reservoirs import Reservoirs
from endvalue.result import WeeklyEndValues


def read_layers(
    source: TableSource,
    *,
    reservoirs: Reservoirs | TableSource | None = None,
    unit: str | None = None,
    partial: bool = False,
    custom: bool = False,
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
        return result
    unified = unify_spellings(rows)
    try:
        return build_result(lay_out(unified, first_layer), reservoirs, unit, partial, custom)
    except InputError:
        if unified is not rows:
            # The spellings may stand for different areas after all, such as "a" and "A".
            with suppress(InputError):
                return build_result(lay_out(rows, first_layer), reservoirs, unit, partial, custom)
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
