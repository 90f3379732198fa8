"""What every adapter does: scale the end values, check the user's model, and name what it adds.

The names collide with none of the user's, and MPS and LP readers accept them.
"""

import itertools
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from endvalue._base.arrays import Floats, to_floats
from endvalue._inputs.alignment import excluded_among
from endvalue.errors import InputError, InputWarning, listing, warn
from endvalue.lp import MIN_SIZE, LPBlock, Sense, build_block
from endvalue.result import EndValues

# Two data sets may round the volume of one reservoir differently, by up to this share.
CAPACITY_TOLERANCE = 0.01
# Solvers, and many modellers, write no bound as a number this large.
_NO_BOUND = 1e20
# Shares that were rounded to six digits may add up to a little over their total.
_WEIGHT_TOLERANCE = 1e-5

BLOCK = "end_values"
"""Its name in linopy and Pyomo. PyPSA would take the text before a dash for a component."""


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


def warn_of_excluded(
    end: EndValues, *given: Any, remedy: str = "give ignore_unmatched=True"
) -> bool:
    """Warn if any of `given` has the label of an excluded reservoir, and tell whether it did."""
    labelled = [each for each in given if end.excluded and isinstance(each, Iterable)]
    excluded = [label for each in labelled for label in excluded_among(end.reservoirs, each)]
    if excluded:
        warn(
            InputWarning(
                f"{describe_excluded(excluded)}, and get no end value, so the model may empty "
                f"them. If you mean that, {remedy}"
            )
        )
    return bool(excluded)


def describe_excluded(labels: list[Any]) -> str:
    """Why these reservoirs get no end value, and how to give them one."""
    return (
        f"{listing(list(dict.fromkeys(labels)))} follow a predefined volume (to value them, clear "
        "follows_target, or read with include_buffers=True, --include-buffers)"
    )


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


def not_solved(advice: str = "solve it first") -> InputError:
    """The error for asking what the water is worth in a model that has no solution."""
    return InputError(f"the model has no solution with these end values; {advice}")


# The prefix is not "endvalue", since LP readers may take a leading e for an exponent.
_PREFIX = "wv"
_ROW = re.compile(rf"({_PREFIX}\d*)_r\d+_[A-Za-z0-9_]*")
# CBC's LP reader allows 100 characters in a name.
_LONGEST = 32
_LETTERS = str.maketrans({"æ": "ae", "Æ": "Ae", "ø": "o", "Ø": "O", "ß": "ss"})


def unused_name(stem: str, taken: Iterable[str]) -> str:
    """The first of stem, stem2, stem3 … that is free, even to a reader that ignores case."""
    used = {name.lower() for name in taken}
    candidates = (f"{stem}{number if number > 1 else ''}" for number in itertools.count(1))
    return next(name for name in candidates if name not in used)


def unused_prefix(taken: Iterable[str]) -> str:
    """A prefix with which none of the model's names begin."""
    return unused_name(_PREFIX, (name.partition("_")[0] for name in taken))


def row_names(prefix: str, reservoirs: Sequence[str]) -> list[str]:
    """One name for each reservoir. Its number keeps apart names that are alike once cleaned.

    >>> row_names("wv", ["Blåsjø", "Store Urevatn"])
    ['wv_r1_Blasjo', 'wv_r2_Store_Urevatn']
    """
    return [f"{prefix}_r{number}_{_clean(name)}" for number, name in enumerate(reservoirs, 1)]


def column_name(row: str, layer: int, layers: int) -> str:
    """The name of a column that starts at `layer`, as `LPBlock.layer` counts."""
    return f"{row}_{'below' if layer < 0 else 'above' if layer == layers else layer}"


def row_prefix(name: str) -> str | None:
    """The prefix of a name that `row_names` could have made, or None."""
    match = _ROW.fullmatch(name)
    return match[1] if match else None


def _clean(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name.translate(_LETTERS)).encode("ascii", "ignore")
    return re.sub(r"[^A-Za-z0-9]+", "_", letters.decode())[:_LONGEST]
