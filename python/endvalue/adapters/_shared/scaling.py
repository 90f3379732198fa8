"""End values in the units of the user's model."""

from typing import Any, NamedTuple

import numpy as np

from endvalue._base.arrays import Floats, to_floats
from endvalue.errors import InputError
from endvalue.lp import MIN_SIZE, LPBlock, Sense, build_block
from endvalue.result import EndValues


class Scaling(NamedTuple):
    """The checked arguments that every `attach` takes."""

    limit_penalty: float
    weight: float
    volume_unit: Floats
    """[reservoir]: Mm³ in one unit of its variable."""
    total_weight: float

    def segments(self, end: EndValues) -> tuple[Floats, Floats]:
        """`end.segments` in the variables' unit and the objective's money."""
        sizes, values = end.segments(self.limit_penalty)
        unit = self.volume_unit[:, None]
        return sizes / unit, values * unit * self.weight

    def block(self, end: EndValues, sense: Sense, compact: bool) -> LPBlock:
        """`end.to_lp` in those units, with rows named by `end.labels`."""
        return build_block(end.labels, *self.segments(end), sense, compact, min_size=MIN_SIZE)


def check_scaling(
    end: EndValues, limit_penalty: float, weight: float, volume_unit: Any, total_weight: float = 1.0
) -> Scaling:
    """Check the arguments that every `attach` takes."""
    check_one_week(end)
    if hasattr(volume_unit, "keys") or np.ndim(volume_unit):
        volume_unit = end.align(volume_unit, "volume_unit")
    unit = to_floats(volume_unit, "volume_unit")
    bad = unit[~((unit > 0) & (unit < np.inf))]
    if unit.ndim > 1 or bad.size:
        found = f"{bad[0]:g}" if bad.size else f"shape {unit.shape}"
        raise InputError(
            f"volume_unit is the Mm³ in one unit of a variable, above 0, such as 1e-6 for m³; "
            f"found {found}"
        )
    return Scaling(
        limit_penalty,
        check_weight(weight),
        np.broadcast_to(unit, len(end.names)),
        check_weight(total_weight, "total_weight"),
    )


def check_weight(weight: float, name: str = "weight") -> float:
    """A weight as a float. It cannot be negative, or the layers would fill from the top."""
    number = to_floats(weight, name)
    if number.ndim or not 0 <= number < np.inf:
        raise InputError(
            f"{name} is {weight!r}; expected a number, 0 or more (the model's sense sets the sign)"
        )
    return float(number)


def check_one_week(end: object) -> None:
    """Refuse anything but the result for one week."""
    if not isinstance(end, EndValues):
        advice = "pick one with at_week()" if hasattr(end, "at_week") else "see disaggregate()"
        raise InputError(f"expected one week's EndValues, found {type(end).__name__}; {advice}")


def water_worth(block: LPBlock, filled: Any) -> float:
    """The value of the water in the block's columns, whichever sign the sense gives their costs."""
    total = float(block.cost @ np.asarray(filled))
    return total if block.sense == "max" else 0.0 - total
