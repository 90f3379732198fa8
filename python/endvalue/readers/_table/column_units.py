"""Old names, until all their users have moved to `_base/units.py` and `_base/headings.py`."""

from endvalue._base.headings import other_volume_unit
from endvalue._base.headings import price_units_in as money_units
from endvalue._base.units import converts, factor, is_unit, states_nothing

__all__ = ["converts", "factor", "is_unit", "money_units", "other_volume_unit", "states_nothing"]
