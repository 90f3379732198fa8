"""Layers of a fitted curve, which jumps at the limits of its fit. This rule is our own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

_CLOSE = 1e-9


@dataclass(frozen=True)
class FittedLimits:
    """One week's curve of `layers` layers. The other figures are in GWh.

    Attributes:
        start, end: The stored energy at the two ends of the curve.
        minimum, maximum: The least and the most that the fit let the area store.
    """

    layers: int
    start: float
    end: float
    minimum: float
    maximum: float

    def _places(self) -> tuple[float, float]:
        """Return the two limits, counted in layers from the start of the curve."""
        if self.end <= self.start:
            return 0, self.layers
        low, high = (
            (x - self.start) / (self.end - self.start) for x in (self.minimum, self.maximum)
        )
        return min(max(low, 0), 1) * self.layers, min(max(high, 0), 1) * self.layers

    def _limit_edges(self) -> tuple[int, int]:
        """Return the edge that goes to each limit: the nearest below it that is free to move."""
        low, high = self._places()
        first = math.floor(low + _CLOSE)
        if first == 0 and low > _CLOSE:
            first = 1
        return first, max(math.floor(high + _CLOSE), first + 1 if high > low else first)

    def edges(self) -> list[float]:
        """Return the place of every edge, counted in layers."""
        edges: list[float] = list(range(self.layers + 1))
        for edge, place in zip(self._limit_edges(), self._places(), strict=True):
            if 0 < edge < self.layers and abs(place - edge) > _CLOSE:
                edges[edge] = place
        return edges

    def moves_an_edge(self) -> bool:
        """Return whether a limit lies between two of the even edges."""
        return self.edges() != list(range(self.layers + 1))

    def recut(self, sizes: Sequence[float]) -> list[float]:
        """Return one reservoir's layers between `edges`, from its even layers."""
        if not self.moves_an_edge():
            return list(sizes)
        return [
            sum(size * max(min(high, n + 1) - max(low, n), 0) for n, size in enumerate(sizes))
            for low, high in pairwise(self.edges())
        ]

    def layer_values(self, curve: Sequence[float], rule: str) -> list[float]:
        """Return each layer's value. The point on a limit holds the value below that limit."""
        first, stop = self._limit_edges()
        values = []
        for layer, (below, above) in enumerate(pairwise(curve)):
            if layer < first and self.moves_an_edge():
                below = above = curve[0]
            elif layer >= stop:
                below = above
            elif layer == first and self.minimum > 0:
                fall = above - curve[layer + 2] if layer + 1 < min(stop, self.layers) else 0
                below = min(below, above + fall)
            values.append({"upper": above, "lower": below, "mean": (below + above) / 2}[rule])
        return values
