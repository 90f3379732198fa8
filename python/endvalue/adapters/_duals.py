"""Tells a lake's water balance from its limits, among the rows of a solved model.

The dual of a block's row is the worth of water only while nothing else holds the volume. A bound,
a flood limit or a floor takes part of that worth, and `marginal_values` must add it back.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from endvalue.adapters._shared import Terms


class Entry(NamedTuple):
    """A variable's place in one row. Its own bounds count as a row too."""

    price: float
    """Its factor times the row's dual; or, for its bounds, its reduced cost."""
    is_alone: bool
    is_equation: bool
    has_outlet: bool = False
    """Whether the row caps its sum with a variable that is in no block, such as a release."""
    weight: float | None = None
    """None in the user's rows. In a block's row it is the weight, or NaN for an expression."""

    @property
    def is_plain_volume(self) -> bool:
        """Whether this is a block's row, in which the variable alone is the end volume."""
        return self.weight is not None and not np.isnan(self.weight)


EntriesOf: TypeAlias = Callable[[int], list[Entry]]


def index_entries(
    matrix: Iterable[Any],
    duals: Any,
    sides: Any,
    weights: Mapping[int, float],
    bounds_of: Callable[[int], Any],
) -> EntriesOf:
    """A function that gives the entries of any variable in a block.

    Args:
        matrix: Three lists, with the nonzeros' rows, variables and factors.
        duals: [row].
        sides: The rows' lower and upper bounds, as two lists. None is no bound.
        weights: For each row of a block, as in `Entry`.
        bounds_of: Gives a variable's reduced cost, lower bound and upper bound.
    """
    rows, keys, factors = map(np.asarray, matrix)
    in_block = np.isin(keys, keys[np.isin(rows, list(weights))])
    lengths, (lower, upper) = np.bincount(rows), np.array(sides, dtype=float)
    is_capped = np.isfinite(np.where(factors > 0, upper[rows], lower[rows]))
    row_and_sign = 2 * rows + (factors > 0)
    has_outlet = is_capped & np.isin(row_and_sign, row_and_sign[~in_block])
    by_key = np.flatnonzero(in_block)[np.argsort(keys[in_block])]
    sorted_keys = keys[by_key]

    def entries_of(key: int) -> list[Entry]:
        reduced_cost, least, most = bounds_of(key)
        # A pond with no room has equal bounds too, but those are no sign of a fixed volume.
        entries = [Entry(reduced_cost, True, bool(most) and least == most)]
        for place in by_key[slice(*np.searchsorted(sorted_keys, [key, key + 1]))]:
            row = int(rows[place])
            kind = lengths[row] == 1, lower[row] == upper[row], has_outlet[place]
            entries.append(Entry(factors[place] * duals[row], *kind, weights.get(row)))
        return entries

    return entries_of


def find_limits(entries: list[Entry], noise: float) -> tuple[list[Entry], bool]:
    """The user's rows other than the variable's water balance, and whether that one is clear.

    The balance is an equation with an outlet, or else an inequality with one, or else any equation.
    A variable with none of these has no limits, since its bounds then stand for its water.
    """
    rows = [each for each in entries if each.weight is None]
    outlets = [each for each in rows if each.has_outlet]
    balances = (
        [each for each in outlets if each.is_equation]
        or outlets
        or [each for each in rows if each.is_equation]
    )
    limits = [each for each in rows if each not in balances] if balances else []
    rivals = [each for each in balances if each.has_outlet]
    return limits, len(rivals) < 2 or all(abs(each.price) <= noise for each in rivals)


def find_leeway(terms: Terms, entries: Mapping[int, list[Entry]], noise: float) -> float:
    """How far the dual of an expression's row may fall before a variable would leave its bound.

    The entries' prices must have the signs that they have in a model that maximises.
    """
    leeway = np.inf
    for key, factor in terms.items():
        limits, _ = find_limits(entries[key], noise * abs(factor))
        price = sum(each.price for each in limits if each.is_alone) / factor
        # A bound with a negative price holds the variable all the harder as the dual falls.
        if price >= -noise:
            leeway = min(leeway, max(price, 0.0))
    return leeway
