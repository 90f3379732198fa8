"""What every adapter does: scale the end values, check the user's model, and name what it adds.

The names collide with none of the user's, and MPS and LP readers accept them.
"""

import itertools
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias, TypeVar, cast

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
# A sum this near 0 is what rounding leaves of numbers that cancel.
_CANCELLED = 1e-12

_Row = TypeVar("_Row")
Terms: TypeAlias = dict[int, float]
"""The factor of each variable, by a number that no other variable of the model has."""

BLOCK = "end_values"
"""Its name in linopy and Pyomo. PyPSA would take the text before a dash for a component."""


class Scaling(NamedTuple):
    """The checked arguments that every `attach` takes."""

    limit_penalty: float
    weight: Any
    """A number, or an array with one for each scenario."""
    volume_unit: Floats
    """[reservoir]: Mm³ in one unit of its variable."""
    total_weight: float

    def segments(self, end: EndValues) -> tuple[Floats, Floats]:
        """`end.segments` in the variables' unit and the objective's money, for each scenario."""
        sizes, values = end.segments(self.limit_penalty)
        unit, weights = self.volume_unit[:, None], np.ravel(self.weight)
        weighted = np.concatenate([values * unit * weight for weight in weights])
        return np.tile(sizes / unit, (len(weights), 1)), weighted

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


@dataclass(slots=True)
class Volume:
    """One reservoir's end volume in the user's model: a variable, or a linear expression."""

    terms: Terms
    is_expression: bool = False
    constant: float = 0.0
    upper: float = np.inf
    """The upper bound of a variable."""
    weight: float = 0.0
    """The sum of the weights of the end values that its water has already."""
    unnamed_blocks: int = 0
    """How many rows split it into layers without having our names. Each counts as weight 1."""


class Weights(dict[tuple[int, bool], float]):
    """The sum of the weights of the end values that each variable has.

    A release is taken from one lake and added to the next, so each sign has a sum of its own.
    """

    def add(self, rows: Sequence[Terms], weight: Any) -> None:
        """Count a block, which has the rows of each scenario in turn."""
        for share, own in _by_scenario(rows, weight):
            for key in {(key, factor > 0) for terms in own for key, factor in terms.items()}:
                self[key] = self.get(key, 0.0) + share

    def on(self, terms: Terms) -> float:
        """The largest sum among these variables."""
        return max((self.get((key, x > 0), 0.0) for key, x in terms.items()), default=0.0)


def _by_scenario(rows: Sequence[_Row], weight: Any) -> Iterator[tuple[float, Sequence[_Row]]]:
    count = len(rows) // np.size(weight)
    for scenario, share in enumerate(np.ravel(weight).tolist()):
        yield share, rows[scenario * count : (scenario + 1) * count]


def sum_terms(keys: Iterable[int], factors: Iterable[float]) -> Terms:
    """Each variable once, and without those that cancel."""
    terms: Terms = {}
    for key, factor in zip(keys, factors, strict=True):
        terms[key] = terms.get(key, 0.0) + factor
    return {key: factor for key, factor in terms.items() if not abs(factor) < _CANCELLED}


def check_volumes(
    end: EndValues, found: Sequence[Volume | str], scale: Scaling, earlier: Weights
) -> list[Volume]:
    """Check the end volumes of each scenario in turn. A text says what is wrong with one."""
    problems: dict[str, None] = {}
    for _, own in _by_scenario(found, scale.weight):
        problems |= dict.fromkeys(_find_problems(end.labels, own))
    if problems:
        raise InputError("every reservoir needs an end-volume variable of its own", problems)
    volumes = cast(list[Volume], found)
    check_weights(end.labels, volumes, scale, earlier, is_new=True)
    warn_of_caps(end, volumes, scale)
    return volumes


def _find_problems(labels: Sequence[str], volumes: Sequence[Volume | str]) -> Iterator[str]:
    owners: dict[Any, tuple[str, float]] = {}
    for label, volume in zip(labels, volumes, strict=True):
        if isinstance(volume, str):
            yield f"{label!r}: {volume}"
        elif not math.isfinite(volume.constant + sum(volume.terms.values())):
            yield f"{label!r}: the expression holds NaN or an infinite number"
        elif volume.terms:
            # Two lakes may each get a share of one flow, but neither can then get all of it. The
            # last key stands for the whole expression, so that two equal ones are caught too.
            added = [(key, factor) for key, factor in volume.terms.items() if factor > 0]
            for key, factor in [*added, (frozenset(volume.terms.items()), 1)]:
                owner, owners_factor = owners.setdefault(key, (label, factor))
                if owner != label and 1 in (factor, owners_factor):
                    yield f"{label!r} has the same variable as {owner!r}"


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


