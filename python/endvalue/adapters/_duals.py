"""Tells a lake's water balance from its limits, among the rows of a solved model.

The dual of a block's row is the worth of water only while nothing else holds the volume. A bound,
a flood limit or a floor takes part of that worth, and `marginal_values` must add it back.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from endvalue.adapters._shared import Terms


class RowEntry(NamedTuple):
    """A variable's place in one row. Its own bounds count as a row too."""

    price: float
    """Its factor times the row's dual; or, for its bounds, its reduced cost."""
    is_alone: bool
    is_equation: bool
    has_outlet: bool = False
    """Whether water can leave by another variable, as in volume + release <= inflow."""
    is_link: bool = False
    """Whether the row ties it to another block's volume, as in energy == 2 × upper + lower."""
    weight: float | None = None
    """None in the user's rows. In a block's row it is the weight, or NaN for an expression."""

    @property
    def is_plain_volume(self) -> bool:
        """Whether this is a block's row, in which the variable alone is the end volume."""
        return self.weight is not None and not np.isnan(self.weight)


EntriesOf: TypeAlias = Callable[[int], list[RowEntry]]


def index_entries(
    matrix: Iterable[Any],
    duals: Any,
    sides: Any,
    blocks: Iterable[tuple[Any, Any]],
    bounds_of: Callable[[int], Any],
) -> EntriesOf:
    """A function that gives the entries of any variable in a block.

    Args:
        matrix: Three lists, with the nonzeros' rows, variables and factors.
        duals: [row].
        sides: The rows' lower and upper bounds, as two lists. None is no bound.
        blocks: Each one's rows, and their weights as in `RowEntry`.
        bounds_of: Gives a variable's reduced cost, lower bound and upper bound.
    """
    rows, keys, factors = map(np.asarray, matrix)
    lengths, (lower, upper) = np.bincount(rows), np.array(sides, dtype=float)
    weights, plain_rows = {}, {}
    for block, (own_rows, own_weights) in enumerate(blocks):
        for row, weight in zip(own_rows, own_weights, strict=True):
            weights[row] = weight
            if not np.isnan(weight):
                plain_rows[row] = block
    is_ours, is_plain = np.isin(rows, list(weights)), np.isin(rows, list(plain_rows))
    in_block, is_volume = np.isin(keys, keys[is_ours]), np.isin(keys, keys[is_plain])
    block_of = dict(zip(keys[is_plain].tolist(), map(plain_rows.get, rows[is_plain]), strict=True))

    # Each row has two groups of entries: those with a negative factor, and those with a positive.
    group, opposite = 2 * rows + (factors > 0), 2 * rows + (factors < 0)
    other_flows = np.bincount(group, ~is_volume)[group] - ~is_volume
    is_capped = np.isfinite(np.where(factors > 0, upper[rows], lower[rows]))
    blocks_in = defaultdict(set)
    for place in np.flatnonzero(is_volume & ~is_ours):
        blocks_in[group[place]].add(block_of[keys[place]])
    by_key = np.flatnonzero(in_block)[np.argsort(keys[in_block])]
    sorted_keys = keys[by_key]

    def entries_of(key: int) -> list[RowEntry]:
        reduced_cost, least, most = bounds_of(key)
        # Equal bounds fix the volume as an equation would, unless they are 0 for lack of room.
        entries = [RowEntry(reduced_cost, True, bool(most) and least == most)]
        for place in by_key[slice(*np.searchsorted(sorted_keys, [key, key + 1]))]:
            row = int(rows[place])
            is_equation = lower[row] == upper[row]
            is_link = is_equation and bool(blocks_in[opposite[place]] - {block_of.get(key)})
            has_outlet = other_flows[place] > 0 and is_capped[place] and not is_link
            kind = lengths[row] == 1, is_equation, has_outlet, is_link
            entries.append(RowEntry(factors[place] * duals[row], *kind, weights.get(row)))
        return entries

    return entries_of


def find_limits(entries: list[RowEntry], noise: float) -> tuple[list[RowEntry], bool]:
    """The user's rows other than the variable's water balance, and whether that one is clear.

    The balance is an equation with an outlet, or else an inequality with one, or else any equation.
    A variable that has none is given no limits: 0 <= volume <= 60 then tells how much water it has.
    """
    rows = [each for each in entries if each.weight is None]
    outlets = [each for each in rows if each.has_outlet]
    equations = [each for each in outlets if each.is_equation]
    balances = equations or outlets or [each for each in rows if each.is_equation]
    # A link's price is another block's to report.
    limits = [each for each in rows if not (each in balances or each.is_link)] if balances else []
    rivals = [each for each in outlets if each in balances or abs(each.price) > noise]
    return limits, len(rivals) < 2 or all(abs(each.price) <= noise for each in rivals)


def find_leeway(terms: Terms, entries: Mapping[int, list[RowEntry]], noise: float) -> float:
    """How far the dual of an expression's row may fall before a variable would leave its bound.

    The entries' prices must have the signs that they have in a model that maximises.
    """
    leeway = np.inf
    for key, factor in terms.items():
        limits, _ = find_limits(entries[key], noise * abs(factor))
        price = sum(each.price for each in limits if each.is_alone) / factor
        # A negative price keeps the variable on its lower bound, however far the dual falls.
        if price >= -noise:
            leeway = min(leeway, max(price, 0.0))
    return leeway
