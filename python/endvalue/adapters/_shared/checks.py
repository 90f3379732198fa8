"""What every adapter checks before it changes the user's model."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from endvalue.adapters._shared.scaling import Scaling
from endvalue.errors import InputError, InputWarning, listing, warn
from endvalue.lp import Sense
from endvalue.result import EndValues

# Two data sets may round the volume of one reservoir differently, by up to this share.
CAPACITY_TOLERANCE = 0.01
# Solvers, and many modellers, write no bound as a number this large.
_NO_BOUND = 1e20
# Shares that were rounded to six digits may add up to a little over their total.
_WEIGHT_TOLERANCE = 1e-5


class Variable(NamedTuple):
    """One of the user's end-volume variables."""

    key: int
    """A number that no other variable of the model has."""
    upper: float
    weight: float
    """The sum of the weights of the end values that it has already."""
    unnamed_blocks: int = 0
    """How many rows split it into layers without having our names. Each counts as weight 1."""


def check_variables(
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
        variables.append(variable)
    if problems:
        raise InputError("every reservoir needs an end-volume variable of its own", problems)
    refuse_second_block(end.labels, variables, scale)
    warn_of_weights(end.labels, variables, scale)
    _warn_of_caps(end, variables, scale)
    return variables


def refuse_second_block(
    labels: Sequence[str], variables: Sequence[Variable], scale: Scaling
) -> None:
    """Refuse a block of weight 1 on variables that have end values already."""
    problems = [
        f"{label!r} has end values already, and more would count its water twice"
        for label, variable in zip(labels, variables, strict=True)
        if _exceeds_total(variable.weight, scale)
    ]
    if problems and scale.weight == 1:
        raise InputError("attach once, or give each block its share as weight", problems)


def warn_of_weights(labels: Sequence[str], variables: Sequence[Variable], scale: Scaling) -> None:
    """Warn if a block of `scale.weight` takes a variable's weights over `scale.total_weight`."""
    over = {
        label: variable
        for label, variable in zip(labels, variables, strict=True)
        if _exceeds_total(variable.weight + variable.unnamed_blocks, scale)
    }
    if not over:
        return
    total = (
        max(variable.weight + variable.unnamed_blocks for variable in over.values()) + scale.weight
    )
    found = "have end values already"
    if any(variable.unnamed_blocks for variable in over.values()):
        found = "have rows that look like end values under other names (taken as weight 1)"
    warn(
        InputWarning(
            f"the variables of {listing(list(over))} {found}, and the weights now sum to "
            f"{total:g}, over {scale.total_weight:g}, so their water may be counted twice. Attach "
            f"once, or give each block its share as weight; if you mean that sum, give "
            f"total_weight={total:g} (--total-weight)"
        )
    )


def _exceeds_total(earlier: float, scale: Scaling) -> bool:
    # A block on its own may have any weight, such as an exchange rate.
    if not earlier or not scale.weight:
        return False
    return earlier + scale.weight > scale.total_weight * (1 + _WEIGHT_TOLERANCE)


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


def check_sense(own: Sense | None, given: Sense | None, how: str) -> Sense:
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


def block_removed() -> InputError:
    """The error for a block that has lost some of its rows or columns."""
    return InputError(
        "part of the end values was deleted from the model, switched off, or changed past "
        "recognition; build the model again, since attaching to what is left can count water twice"
    )


def not_solved() -> InputError:
    """The error for asking what the water is worth before the model is solved."""
    return InputError("the model has no solution with these end values; solve it first")
