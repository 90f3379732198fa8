"""What every adapter checks before it changes the user's model."""

from collections.abc import Callable
from typing import Any, NamedTuple

from endvalue.adapters._shared.scaling import Scaling
from endvalue.errors import InputError, InputWarning, listing, warn
from endvalue.lp import Sense
from endvalue.result import EndValues

# Data sets round the same reservoir's volume differently.
CAPACITY_TOLERANCE = 0.01
# Solvers, and many modellers, write no bound as a number this large.
_NO_BOUND = 1e20


class Variable(NamedTuple):
    """One of the user's end-volume variables."""

    key: int
    """Tells it from the model's other variables."""
    upper: float
    attached: bool
    """Whether it has end values already."""


def checked_variables(
    end: EndValues, given: list[Any], scale: Scaling, describe: Callable[[Any], Variable | str]
) -> list[Variable]:
    """The variable of each reservoir. `describe` gives one, or says what is wrong with it."""
    variables, problems = [], []
    owners: dict[int, str] = {}
    for label, item in zip(end.labels, given, strict=True):
        variable = describe(item)
        if isinstance(variable, str):
            problems.append(f"{label!r}: {variable}")
            continue
        if owners.setdefault(variable.key, label) != label:
            problems.append(f"{label!r} has the same variable as {owners[variable.key]!r}")
        elif variable.attached and scale.weight == 1:
            problems.append(already_attached(label))
        variables.append(variable)
    if problems:
        raise InputError("every reservoir needs an end-volume variable of its own", problems)
    _warn_of_caps(end, variables, scale)
    return variables


def already_attached(label: str) -> str:
    """A second block is a mistake, unless its weight makes it part of an average."""
    return (
        f"{label!r} has end values already, and more would count its water twice; "
        "attach once, or give each block its share as weight"
    )


def _warn_of_caps(end: EndValues, variables: list[Variable], scale: Scaling) -> None:
    capped = [
        (label, variable.upper * unit, volume)
        for label, variable, unit, volume in zip(
            end.labels, variables, scale.volume_unit, end.max_volume, strict=True
        )
        if volume * (1 + CAPACITY_TOLERANCE) / unit < variable.upper < _NO_BOUND
    ]
    if capped:
        label, bound, volume = capped[0]
        warn(
            InputWarning(
                f"the variables of {listing([name for name, _, _ in capped])} allow more than the "
                f"reservoirs hold ({label!r}: {bound:g} Mm³ against {volume:g}), and the end "
                "values will cap them; check their order and volume_unit"
            )
        )


def checked_sense(own: Sense | None, given: Sense | None, how: str) -> Sense:
    """The block's sense. `own` is None if the model has no objective; `how` says how to set one."""
    if given not in (None, "min", "max"):
        raise InputError(f"sense is {given!r}; expected 'min' or 'max'")
    if own and given and own != given:
        raise InputError(f"sense is {given!r}, but the model's objective is {own!r}; leave it out")
    sense = own or given
    if sense is None:
        raise InputError(
            f"the model has no objective, and one set later would replace the end values; {how}. "
            "If the end values are the whole objective, give sense='min' or 'max'"
        )
    return sense


def objective_changed(advice: str) -> InputError:
    """The error for a solution that was found without the end values, or against them."""
    return InputError(
        "the model's objective or sense was changed after the end values were attached, so its "
        f"solution does not account for them; {advice}"
    )


def not_solved() -> InputError:
    """The error for asking too early."""
    return InputError("the model has no solution with these end values; solve it first")
