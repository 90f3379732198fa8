"""Antares' waterValues_<area>.txt: 365 days × 101 fillings from empty to full, per MWh."""

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.units import unit_factor
from endvalue._inputs.curves import ROUNDING
from endvalue._tables.notes import start_notes
from endvalue.errors import InputError
from endvalue.readers._study.fillings import check_direction
from endvalue.readers._study.value_options import ValueOptions
from endvalue.water_values import WaterValues

SHAPE = (365, 101)
_UNIT = "mu/MWh"


def water_values_of(
    days: Floats, source: str, stated: list[str], options: ValueOptions
) -> WaterValues:
    """The curves at the ends of the 52 weeks, which are days 7, 14 and so on."""
    unit = options.settled_unit(stated, source) if stated or options.given_unit() else _UNIT
    if unit_factor(unit) != unit_factor(_UNIT):
        raise InputError(f"{source}: an Antares table is per MWh, not in {unit}")
    options.check_order(True, f"{source}, an Antares table")
    first_week = options.settled_first_week(None, source)
    curves = days[6::7]
    if _is_zigzag_form(curves):
        # A layer takes its upper edge's value by default, so each mean goes there.
        means = _neighbour_means(curves)
        curves = np.column_stack([means[:, 0], means])
        start_notes(source).remarks.append(
            "Antares' zigzag form: each layer gets the mean of its two columns"
        )
    _refuse_zigzag(curves, source, first_week)
    return check_direction(
        WaterValues(curves, first_week=first_week, unit=unit, source=source, files=options.files)
    )


def _neighbour_means(curves: Floats) -> Floats:
    return (curves[:, :-1] + curves[:, 1:]) / 2


def _is_zigzag_form(curves: Floats) -> bool:
    """Older versions of Antares average neighbours, and RTE's tool writes columns for that.

    It starts each day at 0, so the columns jump up and down while their means fall.
    """
    if curves[:, 0].any():
        return False
    rise_of_means = np.diff(_neighbour_means(curves)).clip(min=0).sum()
    return bool(rise_of_means < 0.1 * np.diff(curves).clip(min=0).sum())


def _refuse_zigzag(curves: Floats, source: str, first_week: int) -> None:
    """Refuse a table that goes up and down at every other point, which no repair can mend."""
    steps = np.diff(curves)
    noise = ROUNDING * np.abs(curves).max(axis=1, keepdims=True)
    rises, falls = steps > noise, steps < -noise
    zigzags = np.minimum(rises.mean(axis=1), falls.mean(axis=1)) > 1 / 3
    if zigzags.mean() > 0.5:
        row = int(zigzags.argmax())
        point = int(rises[row].argmax())
        raise InputError(
            f"{source}: day {7 * (row + 1)} (the end of week {first_week + row}): the water value "
            f"rises from {curves[row, point]:g} at {point} % filling to "
            f"{curves[row, point + 1]:g} at {point + 1} %, and the table zigzags like this in "
            f"{zigzags.sum()} of {len(curves)} weeks. Values must fall from empty to full, or in "
            "Antares' zigzag form start at 0 and have means of neighbours that fall"
        )
