"""What a block of end values does in any library: tell its value and duals, and change week."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.units import MWH_PER_GWH, money_conflict
from endvalue.adapters._duals import EntriesOf, find_leeway, find_limits
from endvalue.adapters._shared import (
    Scaling,
    Terms,
    Volume,
    Weights,
    check_one_week,
    check_weight,
    check_weights,
)
from endvalue.errors import InputError, InputWarning, listing, warn
from endvalue.lp import MIN_SIZE, LPBlock, Sense, build_block
from endvalue.result import EndValues

# A layer counts as empty or full within this share of its reservoir.
_AT_BOUND = 1e-7
# A reduced cost under this share of the dearest layer's value may be the rounding of 0.
_NO_COST = 1e-4
# Duals fit a solution if no more than this share of the water's worth could be gained at them.
_DUALITY_GAP = 1e-5
# Water in transit may come to many times a pond's volume, but hardly to this many.
_OVERFILLED_POND = 100
# It adds little to the energy of a whole area.
_OVERFILLED_AREA = 1.05


def lay_out(
    end: EndValues, scale: Scaling, sense: Sense, compact: bool, volumes: Sequence[Volume]
) -> LPBlock:
    """A block with a column for every segment, empty or not, so that all weeks share its shape."""
    sizes, values = scale.segments(end)
    labels = end.labels * np.size(scale.weight)
    used = build_block(labels, sizes, values, sense, compact, min_size=MIN_SIZE)
    upper = np.zeros(sizes.shape)
    upper[used.reservoir, used.layer + 1] = used.upper
    # The top segment takes what an expression has too much of. Only where a restriction holds
    # does that water pay the penalty, which the LP could otherwise escape by calling it overflow.
    overflows = np.array([volume.is_expression for volume in volumes])
    upper[overflows, -1] = np.inf
    unrestricted = overflows & (sizes[:, -1] == 0)
    values[unrestricted, -1] = np.minimum(values[unrestricted, -2], 0.0)
    every = build_block(labels, np.ones(sizes.shape), values, sense, compact=False)
    return LPBlock(labels, sense, every.cost, upper.ravel(), every.reservoir, every.layer)


class _Block(ABC):
    """End values in a model. Each library's subclass reads and changes the model itself."""

    # Pickles from earlier releases lack these attributes.
    _scale: Scaling | None = None
    _volumes: Sequence[Volume] = ()

    def __init__(
        self,
        end: EndValues,
        block: LPBlock,
        scale: Scaling | None,
        compact: bool,
        volumes: Sequence[Volume],
    ) -> None:
        self.end, self._block = end, block
        self._scale, self._compact, self._volumes = scale, compact, volumes

    @abstractmethod
    def _read_solution(self) -> tuple[Floats, float]:
        """[column], and the factor that the user's objective has on the block's costs.

        It raises unless the model was solved with these end values.
        """

    @abstractmethod
    def _read_duals(self) -> tuple[Floats, EntriesOf]:
        """The duals of the block's rows, and a function that gives a variable's entries."""

    @abstractmethod
    def _read_terms(self) -> list[Terms]:
        """[row]: the user's variables in it."""

    @abstractmethod
    def _read_weights(self) -> Weights:
        """Those of all the model's blocks."""

    @abstractmethod
    def _read_sense(self) -> Sense:
        """The model's present sense."""

    @abstractmethod
    def _write(self, block: LPBlock, weight: Any) -> None:
        """Give the columns these bounds and costs, and make their solution void."""

    def value(self) -> float:
        """What the water left in the solution is worth, in the objective's money, with its weight.

        Any factor that you put on the block's `cost` yourself is left out.

        Raises:
            InputError: If the model is not solved, or has lost the end values.

        Warns:
            InputWarning: If an expression comes to over 100 times its reservoir's volume, or to 5 %
                more than a pooled area holds; or if the objective has `cost` twice, or times 0.
        """
        total = float(self._block.cost @ self._filled()[0])
        return total if self._block.sense == "max" else 0.0 - total

    def marginal_values(self, per: Literal["Mm3", "MWh"] = "Mm3") -> Floats:
        """What the solved LP would pay for one more drop at the end, from its duals.

        Within a layer, this is the layer's value, with any gain in head. On a limit or between two
        layers, the rest of the LP sets it: the price that it sells at, or 0 if it spills. For an
        expression, or a variable that only copies a volume, the drop is added like water in
        transit, so an empty lake may show a layer's value. Where blocks or scenarios share
        variables, as with `pooled`, read the weighted sum per MWh.

        Args:
            per: "Mm3", or "MWh" down to the sea.

        Returns:
            The money of `end`, as [reservoir] in the order of `end.names`, or in linopy as
            [scenario, reservoir] if the block has `scenarios`. Sense, weight and `volume_unit` are
            taken out. It is NaN where the weight is 0, and per MWh where water gives no energy.

        Raises:
            InputError: As `value` does; if the solution has no duals, as in a MIP; or if the
                objective has a factor on the block's costs.

        Warns:
            InputWarning: If several constraints could be a lake's water balance.
        """
        if per not in ("Mm3", "Mm³", "MWh"):
            raise InputError(f"per is {per!r}; expected 'Mm3' or 'MWh'")
        scale = self._scaling()
        divisor = np.multiply.outer(scale.weight, scale.volume_unit)
        if per == "MWh":
            divisor = divisor * self.end.energy_equivalent * MWH_PER_GWH
        worth = self._worth_of_drops().reshape(divisor.shape)
        # Adding 0 turns -0.0 into 0.0.
        marginal: Floats = (worth + 0.0) / np.where(divisor > 0, divisor, np.nan)
        return marginal

    def update(self, end: EndValues, *, weight: Any = None) -> None:
        """Move to another week, and then solve again. Only bounds and costs change.

        The costs follow the model's present sense, and are put back if a new objective lacks them.

        Args:
            end: One week's result, for the same reservoirs and number of layers.
            weight: Replaces the one in use. If several blocks share variables, lower the weights
                that fall before you raise the others.

        Raises:
            InputError: If `end` does not fit, or part of the block was deleted.

        Warns:
            InputWarning: If `end` is in other money, unless `weight` is given.
        """
        check_one_week(end)
        # After only(), two areas' lakes of one name may have the same label.
        is_part = "only" in end._provenance or "only" in self.end._provenance
        is_elsewhere = is_part and end.areas != self.end.areas
        if is_elsewhere or (end.labels, end.sizes.shape) != (self.end.labels, self.end.sizes.shape):
            raise InputError(
                f"cannot move from {self.end!r} ({listing(self.end.labels)}) to {end!r} "
                f"({listing(end.labels)}): they need the same reservoirs, in the same order, and "
                "the same number of layers; only() picks them"
            )
        scale = before = self._scaling()
        units = [*(self.end.units or ()), *(end.units or ())]
        if weight is not None:
            scale = scale._replace(weight=self._check_weight(weight))
        elif end.units != self.end.units and (conflict := money_conflict(units)):
            same = "the present weights" if np.ndim(scale.weight) else f"weight={scale.weight:g}"
            warn(
                InputWarning(
                    f"the earlier end values and these are not alike: {conflict}. Give weight= "
                    f"with the exchange rate, or {same} if you mean it"
                )
            )
        if np.any(scale.weight > before.weight):
            rows, others = self._read_terms(), self._read_weights()
            others.add(rows, -before.weight)
            check_weights(end.labels, list(map(Volume, rows)), scale, others, is_new=False)
        block = lay_out(end, scale, self._read_sense(), self._compact, self._volumes)
        self._write(block, scale.weight)
        self.end, self._block, self._scale = end, block, scale

    def _check_weight(self, weight: Any) -> Any:
        return check_weight(weight)

    def _factor_in(self, costs: Floats) -> float:
        """The factor that takes our costs to these in the objective; NaN if no factor does."""
        own = self._block.cost
        if np.allclose(costs, own) or not own.any():
            return 1.0
        factor = float(costs @ own / (own @ own))
        return factor if np.allclose(costs, factor * own, atol=1e-8 * abs(factor)) else np.nan

    def _scaling(self) -> Scaling:
        if self._scale is None:
            raise InputError("this block is from an earlier release; build the model again")
        return self._scale

    def _filled(self) -> tuple[Floats, float]:
        """The solution and its factor. An expression in too small a unit shows only here."""
        filled, factor = self._read_solution()
        if np.isclose(factor, 2) or not factor:
            warn(
                InputWarning(
                    f"the objective counts the end values {factor:g} times; attach has added "
                    "block.cost to it once. If you mean that factor, give it as weight instead"
                )
            )
        if any(volume.is_expression for volume in self._volumes):
            end, unit = self.end, self._scaling().volume_unit
            held = filled.reshape(-1, len(unit), end.sizes.shape[1] + 2).sum(axis=2).max(0) * unit
            is_pooled = end._provenance.get("pooled")
            most, symbol = (_OVERFILLED_AREA, "GWh") if is_pooled else (_OVERFILLED_POND, "Mm³")
            over = np.flatnonzero((held > most * end.max_volume) & (end.max_volume > 0))
            if over.size:
                warn(
                    InputWarning(
                        f"the expressions of {listing([end.labels[row] for row in over])} come to "
                        f"more than fits ({held[over[0]]:g} {symbol} against "
                        f"{end.max_volume[over[0]]:g}), and the rest is worth nothing; check "
                        "volume_unit. The volume of a pooled area is its GWh, each counted once"
                    )
                )
        return filled, factor

    def _worth_of_drops(self) -> Floats:
        """[row]: what one more unit of the end volume is worth, in the objective's money."""
        block, shape = self._block, (len(self._volumes), -1)
        sign = 1 if block.sense == "max" else -1
        solution, factor = self._filled()
        if factor != 1:
            raise factor_on_cost(factor)
        filled, values = solution.reshape(shape), sign * block.cost.reshape(shape)
        duals, entries_of = self._read_duals()
        worth = -sign * duals

        sizes = block.upper.reshape(shape)
        capacity = MIN_SIZE + np.where(sizes < np.inf, sizes, 0).sum(axis=1, keepdims=True)
        room, gain = np.minimum(sizes - filled, capacity), values - worth[:, None]
        gap = np.maximum(gain * room, -gain * filled).sum()
        if not gap <= _DUALITY_GAP * (1 + np.abs(values * (filled + room)).sum()):
            raise no_duals(
                "those that it holds do not fit its solution; they are old, or the objective has "
                "block.cost more than once"
            )

        next_drop = np.where(room > _AT_BOUND * capacity, values, -np.inf).max(axis=1)
        is_full_or_empty = (next_drop == -np.inf) | (filled <= _AT_BOUND * capacity).all(axis=1)
        noises, labels = _NO_COST * np.abs(values).max(axis=1), self.end.labels
        weights, doubtful = np.repeat(self._scaling().weight, len(labels)), dict[str, None]()
        for row, (volume, terms) in enumerate(zip(self._volumes, self._read_terms(), strict=True)):
            entries = {
                key: [each._replace(price=sign * each.price) for each in entries_of(key)]
                for key in terms
            }
            plain = [each for own in entries.values() for each in own if each.is_plain_volume]
            if volume.is_expression:
                # On a kink many duals are right, and one more drop is worth the lowest. If blocks
                # share variables, a plain one takes that step, or else the one attached first.
                if not (volume.weight or plain):
                    leeway = find_leeway(terms, entries, noises[row])
                    worth[row] = max(worth[row] - leeway, next_drop[row])
            elif not (terms and weights[row]):
                worth[row] = np.nan
            else:
                # The variable's limits hold part of the water's worth, and each block gets back its
                # share. In a full or empty lake, the blocks' own duals are shared out as well,
                # since the solver may split their sum at will.
                limits, is_clear = find_limits(entries[min(terms)], noises[row])
                if is_full_or_empty[row]:
                    worth[row], limits = 0.0, limits + plain
                share = weights[row] / sum(each.weight or 0 for each in plain)
                worth[row] -= share * sum(each.price for each in limits)
                if not is_clear:
                    doubtful[labels[row % len(labels)]] = None
        if doubtful:
            warn(
                InputWarning(
                    f"several constraints could be the water balance of {listing(list(doubtful))}, "
                    "so the marginal value may be wrong; check it against the dual of your balance"
                )
            )
        return worth


def factor_on_cost(factor: float) -> InputError:
    """The error for an objective that has scaled the end values."""
    return InputError(
        f"the objective has a factor on block.cost, of {factor:g}; add block.cost once and as it "
        "is, and give any factor as weight"
    )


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


def no_duals(
    cause: str = "it has integer variables; fix them, make them continuous, and solve again",
) -> InputError:
    """The error for asking for marginal values that the solver has not given."""
    return InputError(
        f"the model has no duals to give marginal values: {cause}. For the layers' own values at "
        "the end volumes, use block.end.marginal_value_at"
    )