def check_weights(
    labels: Sequence[str], volumes: list[Volume], scale: Scaling, earlier: Weights, *, is_new: bool
) -> None:
    """Note each volume's `weight`, and warn if this block takes it over `scale.total_weight`.

    A new block of weight 1 is refused instead.
    """
    scenarios, totals, refused = Weights(), {}, {}
    for share, own in _by_scenario(volumes, scale.weight):
        for label, volume in zip(labels, own, strict=True):
            volume.weight = earlier.on(volume.terms) + scenarios.on(volume.terms)
            if is_new and share == 1 and _exceeds_total(volume.weight, share, scale):
                refused[label] = "has end values already, and more would count its water twice"
            if _exceeds_total(volume.weight + volume.unnamed_blocks, share, scale):
                totals[label] = volume.weight + volume.unnamed_blocks + share
        scenarios.add([volume.terms for volume in own], share)
    if np.size(scale.weight) > 1:
        totals |= _totals_over_scenarios(labels, volumes, scale, earlier)
    if refused:
        problems = [f"{label!r} {cause}" for label, cause in refused.items()]
        raise InputError("attach once, or give each block its share as weight", problems)
    if not totals:
        return
    total, found = max(totals.values()), "have end values already"
    if any(volume.unnamed_blocks for volume in volumes):
        found = "have rows that look like end values under other names (taken as weight 1)"
    warn(
        InputWarning(
            f"the variables of {listing(list(totals))} {found}, and the weights now sum to "
            f"{total:g}, over {scale.total_weight:g}, so their water may be counted twice. Attach "
            f"once, or give each block its share as weight; if you mean that sum, give "
            f"total_weight={total:g} (--total-weight)"
        )
    )


def _totals_over_scenarios(
    labels: Sequence[str], volumes: list[Volume], scale: Scaling, earlier: Weights
) -> dict[str, float]:
    """The sums that are too large, where each scenario has variables of its own."""
    totals, weight = {}, float(np.sum(scale.weight))
    for row, label in enumerate(labels):
        by_scenario = [volume.terms for volume in volumes[row :: len(labels)]]
        uses = Counter(key for terms in by_scenario for key in terms)
        own = [{key: terms[key] for key in terms if uses[key] == 1} for terms in by_scenario]
        before = sum(map(earlier.on, own))
        # Earlier weights that pass the total by themselves are no probabilities.
        are_shares = before <= scale.total_weight * (1 + _WEIGHT_TOLERANCE)
        if are_shares and _exceeds_total(before, weight, scale):
            totals[label] = before + weight
    return totals


def _exceeds_total(earlier: float, weight: float, scale: Scaling) -> bool:
    # A block on its own may have any weight, such as an exchange rate.
    if earlier < _CANCELLED or not weight:
        return False
    return earlier + weight > scale.total_weight * (1 + _WEIGHT_TOLERANCE)


def warn_of_caps(end: EndValues, volumes: Sequence[Volume], scale: Scaling) -> None:
    """Warn of variables that may hold more than their reservoirs."""
    upper = np.reshape([volume.upper for volume in volumes], (-1, len(end.names)))
    bounds = np.where(upper < _NO_BOUND, upper, 0).max(axis=0) * scale.volume_unit
    capped = np.flatnonzero(bounds > end.max_volume * (1 + CAPACITY_TOLERANCE))
    if capped.size:
        labels, first = [end.labels[row] for row in capped], capped[0]
        warn(
            InputWarning(
                f"the variables of {listing(labels)} allow more than the reservoirs hold "
                f"({labels[0]!r}: {bounds[first]:g} Mm³ against {end.max_volume[first]:g}), and "
                "the end values will cap them; check their order and volume_unit"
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


# The prefix is not "endvalue", since LP readers may take a leading e for an exponent.
PREFIX = "wv"
_ROW = re.compile(rf"({PREFIX}\d*)_r\d+_[A-Za-z0-9_]*")
# CBC's LP reader allows 100 characters in a name.
_LONGEST = 32
_LETTERS = str.maketrans({"æ": "ae", "Æ": "Ae", "ø": "o", "Ø": "O", "ß": "ss"})


def unused_name(stem: str, taken: Iterable[str]) -> str:
    """The first of stem, stem2, stem3 … that is free, even to a reader that ignores case."""
    used = {name.lower() for name in taken}
    candidates = (f"{stem}{number if number > 1 else ''}" for number in itertools.count(1))
    return next(name for name in candidates if name not in used)


def row_names(prefix: str, reservoirs: Sequence[str]) -> list[str]:
    """One name for each reservoir. Its number keeps apart names that are alike once cleaned.

    >>> row_names("wv", ["Blåsjø", "Store Urevatn"])
    ['wv_r1_Blasjo', 'wv_r2_Store_Urevatn']
    """
    return [f"{prefix}_r{number}_{_clean(name)}" for number, name in enumerate(reservoirs, 1)]


def column_names(rows: Sequence[str], block: LPBlock, layers: int) -> list[str]:
    """The name of each column: that of its row, and the layer at which it starts."""
    endings = ["_below", *(f"_{layer}" for layer in range(layers)), "_above"]
    places = zip(block.reservoir.tolist(), (block.layer + 1).tolist(), strict=True)
    return [rows[row] + endings[segment] for row, segment in places]


def prefixes_among(names: Iterable[str]) -> set[str]:
    """Those of our prefixes with which some name begins, in any letter case."""
    # One search through one text is many times quicker than a search in each name.
    return set(re.findall(rf"\n({PREFIX}\d*)(?![^_\n])", "\n".join(["", *names]).lower()))


def row_prefix(name: str) -> str | None:
    """The prefix of a name that `row_names` could have made, or None."""
    match = _ROW.fullmatch(name)
    return match[1] if match else None


def _clean(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name.translate(_LETTERS)).encode("ascii", "ignore")
    return re.sub(r"[^A-Za-z0-9]+", "_", letters.decode())[:_LONGEST]
