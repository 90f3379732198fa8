"""Checks the unit that a Series or DataArray states against the one that a constructor assumes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.units import converts, factor, kind_of, same_money_unit
from endvalue.errors import InputWarning, UnitWarning, warn

_RESERVOIR_UNITS = {
    "max_volume": "Mm³",
    "energy_equivalent": "GWh/Mm³",
    "regulation": "years",
    "annual_inflow": "Mm³/year",
    "min_volume": "Mm³",
    "max_limit": "Mm³",
    "max_discharge": "m³/s",
}
_IF_CONVERTED = "If the figures are converted already, remove the unit from the name or attrs"


def warn_of_reservoir_units(arguments: Mapping[str, Any], equivalents: Floats) -> None:
    """Warns and does not convert, since a Series keeps its name when the user converts it."""
    for argument, wanted in _RESERVOIR_UNITS.items():
        if not hasattr(arguments.get(argument), "to_numpy"):
            continue
        # This is imported here, so that a run without labelled data starts sooner.
        from endvalue._inputs.figures import own_units

        for stated in own_units(arguments[argument]):
            # Where all energy equivalents are 1, a GWh is a Mm³.
            in_energy = kind_of(stated) == "energy" and np.all(equivalents == 1)
            unit = wanted.replace("Mm³", "GWh") if in_energy else wanted
            if kind_of(stated) in (None, "other") or _is_same(stated, unit):
                continue
            warn(
                InputWarning(
                    f"{argument} states the unit {stated!r}, but its figures are taken as "
                    f"{wanted}; convert them, or use read_reservoirs(). {_IF_CONVERTED}"
                )
            )


def _is_same(stated: str, wanted: str) -> bool:
    return converts(stated, wanted) and factor(stated, wanted) == 1


def warn_of_value_unit(table: Any, unit: str) -> None:
    """Warns if labelled water values state another unit than `unit`."""
    from endvalue._base.headings import as_price_unit
    from endvalue._inputs.figures import stated_units

    for stated in map(as_price_unit, stated_units(table)):
        if kind_of(stated) in ("price", "money") and not same_money_unit(stated, unit):
            warn(
                UnitWarning(
                    f"the water values state the unit {stated!r}, but are taken as {unit}; name "
                    f"their unit with unit=. {_IF_CONVERTED}"
                )
            )
